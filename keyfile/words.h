/* Splits the lines of a text file into words, as people type and paste them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

/* Takes the next line from `reader`, without its LF, CRLF or CR. */
Span words_next_line(Reader *reader);

typedef struct {
    const char **word; /* ends with NULL */
    size_t count;
    const char *fault; /* why the line cannot be split, or NULL */
} Words;

/* Words are separated by spaces of any kind. Straight or curly quotes group, at the start of a
 * word or after `=` or `:`. A `#` outside quotes starts a comment, unless it is inside a word
 * after `=` or `file:`. */
Words words_split(Arena *arena, Span line);

/* Words `first` to `end` with spaces between them. */
const char *words_join(Arena *arena, const Words *words, size_t first, size_t end);

/* ` "word"` if the word is too short and plain to be part of a secret; otherwise " of that name".
 */
const char *word_for_message(Arena *arena, const char *word);
