/* The vectors of BPSec. A bundle is invalid if it is malformed, is not authentic, or has
 * operations that conflict (RFC 9172 §7.1). It is acceptable if a receiver can still check all of
 * it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/suite.h"
#include "cli/bpsec/vectors/sample.h"

static void add_vectors(VectorSet *set)
{
    add_valid_bundles(set);
    add_block_breaches(set);
    add_target_breaches(set);
    add_context_breaches(set);
    add_journeys(set);
}

const Suite bpsec_suite = {
    .name = "bpsec",
    .rules = &bpsec_rule_table,
    .transport = TRANSPORT_UDP,
    .port = 4556,
    .add_vectors = add_vectors,
};
