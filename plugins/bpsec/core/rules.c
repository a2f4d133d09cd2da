/* The rules of BPSec (RFC 9172) and its default contexts (RFC 9173).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/rules.h"

#include <glib.h>

const Rule bpsec_rules[] = {
    {"B1", "RFC 9172 3.2", RULE_MUST, RULE_SENDER, "A service is applied to a target once",
     "Add a second BIB over the same target", .finding = "duplicate_operation", .is_implied = true},
};

const RuleTable bpsec_rule_table = {bpsec_rules, G_N_ELEMENTS(bpsec_rules)};
