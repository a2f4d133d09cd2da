/* The first bytes of a TCP stream, when they are too few for a heuristic to tell. It cannot claim
 * their segment, so they wait here for the one that follows.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

/* Call once in the plugin's proto_register routine. Each plugin has a store of its own. */
void seal_register_unclaimed(void);

/* Keeps up to LIMIT_UNCLAIMED_SIZE bytes that end before `next_sequence`. Other streams may
 * displace them. */
void seal_keep_unclaimed(const packet_info *pinfo, uint32_t next_sequence, Span bytes);
/* What was kept for the segment that starts at `sequence`, until the next call that keeps any. */
Span seal_unclaimed_before(const packet_info *pinfo, uint32_t sequence);
