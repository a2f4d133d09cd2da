/* Joining the user data of messages, and handing it to the dissector of the protected protocol.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <epan/prefs.h>

#include "plugins/ssp21/channel.h"

typedef enum {
    SSP21_TRUST_FRESH,
    SSP21_TRUST_STALE,
    SSP21_TRUST_UNCHECKED,
} Ssp21Trust;

/* What the first pass knew of a pair when it came to a message. */
typedef struct {
    bool is_readable;
    bool stands_alone; /* a replay, which is decoded but is no part of the stream */
    bool follows_loss; /* the start of an inner message was given up */
    uint8_t trust;     /* an Ssp21Trust */
    uint8_t inner;     /* an Ssp21Inner */
    uint8_t masters;
} Ssp21Handover;

void ssp21_register_user_data(module_t *preferences);
/* Looks up the dissectors, at the start and whenever the preferences change. */
void ssp21_find_inner_dissectors(void);

/* Call once, on the first pass, for each SessionData. */
Ssp21Handover ssp21_plan_handover(Ssp21Pair *pair, unsigned side, const Ssp21Message *message,
                                  const Ssp21Result *result, const packet_info *pinfo);

/* `tree` is the message's, for findings; the inner protocol goes under `root`. */
void ssp21_hand_over(Ssp21Pair *pair, unsigned side, Ssp21Handover handover, const SealView *clear,
                     proto_tree *tree, proto_tree *root);
