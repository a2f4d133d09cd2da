/* Finds the verb, reads its options and runs it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/command.h"

#include <errno.h>
#include <stdio.h>

#include "base/text.h"
#include "cli/help.h"
#include "crypto/aes.h"

static const Verb *const verb_tables[] = {
    verify_verbs,       watch_verbs,        generate_verbs,     rules_verbs,
    vectors_verbs,      test_verbs,         keys_verbs,         keys_embed_verbs,
    ssp21_verbs,        ssp21_key_verbs,    ssp21_keylog_verbs, bpsec_verbs,
    dare_writing_verbs, dare_reading_verbs, dare_copying_verbs, help_verbs};

/* In the order of the bits of SharedOptions. */
static const Option *const shared_tables[] = {
    (const Option[]){{OPTION(TEXT, Command, output, "output"), "FILE",
                      "Where to write, whole or not at all", .letter = 'o'},
                     {OPTION(FLAG, Command, force, "force"),
                      .help = "Replace a file even if it is an input, a container or holds keys"},
                     {0}},
    (const Option[]){{OPTION(FLAG, Command, hex, "hex"), .help = "Write hex instead of raw bytes",
                      .letter = 'x'},
                     {0}},
    (const Option[]){
        {OPTION(FLAG, Command, hex_input, "hex-input"), .help = "The payload is given as hex"},
        {0}},
    (const Option[]){{OPTION(TEXT, Command, key_file, "keys"), "FILE",
                      "The key file; SEALSHARK_KEYFILE if not given", .letter = 'k'},
                     {0}},
    (const Option[]){{OPTION(NUMBER, Command, seed, "seed"),
                      .help = "Derive every random value from N; for test data only"},
                     {0}},
    (const Option[]){{OPTION(FLAG, Command, report.as_text, "explain"),
                      .help = "Print each intermediate value, secrets included, on standard error"},
                     {OPTION(FLAG, Command, report.as_json, "json"),
                      .help = "Print the same values, the checks and the result as JSON"},
                     {0}},
};

const Verb *verb_at(size_t index)
{
    for (size_t i = 0; i < G_N_ELEMENTS(verb_tables); i++)
        for (const Verb *verb = verb_tables[i]; verb->name; verb++)
            if (index-- == 0)
                return verb;
    return NULL;
}

static const Option *table_at(const Verb *verb, size_t index)
{
    if (index < VERB_TABLES)
        return verb->tables[index];
    return verb->shared >> (index - VERB_TABLES) & 1 ? shared_tables[index - VERB_TABLES] : NULL;
}

const Option *verb_option_at(const Verb *verb, size_t index, bool *shared)
{
    for (size_t i = 0; i < VERB_TABLES + G_N_ELEMENTS(shared_tables); i++) {
        if (shared)
            *shared = i >= VERB_TABLES;
        for (const Option *option = table_at(verb, i); option && option->name; option++)
            if (index-- == 0)
                return option;
    }
    return NULL;
}

bool command_fail(Command *command, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    Span message = span_text(arena_vprintf(command->arena, format, arguments));
    va_end(arguments);
    /* It may quote the name of any file. */
    fprintf(stderr, "sealshark: %s\n", text_printable(command->arena, message, SIZE_MAX));
    command->status = EXIT_BAD_INPUT;
    return false;
}

bool command_misuse(Command *command, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *message = arena_vprintf(command->arena, format, arguments);
    va_end(arguments);
    const char *verb = command->verb ? command->verb->name : "";
    command_fail(command, "%s", message);
    fprintf(stderr, "Try 'sealshark %s%s--help'.\n", verb, *verb ? " " : "");
    command->status = EXIT_USAGE;
    return false;
}

void command_vary_seed(Command *command, Span input)
{
    if (command->seed == UNSET)
        return;
    Digest digest = hash_of(HASH_SHA256, SPAN_OF(command->random.key), input);
    command->random =
        random_seeded(command->seed, hex_encode(command->arena, digest_span(&digest)));
}

const char *command_operand(const Command *command, size_t index)
{
    return index < command->operands.count ? command->operands.items[index] : NULL;
}

/* What GOption found for one option. */
typedef struct {
    gboolean flag;
    char **values;
} Given;

static bool apply_option(Command *command, const Option *option, void *settings, const Given *given)
{
    if (given->flag)
        option_set(command->arena, option, settings, "yes");
    if (!given->values)
        return !option->required || command_misuse(command, "--%s is required", option->name);
    if (given->values[1] && option->type != OPTION_LIST)
        return command_misuse(command, "--%s is given more than once", option->name);
    for (char **value = given->values; *value; value++) {
        const char *fault = option_set(command->arena, option, settings, *value);
        if (fault)
            return command_misuse(command, "--%s: %s", option->name, fault);
    }
    return true;
}

static bool take_operands(Command *command, char **operands)
{
    size_t least = 0;
    size_t most = 0;
    g_auto(GStrv) words = g_strsplit(command->verb->operands, " ", -1);
    for (char **word = words; *word; word++) {
        least += **word != '[';
        most = g_str_has_suffix(*word, "...") ? SIZE_MAX : most + 1;
    }
    for (; operands && *operands; operands++)
        text_list_add(command->arena, &command->operands,
                      arena_string(command->arena, span_text(*operands)));
    if (command->operands.count < least)
        return command_misuse(command, "%s is missing", words[command->operands.count]);
    if (command->operands.count > most)
        return command_misuse(command, "unexpected argument %s",
                              quoted(command->arena, command->operands.items[most]));
    return true;
}

/* Values are taken as file names, which GOption leaves in whatever encoding they have. */
static GOptionEntry *entries_for(Command *command, Given *given, size_t count)
{
    GOptionEntry *entries = ARENA_ARRAY(command->arena, GOptionEntry, count + 3);
    for (size_t i = 0; i < count; i++) {
        const Option *option = verb_option_at(command->verb, i, NULL);
        bool flag = option->type == OPTION_FLAG;
        entries[i] =
            (GOptionEntry){.long_name = option->name,
                           .short_name = option->letter,
                           .arg = flag ? G_OPTION_ARG_NONE : G_OPTION_ARG_FILENAME_ARRAY,
                           .arg_data = flag ? (void *)&given[i].flag : (void *)&given[i].values};
    }
    entries[count] = (GOptionEntry){.long_name = "help",
                                    .short_name = 'h',
                                    .arg = G_OPTION_ARG_NONE,
                                    .arg_data = &given[count].flag};
    entries[count + 1] = (GOptionEntry){.long_name = G_OPTION_REMAINING,
                                        .arg = G_OPTION_ARG_FILENAME_ARRAY,
                                        .arg_data = (void *)&given[count].values};
    return entries;
}

/* By its name, or else by its letter; or NULL. */
static const Option *option_called(const Verb *verb, const char *name, char letter)
{
    const Option *option = NULL;
    for (size_t i = 0; (option = verb_option_at(verb, i, NULL)); i++)
        if (name ? strcmp(option->name, name) == 0 : option->letter == letter)
            break;
    return option;
}

static bool takes_value(const Option *option)
{
    return option && option->type != OPTION_FLAG;
}

/* How many of the words that follow are values of this one's options. */
static size_t count_values(const Verb *verb, const char *word)
{
    if (g_str_has_prefix(word, "--"))
        return takes_value(option_called(verb, word + 2, 0));
    size_t count = 0;
    for (const char *letter = word + 1; *word == '-' && *letter; letter++)
        count += takes_value(option_called(verb, NULL, *letter));
    return count;
}

/* As in -j1. GOption takes a word only for a row of letters, as in -xo FILE. */
static bool has_attached_value(const Verb *verb, const char *word)
{
    if (word[0] != '-' || !word[1] || !takes_value(option_called(verb, NULL, word[1])))
        return false;
    for (const char *letter = word + 2; *letter; letter++)
        if (!option_called(verb, NULL, *letter))
            return true;
    return false;
}

/* A copy of the arguments in the form that GOption reads, less those that the verb passes on. */
static char **own_arguments(Command *command, char **arguments)
{
    GPtrArray *own = g_ptr_array_new();
    bool passes_on = command->verb->shared & TAKES_PASSED_ON;
    size_t plain_words = 0;
    for (; *arguments && !(passes_on && strcmp(*arguments, "--") == 0); arguments++) {
        const char *word = *arguments;
        if (plain_words) {
            plain_words--;
        } else if (has_attached_value(command->verb, word)) {
            g_ptr_array_add(own, g_strndup(word, 2));
            word += 2;
        } else {
            plain_words = strcmp(word, "--") == 0 ? SIZE_MAX : count_values(command->verb, word);
        }
        g_ptr_array_add(own, g_strdup(word));
    }
    for (size_t i = 1; *arguments && arguments[i]; i++)
        text_list_add(command->arena, &command->passed_on, arguments[i]);
    g_ptr_array_add(own, NULL);
    return (char **)g_ptr_array_free(own, false);
}

/* False if the verb is not to run: after a mistake, or after printing its help. */
static bool read_arguments(Command *command, char **arguments, void *settings)
{
    size_t count = 0;
    while (verb_option_at(command->verb, count, NULL))
        count++;
    Given *given = ARENA_ARRAY(command->arena, Given, count + 1);
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    g_option_context_set_help_enabled(context, FALSE);
    g_option_context_add_main_entries(context, entries_for(command, given, count), NULL);

    g_auto(GStrv) words = own_arguments(command, arguments);
    g_autoptr(GError) error = NULL;
    if (!g_option_context_parse_strv(context, &words, &error))
        return command_misuse(command, "%s",
                              text_printable(command->arena, span_text(error->message), SIZE_MAX));

    bool go_on = !given[count].flag;
    if (!go_on)
        help_print_verb(command->arena, command->verb);
    for (size_t i = 0; i < count; i++) {
        bool shared = false;
        const Option *option = verb_option_at(command->verb, i, &shared);
        go_on = go_on && apply_option(command, option, shared ? command : settings, &given[i]);
        g_strfreev(given[i].values);
    }
    go_on = go_on && take_operands(command, given[count].values);
    g_strfreev(given[count].values);
    return go_on;
}

static void run_verb(Command *command, const Verb *verb, char **arguments)
{
    command->verb = verb;
    void *settings = arena_zeroed(command->arena, 1, verb->settings_size);
    for (size_t i = 0; i < VERB_TABLES && verb->tables[i]; i++)
        options_preset(command->arena, verb->tables[i], settings);
    if (!read_arguments(command, arguments, settings))
        return;
    command->random =
        command->seed == UNSET ? random_system() : random_seeded(command->seed, verb->name);
    report_begin(&command->report, command->arena);
    verb->run(command, settings);
    if (command->status != EXIT_USAGE)
        report_end(&command->report, command->status == EXIT_OK);
}

static bool asks_for_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

static void dispatch(Command *command, char **arguments)
{
    Arena *arena = command->arena;
    const char *first = arguments[1];
    const char *second = arguments[2];
    const char *family = arena_printf(arena, "%s ", first);
    bool is_family = false;
    for (size_t i = 0; verb_at(i); i++) {
        const Verb *verb = verb_at(i);
        bool in_family = g_str_has_prefix(verb->name, family);
        is_family |= in_family;
        if (in_family ? g_strcmp0(verb->name + strlen(family), second) == 0
                      : strcmp(verb->name, first) == 0) {
            run_verb(command, verb, arguments + (in_family ? 2 : 1));
            return;
        }
    }
    if (strcmp(first, "--version") == 0)
        puts("sealshark " SEALSHARK_VERSION);
    else if (asks_for_help(first))
        help_print_verbs("");
    else if (!is_family)
        command_misuse(command, "unknown %s %s", *first == '-' ? "option" : "verb",
                       quoted(arena, first));
    else if (!second)
        command_misuse(command, "%s needs a verb after it", first);
    else if (asks_for_help(second))
        help_print_verbs(family);
    else
        command_misuse(command, "%s has no verb %s", first, quoted(arena, second));
}

ExitStatus command_main(char **arguments)
{
    g_autoptr(Arena) arena = arena_new();
    g_autoptr(KeyStore) keys = key_store_new();
    Command command = {.arena = arena, .seed = UNSET, .keys = keys};
    if (arguments[0] && arguments[1])
        dispatch(&command, arguments);
    else
        command_misuse(&command, "a verb is missing");
    if ((fflush(stdout) != 0 || ferror(stdout)) && command.status == EXIT_OK)
        command_fail(&command, "cannot write to standard output: %s", g_strerror(errno));
    gcm_forget_keys();
    return command.status;
}
