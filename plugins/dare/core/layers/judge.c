/* From a message or frame to its checks and findings, and to those in its payload.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/layers/judge.h"

#include "plugins/dare/core/wire/members.h"

typedef struct {
    DareSender memory;
    char name[];
} Sender;

static Sender *sender_of(const DareOrigin *origin, DareCapture *capture)
{
    Engine *engine = flow_engine(origin->flow);
    const char *name = origin->sender;
    if (!name)
        name = endpoint_host(engine_scratch(engine), flow_end(origin->flow, origin->side));
    name = *name ? name : "file";
    if (!capture->senders)
        capture->senders = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, g_free);
    Sender *sender = g_hash_table_lookup(capture->senders, name);
    if (!sender) {
        sender = g_malloc0(sizeof *sender + strlen(name) + 1);
        span_copy(sender->name, span_text(name));
        g_hash_table_insert(capture->senders, sender->name, sender);
    }
    return sender;
}

static void add_finding(Engine *engine, DarePart part, Place place, unsigned kind,
                        const Reason *detail)
{
    unit_finding(engine, &dare_protocol, &(FindingEvent){kind, part, place, detail});
}

static void report_result(Engine *engine, const DareUnitRecord *record, const DareContent *content)
{
    const DareResult *result = record->result;
    for (const Finding *finding = result->findings; finding; finding = finding->next)
        add_finding(engine, DARE_PART_ENVELOPE, finding->place, finding->kind, finding->detail);
    for (const DareCheck *check = result->checks; check < result->checks + result->check_count;
         check++) {
        bool has_plaintext = check->kind == CHECK_DECRYPT && check->piece < content->count;
        Span plaintext = has_plaintext ? content->pieces[check->piece].clear : SPAN_NONE;
        unit_check(engine, &dare_protocol,
                   &(CheckEvent){.kind = check->kind,
                                 .is_empty = plaintext.data && !plaintext.size,
                                 .target = result->entry ? result->entry->index : 0,
                                 .verdict = check->verdict,
                                 .sender = record->sender});
    }
}

static void refuse_depth(Engine *engine, Span payload)
{
    static const Reason too_deep =
        REASON("Payloads nested deeper than " G_STRINGIFY(LIMIT_DARE_NESTING) " are not dissected",
               .advice = "export this one, and open it as a file");
    add_finding(engine, DARE_PART_PAYLOAD, WHOLE_PLACE, DARE_OVER_LIMIT, &too_deep);
    add_finding(engine, DARE_PART_PAYLOAD, WHOLE_PLACE, FINDING_UNCHECKED,
                reason_new(engine_scratch(engine),
                           "A payload of %zu bytes is past the limit of %d nested DARE messages",
                           payload.size, LIMIT_DARE_NESTING));
}

/* Such a payload is made to hold others, which may have protection of their own. */
static bool is_composite(const DareEnvelope *envelope)
{
    Span type = dare_content_type(envelope);
    return span_starts(type, "multipart/") || span_starts(type, "message/");
}

static void judge_payload(const DareOrigin *outer, const DareResult *result,
                          const DareOpened *opened)
{
    Engine *engine = flow_engine(outer->flow);
    Span payload = dare_clear_payload(&opened->content);
    DareWalk walk;
    if (!payload.size)
        return;
    if (!dare_walk_payload(&walk, engine_scratch(engine), payload)) {
        if (!dare_has_verified(result, CHECK_KINDS) || is_composite(&opened->envelope))
            flow_search(outer->flow, outer->side, payload, "in a DARE payload");
        return;
    }
    DareOrigin origin = *outer;
    origin.container = &(DareContainer){0};
    origin.depth++;
    /* A frame that waits for a signature in vain gets the finding itself. */
    origin.is_within_signed |=
        dare_has_verified(result, CHECK_SIGNATURE) || result->may_be_signed_later;
    if (origin.depth > LIMIT_DARE_NESTING)
        refuse_depth(engine, payload);
    else
        dare_judge_all(&origin, &walk, false);
    dare_container_end(origin.container);
}

static void mention_what_is_forgotten(Engine *engine, const DareVerifier *verifier,
                                      const DareResult *result)
{
    static const Reason salts =
        REASON("The oldest salts are forgotten from here on, so their reuse goes unnoticed");
    static const Reason frames = REASON("The oldest frames of a container are forgotten from here "
                                        "on, so a wrong pointer to one goes unnoticed");
    if (dare_has_forgotten_salts(verifier))
        mention_forgotten(engine, &dare_protocol, &salts);
    if (result->ledger && result->ledger->forgotten_below)
        mention_forgotten(engine, &dare_protocol, &frames);
}

void dare_judge_envelope(const DareOrigin *origin, DareEnvelope envelope, bool is_cut)
{
    Engine *engine = flow_engine(origin->flow);
    Arena *scratch = engine_scratch(engine);
    DareCapture *capture = engine_state(engine, &dare_protocol);
    KeyStore *keys = engine_keys(engine);
    if (!capture->verifier) {
        capture->verifier = dare_verifier_new(engine_lasting(engine), keys);
        if (engine_is_endless(engine))
            dare_limit_salts(capture->verifier, LIMIT_DARE_SALTS);
        if (dare_forgets(engine))
            dare_limit_memory(capture->verifier, LIMIT_DARE_WATCHED_ENVELOPES);
    }
    Sender *sender = sender_of(origin, capture);
    DareSource source = {.sender = &sender->memory,
                         .container = origin->container,
                         .packet = engine_frame(engine)->number,
                         .time_ns = {engine_frame(engine)->has_time, engine_frame(engine)->time_ns},
                         .sender_name = sender->name,
                         .explain = origin->depth ? NULL : capture->explain,
                         .is_snapped = is_cut,
                         .is_within_signed = origin->is_within_signed};
    DareUnitRecord record = {dare_verify(capture->verifier, scratch, &envelope, &source),
                             sender->name};
    mention_what_is_forgotten(engine, capture->verifier, record.result);
    DareOpened *opened = ARENA_NEW(scratch, DareOpened);
    opened->envelope = envelope;
    /* Only a display has a use for the ciphertext from here on. */
    opened->content =
        dare_open(scratch, &opened->envelope, record.result,
                  engine_wants_units(engine) ? DARE_KEEP_CIPHERTEXT : DARE_SPEND_CIPHERTEXT);

    EventSender outer = engine_set_sender(engine, (EventSender){.name = sender->name});
    unit_begin(engine, &(UnitEvent){.layer = &dare_body_layer,
                                    .kind = DARE_UNIT_ENVELOPE,
                                    .bytes = origin->depth ? SPAN_NONE : envelope.bytes,
                                    .record = span(&record, sizeof record),
                                    .parsed = opened});
    report_result(engine, &record, &opened->content);
    if (!capture->skips_payloads)
        judge_payload(origin, record.result, opened);
    unit_end(engine);
    engine_set_sender(engine, outer);
}

static void refuse_rest(Engine *engine, Span bytes, Span rest)
{
    static const Reason too_many =
        REASON("Only the first " G_STRINGIFY(
                   LIMIT_DARE_BODY_FRAMES) " frames or envelopes of a "
                                           "body, payload or JSON text are checked",
               .advice = "save it, and run: sealshark dare verify <file> -k <keyfile>");
    add_finding(engine, DARE_PART_REST, place_of(bytes, rest), DARE_OVER_LIMIT, &too_many);
    add_finding(engine, DARE_PART_REST, place_of(bytes, rest), FINDING_UNCHECKED,
                reason_new(engine_scratch(engine),
                           "The last %zu bytes of this body or payload are past the limit of %d "
                           "DARE frames",
                           rest.size, LIMIT_DARE_BODY_FRAMES));
}

/* The JSON around envelopes may define JSON-C codes for their members. Those names are no unit. */
static void search_beside(const DareOrigin *origin, const DareWalk *walk, Span bytes)
{
    static const char place[] = "beside DARE envelopes";
    size_t from = 0;
    for (Reader reader = reader_on(bytes); walk->nest && reader_left(&reader);) {
        JsonToken token = json_next_token(&reader);
        if (token.kind == JSON_TOKEN_CUT)
            break;
        Span name = token.kind == JSON_TOKEN_DEFINE ? json_next_token(&reader).content : SPAN_NONE;
        if (!name.size || !dare_member_spelled(name))
            continue;
        flow_search(origin->flow, origin->side, span_from(span_head(bytes, token.start), from),
                    place);
        from = span_offset(bytes, name) + name.size;
    }
    flow_search(origin->flow, origin->side, span_from(bytes, from), place);
}

static void judge_in_walk(const DareOrigin *origin, DareWalk *walk, DareEnvelope envelope,
                          bool is_cut)
{
    size_t start = span_offset(walk->bytes, envelope.bytes);
    size_t end = start + envelope.bytes.size;
    search_beside(origin, walk, span_from(span_head(walk->bytes, start), walk->judged));
    walk->judged = MAX(walk->judged, end);
    dare_judge_envelope(origin, envelope, is_cut && end == walk->bytes.size);
}

static void end_walk(const DareOrigin *origin, const DareWalk *walk)
{
    Engine *engine = flow_engine(origin->flow);
    bool is_limit = false;
    const Reason *doubt = walk->nest ? dare_nest_doubt(walk->nest, &is_limit) : NULL;
    if (is_limit)
        add_finding(engine, DARE_PART_REST, WHOLE_PLACE, DARE_OVER_LIMIT, doubt);
    if (doubt)
        add_finding(engine, DARE_PART_REST, WHOLE_PLACE, FINDING_UNCHECKED, doubt);
    else
        search_beside(origin, walk, span_from(walk->bytes, walk->judged));
}

void dare_judge_all(const DareOrigin *origin, DareWalk *walk, bool is_cut)
{
    Engine *engine = flow_engine(origin->flow);
    size_t count = 0;
    for (DareEnvelope envelope; dare_walk_next(walk, engine_scratch(engine), &envelope); count++) {
        if (count == LIMIT_DARE_BODY_FRAMES) {
            refuse_rest(engine, walk->bytes,
                        span_from(walk->bytes, span_offset(walk->bytes, envelope.bytes)));
            return;
        }
        judge_in_walk(origin, walk, envelope, is_cut);
    }
    end_walk(origin, walk);
}

bool dare_judge_next(const DareOrigin *origin, DareWalk *walk)
{
    DareEnvelope envelope;
    bool has_next = dare_walk_next(walk, engine_scratch(flow_engine(origin->flow)), &envelope);
    if (has_next)
        judge_in_walk(origin, walk, envelope, false);
    else
        end_walk(origin, walk);
    return has_next;
}
