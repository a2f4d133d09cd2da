/* Reads a key file and what it includes into a store. docs/key-files.md has the format.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/store.h"

/* Gets each problem once, as "FILE:LINE: cause". The text never holds a secret. */
typedef void (*KeyFileReport)(void *context, const char *problem);

typedef struct KeyFile KeyFile;

/* Loads what it can of `path`: a key file, any store that `include` reads, or a capture with
 * keys in it. NULL is standard input. */
KeyFile *key_file_open(const char *path, KeyStore *store, KeyFileReport report, void *context);
/* The same for bytes in memory, as if they were the file `name`. */
void key_file_parse(const char *name, Span bytes, KeyStore *store, KeyFileReport report,
                    void *context);
/* Reads the files again if one has changed or appeared. Keys are added, never removed. */
void key_file_refresh(KeyFile *file);
/* The file and those that it names. Free the list, whose paths last as long as `file`. */
GList *key_file_paths(const KeyFile *file);
void key_file_free(KeyFile *file);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(KeyFile, key_file_free)

/* Whether `text` is key lines or only comments. A line added to any other store hides its keys. */
bool key_text_takes_lines(Span text);
