/* Bundles over UDP on any port: as they are, among the messages of UDPCL 2, or in LTP.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/carriers.h"

#include "base/cbor.h"
#include "plugins/bpsec/carriers/assembly.h"
#include "plugins/seal/stream/conversation.h"
#include "plugins/seal/stream/udp.h"
#include "plugins/seal/stream/units.h"

/* What LTP or UDPCL puts before a bundle, unless it has extensions. */
#define LONGEST_HEADER 64

static int udpcl_proto;
static int hf_transfer;
static int hf_total;
static int hf_offset;
static dissector_handle_t udpcl_handle;
static dissector_handle_t own_handle; /* chooses among these, and leaves no trace */
static dissector_handle_t bundle_handle;
static dissector_handle_t ltp_handle;
static SealUdpCarrier carrier;

static bool starts_with_map(Span bytes)
{
    Reader reader = reader_on(bytes);
    return cbor_next_is(&reader, CBOR_MAP);
}

static SealGuess weigh_piece(const DatagramPiece *piece)
{
    Span start = span_from(piece->data, piece->has_client_ids ? 1 : 0);
    return piece->offset == 0 && bundle_has_signature(start) ? SEAL_SURE : SEAL_LIKELY;
}

static bool holds_bundle(packet_info *pinfo, Span bytes)
{
    Bundle bundle;
    Span from_signature = span_from(bytes, bundle_find_signature(bytes, 0));
    return from_signature.size && bundle_read(seal_packet_arena(pinfo), from_signature, &bundle);
}

/* One fault spares either the start of a bundle or its end. */
static bool may_be_damaged_bundle(packet_info *pinfo, Span bytes)
{
    if (bpsec_is_version_6(bytes))
        return holds_bundle(pinfo, bytes);
    Reader last = reader_on(span_tail(bytes, 1));
    Span head = span_head(bytes, LONGEST_HEADER);
    return reader_peek(&last) == CBOR_BREAK || bundle_find_signature(head, 0) < head.size;
}

/* As udpcl_next(), but a bundle under a key that is not a transfer's is no mere extension. */
static UdpclMessage next_message(packet_info *pinfo, Span *rest)
{
    UdpclMessage message = udpcl_next(seal_packet_arena(pinfo), rest);
    if (message.kind == UDPCL_EXTENSIONS && holds_bundle(pinfo, message.bytes))
        message.kind = UDPCL_OTHER;
    return message;
}

/* A bundle is not read to its end, so it has only its kind. */
static UdpclMessage first_after_extensions(const SealPayload *datagram)
{
    Span rest = datagram->bytes;
    while (starts_with_map(rest)) {
        UdpclMessage message = next_message(datagram->pinfo, &rest);
        if (message.kind != UDPCL_EXTENSIONS)
            return message;
    }
    if (bundle_has_primary(rest))
        return (UdpclMessage){.kind = UDPCL_BUNDLE};
    bool is_padding = span_is_zero(span_head(rest, 1)) && span_is_zero(rest);
    return (UdpclMessage){.kind = is_padding ? UDPCL_END : UDPCL_OTHER};
}

static SealGuess recognise(const SealPayload *datagram)
{
    DatagramPiece piece;
    if (ltp_read(datagram->bytes, datagram->cut, &piece))
        return weigh_piece(&piece);
    UdpclMessage message = first_after_extensions(datagram);
    if (message.kind == UDPCL_PIECE)
        return weigh_piece(&message.piece);
    if (message.kind == UDPCL_BUNDLE)
        return SEAL_SURE;
    return bundle_has_signature(datagram->bytes) ? SEAL_LIKELY : SEAL_NO;
}

static bool has_port(const packet_info *pinfo, uint32_t port)
{
    return pinfo->srcport == port || pinfo->destport == port;
}

/* A client of another protocol may happen to have one of these ports. */
static bool goes_to_usual_port(const packet_info *pinfo)
{
    return (pinfo->destport == BUNDLE_PORT || pinfo->destport == LTP_PORT) &&
           (pinfo->srcport == pinfo->destport ||
            !dissector_get_uint_handle(find_dissector_table("udp.port"), pinfo->srcport));
}

static SealGuess suspect(const SealPayload *datagram)
{
    DatagramPiece piece;
    if (seal_payload_size(datagram) < BUNDLE_SMALLEST_SIZE ||
        !may_be_damaged_bundle(datagram->pinfo, datagram->bytes) ||
        ltp_read(datagram->bytes, datagram->cut, &piece) ||
        first_after_extensions(datagram).kind == UDPCL_PIECE)
        return SEAL_NO;
    return goes_to_usual_port(datagram->pinfo) ? SEAL_LIKELY : SEAL_MAYBE;
}

void bpsec_pass_over(packet_info *pinfo, Span bytes)
{
    if (may_be_damaged_bundle(pinfo, bytes))
        seal_udp_suspect(pinfo, &carrier, SEAL_MAYBE);
}

static void take_messages(const SealPayload *datagram, Neighbours *neighbours)
{
    packet_info *pinfo = datagram->pinfo;
    for (Span rest = datagram->bytes; rest.size;) {
        UdpclMessage message = next_message(pinfo, &rest);
        bool is_first = message.bytes.data == datagram->bytes.data;
        neighbours->has_version_7 |= message.kind == UDPCL_BUNDLE;
        /* The usual datagram is one bundle, which Wireshark hands over without our help. */
        if (is_first && !rest.size && message.kind != UDPCL_PIECE)
            return;
        seal_units_are_all(pinfo);
        if (message.kind == UDPCL_PIECE)
            assembly_take(pinfo, &message.piece, false, neighbours);
        else if (!rest.size && datagram->cut)
            bpsec_note_cut(pinfo, message.bytes, datagram->cut);
        else if (message.kind == UDPCL_BUNDLE ||
                 (message.kind == UDPCL_OTHER && message.bytes.size >= BUNDLE_SMALLEST_SIZE))
            seal_unit_found(pinfo, message.bytes, NULL, bpsec_dissect_unit);
    }
}

static bool is_checked_alone(const SealPayload *datagram)
{
    if (!bpsec_may_spare_wireshark())
        return false;
    SealView view = seal_payload_view(datagram);
    return bpsec_check_alone(&view);
}

static void take(const SealPayload *datagram, SealGuess guess, bool may_steer)
{
    packet_info *pinfo = datagram->pinfo;
    Neighbours *neighbours = seal_conversation_state(pinfo, bpsec_proto, sizeof(Neighbours));
    DatagramPiece piece;
    bool is_ltp = ltp_read(datagram->bytes, datagram->cut, &piece);
    neighbours->is_on_usual_port = has_port(pinfo, is_ltp ? LTP_PORT : BUNDLE_PORT);
    bool is_trusted = guess == SEAL_SURE || (neighbours->is_on_usual_port && !is_ltp);
    if (is_trusted && may_steer && !neighbours->is_steered) {
        neighbours->is_steered = true;
        neighbours->is_ltp = is_ltp;
    }
    /* Each time, since another carrier may have had a datagram in between. */
    if (is_trusted && may_steer)
        seal_steer(pinfo, own_handle);
    if (is_ltp) {
        seal_units_are_all(pinfo);
        assembly_take(pinfo, &piece, true, neighbours);
    } else if (neighbours->is_steered && is_checked_alone(datagram)) {
        neighbours->has_version_7 = true;
        seal_units_are_all(pinfo);
    } else {
        take_messages(datagram, neighbours);
    }
    if (neighbours->is_steered && bpsec_may_spare_wireshark() && (is_ltp || guess == SEAL_SURE))
        seal_spare_wireshark(pinfo);
}

static int dissect_udpcl(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                         void *data G_GNUC_UNUSED)
{
    SealView view = seal_view(tvb, pinfo);
    seal_claim_columns(pinfo, "UDPCL");
    proto_tree *tree =
        proto_item_add_subtree(seal_add_item(root, udpcl_proto, &view, view.bytes), bpsec_subtree);
    for (Span rest = view.bytes; rest.size;) {
        UdpclMessage message = udpcl_next(seal_packet_arena(pinfo), &rest);
        if (message.kind != UDPCL_PIECE || !seal_has_room(tree))
            continue;
        seal_add_uint(tree, hf_transfer, &view, message.bytes, message.piece.id);
        seal_add_uint(tree, hf_total, &view, message.bytes, message.piece.total);
        seal_add_uint(tree, hf_offset, &view, message.piece.data, message.piece.offset);
    }
    col_append_str(pinfo->cinfo, COL_INFO, "Extension items ");
    return (int)MAX(tvb_captured_length(tvb), 1);
}

/* For a datagram that no carrier knows, between neighbours who exchange bundles. */
static void note_stranger(const SealPayload *datagram, bool is_ltp)
{
    enum {
        FIRST_LTP_CONTROL = 8,
        LAST_LTP_CONTROL = 15
    };
    Reader reader = reader_on(datagram->bytes);
    int first = reader_peek(&reader);
    size_t size = seal_payload_size(datagram);
    bool is_harmless = is_ltp ? first >= FIRST_LTP_CONTROL && first <= LAST_LTP_CONTROL
                              : bpsec_is_version_6(datagram->bytes) ||
                                    (span_is_zero(datagram->bytes) && !datagram->cut);
    is_harmless = is_harmless && !holds_bundle(datagram->pinfo, datagram->bytes);
    seal_udp_account_for(datagram->pinfo, &carrier);
    if (!is_harmless && size >= BUNDLE_SMALLEST_SIZE)
        seal_note_reason(
            datagram->pinfo, bpsec_seal_findings, FINDING_UNCHECKED,
            reason_about(
                reason_new(seal_packet_arena(datagram->pinfo),
                           "A datagram of %zu bytes among those with bundles %s, so any bundle "
                           "with bytes there is not checked",
                           size,
                           datagram->cut ? "is cut by the snapshot length" : "cannot be read"),
                datagram->cut ? "cut" : NULL));
}

static dissector_handle_t choose_dissector(const SealPayload *datagram,
                                           const Neighbours *neighbours)
{
    DatagramPiece piece;
    if (ltp_read(datagram->bytes, datagram->cut, &piece))
        return ltp_handle;
    UdpclKind kind = first_after_extensions(datagram).kind;
    if (starts_with_map(datagram->bytes) && kind != UDPCL_OTHER)
        return udpcl_handle;
    if (kind == UDPCL_BUNDLE)
        return bundle_handle;
    if (!seal_is_quoted(datagram->pinfo) && seal_protocol_is_on(bpsec_proto))
        note_stranger(datagram, neighbours->is_ltp);
    if (neighbours->is_ltp)
        return ltp_handle;
    return starts_with_map(datagram->bytes) ? udpcl_handle : bundle_handle;
}

static int dissect_steered(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    const Neighbours *neighbours = seal_conversation_state(pinfo, bpsec_proto, 0);
    SealPayload datagram = seal_payload_of(tvb, pinfo);
    dissector_handle_t handle = neighbours ? choose_dissector(&datagram, neighbours) : NULL;
    return handle ? call_dissector_only(handle, tvb, pinfo, root, data) : 0;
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
        dissect_steered,
        proto_register_protocol_in_name_only("Bundles over UDP", "Bundles over UDP",
                                             "bpsec_seal_udp", bpsec_proto, FT_BYTES));
    assembly_register();
}

void bpsec_hand_off_udp(void)
{
    carrier = (SealUdpCarrier){
        .unit = BUNDLE_UNIT, .recognise = recognise, .take = take, .suspect = suspect};
    bundle_handle = find_dissector("bundle");
    ltp_handle = dissector_get_default_uint_handle("udp.port", LTP_PORT);
    carrier.heuristic =
        seal_add_switch("Bundles over UDP or LTP on any port", "bpsec_udp", bpsec_proto);
    carrier.findings = bpsec_seal_findings;
    seal_udp_add_carrier(&carrier);
}
