/* A line of a key file that gives a key.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/key.h"
#include "keyfile/words.h"

/* Whether the words are a `require` line. */
bool key_line_is_demand(const Words *words);

/* Reads PROTOCOL KIND VALUE [name=value]..., of which the options may also stand before the value.
 * Sets the key's kind and options, and `*value` to the text of its value. Returns NULL, or the
 * fault. */
const char *key_line_read(Arena *arena, const Words *words, Key *key, const char **value);
