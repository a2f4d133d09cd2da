/* Why a SessionData message did not verify. Likely mistakes are tried on a budget of their own,
 * and what they turn up changes the reason, never the status.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

#include "crypto/curve.h"

static const Reason *swapped_reason(const Ssp21Checking *checking, const Key *key)
{
    Reason *reason =
        reason_exact(checking->scratch,
                     "The sender has the directions' keys swapped, or the message was reflected "
                     "back: it fits the key of the opposite direction (from %s).",
                     key->name);
    reason->rule = SSP21_RULE(47);
    return reason;
}

/* Those of the crypto mode that the flow does not have; none if it may have either. */
static unsigned other_ciphers(const Ssp21Flow *flow)
{
    if (!(flow->ciphers & CIPHER(SSP21_CIPHER_HMAC)))
        return CIPHER(SSP21_CIPHER_HMAC);
    return flow->ciphers & GCM_CIPHERS ? 0 : GCM_CIPHERS;
}

/* For a message that has just opened with one of those. */
static const Reason *other_mode_reason(const Ssp21Checking *checking, const Key *key)
{
    bool is_hmac = checking->cipher == SSP21_CIPHER_HMAC;
    Reason *reason = reason_exact(
        checking->scratch,
        "The sender uses %s in a session whose crypto mode is %s: the key (from %s) is right",
        is_hmac ? "HMAC" : "GCM", is_hmac ? "GCM" : "HMAC", key->name);
    reason->rule = SSP21_RULE(48);
    return reason_advise(checking->scratch, reason, "have it use the mode that the request names.");
}

static KeyKind secret_kind(const Ssp21Session *session)
{
    return session->mode == SSP21_QKD ? KEY_SSP21_QKD : KEY_SSP21_SHARED_SECRET;
}

static const Reason *try_as_secret(Ssp21Checking *checking, const Ssp21Flow *flow, const Key *key,
                                   const KeyQuery *proper)
{
    const Ssp21Session *session = flow->session;
    Ssp21Role role = ssp21_role_of(session, flow->side);
    Span ikm[SSP21_IKM_PARTS];
    secret_ikm(session, key->value, ikm);
    if (checking_opens_derived(checking, session, ikm, ssp21_peer(role)))
        return swapped_reason(checking, key);
    if (checking_opens_derived_with(checking, session, ikm, role, other_ciphers(flow)))
        return other_mode_reason(checking, key);
    if (!checking_opens_derived(checking, session, ikm, role))
        return NULL;
    if (flow->key)
        return reason_advise(
            checking->scratch,
            reason_exact(checking->scratch,
                         "The two ends hold different secrets: the %s uses %s and the %s uses %s",
                         ssp21_role_name(role), key->name, ssp21_role_name(ssp21_peer(role)),
                         flow->key->name),
            "give both the same.");
    if (key->kind == secret_kind(session) && key_applies(key, proper))
        return NULL;
    return key_misfiled_reason(checking->scratch, key, secret_line(checking, session));
}

static const Reason *try_as_private(Ssp21Checking *checking, const Ssp21Session *session,
                                    const Key *key)
{
    Span half = curve_public(checking->scratch, CURVE_X25519, key->value);
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++)
        if (span_equal(half, session->begin[role].ephemeral) ||
            span_equal(half, session->begin[role].certified_key))
            return key_misfiled_reason(checking->scratch, key, "ssp21 private-key <key>");
    return NULL;
}

/* Tries every key of the right size in every part that this session has for one. */
typedef struct {
    Ssp21Checking *checking;
    const Ssp21Flow *flow;
    KeyQuery proper;
} Refiling;

static const Reason *try_misfiled_key(void *context, KeySearch *search, const Key *key)
{
    const Refiling *refiling = context;
    Ssp21Checking *checking = refiling->checking;
    const Ssp21Flow *flow = refiling->flow;
    const Ssp21Session *session = flow->session;
    uint64_t cost =
        SSP21_CIPHERS * key_trial_cost(checking->message->raw.size) + 2 * KEY_COST_DERIVATION;
    if (key->value.size != SSP21_KEY_SIZE || !key_search_spend(search, cost))
        return NULL;
    bool was_tried = key->kind == KEY_SSP21_SESSION && key_applies(key, &refiling->proper);
    if (!was_tried && checking_opens(checking, key->value, flow->ciphers))
        return key_misfiled_reason(checking->scratch, key, "ssp21 session-key <key>");
    if (!session->hash.size || !session->is_supported)
        return NULL;
    if (ssp21_mode_ephemeral(session->mode) != SSP21_EPHEMERAL_X25519)
        return try_as_secret(checking, flow, key, &refiling->proper);
    if (key->kind != KEY_SSP21_PRIVATE && key_search_spend(search, KEY_COST_CURVE))
        return try_as_private(checking, session, key);
    return NULL;
}

static const Reason *search_mistakes(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    Refiling refiling = {checking, flow, checking_query(checking, ALL_KINDS, flow->session)};
    key_trials_begin_check(&checking->verifier->diagnosis_trials);
    return key_find_misfiled(&checking->verifier->diagnosis_trials, NULL, try_misfiled_key,
                             &refiling);
}

/* The search is made once for each flow, and again when keys have been added. */
static const Reason *find_mistake(Ssp21Checking *checking, Ssp21Flow *flow)
{
    size_t key_count = key_store_count(checking->verifier->store);
    if (flow->diagnosed_with != key_count) {
        const Reason *reason = search_mistakes(checking, flow);
        flow->diagnosis = session_keep_reason(flow->session, reason);
        flow->diagnosed_with = key_count;
    }
    return flow->diagnosis;
}

static const Reason *changed_reason(const Ssp21Checking *checking, const Ssp21Flow *flow)
{
    bool restarted =
        checking->message->nonce.value < flow->last_nonce || !checking->message->nonce.value;
    Reason *reason = reason_about(
        reason_new(
            checking->scratch,
            "The message was changed or forged%s: this key verified this sender in frame %u%s.",
            restarted ? ", or follows a handshake that is not in the capture" : "",
            flow->verified_in, restarted ? ", and its nonce has gone back" : ""),
        restarted ? "restarted" : NULL);
    reason->rule = SSP21_RULE(49);
    return reason;
}

/* `secret` is what the session's mode calls it. */
static const Reason *never_fitted_reason(const Ssp21Checking *checking, const Ssp21Flow *flow,
                                         const char *secret)
{
    Arena *arena = checking->scratch;
    const Ssp21Session *session = flow->session;
    bool is_answered = ssp21_role_of(session, flow->side) == SSP21_RESPONDER ||
                       session->flows[!flow->side].first_seen_in;
    Reason *reason = NULL;
    if (is_answered && checking->link->joins_two_lines) {
        reason = reason_new(arena, "No key has ever fitted this sender, or its two interfaces are "
                                   "not the halves of one tap");
        reason_advise(arena, reason, "if they are, add their %s", secret);
    } else if (is_answered) {
        reason = reason_new(
            arena, "No key has ever fitted this sender, though the two ends accept each other");
        reason_advise(arena, reason, "add their %s", secret);
    } else {
        reason = reason_new(arena, "No key has ever fitted this sender: if the responder does not "
                                   "answer, the two ends hold different secrets");
        reason_advise(arena, reason, "add this sender's %s", secret);
    }
    if (session->mode != SSP21_PUBLIC_KEYS)
        return reason_add_line(arena, reason, secret_line(checking, session));
    reason_add_line(arena, reason, "ssp21 private-key <key>");
    return reason_add_line(arena, reason, "ssp21 public-key <key>");
}

/* For a flow in which nothing has verified yet. */
static const Reason *unproven_reason(const Ssp21Checking *checking, const Ssp21Flow *flow)
{
    static const Reason keys_known = REASON("The message or the handshake was changed on the way: "
                                            "its keys are all known but do not fit",
                                            .rule = SSP21_RULE(49), .has_full_stop = true);
    const Ssp21Session *session = flow->session;
    const Ssp21Flow *peer = &session->flows[!flow->side];
    const Ssp21Flow *earlier = checking->link->active[checking->side];
    const char *secret = session->mode == SSP21_PUBLIC_KEYS ? "pair of static keys"
                                                            : key_kind_name(secret_kind(session));
    bool may_be_older = checking->message->nonce.value && !earlier;
    if (peer->verified_in) {
        Reason *reason = reason_about(
            reason_new(checking->scratch,
                       "The message was changed, %sor the two ends hold different secrets: this "
                       "session's keys verified the other end in frame %u.",
                       may_be_older ? "was sent under the keys before this handshake, " : "",
                       peer->verified_in),
            may_be_older ? "may be older" : NULL);
        reason->rule = may_be_older ? NULL : SSP21_RULE(49);
        return reason;
    }
    if (flow->key)
        return &keys_known;
    if (earlier)
        return reason_about(
            reason_new(checking->scratch,
                       "The ends have new keys, or the message or the handshake was changed: %s "
                       "verified this sender in frame %u, but no %s fits the new handshake.",
                       earlier->key->name, earlier->verified_in, secret),
            arena_printf(checking->scratch, "%s %s", earlier->key->name, secret));
    return never_fitted_reason(checking, flow, secret);
}

static const Reason *reason_for(Ssp21Checking *checking, Ssp21Flow *flow, KeysOutcome outcome,
                                const Ssp21Flow *foreign)
{
    const Ssp21Flow *peer = &flow->session->flows[!flow->side];
    size_t tag_size = checking->message->auth_tag.bytes.size;
    if (tag_size != SSP21_TAG_SIZE)
        return reason_breaks(
            checking->scratch,
            reason_new(checking->scratch,
                       "The message was changed or its sender is faulty: the auth tag has %zu "
                       "bytes, and only one of 16 can verify.",
                       tag_size),
            SSP21_RULE(50));
    if (peer->key && checking_opens(checking, peer->key->value, peer->ciphers))
        return swapped_reason(checking, peer->key);
    if (flow->key && checking_opens(checking, flow->key->value, other_ciphers(flow)))
        return other_mode_reason(checking, flow->key);
    if (foreign)
        return reason_about(reason_new(checking->scratch,
                                       "The message was copied from another sender or connection: "
                                       "it fits %s, which belongs to session %u.",
                                       foreign->key->name, foreign->session->number),
                            foreign->key->name);
    if (flow->verified_in)
        return changed_reason(checking, flow);
    if (outcome == KEYS_RAN_OUT)
        return key_budget_reason(checking->scratch,
                                 flow->session->mode == SSP21_QKD ? "id=" : "address=");
    const Reason *mistake = find_mistake(checking, flow);
    if (mistake)
        return mistake;
    return outcome == KEYS_LACKING ? flow->session->lacking : unproven_reason(checking, flow);
}

Verdict diagnose(Ssp21Checking *checking, Ssp21Flow *flow, KeysOutcome outcome,
                 const Ssp21Flow *foreign)
{
    const Ssp21Session *session = flow->session;
    const Reason *reason =
        session_keep_reason(flow->session, reason_for(checking, flow, outcome, foreign));
    Status status = STATUS_NO_KEY;
    if (outcome == KEYS_FOUND || outcome == KEYS_WRONG)
        status = STATUS_FAILED;
    else if (session->begin[SSP21_INITIATOR].frame && !session->is_supported)
        status = STATUS_UNSUPPORTED;
    return (Verdict){status, flow->key, reason};
}
