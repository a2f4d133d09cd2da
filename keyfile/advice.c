/* The key file lines that reasons advise.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/advice.h"

#include "base/text.h"
#include "base/writer.h"

#define LONGEST_OPTION 80

static bool needs_no_quotes(Span value)
{
    for (Reader reader = reader_on(value); reader_left(&reader);) {
        char c = (char)reader_byte(&reader);
        if (!g_ascii_isalnum(c) && !(c && strchr("-_.:/*@", c)))
            return false;
    }
    return true;
}

static void write_selector(Writer *line, const char *selector)
{
    size_t name_size = strcspn(selector, "=");
    const char *name = arena_string(line->arena, span(selector, name_size));
    const char *value = selector + name_size + 1;
    if (strlen(selector) <= LONGEST_OPTION && needs_no_quotes(span_text(value)) &&
        key_selector(line->arena, name, value))
        writer_printf(line, " %s", selector);
}

static void write_kid(Writer *line, Span kid)
{
    if (!kid.size || kid.size > LONGEST_OPTION / 2)
        return;
    if (needs_no_quotes(kid))
        writer_printf(line, " kid=%s", key_kid_text(line->arena, kid));
    else
        writer_printf(line, " kid=0x%s", hex_encode(line->arena, kid));
}

const char *key_advised_line(Arena *arena, const Key *wanted, const char *value)
{
    if (!value)
        value = wanted->algorithm == KEY_ALG_RSA ? "file:<path>" : "<key>";
    Writer line = writer_on(arena);
    writer_printf(&line, "%s %s %s", key_protocol_name(wanted->kind), key_kind_name(wanted->kind),
                  value);
    if (wanted->algorithm != KEY_ALG_UNSTATED && key_kind_has_choice(wanted->kind))
        writer_printf(&line, " alg=%s", key_algorithm_names[wanted->algorithm]);
    for (size_t i = 0; i < KEY_SELECTORS && wanted->selectors[i]; i++)
        write_selector(&line, wanted->selectors[i]);
    write_kid(&line, wanted->kid);
    return writer_string(&line);
}

const Reason *key_misfiled_reason(Arena *arena, const Key *key, const char *line)
{
    Key filed = *key;
    filed.label = NULL;
    Reason *reason = reason_exact(arena, "The key at %s fits, but is filed as %s", key->place,
                                  g_strdelimit(key_describe(arena, &filed), "\"", '\''));
    reason_advise(arena, reason, "file it");
    reason_add_line(arena, reason, line);
    return reason;
}

const Reason *key_budget_reason(Arena *arena, const char *option)
{
    return reason_advise(
        arena, reason_new(arena, "The budget for trying keys ran out before all were tried"),
        "add %s to the keys, so that each is tried only where it belongs.", option);
}
