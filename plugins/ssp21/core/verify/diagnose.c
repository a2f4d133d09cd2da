/* Why a SessionData message did not verify. Likely mistakes are tried on a budget of their own,
 * and what they turn up changes the reason, never the status.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

#include "crypto/curve.h"

static const char *swapped_reason(const Inquiry *inquiry, const Key *key)
{
    return arena_printf(inquiry->scratch,
                        "The message fits the key of the opposite direction (from %s), so its "
                        "sender has the directions' keys swapped, or it was reflected back.",
                        key->name);
}

static KeyKind secret_kind(const Ssp21Session *session)
{
    return session->mode == SSP21_QKD ? KEY_SSP21_QKD : KEY_SSP21_SHARED_SECRET;
}

static const char *try_as_secret(Inquiry *inquiry, const Ssp21Flow *flow, const Key *key,
                                 const KeyQuery *proper)
{
    const Ssp21Session *session = flow->session;
    Ssp21Role role = ssp21_role_of(session, flow->side);
    Span ikm[SSP21_IKM_PARTS];
    secret_ikm(session, key->value, ikm);
    if (inquiry_opens_derived(inquiry, session, ikm, ssp21_peer(role)))
        return swapped_reason(inquiry, key);
    if (!inquiry_opens_derived(inquiry, session, ikm, role))
        return NULL;
    if (flow->key)
        return arena_printf(inquiry->scratch,
                            "The two ends hold different secrets: the %s uses %s and the %s uses "
                            "%s; give both the same.",
                            ssp21_role_name(role), key->name, ssp21_role_name(ssp21_peer(role)),
                            flow->key->name);
    if (key->kind == secret_kind(session) && key_applies(key, proper))
        return NULL;
    const char *line =
        session->mode == SSP21_QKD
            ? arena_printf(inquiry->scratch, "ssp21 qkd-key id=%" G_GUINT64_FORMAT, session->key_id)
            : "ssp21 shared-secret";
    return key_misfiled_reason(inquiry->scratch, key, line);
}

static const char *try_as_private(Inquiry *inquiry, const Ssp21Session *session, const Key *key)
{
    Span half = curve_public(inquiry->scratch, CURVE_X25519, key->value);
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++)
        if (span_equal(half, session->begin[role].ephemeral) ||
            span_equal(half, session->begin[role].certified_key))
            return key_misfiled_reason(inquiry->scratch, key, "ssp21 private-key");
    return NULL;
}

/* Tries every key of the right size in every part that this session has for one. */
static const char *search_mistakes(Inquiry *inquiry, const Ssp21Flow *flow)
{
    const Ssp21Session *session = flow->session;
    bool is_whole = session->hash.size && session->is_supported;
    bool uses_dh = ssp21_mode_ephemeral(session->mode) == SSP21_EPHEMERAL_X25519;
    uint64_t cost =
        SSP21_CIPHERS * key_trial_cost(inquiry->message->raw.size) + 2 * KEY_COST_DERIVATION;
    KeyQuery proper = inquiry_query(inquiry, ALL_KINDS, session);

    key_trials_begin_check(&inquiry->observer->diagnosis_trials);
    KeySearch search = key_search_all(&inquiry->observer->diagnosis_trials, NULL);
    const char *reason = NULL;
    for (const Key *key; !reason && (key = key_search_next(&search));) {
        if (key->value.size != SSP21_KEY_SIZE || !key_search_spend(&search, cost))
            continue;
        if ((key->kind != KEY_SSP21_SESSION || !key_applies(key, &proper)) &&
            inquiry_opens(inquiry, key->value, flow->ciphers))
            reason = key_misfiled_reason(inquiry->scratch, key, "ssp21 session-key");
        else if (is_whole && !uses_dh)
            reason = try_as_secret(inquiry, flow, key, &proper);
        else if (is_whole && key->kind != KEY_SSP21_PRIVATE &&
                 key_search_spend(&search, KEY_COST_CURVE))
            reason = try_as_private(inquiry, session, key);
    }
    return reason;
}

/* The search is made once for each flow, and again when keys have been added. */
static const char *find_mistake(Inquiry *inquiry, Ssp21Flow *flow)
{
    size_t key_count = key_store_count(inquiry->observer->store);
    if (flow->diagnosed_with != key_count) {
        const char *reason = search_mistakes(inquiry, flow);
        flow->diagnosis = reason ? arena_string(inquiry->observer->arena, span_text(reason)) : NULL;
        flow->diagnosed_with = key_count;
    }
    return flow->diagnosis;
}

static const char *changed_reason(const Inquiry *inquiry, const Ssp21Flow *flow)
{
    bool restarted =
        inquiry->message->nonce.value < flow->last_nonce || !inquiry->message->nonce.value;
    return arena_printf(
        inquiry->scratch,
        "This key verified this sender in frame %u, so the message was changed or forged%s.",
        flow->verified_in,
        restarted
            ? ", or, as its nonce has gone back, follows a handshake that is not in the capture"
            : "");
}

/* For a flow in which nothing has verified yet. */
static const char *unproven_reason(const Inquiry *inquiry, const Ssp21Flow *flow)
{
    const Ssp21Session *session = flow->session;
    const Ssp21Flow *peer = &session->flows[!flow->side];
    const Ssp21Flow *earlier = inquiry->link->active[inquiry->side];
    const char *secret = session->mode == SSP21_PUBLIC_KEYS ? "pair of static keys"
                                                            : key_kind_name(secret_kind(session));
    bool may_be_older = inquiry->message->nonce.value && !earlier;
    if (peer->verified_in)
        return arena_printf(inquiry->scratch,
                            "This session's keys verified the other end in frame %u, so the "
                            "message was changed, %sor the two ends hold different secrets.",
                            peer->verified_in,
                            may_be_older ? "was sent under the keys before this handshake, " : "");
    if (flow->key)
        return "The keys of this handshake are all known but do not fit, so the message or the "
               "handshake was changed on the way.";
    if (earlier)
        return arena_printf(
            inquiry->scratch,
            "%s verified this sender in frame %u but no %s fits the new handshake, so the message "
            "or the handshake was changed, or the ends have new keys.",
            earlier->key->name, earlier->verified_in, secret);
    if (ssp21_role_of(session, flow->side) == SSP21_RESPONDER || peer->first_seen_in)
        return arena_printf(inquiry->scratch,
                            "No key has ever fitted this sender, though the two ends accept each "
                            "other; the key file lacks their %s.",
                            secret);
    return arena_printf(inquiry->scratch,
                        "No key has ever fitted this sender: the key file lacks its %s, and if the "
                        "responder does not answer, the two ends hold different secrets.",
                        secret);
}

static const char *reason_for(Inquiry *inquiry, Ssp21Flow *flow, KeysOutcome outcome,
                              const Ssp21Flow *foreign)
{
    const Ssp21Flow *peer = &flow->session->flows[!flow->side];
    size_t tag_size = inquiry->message->auth_tag.bytes.size;
    if (tag_size != SSP21_TAG_SIZE)
        return arena_printf(inquiry->scratch,
                            "The auth tag has %zu bytes, and only one of 16 can verify; the "
                            "message was changed or its sender is faulty.",
                            tag_size);
    if (peer->key && inquiry_opens(inquiry, peer->key->value, peer->ciphers))
        return swapped_reason(inquiry, peer->key);
    if (foreign)
        return arena_printf(inquiry->scratch,
                            "The message fits %s, which belongs to another sender or connection "
                            "(session %u), so it was copied from there.",
                            foreign->key->name, foreign->session->number);
    if (flow->verified_in)
        return changed_reason(inquiry, flow);
    if (outcome == KEYS_RAN_OUT)
        return key_budget_reason(inquiry->scratch,
                                 flow->session->mode == SSP21_QKD ? "id=" : "address=");
    const char *mistake = find_mistake(inquiry, flow);
    if (mistake)
        return mistake;
    return outcome == KEYS_LACKING ? flow->session->lacking : unproven_reason(inquiry, flow);
}

Verdict diagnose(Inquiry *inquiry, Ssp21Flow *flow, KeysOutcome outcome, const Ssp21Flow *foreign)
{
    const Ssp21Session *session = flow->session;
    const char *reason = reason_for(inquiry, flow, outcome, foreign);
    if (g_strcmp0(reason, flow->reason) != 0)
        flow->reason = arena_string(inquiry->observer->arena, span_text(reason));

    Status status = STATUS_NO_KEY;
    if (outcome == KEYS_FOUND || outcome == KEYS_WRONG)
        status = STATUS_FAILED;
    else if (session->begin[SSP21_INITIATOR].frame && !session->is_supported)
        status = STATUS_UNSUPPORTED;
    return (Verdict){status, flow->key, flow->reason};
}
