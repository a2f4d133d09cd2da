/* Which connection a TCP segment belongs to, where ports are used again or several sites use the
 * same addresses.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/tcp.h"

/* Copies from two capture points, and segments that take two paths, lie this close together. */
#define NEARBY_SIZE (256 * KIB)
/* A handshake that is repeated sooner begins a connection only if other data follows it. */
#define RESTART_NS NS_PER_SECOND

static bool has_flag(const Segment *segment, uint8_t flag)
{
    return segment->header.flags & flag;
}

static bool is_near(const TcpSide *tcp, uint32_t sequence, uint64_t distance)
{
    uint64_t offset = offset_of(tcp, sequence);
    return offset + distance >= tcp->order.next && offset <= tcp->order.next + distance;
}

static bool contradicts(const Flow *flow, const Segment *segment)
{
    const TcpSide *own = &flow->sides[segment->side].tcp;
    return own->is_seen && !has_flag(segment, TCP_FLAG_SYN | TCP_FLAG_RST) &&
           order_contradicts(&own->order, offset_of(own, segment->header.sequence),
                             segment->input->bytes) &&
           !segment_seems_damaged(segment);
}

static Seen seen_now(const Segment *segment)
{
    return (Seen){segment->input->sighting, segment->engine->frame.time_ns};
}

/* For a SYN with the number of its direction's first. That may have been sent more than once, so
 * the link's own numbers say nothing. */
static bool is_copy_of_syn(const Segment *segment)
{
    const Seen *first = &segment->flow->sides[segment->side].tcp.syn;
    Seen seen = seen_now(segment);
    seen.sighting.number = first->sighting.number;
    return copy_kind(first, &seen) != COPY_NONE;
}

static Fit fit_of_syn(const Flow *flow, const Segment *segment)
{
    const TcpSide *own = &flow->sides[segment->side].tcp;
    const TcpSide *peer = &flow->sides[!segment->side].tcp;
    uint32_t first = segment->header.sequence + 1;
    bool is_recent = segment->engine->clock - flow->begun_at <= LIMIT_SKEW_SECONDS * NS_PER_SECOND;
    if (own->is_seen)
        return is_recent && own->first_sequence == first ? FIT_YES : FIT_NO;
    if (has_flag(segment, TCP_FLAG_ACK) && peer->has_syn)
        return segment->header.acknowledgement == peer->first_sequence ? FIT_YES : FIT_NO;
    if (peer->is_server)
        return peer->client_sequence == first ? FIT_YES : FIT_NO;
    return FIT_UNKNOWN;
}

static Fit fit_of_segment(const Flow *flow, void *context)
{
    Segment *segment = context;
    const TcpSide *own = &flow->sides[segment->side].tcp;
    const TcpSide *peer = &flow->sides[!segment->side].tcp;
    if (has_flag(segment, TCP_FLAG_SYN))
        return fit_of_syn(flow, segment);
    if (contradicts(flow, segment)) {
        segment->rival = flow;
        return FIT_NO;
    }
    if (own->is_seen)
        return is_near(own, segment->header.sequence, NEARBY_SIZE) ? FIT_YES : FIT_NO;
    if (!peer->is_seen || !has_flag(segment, TCP_FLAG_ACK))
        return FIT_UNKNOWN;
    return is_near(peer, segment->header.acknowledgement, LIMIT_EARLY_SIZE) ? FIT_YES : FIT_NO;
}

/* Whether the ports are being used again, with other sequence numbers or after a close. */
static bool starts_another(const Segment *segment)
{
    const Flow *flow = segment->flow;
    const TcpSide *own = &flow->sides[segment->side].tcp;
    bool is_empty = !segment->input->bytes.size && !has_flag(segment, TCP_FLAG_SYN);
    if (!own->is_seen || has_flag(segment, TCP_FLAG_RST) || (is_empty && own->has_syn))
        return false;
    if (!has_flag(segment, TCP_FLAG_SYN))
        return offset_of(own, segment->header.sequence) + LIMIT_EARLY_SIZE < FIRST_OFFSET;
    /* A SYN may be stamped after the segments that follow it, and at a second capture point even
     * after the close. */
    uint32_t lateness = own->first_sequence - (segment->header.sequence + 1);
    if (lateness > (own->has_syn ? 0 : LIMIT_EARLY_SIZE))
        return true;
    bool is_over =
        flow->is_reset || flow->sides[0].stream.has_ended || flow->sides[1].stream.has_ended;
    return is_over && !is_copy_of_syn(segment);
}

static bool has_first_data(const Segment *segment)
{
    const FlowSide *own = &segment->flow->sides[segment->side];
    return own->stream.has_start && own->tcp.order.next > FIRST_OFFSET &&
           segment->input->bytes.size && segment->header.sequence == own->tcp.first_sequence &&
           !has_flag(segment, TCP_FLAG_SYN | TCP_FLAG_RST);
}

/* Small devices choose the same port and sequence number after each restart. A SYN alone may be an
 * old duplicate, which changes nothing (RFC 9293 §3.5.1), so more of a new start must follow it. */
static bool restarts(const Segment *segment)
{
    Flow *flow = segment->flow;
    TcpSide *own = &flow->sides[segment->side].tcp;
    const TcpSide *peer = &flow->sides[!segment->side].tcp;
    bool has_had_data = own->order.next > FIRST_OFFSET || peer->order.next > FIRST_OFFSET;
    if (has_flag(segment, TCP_FLAG_SYN) && own->has_syn && has_had_data) {
        bool is_again = !is_copy_of_syn(segment);
        if (is_again && own->is_server && peer->has_repeated_syn && peer->has_paused)
            return true;
        int64_t pause = segment->engine->frame.time_ns - flow->sides[segment->side].last.time_ns;
        if (is_again) {
            own->has_paused = pause >= RESTART_NS;
            own->has_repeated_syn = true;
            own->syn = seen_now(segment);
        }
        return false;
    }
    bool has_paused =
        (own->has_repeated_syn && own->has_paused) || (peer->has_repeated_syn && peer->has_paused);
    bool has_handshake = own->has_repeated_syn && peer->has_repeated_syn;
    if (has_first_data(segment) && (has_paused || (has_handshake && contradicts(flow, segment))))
        return true;
    own->has_repeated_syn &= !segment->input->bytes.size;
    return false;
}

/* Such devices at two sites look like one at two capture points, until they send other bytes. */
static bool is_of_twin(const Segment *segment)
{
    const TcpSide *own = &segment->flow->sides[segment->side].tcp;
    return own->has_syn_elsewhere &&
           offset_of(own, segment->header.sequence) < FIRST_OFFSET + LONGEST_PREAMBLE &&
           own->data_point != sighting_point(&segment->input->sighting) &&
           contradicts(segment->flow, segment);
}

static void add_connection(Segment *segment, const FlowKey *key, const Layer *chosen)
{
    Engine *engine = segment->engine;
    PortUse ports = {.chosen = chosen};
    if (!chosen && engine->host.use_of_ports)
        ports =
            engine->host.use_of_ports(FLOW_TCP, segment->input->from.port, segment->input->to.port);
    segment->flow = flow_add(engine, key, ports);
    segment->flow->begun_at = engine->clock;
    for (unsigned side = 0; side < SIDES; side++) {
        TcpSide *tcp = &segment->flow->sides[side].tcp;
        tcp->order = (Order){.memory = &engine->order_memory, .next = FIRST_OFFSET};
        tcp->damaged = (Order){.memory = &engine->order_memory};
    }
}

/* One that begins with the same numbers as the segment's present connection. */
static void add_same_connection(Segment *segment, const FlowKey *key, const Layer *chosen)
{
    const Flow *model = segment->flow;
    add_connection(segment, key, chosen);
    for (unsigned side = 0; side < SIDES; side++) {
        const FlowSide *old = &model->sides[side];
        FlowSide *own = &segment->flow->sides[side];
        own->tcp.is_seen = own->tcp.has_syn = own->stream.has_start = old->stream.has_start;
        own->tcp.is_server = old->tcp.is_server;
        own->tcp.sent_end = FIRST_OFFSET;
        own->tcp.has_sound_checksums = old->tcp.has_sound_checksums;
        own->tcp.first_sequence = old->tcp.first_sequence;
        own->tcp.client_sequence = old->tcp.client_sequence;
        own->tcp.syn = side == segment->side ? seen_now(segment) : old->tcp.syn;
    }
}

/* Gives the segment's new connection the bytes that it has had in common with its twin. */
static void repeat_preamble(const Segment *segment, const Flow *twin)
{
    uint64_t offsets[SIDES] = {FIRST_OFFSET, FIRST_OFFSET};
    uint64_t ends[SIDES];
    unsigned own = segment->side;
    ends[own] = offset_of(&twin->sides[own].tcp, segment->header.sequence);
    ends[!own] = offset_of(&twin->sides[!own].tcp, segment->header.acknowledgement);
    for (;;) {
        OrderPiece pieces[SIDES];
        for (unsigned side = 0; side < SIDES; side++) {
            pieces[side] = order_next_remembered(&twin->sides[side].tcp.order, offsets[side]);
            uint64_t room = ends[side] - MIN(pieces[side].offset, ends[side]);
            pieces[side].bytes = span_head(pieces[side].bytes, (size_t)MIN(room, SIZE_MAX));
        }
        unsigned side =
            !pieces[0].bytes.size || (pieces[1].bytes.size && pieces[1].frame < pieces[0].frame);
        OrderPiece piece = pieces[side];
        if (!piece.bytes.size || piece.offset >= FIRST_OFFSET + LONGEST_PREAMBLE)
            return;
        offsets[side] = piece.offset + piece.bytes.size;
        TapPacket packet = {.input = {.bytes = arena_copy(segment->engine->scratch, piece.bytes),
                                      .sighting = segment->input->sighting},
                            .header.sequence = twin->sides[side].tcp.first_sequence +
                                               (uint32_t)(piece.offset - FIRST_OFFSET),
                            .frame = piece.frame};
        segment->engine->frame_side = own;
        tcp_read(segment->flow, side, &packet);
        ends[side] = offsets[side] < ends[side] ? ends[side] : 0;
    }
}

/* Without a SYN of its own, nothing shows that the segment is another site's. */
static void report_rival(const Segment *segment)
{
    Engine *engine = segment->engine;
    const Protocol *protocol = segment->rival->sides[segment->side].protocol;
    if (!protocol)
        return;
    const char *name = flow_key_name(engine->scratch, &segment->flow->key, segment->side);
    Reason *detail = reason_new(engine->scratch,
                                "Two capture points show different bytes for one place of %s: they "
                                "are two sites, or the bytes were changed between them",
                                name);
    reason_advise(engine->scratch, detail, "capture the connections from their start");
    earlier_finding(engine, flow_origin(segment->flow, segment->side), protocol, FINDING_UNCHECKED,
                    reason_about(detail, name));
}

void connection_find(Segment *segment, const Layer *chosen)
{
    Engine *engine = segment->engine;
    const Input *input = segment->input;
    FlowKey key = flow_key_of(FLOW_TCP, input, chosen, &segment->side);
    key.site = site_of(engine, &key, input, fit_of_segment, segment);
    segment->flow = flow_find(engine, &key);
    if (!segment->flow || starts_another(segment)) {
        add_connection(segment, &key, chosen);
    } else if (restarts(segment)) {
        add_same_connection(segment, &key, chosen);
    } else if (is_of_twin(segment)) {
        const Flow *twin = segment->flow;
        key.site = site_apart(engine, &key, input);
        add_same_connection(segment, &key, chosen);
        repeat_preamble(segment, twin);
    }
    if (segment->rival && !segment->flow->sides[segment->side].stream.has_start)
        report_rival(segment);
    TcpSide *own = &segment->flow->sides[segment->side].tcp;
    own->has_syn_elsewhere |=
        has_flag(segment, TCP_FLAG_SYN) && own->has_syn &&
        sighting_point(&own->syn.sighting) != sighting_point(&input->sighting);
}

/* As in the recovery from a half-open connection (RFC 9293 §3.5.1). */
bool connection_is_stale(const Segment *segment)
{
    const TcpSide *own = &segment->flow->sides[segment->side].tcp;
    if (!own->has_syn || has_flag(segment, TCP_FLAG_SYN))
        return false;
    uint64_t offset = offset_of(own, segment->header.sequence);
    if (has_flag(segment, TCP_FLAG_RST) && offset > own->sent_end + NEARBY_SIZE)
        return true;
    return !segment->input->bytes.size && offset + 1 < FIRST_OFFSET;
}

void connection_begin_direction(const Segment *segment)
{
    FlowSide *own = &segment->flow->sides[segment->side];
    bool is_syn = has_flag(segment, TCP_FLAG_SYN);
    own->tcp.is_seen = true;
    own->tcp.has_syn = own->stream.has_start = is_syn;
    own->tcp.is_server = is_syn && has_flag(segment, TCP_FLAG_ACK);
    own->tcp.first_sequence = segment->header.sequence + is_syn;
    own->tcp.syn = seen_now(segment);
    TcpSide *peer = &segment->flow->sides[!segment->side].tcp;
    if (own->tcp.is_server) {
        own->tcp.client_sequence = segment->header.acknowledgement;
        /* What it has acknowledged before was of an earlier connection. */
        peer->acknowledged = peer->is_seen ? offset_of(peer, segment->header.acknowledgement) : 0;
        peer->known_end = MAX(peer->sent_end, peer->acknowledged);
    }
    /* Where the capture lacks the client's SYN, the answer to it still tells where it starts. */
    if (!is_syn && peer->is_server &&
        segment->header.sequence - peer->client_sequence < LIMIT_EARLY_SIZE) {
        own->stream.has_start = true;
        own->tcp.first_sequence = peer->client_sequence;
    }
}
