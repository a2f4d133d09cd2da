/* Puts LTP blocks and UDPCL transfers together, and judges their bundles.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/layers/judge.h"
#include "plugins/bpsec/core/wire/datagram_layers.h"

/* What a UDP flow has shown so far. It is a g_rc_box, since a transfer may outlast the flow. */
typedef struct {
    bool is_kept;
    bool is_ltp;
    bool is_on_usual_port;
    bool has_version_6;
    bool has_version_7;
} Peers;

void transfers_take(const BundleSource *source, const DatagramPiece *piece, bool is_ltp,
                    Peers *peers);

/* For the protocol's routines of the same names. `transfers` may be NULL. */
void transfers_expire(Engine *engine, struct Transfers *transfers);
void transfers_report_unfinished(Engine *engine, const struct Transfers *transfers);
void transfers_free(struct Transfers *transfers);
