/* The connections and serial lines of a capture, and on each the pairs of endpoints that talk.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "plugins/ssp21/core/health/health.h"
#include "plugins/ssp21/core/layers/copies.h"
#include "plugins/ssp21/core/layers/layers.h"
#include "plugins/ssp21/core/verify/verify.h"
#include "plugins/ssp21/core/wire/frame.h"
#include "plugins/ssp21/core/wire/telnet.h"

#define SSP21_UNIT "SSP21 frame"

/* The directions of a serial line. Where the capture does not say, all is sent. */
enum {
    SSP21_SENT,
    SSP21_RECEIVED,
};

/* The protocol's state for a capture. */
typedef struct {
    Ssp21Verifier *verifier; /* these two are made with the first message */
    Ssp21HealthTable *health;
    GHashTable *serial_members; /* the latest, by link addresses */
    uint32_t pair_count;
    Ssp21Inner chosen_inner;
    bool is_cut_by_host;
} Ssp21Capture;

/* Starts zeroed. */
typedef struct {
    bool is_serial;
    bool is_sequenced;             /* as TCP is, so that any loss shows */
    uint32_t line_number;          /* the two adapters of a tap have neighbouring ones */
    uint32_t lost_in[SSP21_SIDES]; /* the last frame that showed a loss in each direction */
    Stream *links[SSP21_SIDES];    /* for the frames in datagrams or records */
    TelnetUse telnet;
    Ssp21Copies copies;
    Arena *arena;        /* for its pairs, if they end with it; or NULL */
    GHashTable *members; /* by their link addresses; NULL until there has been a link frame */
    struct Ssp21Member *last_member;
    Ssp21Pair *bare_pair; /* of messages without link frames */
    uint64_t point;       /* of capture, of its latest datagram */
} Ssp21Channel;

/* Where some bytes come from. */
typedef struct {
    Flow *flow;
    Ssp21Channel *channel;
    unsigned direction;
    uint32_t copy_of; /* the frame of which a mirror port made this datagram; or 0 */
} Ssp21Source;

static inline Ssp21Capture *ssp21_capture(const Engine *engine)
{
    return engine_state(engine, &ssp21_protocol);
}

/* The pair that a frame passes between, or with NULL that of a bare message, and the side of its
 * sender. NULL if the channel has too many. */
Ssp21Pair *ssp21_pair_of(const Ssp21Source *source, const Ssp21Frame *frame, unsigned *side);
/* A Layer's `free_flow_state`. */
void ssp21_channel_clear(Engine *engine, void *state);
