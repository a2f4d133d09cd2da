/* The form of a reason, and of a finding's detail:
 *
 *     CAUSE[; ADVICE[ with this line: KEY FILE LINE]]
 *
 * The cause comes first and fits a line of the tree. Only advice follows a semicolon. A key file
 * line comes last and has no full stop, so that it can be pasted; a word in <> shows where a value
 * goes. Two lines are written "with these lines: ONE and OTHER". There is no double quote, since
 * tshark 4.0 does not escape one in CSV.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

#define REASON_LINES 2

typedef struct {
    const char *cause;
    const char *advice;              /* or NULL */
    const char *lines[REASON_LINES]; /* NULL where there are fewer */
} ReasonParts;

ReasonParts reason_parts(Arena *arena, const char *reason);

/* Text from the wire as part of a reason: short, printable, and unable to pose as advice. */
const char *reason_quote(Arena *arena, Span text);
