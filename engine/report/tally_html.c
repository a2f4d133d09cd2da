/* The reports of any number of files as one page of HTML.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/tally_html.h"

#include <inttypes.h>

#include "engine/report/html.h"
#include "engine/report/tally_words.h"

/* JSON has them all. */
#define SHOWN_LINKS 100
#define SHOWN_SENDERS 50
#define SHOWN_CAUSES 10 /* of each status or finding */
#define SHOWN_KEYS 50
#define SHOWN_FILES 200 /* of a series, or with each result */
/* A file's own report is left out once those with the same result take this many bytes. */
#define MOST_SECTIONS_SIZE (256 * 1024)

static const Tone result_tones[TALLY_RESULTS] = {
    [TALLY_OK] = TONE_GOOD, [TALLY_UNDECIDED] = TONE_UNDECIDED, [TALLY_FAILED] = TONE_BAD};

/* The files with one result. */
typedef struct {
    size_t count;
    Writer rows;     /* for the table of files */
    Writer sections; /* their own reports, each under its name */
    size_t section_count;
} FileGroup;

struct HtmlReport {
    Arena *arena;
    FileGroup groups[TALLY_RESULTS];
    size_t judged;
    size_t skipped;
    size_t with_link_down;
    /* Of the first file that was judged, since one file needs no table of files. */
    const char *first_name;
    Span first_report;
};

HtmlReport *html_report_new(void)
{
    HtmlReport *report = g_new0(HtmlReport, 1);
    report->arena = arena_new();
    for (TallyResult result = 0; result < TALLY_RESULTS; result++)
        report->groups[result].rows = report->groups[result].sections = writer_on(report->arena);
    return report;
}

void html_report_free(HtmlReport *report)
{
    arena_free(report->arena);
    g_free(report);
}

static void end_table(Writer *out, size_t count, size_t shown)
{
    html_end_table(out);
    if (count > shown)
        html_printf(out, "<p><small>%zu more; --json lists them.</small></p>\n", count - shown);
}

/* A cell with a fainter second line, which may be empty. */
static const char *two_lines(const Writer *out, const char *first, const char *second)
{
    return *second ? arena_printf(out->arena, "%s\n%s", first, second) : first;
}

static void write_link(Writer *out, const LinkEvent *link)
{
    static const Tone tones[LINK_STATES] = {[LINK_UNKNOWN] = TONE_UNDECIDED,
                                            [LINK_NEVER_UP] = TONE_WARNING,
                                            [LINK_SILENT] = TONE_WARNING,
                                            [LINK_UP] = TONE_GOOD};
    LinkRow row = link_row(out->arena, link);
    const char *const *cells = row.cells;
    const char *ends =
        arena_printf(out->arena, "%s to %s", cells[CELL_INITIATOR], cells[CELL_RESPONDER]);
    html_row(out, tones[link->state],
             (const char *[]){
                 two_lines(out, cells[CELL_STATE], cells[CELL_SINCE]),
                 two_lines(out, ends, cells[CELL_CAUSE]),
                 two_lines(out, cells[CELL_MODE], cells[CELL_CIPHER]),
                 two_lines(out, cells[CELL_SESSIONS], cells[CELL_HANDSHAKE]), cells[CELL_MESSAGES],
                 two_lines(out, cells[CELL_MARGIN], cells[CELL_DRIFT]), cells[CELL_EXPIRY], NULL});
}

static void write_links(Writer *out, const LinkList *list)
{
    if (!list->links->len)
        return;
    html_printf(out, "<h3>Links: %s</h3>\n", link_list_summary(out->arena, list));
    html_begin_table(out,
                     (const char *[]){"State\nsince", "Initiator to responder", "Mode\ncipher",
                                      "Sessions\nhandshake", "Messages", "TTL margin\nclock drift",
                                      "Certificates\nexpire", NULL});
    for (unsigned i = 0; i < MIN(list->links->len, SHOWN_LINKS); i++)
        write_link(out, list->links->pdata[i]);
    end_table(out, list->links->len, SHOWN_LINKS);
}

static void write_problem(Writer *out, const Tally *tally, const TallyProblem *problem)
{
    static const Tone tones[WEIGHTS] = {TONE_PLAIN, TONE_WARNING, TONE_UNDECIDED, TONE_BAD};
    Arena *arena = out->arena;
    const TallyEntry *first = problem->causes[0];
    html_printf(out, "<div class=\"problem %s\">\n<p><b>%s: %s</b></p>\n",
                html_tone_classes[tones[tally_entry_effect(first)]], words_of_weight(first),
                words_of_name(arena, first));
    for (size_t i = 0; i < problem->shown; i++) {
        const TallyEntry *entry = problem->causes[i];
        const char *place = words_joined(arena, words_of_frames(arena, tally, entry),
                                         words_of_origin(arena, entry));
        html_printf(out, "<p>%s<small>%s</small></p>\n", entry->cause,
                    words_joined(arena, place, words_of_rule(arena, entry)));
    }
    if (problem->unshown)
        html_printf(out, "<p>%" PRIu64 " more, of other causes; --json lists them</p>\n",
                    problem->unshown);
    if (*first->advice && !first->is_allowed)
        html_printf(out, "<p><i>What to do: %s.</i></p>\n", first->advice);
    html_printf(out, "</div>\n");
}

static void write_problems(Writer *out, const Tally *tally)
{
    html_printf(out, "<h3>Problems</h3>\n");
    if (tally_is_empty(tally))
        html_printf(out, "<p>No protected SSP21, BPSec or DARE data was found, so nothing is "
                         "proved.</p>\n");
    else if (!tally->entries->len)
        html_printf(out, "<p>None.</p>\n");
    for (const TallyProblem *problem = tally_problems(out->arena, tally, SHOWN_CAUSES); problem;
         problem = problem->next)
        write_problem(out, tally, problem);
}

static void write_senders(Writer *out, const GPtrArray *senders)
{
    if (!senders->len)
        return;
    html_printf(out, "<h3>Senders</h3>\n");
    html_begin_table(out, (const char *[]){"Protocol", "Sender", "Checks", NULL});
    for (unsigned i = 0; i < MIN(senders->len, SHOWN_SENDERS); i++) {
        const TallySender *sender = senders->pdata[i];
        html_row(out, TONE_PLAIN,
                 (const char *[]){sender->protocol, sender->name,
                                  words_of_counts(out->arena, sender->checks), NULL});
    }
    end_table(out, senders->len, SHOWN_SENDERS);
}

static void write_series(Writer *out, const GArray *files)
{
    if (!files->len)
        return;
    html_begin_table(out, (const char *[]){"File", "First frame", "SHA-256", NULL});
    for (unsigned i = 0; i < MIN(files->len, SHOWN_FILES); i++) {
        const TallyFile *file = &g_array_index(files, TallyFile, i);
        html_row(out, TONE_PLAIN,
                 (const char *[]){file->name, arena_printf(out->arena, "%u", file->first_frame),
                                  file->sha256 ? file->sha256 : "", NULL});
    }
    end_table(out, files->len, SHOWN_FILES);
}

static void write_evidence(Writer *out, const Tally *tally)
{
    html_printf(out, "<h3>Evidence</h3>\n<dl>\n");
    for (const Fact *fact = words_of_evidence(out->arena, tally, SHOWN_KEYS); fact->title; fact++)
        html_printf(out, "<dt>%s</dt><dd>%s</dd>\n", fact->title, fact->text);
    html_printf(out, "</dl>\n");
    write_series(out, tally->files);
}

static bool trusts_embedded_keys(const Tally *tally)
{
    for (unsigned i = 0; i < tally->entries->len; i++) {
        const TallyEntry *entry = tally->entries->pdata[i];
        if (strcmp(entry->name, TALLY_EMBEDDED_KEY) == 0)
            return entry->is_allowed;
    }
    return false;
}

/* Of a sorted tally. */
static bool has_link_down(const Tally *tally)
{
    return tally->links->links->len && link_is_down(tally->links->links->pdata[0]);
}

/* A link that is down need not change the result, and must not hide behind it. */
static void write_link_banner(Writer *out, const char *text)
{
    html_banner(out, TONE_WARNING, "LINK DOWN", text);
}

static void write_tally(Writer *out, const Tally *tally)
{
    TallyResult result = tally_result(tally);
    html_banner(out, result_tones[result], tally_result_titles[result],
                words_of_checks(out->arena, tally));
    if (has_link_down(tally))
        write_link_banner(out, link_list_summary(out->arena, tally->links));
    timeline_write_html(out, tally->timeline, trusts_embedded_keys(tally));
    write_links(out, tally->links);
    write_problems(out, tally);
    write_senders(out, tally->senders);
    write_evidence(out, tally);
}

void html_report_add(HtmlReport *report, const char *name, const Tally *tally)
{
    if (!tally) {
        report->skipped++;
        return;
    }
    g_autoptr(Arena) arena = arena_new();
    TallyResult result = tally_result(tally);
    FileGroup *group = &report->groups[result];
    Writer own = writer_on(arena);
    if (group->sections.size < MOST_SECTIONS_SIZE) {
        write_tally(&own, tally);
        html_printf(&group->sections, "<h2>%s</h2>\n", name);
        writer_put(&group->sections, writer_span(&own));
        group->section_count++;
    }
    if (!report->judged++) {
        report->first_name = arena_string(report->arena, span_text(name));
        report->first_report = span_join(report->arena, writer_span(&own), SPAN_EMPTY);
    }
    report->with_link_down += has_link_down(tally);
    if (group->count++ < SHOWN_FILES)
        html_row(&group->rows, result_tones[result],
                 (const char *[]){two_lines(&own, tally_result_titles[result],
                                            has_link_down(tally) ? "link down" : ""),
                                  two_lines(&own, name, tally->sha256 ? tally->sha256 : ""),
                                  two_lines(&own, words_of_checks(arena, tally),
                                            period_text(arena, tally->period)),
                                  NULL});
}

/* The worst come first. */
static void write_files(Writer *out, const HtmlReport *report, TallyResult result)
{
    const FileGroup *groups = report->groups;
    size_t rows = 0;
    size_t sections = 0;
    html_banner(out, result_tones[result], tally_result_titles[result],
                arena_printf(out->arena, "%zu ok, %zu failed, %zu undecided, %zu skipped",
                             groups[TALLY_OK].count, groups[TALLY_FAILED].count,
                             groups[TALLY_UNDECIDED].count, report->skipped));
    if (report->with_link_down)
        write_link_banner(out,
                          arena_printf(out->arena, "in %zu of the files", report->with_link_down));
    html_begin_table(out,
                     (const char *[]){"Result", "File\nSHA-256", "Checks\nperiod (UTC)", NULL});
    for (TallyResult own = TALLY_RESULTS; own-- > 0;) {
        writer_put(out, writer_span(&groups[own].rows));
        rows += MIN(groups[own].count, SHOWN_FILES);
        sections += groups[own].section_count;
    }
    end_table(out, report->judged, rows);
    if (sections < report->judged)
        html_printf(out, "<p>Only the reports of %zu of the files follow.</p>\n", sections);
    for (TallyResult own = TALLY_RESULTS; own-- > 0;)
        writer_put(out, writer_span(&groups[own].sections));
}

void html_report_write(Writer *out, const HtmlReport *report, TallyResult result)
{
    if (report->judged == 1 && !report->skipped) {
        html_begin_page(out, arena_printf(out->arena, "Sealshark report: %s", report->first_name));
        writer_put(out, report->first_report);
    } else {
        html_begin_page(out, "Sealshark report");
        write_files(out, report, result);
    }
    html_end_page(out);
}
