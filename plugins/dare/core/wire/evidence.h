/* The members that only DARE has, by which an envelope is known among other data.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json_token.h"

/* Whether the token is a string or binary. */
static inline bool dare_token_is_data(const JsonToken *token)
{
    return token->kind == JSON_TOKEN_QUOTED || token->kind == JSON_TOKEN_STRING ||
           token->kind == JSON_TOKEN_BINARY;
}

/* Whether a name and its value are such a member. */
bool dare_is_evidence(Span name, const JsonToken *value);
/* The same for the value that follows in `rest`, which may end inside it. */
bool dare_is_evidence_ahead(Span name, Span rest);

/* Whether a piece from anywhere in JSON, JSON-B or JSON-C has a member that tells of protection. */
bool dare_shows_member(Span piece);
/* The offset of the first such member at or after `from`, or the size. It asks more of a member,
 * since the piece may be any traffic. With `goes_on`, one whose value is cut off does not count. */
size_t dare_find_protection(Span piece, size_t from, bool goes_on);
/* Likewise for an object that starts as a header does. */
size_t dare_find_header(Span piece, size_t from);
