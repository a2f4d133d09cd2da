/* Bundles pasted as text.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/pasted.h"

#include "base/guess.h"
#include "base/text.h"
#include "base/writer.h"
#include "plugins/bpsec/core/wire/bundle.h"

/* Enough for three bytes as "0x9f, 0x88, 0x07", and a multiple of 2, 3, 4, 5 and 6. */
#define SIGNATURE_CHARACTERS 60

/* Trimmed; empty if it is a comment. */
static Span next_line(Span *rest)
{
    Span line = span_head(*rest, span_find(*rest, 0, '\n'));
    *rest = span_from(*rest, line.size + 1);
    line = text_trim(guess_without_mark(line));
    return span_starts(line, "#") ? SPAN_EMPTY : line;
}

static bool starts_bundle(Span line)
{
    /* 9f in hex, or in base64. */
    if (!span_starts(line, "9") && !span_starts(line, "0") && !span_starts(line, "n"))
        return false;
    g_autoptr(Arena) arena = arena_new();
    return bundle_has_signature(guess_hex_or_base64(arena, span_head(line, SIGNATURE_CHARACTERS)));
}

/* A line of prose has other signs than these, or several words that are not hex. */
static bool may_be_data(Span line)
{
    g_autoptr(Arena) arena = arena_new();
    Span start = span_head(line, SIGNATURE_CHARACTERS);
    bool is_one_word = span_find(line, 0, ' ') == line.size;
    return hex_decode(arena, start).data || (is_one_word && base64_decode(arena, start).data) ||
           line.size < 4;
}

size_t pasted_cut(Span text)
{
    Span rest = text;
    Span first = SPAN_EMPTY;
    while (rest.size && !first.size)
        first = next_line(&rest);
    bool is_bundle = starts_bundle(first);
    while (rest.size) {
        size_t size = text.size - rest.size;
        Span line = next_line(&rest);
        if (line.size && (starts_bundle(line) || (is_bundle && !may_be_data(line))))
            return size;
    }
    return text.size;
}

Span pasted_decode(Arena *arena, Span lines)
{
    Writer text = writer_on(arena);
    while (lines.size) {
        writer_put(&text, next_line(&lines));
        writer_byte(&text, '\n');
    }
    return guess_hex_or_base64(arena, text_trim(writer_span(&text)));
}

bool pasted_starts_bundle(Arena *arena, Span text)
{
    Span first = SPAN_EMPTY;
    while (text.size && !first.size)
        first = next_line(&text);
    return starts_bundle(first) &&
           guess_hex_or_base64(arena, span_head(first, SIGNATURE_CHARACTERS)).size >= 8;
}
