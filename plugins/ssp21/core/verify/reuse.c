/* What must serve only once: a nonce under a session key (SSP21 §6.5.3), an ephemeral (§6.2.6) and
 * a QKD key (§6.4.6.2). A copy repeats these too, so it counts only in another message or
 * handshake.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "plugins/ssp21/core/verify/checking.h"

/* A message that verified. Its slot follows from its key and nonce, and a later one may take it. */
struct Ssp21UsedNonce {
    uint64_t key_and_nonce;
    uint32_t tag; /* the start of it */
    uint32_t frame;
};

/* Returns the frame of another message with the same key, cipher and nonce; or 0. */
static uint32_t use_nonce(Ssp21Checking *checking, Ssp21Flow *flow)
{
    Ssp21Verifier *verifier = checking->verifier;
    if (!verifier->used_nonces)
        verifier->used_nonces = g_new0(Ssp21UsedNonce, LIMIT_SSP21_USED_NONCES);
    if (!flow->key_fingerprint)
        flow->key_fingerprint = fingerprint_of(flow->key->value);

    uint64_t nonce = checking->message->nonce.value;
    bool has_one_iv = !nonce && checking->cipher != SSP21_CIPHER_HMAC;
    uint64_t cipher = has_one_iv ? SSP21_CIPHER_GCM : checking->cipher;
    Reader tag = reader_on(checking->message->auth_tag.bytes);
    Ssp21UsedNonce use = {flow->key_fingerprint + (cipher << 16 | nonce),
                          (uint32_t)reader_number(&tag, sizeof use.tag).value, checking->frame};
    Ssp21UsedNonce *slot = &verifier->used_nonces[use.key_and_nonce % LIMIT_SSP21_USED_NONCES];
    checking->is_known = slot->key_and_nonce == use.key_and_nonce;
    checking->is_displaced = !checking->is_known && slot->frame > flow->original_in;
    if (!checking->is_known)
        *slot = use;
    return slot->tag == use.tag ? 0 : slot->frame;
}

static void report_spent_key(Ssp21Checking *checking, Ssp21Role role)
{
    static const Reason accepted = REASON("The responder accepted a QKD key that has served an "
                                          "earlier handshake, which it must refuse",
                                          .rule = SSP21_RULE(39));
    if (role == SSP21_INITIATOR)
        checking_report(checking, SSP21_KEY_REUSE, NULL);
    else
        checking_report(checking, SSP21_NOT_REFUSED, &accepted);
}

/* The session has the keys of an earlier one, and the message shows that it is no copy of it. */
static void report_other_session(Ssp21Checking *checking, Ssp21Flow *flow)
{
    const Ssp21Session *session = flow->session;
    if (!flow->is_no_copy && session->mode == SSP21_QKD)
        report_spent_key(checking, ssp21_role_of(session, flow->side));
    flow->is_no_copy = true;
}

bool reuses_nonce(Ssp21Checking *checking, Ssp21Flow *flow)
{
    uint32_t other_in = use_nonce(checking, flow);
    if (!other_in)
        return false;
    Arena *arena = checking->scratch;
    unsigned nonce = (unsigned)checking->message->nonce.value;
    bool is_own = flow->verified_in && nonce <= flow->last_nonce;
    if (!is_own)
        report_other_session(checking, flow);

    Reason *reason = NULL;
    if (checking->cipher != SSP21_CIPHER_HMAC) {
        reason = reason_new(arena,
                            "Frame %u is another message with the same GCM key and IV (nonce %u), "
                            "which exposes both and allows forgery",
                            other_in, nonce);
        if (is_own)
            reason_advise(arena, reason, "mend the sender's counter, and begin a new session");
        else
            reason_advise(arena, reason,
                          "find why both ends repeat a handshake, and replace the key");
        reason->rule = is_own ? SSP21_RULE(53) : SSP21_RULE(17);
        checking_report(checking, SSP21_IV_REUSE, reason);
    } else if (is_own) {
        reason = reason_new(arena,
                            "The sender used nonce %u for another message in frame %u, so its "
                            "receiver drops this one",
                            nonce, other_in);
        reason->rule = SSP21_RULE(53);
        checking_report(checking, SSP21_REPLAY,
                        reason_advise(arena, reason, "mend the sender's counter"));
    }
    return is_own;
}

/* Notes that an end used `value` in the session's handshake. True if it served another before. */
static bool use_value(Ssp21Checking *checking, const Ssp21Session *session, Ssp21Role role,
                      Span value)
{
    Ssp21Verifier *verifier = checking->verifier;
    if (!verifier->used_values)
        verifier->used_values = fingerprints_new(
            2 * SSP21_ROLES * (size_t)LIMIT_SSP21_USED_HANDSHAKES, verifier->is_bounded);
    uint8_t user = (uint8_t)role;
    Span use = span_join(checking->scratch, digest_span(&session->hash), span(&user, 1));
    bool is_reused = fingerprints_have(verifier->used_values, value) &&
                     !fingerprints_have(verifier->used_values, use);
    /* In this order, the value is the first to be forgotten. */
    fingerprints_add(verifier->used_values, value);
    fingerprints_add(verifier->used_values, use);
    return is_reused;
}

static void use_qkd_key(Ssp21Checking *checking, const Ssp21Session *session, Ssp21Role role)
{
    const Key *key = session->flows[checking->side].key;
    if (!key || !key->parent)
        return;
    /* Each end uses it once. */
    Span value = span_join(checking->scratch, key->parent->value, span_text(ssp21_role_name(role)));
    if (use_value(checking, session, role, value))
        report_spent_key(checking, role);
}

static void use_ephemeral(Ssp21Checking *checking, const Ssp21Session *session, Ssp21Role role)
{
    const Ssp21Begin *begin = &session->begin[role];
    if (begin->ephemeral.size != SSP21_KEY_SIZE ||
        !use_value(checking, session, role, begin->ephemeral))
        return;
    bool is_nonce = session->mode == SSP21_SHARED_SECRET;
    bool is_proven = checking->result->verdict.status == STATUS_VERIFIED;
    Reason *reason =
        reason_new(checking->scratch, "The %s's %s in frame %u has been used before%s",
                   ssp21_role_name(role), is_nonce ? "nonce" : "ephemeral key", begin->frame,
                   is_proven ? ", so a recorded session may be replayed to it"
                             : ", unless its messages are replayed");
    reason->rule = is_nonce ? SSP21_RULE(15) : SSP21_RULE(16);
    checking_report(checking, SSP21_EPHEMERAL_REUSE, reason_about(reason, ssp21_role_name(role)));
}

void check_handshake_reuse(Ssp21Checking *checking)
{
    const Ssp21Result *result = checking->result;
    const Ssp21Session *session = result->session;
    if (!session->hash.size || !session->is_supported || result->is_stale)
        return;
    Ssp21Role role = ssp21_role_of(session, checking->side);
    /* Anyone can send an old request or reply. Its sender's own use shows when a message verifies,
     * or without keys, when the handshake is completed. */
    if (result->verdict.status == STATUS_VERIFIED) {
        if (session->flows[checking->side].has_used_handshake)
            return;
        result->session->flows[checking->side].has_used_handshake = true;
        if (session->mode == SSP21_QKD)
            use_qkd_key(checking, session, role);
        else
            use_ephemeral(checking, session, role);
    } else if (result->verdict.status == STATUS_NO_KEY && completes_whole_handshake(checking)) {
        for (role = 0; role < SSP21_ROLES; role++)
            use_ephemeral(checking, session, role);
    }
}
