/* sealshark test: runs the vectors against another implementation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <errno.h>

#include "base/bounds.h"
#include "cli/conformance/device.h"
#include "cli/conformance/results.h"
#include "cli/conformance/trial.h"
#include "cli/key_argument.h"
#include "cli/process.h"

typedef struct {
    TextList only;
    bool json;
    const char *junit;
    const char *folder;
    const char *address;
    uint64_t timeout;
} TestSettings;

static const Option test_options[] = {
    {OPTION(LIST, TestSettings, only, "only"), "RULE", "Try only this rule, such as B47"},
    {OPTION(FLAG, TestSettings, json, "json"), .help = "Print the results as JSON"},
    {OPTION(TEXT, TestSettings, junit, "junit"), "FILE", "Write them as JUnit XML too"},
    {OPTION(TEXT, TestSettings, folder, "output"), "FOLDER",
     "Write a capture and its keys for each failure", .letter = 'o'},
    {OPTION(TEXT, TestSettings, address, "connect"), "HOST:PORT",
     "Test an SSP21 device on your own test bench, with the keys of --keys"},
    {OPTION(NUMBER, TestSettings, timeout, "timeout"), "MS", "How long an answer may take",
     G_STRINGIFY(USUAL_ANSWER_MS), .least = 1, .most = 600000},
    {0},
};

typedef struct {
    Command *command;
    const TestSettings *settings;
    Bench bench;
    VectorSet vectors;
    bool has_orphans;           /* what a program leaves running becomes our child */
    const Vector *last_reached; /* the last that a peer was there for */
    size_t trials;
    size_t silent_trials;
    bool has_accepted; /* a valid vector */
    bool has_sought_acceptance;
    const char *why_not_tried; /* once the peer is given up */
} Run;

static bool check_usage(Command *command, const TestSettings *settings, const Suite *suite)
{
    for (size_t i = 0; i < settings->only.count; i++)
        if (!rule_find(suite->rules, settings->only.items[i]))
            return command_misuse(command, "--only: %s is not in 'sealshark rules %s'",
                                  quoted(command->arena, settings->only.items[i]), suite->name);
    if (settings->junit && is_standard_output(settings->junit))
        return command_misuse(command,
                              "--junit needs a file, since the results go to standard output");
    if (!settings->address && !command->passed_on.count)
        return command_misuse(command, "the command to test is missing; give it after --");
    if (!settings->address)
        return !command->key_file ||
               command_misuse(command, "--keys is for --connect; a command gets the vectors' keys");
    if (command->passed_on.count)
        return command_misuse(command, "give either --connect or a command");
    if (!suite->converse)
        return command_misuse(command, "--connect is for ssp21; give a command after --");
    const char *fault = device_check_address(settings->address);
    if (fault)
        return command_misuse(command, "--connect: %s %s",
                              quoted(command->arena, settings->address), fault);
    return key_option_path(command) ||
           command_misuse(command, "--connect needs --keys, with the keys of the device's master");
}

static bool is_chosen(const TextList *only, const RuleTable *table, const Rule *rule)
{
    for (size_t i = 0; i < only->count; i++)
        if (rule_find(table, only->items[i]) == rule)
            return true;
    return !only->count;
}

static void note_trial(Run *run, const Vector *vector, const TrialRecord *record)
{
    TrialResult result = record->outcome.result;
    if (record->was_reached)
        run->last_reached = vector;
    run->has_accepted |= result == TRIAL_PASS && vector->result == VECTOR_VALID;
    run->trials += result != TRIAL_SKIP;
    run->silent_trials += result == TRIAL_FAIL && record->time_ms >= run->settings->timeout;
    if (run->trials == LIMIT_SILENT_TRIALS && run->silent_trials == run->trials)
        run->why_not_tried = "Not tried, since the first vectors all ran out of time";
}

/* A peer that never was there has failed nothing, and one that has gone fails once. */
static Outcome judge_absence(Run *run, const char *detail)
{
    run->why_not_tried = "Not tried, since the peer is not there";
    if (!run->last_reached) {
        command_fail(run->command, "%s", detail);
        return (Outcome){TRIAL_SKIP, detail};
    }
    return (Outcome){TRIAL_FAIL, arena_printf(run->command->arena, "%s. It was last there for %s",
                                              detail, run->last_reached->id)};
}

static TrialRecord run_trial(const Run *run, Arena *arena, const Vector *vector)
{
    /* Each time, since opening an output makes signals fatal, which would leave the peer running.
     */
    process_catch_signals();
    TrialRecord record = trial_run(arena, &run->bench, vector);
    if (run->has_orphans)
        process_kill_orphans();
    return record;
}

/* A program that cannot even start may exit with 1. A conversation has good messages of its own. */
static bool rejects_everything(Run *run)
{
    if (run->bench.suite->converse)
        return false;
    for (size_t i = 0; i < run->vectors.count && !run->has_accepted && !run->has_sought_acceptance;
         i++) {
        const Vector *vector = run->vectors.vectors[i];
        if (vector->result != VECTOR_VALID || vector->visibility == VISIBLE_TO_CAPTURE)
            continue;
        g_autoptr(Arena) arena = arena_new();
        TrialRecord record = run_trial(run, arena, vector);
        run->has_accepted = record.outcome.result == TRIAL_PASS;
        if (record.time_ms >= run->settings->timeout || process_is_interrupted())
            break;
    }
    run->has_sought_acceptance = true;
    return !run->has_accepted;
}

static VectorOutcome try_vector(Run *run, const Vector *vector)
{
    Command *command = run->command;
    if (vector->visibility == VISIBLE_TO_CAPTURE)
        return (VectorOutcome){vector, .outcome = {TRIAL_SKIP, "Only a capture shows this"}};
    if (run->why_not_tried)
        return (VectorOutcome){vector, .outcome = {TRIAL_SKIP, run->why_not_tried}};

    g_autoptr(Arena) arena = arena_new();
    TrialRecord record = run_trial(run, arena, vector);
    note_trial(run, vector, &record);
    if (record.outcome.result == TRIAL_PASS && rejects_everything(run))
        record.outcome =
            (Outcome){TRIAL_SKIP, "The peer accepts no valid vector, so this shows nothing"};

    VectorOutcome tried = {vector, .outcome.result = record.outcome.result};
    if (record.outcome.detail)
        tried.outcome.detail = arena_string(command->arena, span_text(record.outcome.detail));
    if (process_is_interrupted()) {
        run->why_not_tried = "Not tried, since the test was interrupted";
        tried.outcome = (Outcome){TRIAL_SKIP, run->why_not_tried};
    } else if (tried.outcome.result == TRIAL_FAIL && !record.was_reached) {
        tried.outcome = judge_absence(run, tried.outcome.detail);
    } else if (tried.outcome.result == TRIAL_FAIL && run->settings->folder) {
        tried.capture =
            trial_save(command, run->bench.suite, vector, &record, run->settings->folder);
    }
    return tried;
}

static RuleOutcome try_rule(Run *run, const Rule *rule)
{
    int64_t start = g_get_monotonic_time();
    RuleOutcome outcome = {.rule = rule};
    for (size_t i = 0; i < run->vectors.count; i++) {
        if (run->vectors.vectors[i]->rule != rule)
            continue;
        outcome.vectors = arena_extend(run->command->arena, outcome.vectors, outcome.count,
                                       sizeof(VectorOutcome));
        outcome.vectors[outcome.count++] = try_vector(run, run->vectors.vectors[i]);
    }
    outcome.time_ms = (uint64_t)(g_get_monotonic_time() - start) / 1000;
    return outcome;
}

static Results try_rules(Run *run)
{
    Arena *arena = run->command->arena;
    const RuleTable *table = run->bench.suite->rules;
    Results results = {run->bench.suite, run->vectors.seed,
                       .rules = ARENA_ARRAY(arena, RuleOutcome, table->count)};
    for (const Rule *rule = table->rules; rule < table->rules + table->count; rule++) {
        if (!is_chosen(&run->settings->only, table, rule))
            continue;
        RuleOutcome *outcome = &results.rules[results.count++];
        *outcome = try_rule(run, rule);
        if (!run->settings->json) {
            fputs(rule_outcome_text(arena, outcome), stdout);
            fflush(stdout);
        }
    }
    return results;
}

static ExitStatus status_of(const Results *results)
{
    if (results_count(results, TRIAL_FAIL))
        return EXIT_BAD_INPUT;
    bool is_shown = results_count(results, TRIAL_PASS) && !process_is_interrupted();
    return is_shown ? EXIT_OK : EXIT_UNDECIDED;
}

static bool run_test(Command *command, const void *data)
{
    const TestSettings *settings = data;
    Arena *arena = command->arena;
    const Suite *suite = suite_named(command, command_operand(command, 0));
    if (!suite || !check_usage(command, settings, suite) ||
        (settings->address && !load_key_option(command)))
        return false;
    if (settings->folder && g_mkdir_with_parents(settings->folder, 0777) != 0)
        return command_fail(command, "cannot make %s: %s", settings->folder, g_strerror(errno));
    g_auto(Output) junit = {0};
    if (settings->junit && !output_open(&junit, command, settings->junit, OUTPUT_PUBLIC))
        return false;

    Run run = {.command = command,
               .settings = settings,
               .bench = {suite,
                         {command->passed_on, settings->address, settings->timeout},
                         settings->address ? command->keys : NULL},
               .vectors = suite_vectors(arena, suite, command->seed),
               .has_orphans = !settings->address && process_adopt_orphans()};
    Results results = try_rules(&run);
    Span report = settings->json ? results_json(arena, &results)
                                 : span_text(results_summary(arena, &results));
    fwrite(report.data, 1, report.size, stdout);
    fflush(stdout);
    command->status = status_of(&results);
    output_write(&junit, results_junit(arena, &results));
    return output_commit(&junit) && command->status == EXIT_OK;
}

const Verb test_verbs[] = {
    {"test",
     "PROTOCOL",
     "Test another implementation against the rules",
     "Give its command after --. It finds its keys in the file that SEALSHARK_KEYFILE names. For "
     "bpsec and dare, it reads one input from standard input, and exits with 0 after writing the "
     "payload, with 1 to reject the input, or with 127 to skip it. For ssp21, it is a responder at "
     "link address 10 on standard input and output, which echoes user data. --connect sends a "
     "device "
     "bad messages and replaces its session, so use it only on your own test bench. The exit "
     "status "
     "is 0 if rules passed and none failed, 1 if one failed, and 3 if none could be tried.",
     "sealshark test bpsec --only B47 --junit bpsec.xml -- sealshark bpsec accept --strict "
     "--payload",
     TAKES_KEYS | TAKES_SEED | TAKES_PASSED_ON,
     {test_options},
     sizeof(TestSettings),
     run_test},
    {0},
};
