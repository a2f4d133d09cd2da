/* The tokens of JSON, JSON-B, JSON-C and JSON-D.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/json_token.h"

#include <glib.h>

#include "base/bounds.h"

/* Numbers that are shown but not interpreted. A size of 0 stands for a two-byte length. */
static const struct {
    uint8_t code;
    uint8_t size;
} opaque_numbers[] = {
    {0x90, 2},  {0x91, 4},  {0x92, 8},  {0x94, 16}, {0x95, 10}, {0x96, 4}, {0x97, 8},
    {0x98, 16}, {0xa4, 16}, {0xac, 16}, {0xa5, 0},  {0xa7, 0},  {0xad, 0}, {0xaf, 0},
};

void json_skip_space(Reader *reader)
{
    for (int c = reader_peek(reader); c == ' ' || c == ',' || c == '\n' || c == '\r' || c == '\t';
         c = reader_peek(reader))
        reader_byte(reader);
}

/* Moves past the closing quote. Without one, stops where the search can later go on. */
static bool skip_quoted(Reader *reader)
{
    size_t quote = span_find(reader->bytes, reader->offset, '"');
    for (;;) {
        if (quote < reader->offset)
            quote = span_find(reader->bytes, reader->offset, '"');
        size_t stop = span_find(span_head(reader->bytes, quote), reader->offset, '\\');
        reader_take(reader, stop - reader->offset);
        if (reader_accept(reader, '"'))
            return true;
        if (reader_left(reader) < 2)
            return false;
        reader_take(reader, 2);
    }
}

static JsonTokenKind read_quoted(Reader *reader, JsonToken *token)
{
    if (!skip_quoted(reader))
        return JSON_TOKEN_CUT;
    token->content = span_drop_tail(reader_since(reader, token->start + 1), 1);
    return JSON_TOKEN_QUOTED;
}

static bool is_word_character(int c)
{
    return c > 0 && (g_ascii_isalnum(c) || c == '-' || c == '+' || c == '.');
}

/* False unless they are all digits, and the number fits. */
static bool read_decimal(Span digits, uint64_t *number)
{
    uint64_t value = 0;
    for (Reader reader = reader_on(digits); reader_left(&reader);) {
        unsigned digit = reader_byte(&reader) - (unsigned)'0';
        if (digit > 9 || value > (UINT64_MAX - digit) / 10)
            return false;
        value = 10 * value + digit;
    }
    *number = value;
    return digits.size > 0;
}

static bool skip_digits(Reader *reader)
{
    size_t start = reader->offset;
    while (reader_peek(reader) >= '0' && reader_peek(reader) <= '9')
        reader_byte(reader);
    return reader->offset > start;
}

/* RFC 8259 §6, without the sign. Zeros may lead, and the digits after a point may be left out. */
static bool is_number(Span text)
{
    Reader reader = reader_on(text);
    bool has_digits = skip_digits(&reader);
    if (reader_accept(&reader, '.'))
        skip_digits(&reader);
    if (reader_accept(&reader, 'e') || reader_accept(&reader, 'E')) {
        if (!reader_accept(&reader, '-'))
            reader_accept(&reader, '+');
        has_digits &= skip_digits(&reader);
    }
    return has_digits && !reader_left(&reader);
}

static JsonTokenKind read_word(Reader *reader, JsonToken *token)
{
    while (is_word_character(reader_peek(reader)) &&
           reader->offset - token->start < LIMIT_JSON_NUMBER_SIZE)
        reader_byte(reader);
    if (!reader_left(reader))
        return JSON_TOKEN_CUT;
    if (is_word_character(reader_peek(reader)))
        return JSON_TOKEN_INVALID;
    Span word = token->content = reader_since(reader, token->start);
    token->number = span_is(word, "true");
    if (token->number || span_is(word, "false"))
        return JSON_TOKEN_BOOLEAN;
    if (span_is(word, "null"))
        return JSON_TOKEN_NULL;

    token->negative = span_starts(word, "-");
    Span digits = span_from(word, token->negative);
    if (read_decimal(digits, &token->number))
        return JSON_TOKEN_INTEGER;
    return is_number(digits) ? JSON_TOKEN_NUMBER : JSON_TOKEN_INVALID;
}

static JsonTokenKind read_rare_code(Reader *reader, uint8_t code, JsonToken *token)
{
    if (code == JSON_CODE_TRUE || code == JSON_CODE_FALSE) {
        token->number = code == JSON_CODE_TRUE;
        return JSON_TOKEN_BOOLEAN;
    }
    if (code == JSON_CODE_NULL)
        return JSON_TOKEN_NULL;
    if (code == JSON_CODE_DICTIONARY) {
        reader_take(reader, 4);
        token->content = reader_take(reader, reader_byte(reader));
        return JSON_TOKEN_DICTIONARY;
    }
    for (size_t i = 0; i < G_N_ELEMENTS(opaque_numbers); i++) {
        if (opaque_numbers[i].code == code) {
            size_t size = opaque_numbers[i].size;
            token->content = reader_take(reader, size ? size : reader_number(reader, 2).value);
            return JSON_TOKEN_NUMBER;
        }
    }
    return JSON_TOKEN_INVALID;
}

static JsonTokenKind read_coded(Reader *reader, uint8_t code, JsonToken *token)
{
    JsonTokenKind kind = JSON_TOKEN_INVALID;
    unsigned family = code & ~3U;
    switch (family) {
    case JSON_CODE_STRING:
    case JSON_CODE_STRING | JSON_CODE_MORE:
    case JSON_CODE_NAME:
        kind = JSON_TOKEN_STRING;
        break;
    case JSON_CODE_BINARY:
    case JSON_CODE_BINARY | JSON_CODE_MORE:
        kind = JSON_TOKEN_BINARY;
        break;
    case JSON_CODE_POSITIVE:
    case JSON_CODE_NEGATIVE:
        kind = JSON_TOKEN_INTEGER;
        break;
    case JSON_CODE_USE:
        kind = JSON_TOKEN_USE;
        break;
    case JSON_CODE_DEFINE:
    case JSON_CODE_DEFINE_IN_DICTIONARY:
        kind = JSON_TOKEN_DEFINE;
        break;
    case JSON_CODE_DEFINE_AND_USE:
        kind = JSON_TOKEN_DEFINE_AND_USE;
        break;
    default:
        return read_rare_code(reader, code, token);
    }
    token->number = reader_number(reader, json_code_width(code)).value;
    token->negative = family == JSON_CODE_NEGATIVE;
    if (kind == JSON_TOKEN_STRING || kind == JSON_TOKEN_BINARY) {
        token->more = family != JSON_CODE_NAME && (code & JSON_CODE_MORE);
        if (token->number > LIMIT_RECORD_SIZE)
            return JSON_TOKEN_INVALID;
        token->content = reader_take(reader, token->number);
    }
    return kind;
}

static JsonTokenKind read_token(Reader *reader, JsonToken *token)
{
    uint8_t first = reader_byte(reader);
    switch (first) {
    case '{':
        return JSON_TOKEN_OPEN_OBJECT;
    case '}':
        return JSON_TOKEN_CLOSE_OBJECT;
    case '[':
        return JSON_TOKEN_OPEN_ARRAY;
    case ']':
        return JSON_TOKEN_CLOSE_ARRAY;
    case ':':
        return JSON_TOKEN_COLON;
    case '"':
        return read_quoted(reader, token);
    default:
        return is_word_character(first) ? read_word(reader, token)
                                        : read_coded(reader, first, token);
    }
}

JsonToken json_next_token(Reader *reader)
{
    json_skip_space(reader);
    JsonToken token = {.start = reader->offset};
    token.kind = read_token(reader, &token);
    if (reader->failed)
        token.kind = JSON_TOKEN_CUT;
    return token;
}

static uint64_t bit_for(size_t depth)
{
    return depth < 64 ? (uint64_t)1 << depth : 0;
}

/* False if no object or list can start here. */
static bool scan_opening(JsonScan *scan, bool is_list)
{
    uint64_t parent = scan->depth ? bit_for(scan->depth - 1) : 0;
    bool lacks_name = parent && !(scan->lists & parent) && scan->after_bracket;
    bool is_surplus = parent && scan->lists == parent && scan->most_objects &&
                      (is_list || ++scan->objects > scan->most_objects);
    scan->lists |= is_list ? bit_for(scan->depth) : 0;
    scan->depth++;
    return !lacks_name && !is_surplus;
}

size_t json_scan(JsonScan *scan, Span bytes)
{
    Reader reader = reader_on(bytes);
    reader_take(&reader, scan->offset);
    for (;; scan->offset = reader.offset) {
        json_skip_space(&reader);
        if (scan->in_quotes || reader_accept(&reader, '"')) {
            scan->after_bracket = false;
            scan->in_quotes = !skip_quoted(&reader);
            scan->offset = reader.offset;
            if (scan->in_quotes)
                return 0;
            continue;
        }
        scan->offset = reader.offset;
        JsonTokenKind kind = json_next_token(&reader).kind;
        if (kind == JSON_TOKEN_CUT)
            return 0;
        bool opens = kind == JSON_TOKEN_OPEN_OBJECT || kind == JSON_TOKEN_OPEN_ARRAY;
        bool closes = kind == JSON_TOKEN_CLOSE_OBJECT || kind == JSON_TOKEN_CLOSE_ARRAY;
        if (kind == JSON_TOKEN_INVALID ||
            (opens && !scan_opening(scan, kind == JSON_TOKEN_OPEN_ARRAY)) ||
            (closes && scan->depth-- <= 1))
            return reader.offset;
        scan->lists &= ~bit_for(scan->depth);
        scan->after_bracket = opens || closes;
    }
}
