/* The rules of SSP21.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/rule.h"

extern const Rule ssp21_rules[];
extern const RuleTable ssp21_rule_table;

/* SSP21_RULE(1) is S1. */
#define SSP21_RULE(number) (&ssp21_rules[(number)-1])
