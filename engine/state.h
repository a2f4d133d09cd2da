/* What the files of the engine share. Layers and hosts do not include this.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"
#include "engine/engine.h"
#include "engine/idle.h"
#include "engine/ip_header.h"
#include "engine/layer.h"
#include "engine/marks.h"
#include "engine/order.h"

#define SIDES 2
#define MOST_LAYERS 32
#define MOST_SINKS 4
#define PACKET_SEARCHES 256
/* No protected unit is smaller than its tag. */
#define SMALLEST_UNIT 16

/* It has no padding, so that it can be hashed and compared as bytes. */
typedef struct {
    Endpoint ends[SIDES];
    uint16_t kind; /* a FlowKind */
    uint16_t site; /* see flow_site() */
    uint32_t line;
    uint64_t layer; /* the address of the one that the host named; or 0 */
} FlowKey;

typedef struct {
    Sighting sighting;
    int64_t time_ns;
} Seen;

/* One direction of a TCP connection. */
typedef struct {
    Order order;
    bool is_seen;
    bool has_syn;
    bool is_server;        /* its SYN answers the peer's */
    bool awaits_resending; /* the peer has acknowledged other bytes, but not those of the gap */
    uint32_t first_sequence;
    uint32_t client_sequence; /* the peer's first, by a server's SYN */
    uint64_t known_end;    /* its own later packets, or the peer's, show that this much was sent */
    uint64_t acknowledged; /* by the peer */
    uint64_t closed_at;    /* by a FIN; or 0 */
    int64_t waiting_since;
    uint64_t sent_end; /* of its own segments in the capture */

    Seen syn;
    bool has_repeated_syn;
    bool has_paused;        /* before that */
    bool has_syn_elsewhere; /* at another capture point */
    uint64_t data_point;    /* that has given its latest bytes */

    Order damaged; /* the segments whose checksum is wrong, all as early bytes */
    bool has_sound_checksums;
    bool has_false_checksums; /* the peer has taken a segment that seemed damaged */
} TcpSide;

/* A segment or datagram, as it may have to wait for the other half of a tap. */
typedef struct {
    Input input;
    TcpHeader header;
    const Layer *layer; /* of a datagram */
    uint32_t frame;
} TapPacket;

typedef struct {
    uint64_t interfaces; /* that have shown it, as a set */
    GQueue waiting;
    bool is_alone; /* it has waited in vain */
} TapSide;

typedef struct {
    Stream stream;
    Stream *plaintext; /* of the TLS records that the host has decrypted; or NULL */
    TcpSide tcp;
    TapSide tap;
    /* Set once it is known to carry protected units. */
    const Protocol *protocol;
    const char *unit;
    uint64_t unreported; /* bytes that were lost before that */
    bool has_open_loss;  /* one has been reported, and no unit has been read since */
    Origin last;         /* of its last bytes */
} FlowSide;

struct Flow {
    Engine *engine;
    FlowKey key;
    IdleEntry idle;
    int64_t begun_at;
    PortUse ports;
    struct Hosts *hosts; /* that it runs between */
    FlowSide sides[SIDES];
    struct LayerState *states;
    const Layer *packet_layer; /* that has kept it */
    bool is_reset;
    uint64_t copies_elsewhere; /* of its datagrams, at other capture points */
    Origin late_copy;          /* the first of those, if it was late */
    bool has_other_interfaces;
    bool is_replaced; /* its ports have been used again */
    bool may_start_tls;
    bool may_hold_more; /* it has shown a tunnel's header, or a unit that no layer reads */
};

typedef enum {
    IDLE_CLOSED,
    IDLE_ORDINARY,
    IDLE_PROTECTED,
    IDLE_CLASSES,
} IdleClass;

/* The search of the packets with one set of ends, for as long as no other takes its place. */
typedef struct {
    unsigned hash;
    Search search;
} PacketSearch;

struct Engine {
    EngineHost host;
    const Protocol *protocols[MOST_PROTOCOLS];
    void *states[MOST_PROTOCOLS];
    size_t protocol_count;
    const Layer *layers[MOST_LAYERS]; /* that are probed */
    size_t layer_count;
    Sink sinks[MOST_SINKS];
    size_t sink_count;
    bool wants_units;

    GHashTable *flows;
    IdleQueue idle_flows[IDLE_CLASSES];
    Flow *last_flow;
    struct Services *services;
    struct Sites *sites;
    struct Copies *copies;
    struct IpFragments *ip_fragments;
    PacketSearch packet_searches[PACKET_SEARCHES];
    OrderMemory order_memory;
    size_t reserved;     /* for buffers and decoders */
    size_t waiting_size; /* of the packets that wait for the other half of a tap */
    size_t expansion_left;
    Account account; /* whose `held` is only that of streams */
    int64_t clock;
    GSList *forgotten; /* the reasons that mention_forgotten() has told */

    /* Of the frame. */
    Frame frame;
    Arena *scratch;
    Writer inputs;  /* of Span */
    Writer derived; /* of Unread, not searched yet */
    Writer found;   /* of Unread, in which the search has found something */
    Writer ending;  /* of FlowSide *, whose senders have closed them */

    /* Of the input. */
    Route route;
    FrameList frames; /* that the bytes being read come from, if not only this one */
    FlowSide *reading;
    uint16_t site;
    unsigned frame_side; /* that sent the input */
    bool is_reversed;
    unsigned depth;
    EventSender sender;

    GArray *late_events; /* while engine_report_unfinished() collects them */

    uint32_t protocol_marks[MOST_PROTOCOLS]; /* these are sets of the table's */
    uint32_t decoder_marks;
    MarkTable marks;
};

/* event.c */
/* This frame, with the ends of that side. */
Origin key_origin(const Engine *engine, const FlowKey *key, unsigned side);
void mention(Engine *engine, const Protocol *protocol, const char *name, const Reason *detail);
/* Gives `sink` the late events in order of their frames. */
void late_events_tell(GArray *events, Sink sink);

/* notes.c: each calls every protocol's hook of that name, if it applies. */
void protocols_note_unread(Engine *engine, const FlowKey *key, Flow *flow, unsigned side,
                           Span bytes);
void protocols_note_syn(Flow *flow, unsigned side, TcpHeader header);

/* flow_key.c */
/* Sets `*side` to the sender's. */
FlowKey flow_key_of(FlowKind kind, const Input *input, const Layer *layer, unsigned *side);
/* For a whole number of 64-bit words. */
unsigned hash_words(uint64_t seed, Span words);
unsigned flow_key_hash(const void *key);
gboolean flow_key_equal(const void *first, const void *second);
/* "the stream from 192.0.2.1:49152 to 192.0.2.2:80". */
const char *flow_key_name(Arena *arena, const FlowKey *key, unsigned side);

/* flow.c */
void flows_begin(Engine *engine);
Flow *flow_find(Engine *engine, const FlowKey *key);
/* It replaces any with that key. */
Flow *flow_add(Engine *engine, const FlowKey *key, PortUse ports);
void flow_read_packet(Flow *flow, unsigned side, const Input *input, const Layer *layer);
/* Call after each of its inputs. */
void flow_touch(Flow *flow);
Stream *flow_plaintext(Flow *flow, unsigned side);
/* Once the frame that closes it has ended, since its last plaintext comes after its last segment.
 */
void flow_end_side(FlowSide *side);
void flows_expire(Engine *engine);
void flows_report_unfinished(Engine *engine);
void flows_free(Engine *engine);

/* sites.c */
typedef enum {
    FIT_NO,
    FIT_UNKNOWN,
    FIT_YES,
} Fit;
/* Whether a packet that is seen at a new capture point belongs to a flow with the same ends. */
typedef Fit (*FitsFlow)(const Flow *flow, void *context);

void sites_begin(Engine *engine);
/* What is known of two hosts is kept for as long as they have a flow, and for a while after. */
void sites_add_flow(Flow *flow);
void sites_remove_flow(const Flow *flow);
uint16_t site_of(Engine *engine, const FlowKey *key, const Input *input, FitsFlow fits,
                 void *context);
/* Another site than that of `key`, which the input has turned out not to belong to. */
uint16_t site_apart(Engine *engine, const FlowKey *key, const Input *input);
void sites_expire(Engine *engine);
void sites_free(Engine *engine);

/* copies.c */
/* What two sightings of the same bytes make of the later one. */
CopyKind copy_kind(const Seen *earlier, const Seen *later);
void copies_begin(Engine *engine);
/* It notes that the original has been seen once more. The site of `key` does not count. */
Copy copy_find(Engine *engine, const FlowKey *key, unsigned side, const Input *input);
void copy_remember(Engine *engine, const FlowKey *key, unsigned side, const Input *input);
void copies_expire(Engine *engine);
void copies_free(Engine *engine);

/* udp.c */
void udp_report_lone_copy(const Flow *flow);

/* tap.c */
/* Has the packet read now or later, and then any that waited for it. Returns whether it waits. */
bool tap_take(Flow *flow, unsigned side, const TapPacket *packet);
/* Whether no interface has shown both directions, though the capture has several. */
bool tap_splits(const Flow *flow);
/* Returns whether any bytes wait. */
bool tap_report_waiting(Flow *flow, unsigned side);
void tap_clear(Flow *flow);

/* loss.c */
void flow_protect(Flow *flow, unsigned side, const Protocol *protocol, const char *unit);
/* "100 bytes of the stream from ... to ... (1 to 100)", for a `position` that is from 0, or
 * negative if it is not known. */
const char *loss_name(const Flow *flow, unsigned side, int64_t position, uint64_t size);
/* `fate` goes on from that name. */
void loss_note(Flow *flow, unsigned side, int64_t position, uint64_t size, const char *fate);

/* opaque.c */
/* Call before the stream's layer learns of the gap. */
void opaque_note_gap(Stream *stream, uint64_t size);
void opaque_note_search(Stream *stream, Span bytes);
/* For bytes that lie before the first that a stream without a SYN was begun at. */
void opaque_note_late_bytes(Stream *stream, Span bytes);
/* A layer has taken the stream. */
void opaque_note_layer(Stream *stream);
void opaque_report_end(const Stream *stream, Origin origin);
/* For a flow that ends while bytes wait behind a gap, which have only been searched. `unread_size`
 * counts the gaps too, and `text` has been given those bytes. */
void opaque_report_waiting(const Stream *stream, Origin origin, uint64_t unread_size,
                           TextTest text);

/* services.c */
typedef enum {
    DOUBT_UNRECOGNISED,
    DOUBT_LOSS,
    DOUBT_DATAGRAM,
    DOUBT_IP_FRAGMENTS,
    DOUBT_FORGOTTEN, /* one of those, of which only the service is known */
} DoubtKind;

/* Bytes that are `unchecked` if their service carries protected units. */
typedef struct {
    DoubtKind kind;
    FlowKey key;
    unsigned side;
    unsigned server; /* the side, in TCP */
    Origin origin;
    uint64_t size;
    const Protocol *protocol; /* that they seem to be of; NULL for any */
} Doubt;

void services_begin(Engine *engine);
void service_protect(Flow *flow, unsigned side);
/* The protocol that has been read in datagrams like this one, from any source port; or NULL. */
const Protocol *service_of_datagram(Engine *engine, const FlowKey *key, unsigned side);
/* While engine_report_unfinished() runs, the doubt is settled at once and is not kept. */
void service_doubt(Engine *engine, const Doubt *doubt);
void services_expire(Engine *engine);
void services_free(Engine *engine);

/* stream.c */
void stream_init(Stream *stream, Flow *flow, unsigned side, const StreamKind *kind);
/* The chunk has its `bytes`, `cut` and `is_last`. */
void stream_take(Stream *stream, Chunk chunk);
/* For a stream that has no layer yet. The one that takes it will count these bytes as lost. */
void stream_gap_before_start(Stream *stream, uint64_t size);
/* Reports what it leaves unfinished. */
void stream_end(Stream *stream);
void stream_report_unfinished(const Stream *stream);
void stream_clear(Stream *stream);

/* detect.c */
/* For a stream without a layer. Returns how many bytes it has searched; it may choose a layer. */
size_t stream_detect(Stream *stream, const Chunk *chunk);
void stream_set_layer(Stream *stream, const Layer *layer);
/* NULL if none should read it. `flow` may be NULL. */
const Layer *datagram_detect(Engine *engine, const Flow *flow, const FlowKey *key, unsigned side,
                             const Input *input, PortUse ports);
/* The layer that would be sure of the stream if it began with these bytes; or NULL. */
const Layer *stream_probe_start(const Stream *stream, Span bytes);
/* Whether the layer that reads the stream, or would take it with these bytes, `needs_order`. */
bool stream_needs_order(const Stream *stream, Span bytes);

/* tcp.c */
void tcp_read(Flow *flow, unsigned side, const TapPacket *packet);
/* Whether the segment acknowledges bytes that must be read before its own, and are yet to come. */
bool tcp_is_ahead(Flow *flow, unsigned side, const TapPacket *packet);
/* Whether it reported bytes that the capture lacks at the end. */
bool tcp_report_missing_end(Flow *flow, unsigned side);
void tcp_clear(Flow *flow);

/* account.c */
/* Bytes that no layer reads. */
typedef struct {
    Span bytes;
    size_t cut;
    const char *place; /* or NULL */
    bool has_flow;
    FlowKey key;
    unsigned side;
    bool is_payload; /* of a segment or datagram */

    /* Private. */
    size_t first_input; /* this and later ones may lie inside the bytes */
    Finds finds;
} Unread;

void account_begin_frame(Engine *engine);
/* Call for each input, before anything reads it. */
void account_input(Engine *engine, Span bytes);
/* Each searches the bytes now. What is found is reported when the frame ends, unless it lies in a
 * later input. The first is for a piece of a stream; `search` may be NULL. The second is for a
 * packet, and returns whether the host may get more input out of it. */
Finds account_piece(Engine *engine, Unread *unread, Search *search, bool is_lead_in);
bool account_packet(Engine *engine, Unread *unread);
/* Searches the bytes, and reports at `origin` at once. Returns whether it found anything. */
bool account_earlier(Engine *engine, Origin origin, Unread *unread, Search *search);
void account_end_frame(Engine *engine);
Unread unread_in(const Flow *flow, unsigned side, Span bytes, const char *place);

/* ip_fragments.c */
void ip_fragments_begin(Engine *engine);
void ip_fragments_add(Engine *engine, const IpHeader *fragment);
/* Forgets the datagram that a fragment of this frame has completed, if these are its bytes. */
void ip_fragments_settle(Engine *engine, Span derived);
void ip_fragments_expire(Engine *engine);
void ip_fragments_report_unfinished(Engine *engine);
size_t ip_fragments_size(const Engine *engine);
void ip_fragments_free(Engine *engine);
