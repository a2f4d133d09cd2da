/* Walks folders, and tells which of their files must be captures.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/verify/files.h"

#include <glib/gstdio.h>
#include <inttypes.h>

#include "cli/file_sort.h"
#include "cli/guard.h"

static bool is_named_as_capture(const char *path)
{
    return g_regex_match_simple("\\.(pcap|pcapng|cap|erf|ntar|dare|dcon|bundle|bpv7|ssp21)[0-9]*"
                                "(\\.(gz|zst|lz4))?$",
                                path, G_REGEX_CASELESS | G_REGEX_RAW, 0);
}

static bool starts_as_capture(const char *path)
{
    uint8_t start[MAGIC_NUMBER_SIZE];
    FILE *file = g_fopen(path, "rb");
    if (!file)
        return false;
    size_t size = fread(start, 1, sizeof start, file);
    fclose(file);
    return file_sort_by_magic_number(span(start, size)) == SORT_CAPTURE;
}

bool looks_like_capture(const char *path)
{
    return is_named_as_capture(path) || starts_as_capture(path);
}

const char *path_in_folder(Arena *arena, const char *folder, const char *name)
{
    bool has_separator = *folder && G_IS_DIR_SEPARATOR(folder[strlen(folder) - 1]);
    return arena_printf(arena, "%s%s%s", folder, has_separator ? "" : G_DIR_SEPARATOR_S, name);
}

static void add_job(GArray *jobs, const char *path, bool may_be_skipped)
{
    Job job = {.path = path, .size = file_status(path).size, .may_be_skipped = may_be_skipped};
    g_array_append_val(jobs, job);
}

/* Links can lead in a circle, so `seen` has the identity of each folder. */
static bool is_new_folder(GHashTable *seen, const char *path)
{
    FileStatus status = file_status(path);
    return !status.inode || g_hash_table_add(seen, g_strdup_printf("%" PRIu64 " %" PRIu64,
                                                                   status.device, status.inode));
}

static void walk(GArray *jobs, Arena *arena, GHashTable *seen, const char *folder,
                 const char *key_file)
{
    if (!is_new_folder(seen, folder))
        return;
    g_autoptr(GDir) listing = g_dir_open(folder, 0, NULL);
    if (!listing) {
        add_job(jobs, folder, false);
        return;
    }
    g_autoptr(GSList) paths = NULL;
    for (const char *name; (name = g_dir_read_name(listing));)
        paths = g_slist_prepend(paths, unconst(path_in_folder(arena, folder, name)));
    paths = g_slist_sort(paths, (GCompareFunc)strcmp);

    for (const GSList *link = paths; link; link = link->next) {
        const char *path = link->data;
        FileKind kind = file_status(path).kind;
        if (kind == FILE_KIND_FOLDER)
            walk(jobs, arena, seen, path, key_file);
        else if (kind == FILE_KIND_NONE)
            add_job(jobs, path, false);
        else if (kind == FILE_KIND_REGULAR && !(key_file && same_file(path, key_file)))
            add_job(jobs, path, !looks_like_capture(path));
    }
}

void find_files(GArray *jobs, Arena *arena, const char *path, const char *key_file)
{
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    unsigned before = jobs->len;
    if (file_status(path).kind == FILE_KIND_FOLDER)
        walk(jobs, arena, seen, path, key_file);
    if (jobs->len == before)
        add_job(jobs, path, false);
}
