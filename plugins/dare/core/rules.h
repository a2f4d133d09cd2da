/* The rules of DARE.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/rule.h"

extern const Rule dare_rules[];
extern const RuleTable dare_rule_table;

/* DARE_RULE(1) is D1. */
#define DARE_RULE(number) (&dare_rules[(number)-1])
