/* Recognises the generation of 2025 by its framing.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/successor.h"

#include "base/bounds.h"
#include "base/json_token.h"

enum {
    CODE_ENVELOPE = 0xf8,
    CODE_SEQUENCE = 0xf9,
    FEWEST_FIELDS = 3,
    MOST_FIELDS = 4,
};

/* RFC 9000 §16. */
static Number read_varint(Reader *reader)
{
    static const uint64_t largest[] = {0x3f, 0x3fff, 0x3fffffff, 0x3fffffffffffffff};
    Reader ahead = *reader;
    unsigned prefix = reader_byte(&ahead) >> 6;
    Number number = reader_number(reader, (size_t)1 << prefix);
    number.value &= largest[prefix];
    return number;
}

static Span read_field(Reader *reader)
{
    return reader_take(reader, read_varint(reader).value);
}

static bool is_object(Span text)
{
    Reader reader = reader_on(text);
    if (json_next_token(&reader).kind != JSON_TOKEN_OPEN_OBJECT)
        return false;
    size_t size = json_scan(&(JsonScan){0}, text);
    reader = reader_on(span_from(text, size));
    json_skip_space(&reader);
    return span_is(span_tail(span_head(text, size), 1), "}") && !reader_left(&reader);
}

typedef enum {
    HEADERS_WRONG,
    HEADERS_ABSENT,
    HEADERS_PRESENT,
} Headers;

/* The unsigned header and the signed one. */
static Headers read_headers(Reader *reader)
{
    Headers headers = HEADERS_ABSENT;
    for (int i = 0; i < 2; i++) {
        Span header = read_field(reader);
        if (header.size && !is_object(header))
            return HEADERS_WRONG;
        if (header.size)
            headers = HEADERS_PRESENT;
    }
    return headers;
}

static size_t envelope_size(Reader *reader)
{
    Headers headers = read_headers(reader);
    if (headers == HEADERS_WRONG)
        return 0;
    size_t chunks = 0;
    while (read_field(reader).size)
        chunks++;
    Span trailer = read_field(reader);
    if (headers == HEADERS_PRESENT)
        return reader->failed ? reader->bytes.size + 1 : reader->offset;
    /* Without a header, only the ending tells it from other bytes. */
    bool ends_well = trailer.size ? is_object(trailer) : chunks && !reader_left(reader);
    return !reader->failed && ends_well ? reader->offset : 0;
}

static bool fields_fill(Span content)
{
    Reader reader = reader_on(content);
    size_t count = 0;
    for (; count < MOST_FIELDS && reader_left(&reader); count++)
        read_field(&reader);
    return count >= FEWEST_FIELDS && !reader.failed && !reader_left(&reader);
}

static size_t frame_size(Reader *reader)
{
    Number length = read_varint(reader);
    if (reader->failed || length.value > LIMIT_RECORD_SIZE)
        return 0;
    Reader fields = reader_on(span_head(reader_rest(reader), (size_t)length.value));
    Headers headers = read_headers(&fields);
    size_t size = reader->offset + (size_t)length.value + length.raw.size;
    if (size > reader->bytes.size)
        return headers == HEADERS_PRESENT ? size : 0;
    reader_take(reader, length.value);
    Reader forward = reader_on(length.raw);
    bool mirrors = reader_number_le(reader, length.raw.size).value ==
                   reader_number(&forward, length.raw.size).value;
    return headers != HEADERS_WRONG && mirrors && fields_fill(fields.bytes) ? size : 0;
}

static bool accept_sequence(Reader *reader)
{
    static const uint8_t start[] = {CODE_SEQUENCE, 0};
    return span_equal(span_head(reader->bytes, sizeof start), SPAN_OF(start)) &&
           reader_take(reader, sizeof start).data;
}

size_t dare_successor_size(Span bytes, bool at_end)
{
    Reader reader = reader_on(bytes);
    bool is_envelope = reader_accept(&reader, CODE_ENVELOPE);
    bool has_code = is_envelope || accept_sequence(&reader);
    size_t size = is_envelope ? envelope_size(&reader) : frame_size(&reader);
    if (size <= bytes.size || !at_end)
        return size;
    return has_code ? bytes.size : 0;
}

bool dare_starts_successor(Span bytes)
{
    Reader reader = reader_on(bytes);
    return (reader_accept(&reader, CODE_ENVELOPE) || accept_sequence(&reader)) &&
           dare_successor_size(bytes, true);
}

static const JsonValue *header_in(Arena *arena, const JsonValue *part)
{
    return part->type == JSON_OBJECT ? part : dare_parse_object(arena, json_binary(arena, part));
}

/* An earlier message has data in third place only if that is the MAC of a ciphertext. */
bool dare_has_successor_shape(Arena *arena, const JsonValue *list)
{
    const JsonValue *first = json_elements(list);
    if (!first || list->number < FEWEST_FIELDS || list->number > MOST_FIELDS ||
        (first->type != JSON_OBJECT && first->type != JSON_NULL) ||
        !json_is_data(first->next->next))
        return false;
    const JsonValue *second = first->next;
    return second->type == JSON_NULL || (json_is_data(second) && !second->bytes.size) ||
           header_in(arena, second);
}

static bool has_telling_member(const JsonValue *header)
{
    static const char *const names[] = {"Salt", "signs", "sigs", "cty", "UniqueId"};
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
        if (json_member(header, names[i]))
            return true;
    return json_member(json_elements(json_member(header, "signatures")), "dig") ||
           json_member(json_elements(json_member(header, "recipients")), "wmk");
}

bool dare_is_successor_list(Arena *arena, const JsonValue *list)
{
    if (!dare_has_successor_shape(arena, list))
        return false;
    const JsonValue *second = list->first->next;
    const JsonValue *signed_header = header_in(arena, second);
    /* Common names count only in a header that is encoded. */
    if (json_is_data(second) &&
        (json_member(signed_header, "Nonce") || dare_member(signed_header, DARE_FILENAME)))
        return true;
    return has_telling_member(list->first) || has_telling_member(signed_header) ||
           has_telling_member(second->next->next);
}
