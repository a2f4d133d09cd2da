/* DARE messages, or the frames of one container.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/scenario/flow.h"

#include <inttypes.h>

#include "cli/dare/drawn_keys.h"
#include "cli/dare/style.h"
#include "plugins/dare/core/encode/sealing.h"
#include "plugins/dare/core/verify/asymmetric.h"
#include "plugins/dare/core/wire/recognise.h"

enum {
    MESSAGES,
    CONTAINER,
};
enum {
    NO_RECIPIENT,
    MASTER,
    KEK,
    FIRST_KEY_PAIR,
};
enum {
    CHANGED_BIT,
    REMOVED_FRAME,
    ERASED_SALT,
};

typedef struct {
    DareStyle style;
    unsigned form;
    unsigned recipient;
    unsigned signer;
} Settings;

static const Option options[] = {
    {OPTION(CHOICE, Settings, form, "form"), .choices = CHOICES("messages", "container")},
    {OPTION(CHOICE, Settings, recipient, "recipient"), .preset = "ed25519",
     .choices = CHOICES("none", "master", "kek", "x25519", "x448", "ed25519", "ed448", "dh")},
    {OPTION(CHOICE, Settings, signer, "signer"), .choices = CHOICES("none", "ed25519", "ed448")},
    {0},
};

static const char *const faults[] = {"changed-bit", "removed-frame", "erased-salt", NULL};

typedef struct {
    DareOptions options;
    const Key *recipient;
    const Key *signer;
    DareAppender appender;
    bool after_removal;
} State;

static bool has_digest(const Settings *settings, bool is_signed)
{
    unsigned type = settings->style.container;
    return is_signed || settings->style.digest ||
           (settings->form == CONTAINER && type != DARE_LIST && type != DARE_TREE);
}

static Objection check(Arena *arena G_GNUC_UNUSED, const FlowPlan *plan)
{
    const Settings *settings = plan->settings;
    const DareStyle *style = &settings->style;
    unsigned kinds = plan_fault_kinds(plan);
    bool is_container = settings->form == CONTAINER;
    if (is_container && plan->transport != TRANSPORT_TCP)
        return (Objection){"transport", "a container goes over tcp"};
    if (settings->recipient == NO_RECIPIENT && (style->encryption || kinds & 1U << ERASED_SALT))
        return (Objection){"recipient", "encryption and erased-salt need a recipient"};
    if (plan->keys == KEYS_WRONG)
        return (Objection){"keys",
                           "DARE names its keys, so a wrong one counts as missing; use none"};
    if (kinds & 1U << REMOVED_FRAME && (!is_container || style->container > DARE_CHAIN))
        return (Objection){
            "faults", "removed-frame needs form = container, of the type list, digest or chain"};
    bool spares_padding = plan->payload <= PAYLOAD_OPAQUE && plan->size > CIPHER_BLOCK;
    if (kinds & 1U << CHANGED_BIT && (!has_digest(settings, settings->signer) || !spares_padding))
        return (Objection){"faults", "changed-bit needs a text or opaque payload of over 16 bytes, "
                                     "and a digest or signer to reveal it"};
    if (plan->size != UNSET && plan->size > (uint64_t)128 * 1024 * 1024 && !is_container &&
        style->encoding == JSON_TEXT && !style->streamed)
        return (Objection){"size", "a payload of over 128 MiB needs a binary encoding"};
    if (style->content_type && !g_str_is_ascii(style->content_type))
        return (Objection){"content-type", "a media type is ASCII"};
    return (Objection){0};
}

/* Only from FIRST_KEY_PAIR on. */
static KeyAlgorithm recipient_algorithm(const Settings *settings)
{
    return (KeyAlgorithm)(KEY_ALG_X25519 + settings->recipient - FIRST_KEY_PAIR);
}

/* Only if there is a signer. */
static KeyAlgorithm signer_algorithm(const Settings *settings)
{
    return settings->signer == 1 ? KEY_ALG_ED25519 : KEY_ALG_ED448;
}

static Objection check_system(const FlowPlan *plan)
{
    const Settings *settings = plan->settings;
    if (settings->recipient >= FIRST_KEY_PAIR) {
        const char *refusal = dare_agree_refusal(recipient_algorithm(settings));
        if (refusal)
            return (Objection){"recipient", refusal};
    }
    if (!settings->signer)
        return (Objection){0};
    return (Objection){"signer", dare_signing_refusal(signer_algorithm(settings))};
}

static bool is_anonymous(const FlowPlan *plan)
{
    const Settings *settings = plan->settings;
    return settings->recipient == MASTER || settings->recipient == KEK || settings->signer;
}

static void draw_keys(Flow *flow, const Settings *settings, State *state)
{
    DareOptions *sealing = &state->options;
    Arena *arena = flow->arena;
    if (settings->recipient == MASTER) {
        const Key *master = dare_draw_secret(arena, &flow->random, KEY_DARE_MASTER, DARE_KEY_SIZE);
        sealing->master = master->value;
        flow_supply_key(flow, *master, "master", NULL);
    } else if (settings->recipient != NO_RECIPIENT) {
        state->recipient =
            settings->recipient == KEK
                ? dare_draw_secret(arena, &flow->random, KEY_DARE_KEK, DARE_KEY_SIZE)
                : dare_draw_key_pair(arena, &flow->random, recipient_algorithm(settings));
        sealing->recipients = &state->recipient;
        sealing->recipient_count = 1;
        flow_supply_key(flow, *state->recipient, "recipient", NULL);
    }
    if (!settings->signer)
        return;
    state->signer = dare_draw_key_pair(arena, &flow->random, signer_algorithm(settings));
    sealing->signers = &state->signer;
    sealing->signer_count = 1;
    flow_supply_key(flow, *dare_public_half(flow->scratch, state->signer), "signer", NULL);
}

/* One message or frame, and what was done to it. */
typedef struct {
    uint64_t index;
    Span clear;
    bool is_signed;
    bool is_changed;
    bool is_erased;
} Unit;

static void expect_protection(const Flow *flow, const Unit *unit, Annotation *annotation)
{
    const Settings *settings = flow->plan->settings;
    const State *state = flow->state;
    Status intact = unit->is_changed ? STATUS_FAILED : STATUS_VERIFIED;
    if (unit->is_signed)
        expect_check(annotation, CHECK_SIGNATURE, unit->index, flow_keyed_status(flow, intact),
                     SPAN_NONE);
    if (settings->recipient == NO_RECIPIENT)
        return;
    bool wants_mac = state->options.encryption && state->options.encryption->mac_key_size;
    bool has_mac = wants_mac && settings->form == MESSAGES &&
                   (settings->style.streamed || settings->style.encoding != JSON_TEXT);
    if (has_mac)
        expect_check(annotation, CHECK_MAC, unit->index,
                     unit->is_erased ? STATUS_NO_KEY : flow_keyed_status(flow, intact), SPAN_NONE);
    else if (wants_mac)
        allow_note(annotation, "no_payload_mac");
    if (unit->is_signed)
        expect_check(annotation, CHECK_WITNESS, unit->index,
                     unit->is_erased ? STATUS_NO_KEY : flow_keyed_status(flow, STATUS_VERIFIED),
                     SPAN_NONE);
    if (unit->is_erased) {
        expect_check(annotation, CHECK_DECRYPT, unit->index, STATUS_FAILED, SPAN_NONE);
        expect_finding(annotation, "salt_erased");
        return;
    }
    /* Without a MAC, CBC turns a changed ciphertext into some other plaintext. */
    Status decrypted = has_mac                                ? intact
                       : unit->is_signed && !unit->is_changed ? STATUS_VERIFIED
                                                              : STATUS_UNAUTHENTICATED;
    expect_check(annotation, CHECK_DECRYPT, unit->index, flow_keyed_status(flow, decrypted),
                 unit->is_changed ? SPAN_NONE : unit->clear);
}

static void expect_digests(const Flow *flow, const Unit *unit, Annotation *annotation)
{
    const Settings *settings = flow->plan->settings;
    const DareStyle *style = &settings->style;
    const State *state = flow->state;
    Status intact = unit->is_changed ? STATUS_FAILED : STATUS_VERIFIED;
    if (has_digest(settings, unit->is_signed))
        expect_check(annotation, CHECK_PAYLOAD_DIGEST, unit->index, intact, SPAN_NONE);
    if (settings->form == MESSAGES)
        return;
    if (state->after_removal)
        expect_finding(annotation, "index_gap");
    if (style->container != DARE_CHAIN && style->container != DARE_MERKLE)
        return;
    expect_check(
        annotation, style->container == DARE_CHAIN ? CHECK_CHAIN_DIGEST : CHECK_TREE_DIGEST,
        unit->index, state->after_removal && !style->unlinked ? STATUS_FAILED : intact, SPAN_NONE);
    if (style->unlinked && unit->index > 0)
        allow_note(annotation, "unlinked_digests");
}

/* Where the reference and the draft's text differ, one or the other gets a note. */
static void allow_form_notes(const Flow *flow, const Unit *unit, Annotation *annotation)
{
    const Settings *settings = flow->plan->settings;
    const DareStyle *style = &settings->style;
    bool is_encrypted = settings->recipient != NO_RECIPIENT;
    bool is_opened = is_encrypted && flow->plan->keys == KEYS_RIGHT && !unit->is_erased;
    if (style->spec_text && is_opened)
        allow_note(annotation, "spec_text_keys");
    if (style->spec_text && is_opened && settings->recipient >= FIRST_KEY_PAIR)
        allow_note(annotation, "spec_text_kek");
    if (style->spec_text && settings->form == CONTAINER && style->container == DARE_CHAIN &&
        !unit->index)
        allow_note(annotation, "spec_text_chain");
}

/* What the unit is for, before any fault. */
static Lesson lesson_of(const Settings *settings, const Unit *unit)
{
    static const char *const frames[DARE_CONTAINER_TYPES] = {
        [DARE_LIST] = "It appends one entry, between lengths that can be read from either end",
        [DARE_DIGEST] = "It appends one entry, with a digest of its payload",
        [DARE_CHAIN] = "It appends one entry, with a digest that ties it to the frame before",
        [DARE_TREE] = "It appends one entry, with a pointer back for binary search",
        [DARE_MERKLE] = "It appends one entry, with a pointer back and a digest of the tree so far",
    };
    static const char *const messages[2][2] = {
        {"It carries a payload in the clear",
         "It carries a payload, and signs its digest in the trailer"},
        {"It carries a payload, encrypted under keys that follow from the master key and its salt",
         "It carries an encrypted payload, signs its digest, and shows by a witness that the "
         "signer knew the master key"},
    };
    bool is_encrypted = settings->recipient != NO_RECIPIENT;
    if (settings->form == MESSAGES)
        return (Lesson){.purpose = messages[is_encrypted][unit->is_signed],
                        .section = unit->is_signed ? "DARE 3.5"
                                   : is_encrypted  ? "DARE 3.4"
                                                   : "DARE 3"};
    if (unit->index == 0)
        return (Lesson){
            .purpose = is_encrypted ? "It names the container's type, and begins its key exchange"
                                    : "It names the container's type",
            .section = is_encrypted ? "DARE 1.3.1, 1.3.3" : "DARE 1.3.1"};
    unsigned type = settings->style.container;
    bool has_link = type == DARE_CHAIN || type == DARE_MERKLE;
    return (Lesson){.purpose = has_link && settings->style.unlinked
                                   ? "It appends one entry, with digests that cover it alone"
                                   : frames[type],
                    .section = "DARE 1.3.1"};
}

static void teach_fault(const Flow *flow, const Unit *unit, Span right, Span sent, Lesson *lesson)
{
    const State *state = flow->state;
    if (unit->is_changed) {
        lesson->rule = DARE_RULE(2);
        lesson->change = describe_change(flow->scratch, right, sent, "the payload");
        lesson->duty = "must not deliver the payload";
    } else if (unit->is_erased) {
        lesson->change = describe_change(flow->scratch, right, sent, "the salt");
        lesson->duty = "cannot decrypt it with any key, but can still check its digests and go on";
    } else if (state->after_removal) {
        lesson->rule = DARE_RULE(38);
        lesson->change = "The frame before it was cut out, and no byte of this one was changed";
        lesson->duty = "must report the gap";
    }
}

/* Changes the first byte of the payload, or the first digit of its base64. */
static Span with_changed_payload(Arena *arena, Span bytes)
{
    DareEnvelope envelope = dare_envelope_read(arena, bytes);
    if (span_contains(bytes, envelope.payload))
        return with_changed_bit(arena, bytes, span_offset(bytes, envelope.payload));
    size_t offset = span_offset(bytes, envelope.payload_raw) + 1;
    Span other_digit = span_text(bytes.data[offset] == 'A' ? "B" : "A");
    return span_join(arena, span_join(arena, span_head(bytes, offset), other_digit),
                     span_from(bytes, offset + 1));
}

static void send_unit(Flow *flow, const Unit *unit, Span bytes)
{
    const Settings *settings = flow->plan->settings;
    State *state = flow->state;
    const char *damage = unit->is_changed       ? " with a changed payload"
                         : unit->is_erased      ? " with its salt erased"
                         : state->after_removal ? " after a removed frame"
                                                : "";
    Annotation annotation =
        settings->form == MESSAGES
            ? flow_annotation(flow, "DARE message%s", damage)
            : flow_annotation(flow, "DARE %s container, frame %" PRIu64 "%s",
                              dare_container_type_names[settings->style.container], unit->index,
                              damage);
    expect_digests(flow, unit, &annotation);
    expect_protection(flow, unit, &annotation);
    allow_form_notes(flow, unit, &annotation);
    Span right = bytes;
    if (unit->is_changed)
        bytes = with_changed_payload(flow->scratch, bytes);
    const char *fault =
        unit->is_erased ? dare_erase_salt(flow->scratch, bytes, unit->index, &bytes) : NULL;
    g_assert(!fault);
    annotation.lesson = lesson_of(settings, unit);
    teach_fault(flow, unit, right, bytes, &annotation.lesson);
    carrier_send(&flow->carrier, CLIENT, bytes, &annotation);
    state->after_removal = false;
}

static void begin(Flow *flow)
{
    const Settings *settings = flow->plan->settings;
    State *state = flow->state;
    state->options = dare_style_to_options(&settings->style, &flow->random);
    draw_keys(flow, settings, state);
    if (settings->form == MESSAGES)
        return;
    Span frame = SPAN_NONE;
    const char *fault = dare_container_begin(&state->appender, flow->arena, &state->options,
                                             (DareContainerType)settings->style.container,
                                             !settings->style.unlinked, &frame);
    g_assert(!fault);
    state->appender.forgets_frames = true;
    state->appender.exchanges_each_frame = settings->style.exchange_each_frame;
    send_unit(flow, &(Unit){.clear = SPAN_EMPTY}, frame);
}

static void step(Flow *flow)
{
    const Settings *settings = flow->plan->settings;
    State *state = flow->state;
    Unit unit = {
        .index = settings->form == CONTAINER ? flow->message : 0,
        .clear = flow_payload(flow, (PayloadRequest){.number = flow->message - 1}).bytes,
        .is_signed = settings->signer,
        .is_changed = flow_fault(flow) == CHANGED_BIT,
        .is_erased = flow_fault(flow) == ERASED_SALT,
    };
    DareInput input = dare_style_to_input(flow->scratch, &settings->style, unit.clear);
    Span bytes = SPAN_NONE;
    const char *fault = settings->form == CONTAINER
                            ? dare_container_append(&state->appender, flow->scratch, &input, &bytes)
                            : dare_message_write(flow->scratch, &state->options, &input, &bytes);
    g_assert(!fault);
    if (flow_fault(flow) == REMOVED_FRAME)
        state->after_removal = true;
    else
        send_unit(flow, &unit, bytes);
}

const FlowType dare_flow = {
    .name = "dare",
    .tables = {options, dare_style_options, dare_message_options, dare_container_options},
    .settings_size = sizeof(Settings),
    .state_size = sizeof(State),
    .faults = faults,
    .ports = {[TRANSPORT_TCP] = 4990, [TRANSPORT_HTTP] = 80},
    .usual_transport = TRANSPORT_TCP,
    .usual_payload = PAYLOAD_TEXT,
    .check = check,
    .check_system = check_system,
    .is_anonymous = is_anonymous,
    .begin = begin,
    .step = step,
};
