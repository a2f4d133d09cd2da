/* Turns the segments of a TCP connection into two streams, and reports what the capture lacks.
 *
 * Bytes behind a gap wait, since the missing ones may yet be sent again. The gap is given up when
 * the peer acknowledges it, which shows that only the capture missed them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/tcp.h"

#include <inttypes.h>

/* Where the capture has nothing from the peer, a gap is given up after this long. */
#define PATIENCE_NS NS_PER_SECOND
/* This much of what the peer has acknowledged is still remembered. */
#define ACKNOWLEDGED_HISTORY (64 * KIB)

static int64_t position_of(uint64_t offset)
{
    return offset < FIRST_OFFSET ? -1 : (int64_t)(offset - FIRST_OFFSET);
}

/* Joins the pieces from `*index` on that follow one another, and lists their frames. */
static OrderPiece join_pieces(Engine *engine, const OrderOutput *output, size_t *index)
{
    OrderPiece joined = order_piece_at(output, *index);
    size_t end = *index + 1;
    while (end < order_piece_count(output) && !order_piece_at(output, end).gap &&
           !order_piece_at(output, end - 1).cut)
        end++;
    joined.cut = order_piece_at(output, end - 1).cut;
    bool is_this_frames = end == *index + 1 && joined.frame == engine->frame.number;
    if (!is_this_frames) {
        uint32_t *frames = ARENA_ARRAY(engine->scratch, uint32_t, end - *index);
        Writer bytes = writer_on(engine->scratch);
        for (size_t i = *index; i < end; i++) {
            writer_put(&bytes, order_piece_at(output, i).bytes);
            frames[i - *index] = order_piece_at(output, i).frame;
        }
        joined.bytes = writer_span(&bytes);
        joined.frame = frames[end - *index - 1];
        engine->frames = (FrameList){frames, end - *index};
    }
    *index = end;
    return joined;
}

static void deliver_piece(Flow *flow, unsigned side, OrderPiece piece, bool is_last)
{
    FlowSide *own = &flow->sides[side];
    Stream *stream = &own->stream;
    if (piece.gap) {
        loss_note(flow, side, position_of(piece.offset - piece.gap), piece.gap,
                  "are not in the capture");
        stream_gap(stream, (Gap){.size = piece.gap});
    }
    /* A layer that takes the stream with these bytes is yet to say whether they are protected. */
    bool is_cut_known = own->protocol != NULL;
    int64_t cut_at = position_of(piece.offset + piece.bytes.size);
    static const char cut_off[] = "were cut off by the snapshot length";
    if (piece.cut && is_cut_known)
        loss_note(flow, side, cut_at, piece.cut, cut_off);
    stream_take(stream, (Chunk){.bytes = piece.bytes, .cut = piece.cut, .is_last = is_last});
    if (piece.cut && !is_cut_known)
        loss_note(flow, side, cut_at, piece.cut, cut_off);
    if (is_worth_remembering(own, piece))
        order_remember(&own->tcp.order, piece,
                       own->protocol ? HISTORY_PROTECTED : HISTORY_ORDINARY);
    if (is_last)
        writer_put(&flow->engine->ending, span(&own, sizeof own));
}

static void deliver(const Segment *segment, unsigned side, const OrderOutput *output)
{
    Engine *engine = segment->engine;
    FlowSide *own = &segment->flow->sides[side];
    engine->reading = own;
    engine->is_reversed = side != engine->frame_side;
    for (size_t index = 0; index < order_piece_count(output);) {
        OrderPiece piece = join_pieces(engine, output, &index);
        bool is_last = index == order_piece_count(output) && own->tcp.closed_at &&
                       own->tcp.order.next >= own->tcp.closed_at;
        engine->account.read += piece.bytes.size;
        deliver_piece(segment->flow, side, piece, is_last);
        engine->frames = (FrameList){0};
    }
    engine->reading = NULL;
    engine->is_reversed = false;
}

/* Before bytes that wait, or before a FIN. */
static bool has_gap(const TcpSide *tcp)
{
    return order_is_waiting(&tcp->order) || order_is_waiting(&tcp->damaged) ||
           tcp->closed_at > tcp->order.next;
}

/* Gives up the gaps that end at or below `offset`, the one before a FIN among them. */
static void give_up(Flow *flow, unsigned side, uint64_t offset, OrderOutput *output)
{
    TcpSide *tcp = &flow->sides[side].tcp;
    Order *order = &tcp->order;
    damaged_settle(flow, side, offset, output);
    order_skip(order, offset, output);
    if (!order_is_waiting(order) && tcp->closed_at > order->next && tcp->closed_at <= offset) {
        OrderPiece end = {.offset = tcp->closed_at,
                          .bytes = SPAN_EMPTY,
                          .gap = tcp->closed_at - order->next,
                          .frame = flow->engine->frame.number};
        order->next = end.offset;
        writer_put(&output->pieces, span(&end, sizeof end));
    }
}

/* The offset up to which nothing will be sent again. On a tap, the acknowledgement of a segment may
 * be stamped before it. */
static uint64_t known_received(const Flow *flow, unsigned side)
{
    const TcpSide *tcp = &flow->sides[side].tcp;
    bool is_soon = flow->engine->frame.time_ns - tcp->waiting_since < PATIENCE_NS;
    return is_soon && tap_splits(flow) ? 0 : tcp->acknowledged;
}

static void take_acknowledgement(const Segment *segment)
{
    TcpSide *peer = &segment->flow->sides[!segment->side].tcp;
    bool is_reset = segment->header.flags & TCP_FLAG_RST;
    if (!peer->is_seen || !(segment->header.flags & TCP_FLAG_ACK || is_reset))
        return;
    if (!is_reset) {
        peer->acknowledged =
            MAX(peer->acknowledged, offset_of(peer, segment->header.acknowledgement));
        peer->known_end = MAX(peer->known_end, peer->acknowledged);
        peer->awaits_resending = true;
    }
    if (has_gap(peer)) {
        OrderOutput output = {.pieces = writer_on(segment->engine->scratch)};
        give_up(segment->flow, !segment->side,
                is_reset ? UINT64_MAX : known_received(segment->flow, !segment->side), &output);
        deliver(segment, !segment->side, &output);
    }
    uint64_t settled = MIN(peer->acknowledged, peer->order.next);
    order_forget(&peer->order, MAX(settled, ACKNOWLEDGED_HISTORY) - ACKNOWLEDGED_HISTORY);
}

static bool may_wait(const Segment *segment)
{
    const TcpSide *tcp = &segment->flow->sides[segment->side].tcp;
    bool has_peer = segment->flow->sides[!segment->side].tcp.is_seen;
    if (order_is_full(&tcp->order) || segment->header.flags & TCP_FLAG_RST ||
        (tcp->closed_at && !has_peer))
        return false;
    return tcp->awaits_resending ||
           segment->engine->frame.time_ns - tcp->waiting_since < PATIENCE_NS;
}

static void search_alone(const Segment *segment)
{
    Unread unread = unread_in(segment->flow, segment->side, segment->input->bytes, NULL);
    unread.is_payload = true;
    account_piece(segment->engine, &unread, NULL, false);
}

/* For bytes that lie before the stream's next, and are not known to equal those that were read. */
static void note_repeats(const Segment *segment, uint64_t offset, const OrderOutput *output)
{
    Engine *engine = segment->engine;
    Flow *flow = segment->flow;
    const FlowSide *own = &flow->sides[segment->side];
    engine->account.read += output->repeated;
    *(own->protocol ? &engine->account.reported : &engine->account.searched) += output->unplaced;
    if (!own->protocol && (output->conflict_frame || output->unplaced))
        search_alone(segment);
    /* Only some hosts keep a history of such bytes, and the result must not depend on that. */
    bool is_past_hello = is_undecrypted_tls(own) && offset >= FIRST_OFFSET + LONGEST_PREAMBLE;
    /* Two sites with the same numbers cannot be told apart while their segments wait on a tap. */
    bool may_be_twins = own->tcp.has_syn_elsewhere && tap_splits(flow);
    if (output->conflict_frame && own->protocol && !may_be_twins) {
        const char *name = flow_key_name(engine->scratch, &flow->key, segment->side);
        Reason *detail =
            reason_new(engine->scratch,
                       "This segment and the one in frame %u give different bytes at %" PRId64
                       " of %s, and only the earlier one is checked",
                       output->conflict_frame, position_of(output->conflict_offset) + 1, name);
        frame_finding(engine, own->protocol, FINDING_STREAM_CONFLICT, reason_about(detail, name));
    } else if (output->conflict_frame && !is_past_hello) {
        loss_note(flow, segment->side, -1, 1, "were sent in two versions");
    }
    /* Without a SYN, the stream may have been begun at a segment that overtook these bytes. */
    bool is_before_start = offset < FIRST_OFFSET;
    if (output->unplaced && is_before_start)
        opaque_note_late_bytes(flow_stream(flow, segment->side), segment->input->bytes);
    if (output->unplaced && !own->stream.layer && is_before_start)
        stream_gap_before_start(flow_stream(flow, segment->side), output->unplaced);
    if (output->unplaced && ((own->stream.layer && !is_undecrypted_tls(own)) || is_before_start))
        loss_note(flow, segment->side, position_of(offset), output->unplaced,
                  "come too late to be put in their place, or compared with an earlier copy");
}

/* A keep-alive has the number of the last byte, which the peer has acknowledged, and any value.
 * The usual value, zero, is believed even if the capture lacks that acknowledgement. After a FIN,
 * it has the FIN's number (RFC 9293 §3.8.4). */
static bool is_keep_alive(const TcpSide *tcp, OrderPiece piece)
{
    if (piece.bytes.size == 1 && piece.offset == tcp->closed_at)
        return true;
    if (piece.bytes.size != 1 || piece.offset + 1 != tcp->order.next)
        return false;
    bool is_outstanding = tcp->acknowledged && tcp->acknowledged <= piece.offset;
    return !is_outstanding || span_is_zero(piece.bytes);
}

static OrderPiece piece_of(const Segment *segment)
{
    const TcpSide *tcp = &segment->flow->sides[segment->side].tcp;
    TcpHeader header = segment->header;
    OrderPiece piece = {.offset = offset_of(tcp, header.sequence + !!(header.flags & TCP_FLAG_SYN)),
                        .bytes = segment->input->bytes,
                        .cut = segment->input->cut,
                        .frame = segment->frame,
                        .time_ns = segment->engine->frame.time_ns};
    /* A reset may explain itself, in bytes that are no part of the stream. */
    if (!is_keep_alive(tcp, piece) && !(header.flags & TCP_FLAG_RST))
        return piece;
    segment->engine->account.searched += piece.bytes.size;
    search_alone(segment);
    return (OrderPiece){.offset = tcp->order.next, .bytes = SPAN_EMPTY, .frame = piece.frame};
}

static void take_data(const Segment *segment)
{
    Engine *engine = segment->engine;
    FlowSide *own = &segment->flow->sides[segment->side];
    TcpSide *tcp = &own->tcp;
    bool has_data = segment->input->bytes.size || segment->input->cut;
    /* Without a SYN, the stream starts at the first data: an empty segment may be a keep-alive. */
    if (!tcp->is_seen && !has_data && !(segment->header.flags & TCP_FLAG_SYN))
        return;
    if (!tcp->is_seen)
        connection_begin_direction(segment);

    OrderPiece piece = piece_of(segment);
    uint64_t end = piece.offset + piece.bytes.size + piece.cut;
    /* A stream that goes on after its FIN, which takes a number too, was not closed by it. */
    if (tcp->closed_at && has_data && end > tcp->closed_at + 1) {
        tcp->closed_at = 0;
        own->stream.has_ended = false;
    }
    bool is_damaged = damaged_set_aside(segment, piece);
    bool closes = segment->header.flags & TCP_FLAG_FIN && !tcp->closed_at;
    tcp->known_end = MAX(tcp->known_end, end);
    tcp->sent_end = MAX(tcp->sent_end, end);
    if (closes)
        tcp->closed_at = end;
    if (has_data || !own->last.frame)
        own->last = flow_origin(segment->flow, segment->side);

    OrderOutput output = {.pieces = writer_on(engine->scratch)};
    uint64_t next = tcp->order.next;
    bool was_waiting = order_is_waiting(&tcp->order);
    if (!is_damaged && (end > piece.offset || (closes && end == next && !was_waiting)))
        order_add(&tcp->order, piece, &output);
    if (tcp->order.next != next || order_is_waiting(&tcp->order) != was_waiting)
        tcp->data_point = sighting_point(&segment->input->sighting);
    if (!was_waiting || tcp->order.next != next) {
        tcp->waiting_since = engine->frame.time_ns;
        tcp->awaits_resending = false;
    }
    if (has_gap(tcp))
        give_up(segment->flow, segment->side,
                may_wait(segment) ? known_received(segment->flow, segment->side) : UINT64_MAX,
                &output);
    note_repeats(segment, piece.offset, &output);
    deliver(segment, segment->side, &output);
}

static bool may_hold_more(const Segment *segment)
{
    Flow *flow = segment->flow;
    if (segment->engine->host.has_secrets && flow->may_start_tls)
        return true;
    if (flow_stream(flow, segment->side)->layer)
        return false;
    IpHeader header;
    flow->may_hold_more = flow->may_hold_more || flow->ports.may_decode ||
                          (flow->ports.has_owner &&
                           ip_header_find(segment->input->bytes, segment->input->cut, &header));
    return flow->may_hold_more;
}

void tcp_read(Flow *flow, unsigned side, const TapPacket *packet)
{
    Segment segment = {flow->engine, &packet->input, packet->header, flow, side, packet->frame,
                       NULL};
    flow->engine->frames = (FrameList){0};
    flow->engine->account.received += packet->input.bytes.size;
    if (connection_is_stale(&segment)) {
        flow->engine->account.searched += packet->input.bytes.size;
        search_alone(&segment);
        return;
    }
    take_acknowledgement(&segment);
    flow->is_reset |= (packet->header.flags & TCP_FLAG_RST) != 0;
    take_data(&segment);
}

bool tcp_is_ahead(Flow *flow, unsigned side, const TapPacket *packet)
{
    const TcpSide *peer = &flow->sides[!side].tcp;
    const Stream *stream = flow_stream(flow, side);
    if (!(packet->header.flags & TCP_FLAG_ACK) || !stream_needs_order(stream, packet->input.bytes))
        return false;
    if (!peer->is_seen)
        return stream->has_start;
    /* A FIN takes a number too. */
    uint64_t shown = MAX(peer->sent_end, peer->closed_at + 1);
    return offset_of(peer, packet->header.acknowledgement) > shown;
}

Route engine_segment(Engine *engine, const Input *input, TcpHeader header, const Layer *chosen)
{
    Segment segment = {.engine = engine, .input = input, .header = header};
    engine->route = (Route){0};
    account_input(engine, input->bytes);
    connection_find(&segment, chosen);
    engine->site = segment.flow->key.site;
    protocols_note_syn(segment.flow, segment.side, header);
    bool waits = tap_take(segment.flow, segment.side,
                          &(TapPacket){*input, header, .frame = engine->frame.number});
    flow_touch(segment.flow);
    if (!engine->route.is_new)
        engine->route.layer = flow_stream(segment.flow, segment.side)->layer;
    const FlowSide *own = &segment.flow->sides[segment.side];
    engine->route.is_held = waits || order_is_waiting(&own->tcp.order) ||
                            order_is_waiting(&own->tcp.damaged) || stream_held(&own->stream).size;
    engine->route.may_hold_more = may_hold_more(&segment);
    return engine->route;
}

bool stream_peer_has_gap(const Stream *stream)
{
    const TcpSide *peer = &stream->flow->sides[!stream->side].tcp;
    return peer->acknowledged > peer->order.next + 1;
}

/* NULL if the capture has all that the direction is known to have sent. */
static Reason *describe_missing_end(const Flow *flow, unsigned side)
{
    Arena *arena = flow->engine->scratch;
    const FlowSide *own = &flow->sides[side];
    const Order *order = &own->tcp.order;
    int64_t position = position_of(order->next);
    if (order_is_waiting(&own->tcp.damaged))
        return reason_new(
            arena,
            "The segment in frame %u has a wrong checksum, and the capture ends before "
            "it is sent again or acknowledged, so any %s from there on is not checked",
            order_next_early(&own->tcp.damaged, 0).frame, own->unit);
    if (order_is_waiting(order))
        return reason_new(
            arena,
            "%s are not in the capture, which ends while %" PRIu64 " later bytes wait for them, so "
            "any %s from there on is not checked",
            loss_name(flow, side, position, order_next_early(order, 0).offset - order->next),
            order_early_bytes(order), own->unit);
    /* A FIN takes a number too, and the capture may lack that packet. */
    uint64_t end = own->tcp.closed_at ? own->tcp.closed_at : own->tcp.known_end;
    if (end <= order->next + !own->tcp.closed_at)
        return NULL;
    return reason_new(arena, "%s are not in the capture, so any %s with bytes there is not checked",
                      loss_name(flow, side, position, end - order->next), own->unit);
}

static void search_early_bytes(Flow *flow, unsigned side, const Order *order, const char *place)
{
    Search search = {0};
    for (OrderPiece piece = order_next_early(order, 0); piece.bytes.size;
         piece = order_next_early(order, piece.offset + piece.bytes.size)) {
        Unread unread = unread_in(flow, side, piece.bytes, place);
        Origin origin = flow->sides[side].last;
        origin.frame = piece.frame;
        origin.time_ns = piece.time_ns;
        if (account_earlier(flow->engine, origin, &unread, &search))
            return;
    }
}

static void test_early_bytes(const Order *order, TextTest *test)
{
    for (OrderPiece piece = order_next_early(order, 0); piece.bytes.size;
         piece = order_next_early(order, piece.offset + piece.bytes.size))
        text_test_add(test, piece.bytes);
}

static void report_waiting_bytes(Flow *flow, unsigned side)
{
    const FlowSide *own = &flow->sides[side];
    const TcpSide *tcp = &own->tcp;
    search_early_bytes(flow, side, &tcp->order, "behind bytes that the capture lacks");
    search_early_bytes(flow, side, &tcp->damaged, "in a segment with a wrong checksum");
    TextTest text = {0};
    test_early_bytes(&tcp->order, &text);
    test_early_bytes(&tcp->damaged, &text);
    opaque_report_waiting(&own->stream, own->last, tcp->sent_end - tcp->order.next, text);
}

bool tcp_report_missing_end(Flow *flow, unsigned side)
{
    const FlowSide *own = &flow->sides[side];
    if (!own->protocol) {
        if (order_is_waiting(&own->tcp.order) || order_is_waiting(&own->tcp.damaged))
            report_waiting_bytes(flow, side);
        return false;
    }
    Reason *detail = own->tcp.is_seen ? describe_missing_end(flow, side) : NULL;
    if (detail)
        earlier_finding(
            flow->engine, own->last, own->protocol, FINDING_UNCHECKED,
            reason_about(detail, flow_key_name(flow->engine->scratch, &flow->key, side)));
    return detail != NULL;
}

void tcp_clear(Flow *flow)
{
    for (unsigned side = 0; side < SIDES; side++) {
        TcpSide *tcp = &flow->sides[side].tcp;
        flow->engine->account.reported +=
            order_early_bytes(&tcp->order) + order_early_bytes(&tcp->damaged);
        order_clear(&tcp->order);
        order_clear(&tcp->damaged);
    }
}
