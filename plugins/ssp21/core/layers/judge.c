/* From a message to its checks, its findings and its user data.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/layers/judge.h"

#include "plugins/ssp21/core/layers/unprotected.h"
#include "plugins/ssp21/core/layers/user_data.h"

typedef struct {
    Engine *engine;
    const Ssp21Source *source;
    Span bytes; /* of the unit */
    Ssp21Message message;
    Ssp21Record record;
    Span clear; /* the user data, if it verified */
} Judging;

void ssp21_show_unit(Engine *engine, Ssp21UnitKind kind, Span bytes)
{
    unit_begin(engine, &(UnitEvent){.layer = &ssp21_link_layer, .kind = kind, .bytes = bytes});
    unit_end(engine);
}

void ssp21_report_unit(Engine *engine, Ssp21UnitKind kind, Span bytes, Span at, unsigned finding,
                       const Reason *detail)
{
    unit_begin(engine, &(UnitEvent){.layer = &ssp21_link_layer, .kind = kind, .bytes = bytes});
    /* The CRC of a damaged header may lie past the start of the next frame. */
    Place place = {(uint32_t)span_offset(bytes, at), (uint32_t)at.size};
    unit_finding(engine, &ssp21_protocol, &(FindingEvent){finding, SSP21_PART_LINK, place, detail});
    unit_end(engine);
    if (kind == SSP21_UNIT_NOISE)
        ssp21_note_unread(engine, engine_origin(engine), NULL, 0, bytes);
}

static void report(const Judging *judging, Ssp21Part part, Span at, unsigned finding,
                   const Reason *detail)
{
    unit_finding(judging->engine, &ssp21_protocol,
                 &(FindingEvent){finding, part, place_of(judging->bytes, at), detail});
}

static Ssp21Original as_original(const Judging *judging)
{
    const uint16_t *addresses = judging->record.pair->link.addresses;
    unsigned side = judging->record.side;
    return (Ssp21Original){.bytes = judging->message.raw,
                           .direction = judging->source->direction,
                           .route = (uint32_t)addresses[side] << 16 | addresses[!side],
                           .result = judging->record.result};
}

/* A copy has the verdict of its original, changes nothing, and is not handed on again. False if the
 * message is none, or its original is forgotten. */
static bool judge_as_copy(Judging *judging)
{
    const Ssp21Source *source = judging->source;
    Ssp21Channel *channel = source->channel;
    if (!source->copy_of && !(channel->is_serial && source->direction == SSP21_RECEIVED))
        return false;
    Ssp21Original copy = as_original(judging);
    const Ssp21Original *original =
        source->copy_of ? ssp21_find_mirrored(&channel->copies, &copy)
                        : ssp21_find_echoed(&channel->copies, engine_frame(judging->engine), &copy);
    if (!original ||
        !ssp21_verifier_remembers(ssp21_capture(judging->engine)->verifier, original->frame))
        return false;

    Arena *scratch = engine_scratch(judging->engine);
    Ssp21Result *result = &judging->record.result;
    *result = original->result;
    result->findings = NULL;
    if (!source->copy_of)
        finding_add(scratch, &result->findings, SSP21_CAPTURED_TWICE, NO_PLACE,
                    reason_new(scratch,
                               "The adapter read back what it sent in frame %u, as a two-wire "
                               "RS-485 adapter does",
                               original->frame));
    return true;
}

static const Reason forgotten =
    REASON("The oldest handshakes are forgotten from here on, so a reuse of their ephemerals or "
           "keys goes unnoticed");

static void begin_capture(Engine *engine, Ssp21Capture *capture)
{
    capture->verifier = ssp21_verifier_new(engine_lasting(engine), engine_keys(engine));
    if (engine_wants_units(engine))
        ssp21_verifier_keep_results(capture->verifier);
    if (engine_is_endless(engine))
        ssp21_verifier_limit_reuse(capture->verifier);
    capture->health = ssp21_health_new(engine, &ssp21_protocol);
}

static void note_health(Judging *judging, Ssp21Timing timing)
{
    const Ssp21Source *source = judging->source;
    Ssp21Pair *pair = judging->record.pair;
    Ssp21Observation seen = {
        .message = &judging->message,
        .link = &pair->link,
        .side = judging->record.side,
        .is_tcp = source->channel->is_sequenced,
        .carries_polls = pair->inner != SSP21_INNER_UNKNOWN,
        .origin = flow_origin(source->flow, source->direction),
        .timing = timing,
        .result = &judging->record.result,
    };
    pair->health_id =
        ssp21_health_note(ssp21_capture(judging->engine)->health, pair->health_id, &seen);
}

static void verify(Judging *judging)
{
    Engine *engine = judging->engine;
    Ssp21Record *record = &judging->record;
    Ssp21Channel *channel = judging->source->channel;
    Ssp21Capture *capture = ssp21_capture(engine);
    engine_keys(engine);
    if (!capture->verifier)
        begin_capture(engine, capture);
    Ssp21Timing timing;
    Ssp21Arrival arrival = {
        .is_sequenced = channel->is_sequenced,
        .point = channel->point,
        .lost_in = MAX(channel->lost_in[0], channel->lost_in[1]),
        .both_lost_in = MIN(channel->lost_in[0], channel->lost_in[1]),
        .message = &judging->message,
        .link = &record->pair->link,
        .side = record->side,
        .frame = engine_frame(engine)->number,
        .time_ms = engine_frame(engine)->time_ns / NS_PER_MS,
        .scratch = engine_scratch(engine),
        .timing = &timing,
    };
    judging->clear = ssp21_verify(capture->verifier, &arrival, &record->result);
    if (ssp21_verifier_may_miss_reuse(capture->verifier))
        mention_forgotten(engine, &ssp21_protocol, &forgotten);
    note_health(judging, timing);
    if (judging->message.function.value == SSP21_SESSION_DATA)
        ssp21_plan_handover(record, &judging->message, capture->chosen_inner);

    bool may_echo = channel->is_serial && judging->source->direction == SSP21_SENT;
    if (may_echo || (!channel->is_serial && !channel->is_sequenced)) {
        Ssp21Original original = as_original(judging);
        ssp21_remember_message(&channel->copies, engine_frame(engine), &original, may_echo);
    }
}

/* The form of the link is noted in a pair's first frame, and in any that begins a handshake. */
static void report_link_form(const Judging *judging, const Ssp21Frame *frame)
{
    Ssp21Pair *pair = judging->record.pair;
    uint32_t number = engine_frame(judging->engine)->number;
    pair->spec_text_in = pair->spec_text_in ? pair->spec_text_in : number;
    if (pair->spec_text_in == number || judging->message.function.value != SSP21_SESSION_DATA)
        report(judging, SSP21_PART_LINK, frame->length.raw, SSP21_SPEC_TEXT_LINK,
               reason_exact(engine_scratch(judging->engine),
                            "The frame is %s-endian and its length counts %s, but ssp21-cpp reads "
                            "only big-endian frames whose length counts the payload",
                            frame->form.little_endian ? "little" : "big",
                            frame->form.length_counts_frame ? "the whole frame" : "the payload"));
}

static void report_checks(const Judging *judging)
{
    const Ssp21Record *record = &judging->record;
    CheckEvent check = {.sender = record->pair->link.names[record->side]};
    if (judging->message.function.value == SSP21_SESSION_DATA) {
        check.kind = CHECK_AUTH;
        check.target = judging->message.nonce.value;
        check.verdict = record->result.verdict;
        unit_check(judging->engine, &ssp21_protocol, &check);
    } else if (record->result.certificates) {
        IcfChain chain;
        icf_chain_read(judging->message.mode_data.bytes, &chain);
        check.kind = CHECK_CERTIFICATE;
        for (; check.target < chain.size; check.target++) {
            check.verdict = record->result.certificates[check.target];
            unit_check(judging->engine, &ssp21_protocol, &check);
        }
    }
}

/* The part of a message that a finding is about. */
static Span subject_of(const Ssp21Message *message, Ssp21Finding finding)
{
    switch (finding) {
    case SSP21_REPLAY:
    case SSP21_IV_REUSE:
    case SSP21_NONCE_GAP:
    case SSP21_NONCE_LIMIT:
        return message->nonce.raw;
    case SSP21_EXPIRED:
        return message->valid_until_ms.raw;
    case SSP21_WRONG_ERROR:
        return message->error.raw;
    case SSP21_BAD_CERTIFICATE:
    case SSP21_CERTIFICATE_DATES:
        return message->mode_data.bytes;
    default:
        return message->raw;
    }
}

/* SPAN_NONE if there is none to hand on. */
static Span readable_data(const Judging *judging)
{
    Span data = judging->clear.data ? judging->clear : judging->message.user_data.bytes;
    return judging->record.handover.is_readable && data.size ? data : SPAN_NONE;
}

static void report_result(const Judging *judging)
{
    report_checks(judging);
    for (const Finding *found = judging->record.result.findings; found; found = found->next)
        report(judging, SSP21_PART_MESSAGE, subject_of(&judging->message, found->kind), found->kind,
               found->detail);
    if (readable_data(judging).data && !judging->clear.data)
        report(judging, SSP21_PART_MESSAGE, judging->message.user_data.bytes, SSP21_UNCHECKED_DATA,
               NULL);
}

static void report_malformed(const Judging *judging, const char *fault)
{
    Reason *reason = reason_exact(engine_scratch(judging->engine),
                                  "The message cannot be read: %s, and a receiver drops it", fault);
    reason->rule = ssp21_encoding_rule(&judging->message, fault);
    report(judging, SSP21_PART_MESSAGE, judging->message.raw, SSP21_MALFORMED, reason);
}

void ssp21_judge(const Ssp21Source *source, Span bytes, const Ssp21Frame *frame)
{
    static const Reason too_many_pairs =
        REASON("The frame is not checked, since its connection or line has had " G_STRINGIFY(
                   LIMIT_SSP21_PAIRS) " other pairs of link addresses",
               .advice = "find who sends to so many");
    Engine *engine = flow_engine(source->flow);
    Judging judging = {.engine = engine, .source = source, .bytes = bytes};
    Ssp21Record *record = &judging.record;
    unsigned side = 0;
    record->pair = ssp21_pair_of(source, frame, &side);
    record->side = (uint8_t)side;
    if (!record->pair) {
        frame_finding(engine, &ssp21_protocol, FINDING_UNCHECKED, &too_many_pairs);
        return;
    }
    if (frame)
        record->form = frame->form;
    bool follows_spec_text = record->form.little_endian || record->form.length_counts_frame;
    record->pair->link.follows_spec_text |= follows_spec_text;

    const char *fault = ssp21_message_read(frame ? frame->payload : bytes, &judging.message);
    bool is_copy = !fault && judge_as_copy(&judging);
    record->is_judged = is_copy || (!fault && !source->copy_of);
    if (record->is_judged && !is_copy)
        verify(&judging);
    if (fault && !source->copy_of)
        ssp21_note_malformed(&record->pair->link, side, engine_frame(engine)->number,
                             &judging.message);
    Finding *inner_findings = NULL;
    if (readable_data(&judging).data && !ssp21_capture(engine)->is_cut_by_host)
        ssp21_cut_user_data(engine, record, readable_data(&judging), &inner_findings);

    bool has_parsed = judging.clear.data && engine_wants_units(engine);
    Span *clear = has_parsed ? ARENA_NEW(engine_scratch(engine), Span) : NULL;
    if (clear)
        *clear = judging.clear;
    EventSender before = engine_set_sender(
        engine, (EventSender){record->pair->link.names[side], record->pair->health_id});
    unit_begin(engine, &(UnitEvent){.layer = &ssp21_link_layer,
                                    .kind = frame ? SSP21_UNIT_FRAME : SSP21_UNIT_BARE_MESSAGE,
                                    .bytes = bytes,
                                    .record = span(record, sizeof *record),
                                    .parsed = clear});
    if (follows_spec_text)
        report_link_form(&judging, frame);
    if (fault)
        report_malformed(&judging, fault);
    if (record->is_judged)
        report_result(&judging);
    for (const Finding *found = inner_findings; found; found = found->next)
        report(&judging, SSP21_PART_USER_DATA, SPAN_NONE, found->kind, found->detail);
    unit_end(engine);
    engine_set_sender(engine, before);
}
