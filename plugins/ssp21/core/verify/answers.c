/* Whether each end answers a handshake as it must (SSP21 §6.4.3). Each step leaves a note of what
 * is wrong with it, and the next is compared with that. No message says what it answers, so none is
 * judged where the capture may have lost another or changed their order.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

#define DEFAULT_TIMEOUT_MS 2000 /* §6.4.1 */

/* A responder may have been set up to take only some requests. */
#define ERRORS_OF_SETTINGS                                                                         \
    (SSP21_ERROR(SSP21_UNSUPPORTED_SESSION_MODE) | SSP21_ERROR(SSP21_UNSUPPORTED_NONCE_MODE) |     \
     SSP21_ERROR(SSP21_UNSUPPORTED_HANDSHAKE_MODE))

static void advance(const Ssp21Checking *checking, Ssp21Exchange *exchange, Ssp21Stage stage,
                    Ssp21Fault fault)
{
    exchange->stage = stage;
    exchange->fault = fault;
    exchange->frame = checking->frame;
    exchange->waited_ms = exchange->time_ms ? checking->time_ms - exchange->time_ms : 0;
    exchange->time_ms = checking->time_ms;
}

static bool has_no_known_loss(const Ssp21Checking *checking, const Ssp21Exchange *exchange)
{
    return checking->lost_in < exchange->request_in;
}

/* Whether a message that the capture lacks was never sent. Only TCP shows that. */
static bool is_complete(const Ssp21Checking *checking, const Ssp21Exchange *exchange)
{
    return checking->is_sequenced && has_no_known_loss(checking, exchange);
}

/* The message goes on from the exchange's last step. */
static void judge_going_on(Ssp21Checking *checking, const Ssp21Exchange *exchange, const char *deed)
{
    const Ssp21Fault *fault = &exchange->fault;
    if (!fault->refusal || !has_no_known_loss(checking, exchange))
        return;
    Reason *reason =
        reason_new(checking->scratch, "The %s in frame %u, which has %s and must be refused%s%s",
                   deed, exchange->frame, fault->what, fault->excuse ? ", unless " : "",
                   fault->excuse ? fault->excuse : "");
    reason_about(reason, arena_printf(checking->scratch, "%s %s", deed, fault->what));
    checking_report_breach(checking, SSP21_NOT_REFUSED, fault->refusal, reason);
}

/* The initiator goes on from the exchange's last step, which is the responder's. */
static void judge_patience(Ssp21Checking *checking, const Ssp21Exchange *exchange, const Rule *rule)
{
    if (exchange->waited_ms <= DEFAULT_TIMEOUT_MS || !has_no_known_loss(checking, exchange))
        return;
    checking_report_breach(
        checking, SSP21_LATE_REPLY, rule,
        reason_new(checking->scratch,
                   "The initiator went on although the answer in frame %u took %" G_GINT64_FORMAT
                   " ms; its default timeout is 2 s",
                   exchange->frame, exchange->waited_ms));
}

void follow_request(Ssp21Checking *checking, Ssp21Fault fault)
{
    Ssp21Exchange *exchange = &checking->link->exchanges[checking->side];
    bool has_rival = exchange->stage == SSP21_REQUESTED;
    bool is_like_rival =
        fault.what == exchange->fault.what && fault.errors == exchange->fault.errors;
    bool is_judged = !has_rival || (exchange->is_judged && is_like_rival);
    Ssp21Stage stage = exchange->has_early_answer ? SSP21_NOT_FOLLOWED : SSP21_REQUESTED;
    *exchange = (Ssp21Exchange){.request_in = checking->frame,
                                .has_rival = has_rival,
                                .is_judged = is_judged,
                                .major = (uint16_t)checking->message->major.value,
                                .minor = (uint16_t)checking->message->minor.value};
    advance(checking, exchange, stage, fault);
}

/* For a reply or an error. If no request waits for it, the capture may have that still to come. */
static bool answers_request(Ssp21Exchange *exchange)
{
    if (exchange->stage == SSP21_REQUESTED)
        return exchange->is_judged;
    exchange->has_early_answer = true;
    return false;
}

/* Two ends that agree on another major version are not bound by this one. */
static bool shares_other_version(const Ssp21Checking *checking, const Ssp21Exchange *exchange)
{
    return exchange->major != SSP21_VERSION_MAJOR &&
           checking->message->major.value == exchange->major;
}

void follow_reply(Ssp21Checking *checking, Ssp21Fault fault)
{
    Ssp21Exchange *exchange = &checking->link->exchanges[!checking->side];
    bool is_answer = answers_request(exchange) && !shares_other_version(checking, exchange);
    if (is_answer)
        judge_going_on(checking, exchange, "responder accepted the request");
    exchange->session = checking->result->session->number;
    advance(checking, exchange,
            is_answer && !exchange->has_rival ? SSP21_REPLIED : SSP21_NOT_FOLLOWED, fault);
}

static void judge_code(Ssp21Checking *checking, const Ssp21Exchange *exchange)
{
    Arena *arena = checking->scratch;
    const Ssp21Fault *fault = &exchange->fault;
    uint64_t code = checking->message->error.value;
    if (code == SSP21_UNSUPPORTED_VERSION && exchange->major == checking->message->major.value) {
        bool is_same = exchange->minor == checking->message->minor.value;
        if (fault->refusal != SSP21_RULE(13))
            checking_report_breach(
                checking, SSP21_WRONG_ERROR, is_same ? SSP21_RULE(21) : SSP21_RULE(27),
                reason_new(arena,
                           "The responder refuses the version of the request in frame %u, "
                           "although it has the same major version itself",
                           exchange->frame));
        return;
    }
    /* The version comes first. After it, the specification leaves the order of the checks open. */
    Ssp21Errors allowed = fault->errors;
    if (exchange->major != checking->message->major.value)
        allowed |= SSP21_ERROR(SSP21_UNSUPPORTED_VERSION);
    else
        allowed |= ERRORS_OF_SETTINGS;
    if (!fault->refusal || shares_other_version(checking, exchange) ||
        (code <= SSP21_KEY_NOT_FOUND && allowed & SSP21_ERROR(code)))
        return;
    Reason *reason =
        reason_new(arena, "The error code is not the one for the request in frame %u, which has %s",
                   exchange->frame, fault->what);
    checking_report_breach(checking, SSP21_WRONG_ERROR,
                           fault->refusal == SSP21_RULE(84) ? SSP21_RULE(85) : SSP21_RULE(21),
                           reason_about(reason, fault->what));
}

bool is_error_of_initiator(Ssp21Checking *checking)
{
    static const Reason of_initiator = REASON(
        "The initiator sent a handshake error, which only a responder may", .rule = SSP21_RULE(23));
    const Ssp21Exchange *exchanges = checking->link->exchanges;
    const Ssp21Exchange *own = &exchanges[checking->side];
    if (!own->request_in || exchanges[!checking->side].request_in ||
        !has_no_known_loss(checking, own))
        return false;
    checking_report(checking, SSP21_OUT_OF_TURN, &of_initiator);
    return true;
}

void follow_error(Ssp21Checking *checking)
{
    static const Reason undefined =
        REASON("The error code is not one that SSP21 defines", .rule = SSP21_RULE(20));
    static const Reason unasked =
        REASON("The error answers neither a request nor a nonce 0, or it is forged",
               .rule = SSP21_RULE(23));
    Ssp21Exchange *exchange = &checking->link->exchanges[!checking->side];
    uint64_t code = checking->message->error.value;
    bool is_defined = code <= SSP21_KEY_NOT_FOUND || code == SSP21_UNKNOWN_ERROR;
    if (!is_defined)
        checking_report(checking, SSP21_WRONG_ERROR, &undefined);
    if (exchange->stage == SSP21_AUTHENTICATED)
        return; /* the responder may refuse one nonce 0 and confirm the next */
    if (exchange->stage >= SSP21_CONFIRMED && is_complete(checking, exchange)) {
        checking_report(checking, SSP21_OUT_OF_TURN, &unasked);
        return;
    }
    if (answers_request(exchange) && has_no_known_loss(checking, exchange)) {
        if (is_defined)
            judge_code(checking, exchange);
        if (checking->result->session && !exchange->has_rival &&
            exchange->fault.refusal != SSP21_RULE(13))
            checking->result->session->is_abandoned = true;
    }
    exchange->stage = SSP21_NOT_FOLLOWED;
}

void follow_malformed(Ssp21Checking *checking)
{
    const Number *function = &checking->message->function;
    Ssp21Exchange *exchanges = checking->link->exchanges;
    if (function->raw.size && function->value == SSP21_REQUEST_HANDSHAKE_BEGIN) {
        follow_request(checking, (Ssp21Fault){"a fault in its encoding", .refusal = SSP21_RULE(13),
                                              .errors = SSP21_ERROR(SSP21_BAD_MESSAGE_FORMAT)});
        return;
    }
    /* It may have been any step. */
    for (unsigned side = 0; side < SSP21_SIDES; side++)
        exchanges[side].stage = SSP21_NOT_FOLLOWED;
}

static Ssp21Fault fault_of_auth(const Ssp21Checking *checking)
{
    if (checking->result->verdict.status == STATUS_FAILED)
        return (Ssp21Fault){"a wrong tag", .refusal = SSP21_RULE(45),
                            .excuse =
                                checking->is_sequenced ? NULL : "the capture lacks a second one"};
    if (finding_in(checking->result->findings, SSP21_EXPIRED))
        return (Ssp21Fault){"run out of time to live", .refusal = SSP21_RULE(58),
                            .excuse = "that end is set to ignore the time to live"};
    return (Ssp21Fault){0};
}

static void follow_initiator(Ssp21Checking *checking, Ssp21Exchange *exchange, bool is_proven)
{
    bool is_auth = !checking->message->nonce.value;
    if (is_auth && exchange->stage == SSP21_REPLIED) {
        judge_going_on(checking, exchange, "initiator accepted the reply");
        if (is_proven)
            judge_patience(checking, exchange, SSP21_RULE(40));
        advance(checking, exchange, SSP21_AUTHENTICATED, fault_of_auth(checking));
        exchange->key_count = key_store_count(checking->verifier->store);
    } else if (is_auth && exchange->stage == SSP21_AUTHENTICATED) {
        /* The responder is right to confirm if any one of them is good. */
        if (is_proven)
            advance(checking, exchange, SSP21_AUTHENTICATED, fault_of_auth(checking));
    } else if (is_proven && exchange->stage == SSP21_CONFIRMED) {
        judge_patience(checking, exchange, SSP21_RULE(41));
        exchange->stage = SSP21_IN_USE;
    } else if (is_proven && exchange->stage == SSP21_AUTHENTICATED &&
               is_complete(checking, exchange)) {
        checking_report_breach(
            checking, SSP21_OUT_OF_TURN, SSP21_RULE(44),
            reason_new(checking->scratch,
                       "The initiator uses the session before the responder has confirmed the "
                       "authentication in frame %u",
                       exchange->frame));
        exchange->stage = SSP21_NOT_FOLLOWED;
    }
}

/* For a message that only the responder can have sent. */
static void follow_responder(Ssp21Checking *checking, Ssp21Exchange *exchange)
{
    if (exchange->stage == SSP21_REPLIED) {
        if (is_complete(checking, exchange))
            checking_report_breach(
                checking, SSP21_OUT_OF_TURN, SSP21_RULE(43),
                reason_new(checking->scratch,
                           "The responder uses the session of its reply in frame %u before the "
                           "initiator has authenticated",
                           exchange->frame));
        exchange->stage = SSP21_NOT_FOLLOWED;
    } else if (exchange->stage == SSP21_AUTHENTICATED) {
        /* With a key that came since, the authentication might have verified. */
        if (exchange->key_count == key_store_count(checking->verifier->store))
            judge_going_on(checking, exchange, "responder confirmed the authentication");
        advance(checking, exchange,
                checking->message->nonce.value ? SSP21_NOT_FOLLOWED : SSP21_CONFIRMED,
                (Ssp21Fault){0});
    }
}

void follow_session_data(Ssp21Checking *checking)
{
    const Ssp21Result *result = checking->result;
    Ssp21Session *session = result->session;
    Ssp21Exchange *own = &checking->link->exchanges[checking->side];
    Ssp21Exchange *peers = &checking->link->exchanges[!checking->side];
    bool is_proven = result->verdict.status == STATUS_VERIFIED && !result->is_stale;
    bool is_auth = !checking->message->nonce.value;
    if (is_auth)
        own->has_early_answer = false; /* its request would have come before this */

    /* A stray nonce 0 may get an error. */
    if (is_auth && own->stage >= SSP21_CONFIRMED)
        own->stage = SSP21_NOT_FOLLOWED;
    if (own->session == session->number)
        follow_initiator(checking, own, is_proven);
    else if (is_auth && own->stage == SSP21_REPLIED)
        own->stage = SSP21_NOT_FOLLOWED;
    if (peers->session == session->number && is_proven)
        follow_responder(checking, peers);

    if (is_proven && session->is_abandoned && checking->side != session->initiator) {
        session->is_abandoned = false;
        checking_report_breach(
            checking, SSP21_OUT_OF_TURN, SSP21_RULE(24),
            reason_new(checking->scratch,
                       "The responder completed the handshake that it had refused in frame %u, "
                       "unless that error was forged",
                       session->refused_in));
    }
}

bool skips_authentication(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    static const Reason skipped =
        REASON("The initiator's first message does not have nonce 0, so the responder drops it",
               .advice = "have it authenticate with nonce 0", .rule = SSP21_RULE(42));
    const Ssp21Exchange *exchange = &checking->link->exchanges[checking->side];
    if (!checking->message->nonce.value || exchange->stage != SSP21_REPLIED ||
        exchange->session != flow->session->number || !is_complete(checking, exchange))
        return false;
    checking_report(checking, SSP21_NONCE_GAP, &skipped);
    return true;
}

bool completes_whole_handshake(const Ssp21Checking *checking)
{
    const Ssp21Exchange *exchange = &checking->link->exchanges[!checking->side];
    return exchange->stage == SSP21_AUTHENTICATED && !checking->message->nonce.value &&
           exchange->session == checking->result->session->number &&
           is_complete(checking, exchange);
}
