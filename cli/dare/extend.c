/* Adds bytes to the end of a locked file, in place.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/extend.h"

#include <errno.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

static bool write_at(int file, off_t *offset, Span bytes)
{
    while (bytes.size) {
        ssize_t size = pwrite(file, bytes.data, bytes.size, *offset);
        if (size < 0)
            return false;
        *offset += size;
        bytes = span_from(bytes, (size_t)size);
    }
    return true;
}

static bool copy_to(int file, off_t offset, FILE *from)
{
    if (fseek(from, 0, SEEK_SET) != 0)
        return false;
    while (!feof(from)) {
        uint8_t part[1 << 16];
        size_t size = fread(part, 1, sizeof part, from);
        if (ferror(from) || !write_at(file, &offset, span(part, size)))
            return false;
    }
    return true;
}

static bool restore(int file, off_t end, Span torn)
{
    return ftruncate(file, end) == 0 && write_at(file, &end, torn) && fsync(file) == 0;
}

bool extend_file(const FileLock *lock, const char *path, Span torn, Result *spool)
{
    Command *command = spool->output.command;
    int file = fileno(lock->stream);
    struct stat old;
    if (!output_flush(&spool->output))
        return false;
    if (fstat(file, &old) != 0)
        return command_fail(command, "cannot write %s: %s", path, g_strerror(errno));
    off_t end = old.st_size - (off_t)torn.size;
    torn = arena_copy(command->arena, torn); /* it may be mapped from the file */

    /* A signal that can wait does, so that only SIGKILL or a crash can tear the end. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    bool done = (!torn.size || ftruncate(file, end) == 0) &&
                copy_to(file, end, spool->output.stream) && fsync(file) == 0;
    if (!done) {
        const char *cause = g_strerror(errno);
        command_fail(command, "cannot write %s: %s; %s", path, cause,
                     restore(file, end, torn) ? "it is as it was" : "it may now have a torn end");
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    return done;
}
