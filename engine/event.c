/* Hands events to the sinks.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/state.h"

const FindingType *event_finding_type(const Protocol *protocol, unsigned kind)
{
    static const FindingType common[COMMON_FINDINGS] = {COMMON_FINDING_TYPES};
    return protocol ? &protocol->findings[kind] : &common[kind];
}

static void emit(Engine *engine, const Event *event)
{
    if (engine->late_events) {
        g_array_append_vals(engine->late_events, event, 1);
        return;
    }
    for (const Sink *sink = engine->sinks; sink < engine->sinks + engine->sink_count; sink++)
        if (event->kind != EVENT_UNIT || sink->wants_units)
            sink->take(sink->context, event);
}

static Event in_unit(const Engine *engine, EventKind kind, const Protocol *protocol)
{
    return (Event){.kind = kind,
                   .frame = engine->frame.number,
                   .depth = engine->depth,
                   .is_reversed = engine->is_reversed,
                   .protocol = protocol};
}

void unit_begin(Engine *engine, const UnitEvent *unit)
{
    if (engine->wants_units) {
        Event event = in_unit(engine, EVENT_UNIT, unit->layer->protocol);
        event.unit = *unit;
        if (!unit->frames.count && !engine->depth)
            event.unit.frames = engine->frames;
        emit(engine, &event);
    }
    engine->depth++;
}

void unit_end(Engine *engine)
{
    engine->depth--;
}

void unit_check(Engine *engine, const Protocol *protocol, const CheckEvent *check)
{
    if (engine->reading)
        engine->reading->has_open_loss = false;
    Event event = in_unit(engine, EVENT_CHECK, protocol);
    event.check = *check;
    if (!check->sender || !*check->sender)
        event.check.sender = "(unknown)";
    emit(engine, &event);
}

void unit_finding(Engine *engine, const Protocol *protocol, const FindingEvent *finding)
{
    Event event = in_unit(engine, EVENT_FINDING, protocol);
    event.finding = *finding;
    emit(engine, &event);
}

void earlier_finding(Engine *engine, uint32_t frame, const Protocol *protocol, unsigned kind,
                     const Reason *detail)
{
    /* A late event is told after its maker has let go of the detail. */
    if (engine->late_events)
        detail = reason_copy(engine->scratch, detail);
    emit(engine, &(Event){.kind = EVENT_FINDING,
                          .frame = frame,
                          .protocol = protocol,
                          .finding = {.kind = kind, .detail = detail}});
}

void frame_finding(Engine *engine, const Protocol *protocol, unsigned kind, const Reason *detail)
{
    earlier_finding(engine, engine->frame.number, protocol, kind, detail);
}

void mention(Engine *engine, const Protocol *protocol, const char *name, const Reason *detail)
{
    emit(engine, &(Event){.kind = EVENT_MENTION,
                          .frame = engine->frame.number,
                          .protocol = protocol,
                          .mention = {name, detail}});
}

static int compare_frames(const void *first, const void *second)
{
    uint32_t a = ((const Event *)first)->frame;
    uint32_t b = ((const Event *)second)->frame;
    return (a > b) - (a < b);
}

void late_events_tell(GArray *events, Sink sink)
{
    g_array_sort(events, compare_frames);
    for (unsigned i = 0; i < events->len; i++)
        sink.take(sink.context, &g_array_index(events, Event, i));
}
