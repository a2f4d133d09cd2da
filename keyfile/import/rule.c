/* From a rule of an agent's policy to its demands.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/rule.h"

#include "base/bounds.h"
#include "base/text.h"
#include "keyfile/words.h"

#define SHOWN_VALUE_SIZE 60

void policy_locate(Policy *policy, const JsonValue *value)
{
    Span text = policy->import->text;
    if (!policy->line)
        policy->lines = reader_on(text);
    while (span_contains(text, value->raw) && reader_left(&policy->lines) &&
           policy->lines.offset <= span_offset(text, value->raw)) {
        words_next_line(&policy->lines);
        policy->line++;
    }
    policy->import->line = policy->line;
}

void policy_refuse(const Policy *policy, const char *cause)
{
    KeyImport *import = policy->import;
    import->refuse(import, arena_printf(import->arena, "the rule cannot be used: %s", cause));
}

const char *policy_text(Arena *arena, const JsonValue *value)
{
    if (!value)
        return NULL;
    if (value->type == JSON_INTEGER)
        return arena_printf(arena, "%s%" G_GUINT64_FORMAT, value->negative ? "-" : "",
                            value->number);
    return arena_string(arena, json_string(value));
}

const char *policy_role(const JsonValue *role)
{
    static const char *const roles[] = {"source", "verifier", "acceptor"};
    Span name = json_string(role);
    name = span_from(name, span_starts(name, "sec_") ? strlen("sec_") : 0);
    for (size_t i = 0; i < G_N_ELEMENTS(roles); i++)
        if (span_is(name, roles[i]) || span_equal(name, span(roles[i], 1)))
            return roles[i];
    return NULL;
}

bool policy_service(const JsonValue *service, DemandKind *kind)
{
    Span name = json_string(service);
    *kind = span_is(name, "bib") || span_is(name, "bib-integrity") || span_is(name, "integrity")
                ? DEMAND_BIB
                : DEMAND_BCB;
    return *kind == DEMAND_BIB || span_is(name, "bcb") || span_is(name, "bcb-confidentiality") ||
           span_is(name, "confidentiality");
}

unsigned policy_precision(const char *endpoint)
{
    if (!endpoint || g_str_has_suffix(endpoint, ":*"))
        return 0;
    return g_str_has_suffix(endpoint, "*") ? 1 : 2;
}

/* An agent's pattern as `source=` would have it, as far as that can express it. */
static const char *translate_pattern(Arena *arena, const char *pattern)
{
    static const struct {
        const char *theirs;
        const char *ours;
    } patterns[] = {
        {"*:**", "*"},          {"~", "*"},          {"ipn:**", "ipn:*"}, {"ipn:*.*", "ipn:*"},
        {"ipn:*.*.*", "ipn:*"}, {"dtn:**", "dtn:*"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(patterns); i++)
        if (strcmp(pattern, patterns[i].theirs) == 0)
            return patterns[i].ours;
    char *ours = arena_string(arena, span_text(pattern));
    size_t size = strlen(ours);
    /* Older releases of ION end a pattern with a tilde. */
    if (g_str_has_suffix(ours, "~"))
        ours[size - 1] = '*';
    return ours;
}

typedef struct {
    const char *option;
    GPtrArray *values; /* one of NULL if the rule has none */
} Choice;

enum {
    CHOICE_TARGET,
    CHOICES = 4,
};

static void list_values(Arena *arena, const JsonValue *value, bool are_patterns, GPtrArray *values)
{
    if (!value) {
        g_ptr_array_add(values, NULL);
    } else if (value->type == JSON_ARRAY) {
        for (const JsonValue *element = value->first; element; element = element->next)
            list_values(arena, element, are_patterns, values);
    } else if (!are_patterns) {
        g_ptr_array_add(values, unconst(policy_text(arena, value)));
    } else {
        /* BSL joins patterns with a bar. */
        g_auto(GStrv) parts = g_strsplit(policy_text(arena, value), "|", LIMIT_DEMANDS + 1);
        for (char **part = parts; *part; part++)
            g_ptr_array_add(values, unconst(translate_pattern(arena, *part)));
    }
}

static const char *set_option(Arena *arena, Demand *demand, const char *name, const char *value)
{
    const char *fault = value ? demand_set_option(arena, demand, name, value) : NULL;
    if (fault && !*value)
        return arena_printf(arena, "its %s is empty, or is neither text nor an integer", name);
    if (fault)
        return arena_printf(arena, "it has \"%s\", but %s",
                            text_printable(arena, span_text(value), SHOWN_VALUE_SIZE), fault);
    return NULL;
}

/* `number` counts through the combinations of the choices. */
static const char *make_demand(Arena *arena, const PolicyRule *rule, const Choice *choices,
                               size_t number, Demand *demand)
{
    if (!policy_service(rule->service, &demand->kind))
        return "its service is missing, or is neither integrity nor confidentiality";
    const char *fault = NULL;
    for (size_t i = 0; !fault && i < CHOICES; i++) {
        const GPtrArray *values = choices[i].values;
        const char *value = values->pdata[number % values->len];
        number /= values->len;
        if (i == CHOICE_TARGET || g_strcmp0(value, "*") != 0)
            fault = set_option(arena, demand, choices[i].option, value);
    }
    const char *const options[][2] = {
        {"context", rule->context}, {"key", rule->key}, {"scope", rule->scope}};
    for (size_t i = 0; !fault && i < G_N_ELEMENTS(options); i++)
        fault = set_option(arena, demand, options[i][0], options[i][1]);
    demand->group = rule->group;
    demand->rank = rule->group ? rule->rank(demand, rule->position) : 0;
    return fault;
}

static const char *add_demands(Policy *policy, const PolicyRule *rule, const Choice *choices)
{
    KeyImport *import = policy->import;
    size_t count = 1;
    for (size_t i = 0; i < CHOICES; i++)
        count = MIN(count * MIN(choices[i].values->len, LIMIT_DEMANDS + 1), LIMIT_DEMANDS + 1);
    if (count == 0)
        return "it has an empty list or pattern, so it is for no bundle";
    if (count > LIMIT_DEMANDS - policy->demand_count)
        return "the policy makes more than " G_STRINGIFY(LIMIT_DEMANDS) " demands";
    policy->demand_count += count;
    Demand *demands = ARENA_ARRAY(import->arena, Demand, count);
    for (size_t i = 0; i < count; i++) {
        const char *fault = make_demand(import->arena, rule, choices, i, &demands[i]);
        if (fault)
            return fault;
    }
    for (size_t i = 0; i < count; i++)
        if (!import->add_demand(import, &demands[i]))
            return "there are more than " G_STRINGIFY(LIMIT_DEMANDS) " demands in all";
    return NULL;
}

void policy_add(Policy *policy, const PolicyRule *rule)
{
    const JsonValue *const members[CHOICES] = {rule->targets, rule->sources, rule->destinations,
                                               rule->security_sources};
    Choice choices[CHOICES] = {
        {"target", NULL}, {"source", NULL}, {"destination", NULL}, {"security-source", NULL}};
    for (size_t i = 0; i < CHOICES; i++) {
        choices[i].values = g_ptr_array_new();
        list_values(policy->import->arena, members[i], i != CHOICE_TARGET, choices[i].values);
    }
    const char *fault = add_demands(policy, rule, choices);
    if (fault)
        policy_refuse(policy, fault);
    for (size_t i = 0; i < CHOICES; i++)
        g_ptr_array_unref(choices[i].values);
}
