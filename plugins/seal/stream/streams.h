/* What the files of this folder share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/core/order.h"
#include "plugins/seal/shared.h"
#include "plugins/seal/stream/conversation.h"
#include "plugins/seal/stream/tcp.h"
#include "plugins/seal/stream/udp.h"
#include "plugins/seal/stream/units.h"

#define SIDES 2
/* The offset of a direction's first byte in the capture, which leaves room for earlier ones. */
#define FIRST_OFFSET (UINT64_C(1) << 32)

typedef struct SealStreams {
    dissector_handle_t tcp; /* Wireshark's own */
    dissector_table_t tcp_ports;
    const protocol_t *tcp_protocol;
    int tcp_stand_in;
    SealTcpCarrier *tcp_carriers;
    dissector_handle_t udp;
    dissector_table_t udp_ports;
    const protocol_t *udp_protocol;
    int udp_stand_in;
    SealUdpCarrier *udp_carriers;

    /* Of the capture that is open. */
    wmem_map_t *connections; /* by their ends; the latest, where ports were used again */
    struct Connection *newest;
    bool has_claims;
    OrderMemory memory;
    size_t joining;    /* bytes in buffers */
    wmem_map_t *needs; /* by frame */
    struct IpFragments *ip_fragments;
    struct UnknownUdp *unknown_udp;
    struct Unread *unread; /* the newest that has shown a unit */
} SealStreams;

/* The first bytes of a direction that showed a unit, and went to no carrier. */
typedef struct {
    const SealTcpCarrier *carrier; /* or NULL */
    uint64_t offset;
    uint32_t frame;
} Glimpse;

typedef struct {
    Order order;
    bool is_seen;
    bool has_start; /* its SYN is in the capture */
    bool is_server; /* that SYN answers the peer's */
    uint32_t first_sequence;
    uint64_t known_end;    /* its own later packets, or the peer's, show that this much was sent */
    uint64_t acknowledged; /* by the peer */
    uint64_t closed_at;    /* by a FIN; or 0 */
    bool has_ended;
    int64_t waiting_since_ms;
    bool peer_lacks_bytes; /* the peer has spoken since the gap opened, and it is the peer's too */
    uint32_t last_frame;
    bool is_known_to_wireshark; /* which then notices when the ports are used again */

    /* Until it is claimed. */
    bool is_foreign;    /* it starts with something else */
    uint64_t let_go_at; /* where a carrier found that it turns into something else; or 0 */
    GByteArray *prefix;
    uint64_t prefix_offset;
    const SealFrames *prefix_frames;
    Glimpse glimpse;

    const SealTcpCarrier *carrier;
    void *state;
    uint32_t claimed_in;
    bool has_delivered;
    bool is_following;

    /* Set once it is known to carry protected units. */
    const SealFindings *findings;
    const char *unit;
    uint64_t unreported; /* bytes that were lost before that */
} Direction;

typedef struct {
    address hosts[SIDES];
    uint32_t ports[SIDES];
    bool is_indirect; /* its bytes came from another dissector, without a TCP header */
} Ends;

typedef struct Connection {
    Ends ends;
    Direction directions[SIDES];
    uint32_t first_frame;
    bool is_reset;
    struct Connection *predecessor; /* with the same ends */
    struct Connection *older;       /* with any */
} Connection;

/* Bytes that follow one another, as a carrier gets them. */
typedef struct Delivery {
    unsigned side;
    uint64_t offset;
    Span bytes;
    size_t cut;
    uint64_t gap;
    const SealFrames *frames; /* of the bytes, if they are not all this packet's */
    bool is_first;
    bool starts_stream;
    bool is_last;
    struct Delivery *next;
} Delivery;

typedef struct SealSegment {
    SealPayload payload;
    uint32_t sequence;
    uint32_t acknowledgement;
    uint16_t flags;
    Connection *connection;
    unsigned side;
    uint32_t key; /* of its record */

    Delivery *deliveries; /* first the peer's bytes that this packet releases */
    Span early;           /* its payload, if that waits for a claim behind a gap */
    OrderPiece late;      /* its payload, if some of that comes too late to be put in order */
    bool is_refused;      /* every carrier has looked at its bytes, and none finds them likely */
    bool is_delivered;
} Segment;

static inline Direction *direction_of(const Segment *segment)
{
    return &segment->connection->directions[segment->side];
}

/* Where a carrier that claims it now would like to begin. */
static inline uint64_t direction_start(const Direction *direction)
{
    return direction->let_go_at ? direction->let_go_at : FIRST_OFFSET;
}

/* transport.c. Puts a dissector in the place of Wireshark's for an IP protocol, and returns that.
 */
dissector_handle_t stand_in(unsigned number, dissector_t dissector, int proto);

typedef struct {
    dissector_handle_t handle; /* Wireshark's own */
    SealWatch *watch;
    void (*finish)(void *context, proto_tree *root); /* or NULL */
    void *context;
    bool is_spared; /* nothing is shown, and Wireshark's dissector would find nothing more */
} Transport;

/* Calls Wireshark's dissector, and then ends the watch. If there is something to finish or recover,
 * what the dissector throws goes on only after that. */
int call_transport(const Transport *transport, tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                   void *data);

/* How other dissectors stand to a packet's ports. */
typedef enum {
    RIVAL_NONE,
    RIVAL_PORT,   /* one is registered for a port */
    RIVAL_CHOSEN, /* the user gave it a port */
} Rival;
/* Neither of the two handles, which may be NULL, is a rival. */
Rival rival_of(const packet_info *pinfo, dissector_table_t ports, dissector_handle_t own,
               dissector_handle_t friendly);

void tcp_hand_off(void);
void udp_hand_off(void);

/* udp.c. The carrier that would claim a datagram which starts so, or NULL. */
const SealUdpCarrier *udp_find_carrier(const SealView *start);

/* unknown_udp.c. Call one of the first two for each datagram, on the first pass. */
void unknown_udp_note_sure(const packet_info *pinfo, const SealUdpCarrier *carrier);
/* Whether another carrier has been sure of a datagram on this one's route. */
bool unknown_udp_is_anothers(const packet_info *pinfo, const SealUdpCarrier *carrier);
void unknown_udp_offer(const SealPayload *datagram);
void unknown_udp_note_leftovers(Arena *scratch);

/* unknown_tcp.c and unread.c. */
void unknown_tcp_note_leftovers(Arena *scratch);
void unread_note_leftovers(Arena *scratch);

/* ip_fragments.c. */
void ip_fragments_after_packet(packet_info *pinfo, proto_tree *root);
/* Call for each UDP datagram, with its carrier or NULL. */
void ip_fragments_take_datagram(packet_info *pinfo, tvbuff_t *datagram,
                                const SealUdpCarrier *carrier);
void ip_fragments_note_leftovers(Arena *scratch);

/* connection.c. The segment has its header's values, and gets its connection and side. On later
 * passes the connection is NULL if nothing depends on it. */
void connection_find(Segment *segment, bool is_indirect);
uint64_t direction_offset(const Direction *direction, uint32_t sequence);
/* "192.0.2.2:80". */
const char *end_name(Arena *arena, const Ends *ends, unsigned side);
/* "the stream from 192.0.2.1:49152 to 192.0.2.2:80". */
const char *direction_name(Arena *arena, const Connection *connection, unsigned side);
void connections_forget(void);

/* flow.c, for the first pass. Takes the segment in, and lists the bytes that are now in order. */
void flow_take(Segment *segment);
/* Reports what is missing from a delivery, and remembers its bytes. */
void flow_account(const Segment *segment, const Delivery *delivery);
/* Reports a unit that a direction leaves incomplete, once it is closed. */
void flow_finish(const Segment *segment, unsigned side);
void flow_note_leftovers(Arena *scratch);

/* claim.c, for the first pass. Each returns whether the segment's direction has a carrier now. */
bool claim_by_content(Segment *segment);
bool claim_on_request(Segment *segment, const SealTcpCarrier *carrier, bool is_chosen);
/* The first carrier that sees any part of a unit in bytes that it will not get, or NULL. */
const SealTcpCarrier *claim_search(packet_info *pinfo, Span bytes);
/* For a report: notes a unit in the bytes of a direction that its carrier has let go. */
void claim_search_let_go(const Segment *segment, const Delivery *delivery);
/* Puts the bytes that were kept for a second look before those of the segment. */
void claim_restore_prefix(Segment *segment);
/* Whether a claimed direction's first `size` bytes, which its carrier never got, can be just the
 * end of a unit that began before the capture did. */
bool claim_may_pass_over(const Direction *direction, uint64_t size);
/* Sets the flags and the gap of the first bytes that a carrier gets of a direction. */
void claim_begin(const Segment *segment, Delivery *first);
