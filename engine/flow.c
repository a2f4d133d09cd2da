/* The flows of a capture, from their first packet until they are forgotten.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "engine/state.h"

typedef struct LayerState {
    const Layer *layer;
    struct LayerState *next;
    max_align_t state[];
} LayerState;

void flows_begin(Engine *engine)
{
    engine->flows = g_hash_table_new(flow_key_hash, flow_key_equal);
    static const int64_t idle_seconds[IDLE_CLASSES] = {
        [IDLE_CLOSED] = LIMIT_CLOSED_SECONDS,
        [IDLE_ORDINARY] = LIMIT_IDLE_SECONDS,
        [IDLE_PROTECTED] = LIMIT_PROTECTED_IDLE_SECONDS,
    };
    for (size_t i = 0; i < IDLE_CLASSES; i++)
        engine->idle_flows[i] = (IdleQueue){.idle_seconds = idle_seconds[i], .most = LIMIT_FLOWS};
    engine->order_memory.history[HISTORY_ORDINARY].limit = LIMIT_ORDINARY_HISTORY_SIZE;
    engine->order_memory.history[HISTORY_PROTECTED].limit = LIMIT_HISTORY_SIZE;
}

Flow *flow_find(Engine *engine, const FlowKey *key)
{
    if (engine->last_flow && flow_key_equal(&engine->last_flow->key, key))
        return engine->last_flow;
    return engine->last_flow = g_hash_table_lookup(engine->flows, key);
}

Flow *flow_add(Engine *engine, const FlowKey *key, PortUse ports)
{
    static const StreamKind own = {.probed = IN_STREAM, .title = "TCP bytes in order"};
    Flow *earlier = flow_find(engine, key);
    if (earlier) {
        earlier->is_replaced = true;
        flow_touch(earlier);
    }
    Flow *flow = g_new0(Flow, 1);
    flow->engine = engine;
    flow->key = *key;
    flow->ports = ports;
    flow->may_start_tls = true;
    sites_add_flow(flow);
    for (unsigned side = 0; side < SIDES; side++) {
        stream_init(flow_stream(flow, side), flow, side, &own);
        flow_stream(flow, side)->peer = flow_stream(flow, !side);
    }
    g_hash_table_replace(engine->flows, &flow->key, flow);
    flow_touch(flow);
    return engine->last_flow = flow;
}

static IdleClass class_of(const Flow *flow)
{
    const FlowSide *sides = flow->sides;
    if (flow->is_replaced || flow->is_reset || (sides[0].tcp.closed_at && sides[1].tcp.closed_at))
        return IDLE_CLOSED;
    bool is_protected = sides[0].protocol || sides[1].protocol || flow->key.kind == FLOW_RECORDS;
    return is_protected ? IDLE_PROTECTED : IDLE_ORDINARY;
}

void flow_touch(Flow *flow)
{
    Engine *engine = flow->engine;
    idle_touch(&engine->idle_flows[class_of(flow)], &flow->idle, flow, engine->clock);
}

void flow_read_packet(Flow *flow, unsigned side, const Input *input, const Layer *layer)
{
    Engine *engine = flow->engine;
    engine->account.received += input->bytes.size;
    engine->account.read += input->bytes.size;
    flow->sides[side].last = flow_origin(flow, side);
    engine->reading = &flow->sides[side];
    engine->is_reversed = side != engine->frame_side;
    layer->read_packet(flow, side, input);
    engine->reading = NULL;
    engine->is_reversed = false;
}

Stream *flow_plaintext(Flow *flow, unsigned side)
{
    static const StreamKind kind = {.probed = IN_STREAM, .place = "in TLS", .title = "TLS data"};
    if (flow->sides[side].plaintext)
        return flow->sides[side].plaintext;
    /* They are no children of the flow's own streams, which drop theirs when they restart. */
    for (unsigned i = 0; i < SIDES; i++) {
        Stream *plaintext = flow->sides[i].plaintext = g_new0(Stream, 1);
        stream_init(plaintext, flow, i, &kind);
        plaintext->parent = flow_stream(flow, i);
        plaintext->has_start = true;
    }
    for (unsigned i = 0; i < SIDES; i++)
        flow->sides[i].plaintext->peer = flow->sides[!i].plaintext;
    return flow->sides[side].plaintext;
}

void flow_end_side(FlowSide *side)
{
    if (side->plaintext) {
        stream_take(side->plaintext, (Chunk){.bytes = SPAN_EMPTY, .is_last = true});
        stream_end(side->plaintext);
    }
    stream_end(&side->stream);
}

/* Damage to a stream's first bytes, or a loss, may have kept its units from being seen at all. */
static void doubt_side(Flow *flow, unsigned side)
{
    const FlowSide *own = &flow->sides[side];
    const FlowSide *peer = &flow->sides[!side];
    bool is_unrecognised = own->stream.has_start && !own->stream.layer && !peer->stream.layer &&
                           !own->stream.previous_layer;
    Doubt doubt = {.kind = is_unrecognised ? DOUBT_UNRECOGNISED : DOUBT_LOSS,
                   .key = flow->key,
                   .side = side,
                   .origin = own->last,
                   .size = own->unreported + order_early_bytes(&own->tcp.order)};
    if (is_unrecognised)
        doubt.size = own->stream.skipped + order_early_bytes(&own->tcp.order);
    /* Without a SYN, the lower port is taken for the server's. */
    if (own->stream.has_start)
        doubt.server = own->tcp.is_server ? side : !side;
    if (doubt.size >= (is_unrecognised ? SMALLEST_UNIT : 1) && !own->protocol && !peer->protocol)
        service_doubt(flow->engine, &doubt);
}

static void report_unfinished(Flow *flow)
{
    udp_report_lone_copy(flow);
    for (unsigned side = 0; side < SIDES; side++) {
        const Stream *stream = flow_stream(flow, side);
        bool is_tcp = flow->key.kind == FLOW_TCP;
        if (tap_report_waiting(flow, side) || (is_tcp && tcp_report_missing_end(flow, side)))
            continue;
        if (!stream->has_ended && flow->sides[side].plaintext)
            stream_report_unfinished(flow->sides[side].plaintext);
        if (!stream->has_ended)
            stream_report_unfinished(stream);
        if (is_tcp)
            doubt_side(flow, side);
    }
}

static void free_flow(Flow *flow)
{
    Engine *engine = flow->engine;
    tap_clear(flow);
    tcp_clear(flow);
    for (FlowSide *side = flow->sides; side < flow->sides + SIDES; side++) {
        if (side->plaintext)
            stream_clear(side->plaintext);
        g_free(side->plaintext);
        stream_clear(&side->stream);
    }
    while (flow->states) {
        LayerState *state = flow->states;
        flow->states = state->next;
        if (state->layer->free_flow_state)
            state->layer->free_flow_state(engine, state->state);
        g_free(state);
    }
    if (!flow->is_replaced)
        g_hash_table_remove(engine->flows, &flow->key);
    if (engine->last_flow == flow)
        engine->last_flow = NULL;
    sites_remove_flow(flow);
    idle_remove(&flow->idle);
    g_free(flow);
}

void flows_expire(Engine *engine)
{
    for (size_t i = 0; i < IDLE_CLASSES; i++) {
        for (Flow *flow; (flow = idle_expired(&engine->idle_flows[i], engine->clock));) {
            report_unfinished(flow);
            free_flow(flow);
        }
    }
}

void flows_report_unfinished(Engine *engine)
{
    for (size_t i = 0; i < IDLE_CLASSES; i++)
        for (const GList *link = engine->idle_flows[i].by_age.head; link; link = link->next)
            report_unfinished(link->data);
}

void flows_free(Engine *engine)
{
    for (size_t i = 0; i < IDLE_CLASSES; i++)
        for (Flow *flow; (flow = idle_oldest(&engine->idle_flows[i]));)
            free_flow(flow);
    g_hash_table_unref(engine->flows);
}

Engine *flow_engine(const Flow *flow)
{
    return flow->engine;
}

const Endpoint *flow_end(const Flow *flow, unsigned side)
{
    return &flow->key.ends[side];
}

uint32_t flow_site(const Flow *flow)
{
    return flow->key.site;
}

Stream *flow_stream(Flow *flow, unsigned side)
{
    return &flow->sides[side].stream;
}

const void *flow_find_state(const Flow *flow, const Layer *layer)
{
    for (const LayerState *state = flow->states; state; state = state->next)
        if (state->layer == layer)
            return state->state;
    return NULL;
}

void *flow_state(Flow *flow, const Layer *layer)
{
    const void *found = flow_find_state(flow, layer);
    if (found)
        return unconst(found);
    LayerState *state = g_malloc0(sizeof *state + layer->flow_state_size);
    state->layer = layer;
    state->next = flow->states;
    flow->states = state;
    return state->state;
}

void flow_claim_datagram(Flow *flow)
{
    flow->engine->route.is_new = true;
}

void flow_keep(Flow *flow, const Layer *layer)
{
    if (flow->packet_layer == layer)
        return;
    flow->packet_layer = layer;
    for (unsigned side = 0; side < SIDES; side++)
        flow_protect(flow, side, layer->protocol, layer->unit);
}
