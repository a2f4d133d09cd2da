/* The shorthand in which the tables of scripts are written.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/ssp21/suite/script.h"

#define RULE(number, id, text) .rule = (number), .name = (id), .comment = (text)
#define VALID .result = VECTOR_VALID
#define INVALID .result = VECTOR_INVALID
#define ACCEPTABLE .result = VECTOR_ACCEPTABLE
#define PEER_ONLY .visibility = VISIBLE_TO_PEER
#define CAPTURE_ONLY .visibility = VISIBLE_TO_CAPTURE
/* A conversation in which an end goes wrong in a way that no trial can ask of it. */
#define MISBEHAVES INVALID, CAPTURE_ONLY, .closing = THEN_NOTHING

#define REQUEST .send = SEND_REQUEST
#define AUTH .send = SEND_AUTH
#define DATA .send = SEND_DATA
#define COPY(steps) .send = SEND_COPY, .back = (steps)

#define BREAKS(rule) .sent.breaks = (rule)
#define CHANGE(edit, part, value) .sent.change = {EDIT_##edit, PART_##part, (value)}
#define MISTAKE(kind) .sent.mistake = (kind)
#define AFTER(ms) .sent.wait_ms = (ms)
#define LATE .valid_until_ms = 10, AFTER(150)

#define DROPPED .answer = ANSWER_DROP
#define IGNORED .answer = ANSWER_SILENCE
#define MAYBE_ANSWERED .answer = ANSWER_OPTIONAL
#define REFUSED(code) .answer = ANSWER_ERROR, .error = SSP21_##code
#define MAYBE_REFUSED(code) .answer = ANSWER_MAYBE_ERROR, .error = SSP21_##code
#define OR(code) .other_errors = ERROR_BIT(SSP21_##code)
#define OR_EITHER(a, b) .other_errors = (ERROR_BIT(SSP21_##a) | ERROR_BIT(SSP21_##b))
#define OR_ANY .other_errors = ANY_ERROR

#define ANSWER_BREAKS(rule) .answered.breaks = (rule)
#define ANSWER_CHANGE(edit, part, value) .answered.change = {EDIT_##edit, PART_##part, (value)}
#define ANSWER_MISTAKE(kind) .answered.mistake = (kind)
