/* The VALUE of a key file line: hex, `base64:` or `file:`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/import/import.h"

typedef struct KeyValues {
    Arena *arena;
    const char *folder; /* that `file:` is relative to */
    /* Gets each key that the value holds; a file may hold several. They are checked already. */
    void (*add)(struct KeyValues *self, const Key *key);
    /* Is told of each file that the value depends on, whether or not it exists. May be NULL. */
    void (*watch)(struct KeyValues *self, const char *path);
} KeyValues;

/* `wanted` has the line's kind and options. Each returns NULL, or the fault. */
const char *key_values_read(KeyValues *values, const Key *wanted, const char *value);
const char *key_values_read_file(KeyValues *values, const Key *wanted, const char *name,
                                 KeyFileForm form);

bool key_value_names_file(const char *value);
/* The bytes that a value spells in hex or after `base64:`. Returns NULL, or the fault. */
const char *key_value_decode(Arena *arena, const char *value, Span *bytes);

/* Whether the text is JSON after some lines of something else, such as a comment. */
bool key_text_hides_json(Arena *arena, Span text);
#define KEY_TEXT_BEFORE_JSON                                                                       \
    "this is JSON with text before it; remove that, as JSON has no comments"

/* A path that a key file names, as one that can be opened. `~/` is the home folder. */
const char *key_path(Arena *arena, const char *folder, const char *name);
/* The path for a message. A key that was pasted in its place is left out. */
const char *key_shown_path(Arena *arena, const char *path);
/* Reads a file that a key file names. Devices and pipes are refused, since they could block. */
Span key_read_named_file(Arena *arena, const char *path, size_t limit, const char **error);

/* The bytes of a file that holds one key as hex or after `base64:`, spelled as in a key file, with
 * quotes and comments; otherwise SPAN_NONE. */
Span key_decode_text(Arena *arena, Span text);

/* Sets up `import` for these bytes, but for its callbacks. */
void key_import_prepare(KeyImport *import, Arena *arena, Span bytes, const Key *wanted);

/* Reads the VALUE of a key file line (hex, `base64:` or `file:`, relative to `folder`) into `key`,
 * whose kind and options are set. Returns NULL, or the fault. */
const char *key_read_value(Arena *arena, Key *key, const char *value, const char *folder);
