/* Bytes as text and back.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"

#include <nettle/base64.h>

#include "base/writer.h"

#define FILE_NAME_SIZE 100
/* The bits of a digit. */
#define BASE32_WIDTH 5
#define BASE64_WIDTH 6

static const char hex_digits[] = "0123456789abcdef";
static const char base32_digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

static char *encode_digits(Arena *arena, Span bytes, const char *digits, unsigned width)
{
    char *text = (char *)arena_bytes(arena, bytes.size * 8 / width + 2);
    size_t length = 0;
    unsigned mask = (1U << width) - 1;
    unsigned bits = 0;
    unsigned held = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        bits = bits << 8 | bytes.data[i];
        for (held += 8; held >= width; held -= width)
            text[length++] = digits[bits >> (held - width) & mask];
    }
    if (held)
        text[length++] = digits[bits << (width - held) & mask];
    text[length] = '\0';
    return text;
}

char *hex_encode(Arena *arena, Span bytes)
{
    return encode_digits(arena, bytes, hex_digits, 4);
}

char *base32_encode(Arena *arena, Span bytes)
{
    return encode_digits(arena, bytes, base32_digits, BASE32_WIDTH);
}

char *base64url_encode(Arena *arena, Span bytes)
{
    struct base64_encode_ctx encoder;
    base64url_encode_init(&encoder);
    char *text = (char *)arena_bytes(arena, BASE64_ENCODE_RAW_LENGTH(bytes.size) + 1);
    size_t length = base64_encode_update(&encoder, text, bytes.size, bytes.data);
    length += base64_encode_final(&encoder, text + length);
    text[span_find(span(text, length), 0, '=')] = '\0';
    return text;
}

Span hex_decode(Arena *arena, Span text)
{
    uint8_t *bytes = arena_bytes(arena, text.size / 2);
    size_t size = 0;
    for (Reader reader = reader_on(text); reader_left(&reader);) {
        char first = (char)reader_byte(&reader);
        if (g_ascii_isspace(first) || first == ':' || first == ',' || first == '-')
            continue;
        char second = (char)reader_byte(&reader);
        if (first == '0' && g_ascii_tolower(second) == 'x')
            continue;
        if (!g_ascii_isxdigit(first) || !g_ascii_isxdigit(second))
            return SPAN_NONE;
        bytes[size++] = (uint8_t)(g_ascii_xdigit_value(first) << 4 | g_ascii_xdigit_value(second));
    }
    return span(bytes, size);
}

Span base64_decode(Arena *arena, Span text)
{
    text = text_trim(text);
    for (int i = 0; i < 2 && span_is(span_tail(text, 1), "="); i++)
        text = span_drop_tail(text, 1);
    struct base64_decode_ctx decoder;
    base64_decode_init(&decoder);
    size_t room = BASE64_DECODE_LENGTH(text.size);
    uint8_t *bytes = arena_bytes(arena, room);
    size_t size = 0;
    /* Nettle takes one alphabet at a time. */
    char standard[256];
    for (; text.size; text = span_from(text, sizeof standard)) {
        Span part = span_head(text, sizeof standard);
        for (size_t i = 0; i < part.size; i++)
            standard[i] = (char)(part.data[i] == '-'   ? '+'
                                 : part.data[i] == '_' ? '/'
                                                       : part.data[i]);
        size_t added = room - size;
        if (!base64_decode_update(&decoder, &added, bytes + size, part.size, standard))
            return SPAN_NONE;
        size += added;
    }
    return !decoder.padding && decoder.bits < BASE64_WIDTH ? span(bytes, size) : SPAN_NONE;
}

Span base32_decode(Arena *arena, Span text)
{
    uint8_t *bytes = arena_bytes(arena, text.size * BASE32_WIDTH / 8);
    size_t size = 0;
    unsigned bits = 0;
    unsigned held = 0;
    for (Reader reader = reader_on(text); reader_left(&reader);) {
        char c = g_ascii_toupper((char)reader_byte(&reader));
        if (g_ascii_isspace(c) || c == '-')
            continue;
        size_t value = span_find(span_text(base32_digits), 0, (uint8_t)c);
        if (value == strlen(base32_digits))
            return SPAN_NONE;
        bits = bits << BASE32_WIDTH | (unsigned)value;
        held += BASE32_WIDTH;
        if (held >= 8) {
            held -= 8;
            bytes[size++] = (uint8_t)(bits >> held);
        }
    }
    return held < BASE32_WIDTH ? span(bytes, size) : SPAN_NONE;
}

bool text_to_number(const char *text, uint64_t *value)
{
    bool is_hex = g_ascii_strncasecmp(text, "0x", 2) == 0;
    guint64 parsed = 0;
    if (!g_ascii_string_to_unsigned(is_hex ? text + 2 : text, is_hex ? 16 : 10, 0, G_MAXUINT64,
                                    &parsed, NULL))
        return false;
    *value = parsed;
    return true;
}

/* The size of the character that starts `text` if it is safe to show, or else 0. */
static size_t printable_size(Span text)
{
    gunichar c = g_utf8_get_char_validated((const char *)text.data, (gssize)MIN(text.size, 4));
    if (!g_unichar_validate(c) || !g_unichar_isprint(c))
        return 0;
    GUnicodeType type = g_unichar_type(c);
    if (type == G_UNICODE_LINE_SEPARATOR || type == G_UNICODE_PARAGRAPH_SEPARATOR)
        return 0;
    return (size_t)g_unichar_to_utf8(c, NULL);
}

char *text_printable(Arena *arena, Span bytes, size_t limit)
{
    Writer out = writer_on(arena);
    Reader reader = reader_on(bytes);
    while (reader_left(&reader) && reader.offset < limit) {
        int next = reader_peek(&reader);
        size_t size = next >= ' ' && next <= '~' ? 1 : printable_size(reader_rest(&reader));
        if (size) {
            writer_put(&out, reader_take(&reader, size));
        } else {
            writer_text(&out, "\\x");
            writer_text(&out, hex_encode(arena, reader_take(&reader, 1)));
        }
    }
    if (reader_left(&reader))
        writer_text(&out, "...");
    return writer_string(&out);
}

static void write_escaped(Writer *out, char c)
{
    writer_printf(out, "\\x%02x", (unsigned)c);
}

const char *text_escape(Arena *arena, const char *text, const char *characters)
{
    Writer out = writer_on(arena);
    for (const char *c = text; *c; c++) {
        if (strchr(characters, *c))
            write_escaped(&out, *c);
        else
            writer_byte(&out, (uint8_t)*c);
    }
    return writer_string(&out);
}

static bool starts_formula(char c)
{
    return c == '=' || c == '+' || c == '-' || c == '@';
}

bool text_is_plain(const char *text)
{
    return text[0] != ' ' && !starts_formula(text[0]) && !strpbrk(text, "\";");
}

const char *text_inert(Arena *arena, const char *text)
{
    if (text_is_plain(text))
        return text;
    Writer out = writer_on(arena);
    bool may_start_cell = true;
    for (const char *c = text; *c; c++) {
        if (*c == '"' || (may_start_cell && starts_formula(*c)))
            write_escaped(&out, *c);
        else
            writer_byte(&out, (uint8_t)*c);
        may_start_cell = *c == ';' || (may_start_cell && *c == ' ');
    }
    return writer_string(&out);
}

/* Windows opens a device for some names, whatever their extension. It drops a final dot or space,
 * and a colon names a drive or a stream. */
bool text_is_special_on_windows(const char *name)
{
    return g_regex_match_simple(
        "^(con|conin\\$|conout\\$|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\\.|$)|[. ]$|[<>:\"|?*]", name,
        G_REGEX_CASELESS, 0);
}

/* The next character, or 0 for a byte that is not UTF-8. `*bytes` are those that were taken. */
static gunichar read_character(Reader *reader, Span *bytes)
{
    Span rest = reader_rest(reader);
    gunichar c = g_utf8_get_char_validated((const char *)rest.data, (gssize)MIN(rest.size, 4));
    bool is_valid = g_unichar_validate(c);
    *bytes = reader_take(reader, is_valid ? (size_t)g_unichar_to_utf8(c, NULL) : 1);
    return is_valid ? c : 0;
}

char *text_file_name(Arena *arena, Span name)
{
    Writer out = writer_on(arena);
    bool has_lost_stem = false;
    for (Reader reader = reader_on(span_tail(name, FILE_NAME_SIZE)); reader_left(&reader);) {
        Span bytes = SPAN_NONE;
        gunichar c = read_character(&reader, &bytes);
        if (c == '/' || c == '\\') {
            out.size = 0;
            has_lost_stem = false;
        } else if (g_unichar_isalnum(c) ||
                   (out.size && (c == '.' || c == '-' || g_unichar_ismark(c)))) {
            writer_put(&out, bytes);
        } else if (out.size) {
            writer_byte(&out, '_');
        } else if (c != '.') {
            has_lost_stem = true;
        } else if (has_lost_stem) {
            writer_text(&out, "_.");
        }
    }
    while (span_is(span_tail(writer_span(&out), 1), "."))
        out.size--;
    char *safe = writer_string(&out);
    return text_is_special_on_windows(safe) ? arena_printf(arena, "_%s", safe) : safe;
}

Span text_trim(Span text)
{
    while (text.size && g_ascii_isspace(text.data[0]))
        text = span_from(text, 1);
    while (text.size && g_ascii_isspace(text.data[text.size - 1]))
        text.size--;
    return text;
}
