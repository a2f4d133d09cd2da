/* Follows a container from frame to frame: indexes, positions, and the first break (§4.1).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/checking.h"
#include "plugins/dare/core/verify/verify.h"

#define NUMBER "%" G_GUINT64_FORMAT

void dare_container_miss(DareContainer *container, uint64_t size)
{
    container->lacks_start |= size == 0;
    container->just_missed |= size > 0;
    container->lacks_frames = container->lacks_previous = container->lacks_count = true;
    container->position += size;
    if (container->ledger)
        container->ledger->has_loss = true;
}

static void begin_container(DareChecking *checking, const JsonValue *type)
{
    DareContainer *container = checking->source->container;
    if (container->ledger && container->ledger->roots[DARE_BY_INDEX])
        dare_report(checking, DARE_NEW_CONTAINER, type->raw, NULL);
    dare_container_end(container);
    if (type && !dare_container_type_named(json_string(type), &container->type))
        dare_report(checking, DARE_BAD_CONTAINER_TYPE, type->raw, NULL);
}

static const Reason *describe_gap(const DareChecking *checking, uint64_t expected, uint64_t index)
{
    Arena *arena = checking->scratch;
    if (index < expected)
        return reason_new(arena,
                          "Frame " NUMBER " stands where frame " NUMBER
                          " should, so frames were repeated or reordered",
                          index, expected);
    if (index == expected + 1)
        return reason_new(arena, "Frame " NUMBER " is missing before this one", expected);
    return reason_new(arena, "Frames " NUMBER " to " NUMBER " are missing before this one",
                      expected, index - 1);
}

static const Reason lacks_start = REASON("The capture lacks the start of this container");

/* Index is optional (§6.1.3). Only frame 0 names the container's type. */
static uint64_t count_index(DareChecking *checking, const JsonValue *type)
{
    DareContainer *container = checking->source->container;
    if (!checking->envelope.is_whole)
        return container->next_index;
    if (type) {
        begin_container(checking, type);
        return 0;
    }
    if (!container->lacks_count)
        return container->next_index;
    if (!container->ledger && !container->first_break)
        dare_report(checking, DARE_BYTES_MISSED, SPAN_NONE, &lacks_start);
    container->guesses_index = container->is_displaced = true;
    return container->next_index + 1;
}

static uint64_t follow_index(DareChecking *checking)
{
    static const Reason no_number = REASON("The frame's Index is not a number");
    DareContainer *container = checking->source->container;
    const JsonValue *member = dare_find(&checking->envelope, DARE_INDEX);
    uint64_t index = container->next_index;
    const JsonValue *type = dare_find(&checking->envelope, DARE_CONTAINER_TYPE);
    if (!json_uint(member, &index)) {
        if (member && checking->envelope.is_whole)
            dare_report(checking, DARE_MALFORMED, member->raw, &no_number);
        return count_index(checking, type);
    }
    bool lacks_count = container->lacks_count || container->guesses_index;
    if (index == 0 && (type || !container->ledger))
        begin_container(checking, type);
    uint64_t expected = container->next_index;
    if (index > expected && lacks_count) {
        if (!container->ledger && !container->first_break)
            dare_report(checking, DARE_BYTES_MISSED, member->raw, &lacks_start);
    } else if (index != expected) {
        dare_report(checking, DARE_INDEX_GAP, member->raw, describe_gap(checking, expected, index));
        container->is_displaced = true;
    }
    return index;
}

/* Nothing marks a container's end, so only a later frame can show that the message is inside it. */
void dare_container_pass_message(DareChecking *checking)
{
    DareContainer *container = checking->source->container;
    if (!container->ledger)
        return;
    if (!container->stray && !container->just_missed) {
        DareEntry *entry = dare_memory_entry(checking);
        entry->index = container->next_index;
        entry->position = container->position;
        entry->packet = checking->source->packet;
        container->stray = entry;
        dare_report(checking, DARE_NEW_CONTAINER, checking->envelope.bytes, NULL);
    }
    container->position += checking->envelope.bytes.size;
}

static void report_splice(DareChecking *checking)
{
    static const Reason spliced = REASON(
        "A message was put between this frame and the one before, and is no part of the container");
    DareContainer *container = checking->source->container;
    dare_report(checking, DARE_MALFORMED, checking->envelope.forward_length.raw, &spliced);
    if (!container->first_break)
        container->first_break = container->stray;
    container->is_displaced = true;
}

/* What follows missed bytes may be the end of a frame, and only look like the start of one. */
static bool counts_as_frame(const DareChecking *checking)
{
    const DareEnvelope *envelope = &checking->envelope;
    if (envelope->unit != DARE_UNIT_FRAME)
        return false;
    return envelope->is_whole || !checking->source->container->just_missed ||
           dare_find(envelope, DARE_INDEX);
}

void dare_container_enter(DareChecking *checking)
{
    DareContainer *container = checking->source->container;
    bool is_frame = counts_as_frame(checking);
    uint64_t index = is_frame ? follow_index(checking) : container->next_index;
    DareEntry *entry = checking->entry = dare_memory_entry(checking);
    entry->index = index;
    /* A frame that the capture cut or missed may have begun a new container. */
    if (is_frame && container->stray && checking->envelope.is_whole &&
        !finding_in(checking->result->findings, DARE_BYTES_MISSED))
        report_splice(checking);
    entry->position = container->position;
    entry->packet = checking->source->packet;
    entry->time_ns = checking->source->time_ns;
    entry->is_displaced = container->is_displaced || container->lacks_start;
    entry->is_unreadable = !checking->envelope.is_whole;
    checking->expected_index = container->next_index;
    checking->result->entry = entry;
    checking->result->has_position = !container->lacks_start;
    if (!is_frame)
        return;
    container->stray = NULL;
    if (!container->ledger)
        container->ledger = dare_memory_ledger(checking);
    checking->result->ledger = container->ledger;
    dare_ledger_add(container->ledger, entry);
    container->next_index = entry->index + 1;
    if (checking->envelope.is_whole)
        dare_check_references(checking);
}

static bool has_signed(const DareResult *result, const Key *key)
{
    for (const DareCheck *check = result->checks; check < result->checks + result->check_count;
         check++)
        if (check->kind == CHECK_SIGNATURE && check->verdict.status == STATUS_VERIFIED &&
            check->verdict.key == key)
            return true;
    return false;
}

/* A key that does not decrypt, or a signature that may be someone else's, says nothing against the
 * record. */
static bool blames_record(const DareResult *result, const DareCheck *failure)
{
    if (failure->kind == CHECK_SIGNATURE)
        return !failure->is_guess && !has_signed(result, failure->verdict.key);
    return (failure->kind != CHECK_DECRYPT && failure->kind != CHECK_MAC) || result->master;
}
static bool breaks_trust(const DareChecking *checking)
{
    const DareResult *result = checking->result;
    for (size_t i = 0; i < result->check_count; i++) {
        const DareCheck *check = &result->checks[i];
        if (check->verdict.status == STATUS_FAILED && blames_record(result, check))
            return true;
    }
    /* What capture loss explains has none of these findings. */
    const Finding *findings = result->findings;
    return checking->evades_digest || finding_in(findings, DARE_INDEX_GAP) ||
           finding_in(findings, DARE_MALFORMED) || finding_in(findings, DARE_TRUNCATED) ||
           (!checking->envelope.is_whole && finding_in(findings, DARE_OVER_LIMIT));
}

void dare_container_leave(DareChecking *checking)
{
    DareContainer *container = checking->source->container;
    container->position += checking->envelope.bytes.size;
    container->lacks_previous = !checking->envelope.is_whole;
    container->lacks_frames |= container->lacks_previous;
    if (container->ledger && container->lacks_previous && checking->source->is_snapped)
        container->ledger->has_loss = true;
    /* Between its two lengths, even an unreadable frame is just one. */
    container->lacks_count =
        container->lacks_previous &&
        (container->lacks_count || !checking->envelope.reverse_length.raw.data);
    if (!container->first_break && breaks_trust(checking))
        container->first_break = checking->entry;
    checking->result->first_break = container->first_break;
}

/* ExchangePosition is a byte offset in the draft, and a frame's index in the later reference. */
DareEntry *dare_container_exchange_frame(DareChecking *checking, uint64_t *reference)
{
    static const Reason no_exchange = REASON(
        "The exchange position points at a frame without a key exchange", .rule = DARE_RULE(35));
    const DareContainer *container = checking->source->container;
    const JsonValue *member = dare_find(&checking->envelope, DARE_EXCHANGE_POSITION);
    if (!json_uint(member, reference) || *reference == 0)
        return dare_ledger_find(container->ledger, DARE_BY_INDEX, 0);
    DareEntry *numbered = dare_ledger_find(container->ledger, DARE_BY_INDEX, *reference);
    DareEntry *placed = dare_ledger_find(container->ledger, DARE_BY_POSITION, *reference);
    if (placed && placed->is_displaced)
        placed = NULL;
    bool counts_frames = checking->envelope.layers[DARE_LAYER_SEQUENCE];
    if (counts_frames && numbered)
        placed = numbered;
    bool may_be_forgotten = !placed && *reference < container->ledger->forgotten_below;
    bool is_reliable =
        !checking->entry->is_displaced && !container->lacks_frames && !may_be_forgotten;
    if (!placed && is_reliable)
        placed = numbered;
    if ((!placed || placed == checking->entry) && is_reliable)
        dare_report(checking, DARE_BAD_EXCHANGE_POSITION, member->raw, NULL);
    else if (is_reliable && placed->index && !placed->has_recipients)
        dare_report(checking, DARE_BAD_EXCHANGE_POSITION, member->raw, &no_exchange);
    return placed;
}
