/* What a TCP segment does to its connection, and what the capture lacks of one.
 *
 * Bytes behind a gap wait, since the missing ones may yet be sent again. The gap is given up when
 * the peer acknowledges it, which shows that only the capture missed them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/streams.h"

#include <epan/dissectors/packet-tcp.h>

#include "base/bounds.h"

/* Where the capture has nothing from the peer, a gap is given up after this long. */
#define PATIENCE_MS 1000
/* This much of what the peer has acknowledged is still remembered. */
#define ACKNOWLEDGED_HISTORY (64 * KIB)
/* Before a claim, bytes wait only this near the start. */
#define UNCLAIMED_REACH (64 * KIB)

/* As Wireshark's relative sequence numbers count. */
static uint64_t position_of(uint64_t offset)
{
    return offset + 1 - FIRST_OFFSET;
}

/* "Bytes 100 to 199 of the stream from ... to ...". */
static const char *name_bytes(Arena *arena, const Connection *connection, unsigned side,
                              uint64_t offset, uint64_t size)
{
    const char *stream = direction_name(arena, connection, side);
    if (offset < FIRST_OFFSET)
        return arena_printf(arena, "%" PRIu64 " bytes of %s", size, stream);
    return arena_printf(arena, "%" PRIu64 " bytes of %s (%" PRIu64 " to %" PRIu64 ")", size, stream,
                        position_of(offset), position_of(offset + size - 1));
}

/* `fate` goes on from the name of the bytes. */
static void note_loss(const Segment *segment, unsigned side, uint64_t offset, uint64_t size,
                      const char *fate)
{
    packet_info *pinfo = segment->payload.pinfo;
    Direction *direction = &segment->connection->directions[side];
    if (!direction->findings) {
        direction->unreported += size;
        return;
    }
    seal_note_reason(
        pinfo, direction->findings, FINDING_UNCHECKED,
        reason_about(
            reason_new(
                seal_packet_arena(pinfo), "%s %s, so any %s with bytes there is not checked",
                name_bytes(seal_packet_arena(pinfo), segment->connection, side, offset, size), fate,
                direction->unit),
            arena_printf(seal_packet_arena(pinfo), "%s %s",
                         direction_name(seal_packet_arena(pinfo), segment->connection, side),
                         fate)));
}

void seal_tcp_protect(packet_info *pinfo, const SealFindings *findings, const char *unit)
{
    const SealPacket *packet = seal_packet(pinfo);
    const Segment *segment = packet->segment ? packet->segment : packet->last_segment;
    for (unsigned side = 0; segment && !PINFO_FD_VISITED(pinfo) && side < SIDES; side++) {
        Direction *direction = &segment->connection->directions[side];
        if (direction->findings)
            continue;
        direction->findings = findings;
        direction->unit = unit;
        if (direction->unreported)
            seal_note_reason(
                pinfo, findings, FINDING_UNCHECKED,
                reason_about(
                    reason_new(seal_packet_arena(pinfo),
                               "%" PRIu64 " earlier bytes of %s were missing, cut or out of order, "
                               "so any %s with bytes there is not checked",
                               direction->unreported,
                               direction_name(seal_packet_arena(pinfo), segment->connection, side),
                               unit),
                    direction_name(seal_packet_arena(pinfo), segment->connection, side)));
    }
}

/* The pieces from `*index` on that follow one another. */
static Delivery join_pieces(const Segment *segment, const OrderOutput *output, size_t *index)
{
    packet_info *pinfo = segment->payload.pinfo;
    OrderPiece first = order_piece_at(output, *index);
    Delivery delivery = {.offset = first.offset, .bytes = first.bytes, .gap = first.gap};
    size_t end = *index + 1;
    while (end < order_piece_count(output) && !order_piece_at(output, end).gap &&
           !order_piece_at(output, end - 1).cut)
        end++;
    delivery.cut = order_piece_at(output, end - 1).cut;

    bool is_in_place = end == *index + 1 && span_contains(segment->payload.bytes, first.bytes);
    Writer joined = writer_on(seal_packet_arena(pinfo));
    for (; !is_in_place && *index < end; ++*index) {
        OrderPiece piece = order_piece_at(output, *index);
        writer_put(&joined, piece.bytes);
        delivery.bytes = writer_span(&joined);
        delivery.frames = seal_frames_add(delivery.frames, piece.frame);
    }
    *index = end;
    return delivery;
}

static void list_deliveries(Segment *segment, unsigned side, const OrderOutput *output)
{
    Direction *direction = &segment->connection->directions[side];
    Arena *arena = seal_packet_arena(segment->payload.pinfo);
    Delivery **end = &segment->deliveries;
    while (*end)
        end = &(*end)->next;
    for (size_t index = 0; index < order_piece_count(output); end = &(*end)->next) {
        *end = ARENA_NEW(arena, Delivery);
        **end = join_pieces(segment, output, &index);
        (*end)->side = side;
        (*end)->is_last = index == order_piece_count(output) && direction->closed_at &&
                          direction->order.next >= direction->closed_at;
    }
}

static OrderOutput new_output(const Segment *segment)
{
    return (OrderOutput){.pieces = writer_on(seal_packet_arena(segment->payload.pinfo))};
}

/* Before bytes that wait, or before a FIN. */
static bool has_gap(const Direction *direction)
{
    return order_is_waiting(&direction->order) || direction->closed_at > direction->order.next;
}

/* Gives up the gaps that end at or below `offset`, the one before a FIN among them. */
static void give_up(Direction *direction, uint64_t offset, OrderOutput *output)
{
    Order *order = &direction->order;
    order_skip(order, offset, output);
    if (!order_is_waiting(order) && direction->closed_at > order->next &&
        direction->closed_at <= offset) {
        OrderPiece end = {.offset = direction->closed_at,
                          .bytes = SPAN_EMPTY,
                          .gap = direction->closed_at - order->next};
        order->next = end.offset;
        writer_put(&output->pieces, span(&end, sizeof end));
    }
}

static void take_acknowledgement(Segment *segment)
{
    unsigned side = !segment->side;
    Direction *peer = &segment->connection->directions[side];
    bool is_reset = segment->flags & TH_RST;
    if (!peer->is_seen || !(segment->flags & TH_ACK || is_reset))
        return;
    if (!is_reset) {
        peer->acknowledged =
            MAX(peer->acknowledged, direction_offset(peer, segment->acknowledgement));
        peer->known_end = MAX(peer->known_end, peer->acknowledged);
        peer->peer_lacks_bytes = true;
    }
    /* Bytes that nobody has claimed are looked at only in their own direction's packets. */
    if (!peer->carrier)
        return;
    if (has_gap(peer)) {
        OrderOutput output = new_output(segment);
        give_up(peer, is_reset ? UINT64_MAX : peer->acknowledged, &output);
        list_deliveries(segment, side, &output);
    }
    uint64_t settled = MIN(peer->acknowledged, peer->order.next);
    order_forget(&peer->order, MAX(settled, ACKNOWLEDGED_HISTORY) - ACKNOWLEDGED_HISTORY);
}

static bool may_wait(const Segment *segment)
{
    const Direction *direction = direction_of(segment);
    const packet_info *pinfo = segment->payload.pinfo;
    bool has_peer = segment->connection->directions[!segment->side].is_seen;
    if (order_is_full(&direction->order) || segment->flags & TH_RST ||
        (direction->closed_at && !has_peer))
        return false;
    if (!direction->carrier && (!direction->has_start || direction->is_foreign ||
                                direction->known_end > FIRST_OFFSET + UNCLAIMED_REACH))
        return false;
    return direction->peer_lacks_bytes ||
           seal_time_ms(pinfo) - direction->waiting_since_ms < PATIENCE_MS;
}

static void note_repeats(const Segment *segment, uint64_t offset, const OrderOutput *output)
{
    packet_info *pinfo = segment->payload.pinfo;
    const Direction *direction = direction_of(segment);
    if (output->conflict_frame && direction->findings)
        seal_note_reason(
            pinfo, direction->findings, FINDING_STREAM_CONFLICT,
            reason_about(
                reason_new(
                    seal_packet_arena(pinfo),
                    "This segment and the one in frame %u give different bytes at %" PRIu64
                    " of %s, and only the earlier one is checked",
                    output->conflict_frame, position_of(output->conflict_offset),
                    direction_name(seal_packet_arena(pinfo), segment->connection, segment->side)),
                direction_name(seal_packet_arena(pinfo), segment->connection, segment->side)));
    else if (output->conflict_frame)
        note_loss(segment, segment->side, output->conflict_offset, 1, "were sent in two versions");
    if (output->unplaced && direction->carrier)
        note_loss(segment, segment->side, offset, output->unplaced,
                  "come too late to be put in their place, or compared with an earlier copy");
}

/* Wireshark gives such a segment to no dissector, which matters where only Wireshark finds units.
 */
static void note_withheld(const Segment *segment, OrderPiece piece)
{
    const Direction *direction = direction_of(segment);
    uint64_t end = piece.offset + piece.bytes.size;
    bool is_new = end > direction->order.next && piece.bytes.size;
    bool is_withheld = end <= direction->acknowledged || order_is_waiting(&direction->order);
    if (is_new && is_withheld && !direction->is_following)
        note_loss(segment, segment->side, piece.offset, piece.bytes.size,
                  "are out of order, and Wireshark may not have decoded them");
}

static void begin_direction(Segment *segment)
{
    Direction *direction = direction_of(segment);
    bool is_syn = segment->flags & TH_SYN;
    direction->is_seen = true;
    direction->has_start = is_syn;
    direction->is_server = is_syn && segment->flags & TH_ACK;
    direction->first_sequence = segment->sequence + is_syn;
}

/* A keep-alive has the number of the last byte, which the peer has acknowledged, and any value.
 * The usual value, zero, is believed even if the capture lacks that acknowledgement. */
static bool is_keep_alive(const Direction *direction, OrderPiece piece)
{
    if (piece.bytes.size != 1 || piece.offset + 1 != direction->order.next)
        return false;
    bool is_outstanding = direction->acknowledged && direction->acknowledged <= piece.offset;
    return !is_outstanding || span_is_zero(piece.bytes);
}

static OrderPiece piece_of(const Segment *segment)
{
    const Direction *direction = direction_of(segment);
    OrderPiece piece = {
        .offset = direction_offset(direction, segment->sequence + !!(segment->flags & TH_SYN)),
        .bytes = segment->payload.bytes,
        .cut = segment->payload.cut,
        .frame = segment->payload.pinfo->num};
    /* A reset may explain itself. */
    if (is_keep_alive(direction, piece) || segment->flags & TH_RST)
        return (OrderPiece){.offset = direction->order.next, .bytes = SPAN_EMPTY};
    return piece;
}

void flow_take(Segment *segment)
{
    Direction *direction = direction_of(segment);
    packet_info *pinfo = segment->payload.pinfo;
    take_acknowledgement(segment);
    segment->connection->is_reset |= (segment->flags & TH_RST) != 0;
    /* Without a SYN, the stream starts at the first data: an empty segment may be a keep-alive. */
    bool has_data = seal_payload_size(&segment->payload) > 0;
    if (!direction->is_seen && !has_data && !(segment->flags & TH_SYN))
        return;
    if (!direction->is_seen)
        begin_direction(segment);

    OrderPiece piece = piece_of(segment);
    uint64_t end = piece.offset + piece.bytes.size + piece.cut;
    /* A stream that goes on after its FIN, which takes a number too, was not closed by it. */
    if (direction->closed_at && has_data && end > direction->closed_at + 1) {
        direction->closed_at = 0;
        direction->has_ended = false;
    }
    bool closes = segment->flags & TH_FIN && !direction->closed_at;
    direction->known_end = MAX(direction->known_end, end);
    if (closes)
        direction->closed_at = end;
    if (has_data || !direction->last_frame)
        direction->last_frame = pinfo->num;

    OrderOutput output = new_output(segment);
    uint64_t next = direction->order.next;
    bool was_waiting = order_is_waiting(&direction->order);
    note_withheld(segment, piece);
    if (end > piece.offset || (closes && end == next && !was_waiting))
        order_add(&direction->order, piece, &output);
    if (!was_waiting || direction->order.next != next) {
        direction->waiting_since_ms = seal_time_ms(pinfo);
        direction->peer_lacks_bytes = false;
    }
    if (has_gap(direction))
        give_up(direction, may_wait(segment) ? direction->acknowledged : UINT64_MAX, &output);
    if (piece.offset > direction->order.next)
        segment->early = piece.bytes;
    if (output.unplaced)
        segment->late = piece;
    const SealTcpCarrier *carrier = direction->carrier;
    if (segment->early.size && carrier && carrier->shows_unit &&
        carrier->shows_unit(segment->early))
        seal_tcp_protect(pinfo, carrier->findings, carrier->unit);
    note_repeats(segment, piece.offset, &output);
    list_deliveries(segment, segment->side, &output);
}

void flow_account(const Segment *segment, const Delivery *delivery)
{
    Direction *direction = &segment->connection->directions[delivery->side];
    if (delivery->gap)
        note_loss(segment, delivery->side, delivery->offset - delivery->gap, delivery->gap,
                  delivery->is_first ? "are not in the capture, or were not recognised"
                                     : "are not in the capture");
    if (delivery->cut)
        note_loss(segment, delivery->side, delivery->offset + delivery->bytes.size, delivery->cut,
                  "were cut off by the snapshot length");
    if (direction->carrier)
        order_remember(&direction->order,
                       (OrderPiece){.offset = delivery->offset,
                                    .bytes = delivery->bytes,
                                    .frame = delivery->frames ? delivery->frames->frame
                                                              : segment->payload.pinfo->num});
}

static const Reason *unfinished(Arena *arena, const Connection *connection, unsigned side)
{
    const Direction *direction = &connection->directions[side];
    const Reason *detail = direction->carrier && !direction->has_ended
                               ? direction->carrier->unfinished(direction->state, side, arena)
                               : NULL;
    if (!detail)
        return NULL;
    const char *stream = direction_name(arena, connection, side);
    return reason_about(reason_new(arena, "%s (%s)", detail->cause, stream),
                        arena_printf(arena, "%s %s", stream, reason_group(arena, detail)));
}

void flow_finish(const Segment *segment, unsigned side)
{
    packet_info *pinfo = segment->payload.pinfo;
    Direction *direction = &segment->connection->directions[side];
    const Reason *detail = unfinished(seal_packet_arena(pinfo), segment->connection, side);
    if (detail && direction->findings)
        seal_note_reason(pinfo, direction->findings, FINDING_UNCHECKED, detail);
    direction->has_ended = true;
}

/* NULL if the capture has all that the direction is known to have sent. */
static const Reason *missing_end(Arena *arena, const Connection *connection, unsigned side)
{
    const Direction *direction = &connection->directions[side];
    uint64_t next = direction->order.next;
    if (order_is_waiting(&direction->order))
        return reason_about(
            reason_new(arena,
                       "%s are not in the capture, which ends while %" PRIu64
                       " later bytes wait for them, so any %s from there on is not checked",
                       name_bytes(arena, connection, side, next,
                                  order_first_early(&direction->order).offset - next),
                       order_early_bytes(&direction->order), direction->unit),
            direction_name(arena, connection, side));
    /* A FIN takes a number too, and the capture may lack that packet. */
    uint64_t end = direction->closed_at ? direction->closed_at : direction->known_end;
    if (end <= next + !direction->closed_at)
        return NULL;
    return reason_about(
        reason_new(arena, "%s are not in the capture, so any %s with bytes there is not checked",
                   name_bytes(arena, connection, side, next, end - next), direction->unit),
        direction_name(arena, connection, side));
}

/* For a direction that was claimed with its peer, and has sent nothing since. */
static const Reason *passed_over(Arena *arena, const Connection *connection, unsigned side)
{
    const Direction *direction = &connection->directions[side];
    uint64_t start = direction_start(direction);
    uint64_t size = direction->order.next - start;
    if (!direction->carrier || direction->has_delivered || !size ||
        (!direction->prefix && claim_may_pass_over(direction, size)))
        return NULL;
    return reason_about(
        reason_new(arena, "%s were not recognised, so any %s with bytes there is not checked",
                   name_bytes(arena, connection, side, start, size), direction->unit),
        direction_name(arena, connection, side));
}

void flow_note_leftovers(Arena *scratch)
{
    for (const Connection *connection = seal->streams->newest; connection;
         connection = connection->older) {
        for (unsigned side = 0; side < SIDES; side++) {
            const Direction *direction = &connection->directions[side];
            if (!direction->findings || !direction->is_seen)
                continue;
            const Reason *detail = missing_end(scratch, connection, side);
            if (!detail)
                detail = unfinished(scratch, connection, side);
            if (!detail)
                detail = passed_over(scratch, connection, side);
            if (detail)
                seal_note_leftover(direction->last_frame, direction->findings, detail);
            arena_clear(scratch);
        }
    }
}
