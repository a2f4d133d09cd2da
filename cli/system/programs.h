/* What GLib does not offer of programs, pipes and signals. programs_posix.c and programs_windows.c
 * each have all of it. Use it through cli/process.h.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"
#include "cli/system/files.h"

/* This program. */

/* Makes the standard streams pass bytes unchanged, and returns the arguments: on Windows as UTF-8,
 * which the console then shows too. */
char **system_begin(char **arguments);
/* NULL if it is not known. */
char *system_own_folder(void);
/* Whether Wireshark would take us for root. `*user` is then our effective id. */
bool system_is_root(uint64_t *user);
/* A path under which a child with another standard input can read ours, for as long as we run. */
const char *system_path_of_input(Arena *arena);

/* Wireshark's installation. */

/* tshark or another of its programs; NULL if there is none. */
char *wireshark_find_program(const char *name);
/* Where it was looked for, as in "on PATH". */
extern const char wireshark_places[];
/* From where tshark loads the user's plugins if it has this environment. */
char *wireshark_personal_plugins(char **environment);

/* Pipes. */

typedef struct {
    int reading;
    int writing;
} Pipe;

/* No child inherits the ends, unless process_start() is given them. */
bool pipe_open(Pipe *pipe, GError **error);
/* From now on, a write takes only what fits. */
void descriptor_never_block(int descriptor);
/* Waits until one of `readable` has bytes or has ended, or until `writable` may have room. Any may
 * be NO_FILE. False if the time has passed first. */
bool descriptors_wait(const int *readable, size_t count, int writable, int wait_ms);

/* Children. */

typedef enum {
    CHILD_HAS_OUR_INPUT = 1 << 0,
    CHILD_MAY_CAPTURE = 1 << 1,   /* it keeps the capabilities for that, if we were given them */
    CHILD_WILL_BE_ASKED = 1 << 2, /* to end, after Ctrl-C */
} ChildFlags;

typedef struct {
    int input; /* or NO_FILE, for ours */
    int output;
    int messages;
    unsigned flags;
} ChildSetup;

/* The child gets none of the signals that a terminal sends to us, so we decide how it ends. Windows
 * cannot ask one child to end, so there Ctrl-C itself reaches those that we would ask. */
bool process_start(const char **arguments, char **environment, ChildSetup setup, GPid *child,
                   GError **error);
void process_ask_to_end(GPid child);
void process_kill(GPid child);
/* Does not wait, and leaves the child for process_wait(). `*status` is its exit status, or -1 if it
 * has crashed or was killed. */
bool process_has_ended(GPid child, int *status);
/* NULL if it succeeded; otherwise how it ended, such as "ended with status 2". */
const char *process_wait(Arena *arena, GPid child, bool *was_killed);

/* On Linux and Windows, what a child leaves behind is ours to kill from now on. False elsewhere,
 * and if we have inherited children, whose own we must spare. */
bool process_adopt_orphans(void);
/* Kills every descendant, and waits for it. Call it only if process_adopt_orphans() was true. */
void process_kill_orphans(void);

/* Ctrl-C, SIGTERM, SIGHUP and the closing of a console. A handler may run in another thread. */

/* From now on they only call `note`, and a write to a closed pipe fails. */
void signals_note(void (*note)(void));
/* From now on they call `clean_up`, and then end the program. */
void signals_end_after(void (*clean_up)(void));
/* Between these two, they wait. */
void signals_hold(void);
void signals_release(void);
bool signals_are_waiting(void);
