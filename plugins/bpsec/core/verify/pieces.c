/* Which fragments of a bundle belong together.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/pieces.h"

#include "plugins/bpsec/core/wire/security_block.h"

typedef struct {
    uint64_t offset;
    uint64_t end;
    /* Both are NULL unless a security block over its payload is still to be checked. */
    GBytes *security; /* that block's data */
    GBytes *blocks;   /* the fragment without its payload's data */
    const Reason *unmet;
    uint32_t frame;
    bool verifies_alone;
    bool is_named; /* as one that does not */
} FragmentPiece;

struct Pieces {
    GSequence *by_offset;
    uint64_t total_length;
    bool any_verifies_alone;
};

Span bundle_with_payload(Arena *arena, const Bundle *bundle, Span payload)
{
    Bundle copy = *bundle;
    copy.blocks = ARENA_ARRAY(arena, BundleBlock, copy.count);
    span_copy(copy.blocks, span(bundle->blocks, copy.count * sizeof *copy.blocks));
    BundleBlock *block = &copy.blocks[bundle_find_type(bundle, BLOCK_PAYLOAD) - bundle->blocks];
    block->raw = SPAN_NONE;
    block->data = payload;
    return bundle_write(arena, &copy);
}

static bool has_target(Arena *arena, const BundleBlock *security, uint64_t number)
{
    Asb asb = {0};
    if (asb_read(arena, security->data, &asb))
        return false;
    for (size_t i = 0; i < asb.target_count; i++)
        if (asb.targets[i].value == number)
            return true;
    return false;
}

const BundleBlock *bundle_payload_security(Arena *arena, const Bundle *bundle)
{
    const BundleBlock *payload = bundle_find_type(bundle, BLOCK_PAYLOAD);
    const BundleBlock *bib = NULL;
    for (size_t i = 0; payload && i < bundle->count; i++) {
        const BundleBlock *block = &bundle->blocks[i];
        if (!block_is_security(block) || !has_target(arena, block, payload->number))
            continue;
        if (block->type == BLOCK_BCB)
            return block;
        if (!bib)
            bib = block;
    }
    return bib;
}

static void free_piece(void *pointer)
{
    FragmentPiece *piece = pointer;
    g_bytes_unref(piece->security);
    g_bytes_unref(piece->blocks);
    g_free(piece);
}

Pieces *pieces_new(uint64_t total_length)
{
    Pieces *pieces = g_new(Pieces, 1);
    *pieces = (Pieces){.by_offset = g_sequence_new(free_piece), .total_length = total_length};
    return pieces;
}

void pieces_free(Pieces *pieces)
{
    g_sequence_free(pieces->by_offset);
    g_free(pieces);
}

/* Of two that start together, the longer comes first. */
static int compare_pieces(const void *first, const void *second, G_GNUC_UNUSED void *unused)
{
    const FragmentPiece *a = first;
    const FragmentPiece *b = second;
    if (a->offset != b->offset)
        return a->offset < b->offset ? -1 : 1;
    return (a->end < b->end) - (a->end > b->end);
}

/* NULL at the end. */
static FragmentPiece *piece_at(GSequenceIter *place)
{
    return g_sequence_iter_is_end(place) ? NULL : g_sequence_get(place);
}

static GSequenceIter *first_place(const Pieces *pieces)
{
    return g_sequence_get_begin_iter(pieces->by_offset);
}

/* A relay copies the original's security block into each of its pieces, or only into the first. */
static bool is_of_another_original(const FragmentPiece *earlier, const FragmentPiece *piece)
{
    if (earlier->verifies_alone || piece->verifies_alone)
        return true;
    return piece->security &&
           (!earlier->security || !g_bytes_equal(earlier->security, piece->security));
}

static bool is_boundary(const FragmentPiece *before, const FragmentPiece *after)
{
    return before && after && before->end == after->offset && is_of_another_original(before, after);
}

static bool is_uncut(const Pieces *pieces, GSequenceIter *place)
{
    const FragmentPiece *piece = piece_at(place);
    const FragmentPiece *before =
        g_sequence_iter_is_begin(place) ? NULL : piece_at(g_sequence_iter_prev(place));
    const FragmentPiece *after = piece_at(g_sequence_iter_next(place));
    return (piece->offset == 0 || is_boundary(before, piece)) &&
           (piece->end == pieces->total_length || is_boundary(piece, after));
}

static bool is_suspect(const Pieces *pieces, const FragmentPiece *piece)
{
    return piece && pieces->any_verifies_alone && !piece->verifies_alone && !piece->is_named;
}

static FragmentPiece *new_piece(Arena *arena, const Fragment *fragment)
{
    const Bundle *bundle = fragment->bundle;
    uint64_t offset = bundle->primary.fragment_offset;
    FragmentPiece *piece = g_new(FragmentPiece, 1);
    *piece = (FragmentPiece){.offset = offset,
                             .end = offset + bundle_find_type(bundle, BLOCK_PAYLOAD)->data.size,
                             .unmet = fragment->unmet,
                             .frame = fragment->origin.frame,
                             .verifies_alone = fragment->verifies_alone};
    const BundleBlock *security =
        fragment->verifies_alone ? NULL : bundle_payload_security(arena, bundle);
    if (security) {
        Span blocks = bundle_with_payload(arena, bundle, SPAN_EMPTY);
        piece->security = g_bytes_new(security->data.data, security->data.size);
        piece->blocks = g_bytes_new(blocks.data, blocks.size);
    }
    return piece;
}

uint32_t pieces_add(Pieces *pieces, Arena *arena, const Fragment *fragment)
{
    pieces->any_verifies_alone |= fragment->verifies_alone;
    GSequenceIter *added = g_sequence_insert_sorted(pieces->by_offset, new_piece(arena, fragment),
                                                    compare_pieces, NULL);
    GSequenceIter *const places[] = {g_sequence_iter_prev(added), added,
                                     g_sequence_iter_next(added)};
    for (size_t i = 0; i < G_N_ELEMENTS(places); i++) {
        FragmentPiece *piece = piece_at(places[i]);
        if (is_suspect(pieces, piece) && is_uncut(pieces, places[i])) {
            piece->is_named = true;
            return piece->frame;
        }
    }
    return 0;
}

uint32_t pieces_find_unverified(const Pieces *pieces)
{
    for (GSequenceIter *place = first_place(pieces); piece_at(place);
         place = g_sequence_iter_next(place)) {
        if (is_suspect(pieces, piece_at(place)))
            return piece_at(place)->frame;
    }
    return 0;
}

bool pieces_all_verify_alone(const Pieces *pieces)
{
    for (GSequenceIter *place = first_place(pieces); piece_at(place);
         place = g_sequence_iter_next(place)) {
        if (!piece_at(place)->verifies_alone)
            return false;
    }
    return true;
}

const Reason *pieces_find_unmet(const Pieces *pieces)
{
    for (GSequenceIter *place = first_place(pieces); piece_at(place);
         place = g_sequence_iter_next(place)) {
        if (piece_at(place)->unmet)
            return piece_at(place)->unmet;
    }
    return NULL;
}

/* The place after the last piece of the original that starts at `first`. */
static GSequenceIter *find_original(GSequenceIter *first, uint64_t *end)
{
    GSequenceIter *place = first;
    *end = piece_at(first)->end;
    for (const FragmentPiece *piece; (piece = piece_at(place));
         place = g_sequence_iter_next(place)) {
        if (piece->end > *end && is_of_another_original(piece_at(first), piece))
            break;
        *end = MAX(*end, piece->end);
    }
    return place;
}

static Span part_of(Span payload, uint64_t offset, uint64_t end)
{
    return span_from(span_head(payload, (size_t)end), (size_t)offset);
}

/* SPAN_NONE if it was not cut, or is the whole bundle. */
static Span rebuild_original(Arena *arena, const FragmentPiece *first, uint64_t end, Span payload)
{
    if (!first->blocks || end == first->end || end - first->offset == payload.size)
        return SPAN_NONE;
    size_t size = 0;
    const void *blocks = g_bytes_get_data(first->blocks, &size);
    Bundle bundle;
    return bundle_read(arena, span(blocks, size), &bundle)
               ? bundle_with_payload(arena, &bundle, part_of(payload, first->offset, end))
               : SPAN_NONE;
}

Span pieces_rejoin(Pieces *pieces, Arena *arena, Span payload, ReassemblyBuffer *rest)
{
    Writer originals = writer_on(arena);
    for (GSequenceIter *first = first_place(pieces); piece_at(first);) {
        uint64_t end = 0;
        GSequenceIter *next = find_original(first, &end);
        Span original = rebuild_original(arena, piece_at(first), end, payload);
        if (original.data) {
            writer_put(&originals, original);
            g_sequence_remove_range(first, next);
        }
        first = next;
    }
    if (!originals.size)
        return SPAN_NONE;
    for (GSequenceIter *place = first_place(pieces); piece_at(place);
         place = g_sequence_iter_next(place)) {
        const FragmentPiece *piece = piece_at(place);
        reassembly_add(rest, piece->offset, part_of(payload, piece->offset, piece->end));
    }
    return writer_span(&originals);
}
