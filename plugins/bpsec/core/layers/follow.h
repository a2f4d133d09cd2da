/* Relates a bundle to its earlier copies, and a status report to its bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/layers/layers.h"
#include "plugins/bpsec/core/verify/copy_log.h"

/* Is told of each copy. `bytes` are those of its bundle, or none if they are not to be kept. */
typedef void (*CopyObserver)(const BundleCopy *copy, Span bytes);

/* Starts zeroed. */
typedef struct {
    CopyLog *log;
    CopyObserver observer; /* or NULL */
    uint32_t hash_key[4];  /* random, from the first copy on */
} Follower;

typedef struct {
    BpsecLinks links;
    Finding *findings;
} Following;

CopyHop copy_hop_of(const Flow *flow, unsigned side);

/* Whether a fragment's whole bundle was seen with security. */
bool bpsec_was_secured(const Follower *follower, Arena *scratch, const BundlePrimary *primary);

/* `report` is the source's. A check that has failed gets a reason that names the change, and lasts
 * as long as `scratch`. */
Following bpsec_follow(Follower *follower, Arena *scratch, const CopySource *source,
                       BpsecReport *report);
