/* CBOR (RFC 8949), read in place so that every item keeps its offset and its form on the wire.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"

typedef enum {
    CBOR_UINT,
    CBOR_NEGATIVE,
    CBOR_BYTES,
    CBOR_TEXT,
    CBOR_ARRAY,
    CBOR_MAP,
    CBOR_TAG,
    CBOR_SIMPLE,
} CborMajor;

#define CBOR_OPEN_ARRAY 0x9f
#define CBOR_BREAK 0xff
#define CBOR_FALSE 0xf4
#define CBOR_TRUE 0xf5
#define CBOR_NULL 0xf6

/* Whether the next item has this major type. */
bool cbor_next_is(const Reader *reader, CborMajor major);

/* Each of these fails the reader if the next item is cut or of another type. */
Number cbor_read_uint(Reader *reader);
int64_t cbor_read_int(Reader *reader);
/* The content of a byte or text string of definite length. */
Span cbor_read_string(Reader *reader, CborMajor major);
/* Passes over any tags that stand before the next item. */
void cbor_skip_tags(Reader *reader);
/* The next item of any type, whole. */
Span cbor_read_item(Reader *reader);

/* An array or map being read. Its length may be definite or not; `count` is known either way. */
typedef struct {
    size_t count;
    bool indefinite;
} CborList;

CborList cbor_enter(Reader *reader, CborMajor major);
/* Call after the last member. */
void cbor_leave(Reader *reader, CborList list);

/* Whether each integer and length in these items has its shortest encoding. */
bool cbor_is_shortest(Span items);

void cbor_write_head(Writer *writer, CborMajor major, uint64_t argument);
void cbor_write_uint(Writer *writer, uint64_t value);
void cbor_write_int(Writer *writer, int64_t value);
void cbor_write_string(Writer *writer, CborMajor major, Span content);
/* Copies the next item, with every integer, string and array in its shortest, definite form. */
void cbor_copy_shortest(Writer *writer, Reader *reader);
