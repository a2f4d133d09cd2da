/* Stands in for Wireshark's TCP dissector, and gives each carrier its bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/streams.h"

#include <epan/dissectors/packet-tcp.h>
#include <epan/ipproto.h>
#include <epan/proto_data.h>

#define SMALLEST_HEADER 20

/* Kept for a segment unless its carrier gets just its own payload. A delivery whose bytes are
 * SPAN_NONE has the payload from `offset` on. */
typedef struct {
    Delivery *deliveries;
} Record;

static const SealTcpCarrier *dissecting_carrier(const Segment *segment, unsigned side)
{
    const Direction *direction = &segment->connection->directions[side];
    bool is_claimed = direction->carrier && direction->claimed_in <= segment->payload.pinfo->num;
    return is_claimed && direction->carrier->dissect ? direction->carrier : NULL;
}

static bool is_plain(const Segment *segment)
{
    const Delivery *only = segment->deliveries;
    if (!only)
        return seal_payload_size(&segment->payload) == 0;
    return !only->next && only->side == segment->side && !only->gap && !only->is_first &&
           !only->is_last && only->bytes.data == segment->payload.bytes.data &&
           only->bytes.size == segment->payload.bytes.size && only->cut == segment->payload.cut;
}

static void keep_record(const Segment *segment)
{
    if (seal->shows_nothing)
        return;
    Record *record = wmem_new0(wmem_file_scope(), Record);
    Delivery **end = &record->deliveries;
    for (const Delivery *delivery = segment->deliveries; delivery; delivery = delivery->next) {
        if (!dissecting_carrier(segment, delivery->side))
            continue;
        Delivery *kept = *end = wmem_memdup(wmem_file_scope(), delivery, sizeof *delivery);
        Span payload = segment->payload.bytes;
        if (delivery->bytes.size && span_contains(payload, delivery->bytes)) {
            kept->offset = span_offset(payload, delivery->bytes);
            kept->bytes.data = NULL;
        } else {
            kept->bytes = arena_copy(seal_file_arena(), delivery->bytes);
        }
        kept->next = NULL;
        end = &kept->next;
    }
    p_add_proto_data(wmem_file_scope(), segment->payload.pinfo, seal->proto, segment->key, record);
}

static void recall(Segment *segment)
{
    packet_info *pinfo = segment->payload.pinfo;
    Span payload = segment->payload.bytes;
    const Record *record = p_get_proto_data(wmem_file_scope(), pinfo, seal->proto, segment->key);
    const Delivery plain = {.side = segment->side, .bytes = payload, .cut = segment->payload.cut};
    const Delivery *kept = record ? record->deliveries : NULL;
    if (!record && seal_payload_size(&segment->payload))
        kept = &plain;
    for (Delivery **end = &segment->deliveries; kept; kept = kept->next, end = &(*end)->next) {
        *end = wmem_memdup(pinfo->pool, kept, sizeof *kept);
        if (!kept->bytes.data)
            (*end)->bytes = span_head(span_from(payload, kept->offset), kept->bytes.size);
    }
}

static SealPiece piece_of(const Segment *segment, const Delivery *delivery, bool is_shown)
{
    const SealPayload *payload = &segment->payload;
    const Direction *peer = &segment->connection->directions[!delivery->side];
    SealPiece piece = {.view = {payload->within.tvb, delivery->bytes, payload->pinfo},
                       .peer_has_gap = peer->acknowledged > peer->order.next + 1,
                       .side = delivery->side,
                       .gap = delivery->gap,
                       .cut = delivery->cut,
                       .frames = delivery->frames,
                       .is_first = delivery->is_first,
                       .starts_stream = delivery->starts_stream,
                       .is_last = delivery->is_last};
    bool is_payload = delivery->bytes.data == payload->bytes.data &&
                      delivery->bytes.size == payload->bytes.size && delivery->cut == payload->cut;
    if (!is_shown)
        return piece;
    if (is_payload)
        piece.view = seal_payload_view(payload);
    else if (span_contains(payload->bytes, delivery->bytes) && !delivery->cut)
        piece.view.tvb = seal_subset(&payload->within, delivery->bytes);
    else
        piece.view = seal_new_cut_view(&payload->within, delivery->bytes, delivery->cut,
                                       delivery->bytes.size ? "TCP bytes in order" : NULL);
    return piece;
}

static void let_go(Direction *direction, uint64_t offset)
{
    direction->carrier = NULL;
    direction->is_foreign = true;
    direction->let_go_at = offset;
    order_forget(&direction->order, UINT64_MAX);
}

static void watch_delivery(Segment *segment, const Delivery *delivery)
{
    Direction *direction = &segment->connection->directions[delivery->side];
    SealPiece piece = piece_of(segment, delivery, false);
    SealWatching watching = direction->carrier->watch(direction->state, &piece);
    direction->is_following = watching == SEAL_FOLLOWING;
    if (watching == SEAL_LETTING_GO)
        let_go(direction, delivery->offset + delivery->bytes.size);
    else if (watching == SEAL_HANDING_BACK)
        let_go(direction, delivery->offset);
    else if (delivery->is_last)
        flow_finish(segment, delivery->side);
}

/* The first pass's work on the bytes of the sides in the set `sides`. */
static void settle(Segment *segment, unsigned sides)
{
    for (Delivery *delivery = segment->deliveries; delivery; delivery = delivery->next) {
        const Direction *direction = &segment->connection->directions[delivery->side];
        if (!(sides >> delivery->side & 1))
            continue;
        if (direction->carrier && !direction->has_delivered)
            claim_begin(segment, delivery);
        flow_account(segment, delivery);
        if (direction->carrier && direction->carrier->watch)
            watch_delivery(segment, delivery);
        if (!direction->carrier && direction->let_go_at)
            claim_search_let_go(segment, delivery);
    }
    const Direction *own = direction_of(segment);
    if (own->carrier && own->carrier->watch && own->is_following && own->findings &&
        segment->payload.bytes.size)
        seal_units_are_all(segment->payload.pinfo);
}

static bool is_dissected(const Segment *segment)
{
    return dissecting_carrier(segment, 0) || dissecting_carrier(segment, 1);
}

static void take(Segment *segment)
{
    if (PINFO_FD_VISITED(segment->payload.pinfo)) {
        if (is_dissected(segment))
            recall(segment);
        return;
    }
    flow_take(segment);
    claim_restore_prefix(segment);
    if (!direction_of(segment)->carrier && segment->payload.bytes.size)
        claim_by_content(segment);
    settle(segment, 1U << 0 | 1U << 1);
    if (is_dissected(segment) && !is_plain(segment))
        keep_record(segment);
}

static void swap_ends(packet_info *pinfo)
{
    const packet_info was = *pinfo;
    pinfo->src = was.dst;
    pinfo->dst = was.src;
    pinfo->srcport = was.destport;
    pinfo->destport = was.srcport;
}

static void deliver(Segment *segment, proto_tree *root)
{
    packet_info *pinfo = segment->payload.pinfo;
    if (segment->is_delivered)
        return;
    segment->is_delivered = true;
    for (const Delivery *delivery = segment->deliveries; delivery; delivery = delivery->next) {
        const SealTcpCarrier *carrier = dissecting_carrier(segment, delivery->side);
        if (!carrier)
            continue;
        SealPiece piece = piece_of(segment, delivery, true);
        seal_depend_on(pinfo, delivery->frames);
        if (delivery->side != segment->side)
            swap_ends(pinfo);
        if (piece.view.bytes.size || piece.gap || piece.cut)
            carrier->dissect(segment->connection->directions[delivery->side].state, &piece, root);
        if (delivery->side != segment->side)
            swap_ends(pinfo);
        if (delivery->is_last && !PINFO_FD_VISITED(pinfo))
            flow_finish(segment, delivery->side);
    }
}

/* For a segment that TCP gave to no dissector, or to another. */
static void deliver_withheld(Segment *segment, proto_tree *root)
{
    for (const Delivery *delivery = segment->deliveries; delivery && !segment->is_delivered;
         delivery = delivery->next) {
        const SealTcpCarrier *carrier = dissecting_carrier(segment, delivery->side);
        if (carrier && delivery->bytes.size)
            call_dissector_only(carrier->handle, segment->payload.within.tvb,
                                segment->payload.pinfo, root, segment);
    }
    deliver(segment, root);
}

/* A dissector other than TCP has called, as on a capture of exported segments. */
static Segment *indirect_segment(tvbuff_t *tvb, packet_info *pinfo, const struct tcpinfo *tcp)
{
    Segment *segment = wmem_new(pinfo->pool, Segment);
    *segment = (Segment){.payload = seal_payload_of(tvb, pinfo),
                         .key = SEAL_KEY_SEGMENT + seal_packet(pinfo)->segment_count++,
                         .flags = tcp ? tcp->flags & TH_FIN : 0};
    segment->sequence = tcp ? tcp->seq : 0;
    connection_find(segment, true);
    if (!segment->connection)
        return NULL;
    const Direction *direction = direction_of(segment);
    if (!tcp)
        segment->sequence =
            direction->first_sequence + (uint32_t)(direction->order.next - FIRST_OFFSET);
    take(segment);
    return segment;
}

static bool dissect_or_claim(const SealTcpCarrier *carrier, Segment *segment, proto_tree *root,
                             bool is_chosen)
{
    if (!segment || !segment->connection)
        return false;
    if (!PINFO_FD_VISITED(segment->payload.pinfo) && !direction_of(segment)->carrier &&
        !segment->is_delivered && claim_on_request(segment, carrier, is_chosen)) {
        settle(segment, 1U << segment->side);
        keep_record(segment);
    }
    if (dissecting_carrier(segment, segment->side) != carrier)
        return false;
    deliver(segment, root);
    return true;
}

int seal_tcp_dissect(const SealTcpCarrier *carrier, tvbuff_t *tvb, packet_info *pinfo,
                     proto_tree *root, void *data)
{
    if (seal_is_quoted(pinfo))
        return 0;
    Segment *segment = seal_packet(pinfo)->segment;
    if (segment && data == segment) {
        deliver(segment, root);
        return (int)MAX(tvb_captured_length(tvb), 1);
    }
    if (!segment || !data)
        segment = indirect_segment(tvb, pinfo, data);
    return dissect_or_claim(carrier, segment, root, true) ? (int)MAX(tvb_captured_length(tvb), 1)
                                                          : 0;
}

bool seal_tcp_try(const SealTcpCarrier *carrier, packet_info *pinfo, proto_tree *root)
{
    Segment *segment = seal_packet(pinfo)->segment;
    return segment && !segment->is_refused && !seal_is_quoted(pinfo) &&
           dissect_or_claim(carrier, segment, root, false);
}

/* False if the capture lacks the part of the header that places the segment. */
static bool read_header(tvbuff_t *tvb, packet_info *pinfo, Segment *segment)
{
    SealView whole = seal_view(tvb, pinfo);
    size_t whole_size = tvb_reported_length(tvb);
    Reader header = reader_on(whole.bytes);
    uint32_t source = (uint32_t)reader_number(&header, 2).value;
    uint32_t destination = (uint32_t)reader_number(&header, 2).value;
    segment->sequence = (uint32_t)reader_number(&header, 4).value;
    segment->acknowledgement = (uint32_t)reader_number(&header, 4).value;
    unsigned size = (reader_byte(&header) >> 4) * 4U;
    segment->flags = reader_byte(&header);
    if (header.failed || size < SMALLEST_HEADER || size > whole_size)
        return false;
    pinfo->ptype = PT_TCP;
    pinfo->srcport = source;
    pinfo->destport = destination;
    Span bytes = size <= whole.bytes.size ? span_from(whole.bytes, size) : SPAN_EMPTY;
    segment->payload = (SealPayload){pinfo, bytes, whole_size - size - bytes.size, whole};
    return true;
}

static void finish_segment(void *segment, proto_tree *root)
{
    seal_packet(((Segment *)segment)->payload.pinfo)->segment = segment;
    deliver_withheld(segment, root);
}

static bool finds_all_units(const Direction *direction)
{
    const SealTcpCarrier *carrier = direction->carrier;
    return carrier && (carrier->dissect || (carrier->never_glimpses_again &&
                                            direction->is_following && direction->findings));
}

static bool is_silent(const Direction *direction)
{
    return !direction->carrier && direction->known_end <= FIRST_OFFSET;
}

/* Whether Wireshark's dissector would only hand the bytes back. It still sees a connection begin
 * and end. */
static bool may_spare_wireshark(const Segment *segment)
{
    const Direction *directions = segment->connection->directions;
    Direction *own = direction_of(segment);
    bool is_known = own->is_known_to_wireshark;
    own->is_known_to_wireshark = true;
    if (!is_known || segment->flags & (TH_SYN | TH_FIN | TH_RST))
        return false;
    if (finds_all_units(&directions[0]))
        return finds_all_units(&directions[1]) || is_silent(&directions[1]);
    return finds_all_units(&directions[1]) && is_silent(&directions[0]);
}

static int dissect_tcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    SealStreams *streams = seal->streams;
    Segment *segment = wmem_new0(pinfo->pool, Segment);
    SealPacket *packet = seal_packet(pinfo);
    bool is_quoted = seal_is_quoted(pinfo);
    packet->has_quotation |= is_quoted;
    if (is_quoted || !proto_is_protocol_enabled(streams->tcp_protocol) ||
        !read_header(tvb, pinfo, segment))
        return call_dissector_only(streams->tcp, tvb, pinfo, root, data);

    packet->port = pinfo->destport;
    Segment *outer = packet->segment;
    segment->key = SEAL_KEY_SEGMENT + packet->segment_count++;
    packet->segment = packet->last_segment = segment;
    SealWatch *watch = seal_watch_begin(&segment->payload.within);
    connection_find(segment, false);
    Transport tcp = {.handle = streams->tcp, .watch = watch, .context = segment};
    if (segment->connection) {
        take(segment);
        tcp.finish = is_dissected(segment) ? finish_segment : NULL;
        tcp.is_spared = seal->shows_nothing && may_spare_wireshark(segment);
    }
    int used = call_transport(&tcp, tvb, pinfo, root, data);
    packet->segment = outer;
    return used;
}

void seal_tcp_add_carrier(SealTcpCarrier *carrier)
{
    carrier->next = seal->streams->tcp_carriers;
    seal->streams->tcp_carriers = carrier;
}

void tcp_hand_off(void)
{
    SealStreams *streams = seal->streams;
    streams->tcp = stand_in(IP_PROTO_TCP, dissect_tcp, streams->tcp_stand_in);
    streams->tcp_protocol = find_protocol_by_id(dissector_handle_get_protocol_index(streams->tcp));
    streams->tcp_ports = find_dissector_table("tcp.port");
}
