/* Writes JSON, JSON-B or JSON-C.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"

typedef enum {
    JSON_TEXT,
    JSON_B,
    JSON_C,
} JsonEncoding;

#define JSON_WRITER_CODES 64

typedef struct {
    Writer out;
    JsonEncoding encoding;
    bool needs_comma;
    const char *codes[JSON_WRITER_CODES];
    size_t code_count;
} JsonWriter;

static inline JsonWriter json_writer(Arena *arena, JsonEncoding encoding)
{
    return (JsonWriter){.out = writer_on(arena), .encoding = encoding};
}

/* In each of these, `name` is the member's name in an object, and NULL elsewhere. */
void json_open(JsonWriter *writer, const char *name, char bracket);
void json_close(JsonWriter *writer, char bracket);
/* `text` is UTF-8. */
void json_write_string(JsonWriter *writer, const char *name, const char *text);
void json_write_binary(JsonWriter *writer, const char *name, Span bytes);
void json_write_uint(JsonWriter *writer, const char *name, uint64_t value);
void json_write_boolean(JsonWriter *writer, const char *name, bool value);
/* A number or null, as text in any encoding. */
void json_write_word(JsonWriter *writer, const char *name, Span word);

/* A JSON-B code of the given family, and `value` in the fewest bytes that the code allows. */
void json_write_code(Writer *out, uint8_t family, uint64_t value);
/* The code, the length and the bytes. */
void json_write_sized(Writer *out, uint8_t family, Span bytes);
