/* The files of a folder, for archives. Each call that fails has reported why.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"

/* Adds the regular files under `folder`, in order, as paths relative to it. Links and special files
 * are named on standard error, and left out. */
bool folder_list(Command *command, const char *folder, TextList *names);

/* Whether a name from an archive is a relative path that stays inside a folder, and that this
 * system takes for an ordinary file. */
bool folder_name_is_safe(Span name);

/* A file that is to be written, with its place in a spool. */
typedef struct {
    const char *name; /* a safe one */
    size_t offset;
    size_t size;
} FolderFile;

/* Writes all the files or none, making the folders that they need. No file is replaced, and no link
 * inside `folder` is followed. */
bool folder_write(Command *command, const char *folder, const FolderFile *files, size_t count,
                  Span spool);
