/* Stands in for Wireshark's dissectors of TCP and UDP, without a trace in the tree. So the engine
 * gets every segment and datagram, also those that Wireshark withholds from dissectors as resent,
 * out of order or already acknowledged.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/host.h"

#include <epan/conversation.h>
#include <epan/ipproto.h>

#include "engine/layers/layers.h"

#define SMALLEST_TCP_HEADER 20
#define UDP_HEADER 8

typedef struct {
    unsigned number;
    int proto; /* in name only, so that it adds no layer to the packet */
    dissector_handle_t stand_in;
    dissector_handle_t original;
    protocol_t *protocol; /* the original's */
} Transport;

static Transport tcp = {.number = IP_PROTO_TCP};
static Transport udp = {.number = IP_PROTO_UDP};

/* NULL to leave the choice to Wireshark. */
static dissector_handle_t dissector_of_route(Route route)
{
    const SealCarrier *carrier = seal_carrier_of(route.layer);
    const SealCarrier *previous = seal_carrier_of(route.previous);
    if (carrier)
        return route.is_inside_unit ? NULL : carrier->handle;
    if (route.layer != &tls_layer)
        return NULL;
    /* Wireshark would not decrypt it after TCPCL's header, or on another protocol's port. */
    bool is_wanted = route.previous ? previous != NULL : host.has_secrets;
    return is_wanted ? find_dissector("tls") : NULL;
}

/* Has Wireshark give the conversation to the dissector that shows what the engine reads. */
static void steer(packet_info *pinfo, FlowKind kind, Route route)
{
    dissector_handle_t handle = dissector_of_route(route);
    if (!handle || seal_rival_on(kind, (uint16_t)pinfo->srcport) ||
        seal_rival_on(kind, (uint16_t)pinfo->destport))
        return;
    conversation_type type = conversation_pt_to_conversation_type(pinfo->ptype);
    conversation_t *conversation = find_conversation(pinfo->num, &pinfo->src, &pinfo->dst, type,
                                                     pinfo->srcport, pinfo->destport, 0);
    if (!conversation)
        conversation = conversation_new(pinfo->num, &pinfo->src, &pinfo->dst, type, pinfo->srcport,
                                        pinfo->destport, 0);
    if (conversation_get_dissector(conversation, pinfo->num) != handle)
        conversation_set_dissector_from_frame_number(conversation, pinfo->num, handle);
}

static int pass_on(const Transport *transport, SealPacket *packet, Route route, proto_tree *root,
                   void *data)
{
    const SealInput *input = packet->input;
    bool is_skipped = host.is_report_only && !route.may_hold_more;
    seal_note_route(packet, route);
    if (route.is_new && !is_skipped)
        steer(packet->frame.pinfo, input->kind, route);
    return seal_finish_input(packet, is_skipped ? NULL : transport->original, input->view.tvb, root,
                             data);
}

/* The first fragment of a packet that Wireshark does not reassemble is left to the frame's account,
 * like the others. */
static bool is_input(const Transport *transport, const SealPacket *packet, const SealView *whole)
{
    bool is_quoted = seal_is_quoted(whole->pinfo);
    if (is_quoted && packet->is_fed)
        engine_quotation(seal_engine(), whole->bytes);
    return !is_quoted && !whole->pinfo->fragmented &&
           proto_is_protocol_enabled(transport->protocol);
}

/* `size` counts the header and the data, with what the snapshot length took. */
static SealInput *begin_input(SealPacket *packet, FlowKind kind, const SealView *whole,
                              size_t header_size, size_t size, void *ip_header)
{
    packet_info *pinfo = whole->pinfo;
    Reader ports = reader_on(whole->bytes);
    pinfo->ptype = kind == FLOW_TCP ? PT_TCP : PT_UDP;
    pinfo->srcport = (uint32_t)reader_number(&ports, 2).value;
    pinfo->destport = (uint32_t)reader_number(&ports, 2).value;
    Span bytes = span_from(span_head(whole->bytes, size), header_size);
    SealInput *input = wmem_new(pinfo->pool, SealInput);
    *input = (SealInput){.kind = kind,
                         .input = {.bytes = bytes, .cut = size - header_size - bytes.size},
                         .view = *whole};
    seal_begin_input(packet, input);
    if (packet->is_fed)
        seal_note_sighting(packet, input, ip_header);
    return input;
}

static int dissect_tcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    SealPacket *packet = seal_feed(pinfo);
    SealView whole = seal_view(tvb, pinfo);
    Reader reader = reader_on(span_from(whole.bytes, 4));
    TcpHeader header = {.sequence = (uint32_t)reader_number(&reader, 4).value};
    header.acknowledgement = (uint32_t)reader_number(&reader, 4).value;
    unsigned header_size = (reader_byte(&reader) >> 4) * 4U;
    header.flags = reader_byte(&reader);
    size_t size = tvb_reported_length(tvb);
    if (!is_input(&tcp, packet, &whole) || reader.failed || header_size < SMALLEST_TCP_HEADER ||
        header_size > size)
        return call_dissector_only(tcp.original, tvb, pinfo, root, data);

    const SealInput *input = begin_input(packet, FLOW_TCP, &whole, header_size, size, data);
    header.bytes = span_head(whole.bytes, header_size);
    Route route =
        packet->is_fed ? engine_segment(seal_engine(), &input->input, header, NULL) : (Route){0};
    return pass_on(&tcp, packet, route, root, data);
}

static int dissect_udp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    SealPacket *packet = seal_feed(pinfo);
    SealView whole = seal_view(tvb, pinfo);
    Reader reader = reader_on(span_from(whole.bytes, 4));
    size_t size = (size_t)reader_number(&reader, 2).value;
    reader_take(&reader, 2);
    bool is_jumbogram = !size && pinfo->src.type == AT_IPv6;
    if (is_jumbogram || size > tvb_reported_length(tvb))
        size = tvb_reported_length(tvb);
    if (!is_input(&udp, packet, &whole) || reader.failed || size <= UDP_HEADER)
        return call_dissector_only(udp.original, tvb, pinfo, root, data);

    const SealInput *input = begin_input(packet, FLOW_UDP, &whole, UDP_HEADER, size, data);
    Route route = packet->is_fed ? engine_datagram(seal_engine(), &input->input) : (Route){0};
    return pass_on(&udp, packet, route, root, data);
}

static dissector_handle_t dissector_for(const Transport *transport)
{
    return dissector_get_uint_handle(find_dissector_table("ip.proto"), transport->number);
}

static void stand_in(Transport *transport, dissector_t dissector)
{
    transport->original = dissector_for(transport);
    transport->protocol =
        find_protocol_by_id(dissector_handle_get_protocol_index(transport->original));
    transport->stand_in = create_dissector_handle(dissector, transport->proto);
    dissector_add_uint("ip.proto", transport->number, transport->stand_in);
}

bool seal_stands_in_for_transport(void)
{
    return dissector_for(&tcp) == tcp.stand_in && dissector_for(&udp) == udp.stand_in;
}

void seal_register_transport(void)
{
    tcp.proto = proto_register_protocol_in_name_only("TCP, watched by Sealshark", "TCP (Sealshark)",
                                                     "seal_tcp", host.proto, FT_BYTES);
    udp.proto = proto_register_protocol_in_name_only("UDP, watched by Sealshark", "UDP (Sealshark)",
                                                     "seal_udp", host.proto, FT_BYTES);
}

void seal_hand_off_transport(void)
{
    stand_in(&tcp, dissect_tcp);
    stand_in(&udp, dissect_udp);
}
