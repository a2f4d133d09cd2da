/* Puts fragments back together.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/fragments.h"

#include <inttypes.h>

#include "base/reassembly.h"
#include "crypto/hash.h"
#include "plugins/bpsec/core/wire/datagram_layers.h"

#define MOST_HOPS 16

/* The start of a SHA-256 digest. */
typedef struct {
    uint8_t bytes[16];
} Fingerprint;

/* The fragments of one bundle on one hop. */
typedef struct Group {
    char *name; /* of the bundle, with its size */
    char *title;
    char *source;
    struct Group *next_hop;
    GList age;
    uint64_t receiver;
    uint64_t total_length;

    ReassemblyBuffer *payload;
    Pieces *pieces;
    GBytes *first;        /* the fragment at offset 0, without its payload's data */
    Fingerprint primary;  /* of what all fragments' primary blocks share */
    GHashTable *blocks;   /* the Fingerprint of each block that must not change, by its number */
    GArray *fingerprints; /* of each fragment */
    GArray *frames;
    Origin last; /* of the last fragment */
    size_t size;

    uint32_t bad_crc_frame; /* of the first fragment with `has_bad_crc`; or 0 */
    bool is_secured;
    bool verify_alone;
    bool fails_demand;
    bool lacks_bcb;
    bool is_wanted; /* whole, even if it has no security block */
    bool has_conflict;
    bool blocks_differ;
    bool is_rejoined;   /* originals have taken the place of their pieces */
    bool pieces_differ; /* `blocks_differ` before that */
} Group;

struct Fragments {
    GHashTable *groups; /* the first hop's, by name */
    GQueue by_age;
    GHashTable *completed; /* a set: the Fingerprint of each fragment that became part of a whole */
    size_t count;
    size_t size;
    size_t most_fragments;
    size_t most_bytes;
};

static Fingerprint fingerprint_of(Span first, Span second)
{
    Digest digest = hash_of(HASH_SHA256, first, second);
    Fingerprint fingerprint;
    memcpy(fingerprint.bytes, digest.bytes, sizeof fingerprint.bytes);
    return fingerprint;
}

static unsigned hash_fingerprint(const void *fingerprint)
{
    unsigned hash = 0;
    memcpy(&hash, fingerprint, sizeof hash);
    return hash;
}

static gboolean same_fingerprint(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(Fingerprint)) == 0;
}

Fragments *fragments_new(size_t most_fragments, size_t most_bytes)
{
    Fragments *fragments = g_new(Fragments, 1);
    *fragments = (Fragments){
        .groups = g_hash_table_new(g_str_hash, g_str_equal),
        .completed = g_hash_table_new_full(hash_fingerprint, same_fingerprint, g_free, NULL),
        .most_fragments = most_fragments,
        .most_bytes = most_bytes};
    return fragments;
}

static void unlink_hop(Fragments *fragments, const Group *group)
{
    Group *hop = g_hash_table_lookup(fragments->groups, group->name);
    if (hop == group) {
        g_hash_table_remove(fragments->groups, group->name);
        if (group->next_hop)
            g_hash_table_insert(fragments->groups, group->next_hop->name, group->next_hop);
        return;
    }
    while (hop->next_hop != group)
        hop = hop->next_hop;
    hop->next_hop = group->next_hop;
}

static void forget(Fragments *fragments, Group *group)
{
    fragments->count -= group->frames->len;
    fragments->size -= group->size;
    g_queue_unlink(&fragments->by_age, &group->age);
    unlink_hop(fragments, group);
    g_free(group->name);
    g_free(group->title);
    g_free(group->source);
    reassembly_free(group->payload);
    pieces_free(group->pieces);
    g_bytes_unref(group->first);
    g_hash_table_unref(group->blocks);
    g_array_unref(group->fingerprints);
    g_array_unref(group->frames);
    g_free(group);
}

void fragments_free(Fragments *fragments)
{
    while (fragments->by_age.head)
        forget(fragments, fragments->by_age.head->data);
    g_hash_table_unref(fragments->groups);
    g_hash_table_unref(fragments->completed);
    g_free(fragments);
}

static Fingerprint fingerprint_primary(Arena *arena, const BundlePrimary *primary)
{
    return fingerprint_of(
        span_text(arena_printf(arena, "%" PRIu64 " %" PRIu64 " %s %s", primary->flags,
                               primary->lifetime, eid_text(arena, &primary->destination),
                               eid_text(arena, &primary->report_to))),
        SPAN_NONE);
}

static Group *new_group(Fragments *fragments, Arena *arena, const char *name,
                        const Fragment *fragment)
{
    const BundlePrimary *primary = &fragment->bundle->primary;
    Group *group = g_new(Group, 1);
    *group = (Group){.name = g_strdup(name),
                     .title = g_strdup(bundle_name(arena, primary)),
                     .source = g_strdup(eid_text(arena, &primary->source)),
                     .age = {.data = group},
                     .receiver = fragment->receiver,
                     .total_length = primary->total_length,
                     .payload = reassembly_new(),
                     .pieces = pieces_new(primary->total_length),
                     .primary = fingerprint_primary(arena, primary),
                     .blocks = g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, g_free),
                     .fingerprints = g_array_new(false, false, sizeof(Fingerprint)),
                     .frames = g_array_new(false, false, sizeof(uint32_t))};
    g_queue_push_tail_link(&fragments->by_age, &group->age);
    return group;
}

/* One node may take fragments in on several addresses, so a fragment also joins another receiver's
 * if they lack its bytes. A relay's copies are of bytes that are there already. */
static Group *group_of(Fragments *fragments, Arena *arena, const Fragment *fragment, size_t size)
{
    const BundlePrimary *primary = &fragment->bundle->primary;
    const char *name =
        arena_printf(arena, "%" PRIu64 " %s", primary->total_length, bundle_name(arena, primary));
    Group *lacking = NULL;
    Group *last = NULL;
    unsigned hops = 0;
    for (Group *hop = g_hash_table_lookup(fragments->groups, name); hop; hop = hop->next_hop) {
        if (hop->receiver == fragment->receiver)
            return hop;
        if (!lacking && !reassembly_overlaps(hop->payload, primary->fragment_offset, size))
            lacking = hop;
        last = hop;
        hops++;
    }
    if (lacking || hops == MOST_HOPS)
        return lacking ? lacking : last;
    Group *group = new_group(fragments, arena, name, fragment);
    if (last)
        last->next_hop = group;
    else
        g_hash_table_insert(fragments->groups, group->name, group);
    return group;
}

static bool changes_on_the_way(const BundleBlock *block)
{
    return block->type == BLOCK_PREVIOUS_NODE || block->type == BLOCK_AGE ||
           block->type == BLOCK_HOP_COUNT;
}

static Fingerprint fingerprint_block(Arena *arena, const BundleBlock *block)
{
    return fingerprint_of(span_text(arena_printf(arena, "%" PRIu64 " %" PRIu64 " %" PRIu64 " ",
                                                 block->type, block->number, block->flags)),
                          block->data);
}

static void compare_block(Group *group, const BundleBlock *block, const Fingerprint *fingerprint)
{
    const Fingerprint *known = g_hash_table_lookup(group->blocks, &block->number);
    if (known)
        group->blocks_differ |= !same_fingerprint(known, fingerprint);
    else
        g_hash_table_insert(group->blocks, g_memdup2(&block->number, sizeof block->number),
                            g_memdup2(fingerprint, sizeof *fingerprint));
}

/* Only the first fragment's blocks are checked, so the copies in others must agree with them.
 * Returns the fingerprint of the whole fragment. */
static Fingerprint compare_blocks(Group *group, Arena *arena, const Bundle *fragment)
{
    Fingerprint primary = fingerprint_primary(arena, &fragment->primary);
    group->has_conflict |= !same_fingerprint(&primary, &group->primary);
    Writer fingerprints = writer_on(arena);
    for (size_t i = 0; i < fragment->count; i++) {
        const BundleBlock *block = &fragment->blocks[i];
        if (changes_on_the_way(block))
            continue;
        Fingerprint fingerprint = fingerprint_block(arena, block);
        writer_put(&fingerprints, SPAN_OF(fingerprint.bytes));
        if (block->type != BLOCK_PAYLOAD &&
            (block_is_security(block) || fragment->primary.fragment_offset == 0))
            compare_block(group, block, &fingerprint);
    }
    return fingerprint_of(fragment->primary.raw, writer_span(&fingerprints));
}

/* The extension blocks come from the first fragment; the others carry only some of them. */
static void rebuild(Arena *arena, const Group *group, Span payload, FragmentResult *result)
{
    Bundle first;
    if (!bundle_read(arena,
                     span(g_bytes_get_data(group->first, NULL), g_bytes_get_size(group->first)),
                     &first))
        return;
    first.primary.raw = SPAN_NONE;
    first.primary.flags &= ~(uint64_t)BUNDLE_FLAG_FRAGMENT;
    result->contents = bundle_with_payload(arena, &first, payload);
    if (bundle_has_security(&first) || group->fails_demand || group->is_wanted)
        result->whole = result->contents;
}

/* Leaves the group as if the originals that were cut had not come yet. False if there are none. */
static bool rejoin(Arena *arena, Group *group, Span payload, FragmentResult *result)
{
    ReassemblyBuffer *rest = reassembly_new();
    result->originals = pieces_rejoin(group->pieces, arena, payload, rest);
    if (!result->originals.data) {
        reassembly_free(rest);
        return false;
    }
    reassembly_free(group->payload);
    group->payload = rest;
    if (!reassembly_front_size(rest))
        g_clear_pointer(&group->first, g_bytes_unref);
    g_hash_table_remove_all(group->blocks);
    group->pieces_differ = group->blocks_differ;
    group->blocks_differ = group->has_conflict = false;
    group->fails_demand = pieces_find_unmet(group->pieces) != NULL;
    group->is_rejoined = true;
    return true;
}

/* The originals all come in the frame of the last piece. */
static void list_frames(Arena *arena, const Group *group, FragmentResult *result)
{
    uint32_t *frames = ARENA_ARRAY(arena, uint32_t, group->frames->len);
    for (unsigned i = 0; i < group->frames->len; i++) {
        uint32_t frame = g_array_index(group->frames, uint32_t, i);
        if (!group->is_rejoined || i == 0 || frame != frames[result->frame_count - 1])
            frames[result->frame_count++] = frame;
    }
    result->frames = frames;
}

static void complete(Fragments *fragments, Arena *arena, Group *group, const Fragment *last,
                     FragmentResult *result)
{
    Span payload = reassembly_front(group->payload, arena);
    bool has_conflict = group->has_conflict || reassembly_has_conflict(group->payload);
    list_frames(arena, group, result);
    if (group->is_rejoined || !rejoin(arena, group, payload, result))
        rebuild(arena, group, payload, result);
    if (has_conflict && (result->whole.data || result->originals.data))
        finding_add(arena, &result->findings, BPSEC_FRAGMENT_CONFLICT, NO_PLACE, NULL);
    if (group->bad_crc_frame && (group->is_secured || group->verify_alone))
        finding_add(arena, &result->findings, BPSEC_BAD_CRC, NO_PLACE,
                    reason_new(arena,
                               "The fragment in frame %u fails a CRC, so a receiver deletes it",
                               group->bad_crc_frame));
    if (result->originals.data) {
        /* So that they find this group. */
        group->receiver = last->receiver;
        return;
    }
    result->lacks_bcb = group->lacks_bcb;
    result->any_alone = group->verify_alone;
    result->all_alone = pieces_all_verify_alone(group->pieces);
    result->unmet = pieces_find_unmet(group->pieces);
    result->blocks_differ = group->blocks_differ || (group->pieces_differ && !group->verify_alone);
    if (!result->unverified_frame)
        result->unverified_frame = pieces_find_unverified(group->pieces);
    if (!result->whole.data && group->is_secured && !group->verify_alone)
        result->unchecked = reason_about(
            reason_new(
                arena,
                "Only later fragments of %s have security blocks, and they do not verify alone",
                group->title),
            arena_string(arena, span_text(group->source)));
    for (unsigned i = 0; i < group->fingerprints->len; i++)
        g_hash_table_add(
            fragments->completed,
            g_memdup2(&g_array_index(group->fingerprints, Fingerprint, i), sizeof(Fingerprint)));
    forget(fragments, group);
}

/* Whether the group holds bytes that may be protected, and have not been checked elsewhere. Only
 * the first fragment must show the security blocks. */
static bool matters(const Fragments *fragments, const Group *group)
{
    if (group->first && !group->is_secured && !group->verify_alone && !group->fails_demand &&
        !group->is_wanted)
        return false;
    for (unsigned i = 0; i < group->fingerprints->len; i++)
        if (!g_hash_table_contains(fragments->completed,
                                   &g_array_index(group->fingerprints, Fingerprint, i)))
            return true;
    return false;
}

static const Reason *describe(Arena *arena, const Group *group)
{
    return reason_about(
        reason_new(arena, "Fragments are missing from %s: payload %s", group->title,
                   reassembly_describe_holes(group->payload, arena, group->total_length)),
        arena_string(arena, span_text(group->source)));
}

static void make_room(Fragments *fragments, Arena *arena, size_t size, FragmentResult *result)
{
    while (fragments->count >= fragments->most_fragments ||
           fragments->size + size > fragments->most_bytes) {
        Group *oldest = fragments->by_age.head->data;
        if (!result->unchecked && matters(fragments, oldest)) {
            finding_add(arena, &result->findings, BPSEC_OVER_LIMIT, NO_PLACE, NULL);
            const Reason *missing = describe(arena, oldest);
            result->unchecked = reason_about(
                reason_new(arena, "%s, and it is given up at the limit on fragments held",
                           missing->cause),
                missing->subject);
        }
        forget(fragments, oldest);
    }
}

/* The result for a fragment that cannot be taken in; its `unchecked` is NULL if this one can. */
static FragmentResult refuse(const Fragments *fragments, Arena *arena, const Bundle *fragment)
{
    const BundlePrimary *primary = &fragment->primary;
    const BundleBlock *payload = bundle_find_type(fragment, BLOCK_PAYLOAD);
    FragmentResult result = {0};
    Reason *why = NULL;
    if (fragment->fault || !payload || primary->fragment_offset > primary->total_length ||
        payload->data.size > primary->total_length - primary->fragment_offset) {
        why = reason_new(arena, "A fragment of %s is broken, or does not lie within it",
                         bundle_name(arena, primary));
        if (bundle_has_security(fragment) && !fragment->fault)
            finding_add(arena, &result.findings, BPSEC_MALFORMED, NO_PLACE, NULL);
    } else if (primary->total_length > fragments->most_bytes ||
               fragment->raw.size > fragments->most_bytes) {
        why = reason_new(arena,
                         "A fragment of %s is not held, since %" PRIu64 " bytes are past the limit",
                         bundle_name(arena, primary), primary->total_length);
        finding_add(arena, &result.findings, BPSEC_OVER_LIMIT, NO_PLACE, NULL);
    }
    if (why)
        result.unchecked = reason_about(why, eid_text(arena, &primary->source));
    return result;
}

static bool may_encapsulate(const Bundle *fragment)
{
    return fragment->primary.flags & BUNDLE_FLAG_ADMINISTRATIVE &&
           fragment->primary.fragment_offset == 0 &&
           bibe_may_start(bundle_find_type(fragment, BLOCK_PAYLOAD)->data);
}

static void note_protection(Group *group, const Fragment *fragment)
{
    group->is_secured |= bundle_has_security(fragment->bundle);
    group->verify_alone |= fragment->verifies_alone;
    group->lacks_bcb |= !bundle_find_type(fragment->bundle, BLOCK_BCB);
    group->fails_demand |= fragment->unmet != NULL;
    if (fragment->has_bad_crc && !group->bad_crc_frame)
        group->bad_crc_frame = fragment->origin.frame;
    group->is_wanted |= fragment->wants_whole || may_encapsulate(fragment->bundle);
}

FragmentResult fragments_add(Fragments *fragments, Arena *arena, const Fragment *fragment)
{
    const Bundle *bundle = fragment->bundle;
    FragmentResult result = refuse(fragments, arena, bundle);
    if (result.unchecked)
        return result;
    make_room(fragments, arena, bundle->raw.size, &result);

    Span data = bundle_find_type(bundle, BLOCK_PAYLOAD)->data;
    Group *group = group_of(fragments, arena, fragment, data.size);
    note_protection(group, fragment);
    result.unverified_frame = pieces_add(group->pieces, arena, fragment);
    Fingerprint fingerprint = compare_blocks(group, arena, bundle);
    g_array_append_val(group->fingerprints, fingerprint);
    g_array_append_val(group->frames, fragment->origin.frame);
    group->last = fragment->origin;
    group->size += bundle->raw.size;
    fragments->count++;
    fragments->size += bundle->raw.size;
    if (bundle->primary.fragment_offset == 0 && !group->first) {
        Span first = bundle_with_payload(arena, bundle, SPAN_EMPTY);
        group->first = g_bytes_new(first.data, first.size);
    }
    reassembly_add(group->payload, bundle->primary.fragment_offset, data);
    if (group->first && reassembly_front_size(group->payload) == group->total_length)
        complete(fragments, arena, group, fragment, &result);
    return result;
}

const Reason *fragments_unmet(const FragmentResult *parts, const Bundle *whole, const Reason *own)
{
    if (!parts->unmet || (parts->all_alone && !bundle_has_security(whole)))
        return parts->unmet;
    return own;
}

void fragments_list_incomplete(const Fragments *fragments, Arena *scratch, FragmentsVisitor visit,
                               void *context)
{
    for (const GList *link = fragments->by_age.head; link; link = link->next) {
        const Group *group = link->data;
        if (matters(fragments, group))
            visit(group->last, describe(scratch, group), context);
        arena_clear(scratch);
    }
}
