/* Puts the difference between two copies into words. Only bytes that were on the wire are quoted.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/copy_difference.h"

#include <inttypes.h>

#include "base/cbor.h"
#include "base/text.h"

#define MOST_QUOTED_BYTES 8

static const char *eid_quoted(Arena *arena, const Eid *eid)
{
    return reason_quote(arena, span_text(eid_text(arena, eid)));
}

static const char *read_previous_node(Arena *arena, Reader *reader)
{
    Eid node = eid_read(reader);
    return reader->failed ? NULL : eid_quoted(arena, &node);
}

static const char *read_age(Arena *arena, Reader *reader)
{
    return arena_printf(arena, "%" PRIu64 " ms", cbor_read_uint(reader).value);
}

static const char *read_hop_count(Arena *arena, Reader *reader)
{
    CborList list = cbor_enter(reader, CBOR_ARRAY);
    uint64_t limit = cbor_read_uint(reader).value;
    uint64_t count = cbor_read_uint(reader).value;
    cbor_leave(reader, list);
    return arena_printf(arena, "%" PRIu64 " of %" PRIu64, count, limit);
}

typedef struct {
    uint64_t type;
    const char *name;
    /* Only the blocks that forwarders must change have this. */
    const char *(*read_value)(Arena *arena, Reader *reader);
} BlockKind;

static const BlockKind *kind_of(const CopyBlock *block)
{
    static const BlockKind kinds[] = {
        {BLOCK_PAYLOAD, "the payload", NULL},
        {BLOCK_PREVIOUS_NODE, "the Previous Node block", read_previous_node},
        {BLOCK_AGE, "the Bundle Age block", read_age},
        {BLOCK_HOP_COUNT, "the Hop Count block", read_hop_count},
        {BLOCK_BIB, "the BIB", NULL},
        {BLOCK_BCB, "the BCB", NULL},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++)
        if (kinds[i].type == block->type)
            return &kinds[i];
    return NULL;
}

/* It has no text yet. */
static Difference difference_in(Arena *arena, const CopyBlock *block)
{
    const BlockKind *kind = kind_of(block);
    if (!kind)
        return (Difference){.part = arena_printf(arena, "block %" PRIu64 " (type %" PRIu64 ")",
                                                 block->number, block->type)};
    return (Difference){
        .part = arena_printf(arena, "%s (block %" PRIu64 ")", kind->name, block->number),
        .is_for_forwarders = kind->read_value != NULL};
}

static const char *went(Arena *arena, const char *what, const char *before, const char *after)
{
    return arena_printf(arena, "%s went from %s to %s", what, before, after);
}

static const char *flags_text(Arena *arena, uint64_t flags)
{
    return arena_printf(arena, "0x%" PRIx64, flags);
}

static const char *describe_bytes(Arena *arena, const char *part, Span before, Span after)
{
    size_t first = 0;
    size_t last = 0;
    size_t count = 0;
    size_t shared = MIN(before.size, after.size);
    for (size_t i = 0; i < shared; i++) {
        if (before.data[i] == after.data[i])
            continue;
        first = count++ ? first : i;
        last = i;
    }
    if (before.size != after.size)
        return arena_printf(arena, "%s went from %zu to %zu bytes, and differs from offset %zu",
                            part, before.size, after.size, count ? first : shared);
    size_t quoted = last - first < MOST_QUOTED_BYTES ? last - first + 1 : 1;
    const char *what = NULL;
    if (count == 1)
        what = arena_printf(arena, "the byte at offset %zu of %s", first, part);
    else if (quoted > 1)
        what = arena_printf(arena, "the bytes at offsets %zu to %zu of %s", first, last, part);
    else
        what = arena_printf(arena, "%zu bytes differ at offsets %zu to %zu of %s, and the first",
                            count, first, last, part);
    return arena_printf(arena, "%s went from 0x%s to 0x%s", what,
                        hex_encode(arena, span_head(span_from(before, first), quoted)),
                        hex_encode(arena, span_head(span_from(after, first), quoted)));
}

static const char *describe_fields(Arena *arena, const BundlePrimary *before,
                                   const BundlePrimary *after)
{
    if (!eid_equal(&before->destination, &after->destination))
        return went(arena, "the primary block's destination",
                    eid_quoted(arena, &before->destination),
                    eid_quoted(arena, &after->destination));
    if (!eid_equal(&before->report_to, &after->report_to))
        return went(arena, "the primary block's report-to", eid_quoted(arena, &before->report_to),
                    eid_quoted(arena, &after->report_to));
    if (before->flags != after->flags)
        return went(arena, "the primary block's flags", flags_text(arena, before->flags),
                    flags_text(arena, after->flags));
    if (before->lifetime != after->lifetime)
        return arena_printf(
            arena, "the primary block's lifetime went from %" PRIu64 " ms to %" PRIu64 " ms",
            before->lifetime, after->lifetime);
    if (before->total_length != after->total_length)
        return arena_printf(arena,
                            "the primary block's total length went from %" PRIu64 " to %" PRIu64,
                            before->total_length, after->total_length);
    return NULL;
}

static const char *describe_encoding(Arena *arena, const char *part, const BundlePrimary *before,
                                     const BundlePrimary *after)
{
    static const char *const crc_names[] = {"none", "CRC-16", "CRC-32C"};
    if (before->crc_type != after->crc_type &&
        MAX(before->crc_type, after->crc_type) < G_N_ELEMENTS(crc_names))
        return went(arena, "the primary block's CRC type", crc_names[before->crc_type],
                    crc_names[after->crc_type]);
    if (before->destination.ipn_elements != after->destination.ipn_elements ||
        before->source.ipn_elements != after->source.ipn_elements ||
        before->report_to.ipn_elements != after->report_to.ipn_elements)
        return "an endpoint of the primary block has another ipn shape";
    if (span_equal(before->raw, after->raw))
        return NULL;
    return describe_bytes(arena, part, before->raw, after->raw);
}

Difference primary_difference(const CopyPair *pair, bool counts_encoding)
{
    Difference difference = {.part = "the primary block"};
    if (span_equal(copy_part(pair->before, COPY_PART_START),
                   copy_part(pair->after, COPY_PART_START)))
        return difference;
    BundlePrimary before = copy_primary(pair->arena, pair->before);
    BundlePrimary after = copy_primary(pair->arena, pair->after);
    difference.text = describe_fields(pair->arena, &before, &after);
    if (!difference.text && counts_encoding)
        difference.text = describe_encoding(pair->arena, difference.part, &before, &after);
    return difference;
}

Difference header_difference(const CopyPair *pair, const CopyBlock *before, const CopyBlock *after)
{
    if (before->type == after->type && before->number == after->number &&
        before->flags == after->flags)
        return (Difference){0};
    Arena *arena = pair->arena;
    const char *part = difference_in(arena, before).part;
    const char *text = NULL;
    if (before->type != after->type)
        text = arena_printf(arena, "%s got the type %" PRIu64, part, after->type);
    else if (before->number != after->number)
        text = arena_printf(arena, "%s got the number %" PRIu64, part, after->number);
    else
        text = went(arena, arena_printf(arena, "the flags of %s", part),
                    flags_text(arena, before->flags), flags_text(arena, after->flags));
    return (Difference){.text = text, .part = part};
}

Difference removal_of(const CopyPair *pair, const CopyBlock *before)
{
    Difference difference = difference_in(pair->arena, before);
    difference.text = arena_printf(pair->arena, "%s was removed", difference.part);
    difference.is_for_forwarders = before->type == BLOCK_PREVIOUS_NODE;
    return difference;
}

const CopyOperation *copy_find_operation(const BundleCopy *copy, const CopyOperation *like)
{
    const CopyOperation *found = NULL;
    for (size_t i = 0; i < copy->operation_count; i++) {
        const CopyOperation *operation = &copy_operations(copy)[i];
        if (operation->target == like->target && operation->is_bcb == like->is_bcb &&
            operation->source == like->source && (!found || operation->result == like->result))
            found = operation;
    }
    return found;
}

bool copy_keeps_operation(const BundleCopy *copy, const CopyOperation *operation)
{
    const CopyOperation *found = copy_find_operation(copy, operation);
    return found && found->result == operation->result;
}

static bool has_same_encryption(const CopyPair *pair, const CopyBlock *block)
{
    for (size_t i = 0; i < pair->before->operation_count; i++) {
        const CopyOperation *operation = &copy_operations(pair->before)[i];
        if (operation->is_bcb && operation->target == block->number)
            return copy_keeps_operation(pair->after, operation);
    }
    return false;
}

/* SPAN_NONE if it was not kept. */
static Span wire_data(Arena *arena, const CopyPair *pair, const BundleCopy *copy,
                      const CopyBlock *block)
{
    if (!block->data.size)
        return SPAN_EMPTY;
    return pair->keeper->bytes_of(pair->keeper->context, arena, copy, block->data);
}

/* NULL if the block has no value that we know, or is malformed. */
static const char *value_of(Arena *arena, const CopyBlock *block, Span data)
{
    const BlockKind *kind = kind_of(block);
    if (!kind || !kind->read_value || block->state != CONTENT_CLEAR)
        return NULL;
    Reader reader = reader_on(data);
    const char *value = kind->read_value(arena, &reader);
    return reader.failed ? NULL : value;
}

static const char *describe_data(Arena *arena, const CopyBlock *block, const char *part,
                                 Span before, Span after)
{
    const char *old_value = value_of(arena, block, before);
    const char *new_value = value_of(arena, block, after);
    if (old_value && new_value && strcmp(old_value, new_value) != 0)
        return went(arena, part, old_value, new_value);
    if (block->state != CONTENT_CLEAR)
        part = arena_printf(arena, "the ciphertext of %s", part);
    return describe_bytes(arena, part, before, after);
}

Difference data_difference(const CopyPair *pair, const CopyBlock *before, const CopyBlock *after)
{
    Arena *arena = pair->arena;
    bool has_like_hashes = (before->state == CONTENT_SEALED) == (after->state == CONTENT_SEALED);
    if (has_like_hashes && span_equal(SPAN_OF(before->hash), SPAN_OF(after->hash)))
        return (Difference){0};
    bool is_clear = before->state == CONTENT_CLEAR && after->state == CONTENT_CLEAR;
    bool is_sealed = before->state == CONTENT_SEALED || after->state == CONTENT_SEALED;
    bool has_like_bytes = is_clear || has_same_encryption(pair, before);
    if (is_sealed && !has_like_bytes)
        return (Difference){.is_hidden = true};

    Difference difference = difference_in(arena, before);
    g_autoptr(Arena) scratch = arena_new();
    Span old_data = has_like_bytes ? wire_data(scratch, pair, pair->before, before) : SPAN_NONE;
    Span new_data = old_data.data ? wire_data(scratch, pair, pair->after, after) : SPAN_NONE;
    if (new_data.data) {
        if (!span_equal(old_data, new_data))
            difference.text = describe_data(arena, before, difference.part, old_data, new_data);
    } else if (!has_like_bytes) {
        difference.text = arena_printf(arena, "%s has another plaintext", difference.part);
    } else if (before->data.size != after->data.size) {
        difference.text = arena_printf(arena, "%s went from %u to %u bytes", difference.part,
                                       before->data.size, after->data.size);
    } else if (has_like_hashes) {
        difference.text = arena_printf(arena, "%s has other bytes", difference.part);
    } else {
        difference.is_hidden = true;
    }
    return difference;
}
