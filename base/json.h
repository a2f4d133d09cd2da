/* One decoder for JSON, JSON-B and JSON-C. It is lenient where real DARE files need it: commas
 * are optional, and strings may hold raw line breaks.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"
#include "base/json_token.h"

typedef enum {
    JSON_NULL,
    JSON_BOOLEAN,
    JSON_INTEGER,
    JSON_NUMBER,
    JSON_STRING,
    JSON_BINARY,
    JSON_ARRAY,
    JSON_OBJECT,
} JsonType;

typedef struct JsonValue {
    JsonType type;
    bool negative;
    uint64_t number; /* an integer's magnitude, a boolean, or how many members there are */
    Span bytes;      /* a string or binary value, without escapes and with its chunks joined */
    Span name;       /* in an object */
    Span raw;        /* on the wire, with the name */
    struct JsonValue *first;
    struct JsonValue *next;
} JsonValue;

typedef enum {
    JSON_OK,
    JSON_CUT,
    JSON_INVALID,
    JSON_OVER_LIMIT,
} JsonStatus;

typedef struct JsonCodes JsonCodes;

typedef struct {
    Arena *arena;
    Reader reader;
    JsonStatus status;
    const char *error; /* unless the status is JSON_OK */
    size_t values;
    JsonCodes *codes;       /* JSON-C definitions so far */
    JsonCodes *outer_codes; /* may be set: those of a parser of the text that the bytes lie in */
} JsonParser;

static inline JsonParser json_parser(Arena *arena, Span bytes)
{
    return (JsonParser){.arena = arena, .reader = reader_on(bytes)};
}

/* Reads one value. After an error, an object or array is still returned with the members that
 * were read before it; any other value is NULL. */
JsonValue *json_read(JsonParser *parser);
/* Reads a member's name and its colon, if any. SPAN_NONE on error. */
Span json_read_name(JsonParser *parser);
/* The string that starts with the token just read, or that its JSON-C code stands for. */
Span json_read_string(JsonParser *parser, const JsonToken *token);
/* Reads `bracket` if it is next, after any separators and JSON-C definitions. */
bool json_accept(JsonParser *parser, char bracket);
/* Records the first error. */
void json_fail(JsonParser *parser, JsonStatus status, const char *error);

/* The one value that `bytes` hold, or NULL. */
JsonValue *json_parse(Arena *arena, Span bytes);

/* These take NULL, and give NULL or SPAN_NONE for a value of another type. */
const JsonValue *json_member(const JsonValue *object, const char *name);
const JsonValue *json_elements(const JsonValue *array);
bool json_is_data(const JsonValue *value); /* a string or binary */
Span json_string(const JsonValue *value);
/* Binary, or a string in base64. */
Span json_binary(Arena *arena, const JsonValue *value);
bool json_uint(const JsonValue *value, uint64_t *number);
