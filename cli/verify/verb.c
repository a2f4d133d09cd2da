/* sealshark verify: judges whole captures, by running tshark with the plugins.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <stdio.h>

#include "cli/feed/ring_name.h"
#include "cli/feed/series.h"
#include "cli/key_argument.h"
#include "cli/verify/files.h"
#include "cli/verify/forms.h"
#include "cli/verify/jobs.h"
#include "cli/verify/judging.h"
#include "cli/verify/sheet.h"

#define MOST_JOBS 256

typedef struct {
    Judging judging;
    Forms forms;
    bool series;
    uint64_t jobs;
} VerifySettings;

typedef struct {
    const VerifySettings *settings;
    Sheet sheet;
} Verifying;

static bool check_settings(Command *command, const VerifySettings *settings)
{
    for (size_t i = 0; i < command->operands.count && settings->series; i++) {
        const char *path = command_operand(command, i);
        if (is_standard_stream(path) || can_be_read_once_only(path))
            return command_misuse(command, "--series reads files and folders, and no pipe");
    }
    return forms_check(command, &settings->forms) && judging_check(command, &settings->judging);
}

static void print_job(void *context, Job *job)
{
    Verifying *verifying = context;
    judging_apply(&verifying->settings->judging, job->tally);
    sheet_add(&verifying->sheet, job);
}

static bool has_ring(const GArray *jobs)
{
    g_autoptr(Arena) arena = arena_new();
    g_autoptr(GHashTable) numbers = g_hash_table_new(g_str_hash, g_str_equal);
    for (unsigned i = 0; i < jobs->len; i++) {
        RingName name = ring_name(arena, g_array_index(jobs, Job, i).path);
        void *number = NULL;
        if (!name.ring)
            continue;
        if (g_hash_table_lookup_extended(numbers, name.ring, NULL, &number) &&
            GPOINTER_TO_UINT(number) != name.number)
            return true;
        g_hash_table_insert(numbers, unconst(name.ring), GUINT_TO_POINTER(name.number));
    }
    return false;
}

/* Puts one job in the place of all. */
static void join_jobs(GArray *jobs, const char *name, SeriesPlan *plan)
{
    Job series = {.path = name, .source = feed_from_series, .source_context = plan};
    for (unsigned i = 0; i < jobs->len; i++) {
        const Job *job = &g_array_index(jobs, Job, i);
        SeriesFile file = {.path = job->path, .may_be_skipped = job->may_be_skipped};
        g_array_append_val(plan->files, file);
        series.size += job->size;
    }
    g_array_append_val(g_array_set_size(jobs, 0), series);
}

static Sheet sheet_for(const Command *command, const VerifySettings *settings)
{
    bool has_several = command->operands.count > 1 ||
                       file_status(command_operand(command, 0)).kind == FILE_KIND_FOLDER;
    Sheet sheet = {.format = SHEET_TEXT, .names_files = has_several && !settings->series};
    if (settings->forms.json || settings->forms.csv)
        sheet.format = settings->forms.json ? SHEET_JSON : SHEET_CSV;
    return sheet;
}

static void write_page(Output *page, const HtmlReport *report, TallyResult result)
{
    g_autoptr(Arena) arena = arena_new();
    Writer out = writer_on(arena);
    html_report_write(&out, report, result);
    output_write(page, writer_span(&out));
    output_commit(page);
}

static bool run_verify(Command *command, const void *data)
{
    const VerifySettings *settings = data;
    if (!check_settings(command, settings))
        return false;
    const char *key_file = key_option_for_child(command);
    g_autoptr(GArray) jobs = g_array_new(false, false, sizeof(Job));
    for (size_t i = 0; i < command->operands.count; i++)
        find_files(jobs, command->arena, command_operand(command, i), key_file);
    g_auto(Output) page = {0};
    if (settings->forms.html && !forms_open_page(&page, command, &settings->forms, jobs))
        return judging_end(command, TALLY_UNDECIDED);
    g_auto(Tshark) tshark = judging_tshark(command, &settings->judging, &command->passed_on);
    g_autoptr(GArray) files = g_array_new(false, false, sizeof(SeriesFile));
    SeriesPlan plan = {&tshark, files};
    if (settings->series) {
        tshark_prepare_long_run(&tshark, command->arena);
        join_jobs(jobs, command_operand(command, 0), &plan);
    }
    if (key_file && jobs->len > 1 && can_be_read_once_only(key_file))
        return command_misuse(command, "keys from a pipe serve one capture only");

    Verifying verifying = {settings, sheet_for(command, settings)};
    g_autoptr(HtmlReport) report = settings->forms.html ? html_report_new() : NULL;
    verifying.sheet.page = report;
    verifying.sheet.has_ring = has_ring(jobs);
    sheet_begin(&verifying.sheet);
    verifying.sheet.unread = jobs_run(jobs, &tshark, settings->jobs, print_job, &verifying);
    TallyResult result = sheet_end(&verifying.sheet);
    if (report)
        write_page(&page, report, result);
    return judging_end(command, result);
}

static const Option verify_options[] = {
    {OPTION(FLAG, VerifySettings, forms.json, "json"), .help = "Print the report as JSON"},
    {OPTION(FLAG, VerifySettings, forms.csv, "csv"), .help = "Print the report as CSV"},
    {OPTION(TEXT, VerifySettings, forms.html, "html"), "FILE",
     "Also write the report as one page of HTML"},
    {OPTION(FLAG, VerifySettings, forms.force, "force"),
     .help = "Replace that file even if it is a capture or holds keys"},
    {OPTION(FLAG, VerifySettings, series, "series"),
     .help = "Read the files as one capture, in order of their first packets, as a ring buffer is"},
    {OPTION(NUMBER, VerifySettings, jobs, "jobs"),
     .help = "How many files to read at once; one for each processor if not given", .least = 1,
     .most = MOST_JOBS, .letter = 'j'},
    {0},
};

const Verb verify_verbs[] = {
    {"verify",
     "FILE|FOLDER...",
     "Judge whole captures",
     "The result is ok (exit status 0) if there are checks, all verified, and nothing went "
     "unchecked; failed (1) if a check failed or a finding is an error; and otherwise undecided "
     "(3). Arguments after -- go to tshark.",
     "sealshark verify -k captures/mixed.keys captures/mixed.pcapng",
     TAKES_KEYS | TAKES_PASSED_ON,
     {verify_options, judging_options},
     sizeof(VerifySettings),
     run_verify},
    {0},
};
