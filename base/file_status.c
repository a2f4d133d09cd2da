/* What kind of file a path leads to, and which one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/file_status.h"

#include <glib.h>

#ifdef G_OS_WIN32
#include <errno.h>
#include <io.h>
#include <windows.h>

#define DEVICES L"\\\\.\\"
#define PIPES DEVICES L"pipe\\"

static const struct {
    DWORD code;
    int number;
} errors[] = {
    {ERROR_FILE_NOT_FOUND, ENOENT},   {ERROR_PATH_NOT_FOUND, ENOENT},
    {ERROR_BAD_NETPATH, ENOENT},      {ERROR_FILE_EXISTS, EEXIST},
    {ERROR_ALREADY_EXISTS, EEXIST},   {ERROR_ACCESS_DENIED, EACCES},
    {ERROR_SHARING_VIOLATION, EBUSY}, {ERROR_PIPE_BUSY, EBUSY},
    {ERROR_WRITE_PROTECT, EROFS},     {ERROR_DISK_FULL, ENOSPC},
    {ERROR_BROKEN_PIPE, EPIPE},       {ERROR_NO_DATA, EPIPE},
    {ERROR_INVALID_NAME, EINVAL},     {ERROR_FILENAME_EXCED_RANGE, ENAMETOOLONG},
};

void set_errno_from_windows(void)
{
    DWORD code = GetLastError();
    errno = EIO;
    for (size_t i = 0; i < G_N_ELEMENTS(errors); i++)
        if (errors[i].code == code)
            errno = errors[i].number;
}

static uint64_t joined(DWORD high, DWORD low)
{
    return (uint64_t)high << 32 | low;
}

static FileStatus status_of_handle(HANDLE file)
{
    DWORD type = GetFileType(file);
    BY_HANDLE_FILE_INFORMATION facts;
    if (type != FILE_TYPE_DISK || !GetFileInformationByHandle(file, &facts))
        return (FileStatus){.kind = type == FILE_TYPE_PIPE ? FILE_KIND_PIPE : FILE_KIND_OTHER};
    bool is_folder = facts.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY;
    return (FileStatus){
        .kind = is_folder ? FILE_KIND_FOLDER : FILE_KIND_REGULAR,
        .size = joined(facts.nFileSizeHigh, facts.nFileSizeLow),
        .modified = (int64_t)joined(facts.ftLastWriteTime.dwHighDateTime,
                                    facts.ftLastWriteTime.dwLowDateTime),
        .device = facts.dwVolumeSerialNumber,
        .inode = joined(facts.nFileIndexHigh, facts.nFileIndexLow),
    };
}

/* A junction counts. A file that a cloud service keeps is a reparse point too, but no link. */
static bool is_link(HANDLE file)
{
    FILE_ATTRIBUTE_TAG_INFO tag;
    return GetFileInformationByHandleEx(file, FileAttributeTagInfo, &tag, sizeof tag) &&
           tag.FileAttributes & FILE_ATTRIBUTE_REPARSE_POINT &&
           IsReparseTagNameSurrogate(tag.ReparseTag);
}

static FileStatus status_of_path(const char *path, bool follows_link)
{
    g_autofree wchar_t *name = g_utf8_to_utf16(path, -1, NULL, NULL, NULL);
    /* Opening a pipe or a device would use it. The full name of "NUL" is "\\.\NUL". */
    wchar_t full[MAX_PATH] = L"";
    if (name)
        GetFullPathNameW(name, MAX_PATH, full, NULL);
    if (_wcsnicmp(full, PIPES, wcslen(PIPES)) == 0)
        return (FileStatus){.kind = FILE_KIND_PIPE};
    if (wcsncmp(full, DEVICES, wcslen(DEVICES)) == 0 && !wcschr(full + wcslen(DEVICES), '\\'))
        return (FileStatus){.kind = FILE_KIND_OTHER};

    HANDLE file = CreateFileW(
        name, FILE_READ_ATTRIBUTES, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, NULL,
        OPEN_EXISTING,
        FILE_FLAG_BACKUP_SEMANTICS | (follows_link ? 0 : FILE_FLAG_OPEN_REPARSE_POINT), NULL);
    if (file == INVALID_HANDLE_VALUE) {
        set_errno_from_windows();
        return (FileStatus){0};
    }
    FileStatus status = status_of_handle(file);
    if (!follows_link && is_link(file))
        status.kind = FILE_KIND_LINK;
    CloseHandle(file);
    return status;
}

FileStatus descriptor_status(int descriptor)
{
    return status_of_handle((HANDLE)_get_osfhandle(descriptor));
}
#else
#include <sys/stat.h>

static FileKind kind_of(mode_t mode)
{
    if (S_ISREG(mode))
        return FILE_KIND_REGULAR;
    if (S_ISDIR(mode))
        return FILE_KIND_FOLDER;
    if (S_ISLNK(mode))
        return FILE_KIND_LINK;
    return S_ISFIFO(mode) ? FILE_KIND_PIPE : FILE_KIND_OTHER;
}

static FileStatus status_of(const struct stat *facts)
{
    return (FileStatus){
        .kind = kind_of(facts->st_mode),
        .size = (uint64_t)facts->st_size,
        .modified = facts->st_mtime,
        .device = (uint64_t)facts->st_dev,
        .inode = facts->st_ino,
    };
}

static FileStatus status_of_path(const char *path, bool follows_link)
{
    struct stat facts;
    int result = follows_link ? stat(path, &facts) : lstat(path, &facts);
    return result == 0 ? status_of(&facts) : (FileStatus){0};
}

FileStatus descriptor_status(int descriptor)
{
    struct stat facts;
    return fstat(descriptor, &facts) == 0 ? status_of(&facts) : (FileStatus){0};
}
#endif

FileStatus file_status(const char *path)
{
    return status_of_path(path, true);
}

FileStatus link_status(const char *path)
{
    return status_of_path(path, false);
}
