/* What the dissector keeps about a capture: its connections and serial lines, and on each the
 * pairs of endpoints that talk.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/stream/join.h"
#include "plugins/ssp21/copies.h"
#include "plugins/ssp21/core/verify/verify.h"
#include "plugins/ssp21/core/wire/frame.h"
#include "plugins/ssp21/core/wire/inner.h"
#include "plugins/ssp21/core/wire/telnet.h"

/* The directions of a serial line. Where the capture does not say, all is sent. */
enum {
    SSP21_SENT,
    SSP21_RECEIVED,
};

/* The user data that one endpoint sends to another, through all their sessions. */
typedef struct {
    SealStream stream;
    const Ssp21Session *session; /* of the last message that went into it */
    uint16_t nonce;
    bool was_verified;
    const Ssp21Session *found_clear; /* a session without handshake or key that is not encrypted */
} Ssp21UserData;

typedef struct {
    Ssp21Link link;
    uint32_t number;
    uint32_t spec_text_in; /* the first frame in the link form of the specification's text */
    Ssp21UserData sent[SSP21_SIDES];
    struct Ssp21Record *last_record[SSP21_SIDES];
    Ssp21Inner inner;
    unsigned masters; /* the set of sides that were last seen to send Modbus queries */
} Ssp21Pair;

/* The bytes that go one way on a channel. */
typedef struct {
    SealStream stream;
    size_t stray_size; /* how many bytes in a row have belonged to no frame */
    bool lacks_start;  /* the capture began in the middle of it, and no frame has been found yet */
    uint32_t last_frame;
    TelnetDecoder telnet;
} Ssp21Direction;

typedef struct Ssp21Channel {
    bool is_serial;
    bool is_sequenced;             /* as TCP is, so that any loss shows */
    uint32_t lost_in[SSP21_SIDES]; /* the last frame that showed a loss in each direction */
    uint32_t first_frame;
    uint32_t framed_since; /* the first packet with a link frame, or 0 */
    Ssp21Direction directions[SSP21_SIDES];
    TelnetUse telnet;
    uint32_t telnet_since;
    Ssp21Copies copies;
    uint32_t line_number; /* of a serial line; the two adapters of a tap have neighbouring ones */
    struct Ssp21Channel *older; /* in the list of those that are not TCP */
    wmem_map_t *seats;          /* by their link addresses */
    struct Ssp21Seat *last_seat;
    Ssp21Pair *bare_pair; /* of messages without link frames */
} Ssp21Channel;

/* Where a packet's bytes come from, and where their items go. */
typedef struct {
    Ssp21Channel *channel;
    unsigned direction;
    proto_tree *root;
    uint32_t copy_of; /* the frame of which a mirror port made this datagram; or 0 */
} Ssp21Carrier;

void ssp21_register_channels(void);
Ssp21Verifier *ssp21_capture_verifier(void);
uint32_t ssp21_pair_count(void);

Ssp21Carrier ssp21_datagram_carrier(packet_info *pinfo, proto_tree *root);
Ssp21Carrier ssp21_serial_carrier(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root);
/* A serial line that is not a capture interface. */
Ssp21Channel *ssp21_new_line(uint32_t number);

/* As seal_pdu_slot(), for what is decided about bytes before they are cut into messages. */
void **ssp21_carrier_slot(const SealView *view);

/* The pair that a frame passes between, or with NULL that of a bare message, and the side of its
 * sender. On a serial line, this makes the link addresses the packet's source and destination. */
Ssp21Pair *ssp21_pair_of(const Ssp21Carrier *carrier, packet_info *pinfo, const Ssp21Frame *frame,
                         unsigned *side);

/* The detail of `unchecked` if one direction of an Ssp21Channel ends here, or NULL. */
const Reason *ssp21_stream_unfinished(const void *channel, unsigned side, Arena *arena);
