/* SSP21 over TCP, plain or in Telnet, recognised by a link frame's start bytes and header CRC.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/carriers/carriers.h"

#include "plugins/ssp21/fields.h"
#include "plugins/ssp21/link.h"
#include "plugins/ssp21/tree.h"

static SealGuess guess_frames(SealProbe *probe, Span bytes)
{
    Span head = span_head(bytes, SSP21_LARGEST_FRAME + SSP21_FRAME_OVERHEAD);
    size_t first = ssp21_frame_find(head);
    probe->shows_unit |= first < head.size || ssp21_starts_with_damaged_header(head);
    if (first == head.size)
        return SEAL_NO;
    if (first == 0)
        return SEAL_SURE;
    return ssp21_is_only_frames(span_from(bytes, first)) ? SEAL_LIKELY : SEAL_NO;
}

static SealGuess guess_in_telnet(SealProbe *probe)
{
    Span head = span_head(probe->bytes, LIMIT_UNCLAIMED_SIZE + SSP21_LARGEST_FRAME);
    Span data = telnet_decode(seal_packet_arena(probe->pinfo), &(TelnetDecoder){0}, head);
    SealGuess guess = guess_frames(probe, data);
    if (!probe->starts_stream || !telnet_negotiates(head))
        return guess;
    /* The negotiation is kept, since it tells how to read the frames that may follow. */
    return guess == SEAL_NO ? SEAL_MAYBE : SEAL_SURE;
}

static SealGuess recognise(SealProbe *probe)
{
    if (probe->is_chosen)
        return SEAL_SURE;
    SealGuess guess = guess_frames(probe, probe->bytes);
    bool may_be_telnet = telnet_negotiates(probe->bytes) || span_starts(probe->bytes, "\x07\xaa");
    if (guess != SEAL_SURE && may_be_telnet) {
        SealGuess in_telnet = guess_in_telnet(probe);
        guess = in_telnet == SEAL_NO ? guess : in_telnet;
    }
    if (guess != SEAL_NO)
        return guess;
    /* Bytes that end inside the first header prove nothing, but hold the handshake's start. */
    probe->keep_from = probe->bytes.size - ssp21_frame_partial_header(probe->bytes).size;
    return probe->keep_from < probe->bytes.size ? SEAL_MAYBE : SEAL_NO;
}

/* On the first pass. If the frame that is held turns out to be in Telnet, it is taken back, and
 * returned before the piece's bytes. */
static Span detect_telnet(Ssp21Channel *channel, const SealPiece *piece)
{
    packet_info *pinfo = piece->view.pinfo;
    SealStream *stream = &channel->directions[piece->side].stream;
    Span held = piece->gap ? SPAN_EMPTY : seal_buffer_bytes(&stream->held);
    Span bytes = piece->view.bytes;
    if (channel->telnet != TELNET_UNKNOWN || (held.size && held.size + bytes.size < stream->needed))
        return bytes;
    Span all = held.size ? span_join(seal_packet_arena(pinfo), held, bytes) : bytes;
    channel->telnet = piece->starts_stream && telnet_negotiates(bytes)
                          ? TELNET_PRESENT
                          : telnet_use_in_frames(seal_packet_arena(pinfo), all);
    if (channel->telnet != TELNET_PRESENT)
        return bytes;
    channel->telnet_since = pinfo->num;
    if (held.size)
        seal_stream_drop(stream, pinfo);
    return all;
}

/* The serial bytes in a piece of a Telnet stream. */
static SealView without_telnet(Ssp21Channel *channel, const SealPiece *piece, Span bytes)
{
    const SealView *view = &piece->view;
    void **slot = ssp21_carrier_slot(view);
    if (!PINFO_FD_VISITED(view->pinfo)) {
        TelnetDecoder *decoder = &channel->directions[piece->side].telnet;
        if (piece->gap)
            *decoder = (TelnetDecoder){0};
        Span data = telnet_decode(seal_packet_arena(view->pinfo), decoder, bytes);
        if (piece->cut)
            *decoder = (TelnetDecoder){0};
        if (!span_equal(data, view->bytes)) {
            data = arena_copy(seal_file_arena(), data);
            *slot = wmem_memdup(wmem_file_scope(), &data, sizeof data);
        }
    }
    const Span *data = *slot;
    if (!data)
        return *view;
    return seal_new_cut_view(view, *data, piece->cut, data->size ? "Telnet data" : NULL);
}

static void dissect_piece(void *state, const SealPiece *piece, proto_tree *root)
{
    Ssp21Channel *channel = state;
    packet_info *pinfo = piece->view.pinfo;
    SealPiece serial = *piece;
    Span bytes = PINFO_FD_VISITED(pinfo) ? piece->view.bytes : detect_telnet(channel, piece);
    if (channel->telnet_since && channel->telnet_since <= pinfo->num)
        serial.view = without_telnet(channel, piece, bytes);
    ssp21_dissect_stream(
        &(Ssp21Carrier){.channel = channel, .direction = piece->side, .root = root}, &serial);
    if (piece->view.bytes.size && !serial.view.bytes.size)
        ssp21_add_info(pinfo, "Telnet command");
}

static SealTcpCarrier carrier = {
    .unit = "SSP21 frame",
    .largest_unit = SSP21_LARGEST_FRAME,
    .recognise = recognise,
    .answers_glances = true,
    .state_size = sizeof(Ssp21Channel),
    .takes_both = true,
    .unfinished = ssp21_stream_unfinished,
    .dissect = dissect_piece,
};

static int dissect_tcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    return seal_tcp_dissect(&carrier, tvb, pinfo, root, data);
}

static SealBool try_tcp(tvbuff_t *tvb G_GNUC_UNUSED, packet_info *pinfo, proto_tree *root,
                        void *data G_GNUC_UNUSED)
{
    return seal_tcp_try(&carrier, pinfo, root);
}

void ssp21_register_tcp(void)
{
    carrier.handle = register_dissector("ssp21.tcp", dissect_tcp, ssp21.proto);
}

void ssp21_hand_off_tcp(void)
{
    dissector_add_uint_range_with_preference("tcp.port", "", carrier.handle);
    carrier.heuristic =
        seal_add_heuristic("tcp", try_tcp, "SSP21 over TCP", "ssp21_tcp", ssp21.proto);
    carrier.findings = ssp21.findings;
    seal_tcp_add_carrier(&carrier);
}
