/* Makes records of events, and reads them back.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/records.h"

#include "base/json_writer.h"
#include "engine/protocol.h"
#include "engine/report/tally_sink.h"

const char *const record_kind_names[RECORD_KINDS] = {"check", "finding", "link", "summary"};

static const struct {
    const char *name;
    size_t offset;
} texts[] = {
    {"protocol", offsetof(EventRecord, entry.protocol)},
    {"check", offsetof(EventRecord, entry.check)},
    {"name", offsetof(EventRecord, entry.name)},
    {"cause", offsetof(EventRecord, entry.cause)},
    {"advice", offsetof(EventRecord, entry.advice)},
    {"rule", offsetof(EventRecord, entry.rule)},
    {"section", offsetof(EventRecord, entry.section)},
    {"level", offsetof(EventRecord, entry.level)},
    {"group", offsetof(EventRecord, group)},
    {"source", offsetof(EventRecord, source)},
    {"destination", offsetof(EventRecord, destination)},
    {"sender", offsetof(EventRecord, sender)},
};

static const char **text_at(EventRecord *record, size_t index)
{
    return (const char **)(void *)((char *)record + texts[index].offset);
}

static void write_record(const RecordSink *sink, Arena *arena, EventRecord *record)
{
    JsonWriter json = json_writer(arena, JSON_TEXT);
    json_open(&json, NULL, '{');
    json_write_uint(&json, "kind", record->kind);
    json_write_uint(&json, "entry", record->entry.kind);
    json_write_uint(&json, "weight", record->entry.weight);
    json_write_uint(&json, "frame", record->frame);
    if (record->time_ns.is_known)
        json_write_uint(&json, "time", (uint64_t)MAX(record->time_ns.value, 0));
    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        if (*text_at(record, i))
            json_write_string(&json, texts[i].name, *text_at(record, i));
    json_close(&json, '}');
    sink->write(sink->context, writer_string(&json.out));
}

static bool read_number(const JsonValue *object, const char *name, uint64_t end, uint64_t *number)
{
    return json_uint(json_member(object, name), number) && *number < end;
}

bool record_read(Arena *arena, const JsonValue *object, EventRecord *record)
{
    uint64_t kind = 0;
    uint64_t entry = 0;
    uint64_t weight = 0;
    uint64_t frame = 0;
    uint64_t time_ns = 0;
    if (!read_number(object, "kind", RECORD_KINDS, &kind) ||
        !read_number(object, "entry", ENTRY_KINDS, &entry) ||
        !read_number(object, "weight", WEIGHTS, &weight) ||
        !read_number(object, "frame", (uint64_t)UINT32_MAX + 1, &frame))
        return false;
    bool has_time = read_number(object, "time", INT64_MAX, &time_ns);
    *record = (EventRecord){.kind = (RecordKind)kind,
                            .entry = {.kind = (TallyEntryKind)entry, .weight = (TallyWeight)weight},
                            .frame = (uint32_t)frame,
                            .time_ns = {has_time, has_time ? (int64_t)time_ns : 0}};
    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        *text_at(record, i) = arena_string(arena, json_string(json_member(object, texts[i].name)));
    return true;
}

EventRecord record_of_entry(const TallyEntry *entry)
{
    EventRecord record = {.kind = entry->kind == ENTRY_CHECK ? RECORD_CHECK : RECORD_FINDING,
                          .entry = *entry};
    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        if (!*text_at(&record, i))
            *text_at(&record, i) = "";
    return record;
}

EventRecord record_copy(Arena *arena, const EventRecord *record)
{
    EventRecord copy = *record;
    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        *text_at(&copy, i) = arena_string(arena, span_text(*text_at(&copy, i)));
    return copy;
}

/* A host may take a new port for each message. */
static const char *host_text(Arena *arena, Endpoint end)
{
    end.port = 0;
    return endpoint_text(arena, &end);
}

static void add_origin(EventRecord *record, Arena *arena, const Event *event)
{
    record->frame = event->frame;
    record->time_ns = (Measure){event->has_time, event->time_ns};
    record->source = endpoint_text(arena, &event->source);
    record->destination = endpoint_text(arena, &event->destination);
    record->sender = event->kind == EVENT_CHECK ? event->check.sender : event->sender.name;
}

static void observe(void *context, const TallyEntry *sum, const Reason *reason)
{
    const RecordSink *sink = context;
    const Event *event = sink->event;
    g_autoptr(Arena) arena = arena_new();
    EventRecord record = record_of_entry(sum);
    record.entry.cause = reason_text(arena, reason);
    /* The entry has the first cause of its group. */
    record.group = arena_printf(arena, "%x", g_str_hash(sum->cause));
    if (event) {
        add_origin(&record, arena, event);
        record.group =
            arena_printf(arena, "%s %s %s %s", record.group, host_text(arena, event->source),
                         host_text(arena, event->destination), record.sender ? record.sender : "");
    }
    write_record(sink, arena, &record);
}

static void write_verified(const RecordSink *sink, const Event *event)
{
    g_autoptr(Arena) arena = arena_new();
    EventRecord record = {.kind = RECORD_CHECK,
                          .entry = {.kind = ENTRY_CHECK,
                                    .weight = WEIGHT_NOTE,
                                    .protocol = check_protocols[event->check.kind],
                                    .check = check_names[event->check.kind],
                                    .name = status_names[STATUS_VERIFIED]}};
    add_origin(&record, arena, event);
    write_record(sink, arena, &record);
}

static void write_link(const RecordSink *sink, const Event *event)
{
    g_autoptr(Arena) arena = arena_new();
    const LinkEvent *link = &event->link;
    bool is_down = link->state == LINK_NEVER_UP || link->state == LINK_SILENT;
    EventRecord record = {.kind = RECORD_LINK,
                          .entry = {.kind = ENTRY_REMARK,
                                    .weight = is_down ? WEIGHT_WARNING : WEIGHT_NOTE,
                                    .protocol = event->protocol->name,
                                    .name = link_state_names[link->state],
                                    .cause = link->cause},
                          .source = link->ends[LINK_INITIATOR],
                          .destination = link->ends[LINK_RESPONDER],
                          .frame = event->frame,
                          .time_ns = {event->has_time, event->time_ns}};
    record.group = arena_printf(arena, "%s %s", record.source, record.destination);
    write_record(sink, arena, &record);
}

static void take_event(void *context, const Event *event)
{
    RecordSink *sink = context;
    if (event->kind == EVENT_LINK && event->link.is_changed)
        write_link(sink, event);
    if (event->kind == EVENT_CHECK && event->check.verdict.status == STATUS_VERIFIED &&
        sink->wants_verified)
        write_verified(sink, event);
    Sink counting = tally_sink(sink->tally);
    sink->event = event;
    counting.take(counting.context, event);
    sink->event = NULL;
}

Sink record_sink(RecordSink *sink)
{
    sink->tally->observe = observe;
    sink->tally->observer = sink;
    return (Sink){.take = take_event, .context = sink};
}
