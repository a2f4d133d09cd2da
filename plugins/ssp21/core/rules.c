/* The rules of SSP21.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/rules.h"

#include <glib.h>

const Rule ssp21_rules[] = {
    {"S1", "SSP21 5", RULE_MUST, RULE_SENDER, "The header CRC is right",
     "Change a bit of the header CRC", .finding = "crc_header", .is_implied = true},
};

const RuleTable ssp21_rule_table = {ssp21_rules, G_N_ELEMENTS(ssp21_rules)};
