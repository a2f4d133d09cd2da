/* Recognises the generation of 2025 (draft-hallambaker-dare-00) by its framing. Nothing in it is
 * checked or opened, since there are no examples to test its cryptography against.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/wire/envelope.h"

/* Whether the bytes start with a binary envelope (F8) or sequence (F9 00). */
bool dare_starts_successor(Span bytes);
/* The size of that envelope, or of one frame of a sequence; 0 if there is neither. It is above
 * bytes.size if they end inside it, unless `at_end`. */
size_t dare_successor_size(Span bytes, bool at_end);

/* Whether a list has the four parts of the JSON form, in which the second is a signed header. */
bool dare_has_successor_shape(Arena *arena, const JsonValue *list);
/* Whether, besides, one of its headers or its trailer has a member of DARE's. */
bool dare_is_successor_list(Arena *arena, const JsonValue *list);
