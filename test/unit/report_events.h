/* Events for the tests of the report, made without an engine.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "test/unit/vectors.h"

#include "engine/protocol.h"
#include "engine/report/tally_format.h"
#include "engine/report/tally_sink.h"

/* 2024-05-01 12:00:00 UTC. Frame N comes N seconds later. */
#define NOON_NS (INT64_C(1714564800) * NS_PER_SECOND)

enum {
    KIND_NOTE,
    KIND_WARNING,
    KIND_UNCHECKED,
    KIND_ERROR,
};

static inline Event event_in(uint32_t frame, EventKind kind)
{
    static const FindingType types[] = {
        [KIND_NOTE] = {.tag = "quirk", .severity = SEVERITY_NOTE, .summary = "Quirk"},
        [KIND_WARNING] = {.tag = "odd", .severity = SEVERITY_WARNING, .summary = "Odd"},
        [KIND_UNCHECKED] = {.tag = "unchecked", .severity = SEVERITY_WARNING, .summary = "Lost"},
        [KIND_ERROR] = {.tag = "bad", .severity = SEVERITY_ERROR, .summary = "Bad"},
    };
    static const Protocol protocol = {.name = "BPSec", .findings = types};
    return (Event){.kind = kind,
                   .frame = frame,
                   .has_time = true,
                   .time_ns = NOON_NS + frame * NS_PER_SECOND,
                   .protocol = &protocol};
}

static inline Event check_event(uint32_t frame, const char *sender, Status status)
{
    static const Reason changed = REASON("Changed");
    Event event = event_in(frame, EVENT_CHECK);
    event.sender.name = sender;
    event.check = (CheckEvent){.kind = CHECK_BIB, .verdict.status = status, .sender = sender};
    event.check.verdict.reason = status == STATUS_VERIFIED ? NULL : &changed;
    return event;
}

static inline Event finding_event(uint32_t frame, unsigned kind, const Reason *detail)
{
    Event event = event_in(frame, EVENT_FINDING);
    event.finding = (FindingEvent){.kind = kind, .detail = detail};
    return event;
}

/* The link has been in that state since this frame. */
static inline Event link_event(uint32_t frame, uint64_t id, LinkState state)
{
    Event event = event_in(frame, EVENT_LINK);
    event.sender.link = id;
    event.link = (LinkEvent){.id = id,
                             .ends = {"master", arena_printf(scratch(), "rtu%u", (unsigned)id)},
                             .state = state,
                             .since_frame = frame,
                             .since_ns = {true, event.time_ns},
                             .cause = state == LINK_UP ? NULL : "No answer"};
    return event;
}

/* Counts the event, and a frame for it. */
static inline void tell(Tally *tally, Event event)
{
    Sink sink = tally_sink(tally);
    tally_frame(tally, &(Frame){.has_time = event.has_time, .time_ns = event.time_ns});
    sink.take(sink.context, &event);
}

/* The tally as the command gets it from the plugin. */
static inline Tally *passed_on(const Tally *tally)
{
    JsonWriter json = json_writer(scratch(), JSON_TEXT);
    json_open(&json, NULL, '{');
    tally_write_json(&json, tally);
    timeline_write_json(&json, tally->timeline);
    json_close(&json, '}');
    Tally *copy = tally_new();
    assert_true(tally_read_json(copy, scratch(), json_parse(scratch(), writer_span(&json.out))));
    tally_sort(copy);
    return copy;
}

static inline void assert_has(const char *text, const char *part)
{
    if (!strstr(text, part))
        fail_msg("%s\nis not in\n%s", part, text);
}
