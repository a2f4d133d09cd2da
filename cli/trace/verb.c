/* sealshark bpsec trace: follows each bundle through the captures of several nodes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/trace/verb.h"

#include "base/text.h"
#include "cli/key_argument.h"
#include "cli/output.h"
#include "cli/trace/page.h"
#include "cli/verify/files.h"
#include "cli/verify/jobs.h"
#include "plugins/bpsec/core/findings.h"

typedef struct {
    const TraceSettings *settings;
    const Job *jobs;
    TracedFile *files;
    Spool *spool;
} Tracing;

static void take_record(void *context, const Job *job, const JsonValue *record)
{
    const Tracing *tracing = context;
    g_autoptr(Arena) arena = arena_new();
    tracing->files[job - tracing->jobs].has_bundles = true;
    spool_add(tracing->spool, (size_t)(job - tracing->jobs),
              json_binary(arena, json_member(record, "copy")),
              json_binary(arena, json_member(record, "bytes")));
}

static void take_tally(void *context, Job *job)
{
    const Tracing *tracing = context;
    fputs(job->remarks->str, stderr);
    if (job->is_skipped)
        return;
    judging_apply(&tracing->settings->judging, job->tally);
    tracing->files[job - tracing->jobs].tally = g_steal_pointer(&job->tally);
}

static int compare_paths(const void *first, const void *second)
{
    return strcmp(((const Job *)first)->path, ((const Job *)second)->path);
}

/* In order of name, so that the order of the operands changes nothing. */
static GArray *find_jobs(Command *command, const char *key_file)
{
    GArray *jobs = g_array_new(false, false, sizeof(Job));
    for (size_t i = 0; i < command->operands.count; i++)
        find_files(jobs, command->arena, command_operand(command, i), key_file);
    g_array_sort(jobs, compare_paths);
    return jobs;
}

static void print(const Writer *out, FILE *stream)
{
    if (out->size)
        fwrite(out->data, out->size, 1, stream);
}

static void print_bundles(Spool *spool, const TraceFormat *format, Summary *summary,
                          TracePage *page)
{
    g_autoptr(Arena) arena = arena_new();
    if (format->begin) {
        Writer out = writer_on(arena);
        format->begin(&out);
        print(&out, stdout);
    }
    for (SpooledBundle bundle; !ferror(stdout) && spool_next(spool, arena, &bundle);) {
        Journey journey = journey_of(arena, spool, &bundle);
        Writer out = writer_on(arena);
        format->write_bundle(&out, &journey, summary->counts.bundles == 0);
        print(&out, stdout);
        summary_add(summary, &journey);
        if (page)
            trace_page_add(page, &journey);
        arena_clear(arena);
    }
    summary_finish(summary);
}

/* For a finding that only the captures together show, so that it is in no tally. */
static TallyWeight effect_of(const Judging *judging, unsigned finding)
{
    const FindingType *type = &bpsec_findings[finding];
    TallyEntry entry = {
        .kind = ENTRY_FINDING, .name = type->tag, .weight = tally_finding_weight(type)};
    judging_apply_to_entry(judging, &entry);
    return tally_entry_effect(&entry);
}

static TallyResult result_of(const TraceEnd *end, bool is_whole)
{
    TallyResult result = end->summary->counts.changed ? TALLY_FAILED : TALLY_OK;
    bool has_read = false;
    for (size_t i = 0; i < end->file_count; i++) {
        if (end->files[i].tally) {
            result = MAX(result, trace_file_result(end, &end->files[i]));
            has_read = true;
        }
    }
    return has_read && is_whole && !end->unchecked ? result : MAX(result, TALLY_UNDECIDED);
}

static void print_end(Arena *arena, const TraceFormat *format, const TraceEnd *end)
{
    Writer out = writer_on(arena);
    if (format->end)
        format->end(&out, end);
    print(&out, stdout);
    if (format != &trace_text) {
        Writer problems = writer_on(arena);
        trace_write_problems(&problems, end);
        print(&problems, stderr);
    }
}

static const TraceFormat *format_of(const Forms *forms)
{
    if (forms->json)
        return &trace_json;
    return forms->csv ? &trace_csv : &trace_text;
}

/* Returns how many were not read. One at a time, since each tshark takes more memory than we do. */
static size_t read_captures(Command *command, Tracing *tracing, GArray *jobs)
{
    g_auto(Tshark) tshark =
        judging_tshark(command, &tracing->settings->judging, &command->passed_on);
    tshark.records = "trace";
    for (unsigned i = 0; i < jobs->len; i++) {
        g_array_index(jobs, Job, i).take_record = take_record;
        g_array_index(jobs, Job, i).context = tracing;
    }
    return jobs_run(jobs, &tshark, 1, take_tally, tracing);
}

static TallyResult trace(Command *command, const TraceSettings *settings, GArray *jobs,
                         Output *html)
{
    Arena *arena = command->arena;
    TracedFile *files = ARENA_ARRAY(arena, TracedFile, jobs->len);
    const char **names = ARENA_ARRAY(arena, const char *, jobs->len);
    for (unsigned i = 0; i < jobs->len; i++)
        files[i].name = names[i] =
            text_printable(arena, span_text(g_array_index(jobs, Job, i).path), SIZE_MAX);
    g_autoptr(Spool) spool = spool_new(names, jobs->len);
    Tracing tracing = {settings, &g_array_index(jobs, Job, 0), files, spool};
    size_t unread = spool_fault(spool) ? 0 : read_captures(command, &tracing, jobs);

    const TraceFormat *format = format_of(&settings->forms);
    g_autoptr(Summary) summary = summary_new();
    g_autoptr(TracePage) page = settings->forms.html ? trace_page_new() : NULL;
    print_bundles(spool, format, summary, page);
    TraceEnd end = {.summary = summary, .files = files, .file_count = jobs->len};
    if (effect_of(&settings->judging, FINDING_UNCHECKED) == WEIGHT_UNDECIDED)
        end.unchecked = summary->unchecked;
    end.result = result_of(&end, !unread && !spool_fault(spool));
    if (summary->has_reused_id &&
        effect_of(&settings->judging, BPSEC_BUNDLE_ID_REUSED) == WEIGHT_FAILED)
        end.result = TALLY_FAILED;
    print_end(arena, format, &end);
    if (spool_fault(spool))
        command_fail(command, "%s", spool_fault(spool));
    else if (unread)
        command_fail(command, "interrupted, with %zu of the captures not read", unread);
    if (page && !spool_fault(spool)) {
        Writer out = writer_on(arena);
        trace_page_write(&out, page, &end);
        output_write(html, writer_span(&out));
        output_commit(html);
    }
    for (unsigned i = 0; i < jobs->len; i++)
        g_clear_pointer(&files[i].tally, tally_free);
    return end.result;
}

bool run_trace(Command *command, const void *data)
{
    const TraceSettings *settings = data;
    if (!forms_check(command, &settings->forms) || !judging_check(command, &settings->judging))
        return false;
    const char *key_file = key_option_for_child(command);
    g_autoptr(GArray) jobs = find_jobs(command, key_file);
    if (key_file && jobs->len > 1 && can_be_read_once_only(key_file))
        return command_misuse(command, "keys from a pipe serve one capture only");
    g_auto(Output) html = {0};
    if (settings->forms.html && !forms_open_page(&html, command, &settings->forms, jobs))
        return judging_end(command, TALLY_UNDECIDED);
    return judging_end(command, trace(command, settings, jobs, &html));
}

const Option trace_options[] = {
    {OPTION(FLAG, TraceSettings, forms.json, "json"),
     .help = "Print the bundles and paths as JSON"},
    {OPTION(FLAG, TraceSettings, forms.csv, "csv"), .help = "Print a row of CSV for each bundle"},
    {OPTION(TEXT, TraceSettings, forms.html, "html"), "FILE",
     "Also write a page of HTML that draws the nodes and links"},
    {OPTION(FLAG, TraceSettings, forms.force, "force"),
     .help = "Replace the page's file even if it is a capture or holds keys"},
    {0},
};
