/* What the steps of ssp21_verify() share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "plugins/ssp21/core/verify/fingerprints.h"
#include "plugins/ssp21/core/verify/result.h"

typedef struct Ssp21UsedNonce Ssp21UsedNonce;

struct Ssp21Verifier {
    Arena *arena;
    KeyStore *store;
    KeyTrials trials;
    KeyTrials diagnosis_trials;
    uint32_t session_count;
    uint32_t link_count;

    GQueue links;             /* that are open */
    GQueue sessions;          /* the longest unused first */
    size_t sessions_kept;     /* when some were last forgotten */
    uint32_t forgotten_until; /* the last frame in which any of those was used */
    Fingerprints *forgotten_keys;
    bool is_bounded; /* in how many ephemerals and keys it remembers */
    bool keeps_results;
    GSList *kept_arenas; /* of forgotten sessions */

    GHashTable *handshakes;   /* sessions, by link and handshake hash */
    GHashTable *flows;        /* by the value of their session key */
    GHashTable *routes;       /* of resume.c, by the names of the two ends */
    GHashTable *private_keys; /* by public half */
    size_t private_keys_indexed;
    GHashTable *ephemerals; /* the private keys that a handshake has named as ephemeral */

    /* Of reuse.c; NULL until they are needed. */
    Ssp21UsedNonce *used_nonces;
    Fingerprints *used_values;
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
    uint64_t point;
    uint32_t lost_in;
    uint32_t both_lost_in;
    Arena *scratch;
    Ssp21Result *result;
    size_t certificate_count; /* of the result */
    Ssp21Timing timing;

    /* Of SessionData. */
    uint8_t *buffer;
    Span clear;         /* from the last checking_opens() that succeeded */
    Ssp21Cipher cipher; /* likewise */
    bool is_known;      /* a message with its key and nonce is remembered; see reuses_nonce() */
    bool is_displaced;  /* or else that of the session which it repeats may have had to make room */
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
/* For one that may take the place of the session with that number. */
Ssp21Session *checking_numbered_session(Ssp21Checking *checking, uint32_t number);
/* A copy that lasts as long as the session; NULL for NULL. */
const Reason *session_keep_reason(Ssp21Session *session, const Reason *reason);
/* Copies `detail`. Without one, the finding keeps its usual words. */
void checking_report(Ssp21Checking *checking, Ssp21Finding finding, const Reason *detail);
void checking_report_breach(Ssp21Checking *checking, Ssp21Finding finding, const Rule *rule,
                            Reason *detail);
/* For the keys of these kinds that apply to the link, and to a session's QKD key id if given. */
KeyQuery checking_query(const Ssp21Checking *checking, unsigned kinds, const Ssp21Session *session);

/* forget.c */
void note_session_use(Ssp21Checking *checking, Ssp21Session *session);
/* Call between messages. */
void forget_old_sessions(Ssp21Verifier *verifier);
/* Whether messages verified under this key in a session that is forgotten. */
bool is_forgotten_key(const Ssp21Verifier *verifier, Span key);
void free_sessions(Ssp21Verifier *verifier);

/* handshake.c */
void check_request(Ssp21Checking *checking);
void check_reply(Ssp21Checking *checking);
void check_error(Ssp21Checking *checking);
/* Takes an authentication as the sign that the reply to an open request was not captured. */
void presume_reply(Ssp21Checking *checking);
/* Call when a message verifies in a session that is a conjecture. */
void confirm_conjecture(Ssp21Checking *checking, Ssp21Session *session);
void remove_pending(Ssp21Link *link, const Ssp21Session *session);

/* answers.c: call one for each message, once it has its session and its verdict. */
void follow_request(Ssp21Checking *checking, Ssp21Fault fault);
void follow_reply(Ssp21Checking *checking, Ssp21Fault fault);
void follow_error(Ssp21Checking *checking);
void follow_session_data(Ssp21Checking *checking);
void follow_malformed(Ssp21Checking *checking);
/* Reports an error that comes from the wrong end. Such a one is not followed. */
bool is_error_of_initiator(Ssp21Checking *checking);
/* Reports a message that verified in `flow` if its sender has certainly sent no nonce 0. */
bool skips_authentication(Ssp21Checking *checking, const Ssp21Flow *flow);
/* Whether the message is the fourth of a handshake in which the capture can have missed none. */
bool completes_whole_handshake(const Ssp21Checking *checking);

/* reuse.c */
/* For a message that verified in `flow`: reports another with its key and nonce. True if that one
 * was of the same flow. */
bool reuses_nonce(Ssp21Checking *checking, Ssp21Flow *flow);
/* For SessionData that has its verdict, before follow_session_data(). */
void check_handshake_reuse(Ssp21Checking *checking);

/* addresses.c: for a request, with the one that its sender made before. */
void note_reversed_addresses(Ssp21Checking *checking, const Ssp21Session *last);

/* resume.c */
GHashTable *new_routes(void);
/* Call when `flow` becomes the sender's active one. */
void remember_resumable(Ssp21Checking *checking, Ssp21Flow *flow);
/* Call for each request. */
void remember_handshake(Ssp21Checking *checking, Ssp21Session *session);
/* The latest request from the message's receiver to its sender on another connection, or NULL. */
Ssp21Session *request_elsewhere(Ssp21Checking *checking);
/* The flow of another connection between the same ends that opens the message, or NULL. */
Ssp21Flow *try_resumable(Ssp21Checking *checking);
bool is_resumed(const Ssp21Checking *checking, const Ssp21Flow *flow);
void drop_forgotten_from_routes(Ssp21Verifier *verifier);

/* trust.c: judges the chain in a handshake message, and sets what `begin` has from it. The result's
 * certificates are in the scratch arena. */
Ssp21Fault judge_chain(Ssp21Checking *checking, Span mode_data, Ssp21Begin *begin);
/* For a session that has just had its reply. */
void compare_authorities(Ssp21Checking *checking, const Ssp21Session *session);

/* derive.c */
/* Whether the message verifies under a session key with any of a set of ciphers. */
bool checking_opens(Ssp21Checking *checking, Span key, unsigned ciphers);
/* Whether it does under the key that this input key material gives to the sender `role`. */
bool checking_opens_derived(Ssp21Checking *checking, const Ssp21Session *session,
                            const Span ikm[SSP21_IKM_PARTS], Ssp21Role role);
/* The same with a set of ciphers other than the session's. */
bool checking_opens_derived_with(Ssp21Checking *checking, const Ssp21Session *session,
                                 const Span ikm[SSP21_IKM_PARTS], Ssp21Role role, unsigned ciphers);
/* The key file line for the secret of a session whose mode has one. */
const char *secret_line(const Ssp21Checking *checking, const Ssp21Session *session);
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
/* Whether the sender `side` has begun a later session than that of `flow`. */
bool has_later_session(const Ssp21Link *link, unsigned side, const Ssp21Flow *flow);
/* Whether it has, and may no longer use `flow`. */
bool is_superseded(const Ssp21Link *link, unsigned side, const Ssp21Flow *flow);

/* clock.c: for a fresh message of a session whose request was captured. The age is 0 if the
 * handshake has no time. */
int64_t session_age_ms(const Ssp21Checking *checking, const Ssp21Flow *flow);
void judge_time(Ssp21Checking *checking, Ssp21Flow *flow);

/* diagnose.c: the verdict on a message that no key opened, and that is put down to `flow`.
 * `foreign` is the flow of another sender whose key would have opened it, or NULL. */
Verdict diagnose(Ssp21Checking *checking, Ssp21Flow *flow, KeysOutcome outcome,
                 const Ssp21Flow *foreign);
