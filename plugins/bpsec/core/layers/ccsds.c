/* Bundles and LTP in CCSDS packets, over TCP or UDP. A link may carry other packets too, which are
 * searched.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/ccsds.h"
#include "plugins/bpsec/core/layers/framed.h"
#include "plugins/bpsec/core/layers/transfers.h"

#define PACKET_UNIT "CCSDS packet"
#define PLACE "in a " PACKET_UNIT

/* The packets with one APID or protocol id that have shown bundles or LTP. */
typedef struct {
    /* Of the last packet that showed its cargo. */
    CcsdsLayout layout;
    CcsdsKind kind;
    uint16_t number;
    bool has_had_sound_crc;

    Stream *segments;    /* of a bundle in several Space Packets; or NULL */
    uint16_t next_count; /* of those */
} Channel;

typedef struct {
    Peers *peers;
    Channel channels[2][LIMIT_BPSEC_CCSDS_CHANNELS];
    bool is_in_copy; /* the datagram that is being read has been read before */
} Link;

static Link *link_of(Flow *flow)
{
    return flow_state(flow, &bpsec_ccsds_layer);
}

static bool is_on(const Channel *channel, const CcsdsPacket *packet)
{
    return channel->layout.cargo && channel->kind == packet->kind &&
           channel->number == packet->channel;
}

/* The packet's own, or else a free one, or else the last. */
static Channel *channel_for(const Stream *stream, const CcsdsPacket *packet)
{
    Channel *channel = link_of(stream->flow)->channels[stream->side];
    const Channel *last = channel + LIMIT_BPSEC_CCSDS_CHANNELS - 1;
    while (channel < last && channel->layout.cargo && !is_on(channel, packet))
        channel++;
    return channel;
}

static void report_missing_segments(Stream *stream, Channel *channel)
{
    static const Reason missing =
        REASON("Space Packets of a bundle are missing or out of order, so it is not checked");
    if (channel->segments)
        stream_take_held(channel->segments);
    stream_abandon(&channel->segments);
    frame_finding(stream->engine, &bpsec_protocol, FINDING_UNCHECKED, &missing);
}

/* A packet that does not show its cargo has that of the others on its channel. */
static CcsdsLayout layout_of(Stream *stream, const CcsdsPacket *packet)
{
    Channel *channel = channel_for(stream, packet);
    bool is_usual = is_on(channel, packet);
    CcsdsLayout layout = {0};
    CcsdsMatch match = ccsds_find_layout(engine_scratch(stream->engine), packet, &layout);
    if (match < CCSDS_LIKELY || (is_usual && match < CCSDS_SURE && packet->sequence != CCSDS_FIRST))
        return is_usual ? channel->layout : (CcsdsLayout){0};
    if (match == CCSDS_SURE || layout.cargo == CCSDS_CARGO_BUNDLE) {
        if (!is_usual && channel->segments)
            report_missing_segments(stream, channel);
        channel->layout = layout;
        channel->kind = packet->kind;
        channel->number = packet->channel;
    }
    return layout;
}

/* CCSDS 133.0-B, 4.1.3.4. */
static void read_segment(Stream *stream, const CcsdsPacket *packet, Span cargo)
{
    static const StreamKind kind = {.place = "in Space Packets", .title = "Joined Space Packets"};
    Channel *channel = channel_for(stream, packet);
    bool is_first = packet->sequence == CCSDS_FIRST;
    uint16_t next_count = (packet->count + 1) & CCSDS_COUNT_MASK;
    if (is_first ? channel->segments != NULL
                 : !channel->segments || packet->count != channel->next_count)
        report_missing_segments(stream, channel);
    channel->next_count = next_count;
    if (is_first)
        channel->segments = stream_open(stream, &kind, &bpsec_bundle_layer);
    if (packet->sequence == CCSDS_LAST)
        stream_close(&channel->segments, cargo);
    else if (channel->segments)
        stream_write(channel->segments, cargo, 0);
}

/* A mission may put another kind of checksum there. */
static void check_crc(Stream *stream, const CcsdsPacket *packet)
{
    static const Reason wrong = REASON("The CRC of the Space Packet is wrong");
    Channel *channel = channel_for(stream, packet);
    if (ccsds_has_sound_crc(packet))
        channel->has_had_sound_crc = true;
    else if (channel->has_had_sound_crc)
        unit_finding(stream->engine, &bpsec_protocol,
                     &(FindingEvent){BPSEC_BAD_TRANSFER, BPSEC_PART_FAULT, WHOLE_PLACE, &wrong});
}

/* For a whole packet. `stream` is the parent of any that joins segments. */
static void read_packet(Stream *stream, const CcsdsPacket *packet)
{
    Engine *engine = stream->engine;
    BundleSource source = {stream->flow, stream->side, .origin = BPSEC_ORIGIN_OURS};
    CcsdsLayout layout = layout_of(stream, packet);
    Span cargo = ccsds_cargo(packet, &layout);
    unit_begin(engine, &(UnitEvent){.layer = &bpsec_ccsds_layer,
                                    .kind = BPSEC_UNIT_HEADER,
                                    .bytes = packet->bytes,
                                    .record = span(&layout, sizeof layout)});
    if (layout.has_crc)
        check_crc(stream, packet);
    unit_end(engine);
    if (!layout.cargo)
        flow_search(stream->flow, stream->side, packet->bytes, PLACE);
    else if (layout.cargo == CCSDS_CARGO_LTP)
        ltp_take(&source, cargo, 0, peers_of(stream->flow, &bpsec_ccsds_layer));
    else if (packet->sequence == CCSDS_UNSEGMENTED)
        bpsec_judge_all(&source, cargo, false);
    else if (!link_of(stream->flow)->is_in_copy)
        read_segment(stream, packet, cargo);
}

/* Takes whole packets off `*rest`, and returns what the bytes after them are. */
static CcsdsMatch read_packets(Stream *stream, Span *rest, CcsdsPacket *packet)
{
    CcsdsMatch match = CCSDS_NO;
    while ((match = ccsds_read(*rest, packet)) == CCSDS_SURE && packet->size <= rest->size) {
        read_packet(stream, packet);
        *rest = span_from(*rest, packet->bytes.size);
    }
    return match;
}

/* Datagrams. */

static Guess probe_datagram(Probe *probe)
{
    Guess best = GUESS_NO;
    for (Span rest = probe->bytes; rest.size;) {
        CcsdsPacket packet;
        CcsdsLayout layout = {0};
        if (ccsds_read(rest, &packet) != CCSDS_SURE || packet.size > rest.size + probe->cut)
            return GUESS_NO;
        CcsdsMatch match = ccsds_find_layout(engine_scratch(probe->engine), &packet, &layout);
        if (match >= CCSDS_LIKELY)
            best = match == CCSDS_SURE || layout.cargo == CCSDS_CARGO_BUNDLE
                       ? GUESS_SURE
                       : MAX(best, GUESS_LIKELY);
        rest = span_from(rest, packet.bytes.size);
    }
    return best;
}

static void read_datagram(Flow *flow, unsigned side, const Input *input)
{
    Engine *engine = flow_engine(flow);
    Probe probe = {.engine = engine, .bytes = input->bytes, .cut = input->cut};
    Guess guess = probe_datagram(&probe);
    if (guess == GUESS_SURE) {
        flow_keep(flow, &bpsec_ccsds_datagram_layer);
        flow_claim_datagram(flow);
    }
    /* A mere likeness leaves the datagram to be shown as it would be without us. */
    Stream *stream = flow_stream(flow, side);
    bool is_shown = stream_is_protected(stream);
    unit_begin(engine,
               &(UnitEvent){.layer = is_shown ? &bpsec_ccsds_layer : &bpsec_ccsds_datagram_layer,
                            .kind = UNIT_PIECE,
                            .bytes = input->bytes,
                            .cut = input->cut,
                            .record = span(&(Piece){0}, sizeof(Piece))});
    link_of(flow)->is_in_copy = input->copy.kind != COPY_NONE;
    Span rest = input->bytes;
    CcsdsPacket packet;
    read_packets(stream, &rest, &packet);
    unit_end(engine);
    if (rest.size + input->cut >= BUNDLE_SMALLEST_SIZE && is_shown)
        stream_lose(stream, rest.size + input->cut, "are no whole " PACKET_UNIT);
    else
        flow_search(flow, side, rest, PLACE);
}

const Layer bpsec_ccsds_datagram_layer = {
    .protocol = &bpsec_protocol,
    .probed = IN_DATAGRAM,
    .probe = probe_datagram,
    .unit = BUNDLE_UNIT,
    .read_packet = read_datagram,
};

/* Streams. */

static Guess probe_stream(Probe *probe)
{
    Arena *scratch = engine_scratch(probe->engine);
    CcsdsMatch match = ccsds_match(scratch, probe->bytes);
    if (probe->is_chosen || match == CCSDS_SURE || (match == CCSDS_LIKELY && probe->at_start))
        return GUESS_SURE;
    if (match != CCSDS_NO)
        return GUESS_MAYBE;
    probe->keep_from = ccsds_find(scratch, probe->bytes);
    if (probe->keep_from == probe->bytes.size)
        return GUESS_NO;
    match = ccsds_match(scratch, span_from(probe->bytes, probe->keep_from));
    return match == CCSDS_SURE ? GUESS_LIKELY : GUESS_MAYBE;
}

static bool starts(const Framing *framing G_GNUC_UNUSED, Arena *arena, Span bytes)
{
    return ccsds_match(arena, bytes) == CCSDS_SURE;
}

static size_t find(const Framing *framing, Arena *arena, Span bytes, bool *is_sure)
{
    size_t offset = ccsds_find(arena, bytes);
    *is_sure = starts(framing, arena, span_from(bytes, offset));
    return offset;
}

/* The other direction may have something else than packets. */
static bool has_shown_cargo(const Stream *stream)
{
    const Link *link = flow_find_state(stream->flow, &bpsec_ccsds_layer);
    return link && link->channels[stream->side][0].layout.cargo;
}

static void read_messages(const Framing *framing, Stream *stream, Span *rest)
{
    static const Reason no_packet =
        REASON("No " PACKET_UNIT " within the size limit starts where one is due, so nothing is "
               "checked up to the next that is found");
    Framed *framed = stream->state;
    CcsdsPacket packet;
    if (read_packets(stream, rest, &packet) != CCSDS_NO && packet.size <= LIMIT_RECORD_SIZE)
        framed->needed = packet.header.size ? (size_t)packet.size : 0;
    else if (has_shown_cargo(stream))
        framed_lose_sync(framing, stream, span_head(*rest, 1), &no_packet);
    else
        framed->is_out_of_sync = true;
}

static size_t read_stream(Stream *stream, const Chunk *chunk)
{
    static const Framing framing = {.layer = &bpsec_ccsds_layer,
                                    .starts = starts,
                                    .find = find,
                                    .read = read_messages,
                                    .lookback = CCSDS_LOOKBACK};
    return framed_read(&framing, stream, chunk);
}

static const Reason *unfinished(const Stream *stream)
{
    return has_shown_cargo(stream) ? framed_unfinished(stream, PACKET_UNIT) : NULL;
}

/* The engine frees the children with their parent. */
static void forget_segments(Stream *stream)
{
    for (size_t i = 0; i < LIMIT_BPSEC_CCSDS_CHANNELS; i++)
        link_of(stream->flow)->channels[stream->side][i].segments = NULL;
}

const Layer bpsec_ccsds_layer = {
    .protocol = &bpsec_protocol,
    .probed = IN_STREAM,
    .probe = probe_stream,
    .read = read_stream,
    .gap = framed_gap,
    .unit = BUNDLE_UNIT,
    .largest_unit = LIMIT_RECORD_SIZE,
    .is_protected = true,
    .takes_both = true,
    .state_size = sizeof(Framed),
    .unfinished = unfinished,
    .free_state = forget_segments,
    .flow_state_size = sizeof(Link),
    .free_flow_state = peers_free,
};
