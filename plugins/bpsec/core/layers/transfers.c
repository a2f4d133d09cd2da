/* Puts LTP blocks and UDPCL transfers together. Pieces come in any order, and often twice.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/layers/transfers.h"

#include <inttypes.h>

#include "base/reassembly.h"
#include "crypto/hash.h"
#include "engine/idle.h"

#define PLACE "in an LTP block or a UDPCL transfer"
#define HASH_SIZE 16

typedef struct {
    uint64_t receiver;
    uint64_t sender; /* of UDPCL, whose senders each count their own transfers */
    uint64_t is_ltp;
    uint64_t engine;
    uint64_t id;
} Name;

typedef struct {
    Name name;
    Name session; /* with the receiver's host alone, as its own segments tell it */
    IdleEntry idle;
    Peers *peers;
    ReassemblyBuffer *bytes;
    ReassemblyBuffer *newer; /* those since its sender may have restarted; or NULL */
    uint64_t total;
    size_t size;    /* of the pieces, repeats included */
    GArray *frames; /* one for each piece */
    Origin last;    /* of the last piece */
    bool has_client_ids;
    bool has_two_totals;
    bool is_cancelled;
    uint8_t reason; /* for that */
    bool is_partly_delivered;
    bool has_neighbours; /* two pieces that fit together */
    uint64_t received;   /* up to here, by the receiver's reports */
    bool is_undelivered; /* the receiver's last report lacks bytes that the capture lacks */
} Open;

/* One that was put together, for telling a retransmission from a new use of its name. */
typedef struct {
    Name name;
    IdleEntry idle;
    bool is_hash; /* it had one piece */
    size_t size;
    uint8_t bytes[];
} Completed;

typedef struct Transfers {
    GHashTable *open;
    GHashTable *sessions; /* the latest that is open */
    IdleQueue open_by_age;
    size_t piece_count;
    size_t size;

    GHashTable *completed;
    IdleQueue completed_by_age;
    size_t completed_size;
} Transfers;

static unsigned hash_name(const void *key)
{
    const Name *name = key;
    uint64_t hash = name->receiver ^ name->sender >> 1;
    hash = (hash ^ name->engine) * UINT64_C(0x9e3779b97f4a7c15);
    hash = (hash ^ hash >> 32 ^ name->id) * UINT64_C(0x9e3779b97f4a7c15);
    return (unsigned)(hash >> 32);
}

static gboolean same_name(const void *a, const void *b)
{
    return span_equal(span(a, sizeof(Name)), span(b, sizeof(Name)));
}

static Transfers *transfers_of(Engine *engine)
{
    BpsecCapture *capture = engine_state(engine, &bpsec_protocol);
    if (!capture->transfers) {
        const IdleQueue queue = {.idle_seconds = LIMIT_PROTECTED_IDLE_SECONDS, .most = SIZE_MAX};
        capture->transfers = g_new(Transfers, 1);
        *capture->transfers = (Transfers){.open = g_hash_table_new(hash_name, same_name),
                                          .sessions = g_hash_table_new(hash_name, same_name),
                                          .open_by_age = queue,
                                          .completed = g_hash_table_new(hash_name, same_name),
                                          .completed_by_age = queue};
        if (engine_is_endless(engine))
            capture->transfers->completed_by_age.most = LIMIT_BPSEC_WATCHED_TRANSFERS;
    }
    return capture->transfers;
}

static void forget_open(Transfers *transfers, Open *open)
{
    transfers->piece_count -= open->frames->len;
    transfers->size -= open->size;
    g_hash_table_remove(transfers->open, &open->name);
    if (g_hash_table_lookup(transfers->sessions, &open->session) == open)
        g_hash_table_remove(transfers->sessions, &open->session);
    idle_remove(&open->idle);
    reassembly_free(open->bytes);
    g_clear_pointer(&open->newer, reassembly_free);
    g_array_unref(open->frames);
    g_rc_box_release(open->peers);
    g_free(open);
}

static void forget_completed(Transfers *transfers, Completed *completed)
{
    transfers->completed_size -= sizeof *completed + completed->size;
    g_hash_table_remove(transfers->completed, &completed->name);
    idle_remove(&completed->idle);
    g_free(completed);
}

static void remember(Engine *engine, const Name *name, Span bytes, bool is_hash)
{
    Transfers *transfers = transfers_of(engine);
    Completed *completed = g_hash_table_lookup(transfers->completed, name);
    if (completed)
        forget_completed(transfers, completed);
    completed = g_malloc(sizeof *completed + bytes.size);
    *completed = (Completed){.name = *name, .is_hash = is_hash, .size = bytes.size};
    span_copy(completed->bytes, bytes);
    g_hash_table_insert(transfers->completed, &completed->name, completed);
    idle_touch(&transfers->completed_by_age, &completed->idle, completed, engine_clock(engine));
    transfers->completed_size += sizeof *completed + bytes.size;
    /* The newest stays whatever its size, since its own retransmissions come next. */
    while (transfers->completed_size > LIMIT_BPSEC_COMPLETED_SIZE &&
           idle_oldest(&transfers->completed_by_age) != completed)
        forget_completed(transfers, idle_oldest(&transfers->completed_by_age));
}

static bool is_retransmission(const Transfers *transfers, const Name *name,
                              const DatagramPiece *piece)
{
    const Completed *completed = g_hash_table_lookup(transfers->completed, name);
    if (!completed)
        return false;
    Span kept = span(completed->bytes, completed->size);
    if (!completed->is_hash)
        return piece->offset <= kept.size &&
               span_equal(span_head(span_from(kept, (size_t)piece->offset), piece->data.size),
                          piece->data);
    Digest digest = hash_of(HASH_SHA256, piece->data, SPAN_NONE);
    return piece->offset == 0 && span_equal(span_head(digest_span(&digest), HASH_SIZE), kept);
}

static const char *title_of(Arena *arena, const Name *name)
{
    return name->is_ltp
               ? arena_printf(arena, "the LTP block of engine %" PRIu64 ", session %" PRIu64,
                              name->engine, name->id)
               : arena_printf(arena, "UDPCL transfer %" PRIu64, name->id);
}

static Reason *about(Reason *reason, const Name *name)
{
    return reason_about(reason, name->is_ltp ? "LTP" : "UDPCL");
}

/* Datagrams between strangers may only happen to look like pieces. */
static bool may_have_security(const Open *open)
{
    const Peers *peers = open->peers;
    if (peers->has_version_7)
        return true;
    return !peers->has_version_6 && reassembly_front_size(open->bytes) < BUNDLE_SMALLEST_SIZE &&
           (peers->is_on_usual_port || open->has_neighbours);
}

/* For a cancelled block: whether the capture has all that was sent, or lacks what the receiver
 * lacks. Then no receiver got it, and nothing is left to check. */
static bool is_known_undelivered(const Open *open)
{
    uint64_t size = reassembly_size(open->bytes);
    bool lacks_checkpoint = ltp_reason_follows_checkpoint(open->reason) && !open->received;
    bool was_interrupted = open->total == SIZE_UNKNOWN && open->received <= size &&
                           reassembly_front_size(open->bytes) == size && !lacks_checkpoint;
    return !open->is_partly_delivered && (was_interrupted || open->is_undelivered);
}

/* `fate` ends the detail. */
static void report_incomplete(Engine *engine, const Open *open, const char *fate)
{
    Arena *arena = engine_scratch(engine);
    if (open->is_cancelled && may_have_security(open) && is_known_undelivered(open))
        return;
    if (open->is_cancelled)
        fate = ", and it was cancelled, but its receiver may have had them";
    if (may_have_security(open)) {
        Reason *detail =
            reason_new(arena, "Segments are missing from %s: %s%s", title_of(arena, &open->name),
                       reassembly_describe_holes(open->bytes, arena, open->total), fate);
        earlier_finding(engine, open->last, &bpsec_protocol, FINDING_UNCHECKED,
                        *fate ? detail : about(detail, &open->name));
    } else {
        engine_search_pieces(engine, open->last, open->bytes, PLACE);
    }
}

static void give_up(Engine *engine, Open *open, const char *fate)
{
    report_incomplete(engine, open, fate);
    forget_open(transfers_of(engine), open);
}

static void make_room(Engine *engine, Transfers *transfers, size_t size)
{
    while (transfers->piece_count >= LIMIT_BPSEC_FRAGMENTS ||
           transfers->size + size > LIMIT_BPSEC_FRAGMENT_BYTES)
        give_up(engine, idle_oldest(&transfers->open_by_age),
                ", and it is given up at the limit on segments held");
}

static void judge(const BundleSource *source, Span bytes, bool has_client_ids, const Peers *peers)
{
    /* Other things than bundles may travel so, where no bundle has been seen. */
    if (peers->has_version_7 || (peers->is_on_usual_port && !peers->has_version_6))
        bpsec_judge_all(source, bytes, has_client_ids);
    else
        flow_search(source->flow, source->side, bytes, PLACE);
}

static void note_start(Peers *peers, Span start, bool has_client_ids)
{
    start = span_from(start, has_client_ids ? 1 : 0);
    peers->has_version_6 |= bpsec_is_version_6(start);
    peers->has_version_7 |=
        bundle_find_start(span_head(start, BUNDLE_SMALLEST_SIZE), 0) == 0 && start.size;
}

static void complete(const BundleSource *from, Open *open, Peers *peers)
{
    Engine *engine = flow_engine(from->flow);
    Arena *arena = engine_scratch(engine);
    Span bytes = span_head(reassembly_front(open->bytes, arena), (size_t)open->total);
    bool has_excess = reassembly_size(open->bytes) > open->total;
    note_start(peers, bytes, open->has_client_ids);
    if ((reassembly_has_conflict(open->bytes) || open->has_two_totals || has_excess) &&
        peers->has_version_7)
        frame_finding(engine, &bpsec_protocol, FINDING_STREAM_CONFLICT,
                      about(reason_new(arena,
                                       "Segments of %s disagree on its bytes or its end, and only "
                                       "the earlier ones are checked",
                                       title_of(arena, &open->name)),
                            &open->name));
    else if (has_excess)
        engine_search_pieces(engine, engine_origin(engine), open->bytes, PLACE);
    BundleSource source = *from;
    source.frames = (FrameList){(const void *)open->frames->data, open->frames->len};
    judge(&source, bytes, open->has_client_ids, peers);
    remember(engine, &open->name, bytes, false);
    forget_open(transfers_of(engine), open);
}

static Name session_name(const Flow *flow, unsigned receiver, const DatagramPiece *piece)
{
    return (Name){.receiver = flow_host(flow, receiver), .engine = piece->engine, .id = piece->id};
}

static Open *open_named(const BundleSource *source, const Name *name, const DatagramPiece *piece,
                        Peers *peers)
{
    Transfers *transfers = transfers_of(flow_engine(source->flow));
    Open *open = g_hash_table_lookup(transfers->open, name);
    if (open)
        return open;
    open = g_new(Open, 1);
    *open = (Open){.name = *name,
                   .session = session_name(source->flow, !source->side, piece),
                   .peers = g_rc_box_acquire(peers),
                   .bytes = reassembly_new(),
                   .total = SIZE_UNKNOWN,
                   .frames = g_array_new(false, false, sizeof(uint32_t)),
                   .has_client_ids = piece->has_client_ids};
    g_hash_table_insert(transfers->open, &open->name, open);
    if (name->is_ltp)
        g_hash_table_replace(transfers->sessions, &open->session, open);
    return open;
}

static bool fits_beside(const Open *open, const DatagramPiece *piece)
{
    if (reassembly_overlaps(open->bytes, piece->offset, piece->data.size))
        return false;
    return (piece->offset && reassembly_overlaps(open->bytes, piece->offset - 1, 1)) ||
           reassembly_overlaps(open->bytes, piece->offset + piece->data.size, 1);
}

static void add_piece(Engine *engine, Open *open, const DatagramPiece *piece)
{
    Transfers *transfers = transfers_of(engine);
    if (open->total == SIZE_UNKNOWN)
        open->total = piece->total;
    open->has_two_totals |= piece->total != SIZE_UNKNOWN && piece->total != open->total;
    open->is_undelivered &= reassembly_has(open->bytes, piece->offset, piece->data);
    open->is_partly_delivered |= piece->is_delivered_early;
    open->has_neighbours |= fits_beside(open, piece);
    reassembly_add(open->bytes, piece->offset, piece->data);
    if (open->newer)
        reassembly_add(open->newer, piece->offset, piece->data);
    g_array_append_vals(open->frames, &engine_frame(engine)->number, 1);
    open->last = engine_origin(engine);
    idle_touch(&transfers->open_by_age, &open->idle, open, engine_clock(engine));
    open->size += piece->data.size;
    transfers->piece_count++;
    transfers->size += piece->data.size;
}

/* An engine that restarts counts its sessions anew, and need not have cancelled the old ones. Its
 * first pieces may happen to agree with the old block's, so they are kept apart too. */
static void notice_restart(Engine *engine, Open *open, const DatagramPiece *piece)
{
    bool is_new_sender =
        engine_origin(engine).source.port != open->last.source.port ||
        engine_clock(engine) - open->idle.used_at > LIMIT_BPSEC_RESTART_SECONDS * NS_PER_SECOND;
    if (is_new_sender && !open->newer)
        open->newer = reassembly_new();
    if (!open->newer || !reassembly_contradicts(open->bytes, piece->offset, piece->data) ||
        reassembly_contradicts(open->newer, piece->offset, piece->data))
        return;
    report_incomplete(engine, open, ", and its number is used again");
    reassembly_free(open->bytes);
    open->bytes = g_steal_pointer(&open->newer);
    open->total = SIZE_UNKNOWN;
}

/* Extensions may stand on either side of the data. */
static void search_around(const BundleSource *source, Span message, Span data)
{
    static const char place[] = "beside the bundles of a datagram";
    size_t start = span_offset(message, data);
    if (start >= BUNDLE_SMALLEST_SIZE)
        flow_search(source->flow, source->side, span_head(message, start), place);
    flow_search(source->flow, source->side, span_from(message, start + data.size), place);
}

void transfers_take(const BundleSource *source, Span message, const DatagramPiece *piece,
                    bool is_ltp, Peers *peers)
{
    Engine *engine = flow_engine(source->flow);
    Transfers *transfers = transfers_of(engine);
    Name name = {.receiver = flow_receiver(source->flow, source->side),
                 .sender = is_ltp ? 0 : flow_receiver(source->flow, !source->side),
                 .is_ltp = is_ltp,
                 .engine = piece->engine,
                 .id = piece->id};
    search_around(source, message, piece->data);
    if (piece->offset == 0)
        note_start(peers, piece->data, piece->has_client_ids);
    Open *earlier = g_hash_table_lookup(transfers->open, &name);
    if (earlier && earlier->is_cancelled &&
        (!piece->offset || reassembly_contradicts(earlier->bytes, piece->offset, piece->data)))
        give_up(engine, earlier, "");
    bool is_open = g_hash_table_contains(transfers->open, &name);
    if (!is_open && is_retransmission(transfers, &name, piece))
        return;
    if (!is_open && piece->offset == 0 && piece->data.size == piece->total) {
        Digest digest = hash_of(HASH_SHA256, piece->data, SPAN_NONE);
        remember(engine, &name, span_head(digest_span(&digest), HASH_SIZE), true);
        judge(source, piece->data, piece->has_client_ids, peers);
        return;
    }
    make_room(engine, transfers, piece->data.size);
    Open *open = open_named(source, &name, piece, peers);
    if (open->frames->len)
        notice_restart(engine, open, piece);
    add_piece(engine, open, piece);
    /* The second version of some bytes is not kept, so this is the only time to look at it. */
    if (!peers->has_version_7 && !reassembly_has(open->bytes, piece->offset, piece->data))
        flow_search(source->flow, source->side, piece->data, PLACE);
    if (reassembly_front_size(open->bytes) >= open->total)
        complete(source, open, peers);
}

static void cancel(Engine *engine, Open *open, const LtpSegment *segment)
{
    Arena *arena = engine_scratch(engine);
    const char *who = segment->kind == LTP_CANCEL_FROM_SENDER ? "sender" : "receiver";
    const char *why = ltp_reason_name(segment->reason);
    if (open->is_cancelled)
        return;
    open->is_cancelled = true;
    open->reason = segment->reason;
    if (!may_have_security(open))
        return;
    Reason *detail =
        reason_new(arena, "The %s cancelled %s, since %s", who, title_of(arena, &open->name), why);
    frame_finding(engine, &bpsec_protocol, BPSEC_TRANSFER_CANCELLED,
                  reason_about(detail, arena_printf(arena, "%s %s", who, why)));
}

void transfers_control(const BundleSource *source, const LtpSegment *segment)
{
    Engine *engine = flow_engine(source->flow);
    bool is_from_receiver =
        segment->kind != LTP_CANCEL_FROM_SENDER && segment->kind != LTP_CANCEL_TAKEN;
    Name session = session_name(source->flow, is_from_receiver ? source->side : !source->side,
                                &segment->piece);
    Open *open = g_hash_table_lookup(transfers_of(engine)->sessions, &session);
    if (!open)
        return;
    if (segment->kind == LTP_REPORT) {
        open->received = MAX(open->received, segment->hole_start);
        open->is_undelivered = segment->hole_start < segment->hole_end &&
                               !reassembly_overlaps(open->bytes, segment->hole_start, 1);
    } else if (segment->kind == LTP_CANCEL_FROM_SENDER ||
               segment->kind == LTP_CANCEL_FROM_RECEIVER) {
        cancel(engine, open, segment);
    }
    /* Until the sender knows of a cancellation, more data may be on its way. */
    if (open->is_cancelled && !is_from_receiver)
        give_up(engine, open, "");
}

bool transfers_are_open(Engine *engine)
{
    const BpsecCapture *capture = engine_state(engine, &bpsec_protocol);
    return capture->transfers && capture->transfers->piece_count;
}

void transfers_expire(Engine *engine, Transfers *transfers)
{
    if (!transfers)
        return;
    int64_t now = engine_clock(engine);
    for (Open *open; (open = idle_expired(&transfers->open_by_age, now));)
        give_up(engine, open, "");
    for (Completed *completed; (completed = idle_expired(&transfers->completed_by_age, now));)
        forget_completed(transfers, completed);
}

void transfers_report_unfinished(Engine *engine, const Transfers *transfers)
{
    for (const GList *link = transfers ? transfers->open_by_age.by_age.head : NULL; link;
         link = link->next)
        report_incomplete(engine, link->data, "");
}

void transfers_free(Transfers *transfers)
{
    if (!transfers)
        return;
    for (Open *open; (open = idle_oldest(&transfers->open_by_age));)
        forget_open(transfers, open);
    for (Completed *completed; (completed = idle_oldest(&transfers->completed_by_age));)
        forget_completed(transfers, completed);
    g_hash_table_unref(transfers->open);
    g_hash_table_unref(transfers->sessions);
    g_hash_table_unref(transfers->completed);
    g_free(transfers);
}
