/* Makes runs that update one file take turns.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

bool file_lock(FileLock *lock, Command *command, const char *path, bool create)
{
    /* Whoever held the lock before may have renamed a new version into place. */
    struct stat held;
    struct stat named;
    do {
        file_unlock(lock);
        int file = open(path, O_RDWR | (create ? O_CREAT : 0), 0600);
        lock->stream = file < 0 ? NULL : fdopen(file, "rb");
        if (!lock->stream || flock(file, LOCK_EX) != 0 || fstat(file, &held) != 0 ||
            stat(path, &named) != 0)
            return command_fail(command, "cannot update %s: %s", path, g_strerror(errno));
    } while (held.st_ino != named.st_ino);
    return S_ISREG(held.st_mode) ||
           command_fail(command, "cannot update %s: it is not a regular file", path);
}

void file_unlock(FileLock *lock)
{
    if (lock->stream)
        fclose(lock->stream);
    lock->stream = NULL;
}
