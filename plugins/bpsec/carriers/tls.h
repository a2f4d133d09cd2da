/* TCPCL under TLS, for which Wireshark has the secrets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/stream/tcp.h"

/* One direction of a session. */
typedef struct Tunnel Tunnel;
void bpsec_new_tunnels(Tunnel *tunnels[2]);

/* On the first pass, before Wireshark dissects a packet of the tunnel. */
void bpsec_follow_tls(const SealPiece *piece, Tunnel *tunnel);
/* Whether that was called for this packet. */
bool bpsec_follows_tls(packet_info *pinfo);

void bpsec_hand_off_tls(void);
