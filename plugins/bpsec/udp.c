/* Gives the datagrams of a flow with bundles to Wireshark's dissector of LTP or of bundles, and
 * shows those of UDPCL 2.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers.h"

#include "base/cbor.h"
#include "plugins/bpsec/core/wire/ltp.h"

static int udpcl_proto;
static int hf_transfer;
static int hf_total;
static int hf_offset;
static dissector_handle_t udpcl_handle;
static dissector_handle_t own_handle; /* chooses among these, and leaves no trace */
static dissector_handle_t bundle_handle;
static dissector_handle_t ltp_handle;

static int dissect_udpcl(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                         void *data G_GNUC_UNUSED)
{
    SealView view = seal_view(tvb, pinfo);
    seal_claim_columns(pinfo, "UDPCL");
    proto_tree *tree =
        proto_item_add_subtree(seal_add_item(root, udpcl_proto, &view, view.bytes), bpsec_subtree);
    for (Span rest = view.bytes; rest.size;) {
        UdpclMessage message = udpcl_next(seal->packet_arena(pinfo), &rest);
        if (message.kind != UDPCL_PIECE || !seal_has_room(tree))
            continue;
        seal_add_uint(tree, hf_transfer, &view, message.bytes, message.piece.id);
        seal_add_uint(tree, hf_total, &view, message.bytes, message.piece.total);
        seal_add_uint(tree, hf_offset, &view, message.piece.data, message.piece.offset);
    }
    col_append_str(pinfo->cinfo, COL_INFO, "Extension items ");
    return (int)MAX(tvb_captured_length(tvb), 1);
}

static int dissect_datagram(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    SealView view = seal_view(tvb, pinfo);
    Reader reader = reader_on(view.bytes);
    Span rest = view.bytes;
    dissector_handle_t handle = cbor_next_is(&reader, CBOR_MAP) ? udpcl_handle : bundle_handle;
    if (ltp_next(&rest, seal_missing(&view), &(LtpSegment){0}))
        handle = ltp_handle;
    return call_dissector_only(handle, tvb, pinfo, root, data);
}

static int dissect_ltp_on_ethernet(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    SealView view = seal_view(tvb, pinfo);
    if (seal->is_quoted(pinfo))
        return call_dissector_only(ltp_handle, tvb, pinfo, root, data);
    return seal->dissect_around(&bpsec_ltp_layer, view.bytes, ltp_handle, &view, root, data);
}

void bpsec_register_udp(void)
{
    static hf_register_info fields[] = {
        {&hf_transfer,
         {"Transfer id", "udpcl2.transfer_id", FT_UINT64, BASE_DEC, NULL, 0, NULL, HFILL}},
        {&hf_total,
         {"Total length", "udpcl2.total_length", FT_UINT64, BASE_DEC, NULL, 0, NULL, HFILL}},
        {&hf_offset, {"Offset", "udpcl2.offset", FT_UINT64, BASE_DEC, NULL, 0, NULL, HFILL}},
    };
    udpcl_proto = proto_register_protocol("DTN UDP Convergence Layer 2", "UDPCL 2", "udpcl2");
    proto_register_field_array(udpcl_proto, fields, G_N_ELEMENTS(fields));
    udpcl_handle = create_dissector_handle(dissect_udpcl, udpcl_proto);
    own_handle = create_dissector_handle(
        dissect_datagram,
        proto_register_protocol_in_name_only("Bundles over UDP", "Bundles over UDP",
                                             "bpsec_seal_udp", bpsec_proto, FT_BYTES));
}

void bpsec_hand_off_udp(void)
{
    bundle_handle = find_dissector("bundle");
    ltp_handle = dissector_get_default_uint_handle("udp.port", LTP_PORT);
    dissector_add_for_decode_as(
        "ethertype", create_dissector_handle(dissect_ltp_on_ethernet,
                                             dissector_handle_get_protocol_index(ltp_handle)));
    seal->add_carrier(&(SealCarrier){
        &bpsec_datagram_layer,
        seal->add_switch("Bundles over UDP or LTP on any port", "bpsec_udp", bpsec_proto),
        .handle = own_handle});
}
