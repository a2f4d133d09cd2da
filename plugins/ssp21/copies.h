/* Telling a second capture of one transmission from a second transmission. Only the first pass
 * uses these.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

/* A datagram or a message that was seen a moment ago. */
typedef struct {
    Span bytes;
    uint32_t frame;
    unsigned direction;
    uint32_t route;                   /* of a message: its link addresses */
    const struct Ssp21Record *record; /* of a message */

    /* Private. */
    nstime_t time;
    uint32_t ip_id;
    bool awaits_echo;
    uint8_t *buffer;
    size_t capacity;
} Ssp21Sighting;

/* The latest LIMIT_SSP21_RECENT. Starts zeroed. */
typedef struct {
    Ssp21Sighting *items;
    size_t count; /* of all that were ever added */
} Ssp21Recent;

/* Of one channel. Starts zeroed. */
typedef struct {
    Ssp21Recent datagrams;
    Ssp21Recent messages;
    bool has_echoed;
    unsigned unechoed; /* how many sent messages have not come back */
} Ssp21Copies;

/* The frame of which this datagram is a mirror port's copy. Otherwise 0, and it is remembered. */
uint32_t ssp21_mirrored_frame(Ssp21Copies *copies, const SealView *datagram, unsigned direction);

/* Remembers the first four members. */
void ssp21_remember_message(Ssp21Copies *copies, const packet_info *pinfo,
                            const Ssp21Sighting *message, bool may_echo);
/* Each gives the earlier sighting of a message, or NULL. The first is for one in a mirrored
 * datagram, and the second is to be called for each that a serial adapter receives. */
const Ssp21Sighting *ssp21_find_mirrored(const Ssp21Copies *copies, const Ssp21Sighting *message);
const Ssp21Sighting *ssp21_find_echoed(Ssp21Copies *copies, const packet_info *pinfo,
                                       const Ssp21Sighting *message);
