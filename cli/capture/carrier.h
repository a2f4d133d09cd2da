/* The transports that take a flow's messages from one side to the other.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/capture/annotation.h"
#include "cli/capture/network.h"

typedef enum {
    TRANSPORT_UDP,
    TRANSPORT_TCP,
    TRANSPORT_SERIAL,
    TRANSPORT_TCPCL,
    TRANSPORT_LTP,
    TRANSPORT_HTTP,
    TRANSPORT_STCP,
    TRANSPORT_MTCP,
    TRANSPORT_SPP_UDP,
    TRANSPORT_SPP_TCP,
    TRANSPORT_EPP_UDP,
    TRANSPORT_EPP_TCP,
    TRANSPORT_LTP_SPP,
    TRANSPORT_LTP_EPP,
    TRANSPORTS,
} Transport;

/* Ends with NULL. */
extern const char *const transport_names[TRANSPORTS + 1];

/* Whether a message must fit in one. */
static inline bool transport_takes_one_datagram(unsigned transport)
{
    return transport == TRANSPORT_UDP || transport == TRANSPORT_EPP_UDP;
}

/* A capture and the list of what is expected of it. */
typedef struct {
    Pcapng file;
    Output *expectations; /* NULL: no comments and no list */
    uint64_t annotations;
    uint32_t ethernet; /* the interface, once `has_ethernet` */
    bool has_ethernet;
} Capture;

typedef struct {
    Capture *capture;
    Transport transport;
    size_t segment;       /* the most bytes of a stream that one packet takes */
    uint8_t relay[SIDES]; /* as in Hosts */
    Hosts hosts;
    uint64_t transfers;
    uint16_t packets[SIDES]; /* of CCSDS */
} Carrier;

/* `host` tells flows apart, and is between 1 and 127. */
void carrier_open(Carrier *carrier, uint8_t host, uint16_t port);
/* The annotation goes on the packet that holds the last byte. */
void carrier_send(Carrier *carrier, Side from, Span message, const Annotation *annotation);
void carrier_close(Carrier *carrier);
