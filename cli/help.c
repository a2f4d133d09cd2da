/* --help, the man page and bash completion.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/help.h"

#include <stdio.h>

#include "base/writer.h"
#include "cli/result.h"

#define WIDTH 80
#define HELP_COLUMN 26

#define PURPOSE "verdicts, reference encodings and test captures for SSP21, BPSec and DARE"
#define STREAMS                                                                                    \
    "A missing input file, or -, is standard input. Without --output, results go to standard "     \
    "output."
#define STATUS "Exit status: 0 success, 1 a failed check or bad input, 2 wrong usage, 3 undecided."

/* Goes on from `column` of the current line, and ends the last one. */
static void print_wrapped(const char *text, size_t column, size_t indent)
{
    g_auto(GStrv) words = g_strsplit(text, " ", -1);
    for (char **word = words; *word; word++) {
        bool first = word == words;
        if (first ? column > indent : column + 1 + strlen(*word) > WIDTH) {
            putchar('\n');
            column = 0;
        }
        size_t gap = column < indent ? indent - column : column > indent;
        printf("%*s%s", (int)gap, "", *word);
        column += gap + strlen(*word);
    }
    putchar('\n');
}

static void print_row(const char *term, const char *text)
{
    printf("  %s", term);
    size_t column = 2 + strlen(term);
    print_wrapped(text, column + 2 > HELP_COLUMN ? WIDTH : column, HELP_COLUMN);
}

static const char *option_term(Arena *arena, const Option *option)
{
    const char *argument = option_argument(arena, option);
    return arena_printf(arena, "%s--%s%s%s",
                        option->letter ? arena_printf(arena, "-%c, ", option->letter) : "",
                        option->name, argument ? " " : "", argument ? argument : "");
}

static const char *option_text(Arena *arena, const Option *option)
{
    if (option->preset)
        return arena_printf(arena, "%s (default: %s)", option->help, option->preset);
    return arena_printf(arena, "%s%s%s", option->help, option->required ? " (required)" : "",
                        option->type == OPTION_LIST ? " (repeatable)" : "");
}

void help_print_verbs(const char *prefix)
{
    printf("Usage: sealshark %sVERB [OPTION]... [ARGUMENT]...\nGives " PURPOSE ".\n\n", prefix);
    for (size_t i = 0; verb_at(i); i++)
        if (g_str_has_prefix(verb_at(i)->name, prefix))
            print_row(verb_at(i)->name, verb_at(i)->summary);
    putchar('\n');
    print_wrapped("Each verb has a --help with its options and an example; --version gives the "
                  "version. " STREAMS,
                  0, 0);
    print_wrapped(STATUS, 0, 0);
}

void help_print_verb(Arena *arena, const Verb *verb)
{
    printf("Usage: sealshark %s [OPTION]...%s%s\n", verb->name, *verb->operands ? " " : "",
           verb->operands);
    print_wrapped(arena_printf(arena, "%s.%s%s", verb->summary, verb->details ? " " : "",
                               verb->details ? verb->details : ""),
                  0, 0);
    putchar('\n');
    const Option *option;
    for (size_t i = 0; (option = verb_option_at(verb, i, NULL)); i++)
        print_row(option_term(arena, option), option_text(arena, option));
    print_row("-h, --help", "Show this text");
    printf("\nExample:\n  %s\n", verb->example);
}

/* One line of running text. */
static void roff_line(Writer *out, const char *before, const char *text, const char *after)
{
    writer_text(out, before);
    writer_text(out, "\\&");
    for (; *text; text++) {
        if (*text == '\'')
            writer_text(out, "\\(aq");
        else if (*text == '\\')
            writer_text(out, "\\e");
        else if (*text == '-')
            writer_text(out, "\\-");
        else
            writer_byte(out, (uint8_t)*text);
    }
    writer_text(out, after);
}

static void write_man_verb(Writer *out, const Verb *verb)
{
    roff_line(out, ".SS ", arena_printf(out->arena, "%s %s", verb->name, verb->operands), "\n");
    roff_line(out, "", verb->summary, ".\n");
    if (verb->details)
        roff_line(out, "", verb->details, "\n");
    const Option *option;
    for (size_t i = 0; (option = verb_option_at(verb, i, NULL)); i++) {
        roff_line(out, ".TP\n\\fB", option_term(out->arena, option), "\\fR\n");
        roff_line(out, "", option_text(out->arena, option), ".\n");
    }
    roff_line(out, ".PP\nExample:\n.IP\n.EX\n", verb->example, "\n.EE\n");
}

static void write_man_page(Writer *out)
{
    writer_text(
        out, ".TH SEALSHARK 1 \"\" \"Sealshark " SEALSHARK_VERSION "\" \"User Commands\"\n"
             ".nh\n.ad l\n"
             ".SH NAME\nsealshark \\- " PURPOSE "\n"
             ".SH SYNOPSIS\n.B sealshark\n\\fIVERB\\fR [\\fIOPTION\\fR]... [\\fIARGUMENT\\fR]...\n"
             ".br\n.B sealshark \\-\\-help\n|\n.B \\-\\-version\n");
    roff_line(out, ".SH DESCRIPTION\n", STREAMS,
              "\nThe examples run from the root of the source tree.\n.SH VERBS\n");
    for (size_t i = 0; verb_at(i); i++)
        write_man_verb(out, verb_at(i));
    writer_text(
        out,
        ".SH ENVIRONMENT\n.TP\n.B SEALSHARK_KEYFILE\nThe key file, when \\-\\-keys is not given.\n"
        ".SH EXIT STATUS\n" STATUS "\n"
        ".SH SEE ALSO\n.BR tshark (1),\n.BR wireshark (1)\n");
}

static void write_completion_verb(Writer *out, const Verb *verb)
{
    Arena *arena = out->arena;
    writer_text(out, arena_printf(arena, "    '%s '*)\n        options='--help", verb->name));
    const Option *option;
    for (size_t i = 0; (option = verb_option_at(verb, i, NULL)); i++)
        writer_text(out, arena_printf(arena, " --%s", option->name));
    writer_text(out, "'\n");
    if (strstr(verb->operands, "SCENARIO"))
        writer_text(
            out,
            "        [[ $3 == generate ]] && words=$(\"$1\" generate --list | cut -d' ' -f1)\n");
    for (size_t i = 0; (option = verb_option_at(verb, i, NULL)); i++)
        if (option->choices)
            writer_text(out, arena_printf(arena, "        [[ $3 == --%s ]] && words='%s'\n",
                                          option->name, choices_join(arena, option->choices, " ")));
    writer_text(out, "        ;;\n");
}

static void write_completion(Writer *out)
{
    writer_text(out, "# bash completion for sealshark\n_sealshark()\n{\n"
                     "    local verb words='' options='--help --version' typed=''\n"
                     "    ((COMP_CWORD > 1)) && typed=\"${COMP_WORDS[*]:1:COMP_CWORD-1} \"\n"
                     "    case $typed in\n");
    for (size_t i = 0; verb_at(i); i++)
        write_completion_verb(out, verb_at(i));
    writer_text(out, "    *)\n        for verb in");
    for (size_t i = 0; verb_at(i); i++)
        writer_text(out, arena_printf(out->arena, " '%s'", verb_at(i)->name));
    writer_text(out, "; do\n"
                     "            [[ $verb == \"$typed\"* ]] && verb=${verb#\"$typed\"} && "
                     "words+=\" ${verb%% *}\"\n"
                     "        done\n        ;;\n    esac\n"
                     "    [[ $2 == -* ]] && words=$options\n"
                     "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$2\" | sort -u)\n"
                     "}\ncomplete -o default -F _sealshark sealshark\n");
}

typedef struct {
    bool man;
    bool bash;
} HelpSettings;

static const Option help_options[] = {
    {OPTION(FLAG, HelpSettings, man, "man"), .help = "Write the man page"},
    {OPTION(FLAG, HelpSettings, bash, "bash"), .help = "Write the completion script for bash"},
    {0},
};

static bool run_help(Command *command, const void *data)
{
    const HelpSettings *settings = data;
    if (settings->man && settings->bash)
        return command_misuse(command, "give --man or --bash, not both");
    if (!settings->man && !settings->bash) {
        help_print_verbs("");
        return true;
    }
    Writer out = writer_on(command->arena);
    (settings->man ? write_man_page : write_completion)(&out);
    return write_file(command, command->output, writer_span(&out), OUTPUT_PUBLIC);
}

const Verb help_verbs[] = {
    {"help",
     "",
     "List the verbs, or write the man page or completion",
     NULL,
     "sealshark help --man -o sealshark.1",
     TAKES_OUTPUT,
     {help_options},
     sizeof(HelpSettings),
     run_help},
    {0},
};
