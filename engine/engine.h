/* The engine, as its host sees it. The host reads the capture and unwraps links, IP and tunnels;
 * the engine decides all else, and tells its sinks.
 *
 * For each frame, in the order of capture: engine_begin_frame(), any number of inputs, and
 * engine_end_frame(). Every byte of the frame is then accounted for: a layer has read it, or holds
 * it, or it has been searched for protected units.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/input.h"
#include "engine/protocol.h"

/* What the host would do with a pair of ports. None of it can hide a unit from the search. */
typedef struct {
    const Layer *chosen; /* by the user; or NULL */
    bool has_owner;      /* another protocol is usual there, so a mere likeness is not believed */
    bool may_decode;     /* the host may get packets out of bytes that do not show any */
    bool may_decrypt;    /* the same, if it has secrets */
} PortUse;

/* Where the search has found a unit. */
typedef struct {
    const Protocol *protocol;
    bool has_flow;
    FlowKind kind;
    uint16_t ports[2]; /* the sender's first */
    bool is_payload;   /* the bytes are the transport's, and not those of a layer above it */
    Span bytes;        /* around it; may be empty */
    size_t ip_offset;  /* of an IP header in those; their size if there is none */
} FindSite;

typedef struct {
    Arena *lasting; /* for what the verifiers remember; it outlives the engine */
    KeyStore *keys;
    bool has_secrets;      /* for TLS and the like, or cannot rule that out */
    bool decrypts_nothing; /* it has made sure that there are no secrets */
    bool is_endless;       /* the capture may go on for months */

    /* These may be NULL. */
    void (*refresh_keys)(void);
    PortUse (*use_of_ports)(FlowKind kind, uint16_t source, uint16_t destination);
    const char *(*advise)(const FindSite *site, Arena *arena); /* how to have it read; or NULL */
} EngineHost;

/* What became of an input. */
typedef struct {
    const Layer *layer;    /* that reads it; or NULL */
    bool is_new;           /* that layer has taken the flow over with this input, ... */
    bool is_inside_unit;   /* ... which does not begin where a unit does */
    const Layer *previous; /* that read the flow before it; or NULL */
    bool is_held;          /* it waits, and a layer may yet read it */
    bool may_hold_more;    /* the host's own dissectors may get more input out of it */
} Route;

/* Counts bytes each time that they are passed on. The first is the sum of the others. */
typedef struct {
    uint64_t received;
    uint64_t read; /* or handed up, or equal to bytes that were */
    uint64_t searched;
    uint64_t reported; /* as `unchecked` */
    uint64_t held;
} Account;

Engine *engine_new(const EngineHost *host);
void engine_free(Engine *engine);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Engine, engine_free)

void engine_add_protocol(Engine *engine, const Protocol *protocol);
void engine_add_sink(Engine *engine, Sink sink);
/* The layer is no longer probed. What it would have read is searched. */
void engine_switch_off(Engine *engine, const Layer *layer);

/* `scratch` lasts until the frame has ended. */
void engine_begin_frame(Engine *engine, const Frame *frame, Arena *scratch);
void engine_end_frame(Engine *engine);
/* Between frames of a live capture: it is this late, and no frame has come. What follows from that
 * is told with the number of the last frame. */
void engine_tick(Engine *engine, int64_t time_ns);

/* `chosen` is NULL, or the layer that the capture itself names for the stream. */
Route engine_segment(Engine *engine, const Input *input, TcpHeader header, const Layer *chosen);
Route engine_datagram(Engine *engine, const Input *input);
/* Bytes whose layer the host knows: a serial record, a record of a raw file, or a unit that one of
 * its own dissectors has come upon. */
void engine_record(Engine *engine, const Input *input, const Layer *layer);
/* A record that the host has decrypted after engine_segment() or engine_datagram() with the same
 * ends. `place` is a constant such as "in DTLS". */
void engine_plaintext(Engine *engine, FlowKind kind, const Input *input, const char *place);
/* Bytes that the host has made from those of the frame, by reassembling, decrypting or
 * decompressing. They are accounted for as the frame's own are. */
void engine_derived(Engine *engine, Span bytes, const char *place);
/* A copy of a packet that ICMP or sFlow quotes. It is no part of the traffic. */
void engine_quotation(Engine *engine, Span bytes);

/* Tells only `sink` what would be left unchecked if the capture ended here, in order of frames. It
 * changes nothing, since a live capture may go on. */
void engine_report_unfinished(Engine *engine, Sink sink);

Account engine_account(const Engine *engine);
/* The bytes that it holds, and how many flows it remembers. */
size_t engine_memory(const Engine *engine);
size_t engine_flow_count(const Engine *engine);
