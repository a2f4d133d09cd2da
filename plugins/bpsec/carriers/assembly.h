/* Puts LTP blocks and UDPCL transfers together on the first pass, and lists their bundles.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/wire/datagram_layers.h"
#include "plugins/seal/seal.h"

/* What a UDP conversation has shown so far. */
typedef struct {
    bool is_steered;
    bool is_ltp;
    bool is_on_usual_port;
    bool has_version_6;
    bool has_version_7;
} Neighbours;

/* `neighbours` lasts as long as the capture. */
void assembly_take(packet_info *pinfo, const DatagramPiece *piece, bool is_ltp,
                   Neighbours *neighbours);
void assembly_register(void);
