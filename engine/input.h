/* What goes into the engine: frames, and the parts of them that the host has unwrapped.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

#define NS_PER_SECOND INT64_C(1000000000)

/* A packet of the capture, or a record of a raw file. */
typedef struct {
    uint32_t number; /* from 1 */
    bool has_time;
    int64_t time_ns; /* Unix time */
    Span bytes;
    size_t cut; /* how many more bytes the snapshot length took */
} Frame;

typedef struct {
    uint8_t address[16];
    uint16_t address_size; /* 4, 16, or 0 where there is no IP */
    uint16_t port;
} Endpoint;

/* The payload of a segment or datagram, or a record. The bytes stay valid until the frame ends. */
typedef struct {
    Endpoint from;
    Endpoint to;
    Span bytes;
    size_t cut;
    uint16_t ip_id; /* of a datagram over IPv4 */

    /* Of a record. */
    uint32_t line;      /* tells the serial lines of a capture apart */
    bool is_inbound;    /* the capturing adapter received it */
    unsigned variant;   /* whatever else its layer asks for */
    const char *sender; /* printable, if it has an address other than IP's */
} Input;

enum {
    TCP_FLAG_FIN = 0x01,
    TCP_FLAG_SYN = 0x02,
    TCP_FLAG_RST = 0x04,
    TCP_FLAG_ACK = 0x10,
};

typedef struct {
    uint32_t sequence;
    uint32_t acknowledgement;
    uint8_t flags;
} TcpHeader;

typedef enum {
    FLOW_TCP,
    FLOW_UDP,
    FLOW_RECORDS,
} FlowKind;
