/* What a verb writes, as raw bytes, hex or JSON. Each call that fails has reported why.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/output.h"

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
