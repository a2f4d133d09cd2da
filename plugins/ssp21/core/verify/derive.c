/* From a handshake and the key file to session keys.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

bool checking_opens(Ssp21Checking *checking, Span key, unsigned ciphers)
{
    if (!checking->message->nonce.value && ciphers & CIPHER(SSP21_CIPHER_GCM))
        ciphers &= ~CIPHER(SSP21_CIPHER_GCM_NONCE_FIRST); /* the two IVs are the same */
    for (Ssp21Cipher cipher = 0; cipher < SSP21_CIPHERS; cipher++) {
        if (!(ciphers & CIPHER(cipher)))
            continue;
        checking->clear = ssp21_open(cipher, key, checking->message, checking->buffer);
        checking->cipher = cipher;
        if (checking->clear.data)
            return true;
    }
    return false;
}

bool checking_opens_derived_with(Ssp21Checking *checking, const Ssp21Session *session,
                                 const Span ikm[SSP21_IKM_PARTS], Ssp21Role role, unsigned ciphers)
{
    Ssp21SessionKeys keys;
    ssp21_derive_keys(&session->hash, ikm, &keys, NULL);
    bool opens = checking_opens(checking, SPAN_OF(keys.of_sender[role]), ciphers);
    wipe(&keys, sizeof keys);
    return opens;
}

bool checking_opens_derived(Ssp21Checking *checking, const Ssp21Session *session,
                            const Span ikm[SSP21_IKM_PARTS], Ssp21Role role)
{
    return checking_opens_derived_with(checking, session, ikm, role,
                                       session->flows[checking->side].ciphers);
}

const char *secret_line(const Ssp21Checking *checking, const Ssp21Session *session)
{
    if (session->mode != SSP21_QKD)
        return "ssp21 shared-secret <key>";
    return session->key_id
               ? arena_printf(checking->scratch, "ssp21 qkd-key <key> %s", session->key_id)
               : "ssp21 qkd-key <key>";
}

void secret_ikm(const Ssp21Session *session, Span secret, Span ikm[SSP21_IKM_PARTS])
{
    ikm[0] = secret;
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++)
        ikm[1 + role] = session->mode == SSP21_QKD ? SPAN_NONE : session->begin[role].ephemeral;
}

void bind_key(Ssp21Verifier *verifier, Ssp21Flow *flow, const Key *key)
{
    flow->key = key;
    if (!g_hash_table_contains(verifier->flows, key->value.data))
        g_hash_table_insert(verifier->flows, unconst(key->value.data), flow);
}

/* It is not in the store, so that it is forgotten with its session. */
static const Key *derived_key(Ssp21Session *session, Span value, const Key *parent)
{
    Key *key = ARENA_NEW(session->arena, Key);
    *key = (Key){.kind = KEY_SSP21_SESSION,
                 .value = arena_copy(session->arena, value),
                 .owner = parent->owner,
                 .place = parent->place,
                 .name = parent->name,
                 .parent = parent};
    return key;
}

void adopt_keys(Ssp21Checking *checking, Ssp21Session *session, const Span ikm[SSP21_IKM_PARTS],
                const Key *parent)
{
    Ssp21SessionKeys keys;
    ssp21_derive_keys(&session->hash, ikm, &keys, NULL);
    for (unsigned side = 0; side < SSP21_SIDES; side++) {
        Span value = SPAN_OF(keys.of_sender[ssp21_role_of(session, side)]);
        if (!session->flows[side].key)
            bind_key(checking->verifier, &session->flows[side],
                     derived_key(session, value, parent));
    }
    wipe(&keys, sizeof keys);
}

static const Reason *missing_secret_reason(const Ssp21Checking *checking,
                                           const Ssp21Session *session)
{
    static const Reason no_secret =
        REASON("The key file has no secret for this link", .advice = "add it",
               .lines = {"ssp21 shared-secret <key>"});
    if (session->mode != SSP21_QKD)
        return &no_secret;
    Arena *arena = checking->scratch;
    Reason *reason = reason_new(arena, "The key file has no QKD key for this handshake");
    reason_advise(arena, reason, "add it");
    return reason_add_line(arena, reason, secret_line(checking, session));
}

static KeysOutcome find_secret(Ssp21Checking *checking, Ssp21Session *session)
{
    bool is_qkd = session->mode == SSP21_QKD;
    KeyQuery query =
        checking_query(checking, KIND(is_qkd ? KEY_SSP21_QKD : KEY_SSP21_SHARED_SECRET), session);
    KeySearch search = key_search(&checking->verifier->trials, &query, &checking->link->secret);
    uint64_t cost = key_trial_cost(checking->message->raw.size) + KEY_COST_DERIVATION;
    bool tried_known = false;
    for (const Key *key; (key = key_search_next(&search));) {
        Span ikm[SSP21_IKM_PARTS];
        secret_ikm(session, key->value, ikm);
        if (!key_search_spend(&search, cost))
            continue;
        if (checking_opens_derived(checking, session, ikm,
                                   ssp21_role_of(session, checking->side))) {
            adopt_keys(checking, session, ikm, key_search_found(&search, key));
            return KEYS_FOUND;
        }
        tried_known |= !is_qkd && key == checking->link->secret.last; /* a QKD key serves once */
    }
    if (search.ran_out && !tried_known)
        return KEYS_RAN_OUT;
    if (search.tried)
        return KEYS_WRONG;
    session->lacking = session_keep_reason(session, missing_secret_reason(checking, session));
    return KEYS_LACKING;
}

#define WITHOUT_HANDSHAKE(cause)                                                                   \
    REASON(cause, .advice = "capture the next one, or add this direction's key",                   \
           .lines = {"ssp21 session-key <key>"})

/* Why no key file could give this session's keys, or NULL. */
static const Reason *handshake_lack(const Ssp21Session *session)
{
    static const Reason no_handshake = WITHOUT_HANDSHAKE("The handshake is not in the capture");
    static const Reason no_request =
        WITHOUT_HANDSHAKE("The handshake's request is not in the capture");
    static const Reason no_reply = WITHOUT_HANDSHAKE("The handshake's reply is not in the capture");
    static const Reason unsupported =
        REASON("The handshake asks for a mode or algorithm that SSP21 0.1 does not define",
               .advice = "see its request", .has_full_stop = true);
    static const Reason unusable =
        REASON("The handshake has no usable nonce or public key of one end",
               .advice = "see its findings", .has_full_stop = true);
    if (!ssp21_has_handshake(session))
        return &no_handshake;
    if (!session->begin[SSP21_INITIATOR].frame)
        return &no_request;
    if (!session->begin[SSP21_RESPONDER].frame)
        return &no_reply;
    if (!session->is_supported)
        return &unsupported;
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++) {
        const Ssp21Begin *begin = &session->begin[role];
        if ((session->mode != SSP21_QKD && begin->ephemeral.size != SSP21_KEY_SIZE) ||
            (session->mode == SSP21_CERTIFICATES && !begin->certified_key.data))
            return &unusable;
    }
    return NULL;
}

KeysOutcome find_session_keys(Ssp21Checking *checking, Ssp21Session *session)
{
    size_t key_count = key_store_count(checking->verifier->store);
    bool is_searched = session->searched_with == key_count;
    if (is_searched && session->lacking)
        return KEYS_LACKING;

    KeysOutcome outcome = KEYS_LACKING;
    session->lacking = handshake_lack(session);
    if (!session->lacking)
        outcome = ssp21_mode_ephemeral(session->mode) == SSP21_EPHEMERAL_X25519
                      ? find_agreed_keys(checking, session)
                      : find_secret(checking, session);
    if (outcome == KEYS_RAN_OUT)
        return is_searched ? KEYS_WRONG : KEYS_RAN_OUT;
    session->searched_with = key_count;
    return outcome;
}
