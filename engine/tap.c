/* A tap gives each direction to an interface of its own, and their clocks may differ by seconds.
 * Then answers come before their questions. For a protocol that must be read in order, they wait.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "engine/state.h"

typedef struct {
    TapPacket packet;
    int64_t since;
    uint8_t bytes[];
} Waiting;

static size_t cost_of(const Waiting *waiting)
{
    return 2 * sizeof *waiting + waiting->packet.input.bytes.size;
}

static const Waiting *first_of(Flow *flow, unsigned side)
{
    return g_queue_peek_head(&flow->sides[side].tap.waiting);
}

bool tap_splits(const Flow *flow)
{
    return flow->has_other_interfaces &&
           !(flow->sides[0].tap.interfaces & flow->sides[1].tap.interfaces);
}

int64_t engine_possible_skew(const Engine *engine)
{
    const Flow *flow = engine->reading ? engine->reading->stream.flow : NULL;
    bool is_split = flow && flow->key.kind == FLOW_UDP && tap_splits(flow);
    return is_split ? LIMIT_SKEW_SECONDS * NS_PER_SECOND : 0;
}

static bool is_ahead(Flow *flow, unsigned side, const TapPacket *packet)
{
    if (!tap_splits(flow) || flow->sides[side].tap.is_alone)
        return false;
    if (flow->key.kind == FLOW_TCP)
        return tcp_is_ahead(flow, side, packet);
    return packet->layer->is_ahead && packet->layer->is_ahead(flow, side, &packet->input);
}

static void read_now(Flow *flow, unsigned side, const TapPacket *packet)
{
    if (flow->key.kind == FLOW_TCP)
        tcp_read(flow, side, packet);
    else
        flow_read_packet(flow, side, &packet->input, packet->layer);
}

static void hold(Flow *flow, unsigned side, const TapPacket *packet)
{
    Engine *engine = flow->engine;
    Span bytes = packet->input.bytes;
    Span header = packet->header.bytes;
    Waiting *waiting = g_malloc(sizeof *waiting + bytes.size + header.size);
    *waiting = (Waiting){*packet, engine->clock};
    span_copy(waiting->bytes, bytes);
    waiting->packet.input.bytes = span(waiting->bytes, bytes.size);
    waiting->packet.input.sender = NULL;
    span_copy(waiting->bytes + bytes.size, header);
    waiting->packet.header.bytes = span(waiting->bytes + bytes.size, header.size);
    g_queue_push_tail(&flow->sides[side].tap.waiting, waiting);
    flow->sides[side].last = flow_origin(flow, side);
    engine->waiting_size += cost_of(waiting);
    engine->account.received += bytes.size;
    engine->account.held += bytes.size;
}

/* `disposal` is the sum of the account that its bytes go to. */
static Waiting *take_first(Flow *flow, unsigned side, uint64_t *disposal)
{
    Engine *engine = flow->engine;
    Waiting *waiting = g_queue_pop_head(&flow->sides[side].tap.waiting);
    engine->waiting_size -= cost_of(waiting);
    engine->account.held -= waiting->packet.input.bytes.size;
    *disposal += waiting->packet.input.bytes.size;
    return waiting;
}

static void release_first(Flow *flow, unsigned side, unsigned sender)
{
    Engine *engine = flow->engine;
    g_autofree Waiting *waiting = take_first(flow, side, &engine->account.read);
    TapPacket packet = waiting->packet;
    packet.input.bytes = arena_copy(engine->scratch, packet.input.bytes);
    engine->frame_side = sender;
    engine->frames = (FrameList){&packet.frame, 1};
    read_now(flow, side, &packet);
    engine->frames = (FrameList){0};
}

static bool is_due(Flow *flow, unsigned side)
{
    const Engine *engine = flow->engine;
    const Waiting *first = first_of(flow, side);
    if (!first)
        return false;
    TapSide *own = &flow->sides[side].tap;
    own->is_alone |= engine->clock - first->since > LIMIT_SKEW_SECONDS * NS_PER_SECOND;
    return engine->waiting_size > LIMIT_TAP_SIZE || !is_ahead(flow, side, &first->packet);
}

/* If each waits for the other, then the capture lacks what one of them waits for. */
static bool find_due(Flow *flow, unsigned *side)
{
    for (*side = 0; *side < SIDES; ++*side)
        if (is_due(flow, *side))
            return true;
    if (!first_of(flow, 0) || !first_of(flow, 1))
        return false;
    *side = first_of(flow, 1)->packet.frame < first_of(flow, 0)->packet.frame;
    return true;
}

bool tap_take(Flow *flow, unsigned side, const TapPacket *packet)
{
    TapSide *own = &flow->sides[side].tap;
    own->interfaces |= UINT64_C(1) << packet->input.sighting.interface % 64;
    flow->has_other_interfaces |= packet->input.sighting.has_other_interfaces;
    flow->sides[!side].tap.is_alone = false;
    flow->engine->frame_side = side;
    if (first_of(flow, side) || is_ahead(flow, side, packet))
        hold(flow, side, packet);
    else
        read_now(flow, side, packet);
    for (unsigned due = 0; find_due(flow, &due);)
        release_first(flow, due, side);
    return first_of(flow, side) != NULL;
}

bool tap_report_waiting(Flow *flow, unsigned side)
{
    Engine *engine = flow->engine;
    const FlowSide *own = &flow->sides[side];
    uint64_t size = 0;
    for (const GList *link = own->tap.waiting.head; link; link = link->next)
        size += ((const Waiting *)link->data)->packet.input.bytes.size;
    if (!size)
        return false;
    const char *name = flow_key_name(engine->scratch, &flow->key, side);
    Reason *detail =
        reason_new(engine->scratch,
                   "The last %" PRIu64 " bytes of %s are not checked, since they answer "
                   "some that no interface of the capture has",
                   size, name);
    reason_advise(engine->scratch, detail, "capture both directions");
    earlier_finding(engine, own->last, own->protocol, FINDING_UNCHECKED,
                    reason_about(detail, name));
    return true;
}

void tap_clear(Flow *flow)
{
    for (unsigned side = 0; side < SIDES; side++)
        while (first_of(flow, side))
            g_free(take_first(flow, side, &flow->engine->account.reported));
}
