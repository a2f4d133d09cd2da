/* What is known of one link. It owns no memory, so a copy can be taken to the end of the capture.
 * Times whose names end in `_at` are those of engine_clock().
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "plugins/ssp21/core/health/health.h"

#define NEVER INT64_MAX

/* The longest of some times, which fades once none comes near it. */
typedef struct {
    int64_t longest;
    int64_t seen_at;
} Peak;

/* What one end has sent since it last heard the other. */
typedef struct {
    unsigned count;
    unsigned tries; /* the same, but a burst counts once */
    Origin first;
    int64_t first_at;
    int64_t last_try_at;
    bool follows_pause; /* so the first was no mere acknowledgement */
    const char *clue;   /* to why the other end drops them; or NULL */
} Unanswered;

typedef struct {
    const char *name;
    Endpoint endpoint;
    uint64_t messages;
    bool has_talked; /* in a session */
    int64_t talked_at;
    size_t last_size;

    Unanswered unanswered;
    Unanswered connections; /* of TCP */
    uint64_t times_answered;
    int64_t usual_wait; /* for an answer */
    int64_t last_wait;
    Peak wait;
    int promptness; /* how much more often it has waited less than its peer than longer */
    bool leads;     /* it is the initiator, and sent the first user data */

    uint64_t valid_before;  /* of its certificate, in Unix milliseconds; or 0 */
    uint64_t warned_before; /* the last such time that was warned of */
} End;

/* What a handshake waits for. */
typedef enum {
    AWAITS_NOTHING,
    AWAITS_REPLY,
    AWAITS_AUTH,
    AWAITS_CONFIRMATION,
    HANDSHAKE_STAGES,
} HandshakeStage;

typedef struct {
    HandshakeStage stage;
    uint32_t connection; /* the number of its Ssp21Link */
    uint32_t session;
    unsigned initiator;
    Origin first;
    Origin last;
    bool has_request;
    bool has_bad_request;
    int64_t first_at;
    int64_t last_at;
    bool has_failed;      /* and its finding is still to be made */
    bool goes_on;         /* its initiator sends user data without waiting for it */
    bool is_late;         /* its authentication came too late for its time to live */
    const char *secrets;  /* what its mode calls them */
    const char *key_name; /* that verified the authentication; or NULL */
} Handshake;

/* A silence whose finding is still to be made. */
typedef struct {
    bool is_due;
    bool is_of_connections;
    Unanswered unanswered;
} Silence;

typedef struct {
    uint64_t id;
    End ends[SSP21_SIDES];
    unsigned initiator; /* a guess, until a handshake is seen */
    bool has_addresses;
    bool carries_polls;

    LinkState state;
    const char *cause;
    Origin since;
    bool is_told;
    bool was_up;
    unsigned silent_side;
    Silence silence;

    Origin first;
    int64_t first_at;
    Origin last;      /* message */
    Origin last_talk; /* message of a session */
    Peak gap;         /* between those */
    bool has_handshake;
    int64_t skew; /* by which the capture may put an answer before or after its time */

    Handshake handshakes[LIMIT_SSP21_OPEN_HANDSHAKES];
    /* Two taps whose clocks differ put an answer first. By stage: until when such a one counts. */
    int64_t early_until[HANDSHAKE_STAGES];

    const char *mode;
    const char *cipher;
    uint64_t sessions;
    Measure handshake_ns;
    Measure least_margin_ms;
    Measure drift_ppm;
} Health;

/* One step of a link's life: a message, a connection, the passing of time, or the end. */
typedef struct {
    Engine *engine;
    const Protocol *protocol;
    Health *health;
    int64_t now;
    Origin origin;
    const Ssp21Observation *seen; /* or NULL */
    unsigned side;                /* of its sender, among the link's ends */
    bool is_new_session;
} Step;

/* state.c */
void health_take_message(Step *step);
/* Changes the state for whatever is overdue. */
void health_pass_time(Step *step);
/* When that may next be the case; or NEVER. */
int64_t health_deadline(const Health *health);
bool health_has_findings(const Health *health);
void health_make_findings(Step *step);
/* Tells all that is left to tell. */
void health_finish(Step *step);

/* tell.c */
void health_tell(Step *step, bool is_changed);
/* `cause` is a constant. A link that is in that state already keeps its `since`. */
void health_set_state(Step *step, LinkState state, const char *cause, Origin since);
/* On the step's message if it has one, or else at `origin`. `side` is the end that it is about. */
void health_report(const Step *step, Origin origin, unsigned side, Ssp21Finding kind,
                   Reason *detail);
/* "192.0.2.10, address 1", or on a serial line "address 1". */
const char *health_end_name(const Step *step, unsigned side);

/* handshakes.c */
/* Whether the message is an initiator's nonce 0, which does not yet show a session. */
bool handshakes_is_auth(const Step *step);
/* `is_heard`: the message is of a session, and may well be its sender's own. */
void handshakes_take(Step *step, bool is_heard);
int64_t handshakes_deadline(const Health *health);
void handshakes_pass_time(Step *step);
void handshakes_finish(Step *step);
bool handshakes_have_findings(const Health *health);
void handshakes_make_findings(Step *step);

/* silence.c */
/* For a message of a session that may well be its sender's own. */
void silence_take(Step *step);
void silence_take_syn(Step *step, bool is_accepted);
int64_t silence_deadline(const Health *health);
void silence_pass_time(Step *step);
void silence_make_finding(Step *step);
