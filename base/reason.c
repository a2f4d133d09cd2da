/* Why a check did not verify, or the detail of a finding.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/reason.h"

#include "base/text.h"
#include "base/writer.h"

#define LONGEST_QUOTE 48

G_GNUC_PRINTF(3, 0)
static const char *print_part(Arena *arena, Reason *reason, const char *format, va_list arguments)
{
    char *text = arena_vprintf(arena, format, arguments);
    reason->has_full_stop = g_str_has_suffix(format, ".");
    if (reason->has_full_stop)
        text[strlen(text) - 1] = '\0';
    return text;
}

Reason *reason_vnew(Arena *arena, const char *format, va_list arguments)
{
    Reason *reason = ARENA_NEW(arena, Reason);
    reason->cause = print_part(arena, reason, format, arguments);
    reason->format = strcmp(format, "%s") == 0 ? NULL : format;
    return reason;
}

Reason *reason_new(Arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    Reason *reason = reason_vnew(arena, format, arguments);
    va_end(arguments);
    return reason;
}

Reason *reason_exact(Arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    Reason *reason = reason_vnew(arena, format, arguments);
    va_end(arguments);
    reason->format = NULL;
    return reason;
}

Reason *reason_advise(Arena *arena, Reason *reason, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    reason->advice = print_part(arena, reason, format, arguments);
    va_end(arguments);
    return reason;
}

static const char *copy_text(Arena *arena, const char *text)
{
    return text ? arena_string(arena, span_text(text)) : NULL;
}

Reason *reason_add_line(Arena *arena, Reason *reason, const char *line)
{
    size_t count = 0;
    while (count < REASON_LINES && reason->lines[count])
        count++;
    g_assert(reason->advice && count < REASON_LINES);
    reason->lines[count] = copy_text(arena, line);
    return reason;
}

Reason *reason_about(Reason *reason, const char *subject)
{
    reason->subject = subject;
    return reason;
}

Reason *reason_breaks(Arena *arena, const Reason *reason, const Rule *rule)
{
    Reason *breach = ARENA_NEW(arena, Reason);
    *breach = *reason;
    breach->rule = rule;
    return breach;
}

/* A new reason, with each text passed through `map`. The format is a literal, and is shared. */
static const Reason *map_texts(Arena *arena, const Reason *reason,
                               const char *(*map)(Arena *, const char *))
{
    if (!reason)
        return NULL;
    Reason *mapped = ARENA_NEW(arena, Reason);
    *mapped = *reason;
    mapped->cause = map(arena, reason->cause);
    mapped->advice = map(arena, reason->advice);
    mapped->subject = map(arena, reason->subject);
    for (size_t i = 0; i < REASON_LINES; i++)
        mapped->lines[i] = map(arena, reason->lines[i]);
    return mapped;
}

const Reason *reason_copy(Arena *arena, const Reason *reason)
{
    return map_texts(arena, reason, copy_text);
}

static const char *inert_text(Arena *arena, const char *text)
{
    return text ? text_inert(arena, text) : NULL;
}

const Reason *reason_inert(Arena *arena, const Reason *reason)
{
    return map_texts(arena, reason, inert_text);
}

bool reason_equal(const Reason *a, const Reason *b)
{
    if (!a || !b || a == b)
        return a == b;
    for (size_t i = 0; i < REASON_LINES; i++)
        if (g_strcmp0(a->lines[i], b->lines[i]) != 0)
            return false;
    return strcmp(a->cause, b->cause) == 0 && g_strcmp0(a->advice, b->advice) == 0 &&
           g_strcmp0(a->format, b->format) == 0 && g_strcmp0(a->subject, b->subject) == 0 &&
           a->rule == b->rule && a->has_full_stop == b->has_full_stop;
}

static const char *lead_to_lines(const Reason *reason)
{
    if (!reason->lines[0])
        return "";
    return reason->lines[1] ? " with these lines" : " with this line";
}

const char *reason_text(Arena *arena, const Reason *reason)
{
    if (!reason)
        return NULL;
    if (!reason->advice && !reason->has_full_stop)
        return reason->cause;
    Writer text = writer_on(arena);
    writer_text(&text, reason->cause);
    if (reason->advice) {
        writer_text(&text, "; ");
        writer_text(&text, reason->advice);
        writer_text(&text, lead_to_lines(reason));
    }
    for (size_t i = 0; i < REASON_LINES && reason->lines[i]; i++) {
        writer_text(&text, i ? " and " : ": ");
        writer_text(&text, reason->lines[i]);
    }
    if (reason->has_full_stop && !reason->lines[0])
        writer_byte(&text, '.');
    return writer_string(&text);
}

const char *reason_advice_text(Arena *arena, const Reason *reason)
{
    if (!reason || !reason->advice)
        return NULL;
    char *text = arena_printf(arena, "%s%s", reason->advice, lead_to_lines(reason));
    text[0] = g_ascii_toupper(text[0]);
    return text;
}

/* The parts are printable, so a line end keeps one from running into the next. */
static void write_group_part(Writer *name, const char *label, const char *part)
{
    if (!part)
        return;
    writer_text(name, label);
    writer_text(name, part);
}

const char *reason_group(Arena *arena, const Reason *reason)
{
    Writer name = writer_on(arena);
    writer_text(&name, reason->format ? reason->format : reason->cause);
    write_group_part(&name, "\nsubject ", reason->subject);
    write_group_part(&name, "\nadvice ", reason->advice);
    for (size_t i = 0; i < REASON_LINES; i++)
        write_group_part(&name, "\nline ", reason->lines[i]);
    return writer_string(&name);
}

struct ReasonPool {
    Arena *arena;
    GHashTable *reasons; /* a set */
};

/* A sender may be named only in the line. */
static unsigned hash_reason(const void *key)
{
    const Reason *reason = key;
    return g_str_hash(reason->cause) ^ (reason->lines[0] ? g_str_hash(reason->lines[0]) : 0) ^
           (reason->subject ? g_str_hash(reason->subject) : 0);
}

static gboolean same_reason(const void *a, const void *b)
{
    return reason_equal(a, b);
}

ReasonPool *reason_pool_new(void)
{
    ReasonPool *pool = g_new(ReasonPool, 1);
    *pool = (ReasonPool){arena_new(), g_hash_table_new(hash_reason, same_reason)};
    return pool;
}

void reason_pool_free(ReasonPool *pool)
{
    g_hash_table_unref(pool->reasons);
    arena_free(pool->arena);
    g_free(pool);
}

const Reason *reason_intern(ReasonPool *pool, const Reason *reason)
{
    if (!reason)
        return NULL;
    const Reason *kept = g_hash_table_lookup(pool->reasons, reason);
    if (!kept) {
        kept = reason_copy(pool->arena, reason);
        g_hash_table_add(pool->reasons, unconst(kept));
    }
    return kept;
}

const char *reason_quote(Arena *arena, Span text)
{
    return text_escape(arena, text_printable(arena, text, LONGEST_QUOTE), "\";|");
}
