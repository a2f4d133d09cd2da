/* Puts LTP blocks and UDPCL transfers together, and judges their bundles.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/layers/peers.h"
#include "plugins/bpsec/core/wire/ltp.h"

/* `message` holds the piece, and what else it has is searched. */
void transfers_take(const BundleSource *source, Span message, const DatagramPiece *piece,
                    bool is_ltp, Peers *peers);
/* For an LTP segment without data. */
void transfers_control(const BundleSource *source, const LtpSegment *segment);
/* Whether any is incomplete. */
bool transfers_are_open(Engine *engine);

/* ltp.c: for the segments of a datagram or packet. */
void ltp_take(const BundleSource *source, Span bytes, size_t cut, Peers *peers);

/* For the protocol's routines of the same names. `transfers` may be NULL. */
void transfers_expire(Engine *engine, struct Transfers *transfers);
void transfers_report_unfinished(Engine *engine, const struct Transfers *transfers);
void transfers_free(struct Transfers *transfers);
