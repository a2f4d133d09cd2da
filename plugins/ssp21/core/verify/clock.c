/* Time within a session (SSP21 §6.5.5). A message's valid_until_ms is its sender's clock plus a
 * time to live, so the messages show how each end's clock runs against the capture's. A delay can
 * only make a clock seem slow. The capture's own clock may be the wrong one, so an end's is faulted
 * only where it differs from its peer's.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

#include "engine/report/time_text.h"

/* A difference between two clocks matters from this size on, plus a thousandth of the session's
 * age, or from half of the time to live. */
#define NOTABLE_MS 1000
#define JITTER_MS 100
/* How many messages in a row tell a clock that is behind from a delay that passes. */
#define LAGGING_AFTER_GOING_BACK 3
#define LAGGING_BY_HALF 5
#define FALLING_STEADILY 8
/* Over a shorter time, jitter hides any drift that a crystal has. */
#define DRIFT_BASE_MS 60000

/* Each end counts from halfway between the request and the reply (§6.4.3.1, step 5), wherever the
 * capture was taken. If a tap's clocks put those out of order, each direction has its own. */
static int64_t start_of(const Ssp21Flow *flow)
{
    const Ssp21Session *session = flow->session;
    const Ssp21Begin *request = &session->begin[SSP21_INITIATOR];
    const Ssp21Begin *reply = &session->begin[SSP21_RESPONDER];
    uint32_t auth_in = session->flows[session->initiator].first_seen_in;
    if (!reply->frame || !request->time_ms)
        return MAX(request->time_ms, reply->time_ms);
    if (reply->time_ms < request->time_ms || (auth_in && auth_in < reply->frame))
        return session->begin[ssp21_role_of(session, flow->side)].time_ms;
    return request->time_ms + (reply->time_ms - request->time_ms) / 2;
}

int64_t session_age_ms(const Ssp21Checking *checking, const Ssp21Flow *flow)
{
    return start_of(flow) ? checking->time_ms - start_of(flow) : 0;
}

static int64_t ahead(const Ssp21Clock *clock)
{
    return MAX(clock->gain - clock->first_delay, 0);
}

static int64_t behind(const Ssp21Clock *clock)
{
    return MAX(-clock->gain, 0);
}

/* `used_up` is the clock whose messages lose time to live by the difference. */
static int64_t notable_difference(const Ssp21Clock *used_up)
{
    int64_t usual = NOTABLE_MS + (used_up->last_at - used_up->first_at) / 1000;
    return MAX(MIN(usual, used_up->time_to_live / 2), JITTER_MS);
}

static void read_clock(const Ssp21Checking *checking, Ssp21Flow *flow, int64_t time_left)
{
    Ssp21Clock *clock = &flow->clock;
    if (!clock->time_to_live) {
        const Ssp21Begin *begin = flow->session->begin;
        int64_t began = begin[SSP21_INITIATOR].time_ms;
        if (begin[SSP21_RESPONDER].frame)
            began = MIN(began, begin[SSP21_RESPONDER].time_ms);
        *clock = (Ssp21Clock){.time_to_live = MAX(time_left, 0),
                              .first_delay = MAX(checking->time_ms - began, 0),
                              .first_at = checking->time_ms,
                              .last_at = checking->time_ms};
        return;
    }
    int64_t change = time_left - clock->time_to_live - clock->gain;
    clock->gain += change;
    clock->last_at = checking->time_ms;
    if (ABS(change) > ABS(clock->leap))
        clock->leap = change;
    clock->falling = change < 0 ? clock->falling + 1 : 0;
    bool is_lagging = behind(clock) >= notable_difference(clock) && change < JITTER_MS;
    bool goes_back = checking->message->valid_until_ms.value + JITTER_MS < flow->last_valid_until;
    clock->lagging = is_lagging ? clock->lagging + 1 : 0;
    clock->has_gone_back = is_lagging && (clock->has_gone_back || goes_back);
}

/* Whether one leap accounts for most of what the clock has gained or lost. */
static bool has_stepped(const Ssp21Clock *clock)
{
    return (clock->leap > 0) == (clock->gain > 0) && 4 * ABS(clock->leap) >= 3 * ABS(clock->gain);
}

static const char *text_of_ms(const Ssp21Checking *checking, int64_t milliseconds)
{
    return duration_text(checking->scratch, MIN(ABS(milliseconds), UINT32_MAX) * NS_PER_MS);
}

/* `lead` is over the peer's clock, and negative for a clock that is behind. */
static void report_clock(Ssp21Checking *checking, Ssp21Flow *flow, int64_t lead)
{
    Arena *arena = checking->scratch;
    Ssp21Clock *clock = &flow->clock;
    if (clock->is_reported)
        return;
    clock->is_reported = true;
    const Ssp21Role role = ssp21_role_of(flow->session, flow->side);
    const char *own = ssp21_role_name(role);
    const char *peer = ssp21_role_name(ssp21_peer(role));
    const char *amount = text_of_ms(checking, lead);
    const char *period = text_of_ms(checking, clock->last_at - clock->first_at);
    const char *limit = text_of_ms(
        checking, flow->session->flows[lead > 0 ? !flow->side : flow->side].clock.time_to_live);
    Reason *reason = NULL;
    if (has_stepped(clock) && lead > 0)
        reason =
            reason_new(arena,
                       "The %s's clock has leapt %s ahead of the %s's, unless its time to live "
                       "was raised; once that is %s, it drops every message as expired",
                       own, amount, peer, limit);
    else if (lead > 0)
        reason =
            reason_new(arena,
                       "The %s's clock has gained %s on the %s's in %s; once that is %s, it drops "
                       "every message as expired",
                       own, amount, peer, period, limit);
    else if (has_stepped(clock))
        reason = reason_new(arena,
                            "The %s's clock has dropped %s behind the %s's, unless its path has "
                            "become that much slower; once that is %s, all its messages expire",
                            own, amount, peer, limit);
    else
        reason = reason_new(arena,
                            "The %s's clock has lost %s on the %s's in %s, unless its messages are "
                            "ever more delayed; once that is %s, they all expire",
                            own, amount, peer, period, limit);
    const char *name = flow->session->names[flow->side];
    checking_report(checking, has_stepped(clock) ? SSP21_CLOCK_STEP : SSP21_CLOCK_DRIFT,
                    reason_about(reason, name ? name : own));
}

/* Judges the receiver's clock. The message is later than any of the receiver's, so if the capture's
 * clock were at fault, it would show that too. */
static void compare_clocks(Ssp21Checking *checking, const Ssp21Clock *sender, Ssp21Flow *receiver)
{
    Ssp21Clock *clock = &receiver->clock;
    int64_t lead = ahead(clock) - MAX(sender->gain, 0);
    int64_t lag = behind(clock) - behind(sender);
    clock->lead = lead >= notable_difference(sender) ? lead : 0;
    bool stays_behind = clock->falling >= FALLING_STEADILY ||
                        (clock->lagging >= LAGGING_BY_HALF && lag >= clock->time_to_live / 2);
    if (clock->lead)
        report_clock(checking, receiver, lead);
    else if (stays_behind && lag >= notable_difference(clock))
        report_clock(checking, receiver, -lag);
}

static Measure drift_of(const Ssp21Session *session)
{
    const Ssp21Clock *initiator = &session->flows[session->initiator].clock;
    const Ssp21Clock *responder = &session->flows[!session->initiator].clock;
    int64_t initiator_base = initiator->last_at - initiator->first_at;
    int64_t responder_base = responder->last_at - responder->first_at;
    const Ssp21Clock *faulted = initiator->is_reported ? initiator : responder;
    int64_t needed = faulted->is_reported ? 1 : DRIFT_BASE_MS;
    if (MIN(initiator_base, responder_base) < needed ||
        (faulted->is_reported && has_stepped(faulted)))
        return (Measure){0};
    double rate = (double)responder->gain / (double)responder_base -
                  (double)initiator->gain / (double)initiator_base;
    return (Measure){true, (int64_t)(CLAMP(rate, -1e6, 1e6) * 1e6)};
}

static void report_expired(Ssp21Checking *checking, int64_t late, int64_t receiver_lead)
{
    Arena *arena = checking->scratch;
    Reason *reason = NULL;
    if (late > 0) {
        reason = reason_new(arena,
                            "The message came %" G_GINT64_FORMAT
                            " ms after its valid_until_ms, so its receiver drops it",
                            late);
        reason_advise(arena, reason, "look for a delay, or raise the sender's TTL");
    } else {
        reason = reason_new(arena,
                            "By the receiver's clock, which is %s ahead, the message is past its "
                            "valid_until_ms, so the receiver drops it",
                            text_of_ms(checking, receiver_lead));
        reason_advise(arena, reason, "begin a new session, and correct that clock");
    }
    checking_report(checking, SSP21_EXPIRED, reason);
}

void judge_time(Ssp21Checking *checking, Ssp21Flow *flow)
{
    Ssp21Session *session = flow->session;
    Ssp21Flow *peer = &session->flows[!flow->side];
    uint64_t valid_until = checking->message->valid_until_ms.value;
    if (valid_until == SSP21_NO_EXPIRY || !checking->time_ms || !start_of(flow))
        return;
    int64_t time_left = (int64_t)valid_until - session_age_ms(checking, flow);
    read_clock(checking, flow, time_left);
    if (flow->clock.has_gone_back && flow->clock.lagging >= LAGGING_AFTER_GOING_BACK)
        report_clock(checking, flow, flow->clock.gain);
    if (flow->clock.time_to_live && peer->clock.time_to_live)
        compare_clocks(checking, &flow->clock, peer);

    int64_t margin = time_left - peer->clock.lead;
    if (margin < 0)
        report_expired(checking, -time_left, peer->clock.lead);
    /* The initiator's messages still have as far to go as its request had. */
    if (flow->side == session->initiator && session->begin[SSP21_INITIATOR].time_ms)
        margin -= start_of(flow) - session->begin[SSP21_INITIATOR].time_ms;
    margin = CLAMP(margin, -(int64_t)UINT32_MAX, (int64_t)UINT32_MAX);
    checking->timing = (Ssp21Timing){{true, margin}, drift_of(session), peer->clock.lead};
}
