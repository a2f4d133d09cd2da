/* Hash tables with linear probing. When the newest is half full, a bounded set empties its other
 * one and goes on with that, and any other set adds a larger one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/fingerprints.h"

#include "crypto/hash.h"

typedef struct {
    size_t size;
    size_t count;
    uint64_t slots[];
} Table;

struct Fingerprints {
    GQueue tables; /* the newest first */
    bool is_bounded;
    bool has_forgotten;
};

static Table *emptied(Table *table)
{
    wipe(table->slots, table->size * sizeof(uint64_t));
    table->count = 0;
    return table;
}

static Table *new_table(size_t size)
{
    Table *table = g_malloc(sizeof(Table) + size * sizeof(uint64_t));
    table->size = size;
    /* Writing to all of it now keeps the process from growing later. */
    return emptied(table);
}

Fingerprints *fingerprints_new(size_t capacity, bool is_bounded)
{
    Fingerprints *set = g_new0(Fingerprints, 1);
    set->is_bounded = is_bounded;
    g_queue_push_head(&set->tables, new_table(2 * capacity));
    if (is_bounded)
        g_queue_push_head(&set->tables, new_table(2 * capacity));
    return set;
}

void fingerprints_free(Fingerprints *set)
{
    g_queue_clear_full(&set->tables, g_free);
    g_free(set);
}

uint64_t fingerprint_of(Span key)
{
    Digest digest = hash_of(HASH_SHA256, key, SPAN_NONE);
    Reader reader = reader_on(digest_span(&digest));
    return reader_number(&reader, sizeof(uint64_t)).value | UINT64_C(1) << 63;
}

/* The slot that has the fingerprint, or else the free one for it. */
static size_t slot_of(const Table *table, uint64_t fingerprint)
{
    size_t place = fingerprint % table->size;
    while (table->slots[place] && table->slots[place] != fingerprint)
        place = (place + 1) % table->size;
    return place;
}

static Table *table_with_room(Fingerprints *set)
{
    Table *table = g_queue_peek_head(&set->tables);
    if (table->count < table->size / 2)
        return table;
    if (set->is_bounded) {
        table = g_queue_pop_tail(&set->tables);
        set->has_forgotten |= table->count > 0;
        emptied(table);
    } else {
        table = new_table(2 * table->size);
    }
    g_queue_push_head(&set->tables, table);
    return table;
}

void fingerprints_add(Fingerprints *set, Span key)
{
    Table *table = table_with_room(set);
    uint64_t fingerprint = fingerprint_of(key);
    table->slots[slot_of(table, fingerprint)] = fingerprint;
    table->count++;
}

bool fingerprints_have(const Fingerprints *set, Span key)
{
    uint64_t fingerprint = fingerprint_of(key);
    for (const GList *link = set->tables.head; link; link = link->next) {
        const Table *table = link->data;
        if (table->slots[slot_of(table, fingerprint)])
            return true;
    }
    return false;
}

bool fingerprints_have_forgotten(const Fingerprints *set)
{
    return set && set->has_forgotten;
}
