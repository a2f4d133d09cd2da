/* The displays of the convergence layers.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/packet-bpsec.h"

/* prefixed.c, udp.c and ccsds.c. */
void bpsec_register_prefixed(void);
void bpsec_hand_off_prefixed(void);
void bpsec_register_udp(void);
void bpsec_hand_off_udp(void);
void bpsec_register_ccsds(void);
void bpsec_hand_off_ccsds(void);

/* prefixed.c. The item of a layer's protocol, for one of its units. */
proto_tree *bpsec_add_layer(proto_tree *root, int proto, const SealUnit *unit, const char *what);
/* Shows a piece of a stream in which headers give lengths. `is_first` means in that piece. */
typedef void (*BpsecDrawHeader)(SealUnit *unit, bool is_first, proto_tree *root);
void bpsec_draw_piece(SealUnit *piece, int proto, const char *name, BpsecDrawHeader header,
                      proto_tree *root);
