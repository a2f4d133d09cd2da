/* Writes JSON, JSON-B or JSON-C.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/json_writer.h"

#include "base/json_token.h"
#include "base/text.h"

void json_write_code(Writer *out, uint8_t family, uint64_t value)
{
    uint8_t code = family;
    while (json_code_width(code) < sizeof value && value >> (8 * json_code_width(code)))
        code++;
    writer_byte(out, code);
    writer_number(out, value, json_code_width(code));
}

void json_write_sized(Writer *out, uint8_t family, Span bytes)
{
    json_write_code(out, family, bytes.size);
    writer_put(out, bytes);
}

static void write_quoted(Writer *out, const char *text)
{
    writer_byte(out, '"');
    for (; *text; text++) {
        uint8_t c = (uint8_t)*text;
        if (c == '"' || c == '\\')
            writer_byte(out, '\\');
        if (c < ' ')
            writer_text(out, arena_printf(out->arena, "\\u%04x", c));
        else
            writer_byte(out, c);
    }
    writer_byte(out, '"');
}

static void write_coded_name(JsonWriter *writer, const char *name)
{
    size_t code = 0;
    while (code < writer->code_count && strcmp(writer->codes[code], name) != 0)
        code++;
    if (code < writer->code_count) {
        json_write_code(&writer->out, JSON_CODE_USE, code);
        return;
    }
    if (code < JSON_WRITER_CODES) {
        writer->codes[writer->code_count++] = name;
        json_write_code(&writer->out, JSON_CODE_DEFINE_AND_USE, code);
    }
    json_write_sized(&writer->out, JSON_CODE_STRING, span_text(name));
}

/* Writes what precedes a value, and says whether the value is to be text. In the binary
 * encodings, only an object or array is followed by a comma. */
static bool begin_value(JsonWriter *writer, const char *name)
{
    if (writer->needs_comma)
        writer_byte(&writer->out, ',');
    writer->needs_comma = writer->encoding == JSON_TEXT;
    if (name && writer->encoding == JSON_TEXT) {
        write_quoted(&writer->out, name);
        writer_byte(&writer->out, ':');
    } else if (name && writer->encoding == JSON_B) {
        json_write_sized(&writer->out, JSON_CODE_STRING, span_text(name));
    } else if (name) {
        write_coded_name(writer, name);
    }
    return writer->encoding == JSON_TEXT;
}

void json_open(JsonWriter *writer, const char *name, char bracket)
{
    begin_value(writer, name);
    writer_byte(&writer->out, (uint8_t)bracket);
    writer->needs_comma = false;
}

void json_close(JsonWriter *writer, char bracket)
{
    writer_byte(&writer->out, (uint8_t)bracket);
    writer->needs_comma = true;
}

void json_write_string(JsonWriter *writer, const char *name, const char *text)
{
    if (begin_value(writer, name))
        write_quoted(&writer->out, text);
    else
        json_write_sized(&writer->out, JSON_CODE_STRING, span_text(text));
}

void json_write_binary(JsonWriter *writer, const char *name, Span bytes)
{
    if (begin_value(writer, name)) {
        writer_byte(&writer->out, '"');
        writer_text(&writer->out, base64url_encode(writer->out.arena, bytes));
        writer_byte(&writer->out, '"');
    } else {
        json_write_sized(&writer->out, JSON_CODE_BINARY, bytes);
    }
}

void json_write_uint(JsonWriter *writer, const char *name, uint64_t value)
{
    if (begin_value(writer, name))
        writer_text(&writer->out, arena_printf(writer->out.arena, "%" G_GUINT64_FORMAT, value));
    else
        json_write_code(&writer->out, JSON_CODE_POSITIVE, value);
}

void json_write_boolean(JsonWriter *writer, const char *name, bool value)
{
    if (begin_value(writer, name))
        writer_text(&writer->out, value ? "true" : "false");
    else
        writer_byte(&writer->out, value ? JSON_CODE_TRUE : JSON_CODE_FALSE);
}

void json_write_word(JsonWriter *writer, const char *name, Span word)
{
    begin_value(writer, name);
    writer_put(&writer->out, word);
    writer->needs_comma = true;
}
