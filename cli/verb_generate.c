/* sealshark generate.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/file_sort.h"
#include "cli/guard.h"
#include "cli/input.h"
#include "cli/result.h"
#include "cli/scenario/unused.h"

typedef struct {
    bool list;
    bool show;
    uint64_t count;
    uint64_t size;
    bool no_annotations;
    bool allow_unused;
    const char *key_file;
} GenerateSettings;

static const Option generate_options[] = {
    {OPTION(FLAG, GenerateSettings, list, "list"), .help = "List the built-in scenarios",
     .letter = 'l'},
    {OPTION(FLAG, GenerateSettings, show, "show"),
     .help = "Print the scenario file, as a start for your own"},
    {OPTION(NUMBER, GenerateSettings, count, "count"), .help = "Messages in each flow", .least = 1,
     .most = LIMIT_SCENARIO_COUNT},
    {OPTION(NUMBER, GenerateSettings, size, "size"), .help = "Bytes in each payload",
     .most = LIMIT_SCENARIO_PAYLOAD},
    {OPTION(FLAG, GenerateSettings, allow_unused, "allow-unused"),
     .help = "Ignore a setting that has no effect, as version 0.2 did"},
    {OPTION(FLAG, GenerateSettings, no_annotations, "no-annotations"),
     .help = "Write no packet comments and no X.expected.json"},
    {OPTION(TEXT, GenerateSettings, key_file, "write-keys"), "FILE",
     "Write the keys here instead of to X.keys"},
    {0},
};

static bool list_scenarios(Command *command)
{
    for (const BuiltInScenario *built_in = built_in_scenarios; built_in->name; built_in++) {
        Scenario scenario;
        const char *fault =
            scenario_read(command->arena, built_in->name, span_text(built_in->text), &scenario);
        if (fault)
            return command_fail(command, "%s", fault);
        printf("%-24s %s\n", built_in->name, scenario.description);
    }
    return true;
}

static Span find_scenario(Command *command, const char *name)
{
    for (const BuiltInScenario *built_in = built_in_scenarios; built_in->name; built_in++)
        if (strcmp(built_in->name, name) == 0)
            return span_text(built_in->text);
    if (is_standard_stream(name) || strpbrk(name, "./") || g_file_test(name, G_FILE_TEST_EXISTS))
        return read_file(command, name, LIMIT_SCENARIO_FILE_SIZE);
    command_misuse(command, "%s is neither a file nor a built-in scenario; --list names those",
                   quoted(command->arena, name));
    return SPAN_NONE;
}

/* X and the suffix for X.pcapng; NULL if the capture goes to a stream or a device. */
static const char *beside(const Output *capture, const char *suffix)
{
    Span stem = span_text(capture->name);
    if (g_str_has_suffix(capture->name, ".pcapng") || g_str_has_suffix(capture->name, ".pcap"))
        stem = span_drop_tail(stem, strlen(strrchr(capture->name, '.')));
    Arena *arena = capture->command->arena;
    return capture->temporary ? arena_printf(arena, "%s%s", arena_string(arena, stem), suffix)
                              : NULL;
}

static bool write_capture(Command *command, const GenerateSettings *settings,
                          const Scenario *scenario)
{
    g_auto(Output) capture = {0};
    g_auto(Output) expectations = {0};
    g_auto(KeyLog) keys = {0};
    if (!output_open(&capture, command, command->output, OUTPUT_PUBLIC))
        return false;
    const char *key_path = settings->key_file ? settings->key_file : beside(&capture, ".keys");
    if (key_path && !key_log_open(&keys, command, key_path))
        return false;
    const char *list_path = settings->no_annotations ? NULL : beside(&capture, ".expected.json");
    if (list_path && !output_open(&expectations, command, list_path, OUTPUT_PUBLIC))
        return false;

    scenario_play(scenario, command->seed, &capture,
                  settings->no_annotations ? NULL : &expectations, &keys);
    return output_flush(&capture) && output_flush(&expectations) && key_log_finish(&keys) &&
           output_commit(&keys.output) && output_commit(&expectations) && output_commit(&capture);
}

static bool run_generate(Command *command, const void *data)
{
    const GenerateSettings *settings = data;
    const char *name = command_operand(command, 0);
    if (settings->list)
        return list_scenarios(command);
    if (!name)
        return command_misuse(command, "SCENARIO is missing; --list names the built-in ones");
    if (!command->output && !settings->show)
        return command_misuse(command, "--output is required");
    Span text = find_scenario(command, name);
    if (!text.data)
        return false;
    if (settings->show)
        return write_file(command, command->output, text, OUTPUT_PUBLIC);
    if (same_file(name, command->output) && strpbrk(name, "./"))
        return command_misuse(command, "--output names the scenario file itself");

    Scenario scenario;
    const char *fault = scenario_read(command->arena, input_name(name), text, &scenario);
    if (fault)
        return check_file_sort(command, name, text, SORT(SORT_SCENARIO), "a scenario") &&
               command_fail(command, "%s", fault);
    fault = scenario_scale(command->arena, &scenario, settings->count, settings->size);
    if (fault)
        return command_misuse(command, "%s", fault);
    fault = scenario_refusal(command->arena, &scenario);
    if (fault)
        return command_fail(command, "%s", fault);
    const GivenSetting *unused = settings->allow_unused ? NULL : scenario_unused_setting(&scenario);
    if (unused)
        return command_fail(command,
                            "%s:%zu: %s has no effect with the flow's other settings; remove it, "
                            "or give --allow-unused",
                            input_name(name), unused->line, unused->option->name);
    return write_capture(command, settings, &scenario);
}

const Verb generate_verbs[] = {
    {"generate",
     "[SCENARIO]",
     "Write an annotated capture and its keys",
     "SCENARIO is the name of a built-in scenario, or a scenario file. With --output X.pcapng, the "
     "keys go to X.keys and the expected verdicts to X.expected.json.",
     "sealshark generate ssp21-gcm -o link.pcapng --seed 1 --count 100",
     TAKES_OUTPUT | TAKES_SEED,
     {generate_options},
     sizeof(GenerateSettings),
     run_generate},
    {0},
};
