/* The rules of BPSec (RFC 9172) and its default contexts (RFC 9173).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/rule.h"

extern const Rule bpsec_rules[];
extern const RuleTable bpsec_rule_table;

/* BPSEC_RULE(1) is B1. */
#define BPSEC_RULE(number) (&bpsec_rules[(number)-1])
