/* The vectors of BPSec.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/suite.h"
#include "plugins/bpsec/core/rules.h"

static void add_vectors(VectorSet *set G_GNUC_UNUSED)
{
}

const Suite bpsec_suite = {
    .name = "bpsec",
    .rules = &bpsec_rule_table,
    .transport = TRANSPORT_UDP,
    .port = 4556,
    .add_vectors = add_vectors,
};
