/* sealshark rules: the tables of rules, as text, JSON or the page of the manual.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/rule_json.h"

typedef struct {
    bool json;
    bool markdown;
} RulesSettings;

static const Option rules_options[] = {
    {OPTION(FLAG, RulesSettings, json, "json"), .help = "Print them as JSON"},
    {OPTION(FLAG, RulesSettings, markdown, "markdown"), .help = "Print them as the manual's page"},
    {0},
};

/* `quote` goes around each name. */
static const char *shown_by(Arena *arena, const Rule *rule, const char *quote)
{
    Writer out = writer_on(arena);
    if (rule->finding)
        writer_printf(&out, "%s%s%s", quote, rule->finding, quote);
    if (rule->check)
        writer_printf(&out, "%sa failed %s%s%s", out.size ? ", or " : "", quote, rule->check,
                      quote);
    if (rule->why_unseen)
        writer_printf(&out, "%s. %s", out.size ? "" : "nothing", rule->why_unseen);
    return writer_string(&out);
}

static void write_text(Writer *out, const RuleTable *table)
{
    for (const Rule *rule = table->rules; rule < table->rules + table->count; rule++) {
        writer_printf(out, "%-3s  %s (%s %s, %s)\n", rule->id, rule->text,
                      rule_party_names[rule->party], rule_level_names[rule->level], rule->section);
        writer_printf(out, "     Shown by: %s\n", shown_by(out->arena, rule, ""));
        if (rule->breach)
            writer_printf(out, "     To break it: %s\n", rule->breach);
        if (rule->why_untested)
            writer_printf(out, "     No vector: %s\n", rule->why_untested);
    }
}

static void write_markdown(Writer *out, const Suite *suite)
{
    const RuleTable *table = suite->rules;
    writer_printf(out, "\n## `%s`\n\n", suite->name);
    writer_text(out, "| Id | Section | Binds | Rule | To break it | Shown by |\n");
    writer_text(out, "|---|---|---|---|---|---|\n");
    for (const Rule *rule = table->rules; rule < table->rules + table->count; rule++) {
        writer_printf(out, "| %s | %s | %s %s | %s | %s", rule->id, rule->section,
                      rule_party_names[rule->party], rule_level_names[rule->level], rule->text,
                      rule->breach ? rule->breach : "");
        if (rule->why_untested)
            writer_printf(out, "%sNo vector: %s", rule->breach ? ". " : "", rule->why_untested);
        writer_printf(out, " | %s |\n", shown_by(out->arena, rule, "`"));
    }
}

static bool run_rules(Command *command, const void *data)
{
    const RulesSettings *settings = data;
    const char *name = command_operand(command, 0);
    const Suite *one[] = {name ? suite_named(command, name) : NULL, NULL};
    if (name && !one[0])
        return false;
    if (settings->json && settings->markdown)
        return command_misuse(command, "give either --json or --markdown");

    Writer out = writer_on(command->arena);
    if (settings->json)
        writer_text(&out, "{\"rules\":[");
    if (settings->markdown)
        writer_text(&out, "# Rules\n\nThis page is the output of `sealshark rules --markdown`. "
                          "\"Shown by\" is the finding or check that names a\nbreach in a capture. "
                          "[Testing an implementation](conformance.md) is about the vectors.\n");
    size_t written = 0;
    for (const Suite *const *suite = name ? one : suites; *suite; suite++) {
        const RuleTable *table = (*suite)->rules;
        if (settings->markdown)
            write_markdown(&out, *suite);
        else if (!settings->json)
            write_text(&out, table);
        for (size_t i = 0; settings->json && i < table->count; i++)
            write_element(&out, written++, rule_json(command->arena, *suite, &table->rules[i]));
    }
    if (settings->json)
        writer_text(&out, "\n]}\n");
    fputs(writer_string(&out), stdout);
    return true;
}

const Verb rules_verbs[] = {
    {"rules",
     "[PROTOCOL]",
     "List the rules of the specifications",
     "PROTOCOL is ssp21, bpsec or dare. Reports, vectors and scenarios name a rule by its id.",
     "sealshark rules dare --json",
     0,
     {rules_options},
     sizeof(RulesSettings),
     run_rules},
    {0},
};
