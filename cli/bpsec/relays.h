/* The nodes that a flow's bundles pass: the source is node 0, the relays count from 1, and the
 * destination comes last. Hop N leaves node N.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/scenario/flow.h"

#define MOST_RELAYS 8

typedef struct {
    Flow *flow;
    unsigned count;
    Carrier onward[MOST_RELAYS]; /* the first hop's is the flow's own */
} Relays;

void relays_open(Relays *relays, Flow *flow, unsigned count);
void relays_close(Relays *relays);
Carrier *relays_carrier(Relays *relays, unsigned hop);

/* Lets the time pass that a node takes. */
void relays_wait(const Relays *relays);
/* The bundle as a relay forwards it (RFC 9171 §5.4). */
Span relays_forward(const Relays *relays, unsigned relay, Span bundle);
/* Sends the source a status report that `node` has deleted the bundle. */
void relays_report_deletion(Relays *relays, unsigned node, Span bundle, uint64_t reason_code);
