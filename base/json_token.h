/* The tokens of JSON, JSON-B, JSON-C and JSON-D (draft-hallambaker-jsonbcd), mixed freely.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

/* The low two bits of a code give the width of the number after it: 1, 2, 4 or 8 bytes. */
enum {
    JSON_CODE_STRING = 0x80,
    JSON_CODE_BINARY = 0x88,
    JSON_CODE_MORE = 0x04, /* on either of the above: another chunk follows */
    JSON_CODE_POSITIVE = 0xa0,
    JSON_CODE_NEGATIVE = 0xa8,
    JSON_CODE_TRUE = 0xb0,
    JSON_CODE_FALSE = 0xb1,
    JSON_CODE_NULL = 0xb2,
    JSON_CODE_NAME = 0xb4, /* not in the draft; the reference writes all member names so */
    JSON_CODE_USE = 0xc0,
    JSON_CODE_DEFINE = 0xc4,
    JSON_CODE_DEFINE_AND_USE = 0xc8,
    JSON_CODE_DEFINE_IN_DICTIONARY = 0xcc,
    JSON_CODE_DICTIONARY = 0xd0,
};

static inline size_t json_code_width(uint8_t code)
{
    return (size_t)1 << (code & 3);
}

typedef enum {
    JSON_TOKEN_CUT, /* the bytes end before or inside the token */
    JSON_TOKEN_INVALID,
    JSON_TOKEN_OPEN_OBJECT,
    JSON_TOKEN_CLOSE_OBJECT,
    JSON_TOKEN_OPEN_ARRAY,
    JSON_TOKEN_CLOSE_ARRAY,
    JSON_TOKEN_COLON,
    JSON_TOKEN_QUOTED, /* `content` still has its escapes */
    JSON_TOKEN_STRING, /* one chunk */
    JSON_TOKEN_BINARY, /* one chunk */
    JSON_TOKEN_INTEGER,
    JSON_TOKEN_NUMBER, /* any number that is no 64-bit integer */
    JSON_TOKEN_BOOLEAN,
    JSON_TOKEN_NULL,
    JSON_TOKEN_USE,    /* of the code in `number` */
    JSON_TOKEN_DEFINE, /* the code in `number` as the string that follows */
    JSON_TOKEN_DEFINE_AND_USE,
    JSON_TOKEN_DICTIONARY,
} JsonTokenKind;

typedef struct {
    JsonTokenKind kind;
    size_t start;
    Span content;
    uint64_t number; /* also a string's declared size, even when it is cut */
    bool negative;
    bool more;
} JsonToken;

/* Skips white space and commas, which the reference leaves out at will. */
void json_skip_space(Reader *reader);
JsonToken json_next_token(Reader *reader);

/* Finds the end of an object or array in bytes that arrive piece by piece, in linear time. */
typedef struct {
    size_t offset;
    size_t depth;
    bool in_quotes;
    bool after_bracket;
    uint64_t lists; /* a bit for each depth at which one is open */
    size_t objects; /* in the outermost list */
    /* If set, the outermost list may hold this many objects, and no list. A value that lost its end
     * then does not take in those after it. */
    size_t most_objects;
} JsonScan;

/* Call with the same start and more bytes each time. Returns the size of the value once it is
 * whole or cannot become valid, and 0 until then. `offset` is then that of the last token. */
size_t json_scan(JsonScan *scan, Span bytes);
