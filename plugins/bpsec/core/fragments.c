/* Puts fragments back together.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/fragments.h"

#include "base/cbor.h"

typedef struct {
    uint64_t offset;
    size_t size;
    uint8_t bytes[];
} Piece;

/* The fragments of one bundle. */
typedef struct {
    GBytes *name;
    GList age;
    GByteArray *payload; /* from offset 0 up to the first hole */
    GSequence *waiting;  /* of Piece, beyond that hole */
    GBytes *first;       /* the fragment at offset 0, without its payload's data */
    size_t count;
    size_t size;
    uint32_t unverified_frame; /* of a secured fragment that did not verify alone, until reported */
    bool is_secured;
    bool verify_alone;
    bool has_conflict;
} Group;

struct Fragments {
    GHashTable *groups;
    GQueue by_age;
    size_t count;
    size_t size;
    size_t most_fragments;
    size_t most_bytes;
};

static void free_group(void *pointer)
{
    Group *group = pointer;
    g_bytes_unref(group->name);
    g_byte_array_unref(group->payload);
    g_sequence_free(group->waiting);
    g_bytes_unref(group->first);
    g_free(group);
}

Fragments *fragments_new(size_t most_fragments, size_t most_bytes)
{
    Fragments *fragments = g_new(Fragments, 1);
    *fragments =
        (Fragments){.groups = g_hash_table_new_full(g_bytes_hash, g_bytes_equal, NULL, free_group),
                    .most_fragments = most_fragments,
                    .most_bytes = most_bytes};
    return fragments;
}

void fragments_free(Fragments *fragments)
{
    g_hash_table_unref(fragments->groups);
    g_free(fragments);
}

static void forget(Fragments *fragments, Group *group)
{
    fragments->count -= group->count;
    fragments->size -= group->size;
    g_queue_unlink(&fragments->by_age, &group->age);
    g_hash_table_remove(fragments->groups, group->name);
}

static Group *group_of(Fragments *fragments, Arena *arena, const BundlePrimary *primary)
{
    Writer text = writer_on(arena);
    cbor_write_uint(&text, primary->creation_time);
    cbor_write_uint(&text, primary->sequence);
    cbor_write_uint(&text, primary->total_length);
    writer_text(&text, eid_text(arena, &primary->source));
    g_autoptr(GBytes) name = g_bytes_new(text.data, text.size);
    Group *group = g_hash_table_lookup(fragments->groups, name);
    if (!group) {
        group = g_new(Group, 1);
        *group = (Group){.name = g_bytes_ref(name),
                         .age = {.data = group},
                         .payload = g_byte_array_new(),
                         .waiting = g_sequence_new(g_free)};
        g_hash_table_insert(fragments->groups, name, group);
        g_queue_push_tail_link(&fragments->by_age, &group->age);
    }
    return group;
}

static Span payload_of(const Group *group)
{
    return group->payload->len ? span(group->payload->data, group->payload->len) : SPAN_EMPTY;
}

/* `offset` is not past the end of what is there. */
static void extend(Group *group, uint64_t offset, Span bytes)
{
    Span overlap = span_head(span_from(payload_of(group), (size_t)offset), bytes.size);
    group->has_conflict |= !span_equal(overlap, span_head(bytes, overlap.size));
    Span fresh = span_from(bytes, overlap.size);
    g_byte_array_append(group->payload, fresh.data, (unsigned)fresh.size);
}

static int compare_pieces(const void *first, const void *second, G_GNUC_UNUSED void *unused)
{
    uint64_t a = ((const Piece *)first)->offset;
    uint64_t b = ((const Piece *)second)->offset;
    return (a > b) - (a < b);
}

static void add_piece(Group *group, uint64_t offset, Span bytes)
{
    Piece *added = g_malloc(sizeof(Piece) + bytes.size);
    *added = (Piece){offset, bytes.size};
    span_copy(added->bytes, bytes);
    g_sequence_insert_sorted(group->waiting, added, compare_pieces, NULL);
    while (!g_sequence_is_empty(group->waiting)) {
        GSequenceIter *lowest = g_sequence_get_begin_iter(group->waiting);
        const Piece *piece = g_sequence_get(lowest);
        if (piece->offset > group->payload->len)
            break;
        extend(group, piece->offset, span(piece->bytes, piece->size));
        g_sequence_remove(lowest);
    }
}

static Span with_payload(Arena *arena, const Bundle *fragment, Span payload)
{
    Bundle copy = *fragment;
    copy.blocks = ARENA_ARRAY(arena, BundleBlock, copy.count);
    span_copy(copy.blocks, span(fragment->blocks, copy.count * sizeof *copy.blocks));
    BundleBlock *block = &copy.blocks[bundle_find_type(fragment, BLOCK_PAYLOAD) - fragment->blocks];
    block->raw = SPAN_NONE;
    block->data = payload;
    return bundle_write(arena, &copy);
}

/* The extension blocks come from the first fragment; the others carry only some of them. */
static Span rebuild(Arena *arena, const Group *group)
{
    Bundle first;
    if (!bundle_read(arena,
                     span(g_bytes_get_data(group->first, NULL), g_bytes_get_size(group->first)),
                     &first) ||
        !bundle_has_security(&first))
        return SPAN_NONE;
    first.primary.raw = SPAN_NONE;
    first.primary.flags &= ~(uint64_t)BUNDLE_FLAG_FRAGMENT;
    return with_payload(arena, &first, payload_of(group));
}

static bool make_room(Fragments *fragments, size_t size)
{
    bool gave_up = false;
    while (fragments->count >= fragments->most_fragments ||
           fragments->size + size > fragments->most_bytes) {
        Group *oldest = fragments->by_age.head->data;
        gave_up |= oldest->is_secured;
        forget(fragments, oldest);
    }
    return gave_up;
}

FragmentResult fragments_add(Fragments *fragments, Arena *arena, const Bundle *fragment,
                             bool verifies_alone, uint32_t frame)
{
    const BundlePrimary *primary = &fragment->primary;
    const BundleBlock *payload = bundle_find_type(fragment, BLOCK_PAYLOAD);
    bool is_secured = bundle_has_security(fragment);
    if (fragment->fault || !payload || primary->fragment_offset > primary->total_length ||
        payload->data.size > primary->total_length - primary->fragment_offset)
        return (FragmentResult){.findings =
                                    is_secured && !fragment->fault ? FINDING(BPSEC_MALFORMED) : 0};
    size_t size = fragment->raw.size;
    if (primary->total_length > fragments->most_bytes || size > fragments->most_bytes)
        return (FragmentResult){.findings = is_secured ? FINDING(BPSEC_OVER_LIMIT) : 0};

    FragmentResult result = {.findings =
                                 make_room(fragments, size) ? FINDING(BPSEC_OVER_LIMIT) : 0};
    Group *group = group_of(fragments, arena, primary);
    group->is_secured |= is_secured;
    group->verify_alone |= verifies_alone;
    if (is_secured && !verifies_alone)
        group->unverified_frame = frame;
    if (group->verify_alone) {
        result.unverified_frame = group->unverified_frame;
        group->unverified_frame = 0;
    }
    group->count++;
    group->size += size;
    fragments->count++;
    fragments->size += size;
    if (primary->fragment_offset == 0 && !group->first) {
        Span first = with_payload(arena, fragment, SPAN_EMPTY);
        group->first = g_bytes_new(first.data, first.size);
    }
    add_piece(group, primary->fragment_offset, payload->data);
    if (group->first && group->payload->len == primary->total_length) {
        result.whole = rebuild(arena, group);
        result.findings |=
            result.whole.data && group->has_conflict ? FINDING(BPSEC_FRAGMENT_CONFLICT) : 0;
        forget(fragments, group);
    }
    return result;
}
