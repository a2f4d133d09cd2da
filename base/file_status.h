/* What kind of file a path leads to, and which one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    bool is_regular;
    int64_t size;
    int64_t modified; /* in the system's own unit */
    uint64_t device;
    uint64_t inode; /* tells the file from others on its device; 0 if the system cannot */
} FileStatus;

/* Follows links. All zeros if there is no such file.
 *
 * Use this in place of g_stat(). On Windows, the layout of GStatBuf depends on the compiler that
 * built GLib, which in Wireshark is not ours. */
FileStatus file_status(const char *path);
