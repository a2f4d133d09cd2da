/* A line of a key file that gives a key.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/line.h"

static bool is_option(const char *word)
{
    /* Padding ends a word of base64, and only these two options have values that start with `=`. */
    if (g_ascii_strncasecmp(word, "label=", strlen("label=")) == 0 ||
        g_ascii_strncasecmp(word, "kid=", strlen("kid=")) == 0)
        return true;
    const char *sign = strchr(word, '=');
    return sign && sign[1] != '=' && (sign[1] || sign - word <= 7);
}

static const char *kind_fault(Arena *arena, const Words *words)
{
    unsigned kinds = key_kinds_of(words->word[0]);
    if (!kinds)
        return arena_printf(
            arena, "there is no protocol%s; a line starts with ssp21, bpsec, dare or include",
            word_for_message(arena, words->count > 2 ? words->word[0] : ""));
    const char *names = NULL;
    for (KeyKind kind = 0; kind < KEY_KINDS; kind++)
        if (kinds & KIND(kind))
            names = names ? arena_printf(arena, "%s, %s", names, key_kind_name(kind))
                          : key_kind_name(kind);
    return arena_printf(arena, "%s has no kind%s; expected one of %s", words->word[0],
                        word_for_message(arena, words->count > 1 ? words->word[1] : ""), names);
}

/* A path may hold an equals sign, but no option's name holds a colon. */
static bool is_leading_option(const char *word)
{
    return is_option(word) && strcspn(word, ":") > strcspn(word, "=");
}

bool key_line_is_demand(const Words *words)
{
    return words->count > 1 && key_kinds_of(words->word[0]) &&
           g_ascii_strcasecmp(words->word[1], "require") == 0;
}

static const char *read_option(Arena *arena, const char *word, Key *key)
{
    size_t size = strcspn(word, "=");
    if (!word[size])
        return "an option is not written as name=value; put a value with spaces in quotes";
    return key_set_option(arena, key, arena_string(arena, span(word, size)), word + size + 1);
}

const char *key_line_read(Arena *arena, const Words *words, Key *key, const char **value)
{
    if (words->count < 2 || !key_kind_find(words->word[0], words->word[1], &key->kind))
        return kind_fault(arena, words);
    size_t start = 2;
    while (start < words->count && is_leading_option(words->word[start]))
        start++;
    if (start == words->count)
        return "the value is missing";
    size_t end = start + 1;
    while (end < words->count && !is_option(words->word[end]))
        end++;

    for (size_t i = 2; i < words->count; i++) {
        const char *fault = i < start || i >= end ? read_option(arena, words->word[i], key) : NULL;
        if (fault)
            return fault;
    }
    *value = words_join(arena, words, start, end);
    return NULL;
}
