/* An end that stops answering. SSP21 has no acknowledgements, so what counts as too long a wait is
 * learnt from the link's own traffic.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/health/state.h"

#include "engine/report/time_text.h"

#define TRIES 3
#define TRIES_WITHOUT_TIMES 10
#define MOST_VOTES 16
/* A wait is too long at this multiple of the longest so far, and at no less than these. The end
 * that does not poll may go unanswered for as long as IEC 104's t1 allows. */
#define PATIENCE_FACTOR 3
#define POLLER_PATIENCE_NS NS_PER_SECOND
#define CONNECTING_PATIENCE_NS (2 * NS_PER_SECOND)
#define LAST_POLL_PATIENCE_NS (5 * NS_PER_SECOND)
#define OTHER_PATIENCE_NS (20 * NS_PER_SECOND)
/* A link on which neither end talks has a rhythm to break only after some answers. */
#define ANSWERS_FOR_A_RHYTHM 3
#define IDLE_FACTOR 5
#define IDLE_NS (15 * NS_PER_SECOND)
#define IDLE_WITHOUT_RHYTHM_NS (LIMIT_PROTECTED_IDLE_SECONDS * NS_PER_SECOND)

#define BURST_NS (20 * NS_PER_MS)
#define PAUSE_NS (100 * NS_PER_MS)
/* A message of this size may be one part of a long one, whose next follows at 1200 baud. */
#define FULL_SIZE 200
#define NS_PER_BYTE (12 * NS_PER_MS)
#define LONGEST_BURST_NS (60 * NS_PER_SECOND)
#define LARGEST_TAP_OFFSET_NS (30 * NS_PER_SECOND)

#define LONGEST_PEAK_NS (INT64_C(7) * 24 * 3600 * NS_PER_SECOND)
#define PEAK_LIFE_NS (3600 * NS_PER_SECOND)
#define PEAK_LIFE_FACTOR 10

static void peak_add(Peak *peak, int64_t time, int64_t now)
{
    if (time >= peak->longest / 2)
        *peak = (Peak){CLAMP(time, peak->longest, LONGEST_PEAK_NS), now};
    else if (now - peak->seen_at > MAX(PEAK_LIFE_NS, PEAK_LIFE_FACTOR * peak->longest))
        *peak = (Peak){peak->longest / 2, now};
}

static int64_t last_talk_at(const Health *health)
{
    return MAX(health->ends[0].talked_at, health->ends[1].talked_at);
}

/* Whether that end is the one that asks, so that the other owes it a prompt answer. On a long path
 * the waits do not show that, so an initiator that sent the first user data counts too. */
static bool is_poller(const Health *health, unsigned side)
{
    return health->ends[side].leads || health->ends[side].promptness > 0;
}

static void learn_wait(Step *step, End *asker, int64_t wait)
{
    End *answerer = &step->health->ends[step->side];
    peak_add(&asker->wait, wait, step->now);
    asker->usual_wait += (wait - asker->usual_wait) / (asker->times_answered ? 8 : 1);
    asker->last_wait = wait;
    if (!answerer->times_answered || wait == answerer->last_wait)
        return;
    int vote = wait < answerer->last_wait ? 1 : -1;
    asker->promptness = CLAMP(asker->promptness + vote, -MOST_VOTES, MOST_VOTES);
    answerer->promptness = -asker->promptness;
}

static void take_answer(Step *step, End *asker)
{
    Health *health = step->health;
    int64_t wait = asker->unanswered.first.has_time ? step->now - asker->unanswered.first_at : 0;
    wait = MIN(wait, LONGEST_PEAK_NS);
    /* Before both ends are heard, the wait may be the offset between the clocks of a tap. */
    if (!health->was_up) {
        for (unsigned side = 0; side < SSP21_SIDES; side++)
            peak_add(&health->ends[side].wait, MIN(wait, LARGEST_TAP_OFFSET_NS), step->now);
    } else if (health->state != LINK_SILENT) {
        learn_wait(step, asker, wait);
    } else if (!is_poller(health, !step->side)) {
        peak_add(&asker->wait, MIN(wait, OTHER_PATIENCE_NS + asker->wait.longest), step->now);
    }
    asker->times_answered += health->was_up;
}

static void add_unanswered(const Step *step, Unanswered *unanswered, bool is_try)
{
    if (!unanswered->count++) {
        unanswered->first = step->origin;
        unanswered->first_at = step->now;
    } else if (!is_try) {
        return;
    }
    unanswered->tries++;
    unanswered->last_try_at = step->now;
}

static bool is_another_try(const Step *step, const End *end)
{
    int64_t since_try = step->now - end->unanswered.last_try_at;
    bool goes_on = end->last_size >= FULL_SIZE && since_try < LONGEST_BURST_NS &&
                   step->now - end->talked_at < (int64_t)end->last_size * NS_PER_BYTE;
    return !goes_on && (!step->origin.has_time || since_try >= MAX(end->usual_wait, BURST_NS));
}

static const char *clue_in(const Ssp21Observation *seen)
{
    if (finding_in(seen->result->findings, SSP21_NONCE_GAP))
        return "a message before them was lost, and under strict nonces it drops all that follow";
    if (seen->timing.margin_ms.value < 0)
        return "they have expired by the time that it gets them";
    if (seen->timing.margin_ms.value < seen->timing.receiver_lead_ms)
        return "its clock is ahead, so they have probably expired";
    return NULL;
}

void silence_take(Step *step)
{
    Health *health = step->health;
    End *end = &health->ends[step->side];
    End *peer = &health->ends[!step->side];
    if (peer->unanswered.count)
        take_answer(step, peer);
    peer->unanswered = peer->connections = (Unanswered){0};

    int64_t pause = health->last_talk.has_time ? step->now - last_talk_at(health) : 0;
    if (health->was_up && health->state != LINK_SILENT)
        peak_add(&health->gap, pause, step->now);
    size_t size = step->seen->message->user_data.bytes.size;
    if (size) {
        end->leads |= health->has_handshake && step->side == health->initiator && !peer->last_size;
        if (!end->unanswered.count)
            end->unanswered.follows_pause = pause >= MAX(PAUSE_NS, 2 * end->usual_wait);
        add_unanswered(step, &end->unanswered, is_another_try(step, end));
        if (!end->unanswered.clue)
            end->unanswered.clue = clue_in(step->seen);
        end->last_size = size;
    }
    end->talked_at = step->now;
    health->last_talk = step->origin;
}

void silence_take_syn(Step *step, bool is_accepted)
{
    End *ends = step->health->ends;
    Unanswered *connections = &ends[step->side].connections;
    if (is_accepted)
        ends[!step->side].connections = (Unanswered){0};
    else
        add_unanswered(step, connections, step->now - connections->last_try_at >= BURST_NS);
}

static int64_t deadline_of_messages(const Health *health, unsigned side)
{
    const End *end = &health->ends[side];
    const Unanswered *unanswered = &end->unanswered;
    if (!unanswered->count)
        return NEVER;
    bool polls = is_poller(health, side);
    if (!end->times_answered && !(polls && health->carries_polls))
        return NEVER;
    if (!unanswered->first.has_time)
        return end->leads && unanswered->tries >= TRIES_WITHOUT_TIMES ? unanswered->first_at
                                                                      : NEVER;

    int64_t patience = PATIENCE_FACTOR * end->wait.longest;
    if (unanswered->tries >= TRIES)
        return unanswered->first_at + MAX(patience, polls ? POLLER_PATIENCE_NS : OTHER_PATIENCE_NS);
    /* A poller that does not try again has only the link's rhythm to show that it waits. */
    if (!polls || !unanswered->follows_pause || end->times_answered < ANSWERS_FOR_A_RHYTHM)
        return NEVER;
    patience = MAX(patience, PATIENCE_FACTOR * health->gap.longest);
    return end->talked_at + MAX(patience, LAST_POLL_PATIENCE_NS);
}

static int64_t deadline_of_connections(const Health *health, unsigned side)
{
    const Unanswered *connections = &health->ends[side].connections;
    return connections->tries >= TRIES ? connections->first_at + CONNECTING_PATIENCE_NS : NEVER;
}

static int64_t deadline_of_idleness(const Health *health)
{
    if (health->state != LINK_UP || !health->last_talk.has_time)
        return NEVER;
    uint64_t answers = MAX(health->ends[0].times_answered, health->ends[1].times_answered);
    int64_t least = answers >= ANSWERS_FOR_A_RHYTHM ? IDLE_NS : IDLE_WITHOUT_RHYTHM_NS;
    return last_talk_at(health) + MAX(least, IDLE_FACTOR * health->gap.longest);
}

static int64_t deadline_of_side(const Health *health, unsigned side)
{
    if (!health->was_up || health->state == LINK_SILENT)
        return NEVER;
    int64_t of_messages = deadline_of_messages(health, side);
    int64_t of_connections = deadline_of_connections(health, side);
    return MIN(of_messages == NEVER ? NEVER : of_messages + health->skew, of_connections);
}

int64_t silence_deadline(const Health *health)
{
    int64_t first = deadline_of_idleness(health);
    for (unsigned side = 0; side < SSP21_SIDES; side++) {
        int64_t deadline = deadline_of_side(health, side);
        first = MIN(first, deadline);
    }
    return first;
}

static void fall_silent(Step *step, unsigned asker)
{
    static const char *const causes[2][2] = {
        {"the initiator has stopped answering", "the initiator accepts no connection"},
        {"the responder has stopped answering", "the responder accepts no connection"},
    };
    Health *health = step->health;
    const End *end = &health->ends[asker];
    bool is_of_connections = step->now >= deadline_of_connections(health, asker);
    health->silent_side = !asker;
    health->silence =
        (Silence){true, is_of_connections, is_of_connections ? end->connections : end->unanswered};
    health_set_state(step, LINK_SILENT, causes[asker == health->initiator][is_of_connections],
                     health->silence.unanswered.first);
}

void silence_pass_time(Step *step)
{
    Health *health = step->health;
    for (unsigned side = 0; side < SSP21_SIDES; side++)
        if (step->now >= deadline_of_side(health, side))
            fall_silent(step, side);
    if (step->now >= deadline_of_idleness(health))
        health_set_state(
            step, LINK_UNKNOWN,
            "neither end sends anything: the link is idle, or the end that polls is down",
            health->last_talk);
}

static const char *moment_of(Arena *arena, Origin origin)
{
    if (!origin.has_time || origin.time_ns / NS_PER_MS < SSP21_EARLIEST_DATE_MS)
        return arena_printf(arena, "frame %u", origin.frame);
    return arena_printf(arena, "frame %u (%s UTC)", origin.frame, time_text(arena, origin.time_ns));
}

void silence_make_finding(Step *step)
{
    Health *health = step->health;
    if (!health->silence.is_due)
        return;
    health->silence.is_due = false;
    Arena *arena = engine_scratch(step->engine);
    const Unanswered *unanswered = &health->silence.unanswered;
    const char *role = ssp21_role_name(health->silent_side == health->initiator ? SSP21_INITIATOR
                                                                                : SSP21_RESPONDER);
    const char *name = health_end_name(step, health->silent_side);
    const char *since = moment_of(arena, unanswered->first);
    Reason *reason = NULL;
    if (health->silence.is_of_connections) {
        reason = reason_new(arena, "The %s (%s) has accepted no TCP connection since %s", role,
                            name, since);
        reason_advise(arena, reason, "check that it runs, and that no firewall is in the way");
    } else if (unanswered->clue) {
        reason = reason_about(reason_new(arena, "The %s (%s) has answered no message since %s: %s",
                                         role, name, since, unanswered->clue),
                              unanswered->clue);
        reason_advise(arena, reason, "begin a new session");
    } else {
        reason = reason_new(arena,
                            "The %s (%s) has answered no message since %s: it or the device behind "
                            "it is down, it has restarted or drops them, or the path loses them",
                            role, name, since);
    }
    health_report(step, unanswered->first, health->silent_side, SSP21_STOPPED_ANSWERING, reason);
}
