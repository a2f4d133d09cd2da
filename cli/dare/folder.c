/* The files of a folder, for archives.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/folder.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/text.h"
#include "cli/process.h"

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
        FileKind kind = link_status(inner).kind;
        if (kind == FILE_KIND_NONE)
            return command_fail(command, "cannot read %s: %s", shown(command, folder, name),
                                g_strerror(errno));
        if (kind == FILE_KIND_FOLDER) {
            if (!list_under(command, folder, arena_printf(command->arena, "%s/", name), names))
                return false;
        } else if (kind != FILE_KIND_REGULAR) {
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
        g_autofree char *text = g_strndup((const char *)part.data, part.size);
        if (!part.size || span_is(part, ".") || span_is(part, "..") || name_is_special(text))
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

/* The folder that the file goes into, or -1. `*leaf` is then the file's own name. */
static int open_parent(Unpacking *unpacking, const char *name, const char **leaf)
{
    Arena *arena = unpacking->command->arena;
    int parent = dup(unpacking->root);
    *leaf = name;
    for (const char *slash; parent >= 0 && (slash = strchr(*leaf, '/')); *leaf = slash + 1) {
        g_autofree char *part = g_strndup(*leaf, (size_t)(slash - *leaf));
        bool is_made = false;
        int inner = folder_enter(parent, part, &is_made);
        if (is_made)
            text_list_add(arena, &unpacking->made,
                          arena_string(arena, span(name, (size_t)(slash - name))));
        descriptor_close(&parent);
        parent = inner;
    }
    return parent;
}

static bool write_new(Unpacking *unpacking, const char *name, Span content)
{
    const char *leaf = NULL;
    int parent = open_parent(unpacking, name, &leaf);
    if (parent < 0)
        return false;
    int file = folder_create_file(parent, leaf);
    descriptor_close(&parent);
    if (file < 0)
        return false;
    text_list_add(unpacking->command->arena, &unpacking->made, name);
    bool done = descriptor_write_all(file, content) && g_fsync(file) == 0;
    descriptor_close(&file);
    return done;
}

static void undo(const Unpacking *unpacking)
{
    for (size_t i = unpacking->made.count; i-- > 0;)
        folder_remove(unpacking->root, unpacking->made.items[i]);
}

static bool is_interrupted(void)
{
    errno = EINTR;
    return signals_are_waiting();
}

bool folder_write(Command *command, const char *folder, const FolderFile *files, size_t count,
                  Span spool)
{
    bool is_new = g_mkdir(folder, 0777) == 0;
    Unpacking unpacking = {.command = command, .root = folder_open(folder)};
    if (unpacking.root < 0)
        return command_fail(command, "cannot write into %s: %s", folder, g_strerror(errno));
    /* A signal waits until what was written is removed again. */
    signals_hold();
    size_t done = 0;
    while (done < count && !is_interrupted() &&
           write_new(&unpacking, files[done].name,
                     span_head(span_from(spool, files[done].offset), files[done].size)))
        done++;
    if (done < count) {
        const char *cause =
            errno == ENOTDIR ? "a link or file stands where its folder should" : g_strerror(errno);
        undo(&unpacking);
        command_fail(command, "cannot write %s: %s; nothing is unpacked",
                     shown(command, folder, files[done].name), cause);
    }
    descriptor_close(&unpacking.root);
    if (done < count && is_new)
        g_rmdir(folder);
    signals_release();
    return done == count;
}
