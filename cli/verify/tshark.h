/* The command line and environment with which tshark loads the plugins, and what it says of faults.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/option.h"

#define TSHARK_LONGEST_MESSAGE 500

typedef struct {
    TextList as_user; /* the words before a program that let it leave root, if need be */
    const char *program;
    TextList options;    /* the key file's, and the user's own */
    bool may_show;       /* the user's options may ask for a tree, a filter or a second pass */
    const char *records; /* the plugin's word for those that are wanted; or NULL */
    char **environment;
    GSList *temporary_paths;   /* each before its folder */
    const char *plugin_folder; /* or NULL, if they must be where Wireshark looks by itself */
    const char *fault;         /* why it cannot be run, or NULL */
    const char *advice;
} Tshark;

/* `key_file` may be NULL. */
Tshark tshark_find(Arena *arena, const char *key_file, const TextList *options);
/* For a run without end: has it leave root if it can, and keeps its memory flat. */
void tshark_prepare_long_run(Tshark *tshark, Arena *arena);
/* Has it run with Wireshark's default settings. */
void tshark_ignore_profile(Tshark *tshark, Arena *arena);
void tshark_clear(Tshark *tshark);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Tshark, tshark_clear)

/* For reading the capture quietly, with one more option and its value. The list ends with NULL. */
const char **tshark_arguments(const Tshark *tshark, Arena *arena, const char *capture,
                              const char *option, const char *value);

/* The lines of what a program wrote, without their ends. */
char **tshark_lines(const char *messages);
/* `messages` is what tshark wrote to standard error. */
bool tshark_lacked_plugins(const char *messages);
/* The last line that it, or another of Wireshark's programs, gave in its own name, with the detail
 * that follows, as printable text; or NULL. */
const char *tshark_last_complaint(Arena *arena, const char *program, const char *messages);
