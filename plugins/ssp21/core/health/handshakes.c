/* Handshakes that stop short (SSP21 §6.4.3). An end that does not accept a message of one mostly
 * says nothing, so the step at which it stops is all that a capture shows of the cause.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/health/state.h"

/* ssp21-cpp waits for 2 s. A slow line gets a multiple of what its earlier steps took. */
#define TIMEOUT_NS (5 * NS_PER_SECOND)
#define TIMEOUT_FACTOR 4
#define LONGEST_TIMEOUT_NS (60 * NS_PER_SECOND)

#define EACH_HANDSHAKE(handshake, health)                                                          \
    (handshake) = (health)->handshakes;                                                            \
    (handshake) < (health)->handshakes + LIMIT_SSP21_OPEN_HANDSHAKES;                              \
    (handshake)++

/* The responder has not taken part since the handshake began, so the link is down. */
static void note_failure(Step *step, const Handshake *handshake, const char *cause)
{
    Health *health = step->health;
    unsigned responder = !handshake->initiator;
    if (!health->sessions) {
        health_set_state(step, LINK_NEVER_UP, cause, health->first);
    } else if (health->was_up && health->ends[responder].talked_at <= handshake->first_at) {
        health->silent_side = responder;
        health_set_state(step, LINK_SILENT, cause, handshake->first);
    }
}

static void fail(Step *step, Handshake *handshake)
{
    static const char *const causes[HANDSHAKE_STAGES] = {
        [AWAITS_REPLY] = "the handshake request gets no reply",
        [AWAITS_AUTH] = "the initiator does not go on after the responder's reply",
        [AWAITS_CONFIRMATION] = "the responder does not confirm the initiator's authentication",
    };
    handshake->has_failed = true;
    note_failure(step, handshake, causes[handshake->stage]);
}

static Reason *unconfirmed_reason(const Step *step, const Handshake *handshake)
{
    Arena *arena = engine_scratch(step->engine);
    const End *end = &step->health->ends[!handshake->initiator];
    const char *responder = health_end_name(step, !handshake->initiator);
    uint32_t frame = handshake->last.frame;
    if (handshake->is_late)
        return reason_advise(arena,
                             reason_new(arena,
                                        "The responder (%s) never accepted the authentication in "
                                        "frame %u, whose time to live was too short to reach it",
                                        responder, frame),
                             "raise the initiator's time to live");
    if (handshake->goes_on)
        return reason_advise(arena,
                             reason_new(arena,
                                        "The responder (%s) never confirmed the authentication in "
                                        "frame %u, yet the initiator goes on: it does not wait as "
                                        "it must, or the capture lacks the responder's messages",
                                        responder, frame),
                             "capture next to the initiator");
    if (end->has_talked && end->talked_at > handshake->last_at)
        return reason_advise(arena,
                             reason_new(arena,
                                        "The responder (%s) never confirmed the authentication in "
                                        "frame %u, but goes on talking, so that message was "
                                        "probably lost",
                                        responder, frame),
                             "if this recurs, capture next to the responder");
    const char *what = handshake->key_name ? arena_printf(arena, "%s (the initiator's is %s)",
                                                          handshake->secrets, handshake->key_name)
                                           : handshake->secrets;
    return reason_about(reason_new(arena,
                                   "The responder (%s) never accepted the authentication in frame "
                                   "%u, so unless a message was lost or the capture ends too soon, "
                                   "the two ends hold different %s",
                                   responder, frame, what),
                        what);
}

static void make_finding(Step *step, Handshake *handshake)
{
    Arena *arena = engine_scratch(step->engine);
    unsigned initiator = handshake->initiator;
    const char *responder = health_end_name(step, !initiator);
    Origin last = handshake->last;
    if (handshake->stage == AWAITS_CONFIRMATION)
        health_report(step, last, !initiator, SSP21_UNANSWERED_AUTH,
                      unconfirmed_reason(step, handshake));
    else if (handshake->stage == AWAITS_AUTH)
        health_report(step, last, initiator, SSP21_NO_AUTH,
                      reason_new(arena,
                                 "The initiator (%s) did not authenticate after the reply in frame "
                                 "%u: it refused the reply, or got it late or never",
                                 health_end_name(step, initiator), last.frame));
    else if (handshake->has_bad_request)
        health_report(
            step, last, !initiator, SSP21_NO_REPLY,
            reason_breaks(
                arena,
                reason_new(
                    arena,
                    "The bad request to %s in frame %u got no error in answer: that end ignores "
                    "it or is down, or the error is not captured",
                    responder, last.frame),
                SSP21_RULE(22)));
    else
        health_report(
            step, last, !initiator, SSP21_NO_REPLY,
            reason_new(arena,
                       "The handshake request to %s in frame %u got no reply: that end is "
                       "down or has another address, or the reply is not captured",
                       responder, last.frame));
    *handshake = (Handshake){0};
}

static Handshake *of_connection(const Step *step)
{
    Handshake *handshake = NULL;
    for (EACH_HANDSHAKE(handshake, step->health))
        if (handshake->stage && handshake->connection == step->seen->link->number)
            return handshake;
    return NULL;
}

/* A NAT may have moved a handshake that waits for this message to another connection. */
static Handshake *answered(const Step *step, HandshakeStage stage, unsigned initiator)
{
    Handshake *handshake = of_connection(step);
    if (handshake)
        return handshake->initiator == initiator ? handshake : NULL;
    for (EACH_HANDSHAKE(handshake, step->health))
        if (handshake->stage == stage && handshake->initiator == initiator)
            return handshake;
    return NULL;
}

/* With too many at once, the oldest is no longer followed. */
static Handshake *begin(Step *step, unsigned initiator)
{
    Handshake *place = step->health->handshakes;
    Handshake *other = NULL;
    for (EACH_HANDSHAKE(other, step->health))
        if (place->stage && (!other->stage || other->first.frame < place->first.frame))
            place = other;
    *place = (Handshake){.initiator = initiator, .first = step->origin, .first_at = step->now};
    return place;
}

static void await(Step *step, Handshake *handshake, HandshakeStage stage)
{
    int64_t *early_until = &step->health->early_until[stage];
    bool came_early = *early_until && step->now <= *early_until;
    *early_until = 0;
    handshake->stage = came_early ? AWAITS_NOTHING : stage;
    handshake->connection = step->seen->link->number;
    handshake->session = step->seen->result->session->number;
    handshake->last = step->origin;
    handshake->last_at = step->now;
}

static void note_early(Step *step, HandshakeStage stage)
{
    step->health->early_until[stage] = step->now + LONGEST_TIMEOUT_NS;
}

static void take_request(Step *step)
{
    Handshake *last = of_connection(step);
    if (last) {
        bool is_hasty = last->stage != AWAITS_CONFIRMATION && last->last.has_time &&
                        step->now - last->last_at < SSP21_TIME_TO_ANSWER_MS * NS_PER_MS;
        if (!is_hasty && last->initiator == step->side) {
            fail(step, last);
            make_finding(step, last);
        }
        *last = (Handshake){0};
    }
    Handshake *handshake = begin(step, step->side);
    handshake->has_request = true;
    handshake->has_bad_request = finding_in(step->seen->result->findings, SSP21_BAD_HANDSHAKE) ||
                                 finding_in(step->seen->result->findings, SSP21_BAD_CERTIFICATE);
    await(step, handshake, AWAITS_REPLY);
}

static void take_reply(Step *step)
{
    Handshake *handshake = answered(step, AWAITS_REPLY, !step->side);
    if (!handshake)
        note_early(step, AWAITS_REPLY);
    else if (finding_in(step->seen->result->findings, SSP21_REPLAY))
        *handshake = (Handshake){0};
    else if (handshake->stage == AWAITS_REPLY)
        await(step, handshake, AWAITS_AUTH);
}

static void take_refusal(Step *step)
{
    if (!finding_in(step->seen->result->findings, SSP21_HANDSHAKE_ERROR))
        return; /* it is the initiator's */
    Handshake *handshake = answered(step, AWAITS_REPLY, !step->side);
    Handshake unseen = {.initiator = !step->side};
    if (handshake || !step->health->sessions)
        note_failure(step, handshake ? handshake : &unseen, "the responder refuses the handshake");
    if (handshake)
        *handshake = (Handshake){0};
}

static void take_auth(Step *step)
{
    const Ssp21Result *result = step->seen->result;
    Handshake *handshake = answered(step, AWAITS_AUTH, step->side);
    bool is_repeat = handshake && handshake->stage == AWAITS_CONFIRMATION;
    if (is_repeat)
        return;
    /* It had a reply. If the capture lacks all of that direction, it lacks the confirmation too. */
    if (result->is_stale || result->session->is_confirmed ||
        !step->health->ends[!step->side].messages) {
        if (handshake)
            *handshake = (Handshake){0};
        return;
    }
    handshake = handshake ? handshake : begin(step, step->side);
    bool has_static_keys = ssp21_mode_ephemeral(result->session->mode) == SSP21_EPHEMERAL_X25519;
    handshake->secrets = has_static_keys ? "keys" : "secrets";
    if (result->verdict.status == STATUS_VERIFIED)
        handshake->key_name = result->verdict.key->name;
    handshake->is_late = step->seen->timing.margin_ms.value < 0;
    await(step, handshake, AWAITS_CONFIRMATION);
}

static void take_confirmation(Step *step)
{
    Handshake *handshake = answered(step, AWAITS_CONFIRMATION, !step->side);
    if (!handshake) {
        if (!step->seen->result->session->flows[!step->seen->side].first_seen_in)
            note_early(step, AWAITS_CONFIRMATION);
        return;
    }
    if (handshake->has_request && handshake->first.has_time)
        step->health->handshake_ns =
            (Measure){true, MAX(step->origin.time_ns - handshake->first.time_ns, 0)};
    *handshake = (Handshake){0};
}

/* A later message of the session shows that its sender has done its part, though the capture lacks
 * that. */
static void take_traffic(Step *step)
{
    Handshake *handshake = NULL;
    for (EACH_HANDSHAKE(handshake, step->health)) {
        if (handshake->session != step->seen->result->session->number)
            continue;
        if (handshake->stage == AWAITS_CONFIRMATION && step->side == handshake->initiator)
            handshake->goes_on = true;
        else
            *handshake = (Handshake){0};
    }
}

bool handshakes_is_auth(const Step *step)
{
    const Ssp21Session *session = step->seen->result->session;
    if (step->seen->message->nonce.value)
        return false;
    if (ssp21_has_handshake(session))
        return ssp21_role_of(session, step->seen->side) == SSP21_INITIATOR;
    return step->health->has_handshake && step->side == step->health->initiator;
}

void handshakes_take(Step *step, bool is_heard)
{
    const Ssp21Message *message = step->seen->message;
    const Health *health = step->health;
    if (message->function.value == SSP21_REQUEST_HANDSHAKE_BEGIN)
        take_request(step);
    else if (message->function.value == SSP21_REPLY_HANDSHAKE_BEGIN)
        take_reply(step);
    else if (message->function.value == SSP21_REPLY_HANDSHAKE_ERROR)
        take_refusal(step);
    else if (handshakes_is_auth(step))
        take_auth(step);
    else if (is_heard && !message->nonce.value && health->has_handshake)
        take_confirmation(step);
    else if (is_heard)
        take_traffic(step);
}

static int64_t deadline_of(const Health *health, const Handshake *handshake)
{
    if (!handshake->stage || handshake->has_failed || !handshake->last.has_time)
        return NEVER;
    int64_t usual = MAX(handshake->last_at - handshake->first_at, health->handshake_ns.value);
    usual = MAX(usual, health->ends[handshake->initiator].wait.longest);
    int64_t timeout = TIMEOUT_FACTOR * MIN(usual, LONGEST_TIMEOUT_NS / TIMEOUT_FACTOR);
    return handshake->last_at + MAX(timeout, TIMEOUT_NS) + health->skew;
}

int64_t handshakes_deadline(const Health *health)
{
    int64_t first = NEVER;
    const Handshake *handshake = NULL;
    for (EACH_HANDSHAKE(handshake, health)) {
        int64_t deadline = deadline_of(health, handshake);
        first = MIN(first, deadline);
    }
    return first;
}

void handshakes_pass_time(Step *step)
{
    Handshake *handshake = NULL;
    for (EACH_HANDSHAKE(handshake, step->health))
        if (step->now >= deadline_of(step->health, handshake))
            fail(step, handshake);
}

/* A capture may end in the middle of a re-keying, or just after a reply. But on a link that is not
 * up, a message that is left unanswered is the best clue that there is. */
void handshakes_finish(Step *step)
{
    Health *health = step->health;
    if (health->was_up && health->state != LINK_SILENT)
        return;
    Handshake *handshake = NULL;
    for (EACH_HANDSHAKE(handshake, health))
        if (handshake->stage && handshake->stage != AWAITS_AUTH)
            fail(step, handshake);
}

bool handshakes_have_findings(const Health *health)
{
    const Handshake *handshake = NULL;
    for (EACH_HANDSHAKE(handshake, health))
        if (handshake->has_failed)
            return true;
    return false;
}

void handshakes_make_findings(Step *step)
{
    Handshake *handshake = NULL;
    for (EACH_HANDSHAKE(handshake, step->health))
        if (handshake->has_failed)
            make_finding(step, handshake);
}
