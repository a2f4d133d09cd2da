/* Makes runs that update one file take turns.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/lock.h"

#include <errno.h>
#include <glib/gstdio.h>

#include "cli/process.h"

bool file_lock(FileLock *lock, Command *command, const char *path, bool create)
{
    bool is_new = create && file_status(path).kind == FILE_KIND_NONE;
    int descriptor = file_await_lock(path, create);
    if (descriptor == NO_FILE)
        return command_fail(command, "cannot update %s: %s", path, g_strerror(errno));
    *lock = (FileLock){true, descriptor, is_new ? path : NULL};
    return file_status(path).kind == FILE_KIND_REGULAR ||
           command_fail(command, "cannot update %s: it is not a regular file", path);
}

static void remove_if_empty(const char *path)
{
    g_autofree char *resolved = path_resolve(path);
    FileStatus status = file_status(path);
    if (resolved && status.kind == FILE_KIND_REGULAR && !status.size)
        g_unlink(resolved);
}

void file_unlock(FileLock *lock)
{
    if (lock->created)
        remove_if_empty(lock->created);
    if (lock->is_held)
        descriptor_close(&lock->descriptor);
    *lock = (FileLock){0};
}
