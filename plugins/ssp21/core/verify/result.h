/* What the verifier knows of links and sessions, and what it decides about a message.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/event.h"
#include "keyfile/search.h"
#include "plugins/ssp21/core/findings.h"
#include "plugins/ssp21/core/verify/faults.h"
#include "plugins/ssp21/core/verify/protect.h"

typedef struct Ssp21Verifier Ssp21Verifier;
typedef struct Ssp21Session Ssp21Session;
typedef struct Ssp21Link Ssp21Link;

/* The two ends of a link are its sides, 0 and 1. Either may be the initiator of a session. */
#define SSP21_SIDES 2
#define NS_PER_MS (NS_PER_SECOND / 1000)
/* A request that is repeated sooner than this was not ignored. */
#define SSP21_TIME_TO_ANSWER_MS 250
/* A capture that counts from its own start, or from midnight, seems to be from 1970. */
#define SSP21_EARLIEST_DATE_MS (INT64_C(365) * 24 * 3600 * 1000)

/* What the valid_until_ms of a sender's messages show of its clock. All are in milliseconds. */
typedef struct {
    int64_t time_to_live; /* that its first message had left when it was captured; or 0 */
    int64_t first_delay;  /* the most by which that message can have been delayed */
    int64_t first_at;
    int64_t last_at;
    int64_t gain;       /* over the capture's clock, from the first message to the latest */
    int64_t leap;       /* the largest change of `gain` between two messages */
    int64_t lead;       /* over the peer's clock, once that is certain; or 0 */
    unsigned falling;   /* in how many messages in a row `gain` has fallen */
    unsigned lagging;   /* how many in a row were well behind, and no less so than the last */
    bool has_gone_back; /* valid_until_ms itself has, since `lagging` was 0 */
    bool is_reported;
} Ssp21Clock;

/* What a session is that has the keys of one on another link. */
typedef enum {
    SSP21_COPY_OR_REPLAY,
    SSP21_LATE_COPY_OR_REPLAY, /* later than the clocks of two capture points may differ */
    SSP21_CERTAIN_REPLAY,      /* between the same hosts, in one network */
} Ssp21Repetition;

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
    bool is_replaced;    /* its sender has gone on to a later session, for good */
    uint32_t last_link;  /* the number of the link of the message with `last_nonce` */
    uint32_t last_site;  /* and its site */
    uint64_t last_point; /* and its capture point */
    int64_t last_time_ms;
    Ssp21Clock clock;

    /* Of the session that had the same key before this one. Otherwise they are 0. */
    uint32_t original_in;
    uint32_t original_link;
    Ssp21Repetition repetition;

    /* For reuse.c. */
    uint64_t key_fingerprint; /* or 0 */
    bool is_no_copy;          /* it has other messages than an earlier session with its key */
    bool has_used_handshake;

    const Reason *diagnosis; /* or NULL */
    size_t diagnosed_with;   /* this many keys in the store */
} Ssp21Flow;

/* A handshake message, kept for the keys that may come later. */
typedef struct {
    uint32_t frame; /* 0 if the message is not in the capture */
    int64_t time_ms;
    Span bytes;
    Span ephemeral;
    Span certified_key;
    Span authority;        /* the key that signed its certificate, if the chain verified */
    uint64_t valid_before; /* of its certificate chain, unless that failed; or 0 */
} Ssp21Begin;

/* A session points to nothing of another session or of a link, since each has its own lifetime. */
struct Ssp21Session {
    Arena *arena;    /* which holds the session, its keys and its reasons */
    uint32_t number; /* from 1, in order of appearance */
    Ssp21Flow flows[SSP21_SIDES];

    /* Of the link on which it began. The last two follow it to another. */
    uint32_t link_number;
    const char *names[SSP21_SIDES];
    uint16_t addresses[SSP21_SIDES];
    uint16_t ports[SSP21_SIDES];
    uint32_t site;

    Ssp21Begin begin[SSP21_ROLES];
    uint32_t refused_in;
    unsigned initiator; /* a side, if either message of the handshake was seen */
    Digest hash;
    /* Its reply was captured before its request, or on another connection. That the two belong
     * together is a guess until a message verifies, so nothing fails for not fitting it. */
    bool is_conjecture;
    bool is_abandoned; /* the error of `refused_in` answered its request, and no other */
    /* What the initiator sent under the old keys while it waited for this session's confirmation.
     */
    uint32_t old_message_in;
    uint32_t old_message_count;

    /* From the request. */
    bool is_supported;
    Ssp21HandshakeMode mode;
    bool strict_nonces;
    uint16_t max_nonce;
    uint32_t max_duration;
    const char *key_id; /* of its QKD key, as a key file has it: "id=7"; or NULL */

    /* What the search for its keys has come to. */
    size_t searched_with;  /* this many keys in the store, to the end and in vain */
    const Reason *lacking; /* what that search found missing, if it had nothing to try */

    /* For forget.c. */
    struct Ssp21KeptReason *reasons;
    GList by_use;
    uint32_t used_in;
    bool is_held;
    bool is_forgotten;

    /* For health/. */
    bool is_confirmed;
    uint64_t health_id;
};

/* The last step of a handshake that was seen. */
typedef enum {
    SSP21_NOT_FOLLOWED, /* none was begun, or it is not certain what its messages answer */
    SSP21_REQUESTED,
    SSP21_REPLIED,
    SSP21_AUTHENTICATED,
    SSP21_CONFIRMED,
    SSP21_IN_USE,
} Ssp21Stage;

/* The latest handshake that one side of a link began, for answers.c. */
typedef struct {
    Ssp21Stage stage;
    uint32_t session; /* its number, from the reply on */

    /* Of the request. */
    uint32_t request_in;
    uint16_t major;
    uint16_t minor;
    bool has_rival;        /* an earlier one still waits for its answer */
    bool is_judged;        /* all that wait must get the same answer */
    bool has_early_answer; /* which may be for the next */

    /* Of the last step. */
    Ssp21Fault fault;
    uint32_t frame;
    int64_t time_ms;
    int64_t waited_ms; /* since the step before */
    size_t key_count;  /* in the store at the authentication */
} Ssp21Exchange;

/* Two endpoints on one connection or line. The caller starts it zeroed but for the first group. */
struct Ssp21Link {
    const char *names[SSP21_SIDES]; /* printable; of the hosts, where there are any */
    bool has_addresses;
    uint16_t addresses[SSP21_SIDES];
    bool has_ports;
    uint16_t ports[SSP21_SIDES];
    uint32_t site; /* see flow_site() */

    uint32_t number; /* from 1, once it has had a message */
    GList among_open;
    bool follows_spec_text;
    bool joins_two_lines;                       /* that are taken for the halves of a serial tap */
    Ssp21Session *request[SSP21_SIDES];         /* the latest that each side sent */
    Ssp21Session *earlier_request[SSP21_SIDES]; /* the one before, if it had no answer */
    Ssp21Session *pending[LIMIT_SSP21_PENDING]; /* answered but not verified, newest first */
    Ssp21Session *early_reply[SSP21_SIDES];     /* by initiator: it may answer the next request */
    Ssp21Session *conjecture[SSP21_SIDES];      /* the latest request with such a reply */
    Ssp21Exchange exchanges[SSP21_SIDES];       /* by initiator */
    bool has_sent[SSP21_SIDES];
    bool has_shared_authority;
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

/* What was decided about one message. The findings are in the scratch arena, and the rest lasts
 * until its session is forgotten. */
typedef struct {
    Ssp21Session *session; /* or NULL */
    Finding *findings;
    const Verdict *certificates; /* one for each in the chain, or NULL */

    /* Of SessionData. If it verified, the verdict's key is the session key. */
    Verdict verdict;
    Ssp21Cipher cipher; /* SSP21_CIPHERS if it is not known */
    bool is_stale;      /* it verified, but is no new part of the sender's data */
} Ssp21Result;

/* What a fresh message shows of its session's timing. */
typedef struct {
    Measure margin_ms;        /* the most time to live that it can have had left at its receiver */
    Measure drift_ppm;        /* by which the responder's clock outruns the initiator's */
    int64_t receiver_lead_ms; /* by which the receiver's clock is known to be ahead */
} Ssp21Timing;

static inline bool ssp21_has_handshake(const Ssp21Session *session)
{
    return session->begin[SSP21_INITIATOR].frame || session->begin[SSP21_RESPONDER].frame;
}

/* Only for a session that has a handshake. */
static inline Ssp21Role ssp21_role_of(const Ssp21Session *session, unsigned side)
{
    return side == session->initiator ? SSP21_INITIATOR : SSP21_RESPONDER;
}
