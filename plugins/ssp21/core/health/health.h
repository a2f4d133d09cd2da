/* Whether each link is up, and if not, since when and why. Here a link is what an operator calls
 * one: two ends, through all their connections and sessions. Its news goes to the engine's sinks.
 *
 * A finding is made on a message of its own link, so that one pass shows it too. If only the time
 * brings it about, the link's state changes at once, and the finding waits for the link's next
 * message, for a tick of a live capture, or for the end.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/layer.h"
#include "plugins/ssp21/core/verify/result.h"

typedef struct Ssp21HealthTable Ssp21HealthTable;

/* A message that has been judged, and is no copy. */
typedef struct {
    const Ssp21Message *message;
    const Ssp21Link *link; /* of its connection */
    unsigned side;
    bool is_tcp;
    bool carries_polls; /* the link's inner protocol is one in which messages are answered */
    Origin origin;
    Ssp21Timing timing;
    Ssp21Result *result; /* which may gain findings */
} Ssp21Observation;

Ssp21HealthTable *ssp21_health_new(Engine *engine, const Protocol *protocol);
void ssp21_health_free(Ssp21HealthTable *table);

/* `id` is what the last call for that connection returned, or 0. Returns the link's id. */
uint64_t ssp21_health_note(Ssp21HealthTable *table, uint64_t id, const Ssp21Observation *seen);
/* These three serve the Protocol's `note_syn`, `expire` and `report_unfinished`. */
void ssp21_health_note_syn(Ssp21HealthTable *table, const Flow *flow, unsigned side,
                           bool is_accepted);
void ssp21_health_expire(Ssp21HealthTable *table);
void ssp21_health_report(const Ssp21HealthTable *table);
