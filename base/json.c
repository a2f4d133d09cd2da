/* One decoder for JSON, JSON-B and JSON-C.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/json.h"

#include "base/bounds.h"
#include "base/json_token.h"
#include "base/text.h"
#include "base/writer.h"

/* A binary trie on the bits of the code, so that no choice of codes makes look-ups slow. */
struct JsonCodes {
    uint64_t code;
    Span text;
    const uint8_t *defined_at;
    const JsonCodes *replaced; /* the definition before this one, or NULL */
    JsonCodes *child[2];
};

static JsonCodes **find_code(JsonCodes **node, uint64_t code)
{
    for (uint64_t bits = code; *node && (*node)->code != code; bits >>= 1)
        node = &(*node)->child[bits & 1];
    return node;
}

void json_fail(JsonParser *parser, JsonStatus status, const char *error)
{
    if (parser->status == JSON_OK) {
        parser->status = status;
        parser->error = error;
    }
}

static void fail_at(JsonParser *parser, const JsonToken *token, const char *expected)
{
    if (parser->status != JSON_OK)
        return;
    if (token->kind == JSON_TOKEN_CUT)
        json_fail(parser, JSON_CUT, "the data ends in the middle of a value");
    else if (token->kind == JSON_TOKEN_INVALID && token->number > LIMIT_RECORD_SIZE)
        json_fail(
            parser, JSON_OVER_LIMIT,
            arena_printf(parser->arena, "a value is larger than %zu MiB", LIMIT_RECORD_SIZE / MIB));
    else
        json_fail(parser, JSON_INVALID,
                  arena_printf(parser->arena, "expected %s at byte %zu", expected, token->start));
}

static bool count_value(JsonParser *parser)
{
    if (++parser->values > LIMIT_JSON_VALUES)
        json_fail(parser, JSON_OVER_LIMIT,
                  "there are more than " G_STRINGIFY(LIMIT_JSON_VALUES) " values");
    return parser->status == JSON_OK;
}

static gunichar read_utf16_unit(Reader *reader)
{
    gunichar unit = 0;
    for (int i = 0; i < 4; i++) {
        int digit = g_ascii_xdigit_value((char)reader_byte(reader));
        reader->failed |= digit < 0;
        unit = unit << 4 | (gunichar)(digit & 0xf);
    }
    return unit;
}

/* What follows \u. Half a surrogate pair becomes the replacement character. */
static gunichar read_code_point(Reader *reader)
{
    gunichar high = read_utf16_unit(reader);
    if (high < 0xd800 || high > 0xdfff)
        return high;
    Reader ahead = *reader;
    gunichar low = span_is(reader_take(&ahead, 2), "\\u") ? read_utf16_unit(&ahead) : 0;
    if (high >= 0xdc00 || low < 0xdc00 || low > 0xdfff)
        return 0xfffd;
    *reader = ahead;
    return 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff));
}

static void read_escape(Reader *reader, Writer *out)
{
    static const char letters[] = "bfnrt";
    static const char controls[] = "\b\f\n\r\t";
    uint8_t letter = reader_byte(reader);
    if (letter != 'u') {
        size_t index = span_find(span_text(letters), 0, letter);
        writer_byte(out, controls[index] ? (uint8_t)controls[index] : letter);
        return;
    }
    gunichar c = read_code_point(reader);
    char utf8[6];
    writer_put(out, span(utf8, (size_t)g_unichar_to_utf8(c, utf8)));
}

static Span unescape(JsonParser *parser, const JsonToken *token)
{
    Span text = token->content;
    if (span_find(text, 0, '\\') == text.size)
        return text;
    Writer out = writer_on(parser->arena);
    writer_reserve(&out, text.size);
    Reader reader = reader_on(text);
    while (reader_left(&reader)) {
        writer_put(&out, reader_take(&reader, span_find(reader_rest(&reader), 0, '\\')));
        if (reader_accept(&reader, '\\'))
            read_escape(&reader, &out);
    }
    if (reader.failed)
        fail_at(parser, token, "four hex digits after \\u in the string");
    return writer_span(&out);
}

/* Measures first, so that nothing is allocated for a value that is cut. */
static Span join_chunks(JsonParser *parser, const JsonToken *first)
{
    Reader again = parser->reader;
    size_t size = first->content.size;
    for (JsonToken chunk = *first; chunk.more; size += chunk.content.size) {
        chunk = json_next_token(&parser->reader);
        if (chunk.kind != first->kind) {
            fail_at(parser, &chunk, "the next chunk");
            return SPAN_NONE;
        }
    }
    if (size == first->content.size)
        return first->content;
    Writer out = writer_on(parser->arena);
    writer_reserve(&out, size);
    writer_put(&out, first->content);
    while (again.offset < parser->reader.offset)
        writer_put(&out, json_next_token(&again).content);
    return writer_span(&out);
}

static Span read_plain_string(JsonParser *parser, const JsonToken *token)
{
    if (token->kind == JSON_TOKEN_QUOTED)
        return unescape(parser, token);
    if (token->kind == JSON_TOKEN_STRING || token->kind == JSON_TOKEN_BINARY)
        return join_chunks(parser, token);
    fail_at(parser, token, "a string");
    return SPAN_NONE;
}

static const JsonCodes *set_code(JsonParser *parser, uint64_t code, Span text)
{
    JsonCodes **place = find_code(&parser->codes, code);
    JsonCodes *node = *place;
    if (!node) {
        node = *place = ARENA_NEW(parser->arena, JsonCodes);
    } else {
        JsonCodes *replaced = ARENA_NEW(parser->arena, JsonCodes);
        *replaced = *node;
        node->replaced = replaced;
    }
    node->code = code;
    node->text = text;
    node->defined_at = reader_rest(&parser->reader).data;
    return node;
}

static Span define_code(JsonParser *parser, uint64_t code)
{
    JsonToken token = json_next_token(&parser->reader);
    Span text = read_plain_string(parser, &token);
    /* Each use costs two bytes, so a long string would multiply the work of whoever reads it. */
    if (text.size > LIMIT_JSON_CODE_SIZE)
        json_fail(parser, JSON_OVER_LIMIT,
                  "a JSON-C code stands for more than " G_STRINGIFY(LIMIT_JSON_CODE_SIZE) " bytes");
    if (count_value(parser))
        set_code(parser, code, text);
    return text;
}

/* What the outer text had defined when the parser's own bytes began. */
static const JsonCodes *inherit_code(JsonParser *parser, uint64_t code)
{
    const JsonCodes *node = *find_code(&parser->outer_codes, code);
    while (node && node->defined_at > parser->reader.bytes.data)
        node = node->replaced;
    return node ? set_code(parser, code, node->text) : NULL;
}

Span json_read_string(JsonParser *parser, const JsonToken *token)
{
    if (token->kind == JSON_TOKEN_DEFINE || token->kind == JSON_TOKEN_DEFINE_AND_USE)
        return define_code(parser, token->number);
    if (token->kind != JSON_TOKEN_USE)
        return read_plain_string(parser, token);
    const JsonCodes *node = *find_code(&parser->codes, token->number);
    if (!node)
        node = inherit_code(parser, token->number);
    if (!node && parser->status == JSON_OK)
        json_fail(parser, JSON_INVALID,
                  arena_printf(parser->arena,
                               "JSON-C code %" G_GUINT64_FORMAT
                               " is not defined here (external dictionaries cannot be resolved)",
                               token->number));
    return node ? node->text : SPAN_NONE;
}

/* Moves to the next token that is not a definition. */
static void read_definitions(JsonParser *parser)
{
    while (parser->status == JSON_OK) {
        json_skip_space(&parser->reader);
        int next = reader_peek(&parser->reader);
        int family = next & ~3;
        if (family != JSON_CODE_DEFINE && family != JSON_CODE_DEFINE_IN_DICTIONARY &&
            next != JSON_CODE_DICTIONARY)
            return;
        JsonToken token = json_next_token(&parser->reader);
        if (token.kind == JSON_TOKEN_DEFINE)
            define_code(parser, token.number);
    }
}

bool json_accept(JsonParser *parser, char bracket)
{
    read_definitions(parser);
    return parser->status == JSON_OK && reader_accept(&parser->reader, (uint8_t)bracket);
}

Span json_read_name(JsonParser *parser)
{
    read_definitions(parser);
    JsonToken token = json_next_token(&parser->reader);
    Span name = json_read_string(parser, &token);
    if (!json_accept(parser, ':') && token.kind == JSON_TOKEN_QUOTED && parser->status == JSON_OK) {
        token = json_next_token(&parser->reader);
        fail_at(parser, &token, "a colon");
    }
    return parser->status == JSON_OK ? name : SPAN_NONE;
}

static JsonValue *read_value(JsonParser *parser, unsigned depth);

static void read_members(JsonParser *parser, JsonValue *parent, unsigned depth)
{
    bool is_object = parent->type == JSON_OBJECT;
    if (depth > LIMIT_NESTING)
        json_fail(parser, JSON_OVER_LIMIT,
                  "values are nested deeper than " G_STRINGIFY(LIMIT_NESTING));
    JsonValue **link = &parent->first;
    while (!json_accept(parser, is_object ? '}' : ']') && parser->status == JSON_OK) {
        size_t start = parser->reader.offset;
        Span name = is_object ? json_read_name(parser) : SPAN_NONE;
        JsonValue *member = read_value(parser, depth + 1);
        if (!member)
            return;
        member->name = name;
        member->raw = reader_since(&parser->reader, start);
        parent->number++;
        *link = member;
        link = &member->next;
    }
}

static JsonValue *read_value(JsonParser *parser, unsigned depth)
{
    read_definitions(parser);
    if (!count_value(parser))
        return NULL;
    JsonToken token = json_next_token(&parser->reader);
    JsonValue value = {.number = token.number, .negative = token.negative, .bytes = token.content};
    switch (token.kind) {
    case JSON_TOKEN_OPEN_OBJECT:
    case JSON_TOKEN_OPEN_ARRAY:
        value.type = token.kind == JSON_TOKEN_OPEN_OBJECT ? JSON_OBJECT : JSON_ARRAY;
        read_members(parser, &value, depth);
        break;
    case JSON_TOKEN_QUOTED:
    case JSON_TOKEN_STRING:
    case JSON_TOKEN_BINARY:
    case JSON_TOKEN_USE:
    case JSON_TOKEN_DEFINE_AND_USE:
        value.type = token.kind == JSON_TOKEN_BINARY ? JSON_BINARY : JSON_STRING;
        value.bytes = json_read_string(parser, &token);
        break;
    case JSON_TOKEN_INTEGER:
        value.type = JSON_INTEGER;
        break;
    case JSON_TOKEN_NUMBER:
        value.type = JSON_NUMBER;
        break;
    case JSON_TOKEN_BOOLEAN:
        value.type = JSON_BOOLEAN;
        break;
    case JSON_TOKEN_NULL:
        value.type = JSON_NULL;
        break;
    default:
        fail_at(parser, &token, "a value");
    }
    if (parser->status != JSON_OK && value.type < JSON_ARRAY)
        return NULL;
    value.raw = reader_since(&parser->reader, token.start);
    JsonValue *kept = ARENA_NEW(parser->arena, JsonValue);
    *kept = value;
    return kept;
}

JsonValue *json_read(JsonParser *parser)
{
    return read_value(parser, 1);
}

JsonValue *json_parse(Arena *arena, Span bytes)
{
    JsonParser parser = json_parser(arena, bytes);
    JsonValue *value = json_read(&parser);
    json_skip_space(&parser.reader);
    return parser.status == JSON_OK && !reader_left(&parser.reader) ? value : NULL;
}

const JsonValue *json_member(const JsonValue *object, const char *name)
{
    if (!object || object->type != JSON_OBJECT)
        return NULL;
    const JsonValue *member = object->first;
    while (member && !span_is(member->name, name))
        member = member->next;
    return member;
}

const JsonValue *json_elements(const JsonValue *array)
{
    return array && array->type == JSON_ARRAY ? array->first : NULL;
}

bool json_is_data(const JsonValue *value)
{
    return value && (value->type == JSON_STRING || value->type == JSON_BINARY);
}

Span json_string(const JsonValue *value)
{
    return value && value->type == JSON_STRING ? value->bytes : SPAN_NONE;
}

Span json_binary(Arena *arena, const JsonValue *value)
{
    if (value && value->type == JSON_STRING)
        return base64_decode(arena, value->bytes);
    return value && value->type == JSON_BINARY ? value->bytes : SPAN_NONE;
}

bool json_uint(const JsonValue *value, uint64_t *number)
{
    if (!value || value->type != JSON_INTEGER || value->negative)
        return false;
    *number = value->number;
    return true;
}
