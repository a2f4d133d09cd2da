/* Keeps the engine's events.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/log.h"

#include "base/reason.h"

/* TCP segments make a bundle, and bundles that are fragments make another. */
#define NEED_LEVELS 3

/* A unit whose events are being told. */
typedef struct {
    LogEntry **end; /* of its children */
    Span bytes;
    bool is_in_frame;
} OpenUnit;

static struct {
    GPtrArray *frames; /* the first entry of each, by its number */
    GHashTable *late;  /* likewise */
    ReasonPool *reasons;
    GStringChunk *senders;
    LinkList *links;

    /* Of the frame that is being read. */
    SealPacket *packet;
    LogEntry *last;
    uint32_t last_unit_input;
    GArray *open; /* of OpenUnit, by depth */
} events;

static LogEntry *new_entry(LogType type)
{
    LogEntry *entry = wmem_new0(wmem_file_scope(), LogEntry);
    entry->type = (uint8_t)type;
    return entry;
}

static uint32_t input_ordinal(void)
{
    return events.packet->input ? events.packet->input->ordinal : 0;
}

LogEntry *log_of_frame(uint32_t frame)
{
    return events.frames && frame < events.frames->len ? events.frames->pdata[frame] : NULL;
}

LogEntry *log_late_of_frame(uint32_t frame)
{
    return events.late ? g_hash_table_lookup(events.late, GUINT_TO_POINTER(frame)) : NULL;
}

/* Returns the list's first entry. */
static LogEntry *append(LogEntry *first, LogEntry *entry)
{
    LogEntry **end = &first;
    while (*end)
        end = &(*end)->next;
    *end = entry;
    return first;
}

static void add_to_frame(uint32_t frame, LogEntry *entry)
{
    bool is_current = frame == events.packet->frame.pinfo->num;
    if (frame >= events.frames->len)
        g_ptr_array_set_size(events.frames, (int)frame + 1);
    if (is_current && events.last)
        events.last->next = entry;
    else
        events.frames->pdata[frame] = append(log_of_frame(frame), entry);
    if (is_current) {
        entry->input = (uint16_t)input_ordinal();
        events.last = entry;
    }
}

static void *keep(Span bytes)
{
    return bytes.size ? wmem_memdup(wmem_file_scope(), bytes.data, bytes.size) : NULL;
}

static void add_needs(uint32_t frame, FrameList frames)
{
    if (!frames.count || (frames.count == 1 && frames.numbers[0] == frame))
        return;
    LogEntry *entry = new_entry(LOG_NEEDS);
    entry->needs =
        (FrameList){keep(span(frames.numbers, frames.count * sizeof(uint32_t))), frames.count};
    add_to_frame(frame, entry);
}

/* Returns whether the bytes stay where they are until the frame ends. */
static bool place_bytes(LogUnit *unit, Span bytes, const OpenUnit *parent)
{
    const SealPacket *packet = events.packet;
    unit->size = (uint32_t)bytes.size;
    if (!bytes.data)
        return parent && parent->is_in_frame;
    if (parent && span_contains(parent->bytes, bytes)) {
        unit->bytes = BYTES_IN_PARENT;
        unit->offset = (uint32_t)span_offset(parent->bytes, bytes);
        return parent->is_in_frame;
    }
    if (span_contains(packet->frame.bytes, bytes)) {
        unit->bytes = BYTES_IN_FRAME;
        unit->offset = (uint32_t)span_offset(packet->frame.bytes, bytes);
        return true;
    }
    unit->bytes = BYTES_COPIED;
    unit->copy = keep(bytes);
    bool is_in_input = packet->input && span_contains(packet->input->input.bytes, bytes);
    unit->offset =
        is_in_input ? (uint32_t)span_offset(packet->input->input.bytes, bytes) : UINT32_MAX;
    return false;
}

static OpenUnit *parent_of(const Event *event)
{
    return event->depth ? &g_array_index(events.open, OpenUnit, event->depth - 1) : NULL;
}

static LogEntry *keep_unit(const Event *event)
{
    const UnitEvent *unit = &event->unit;
    LogEntry *entry = new_entry(LOG_UNIT);
    entry->unit = (LogUnit){.layer = unit->layer,
                            .kind = (uint8_t)unit->kind,
                            .record = keep(unit->record),
                            .title = unit->title};
    OpenUnit opened = {&entry->unit.children, unit->bytes,
                       place_bytes(&entry->unit, unit->bytes, parent_of(event))};
    entry->unit.parsed = opened.is_in_frame ? unit->parsed : NULL;
    g_array_set_size(events.open, event->depth);
    g_array_append_val(events.open, opened);
    events.last_unit_input = input_ordinal();
    add_needs(event->frame, unit->frames);
    return entry;
}

static LogEntry *keep_check(const Event *event)
{
    LogEntry *entry = new_entry(LOG_CHECK);
    entry->check = event->check;
    entry->check.verdict.reason = reason_intern(events.reasons, event->check.verdict.reason);
    entry->check.sender = g_string_chunk_insert_const(events.senders, event->check.sender);
    return entry;
}

static LogEntry *keep_finding(const Event *event)
{
    LogEntry *entry = new_entry(LOG_FINDING);
    entry->finding = (LogFinding){event->protocol, event->finding};
    entry->finding.event.detail = reason_intern(events.reasons, event->finding.detail);
    return entry;
}

static void keep_link(void *context G_GNUC_UNUSED, const Event *event)
{
    if (event->kind == EVENT_LINK)
        link_list_put(events.links, &event->link);
}

const LinkList *log_links(void)
{
    if (events.links)
        engine_report_unfinished(seal_engine(), (Sink){.take = keep_link});
    return events.links;
}

static void take_event(void *context, const Event *event)
{
    static LogEntry *(*const keepers[])(const Event *) = {
        [EVENT_UNIT] = keep_unit, [EVENT_CHECK] = keep_check, [EVENT_FINDING] = keep_finding};
    keep_link(context, event);
    if (event->kind == EVENT_MENTION || event->kind == EVENT_LINK)
        return;
    LogEntry *entry = keepers[event->kind](event);
    entry->is_reversed = event->is_reversed;
    OpenUnit *parent = parent_of(event);
    if (parent) {
        *parent->end = entry;
        parent->end = &entry->next;
    } else {
        add_to_frame(event->frame, entry);
    }
}

Sink log_sink(void)
{
    events.frames = g_ptr_array_new();
    events.reasons = reason_pool_new();
    events.senders = g_string_chunk_new(KIB);
    events.links = link_list_new();
    events.open = g_array_new(false, false, sizeof(OpenUnit));
    return (Sink){.take = take_event, .wants_units = true};
}

void log_begin_frame(SealPacket *packet)
{
    uint32_t frame = packet->frame.pinfo->num;
    events.packet = packet;
    events.last = NULL;
    events.last_unit_input = 0;
    /* After a read filter has dropped a frame, the next has the same number. */
    if (log_of_frame(frame))
        events.frames->pdata[frame] = NULL;
    /* A live capture has gone on. */
    g_clear_pointer(&events.late, g_hash_table_unref);
}

void log_note_read(const SealPacket *packet)
{
    if (events.frames && events.last_unit_input != input_ordinal())
        add_to_frame(packet->frame.pinfo->num, new_entry(LOG_READ));
}

static void take_late_event(void *context G_GNUC_UNUSED, const Event *event)
{
    if (event->kind == EVENT_FINDING)
        g_hash_table_insert(events.late, GUINT_TO_POINTER(event->frame),
                            append(log_late_of_frame(event->frame), keep_finding(event)));
}

Sink log_late_sink(void)
{
    g_clear_pointer(&events.late, g_hash_table_unref);
    events.late = g_hash_table_new(NULL, NULL);
    return (Sink){.take = take_late_event};
}

/* `budget` counts lists, so that the work stays in proportion to the first. */
static void mark(packet_info *pinfo, FrameList frames, unsigned levels, size_t *budget)
{
    for (size_t i = 0; i < frames.count; i++) {
        uint32_t frame = frames.numbers[i];
        if (frame == pinfo->num)
            continue;
        seal_mark_needed(pinfo, frame);
        for (const LogEntry *entry = levels > 1 ? log_of_frame(frame) : NULL; entry && *budget;
             entry = entry->next) {
            if (entry->type == LOG_NEEDS) {
                --*budget;
                mark(pinfo, entry->needs, levels - 1, budget);
            }
        }
    }
}

void log_depend_on(packet_info *pinfo, FrameList frames)
{
    size_t budget = frames.count * NEED_LEVELS;
    mark(pinfo, frames, NEED_LEVELS, &budget);
}

void log_mark_needs(packet_info *pinfo)
{
    for (const LogEntry *entry = log_of_frame(pinfo->num); entry; entry = entry->next)
        if (entry->type == LOG_NEEDS)
            log_depend_on(pinfo, entry->needs);
}

void log_clear(void)
{
    g_clear_pointer(&events.frames, g_ptr_array_unref);
    g_clear_pointer(&events.late, g_hash_table_unref);
    g_clear_pointer(&events.reasons, reason_pool_free);
    g_clear_pointer(&events.senders, g_string_chunk_free);
    g_clear_pointer(&events.links, link_list_free);
    g_clear_pointer(&events.open, g_array_unref);
}
