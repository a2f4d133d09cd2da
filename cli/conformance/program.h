/* One run of a program under test, on three pipes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"
#include "cli/option.h"
#include "cli/process.h"

#define PROGRAM_KEPT_MESSAGES 1024

typedef struct {
    Child child; /* its id is 0 if none runs */
    char *key_file;
    uint8_t last_messages[PROGRAM_KEPT_MESSAGES]; /* the end of its standard error */
    size_t last_size;
    int status; /* once it has ended by itself: as from process_has_ended() */
} Program;

/* Gives it the keys in a file that SEALSHARK_KEYFILE names. */
bool program_start(Program *program, const TextList *arguments, const TextList *keys,
                   GError **error);
/* Waits until anything happens, for at most `wait_ms`. Advances `*unsent` by what the program has
 * taken or will never take, and adds its output to `received`. False once it has ended and all its
 * output is read. */
bool program_exchange(Program *program, Span *unsent, Writer *received, int wait_ms);
/* Kills it and its group, and removes its key file. Returns as process_wait() does. */
const char *program_end(Program *program, Arena *arena);
/* The last line of its standard error, made printable; or NULL. */
const char *program_last_message(const Program *program, Arena *arena);
