/* What happened when, in a lane for each link or sender.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/timeline.h"

#include "base/text.h"
#include "engine/report/members.h"

/* About a millisecond. */
#define FIRST_SHIFT 20
#define LAST_SHIFT 56

static unsigned hash_lane(const void *key)
{
    const Lane *lane = key;
    return lane->link ? g_int64_hash(&lane->link) : g_str_hash(lane->name);
}

static gboolean is_same_lane(const void *first, const void *second)
{
    const Lane *a = first;
    const Lane *b = second;
    if (a->link || b->link)
        return a->link == b->link;
    return strcmp(a->name, b->name) == 0 && strcmp(a->protocol, b->protocol) == 0;
}

static void free_lane(void *data)
{
    Lane *lane = data;
    g_free(lane->protocol);
    g_free(lane->name);
    g_free(lane);
}

Timeline *timeline_new(void)
{
    Timeline *timeline = g_new(Timeline, 1);
    *timeline = (Timeline){.shift = FIRST_SHIFT,
                           .lanes = g_ptr_array_new_with_free_func(free_lane),
                           .index = g_hash_table_new(hash_lane, is_same_lane)};
    return timeline;
}

void timeline_free(Timeline *timeline)
{
    g_hash_table_unref(timeline->index);
    g_ptr_array_unref(timeline->lanes);
    g_free(timeline);
}

static Lane *add_lane(Timeline *timeline, const char *protocol, const char *name, uint64_t link)
{
    Lane *lane = g_new(Lane, 1);
    *lane = (Lane){.link = link, .protocol = g_strdup(protocol), .name = g_strdup(name)};
    g_ptr_array_add(timeline->lanes, lane);
    return lane;
}

static Lane *lane_of(Timeline *timeline, const char *protocol, const char *name, uint64_t link)
{
    static const char others[] = "(others)";
    /* This is on the path of every check, so the slots of the key are left unset. */
    Lane key;
    key.link = link;
    key.protocol = unconst(protocol);
    key.name = unconst(name);
    Lane *lane = g_hash_table_lookup(timeline->index, &key);
    if (lane)
        return lane;
    if (timeline->lanes->len >= LIMIT_TIMELINE_LANES && name != others)
        return lane_of(timeline, protocol, others, 0);
    lane = add_lane(timeline, protocol, name, link);
    g_hash_table_add(timeline->index, lane);
    return lane;
}

Lane *timeline_sender_lane(Timeline *timeline, const char *protocol, const char *name)
{
    return lane_of(timeline, protocol, name, 0);
}

Lane *timeline_link_lane(Timeline *timeline, const char *protocol, uint64_t link)
{
    return lane_of(timeline, protocol, "(link)", link);
}

/* Counted from 1970. */
static uint64_t slot_number(const Timeline *timeline, int64_t time_ns)
{
    return (uint64_t)MAX(time_ns, 0) >> timeline->shift;
}

static uint64_t slots_in(const Timeline *timeline, Period period)
{
    return slot_number(timeline, period.last_ns) - slot_number(timeline, period.first_ns) + 1;
}

static void join_slots_in_pairs(Timeline *timeline)
{
    uint64_t first = slot_number(timeline, timeline->period.first_ns);
    for (unsigned i = 0; i < timeline->lanes->len; i++) {
        Lane *lane = timeline->lanes->pdata[i];
        uint8_t joined[TIMELINE_SLOTS] = {0};
        for (uint64_t slot = first; slot < first + TIMELINE_SLOTS; slot++)
            joined[slot / 2 % TIMELINE_SLOTS] |= lane->slots[slot % TIMELINE_SLOTS];
        span_copy(lane->slots, SPAN_OF(joined));
    }
    timeline->shift++;
}

void timeline_cover(Timeline *timeline, int64_t time_ns)
{
    Period period = timeline->period;
    if (period.is_known && period.first_ns <= time_ns && time_ns <= period.last_ns)
        return;
    period_add(&period, time_ns);
    while (slots_in(timeline, period) > TIMELINE_SLOTS)
        join_slots_in_pairs(timeline);
    timeline->period = period;
}

void timeline_mark(Timeline *timeline, Lane *lane, int64_t first_ns, int64_t last_ns,
                   unsigned marks)
{
    timeline_cover(timeline, first_ns);
    timeline_cover(timeline, last_ns);
    uint64_t last = slot_number(timeline, last_ns);
    for (uint64_t slot = slot_number(timeline, first_ns); slot <= last; slot++)
        lane->slots[slot % TIMELINE_SLOTS] |= (uint8_t)marks;
}

unsigned timeline_slot_count(const Timeline *timeline)
{
    return timeline->period.is_known ? (unsigned)slots_in(timeline, timeline->period) : 0;
}

unsigned timeline_slot(const Timeline *timeline, const Lane *lane, unsigned index)
{
    return lane->slots[(slot_number(timeline, timeline->period.first_ns) + index) % TIMELINE_SLOTS];
}

void timeline_write_json(JsonWriter *json, const Timeline *timeline)
{
    Period period = timeline->period;
    json_open(json, "timeline", '{');
    member_write_measure(json, "first_ns", (Measure){period.is_known, period.first_ns});
    member_write_measure(json, "last_ns", (Measure){period.is_known, period.last_ns});
    json_write_uint(json, "shift", timeline->shift);
    json_open(json, "lanes", '[');
    for (unsigned i = 0; i < timeline->lanes->len; i++) {
        const Lane *lane = timeline->lanes->pdata[i];
        json_open(json, NULL, '{');
        json_write_string(json, "protocol", lane->protocol);
        json_write_string(json, "name", lane->name);
        json_write_string(json, "slots", hex_encode(json->out.arena, SPAN_OF(lane->slots)));
        json_close(json, '}');
    }
    json_close(json, ']');
    json_close(json, '}');
}

void timeline_read_json(Timeline *timeline, Arena *scratch, const JsonValue *object)
{
    const JsonValue *own = json_member(object, "timeline");
    Measure first = member_measure(own, "first_ns");
    Measure last = member_measure(own, "last_ns");
    uint64_t shift = member_count(own, "shift");
    if (!first.is_known || !last.is_known || shift > LAST_SHIFT)
        return;
    timeline->shift = (unsigned)shift;
    timeline_cover(timeline, first.value);
    timeline_cover(timeline, last.value);
    for (const JsonValue *lane = member_elements(own, "lanes"); lane; lane = lane->next) {
        Span slots = hex_decode(scratch, json_string(json_member(lane, "slots")));
        if (slots.size == TIMELINE_SLOTS)
            span_copy(add_lane(timeline, member_text(scratch, lane, "protocol"),
                               member_text(scratch, lane, "name"), 0)
                          ->slots,
                      slots);
    }
}
