/* The result and the picture come first, and then the paths, the bundles and the captures.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/trace/page.h"

#include <inttypes.h>

#include "cli/trace/graph.h"
#include "cli/trace/words.h"
#include "engine/report/tally_words.h"

#define MOST_EVENTS 8 /* in a row */

typedef struct {
    Writer rows;
    uint64_t count; /* with those that have no row */
} BundleTable;

struct TracePage {
    Arena *arena;
    BundleTable faulty;
    BundleTable others;
};

static const Tone result_tones[TALLY_RESULTS] = {
    [TALLY_OK] = TONE_GOOD, [TALLY_UNDECIDED] = TONE_UNDECIDED, [TALLY_FAILED] = TONE_BAD};

TracePage *trace_page_new(void)
{
    TracePage *page = g_new(TracePage, 1);
    Arena *arena = arena_new();
    *page = (TracePage){arena, {writer_on(arena), 0}, {writer_on(arena), 0}};
    return page;
}

void trace_page_free(TracePage *page)
{
    arena_free(page->arena);
    g_free(page);
}

static void write_hops(Writer *out, const Journey *journey)
{
    const Hops *hops = &journey->hops;
    for (size_t i = 0; i < MIN(hops->count, LIMIT_TRACE_ORDERED_HOPS); i++) {
        const Hop *hop = &hops->items[i];
        Counts counts = {.bundles = 1, .changed = hop->copy->is_changed};
        counts.verdicts[hop_status(hop)] = 1;
        html_printf(out,
                    "<div class=\"%s\" title=\"Frame %u of %s\">%s → %s "
                    "<span style=\"color:var(--ink)\">%s%s</span></div>",
                    html_tone_classes[tone_of_counts(&counts)], hop->copy->hop.frame,
                    spool_file_name(journey->spool, hop->copy), hop->from, hop->to,
                    hop_verdict(hop), hop->copy->is_changed ? ", changed" : "");
    }
    if (hops->count > LIMIT_TRACE_ORDERED_HOPS)
        html_printf(out, "<small>and %zu more</small>", hops->count - LIMIT_TRACE_ORDERED_HOPS);
}

void trace_page_add(TracePage *page, const Journey *journey)
{
    Counts counts = {0};
    counts_add(&counts, journey);
    bool is_faulty = counts.changed || counts.deleted || counts.verdicts[STATUS_FAILED];
    BundleTable *table = is_faulty ? &page->faulty : &page->others;
    if (table->count++ >= LIMIT_TRACE_PAGE_ROWS)
        return;
    Writer *out = &table->rows;
    html_printf(out,
                "<tr class=\"%s\"><td style=\"min-width:14em\">%s<small>to %s</small></td>"
                "<td class=\"short\">",
                html_tone_classes[tone_of_counts(&counts)], words_of_id(journey),
                journey->destination);
    write_hops(out, journey);
    html_printf(out, "</td><td>%s", words_of_fate(journey));
    const char **events = words_of_events(journey);
    for (size_t i = 0; events[i] && i <= MOST_EVENTS; i++)
        html_printf(out, "<small style=\"margin-top:4px\">%s</small>",
                    i < MOST_EVENTS ? events[i] : "and more");
    writer_text(out, "</td></tr>\n");
}

static void write_bundles(Writer *out, const char *title, const BundleTable *table)
{
    if (!table->count)
        return;
    html_printf(out, "<h2>%s</h2>\n", title);
    html_begin_table(out, (const char *[]){"Bundle", "Hops", "What became of it", NULL});
    writer_put(out, writer_span(&table->rows));
    html_end_table(out);
    if (table->count > LIMIT_TRACE_PAGE_ROWS)
        html_printf(out, "<p>And %" PRIu64 " more, which --csv and --json list.</p>\n",
                    table->count - LIMIT_TRACE_PAGE_ROWS);
}

static void write_paths(Writer *out, const Summary *summary)
{
    if (!summary->paths->len)
        return;
    html_printf(out, "<h2>Paths</h2>\n");
    html_begin_table(out, (const char *[]){"Path", "To", "Bundles", NULL});
    for (unsigned i = 0; i < summary->paths->len; i++) {
        const PathSum *path = summary->paths->pdata[i];
        const char *sum = words_of_sum(out->arena, &path->counts);
        const char *early_end = words_of_early_end(out->arena, path);
        Tone tone = tone_of_counts(&path->counts);
        if (early_end) {
            sum = arena_printf(out->arena, "%s\n%s", sum, early_end);
            tone = MAX(tone, TONE_WARNING);
        }
        html_row(out, tone, (const char *[]){path->route, path->destination, sum, NULL});
    }
    html_end_table(out);
    if (summary->unlisted)
        html_printf(out, "<p>And %" PRIu64 " bundles on other paths.</p>\n", summary->unlisted);
}

static void write_file(Writer *out, const TraceEnd *end, const TracedFile *file)
{
    Arena *arena = out->arena;
    const Tally *tally = file->tally;
    Writer checks = writer_on(arena);
    writer_text(&checks, words_of_checks(arena, tally));
    for (unsigned i = 0; i < tally->entries->len; i++) {
        const TallyEntry *entry = tally->entries->pdata[i];
        if (trace_lacks(end, entry))
            writer_printf(&checks, "\n%s: %s: %s", words_of_weight(entry),
                          words_of_name(arena, entry), entry->cause);
    }
    const char *name = file->name;
    if (tally->sha256)
        name = arena_printf(arena, "%s\nSHA-256 %s", name, tally->sha256);
    TallyResult result = tally_result(tally);
    html_row(out, result_tones[result],
             (const char *[]){tally_result_titles[result], name, writer_string(&checks), NULL});
}

void trace_page_write(Writer *out, const TracePage *page, const TraceEnd *end)
{
    html_begin_page(out, "Sealshark: trace of bundles");
    html_banner(out, result_tones[end->result], tally_result_titles[end->result],
                words_of_trace(out->arena, end->summary));
    if (end->unchecked)
        html_printf(out, "<p>Fragments are missing from %" PRIu64 " of the secured bundles.</p>\n",
                    end->unchecked);
    graph_write(out, end->summary);
    write_paths(out, end->summary);
    write_bundles(out, "Changed, failed or deleted", &page->faulty);
    write_bundles(out, page->faulty.count ? "Other bundles" : "Bundles", &page->others);
    html_printf(out, "<h2>Captures</h2>\n");
    html_begin_table(out, (const char *[]){"By itself", "File", "Checks", NULL});
    for (size_t i = 0; i < end->file_count; i++)
        if (end->files[i].tally)
            write_file(out, end, &end->files[i]);
    html_end_table(out);
    html_end_page(out);
}
