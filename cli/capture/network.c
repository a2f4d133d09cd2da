/* Ethernet, IPv4, UDP and TCP.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/capture/network.h"

#include "engine/ip_header.h"

enum {
    ETHERTYPE_IPV4 = 0x0800,
    IP_HEADER_SIZE = 20,
    IP_CHECKSUM_AT = 10,
    IP_DONT_FRAGMENT = 0x4000,
    IP_TIME_TO_LIVE = 64,
    UDP_HEADER_SIZE = 8,
    TCP_HEADER_SIZE = 20,
    TCP_WINDOW = 65535,
};

enum {
    FIN = 0x01,
    SYN = 0x02,
    PSH = 0x08,
    ACK = 0x10,
};

typedef struct {
    uint8_t number;
    size_t checksum_at;
} IpProtocol;

static const IpProtocol udp = {17, 6};
static const IpProtocol tcp = {6, 16};

static uint32_t address_of(const Hosts *hosts, Side side)
{
    if (hosts->relay[side])
        return 0xcb007100U | hosts->relay[side];                     /* 203.0.113 */
    return (side == CLIENT ? 0xc0000200 : 0xc6336400) | hosts->host; /* 192.0.2, 198.51.100 */
}

static uint64_t mac_of(const Hosts *hosts, Side side)
{
    if (hosts->relay[side])
        return 0x00005e005340U | hosts->relay[side];
    return (side == CLIENT ? 0x00005e005300U : 0x00005e005380U) | hosts->host;
}

/* RFC 1071. */
static uint16_t checksum_of(uint64_t sum)
{
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~sum;
}

static void patch_checksum(Writer *header, size_t at, uint16_t checksum)
{
    header->data[at] = (uint8_t)(checksum >> 8);
    header->data[at + 1] = (uint8_t)checksum;
}

static void ip_send(Hosts *hosts, Side from, IpProtocol protocol, Writer *transport, Span payload,
                    const char *comment)
{
    size_t size = transport->size + payload.size;
    Writer ip = writer_on(hosts->file->scratch);
    writer_number(&ip, 0x4500, 2); /* version, header length, service */
    writer_number(&ip, IP_HEADER_SIZE + size, 2);
    writer_number(&ip, ++hosts->identification[from], 2);
    writer_number(&ip, IP_DONT_FRAGMENT, 2);
    writer_byte(&ip, IP_TIME_TO_LIVE);
    writer_byte(&ip, protocol.number);
    writer_zeros(&ip, 2);
    writer_number(&ip, address_of(hosts, from), 4);
    writer_number(&ip, address_of(hosts, other_side(from)), 4);
    patch_checksum(&ip, IP_CHECKSUM_AT, checksum_of(ip_sum(writer_span(&ip))));

    uint64_t pseudo_header = ip_sum(span_tail(writer_span(&ip), 8)) + protocol.number + size;
    uint16_t checksum =
        checksum_of(pseudo_header + ip_sum(writer_span(transport)) + ip_sum(payload));
    bool means_none = checksum == 0 && protocol.number == udp.number; /* RFC 768 */
    patch_checksum(transport, protocol.checksum_at, means_none ? 0xffff : checksum);

    Writer headers = writer_on(hosts->file->scratch);
    writer_number(&headers, mac_of(hosts, other_side(from)), 6);
    writer_number(&headers, mac_of(hosts, from), 6);
    writer_number(&headers, ETHERTYPE_IPV4, 2);
    writer_put(&headers, writer_span(&ip));
    writer_put(&headers, writer_span(transport));
    pcapng_add_packet(hosts->file, hosts->interface_id, writer_span(&headers), payload, comment);
}

static Writer header_with_ports(const Hosts *hosts, Side from)
{
    Writer header = writer_on(hosts->file->scratch);
    writer_number(&header, hosts->port[from], 2);
    writer_number(&header, hosts->port[other_side(from)], 2);
    return header;
}

void udp_send(Hosts *hosts, Side from, Span payload, const char *comment)
{
    Writer header = header_with_ports(hosts, from);
    writer_number(&header, UDP_HEADER_SIZE + payload.size, 2);
    writer_zeros(&header, 2);
    ip_send(hosts, from, udp, &header, payload, comment);
}

static void send_segment(Hosts *hosts, Side from, uint8_t flags, Span payload, const char *comment)
{
    /* The maximum segment size, and selective acknowledgements, whose absence Wireshark notes. */
    static const uint8_t syn_options[] = {
        2, 4, TCP_LARGEST_PAYLOAD >> 8, TCP_LARGEST_PAYLOAD & 0xff, 1, 1, 4, 2};
    Span options = flags & SYN ? SPAN_OF(syn_options) : SPAN_EMPTY;
    Side to = other_side(from);
    Writer header = header_with_ports(hosts, from);
    writer_number(&header, hosts->sequence[from], 4);
    writer_number(&header, flags & ACK ? hosts->sequence[to] : 0, 4);
    writer_number(&header, (TCP_HEADER_SIZE + options.size) / 4 << 4, 1);
    writer_byte(&header, flags);
    writer_number(&header, TCP_WINDOW, 2);
    writer_zeros(&header, 4); /* checksum and urgent pointer */
    writer_put(&header, options);
    ip_send(hosts, from, tcp, &header, payload, comment);
    hosts->sequence[from] += (uint32_t)payload.size + (flags & (SYN | FIN) ? 1 : 0);
    hosts->acknowledged[to] = hosts->sequence[to];
}

static void send_flags(Hosts *hosts, Side from, uint8_t flags)
{
    send_segment(hosts, from, flags, SPAN_EMPTY, NULL);
}

void tcp_connect(Hosts *hosts)
{
    hosts->sequence[CLIENT] = 0x10000000;
    hosts->sequence[SERVER] = 0x20000000;
    send_flags(hosts, CLIENT, SYN);
    send_flags(hosts, SERVER, SYN | ACK);
    send_flags(hosts, CLIENT, ACK);
}

void tcp_send(Hosts *hosts, Side from, Span payload, const char *comment)
{
    if (hosts->sequence[from] - hosts->acknowledged[from] > TCP_WINDOW / 2)
        send_flags(hosts, other_side(from), ACK);
    send_segment(hosts, from, PSH | ACK, payload, comment);
}

void tcp_close(Hosts *hosts)
{
    send_flags(hosts, CLIENT, FIN | ACK);
    send_flags(hosts, SERVER, FIN | ACK);
    send_flags(hosts, CLIENT, ACK);
}
