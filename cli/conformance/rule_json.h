/* A rule as `sealshark rules` and `sealshark vectors` give it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/conformance/suite.h"

/* One JSON object; docs/vectors.schema.json has its members. */
Span rule_json(Arena *arena, const Suite *suite, const Rule *rule);

/* Adds element number `index` of a JSON array, on a line of its own. */
void write_element(Writer *out, size_t index, Span element);
