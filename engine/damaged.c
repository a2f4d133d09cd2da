/* A receiver drops a segment whose checksum is wrong (RFC 9293 §3.1), and it is sent again. But an
 * adapter may fill checksums in after the capture, so such a segment is only set aside, and counts
 * after all if the peer acknowledges it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/tcp.h"

#define CHECKSUM_AT 16

typedef enum {
    CHECKSUM_UNKNOWN,
    CHECKSUM_SOUND,
    CHECKSUM_WRONG,
} Checksum;

static uint64_t sum_of_address(const Endpoint *end)
{
    return ip_sum(span(end->address, end->address_size));
}

static Checksum checksum_of(const Segment *segment)
{
    const Input *input = segment->input;
    Span header = segment->header.bytes;
    if (!header.size || input->cut || !input->from.address_size)
        return CHECKSUM_UNKNOWN;
    uint64_t pseudo_header = sum_of_address(&input->from) + sum_of_address(&input->to) +
                             IP_PROTOCOL_TCP + header.size + input->bytes.size;
    if ((pseudo_header + ip_sum(header) + ip_sum(input->bytes)) % UINT16_MAX == 0)
        return CHECKSUM_SOUND;
    /* What a system leaves for the adapter to complete. */
    uint64_t field = ip_sum(span_head(span_from(header, CHECKSUM_AT), 2));
    bool is_left_open = !field || field % UINT16_MAX == pseudo_header % UINT16_MAX;
    return is_left_open ? CHECKSUM_UNKNOWN : CHECKSUM_WRONG;
}

bool segment_seems_damaged(const Segment *segment)
{
    return checksum_of(segment) == CHECKSUM_WRONG;
}

bool damaged_set_aside(const Segment *segment, OrderPiece piece)
{
    FlowSide *own = &segment->flow->sides[segment->side];
    TcpSide *tcp = &own->tcp;
    if (!is_worth_remembering(own, piece) || tcp->has_false_checksums)
        return false;
    Checksum checksum = checksum_of(segment);
    tcp->has_sound_checksums |= checksum == CHECKSUM_SOUND;
    bool may_be_acknowledged =
        segment->flow->sides[!segment->side].tcp.is_seen || tap_splits(segment->flow);
    if (checksum != CHECKSUM_WRONG || !tcp->has_sound_checksums || !piece.bytes.size ||
        !may_be_acknowledged || order_is_full(&tcp->damaged))
        return false;
    OrderOutput output = {.pieces = writer_on(segment->engine->scratch)};
    order_add(&tcp->damaged, piece, &output);
    segment->engine->account.read += output.repeated;
    return true;
}

static void mention_dropped(Flow *flow, unsigned side, OrderPiece piece)
{
    Engine *engine = flow->engine;
    const Protocol *protocol = flow->sides[side].protocol;
    if (!protocol)
        return;
    const char *name = flow_key_name(engine->scratch, &flow->key, side);
    Reason *detail = reason_new(engine->scratch,
                                "The segment in frame %u of %s has a wrong checksum, so its sound "
                                "copy is checked in its place",
                                piece.frame, name);
    mention(engine, protocol, "damaged_copy", reason_about(detail, name));
}

void damaged_settle(Flow *flow, unsigned side, uint64_t offset, OrderOutput *output)
{
    Engine *engine = flow->engine;
    TcpSide *tcp = &flow->sides[side].tcp;
    while (order_is_waiting(&tcp->damaged)) {
        OrderPiece piece = order_next_early(&tcp->damaged, 0);
        if (piece.offset >= offset && piece.offset + piece.bytes.size > tcp->order.next)
            return;
        piece = order_take_early(&tcp->damaged, engine->scratch);
        OrderOutput added = {.pieces = output->pieces};
        order_add(&tcp->order, piece, &added);
        output->pieces = added.pieces;
        size_t dropped = added.repeated + added.unplaced;
        engine->account.read += dropped;
        if (dropped)
            mention_dropped(flow, side, piece);
        else
            tcp->has_false_checksums = true;
    }
}
