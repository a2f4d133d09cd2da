/* Two hash tables with linear probing. When the current one is half full, the other is emptied and
 * takes its place.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/fingerprints.h"

#include "crypto/hash.h"

struct Fingerprints {
    size_t table_size;
    size_t current; /* where that table starts among the slots */
    size_t count;   /* in it */
    uint64_t slots[];
};

Fingerprints *fingerprints_new(size_t capacity)
{
    size_t size = sizeof(Fingerprints) + 4 * capacity * sizeof(uint64_t);
    Fingerprints *set = g_malloc(size);
    /* Writing to all of it now keeps the process from growing later. */
    wipe(set, size);
    set->table_size = 2 * capacity;
    return set;
}

uint64_t fingerprint_of(Span key)
{
    Digest digest = hash_of(HASH_SHA256, key, SPAN_NONE);
    Reader reader = reader_on(digest_span(&digest));
    return reader_number(&reader, sizeof(uint64_t)).value | UINT64_C(1) << 63;
}

/* The slot that has the fingerprint in the table at `start`, or else the free one for it. */
static size_t slot_of(const Fingerprints *set, size_t start, uint64_t fingerprint)
{
    size_t place = fingerprint % set->table_size;
    while (set->slots[start + place] && set->slots[start + place] != fingerprint)
        place = (place + 1) % set->table_size;
    return start + place;
}

void fingerprints_add(Fingerprints *set, Span key)
{
    if (set->count == set->table_size / 2) {
        set->current = set->table_size - set->current;
        set->count = 0;
        memset(&set->slots[set->current], 0, set->table_size * sizeof(uint64_t));
    }
    uint64_t fingerprint = fingerprint_of(key);
    set->slots[slot_of(set, set->current, fingerprint)] = fingerprint;
    set->count++;
}

bool fingerprints_have(const Fingerprints *set, Span key)
{
    uint64_t fingerprint = fingerprint_of(key);
    return set->slots[slot_of(set, 0, fingerprint)] ||
           set->slots[slot_of(set, set->table_size, fingerprint)];
}
