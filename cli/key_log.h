/* The key file that goes with generated traffic. Its last line holds a digest of the rest, so that
 * a later run replaces it only if nobody has changed it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/output.h"

/* Starts zeroed, and then drops what it is given until it is opened. */
typedef struct {
    Output output;
    GChecksum *checksum;
} KeyLog;

bool key_log_open(KeyLog *log, Command *command, const char *path);
/* `text` has no line end. */
void key_log_add_line(KeyLog *log, Arena *arena, const char *text);
/* `option` is NULL, or such as "address=10". */
void key_log_add(KeyLog *log, Arena *arena, Key key, const char *label, const char *option);
/* Writes the last line and flushes. Commit `output` once the run's other outputs are whole too. */
bool key_log_finish(KeyLog *log);
void key_log_discard(KeyLog *log);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(KeyLog, key_log_discard)
