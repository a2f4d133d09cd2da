/* The engine's life, its frames, and the inputs other than segments and datagrams.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/engine.h"

#include "base/bounds.h"
#include "engine/layers/layers.h"
#include "engine/state.h"

static void add_layers(Engine *engine, const Layer *const *layers)
{
    for (; *layers; layers++) {
        g_assert(engine->layer_count < MOST_LAYERS);
        engine->layers[engine->layer_count++] = *layers;
    }
}

Engine *engine_new(const EngineHost *host)
{
    static const Layer *const common[] = {
        &coding_layer, &multipart_layer, &websocket_layer, &http2_layer,
        &http_layer,   &tls_layer,       &socks_layer,     NULL,
    };
    Engine *engine = g_new0(Engine, 1);
    engine->host = *host;
    engine->expansion_left = LIMIT_EXPANSION_SIZE;
    add_layers(engine, common);
    search_begin(engine);
    flows_begin(engine);
    services_begin(engine);
    sites_begin(engine);
    copies_begin(engine);
    ip_fragments_begin(engine);
    return engine;
}

void engine_free(Engine *engine)
{
    flows_free(engine);
    services_free(engine);
    sites_free(engine);
    copies_free(engine);
    ip_fragments_free(engine);
    g_slist_free(engine->forgotten);
    for (size_t i = 0; i < engine->protocol_count; i++) {
        if (engine->protocols[i]->free_state)
            engine->protocols[i]->free_state(engine, engine->states[i]);
        g_free(engine->states[i]);
    }
    g_free(engine);
}

void engine_add_protocol(Engine *engine, const Protocol *protocol)
{
    g_assert(engine->protocol_count < MOST_PROTOCOLS);
    engine->protocol_marks[engine->protocol_count] =
        mark_table_add(&engine->marks, protocol->marks, protocol->mark_count);
    engine->protocols[engine->protocol_count] = protocol;
    engine->states[engine->protocol_count++] = g_malloc0(protocol->state_size);
    add_layers(engine, protocol->layers);
}

void engine_add_sink(Engine *engine, Sink sink)
{
    g_assert(engine->sink_count < MOST_SINKS);
    engine->sinks[engine->sink_count++] = sink;
    engine->wants_units |= sink.wants_units;
}

void engine_switch_off(Engine *engine, const Layer *layer)
{
    size_t kept = 0;
    for (size_t i = 0; i < engine->layer_count; i++)
        if (engine->layers[i] != layer)
            engine->layers[kept++] = engine->layers[i];
    engine->layer_count = kept;
}

void engine_begin_frame(Engine *engine, const Frame *frame, Arena *scratch)
{
    engine->frame = *frame;
    engine->scratch = scratch;
    engine->clock = MAX(engine->clock, frame->time_ns);
    size_t earned = MIN(frame->bytes.size, LIMIT_EXPANSION_SIZE / LIMIT_EXPANSION_RATIO);
    engine->expansion_left =
        MIN(engine->expansion_left + earned * LIMIT_EXPANSION_RATIO, LIMIT_EXPANSION_SIZE);
    engine->ending = writer_on(scratch);
    account_begin_frame(engine);
}

static void expire(Engine *engine)
{
    flows_expire(engine);
    ip_fragments_expire(engine);
    services_expire(engine);
    sites_expire(engine);
    copies_expire(engine);
    for (size_t i = 0; i < engine->protocol_count; i++)
        if (engine->protocols[i]->expire)
            engine->protocols[i]->expire(engine, engine->states[i]);
}

void engine_end_frame(Engine *engine)
{
    FlowSide *const *ending = (const void *)engine->ending.data;
    for (size_t i = 0; i < engine->ending.size / sizeof *ending; i++)
        flow_end_side(ending[i]);
    account_end_frame(engine);
    expire(engine);
}

void engine_tick(Engine *engine, int64_t time_ns)
{
    g_autoptr(Arena) scratch = arena_new();
    Frame empty = {.number = engine->frame.number, .has_time = true, .time_ns = time_ns};
    engine_begin_frame(engine, &empty, scratch);
    expire(engine);
    engine->scratch = NULL;
}

void engine_record(Engine *engine, const Input *input, const Layer *layer)
{
    /* Its protocol may be one that the user has disabled. */
    if (!engine_state(engine, layer->protocol))
        return;
    unsigned side = 0;
    FlowKey key = flow_key_of(FLOW_RECORDS, input, layer, &side);
    Flow *flow = flow_find(engine, &key);
    if (!flow)
        flow = flow_add(engine, &key, (PortUse){.chosen = layer});
    account_input(engine, input->bytes);
    if (layer->read_packet) {
        engine->frame_side = side;
        flow_read_packet(flow, side, input, layer);
        flow_touch(flow);
        return;
    }
    flow->sides[side].last = flow_origin(flow, side);
    engine->reading = &flow->sides[side];
    stream_write(flow_stream(flow, side), input->bytes, 0);
    if (input->cut) {
        loss_note(flow, side, -1, input->cut, "were cut off by the snapshot length");
        stream_gap(flow_stream(flow, side), (Gap){.size = input->cut});
    }
    engine->reading = NULL;
    flow_touch(flow);
}

void engine_plaintext(Engine *engine, FlowKind kind, const Input *input, const char *place)
{
    unsigned side = 0;
    FlowKey key = flow_key_of(kind, input, NULL, &side);
    key.site = engine->site;
    Flow *flow = flow_find(engine, &key);
    account_input(engine, input->bytes);
    if (flow && kind == FLOW_TCP) {
        engine->reading = &flow->sides[side];
        tls_take_record(flow_plaintext(flow, side), input->bytes);
        engine->reading = NULL;
        return;
    }
    Unread unread = {
        .bytes = input->bytes, .place = place, .has_flow = true, .key = key, .side = side};
    account_packet(engine, &unread);
}

void engine_report_unfinished(Engine *engine, Sink sink)
{
    g_autoptr(Arena) scratch = arena_new();
    Arena *frame_scratch = engine->scratch;
    engine->scratch = scratch;
    engine->late_events = g_array_new(false, false, sizeof(Event));
    flows_report_unfinished(engine);
    ip_fragments_report_unfinished(engine);
    for (size_t i = 0; i < engine->protocol_count; i++)
        if (engine->protocols[i]->report_unfinished)
            engine->protocols[i]->report_unfinished(engine, engine->states[i]);
    late_events_tell(engine->late_events, sink);
    g_clear_pointer(&engine->late_events, g_array_unref);
    engine->scratch = frame_scratch;
}

Account engine_account(const Engine *engine)
{
    Account account = engine->account;
    account.held += engine->order_memory.early_bytes + ip_fragments_size(engine);
    return account;
}

size_t engine_memory(const Engine *engine)
{
    const OrderMemory *order = &engine->order_memory;
    return engine->reserved + engine->waiting_size + order->early +
           order->history[HISTORY_ORDINARY].size + order->history[HISTORY_PROTECTED].size +
           ip_fragments_size(engine);
}

size_t engine_flow_count(const Engine *engine)
{
    size_t count = 0;
    for (size_t i = 0; i < IDLE_CLASSES; i++)
        count += engine->idle_flows[i].by_age.length;
    return count;
}

const Frame *engine_frame(const Engine *engine)
{
    return &engine->frame;
}

int64_t engine_clock(const Engine *engine)
{
    return engine->clock;
}

Arena *engine_scratch(const Engine *engine)
{
    return engine->scratch;
}

Arena *engine_lasting(const Engine *engine)
{
    return engine->host.lasting;
}

KeyStore *engine_keys(const Engine *engine)
{
    if (engine->host.refresh_keys)
        engine->host.refresh_keys();
    return engine->host.keys;
}

void *engine_state(const Engine *engine, const Protocol *protocol)
{
    for (size_t i = 0; i < engine->protocol_count; i++)
        if (engine->protocols[i] == protocol)
            return engine->states[i];
    return NULL;
}

bool engine_is_endless(const Engine *engine)
{
    return engine->host.is_endless;
}

bool engine_wants_units(const Engine *engine)
{
    return engine->wants_units;
}

bool engine_may_expand(Engine *engine, size_t size)
{
    if (size > engine->expansion_left)
        return false;
    engine->expansion_left -= size;
    return true;
}
