/* Compares a copy with the last good one on its path.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/copy_change.h"

#include "engine/layer.h"
#include "plugins/bpsec/core/verify/copy_difference.h"

/* One operation of a good copy, against the copies after it. */
typedef struct Inquiry {
    Arena *arena;
    const CopyHistory *path;
    size_t good; /* an index into the path */
    const CopyOperation *operation;
    Difference (*compare)(const struct Inquiry *inquiry, const BundleCopy *later);
} Inquiry;

/* Between which two copies of the path it changed. */
typedef struct {
    const BundleCopy *unchanged;
    const BundleCopy *first;
    Difference difference;
} Step;

static CopyPair pair_with(const Inquiry *inquiry, const BundleCopy *later)
{
    return (CopyPair){inquiry->arena, &inquiry->path->keeper, inquiry->path->copies[inquiry->good],
                      later};
}

/* Without a key, an operation still shows what is covered. */
static bool is_good(const BundleCopy *copy, const CopyOperation *operation)
{
    return operation->status == STATUS_VERIFIED ||
           (operation->status != STATUS_NONE && copy->status != STATUS_FAILED);
}

static bool covers_primary(const CopyOperation *operation)
{
    return operation->target == 0 || operation->scope & SCOPE_PRIMARY;
}

static Difference block_difference(const CopyPair *pair, uint64_t number, bool counts_header)
{
    const CopyBlock *before = number ? copy_find_block(pair->before, number) : NULL;
    const CopyBlock *after = copy_find_block(pair->after, number);
    if (!before || !pair->after->block_count)
        return (Difference){.is_hidden = before != NULL};
    if (!after)
        return removal_of(pair, before);
    Difference header = counts_header ? header_difference(pair, before, after) : (Difference){0};
    return header.text ? header : data_difference(pair, before, after);
}

/* A context may cover further blocks, as COSE's scope can. */
static Difference other_block_difference(const CopyPair *pair)
{
    Difference found = {0};
    for (size_t i = 0; i < pair->before->block_count; i++) {
        Difference next = block_difference(pair, copy_blocks(pair->before)[i].number, true);
        if (next.text && (!found.text || (found.is_for_forwarders && !next.is_for_forwarders)))
            found = next;
    }
    return found;
}

static Difference compare_failed(const Inquiry *inquiry, const BundleCopy *later)
{
    const CopyOperation *operation = inquiry->operation;
    const CopyOperation *same = copy_find_operation(later, operation);
    if (!same || same->status != STATUS_FAILED)
        return (Difference){.is_hidden = true};
    CopyPair pair = pair_with(inquiry, later);
    Difference target =
        block_difference(&pair, operation->target, operation->scope & SCOPE_TARGET_HEADER);
    Difference found = target;
    if (!found.text && covers_primary(operation))
        found = primary_difference(&pair, true);
    if (!found.text)
        found = block_difference(&pair, operation->security_block,
                                 operation->scope & SCOPE_SECURITY_HEADER);
    if (!found.text && target.is_hidden && target.part)
        return (Difference){.text = arena_printf(pair.arena, "%s has other bytes", target.part),
                            .part = target.part};
    return found.text ? found : other_block_difference(&pair);
}

static Difference compare_primary(const Inquiry *inquiry, const BundleCopy *later)
{
    CopyPair pair = pair_with(inquiry, later);
    /* An acceptor may give the block a CRC again (RFC 9173 §3.8.2). */
    return primary_difference(&pair, false);
}

/* An acceptor may remove the target too. Any block that could be taken for it is compared. */
static Difference compare_target(const Inquiry *inquiry, const BundleCopy *later)
{
    const CopyOperation *operation = inquiry->operation;
    CopyPair pair = pair_with(inquiry, later);
    const CopyBlock *before = copy_find_block(pair.before, operation->target);
    Difference found = {.is_hidden = true};
    for (size_t i = 0; before && i < later->block_count && !found.text; i++) {
        const CopyBlock *after = &copy_blocks(later)[i];
        if (after->type != before->type ||
            (after->number != before->number && after->type != BLOCK_PAYLOAD))
            continue;
        found = data_difference(&pair, before, after);
        if (!found.text && !found.is_hidden && operation->scope & SCOPE_TARGET_HEADER)
            found = header_difference(&pair, before, after);
    }
    if (found.is_for_forwarders && !copy_keeps_operation(later, operation))
        return (Difference){0};
    return found;
}

static Step find_step(const Inquiry *inquiry)
{
    const CopyHistory *path = inquiry->path;
    Step step = {.unchanged = path->copies[inquiry->good], .first = history_last(path)};
    for (size_t i = inquiry->good + 1; i < path->count && !step.difference.text; i++) {
        step.first = path->copies[i];
        step.difference = inquiry->compare(inquiry, step.first);
        if (!step.difference.text && !step.difference.is_hidden)
            step.unchanged = step.first;
    }
    return step;
}

static const char *describe_place(const Inquiry *inquiry, const Step *step)
{
    Arena *arena = inquiry->arena;
    const CopyHop *before = &step->unchanged->hop;
    const CopyHop *after = &step->first->hop;
    const char *sender = history_sender(arena, inquiry->path, step->first);
    if (!before->to.address_size || !after->from.address_size)
        return step->first->part_sizes[COPY_PART_PREVIOUS_NODE]
                   ? arena_printf(arena, "at %s", sender)
                   : "on the way";
    if (same_link(before, after))
        return arena_printf(arena, "at %s or on its link to %s", sender,
                            endpoint_host(arena, &after->to));
    if (leads_to(before, after) || same_host(&before->from, &after->from))
        return arena_printf(arena, "at %s", sender);
    return arena_printf(arena, "on the way from %s to %s", endpoint_host(arena, &before->to),
                        sender);
}

/* `event` is as in "The covered data changed". `advice` is NULL if the finding's own will do. */
static CopyChange describe(const Inquiry *inquiry, const Step *step, const char *event,
                           const char *advice)
{
    Arena *arena = inquiry->arena;
    const CopyHistory *path = inquiry->path;
    const char *place = describe_place(inquiry, step);
    bool has_verified = inquiry->operation->status == STATUS_VERIFIED &&
                        step->unchanged == path->copies[inquiry->good];
    Reason *reason =
        reason_new(arena, "%s %s, between %s%s and %s: %s", event, place,
                   history_frame(arena, path, step->unchanged), has_verified ? " (verified)" : "",
                   history_frame(arena, path, step->first), step->difference.text);
    if (step->difference.is_for_forwarders)
        advice = "forwarders must change this block (RFC 9171 section 5.4), so have the security "
                 "source leave it out, or each hop accept the operation";
    if (advice)
        reason_advise(arena, reason, "%s.", advice);
    reason_about(reason, arena_printf(arena, "%s %s %s", event, place, step->difference.part));
    return (CopyChange){reason, step->first, BPSEC_CHANGED_ON_THE_WAY};
}

static CopyChange describe_change(const Inquiry *inquiry, const Step *step)
{
    return describe(inquiry, step, "The covered data changed",
                    "look at that node, which must pass covered data on as it is");
}

CopyChange change_behind_failure(Arena *arena, const CopyHistory *path,
                                 const CopyOperation *operation)
{
    for (size_t good = path->count - 1; good-- > 0;) {
        const CopyOperation *earlier = copy_find_operation(path->copies[good], operation);
        if (!earlier || earlier->status != STATUS_VERIFIED)
            continue;
        Inquiry inquiry = {arena, path, good, earlier, compare_failed};
        Step step = find_step(&inquiry);
        /* A sender may secure a bundle anew, and then the old copy says nothing of the new. */
        if (step.difference.text && (earlier->result == operation->result ||
                                     copy_has_travelled(path->copies[good], step.first))) {
            CopyChange change = describe_change(&inquiry, &step);
            change.reason =
                reason_breaks(arena, change.reason,
                              earlier->scope == operation->scope ? BPSEC_RULE(28) : BPSEC_RULE(44));
            return change;
        }
        break;
    }
    return (CopyChange){0};
}

/* An anonymous source, or one without a clock, may give two bundles one id (RFC 9171 §4.2.7). */
static bool has_unique_id(const BundleCopy *copy)
{
    return copy->id.creation_time && !span_is(copy_part(copy, COPY_PART_SOURCE), "dtn:none");
}

static CopyChange judge_step(const Inquiry *inquiry, const Step *step)
{
    const BundleCopy *first = step->first;
    const BundleCopy *const *good = &inquiry->path->copies[inquiry->good];
    bool has_travelled = copy_has_travelled(*good, first);
    if (copy_keeps_operation(first, inquiry->operation))
        return has_travelled ? describe_change(inquiry, step) : (CopyChange){0};
    /* If the same security source vouches for both, they are two bundles with one id; unless the
     * addresses show a relay. */
    bool may_be_two = !has_unique_id(first) || copy_find_operation(first, inquiry->operation);
    if (may_be_two && !leads_to(&good[0]->hop, &good[1]->hop))
        return (CopyChange){0};
    if (has_travelled)
        return describe(inquiry, step,
                        inquiry->operation->is_bcb ? "The bundle lost its BCB and changed"
                                                   : "The bundle lost its BIB and changed",
                        NULL);
    if (first->operation_count)
        return (CopyChange){0};
    CopyChange change =
        describe(inquiry, step, "A bundle without security took the id of a secured one", NULL);
    change.finding = BPSEC_BUNDLE_ID_REUSED;
    return change;
}

/* Returns whether the last copy can be compared at all. */
static bool inquire(const Inquiry *inquiry, CopyChange *change)
{
    Difference last = inquiry->compare(inquiry, history_last(inquiry->path));
    if (last.text) {
        Step step = find_step(inquiry);
        *change = judge_step(inquiry, &step);
    }
    return !last.is_hidden;
}

/* Whether the copy still has an operation of the good one on that block, and it has failed. */
static bool has_failure(const BundleCopy *copy, const BundleCopy *good, uint64_t number)
{
    for (size_t i = 0; copy->status == STATUS_FAILED && i < copy->operation_count; i++) {
        const CopyOperation *operation = &copy_operations(copy)[i];
        bool is_covered = number ? operation->target == number : covers_primary(operation);
        if (is_covered && operation->status == STATUS_FAILED &&
            copy_find_operation(good, operation))
            return true;
    }
    return false;
}

/* Each block is compared with the nearest copy in which a good operation covers it. */
static CopyChange change_in(Arena *arena, const CopyHistory *path, uint64_t number, bool is_payload)
{
    CopyChange change = {0};
    for (size_t good = path->count - 1; good-- > 0;) {
        const BundleCopy *copy = path->copies[good];
        const CopyBlock *payload = is_payload ? copy_find_type(copy, BLOCK_PAYLOAD) : NULL;
        uint64_t target = payload ? payload->number : number;
        bool is_primary = !target && !is_payload;
        for (size_t i = 0; i < copy->operation_count; i++) {
            const CopyOperation *operation = &copy_operations(copy)[i];
            bool is_covered = is_primary ? covers_primary(operation) : operation->target == target;
            if (!is_covered || !is_good(copy, operation))
                continue;
            Inquiry inquiry = {arena, path, good, operation,
                               is_primary ? compare_primary : compare_target};
            if (has_failure(history_last(path), copy, target) || inquire(&inquiry, &change))
                return change;
            break;
        }
    }
    return change;
}

CopyChange change_unchecked(Arena *arena, const CopyHistory *path)
{
    const BundleCopy *copy = history_last(path);
    CopyChange change = change_in(arena, path, 0, true);
    if (!change.reason)
        change = change_in(arena, path, 0, false);
    for (size_t i = 0; i < copy->block_count && !change.reason; i++) {
        const CopyBlock *block = &copy_blocks(copy)[i];
        if (block->type != BLOCK_PAYLOAD && block->type != BLOCK_BIB && block->type != BLOCK_BCB)
            change = change_in(arena, path, block->number, false);
    }
    return change;
}
