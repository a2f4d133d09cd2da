/* Shows the CCSDS packets that hold bundles or LTP. Wireshark's own dissector of Space Packets
 * takes every secondary header for that of the ISS.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers.h"

#include "plugins/bpsec/core/wire/ccsds.h"
#include "plugins/bpsec/core/wire/ltp.h"

static int proto;
static int hf_apid;
static int hf_sequence;
static int hf_count;
static int hf_protocol;
static int hf_length;
static int hf_secondary_header;
static int hf_crc;
static int hf_engine;
static int hf_session;
static int hf_offset;
static dissector_handle_t stream_handle;
static dissector_handle_t datagram_handle;

static void add_segments(proto_tree *tree, const SealView *view, Span cargo)
{
    for (LtpSegment segment; seal_has_room(tree) && ltp_next(&cargo, 0, &segment);) {
        seal_add_uint(tree, hf_engine, view, segment.bytes, segment.piece.engine);
        seal_add_uint(tree, hf_session, view, segment.bytes, segment.piece.id);
        if (segment.kind == LTP_DATA)
            seal_add_uint(tree, hf_offset, view, segment.piece.data, segment.piece.offset);
    }
}

static void draw_packet(SealUnit *unit, bool is_first, proto_tree *root)
{
    const SealView *view = &unit->view;
    const CcsdsLayout *layout = unit->record;
    CcsdsPacket packet;
    ccsds_read(unit->bytes, &packet);
    bool is_space = packet.kind == CCSDS_SPACE_PACKET;
    const char *name = is_space ? "Space Packet" : "Encapsulation Packet";
    proto_tree *tree = bpsec_add_layer(root, proto, unit, name);
    if (is_first && (layout->cargo != CCSDS_CARGO_BUNDLE || packet.sequence != CCSDS_UNSEGMENTED))
        col_append_sep_fstr(view->pinfo->cinfo, COL_INFO, " ", "[%s]", name);
    seal_add_uint(tree, is_space ? hf_apid : hf_protocol, view, packet.header, packet.channel);
    if (is_space) {
        seal_add_uint(tree, hf_sequence, view, packet.header, packet.sequence);
        seal_add_uint(tree, hf_count, view, packet.header, packet.count);
    }
    seal_add_uint(tree, hf_length, view, packet.header, packet.size);
    if (packet.has_secondary_header && layout->secondary_size)
        seal_add_item(
            tree, hf_secondary_header, view,
            span_head(span_from(unit->bytes, packet.header.size), layout->secondary_size));
    if (layout->cargo == CCSDS_CARGO_LTP)
        add_segments(tree, view, ccsds_cargo(&packet, layout));
    if (layout->has_crc)
        seal_add_item(tree, hf_crc, view, span_tail(unit->bytes, 2));
    seal_add_findings(tree, unit, BPSEC_PART_FAULT, view, unit->bytes);
}

static void draw_piece(SealUnit *piece, proto_tree *root)
{
    bpsec_draw_piece(piece, proto, "CCSDS", draw_packet, root);
}

static int dissect_stream(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    return seal->dissect_flow(&bpsec_ccsds_layer, tvb, pinfo, root, data);
}

static int dissect_datagram(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    return seal->dissect_flow(&bpsec_ccsds_datagram_layer, tvb, pinfo, root, data);
}

void bpsec_register_ccsds(void)
{
    static const value_string sequences[] = {{CCSDS_CONTINUATION, "Continuation segment"},
                                             {CCSDS_FIRST, "First segment"},
                                             {CCSDS_LAST, "Last segment"},
                                             {CCSDS_UNSEGMENTED, "Unsegmented"},
                                             {0, NULL}};
    static const value_string protocols[] = {{CCSDS_PROTOCOL_IDLE, "Idle"},
                                             {CCSDS_PROTOCOL_LTP, "LTP"},
                                             {CCSDS_PROTOCOL_BUNDLES, "Bundle Protocol"},
                                             {0, NULL}};
    static hf_register_info fields[] = {
        {&hf_apid, {"APID", "ccsds_dtn.apid", FT_UINT16, BASE_DEC, NULL, 0, NULL, HFILL}},
        {&hf_sequence,
         {"Sequence flags", "ccsds_dtn.sequence_flags", FT_UINT8, BASE_DEC, VALS(sequences), 0,
          NULL, HFILL}},
        {&hf_count,
         {"Sequence count", "ccsds_dtn.sequence_count", FT_UINT16, BASE_DEC, NULL, 0, NULL, HFILL}},
        {&hf_protocol,
         {"Protocol id", "ccsds_dtn.protocol_id", FT_UINT8, BASE_DEC, VALS(protocols), 0, NULL,
          HFILL}},
        {&hf_length,
         {"Packet length", "ccsds_dtn.length", FT_UINT64, BASE_DEC, NULL, 0, "With the header",
          HFILL}},
        {&hf_secondary_header,
         {"Secondary header", "ccsds_dtn.secondary_header", FT_BYTES, BASE_NONE, NULL, 0, NULL,
          HFILL}},
        {&hf_crc, {"CRC", "ccsds_dtn.crc", FT_UINT16, BASE_HEX, NULL, 0, NULL, HFILL}},
        {&hf_engine,
         {"LTP engine", "ccsds_dtn.ltp.engine", FT_UINT64, BASE_DEC, NULL, 0, NULL, HFILL}},
        {&hf_session,
         {"LTP session", "ccsds_dtn.ltp.session", FT_UINT64, BASE_DEC, NULL, 0, NULL, HFILL}},
        {&hf_offset,
         {"LTP offset", "ccsds_dtn.ltp.offset", FT_UINT64, BASE_DEC, NULL, 0, NULL, HFILL}},
    };
    proto = proto_register_protocol("DTN in CCSDS Packets", "CCSDS DTN", "ccsds_dtn");
    proto_register_field_array(proto, fields, G_N_ELEMENTS(fields));
    stream_handle = register_dissector("ccsds_dtn", dissect_stream, proto);
    datagram_handle = register_dissector("ccsds_dtn.udp", dissect_datagram, proto);
}

void bpsec_hand_off_ccsds(void)
{
    dissector_add_for_decode_as("tcp.port", stream_handle);
    dissector_add_for_decode_as("udp.port", datagram_handle);
    seal->add_display(
        &(SealDisplay){&bpsec_ccsds_layer, proto, draw_piece, "Reassembled CCSDS packets"});
    seal->add_carrier(
        &(SealCarrier){&bpsec_ccsds_layer,
                       seal->add_switch("DTN in CCSDS packets over TCP", "ccsds_dtn_tcp", proto),
                       stream_handle, .is_own = true});
    seal->add_carrier(
        &(SealCarrier){&bpsec_ccsds_datagram_layer,
                       seal->add_switch("DTN in CCSDS packets over UDP", "ccsds_dtn_udp", proto),
                       datagram_handle, .is_own = true});
}
