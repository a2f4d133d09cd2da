/* Keeps copies on the disk, and gives them back bundle by bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/trace/spool.h"

#include <errno.h>
#include <stdio.h>

#include "cli/output.h"
#include "cli/trace/hops.h"
#include "plugins/bpsec/core/verify/report_review.h"

typedef struct {
    const char *source;
    uint64_t creation_time;
    uint64_t sequence;
    uint64_t offset;
    uint32_t size;
    bool is_carrier; /* the copy is another bundle's, and reports on this one */
} IndexEntry;

struct Spool {
    FILE *file;
    uint64_t size;
    char *fault;
    const char *const *names; /* of the captures */
    size_t name_count;
    size_t folder_size; /* of the folder with which all names begin */
    GStringChunk *sources;
    GArray *index;
    unsigned next; /* of the index, once it is sorted */
};

static void fail(Spool *spool, const char *cause)
{
    if (!spool->fault)
        spool->fault =
            g_strdup_printf("cannot keep the bundles in a temporary file in %s: %s; set TMPDIR to "
                            "a folder that has room for the captures",
                            g_get_tmp_dir(), cause);
}

static size_t size_of_shared_folder(const char *const *names, size_t count)
{
    size_t size = 0;
    for (size_t at = 0; count && names[0][at]; at++) {
        for (size_t i = 1; i < count; i++)
            if (names[i][at] != names[0][at])
                return size;
        if (G_IS_DIR_SEPARATOR(names[0][at]) && names[0][at + 1])
            size = at + 1;
    }
    return size;
}

Spool *spool_new(const char *const *names, size_t count)
{
    Spool *spool = g_new(Spool, 1);
    *spool = (Spool){.names = names,
                     .name_count = count,
                     .folder_size = size_of_shared_folder(names, count),
                     .sources = g_string_chunk_new(BUFSIZ),
                     .index = g_array_new(false, false, sizeof(IndexEntry))};
    spool->file = open_nameless_file();
    if (!spool->file)
        fail(spool, g_strerror(errno));
    return spool;
}

void spool_free(Spool *spool)
{
    if (spool->file)
        fclose(spool->file);
    g_free(spool->fault);
    g_string_chunk_free(spool->sources);
    g_array_unref(spool->index);
    g_free(spool);
}

const char *spool_fault(const Spool *spool)
{
    return spool->fault;
}

const char *spool_file_name(const Spool *spool, const BundleCopy *copy)
{
    return spool->names[copy->hop.file];
}

static void write_bytes(Spool *spool, Span bytes)
{
    if (bytes.size && fwrite(bytes.data, bytes.size, 1, spool->file) != 1)
        fail(spool, g_strerror(errno));
    spool->size += bytes.size;
}

void spool_add(Spool *spool, size_t file, Span record, Span bytes)
{
    if (spool->fault)
        return;
    g_autoptr(Arena) arena = arena_new();
    BundleCopy *copy = copy_read(arena, record);
    if (!copy || copy->bytes_size != bytes.size) {
        spool->fault = g_strdup("the plugins are of another build than this command");
        return;
    }
    copy->hop.file = (uint32_t)file;
    copy->bytes_at = spool->size + copy->size;
    IndexEntry entry = {
        .source = g_string_chunk_insert_const(spool->sources, copy_text(copy, COPY_PART_SOURCE)),
        .creation_time = copy->id.creation_time,
        .sequence = copy->id.sequence,
        .offset = spool->size,
        .size = copy->size};
    g_array_append_val(spool->index, entry);
    write_bytes(spool, span(copy, copy->size));
    write_bytes(spool, bytes);

    StatusReport report;
    if (!copy_status_report(copy, &report))
        return;
    entry.source =
        g_string_chunk_insert_const(spool->sources, eid_text(arena, &report.subject.source));
    entry.creation_time = report.subject.creation_time;
    entry.sequence = report.subject.sequence;
    entry.is_carrier = true;
    g_array_append_val(spool->index, entry);
}

static int compare_bundles(const IndexEntry *a, const IndexEntry *b)
{
    if (a->creation_time != b->creation_time)
        return compare_numbers(a->creation_time, b->creation_time);
    if (a->source != b->source)
        return strcmp(a->source, b->source);
    return compare_numbers(a->sequence, b->sequence);
}

static int compare_entries(const void *first, const void *second)
{
    const IndexEntry *a = first;
    const IndexEntry *b = second;
    int order = compare_bundles(a, b);
    return order ? order : compare_numbers(a->offset, b->offset);
}

/* NULL after a fault. */
static void *read_bytes(Spool *spool, Arena *arena, uint64_t offset, size_t size)
{
    uint8_t *bytes = arena_bytes(arena, size);
    if (fseeko(spool->file, (off_t)offset, SEEK_SET) != 0 ||
        fread(bytes, size, 1, spool->file) != 1)
        fail(spool, g_strerror(errno));
    return spool->fault ? NULL : bytes;
}

static void read_bundle(Spool *spool, Arena *arena, SpooledBundle *bundle)
{
    const IndexEntry *first = &g_array_index(spool->index, IndexEntry, spool->next);
    size_t count = 0;
    for (; spool->next < spool->index->len && compare_bundles(first, &first[count]) == 0; count++)
        spool->next++;
    *bundle = (SpooledBundle){.copies = ARENA_ARRAY(arena, BundleCopy *, count),
                              .carriers = ARENA_ARRAY(arena, BundleCopy *, count)};
    for (const IndexEntry *entry = first; entry < first + count; entry++) {
        BundleCopy *copy = read_bytes(spool, arena, entry->offset, entry->size);
        if (entry->is_carrier)
            bundle->carriers[bundle->carrier_count++] = copy;
        else
            bundle->copies[bundle->count++] = copy;
    }
}

bool spool_next(Spool *spool, Arena *arena, SpooledBundle *bundle)
{
    if (spool->next == 0)
        g_array_sort(spool->index, compare_entries);
    while (!spool->fault && spool->next < spool->index->len) {
        read_bundle(spool, arena, bundle);
        if (bundle->count && !spool->fault)
            return true;
    }
    return false;
}

static Span bytes_of(void *spool, Arena *arena, const BundleCopy *copy, Place place)
{
    const void *bytes = copy->bytes_size
                            ? read_bytes(spool, arena, copy->bytes_at + place.offset, place.size)
                            : NULL;
    return bytes ? span(bytes, place.size) : SPAN_NONE;
}

static const char *file_of(void *context, const BundleCopy *copy)
{
    const Spool *spool = context;
    return spool->name_count > 1 ? spool_file_name(spool, copy) + spool->folder_size : NULL;
}

CopyKeeper spool_keeper(Spool *spool)
{
    return (CopyKeeper){bytes_of, file_of, spool};
}
