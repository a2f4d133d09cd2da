/* TCPCL under TLS, for which Wireshark has the secrets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

/* On the first pass: this packet's connection is TLS from here on. */
void bpsec_follow_tls(packet_info *pinfo);
bool bpsec_follows_tls(packet_info *pinfo);

void bpsec_hand_off_tls(void);
