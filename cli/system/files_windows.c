/* Files on Windows.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/system/files.h"

#ifdef G_OS_WIN32
#include <errno.h>
#include <fcntl.h>
#include <io.h>
#include <stdio.h>
#include <windows.h>

#include <aclapi.h>
#include <sddl.h>

#include "base/text.h"

#define SHARE_ALL (FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE)
/* Where access is denied only while another program has the file open, we try for a second. */
#define PAUSE_MS 20
#define MOST_DENIALS 50

const char null_device[] = "NUL";

static wchar_t *wide(const char *text)
{
    return g_utf8_to_utf16(text, -1, NULL, NULL, NULL);
}

static HANDLE handle_of(int descriptor)
{
    return (HANDLE)_get_osfhandle(descriptor);
}

typedef struct {
    DWORD access;
    DWORD disposition;
    DWORD flags;
    bool is_exclusive;
    void *security; /* of a new file; or NULL, for its folder's */
} Opening;

static int open_as(const char *path, Opening opening)
{
    g_autofree wchar_t *name = wide(path);
    SECURITY_ATTRIBUTES attributes = {sizeof attributes, opening.security, false};
    HANDLE file = CreateFileW(name, opening.access, opening.is_exclusive ? 0 : SHARE_ALL,
                              &attributes, opening.disposition, opening.flags, NULL);
    if (file != INVALID_HANDLE_VALUE)
        return _open_osfhandle((intptr_t)file, O_BINARY | O_NOINHERIT);
    set_errno_from_windows();
    return NO_FILE;
}

/* A file or a folder, only to ask about it. */
static int open_entry(const char *path)
{
    return open_as(
        path, (Opening){FILE_READ_ATTRIBUTES, OPEN_EXISTING, .flags = FILE_FLAG_BACKUP_SEMANTICS});
}

/* It starts with \\?\, so it may be of any length, and no part of it is taken for a device. */
static char *path_of(int descriptor)
{
    DWORD size = GetFinalPathNameByHandleW(handle_of(descriptor), NULL, 0, 0) + 1;
    g_autofree wchar_t *path = g_new0(wchar_t, size);
    GetFinalPathNameByHandleW(handle_of(descriptor), path, size, 0);
    return *path ? g_utf16_to_utf8(path, -1, NULL, NULL, NULL) : NULL;
}

char *path_for_comparing(const char *path)
{
    g_autofree wchar_t *name = wide(path);
    DWORD size = GetFullPathNameW(name, 0, NULL, NULL) + 1;
    g_autofree wchar_t *full = g_new0(wchar_t, size);
    GetFullPathNameW(name, size, full, NULL);
    return g_utf16_to_utf8(CharLowerW(full), -1, NULL, NULL, NULL);
}

char *path_resolve(const char *path)
{
    int file = open_entry(path);
    if (file == NO_FILE)
        return NULL;
    char *resolved = path_of(file);
    close(file);
    return resolved;
}

bool name_is_special(const char *name)
{
    return text_is_special_on_windows(name);
}

int descriptor_open(const char *path)
{
    if (strcmp(path, "-") == 0)
        return dup(STDIN_FILENO);
    return open_as(path, (Opening){GENERIC_READ, .disposition = OPEN_EXISTING});
}

/* An access list with the user alone, which inherits nothing. NULL on failure. */
static void *security_of_secret(void)
{
    union {
        TOKEN_USER token;
        char room[sizeof(TOKEN_USER) + SECURITY_MAX_SID_SIZE];
    } user;
    DWORD size = 0;
    char *id = NULL;
    void *security = NULL;
    if (GetTokenInformation(GetCurrentProcessToken(), TokenUser, &user, sizeof user, &size) &&
        ConvertSidToStringSidA(user.token.User.Sid, &id)) {
        g_autofree char *list = g_strdup_printf("D:P(A;;FA;;;%s)", id);
        ConvertStringSecurityDescriptorToSecurityDescriptorA(list, SDDL_REVISION_1, &security,
                                                             NULL);
        LocalFree(id);
    }
    return security;
}

int file_create(const char *path, bool is_secret, const char *model)
{
    void *security = is_secret ? security_of_secret() : NULL;
    if (is_secret && !security) {
        set_errno_from_windows();
        return NO_FILE;
    }
    if (!is_secret && model) {
        g_autofree wchar_t *name = wide(model);
        GetNamedSecurityInfoW(name, SE_FILE_OBJECT, DACL_SECURITY_INFORMATION, NULL, NULL, NULL,
                              NULL, &security);
    }
    /* With this flag, a link to nowhere counts as a file that exists. */
    int file = open_as(path, (Opening){GENERIC_READ | GENERIC_WRITE, CREATE_NEW,
                                       FILE_FLAG_OPEN_REPARSE_POINT, .security = security});
    LocalFree(security);
    return file;
}

int64_t descriptor_read_some(int descriptor, void *buffer, unsigned room)
{
    DWORD size = 0;
    if (ReadFile(handle_of(descriptor), buffer, room, &size, NULL) ||
        GetLastError() == ERROR_BROKEN_PIPE || GetLastError() == ERROR_PIPE_NOT_CONNECTED)
        return size;
    set_errno_from_windows();
    return -1;
}

int64_t descriptor_write_some(int descriptor, const void *bytes, unsigned size)
{
    DWORD written = 0;
    if (WriteFile(handle_of(descriptor), bytes, size, &written, NULL))
        return written;
    set_errno_from_windows();
    return -1;
}

bool file_truncate(int descriptor, uint64_t size)
{
    return _chsize_s(descriptor, (int64_t)size) == 0 && _lseeki64(descriptor, 0, SEEK_END) >= 0;
}

/* Even a look at the old file, as by a virus scanner, keeps it from being replaced. */
bool file_rename(const char *from, const char *to, bool may_replace)
{
    g_autofree wchar_t *old_name = wide(from);
    g_autofree wchar_t *new_name = wide(to);
    DWORD flags = may_replace ? MOVEFILE_REPLACE_EXISTING : 0;
    for (int denials = 0; !MoveFileExW(old_name, new_name, flags); Sleep(PAUSE_MS)) {
        set_errno_from_windows();
        if ((errno != EACCES && errno != EBUSY) || ++denials > MOST_DENIALS)
            return false;
    }
    return true;
}

/* Windows replaces no file that is open, so the lock is a second file, which goes when it is
 * closed. While it goes, access to it is denied. */
int file_await_lock(const char *path, bool create)
{
    const Opening opening = {GENERIC_WRITE | DELETE, OPEN_ALWAYS, FILE_FLAG_DELETE_ON_CLOSE,
                             .is_exclusive = true};
    g_autofree char *resolved = path_resolve(path);
    g_autofree char *name = g_strconcat(resolved ? resolved : path, ".sealshark-lock", NULL);
    int lock = NO_FILE;
    for (int denials = 0; (lock = open_as(name, opening)) == NO_FILE; Sleep(PAUSE_MS)) {
        denials = errno == EACCES ? denials + 1 : 0;
        if ((errno != EBUSY && errno != EACCES) || denials > MOST_DENIALS)
            return NO_FILE;
    }
    int file = create ? file_create(path, true, NULL) : NO_FILE;
    if (file == NO_FILE)
        file = open_as(path, (Opening){GENERIC_READ | GENERIC_WRITE, .disposition = OPEN_EXISTING});
    close(file == NO_FILE ? lock : file);
    return file == NO_FILE ? NO_FILE : lock;
}

static int open_if_folder(const char *path, FileKind kind)
{
    if (kind != FILE_KIND_NONE)
        errno = ENOTDIR;
    return kind == FILE_KIND_FOLDER ? open_entry(path) : NO_FILE;
}

/* Empty, which no call takes, if the folder has no path. */
static char *path_in(int folder, const char *name)
{
    g_autofree char *start = path_of(folder);
    return start ? g_strdelimit(g_build_filename(start, name, NULL), "/", '\\') : g_strdup("");
}

int folder_open(const char *path)
{
    return open_if_folder(path, file_status(path).kind);
}

int folder_enter(int folder, const char *name, bool *is_made)
{
    g_autofree char *path = path_in(folder, name);
    g_autofree wchar_t *wide_path = wide(path);
    *is_made = CreateDirectoryW(wide_path, NULL);
    return open_if_folder(path, link_status(path).kind);
}

int folder_create_file(int folder, const char *name)
{
    g_autofree char *path = path_in(folder, name);
    return file_create(path, true, NULL);
}

void folder_remove(int folder, const char *path)
{
    g_autofree char *whole = path_in(folder, path);
    g_autofree wchar_t *name = wide(whole);
    if (!DeleteFileW(name))
        RemoveDirectoryW(name);
}
#endif
