/* One line of `sealshark watch`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/watch/line.h"

#include <inttypes.h>

#include "base/json_writer.h"
#include "engine/report/tally_words.h"
#include "engine/report/time_text.h"

static void write_word(Writer *out, const char *before, const char *word)
{
    if (*word)
        writer_printf(out, "%s%s", before, word);
}

const char *line_text(Arena *arena, const Line *line)
{
    const EventRecord *record = line->record;
    const TallyEntry *entry = &record->entry;
    Writer out = writer_on(arena);
    writer_text(&out, time_format(arena, record->time_ns.value, "%FT%TZ "));
    if (record->kind == RECORD_SUMMARY) {
        writer_printf(&out, "Summary: %s", entry->cause);
        return writer_string(&out);
    }
    writer_printf(&out, "%s:", record->kind == RECORD_LINK ? "Link" : words_of_weight(entry));
    write_word(&out, " ", words_of_name(arena, entry));
    write_word(&out, " from ", *record->source ? record->source : record->sender);
    write_word(&out, " to ", record->destination);
    if (line->count > 1)
        writer_printf(&out, ", %" PRIu64 " %s", line->count,
                      record->kind == RECORD_LINK ? "changes" : "times");
    if (line->frame)
        writer_printf(&out, ", %sin frame %u", line->count > 1 ? "last " : "", line->frame);
    write_word(&out, " of ", line->file ? line->file : "");
    write_word(&out, ": ", entry->cause);
    /* The causes of checks and findings bring their own advice. */
    if (entry->kind == ENTRY_REMARK)
        write_word(&out, g_str_has_suffix(entry->cause, ".") ? " " : ". ", entry->advice);
    return writer_string(&out);
}

static void write_if_any(JsonWriter *json, const char *name, const char *text)
{
    if (text && *text)
        json_write_string(json, name, text);
}

static void write_counts(JsonWriter *json, const Tally *tally)
{
    json_write_uint(json, "frames", tally->frames);
    json_open(json, "checks", '{');
    for (Status status = 0; status < STATUSES; status++)
        json_write_uint(json, status_names[status], tally->checks[status]);
    json_close(json, '}');
}

const char *line_json(Arena *arena, const Line *line)
{
    const EventRecord *record = line->record;
    const TallyEntry *entry = &record->entry;
    JsonWriter json = json_writer(arena, JSON_TEXT);
    json_open(&json, NULL, '{');
    json_write_string(&json, "time", time_rfc3339(arena, record->time_ns.value));
    json_write_string(&json, "event", record_kind_names[record->kind]);
    json_write_string(&json, "protocol", entry->protocol);
    json_write_string(&json, "name", entry->name);
    json_write_string(&json, "weight", tally_weight_names[tally_entry_effect(entry)]);
    json_write_string(&json, "source", record->source);
    json_write_string(&json, "destination", record->destination);
    if (line->frame)
        json_write_uint(&json, "frame", line->frame);
    else
        json_write_word(&json, "frame", span_text("null"));
    json_write_string(&json, "cause", entry->cause);
    json_write_uint(&json, "count", line->count);
    write_if_any(&json, "file", line->file);
    write_if_any(&json, "check", entry->check);
    write_if_any(&json, "sender", record->sender);
    write_if_any(&json, "advice", entry->advice);
    write_if_any(&json, "rule", entry->rule);
    write_if_any(&json, "section", entry->section);
    if (entry->is_allowed)
        json_write_boolean(&json, "allowed", true);
    if (line->tally)
        write_counts(&json, line->tally);
    json_close(&json, '}');
    return writer_string(&json.out);
}
