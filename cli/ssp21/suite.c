/* The vectors of SSP21.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/suite.h"
#include "plugins/ssp21/core/rules.h"

static void add_vectors(VectorSet *set G_GNUC_UNUSED)
{
}

const Suite ssp21_suite = {
    .name = "ssp21",
    .rules = &ssp21_rule_table,
    .transport = TRANSPORT_TCP,
    .port = 20001,
    .add_vectors = add_vectors,
};
