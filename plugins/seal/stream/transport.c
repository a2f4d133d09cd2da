/* Stands in for Wireshark's dissectors of TCP and UDP, without a trace in the tree.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/streams.h"

#include <epan/exceptions.h>

dissector_handle_t stand_in(unsigned number, dissector_t dissector, int proto)
{
    dissector_handle_t original =
        dissector_get_uint_handle(find_dissector_table("ip.proto"), number);
    dissector_add_uint("ip.proto", number, create_dissector_handle(dissector, proto));
    return original;
}

static int call_and_finish(const Transport *transport, tvbuff_t *tvb, packet_info *pinfo,
                           proto_tree *root, void *data)
{
    const packet_info before = *pinfo;
    volatile int used = 0;
    TRY
    {
        used = call_dissector_only(transport->handle, tvb, pinfo, root, data);
    }
    FINALLY
    {
        const packet_info after = *pinfo;
        seal_put_back(pinfo, &before);
        seal_trim_layers(pinfo);
        if (transport->finish)
            transport->finish(transport->context, root);
        seal_watch_end(transport->watch, root);
        seal_put_back(pinfo, &after);
    }
    ENDTRY;
    return used;
}

int call_transport(const Transport *transport, tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                   void *data)
{
    if (transport->is_spared || seal_watch_is_spared(transport->watch)) {
        seal_packet(pinfo)->has_spared_transport = true;
        if (transport->finish)
            transport->finish(transport->context, root);
        seal_watch_end(transport->watch, root);
        return (int)tvb_captured_length(tvb);
    }
    if (transport->finish || seal_is_watching(pinfo))
        return call_and_finish(transport, tvb, pinfo, root, data);
    int used = call_dissector_only(transport->handle, tvb, pinfo, root, data);
    seal_watch_end(transport->watch, root);
    return used;
}

Rival rival_of(const packet_info *pinfo, dissector_table_t ports, dissector_handle_t own,
               dissector_handle_t friendly)
{
    const uint32_t numbers[] = {pinfo->srcport, pinfo->destport};
    Rival rival = RIVAL_NONE;
    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++) {
        dissector_handle_t handle = dissector_get_uint_handle(ports, numbers[i]);
        if (!handle || handle == own || handle == friendly)
            continue;
        if (dissector_is_uint_changed(ports, numbers[i]))
            return RIVAL_CHOSEN;
        rival = RIVAL_PORT;
    }
    return rival;
}

static void begin_capture(void)
{
    seal->streams->needs = wmem_map_new(wmem_file_scope(), g_direct_hash, g_direct_equal);
    seal->streams->ip_fragments = NULL;
    seal->streams->unknown_udp = NULL;
    seal->streams->unread = NULL;
}

static void note_leftovers(Arena *scratch)
{
    flow_note_leftovers(scratch);
    ip_fragments_note_leftovers(scratch);
    unknown_tcp_note_leftovers(scratch);
    unknown_udp_note_leftovers(scratch);
    unread_note_leftovers(scratch);
}

void seal_register_streams(void)
{
    SealStreams *streams = seal->streams = wmem_new0(wmem_epan_scope(), SealStreams);
    /* A protocol in name only adds no layer to the packet. */
    streams->tcp_stand_in = proto_register_protocol_in_name_only(
        "TCP, watched by Sealshark", "TCP (Sealshark)", "seal_tcp", seal->proto, FT_BYTES);
    streams->udp_stand_in = proto_register_protocol_in_name_only(
        "UDP, watched by Sealshark", "UDP (Sealshark)", "seal_udp", seal->proto, FT_BYTES);
    register_init_routine(begin_capture);
    register_cleanup_routine(connections_forget);
    seal_after_packet(ip_fragments_after_packet);
    seal_at_end_of_capture(note_leftovers);
}

void seal_hand_off_streams(void)
{
    tcp_hand_off();
    udp_hand_off();
}
