/* What the verifier knows of links and sessions, and what it decides about a message.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/search.h"
#include "plugins/ssp21/core/findings.h"
#include "plugins/ssp21/core/verify/protect.h"

typedef struct Ssp21Verifier Ssp21Verifier;
typedef struct Ssp21Session Ssp21Session;
typedef struct Ssp21Link Ssp21Link;

/* The two ends of a link are its sides, 0 and 1. Either may be the initiator of a session. */
#define SSP21_SIDES 2

/* One direction of a session. */
typedef struct Ssp21Flow {
    Ssp21Session *session;
    unsigned side;
    const Key *key;   /* its session key, once that is known */
    unsigned ciphers; /* the set of Ssp21Cipher that its messages can have */

    uint32_t verified_in;      /* the frame of the first message that verified, or 0 */
    uint32_t last_frame;       /* of the message with `last_nonce` */
    uint16_t last_nonce;       /* the highest that verified */
    uint32_t last_valid_until; /* of that message */
    uint32_t first_seen_in;    /* the frame of the first message put down to it, verified or not */
    uint16_t seen_nonce;       /* of the latest such message */
    bool outlasted;
    const Ssp21Link *last_link;       /* of the message with `last_nonce` */
    const struct Ssp21Flow *original; /* that had the same key before this one, or NULL */

    const Reason *reason;    /* the last one given, which the next may share */
    const Reason *diagnosis; /* or NULL */
    size_t diagnosed_with;   /* this many keys in the store */
} Ssp21Flow;

/* A handshake message, kept for the keys that may come later. */
typedef struct {
    uint32_t frame; /* 0 if the message is not in the capture */
    Span bytes;
    Span ephemeral;
    Span certified_key;
} Ssp21Begin;

struct Ssp21Session {
    uint32_t number; /* from 1, in order of appearance */
    Ssp21Link *link;
    Ssp21Flow flows[SSP21_SIDES];

    Ssp21Begin begin[SSP21_ROLES];
    uint32_t refused_in;
    unsigned initiator; /* a side, if either message of the handshake was seen */
    Digest hash;
    /* Its reply was captured before its request. That the two belong together is a guess until a
     * message verifies, so nothing fails for not fitting it. */
    bool is_conjecture;

    /* From the request. */
    int64_t start_ms;
    bool is_supported;
    Ssp21HandshakeMode mode;
    bool strict_nonces;
    uint16_t max_nonce;
    uint32_t max_duration;
    bool has_key_id;
    uint64_t key_id;

    /* What the search for its keys has come to. */
    size_t searched_with;  /* this many keys in the store, to the end and in vain */
    const Reason *lacking; /* what that search found missing, if it had nothing to try */
};

/* Two endpoints on one connection or line. The caller starts it zeroed but for the first three. */
struct Ssp21Link {
    const char *names[SSP21_SIDES]; /* printable; of the hosts, where there are any */
    bool has_addresses;
    uint16_t addresses[SSP21_SIDES];

    bool follows_spec_text;
    bool joins_two_lines;                       /* that are taken for the halves of a serial tap */
    Ssp21Session *request[SSP21_SIDES];         /* the latest that each side sent */
    Ssp21Session *earlier_request[SSP21_SIDES]; /* the one before, if it had no answer */
    Ssp21Session *pending[LIMIT_SSP21_PENDING]; /* answered but not verified, newest first */
    Ssp21Session *early_reply[SSP21_SIDES];     /* by initiator: it may answer the next request */
    Ssp21Session *conjecture[SSP21_SIDES];      /* the latest request with such a reply */
    bool has_sent[SSP21_SIDES];
    Ssp21Session *unopened; /* the latest without a handshake */

    /* By sender. Only a fresh message that verifies changes `active`. */
    Ssp21Flow *active[SSP21_SIDES];
    Ssp21Flow *previous[SSP21_SIDES];
    Ssp21Flow *presumed[SSP21_SIDES]; /* to which the latest message was put down */

    KeyMemory secret;
    KeyMemory session_key[SSP21_SIDES];
    KeyMemory static_key[SSP21_SIDES];
    KeyMemory anchor[SSP21_SIDES];
};

/* What was decided about one message. */
typedef struct {
    const Ssp21Session *session; /* or NULL */
    Finding *findings;
    const Verdict *certificates; /* one for each in the chain, or NULL */

    /* Of SessionData. If it verified, the verdict's key is the session key. */
    Verdict verdict;
    Ssp21Cipher cipher; /* SSP21_CIPHERS if it is not known */
    bool is_stale;      /* it verified, but is no new part of the sender's data */
} Ssp21Result;

static inline bool ssp21_has_handshake(const Ssp21Session *session)
{
    return session->begin[SSP21_INITIATOR].frame || session->begin[SSP21_RESPONDER].frame;
}

/* Only for a session that has a handshake. */
static inline Ssp21Role ssp21_role_of(const Ssp21Session *session, unsigned side)
{
    return side == session->initiator ? SSP21_INITIATOR : SSP21_RESPONDER;
}
