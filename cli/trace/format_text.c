/* A trace for a person, and for a spreadsheet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/trace/format.h"

#include <inttypes.h>

#include "cli/trace/words.h"
#include "engine/report/csv.h"
#include "engine/report/tally_words.h"

static void write_text_bundle(Writer *out, const Journey *journey, bool is_first G_GNUC_UNUSED)
{
    writer_printf(out, "%s to %s: %s\n  %s\n", words_of_id(journey), journey->destination,
                  words_of_fate(journey), words_of_hops(journey));
    for (const char **line = words_of_events(journey); *line; line++)
        writer_printf(out, "  %s\n", *line);
}

static void write_paths(Writer *out, const Summary *summary)
{
    if (summary->paths->len)
        writer_text(out, "\nPaths\n");
    for (unsigned i = 0; i < summary->paths->len; i++) {
        const PathSum *path = summary->paths->pdata[i];
        writer_printf(out, "  %s, to %s\n    %s\n", path->route, path->destination,
                      words_of_sum(out->arena, &path->counts));
        const char *early_end = words_of_early_end(out->arena, path);
        if (early_end)
            writer_printf(out, "    %s\n", early_end);
    }
    if (summary->unlisted)
        writer_printf(out, "  and %" PRIu64 " bundles on other paths\n", summary->unlisted);
}

static void write_nodes(Writer *out, const Summary *summary)
{
    const char *title = "\nNodes\n";
    for (unsigned i = 0; i < summary->nodes->len; i++) {
        const NodeSum *node = summary->nodes->pdata[i];
        const char *text = words_of_node(out->arena, node);
        if (!*text)
            continue;
        writer_printf(out, "%s  %s", title, node->name);
        if (node->endpoint)
            writer_printf(out, " (%s)", node->endpoint);
        writer_printf(out, ": %s\n", text);
        title = "";
    }
}

bool trace_lacks(const TraceEnd *end, const TallyEntry *entry)
{
    TallyWeight effect = tally_entry_effect(entry);
    if (effect == WEIGHT_NOTE)
        return false;
    if (strcmp(entry->protocol, check_protocols[CHECK_BIB]) != 0)
        return true;
    if (entry->kind == ENTRY_CHECK)
        return effect != WEIGHT_FAILED;
    if (strcmp(entry->name, bpsec_findings[BPSEC_CHANGED_ON_THE_WAY].tag) == 0)
        return !end->summary->counts.changed;
    /* A single capture may lack the copy that tells whether the report is right. */
    bool is_report = strcmp(entry->name, bpsec_findings[BPSEC_BUNDLE_DELETED].tag) == 0 ||
                     strcmp(entry->name, bpsec_findings[BPSEC_CHANGED_BUT_DELIVERED].tag) == 0;
    return !is_report || effect == WEIGHT_FAILED;
}

TallyResult trace_file_result(const TraceEnd *end, const TracedFile *file)
{
    const Counts *counts = &end->summary->counts;
    bool is_excused = file->has_bundles && counts->bundles > counts->verdicts[STATUS_NONE];
    for (unsigned i = 0; i < file->tally->entries->len; i++)
        is_excused &= tally_entry_effect(file->tally->entries->pdata[i]) < WEIGHT_UNDECIDED;
    return is_excused ? TALLY_OK : tally_result(file->tally);
}

void trace_write_problems(Writer *out, const TraceEnd *end)
{
    Arena *arena = out->arena;
    for (const TracedFile *file = end->files; file < end->files + end->file_count; file++) {
        size_t size = out->size;
        for (unsigned i = 0; file->tally && i < file->tally->entries->len; i++) {
            const TallyEntry *entry = file->tally->entries->pdata[i];
            if (trace_lacks(end, entry))
                writer_printf(
                    out, "%s: %s: %s: %s\n", words_of_weight(entry), words_of_name(arena, entry),
                    words_joined(arena, file->name, words_of_frames(arena, file->tally, entry)),
                    entry->cause);
        }
        if (file->tally && size == out->size && trace_file_result(end, file) == TALLY_UNDECIDED)
            writer_printf(out, "Undecided: %s has nothing to check\n", file->name);
    }
    if (end->unchecked)
        writer_printf(out,
                      "Undecided: fragments are missing from %" PRIu64
                      " of the secured bundles, on the hops that are unchecked\n",
                      end->unchecked);
}

const char *words_of_trace(Arena *arena, const Summary *summary)
{
    const char *sum = words_of_sum(arena, &summary->counts);
    if (!summary->stopped)
        return sum;
    return arena_printf(arena, "%s; %" PRIu64 " went no further", sum, summary->stopped);
}

static void end_text(Writer *out, const TraceEnd *end)
{
    write_paths(out, end->summary);
    write_nodes(out, end->summary);
    if (end->summary->counts.bundles)
        writer_byte(out, '\n');
    trace_write_problems(out, end);
    writer_printf(out, "%s: %s\n", tally_result_titles[end->result],
                  words_of_trace(out->arena, end->summary));
}

const TraceFormat trace_text = {.write_bundle = write_text_bundle, .end = end_text};

static void begin_csv(Writer *out)
{
    writer_text(out, "source,destination,created,sequence,status,hops,last_seen,changed_by,"
                     "deleted_by,delivered,events\n");
}

static void write_csv_bundle(Writer *out, const Journey *journey, bool is_first G_GNUC_UNUSED)
{
    const BundleCopy *copy = journey->first;
    Writer events = writer_on(out->arena);
    for (const char **line = words_of_events(journey); *line; line++)
        writer_printf(&events, "%s%s", events.size ? " | " : "", *line);
    const char *cells[] = {
        copy_text(copy, COPY_PART_SOURCE),
        journey->destination,
        arena_printf(out->arena, "%" PRIu64, copy->id.creation_time),
        arena_printf(out->arena, "%" PRIu64, copy->id.sequence),
        verdict_name(journey->changed ? STATUS_FAILED : journey->status),
        words_of_hops(journey),
        journey->last->to,
        journey->changed_by,
        journey->deletion ? copy_text(journey->deletion->carrier, COPY_PART_SOURCE) : NULL,
        journey->is_delivered ? "yes" : NULL,
        writer_string(&events),
    };
    csv_row(out, cells, G_N_ELEMENTS(cells));
}

const TraceFormat trace_csv = {.begin = begin_csv, .write_bundle = write_csv_bundle};
