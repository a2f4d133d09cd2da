/* Shows each UDP datagram to our carriers before Wireshark chooses a dissector by its port.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/stream/guess.h"
#include "plugins/seal/stream/payload.h"

typedef struct SealUdpCarrier {
    const char *unit; /* "bundle" */
    const SealFindings *findings;
    const heur_dtbl_entry_t *heuristic; /* that switches recognition off */
    /* Changes nothing. */
    SealGuess (*recognise)(const SealPayload *datagram);
    /* For a datagram that is likely or sure, on the first pass. It may list units for units.h, and
     * unless the user has chosen a dissector for a port, steer the conversation. */
    void (*take)(const SealPayload *datagram, SealGuess guess, bool may_steer);
    /* Whether a datagram of which no carrier is sure may hold a unit all the same. That is
     * `unchecked` if the answer is SEAL_LIKELY, or if it is SEAL_MAYBE and its port has others. */
    SealGuess (*suspect)(const SealPayload *datagram);

    /* Private. */
    struct SealUdpCarrier *next;
} SealUdpCarrier;

/* The IPv4 identification of the datagram that is being dissected; 0 if it has none. */
uint16_t seal_udp_ip_id(packet_info *pinfo);

/* On the first pass: gives the answer of `suspect` for a unit that this datagram completes. */
void seal_udp_suspect(const packet_info *pinfo, const SealUdpCarrier *carrier, SealGuess guess);
/* Says that the carrier has the datagram, and reports what is wrong with it by itself. */
void seal_udp_account_for(const packet_info *pinfo, const SealUdpCarrier *carrier);

/* Call at handoff. The carrier lasts for good. */
void seal_udp_add_carrier(SealUdpCarrier *carrier);
