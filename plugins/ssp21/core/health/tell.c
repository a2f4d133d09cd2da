/* Tells the engine of a link's state and findings.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/health/state.h"

#define END_OF_9999_S INT64_C(253402300799)

static Origin sent_by(const Health *health, unsigned side, Origin origin)
{
    origin.source = health->ends[side].endpoint;
    origin.destination = health->ends[!side].endpoint;
    return origin;
}

void health_tell(Step *step, bool is_changed)
{
    Health *health = step->health;
    LinkEvent event = {
        .id = health->id,
        .state = health->state,
        .is_changed = is_changed || !health->is_told,
        .is_new_session = step->is_new_session,
        .since_frame = health->since.frame,
        .since_ns = {health->since.has_time, health->since.time_ns},
        .cause = health->cause,
        .mode = health->mode,
        .cipher = health->cipher,
        .sessions = health->sessions,
        .handshake_ns = health->handshake_ns,
        .least_margin_ms = health->least_margin_ms,
        .drift_ppm = health->drift_ppm,
    };
    for (unsigned role = 0; role < LINK_ENDS; role++) {
        const End *end =
            &health->ends[role == LINK_INITIATOR ? health->initiator : !health->initiator];
        event.ends[role] = end->name;
        event.messages[role] = end->messages;
        event.expiry_s[role] = (Measure){end->valid_before != 0,
                                         MIN((int64_t)(end->valid_before / 1000), END_OF_9999_S)};
    }
    link_tell(step->engine, sent_by(health, health->initiator, step->origin), step->protocol,
              &event);
    health->is_told = true;
    step->is_new_session = false;
}

void health_set_state(Step *step, LinkState state, const char *cause, Origin since)
{
    Health *health = step->health;
    bool is_changed = !health->is_told || state != health->state;
    health->cause = cause;
    if (!is_changed)
        return;
    health->state = state;
    health->since = since;
    health->was_up |= state == LINK_UP;
    health_tell(step, true);
}

void health_report(const Step *step, Origin origin, unsigned side, Ssp21Finding kind,
                   Reason *detail)
{
    const Health *health = step->health;
    Arena *scratch = engine_scratch(step->engine);
    reason_about(detail,
                 arena_printf(scratch, "%s %s %s", health->ends[side].name,
                              health->ends[!side].name, detail->subject ? detail->subject : ""));
    if (step->seen)
        finding_append(scratch, &step->seen->result->findings, kind, NO_PLACE, detail);
    else
        sender_finding(step->engine, origin, (EventSender){health->ends[!side].name, health->id},
                       step->protocol, kind, detail);
}

const char *health_end_name(const Step *step, unsigned side)
{
    const End *end = &step->health->ends[side];
    if (end->endpoint.address_size || !step->health->has_addresses)
        return end->name;
    return arena_printf(engine_scratch(step->engine), "address %s", end->name);
}
