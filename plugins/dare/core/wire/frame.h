/* A container frame: records between a forward and a reverse length (draft-00 §4.1).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/wire/envelope.h"

/* Whether the first byte is the code of a frame. */
bool dare_starts_frame(Span bytes);

typedef enum {
    DARE_NO,
    DARE_MAYBE, /* more bytes would tell */
    DARE_YES,
} DareGuess;

/* Whether `bytes` start with a frame's code and length, and a header record that fits in it. */
DareGuess dare_frame_plausible(Span bytes);

/* The size of the frame that starts `bytes`, even if one of its lengths is damaged. A size above
 * bytes.size asks for that many bytes, and is not returned `at_end`. 0 if its end cannot be found.
 */
size_t dare_frame_size(Span bytes, bool at_end);

/* Whether `bytes` start with a frame that runs past them, or whose forward length agrees with its
 * records or its reverse length. */
bool dare_frame_resumes(Span bytes, bool at_end);
/* The offset, from 1 on, of the first such frame; or else bytes.size. */
size_t dare_frame_search(Span bytes, bool at_end);

/* The frame at the start, or at the end, of `bytes`; SPAN_NONE unless its two lengths agree. */
Span dare_first_frame(Span bytes);
Span dare_last_frame(Span bytes);

/* The size that the reverse length at the end of `bytes` gives its frame; 0 if there is none. */
size_t dare_reverse_size(Span bytes);

/* Fills in an envelope whose `bytes` are set. */
void dare_frame_read(Arena *arena, DareEnvelope *frame);

/* Leaves the trailer record out if `trailer` is SPAN_NONE. */
Span dare_frame_write(Arena *arena, Span header, Span payload, Span trailer);
