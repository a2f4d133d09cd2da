/* Puts hops in order. A clock is trusted last: first come the addresses, then the order within a
 * capture, and then what the bundle itself shows.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/trace/hops.h"

#include <stdlib.h>

#include "plugins/bpsec/core/verify/copy_difference.h"

typedef uint64_t HopSet;

static HopSet only(size_t index)
{
    return (HopSet)1 << index;
}

static const BundleCopy *sighting_in(const Hop *hop, uint32_t file)
{
    for (size_t i = 0; i < hop->sighting_count; i++)
        if (hop->sightings[i]->hop.file == file)
            return hop->sightings[i];
    return NULL;
}

static bool has_same_content(const BundleCopy *a, const BundleCopy *b)
{
    size_t size = a->block_count * sizeof(CopyBlock);
    return a->status == b->status && a->block_count == b->block_count &&
           span_equal(copy_part(a, COPY_PART_START), copy_part(b, COPY_PART_START)) &&
           span_equal(span(copy_blocks(a), size), span(copy_blocks(b), size));
}

/* The hop that another capture has shown already, or NULL. */
static Hop *find_same_sending(const Hops *hops, const BundleCopy *copy)
{
    size_t count = MIN(hops->count, LIMIT_TRACE_ORDERED_HOPS);
    for (Hop *hop = hops->items; copy->hop.to.address_size && hop < hops->items + count; hop++)
        if (same_link(&hop->copy->hop, &copy->hop) && has_same_content(hop->copy, copy) &&
            !sighting_in(hop, copy->hop.file))
            return hop;
    return NULL;
}

static void add_sighting(Arena *arena, Hop *hop, const BundleCopy *copy)
{
    const BundleCopy **sightings = ARENA_ARRAY(arena, const BundleCopy *, hop->sighting_count + 1);
    for (size_t i = 0; i < hop->sighting_count; i++)
        sightings[i] = hop->sightings[i];
    sightings[hop->sighting_count++] = copy;
    hop->sightings = sightings;
}

Hops hops_of(Arena *arena, BundleCopy *const *copies, size_t count)
{
    Hops hops = {ARENA_ARRAY(arena, Hop, count), 0};
    for (size_t i = 0; i < count; i++) {
        Hop *hop = find_same_sending(&hops, copies[i]);
        if (!hop) {
            hop = &hops.items[hops.count++];
            hop->copy = copies[i];
        }
        add_sighting(arena, hop, copies[i]);
    }
    hops_put_in_order(arena, &hops);
    return hops;
}

static int compare_times(const void *first, const void *second)
{
    const CopyHop *a = &((const Hop *)first)->copy->hop;
    const CopyHop *b = &((const Hop *)second)->copy->hop;
    if (a->time_ns != b->time_ns)
        return a->time_ns < b->time_ns ? -1 : 1;
    return a->file != b->file ? compare_numbers(a->file, b->file)
                              : compare_numbers(a->frame, b->frame);
}

/* No node can mend a check that has failed, so where it verifies is before that. */
static bool fails_later(const BundleCopy *a, const BundleCopy *b)
{
    for (size_t i = 0; b->status == STATUS_FAILED && i < b->operation_count; i++) {
        const CopyOperation *failed = &copy_operations(b)[i];
        const CopyOperation *same = copy_find_operation(a, failed);
        if (failed->status == STATUS_FAILED && same && same->status == STATUS_VERIFIED)
            return true;
    }
    return false;
}

/* Even one capture may be merged from several, by clocks that differ. */
static bool is_original_of(const BundleCopy *a, const BundleCopy *b)
{
    return copy_is_nearer_source(a, b) && !copy_is_relayed(a) && !copies_share_payload(a, b) &&
           !same_host(&a->hop.from, &b->hop.from);
}

/* False if nothing but the clocks could tell. */
static bool is_before(const Hop *first, const Hop *second)
{
    const BundleCopy *a = first->copy;
    const BundleCopy *b = second->copy;
    if (is_original_of(a, b) || is_original_of(b, a))
        return is_original_of(a, b);
    for (size_t i = 0; i < first->sighting_count; i++) {
        const BundleCopy *other = sighting_in(second, first->sightings[i]->hop.file);
        if (other)
            return first->sightings[i]->hop.frame < other->hop.frame;
    }
    if (a->count != b->count && copies_both_have(a, b, BLOCK_HOP_COUNT))
        return a->count < b->count;
    if (a->age != b->age && copies_both_have(a, b, BLOCK_AGE))
        return a->age < b->age;
    if (fails_later(a, b) || fails_later(b, a))
        return fails_later(a, b);
    if (copy_is_nearer_source(a, b) || copy_is_nearer_source(b, a))
        return copy_is_nearer_source(a, b);
    /* A relay may also remove that block, so only the source's own name in it counts. */
    return a->part_sizes[COPY_PART_PREVIOUS_NODE] && !copy_is_relayed(a) && copy_is_relayed(b);
}

/* For each hop, those that bring the bundle to its sender, and those that are known to be before.
 */
typedef struct {
    HopSet arrivals;
    HopSet earlier;
} Evidence;

/* Of the hops that are left, which are in order of time. */
static size_t choose_next(const Evidence *evidence, size_t count, HopSet left)
{
    HopSet ready = 0;
    for (size_t i = 0; i < count; i++)
        if (left & only(i) && (!evidence[i].arrivals || evidence[i].arrivals & ~left))
            ready |= only(i);
    /* The bundle has gone round in a circle. */
    if (!ready)
        ready = left;
    for (size_t i = 0; i < count; i++)
        if (ready & only(i) && !(evidence[i].earlier & ready))
            return i;
    size_t first = 0;
    while (!(ready & only(first)))
        first++;
    return first;
}

void hops_put_in_order(Arena *arena, Hops *hops)
{
    size_t count = hops->count;
    qsort(hops->items, count, sizeof *hops->items, compare_times);
    if (count < 2 || count > LIMIT_TRACE_ORDERED_HOPS)
        return;
    Evidence *evidence = ARENA_ARRAY(arena, Evidence, count);
    HopSet left = 0;
    for (size_t i = 0; i < count; i++) {
        left |= only(i);
        for (size_t j = 0; j < count; j++) {
            const Hop *other = &hops->items[j];
            const Hop *hop = &hops->items[i];
            /* Nodes that share a host have one address, which then says nothing of their order. */
            if (leads_to(&other->copy->hop, &hop->copy->hop) &&
                !same_host(&other->copy->hop.from, &other->copy->hop.to))
                evidence[i].arrivals |= only(j);
            if (i != j && is_before(other, hop))
                evidence[i].earlier |= only(j);
        }
    }
    Hop *ordered = ARENA_ARRAY(arena, Hop, count);
    for (size_t i = 0; i < count; i++) {
        size_t next = choose_next(evidence, count, left);
        ordered[i] = hops->items[next];
        left &= ~only(next);
    }
    hops->items = ordered;
}
