/* A verb's input, keys and result. Each call that fails has reported why.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/output.h"

/* A `path` of NULL or "-" is standard input. These give SPAN_NONE on failure. */
const char *input_name(const char *path);
Span read_file(Command *command, const char *path, size_t limit);
/* Arbitrary bytes, which are hex only with --hex-input. */
Span read_payload(Command *command, const char *path);
/* A bundle, frame or message, raw or as hex: none of them starts with a hex digit. */
Span read_encoded(Command *command, const char *path);

bool write_file(Command *command, const char *path, Span bytes, unsigned flags);
/* A verb's result, as --hex and --json ask, given in parts. Starts zeroed. Standard output gets
 * nothing before the end: until then the parts are in a file that has no name. */
typedef struct {
    Output output;
    bool is_spooled;
    bool is_printable;
} Result;

bool result_open(Result *result, Command *command, const char *path, unsigned flags);
void result_add(Result *result, Span bytes);
bool result_commit(Result *result);
void result_discard(Result *result);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Result, result_discard)

/* The same in one part, to --output or standard output. */
bool write_result(Command *command, Span bytes, unsigned flags);

/* Keeps other runs from updating a file until it is cleared. */
typedef struct {
    FILE *stream; /* for reading */
} FileLock;

bool file_lock(FileLock *lock, Command *command, const char *path, bool create);
void file_unlock(FileLock *lock);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(FileLock, file_unlock)

/* Adds the keys of a file to `command->keys` and prints its problems. False if there were any. */
bool load_keys(Command *command, const char *path);
/* The same for --keys, if there is such a file and it has not been read. */
bool load_key_option(Command *command);
/* The key that `--option` gives: hex, `base64:`, `file:`, or `label:` and a label in the file of
 * --keys. Hex for a DARE key may follow the name of its algorithm and a colon. NULL on failure. */
const Key *read_key(Command *command, KeyKind kind, const char *option, const char *value);
/* The same, but true with `*bytes` left alone if `value` is NULL. */
bool read_optional_key(Command *command, KeyKind kind, const char *option, const char *value,
                       Span *bytes);
