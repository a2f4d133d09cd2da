/* Named settings.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/option.h"

#include <inttypes.h>

#include "base/text.h"
#include "base/writer.h"

#define QUOTED_LENGTH 60

const char *quoted(Arena *arena, const char *text)
{
    return arena_printf(arena, "'%s'", text_printable(arena, span_text(text), QUOTED_LENGTH));
}

static int folded(char c)
{
    return c == '_' || c == ' ' ? '-' : g_ascii_tolower(c);
}

bool names_match(const char *a, const char *b)
{
    while (*a && folded(*a) == folded(*b)) {
        a++;
        b++;
    }
    return !*a && !*b;
}

int choice_find(const char *const *choices, const char *name)
{
    for (int i = 0; choices[i]; i++)
        if (names_match(choices[i], name))
            return i;
    return -1;
}

const char *choices_join(Arena *arena, const char *const *choices, const char *separator)
{
    Writer out = writer_on(arena);
    for (size_t i = 0; choices[i]; i++) {
        writer_text(&out, i ? separator : "");
        writer_text(&out, choices[i]);
    }
    return writer_string(&out);
}

void text_list_add(Arena *arena, TextList *list, const char *text)
{
    bool full = (list->count & (list->count - 1)) == 0; /* the room is a power of two */
    if (full) {
        const char **items = ARENA_ARRAY(arena, const char *, 2 * list->count + 1);
        for (size_t i = 0; i < list->count; i++)
            items[i] = list->items[i];
        list->items = items;
    }
    list->items[list->count++] = text;
}

void text_list_add_all(Arena *arena, TextList *list, const TextList *more)
{
    for (size_t i = 0; i < more->count; i++)
        text_list_add(arena, list, more->items[i]);
}

static void *member_of(const Option *option, void *settings)
{
    return (char *)settings + option->offset;
}

static const char *set_flag(Arena *arena, bool *flag, const char *text)
{
    int found = choice_find(CHOICES("no", "yes", "false", "true", "off", "on", "0", "1"), text);
    if (found < 0)
        return arena_printf(arena, "%s is neither yes nor no", quoted(arena, text));
    *flag = found % 2;
    return NULL;
}

static const char *set_number(Arena *arena, const Option *option, uint64_t *number,
                              const char *text)
{
    uint64_t most = option->most ? option->most : UNSET - 1;
    if (text_to_number(text, number) && *number >= option->least && *number <= most)
        return NULL;
    return arena_printf(arena, "%s is not a whole number from %" PRIu64 " to %" PRIu64,
                        quoted(arena, text), option->least, most);
}

static const char *set_choice(Arena *arena, const Option *option, unsigned *choice,
                              const char *text)
{
    int found = choice_find(option->choices, text);
    if (found < 0)
        return arena_printf(arena, "%s is not one of %s", quoted(arena, text),
                            choices_join(arena, option->choices, ", "));
    *choice = (unsigned)found;
    return NULL;
}

/* The value may be a secret, so no message repeats it. */
static const char *set_hex(Arena *arena, const Option *option, Span *bytes, const char *text)
{
    *bytes = *text ? hex_decode(arena, span_text(text)) : SPAN_EMPTY;
    if (!bytes->data)
        return "the value is not an even number of hex digits";
    if (!option->most || (bytes->size >= option->least && bytes->size <= option->most))
        return NULL;
    if (option->least == option->most)
        return arena_printf(arena, "the value is %zu bytes; expected %" PRIu64, bytes->size,
                            option->most);
    return arena_printf(arena, "the value is %zu bytes; expected %" PRIu64 " to %" PRIu64,
                        bytes->size, option->least, option->most);
}

Span option_value(const Option *option, void *settings)
{
    static const size_t sizes[] = {[OPTION_FLAG] = sizeof(bool),
                                   [OPTION_NUMBER] = sizeof(uint64_t),
                                   [OPTION_CHOICE] = sizeof(unsigned)};
    void *member = member_of(option, settings);
    g_assert(option->type != OPTION_LIST);
    if (option->type == OPTION_HEX)
        return *(const Span *)member;
    if (option->type != OPTION_TEXT)
        return span(member, sizes[option->type]);
    const char *text = *(const char **)member;
    return span_text(text ? text : "");
}

const char *option_set(Arena *arena, const Option *option, void *settings, const char *text)
{
    void *member = member_of(option, settings);
    switch (option->type) {
    case OPTION_FLAG:
        return set_flag(arena, member, text);
    case OPTION_NUMBER:
        return set_number(arena, option, member, text);
    case OPTION_CHOICE:
        return set_choice(arena, option, member, text);
    case OPTION_HEX:
        return set_hex(arena, option, member, text);
    case OPTION_TEXT:
        *(const char **)member = arena_string(arena, span_text(text));
        break;
    case OPTION_LIST:
        text_list_add(arena, member, arena_string(arena, span_text(text)));
        break;
    }
    return NULL;
}

void options_preset(Arena *arena, const Option *table, void *settings)
{
    for (const Option *option = table; option->name; option++) {
        if (option->preset) {
            const char *fault = option_set(arena, option, settings, option->preset);
            if (fault)
                g_error("the preset of %s: %s", option->name, fault);
        } else if (option->type == OPTION_NUMBER) {
            *(uint64_t *)member_of(option, settings) = UNSET;
        }
    }
}

const Option *option_find(const Option *table, const char *name)
{
    for (const Option *option = table; option->name; option++)
        if (names_match(option->name, name))
            return option;
    return NULL;
}

const char *option_argument(Arena *arena, const Option *option)
{
    static const char *const usual[] = {[OPTION_NUMBER] = "N",
                                        [OPTION_HEX] = "HEX",
                                        [OPTION_TEXT] = "TEXT",
                                        [OPTION_LIST] = "TEXT"};
    if (option->argument)
        return option->argument;
    return option->choices ? choices_join(arena, option->choices, "|") : usual[option->type];
}
