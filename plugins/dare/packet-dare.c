/* Registers the plugin for DARE messages and containers (draft-hallambaker-mesh-dare).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/packet-dare.h"

#include "plugins/dare/values.h"

static dissector_handle_t tcp_handle;

static int dissect_dare(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                        G_GNUC_UNUSED void *data)
{
    SealView view = seal_view(tvb, pinfo);
    return dare_draw_body(&view, tree, true) ? (int)view.bytes.size : 0;
}

static int dissect_file_record(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                               G_GNUC_UNUSED void *data)
{
    SealView record = seal_view(tvb, pinfo);
    return seal->dissect_record(&dare_file_layer, (Input){0}, &record, tree);
}

static int dissect_tcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    return seal->dissect_flow(&dare_stream_layer, tvb, pinfo, tree, data);
}

static void register_dare(void)
{
    seal->register_host();
    dare_register_fields();
    seal->add_protocol(&(SealProtocol){&dare_protocol, .proto = dare.proto});
    seal->offer_keys(prefs_register_protocol(dare.proto, NULL));
    register_dissector("dare", dissect_dare, dare.proto);
    register_dissector("dare.record", dissect_file_record, dare.proto);
    tcp_handle = register_dissector("dare.tcp", dissect_tcp, dare.proto);
}

static void hand_off_dare(void)
{
    static const Layer *const layers[] = {&dare_stream_layer, &dare_body_layer, &dare_file_layer};
    seal->hand_off();
    dare_values_handoff();
    dare_hand_off_http();
    for (size_t i = 0; i < G_N_ELEMENTS(layers); i++)
        seal->add_display(
            &(SealDisplay){layers[i], dare.proto, dare_draw_unit, "Reassembled DARE"});
    dissector_add_for_decode_as("tcp.port", tcp_handle);
    seal->add_carrier(&(SealCarrier){&dare_stream_layer,
                                     seal->add_switch("DARE over TCP", "dare_tcp", dare.proto),
                                     tcp_handle, .is_own = true});
}

SEAL_DISSECTOR_PLUGIN(register_dare, hand_off_dare)
