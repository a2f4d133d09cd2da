/* Runs an ssp21-cpp endpoint under gdb, and reports the session keys that it derives.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"

typedef struct {
    const char *gdb;
    const char *program;
    const TextList *words; /* the program as it was named, and its arguments */
} Debugger;

/* Finds gdb, the program and its symbols, without running the program. False after a message. */
bool debugger_prepare(Command *command, const TextList *words, Debugger *debugger);

/* Gets the key from which HKDF expands the two keys of one session. */
typedef void (*DebuggerFound)(void *context, Span pseudorandom_key);

/* Runs the program to its end, with this process's standard streams and signals. Gives its exit
 * status as a shell would, or -1 after a message. */
int debugger_run(Command *command, const Debugger *debugger, DebuggerFound found, void *context);
