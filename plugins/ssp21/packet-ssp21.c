/* SSP21 over TCP, UDP and serial lines: recognising it, and registering the plugin.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/seal.h"

#include <epan/conversation.h>
#include <epan/dissectors/packet-tcp.h>

#include "plugins/seal/unclaimed.h"
#include "plugins/ssp21/fields.h"
#include "plugins/ssp21/follow.h"
#include "plugins/ssp21/link.h"
#include "plugins/ssp21/user_data.h"

static dissector_handle_t tcp_handle;
static dissector_handle_t udp_handle;
static dissector_handle_t serial_handle;

static int dissect_tcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    const struct tcpinfo *segment = data;
    SealView piece = seal_view(tvb, pinfo);
    Ssp21Carrier carrier = ssp21_network_carrier(pinfo, root);
    Ssp21Direction *direction = &carrier.channel->directions[carrier.direction];
    Span before =
        segment && !direction->footing ? seal_unclaimed_before(pinfo, segment->seq) : SPAN_NONE;
    if (before.size)
        seal_stream_keep(&direction->stream, &piece, before, before.size + 1);

    bool after_hole = segment && seal_stream_sequence(&direction->stream, &piece, segment->seq);
    ssp21_dissect_stream(&carrier, &piece, after_hole);
    return (int)tvb_captured_length(tvb);
}

static int dissect_udp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                       void *data G_GNUC_UNUSED)
{
    SealView view = seal_view(tvb, pinfo);
    Ssp21Carrier carrier = ssp21_network_carrier(pinfo, root);
    /* The copy of a datagram in an ICMP error is neither a replay nor cut by the capture. */
    if (pinfo->flags.in_error_pkt)
        return 0;
    ssp21_dissect_datagram(&carrier, &view);
    return (int)tvb_captured_length(tvb);
}

static int dissect_serial(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                          void *data G_GNUC_UNUSED)
{
    SealView piece = seal_view(tvb, pinfo);
    Ssp21Carrier carrier = ssp21_serial_carrier(tvb, pinfo, root);
    ssp21_dissect_stream(&carrier, &piece, false);
    return (int)tvb_captured_length(tvb);
}

/* Whether the bytes start with a header, or with less than a frame and then only frames. Another
 * protocol that carries SSP21 would have bytes of its own between them. */
static bool has_frames(Span bytes)
{
    size_t first =
        ssp21_frame_find(span_head(bytes, LIMIT_SSP21_PAYLOAD + 2 * SSP21_FRAME_OVERHEAD));
    if (first + SSP21_HEADER_SIZE > MIN(bytes.size, LIMIT_SSP21_PAYLOAD + 2 * SSP21_FRAME_OVERHEAD))
        return false;
    Ssp21FrameResult result = SSP21_FRAME_GOOD;
    size_t size = 0;
    for (Span rest = span_from(bytes, first); first && rest.size && result == SSP21_FRAME_GOOD;
         rest = span_from(rest, size)) {
        Ssp21Frame frame;
        result = ssp21_frame_read(rest, &frame, &size);
    }
    return result == SSP21_FRAME_GOOD || result == SSP21_FRAME_SHORT;
}

static SealBool claim(dissector_handle_t handle, dissector_t dissect, tvbuff_t *tvb,
                      packet_info *pinfo, proto_tree *root, void *data)
{
    if (!PINFO_FD_VISITED(pinfo))
        conversation_set_dissector_from_frame_number(find_or_create_conversation(pinfo), pinfo->num,
                                                     handle);
    dissect(tvb, pinfo, root, data);
    return true;
}

/* A claim holds from its frame on, so later passes have nothing to recognise. */
static SealBool recognise_tcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    const struct tcpinfo *segment = data;
    if (PINFO_FD_VISITED(pinfo) || pinfo->flags.in_error_pkt || !segment)
        return false;
    Span bytes = seal_view(tvb, pinfo).bytes;
    Span before = seal_unclaimed_before(pinfo, segment->seq);
    Span joined = before.size ? span_join(seal_packet_arena(pinfo), before, bytes) : bytes;
    if (has_frames(joined))
        return claim(tcp_handle, dissect_tcp, tvb, pinfo, root, data);

    /* A segment that ends inside the first header proves nothing, but holds the handshake's start.
     */
    seal_keep_unclaimed(pinfo, segment->seq + (uint32_t)bytes.size,
                        ssp21_frame_partial_header(joined));
    return false;
}

static bool is_datagram(Span bytes)
{
    Reader reader = reader_on(bytes);
    int first = reader_peek(&reader);
    if (first == SSP21_START_1)
        return ssp21_frame_find(span_head(bytes, SSP21_HEADER_SIZE)) == 0;
    Ssp21Message message;
    return first < SSP21_FUNCTIONS && !ssp21_message_read(bytes, &message) &&
           ssp21_message_is_plausible(&message);
}

/* UDP, unlike TCP, asks again on later passes about the datagram that was claimed. */
static SealBool recognise_udp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    if (pinfo->flags.in_error_pkt || !is_datagram(seal_view(tvb, pinfo).bytes))
        return false;
    return claim(udp_handle, dissect_udp, tvb, pinfo, root, data);
}

static void proto_register_ssp21(void)
{
    seal_register();
    ssp21_register_protocol();
    ssp21_register_channels();
    ssp21_register_follow();
    ssp21_register_user_data(prefs_register_protocol(ssp21.proto, ssp21_find_inner_dissectors));
    seal_register_unclaimed();

    tcp_handle = register_dissector("ssp21.tcp", dissect_tcp, ssp21.proto);
    udp_handle = register_dissector("ssp21.udp", dissect_udp, ssp21.proto);
    serial_handle = register_dissector("ssp21.serial", dissect_serial, ssp21.proto);
}

static void proto_reg_handoff_ssp21(void)
{
    ssp21_find_inner_dissectors();
    /* No port is registered for SSP21. */
    dissector_add_uint_range_with_preference("tcp.port", "", tcp_handle);
    dissector_add_uint_range_with_preference("udp.port", "", udp_handle);
    dissector_add_for_decode_as("rtacser.data", serial_handle);
    heur_dissector_add("tcp", recognise_tcp, "SSP21 over TCP", "ssp21_tcp", ssp21.proto,
                       HEURISTIC_ENABLE);
    heur_dissector_add("udp", recognise_udp, "SSP21 over UDP", "ssp21_udp", ssp21.proto,
                       HEURISTIC_ENABLE);
}

SEAL_DISSECTOR_PLUGIN(proto_register_ssp21, proto_reg_handoff_ssp21)
