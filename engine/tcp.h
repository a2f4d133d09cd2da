/* What the files that deal with TCP share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/layers/layers.h"
#include "engine/state.h"

/* The offset of a direction's first byte in the capture, which leaves room for earlier ones. */
#define FIRST_OFFSET (UINT64_C(1) << 32)

/* Of what many connections start with alike: a greeting, a negotiation, or a proxy's request. */
#define LONGEST_PREAMBLE KIB

typedef struct {
    Engine *engine;
    const Input *input;
    TcpHeader header;
    Flow *flow;
    unsigned side;
    uint32_t frame;    /* an earlier one, if the segment has waited */
    const Flow *rival; /* at another site, which has other bytes under the same numbers; or NULL */
} Segment;

static inline uint64_t offset_of(const TcpSide *tcp, uint32_t sequence)
{
    uint64_t next = tcp->order.next;
    uint32_t next_sequence = tcp->first_sequence + (uint32_t)(next - FIRST_OFFSET);
    return next + (uint64_t)(int64_t)(int32_t)(sequence - next_sequence);
}

static inline bool is_undecrypted_tls(const FlowSide *side)
{
    return side->stream.layer == &tls_layer && !side->plaintext && !side->protocol;
}

/* As a stream is that starts as no layer does, or TLS that the host cannot decrypt. */
static inline bool is_only_searched(const FlowSide *side)
{
    const Stream *stream = &side->stream;
    if (side->protocol)
        return false;
    return stream->layer ? is_undecrypted_tls(side) && stream->engine->host.decrypts_nothing
                         : stream->is_foreign;
}

/* A search needs no history. But a greeting may come first. */
static inline bool is_worth_remembering(const FlowSide *side, OrderPiece piece)
{
    return !is_only_searched(side) || piece.offset < FIRST_OFFSET + LONGEST_PREAMBLE;
}

/* connection.c. Sets `flow` and `side`. */
void connection_find(Segment *segment, const Layer *chosen);
/* Whether it is left over from an earlier connection, so that its receiver ignores it. */
bool connection_is_stale(const Segment *segment);
/* For the first segment of a direction that has a SYN or data. */
void connection_begin_direction(const Segment *segment);

/* damaged.c. */
bool segment_seems_damaged(const Segment *segment);
/* Sets a segment with a wrong checksum aside, and returns whether it did. */
bool damaged_set_aside(const Segment *segment, OrderPiece piece);
/* Drops those that have been sent again, and puts those that start below `offset` in their place.
 */
void damaged_settle(Flow *flow, unsigned side, uint64_t offset, OrderOutput *output);
