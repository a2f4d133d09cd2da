/* Ethernet, IPv4, UDP and TCP between two hosts with documentation addresses (RFC 5737, 7042).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/capture/pcapng.h"

typedef enum {
    CLIENT,
    SERVER,
    SIDES,
} Side;

static inline Side other_side(Side side)
{
    return side == CLIENT ? SERVER : CLIENT;
}

#define UDP_LARGEST_PAYLOAD 65507
#define TCP_LARGEST_PAYLOAD 1460

/* Starts zeroed but for the first five members. */
typedef struct {
    Pcapng *file;
    uint32_t interface_id;
    uint8_t host; /* the last byte of both addresses, below 128 */
    uint16_t port[SIDES];
    uint8_t relay[SIDES]; /* if not 0, that side is this relay, which all flows share; below 64 */
    uint16_t identification[SIDES];
    uint32_t sequence[SIDES];
    uint32_t acknowledged[SIDES]; /* how far the other side has acknowledged this one */
} Hosts;

void udp_send(Hosts *hosts, Side from, Span payload, const char *comment);

void tcp_connect(Hosts *hosts);
/* One segment. An acknowledgement goes first if the window is filling, so the segment is always
 * the last packet written. */
void tcp_send(Hosts *hosts, Side from, Span payload, const char *comment);
void tcp_close(Hosts *hosts);
