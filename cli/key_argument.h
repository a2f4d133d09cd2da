/* The keys and key files that a command line names. Each call that fails has reported why.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"

/* Adds the keys of a file, or of "-", to `command->keys` and prints its problems. False if there
 * were any. */
bool load_keys(Command *command, const char *path);
/* The file of --keys or SEALSHARK_KEYFILE; NULL if there is none, or the verb takes no keys. */
const char *key_option_path(const Command *command);
/* The same, as a path that another process can open. */
const char *key_option_for_child(const Command *command);
bool can_be_read_once_only(const char *path);
/* Loads that file, if there is one and it has not been read. */
bool load_key_option(Command *command);
/* The key that `--option` gives: hex, `base64:`, `file:`, or `label:` and a label in the file of
 * --keys. Hex for half of a key pair may follow the name of its algorithm and a colon. NULL on
 * failure. */
const Key *read_key(Command *command, KeyKind kind, const char *option, const char *value);
/* The same, but true with `*bytes` left alone if `value` is NULL. */
bool read_optional_key(Command *command, KeyKind kind, const char *option, const char *value,
                       Span *bytes);
