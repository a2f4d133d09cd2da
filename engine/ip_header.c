/* Finds an IPv4 (RFC 791) or IPv6 (RFC 8200) header among other bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/ip_header.h"

#include <glib.h>

/* Room for the headers of a link and of a tunnel or two. */
#define FARTHEST_HEADER 160
/* Padding, a frame check sequence, or ESP's trailer. */
#define LONGEST_TRAILER 64
#define IPV4_HEADER_SIZE 20
#define IPV6_HEADER_SIZE 40
#define UDP_HEADER_SIZE 8
#define TCP_HEADER_SIZE 20

enum {
    HOP_BY_HOP = 0,
    IP_IN_IP = 4,
    IPV6_IN_IP = 41,
    ROUTING = 43,
    FRAGMENT = 44,
    GRE = 47,
    ESP = 50,
    AUTHENTICATION = 51,
    DESTINATION_OPTIONS = 60,
};

static bool may_lead_to_ports(uint8_t protocol)
{
    return protocol == IP_PROTOCOL_TCP || protocol == IP_PROTOCOL_UDP || protocol == IP_IN_IP ||
           protocol == IPV6_IN_IP || protocol == GRE || protocol == ESP ||
           protocol == AUTHENTICATION;
}

static void read_addresses(Reader *reader, uint16_t size, IpHeader *header)
{
    header->from.address_size = header->to.address_size = size;
    span_copy(header->from.address, reader_take(reader, size));
    span_copy(header->to.address, reader_take(reader, size));
}

uint64_t ip_sum(Span bytes)
{
    /* 2^16 counts as 1, so four words can be added as one number, and a carry as 1. */
    uint64_t total = 0;
    uint64_t carries = 0;
    size_t at = 0;
#pragma GCC unroll 4
    for (; at < bytes.size - bytes.size % sizeof total; at += sizeof total) {
        uint64_t words = 0;
        memcpy(&words, bytes.data + at, sizeof words);
        words = GUINT64_FROM_BE(words);
        total += words;
        carries += total < words;
    }
    uint64_t sum = (total >> 32) + (total & UINT32_MAX) + carries;
    for (; at < bytes.size; at++)
        sum += (uint64_t)bytes.data[at] << (at % 2 ? 0 : 8);
    return sum;
}

/* An adapter may fill it in after the capture. */
static bool has_sound_checksum(Span header)
{
    enum {
        CHECKSUM_AT = 10,
    };
    return ip_sum(header) % UINT16_MAX == 0 ||
           span_is_zero(span_head(span_from(header, CHECKSUM_AT), 2));
}

/* Global, local, multicast or special (RFC 4291). IPv6 has no checksum to rule out chance. */
static bool is_assigned(const Endpoint *end)
{
    return end->address[0] >> 4 == 2 || end->address[0] >= 0xfc || !end->address[0];
}

static bool read_ipv4(Span packet, IpHeader *header)
{
    enum {
        RESERVED_FLAG = 0x8000,
        MORE_FRAGMENTS = 0x2000,
        OFFSET_BITS = 0x1fff,
    };
    Reader reader = reader_on(packet);
    size_t header_size = (reader_byte(&reader) & 0x0fU) * 4;
    reader_take(&reader, 3);
    header->id = (uint32_t)reader_number(&reader, 2).value;
    uint64_t flags = reader_number(&reader, 2).value;
    reader_byte(&reader);
    header->protocol = reader_byte(&reader);
    reader_take(&reader, 2);
    read_addresses(&reader, 4, header);
    header->is_fragment = flags & (MORE_FRAGMENTS | OFFSET_BITS);
    header->fragment_offset = (size_t)(flags & OFFSET_BITS) * 8;
    header->payload = span_from(packet, header_size);
    return !reader.failed && header_size >= IPV4_HEADER_SIZE && !(flags & RESERVED_FLAG) &&
           has_sound_checksum(span_head(packet, header_size));
}

static bool read_ipv6(Span packet, IpHeader *header)
{
    Reader reader = reader_on(packet);
    reader_take(&reader, 6);
    uint8_t next = reader_byte(&reader);
    reader_byte(&reader);
    read_addresses(&reader, 16, header);
    while (!reader.failed &&
           (next == HOP_BY_HOP || next == ROUTING || next == DESTINATION_OPTIONS)) {
        next = reader_byte(&reader);
        reader_take(&reader, reader_byte(&reader) * 8U + 6);
    }
    if (next == FRAGMENT) {
        next = reader_byte(&reader);
        reader_byte(&reader);
        uint64_t place = reader_number(&reader, 2).value;
        header->id = (uint32_t)reader_number(&reader, 4).value;
        header->is_fragment = place & 0xfff9;
        header->fragment_offset = (size_t)(place & 0xfff8);
    }
    header->protocol = next;
    header->payload = reader_rest(&reader);
    return !reader.failed && is_assigned(&header->from) && is_assigned(&header->to);
}

static void read_ports(IpHeader *header)
{
    bool is_tcp = header->protocol == IP_PROTOCOL_TCP;
    if (header->fragment_offset || !(is_tcp || header->protocol == IP_PROTOCOL_UDP))
        return;
    Reader reader = reader_on(header->payload);
    header->from.port = (uint16_t)reader_number(&reader, 2).value;
    header->to.port = (uint16_t)reader_number(&reader, 2).value;
    reader_take(&reader, is_tcp ? 8 : 4);
    size_t size = is_tcp ? (reader_byte(&reader) >> 4) * 4U : UDP_HEADER_SIZE;
    if (!reader.failed && (!is_tcp || size >= TCP_HEADER_SIZE))
        header->data = span_from(header->payload, size);
}

/* Only one that fills the bytes, but for a trailer. */
static bool read_packet(Span bytes, size_t cut, IpHeader *header)
{
    Reader reader = reader_on(bytes);
    bool is_ipv4 = reader_byte(&reader) >> 4 == 4;
    reader_take(&reader, is_ipv4 ? 1 : 3);
    size_t size = (size_t)reader_number(&reader, 2).value + (is_ipv4 ? 0U : IPV6_HEADER_SIZE);
    if (size < IPV4_HEADER_SIZE || size > bytes.size + cut || size + LONGEST_TRAILER < bytes.size)
        return false;
    *header = (IpHeader){0};
    Span packet = span_head(bytes, size);
    bool is_read = is_ipv4 ? read_ipv4(packet, header) : read_ipv6(packet, header);
    if (!is_read || !may_lead_to_ports(header->protocol))
        return false;
    read_ports(header);
    return true;
}

bool ip_header_find(Span bytes, size_t cut, IpHeader *header)
{
    size_t end = MIN(span_drop_tail(bytes, IPV4_HEADER_SIZE).size, FARTHEST_HEADER);
    for (size_t at = 0; at < end; at++) {
        /* The version is 4 or 6. */
        if ((bytes.data[at] & 0xd0) == 0x40 && read_packet(span_from(bytes, at), cut, header)) {
            header->offset = at;
            return true;
        }
    }
    return false;
}
