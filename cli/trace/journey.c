/* Compares the copies of a bundle as the engine does within one capture, and ties its status
 * reports to them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/trace/journey.h"

#include <stdlib.h>

#include "engine/layer.h"

Status hop_status(const Hop *hop)
{
    return hop->copy->lacks_required ? STATUS_FAILED : hop->copy->status;
}

static bool is_change(const CopyChange *change)
{
    return change->reason && change->finding == BPSEC_CHANGED_ON_THE_WAY;
}

static CopyChange find_change(Arena *arena, const CopyHistory *history)
{
    CopyHistory path = history_path(history);
    const BundleCopy *copy = history_last(history);
    CopyChange change = {0};
    for (size_t i = 0; i < copy->operation_count && !change.reason; i++)
        if (copy_operations(copy)[i].status == STATUS_FAILED)
            change = change_behind_failure(arena, &path, &copy_operations(copy)[i]);
    return change.reason ? change : change_unchecked(arena, &path);
}

static void compare_hops(Arena *arena, CopyKeeper keeper, const Hops *hops)
{
    CopyHistory history = {.keeper = keeper};
    for (Hop *hop = hops->items; hop < hops->items + hops->count; hop++) {
        history_add(&history, hop->copy);
        hop->change = find_change(arena, &history);
        hop->copy->is_changed = is_change(&hop->change);
    }
}

/* The whole bundle comes before its fragments. */
static int compare_ids(const BundleCopy *a, const BundleCopy *b)
{
    const uint64_t pairs[][2] = {{a->id.is_fragment, b->id.is_fragment},
                                 {a->id.creation_time, b->id.creation_time},
                                 {a->id.sequence, b->id.sequence},
                                 {a->id.fragment_offset, b->id.fragment_offset},
                                 {a->id.fragment_size, b->id.fragment_size}};
    for (size_t i = 0; i < G_N_ELEMENTS(pairs); i++)
        if (pairs[i][0] != pairs[i][1])
            return compare_numbers(pairs[i][0], pairs[i][1]);
    return strcmp(copy_text(a, COPY_PART_SOURCE), copy_text(b, COPY_PART_SOURCE));
}

static int compare_copies(const void *first, const void *second)
{
    const BundleCopy *a = *(BundleCopy *const *)first;
    const BundleCopy *b = *(BundleCopy *const *)second;
    int order = compare_ids(a, b);
    return order ? order : compare_numbers(a->bytes_at, b->bytes_at);
}

/* Copies that are read one id at a time. */
typedef struct {
    BundleCopy **rest;
    size_t count;
} Groups;

static Groups groups_of(BundleCopy **copies, size_t count)
{
    qsort((void *)copies, count, sizeof(BundleCopy *), compare_copies);
    return (Groups){copies, count};
}

static Hops next_group(Arena *arena, Groups *groups)
{
    size_t count = 1;
    while (count < groups->count && compare_ids(groups->rest[0], groups->rest[count]) == 0)
        count++;
    Hops hops = hops_of(arena, groups->rest, count);
    groups->rest += count;
    groups->count -= count;
    return hops;
}

/* A fragment is part of the hop on which the whole bundle was put together, if there is one. */
static bool join_whole(const Hops *wholes, const Hop *fragment)
{
    size_t count = MIN(wholes->count, LIMIT_TRACE_ORDERED_HOPS);
    for (Hop *whole = wholes->items; whole < wholes->items + count; whole++) {
        /* One node may take fragments in from several neighbours. */
        if (!whole->copy->is_reassembled ||
            !same_host(&whole->copy->hop.to, &fragment->copy->hop.to) ||
            whole->copy->hop.to.port != fragment->copy->hop.to.port)
            continue;
        whole->fragments += !fragment->copy->is_reassembled;
        /* If the fragments were secured one by one, only they show the bytes. */
        if (is_change(&fragment->change) &&
            (!whole->copy->is_changed || !whole->copy->bytes_size)) {
            whole->change = fragment->change;
            whole->copy->is_changed = true;
        }
        return true;
    }
    return false;
}

/* The hops of one fragment that are part of no whole are added to `all`. Fragments may take
 * different paths, so it is enough that the same bytes are part of one on another hop. */
static void add_fragments(Hops *all, const Hops *wholes, const Hops *hops)
{
    size_t first = all->count;
    const BundleCopy *joined = NULL;
    for (const Hop *hop = hops->items; hop < hops->items + hops->count; hop++) {
        if (join_whole(wholes, hop))
            joined = hop->copy;
        else
            all->items[all->count++] = *hop;
    }
    for (Hop *hop = all->items + first; hop < all->items + all->count; hop++)
        hop->is_stray = !joined || !copies_share_payload(joined, hop->copy);
}

static Hops find_hops(Arena *arena, CopyKeeper keeper, const SpooledBundle *bundle)
{
    Hops all = {ARENA_ARRAY(arena, Hop, bundle->count), 0};
    Hops wholes = all;
    for (Groups groups = groups_of(bundle->copies, bundle->count); groups.count;) {
        Hops hops = next_group(arena, &groups);
        compare_hops(arena, keeper, &hops);
        if (hops.items[0].copy->id.is_fragment) {
            add_fragments(&all, &wholes, &hops);
            continue;
        }
        for (size_t i = 0; i < hops.count; i++)
            all.items[all.count++] = hops.items[i];
        wholes.count = all.count;
    }
    if (all.count > wholes.count)
        hops_put_in_order(arena, &all);
    return all;
}

/* Nodes that share a host are told apart by the ports on which they listen. */
static void name_nodes(Arena *arena, CopyKeeper keeper, const Hops *hops)
{
    for (Hop *hop = hops->items; hop < hops->items + hops->count; hop++) {
        const CopyHop *seen = &hop->copy->hop;
        const Hop *before = hop > hops->items ? hop - 1 : NULL;
        hop->from = history_sender(arena, &(CopyHistory){.keeper = keeper}, hop->copy);
        hop->to = seen->to.address_size ? endpoint_host(arena, &seen->to) : "?";
        if (!seen->to.address_size && !hop->copy->part_sizes[COPY_PART_PREVIOUS_NODE])
            hop->from = "?";
        if (seen->to.address_size && same_host(&seen->from, &seen->to))
            hop->to = endpoint_text(arena, &seen->to);
        if (before && leads_to(&before->copy->hop, seen))
            hop->from = before->to;
        else if (before && seen->to.address_size && same_link(&before->copy->hop, seen))
            hop->from = before->from;
    }
}

static const Hop *hop_of_copy(const Hops *hops, const BundleCopy *copy)
{
    const Hop *hop = &hops->items[hops->count - 1];
    while (hop > hops->items && hop->copy != copy)
        hop--;
    return hop;
}

static int compare_reports(const void *first, const void *second)
{
    const JourneyReport *a = first;
    const JourneyReport *b = second;
    if (a->hop != b->hop)
        return a->hop < b->hop ? -1 : 1;
    return compare_ids(a->carrier, b->carrier);
}

static void tie_reports(Journey *journey, CopyKeeper keeper, const SpooledBundle *bundle)
{
    Arena *arena = journey->arena;
    CopyHistory subjects = {.keeper = keeper};
    for (size_t i = 0; i < journey->hops.count; i++)
        history_add(&subjects, journey->hops.items[i].copy);
    journey->reports = ARENA_ARRAY(arena, JourneyReport, bundle->carrier_count);
    for (Groups groups = groups_of(bundle->carriers, bundle->carrier_count); groups.count;) {
        JourneyReport *report = &journey->reports[journey->report_count++];
        report->carrier = next_group(arena, &groups).items[0].copy;
        report->review = review_status_report(arena, report->carrier, &subjects);
        report->hop = hop_of_copy(&journey->hops, report->review.subject);
    }
    qsort(journey->reports, journey->report_count, sizeof *journey->reports, compare_reports);
}

bool hop_is_new_link(const Journey *journey, const Hop *hop)
{
    const Hop *first = journey->hops.items;
    for (const Hop *other = first; other < hop && other < first + LIMIT_TRACE_ORDERED_HOPS; other++)
        if (same_link(&other->copy->hop, &hop->copy->hop) && strcmp(other->from, hop->from) == 0)
            return false;
    return true;
}

bool report_is_deletion(const JourneyReport *report)
{
    return report->review.detail && report->review.finding == BPSEC_BUNDLE_DELETED;
}

static void sum_up(Journey *journey, CopyKeeper keeper)
{
    const Hops *hops = &journey->hops;
    bool has_stray = false;
    for (const Hop *hop = hops->items; hop < hops->items + hops->count; hop++) {
        journey->status = MIN(journey->status, hop_status(hop));
        has_stray |= hop->is_stray && hop_status(hop) == STATUS_NONE;
        journey->has_reused_id |=
            hop->change.reason && hop->change.finding == BPSEC_BUNDLE_ID_REUSED;
        if (hop_is_new_link(journey, hop))
            journey->last = hop;
        if (!journey->changed && hop->copy->is_changed)
            journey->changed = hop;
    }
    journey->is_unchecked = has_stray && journey->status != STATUS_NONE;
    if (journey->changed)
        journey->changed_by = history_sender(journey->arena, &(CopyHistory){.keeper = keeper},
                                             journey->changed->change.first);
    for (size_t i = 0; i < journey->report_count; i++) {
        const JourneyReport *report = &journey->reports[i];
        journey->is_delivered |= report->review.report.asserts[REPORTED_DELIVERED];
        if (report_is_deletion(report))
            journey->deletion = report;
    }
}

Journey journey_of(Arena *arena, Spool *spool, const SpooledBundle *bundle)
{
    CopyKeeper keeper = spool_keeper(spool);
    Journey journey = {.arena = arena,
                       .spool = spool,
                       .hops = find_hops(arena, keeper, bundle),
                       .status = STATUS_NONE};
    journey.first = journey.hops.items[0].copy;
    BundlePrimary primary = copy_primary(arena, journey.first);
    journey.destination = eid_text(arena, &primary.destination);
    name_nodes(arena, keeper, &journey.hops);
    tie_reports(&journey, keeper, bundle);
    sum_up(&journey, keeper);
    return journey;
}
