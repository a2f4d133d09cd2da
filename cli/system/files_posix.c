/* Files on Linux and other POSIX systems.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/system/files.h"

#ifdef G_OS_UNIX
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

const char null_device[] = "/dev/null";

char *path_resolve(const char *path)
{
    return realpath(path, NULL);
}

char *path_for_comparing(const char *path)
{
    return g_canonicalize_filename(path, NULL);
}

bool name_is_special(const char *name G_GNUC_UNUSED)
{
    return false;
}

static int give_up(int file)
{
    int error = errno;
    close(file);
    errno = error;
    return NO_FILE;
}

int descriptor_open(const char *path)
{
    if (strcmp(path, "-") == 0)
        return fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    return open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
}

int file_create(const char *path, bool is_secret, const char *model)
{
    int file = open(path, O_RDWR | O_CREAT | O_EXCL, is_secret || model ? 0600 : 0666);
    struct stat old;
    if (file == NO_FILE || !model || stat(model, &old) != 0)
        return file;
    /* Where the owner cannot be kept, the old group's rights must not pass to another group. */
    bool same_owner = fchown(file, old.st_uid, old.st_gid) == 0;
    if (is_secret || fchmod(file, old.st_mode & (same_owner ? 0777 : 0707)) == 0)
        return file;
    unlink(path);
    return give_up(file);
}

int64_t descriptor_read_some(int descriptor, void *buffer, unsigned room)
{
    return read(descriptor, buffer, room);
}

int64_t descriptor_write_some(int descriptor, const void *bytes, unsigned size)
{
    return write(descriptor, bytes, size);
}

bool file_truncate(int descriptor, uint64_t size)
{
    return ftruncate(descriptor, (off_t)size) == 0 && lseek(descriptor, 0, SEEK_END) >= 0;
}

bool file_rename(const char *from, const char *to, bool may_replace)
{
    /* Some file systems have no link(). */
    if (!may_replace) {
        if (link(from, to) == 0)
            return true;
        if (errno == EEXIST)
            return false;
    }
    return rename(from, to) == 0;
}

int file_await_lock(const char *path, bool create)
{
    for (;;) {
        int file = open(path, O_RDWR | (create ? O_CREAT : 0), 0600);
        if (file == NO_FILE)
            return NO_FILE;
        if (flock(file, LOCK_EX) != 0)
            return give_up(file);
        /* Whoever held the lock before may have replaced the file, or removed it. */
        FileStatus named = file_status(path);
        if (named.kind != FILE_KIND_NONE && named.inode == descriptor_status(file).inode)
            return file;
        close(file);
    }
}

int folder_open(const char *path)
{
    return open(path, O_RDONLY | O_DIRECTORY);
}

int folder_enter(int folder, const char *name, bool *is_made)
{
    *is_made = mkdirat(folder, name, 0777) == 0;
    int inner = openat(folder, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
    if (inner == NO_FILE && errno == ELOOP)
        errno = ENOTDIR;
    return inner;
}

int folder_create_file(int folder, const char *name)
{
    return openat(folder, name, O_WRONLY | O_CREAT | O_EXCL, 0600);
}

void folder_remove(int folder, const char *path)
{
    if (unlinkat(folder, path, 0) != 0)
        unlinkat(folder, path, AT_REMOVEDIR);
}
#endif
