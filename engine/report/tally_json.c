/* A tally as JSON, and back.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/tally_format.h"

static void write_checks(JsonWriter *json, const uint64_t checks[STATUSES])
{
    json_open(json, "checks", '{');
    for (Status status = STATUSES; status-- > 0;)
        json_write_uint(json, status_names[status], checks[status]);
    json_close(json, '}');
}

static void write_entry(JsonWriter *json, const TallyEntry *entry)
{
    json_open(json, NULL, '{');
    json_write_string(json, "kind", tally_entry_kind_names[entry->kind]);
    json_write_string(json, "weight", tally_weight_names[entry->weight]);
    json_write_string(json, "protocol", entry->protocol);
    json_write_string(json, "check", entry->check);
    json_write_string(json, "name", entry->name);
    json_write_boolean(json, "allowed", entry->is_allowed);
    json_write_uint(json, "count", entry->count);
    json_open(json, "first_frames", '[');
    for (size_t i = 0; i < entry->frame_count; i++)
        json_write_uint(json, NULL, entry->frames[i]);
    json_close(json, ']');
    json_write_string(json, "cause", entry->cause);
    json_write_string(json, "advice", entry->advice);
    json_close(json, '}');
}

void tally_write_json(JsonWriter *json, const Tally *tally)
{
    json_write_string(json, "result", tally_result_names[tally_result(tally)]);
    json_write_uint(json, "frames", tally->frames);
    write_checks(json, tally->checks);
    json_open(json, "senders", '[');
    for (unsigned i = 0; i < tally->senders->len; i++) {
        const TallySender *sender = tally->senders->pdata[i];
        json_open(json, NULL, '{');
        json_write_string(json, "protocol", sender->protocol);
        json_write_string(json, "sender", sender->name);
        write_checks(json, sender->checks);
        json_close(json, '}');
    }
    json_close(json, ']');
    json_open(json, "problems", '[');
    for (unsigned i = 0; i < tally->entries->len; i++)
        write_entry(json, tally->entries->pdata[i]);
    json_close(json, ']');
}

static const char *text_of(Arena *arena, const JsonValue *object, const char *name)
{
    return arena_string(arena, json_string(json_member(object, name)));
}

static bool read_choice(const JsonValue *object, const char *name, const char *const *choices,
                        unsigned count, unsigned *choice)
{
    Span text = json_string(json_member(object, name));
    for (*choice = 0; *choice < count; ++*choice)
        if (span_is(text, choices[*choice]))
            return true;
    return false;
}

static bool read_sender(Tally *tally, Arena *arena, const JsonValue *object)
{
    TallySender sender = {.protocol = text_of(arena, object, "protocol"),
                          .name = text_of(arena, object, "sender")};
    for (Status status = 0; status < STATUSES; status++)
        if (!json_uint(json_member(json_member(object, "checks"), status_names[status]),
                       &sender.checks[status]))
            return false;
    tally_sender(tally, &sender);
    return true;
}

static bool read_entry(Tally *tally, Arena *arena, const JsonValue *object)
{
    unsigned kind = 0;
    unsigned weight = 0;
    TallyEntry entry = {.protocol = text_of(arena, object, "protocol"),
                        .check = text_of(arena, object, "check"),
                        .name = text_of(arena, object, "name"),
                        .cause = text_of(arena, object, "cause"),
                        .advice = text_of(arena, object, "advice")};
    if (!read_choice(object, "kind", tally_entry_kind_names, ENTRY_KINDS, &kind) ||
        !read_choice(object, "weight", tally_weight_names, WEIGHTS, &weight) ||
        !json_uint(json_member(object, "count"), &entry.count))
        return false;
    entry.kind = (TallyEntryKind)kind;
    entry.weight = (TallyWeight)weight;
    tally_entry(tally, 0, &entry);

    entry.count = 0;
    uint64_t number = 0;
    for (const JsonValue *frame = json_elements(json_member(object, "first_frames"));
         json_uint(frame, &number); frame = frame->next)
        tally_entry(tally, (uint32_t)number, &entry);
    return true;
}

bool tally_read_json(Tally *tally, Arena *scratch, const JsonValue *object)
{
    bool is_whole = json_uint(json_member(object, "frames"), &tally->frames) &&
                    json_member(object, "senders") && json_member(object, "problems");
    for (const JsonValue *sender = json_elements(json_member(object, "senders")); sender;
         sender = sender->next)
        is_whole &= read_sender(tally, scratch, sender);
    for (const JsonValue *entry = json_elements(json_member(object, "problems")); entry;
         entry = entry->next)
        is_whole &= read_entry(tally, scratch, entry);
    return is_whole;
}
