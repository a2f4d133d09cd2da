/* sealshark watch: judges traffic as it comes, by running tshark with the plugins.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <stdio.h>

#include "cli/feed/sources.h"
#include "cli/key_argument.h"
#include "cli/watch/printer.h"

typedef struct {
    Judging judging;
    TextList interfaces;
    bool json;
    bool all;
} WatchSettings;

/* Those of tshark's options that are about capturing go to dumpcap, whose options they are too. */
static void share_out_options(Command *command, TextList *for_dumpcap, TextList *for_tshark)
{
    const TextList *given = &command->passed_on;
    size_t words_left = 0;
    for (size_t i = 0; i < given->count; i++) {
        const char *word = given->items[i];
        if (!words_left && g_strv_contains(CHOICES("-f", "-B", "-s", "-y", "-c", "-a"), word))
            words_left = 2;
        else if (!words_left && g_strv_contains(CHOICES("-p", "-I"), word))
            words_left = 1;
        text_list_add(command->arena, words_left ? for_dumpcap : for_tshark, word);
        words_left -= words_left > 0;
    }
}

static void choose_source(Job *job, FeedPlan *plan, const TextList *interfaces)
{
    job->source_context = plan;
    if (interfaces->count) {
        plan->names = *interfaces;
        job->source = feed_from_interfaces;
    }
    job->path = plan->names.items[0];
    if (job->source)
        return;
    if (is_standard_stream(job->path) || can_be_read_once_only(job->path)) {
        job->source = feed_from_live_pipe;
        job->source_context = job->path;
    } else if (g_file_test(job->path, G_FILE_TEST_IS_DIR)) {
        job->source = feed_from_ring;
    } else {
        job->source = feed_from_growing_file;
    }
}

static bool run_watch(Command *command, const void *data)
{
    const WatchSettings *settings = data;
    bool has_interface = settings->interfaces.count;
    if (has_interface == (command->operands.count > 0))
        return command_misuse(command,
                              "name either an interface with -i, or a file, a folder or -");
    if (!judging_check(command, &settings->judging))
        return false;

    FeedPlan plan = {.names = command->operands};
    TextList options = {0};
    if (has_interface)
        share_out_options(command, &plan.options, &options);
    else
        options = command->passed_on;
    g_auto(Tshark) tshark = judging_tshark(command, &settings->judging, &options);
    tshark_prepare_long_run(&tshark, command->arena);
    tshark.records = settings->all ? "lines+all" : "lines";
    plan.tshark = &tshark;

    Job job = {.is_endless = true};
    Printer printer = {
        .judging = &settings->judging, .as_json = settings->json, .prints_all = settings->all};
    choose_source(&job, &plan, &settings->interfaces);
    printer_begin(&printer, &job);
    process_catch_signals();
    for (job_start(&job, &tshark); !job.has_ended; printer_pass_time(&printer)) {
        /* Nobody would hear of a problem. */
        if (ferror(stdout))
            process_interrupt();
        jobs_wait(&job, 1, &tshark);
    }
    fputs(job.remarks->str, stderr);
    judging_apply(&settings->judging, job.tally);
    printer_end(&printer, job.tally);
    TallyResult result = tally_result(job.tally);
    job_clear(&job);
    return judging_end(command, result);
}

static const Option watch_options[] = {
    {OPTION(LIST, WatchSettings, interfaces, "interface"), "NAME", "Capture on this interface",
     .letter = 'i'},
    {OPTION(FLAG, WatchSettings, json, "json"), .help = "Print each line as JSON"},
    {OPTION(FLAG, WatchSettings, all, "all"), .help = "Print a line for each check, and notes too"},
    {0},
};

const Verb watch_verbs[] = {
    {"watch",
     "[FILE|FOLDER|-]",
     "Judge traffic as it comes",
     "Prints a line for each problem and each change of a link's state, on an interface, a pipe, a "
     "file that grows or the folder of a ring buffer. At the end of a pipe, or on Ctrl-C or "
     "SIGTERM, "
     "it prints a summary, and has the exit status of verify. Arguments after -- go to tshark.",
     "sealshark watch -k captures/mixed.keys - < captures/mixed.pcapng",
     TAKES_KEYS | TAKES_PASSED_ON,
     {watch_options, judging_options},
     sizeof(WatchSettings),
     run_watch},
    {0},
};
