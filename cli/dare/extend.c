/* Adds bytes to the end of a locked file, in place.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/extend.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <unistd.h>

#include "cli/process.h"

static bool copy_to(int file, FILE *from)
{
    if (fseek(from, 0, SEEK_SET) != 0)
        return false;
    while (!feof(from)) {
        uint8_t part[1 << 16];
        size_t size = fread(part, 1, sizeof part, from);
        if (ferror(from) || !descriptor_write_all(file, span(part, size)))
            return false;
    }
    return true;
}

static bool restore(int file, uint64_t end, Span torn)
{
    return file_truncate(file, end) && descriptor_write_all(file, torn) && g_fsync(file) == 0;
}

bool extend_file(const char *path, Span torn, Result *spool)
{
    Command *command = spool->output.command;
    if (!output_flush(&spool->output))
        return false;
    int file = g_open(path, O_RDWR, 0);
    FileStatus old = file == NO_FILE ? (FileStatus){FILE_KIND_NONE} : descriptor_status(file);
    if (old.kind != FILE_KIND_REGULAR) {
        descriptor_close(&file);
        return command_fail(command, "cannot write %s: %s", path, g_strerror(errno));
    }
    uint64_t end = old.size - torn.size;

    /* A signal that can wait does, so that only SIGKILL or a crash can tear the end. */
    signals_hold();
    bool done = (torn.size ? file_truncate(file, end) : lseek(file, 0, SEEK_END) >= 0) &&
                copy_to(file, spool->output.stream) && g_fsync(file) == 0;
    if (!done) {
        const char *cause = g_strerror(errno);
        command_fail(command, "cannot write %s: %s; %s", path, cause,
                     restore(file, end, torn) ? "it is as it was" : "it may now have a torn end");
    }
    signals_release();
    descriptor_close(&file);
    return done;
}
