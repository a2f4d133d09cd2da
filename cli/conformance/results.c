/* What `sealshark test` found, as text, JSON and JUnit XML.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/results.h"

#include <inttypes.h>

#include "base/text.h"

static const char *const result_names[TRIAL_RESULTS] = {"fail", "skip", "pass"};

/* That a peer takes good input does not show that it keeps a rule which could be broken for it. */
static bool has_skipped_every_breach(const RuleOutcome *outcome)
{
    bool has_breach = false;
    for (const VectorOutcome *tried = outcome->vectors; tried < outcome->vectors + outcome->count;
         tried++) {
        if (tried->vector->result != VECTOR_INVALID ||
            tried->vector->visibility == VISIBLE_TO_CAPTURE)
            continue;
        if (tried->outcome.result != TRIAL_SKIP)
            return false;
        has_breach = true;
    }
    return has_breach;
}

TrialResult rule_result(const RuleOutcome *outcome)
{
    TrialResult result = TRIAL_SKIP;
    for (size_t i = 0; i < outcome->count && result != TRIAL_FAIL; i++)
        if (outcome->vectors[i].outcome.result != TRIAL_SKIP)
            result = outcome->vectors[i].outcome.result;
    return result == TRIAL_PASS && has_skipped_every_breach(outcome) ? TRIAL_SKIP : result;
}

size_t results_count(const Results *results, TrialResult result)
{
    size_t count = 0;
    for (size_t i = 0; i < results->count; i++)
        count += rule_result(&results->rules[i]) == result;
    return count;
}

/* Why a rule has failed or was skipped; NULL if it has passed. */
static const char *cause_of(const RuleOutcome *outcome)
{
    TrialResult result = rule_result(outcome);
    for (size_t i = 0; i < outcome->count; i++)
        if (outcome->vectors[i].outcome.result == result)
            return outcome->vectors[i].outcome.detail;
    return outcome->rule->why_untested ? outcome->rule->why_untested : "It has no vector";
}

static const char *printable(Arena *arena, const char *text)
{
    return text_printable(arena, span_text(text), SIZE_MAX);
}

static const char *failures_text(Arena *arena, const RuleOutcome *outcome, const char *indent)
{
    Writer out = writer_on(arena);
    for (size_t i = 0; i < outcome->count; i++) {
        const VectorOutcome *tried = &outcome->vectors[i];
        if (tried->outcome.result != TRIAL_FAIL)
            continue;
        writer_printf(&out, "%s%s (%s): %s.\n", indent, tried->vector->id,
                      vector_result_names[tried->vector->result], tried->vector->comment);
        writer_printf(&out, "%s  %s\n", indent, tried->outcome.detail);
        if (tried->capture)
            writer_printf(&out, "%s  See %s\n", indent, printable(arena, tried->capture));
    }
    return writer_string(&out);
}

const char *rule_outcome_text(Arena *arena, const RuleOutcome *outcome)
{
    const Rule *rule = outcome->rule;
    TrialResult result = rule_result(outcome);
    const char *why = result == TRIAL_SKIP ? arena_printf(arena, ". %s", cause_of(outcome)) : "";
    return arena_printf(arena, "%s  %-3s  %s (%s)%s\n%s", result_names[result], rule->id,
                        rule->text, rule->section, why, failures_text(arena, outcome, "      "));
}

const char *results_summary(Arena *arena, const Results *results)
{
    return arena_printf(arena, "Rules: %zu passed, %zu failed, %zu skipped\n",
                        results_count(results, TRIAL_PASS), results_count(results, TRIAL_FAIL),
                        results_count(results, TRIAL_SKIP));
}

static void write_vector(JsonWriter *json, const VectorOutcome *tried)
{
    json_open(json, NULL, '{');
    json_write_string(json, "id", tried->vector->id);
    json_write_string(json, "result", result_names[tried->outcome.result]);
    if (tried->outcome.detail)
        json_write_string(json, "detail", tried->outcome.detail);
    if (tried->capture)
        json_write_string(json, "capture", printable(json->out.arena, tried->capture));
    json_close(json, '}');
}

static void write_rule(JsonWriter *json, const RuleOutcome *outcome)
{
    json_open(json, NULL, '{');
    json_write_string(json, "id", outcome->rule->id);
    json_write_string(json, "section", outcome->rule->section);
    json_write_string(json, "result", result_names[rule_result(outcome)]);
    if (cause_of(outcome))
        json_write_string(json, "detail", cause_of(outcome));
    json_open(json, "vectors", '[');
    for (size_t i = 0; i < outcome->count; i++)
        write_vector(json, &outcome->vectors[i]);
    json_close(json, ']');
    json_close(json, '}');
}

Span results_json(Arena *arena, const Results *results)
{
    JsonWriter json = json_writer(arena, JSON_TEXT);
    json_open(&json, NULL, '{');
    json_write_string(&json, "protocol", results->suite->name);
    json_write_uint(&json, "seed", results->seed);
    json_open(&json, "rules", '[');
    for (size_t i = 0; i < results->count; i++)
        write_rule(&json, &results->rules[i]);
    json_close(&json, ']');
    json_close(&json, '}');
    writer_byte(&json.out, '\n');
    return writer_span(&json.out);
}

/* Escapes each argument. */
G_GNUC_PRINTF(2, 3) static void write_xml(Writer *out, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *escaped = g_markup_vprintf_escaped(format, arguments);
    va_end(arguments);
    /* These two are valid UTF-8, but XML 1.0 §2.2 has no way to write them. */
    g_autoptr(GString) xml = g_string_new(escaped);
    g_string_replace(xml, "\xef\xbf\xbe", "\\xef\\xbf\\xbe", 0);
    g_string_replace(xml, "\xef\xbf\xbf", "\\xef\\xbf\\xbf", 0);
    writer_text(out, xml->str);
}

static void write_testcase(Writer *out, const Suite *suite, const RuleOutcome *outcome)
{
    const Rule *rule = outcome->rule;
    write_xml(out, "    <testcase classname=\"%s\" name=\"%s: %s (%s)\" time=\"%" PRIu64 ".%03u\">",
              suite->name, rule->id, rule->text, rule->section, outcome->time_ms / 1000,
              (unsigned)(outcome->time_ms % 1000));
    if (rule_result(outcome) == TRIAL_FAIL)
        write_xml(out, "<failure message=\"%s\">%s</failure>", cause_of(outcome),
                  failures_text(out->arena, outcome, ""));
    else if (rule_result(outcome) == TRIAL_SKIP)
        write_xml(out, "<skipped message=\"%s\"/>", cause_of(outcome));
    writer_text(out, "</testcase>\n");
}

Span results_junit(Arena *arena, const Results *results)
{
    Writer out = writer_on(arena);
    writer_text(&out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n");
    write_xml(&out,
              "  <testsuite name=\"sealshark test %s\" tests=\"%zu\" failures=\"%zu\" "
              "errors=\"0\" skipped=\"%zu\">\n",
              results->suite->name, results->count, results_count(results, TRIAL_FAIL),
              results_count(results, TRIAL_SKIP));
    for (size_t i = 0; i < results->count; i++)
        write_testcase(&out, results->suite, &results->rules[i]);
    writer_text(&out, "  </testsuite>\n</testsuites>\n");
    return writer_span(&out);
}
