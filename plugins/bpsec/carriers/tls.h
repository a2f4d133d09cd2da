/* TCPCL under TLS, for which Wireshark has the secrets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

/* One direction of a session. */
typedef struct Tunnel Tunnel;
Tunnel *bpsec_new_tunnel(void);

/* On the first pass, before Wireshark dissects a packet of the tunnel. */
void bpsec_follow_tls(packet_info *pinfo, Tunnel *tunnel);
/* Whether that was called for this packet. */
bool bpsec_follows_tls(packet_info *pinfo);

void bpsec_hand_off_tls(void);
