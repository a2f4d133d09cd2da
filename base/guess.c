/* Every guess at how a user's file is encoded.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/guess.h"

#include "base/bounds.h"
#include "base/text.h"
#include "base/writer.h"

#define HEX_SNIFFED (64 * KIB)
#define LONGEST_HEX_BYTE 6 /* "0x1a, " */

static Span from_utf16(Arena *arena, Span bytes, const char *charset)
{
    gsize size = 0;
    char *text = g_convert((const char *)bytes.data, (gssize)(bytes.size & ~(size_t)1), "UTF-8",
                           charset, NULL, &size, NULL);
    if (!text)
        return bytes;
    Span copy = arena_copy(arena, span(text, size));
    wipe(text, size);
    g_free(text);
    return copy;
}

/* Whether the first characters are ASCII in UTF-16, with the zero byte at index `zero` of each. */
static bool looks_like_utf16(Span bytes, size_t zero)
{
    Span start = span_head(bytes, 8);
    for (size_t i = 0; i < start.size; i++) {
        char c = (char)start.data[i];
        if (i % 2 == zero ? c != 0 : !g_ascii_isprint(c) && !g_ascii_isspace(c))
            return false;
    }
    return start.size == 8;
}

Span guess_text(Arena *arena, Span bytes)
{
    if (span_starts(bytes, "\xff\xfe") || looks_like_utf16(bytes, 1))
        bytes = from_utf16(arena, bytes, "UTF-16LE");
    else if (span_starts(bytes, "\xfe\xff") || looks_like_utf16(bytes, 0))
        bytes = from_utf16(arena, bytes, "UTF-16BE");
    return guess_without_mark(bytes);
}

Span guess_appended_text(Arena *arena, Span bytes)
{
    Span text = guess_text(arena, bytes);
    size_t start = span_find(text, 0, 0);
    if (start == text.size)
        return text;
    while (start && !span_is(span_tail(span_head(text, start), 1), "\n"))
        start--;
    Span tail = guess_text(arena, span_from(text, start));
    return start && !span_contains(text, tail) ? span_join(arena, span_head(text, start), tail)
                                               : text;
}

Span guess_without_mark(Span text)
{
    static const char mark[] = "\xef\xbb\xbf";
    return span_starts(text, mark) ? span_from(text, strlen(mark)) : text;
}

Span guess_hex_text(Arena *arena, Span content)
{
    Span text = text_trim(guess_text(arena, content));
    return text.size ? hex_decode(arena, text) : SPAN_EMPTY;
}

Span guess_hex_or_raw(Arena *arena, Span content)
{
    Span bytes = guess_hex_text(arena, content);
    return bytes.data ? bytes : content;
}

Span guess_hex_start(Arena *arena, Span content)
{
    Span text = guess_text(arena, span_head(content, HEX_SNIFFED));
    size_t tries = content.size > HEX_SNIFFED ? LONGEST_HEX_BYTE : 1;
    for (size_t cut = 0; cut < tries; cut++) {
        Span bytes = hex_decode(arena, text_trim(span_drop_tail(text, cut)));
        if (bytes.size)
            return bytes;
    }
    return content;
}

Span guess_hex_or_base64(Arena *arena, Span text)
{
    Span bytes = hex_decode(arena, text);
    return bytes.data ? bytes : base64_decode(arena, text);
}

bool guess_day_is_first(int first, uint8_t separator)
{
    return separator == '.' || first > G_DATE_DECEMBER;
}
