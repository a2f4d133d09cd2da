/* ION's files of commands: the keys of ionsecrc(5) and the rules of bpsecrc(5).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/rule.h"

#include "base/bounds.h"
#include "base/text.h"
#include "keyfile/words.h"

/* "a key NAME FILE" adds a key and "c key NAME FILE" changes one. The file's bytes are the key. */
static bool add_keys(KeyImport *import)
{
    bool found = false;
    for (Reader reader = reader_on(import->text); reader_left(&reader);) {
        Span line = words_next_line(&reader);
        if (!span_starts(line, "a") && !span_starts(line, "c"))
            continue;
        Words words = words_split(import->arena, line);
        if (words.count != 4 || words.word[0][1] || strcmp(words.word[1], "key") != 0)
            continue;
        Key key = {.kind = KEY_BPSEC_ANY};
        key_set_option(import->arena, &key, "label", words.word[2]);
        import->add_from_file(import, &key, words.word[3], KEY_FILE_RAW);
        found = true;
    }
    return found;
}

typedef struct {
    char verb;
    size_t line;
    Span argument; /* without comments */
} Command;

/* A command is one character, and the lines of its JSON start otherwise. */
static bool starts_command(Span line)
{
    Reader reader = reader_on(line);
    uint8_t verb = reader_byte(&reader);
    int next = reader_peek(&reader);
    return g_ascii_islower(verb) && (next < 0 || next == '{' || g_ascii_isspace((char)next));
}

/* The lines up to the next command, but for comments. */
static void take_continuation(Reader *lines, size_t *number, GString *argument)
{
    for (Reader ahead = *lines; reader_left(&ahead); *lines = ahead, ++*number) {
        Span line = text_trim(words_next_line(&ahead));
        if (starts_command(line))
            return;
        if (line.size && !span_starts(line, "#")) {
            g_string_append_c(argument, '\n');
            g_string_append_len(argument, (const char *)line.data, (gssize)line.size);
        }
    }
}

/* "bibrule", "bspbcbrule" and the like. */
static bool is_old_rule(Span argument)
{
    Span word = span_head(argument, span_find(argument, 0, ' '));
    return span_starts(word, "b") && span_is(span_tail(word, strlen("brule")), "brule");
}

/* Those that take JSON or an old rule. */
static GArray *list_commands(Arena *arena, Span text)
{
    GArray *commands = g_array_new(false, false, sizeof(Command));
    size_t number = 0;
    for (Reader lines = reader_on(text); reader_left(&lines);) {
        Reader line = reader_on(text_trim(words_next_line(&lines)));
        number++;
        if (!starts_command(line.bytes))
            continue;
        Command command = {.verb = (char)reader_byte(&line), .line = number};
        Span rest = reader_rest(&line);
        g_autoptr(GString) argument = g_string_new_len((const char *)rest.data, (gssize)rest.size);
        take_continuation(&lines, &number, argument);
        Span whole = text_trim(span(argument->str, argument->len));
        if (span_starts(whole, "{") || is_old_rule(whole)) {
            command.argument = arena_copy(arena, whole);
            g_array_append_val(commands, command);
        }
    }
    return commands;
}

static bool is_about(const Command *command, const char *subject)
{
    Span first = text_trim(span_from(command->argument, 1));
    return span_starts(span_from(first, span_starts(first, "\"")), subject);
}

/* ION takes the rule whose endpoints and context are given most exactly, and of those the last. */
static uint64_t rank_of(const Demand *demand, size_t position)
{
    const char *const endpoints[] = {demand->selector, demand->destination,
                                     demand->security_source};
    uint64_t score = demand->context ? 2 : 0;
    for (size_t i = 0; i < G_N_ELEMENTS(endpoints); i++)
        score += endpoints[i] ? MAX(policy_precision(endpoints[i]), 1) : 0;
    return score * LIMIT_DEMANDS + position;
}

typedef struct {
    PolicyRule rule;
    const char *id; /* or NULL */
    size_t line;
} IonRule;

static const char *read_rule(Arena *arena, const JsonValue *policyrule, IonRule *added)
{
    const JsonValue *filter = json_member(policyrule, "filter");
    PolicyRule *rule = &added->rule;
    const char *fault = policy_read_policyrule(arena, policyrule, rule);
    if (fault)
        return fault;
    DemandKind kind = DEMAND_BIB;
    policy_service(rule->service, &kind);
    bool is_source = strcmp(policy_role(json_member(filter, "role")), "source") == 0;
    added->id = policy_text(arena, json_member(filter, "rule_id"));
    rule->rank = rank_of;
    rule->group =
        arena_printf(arena, "%s-%s-%s", is_source ? "source" : "receiver",
                     kind == DEMAND_BIB ? "bib" : "bcb", policy_text(arena, rule->targets));
    return NULL;
}

static const char *delete_rule(Arena *arena, const JsonValue *policyrule, GArray *rules)
{
    const JsonValue *member = json_member(policyrule, "rule_id");
    const char *id = policy_text(arena, member ? member : policyrule);
    for (unsigned i = 0; i < rules->len; i++) {
        if (g_strcmp0(g_array_index(rules, IonRule, i).id, id) == 0) {
            g_array_remove_index(rules, i);
            return NULL;
        }
    }
    return "it deletes a \"rule_id\" that no earlier line of this file gives";
}

static const char *run_command(Arena *arena, const Command *command, GArray *rules)
{
    if (is_old_rule(command->argument))
        return "it has the syntax of older releases; write it as a policyrule";
    JsonParser parser = json_parser(arena, command->argument);
    const JsonValue *policyrule = json_member(json_read(&parser), "policyrule");
    if (parser.status != JSON_OK || !policyrule)
        return "its JSON is damaged";
    if (command->verb == 'd')
        return delete_rule(arena, policyrule, rules);
    if (command->verb != 'a')
        return "ION only adds and deletes rules";
    if (rules->len == LIMIT_DEMANDS)
        return "the policy has more than " G_STRINGIFY(LIMIT_DEMANDS) " rules";
    IonRule added = {.line = command->line};
    const char *fault = read_rule(arena, policyrule, &added);
    if (!fault)
        g_array_append_val(rules, added);
    return fault;
}

static void add_rules(KeyImport *import, const GArray *commands)
{
    Policy policy = {.import = import};
    g_autoptr(GArray) rules = g_array_new(false, false, sizeof(IonRule));
    for (unsigned i = 0; i < commands->len; i++) {
        const Command *command = &g_array_index(commands, Command, i);
        /* The other verbs only print, and events only say what follows a failure. */
        if (!strchr("acd", command->verb) || is_about(command, "event"))
            continue;
        const char *fault = run_command(import->arena, command, rules);
        import->line = command->line;
        if (fault)
            policy_refuse(&policy, fault);
    }
    for (unsigned i = 0; i < rules->len; i++) {
        IonRule *added = &g_array_index(rules, IonRule, i);
        added->rule.position = i;
        import->line = added->line;
        policy_add(&policy, &added->rule);
    }
}

bool import_ion_commands(KeyImport *import)
{
    if (import->wanted)
        return false;
    bool has_keys = add_keys(import);
    g_autoptr(GArray) commands = list_commands(import->arena, import->text);
    for (unsigned i = 0; i < commands->len; i++) {
        const Command *command = &g_array_index(commands, Command, i);
        import->is_policy |= is_about(command, "policyrule") || is_old_rule(command->argument) ||
                             is_about(command, "event");
    }
    if (import->is_policy &&
        (import->rules == RULES_WANTED || (import->rules == RULES_UNLESS_KEYS && !has_keys)))
        add_rules(import, commands);
    return has_keys || import->is_policy;
}
