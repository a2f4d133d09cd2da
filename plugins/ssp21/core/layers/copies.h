/* Telling a second capture of one transmission from a second transmission.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/input.h"
#include "plugins/ssp21/core/verify/result.h"

/* A message that was seen a moment ago. */
typedef struct {
    Span bytes;
    unsigned direction;
    uint32_t route;     /* of a message: its link addresses */
    Ssp21Result result; /* of a message */

    /* Set when it is remembered. */
    uint32_t frame;
    int64_t time_ns;
    bool awaits_echo;
    uint8_t *buffer;
    size_t capacity;
} Ssp21Original;

/* The latest LIMIT_SSP21_RECENT. */
typedef struct {
    Ssp21Original *items;
    size_t count; /* of all that were ever added */
} Ssp21Recent;

/* Of one channel. Starts zeroed. */
typedef struct {
    Ssp21Recent messages;
    bool has_echoed;
    unsigned unechoed; /* how many sent messages have not come back */
} Ssp21Copies;

void ssp21_copies_clear(Ssp21Copies *copies);

void ssp21_remember_message(Ssp21Copies *copies, const Frame *frame, const Ssp21Original *message,
                            bool may_echo);
/* Each gives the original of a message, or NULL. The first is for one in a copied datagram, and
 * the second is to be called for each that a serial adapter receives. */
const Ssp21Original *ssp21_find_mirrored(const Ssp21Copies *copies, const Ssp21Original *message);
const Ssp21Original *ssp21_find_echoed(Ssp21Copies *copies, const Frame *frame,
                                       const Ssp21Original *message);
