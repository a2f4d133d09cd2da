/* Whether a message that verified is new, in order, and within the limits of its session.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

#define LONGEST_SESSION_MS (INT64_C(30) * 24 * 3600 * 1000) /* §6.5.2 */

static void check_gap(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    /* Messages that came before the key did are no gap. */
    unsigned expected = flow->first_seen_in ? flow->seen_nonce + 1U : 0;
    unsigned nonce = (unsigned)checking->message->nonce.value;
    if (flow->session->strict_nonces && nonce > expected)
        checking_report_breach(
            checking, SSP21_NONCE_GAP, expected ? SSP21_RULE(55) : SSP21_RULE(42),
            reason_new(checking->scratch,
                       "The nonce is %u where %u was due: unless only the capture missed a "
                       "message, the receiver drops all until the next handshake",
                       nonce, expected));
}

static void check_limits(Ssp21Checking *checking, Ssp21Flow *flow)
{
    static const Reason too_old =
        REASON("The session is more than 30 days old", .rule = SSP21_RULE(63));
    const Ssp21Session *session = flow->session;
    const Ssp21Message *message = checking->message;
    const Ssp21Flow *peer = &session->flows[!flow->side];
    int64_t elapsed = session_age_ms(checking, flow);
    if (message->nonce.value > session->max_nonce) {
        Reason *reason =
            reason_new(checking->scratch, "The nonce is above the session's max_nonce of %u",
                       session->max_nonce);
        reason_advise(checking->scratch, reason, "the initiator should have begun a new handshake");
        checking_report(checking, SSP21_NONCE_LIMIT, reason);
    } else if (peer->last_nonce == UINT16_MAX) {
        checking_report_breach(
            checking, SSP21_NONCE_LIMIT, SSP21_RULE(62),
            reason_new(checking->scratch,
                       "The session ended with the other end's nonce 65535 in frame %u",
                       peer->last_frame));
    }

    bool in_seconds = checking->link->follows_spec_text;
    if (!flow->outlasted && elapsed > (int64_t)session->max_duration * (in_seconds ? 1000 : 1)) {
        flow->outlasted = true;
        Reason *reason = reason_about(
            reason_new(checking->scratch,
                       "The session has outlasted its max_session_duration of %u, read as %s",
                       session->max_duration,
                       in_seconds ? "seconds" : "milliseconds as in ssp21-cpp"),
            in_seconds ? "seconds" : NULL);
        reason_advise(checking->scratch, reason, "the initiator should have begun a new handshake");
        checking_report(checking, SSP21_DURATION_LIMIT, reason);
    } else if (!flow->outlasted && elapsed > LONGEST_SESSION_MS) {
        flow->outlasted = true;
        checking_report(checking, SSP21_DURATION_LIMIT, &too_old);
    }
}

static uint32_t first_verified_in(const Ssp21Session *session)
{
    uint32_t one = session->flows[0].verified_in;
    uint32_t other = session->flows[1].verified_in;
    return one && other ? MIN(one, other) : MAX(one, other);
}

static bool is_within_skew(int64_t one_ms, int64_t other_ms)
{
    return ABS(one_ms - other_ms) <= LIMIT_SKEW_SECONDS * INT64_C(1000);
}

static Ssp21Repetition repetition_of(const Ssp21Link *link, const Ssp21Flow *flow,
                                     const Ssp21Flow *original)
{
    const Ssp21Session *copy = flow->session;
    const Ssp21Session *first = original->session;
    /* With a QKD key, the two ends repeat a handshake themselves if they use the key again. */
    if (!link->has_ports || !copy->hash.size || copy->mode == SSP21_QKD ||
        g_strcmp0(copy->names[flow->side], first->names[original->side]) != 0 ||
        g_strcmp0(copy->names[!flow->side], first->names[!original->side]) != 0)
        return SSP21_COPY_OR_REPLAY;
    if (copy->site == first->site)
        return SSP21_CERTAIN_REPLAY;
    return is_within_skew(copy->begin[SSP21_INITIATOR].time_ms,
                          first->begin[SSP21_INITIATOR].time_ms)
               ? SSP21_COPY_OR_REPLAY
               : SSP21_LATE_COPY_OR_REPLAY;
}

/* A handshake that is copied to another link, or sent back, gives the same keys again. Of such
 * sessions, the original is the first in which something verifies. */
static void find_original(const Ssp21Checking *checking, Ssp21Flow *flow)
{
    Ssp21Verifier *verifier = checking->verifier;
    const Ssp21Flow *owner = g_hash_table_lookup(verifier->flows, flow->key->value.data);
    if (owner && owner->session->link_number == flow->session->link_number &&
        owner->side == flow->side)
        return;
    if (owner && first_verified_in(owner->session)) {
        flow->original_in = first_verified_in(owner->session);
        flow->original_link = owner->session->link_number;
        flow->repetition = repetition_of(checking->link, flow, owner);
    } else {
        g_hash_table_replace(verifier->flows, unconst(flow->key->value.data), flow);
    }
}

static bool repeats_forgotten(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    static const Reason same_handshake = REASON("The session repeats one from long before, with "
                                                "the same handshake and keys",
                                                .rule = SSP21_RULE(17));
    static const Reason same_key =
        REASON("The message has the key of a session that is too long ago for its nonces to be "
               "remembered, so it may be a replay",
               .advice = "find who sent it");
    if (flow->verified_in || !is_forgotten_key(checking->verifier, flow->key->value))
        return false;
    if (flow->key->parent)
        checking_report(checking, SSP21_REPLAY, &same_handshake);
    else
        checking_report(checking, FINDING_UNCHECKED, &same_key);
    return true;
}

static bool is_reflected(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    if (flow->original_link != checking->link->number)
        return false;
    checking_report_breach(
        checking, SSP21_REPLAY, SSP21_RULE(52),
        reason_new(checking->scratch,
                   "The session is a copy of the one in frame %u, with its directions "
                   "swapped, so its receiver drops the message",
                   flow->original_in));
    return true;
}

static bool repeats_session(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    if (flow->repetition != SSP21_CERTAIN_REPLAY || flow->is_no_copy)
        return false;
    checking_report_breach(checking, SSP21_REPLAY, SSP21_RULE(17),
                           reason_new(checking->scratch,
                                      "The session repeats the one in frame %u between the same "
                                      "hosts, with the same handshake and keys",
                                      flow->original_in));
    return true;
}

static void check_link(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    static const Reason other_messages =
        REASON("The session has the keys of an earlier one but other messages, so those of each "
               "can be replayed in the other",
               .advice = "find why both ends repeat a handshake", .rule = SSP21_RULE(17));
    if (flow->is_no_copy)
        checking_report(checking, SSP21_SHARED_KEYS, &other_messages);
    else if (flow->repetition == SSP21_LATE_COPY_OR_REPLAY)
        checking_report(
            checking, FINDING_UNCHECKED,
            reason_advise(
                checking->scratch,
                reason_new(checking->scratch,
                           "The session repeats the one in frame %u much later, at another capture "
                           "point: a replay, unless that point's clock is wrong",
                           flow->original_in),
                "check each capture point by itself"));
    else if (flow->original_in && checking->is_displaced && checking->cipher != SSP21_CIPHER_HMAC)
        checking_report(
            checking, FINDING_UNCHECKED,
            reason_advise(checking->scratch,
                          reason_new(checking->scratch,
                                     "The session has the keys of the one in frame %u, which is "
                                     "too far back to tell a "
                                     "copy from another message with the same GCM key and IV",
                                     flow->original_in),
                          "find why the handshake was repeated"));
    else if (flow->original_in)
        checking_report(
            checking, SSP21_SHARED_KEYS,
            reason_new(checking->scratch,
                       "The session has the keys of the one in frame %u, on another link: "
                       "a replay, unless the same traffic was captured at two points",
                       flow->original_in));
    else if (flow->verified_in && flow->last_link != checking->link->number &&
             !is_resumed(checking, flow))
        checking_report(checking, SSP21_SHARED_KEYS,
                        reason_new(checking->scratch,
                                   "The key last verified frame %u, on another connection: the "
                                   "sender has reconnected, or the message was redirected",
                                   flow->last_frame));
}

static bool repeats_nonce(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    unsigned nonce = (unsigned)checking->message->nonce.value;
    if (!flow->verified_in || nonce > flow->last_nonce)
        return false;
    /* The point that showed the later message may have missed this one. */
    bool fills_gap = !checking->is_known && checking->point != flow->last_point &&
                     is_within_skew(checking->time_ms, flow->last_time_ms);
    if (flow->last_site == checking->link->site && !fills_gap) {
        checking_report_breach(
            checking, SSP21_REPLAY, nonce ? SSP21_RULE(52) : SSP21_RULE(46),
            reason_new(checking->scratch,
                       "The message is replayed or out of order, so its receiver drops "
                       "it: nonce %u is not above the %u of frame %u",
                       nonce, flow->last_nonce, flow->last_frame));
        return true;
    }
    Reason *reason = reason_new(checking->scratch,
                                "The message is a copy from another capture point, or a replay: "
                                "nonce %u is not above the %u of frame %u, in another VLAN or on "
                                "another interface",
                                nonce, flow->last_nonce, flow->last_frame);
    reason_advise(checking->scratch, reason, "check each capture point by itself");
    checking_report(checking, FINDING_UNCHECKED, reason);
    return true;
}

bool has_later_session(const Ssp21Link *link, unsigned side, const Ssp21Flow *flow)
{
    const Ssp21Flow *active = link->active[side];
    /* Without handshakes, nothing tells which of two sessions is the later. */
    return active && ssp21_has_handshake(active->session) &&
           active->session->number > flow->session->number;
}

/* An initiator keeps its session until the responder confirms the next (§6.4.3.1, step 9). */
bool is_superseded(const Ssp21Link *link, unsigned side, const Ssp21Flow *flow)
{
    if (!has_later_session(link, side, flow))
        return false;
    const Ssp21Flow *next = link->active[side];
    bool awaits_confirmation = next->side == next->session->initiator && !next->last_nonce &&
                               !next->session->flows[!next->side].verified_in;
    const Ssp21Flow *peer = link->active[!side];
    bool is_in_use = peer ? peer->session == flow->session : flow == link->previous[side];
    return !awaits_confirmation || !is_in_use;
}

static bool is_in_old_session(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    bool is_old = flow->is_replaced || is_superseded(checking->link, checking->side, flow);
    if (is_old)
        checking_report(checking, SSP21_OLD_SESSION, NULL);
    return is_old;
}

/* The responder drops what comes under the old keys once it has accepted the authentication. Only
 * its confirmation shows that it has, and that the authentication was not lost. */
static void check_rekeying(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    Ssp21Session *session = flow->session;
    if (has_later_session(checking->link, checking->side, flow)) {
        Ssp21Session *next = checking->link->active[checking->side]->session;
        if (!next->old_message_count++)
            next->old_message_in = checking->frame;
    } else if (session->old_message_count) {
        checking_report(
            checking, SSP21_OLD_SESSION,
            reason_new(checking->scratch,
                       "The responder had taken the new keys, so it dropped what the initiator "
                       "still sent under the old ones: %u message%s, from frame %u",
                       session->old_message_count, session->old_message_count == 1 ? "" : "s",
                       session->old_message_in));
        session->old_message_count = 0;
    }
}

bool judge_freshness(Ssp21Checking *checking, Ssp21Flow *flow)
{
    const Ssp21Message *message = checking->message;
    if (!flow->verified_in)
        find_original(checking, flow);
    if (reuses_nonce(checking, flow) || repeats_forgotten(checking, flow) ||
        is_reflected(checking, flow) || repeats_session(checking, flow) ||
        repeats_nonce(checking, flow) || is_in_old_session(checking, flow) ||
        skips_authentication(checking, flow))
        return false;

    check_rekeying(checking, flow);
    check_link(checking, flow);
    if (message->nonce.value && !message->user_data.bytes.size)
        checking_report(checking, SSP21_EMPTY_DATA, NULL);
    if (flow->session->begin[SSP21_INITIATOR].frame) {
        check_gap(checking, flow);
        judge_time(checking, flow);
        check_limits(checking, flow);
    }
    return true;
}
