/* Tells DARE from other data, and finds where each message or frame ends.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "base/json_token.h"
#include "plugins/dare/core/wire/frame.h"

/* Whether `head` starts a message or a frame. DARE has no magic number, media type or port, so
 * this goes by structure and member names, and declines other JSON. */
DareGuess dare_recognise(Arena *arena, Span head);

/* Whether `head`, which dare_recognise() declines, goes on as a container's frames. DARE_MAYBE if
 * nothing shows that the bytes before them were a frame. */
DareGuess dare_recognise_damaged(Arena *arena, Span head);

/* Whether a message or frame starts somewhere in bytes that begin inside another. */
bool dare_holds_start(Arena *arena, Span bytes);

/* Starts zeroed. */
typedef struct {
    JsonScan scan;
    bool is_live; /* give up garbage at once, where more bytes may be long in coming */
} DareCutter;

/* The size of the message, frame or garbage that starts `bytes`, which are not empty. A size above
 * bytes.size asks for another call with the same start and more bytes; `at_end` rules that out. */
size_t dare_cut(DareCutter *cutter, Span bytes, bool at_end);

/* Reads one message or one frame, as dare_cut() delimits it. What precedes a fault is kept. */
DareEnvelope dare_envelope_read(Arena *arena, Span bytes);
/* The same for bytes that lie in a text with JSON-C codes. */
DareEnvelope dare_envelope_read_within(Arena *arena, Span bytes, JsonCodes *outer_codes);
