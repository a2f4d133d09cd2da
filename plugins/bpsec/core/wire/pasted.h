/* Bundles pasted as text: each in hex or base64, from the start of a line, and perhaps wrapped.
 * Blank lines and lines that start with # may stand between them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

/* Whether the first line that counts starts a bundle. */
bool pasted_starts_bundle(Arena *arena, Span text);
/* The size of the first bundle's lines, or of a run of lines that are none. It is the whole size
 * if no other line that counts follows. */
size_t pasted_cut(Span text);
/* The bytes of what was cut so; SPAN_NONE if it is neither hex nor base64. */
Span pasted_decode(Arena *arena, Span lines);
