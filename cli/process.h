/* Other programs, the pipes to them, and signals: all that running them needs of POSIX.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

#define NO_FILE (-1)
/* How long any wait lasts before the waiter looks whether it should stop. */
#define WAKE_INTERVAL_MS 100

typedef struct {
    int reading;
    int writing;
} Pipe;

/* No child inherits the ends, unless process_start() is given them. */
bool pipe_open(Pipe *pipe, GError **error);
void pipe_close(Pipe *pipe);
/* From now on, descriptor_write() takes only what fits. */
void descriptor_never_block(int descriptor);

/* For reading, and at once even if it is a FIFO with no writer. "-" is standard input. NO_FILE on
 * failure, with errno set. */
int descriptor_open(const char *path);
/* Sets it to NO_FILE, which it may be already. */
void descriptor_close(int *descriptor);
/* A path under which a child with another standard input can open ours. */
const char *descriptor_path_of_input(Arena *arena);

bool make_symbolic_link(const char *target, const char *path);

typedef enum {
    TRANSFER_OK, /* of any number of bytes, even none */
    TRANSFER_END,
    TRANSFER_FAILED, /* see errno */
} Transfer;

/* Each waits for at most `wait_ms`. `*size` is the room before, and what was read after. */
Transfer descriptor_read(int descriptor, uint8_t *buffer, size_t *size, int wait_ms);
/* Advances `*bytes` by what was written. */
Transfer descriptor_write(int descriptor, Span *bytes, int wait_ms);

typedef struct {
    int input; /* or NO_FILE, for ours */
    int output;
    int messages;
    bool may_capture; /* it keeps the capabilities for that, if we were given them */
    int kept[2];      /* that keep their numbers; or NO_FILE */
} ChildSetup;

/* The child gets none of the signals that a terminal sends to us, so we decide how it ends. */
bool process_start(const char **arguments, char **environment, ChildSetup setup, GPid *child,
                   GError **error);
void process_ask_to_end(GPid child);
void process_kill(GPid child);
/* Does not wait, and leaves the child for process_wait(). `*status` is its exit status, or -1 if a
 * signal ended it. */
bool process_has_ended(GPid child, int *status);
/* NULL if it succeeded; otherwise how it ended, such as "ended with status 2". */
const char *process_wait(Arena *arena, GPid child, bool *was_killed);

/* On Linux, what a child leaves behind becomes our child from now on, even if it has left the
 * child's group. False elsewhere, and if we have inherited children, whose own we must spare. */
bool process_adopt_orphans(void);
/* Kills every child, and waits for it. Call it only if process_adopt_orphans() was true. */
void process_kill_orphans(void);

/* From now on, Ctrl-C, SIGTERM and SIGHUP are only noted, and a write to a closed pipe fails. */
void process_catch_signals(void);
/* As if one had come. */
void process_interrupt(void);
bool process_is_interrupted(void);
