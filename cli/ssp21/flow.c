/* An SSP21 master that polls its outstations. Odd messages are requests, even ones responses.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/scenario/flow.h"

#include <inttypes.h>

#include "cli/ssp21/change.h"
#include "cli/ssp21/lessons.h"
#include "plugins/ssp21/core/rules.h"

#define MOST_OUTSTATIONS 7
#define MASTER_ADDRESS 1
#define SECOND_US ((uint64_t)G_USEC_PER_SEC)

typedef struct {
    LinkTerms terms;
    uint64_t outstations;
    bool missed_handshake;
} Settings;

static const Option options[] = {
    {OPTION(NUMBER, Settings, outstations, "outstations"), .preset = "1", .least = 1,
     .most = MOST_OUTSTATIONS},
    {OPTION(FLAG, Settings, missed_handshake, "missed-handshake")},
    {0},
};

enum {
    NO_FAULT = -1,
    CHANGED_BIT,
    SHORT_TAG,
    TRUNCATED,
    BAD_HEADER_CRC,
    BAD_PAYLOAD_CRC,
    REPLAY,
    LOST,
    LATE,
    REKEY,
    REFUSED_REKEY,
    FORGED_CERTIFICATE,
};

static const char *const faults[] = {
    "changed-bit", "short-tag", "truncated", "bad-header-crc", "bad-payload-crc",    "replay",
    "lost",        "late",      "rekey",     "refused-rekey",  "forged-certificate", NULL};

typedef struct {
    Link link;
    uint64_t session_start; /* 0 before the first */
    bool after_gap[SSP21_ROLES];
    bool is_stuck; /* an end waits for a strict nonce that will not come, until a new handshake */
    bool is_proven[SSP21_ROLES]; /* until then, a verifier cannot know that it has the right key */
} Outstation;

typedef struct {
    Outstation outstations[MOST_OUTSTATIONS];
    uint64_t qkd_keys;
} State;

static Objection check(Arena *arena G_GNUC_UNUSED, const FlowPlan *plan)
{
    const Settings *settings = plan->settings;
    const LinkTerms *terms = &settings->terms;
    unsigned kinds = plan_fault_kinds(plan);
    bool is_dh = terms->mode == SSP21_PUBLIC_KEYS || terms->mode == SSP21_CERTIFICATES;
    if (plan->size != UNSET && plan->size > SSP21_MAX_USER_DATA)
        return (Objection){
            "size", "an SSP21 message carries at most " G_STRINGIFY(SSP21_MAX_USER_DATA) " bytes"};
    if (terms->bare && (plan->transport != TRANSPORT_UDP || settings->outstations > 1 ||
                        kinds & (1U << BAD_HEADER_CRC | 1U << BAD_PAYLOAD_CRC)))
        return (Objection){"bare", "without link frames there are no streams, addresses or CRCs; "
                                   "use udp, one outstation and no CRC fault"};
    if (plan->keys == KEYS_WRONG && (is_dh || settings->missed_handshake))
        return (Objection){"keys", "a wrong key can be told from a missing one only for a shared "
                                   "secret or QKD key whose handshake was seen"};
    if (settings->missed_handshake && kinds >> LOST)
        return (Objection){"faults",
                           "gaps, delays and handshakes cannot be judged with missed-handshake"};
    if (kinds & 1U << FORGED_CERTIFICATE && terms->mode != SSP21_CERTIFICATES)
        return (Objection){"faults", "forged-certificate needs mode = certificates"};
    if (kinds & 1U << LATE && terms->time_to_live + 2000 > terms->max_duration / 2)
        return (Objection){"faults", "a late message needs a ttl well under half of max-duration"};
    return (Objection){0};
}

static bool is_anonymous(const FlowPlan *plan)
{
    const Settings *settings = plan->settings;
    return settings->terms.bare;
}

static void supply_key(void *flow, Key key, const char *role, const char *option)
{
    flow_supply_key(flow, key, role, option);
}

static void begin(Flow *flow)
{
    const Settings *settings = flow->plan->settings;
    State *state = flow->state;
    for (size_t i = 0; i < settings->outstations; i++) {
        Link *link = &state->outstations[i].link;
        link_init(link, flow->arena, &flow->random, &settings->terms);
        link->address[SSP21_INITIATOR] = MASTER_ADDRESS;
        link->address[SSP21_RESPONDER] = (uint16_t)(10 * (size_t)flow->number + i);
        link_provision(link);
        link->end[SSP21_INITIATOR].arena = link->end[SSP21_RESPONDER].arena = flow->scratch;
        if (!settings->missed_handshake)
            link_static_keys(link, supply_key, flow);
    }
}

static void send_bytes(Flow *flow, Ssp21Role from, Span bytes, Annotation annotation)
{
    const Settings *settings = flow->plan->settings;
    const LinkTerms *terms = &settings->terms;
    if (terms->spec_text && !terms->bare)
        allow_note(&annotation, "spec_text_link");
    /* Nothing in bare messages shows that their duration is in seconds. */
    if (terms->spec_text && terms->bare)
        allow_note(&annotation, "duration_limit");
    carrier_send(&flow->carrier, from == SSP21_INITIATOR ? CLIENT : SERVER, bytes, &annotation);
}

static void send_message(Flow *flow, const Link *link, Ssp21Role from, Span message,
                         Annotation annotation)
{
    send_bytes(flow, from, link_frame(link, from, message), annotation);
}

static void teach_drop(Annotation *annotation, unsigned rule)
{
    annotation->lesson.rule = SSP21_RULE(rule);
    annotation->lesson.duty = DUTY_TO_DROP;
}

static Annotation describe_begin(Flow *flow, const Link *link, const char *what, Ssp21Role from,
                                 Status certificate)
{
    Annotation annotation = flow_annotation(flow, "SSP21 %s", what);
    annotation.lesson = message_lesson(from == SSP21_INITIATOR ? SSP21_REQUEST_HANDSHAKE_BEGIN
                                                               : SSP21_REPLY_HANDSHAKE_BEGIN,
                                       from, 0);
    if (link->terms->mode != SSP21_CERTIFICATES)
        return annotation;
    expect_check(&annotation, CHECK_CERTIFICATE, 0, flow_keyed_status(flow, certificate),
                 SPAN_NONE);
    if (link->terms->spec_text)
        allow_note(&annotation, "spec_text_certificate");
    if (certificate == STATUS_FAILED) {
        expect_finding(&annotation, "bad_certificate");
        annotation.lesson.rule = SSP21_RULE(71);
        annotation.lesson.change = "The certificate is signed with a key that is no authority's";
        annotation.lesson.duty = "must refuse it with an error, and keep the session";
    }
    return annotation;
}

static Annotation describe_data(Flow *flow, const char *what, Ssp21Role from, uint16_t nonce,
                                Span clear)
{
    const Settings *settings = flow->plan->settings;
    bool is_gcm = settings->terms.crypto_mode == SSP21_AES_256_GCM;
    Annotation annotation = flow_annotation(flow, "SSP21 %s", what);
    annotation.lesson = message_lesson(SSP21_SESSION_DATA, from, nonce);
    expect_check(&annotation, CHECK_AUTH, nonce, flow_keyed_status(flow, STATUS_VERIFIED), clear);
    if (is_gcm && settings->terms.spec_text)
        allow_note(&annotation, "spec_text_nonce");
    if (!is_gcm && flow->plan->keys != KEYS_RIGHT)
        allow_note(&annotation, "unchecked_data");
    return annotation;
}

static Span seal(const Flow *flow, Outstation *outstation, Ssp21Role from, Span clear)
{
    uint64_t elapsed_ms = (flow_now(flow) - outstation->session_start) / 1000;
    return ssp21_endpoint_seal(&outstation->link.end[from],
                               link_valid_until(&outstation->link, elapsed_ms), clear);
}

static void draw_qkd_key(Flow *flow, Link *link)
{
    State *state = flow->state;
    if (link->terms->mode != SSP21_QKD)
        return;
    link->end[SSP21_INITIATOR].key_id = (uint64_t)flow->number << 32 | ++state->qkd_keys;
    link->end[SSP21_INITIATOR].secret = SPAN_NONE;
    link_provision(link);
}

static void supply_session_keys(Flow *flow, Link *link)
{
    const char *address = link->terms->bare ? NULL
                                            : arena_printf(flow->scratch, "address=%u",
                                                           link->address[SSP21_RESPONDER]);
    for (Ssp21Role role = SSP21_INITIATOR; role < SSP21_ROLES; role++) {
        Key key = {.kind = KEY_SSP21_SESSION,
                   .value = SPAN_OF(link->end[role].keys.of_sender[role])};
        flow_supply_key(flow, key, role_names[role], address);
        link->end[role].nonce = 1;
    }
}

static void start_session(Flow *flow, Outstation *outstation)
{
    const Settings *settings = flow->plan->settings;
    Link *link = &outstation->link;
    bool missed = settings->missed_handshake && !outstation->session_start;
    if (settings->missed_handshake && outstation->session_start)
        link_static_keys(link, supply_key, flow);
    draw_qkd_key(flow, link);
    Handshake handshake;
    const char *fault = link_handshake(link, &handshake);
    g_assert(!fault);
    outstation->session_start = flow_now(flow);
    outstation->is_stuck = false;
    if (missed) {
        supply_session_keys(flow, link);
        return;
    }
    link_handshake_keys(link, supply_key, flow);
    send_message(flow, link, SSP21_INITIATOR, handshake.request,
                 describe_begin(flow, link, "handshake request", SSP21_INITIATOR, STATUS_VERIFIED));
    send_message(flow, link, SSP21_RESPONDER, handshake.reply,
                 describe_begin(flow, link, "handshake reply", SSP21_RESPONDER, STATUS_VERIFIED));
    for (Ssp21Role role = SSP21_INITIATOR; role < SSP21_ROLES; role++) {
        outstation->after_gap[role] = false;
        outstation->is_proven[role] = true;
        send_message(flow, link, role, seal(flow, outstation, role, SPAN_EMPTY),
                     describe_data(flow, "session confirmation", role, 0, SPAN_EMPTY));
    }
}

/* A request from a copy of the link, which the outstation answers with an error. */
static void refuse_handshake(Flow *flow, Link link, bool forged)
{
    Ssp21Endpoint *initiator = &link.end[SSP21_INITIATOR];
    draw_qkd_key(flow, &link);
    if (forged)
        initiator->chain =
            link_issue_chain(&link, SSP21_INITIATOR,
                             random_bytes(&flow->random, flow->scratch, SSP21_KEY_SIZE), UNSET);
    send_message(flow, &link, SSP21_INITIATOR, ssp21_endpoint_request(initiator),
                 describe_begin(flow, &link,
                                forged ? "handshake request with a forged certificate"
                                       : "handshake request that will be refused",
                                SSP21_INITIATOR, forged ? STATUS_FAILED : STATUS_VERIFIED));

    uint8_t error = link.terms->mode == SSP21_QKD ? SSP21_KEY_NOT_FOUND : SSP21_UNKNOWN_ERROR;
    /* Only an issuer id tells an unknown authority from a wrong signature (§6.6.2.3). */
    if (forged)
        error = link.terms->spec_text ? SSP21_BAD_CERTIFICATE_CHAIN : SSP21_AUTHENTICATION_ERROR;
    Annotation annotation = flow_annotation(flow, "SSP21 handshake error");
    annotation.lesson = message_lesson(SSP21_REPLY_HANDSHAKE_ERROR, SSP21_RESPONDER, 0);
    expect_finding(&annotation, "handshake_error");
    send_message(flow, &link, SSP21_RESPONDER, ssp21_error_write(flow->scratch, error), annotation);
}

static bool session_is_over(const Flow *flow, const Outstation *outstation, Ssp21Role from,
                            int fault)
{
    const LinkTerms *terms = outstation->link.terms;
    uint64_t wait_ms = fault == LATE ? terms->time_to_live + 1000 : 0;
    uint64_t elapsed_ms = (flow_now(flow) - outstation->session_start) / 1000;
    const Link *link = &outstation->link;
    /* The last nonce of either end ends the session for both (SSP21 §6.5.2). The next one is 0. */
    bool has_wrapped = !link->end[SSP21_INITIATOR].nonce || !link->end[SSP21_RESPONDER].nonce;
    return !outstation->session_start || outstation->is_stuck || has_wrapped ||
           link->end[from].nonce > terms->max_nonce ||
           elapsed_ms + wait_ms > terms->max_duration * 3 / 4;
}

/* The sound message follows it, so that the damage is all that a verifier has to report. */
static void send_damaged_copy(Flow *flow, const Outstation *outstation, Ssp21Role from,
                              Span message)
{
    static const struct {
        Change change;
        unsigned rule;
        const char *finding;
    } damages[] = {
        [CHANGED_BIT] = {{EDIT_FLIP, PART_USER_DATA, 0}, 49, NULL},
        [SHORT_TAG] = {{EDIT_RESIZE, PART_TAG, SSP21_TAG_SIZE / 2}, 50, "short_tag"},
        [TRUNCATED] = {{EDIT_CUT, PART_MESSAGE, 0}, 10, "malformed"},
        [BAD_HEADER_CRC] = {{EDIT_FLIP, PART_HEADER_CRC, 0}, 1, "crc_header"},
        [BAD_PAYLOAD_CRC] = {{EDIT_FLIP, PART_PAYLOAD_CRC, 0}, 2, "crc_payload"},
    };
    int fault = flow_fault(flow);
    Ssp21Message fields;
    ssp21_message_read(message, &fields);
    uint16_t nonce = (uint16_t)fields.nonce.value;
    Change change = damages[fault].change;
    if (change.part == PART_USER_DATA && !fields.user_data.bytes.size)
        change.part = PART_TAG;
    /* A header that ends with a start byte would be a second fault, before the next frame. */
    Span header = span_head(link_frame(&outstation->link, from, message), SSP21_HEADER_SIZE);
    if (fault == BAD_HEADER_CRC && span_is(span_tail(header, 1), "\x07"))
        change.value = SSP21_CRC_SIZE - 1;

    Annotation annotation =
        flow_annotation(flow, "SSP21 copy of the next message, with the fault %s", faults[fault]);
    annotation.lesson = message_lesson(SSP21_SESSION_DATA, from, nonce);
    teach_drop(&annotation, damages[fault].rule);
    Span frame = change_apply(&outstation->link, from, message, change, &annotation.lesson.change);
    /* Only the header, so that the finding's packet does not depend on how a stream is cut. */
    if (fault == BAD_HEADER_CRC)
        frame = span_head(frame, SSP21_HEADER_SIZE);

    Status refused = outstation->is_proven[from] ? STATUS_FAILED : STATUS_NO_KEY;
    if (refused == STATUS_NO_KEY)
        allow_note(&annotation, "unchecked_data");
    if (damages[fault].finding)
        expect_finding(&annotation, damages[fault].finding);
    if (fault == CHANGED_BIT || fault == SHORT_TAG)
        expect_check(&annotation, CHECK_AUTH, nonce, refused, SPAN_NONE);
    send_bytes(flow, from, frame, annotation);
}

/* Returns whether its receiver takes it. */
static bool send_data(Flow *flow, Outstation *outstation, Ssp21Role from, Payload payload,
                      int fault)
{
    Link *link = &outstation->link;
    if (fault == REKEY || session_is_over(flow, outstation, from, fault))
        start_session(flow, outstation);
    bool is_strict = link->terms->nonce_mode == SSP21_STRICT_INCREMENT;
    uint16_t nonce = link->end[from].nonce;
    Span message = seal(flow, outstation, from, payload.bytes);
    if (fault == LOST) {
        outstation->after_gap[from] = is_strict;
        return false;
    }
    if (fault >= CHANGED_BIT && fault <= BAD_PAYLOAD_CRC)
        send_damaged_copy(flow, outstation, from, message);
    outstation->is_proven[from] = true;

    const char *what = arena_printf(flow->scratch, "session data, %s", payload.what);
    Annotation annotation = describe_data(flow, what, from, nonce, payload.bytes);
    if (!payload.bytes.size) {
        expect_finding(&annotation, "empty_data");
        teach_drop(&annotation, 68);
    }
    if (outstation->after_gap[from]) {
        expect_finding(&annotation, "nonce_gap");
        teach_drop(&annotation, 55);
        annotation.lesson.change = "Its sender's last message was lost";
    }
    if (fault == LATE) {
        flow->carrier.capture->file.now += link->terms->time_to_live * 1000 + SECOND_US;
        expect_finding(&annotation, "expired");
        teach_drop(&annotation, 57);
        annotation.lesson.change = "It was held back for a second longer than its time to live";
    }
    bool is_dropped = outstation->after_gap[from] || fault == LATE;
    outstation->is_stuck = is_dropped && is_strict;
    send_message(flow, link, from, message, annotation);
    if (fault == REPLAY) {
        annotation = describe_data(flow, "replay of the last message", from, nonce, payload.bytes);
        expect_finding(&annotation, "replay");
        teach_drop(&annotation, 52);
        send_message(flow, link, from, message, annotation);
    }
    return !is_dropped;
}

static void step(Flow *flow)
{
    const Settings *settings = flow->plan->settings;
    State *state = flow->state;
    uint64_t poll = (flow->message - 1) / 2;
    Outstation *outstation = &state->outstations[poll % settings->outstations];
    Ssp21Role from = flow->message % 2 ? SSP21_INITIATOR : SSP21_RESPONDER;
    int fault = flow_fault(flow);

    if (fault == REFUSED_REKEY || fault == FORGED_CERTIFICATE)
        refuse_handshake(flow, outstation->link, fault == FORGED_CERTIFICATE);
    PayloadRequest request = {.number = poll / settings->outstations,
                              .is_response = from == SSP21_RESPONDER,
                              .station = outstation->link.address[SSP21_RESPONDER]};
    Payload payload = flow_payload(flow, request);
    /* An outstation answers only a request that it has taken, so the master repeats any other. */
    while (!send_data(flow, outstation, from, payload, fault) && from == SSP21_INITIATOR)
        fault = NO_FAULT;
}

const FlowType ssp21_flow = {
    .name = "ssp21",
    .tables = {link_options, options},
    .settings_size = sizeof(Settings),
    .state_size = sizeof(State),
    .faults = faults,
    .ports = {[TRANSPORT_TCP] = 20001, [TRANSPORT_UDP] = 20003, [TRANSPORT_SERIAL] = 1},
    .usual_transport = TRANSPORT_TCP,
    .usual_payload = PAYLOAD_DNP3,
    .check = check,
    .is_anonymous = is_anonymous,
    .begin = begin,
    .step = step,
};
