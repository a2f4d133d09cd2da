/* Reads a scenario file. GKeyFile has no line numbers and merges what is repeated, so it is given
 * one line at a time.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/scenario/scenario.h"

#include <inttypes.h>

#include "base/guess.h"
#include "base/text.h"
#include "cli/scenario/breach.h"

static const FlowType *const flow_types[] = {&ssp21_flow, &bpsec_flow, &cose_flow, &dare_flow};

static const Option scenario_options[] = {
    {OPTION(TEXT, Scenario, description, "description"), .preset = "A Sealshark scenario"},
    {OPTION(TEXT, Scenario, breach, "break")},
    {0},
};

static const Option flow_options[] = {
    {OPTION(CHOICE, FlowPlan, transport, "transport"), .choices = transport_names},
    {OPTION(NUMBER, FlowPlan, port, "port"), .least = 1, .most = UINT16_MAX},
    {OPTION(NUMBER, FlowPlan, count, "count"), .preset = "6", .least = 1,
     .most = LIMIT_SCENARIO_COUNT},
    {OPTION(NUMBER, FlowPlan, size, "size"), .most = LIMIT_SCENARIO_PAYLOAD},
    {OPTION(NUMBER, FlowPlan, segment, "segment"), .preset = "1460", .least = 16,
     .most = TCP_LARGEST_PAYLOAD},
    {OPTION(NUMBER, FlowPlan, interval, "interval"), .preset = "10", .most = 60000},
    {OPTION(CHOICE, FlowPlan, payload, "payload"), .choices = payload_names},
    {OPTION(CHOICE, FlowPlan, keys, "keys"), .choices = CHOICES("right", "wrong", "none")},
    {OPTION(TEXT, FlowPlan, fault_list, "faults"), .preset = ""},
    {0},
};

typedef struct {
    Arena *arena;
    Scenario *scenario;
    size_t line;
    size_t group_line; /* 0 before the first group */
    FlowPlan *flow;    /* NULL in [scenario] */
    GHashTable *lines; /* of the group's settings, by name */
} Parser;

static const char *add_fault(Arena *arena, FlowPlan *plan, char *text)
{
    char *at = strchr(text, '@');
    if (!at)
        return arena_printf(arena, "%s is not FAULT@MESSAGE, such as changed-bit@3",
                            quoted(arena, text));
    *at = '\0';
    int kind = choice_find(plan->type->faults, g_strstrip(text));
    if (kind < 0)
        return arena_printf(arena, "%s is not one of %s", quoted(arena, text),
                            choices_join(arena, plan->type->faults, ", "));
    const char *number = g_strstrip(at + 1);
    uint64_t message = 0;
    if (!text_to_number(number, &message) || message < 1 || message > plan->count)
        return arena_printf(arena, "%s is not a message from 1 to the count, %" PRIu64,
                            quoted(arena, number), plan->count);
    if (plan_fault_at(plan, message) >= 0)
        return arena_printf(arena, "message %" PRIu64 " has two faults; move one", message);
    if (plan->fault_count == LIMIT_SCENARIO_FAULTS)
        return "a flow has at most " G_STRINGIFY(LIMIT_SCENARIO_FAULTS) " faults";
    plan->faults[plan->fault_count++] = (Fault){(unsigned)kind, message};
    return NULL;
}

static const char *read_faults(Arena *arena, FlowPlan *plan)
{
    g_auto(GStrv) items = g_strsplit_set(plan->fault_list, ",;", -1);
    const char *cause = NULL;
    for (char **item = items; *item && !cause; item++)
        if (*g_strstrip(*item))
            cause = add_fault(arena, plan, *item);
    if (!cause && plan->fault_count && plan->keys != KEYS_RIGHT)
        return "a fault can be judged only with keys = right";
    return cause;
}

static Objection check_against(Arena *arena, const FlowPlan *plan, const FlowPlan *other)
{
    const FlowType *type = plan->type;
    if (other->type != type || (plan->keys == KEYS_NONE) == (other->keys == KEYS_NONE) ||
        !type->is_anonymous || !(type->is_anonymous(plan) || type->is_anonymous(other)))
        return (Objection){0};
    return (Objection){"keys",
                       arena_printf(arena,
                                    "one of this flow and %s has keys = none, but the other's keys "
                                    "would be tried on it; put them in two scenarios",
                                    quoted(arena, other->name))};
}

static Objection complete_flow(Arena *arena, const Scenario *scenario, FlowPlan *plan)
{
    const FlowType *type = plan->type;
    if (!type->ports[plan->transport])
        return (Objection){"transport", arena_printf(arena, "%s does not go over %s", type->name,
                                                     transport_names[plan->transport])};
    if (plan->port == UNSET)
        plan->port = type->ports[plan->transport];
    const char *cause = read_faults(arena, plan);
    Objection objection = cause ? (Objection){"faults", cause} : type->check(arena, plan);
    for (size_t i = 0; i < scenario->flow_count && !objection.cause; i++)
        objection = check_against(arena, plan, scenario->flows[i]);
    return objection;
}

static const char *end_group(Parser *parser)
{
    Objection objection = parser->flow
                              ? complete_flow(parser->arena, parser->scenario, parser->flow)
                              : (Objection){0};
    if (objection.cause) {
        size_t line = GPOINTER_TO_SIZE(g_hash_table_lookup(parser->lines, objection.setting));
        parser->line = line ? line : parser->group_line;
        return arena_printf(parser->arena, "%s: %s", objection.setting, objection.cause);
    }
    g_hash_table_remove_all(parser->lines);
    parser->flow = NULL;
    return NULL;
}

static const char *begin_flow(Parser *parser, const FlowType *type, const char *name)
{
    Arena *arena = parser->arena;
    Scenario *scenario = parser->scenario;
    if (strlen(name) > LIMIT_SCENARIO_NAME_SIZE || strpbrk(name, "\"'\\#"))
        return "a flow's name has at most " G_STRINGIFY(
            LIMIT_SCENARIO_NAME_SIZE) " bytes, and no quote, backslash or #";
    for (size_t i = 0; i < scenario->flow_count; i++)
        if (scenario->flows[i]->type == type && strcmp(scenario->flows[i]->name, name) == 0)
            return arena_printf(
                arena, "there is a flow of this name already; give each its own, as in [%s second]",
                type->name);
    if (scenario->flow_count == LIMIT_SCENARIO_FLOWS)
        return "a scenario has at most " G_STRINGIFY(LIMIT_SCENARIO_FLOWS) " flows";

    FlowPlan *plan = ARENA_NEW(arena, FlowPlan);
    *plan = (FlowPlan){.type = type,
                       .name = arena_string(arena, span_text(name)),
                       .transport = type->usual_transport,
                       .payload = type->usual_payload,
                       .settings = arena_zeroed(arena, 1, type->settings_size)};
    options_preset(arena, flow_options, plan);
    for (size_t i = 0; i < FLOW_TABLES && type->tables[i]; i++)
        options_preset(arena, type->tables[i], plan->settings);
    parser->flow = scenario->flows[scenario->flow_count++] = plan;
    return NULL;
}

static const char *begin_group(Parser *parser, char *title)
{
    const char *fault = end_group(parser);
    if (fault)
        return fault;
    parser->group_line = parser->line;
    g_auto(GStrv) words = g_strsplit(g_strstrip(title), " ", 2);
    if (names_match(title, "scenario"))
        return NULL;
    for (size_t i = 0; words[0] && i < G_N_ELEMENTS(flow_types); i++)
        if (names_match(words[0], flow_types[i]->name))
            return begin_flow(parser, flow_types[i],
                              words[1] ? g_strstrip(words[1]) : flow_types[i]->name);
    return arena_printf(parser->arena,
                        "unknown group %s; expected [scenario], [ssp21 NAME], [bpsec NAME], "
                        "[bpsec-cose NAME] or [dare NAME]",
                        quoted(parser->arena, title));
}

static const Option *find_setting(const Parser *parser, const char *name, void **settings)
{
    FlowPlan *plan = parser->flow;
    *settings = plan ? (void *)plan : (void *)parser->scenario;
    const Option *option = option_find(plan ? flow_options : scenario_options, name);
    for (size_t i = 0; plan && !option && i < FLOW_TABLES && plan->type->tables[i]; i++) {
        *settings = plan->settings;
        option = option_find(plan->type->tables[i], name);
    }
    return option;
}

/* Without the quotes that people put around a value. */
static const char *unquoted(char *value)
{
    size_t size = strlen(g_strstrip(value));
    if (size < 2 || !strchr("\"'", value[0]) || value[size - 1] != value[0])
        return value;
    value[size - 1] = '\0';
    return value + 1;
}

static const char *apply_setting(Parser *parser, const char *name, char *value)
{
    Arena *arena = parser->arena;
    if (!parser->group_line)
        return arena_printf(arena, "%s comes before any group; start with a line such as [ssp21]",
                            quoted(arena, name));
    void *settings = NULL;
    const Option *option = find_setting(parser, name, &settings);
    if (!option && names_match(name, "break"))
        return "break belongs in the group [scenario], of a file without flows";
    if (!option)
        return arena_printf(arena, "[%s] has no setting %s",
                            parser->flow ? parser->flow->type->name : "scenario",
                            quoted(arena, name));
    size_t earlier = GPOINTER_TO_SIZE(g_hash_table_lookup(parser->lines, option->name));
    if (earlier)
        return arena_printf(arena, "%s is already set on line %zu", option->name, earlier);
    g_hash_table_insert(parser->lines, g_strdup(option->name), GSIZE_TO_POINTER(parser->line));
    Scenario *scenario = parser->scenario;
    FlowPlan *plan = parser->flow;
    Span before = arena_copy(arena, option_value(option, settings));
    const char *fault = option_set(arena, option, settings, unquoted(value));
    if (!fault && !plan && strcmp(option->name, "break") == 0)
        fault = breach_find(arena, scenario->breach, &scenario->suite);
    if (plan && !span_equal(before, option_value(option, settings))) {
        scenario->given =
            arena_extend(arena, scenario->given, scenario->given_count, sizeof(GivenSetting));
        scenario->given[scenario->given_count++] =
            (GivenSetting){plan, option, settings != plan, parser->line};
    }
    return fault ? arena_printf(arena, "%s: %s", option->name, fault) : NULL;
}

/* A comment starts at a # after white space, or at a # or ; that begins the line. */
static Span without_comment(Span line)
{
    line = text_trim(line);
    size_t end = span_starts(line, ";") ? 0 : span_find(line, 0, '#');
    while (end > 0 && end < line.size && !g_ascii_isspace(line.data[end - 1]))
        end = span_find(line, end + 1, '#');
    return text_trim(span_head(line, end));
}

static const char *read_line(Parser *parser, Span line)
{
    if (!line.size)
        return NULL;
    if (!g_utf8_validate_len((const char *)line.data, line.size, NULL))
        return "the line is not text in UTF-8 or UTF-16; save the file in one of them";
    if (line.size > LIMIT_SCENARIO_LINE_SIZE)
        return "the line is longer than " G_STRINGIFY(LIMIT_SCENARIO_LINE_SIZE) " bytes";
    /* Pasted text has no-break spaces and full-width letters. */
    g_autofree char *plain =
        g_utf8_normalize((const char *)line.data, (gssize)line.size, G_NORMALIZE_NFKC);
    line = without_comment(span_text(plain));
    if (!line.size)
        return NULL;
    bool is_title = span_starts(line, "[");
    Span text = span_join(parser->arena, span_text(is_title ? "" : "[line]\n"), line);
    g_autoptr(GKeyFile) file = g_key_file_new();
    bool loaded = g_key_file_load_from_data(file, (const char *)text.data, text.size,
                                            G_KEY_FILE_KEEP_TRANSLATIONS, NULL);
    g_autofree char *title = loaded ? g_key_file_get_start_group(file) : NULL;
    if (title && is_title)
        return begin_group(parser, title);
    g_auto(GStrv) names = title ? g_key_file_get_keys(file, title, NULL, NULL) : NULL;
    g_autofree char *value =
        names && names[0] ? g_key_file_get_value(file, title, names[0], NULL) : NULL;
    return value ? apply_setting(parser, names[0], value)
                 : "the line is not [GROUP], NAME = VALUE or a # comment";
}

const char *scenario_read(Arena *arena, const char *name, Span bytes, Scenario *scenario)
{
    *scenario = (Scenario){0};
    options_preset(arena, scenario_options, scenario);
    g_autoptr(GHashTable) lines = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    Parser parser = {.arena = arena, .scenario = scenario, .lines = lines};
    Span text = guess_text(arena, bytes);
    uint8_t line_end = span_find(text, 0, '\n') < text.size ? '\n' : '\r';
    const char *fault = NULL;
    while (text.size && !fault) {
        size_t end = span_find(text, 0, line_end);
        parser.line++;
        fault = read_line(&parser, without_comment(span_head(text, end)));
        text = span_from(text, end + 1);
    }
    if (!fault)
        fault = end_group(&parser);
    if (fault)
        return arena_printf(arena, "%s:%zu: %s", name, parser.line, fault);
    if (scenario->breach && scenario->flow_count)
        return arena_printf(arena, "%s: a scenario with break plays one vector, and has no flows",
                            name);
    return scenario->flow_count || scenario->breach
               ? NULL
               : arena_printf(arena, "%s: there is no flow; add a group [ssp21], [bpsec] or [dare]",
                              name);
}

static const char *describe_objection(Arena *arena, const FlowPlan *plan, Objection objection)
{
    return arena_printf(arena, "[%s %s] %s: %s", plan->type->name, plan->name, objection.setting,
                        objection.cause);
}

const char *scenario_scale(Arena *arena, Scenario *scenario, uint64_t count, uint64_t size)
{
    if (scenario->breach && (count != UNSET || size != UNSET))
        return "--count and --size have no effect on a scenario with break";
    for (size_t i = 0; i < scenario->flow_count; i++) {
        FlowPlan *plan = scenario->flows[i];
        if (count != UNSET)
            plan->count = count;
        if (size != UNSET)
            plan->size = size;
        Objection objection = plan->type->check(arena, plan);
        if (objection.cause)
            return describe_objection(arena, plan, objection);
    }
    return NULL;
}

const char *scenario_refusal(Arena *arena, const Scenario *scenario)
{
    for (size_t i = 0; i < scenario->flow_count; i++) {
        const FlowPlan *plan = scenario->flows[i];
        if (!plan->type->check_system)
            continue;
        Objection objection = plan->type->check_system(plan);
        if (objection.cause)
            return describe_objection(arena, plan, objection);
    }
    return NULL;
}
