/* A master and an outstation with clocks of their own, on a network that an engine watches.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "test/unit/vectors.h"

#include "engine/engine.h"
#include "plugins/ssp21/core/encode/endpoint.h"
#include "plugins/ssp21/core/layers/layers.h"
#include "plugins/ssp21/core/wire/frame.h"

#define MASTER SSP21_INITIATOR
#define OUTSTATION SSP21_RESPONDER
#define START_MS INT64_C(1700000000000)
#define DAY_MS INT64_C(86400000)
#define POLL_MS 250
/* Modbus's example of reading three registers. */
#define POLL span("\x00\x01\x00\x00\x00\x06\x11\x03\x00\x6b\x00\x03", 12)

typedef struct {
    Engine *engine;
    KeyStore *keys;
    Arena *arena;
    Random random;
    Ssp21Endpoint ends[SSP21_ROLES];
    bool is_tcp;
    Endpoint hosts[SSP21_ROLES];
    uint16_t addresses[SSP21_ROLES]; /* in link frames, which TCP has */
    uint32_t sequence[SSP21_ROLES];
    uint32_t vlan;
    bool lacks_times;

    uint32_t frame;
    int64_t now_ms;
    int64_t session_began_ms;
    int64_t clock_error_ms[SSP21_ROLES];
    int64_t time_to_live_ms;

    GString *news;  /* a word for each change of state, finding, and check that did not verify */
    GString *texts; /* of the findings and causes */
    LinkEvent link; /* the latest, whose texts are gone */
    size_t rows;    /* how many links the last ending told of */
} Net;

static inline void add_news(Net *net, const char *word, const char *text)
{
    g_string_append_printf(net->news, "%s%s", net->news->len ? " " : "", word);
    g_string_append_printf(net->texts, "%s\n", text ? text : "");
}

static inline void take_news(void *context, const Event *event)
{
    Net *net = context;
    g_autoptr(Arena) arena = arena_new();
    if (event->kind == EVENT_LINK) {
        net->link = event->link;
        net->rows++;
        if (event->link.is_changed)
            add_news(net, link_state_names[event->link.state], event->link.cause);
    } else if (event->kind == EVENT_FINDING) {
        const FindingType *type = event_finding_type(event->protocol, event->finding.kind);
        if (type->severity != SEVERITY_NOTE)
            add_news(net, type->tag, reason_text(arena, event->finding.detail));
    } else if (event->kind == EVENT_MENTION &&
               strcmp(event->mention.name, MENTION_FORGOTTEN) == 0) {
        add_news(net, MENTION_FORGOTTEN, reason_text(arena, event->mention.detail));
    } else if (event->kind == EVENT_CHECK && event->check.verdict.status != STATUS_VERIFIED) {
        add_news(net, status_names[event->check.verdict.status],
                 reason_text(arena, event->check.verdict.reason));
    }
}

static inline void add_key(Net *net, KeyKind kind, Span value)
{
    key_store_add(net->keys, &(Key){.kind = kind, .value = value, .label = "site"});
}

/* No sink wants units, so what the engine forgets is freed. */
static inline void net_start_engine(Net *net, bool is_endless)
{
    net->engine = engine_new(
        &(EngineHost){.lasting = net->arena, .keys = net->keys, .is_endless = is_endless});
    engine_add_protocol(net->engine, &ssp21_protocol);
    engine_add_sink(net->engine, (Sink){.take = take_news, .context = net});
}

static inline Net *net_without_keys(bool is_tcp)
{
    Net *net = g_new(Net, 1);
    *net = (Net){.keys = key_store_new(),
                 .arena = arena_new(),
                 .random = random_seeded(25, "net"),
                 .is_tcp = is_tcp,
                 .hosts = {{{192, 0, 2, 1}, 4, 40000}, {{192, 0, 2, 10}, 4, 20001}},
                 .addresses = {2, 10},
                 .now_ms = START_MS,
                 .time_to_live_ms = 10000,
                 .news = g_string_new(NULL),
                 .texts = g_string_new(NULL)};
    net_start_engine(net, false);
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++) {
        net->ends[role] = ssp21_endpoint(net->arena, role, &net->random);
        net->ends[role].crypto_mode = SSP21_AES_256_GCM;
        net->ends[role].max_session_duration = UINT32_MAX;
        net->ends[role].secret = span_text("thirty-two bytes of key material");
    }
    return net;
}

static inline Net *net_new(bool is_tcp)
{
    Net *net = net_without_keys(is_tcp);
    add_key(net, KEY_SSP21_SHARED_SECRET, net->ends[MASTER].secret);
    return net;
}

static inline void net_free(Net *net)
{
    engine_free(net->engine);
    key_store_free(net->keys);
    arena_free(net->arena);
    g_string_free(net->news, true);
    g_string_free(net->texts, true);
    g_free(net);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Net, net_free)

/* A segment or datagram, a millisecond after the last. */
static inline void packet(Net *net, Ssp21Role sender, uint8_t flags, Span bytes)
{
    g_autoptr(Arena) arena = arena_new();
    net->frame++;
    Input input = {.from = net->hosts[sender],
                   .to = net->hosts[!sender],
                   .bytes = bytes,
                   .ip_id = (uint16_t)net->frame,
                   .sighting.network = net->vlan};
    Frame frame = {.number = net->frame,
                   .has_time = !net->lacks_times,
                   .time_ns = ++net->now_ms * NS_PER_MS,
                   .bytes = bytes};
    if (net->lacks_times)
        frame.time_ns = 0;
    engine_begin_frame(net->engine, &frame, arena);
    if (net->is_tcp)
        engine_segment(net->engine, &input,
                       (TcpHeader){.sequence = net->sequence[sender],
                                   .acknowledgement = net->sequence[!sender],
                                   .flags = flags},
                       NULL);
    else
        engine_datagram(net->engine, &input);
    net->sequence[sender] += (uint32_t)bytes.size + !!(flags & TCP_FLAG_SYN);
    engine_end_frame(net->engine);
}

static inline Span transmit(Net *net, Ssp21Role sender, Span message)
{
    Span bytes = net->is_tcp
                     ? ssp21_frame_write(net->arena, (Ssp21LinkForm){0}, net->addresses[!sender],
                                         net->addresses[sender], message)
                     : message;
    packet(net, sender, TCP_FLAG_ACK, bytes);
    return message;
}

static inline void reconnect(Net *net)
{
    net->hosts[MASTER].port++;
    packet(net, MASTER, TCP_FLAG_SYN, SPAN_EMPTY);
    packet(net, OUTSTATION, TCP_FLAG_SYN | TCP_FLAG_ACK, SPAN_EMPTY);
}

/* For the next packet. */
static inline Span seal(Net *net, Ssp21Role sender, Span data)
{
    int64_t clock = net->now_ms + 1 - net->session_began_ms + net->clock_error_ms[sender];
    return ssp21_endpoint_seal(&net->ends[sender], (uint32_t)(clock + net->time_to_live_ms), data);
}

static inline Span say(Net *net, Ssp21Role sender, Span data)
{
    return transmit(net, sender, seal(net, sender, data));
}

static inline Span request(Net *net)
{
    net->session_began_ms = net->now_ms + 1;
    return transmit(net, MASTER, ssp21_endpoint_request(&net->ends[MASTER]));
}

static inline Span reply(Net *net)
{
    Span message = ssp21_endpoint_reply(&net->ends[OUTSTATION], net->ends[MASTER].request);
    assert_true(ssp21_endpoint_finish(&net->ends[MASTER], message));
    return transmit(net, OUTSTATION, message);
}

/* All of a handshake but the outstation's confirmation. */
static inline void authenticate(Net *net)
{
    request(net);
    reply(net);
    say(net, MASTER, SPAN_EMPTY);
}

static inline void shake(Net *net)
{
    authenticate(net);
    say(net, OUTSTATION, SPAN_EMPTY);
}

static inline void poll_in_vain(Net *net, unsigned count)
{
    while (count--) {
        net->now_ms += POLL_MS;
        say(net, MASTER, POLL);
    }
}

static inline void polls(Net *net, unsigned count)
{
    while (count--) {
        poll_in_vain(net, 1);
        say(net, OUTSTATION, span_text("answer"));
    }
}

/* Time passes in a live capture. */
static inline void tick(Net *net, int64_t milliseconds)
{
    net->now_ms += milliseconds;
    engine_tick(net->engine, net->now_ms * NS_PER_MS);
}

/* Since the last call. */
static inline const char *news(Net *net)
{
    const char *words = arena_string(net->arena, span_text(net->news->str));
    g_string_truncate(net->news, 0);
    return words;
}

/* The same, with what follows if the capture ends here. */
static inline const char *ending(Net *net)
{
    net->rows = 0;
    engine_report_unfinished(net->engine, (Sink){.take = take_news, .context = net});
    return news(net);
}

#define assert_news(net, expected) assert_string_equal(news(net), expected)
#define assert_ending(net, expected) assert_string_equal(ending(net), expected)

static inline void assert_said(const Net *net, const char *part)
{
    if (!strstr(net->texts->str, part))
        fail_msg("\"%s\" is not in \"%s\"", part, net->texts->str);
}

/* A link after its handshake and four polls, which are frames 1 to 12. */
static inline Net *net_up(bool is_tcp)
{
    Net *net = net_new(is_tcp);
    shake(net);
    polls(net, 4);
    assert_news(net, "up");
    return net;
}
