/* What the files behind observer.h share: the state of the inquiry into one message.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/ssp21/core/verify/verify.h"

struct Ssp21Observer {
    Arena *arena;
    KeyStore *store;
    KeyTrials trials;
    KeyTrials diagnosis_trials;
    uint32_t session_count;

    GHashTable *handshakes;   /* sessions, by link and handshake hash */
    GHashTable *flows;        /* by the value of their session key */
    GHashTable *private_keys; /* by public half */
    size_t private_keys_indexed;
    GHashTable *ephemerals; /* the private keys that a handshake has named as ephemeral */
};

#define KEY_COST_DERIVATION 1 /* one HKDF, in the units of keyfile/search.h */

#define CIPHER(cipher) (1U << (cipher))
#define GCM_CIPHERS (CIPHER(SSP21_CIPHER_GCM) | CIPHER(SSP21_CIPHER_GCM_NONCE_FIRST))
#define ALL_CIPHERS (CIPHER(SSP21_CIPHERS) - 1)

typedef struct {
    Ssp21Observer *observer;
    const Ssp21Message *message;
    Ssp21Link *link;
    unsigned side;
    uint32_t frame;
    int64_t time_ms;
    bool is_sequenced;
    uint32_t both_lost_in;
    Arena *scratch;
    Ssp21Judgement *judgement;

    /* Of SessionData. */
    uint8_t *buffer;
    Span clear;         /* from the last inquiry_opens() that succeeded */
    Ssp21Cipher cipher; /* likewise */
} Inquiry;

/* What came of looking for the keys of a session. */
typedef enum {
    KEYS_LACKING, /* there was nothing to try; the session's `lacking` says why */
    KEYS_RAN_OUT,
    KEYS_WRONG,
    KEYS_FOUND, /* the session's flows have them */
} KeysOutcome;

/* observer.c */
Ssp21Session *inquiry_new_session(Inquiry *inquiry);
/* With a NULL format, the finding keeps its usual words. */
void inquiry_note(Inquiry *inquiry, Ssp21Finding finding, const char *format, ...)
    G_GNUC_PRINTF(3, 4);
/* For the keys of these kinds that apply to the link, and to a session's QKD key id if given. */
KeyQuery inquiry_query(const Inquiry *inquiry, unsigned kinds, const Ssp21Session *session);

/* handshake.c */
void observe_request(Inquiry *inquiry);
void observe_reply(Inquiry *inquiry);
void observe_error(Inquiry *inquiry);
/* Takes an authentication as the sign that the reply to an open request was not captured. */
void presume_reply(Inquiry *inquiry);
void remove_pending(Ssp21Link *link, const Ssp21Session *session);

/* trust.c: judges the chain in a handshake message, and returns the key that it certifies. */
Span judge_chain(Inquiry *inquiry, Span mode_data);

/* derive.c */
/* Whether the message verifies under a session key with any of a set of ciphers. */
bool inquiry_opens(Inquiry *inquiry, Span key, unsigned ciphers);
/* Whether it does under the key that this input key material gives to the sender `role`. */
bool inquiry_opens_derived(Inquiry *inquiry, const Ssp21Session *session,
                           const Span ikm[SSP21_IKM_PARTS], Ssp21Role role);
void secret_ikm(const Ssp21Session *session, Span secret, Span ikm[SSP21_IKM_PARTS]);
void adopt_keys(Inquiry *inquiry, Ssp21Session *session, const Span ikm[SSP21_IKM_PARTS],
                const Key *parent);
void bind_key(Ssp21Observer *observer, Ssp21Flow *flow, const Key *key);
KeysOutcome find_session_keys(Inquiry *inquiry, Ssp21Session *session);

/* agree.c: the same for the two modes that use Diffie-Hellman. */
KeysOutcome find_agreed_keys(Inquiry *inquiry, Ssp21Session *session);

/* session.c */
Span observe_session_data(Inquiry *inquiry);

/* freshness.c: notes what is amiss with a message that verified in `flow`. False if it is no new
 * part of the sender's data. */
bool judge_freshness(Inquiry *inquiry, Ssp21Flow *flow);

/* diagnose.c: the verdict on a message that no key opened, and that is put down to `flow`.
 * `foreign` is the flow of another sender whose key would have opened it, or NULL. */
Verdict diagnose(Inquiry *inquiry, Ssp21Flow *flow, KeysOutcome outcome, const Ssp21Flow *foreign);
