/* What GLib does not offer of files. files_posix.c and files_windows.c each have all of it. A call
 * that fails gives false or NO_FILE, and sets errno.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <glib.h>

#include "base/file_status.h"

#define NO_FILE (-1)

extern const char null_device[];

/* Absolute, with links resolved; NULL if there is no such file. */
char *path_resolve(const char *path);
/* The same text for every spelling of a path, which need not exist. */
char *path_for_comparing(const char *path);
/* Whether this system would take a name without slashes for anything but a file of that name. */
bool name_is_special(const char *name);

/* While a file is open through one of these, it can still be renamed or removed. */

/* For reading, and at once even if it is a FIFO with no writer. "-" is standard input. */
int descriptor_open(const char *path);
/* For writing and reading a file that does not exist yet. A secret one is the user's alone. Any
 * other gets the permissions of the file `model`, unless that is NULL. */
int file_create(const char *path, bool is_secret, const char *model);

/* As read() and write() of POSIX, also for a file that grows and a pipe that is full. */
int64_t descriptor_read_some(int descriptor, void *buffer, unsigned room);
int64_t descriptor_write_some(int descriptor, const void *bytes, unsigned size);
/* The next write is at the new end. */
bool file_truncate(int descriptor, uint64_t size);
/* Unless it `may_replace` a file, it fails with EEXIST. The old name may remain. */
bool file_rename(const char *from, const char *to, bool may_replace);

/* Waits until no other run has locked the file, which `create` makes if there is none. The lock
 * lasts until the descriptor is closed, which is good for nothing else. */
int file_await_lock(const char *path, bool create);

/* These reach a file through its open folder, so that no link can lead elsewhere. */

int folder_open(const char *path);
/* Makes the folder if need be. Fails with ENOTDIR if a link or a file has that name. */
int folder_enter(int folder, const char *name, bool *is_made);
/* As file_create() for a secret. */
int folder_create_file(int folder, const char *name);
/* A file or an empty folder. `path` is relative, with slashes. */
void folder_remove(int folder, const char *path);
