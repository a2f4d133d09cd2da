/* What kind of file a path leads to, and which one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef enum {
    FILE_KIND_NONE, /* see errno */
    FILE_KIND_REGULAR,
    FILE_KIND_FOLDER,
    FILE_KIND_LINK,
    FILE_KIND_PIPE,
    FILE_KIND_OTHER,
} FileKind;

typedef struct {
    FileKind kind;
    uint64_t size;
    int64_t modified; /* in the system's own unit */
    uint64_t device;
    uint64_t inode; /* tells the file from others on its device; 0 if the system cannot */
} FileStatus;

/* Follows links. All zeros if there is no such file.
 *
 * Use this in place of g_stat(). On Windows that gives no inode and uses up a named pipe, and the
 * layout of GStatBuf depends on the compiler that built GLib, which in Wireshark is not ours. */
FileStatus file_status(const char *path);
/* Of a link itself. */
FileStatus link_status(const char *path);
FileStatus descriptor_status(int descriptor);

/* False if that cannot be told. */
static inline bool is_same_file(FileStatus a, FileStatus b)
{
    return a.inode && a.inode == b.inode && a.device == b.device;
}

#ifdef _WIN32
/* From GetLastError(). */
void set_errno_from_windows(void);
#endif
