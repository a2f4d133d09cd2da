/* SSP21 over TCP, recognised by a link frame's start bytes and header CRC.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/carriers/carriers.h"

#include "plugins/ssp21/fields.h"
#include "plugins/ssp21/link.h"

#define LARGEST_FRAME (LIMIT_SSP21_PAYLOAD + SSP21_FRAME_OVERHEAD)

/* Another protocol that carries SSP21 would have bytes of its own between the frames. */
static bool is_only_frames(Span bytes)
{
    Ssp21FrameResult result = SSP21_FRAME_GOOD;
    for (size_t size = 0; bytes.size && result == SSP21_FRAME_GOOD;
         bytes = span_from(bytes, size)) {
        Ssp21Frame frame;
        result = ssp21_frame_read(bytes, &frame, &size);
    }
    return result == SSP21_FRAME_GOOD || result == SSP21_FRAME_SHORT;
}

static SealGuess recognise(SealProbe *probe)
{
    if (probe->is_chosen)
        return SEAL_SURE;
    Span head = span_head(probe->bytes, LARGEST_FRAME + SSP21_FRAME_OVERHEAD);
    size_t first = ssp21_frame_find(head);
    if (first == 0)
        return SEAL_SURE;
    if (first < head.size && is_only_frames(span_from(probe->bytes, first)))
        return SEAL_LIKELY;
    /* Bytes that end inside the first header prove nothing, but hold the handshake's start. */
    probe->keep_from = probe->bytes.size - ssp21_frame_partial_header(probe->bytes).size;
    return probe->keep_from < probe->bytes.size ? SEAL_MAYBE : SEAL_NO;
}

static void dissect_piece(void *channel, const SealPiece *piece, proto_tree *root)
{
    ssp21_dissect_stream(&(Ssp21Carrier){channel, piece->side, root}, piece);
}

static SealTcpCarrier carrier = {
    .unit = "SSP21 frame",
    .largest_unit = LARGEST_FRAME,
    .recognise = recognise,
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
