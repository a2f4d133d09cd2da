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

static bool has_block(const BundleCopy *copy, const CopyBlock *like)
{
    const CopyBlock *block = copy_find_block(copy, like->number);
    return block && block->type == like->type;
}

/* What a block of `copy` is in `other`, where that gives it another number; or NULL. */
static const CopyBlock *find_renumbered(const BundleCopy *copy, const CopyBlock *block,
                                        const BundleCopy *other)
{
    if (has_block(other, block))
        return NULL;
    const CopyBlock *found = NULL;
    for (size_t i = 0; i < other->block_count; i++) {
        const CopyBlock *next = &copy_blocks(other)[i];
        if (next->type == block->type && !has_block(copy, next) &&
            (!found || span_equal(SPAN_OF(next->hash), SPAN_OF(block->hash))))
            found = next;
    }
    return found;
}

/* An acceptor may remove the target too. Any block that could be taken for it is compared. */
static Difference compare_target(const Inquiry *inquiry, const BundleCopy *later)
{
    const CopyOperation *operation = inquiry->operation;
    CopyPair pair = pair_with(inquiry, later);
    const CopyBlock *before = copy_find_block(pair.before, operation->target);
    const CopyBlock *renumbered = before ? find_renumbered(pair.before, before, later) : NULL;
    Difference found = {.is_hidden = true};
    if (renumbered)
        found = data_difference(&pair, before, renumbered);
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

/* The operation of `copy` that stands in for one that it has lost; or NULL. */
static const CopyOperation *find_replacement(const BundleCopy *copy, const CopyOperation *lost)
{
    const CopyOperation *found = copy_find_operation(copy, lost);
    for (size_t i = 0; !found && i < copy->operation_count; i++) {
        const CopyOperation *operation = &copy_operations(copy)[i];
        if (lost->target ? operation->target == lost->target : covers_primary(operation))
            found = operation;
    }
    return found;
}

/* Whether the blocks that forwarders update show that one has (RFC 9171 §5.4). */
static bool was_forwarded(const BundleCopy *good, const BundleCopy *later)
{
    if (copy_is_relayed(later) && !span_equal(copy_part(good, COPY_PART_PREVIOUS_NODE),
                                              copy_part(later, COPY_PART_PREVIOUS_NODE)))
        return true;
    /* A source's own bundles differ in age too. */
    if (same_host(&good->hop.from, &later->hop.from))
        return false;
    return (copies_both_have(good, later, BLOCK_HOP_COUNT) && later->count > good->count) ||
           (copies_both_have(good, later, BLOCK_AGE) && later->age > good->age);
}

/* Whether `later` was made from the good copy, and is no other bundle with the same id. */
static bool is_same_bundle(const Inquiry *inquiry, const BundleCopy *later)
{
    const BundleCopy *const *good = &inquiry->path->copies[inquiry->good];
    const CopyOperation *lost = inquiry->operation;
    bool has_unique_id = copy_has_unique_id(later);
    if (leads_to(&good[0]->hop, &good[1]->hop) ||
        (has_unique_id && !copy_find_operation(later, lost)))
        return true;
    if (copy_is_anonymous(later))
        return false;
    const CopyOperation *replacement = find_replacement(later, lost);
    if (replacement && replacement->status == STATUS_VERIFIED && lost->status == STATUS_VERIFIED &&
        replacement->key != lost->key && !same_host(&good[0]->hop.from, &later->hop.from))
        return true;
    /* A source without a clock that secures both may have started again. */
    bool is_vouched_for =
        replacement && replacement->source == lost->source && replacement->key == lost->key;
    return (has_unique_id || !is_vouched_for) && was_forwarded(good[0], later);
}

static CopyChange judge_step(const Inquiry *inquiry, const Step *step)
{
    const BundleCopy *first = step->first;
    bool has_travelled = copy_has_travelled(inquiry->path->copies[inquiry->good], first);
    if (copy_keeps_operation(first, inquiry->operation))
        return has_travelled ? describe_change(inquiry, step) : (CopyChange){0};
    if (has_travelled && is_same_bundle(inquiry, first))
        return describe(inquiry, step,
                        inquiry->operation->is_bcb ? "The bundle lost its BCB and changed"
                                                   : "The bundle lost its BIB and changed",
                        NULL);
    if (find_replacement(first, inquiry->operation) ||
        !(has_travelled || copy_has_unique_id(first)))
        return (CopyChange){0};
    CopyChange change = describe(inquiry, step,
                                 first->operation_count
                                     ? "A bundle with other security took the id of a secured one"
                                     : "A bundle without security took the id of a secured one",
                                 NULL);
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

/* The number that a block of `last` has in an earlier copy. */
static uint64_t number_in(const BundleCopy *earlier, const BundleCopy *last, const CopyBlock *block)
{
    const CopyBlock *before = block->type == BLOCK_PAYLOAD ? copy_find_type(earlier, BLOCK_PAYLOAD)
                                                           : find_renumbered(last, block, earlier);
    return before ? before->number : block->number;
}

/* Each block is compared with the nearest copy in which a good operation covers it. `block` is the
 * last copy's, and NULL for its primary block. */
static CopyChange change_in(Arena *arena, const CopyHistory *path, const CopyBlock *block)
{
    CopyChange change = {0};
    for (size_t good = path->count - 1; good-- > 0;) {
        const BundleCopy *copy = path->copies[good];
        uint64_t target = block ? number_in(copy, history_last(path), block) : 0;
        bool is_primary = !block;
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
    CopyChange change = change_in(arena, path, &(CopyBlock){.type = BLOCK_PAYLOAD});
    if (!change.reason)
        change = change_in(arena, path, NULL);
    for (size_t i = 0; i < copy->block_count && !change.reason; i++) {
        const CopyBlock *block = &copy_blocks(copy)[i];
        if (block->type != BLOCK_PAYLOAD && block->type != BLOCK_BIB && block->type != BLOCK_BCB)
            change = change_in(arena, path, block);
    }
    return change;
}
