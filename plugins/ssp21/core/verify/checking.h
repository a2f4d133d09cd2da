/* What the steps of ssp21_verify() share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/ssp21/core/verify/result.h"

struct Ssp21Verifier {
    Arena *arena;
    KeyStore *store;
    KeyTrials trials;
    KeyTrials diagnosis_trials;
    uint32_t session_count;

    GHashTable *handshakes; /* sessions, by link and handshake hash */
    GHashTable *flows;      /* by the value of their session key */
    GHashTable *resumable;  /* queues of flows, latest first, by the names of sender and receiver */
    GHashTable *private_keys; /* by public half */
    size_t private_keys_indexed;
    GHashTable *ephemerals; /* the private keys that a handshake has named as ephemeral */
};

#define KEY_COST_DERIVATION 1 /* one HKDF, in the units of keyfile/search.h */

#define CIPHER(cipher) (1U << (cipher))
#define GCM_CIPHERS (CIPHER(SSP21_CIPHER_GCM) | CIPHER(SSP21_CIPHER_GCM_NONCE_FIRST))
#define ALL_CIPHERS (CIPHER(SSP21_CIPHERS) - 1)

typedef struct {
    Ssp21Verifier *verifier;
    const Ssp21Message *message;
    Ssp21Link *link;
    unsigned side;
    uint32_t frame;
    int64_t time_ms;
    bool is_sequenced;
    uint32_t both_lost_in;
    Arena *scratch;
    Ssp21Result *result;

    /* Of SessionData. */
    uint8_t *buffer;
    Span clear;         /* from the last checking_opens() that succeeded */
    Ssp21Cipher cipher; /* likewise */
} Ssp21Checking;

/* What came of looking for the keys of a session. */
typedef enum {
    KEYS_LACKING, /* there was nothing to try; the session's `lacking` says why */
    KEYS_RAN_OUT,
    KEYS_WRONG,
    KEYS_FOUND, /* the session's flows have them */
} KeysOutcome;

/* checking.c */
Ssp21Session *checking_new_session(Ssp21Checking *checking);
/* Copies `detail`. Without one, the finding keeps its usual words. */
void checking_report(Ssp21Checking *checking, Ssp21Finding finding, const Reason *detail);
/* For the keys of these kinds that apply to the link, and to a session's QKD key id if given. */
KeyQuery checking_query(const Ssp21Checking *checking, unsigned kinds, const Ssp21Session *session);

/* handshake.c */
void check_request(Ssp21Checking *checking);
void check_reply(Ssp21Checking *checking);
void check_error(Ssp21Checking *checking);
/* Takes an authentication as the sign that the reply to an open request was not captured. */
void presume_reply(Ssp21Checking *checking);
/* Call when a message verifies in a session that is a conjecture. */
void confirm_conjecture(Ssp21Checking *checking, Ssp21Session *session);
void remove_pending(Ssp21Link *link, const Ssp21Session *session);

/* addresses.c: for a request, with the one that its sender made before. */
void note_reversed_addresses(Ssp21Checking *checking, const Ssp21Session *last);

/* resume.c: a serial device server may reconnect while the ends behind it keep their session. */
/* Call before `flow` becomes the sender's active one. */
void remember_resumable(Ssp21Checking *checking, Ssp21Flow *flow);
/* The flow of an earlier connection between the same ends that opens the message, or NULL. */
Ssp21Flow *try_resumable(Ssp21Checking *checking);
bool is_resumed(Ssp21Checking *checking, const Ssp21Flow *flow);

/* trust.c: judges the chain in a handshake message, and returns the key that it certifies. */
Span judge_chain(Ssp21Checking *checking, Span mode_data);

/* derive.c */
/* Whether the message verifies under a session key with any of a set of ciphers. */
bool checking_opens(Ssp21Checking *checking, Span key, unsigned ciphers);
/* Whether it does under the key that this input key material gives to the sender `role`. */
bool checking_opens_derived(Ssp21Checking *checking, const Ssp21Session *session,
                            const Span ikm[SSP21_IKM_PARTS], Ssp21Role role);
void secret_ikm(const Ssp21Session *session, Span secret, Span ikm[SSP21_IKM_PARTS]);
void adopt_keys(Ssp21Checking *checking, Ssp21Session *session, const Span ikm[SSP21_IKM_PARTS],
                const Key *parent);
void bind_key(Ssp21Verifier *verifier, Ssp21Flow *flow, const Key *key);
KeysOutcome find_session_keys(Ssp21Checking *checking, Ssp21Session *session);

/* agree.c: the same for the two modes that use Diffie-Hellman. */
KeysOutcome find_agreed_keys(Ssp21Checking *checking, Ssp21Session *session);

/* session.c */
Span check_session_data(Ssp21Checking *checking);

/* freshness.c: notes what is amiss with a message that verified in `flow`. False if it is no new
 * part of the sender's data. */
bool judge_freshness(Ssp21Checking *checking, Ssp21Flow *flow);

/* diagnose.c: the verdict on a message that no key opened, and that is put down to `flow`.
 * `foreign` is the flow of another sender whose key would have opened it, or NULL. */
Verdict diagnose(Ssp21Checking *checking, Ssp21Flow *flow, KeysOutcome outcome,
                 const Ssp21Flow *foreign);
