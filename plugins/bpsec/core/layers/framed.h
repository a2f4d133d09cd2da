/* What the streams have in common in which a header gives the length of each message: STCP, MTCP
 * and CCSDS packets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/layers/judge.h"

/* The state of such a stream. */
typedef struct {
    size_t needed; /* how many bytes make the held ones worth another look */
    bool is_out_of_sync;
} Framed;

typedef struct Framing Framing;
struct Framing {
    const Layer *layer;
    unsigned format; /* for these routines */
    /* Whether the bytes start with a message that holds a bundle. */
    bool (*starts)(const Framing *framing, Arena *arena, Span bytes);
    /* The offset of the first such message, or the size. More bytes must confirm it unless
     * `*is_sure`. */
    size_t (*find)(const Framing *framing, Arena *arena, Span bytes, bool *is_sure);
    /* Takes whole messages off `*rest`, until it has set `needed` or lost its place. */
    void (*read)(const Framing *framing, Stream *stream, Span *rest);
    size_t lookback; /* how many last bytes `find` needs again */
};

/* For a Layer's routines. */
size_t framed_read(const Framing *framing, Stream *stream, const Chunk *chunk);
void framed_gap(Stream *stream, Gap gap);
const Reason *framed_unfinished(const Stream *stream, const char *unit);

/* A unit without events. */
void framed_show(const Framing *framing, Engine *engine, BpsecUnitKind kind, Span bytes);
/* `unchecked` for a header that is none. The stream has lost its place. */
void framed_lose_sync(const Framing *framing, Stream *stream, Span header, const Reason *detail);
