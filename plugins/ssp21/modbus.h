/* Calling Wireshark's Modbus dissectors, which tell a query from a response by port alone.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

/* Call at handoff. */
void ssp21_find_modbus(void);

/* `tvb` is one whole message. */
void ssp21_call_modbus_tcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, bool is_query);
void ssp21_call_modbus_rtu(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, bool is_query);
