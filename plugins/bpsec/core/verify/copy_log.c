/* Two rings of pages, and a hash table whose chains run through the first from newer to older.
 * Nothing is allocated for a single copy, which would fragment Wireshark's heap.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/copy_log.h"

#include "base/bounds.h"

#define PAGE_BYTES (128 * KIB) /* several times the largest copy */
/* About three for each copy of a usual size: every step along a chain misses the cache. */
#define BUCKETS (256 * KIB)
#define FORGOTTEN_SLOTS MIB
#define MOST_STEPS 256 /* along a chain */

/* A position counts all bytes that were ever written, from 1 page on, so that 0 is none. */
typedef struct {
    uint8_t **pages;
    size_t page_count;
    uint64_t end;
} Ring;

/* A copy follows it. One with a size of 0 ends a page. */
typedef struct {
    /* Positions. A bucket's chain has only the latest copy of each bundle. */
    uint64_t next_in_bucket;
    uint64_t earlier_copy;
    uint64_t first_secured;
    uint64_t hash;
} Entry;

struct CopyLog {
    Ring copies;
    Ring bytes;
    uint64_t *buckets;
    uint32_t *forgotten; /* by the low half of a hash, the high half; NULL until there is one */
};

static Ring ring_new(size_t size)
{
    size_t count = MAX(size / PAGE_BYTES, 2);
    return (Ring){g_new0(uint8_t *, count), count, PAGE_BYTES};
}

static void ring_free(const Ring *ring)
{
    for (size_t i = 0; i < ring->page_count; i++)
        g_free(ring->pages[i]);
    g_free((void *)ring->pages);
}

static uint8_t **page_at(const Ring *ring, uint64_t position)
{
    return &ring->pages[position / PAGE_BYTES % ring->page_count];
}

static void *ring_at(const Ring *ring, uint64_t position)
{
    uint8_t **page = page_at(ring, position);
    if (!*page)
        *page = g_malloc(PAGE_BYTES);
    return *page + position % PAGE_BYTES;
}

static bool ring_holds(const Ring *ring, uint64_t position)
{
    return position && ring->end / PAGE_BYTES - position / PAGE_BYTES < ring->page_count;
}

static size_t left_in_page(uint64_t position)
{
    return PAGE_BYTES - (size_t)(position % PAGE_BYTES);
}

CopyLog *copy_log_new(size_t copies_size, size_t bytes_size)
{
    CopyLog *log = g_new(CopyLog, 1);
    *log = (CopyLog){ring_new(copies_size), ring_new(bytes_size), g_new0(uint64_t, BUCKETS), NULL};
    return log;
}

void copy_log_free(CopyLog *log)
{
    ring_free(&log->copies);
    ring_free(&log->bytes);
    g_free(log->buckets);
    g_free(log->forgotten);
    g_free(log);
}

static uint64_t hash_id(Span source, const CopyId *id)
{
    const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t hash = id->is_fragment;
    for (size_t i = 0; i < source.size; i++)
        hash = (hash ^ source.data[i]) * golden_ratio;
    const uint64_t numbers[] = {id->creation_time, id->sequence, id->fragment_offset,
                                id->fragment_size};
    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++) {
        hash = (hash ^ numbers[i]) * golden_ratio;
        hash ^= hash >> 32;
    }
    return hash;
}

static BundleCopy *copy_in(Entry *entry)
{
    return (void *)(entry + 1);
}

static uint32_t mark_of(uint64_t hash)
{
    return (uint32_t)(hash >> 32) | 1;
}

static void note_forgotten(CopyLog *log, uint64_t hash)
{
    if (!log->forgotten)
        log->forgotten = g_new0(uint32_t, FORGOTTEN_SLOTS);
    log->forgotten[hash % FORGOTTEN_SLOTS] = mark_of(hash);
}

static void forget_page(CopyLog *log, uint64_t position)
{
    for (Entry *entry = ring_at(&log->copies, position); copy_in(entry)->size;
         entry = ring_at(&log->copies, position)) {
        if (copy_in(entry)->operation_count)
            note_forgotten(log, entry->hash);
        position += sizeof *entry + copy_in(entry)->size;
    }
}

bool copy_log_has_forgotten(const CopyLog *log, Span source, const CopyId *id)
{
    uint64_t hash = hash_id(source, id);
    return log->forgotten && log->forgotten[hash % FORGOTTEN_SLOTS] == mark_of(hash);
}

bool copy_log_has_forgotten_any(const CopyLog *log)
{
    return log->forgotten != NULL;
}

/* A page always keeps room for the entry that ends it. */
static void make_room(CopyLog *log, size_t size)
{
    Ring *ring = &log->copies;
    if (size + sizeof(Entry) + sizeof(BundleCopy) <= left_in_page(ring->end))
        return;
    copy_in(ring_at(ring, ring->end))->size = 0;
    ring->end += left_in_page(ring->end);
    if (*page_at(ring, ring->end))
        forget_page(log, ring->end);
}

static void keep_bytes(Ring *ring, Span bytes)
{
    while (bytes.size) {
        Span part = span_head(bytes, left_in_page(ring->end));
        span_copy(ring_at(ring, ring->end), part);
        ring->end += part.size;
        bytes = span_from(bytes, part.size);
    }
}

/* NULL if it has made room. */
static Entry *entry_at(const CopyLog *log, uint64_t position)
{
    return ring_holds(&log->copies, position) ? ring_at(&log->copies, position) : NULL;
}

/* What holds the position of the bundle's latest copy, or ends its bucket's chain; NULL if that
 * chain is too long to follow. */
static uint64_t *find_link(const CopyLog *log, Span source, const CopyId *id, uint64_t hash)
{
    uint64_t *link = &log->buckets[hash % BUCKETS];
    for (size_t steps = 0; steps < MOST_STEPS; steps++) {
        Entry *entry = entry_at(log, *link);
        if (!entry || (entry->hash == hash && copy_id_equal(&copy_in(entry)->id, id) &&
                       span_equal(copy_part(copy_in(entry), COPY_PART_SOURCE), source)))
            return link;
        link = &entry->next_in_bucket;
    }
    return NULL;
}

static void link_entry(CopyLog *log, Entry *entry, const BundleCopy *copy)
{
    Span source = copy_part(copy, COPY_PART_SOURCE);
    uint64_t hash = hash_id(source, &copy->id);
    uint64_t *link = find_link(log, source, &copy->id, hash);
    const Entry *latest = link ? entry_at(log, *link) : NULL;
    *entry = (Entry){.hash = hash};
    if (!link)
        note_forgotten(log, hash);
    if (latest) {
        entry->earlier_copy = *link;
        entry->first_secured = latest->first_secured;
        *link = latest->next_in_bucket;
    }
    if (copy->operation_count && !entry_at(log, entry->first_secured))
        entry->first_secured = log->copies.end;
    entry->next_in_bucket = log->buckets[hash % BUCKETS];
    log->buckets[hash % BUCKETS] = log->copies.end;
}

BundleCopy *copy_log_add(CopyLog *log, const BundleCopy *copy, Span bytes)
{
    make_room(log, sizeof(Entry) + copy->size);
    Entry *entry = ring_at(&log->copies, log->copies.end);
    link_entry(log, entry, copy);
    log->copies.end += sizeof *entry + copy->size;

    BundleCopy *kept = memcpy(copy_in(entry), copy, copy->size);
    kept->bytes_at = copy->bytes_size ? log->bytes.end : 0;
    keep_bytes(&log->bytes, span_head(bytes, copy->bytes_size));
    return kept;
}

static Span bytes_of(void *context, Arena *arena, const BundleCopy *copy, Place place)
{
    const Ring *ring = &((const CopyLog *)context)->bytes;
    if (!ring_holds(ring, copy->bytes_at))
        return SPAN_NONE;
    Writer out = writer_on(arena);
    writer_reserve(&out, place.size);
    while (out.size < place.size) {
        uint64_t position = copy->bytes_at + place.offset + out.size;
        writer_put(&out, span(ring_at(ring, position),
                              MIN(left_in_page(position), place.size - out.size)));
    }
    return writer_span(&out);
}

CopyHistory copy_log_find(CopyLog *log, Span source, const CopyId *id)
{
    CopyHistory history = {.keeper = {.bytes_of = bytes_of, .context = log}};
    const uint64_t *link = find_link(log, source, id, hash_id(source, id));
    Entry *entry = link ? entry_at(log, *link) : NULL;
    Entry *first_secured = entry ? entry_at(log, entry->first_secured) : NULL;
    const BundleCopy *newest_first[G_N_ELEMENTS(history.copies)];
    size_t count = 0;
    for (; entry && count < G_N_ELEMENTS(newest_first);
         entry = entry_at(log, entry->earlier_copy)) {
        newest_first[count++] = copy_in(entry);
        if (entry == first_secured)
            first_secured = NULL;
    }
    if (first_secured)
        history_add(&history, copy_in(first_secured));
    while (count > 0)
        history_add(&history, newest_first[--count]);
    return history;
}
