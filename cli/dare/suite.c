/* The vectors of DARE.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/suite.h"
#include "cli/dare/vectors/recipe.h"

static void add_vectors(VectorSet *set)
{
    dare_add_conforming_vectors(set);
    dare_add_breaching_vectors(set);
}

const Suite dare_suite = {
    .name = "dare",
    .rules = &dare_rule_table,
    .transport = TRANSPORT_TCP,
    .port = 4990,
    .add_vectors = add_vectors,
};
