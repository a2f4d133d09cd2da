/* Every guess at how a user's file is encoded. Files that earlier releases opened rely on these, so
 * they stay; a new format says what it is, or the user does.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

/* Text as UTF-8 without a byte order mark, whether it came as UTF-8 or as UTF-16 (with or without
 * a mark). Anything else is returned as it is. */
Span guess_text(Arena *arena, Span bytes);
/* The same for a file to which PowerShell's >> may have appended UTF-16. */
Span guess_appended_text(Arena *arena, Span bytes);
/* UTF-8 without the byte order mark that it may start with. */
Span guess_without_mark(Span text);

/* The bytes that hex in any such text stands for, or SPAN_NONE. */
Span guess_hex_text(Arena *arena, Span content);
/* The same, or else the content itself. */
Span guess_hex_or_raw(Arena *arena, Span content);
/* Likewise, but of long hex only the start is read. */
Span guess_hex_start(Arena *arena, Span content);
/* SPAN_NONE if the text is neither. */
Span guess_hex_or_base64(Arena *arena, Span text);

/* Whether a date that starts with this number and separator shows that it is not the month. */
bool guess_day_is_first(int first, uint8_t separator);
