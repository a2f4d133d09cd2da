/* The parts of a reason.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/reason.h"

#include "base/text.h"

#define LONGEST_QUOTE 48

/* Ends `text` at `separator`, and returns what follows that; NULL if there is none. */
static char *cut_at(char *text, const char *separator)
{
    char *found = g_strrstr(text, separator);
    if (!found)
        return NULL;
    *found = '\0';
    return found + strlen(separator);
}

ReasonParts reason_parts(Arena *arena, const char *reason)
{
    Span whole = span_text(reason);
    bool has_full_stop = g_str_has_suffix(reason, ".") && !g_str_has_suffix(reason, "...");
    char *cause = arena_string(arena, has_full_stop ? span_drop_tail(whole, 1) : whole);
    char *advice = cut_at(cause, "; ");
    ReasonParts parts = {.cause = cause, .advice = advice};
    if (!advice)
        return parts;
    advice[0] = g_ascii_toupper(advice[0]);
    if (strstr(advice, " with this line: ") || strstr(advice, " with these lines: ")) {
        char *lines = cut_at(advice, ": ");
        parts.lines[0] = lines;
        parts.lines[1] = cut_at(lines, " and ");
    }
    return parts;
}

const char *reason_quote(Arena *arena, Span text)
{
    return text_escape(arena, text_printable(arena, text, LONGEST_QUOTE), "\";|");
}
