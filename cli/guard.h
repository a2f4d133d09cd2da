/* Tells which files an output must not replace.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"

/* Whether this run has read the file, by any name or as standard input. With `but_subject`, not
 * counting the verb's FILE. */
bool guard_is_input(const Command *command, const char *path, bool but_subject);
/* NULL if the regular file `path`, which holds `content`, may go. Otherwise why not: "holds keys".
 */
const char *guard_objection(const Command *command, const char *path, Span content);
/* Whether a line of `text` is meant as a key line, even if it does not load. */
bool resembles_key_lines(Span text);

/* Each is false if there is no such file. */
bool same_file(const char *a, const char *b);
bool is_open_as(const char *path, int descriptor);
