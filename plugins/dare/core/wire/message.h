/* A message: [header, payload, trailer], bare or in a wrapper object (draft-00 §3).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/wire/envelope.h"

/* The first members of a message that is written as an object (§5.1.1). */
#define DARE_HEADER_NAME "Header"
#define DARE_BODY_NAME "Body"

/* The bytes after any byte order mark and white space. */
Span dare_skip_blank(Span bytes);
/* Whether the first byte is an opening bracket, or a JSON-C definition that may precede one. */
bool dare_can_open_value(Span bytes);
/* Passes over JSON-C definitions. */
JsonToken dare_next_token(Reader *reader);
/* Whether what follows the blank is `[{`, a wrapper's name or Header, as far as the bytes go. */
bool dare_starts_message(Span bytes);
bool dare_is_wrapper_name(Span name);

/* How far dare_message_resumes() looks ahead. */
#define DARE_OPENING_SIZE 64

/* Whether, after damage, a message starts at `offset`: one that follows a closing bracket, or with
 * `by_name` also one that starts with a wrapper's or a header's member. */
bool dare_message_resumes(Span bytes, size_t offset, bool by_name);

/* Fills in an envelope whose `bytes` are set. `outer_codes` may be NULL. */
void dare_message_read(Arena *arena, DareEnvelope *envelope, JsonCodes *outer_codes);
