/* Secured bundles from one node to another, directly or through relays.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/scenario/flow.h"

#include <inttypes.h>

#include "base/bounds.h"
#include "cli/bpsec/forwarding.h"
#include "cli/bpsec/ports.h"
#include "cli/bpsec/relays.h"
#include "cli/bpsec/terms.h"
#include "plugins/bpsec/core/rules.h"

#define BUNDLE_OVERHEAD 1000 /* more than every block but the payload takes */
#define LIFETIME_MS 3600000
#define HOP_LIMIT 30
#define KEK_SIZE 32

enum {
    PAYLOAD_BLOCK = 1,
    HOP_COUNT_BLOCK,
    BIB_BLOCK,
};
enum {
    ONLY_BCB,
    ONLY_BIB,
    BOTH,
};
enum {
    CHANGED_BIT,
    WRONG_KEY,
    IV_REUSE,
    RELAY_CHANGES,
    RELAY_STRIPS,
    RELAY_DROPS,
};
#define RELAY_FAULTS (1U << RELAY_CHANGES | 1U << RELAY_STRIPS | 1U << RELAY_DROPS)

typedef struct {
    SecurityTerms terms;
    unsigned blocks;
    bool wrap_keys;
    bool hop_count;
    uint64_t fragment;
    bool last_fragment_first;
    uint64_t relays;
    uint64_t faulty_relay;
    bool reports;
    uint64_t reason_code;
} Settings;

static const Option options[] = {
    {OPTION(CHOICE, Settings, blocks, "blocks"), .choices = CHOICES("bcb", "bib", "both")},
    {OPTION(FLAG, Settings, wrap_keys, "wrap-keys")},
    {OPTION(FLAG, Settings, hop_count, "hop-count")},
    {OPTION(NUMBER, Settings, fragment, "fragment"), .least = 16},
    {OPTION(FLAG, Settings, last_fragment_first, "last-fragment-first")},
    {OPTION(NUMBER, Settings, relays, "relays"), .most = MOST_RELAYS},
    {OPTION(NUMBER, Settings, faulty_relay, "faulty-relay"), .least = 1, .most = MOST_RELAYS},
    {OPTION(FLAG, Settings, reports, "reports")},
    {OPTION(NUMBER, Settings, reason_code, "reason-code"), .least = REASON_CODE_MISSING_OPERATION,
     .most = REASON_CODE_CONFLICTING_OPERATION},
    {0},
};

static const char *const faults[] = {"changed-bit",  "wrong-key",   "iv-reuse", "relay-changes",
                                     "relay-strips", "relay-drops", NULL};

typedef struct {
    const char *source;
    Span hmac_key;
    Span aes_key;
    /* Each context has its own (RFC 9173 §6.2). */
    Span bib_kek;
    Span bcb_kek;
    /* Of the last payload that the right key encrypted. */
    uint8_t last_iv[BPSEC_IV_SIZE];
    Relays relays;
} State;

/* A bundle on its way. */
typedef struct {
    Span bytes;
    Span plain;         /* as it was before it was secured */
    Span payload;       /* likewise */
    Span bib;           /* its data, before that was encrypted */
    const char *change; /* which bytes were changed, as in a Lesson; or NULL */
    bool is_stripped;
} Sending;

static unsigned relay_count(const FlowPlan *plan)
{
    const Settings *settings = plan->settings;
    return settings->relays == UNSET ? 0 : (unsigned)settings->relays;
}

static unsigned faulty_relay(const FlowPlan *plan)
{
    const Settings *settings = plan->settings;
    return settings->faulty_relay == UNSET ? relay_count(plan) : (unsigned)settings->faulty_relay;
}

static Objection check_relays(const FlowPlan *plan)
{
    const Settings *settings = plan->settings;
    unsigned kinds = plan_fault_kinds(plan);
    if (faulty_relay(plan) > relay_count(plan))
        return (Objection){"faulty-relay", "there are fewer relays than that"};
    if (kinds & RELAY_FAULTS && !relay_count(plan))
        return (Objection){"faults", "a fault of a relay needs relays"};
    if (kinds & (1U << RELAY_CHANGES | 1U << RELAY_STRIPS) && plan->size == 0)
        return (Objection){"faults", "relay-changes and relay-strips need a payload"};
    if (settings->reports && plan->transport != TRANSPORT_UDP && plan->transport != TRANSPORT_TCPCL)
        return (Objection){"reports", "reports go back over the same link, so use udp or tcpcl"};
    return (Objection){0};
}

static Objection check(Arena *arena G_GNUC_UNUSED, const FlowPlan *plan)
{
    const Settings *settings = plan->settings;
    uint64_t largest = plan->size == UNSET ? 0 : MIN(plan->size, settings->fragment);
    if (transport_takes_one_datagram(plan->transport) &&
        largest > UDP_LARGEST_PAYLOAD - BUNDLE_OVERHEAD)
        return (Objection){
            "size",
            "a bundle this large does not fit in a datagram; use tcpcl or ltp, or set fragment"};
    if (settings->terms.scope > SCOPE_ALL)
        return (Objection){"scope", "the scope is a number from 0 to 7"};
    if (settings->terms.append_tag && settings->terms.form == BPSEC_DRAFT10)
        return (Objection){"append-tag", "draft 10 has the tag as a result"};
    if (plan_fault_kinds(plan) & 1U << CHANGED_BIT && plan->size == 0)
        return (Objection){"faults", "changed-bit needs a payload"};
    for (size_t i = 0; i < plan->fault_count; i++) {
        uint64_t message = plan->faults[i].message;
        if (plan->faults[i].kind == IV_REUSE &&
            (settings->blocks == ONLY_BIB || settings->wrap_keys || message == 1 ||
             plan_fault_at(plan, message - 1) >= 0))
            return (Objection){
                "faults",
                "iv-reuse needs a BCB without wrap-keys, and a sound bundle just before it"};
    }
    return check_relays(plan);
}

static Span draw_key(Flow *flow, KeyKind kind, size_t size, const char *label)
{
    const State *state = flow->state;
    Span value = random_bytes(&flow->random, flow->arena, size);
    flow_supply_key(flow, (Key){.kind = kind, .value = value}, label,
                    arena_printf(flow->scratch, "source=%s", state->source));
    return value;
}

static void begin(Flow *flow)
{
    const Settings *settings = flow->plan->settings;
    State *state = flow->state;
    state->source = arena_printf(flow->arena, "ipn:%u.1", flow->number + 1U);
    BpsecRequest bib = terms_request(&settings->terms, BLOCK_BIB);
    BpsecRequest bcb = terms_request(&settings->terms, BLOCK_BCB);
    if (settings->wrap_keys && settings->blocks != ONLY_BIB)
        state->bcb_kek = draw_key(flow, KEY_BPSEC_KEK, KEK_SIZE, "kek");
    if (settings->wrap_keys && settings->blocks != ONLY_BCB)
        state->bib_kek =
            draw_key(flow, KEY_BPSEC_KEK, KEK_SIZE, settings->blocks == BOTH ? "bib-kek" : "kek");
    if (!settings->wrap_keys && settings->blocks != ONLY_BCB)
        state->hmac_key = draw_key(flow, KEY_BPSEC_HMAC, request_key_size(&bib), "hmac");
    if (!settings->wrap_keys && settings->blocks != ONLY_BIB)
        state->aes_key = draw_key(flow, KEY_BPSEC_AES, request_key_size(&bcb), "aes");
    relays_open(&state->relays, flow, relay_count(flow->plan));
}

static Span plain_bundle(Flow *flow, Span payload)
{
    const Settings *settings = flow->plan->settings;
    const State *state = flow->state;
    BundleBlock blocks[] = {
        {.type = BLOCK_HOP_COUNT,
         .number = HOP_COUNT_BLOCK,
         .data = hop_count_block_data(flow->scratch, HOP_LIMIT)},
        {.type = BLOCK_PAYLOAD, .number = PAYLOAD_BLOCK, .data = payload},
    };
    Bundle bundle = {.primary = {.crc_type = BUNDLE_CRC_32C,
                                 .creation_time = flow_now(flow) / 1000 - DTN_EPOCH_MS,
                                 .sequence = flow->message,
                                 .lifetime = LIFETIME_MS},
                     .blocks = &blocks[!settings->hop_count],
                     .count = 1U + settings->hop_count};
    eid_from_text(flow->scratch, state->source, &bundle.primary.source);
    eid_from_text(flow->scratch, "ipn:1.2", &bundle.primary.destination);
    bundle.primary.report_to = bundle.primary.source;
    return bundle_write(flow->scratch, &bundle);
}

static Span block_data(Arena *arena, Span bytes, uint64_t type)
{
    Bundle bundle;
    bundle_read(arena, bytes, &bundle);
    return bundle_find_type(&bundle, type)->data;
}

static Span add_block(Flow *flow, Span bundle, uint64_t type, uint64_t target)
{
    const Settings *settings = flow->plan->settings;
    State *state = flow->state;
    BpsecRequest request = terms_request(&settings->terms, type);
    request.targets = &target;
    request.target_count = 1;
    request.number = type == BLOCK_BIB ? BIB_BLOCK : 0;
    request.kek = type == BLOCK_BIB ? state->bib_kek : state->bcb_kek;
    request.key = type == BLOCK_BIB ? state->hmac_key : state->aes_key;
    if (!request.key.data)
        request.key = random_bytes(&flow->random, flow->scratch, request_key_size(&request));
    if (flow_fault(flow) == WRONG_KEY) {
        Span *key = request.kek.data ? &request.kek : &request.key;
        *key = random_bytes(&flow->random, flow->scratch, key->size);
    }
    if (type == BLOCK_BCB && target == PAYLOAD_BLOCK) {
        if (flow_fault(flow) != IV_REUSE)
            random_fill(&flow->random, state->last_iv, BPSEC_IV_SIZE);
        request.iv = SPAN_OF(state->last_iv);
        request.flags = BLOCK_FLAG_REPLICATE;
    } else if (type == BLOCK_BCB) {
        request.iv = random_bytes(&flow->random, flow->scratch, BPSEC_IV_SIZE);
    }
    const char *fault = bpsec_secure(flow->scratch, bundle, &request, NULL, &bundle);
    g_assert(!fault);
    return bundle;
}

static void expect_form(const Flow *flow, Annotation *annotation, bool bib_verifies)
{
    const Settings *settings = flow->plan->settings;
    if (settings->terms.form == BPSEC_DRAFT10)
        expect_finding(annotation, "draft10_form");
    if (settings->terms.form == BPSEC_ION && bib_verifies)
        expect_finding(annotation, "whole_block_ippt");
}

/* Each target gets a BCB of its own, since the targets of one would share an IV. */
static Sending secure(Flow *flow, Span payload)
{
    const Settings *settings = flow->plan->settings;
    Sending sending = {.plain = plain_bundle(flow, payload), .payload = payload};
    sending.bytes = sending.plain;
    if (settings->blocks != ONLY_BCB)
        sending.bytes = add_block(flow, sending.bytes, BLOCK_BIB, PAYLOAD_BLOCK);
    if (settings->blocks != ONLY_BIB)
        sending.bytes = add_block(flow, sending.bytes, BLOCK_BCB, PAYLOAD_BLOCK);
    if (settings->blocks == BOTH) {
        sending.bib = block_data(flow->scratch, sending.bytes, BLOCK_BIB);
        sending.bytes = add_block(flow, sending.bytes, BLOCK_BCB, BIB_BLOCK);
    }
    return sending;
}

static void expect_checks(const Flow *flow, const Sending *sending, Annotation *annotation)
{
    const Settings *settings = flow->plan->settings;
    Status of_key =
        flow_keyed_status(flow, flow_fault(flow) == WRONG_KEY ? STATUS_FAILED : STATUS_VERIFIED);
    Status of_payload = sending->change ? STATUS_FAILED : of_key;
    if (settings->blocks != ONLY_BIB)
        expect_check(annotation, CHECK_BCB, PAYLOAD_BLOCK, of_payload, sending->payload);
    if (settings->blocks == BOTH)
        expect_check(annotation, CHECK_BCB, BIB_BLOCK, of_key, sending->bib);
    bool bib_is_blind = settings->blocks == BOTH && of_payload != STATUS_VERIFIED;
    if (settings->blocks == ONLY_BIB || (settings->blocks == BOTH && of_key == STATUS_VERIFIED)) {
        expect_check(annotation, CHECK_BIB, PAYLOAD_BLOCK,
                     bib_is_blind ? STATUS_NO_KEY : of_payload, SPAN_NONE);
        if (bib_is_blind)
            expect_finding(annotation, "target_encrypted");
    }
    if (settings->wrap_keys && of_key == STATUS_FAILED)
        expect_finding(annotation, "unwrap_failed");
    if (flow_fault(flow) == IV_REUSE)
        expect_finding(annotation, "iv_reuse");
    expect_form(flow, annotation, settings->blocks != ONLY_BCB && of_payload == STATUS_VERIFIED);
}

static void send_fragments(Flow *flow, Carrier *carrier, Span bytes, size_t total,
                           Annotation annotation)
{
    const Settings *settings = flow->plan->settings;
    Bundle whole;
    bundle_read(flow->scratch, bytes, &whole);
    size_t size = (size_t)settings->fragment;
    size_t count = (total + size - 1) / size;
    for (size_t sent = 0; sent < count; sent++) {
        size_t index = settings->last_fragment_first ? count - 1 - sent : sent;
        Annotation part =
            flow_annotation(flow, "%s, fragment %zu of %zu", annotation.what, index + 1, count);
        part.lesson = (Lesson){.purpose = "Its checks wait until the bundle is whole",
                               .section = "RFC 9171 5.8"};
        if (sent + 1 == count) {
            annotation.what = part.what;
            part = annotation;
        }
        carrier_send(carrier, CLIENT, fragment_of(flow->scratch, &whole, index * size, size),
                     &part);
    }
}

static Lesson lesson_of(const Flow *flow, const Sending *sending, unsigned hop)
{
    static const Lesson sound[] = {
        [ONLY_BCB] = {"The BCB encrypts and authenticates the payload", .section = "RFC 9173 4"},
        [ONLY_BIB] = {"The BIB authenticates the payload", .section = "RFC 9173 3"},
        [BOTH] = {"The BIB authenticates the plaintext, and then it and the payload are encrypted",
                  .section = "RFC 9172 3.9"},
    };
    const Settings *settings = flow->plan->settings;
    Lesson lesson = sound[settings->blocks];
    int fault = flow_fault(flow);
    if (fault == IV_REUSE) {
        lesson.rule = BPSEC_RULE(52);
        lesson.change = "The IV is that of the bundle before";
        lesson.duty = "can tell only if it remembers IVs, and should then have the key replaced";
    } else if (sending->is_stripped) {
        lesson.purpose = "A relay has removed the security blocks";
        lesson.rule = BPSEC_RULE(28);
        lesson.change = sending->change;
        lesson.duty = "must reject it if its policy requires them";
    } else if (sending->change || fault == WRONG_KEY) {
        lesson.rule = settings->blocks == ONLY_BIB ? BPSEC_RULE(47) : BPSEC_RULE(58);
        if (hop && fault == RELAY_CHANGES)
            lesson.rule = BPSEC_RULE(28);
        lesson.change = sending->change ? sending->change : "Its blocks were made with another key";
        lesson.duty = "must not deliver the payload";
    }
    return lesson;
}

static void send_hop(Flow *flow, const Sending *sending, unsigned hop)
{
    static const char *const block_names[] = {"a BCB", "a BIB", "a BIB and two BCBs"};
    const Settings *settings = flow->plan->settings;
    State *state = flow->state;
    int fault = flow_fault(flow);
    Annotation annotation = flow_annotation(
        flow, "Bundle %" PRIu64 " with %s%s%s%s", flow->message, block_names[settings->blocks],
        fault < 0 ? "" : ", and the fault ", fault < 0 ? "" : faults[fault],
        state->relays.count ? arena_printf(flow->scratch, ", on hop %u", hop + 1) : "");
    annotation.lesson = lesson_of(flow, sending, hop);
    if (sending->is_stripped)
        expect_finding(&annotation, "changed_on_the_way");
    else
        expect_checks(flow, sending, &annotation);
    Carrier *carrier = relays_carrier(&state->relays, hop);
    size_t size = block_data(flow->scratch, sending->bytes, BLOCK_PAYLOAD).size;
    if (size > settings->fragment)
        send_fragments(flow, carrier, sending->bytes, size, annotation);
    else
        carrier_send(carrier, CLIENT, sending->bytes, &annotation);
}

static void change_payload(Arena *arena, Sending *sending)
{
    Span payload = block_data(arena, sending->bytes, BLOCK_PAYLOAD);
    Span right = sending->bytes;
    sending->bytes = with_changed_bit(arena, right, span_offset(right, payload));
    sending->change = describe_change(arena, right, sending->bytes, "the payload");
}

/* Returns the node at which the bundle ends. */
static unsigned pass_relays(Flow *flow, Sending *sending)
{
    const Relays *relays = &((State *)flow->state)->relays;
    for (unsigned relay = 1; relay <= relays->count; relay++) {
        int fault = relay == faulty_relay(flow->plan) ? flow_fault(flow) : -1;
        if (fault == RELAY_DROPS)
            return relay;
        sending->plain = relays_forward(relays, relay, sending->plain);
        sending->bytes =
            fault == RELAY_STRIPS ? sending->plain : relays_forward(relays, relay, sending->bytes);
        sending->is_stripped |= fault == RELAY_STRIPS;
        if (fault == RELAY_CHANGES || fault == RELAY_STRIPS)
            change_payload(flow->scratch, sending);
        relays_wait(relays);
        send_hop(flow, sending, relay);
    }
    return relays->count + 1;
}

static void step(Flow *flow)
{
    const Settings *settings = flow->plan->settings;
    Relays *relays = &((State *)flow->state)->relays;
    int fault = flow_fault(flow);
    Sending sending =
        secure(flow, flow_payload(flow, (PayloadRequest){.number = flow->message - 1}).bytes);
    if (fault == CHANGED_BIT)
        change_payload(flow->scratch, &sending);
    send_hop(flow, &sending, 0);
    unsigned last = pass_relays(flow, &sending);

    bool is_rejected = fault == CHANGED_BIT || fault == WRONG_KEY || fault == RELAY_CHANGES;
    uint64_t rejection =
        settings->reason_code == UNSET ? REASON_CODE_FAILED_OPERATION : settings->reason_code;
    if (settings->reports && (is_rejected || fault == RELAY_DROPS))
        relays_report_deletion(relays, last, sending.bytes,
                               is_rejected ? rejection : REASON_CODE_DEPLETED_STORAGE);
    if (flow->message == flow->plan->count)
        relays_close(relays);
}

const FlowType bpsec_flow = {
    .name = "bpsec",
    .tables = {options, security_options, bib_options, bcb_options},
    .settings_size = sizeof(Settings),
    .state_size = sizeof(State),
    .faults = faults,
    .ports = BUNDLE_PORTS,
    .usual_transport = TRANSPORT_UDP,
    .usual_payload = PAYLOAD_TEXT,
    .check = check,
    .relay_count = relay_count,
    .begin = begin,
    .step = step,
};
