/* Makes runs that update one file take turns. Each call that fails has reported why.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"

/* Keeps other runs from updating a file until it is cleared. */
typedef struct {
    bool is_held;
    int descriptor;
    const char *created; /* a file made only to be locked, which goes unless it was replaced */
} FileLock;

bool file_lock(FileLock *lock, Command *command, const char *path, bool create);
void file_unlock(FileLock *lock);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(FileLock, file_unlock)
