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

/* What a link numbers its frames for. */
typedef enum {
    NUMBERING_NONE,
    NUMBERING_REDUNDANT, /* PRP and HSR send each twice */
    NUMBERING_WIRELESS,  /* 802.11 sends one again until it is acknowledged */
} Numbering;

/* Where and how a packet was captured. What the host does not know is 0. */
typedef struct {
    uint32_t interface;
    uint32_t network; /* tells VLANs and overlays apart */
    uint32_t hop;     /* tells the senders on the link apart */
    Numbering numbering;
    uint16_t number;
    uint8_t lan; /* of PRP, or the path of HSR */
    bool is_retry;
    uint8_t hop_limit;
    bool has_other_interfaces; /* the capture has */
} Sighting;

/* A number for the capture point. */
static inline uint64_t sighting_point(const Sighting *sighting)
{
    return (uint64_t)sighting->interface << 32 | sighting->network;
}

/* Why a datagram is the same as an earlier one. Least certain first. */
typedef enum {
    COPY_NONE,
    COPY_DOUBTFUL, /* it came another way, as a replay may too */
    COPY_MIRRORED,
    COPY_RELAYED, /* by an access point */
    COPY_RETRY,
    COPY_REDUNDANT,
    COPY_ELSEWHERE, /* at another capture point */
} CopyKind;

typedef struct {
    CopyKind kind;
    uint32_t frame; /* of the original */
    uint16_t site;  /* likewise */
    bool is_late;   /* later than a packet takes between two capture points nearby */
} Copy;

/* The payload of a segment or datagram, or a record. The bytes stay valid until the frame ends. */
typedef struct {
    Endpoint from;
    Endpoint to;
    Span bytes;
    size_t cut;
    uint16_t ip_id; /* over IPv4 */
    Sighting sighting;
    Copy copy; /* the engine sets this for a layer that reads datagrams */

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
    Span bytes; /* for the checksum; may be absent */
} TcpHeader;

typedef enum {
    FLOW_TCP,
    FLOW_UDP,
    FLOW_RECORDS,
} FlowKind;
