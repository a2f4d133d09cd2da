/* Bundles that are secured with the COSE context, from one node to another.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/scenario/flow.h"

#include <inttypes.h>

#include "cli/bpsec/ports.h"
#include "cli/bpsec/terms.h"
#include "keyfile/asymmetric.h"
#include "plugins/bpsec/core/contexts/cose/terms.h"

#define BUNDLE_OVERHEAD 1000 /* more than every block but the payload takes */
#define LIFETIME_MS 3600000
#define SECRET_SIZE 32
#define PAYLOAD_BLOCK 1

enum {
    CHANGED_BIT,
    WRONG_KEY,
    IV_REUSE,
    EMPTY_SCOPE,
    OLD_AAD,
    OLD_KDF,
};

static const char *const faults[] = {"changed-bit", "wrong-key", "iv-reuse", "empty-scope",
                                     "old-aad",     "old-kdf",   NULL};

typedef struct {
    unsigned message;
    const char *algorithm;
} Settings;

static const char *const message_names[] = {"mac0",     "mac",     "sign1", "sign",
                                            "encrypt0", "encrypt", NULL};
/* In the same order. */
static const struct {
    const char *content;
    const char *usual; /* the algorithm of the signer or recipient */
    bool has_layers;
} messages[] = {
    {"HMAC-384", "direct", false}, {"HMAC-384", "A256KW", true}, {NULL, "ESP384", false},
    {NULL, "ESP384", true},        {"A256GCM", "direct", false}, {"A256GCM", "A256KW", true},
};

static const Option options[] = {
    {OPTION(CHOICE, Settings, message, "message"), .choices = message_names},
    {OPTION(TEXT, Settings, algorithm, "algorithm")},
    {0},
};

typedef struct {
    const char *source;
    Key key;
    Key sender;
    uint8_t last_iv[COSE_IV_SIZE];
} State;

static const CoseAlgorithm *content_of(const Settings *settings)
{
    const char *name = messages[settings->message].content;
    return name ? cose_algorithm_named(name) : NULL;
}

static const CoseAlgorithm *algorithm_of(const Settings *settings)
{
    return cose_algorithm_named(settings->algorithm ? settings->algorithm
                                                    : messages[settings->message].usual);
}

static bool encrypts(const Settings *settings)
{
    return content_of(settings) && content_of(settings)->family == COSE_GCM;
}

static bool derives_key(CoseFamily family)
{
    return family == COSE_HKDF || family == COSE_ECDH_EPHEMERAL || family == COSE_ECDH_STATIC;
}

static Objection check(Arena *arena G_GNUC_UNUSED, const FlowPlan *plan)
{
    const Settings *settings = plan->settings;
    const CoseAlgorithm *algorithm = algorithm_of(settings);
    bool is_signed = !content_of(settings);
    if (!algorithm ||
        cose_algorithm_use(algorithm) != (is_signed ? COSE_FOR_SIGNER : COSE_FOR_RECIPIENT) ||
        (!is_signed && !messages[settings->message].has_layers && algorithm->family != COSE_DIRECT))
        return (Objection){"algorithm",
                           "it is no COSE algorithm for this message's signer or recipient"};
    if (algorithm->family == COSE_PSS || algorithm->family == COSE_OAEP ||
        algorithm->family == COSE_ML_DSA)
        return (Objection){"algorithm", "a scenario cannot make RSA or ML-DSA keys"};
    if (transport_takes_one_datagram(plan->transport) && plan->size != UNSET &&
        plan->size > UDP_LARGEST_PAYLOAD - BUNDLE_OVERHEAD)
        return (Objection){"size",
                           "a bundle this large does not fit in a datagram; use tcpcl or ltp"};
    if (plan_fault_kinds(plan) & 1U << CHANGED_BIT && plan->size == 0)
        return (Objection){"faults", "changed-bit needs a payload"};
    if (plan_fault_kinds(plan) & 1U << OLD_KDF && !derives_key(algorithm->family))
        return (Objection){"faults", "old-kdf needs an algorithm with HKDF or ECDH"};
    for (size_t i = 0; i < plan->fault_count; i++) {
        uint64_t message = plan->faults[i].message;
        if (plan->faults[i].kind == IV_REUSE &&
            (!encrypts(settings) || algorithm->family != COSE_DIRECT || message == 1 ||
             plan_fault_at(plan, message - 1) >= 0))
            return (Objection){
                "faults",
                "iv-reuse needs a cipher with a direct key, and a sound bundle just before it"};
    }
    return (Objection){0};
}

static Key draw_key(Flow *flow, Arena *arena)
{
    const Settings *settings = flow->plan->settings;
    const CoseAlgorithm *algorithm = algorithm_of(settings);
    Key key = {.kind = KEY_BPSEC_KEK, .kid = span_text(flow->plan->name)};
    size_t size = algorithm->family == COSE_KEY_WRAP ? algorithm->key_size : SECRET_SIZE;
    if (algorithm->family == COSE_DIRECT) {
        key.kind = encrypts(settings) ? KEY_BPSEC_AES : KEY_BPSEC_HMAC;
        size = content_of(settings)->key_size;
    } else if (algorithm->family != COSE_KEY_WRAP && algorithm->family != COSE_HKDF) {
        key.kind = KEY_BPSEC_PRIVATE;
        key.algorithm = algorithm->family == COSE_EDDSA ? KEY_ALG_ED25519 : KEY_ALG_P384;
        key.algorithm = algorithm->curve ? algorithm->curve : key.algorithm;
    }
    key.value = key.algorithm ? key_generate(arena, key.algorithm, &flow->random)
                              : random_bytes(&flow->random, arena, size);
    return key;
}

static void begin(Flow *flow)
{
    State *state = flow->state;
    state->source = arena_printf(flow->arena, "ipn:%u.1", flow->number + 1U);
    state->key = draw_key(flow, flow->arena);
    state->sender = draw_key(flow, flow->arena);
    state->sender.kid = SPAN_NONE;
    Key supplied = flow->plan->keys == KEYS_WRONG ? draw_key(flow, flow->scratch) : state->key;
    if (!content_of(flow->plan->settings)) {
        supplied.value = key_public_value(flow->scratch, &supplied);
        supplied.kind = KEY_BPSEC_PUBLIC;
    }
    if (flow->plan->keys != KEYS_NONE)
        key_log_add(
            flow->keys, flow->scratch, supplied,
            arena_printf(flow->scratch, "%s-%s", flow->plan->name, key_kind_name(supplied.kind)),
            arena_printf(flow->scratch, "source=%s", state->source));
}

static Span plain_bundle(Flow *flow, Span payload)
{
    const State *state = flow->state;
    BundleBlock block = {.type = BLOCK_PAYLOAD, .number = PAYLOAD_BLOCK, .data = payload};
    Bundle bundle = {.primary = {.crc_type = BUNDLE_CRC_32C,
                                 .creation_time = flow_now(flow) / 1000 - DTN_EPOCH_MS,
                                 .sequence = flow->message,
                                 .lifetime = LIFETIME_MS},
                     .blocks = &block,
                     .count = 1};
    eid_from_text(flow->scratch, state->source, &bundle.primary.source);
    eid_from_text(flow->scratch, "ipn:1.2", &bundle.primary.destination);
    bundle.primary.report_to = bundle.primary.source;
    return bundle_write(flow->scratch, &bundle);
}

static Span secure(Flow *flow, Span bundle)
{
    static const uint64_t target = PAYLOAD_BLOCK;
    const Settings *settings = flow->plan->settings;
    State *state = flow->state;
    int fault = flow_fault(flow);
    Key key = fault == WRONG_KEY ? draw_key(flow, flow->scratch) : state->key;
    CoseReading reading = {.scope = fault == EMPTY_SCOPE ? (CoseScope){0} : cose_default_scope,
                           .omits_source = fault == OLD_AAD,
                           .omits_other = fault == OLD_AAD || fault == OLD_KDF};
    CoseTerms terms = {.content = content_of(settings),
                       .parties = &(CoseParty){algorithm_of(settings), &key},
                       .party_count = 1,
                       .has_layers = messages[settings->message].has_layers,
                       .sender = &state->sender,
                       .scope = cose_default_scope,
                       .mistake = &reading,
                       .random = &flow->random};
    BpsecRequest request = {.type = BLOCK_BIB,
                            .context = CONTEXT_COSE,
                            .targets = &target,
                            .target_count = 1,
                            .omit_scope = fault == EMPTY_SCOPE,
                            .terms = &terms};
    if (encrypts(settings)) {
        if (fault != IV_REUSE)
            random_fill(&flow->random, state->last_iv, COSE_IV_SIZE);
        request.type = BLOCK_BCB;
        request.flags = BLOCK_FLAG_REPLICATE;
        request.iv = SPAN_OF(state->last_iv);
    }
    const char *objection = bpsec_secure(flow->scratch, bundle, &request, NULL, &bundle);
    g_assert(!objection);
    return bundle;
}

static void expect(const Flow *flow, Span payload, Annotation *annotation)
{
    const Settings *settings = flow->plan->settings;
    const CoseAlgorithm *algorithm = algorithm_of(settings);
    int fault = flow_fault(flow);
    Status status =
        flow_keyed_status(flow, fault < 0 || fault == IV_REUSE ? STATUS_VERIFIED : STATUS_FAILED);
    expect_check(annotation, encrypts(settings) ? CHECK_BCB : CHECK_BIB, PAYLOAD_BLOCK, status,
                 encrypts(settings) ? payload : SPAN_NONE);
    bool has_other_kek = flow->plan->keys == KEYS_WRONG || fault == WRONG_KEY ||
                         (derives_key(algorithm->family) && (fault == OLD_AAD || fault == OLD_KDF));
    if (status == STATUS_FAILED && cose_sends_key(algorithm) && has_other_kek)
        expect_finding(annotation, "unwrap_failed");
    if (status == STATUS_VERIFIED && fault == IV_REUSE)
        expect_finding(annotation, "iv_reuse");
}

static Lesson lesson_of(const Flow *flow)
{
    static const char *const changes[G_N_ELEMENTS(faults)] = {
        [WRONG_KEY] = "The message was made with another key",
        [IV_REUSE] = "The IV is that of the bundle before",
        [OLD_AAD] = "The AAD was built as in an earlier draft",
        [OLD_KDF] = "The key was derived as in an earlier draft",
        [EMPTY_SCOPE] = "The scope is left out, and was taken as empty, not as the default",
    };
    int fault = flow_fault(flow);
    Lesson lesson = {encrypts(flow->plan->settings)
                         ? "The BCB encrypts the payload, and its result is a COSE message"
                         : "The BIB authenticates the payload, and its result is a COSE message",
                     .section = "draft-ietf-dtn-bpsec-cose 2"};
    if (fault >= 0) {
        lesson.change = changes[fault];
        lesson.duty = fault == IV_REUSE ? "can tell only if it remembers IVs"
                                        : "must not deliver the payload";
    }
    return lesson;
}

static void step(Flow *flow)
{
    const Settings *settings = flow->plan->settings;
    int fault = flow_fault(flow);
    Span payload = flow_payload(flow, (PayloadRequest){.number = flow->message - 1}).bytes;
    Annotation annotation =
        flow_annotation(flow, "Bundle %" PRIu64 " with COSE %s and %s%s%s", flow->message,
                        message_names[settings->message], algorithm_of(settings)->name,
                        fault < 0 ? "" : ", and the fault ", fault < 0 ? "" : faults[fault]);
    annotation.protocol = bpsec_flow.name;
    annotation.lesson = lesson_of(flow);
    expect(flow, payload, &annotation);
    Span bytes = secure(flow, plain_bundle(flow, payload));
    Bundle bundle;
    if (fault == CHANGED_BIT && bundle_read(flow->scratch, bytes, &bundle)) {
        bytes =
            with_changed_bit(flow->scratch, bytes,
                             span_offset(bytes, bundle_find_type(&bundle, BLOCK_PAYLOAD)->data));
        annotation.lesson.change = describe_change(flow->scratch, bundle.raw, bytes, "the payload");
    }
    carrier_send(&flow->carrier, CLIENT, bytes, &annotation);
}

const FlowType cose_flow = {
    .name = "bpsec-cose",
    .tables = {options},
    .settings_size = sizeof(Settings),
    .state_size = sizeof(State),
    .faults = faults,
    .ports = BUNDLE_PORTS,
    .usual_transport = TRANSPORT_UDP,
    .usual_payload = PAYLOAD_TEXT,
    .check = check,
    .begin = begin,
    .step = step,
};
