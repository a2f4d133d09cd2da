/* Other programs, the pipes to them, and interruptions.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/system/programs.h"

/* How long any wait lasts before the waiter looks whether it should stop. */
#define WAKE_INTERVAL_MS 100

/* Sets it to NO_FILE, which it may be already. Leaves errno as it is. */
void descriptor_close(int *descriptor);

typedef enum {
    TRANSFER_OK, /* of any number of bytes, even none */
    TRANSFER_END,
    TRANSFER_FAILED, /* see errno */
} Transfer;

/* Each waits for at most `wait_ms`. `*size` is the room before, and what was read after. */
Transfer descriptor_read(int descriptor, uint8_t *buffer, size_t *size, int wait_ms);
/* Advances `*bytes` by what was written. */
Transfer descriptor_write(int descriptor, Span *bytes, int wait_ms);
/* What is there, without waiting. Closes the pipe at its end, and takes NO_FILE for that. */
Span pipe_take(int *pipe, uint8_t *buffer, size_t room);
/* However long it takes. On failure, errno is set. */
bool descriptor_write_all(int descriptor, Span bytes);

/* A program that runs, and our ends of the pipes to its standard streams. */
typedef struct {
    GPid id;
    int input; /* which never blocks; NO_FILE if it has ours */
    int output;
    int messages;
} Child;

/* `arguments` ends with NULL. `environment` may be NULL, for ours. `flags` are ChildFlags. */
bool child_start(Child *child, const char **arguments, char **environment, unsigned flags,
                 GError **error);
void child_close_pipes(Child *child);

/* From now on, Ctrl-C, SIGTERM and SIGHUP are only noted, and a write to a closed pipe fails. */
void process_catch_signals(void);
/* As if one had come. */
void process_interrupt(void);
bool process_is_interrupted(void);
