/* Stands in for Wireshark's UDP dissector.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/streams.h"

#include <epan/dissectors/packet-ip.h>
#include <epan/ipproto.h>

#define HEADER_SIZE 8

void seal_udp_add_carrier(SealUdpCarrier *carrier)
{
    carrier->next = seal->streams->udp_carriers;
    seal->streams->udp_carriers = carrier;
}

uint16_t seal_udp_ip_id(packet_info *pinfo)
{
    return seal_packet(pinfo)->ip_id;
}

/* One protocol's bytes may happen to be likely for another, so a likely guess yields to a sure one,
 * of this datagram or of an earlier one on its route. */
static const SealUdpCarrier *find_carrier(const SealPayload *datagram, SealGuess *guess)
{
    const SealUdpCarrier *likely = NULL;
    for (const SealUdpCarrier *carrier = seal->streams->udp_carriers; carrier;
         carrier = carrier->next) {
        *guess = seal_heuristic_is_on(carrier->heuristic) ? carrier->recognise(datagram) : SEAL_NO;
        if (*guess == SEAL_SURE)
            return carrier;
        if (*guess == SEAL_LIKELY && !likely && !unknown_udp_is_anothers(datagram->pinfo, carrier))
            likely = carrier;
    }
    *guess = likely ? SEAL_LIKELY : SEAL_NO;
    return likely;
}

typedef enum {
    HEADER_WITHOUT_DATA,
    HEADER_GOOD,
    HEADER_DISOWNS_DATA, /* by its length, so Wireshark gives that to nobody */
} Header;

/* Sets the packet's ports. `tvb` may be only the start of the datagram. */
static Header read_header(const SealView *whole, bool is_start, SealPayload *payload)
{
    packet_info *pinfo = whole->pinfo;
    Reader header = reader_on(whole->bytes);
    uint32_t source = (uint32_t)reader_number(&header, 2).value;
    uint32_t destination = (uint32_t)reader_number(&header, 2).value;
    size_t size = (size_t)reader_number(&header, 2).value;
    reader_take(&header, 2);
    bool is_jumbogram = !size && pinfo->src.type == AT_IPv6;
    bool disowns_data = size <= HEADER_SIZE && !is_jumbogram;
    if (size <= HEADER_SIZE || (!is_start && size > tvb_reported_length(whole->tvb)))
        size = is_start ? whole->bytes.size : tvb_reported_length(whole->tvb);
    if (header.failed || size <= HEADER_SIZE)
        return HEADER_WITHOUT_DATA;
    pinfo->ptype = PT_UDP;
    pinfo->srcport = source;
    pinfo->destport = destination;
    Span bytes = span_head(reader_rest(&header), size - HEADER_SIZE);
    *payload = (SealPayload){pinfo, bytes, size - HEADER_SIZE - bytes.size, *whole};
    return disowns_data ? HEADER_DISOWNS_DATA : HEADER_GOOD;
}

const SealUdpCarrier *udp_find_carrier(const SealView *start)
{
    const packet_info before = *start->pinfo;
    SealPayload payload;
    SealGuess guess = SEAL_NO;
    bool has_data = read_header(start, true, &payload) != HEADER_WITHOUT_DATA;
    const SealUdpCarrier *carrier = has_data ? find_carrier(&payload, &guess) : NULL;
    seal_put_back(start->pinfo, &before);
    return carrier;
}

static void offer(const SealPayload *payload)
{
    packet_info *pinfo = payload->pinfo;
    SealGuess guess = SEAL_NO;
    const SealUdpCarrier *carrier = find_carrier(payload, &guess);
    ip_fragments_take_datagram(pinfo, payload->within.tvb, guess == SEAL_SURE ? carrier : NULL);
    if (guess == SEAL_SURE)
        unknown_udp_note_sure(pinfo, carrier);
    else
        unknown_udp_offer(payload);
    if (carrier)
        carrier->take(payload, guess,
                      rival_of(pinfo, seal->streams->udp_ports, NULL, NULL) != RIVAL_CHOSEN);
}

static void note_disowned(const SealPayload *payload)
{
    SealGuess guess = SEAL_NO;
    const SealUdpCarrier *carrier = find_carrier(payload, &guess);
    if (!carrier) {
        unknown_udp_offer(payload);
        return;
    }
    bool is_likely = guess == SEAL_SURE || carrier->suspect(payload) == SEAL_LIKELY;
    seal_udp_suspect(payload->pinfo, carrier, is_likely ? SEAL_LIKELY : SEAL_MAYBE);
}

static int dissect_udp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    SealStreams *streams = seal->streams;
    SealPacket *packet = seal_packet(pinfo);
    SealView whole = seal_view(tvb, pinfo);
    SealPayload payload;
    bool is_quoted = seal_is_quoted(pinfo);
    packet->has_quotation |= is_quoted;
    Header header = is_quoted || !proto_is_protocol_enabled(streams->udp_protocol)
                        ? HEADER_WITHOUT_DATA
                        : read_header(&whole, false, &payload);
    if (header == HEADER_DISOWNS_DATA && !PINFO_FD_VISITED(pinfo))
        note_disowned(&payload);
    if (header != HEADER_GOOD)
        return call_dissector_only(streams->udp, tvb, pinfo, root, data);

    packet->port = pinfo->destport;
    const ws_ip4 *ip = WS_IP4_PTR(data);
    packet->ip_id = ip ? ip->ip_id : 0;
    Transport udp = {.handle = streams->udp, .watch = seal_watch_begin(&whole)};
    if (!PINFO_FD_VISITED(pinfo))
        offer(&payload);
    return call_transport(&udp, tvb, pinfo, root, data);
}

void udp_hand_off(void)
{
    SealStreams *streams = seal->streams;
    streams->udp = stand_in(IP_PROTO_UDP, dissect_udp, streams->udp_stand_in);
    streams->udp_protocol = find_protocol_by_id(dissector_handle_get_protocol_index(streams->udp));
    streams->udp_ports = find_dissector_table("udp.port");
}
