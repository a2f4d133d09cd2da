/* A layer, and all that it may ask of the engine. A layer reads one format. It gets bytes in order,
 * and gives each of them to a unit, to a child stream or to the search; the engine buffers what it
 * cannot read yet. CONTRIBUTING.md has an example.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "base/reassembly.h"
#include "engine/buffer.h"
#include "engine/input.h"
#include "engine/protocol.h"
#include "engine/search.h"
#include "engine/text_test.h"

typedef struct Stream Stream;

/* Where a layer is probed for. */
enum {
    IN_STREAM = 1 << 0, /* TCP, and what TLS or a proxy makes of it */
    IN_BODY = 1 << 1,   /* of HTTP, a part of one, or a WebSocket message */
    IN_DATAGRAM = 1 << 2,
};

typedef enum {
    GUESS_NO,
    GUESS_MAYBE,  /* more bytes would tell */
    GUESS_LIKELY, /* enough, unless the port is another protocol's */
    GUESS_SURE,
} Guess;

typedef enum {
    CODING_NONE,
    CODING_GZIP,
    CODING_DEFLATE,
    CODING_BROTLI,
    CODING_ZSTD,
} Coding;

/* The part of a resource that a body is (RFC 9110 §14.4). All zeros if it is the whole. */
typedef struct {
    uint64_t start;
    uint64_t end;
    uint64_t total;
} BodyRange;

/* What a header has declared about a body. */
typedef struct {
    BodyRange range;
    unsigned version; /* of the resource: a hash of its entity tag */
    uint8_t
        codings[LIMIT_BODY_CODINGS]; /* each a Coding, in the order in which they were applied */
    uint8_t coding_count;
    bool has_too_many_codings;
    bool is_wrong;       /* the bytes are not in the coding that was declared */
    bool is_not_deflate; /* though they start as zlib's wrapper does */
    bool is_multipart;
    bool is_media; /* a picture, sound, film or font, and so no compressed file */
} BodyLabel;

static inline void body_label_add(BodyLabel *label, Coding coding)
{
    if (label->coding_count == LIMIT_BODY_CODINGS)
        label->has_too_many_codings = true;
    else
        label->codings[label->coding_count++] = (uint8_t)coding;
}

/* Bytes that no layer has taken yet. */
typedef struct {
    Engine *engine;
    const Flow *flow;     /* NULL for a datagram of which no layer has read any */
    const Stream *stream; /* NULL for a datagram */
    Span bytes;
    size_t cut;
    bool at_start;    /* of their stream */
    bool lacks_start; /* the capture does, so they may begin inside a unit */
    bool is_chosen;   /* the user has chosen this layer for the port */

    /* The layer may set these. */
    size_t keep_from; /* with GUESS_MAYBE: it needs no earlier bytes */
    bool is_inside;   /* they do not begin where a unit does */
} Probe;

/* The bytes of a stream that its layer has not used yet. */
typedef struct {
    Span bytes;
    Span fresh;    /* the last of them, which the layer has not been offered before */
    size_t cut;    /* how many after them the snapshot length took; a gap follows */
    bool is_first; /* that the layer gets */
    bool at_start; /* and nothing came before them */
    bool is_last;
} Chunk;

typedef struct {
    uint64_t size;        /* 0 if it is not known */
    bool is_cut;          /* the chunk before it has announced it */
    bool is_unrecognised; /* the capture has those bytes, which came before the layer's own */
} Gap;

struct Layer {
    const Protocol *protocol; /* NULL if it may carry any */
    unsigned probed;          /* IN_STREAM and so on */
    Guess (*probe)(Probe *probe);

    /* For streams. `read` returns how many bytes it has used; the rest are offered again, with
     * more. When a gap or the end comes first, the engine searches them. */
    size_t (*read)(Stream *stream, const Chunk *chunk);
    void (*gap)(Stream *stream, Gap gap);
    const char *unit;    /* "SSP21 frame" */
    size_t largest_unit; /* more bytes than this are not just the end of an earlier one */
    bool is_protected;   /* otherwise losses count only after stream_protect() */
    bool takes_both;     /* directions of a connection */
    bool needs_order;    /* of those: an answer cannot be read before its question */
    size_t state_size;   /* it starts as zeros */
    /* These may be NULL. The first says what is left unchecked if the stream ends here; with NULL,
     * the engine searches what is held, and asks the children. It changes nothing. */
    const Reason *(*unfinished)(const Stream *stream);
    void (*free_state)(Stream *stream);
    /* Only a greeting came before its bytes, in `origin`. With NULL, that counts as a gap. */
    void (*note_greeting)(Stream *stream, Origin origin);
    /* For a layer whose headers may begin compressed or masked data. Whether a gap of this size
     * is sure to take none of them. See stream_resync(). */
    bool (*keeps_sync)(const Stream *stream, uint64_t gap_size);

    /* For datagrams and records. */
    void (*read_packet)(Flow *flow, unsigned side, const Input *input);
    /* May be NULL. Whether a datagram answers one that the flow has not shown yet. */
    bool (*is_ahead)(Flow *flow, unsigned side, const Input *input);
    bool has_unique_packets; /* a second one with the same bytes is a copy or a replay */

    /* For what a flow's streams or packets share; see flow_state(). */
    size_t flow_state_size;
    void (*free_flow_state)(Engine *engine, void *state); /* may be NULL */
};

typedef struct {
    unsigned probed;   /* which layers may read it: IN_STREAM, IN_BODY, or 0 for none */
    const char *place; /* where its bytes lie, as in "in an HTTP body"; NULL for the parent's */
    const char *title; /* for its bytes where they are not a frame's own; likewise */
    bool lacks_start;  /* it may begin inside a unit */
} StreamKind;

/* The bytes that go one way in a flow, or that a layer has unwrapped from those. */
struct Stream {
    Engine *engine;
    Flow *flow;
    unsigned side; /* of its sender: 0 or 1 */
    void *state;   /* its layer's */
    BodyLabel label;
    StreamKind kind;
    /* What follows may be compressed, masked or encrypted, so that the search cannot see into it.
     * Its layer sets this, or else whoever knows. It is cleared when a layer takes the stream. */
    bool is_opaque;

    /* Private. */
    const Layer *layer;
    const Layer *previous_layer;
    Stream *parent;
    Stream *peer;
    GQueue children;
    GList sibling;
    unsigned depth;
    StreamBuffer held;
    uint32_t held_since;
    uint32_t *continued_in;
    Search search;
    uint64_t position; /* of the first byte that is held, or else of the next; from 0 */
    uint64_t skipped;  /* before a layer took it */
    Origin last;       /* of its last bytes */
    bool has_start;
    bool has_loss;
    bool has_lost_start;  /* before any layer could tell whether it was its own */
    bool has_lost_header; /* or may have; what is searched from there on must be text */
    TextTest after_loss;  /* of those bytes */
    bool is_foreign;      /* it starts as no layer does */
    bool has_binary;      /* among the bytes before its first unit */
    TextTest lead_in;     /* of those bytes, if it lacks its start */
    bool has_read;
    bool is_restarting;
    bool has_ended;
    bool is_mentioned;
    const Protocol *began_earlier; /* of a unit whose end its first bytes seem to be; or NULL */
};

/* The capture. */

const Frame *engine_frame(const Engine *engine);
/* Never goes back, unlike the frames' times. */
int64_t engine_clock(const Engine *engine);
Arena *engine_scratch(const Engine *engine);
Arena *engine_lasting(const Engine *engine);
/* Call it before each check, since it picks up appended keys. */
KeyStore *engine_keys(const Engine *engine);
void *engine_state(const Engine *engine, const Protocol *protocol);
/* Whether nothing may be remembered for the whole capture, since that may go on for months. */
bool engine_is_endless(const Engine *engine);
/* By how much the two directions of the flow that is being read may be out of step in the capture:
 * 0, unless they are datagrams on the halves of a tap. */
int64_t engine_possible_skew(const Engine *engine);
/* Whether any sink wants units; if not, spare the work of making their records. */
bool engine_wants_units(const Engine *engine);
/* Takes `size` bytes off the budget for decompression. False if they are not there. */
bool engine_may_expand(Engine *engine, size_t size);

/* Events. Those between the first two calls belong to the unit. */

/* Without `frames`, they are those of the bytes that are being read. */
void unit_begin(Engine *engine, const UnitEvent *unit);
void unit_end(Engine *engine);
void unit_check(Engine *engine, const Protocol *protocol, const CheckEvent *check);
void unit_finding(Engine *engine, const Protocol *protocol, const FindingEvent *finding);
/* A finding that belongs to no unit: in this frame, or in an earlier one. */
void frame_finding(Engine *engine, const Protocol *protocol, unsigned kind, const Reason *detail);
void earlier_finding(Engine *engine, Origin origin, const Protocol *protocol, unsigned kind,
                     const Reason *detail);

/* Says, once in a capture, what goes unnoticed now that a limit is passed. `what` is a constant. */
void mention_forgotten(Engine *engine, const Protocol *protocol, const Reason *what);
/* This frame, with the ends of the bytes that are being read, or with those of a flow's side. */
Origin engine_origin(const Engine *engine);
Origin flow_origin(const Flow *flow, unsigned side);
/* The events that follow are this sender's. Returns the one before, which the caller puts back. */
EventSender engine_set_sender(Engine *engine, EventSender sender);
/* These two need no frame to be open, so a Protocol's `expire` and `report_unfinished` may call
 * them. */
void sender_finding(Engine *engine, Origin origin, EventSender sender, const Protocol *protocol,
                    unsigned kind, const Reason *detail);
void link_tell(Engine *engine, Origin origin, const Protocol *protocol, const LinkEvent *link);

/* The record of a unit that stream_begin_piece() begins. */
typedef struct {
    bool is_waiting;              /* its bytes are held, and nothing in them is read yet */
    uint32_t begun_in;            /* if it was joined to bytes of that frame; or 0 */
    const uint32_t *continued_in; /* of one that waits; 0 until it is read */
} Piece;
#define UNIT_PIECE 0U
/* Begins a unit for the first `size` bytes of a chunk, or with 0 for its fresh ones, which wait. */
void stream_begin_piece(Stream *stream, const Chunk *chunk, size_t size);

/* Streams. */

/* A child, which `layer` reads, or with NULL whichever layer its bytes turn out to be for. */
Stream *stream_open(Stream *parent, const StreamKind *kind, const Layer *layer);
/* Gives a child its next bytes. */
void stream_write(Stream *child, Span bytes, size_t cut);
void stream_gap(Stream *child, Gap gap);
/* Each frees the child and sets it to NULL: after its last bytes, or without them. */
void stream_close(Stream **child, Span last_bytes);
void stream_abandon(Stream **child);

/* The bytes that `read` leaves are another layer's, which the engine probes for. */
void stream_restart(Stream *stream);
bool stream_is_restarting(const Stream *stream);
/* What `read` has left so far. */
Span stream_held(const Stream *stream);
/* The same, for a parent that takes them back. They are copied to the scratch arena. */
Span stream_take_held(Stream *child);

/* Whether these may be what a device server says on connecting. They are text, as no unit is that a
 * layer with `note_greeting` reads. */
bool may_be_greeting(Span bytes);

/* For bytes that the layer uses without reading them. */
void stream_search(Stream *stream, Span bytes);
/* The same, before it has found its first unit. */
void stream_search_lead_in(Stream *stream, Span bytes);
void stream_mention_late_start(Stream *stream, const Protocol *protocol, const char *unit);

/* The flow carries protected units. From now on its losses are reported, earlier ones included. */
void stream_protect(Stream *stream, const Protocol *protocol, const char *unit);
/* Whether the flow has lost bytes that are not reported yet, or since its last check. */
bool stream_has_loss(const Stream *stream);
bool stream_is_protected(const Stream *stream);
/* For bytes that cannot be read, nor searched to any purpose. They count as a loss does. `fate`
 * goes on from their name, as in "cannot be decompressed". */
void stream_lose(Stream *stream, uint64_t size, const char *fate);
/* From here on its bytes are only searched. If it `is_opaque`, that is `unchecked` on any flow. */
void stream_lose_sync(Stream *stream);
/* It has found a header. Until then, after a gap that `keeps_sync` denies, the coding of what it
 * searches is not known, and bytes that are not text are `unchecked` on any flow. */
void stream_resync(Stream *stream);
/* Whether a body is known to be neither compressed nor read by any layer. */
bool stream_is_plain(const Stream *body);
/* `unchecked`, even if nothing shows that the flow carries protected units. */
void stream_unchecked(Stream *stream, const Reason *detail);
/* "The stream ends 40 bytes into its last SSP21 frame", for a `total` that is 0 if unknown. */
Reason *stream_describe_end(const Stream *stream, const char *unit, uint64_t size, uint64_t total);
/* Whether the bytes answer some that the capture lacks. */
bool stream_peer_has_gap(const Stream *stream);
/* Says whether the host may yet decrypt something in this flow, as is assumed at first. */
void stream_expect_tls(Stream *stream, bool is_expected);

/* Flows. */

Engine *flow_engine(const Flow *flow);
const Endpoint *flow_end(const Flow *flow, unsigned side);
/* 0, unless the capture shows several networks that use the same addresses: then each has its own
 * number. Whatever is kept by address is kept by this too. */
uint32_t flow_site(const Flow *flow);
/* The parent for the streams of a layer that reads packets. */
Stream *flow_stream(Flow *flow, unsigned side);
/* The layer's state for the whole flow; at first zeros. The second gives NULL if it has none. */
void *flow_state(Flow *flow, const Layer *layer);
const void *flow_find_state(const Flow *flow, const Layer *layer);
/* Has the host show this datagram as the layer's, and not as its port's. */
void flow_claim_datagram(Flow *flow);
/* The layer gets the flow's later datagrams too, unless another is sure of one. */
void flow_keep(Flow *flow, const Layer *layer);
/* A number for the host and port that `side` sends to, which tells the hops of a path apart. */
uint64_t flow_receiver(const Flow *flow, unsigned side);
/* A number for the host at that side. */
uint64_t flow_host(const Flow *flow, unsigned side);

/* "192.0.2.1"; empty if it has no address. */
const char *endpoint_host(Arena *arena, const Endpoint *end);

/* For bytes of a unit that nothing reads or vouches for. `place` is as in StreamKind. */
void flow_search(Flow *flow, unsigned side, Span bytes, const char *place);
/* The same for pieces that were held, reported at once and at `origin`. It changes nothing, and
 * returns whether it found anything. */
bool engine_search_pieces(Engine *engine, Origin origin, const ReassemblyBuffer *pieces,
                          const char *place);
/* Whether a search would find anything. */
bool engine_would_find(Engine *engine, Span bytes);
