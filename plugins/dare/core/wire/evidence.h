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
