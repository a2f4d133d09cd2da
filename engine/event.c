/* Hands events to the sinks.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/state.h"

const char *const link_state_names[LINK_STATES] = {"unknown", "never_up", "silent", "up"};

const FindingType *event_finding_type(const Protocol *protocol, unsigned kind)
{
    static const FindingType common[COMMON_FINDINGS] = {COMMON_FINDING_TYPES};
    return protocol ? &protocol->findings[kind] : &common[kind];
}

const Rule *rule_of_finding(const Protocol *protocol, const FindingEvent *finding)
{
    if (finding->detail && finding->detail->rule)
        return finding->detail->rule;
    if (!protocol || !protocol->rules)
        return NULL;
    return rule_implied_by_finding(protocol->rules, protocol->findings[finding->kind].tag);
}

const Rule *rule_of_check(const Protocol *protocol, const CheckEvent *check)
{
    const Verdict *verdict = &check->verdict;
    if (verdict->reason && verdict->reason->rule)
        return verdict->reason->rule;
    if (!protocol || !protocol->rules || verdict->status != STATUS_FAILED)
        return NULL;
    return rule_implied_by_check(protocol->rules, check_names[check->kind]);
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

static Origin frame_origin(const Engine *engine)
{
    const Frame *frame = &engine->frame;
    return (Origin){.frame = frame->number, .has_time = frame->has_time, .time_ns = frame->time_ns};
}

Origin key_origin(const Engine *engine, const FlowKey *key, unsigned side)
{
    Origin origin = frame_origin(engine);
    origin.source = key->ends[side];
    origin.destination = key->ends[!side];
    return origin;
}

Origin flow_origin(const Flow *flow, unsigned side)
{
    return key_origin(flow->engine, &flow->key, side);
}

Origin engine_origin(const Engine *engine)
{
    const FlowSide *reading = engine->reading;
    return reading ? flow_origin(reading->stream.flow, reading->stream.side) : frame_origin(engine);
}

EventSender engine_set_sender(Engine *engine, EventSender sender)
{
    EventSender before = engine->sender;
    engine->sender = sender;
    return before;
}

static Event event_at(Origin origin, EventKind kind, const Protocol *protocol)
{
    return (Event){.kind = kind,
                   .frame = origin.frame,
                   .has_time = origin.has_time,
                   .time_ns = origin.time_ns,
                   .source = origin.source,
                   .destination = origin.destination,
                   .protocol = protocol};
}

static Event in_unit(const Engine *engine, EventKind kind, const Protocol *protocol)
{
    Event event = event_at(engine_origin(engine), kind, protocol);
    event.sender = engine->sender;
    event.depth = engine->depth;
    event.is_reversed = engine->is_reversed;
    return event;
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
    event.sender.name = event.check.sender;
    emit(engine, &event);
}

void unit_finding(Engine *engine, const Protocol *protocol, const FindingEvent *finding)
{
    Event event = in_unit(engine, EVENT_FINDING, protocol);
    event.finding = *finding;
    emit(engine, &event);
}

/* A late event is told after its maker has let go of its texts. */
static const char *lasting_text(const Engine *engine, const char *text)
{
    return text && engine->late_events ? arena_string(engine->scratch, span_text(text)) : text;
}

void sender_finding(Engine *engine, Origin origin, EventSender sender, const Protocol *protocol,
                    unsigned kind, const Reason *detail)
{
    Event event = event_at(origin, EVENT_FINDING, protocol);
    event.sender = (EventSender){lasting_text(engine, sender.name), sender.link};
    event.finding.kind = kind;
    event.finding.detail = engine->late_events ? reason_copy(engine->scratch, detail) : detail;
    emit(engine, &event);
}

void earlier_finding(Engine *engine, Origin origin, const Protocol *protocol, unsigned kind,
                     const Reason *detail)
{
    sender_finding(engine, origin, (EventSender){0}, protocol, kind, detail);
}

void frame_finding(Engine *engine, const Protocol *protocol, unsigned kind, const Reason *detail)
{
    sender_finding(engine, engine_origin(engine), engine->sender, protocol, kind, detail);
}

void mention(Engine *engine, const Protocol *protocol, const char *name, const Reason *detail)
{
    Event event = event_at(engine_origin(engine), EVENT_MENTION, protocol);
    event.mention = (MentionEvent){name, detail};
    emit(engine, &event);
}

void mention_forgotten(Engine *engine, const Protocol *protocol, const Reason *what)
{
    if (g_slist_find(engine->forgotten, what))
        return;
    engine->forgotten = g_slist_prepend(engine->forgotten, unconst(what));
    mention(engine, protocol, MENTION_FORGOTTEN, what);
}

void link_tell(Engine *engine, Origin origin, const Protocol *protocol, const LinkEvent *link)
{
    Event event = event_at(origin, EVENT_LINK, protocol);
    event.sender.link = link->id;
    event.link = *link;
    for (unsigned end = 0; end < LINK_ENDS; end++)
        event.link.ends[end] = lasting_text(engine, link->ends[end]);
    event.link.cause = lasting_text(engine, link->cause);
    event.link.mode = lasting_text(engine, link->mode);
    event.link.cipher = lasting_text(engine, link->cipher);
    emit(engine, &event);
}

const char *endpoint_text(Arena *arena, const Endpoint *end)
{
    if (!end->address_size)
        return "";
    return arena_printf(arena, end->address_size > 4 ? "[%s]:%u" : "%s:%u",
                        endpoint_host(arena, end), end->port);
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
