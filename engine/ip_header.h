/* Finds an IP header among bytes that nobody has read. Reading IP is the host's work; this only
 * tells the account that the bytes are a tunnel's or a fragment's, and where their payload starts.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/input.h"

typedef struct {
    size_t offset; /* of the header */
    Endpoint from; /* with their ports, if the payload starts with TCP or UDP */
    Endpoint to;
    uint8_t protocol;
    uint32_t id;
    bool is_fragment;
    size_t fragment_offset;
    Span payload; /* as far as the bytes have it */
    Span data;    /* what follows TCP's or UDP's header; SPAN_NONE if there is neither */
} IpHeader;

enum {
    IP_PROTOCOL_TCP = 6,
    IP_PROTOCOL_UDP = 17,
};

/* The sum of the 16-bit words, for the Internet checksum (RFC 1071). It is not folded. */
uint64_t ip_sum(Span bytes);

/* The first header near the start whose packet ends about where the bytes do, or would if they had
 * not lost `cut` more. */
bool ip_header_find(Span bytes, size_t cut, IpHeader *header);
