/* Where a packet was captured, and the numbers by which its link knows a copy. Wireshark keeps
 * these only as fields of a tree, which there need not be.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/host.h"

#include <epan/dissectors/packet-ip.h>
#include <epan/etypes.h>

#define ETHERNET_ADDRESSES_SIZE 12
#define VLAN_ID_BITS 0x0fffU
#define SIZE_BITS 0x0fffU
#define PRP_TRAILER_SIZE 6
#define FCS_SIZE 4

static uint32_t mix(uint32_t hash, uint32_t value)
{
    return (hash << 12 | hash >> 20) ^ value;
}

/* IEC 62439-3: a sequence number, the LAN and a size, and a suffix. */
static bool read_prp_trailer(Span frame, size_t header_size, Sighting *sighting)
{
    Reader reader = reader_on(span_tail(frame, PRP_TRAILER_SIZE));
    uint64_t number = reader_number(&reader, 2).value;
    uint64_t lan_and_size = reader_number(&reader, 2).value;
    if (reader_number(&reader, 2).value != ETHERTYPE_PRP ||
        (lan_and_size & SIZE_BITS) != frame.size - header_size)
        return false;
    sighting->numbering = NUMBERING_REDUNDANT;
    sighting->number = (uint16_t)number;
    sighting->lan = (uint8_t)(lan_and_size >> 12);
    return true;
}

static void read_ethernet(Span frame, Sighting *sighting)
{
    Reader reader = reader_on(span_from(frame, ETHERNET_ADDRESSES_SIZE));
    for (unsigned tags = 0; !reader.failed;) {
        uint64_t type = reader_number(&reader, 2).value;
        if (type == ETHERTYPE_HSR) {
            sighting->numbering = NUMBERING_REDUNDANT;
            sighting->lan = (uint8_t)(reader_number(&reader, 2).value >> 12);
            sighting->number = (uint16_t)reader_number(&reader, 2).value;
        } else if (type == ETHERTYPE_VLAN || type == ETHERTYPE_IEEE_802_1AD ||
                   type == ETHERTYPE_QINQ_OLD) {
            uint32_t id = reader_number(&reader, 2).value & VLAN_ID_BITS;
            sighting->network = tags++ ? mix(sighting->network, id) : id;
        } else {
            break;
        }
    }
    size_t header_size = ETHERNET_ADDRESSES_SIZE + reader.offset;
    if (!reader.failed && !read_prp_trailer(frame, header_size, sighting))
        read_prp_trailer(span_drop_tail(frame, FCS_SIZE), header_size, sighting);
}

static uint32_t hash_of_bytes(Span bytes)
{
    uint32_t hash = 0;
    for (size_t i = 0; i < bytes.size; i++)
        hash = hash * 257 + bytes.data[i];
    return hash;
}

static void read_wireless(Span header, Sighting *sighting)
{
    enum {
        RETRY = 0x08,
        ADDRESS_SIZE = 6,
    };
    Reader reader = reader_on(span_from(header, 1));
    sighting->is_retry = reader_byte(&reader) & RETRY;
    reader_take(&reader, 2 + ADDRESS_SIZE); /* the duration, and the receiver */
    sighting->hop = hash_of_bytes(reader_take(&reader, ADDRESS_SIZE));
    reader_take(&reader, ADDRESS_SIZE);
    sighting->number = (uint16_t)reader_number(&reader, 2).value;
    sighting->numbering = NUMBERING_WIRELESS;
}

/* Radiotap and PPI have their size in the same place. */
static Span after_radio_header(Span frame)
{
    Reader reader = reader_on(span_from(frame, 2));
    size_t low = reader_byte(&reader);
    return span_from(frame, low | (size_t)reader_byte(&reader) << 8);
}

static void read_link(const SealPacket *packet, Sighting *sighting)
{
    Span frame = packet->frame.bytes;
    switch (packet->frame.pinfo->rec->rec_header.packet_header.pkt_encap) {
    case WTAP_ENCAP_ETHERNET:
        read_ethernet(frame, sighting);
        break;
    case WTAP_ENCAP_IEEE_802_11:
    case WTAP_ENCAP_IEEE_802_11_WITH_RADIO:
        read_wireless(frame, sighting);
        break;
    case WTAP_ENCAP_IEEE_802_11_RADIOTAP:
        read_wireless(after_radio_header(frame), sighting);
        break;
    case WTAP_ENCAP_PPI:
        if (proto_is_frame_protocol(packet->frame.pinfo->layers, "wlan"))
            read_wireless(after_radio_header(frame), sighting);
        break;
    case WTAP_ENCAP_SLL2: {
        /* A capture on all interfaces has the index of each packet's own. */
        Reader index = reader_on(span_from(frame, 4));
        sighting->interface = (uint32_t)reader_number(&index, 4).value;
        break;
    }
    default:
        break;
    }
}

/* VXLAN and Geneve have their network's id in the same place. */
static uint32_t overlay_of(const SealInput *input, const packet_info *pinfo)
{
    const SealInput *outer = input->outer;
    if (!outer || outer->kind != FLOW_UDP ||
        !(proto_is_frame_protocol(pinfo->layers, "vxlan") ||
          proto_is_frame_protocol(pinfo->layers, "geneve")))
        return 0;
    Reader reader = reader_on(span_from(outer->input.bytes, 4));
    return (uint32_t)reader_number(&reader, 3).value;
}

void seal_note_sighting(const SealPacket *packet, SealInput *input, void *ip_header)
{
    const packet_info *pinfo = packet->frame.pinfo;
    Sighting *sighting = &input->input.sighting;
    const ws_ip4 *ipv4 = WS_IP4_PTR(ip_header);
    const ws_ip6 *ipv6 = WS_IP6_PTR(ip_header);
    input->input.ip_id = ipv4 ? ipv4->ip_id : 0;
    *sighting = (Sighting){.network = pinfo->vlan_id,
                           .hop_limit = ipv4   ? ipv4->ip_ttl
                                        : ipv6 ? ipv6->ip6_hop
                                               : 0};
    if (pinfo->dl_src.len > 0)
        sighting->hop = hash_of_bytes(span(pinfo->dl_src.data, (size_t)pinfo->dl_src.len));
    if (pinfo->rec->rec_type != REC_TYPE_PACKET)
        return;
    if (pinfo->rec->presence_flags & WTAP_HAS_INTERFACE_ID) {
        sighting->interface = pinfo->rec->rec_header.packet_header.interface_id;
        sighting->has_other_interfaces = sighting->interface || seal_has_several_interfaces(pinfo);
    }
    read_link(packet, sighting);
    uint32_t overlay = overlay_of(input, pinfo);
    sighting->network = overlay ? mix(sighting->network, overlay) : sighting->network;
}
