/* A tally as JSON, and back.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/tally_format.h"

#include "engine/report/members.h"

static void write_checks(JsonWriter *json, const uint64_t checks[STATUSES])
{
    json_open(json, "checks", '{');
    for (Status status = STATUSES; status-- > 0;)
        json_write_uint(json, status_names[status], checks[status]);
    json_close(json, '}');
}

static void write_texts(JsonWriter *json, const char *name, const char *const *texts, size_t count)
{
    json_open(json, name, '[');
    for (size_t i = 0; i < count; i++)
        json_write_string(json, NULL, texts[i]);
    json_close(json, ']');
}

static void write_frames(JsonWriter *json, const Tally *tally, const TallyEntry *entry)
{
    const char *files[TALLY_FIRST_FRAMES];
    json_open(json, "first_frames", '[');
    for (size_t i = 0; i < entry->frame_count; i++) {
        uint32_t frame = entry->frames[i];
        const TallyFile *file = tally_locate(tally, &frame);
        files[i] = file ? file->name : "";
        json_write_uint(json, NULL, frame);
    }
    json_close(json, ']');
    if (tally->files->len)
        write_texts(json, "first_files", files, entry->frame_count);
}

static void write_entry(JsonWriter *json, const Tally *tally, const TallyEntry *entry)
{
    json_open(json, NULL, '{');
    json_write_string(json, "kind", tally_entry_kind_names[entry->kind]);
    json_write_string(json, "weight", tally_weight_names[entry->weight]);
    json_write_string(json, "protocol", entry->protocol);
    json_write_string(json, "check", entry->check);
    json_write_string(json, "name", entry->name);
    json_write_boolean(json, "allowed", entry->is_allowed);
    json_write_uint(json, "count", entry->count);
    write_frames(json, tally, entry);
    period_write_json(json, entry->period);
    write_texts(json, "senders", entry->senders, entry->sender_count);
    json_write_boolean(json, "senders_complete", !entry->has_more_senders);
    json_write_string(json, "cause", entry->cause);
    json_write_string(json, "advice", entry->advice);
    json_write_string(json, "rule", entry->rule);
    json_write_string(json, "section", entry->section);
    json_write_string(json, "level", entry->level);
    json_close(json, '}');
}

static void write_series(JsonWriter *json, const GArray *files)
{
    json_open(json, "series", '[');
    for (unsigned i = 0; i < files->len; i++) {
        const TallyFile *file = &g_array_index(files, TallyFile, i);
        json_open(json, NULL, '{');
        json_write_string(json, "file", file->name);
        json_write_uint(json, "first_frame", file->first_frame);
        member_write_text(json, "sha256", file->sha256);
        json_close(json, '}');
    }
    json_close(json, ']');
}

static void write_evidence(JsonWriter *json, const Tally *tally)
{
    json_write_string(json, "version", SEALSHARK_VERSION);
    json_write_boolean(json, "strict", tally->is_strict);
    member_write_text(json, "sha256", tally->sha256);
    if (tally->files->len)
        write_series(json, tally->files);
    period_write_json(json, tally->period);
    write_texts(json, "key_sources", (const void *)tally->key_sources->pdata,
                tally->key_sources->len);
    json_open(json, "keys", '[');
    for (unsigned i = 0; i < tally->keys->len; i++) {
        const TallyKey *key = tally->keys->pdata[i];
        json_open(json, NULL, '{');
        json_write_string(json, "name", key->name);
        json_write_string(json, "kind", key->kind);
        json_write_uint(json, "checks", key->checks);
        json_close(json, '}');
    }
    json_close(json, ']');
}

void tally_write_json(JsonWriter *json, const Tally *tally)
{
    json_write_string(json, "result", tally_result_names[tally_result(tally)]);
    json_write_uint(json, "frames", tally->frames);
    write_evidence(json, tally);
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
    link_list_write_json(json, tally->links);
    json_open(json, "problems", '[');
    for (unsigned i = 0; i < tally->entries->len; i++)
        write_entry(json, tally, tally->entries->pdata[i]);
    json_close(json, ']');
}

static bool read_sender(Tally *tally, Arena *arena, const JsonValue *object)
{
    TallySender sender = {.protocol = member_text(arena, object, "protocol"),
                          .name = member_text(arena, object, "sender")};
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
    TallyEntry entry = {.protocol = member_text(arena, object, "protocol"),
                        .check = member_text(arena, object, "check"),
                        .name = member_text(arena, object, "name"),
                        .cause = member_text(arena, object, "cause"),
                        .advice = member_text(arena, object, "advice"),
                        .rule = member_text(arena, object, "rule"),
                        .section = member_text(arena, object, "section"),
                        .level = member_text(arena, object, "level")};
    if (!member_choice(object, "kind", tally_entry_kind_names, ENTRY_KINDS, &kind) ||
        !member_choice(object, "weight", tally_weight_names, WEIGHTS, &weight) ||
        !json_uint(json_member(object, "count"), &entry.count))
        return false;
    entry.kind = (TallyEntryKind)kind;
    entry.weight = (TallyWeight)weight;
    entry.period = period_read_json(arena, object);
    for (const JsonValue *sender = member_elements(object, "senders");
         sender && entry.sender_count < TALLY_FIRST_SENDERS; sender = sender->next)
        entry.senders[entry.sender_count++] = arena_string(arena, json_string(sender));
    entry.has_more_senders = member_is_false(object, "senders_complete");
    tally_entry(tally, 0, &entry);

    entry.count = 0;
    uint64_t number = 0;
    for (const JsonValue *frame = member_elements(object, "first_frames");
         json_uint(frame, &number); frame = frame->next)
        tally_entry(tally, (uint32_t)number, &entry);
    return true;
}

static void read_evidence(Tally *tally, Arena *arena, const JsonValue *object)
{
    period_join(&tally->period, period_read_json(arena, object));
    for (const JsonValue *source = member_elements(object, "key_sources"); source;
         source = source->next)
        tally_key_source(tally, arena_string(arena, json_string(source)));
    for (const JsonValue *key = member_elements(object, "keys"); key; key = key->next)
        tally_key(tally, &(TallyKey){.name = member_text(arena, key, "name"),
                                     .kind = member_text(arena, key, "kind"),
                                     .checks = member_count(key, "checks")});
}

bool tally_read_json(Tally *tally, Arena *scratch, const JsonValue *object)
{
    bool is_whole = json_uint(json_member(object, "frames"), &tally->frames) &&
                    json_member(object, "senders") && json_member(object, "problems");
    for (const JsonValue *sender = member_elements(object, "senders"); sender;
         sender = sender->next)
        is_whole &= read_sender(tally, scratch, sender);
    for (const JsonValue *entry = member_elements(object, "problems"); entry; entry = entry->next)
        is_whole &= read_entry(tally, scratch, entry);
    read_evidence(tally, scratch, object);
    timeline_read_json(tally->timeline, scratch, object);
    return link_list_read_json(tally->links, scratch, object) && is_whole;
}
