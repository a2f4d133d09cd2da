/* Registers the BPSec plugin, and the dissectors for the records of files.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers.h"

#include <wsutil/exported_pdu_tlvs.h>

#include "plugins/bpsec/core/wire/datagram_layers.h"

int bpsec_proto;
int bpsec_subtree = -1;

static dissector_handle_t upper_pdu_handle; /* Wireshark's own */

/* The records of a file of bare bundles name Wireshark's BPv7 dissector, so that they decode
 * without the plugins too. So they are taken before it is called. */
static int dissect_upper_pdu(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    static const uint8_t tags[] = {0, EXP_PDU_TAG_DISSECTOR_NAME, 0, 4, 'b', 'p', 'v', '7',
                                   0, EXP_PDU_TAG_END_OF_OPT,     0, 0};
    SealView record = seal_view(tvb, pinfo);
    if (!span_equal(span_head(record.bytes, sizeof tags), SPAN_OF(tags)) || seal->is_quoted(pinfo))
        return call_dissector_only(upper_pdu_handle, tvb, pinfo, root, data);
    return seal->dissect_around(&bpsec_bundle_layer, span_from(record.bytes, sizeof tags),
                                upper_pdu_handle, &record, root, data);
}

static int dissect_text(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                        void *data G_GNUC_UNUSED)
{
    SealView text = seal_view(tvb, pinfo);
    return seal->dissect_record(&bpsec_text_layer, (Input){0}, &text, root);
}

static void draw_text(SealUnit *text, proto_tree *root)
{
    seal_claim_columns(text->view.pinfo, "BPv7");
    for (SealUnit bundle; seal->next_unit(text, &bundle);)
        bpsec_draw_unit(&bundle, root);
}

static void proto_register_bpsec_seal(void)
{
    static int *const subtrees[] = {&bpsec_subtree};
    seal->register_host();
    bpsec_proto =
        proto_register_protocol("BPSec verification and decryption", "BPSec checks", "bpsec_seal");
    proto_register_subtree_array(subtrees, G_N_ELEMENTS(subtrees));
    seal->offer_keys(prefs_register_protocol(bpsec_proto, NULL));
    bpsec_register_records(bpsec_proto);
    seal->add_protocol(&(SealProtocol){&bpsec_protocol, bpsec_proto, bpsec_configure_engine,
                                       .opens_payloads = bpsec_opens_payloads});
    bpsec_register_draft_tree();
    bpsec_register_prefixed();
    bpsec_register_udp();
    bpsec_register_ccsds();
    register_dissector("bpv7.text", dissect_text, bpsec_proto);
}

static void proto_reg_handoff_bpsec_seal(void)
{
    seal->hand_off();
    seal->add_display(&(SealDisplay){&bpsec_bundle_layer, .draw = bpsec_draw_unit});
    seal->add_display(&(SealDisplay){&bpsec_text_layer, .draw = draw_text});
    seal->add_carrier(&(SealCarrier){
        &bpsec_tcpcl_layer,
        seal->add_switch("Bundles over TCPCL on any port", "bpsec_tcpcl", bpsec_proto),
        .handle = dissector_get_default_uint_handle("tcp.port", BUNDLE_PORT)});
    bpsec_hand_off_hooks();
    bpsec_hand_off_embedded();
    bpsec_hand_off_prefixed();
    bpsec_hand_off_udp();
    bpsec_hand_off_ccsds();
    upper_pdu_handle = dissector_get_uint_handle(find_dissector_table("wtap_encap"),
                                                 WTAP_ENCAP_WIRESHARK_UPPER_PDU);
    if (upper_pdu_handle)
        dissector_add_uint(
            "wtap_encap", WTAP_ENCAP_WIRESHARK_UPPER_PDU,
            seal_create_stand_in(dissect_upper_pdu, upper_pdu_handle, " or a bundle"));
}

SEAL_DISSECTOR_PLUGIN(proto_register_bpsec_seal, proto_reg_handoff_bpsec_seal)
