/* The files of a folder, for archives.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/text.h"

static const char *shown(Command *command, const char *folder, const char *name)
{
    return text_printable(command->arena,
                          span_text(arena_printf(command->arena, "%s/%s", folder, name)), SIZE_MAX);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* `prefix` is empty, or ends with a slash. */
static bool list_under(Command *command, const char *folder, const char *prefix, TextList *names)
{
    g_autofree char *path = g_build_filename(folder, prefix, NULL);
    g_autoptr(GDir) directory = g_dir_open(path, 0, NULL);
    if (!directory)
        return command_fail(command, "cannot read %s: %s", shown(command, folder, prefix),
                            g_strerror(errno));
    for (const char *entry; (entry = g_dir_read_name(directory));) {
        const char *name = arena_printf(command->arena, "%s%s", prefix, entry);
        g_autofree char *inner = g_build_filename(folder, name, NULL);
        struct stat status;
        if (lstat(inner, &status) != 0)
            return command_fail(command, "cannot read %s: %s", shown(command, folder, name),
                                g_strerror(errno));
        if (S_ISDIR(status.st_mode)) {
            if (!list_under(command, folder, arena_printf(command->arena, "%s/", name), names))
                return false;
        } else if (!S_ISREG(status.st_mode)) {
            fprintf(stderr, "sealshark: %s is left out, since it is not a regular file\n",
                    shown(command, folder, name));
        } else if (folder_name_is_safe(span_text(name))) {
            text_list_add(command->arena, names, name);
        } else {
            return command_fail(command, "%s could not be unpacked under this name; rename it",
                                shown(command, folder, name));
        }
    }
    return true;
}

bool folder_list(Command *command, const char *folder, TextList *names)
{
    if (!list_under(command, folder, "", names))
        return false;
    if (names->count)
        qsort((void *)names->items, names->count, sizeof(const char *), compare_names);
    return true;
}

bool folder_name_is_safe(Span name)
{
    if (!name.size || name.size > LIMIT_DARE_PATH_SIZE ||
        !g_utf8_validate_len((const char *)name.data, name.size, NULL))
        return false;
    for (size_t i = 0; i < name.size; i++)
        if (name.data[i] == '\\' || g_ascii_iscntrl(name.data[i]))
            return false;
    bool has_drive = g_ascii_isalpha(name.data[0]) && span_starts(span_from(name, 1), ":/");
    for (size_t start = 0; start <= name.size;) {
        Span part = span_from(span_head(name, span_find(name, start, '/')), start);
        if (!part.size || span_is(part, ".") || span_is(part, ".."))
            return false;
        start += part.size + 1;
    }
    return !has_drive;
}

typedef struct {
    Command *command;
    int root;
    TextList made; /* files and folders, relative to the root */
} Unpacking;

static void close_keeping_errno(int file)
{
    int error = errno;
    close(file);
    errno = error;
}

/* The folder that the file goes into, or -1. `*leaf` is then the file's own name. */
static int open_parent(Unpacking *unpacking, const char *name, const char **leaf)
{
    Arena *arena = unpacking->command->arena;
    int parent = dup(unpacking->root);
    *leaf = name;
    for (const char *slash; parent >= 0 && (slash = strchr(*leaf, '/')); *leaf = slash + 1) {
        g_autofree char *part = g_strndup(*leaf, (size_t)(slash - *leaf));
        if (mkdirat(parent, part, 0777) == 0)
            text_list_add(arena, &unpacking->made,
                          arena_string(arena, span(name, (size_t)(slash - name))));
        int inner = openat(parent, part, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
        close_keeping_errno(parent);
        parent = inner;
    }
    return parent;
}

static bool write_all(int file, Span bytes)
{
    while (bytes.size) {
        ssize_t size = write(file, bytes.data, bytes.size);
        if (size < 0)
            return false;
        bytes = span_from(bytes, (size_t)size);
    }
    return true;
}

static bool write_new(Unpacking *unpacking, const char *name, Span content)
{
    const char *leaf = NULL;
    int parent = open_parent(unpacking, name, &leaf);
    if (parent < 0)
        return false;
    int file = openat(parent, leaf, O_WRONLY | O_CREAT | O_EXCL, 0600);
    close_keeping_errno(parent);
    if (file < 0)
        return false;
    text_list_add(unpacking->command->arena, &unpacking->made, name);
    bool done = write_all(file, content) && fsync(file) == 0;
    close_keeping_errno(file);
    return done;
}

static void undo(const Unpacking *unpacking)
{
    for (size_t i = unpacking->made.count; i-- > 0;)
        if (unlinkat(unpacking->root, unpacking->made.items[i], 0) != 0)
            unlinkat(unpacking->root, unpacking->made.items[i], AT_REMOVEDIR);
}

static bool is_interrupted(void)
{
    sigset_t pending;
    sigpending(&pending);
    errno = EINTR;
    return sigismember(&pending, SIGINT) || sigismember(&pending, SIGTERM);
}

bool folder_write(Command *command, const char *folder, const FolderFile *files, size_t count,
                  Span spool)
{
    bool is_new = mkdir(folder, 0777) == 0;
    Unpacking unpacking = {.command = command, .root = open(folder, O_RDONLY | O_DIRECTORY)};
    if (unpacking.root < 0)
        return command_fail(command, "cannot write into %s: %s", folder, g_strerror(errno));
    /* A signal waits until what was written is removed again. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    size_t done = 0;
    while (done < count && !is_interrupted() &&
           write_new(&unpacking, files[done].name,
                     span_head(span_from(spool, files[done].offset), files[done].size)))
        done++;
    if (done < count) {
        const char *cause = errno == ELOOP || errno == ENOTDIR
                                ? "a link or file stands where its folder should"
                                : g_strerror(errno);
        undo(&unpacking);
        if (is_new)
            rmdir(folder);
        command_fail(command, "cannot write %s: %s; nothing is unpacked",
                     shown(command, folder, files[done].name), cause);
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    close(unpacking.root);
    return done == count;
}
