/* Writes what was read in another encoding.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/encode/convert.h"

#include "plugins/dare/core/wire/recognise.h"

static const char *text_of(DareCopy *copy, Span text)
{
    if (text.size && !g_utf8_validate_len((const char *)text.data, text.size, NULL) && !copy->fault)
        copy->fault = "a string has a zero byte or is not UTF-8";
    return arena_string(copy->json.out.arena, text);
}

/* The text of a number ends its `raw`, where a binary one has a code before its bytes. */
static void write_number(DareCopy *copy, const char *name, const JsonValue *value)
{
    Span digits = value->bytes;
    Reader before = reader_on(span_tail(span_drop_tail(value->raw, digits.size), 1));
    bool is_text = digits.size && reader_peek(&before) < 0x80;
    for (size_t i = 0; i < digits.size; i++)
        is_text &= digits.data[i] && strchr("0123456789+-.eE", digits.data[i]);
    if (is_text)
        json_write_word(&copy->json, name, digits);
    else if (!copy->fault)
        copy->fault = "it has a binary number that is no 64-bit integer";
}

/* `info` says what the value is, if that is known: base64url is binary only in DARE's own members.
 */
static void write_value(DareCopy *copy, const char *name, const JsonValue *value,
                        const DareMemberInfo *info)
{
    JsonWriter *json = &copy->json;
    Arena *arena = json->out.arena;
    bool is_binary = value->type == JSON_BINARY || (info && info->type == DARE_BYTES);
    Span bytes = is_binary ? json_binary(arena, value) : SPAN_NONE;
    if (bytes.data) {
        json_write_binary(json, name, bytes);
        return;
    }
    switch (value->type) {
    case JSON_OBJECT:
        json_open(json, name, '{');
        for (const JsonValue *member = value->first; member; member = member->next)
            write_value(copy, text_of(copy, member->name), member,
                        info && info->type == DARE_OBJECT ? dare_member_spelled(member->name)
                                                          : NULL);
        json_close(json, '}');
        break;
    case JSON_ARRAY:
        json_open(json, name, '[');
        for (const JsonValue *element = value->first; element; element = element->next)
            write_value(copy, NULL, element, info);
        json_close(json, ']');
        break;
    case JSON_STRING:
        json_write_string(json, name, text_of(copy, value->bytes));
        break;
    case JSON_BOOLEAN:
        json_write_boolean(json, name, value->number);
        break;
    case JSON_INTEGER:
        if (value->negative)
            json_write_word(json, name,
                            span_text(arena_printf(arena, "-%" G_GUINT64_FORMAT, value->number)));
        else
            json_write_uint(json, name, value->number);
        break;
    case JSON_NUMBER:
        write_number(copy, name, value);
        break;
    default:
        json_write_word(json, name, span_text("null"));
    }
}

void dare_copy_member(DareCopy *copy, const JsonValue *member)
{
    write_value(copy, text_of(copy, member->name), member, dare_member_spelled(member->name));
}

void dare_copy_element(DareCopy *copy, const JsonValue *member, const JsonValue *element)
{
    write_value(copy, NULL, element, dare_member_spelled(member->name));
}

void dare_copy_object(DareCopy *copy, const JsonValue *object)
{
    json_open(&copy->json, NULL, '{');
    for (const JsonValue *member = object->first; member; member = member->next)
        dare_copy_member(copy, member);
    json_close(&copy->json, '}');
}

const char *dare_message_convert(Arena *arena, const DareEnvelope *message, JsonEncoding encoding,
                                 Span *converted)
{
    if (message->is_successor)
        return "it is of the 2025 generation, which is unsupported";
    if (message->unit == DARE_UNIT_FRAME)
        return "it is a container, and only messages are converted";
    if (!message->is_whole)
        return message->findings && message->findings->detail
                   ? reason_text(arena, message->findings->detail)
                   : "it is malformed";
    DareCopy copy = {.json = json_writer(arena, encoding)};
    JsonWriter *json = &copy.json;
    if (message->wrapper.data)
        json_open(json, NULL, '{');
    json_open(json, message->wrapper.data ? text_of(&copy, message->wrapper) : NULL, '[');
    dare_copy_object(&copy, message->layers[DARE_LAYER_HEADER]);
    json_write_binary(json, NULL, message->payload);
    if (message->mac.data)
        json_write_binary(json, NULL, message->mac);
    if (message->layers[DARE_LAYER_TRAILER])
        dare_copy_object(&copy, message->layers[DARE_LAYER_TRAILER]);
    json_close(json, ']');
    if (message->wrapper.data)
        json_close(json, '}');
    *converted = writer_span(&json->out);
    if (!copy.fault && !dare_envelope_read(arena, *converted).is_whole)
        return "in that encoding it would exceed a limit";
    return copy.fault;
}
