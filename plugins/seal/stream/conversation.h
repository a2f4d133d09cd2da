/* Wireshark's conversations, always by hosts and ports. Its own calls go by circuit on a link such
 * as Frame Relay, where a dissector that is set for one is then never found.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

/* Which way a packet goes in its conversation: 0 or 1. */
unsigned seal_direction(const packet_info *pinfo);

/* A protocol's state for the packet's conversation: `size` bytes in file scope, at first zeroed.
 * With a size of 0, NULL unless it has one. */
void *seal_conversation_state(packet_info *pinfo, int proto, size_t size);

/* Has TCP or UDP give the conversation to that dissector, from this packet on. */
void seal_steer(packet_info *pinfo, dissector_handle_t handle);
