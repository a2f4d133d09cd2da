/* Whether a message that verified is new, in order, and within the limits of its session.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

static void check_gap(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    /* Messages that came before the key did are no gap. */
    unsigned expected = flow->first_seen_in ? flow->seen_nonce + 1U : 0;
    unsigned nonce = (unsigned)checking->message->nonce.value;
    if (flow->session->strict_nonces && nonce > expected)
        checking_report(
            checking, SSP21_NONCE_GAP,
            reason_new(checking->scratch,
                       "The nonce is %u where %u was due: unless only the capture missed a "
                       "message, the receiver drops all until the next handshake",
                       nonce, expected));
}

static void check_limits(Ssp21Checking *checking, Ssp21Flow *flow)
{
    const Ssp21Session *session = flow->session;
    const Ssp21Message *message = checking->message;
    int64_t elapsed = checking->time_ms - session->start_ms;
    int64_t late = elapsed - (int64_t)message->valid_until_ms.value;
    if (message->valid_until_ms.value != SSP21_NO_EXPIRY && late > 0) {
        Reason *reason = reason_new(checking->scratch,
                                    "The message came %" G_GINT64_FORMAT
                                    " ms after its valid_until_ms, so its receiver drops it",
                                    late);
        reason_advise(checking->scratch, reason, "look for a delay, or raise the sender's TTL");
        checking_report(checking, SSP21_EXPIRED, reason);
    }
    if (message->nonce.value > session->max_nonce) {
        Reason *reason =
            reason_new(checking->scratch, "The nonce is above the session's max_nonce of %u",
                       session->max_nonce);
        reason_advise(checking->scratch, reason, "the initiator should have begun a new handshake");
        checking_report(checking, SSP21_NONCE_LIMIT, reason);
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
    }
}

static uint32_t first_verified_in(const Ssp21Session *session)
{
    uint32_t one = session->flows[0].verified_in;
    uint32_t other = session->flows[1].verified_in;
    return one && other ? MIN(one, other) : MAX(one, other);
}

/* A handshake that is copied to another link, or sent back, gives the same keys again. Of such
 * sessions, the original is the first in which something verifies. */
static const Ssp21Flow *find_original(Ssp21Verifier *verifier, Ssp21Flow *flow)
{
    const Ssp21Flow *owner = g_hash_table_lookup(verifier->flows, flow->key->value.data);
    bool is_elsewhere = owner->session->link != flow->session->link || owner->side != flow->side;
    if (is_elsewhere && first_verified_in(owner->session))
        return owner;
    if (is_elsewhere)
        g_hash_table_insert(verifier->flows, unconst(flow->key->value.data), flow);
    return NULL;
}

static bool is_reflected(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    if (!flow->original || flow->original->session->link != checking->link)
        return false;
    checking_report(checking, SSP21_REPLAY,
                    reason_new(checking->scratch,
                               "The session is a copy of the one in frame %u, with its directions "
                               "swapped, so its receiver drops the message",
                               first_verified_in(flow->original->session)));
    return true;
}

static void check_link(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    if (flow->original)
        checking_report(checking, SSP21_SHARED_KEYS,
                        reason_new(checking->scratch,
                                   "The session is a copy of the one in frame %u, on another link: "
                                   "a replay, unless the same traffic was captured at two points",
                                   first_verified_in(flow->original->session)));
    else if (flow->verified_in && flow->last_link != checking->link && !is_resumed(checking, flow))
        checking_report(checking, SSP21_SHARED_KEYS,
                        reason_new(checking->scratch,
                                   "The key last verified frame %u, on another connection: the "
                                   "sender has reconnected, or the message was redirected",
                                   flow->last_frame));
}

static bool is_stale(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    const Ssp21Flow *active = checking->link->active[checking->side];
    unsigned nonce = (unsigned)checking->message->nonce.value;
    if (flow->verified_in && nonce <= flow->last_nonce) {
        checking_report(checking, SSP21_REPLAY,
                        reason_new(checking->scratch,
                                   "The message is replayed or out of order, so its receiver drops "
                                   "it: nonce %u is not above the %u of frame %u",
                                   nonce, flow->last_nonce, flow->last_frame));
        return true;
    }
    /* Without handshakes, nothing tells which of two sessions is the later. */
    bool is_replaced = active && ssp21_has_handshake(active->session) &&
                       active->session->number > flow->session->number;
    if (is_replaced)
        checking_report(checking, SSP21_OLD_SESSION, NULL);
    return is_replaced;
}

bool judge_freshness(Ssp21Checking *checking, Ssp21Flow *flow)
{
    const Ssp21Message *message = checking->message;
    if (!flow->verified_in)
        flow->original = find_original(checking->verifier, flow);
    if (is_reflected(checking, flow) || is_stale(checking, flow))
        return false;

    check_link(checking, flow);
    if (message->nonce.value && !message->user_data.bytes.size)
        checking_report(checking, SSP21_EMPTY_DATA, NULL);
    if (flow->session->begin[SSP21_INITIATOR].frame) {
        check_gap(checking, flow);
        check_limits(checking, flow);
    }
    return true;
}
