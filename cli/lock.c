/* Makes runs that update one file take turns.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/guard.h"

bool file_lock(FileLock *lock, Command *command, const char *path, bool create)
{
    /* Whoever held the lock before may have renamed a new version into place, or removed the file.
     */
    do {
        file_unlock(lock);
        bool is_new = create && !g_file_test(path, G_FILE_TEST_EXISTS);
        int file = open(path, O_RDWR | (create ? O_CREAT : 0), 0600);
        lock->stream = file < 0 ? NULL : fdopen(file, "rb");
        if (!lock->stream || flock(file, LOCK_EX) != 0)
            return command_fail(command, "cannot update %s: %s", path, g_strerror(errno));
        lock->created = is_new ? path : NULL;
    } while (!is_open_as(path, fileno(lock->stream)));
    return g_file_test(path, G_FILE_TEST_IS_REGULAR) ||
           command_fail(command, "cannot update %s: it is not a regular file", path);
}

static void remove_if_unused(const char *path, int file)
{
    struct stat held;
    char *resolved = realpath(path, NULL);
    if (resolved && is_open_as(resolved, file) && fstat(file, &held) == 0 && !held.st_size)
        unlink(resolved);
    free(resolved);
}

void file_unlock(FileLock *lock)
{
    if (lock->stream && lock->created)
        remove_if_unused(lock->created, fileno(lock->stream));
    if (lock->stream)
        fclose(lock->stream);
    *lock = (FileLock){0};
}
