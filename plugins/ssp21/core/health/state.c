/* From a link's messages to its state and its figures.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/health/state.h"

#include "engine/report/time_text.h"

/* A new link is not told of while it may be about to come up. */
#define TIME_TO_SHOW_NS (10 * NS_PER_SECOND)
#define EXPIRY_NOTICE_MS (UINT64_C(30) * 24 * 3600 * 1000)

static const char *const one_end_only = "the capture has the messages of one end only: the other "
                                        "is down, or its direction is not captured";

/* A replay or a forgery is no sign of life. Without the key, a message has to be believed. */
static bool is_heard(const Ssp21Observation *seen)
{
    const Ssp21Result *result = seen->result;
    bool is_forged = result->verdict.status == STATUS_FAILED && result->verdict.key;
    return seen->message->function.value == SSP21_SESSION_DATA && !result->is_stale && !is_forged;
}

static const char *cipher_name(unsigned ciphers)
{
    if (!(ciphers & 1U << SSP21_CIPHER_HMAC))
        return "AES-256-GCM";
    return ciphers == 1U << SSP21_CIPHER_HMAC ? "HMAC-SHA256-16" : NULL;
}

static void take_terms(Step *step)
{
    static const char *const modes[SSP21_HANDSHAKE_MODES + 1] = {
        [SSP21_SHARED_SECRET] = "shared secret",
        [SSP21_PUBLIC_KEYS] = "public keys",
        [SSP21_QKD] = "QKD",
        [SSP21_CERTIFICATES] = "certificates",
    };
    Health *health = step->health;
    const Ssp21Session *session = step->seen->result->session;
    const char *cipher = cipher_name(session->flows[step->seen->side].ciphers);
    health->cipher = cipher ? cipher : health->cipher;
    if (!ssp21_has_handshake(session))
        return;
    bool is_from_initiator = ssp21_role_of(session, step->seen->side) == SSP21_INITIATOR;
    health->initiator = is_from_initiator ? step->side : !step->side;
    health->has_handshake = true;
    if (session->begin[SSP21_INITIATOR].frame)
        health->mode = modes[session->mode];
    health->ends[health->initiator].valid_before = session->begin[SSP21_INITIATOR].valid_before;
    health->ends[!health->initiator].valid_before = session->begin[SSP21_RESPONDER].valid_before;
}

static void note_expiry(Step *step, unsigned side)
{
    End *end = &step->health->ends[side];
    int64_t now_ms = step->origin.time_ns / NS_PER_MS;
    if (now_ms < SSP21_EARLIEST_DATE_MS || end->valid_before < (uint64_t)now_ms ||
        end->valid_before - (uint64_t)now_ms > EXPIRY_NOTICE_MS ||
        end->valid_before == end->warned_before)
        return;
    end->warned_before = end->valid_before;
    Arena *arena = engine_scratch(step->engine);
    int64_t left_ns = ((int64_t)end->valid_before - now_ms) * NS_PER_MS;
    health_report(step, step->origin, side, SSP21_CERTIFICATE_EXPIRING,
                  reason_new(arena, "The certificate of %s expires in %s, at %s UTC",
                             health_end_name(step, side), duration_text(arena, left_ns),
                             time_text(arena, now_ms * NS_PER_MS + left_ns)));
}

static void take_timing(Health *health, Ssp21Timing timing)
{
    if (timing.margin_ms.is_known && (!health->least_margin_ms.is_known ||
                                      timing.margin_ms.value < health->least_margin_ms.value))
        health->least_margin_ms = timing.margin_ms;
    if (timing.drift_ppm.is_known)
        health->drift_ppm = timing.drift_ppm;
}

/* For a message that shows a session to be running. */
static void take_talk(Step *step)
{
    Health *health = step->health;
    Ssp21Session *session = step->seen->result->session;
    End *peer = &health->ends[!step->side];
    if (!session->is_confirmed) {
        session->is_confirmed = step->is_new_session = true;
        health->sessions++;
    }
    if (step->is_new_session || !health->cipher)
        take_terms(step);
    silence_take(step);
    health->ends[step->side].has_talked = true;
    /* A responder talks only once it has accepted the initiator's authentication. */
    if (ssp21_has_handshake(session) && step->side != health->initiator && peer->messages)
        peer->has_talked = true;

    if (health->state == LINK_SILENT && step->side != health->silent_side)
        return;
    if (peer->has_talked)
        health_set_state(step, LINK_UP, NULL, step->origin);
    else if (health->is_told)
        health_set_state(step, LINK_UNKNOWN, one_end_only, step->origin);
}

void health_take_message(Step *step)
{
    Health *health = step->health;
    const Ssp21Observation *seen = step->seen;
    health_pass_time(step);
    health_make_findings(step);

    health->last = step->origin;
    health->skew = engine_possible_skew(step->engine);
    health->ends[step->side].messages++;
    health->carries_polls |= seen->carries_polls;
    take_timing(health, seen->timing);
    /* Anyone can send a handshake, so it does not change what is shown of a link that has run. */
    if (seen->result->session && !health->sessions)
        take_terms(step);
    handshakes_take(step, is_heard(seen));
    if (is_heard(seen) && !handshakes_is_auth(step))
        take_talk(step);
    if (step->is_new_session && health->is_told)
        health_tell(step, false);
    for (unsigned side = 0; side < SSP21_SIDES; side++)
        note_expiry(step, side);

    health_pass_time(step);
    health_make_findings(step);
}

/* For a link that is neither up nor known to have failed. */
static void settle_first_state(Step *step)
{
    const Health *health = step->health;
    const End *initiator = &health->ends[health->initiator];
    const End *responder = &health->ends[!health->initiator];
    if (health->has_handshake && !health->sessions && initiator->messages && responder->messages)
        health_set_state(step, LINK_NEVER_UP, "its handshake is not finished", health->first);
    else if (initiator->messages && responder->messages)
        health_set_state(step, LINK_UNKNOWN,
                         "the capture has a session's messages from one end only", health->first);
    else
        health_set_state(step, LINK_UNKNOWN, one_end_only, health->first);
}

static int64_t time_to_show(const Health *health)
{
    return health->is_told || !health->first.has_time ? NEVER : health->first_at + TIME_TO_SHOW_NS;
}

void health_pass_time(Step *step)
{
    handshakes_pass_time(step);
    silence_pass_time(step);
    if (step->now >= time_to_show(step->health))
        settle_first_state(step);
}

int64_t health_deadline(const Health *health)
{
    int64_t of_handshakes = handshakes_deadline(health);
    int64_t of_silence = silence_deadline(health);
    return MIN(time_to_show(health), MIN(of_handshakes, of_silence));
}

bool health_has_findings(const Health *health)
{
    return health->silence.is_due || handshakes_have_findings(health);
}

void health_make_findings(Step *step)
{
    handshakes_make_findings(step);
    silence_make_finding(step);
}

void health_finish(Step *step)
{
    handshakes_finish(step);
    health_make_findings(step);
    if (step->health->is_told)
        health_tell(step, false);
    else
        settle_first_state(step);
}
