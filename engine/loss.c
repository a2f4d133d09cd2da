/* Bytes that a flow has lost. They are `unchecked` once the flow is known to carry protected units,
 * however late that shows.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "engine/state.h"

void flow_protect(Flow *flow, unsigned side, const Protocol *protocol, const char *unit)
{
    Engine *engine = flow->engine;
    FlowSide *own = &flow->sides[side];
    if (own->protocol)
        return;
    own->protocol = protocol;
    own->unit = unit;
    service_protect(flow, side);
    if (!own->unreported)
        return;
    const char *name = flow_key_name(engine->scratch, &flow->key, side);
    Reason *detail = reason_new(engine->scratch,
                                "%" PRIu64 " earlier bytes of %s were missing, cut or out of "
                                "order, so any %s with bytes there is not checked",
                                own->unreported, name, unit);
    earlier_finding(engine, flow_origin(flow, side), protocol, FINDING_UNCHECKED,
                    reason_about(detail, name));
    own->unreported = 0;
}

void stream_protect(Stream *stream, const Protocol *protocol, const char *unit)
{
    for (unsigned side = 0; side < SIDES; side++)
        flow_protect(stream->flow, side, protocol, unit);
}

bool stream_has_loss(const Stream *stream)
{
    const FlowSide *own = &stream->flow->sides[stream->side];
    return own->unreported || own->has_open_loss;
}

bool stream_is_protected(const Stream *stream)
{
    return stream->flow->sides[stream->side].protocol != NULL;
}

const char *loss_name(const Flow *flow, unsigned side, int64_t position, uint64_t size)
{
    Arena *arena = flow->engine->scratch;
    const char *stream = flow_key_name(arena, &flow->key, side);
    if (position < 0)
        return arena_printf(arena, "%" PRIu64 " bytes of %s", size, stream);
    /* As Wireshark's relative sequence numbers count. */
    uint64_t first = (uint64_t)position + 1;
    return arena_printf(arena, "%" PRIu64 " bytes of %s (%" PRIu64 " to %" PRIu64 ")", size, stream,
                        first, first + size - 1);
}

void loss_note(Flow *flow, unsigned side, int64_t position, uint64_t size, const char *fate)
{
    Engine *engine = flow->engine;
    FlowSide *own = &flow->sides[side];
    if (!own->protocol) {
        own->unreported += size;
        return;
    }
    own->has_open_loss = true;
    Reason *detail = reason_new(engine->scratch, "%s %s, so any %s with bytes there is not checked",
                                loss_name(flow, side, position, size), fate, own->unit);
    const char *subject = arena_printf(engine->scratch, "%s %s",
                                       flow_key_name(engine->scratch, &flow->key, side), fate);
    earlier_finding(engine, flow_origin(flow, side), own->protocol, FINDING_UNCHECKED,
                    reason_about(detail, subject));
}

void stream_lose(Stream *stream, uint64_t size, const char *fate)
{
    loss_note(stream->flow, stream->side, -1, MAX(size, 1), fate);
}

void stream_unchecked(Stream *stream, const Reason *detail)
{
    frame_finding(stream->engine, stream->flow->sides[stream->side].protocol, FINDING_UNCHECKED,
                  detail);
}

void stream_mention_late_start(Stream *stream, const Protocol *protocol, const char *unit)
{
    if (stream->is_mentioned || (stream->parent && stream->parent->is_mentioned))
        return;
    stream->is_mentioned = true;
    Reason *detail =
        reason_new(stream->engine->scratch,
                   "The first %s began before the capture did, and is not checked", unit);
    mention(stream->engine, protocol, "late_start", reason_about(detail, unit));
}

Reason *stream_describe_end(const Stream *stream, const char *unit, uint64_t size, uint64_t total)
{
    Arena *arena = stream->engine->scratch;
    const FlowKey *key = &stream->flow->key;
    const char *name = key->kind == FLOW_TCP
                           ? arena_printf(arena, " (%s)", flow_key_name(arena, key, stream->side))
                           : "";
    Reason *reason =
        total <= size
            ? reason_new(arena, "The stream ends %" PRIu64 " bytes into its last %s%s", size, unit,
                         name)
            : reason_new(arena,
                         "The stream ends %" PRIu64 " bytes into its last %s, which lacks at least "
                         "%" PRIu64 " more%s",
                         size, unit, total - size, name);
    return reason_about(reason, arena_printf(arena, "%s%s", unit, name));
}
