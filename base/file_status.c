/* What kind of file a path leads to, and which one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/file_status.h"

#include <glib.h>

#ifdef G_OS_WIN32
#include <windows.h>

static uint64_t joined(DWORD high, DWORD low)
{
    return (uint64_t)high << 32 | low;
}

FileStatus file_status(const char *path)
{
    g_autofree gunichar2 *wide = g_utf8_to_utf16(path, -1, NULL, NULL, NULL);
    if (!wide)
        return (FileStatus){0};
    HANDLE file = CreateFileW(wide, 0, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, NULL,
                              OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS, NULL);
    if (file == INVALID_HANDLE_VALUE)
        return (FileStatus){0};
    BY_HANDLE_FILE_INFORMATION facts;
    bool is_known = GetFileType(file) == FILE_TYPE_DISK && GetFileInformationByHandle(file, &facts);
    CloseHandle(file);
    if (!is_known)
        return (FileStatus){0};
    return (FileStatus){
        .is_regular = !(facts.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY),
        .size = (int64_t)joined(facts.nFileSizeHigh, facts.nFileSizeLow),
        .modified = (int64_t)joined(facts.ftLastWriteTime.dwHighDateTime,
                                    facts.ftLastWriteTime.dwLowDateTime),
        .device = facts.dwVolumeSerialNumber,
        .inode = joined(facts.nFileIndexHigh, facts.nFileIndexLow),
    };
}
#else
#include <sys/stat.h>

FileStatus file_status(const char *path)
{
    struct stat facts;
    if (stat(path, &facts) != 0)
        return (FileStatus){0};
    return (FileStatus){
        .is_regular = S_ISREG(facts.st_mode),
        .size = facts.st_size,
        .modified = facts.st_mtime,
        .device = (uint64_t)facts.st_dev,
        .inode = facts.st_ino,
    };
}
#endif
