/* Puts LTP blocks and UDPCL transfers together. Pieces come in any order, and often twice.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/assembly.h"

#include "base/bounds.h"
#include "base/patchwork.h"
#include "crypto/hash.h"
#include "plugins/bpsec/carriers/carriers.h"
#include "plugins/seal/stream/units.h"

typedef struct {
    uint64_t receiver;
    uint64_t is_ltp;
    uint64_t engine;
    uint64_t id;
} Name;

typedef struct {
    Name name;
    GList age;
    const Neighbours *neighbours;
    Patchwork *bytes;
    uint64_t total;
    size_t piece_count;
    size_t size; /* of the pieces, repeats included */
    const SealFrames *frames;
    bool has_client_ids;
    bool has_two_totals;
} Assembly;

/* One that was put together, for telling a retransmission from a new use of its name. */
typedef struct {
    Name name;
    Span bytes;        /* if it had several pieces */
    uint8_t print[16]; /* if it had one */
} Completed;

static struct {
    GHashTable *open;
    GHashTable *completed;
    GQueue by_age;
    size_t piece_count;
    size_t size;
} capture;

static unsigned hash_name(const void *name)
{
    return wmem_strong_hash(name, sizeof(Name));
}

static gboolean same_name(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(Name)) == 0;
}

static void forget(Assembly *assembly)
{
    capture.piece_count -= assembly->piece_count;
    capture.size -= assembly->size;
    g_queue_unlink(&capture.by_age, &assembly->age);
    g_hash_table_remove(capture.open, &assembly->name);
    patchwork_free(assembly->bytes);
    g_free(assembly);
}

static const char *title_of(Arena *arena, const Name *name)
{
    return name->is_ltp
               ? arena_printf(arena, "the LTP block of engine %" PRIu64 ", session %" PRIu64,
                              name->engine, name->id)
               : arena_printf(arena, "UDPCL transfer %" PRIu64, name->id);
}

/* A lone datagram between strangers may only happen to look like a piece. */
static bool may_have_security(const Assembly *assembly, Arena *arena)
{
    const Neighbours *neighbours = assembly->neighbours;
    if (neighbours->has_version_7)
        return true;
    Span front = patchwork_front(assembly->bytes, arena);
    return !neighbours->has_version_6 && front.size < BUNDLE_SMALLEST_SIZE &&
           (neighbours->is_on_usual_port || assembly->piece_count > 1);
}

static const Reason *describe(Arena *arena, const Assembly *assembly)
{
    return reason_about(
        reason_new(arena, "Segments are missing from %s: %s", title_of(arena, &assembly->name),
                   patchwork_describe_holes(assembly->bytes, arena, assembly->total)),
        assembly->name.is_ltp ? "LTP" : "UDPCL");
}

static void make_room(packet_info *pinfo, size_t size)
{
    Arena *arena = seal_packet_arena(pinfo);
    while (capture.piece_count >= LIMIT_BPSEC_FRAGMENTS ||
           capture.size + size > LIMIT_BPSEC_FRAGMENT_BYTES) {
        Assembly *oldest = capture.by_age.head->data;
        if (may_have_security(oldest, arena))
            seal_note_reason(
                pinfo, bpsec_seal_findings, FINDING_UNCHECKED,
                reason_about(reason_new(seal_packet_arena(pinfo),
                                        "%s, and it is given up at the limit on segments held",
                                        describe(arena, oldest)->cause),
                             oldest->name.is_ltp ? "LTP" : "UDPCL"));
        forget(oldest);
    }
}

static Completed *remember(const Name *name)
{
    Completed *completed = wmem_new0(wmem_file_scope(), Completed);
    completed->name = *name;
    g_hash_table_replace(capture.completed, &completed->name, completed);
    return completed;
}

static bool is_whole(const DatagramPiece *piece)
{
    return piece->offset == 0 && piece->data.size == piece->total;
}

static bool is_retransmission(const Name *name, const DatagramPiece *piece)
{
    const Completed *completed = g_hash_table_lookup(capture.completed, name);
    if (!completed)
        return false;
    if (completed->bytes.data)
        return piece->offset <= completed->bytes.size &&
               span_equal(
                   span_head(span_from(completed->bytes, (size_t)piece->offset), piece->data.size),
                   piece->data);
    Digest digest = hash_of(HASH_SHA256, piece->data, SPAN_NONE);
    return piece->offset == 0 &&
           memcmp(digest.bytes, completed->print, sizeof completed->print) == 0;
}

static void list_bundles(packet_info *pinfo, Span bytes, bool has_client_ids,
                         const SealFrames *frames, const Neighbours *neighbours)
{
    /* Other things than bundles may travel so, where no bundle has been seen. */
    if (neighbours->has_version_7 || (neighbours->is_on_usual_port && !neighbours->has_version_6))
        bpsec_list_bundles(pinfo, bytes, has_client_ids, frames);
    else
        bpsec_pass_over(pinfo, span_from(bytes, has_client_ids ? 1 : 0));
}

static void note_start(Neighbours *neighbours, Span start, bool has_client_ids)
{
    start = span_from(start, has_client_ids ? 1 : 0);
    neighbours->has_version_6 |= bpsec_is_version_6(start);
    neighbours->has_version_7 |=
        bundle_find_start(span_head(start, BUNDLE_SMALLEST_SIZE), 0) == 0 && start.size;
}

static void complete(packet_info *pinfo, Assembly *assembly, Neighbours *neighbours)
{
    Arena *arena = seal_packet_arena(pinfo);
    Span front = patchwork_front(assembly->bytes, arena);
    Span bytes = seal_keep_units(pinfo, span_head(front, (size_t)assembly->total));
    bool has_conflict = patchwork_has_conflict(assembly->bytes) || assembly->has_two_totals ||
                        patchwork_size(assembly->bytes) > assembly->total;
    note_start(neighbours, bytes, assembly->has_client_ids);
    if (has_conflict && neighbours->has_version_7)
        seal_note_reason(pinfo, bpsec_seal_findings, FINDING_STREAM_CONFLICT,
                         reason_about(reason_new(seal_packet_arena(pinfo),
                                                 "Segments of %s disagree on its bytes or its end, "
                                                 "and only the earlier ones are checked",
                                                 title_of(arena, &assembly->name)),
                                      assembly->name.is_ltp ? "LTP" : "UDPCL"));
    list_bundles(pinfo, bytes, assembly->has_client_ids, assembly->frames, neighbours);
    remember(&assembly->name)->bytes = bytes;
    forget(assembly);
}

static Assembly *assembly_named(const Name *name, const DatagramPiece *piece,
                                const Neighbours *neighbours)
{
    Assembly *assembly = g_hash_table_lookup(capture.open, name);
    if (assembly)
        return assembly;
    assembly = g_new(Assembly, 1);
    *assembly = (Assembly){.name = *name,
                           .age = {.data = assembly},
                           .neighbours = neighbours,
                           .bytes = patchwork_new(),
                           .total = SIZE_UNKNOWN,
                           .has_client_ids = piece->has_client_ids};
    g_hash_table_insert(capture.open, &assembly->name, assembly);
    g_queue_push_tail_link(&capture.by_age, &assembly->age);
    return assembly;
}

static void add_piece(Assembly *assembly, const DatagramPiece *piece, uint32_t frame)
{
    if (assembly->total == SIZE_UNKNOWN)
        assembly->total = piece->total;
    assembly->has_two_totals |= piece->total != SIZE_UNKNOWN && piece->total != assembly->total;
    patchwork_add(assembly->bytes, piece->offset, piece->data);
    assembly->frames = seal_frames_add(assembly->frames, frame);
    assembly->piece_count++;
    assembly->size += piece->data.size;
    capture.piece_count++;
    capture.size += piece->data.size;
}

void assembly_take(packet_info *pinfo, const DatagramPiece *piece, bool is_ltp,
                   Neighbours *neighbours)
{
    Name name = {seal_receiver(pinfo), is_ltp, piece->engine, piece->id};
    if (!capture.open) {
        capture.open = g_hash_table_new(hash_name, same_name);
        capture.completed = g_hash_table_new(hash_name, same_name);
    }
    if (piece->offset == 0)
        note_start(neighbours, piece->data, piece->has_client_ids);
    bool is_open = g_hash_table_contains(capture.open, &name);
    if (!is_open && is_retransmission(&name, piece))
        return;
    if (!is_open && is_whole(piece)) {
        Digest digest = hash_of(HASH_SHA256, piece->data, SPAN_NONE);
        Completed *completed = remember(&name);
        memcpy(completed->print, digest.bytes, sizeof completed->print);
        list_bundles(pinfo, piece->data, piece->has_client_ids, NULL, neighbours);
        return;
    }
    make_room(pinfo, piece->data.size);
    Assembly *assembly = assembly_named(&name, piece, neighbours);
    add_piece(assembly, piece, pinfo->num);
    if (patchwork_front_size(assembly->bytes) >= assembly->total)
        complete(pinfo, assembly, neighbours);
}

static void note_incomplete(Arena *scratch)
{
    for (const GList *link = capture.by_age.head; link; link = link->next) {
        const Assembly *assembly = link->data;
        if (may_have_security(assembly, scratch))
            seal_note_leftover(assembly->frames->frame, bpsec_seal_findings,
                               describe(scratch, assembly));
        arena_clear(scratch);
    }
}

static void end_capture(void)
{
    while (capture.by_age.head)
        forget(capture.by_age.head->data);
    g_clear_pointer(&capture.open, g_hash_table_unref);
    g_clear_pointer(&capture.completed, g_hash_table_unref);
}

void assembly_register(void)
{
    register_cleanup_routine(end_capture);
    seal_at_end_of_capture(note_incomplete);
}
