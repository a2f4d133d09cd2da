/* sealshark verify: judges whole captures, by running tshark with the plugins.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <stdio.h>
#include <unistd.h>

#include "cli/key_argument.h"
#include "cli/verify/files.h"
#include "cli/verify/sheet.h"
#include "plugins/bpsec/core/findings.h"
#include "plugins/dare/core/findings.h"
#include "plugins/ssp21/core/findings.h"

#define MOST_JOBS 256

typedef struct {
    bool json;
    bool csv;
    bool embedded_keys;
    TextList allowed;
    uint64_t jobs;
} VerifySettings;

static bool has_tag(const FindingType *types, size_t count, const char *name)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(types[i].tag, name) == 0)
            return true;
    return false;
}

static bool may_be_allowed(const char *name)
{
    for (Status status = 0; status < STATUSES; status++)
        if (strcmp(status_names[status], name) == 0)
            return status != STATUS_FAILED;
    return has_tag(ssp21_finding_types, SSP21_FINDINGS, name) ||
           has_tag(bpsec_findings, BPSEC_FINDINGS, name) ||
           has_tag(dare_finding_types, DARE_FINDING_KINDS, name);
}

static bool check_settings(Command *command, const VerifySettings *settings)
{
    if (settings->json && settings->csv)
        return command_misuse(command, "--json and --csv exclude each other");
    for (size_t i = 0; i < settings->allowed.count; i++)
        if (!may_be_allowed(settings->allowed.items[i]))
            return command_misuse(command,
                                  "--allow: %s is neither a finding nor a status other than failed",
                                  quoted(command->arena, settings->allowed.items[i]));
    return true;
}

static void show_progress(const GArray *jobs, size_t printed)
{
    uint64_t done = 0;
    uint64_t total = 0;
    for (unsigned i = 0; i < jobs->len; i++) {
        done += g_array_index(jobs, Job, i).offset;
        total += g_array_index(jobs, Job, i).size;
    }
    fprintf(stderr, "\rFile %zu of %u, %u%%\033[K", printed + 1, jobs->len,
            total ? (unsigned)(done * 100 / total) : 0);
}

static size_t count_running(const Job *jobs, size_t count)
{
    size_t running = 0;
    for (size_t i = 0; i < count; i++)
        running += !jobs[i].tally;
    return running;
}

static void print_job(Sheet *sheet, Job *job, const VerifySettings *settings)
{
    for (size_t i = 0; i < settings->allowed.count; i++)
        tally_allow(job->tally, settings->allowed.items[i]);
    if (settings->embedded_keys)
        tally_allow(job->tally, TALLY_EMBEDDED_KEY);
    tally_sort(job->tally);
    sheet_add(sheet, job);
    job_clear(job);
}

/* The reports keep the order of the files, whichever job ends first. */
static void run_jobs(GArray *jobs, const Tshark *tshark, const VerifySettings *settings,
                     Sheet *sheet)
{
    size_t most = settings->jobs == UNSET ? g_get_num_processors() : (size_t)settings->jobs;
    bool has_terminal = isatty(STDERR_FILENO);
    size_t started = 0;
    for (size_t printed = 0; printed < jobs->len; printed++) {
        Job *first = &g_array_index(jobs, Job, printed);
        while (started == printed || !first->tally) {
            if (started < jobs->len && count_running(first, started - printed) < most) {
                job_start(&g_array_index(jobs, Job, started++), tshark);
                continue;
            }
            if (has_terminal)
                show_progress(jobs, printed);
            jobs_wait(first, started - printed, tshark);
        }
        if (has_terminal)
            fputs("\r\033[K", stderr);
        print_job(sheet, first, settings);
    }
}

static Sheet sheet_for(const Command *command, const VerifySettings *settings)
{
    Sheet sheet = {.format = SHEET_TEXT,
                   .names_files = command->operands.count > 1 ||
                                  g_file_test(command_operand(command, 0), G_FILE_TEST_IS_DIR)};
    if (settings->json || settings->csv)
        sheet.format = settings->json ? SHEET_JSON : SHEET_CSV;
    return sheet;
}

static bool run_verify(Command *command, const void *data)
{
    static const ExitStatus statuses[TALLY_RESULTS] = {
        [TALLY_OK] = EXIT_OK, [TALLY_UNDECIDED] = EXIT_UNDECIDED, [TALLY_FAILED] = EXIT_BAD_INPUT};
    const VerifySettings *settings = data;
    if (!check_settings(command, settings))
        return false;
    const char *key_file = key_option_for_child(command);
    g_autoptr(GArray) jobs = g_array_new(false, false, sizeof(Job));
    for (size_t i = 0; i < command->operands.count; i++)
        find_files(jobs, command->arena, command_operand(command, i), key_file);
    if (key_file && jobs->len > 1 && can_be_read_once_only(key_file))
        return command_misuse(command, "keys from a pipe serve one capture only");

    g_auto(Tshark) tshark = tshark_find(command->arena, key_file, &command->passed_on);
    Sheet sheet = sheet_for(command, settings);
    sheet_begin(&sheet);
    run_jobs(jobs, &tshark, settings, &sheet);
    command->status = statuses[sheet_end(&sheet)];
    return command->status == EXIT_OK;
}

static const Option verify_options[] = {
    {OPTION(FLAG, VerifySettings, json, "json"), .help = "Print the report as JSON"},
    {OPTION(FLAG, VerifySettings, csv, "csv"), .help = "Print the report as CSV"},
    {OPTION(LIST, VerifySettings, allowed, "allow"), "NAME",
     "Accept a finding, or a status other than failed"},
    {OPTION(FLAG, VerifySettings, embedded_keys, "embedded-keys"),
     .help = "Trust the keys that a capture brings, which whoever made it chose"},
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
     {verify_options},
     sizeof(VerifySettings),
     run_verify},
    {0},
};
