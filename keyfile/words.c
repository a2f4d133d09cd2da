/* Splits the lines of a text file into words.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/words.h"

#include "base/bounds.h"
#include "base/writer.h"

#define LONGEST_QUOTED_WORD 15

static const struct {
    const char *open;
    const char *close;
} quotes[] = {{"\"", "\""}, {"'", "'"}, {"`", "`"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}};

/* No-break, narrow and zero-width spaces, and the mark that joining two files leaves behind. */
static const char *const wide_spaces[] = {"\u00a0", "\u202f", "\u2009",
                                          "\u200b", "\u3000", "\ufeff"};

static bool accept_text(Reader *reader, const char *text)
{
    return reader_peek(reader) == (uint8_t)text[0] && span_starts(reader_rest(reader), text) &&
           reader_take(reader, strlen(text)).data;
}

static bool accept_space(Reader *reader)
{
    if (reader_peek(reader) < 0x80)
        return reader_accept(reader, ' ') || reader_accept(reader, '\t');
    for (size_t i = 0; i < G_N_ELEMENTS(wide_spaces); i++)
        if (accept_text(reader, wide_spaces[i]))
            return true;
    return false;
}

Span words_next_line(Reader *reader)
{
    size_t start = reader->offset;
    for (int c = reader_peek(reader); c >= 0 && c != '\n' && c != '\r'; c = reader_peek(reader))
        reader_byte(reader);
    Span line = reader_since(reader, start);
    reader_accept(reader, '\r');
    reader_accept(reader, '\n');
    return line;
}

/* Copies a quoted part if one starts here. Fails the reader if it is not closed. */
static bool accept_quoted(Reader *reader, Writer *word)
{
    for (size_t i = 0; i < G_N_ELEMENTS(quotes); i++) {
        if (!accept_text(reader, quotes[i].open))
            continue;
        while (!reader->failed) {
            if (accept_space(reader))
                writer_byte(word, ' ');
            else if (!accept_text(reader, quotes[i].close))
                writer_byte(word, reader_byte(reader));
            else if (accept_text(reader, quotes[i].close))
                writer_text(word, quotes[i].close);
            else
                break;
        }
        return true;
    }
    return false;
}

static const char *read_word(Reader *reader, Writer *text)
{
    size_t start = text->size;
    bool may_quote = true;
    bool is_free_text = false;
    while (reader_left(reader) && !accept_space(reader) &&
           (is_free_text || reader_peek(reader) != '#')) {
        if (may_quote && accept_quoted(reader, text))
            continue;
        uint8_t c = reader_byte(reader);
        writer_byte(text, c);
        may_quote = c == '=' || c == ':';
        is_free_text |=
            may_quote && (c == '=' || span_is(span_from(writer_span(text), start), "file:"));
    }
    writer_byte(text, 0);
    return (const char *)text->data + start;
}

Words words_split(Arena *arena, Span line)
{
    if (line.size > LIMIT_KEY_LINE_SIZE)
        return (Words){
            .fault = arena_printf(arena, "the line is longer than %zu bytes", LIMIT_KEY_LINE_SIZE)};
    if (span_find(line, 0, 0) < line.size)
        return (Words){.fault = "the line holds a zero byte; save the file as UTF-8 text"};
    Words words = {.word = ARENA_ARRAY(arena, const char *, line.size / 2 + 2)};
    Writer text = writer_on(arena);
    Reader reader = reader_on(line);
    while (reader_left(&reader) && reader_peek(&reader) != '#')
        if (!accept_space(&reader))
            words.word[words.count++] = read_word(&reader, &text);
    return reader.failed ? (Words){.fault = "a quote is not closed"} : words;
}

const char *words_join(Arena *arena, const Words *words, size_t first, size_t end)
{
    Writer text = writer_on(arena);
    for (size_t i = first; i < end; i++) {
        writer_text(&text, i > first ? " " : "");
        writer_text(&text, words->word[i]);
    }
    return writer_string(&text);
}

const char *word_for_message(Arena *arena, const char *word)
{
    size_t size = strlen(word);
    bool is_plain = size <= LONGEST_QUOTED_WORD &&
                    strspn(word, "abcdefghijklmnopqrstuvwxyz-_12") == size &&
                    strspn(word, "abcdefx-12") < size;
    return is_plain ? arena_printf(arena, " \"%s\"", word) : " of that name";
}
