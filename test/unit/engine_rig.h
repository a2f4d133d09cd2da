/* An engine with the three protocols and their keys, and the packets to feed it. The fuzzer uses it
 * too, so it asserts through GLib.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "crypto/curve.h"
#include "engine/engine.h"
#include "plugins/bpsec/core/layers/layers.h"
#include "plugins/dare/core/layers/layers.h"
#include "plugins/ssp21/core/layers/layers.h"

/* Every secret or private key has this value. */
#define RIG_KEY span_text("thirty-two bytes of key material")
#define RIG_PORT 7000
#define RIG_START_NS (1700000000 * NS_PER_SECOND)

enum {
    CLIENT,
    SERVER,
};

typedef enum {
    PACKET_SEGMENT,
    PACKET_DATAGRAM,
    PACKET_WITHOUT_IP,
} PacketKind;

typedef enum {
    CHECKSUM_ABSENT,
    CHECKSUM_SOUND,
    CHECKSUM_WRONG,
} Checksum;

typedef struct {
    PacketKind kind;
    uint32_t client; /* tells connections apart */
    uint16_t port;   /* the server's, if not RIG_PORT */
    unsigned side;
    TcpHeader header;
    Span bytes;
    size_t cut;
    Span plaintext;  /* of the TLS record that ends in it; may be absent */
    size_t turn;     /* that its bytes are from, counted from 1; or 0 */
    int64_t time_ns; /* or 0 for just after the one before */
    uint16_t ip_id;  /* or 0 for one of its own */
    Sighting sighting;
    Checksum checksum; /* of a segment */
} Packet;

/* What the events add up to. */
typedef struct {
    size_t verified;
    size_t failed;    /* checks, and findings that are errors */
    size_t undecided; /* other checks, and `unchecked` */
    size_t remarks;   /* other findings, and mentions */
    Writer checks;    /* a line for each */
    Writer problems;  /* a line for each event but a unit or a verified check */
} Outcome;

typedef struct {
    Engine *engine;
    KeyStore *keys;
    Arena *arena; /* for the outcome */
    GPtrArray *lasting_blocks;
    Arena lasting;
    uint32_t frames;
    int64_t time_ns;
    Outcome outcome;
} Rig;

static inline bool is_ok(const Outcome *outcome)
{
    return !outcome->failed && !outcome->undecided;
}

/* A block for each request, so that the sanitizer sees the end of each. */
static inline void *allocate_block(void *blocks, size_t size)
{
    void *block = g_malloc(MAX(size, 1));
    g_ptr_array_add(blocks, block);
    return block;
}

static inline void touch(Span bytes)
{
    volatile bool is_zero = span_is_zero(bytes);
    (void)is_zero;
}

static inline void note_problem(Outcome *outcome, const Event *event, const char *name,
                                const Reason *reason)
{
    const char *text = reason ? reason_text(outcome->problems.arena, reason) : "";
    g_assert_true(g_utf8_validate(text, -1, NULL) && !strpbrk(text, "\n\r\x1b"));
    writer_printf(&outcome->problems, "frame %u: %s: %s\n", event->frame, name, text);
}

static inline void note_check(Outcome *outcome, const Event *event)
{
    const CheckEvent *check = &event->check;
    Status status = check->verdict.status;
    writer_printf(&outcome->checks, "%s %u from %s: %s\n", check_names[check->kind],
                  (unsigned)check->target, check->sender ? check->sender : "nobody",
                  status_names[status]);
    outcome->verified += status == STATUS_VERIFIED;
    outcome->failed += status == STATUS_FAILED;
    outcome->undecided += status != STATUS_VERIFIED && status != STATUS_FAILED;
    if (status != STATUS_VERIFIED)
        note_problem(outcome, event, status_names[status], check->verdict.reason);
}

static inline void note_finding(Outcome *outcome, const Event *event)
{
    const FindingType *type = event_finding_type(event->protocol, event->finding.kind);
    if (type->severity == SEVERITY_ERROR)
        outcome->failed++;
    else if (event->finding.kind == FINDING_UNCHECKED)
        outcome->undecided++;
    else
        outcome->remarks++;
    note_problem(outcome, event, type->tag, event->finding.detail);
}

static inline void note_event(void *context, const Event *event)
{
    Outcome *outcome = context;
    if (event->kind == EVENT_UNIT) {
        const UnitEvent *unit = &event->unit;
        touch(unit->bytes);
        touch(unit->record);
        for (size_t i = 0; i < unit->frames.count; i++)
            g_assert_true(unit->frames.numbers[i] && unit->frames.numbers[i] <= event->frame);
    } else if (event->kind == EVENT_CHECK) {
        note_check(outcome, event);
    } else if (event->kind == EVENT_FINDING) {
        note_finding(outcome, event);
    } else if (event->kind == EVENT_MENTION) {
        outcome->remarks++;
        note_problem(outcome, event, event->mention.name, event->mention.detail);
    }
}

static inline Key rig_key(KeyKind kind, KeyAlgorithm algorithm)
{
    return (Key){
        .kind = kind, .algorithm = algorithm, .value = RIG_KEY, .place = "keys", .name = "keys"};
}

/* Without `wants_units` nothing is kept for a display, as in `watch`. */
static inline Rig *rig_with(Arena *arena, bool is_endless, bool wants_units)
{
    Key signer = rig_key(KEY_DARE_PUBLIC, KEY_ALG_ED25519);
    static uint8_t public_key[32];
    if (span_is_zero(SPAN_OF(public_key)))
        span_copy(public_key, curve_public(arena, CURVE_ED25519, RIG_KEY));
    signer.value = SPAN_OF(public_key);
    const Key keys[] = {
        rig_key(KEY_SSP21_SHARED_SECRET, KEY_ALG_UNSTATED),
        rig_key(KEY_BPSEC_HMAC, KEY_ALG_UNSTATED),
        rig_key(KEY_BPSEC_AES, KEY_ALG_UNSTATED),
        signer,
    };
    Rig *rig = g_new(Rig, 1);
    *rig = (Rig){.keys = key_store_new(),
                 .arena = arena,
                 .lasting_blocks = g_ptr_array_new_with_free_func(g_free),
                 .time_ns = RIG_START_NS,
                 .outcome = {.checks = writer_on(arena), .problems = writer_on(arena)}};
    rig->lasting = (Arena){allocate_block, rig->lasting_blocks};
    for (size_t i = 0; i < G_N_ELEMENTS(keys); i++)
        key_store_add(rig->keys, &keys[i]);
    rig->engine = engine_new(
        &(EngineHost){.lasting = &rig->lasting, .keys = rig->keys, .is_endless = is_endless});
    engine_add_protocol(rig->engine, &ssp21_protocol);
    engine_add_protocol(rig->engine, &bpsec_protocol);
    engine_add_protocol(rig->engine, &dare_protocol);
    engine_add_sink(rig->engine, (Sink){note_event, &rig->outcome, .wants_units = wants_units});
    return rig;
}

static inline Rig *rig_for(Arena *arena, bool is_endless)
{
    return rig_with(arena, is_endless, true);
}

static inline Rig *rig_new(Arena *arena)
{
    return rig_for(arena, false);
}

static inline void rig_free(Rig *rig)
{
    engine_free(rig->engine);
    key_store_free(rig->keys);
    g_ptr_array_unref(rig->lasting_blocks);
    g_free(rig);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Rig, rig_free)

static inline Endpoint end_of(const Packet *packet, unsigned side)
{
    if (side == SERVER)
        return (Endpoint){{192, 0, 2, 1}, 4, packet->port ? packet->port : RIG_PORT};
    uint32_t client = packet->client;
    return (Endpoint){
        {10, (uint8_t)(client >> 16), (uint8_t)(client >> 8), (uint8_t)client}, 4, 49152};
}

/* RFC 9293 §3.1. The engine has the other fields from the host. */
static inline Span header_with_checksum(Arena *arena, const Input *input, Checksum checksum)
{
    Writer covered = writer_on(arena);
    writer_put(&covered, span(input->from.address, 4));
    writer_put(&covered, span(input->to.address, 4));
    writer_number(&covered, 6, 2);
    writer_number(&covered, 20 + input->bytes.size, 2);
    writer_put(&covered, input->bytes);
    writer_byte(&covered, 0);
    uint64_t sum = checksum == CHECKSUM_WRONG;
    for (Reader words = reader_on(writer_span(&covered)); reader_left(&words) >= 2;)
        sum += reader_number(&words, 2).value;
    Writer header = writer_on(arena);
    writer_zeros(&header, 16);
    writer_number(&header, UINT16_MAX - sum % UINT16_MAX, 2);
    writer_zeros(&header, 2);
    return writer_span(&header);
}

/* One frame, whose memory is freed when it ends. The account must balance after each. */
static inline void rig_feed(Rig *rig, Packet packet)
{
    g_autoptr(GPtrArray) blocks = g_ptr_array_new_with_free_func(g_free);
    Arena scratch = {allocate_block, blocks};
    Input input = {.from = end_of(&packet, packet.side),
                   .to = end_of(&packet, !packet.side),
                   .bytes = arena_copy(&scratch, packet.bytes.data ? packet.bytes : SPAN_EMPTY),
                   .cut = packet.cut,
                   .ip_id = packet.ip_id ? packet.ip_id : (uint16_t)(rig->frames + 1),
                   .sighting = packet.sighting};
    rig->frames++;
    rig->time_ns = packet.time_ns ? packet.time_ns : rig->time_ns + 1000;
    if (packet.checksum)
        packet.header.bytes = header_with_checksum(&scratch, &input, packet.checksum);
    engine_begin_frame(
        rig->engine, &(Frame){rig->frames, true, rig->time_ns, input.bytes, packet.cut}, &scratch);
    if (packet.kind == PACKET_SEGMENT)
        engine_segment(rig->engine, &input, packet.header, NULL);
    else if (packet.kind == PACKET_DATAGRAM)
        engine_datagram(rig->engine, &input);
    if (packet.plaintext.data) {
        input.bytes = arena_copy(&scratch, packet.plaintext);
        engine_plaintext(rig->engine, FLOW_TCP, &input, "in TLS");
    }
    engine_end_frame(rig->engine);

    Account account = engine_account(rig->engine);
    g_assert_cmpuint(account.received, ==,
                     account.read + account.searched + account.reported + account.held);
}

/* An empty frame, that much later. */
static inline void rig_wait(Rig *rig, int64_t seconds)
{
    rig->time_ns += seconds * NS_PER_SECOND;
    rig_feed(rig, (Packet){.kind = PACKET_WITHOUT_IP});
}

/* The outcome if the capture ended here. */
static inline Outcome rig_outcome(Rig *rig)
{
    Outcome outcome = rig->outcome;
    outcome.checks = outcome.problems = writer_on(rig->arena);
    writer_put(&outcome.checks, writer_span(&rig->outcome.checks));
    writer_put(&outcome.problems, writer_span(&rig->outcome.problems));
    engine_report_unfinished(rig->engine, (Sink){.take = note_event, .context = &outcome});
    return outcome;
}

typedef struct {
    Writer packets;
    uint32_t next[2]; /* each side's sequence number */
} Capture;

static inline size_t capture_count(const Capture *capture)
{
    return capture->packets.size / sizeof(Packet);
}

static inline Packet *capture_at(const Capture *capture, size_t index)
{
    return (Packet *)(void *)capture->packets.data + index;
}

static inline Packet *capture_add(Capture *capture, Packet packet)
{
    writer_put(&capture->packets, span(&packet, sizeof packet));
    return capture_at(capture, capture_count(capture) - 1);
}

/* It acknowledges all that the peer has sent. */
static inline Packet *capture_segment(Capture *capture, unsigned side, uint8_t flags, Span bytes)
{
    TcpHeader header = {capture->next[side], capture->next[!side], flags, SPAN_NONE};
    capture->next[side] += (uint32_t)bytes.size + !!(flags & (TCP_FLAG_SYN | TCP_FLAG_FIN));
    return capture_add(capture, (Packet){.side = side, .header = header, .bytes = bytes});
}

/* The client's sequence numbers soon wrap. */
static inline Capture capture_connect(Arena *arena)
{
    Capture capture = {writer_on(arena), {UINT32_MAX - 100, 5000}};
    capture_segment(&capture, CLIENT, TCP_FLAG_SYN, SPAN_EMPTY);
    capture_segment(&capture, SERVER, TCP_FLAG_SYN | TCP_FLAG_ACK, SPAN_EMPTY);
    capture_segment(&capture, CLIENT, TCP_FLAG_ACK, SPAN_EMPTY);
    return capture;
}

static inline void capture_close(Capture *capture)
{
    capture_segment(capture, CLIENT, TCP_FLAG_FIN | TCP_FLAG_ACK, SPAN_EMPTY);
    capture_segment(capture, SERVER, TCP_FLAG_FIN | TCP_FLAG_ACK, SPAN_EMPTY);
    capture_segment(capture, CLIENT, TCP_FLAG_ACK, SPAN_EMPTY);
}

static inline void rig_play(Rig *rig, const Capture *capture, uint32_t client)
{
    for (size_t i = 0; i < capture_count(capture); i++) {
        Packet packet = *capture_at(capture, i);
        packet.client = client;
        rig_feed(rig, packet);
    }
}

/* Of a fresh engine, which must hold nothing once its flows have expired. */
static inline Outcome outcome_of(const Capture *capture)
{
    g_autoptr(Rig) rig = rig_new(capture->packets.arena);
    rig_play(rig, capture, 1);
    Outcome outcome = rig_outcome(rig);
    rig_wait(rig, LIMIT_PROTECTED_IDLE_SECONDS + 1);
    g_assert_cmpuint(engine_flow_count(rig->engine), ==, 0);
    g_assert_cmpuint(engine_account(rig->engine).held, ==, 0);
    g_assert_cmpuint(engine_memory(rig->engine), ==, 0);
    return outcome;
}
