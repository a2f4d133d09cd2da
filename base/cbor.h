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

/* An argument below this lies in its head's first byte. Most do, and those are read inline. */
#define CBOR_SMALL 24

/* Whether the next item has this major type. */
static inline bool cbor_next_is(const Reader *reader, CborMajor major)
{
    int first = reader_peek(reader);
    return first >= 0 && (CborMajor)(first >> 5) == major;
}

/* Each of these fails the reader if the next item is cut or of another type. The first two read a
 * head that is not indefinite, and the first is only the second's long way. */
uint64_t cbor_read_any_argument(Reader *reader, CborMajor major);

static inline uint64_t cbor_read_argument(Reader *reader, CborMajor major)
{
    unsigned small = (unsigned)reader_peek(reader) - ((unsigned)major << 5);
    if (small >= CBOR_SMALL)
        return cbor_read_any_argument(reader, major);
    reader->offset++;
    return small;
}

static inline Number cbor_read_uint(Reader *reader)
{
    size_t start = reader->offset;
    uint64_t value = cbor_read_argument(reader, CBOR_UINT);
    return (Number){value, reader->failed ? SPAN_NONE : reader_since(reader, start)};
}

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

/* The long way of cbor_enter(). */
CborList cbor_enter_any(Reader *reader, CborMajor major);

static inline CborList cbor_enter(Reader *reader, CborMajor major)
{
    unsigned small = (unsigned)reader_peek(reader) - ((unsigned)major << 5);
    if (small >= CBOR_SMALL || small >= reader_left(reader))
        return cbor_enter_any(reader, major);
    reader->offset++;
    return (CborList){small, false};
}

/* Call after the last member. */
static inline void cbor_leave(Reader *reader, CborList list)
{
    if (list.indefinite && !reader_accept(reader, CBOR_BREAK))
        reader->failed = true;
}

typedef enum {
    CBOR_PREFERRED,  /* each integer and length has its shortest encoding (RFC 8949 §4.1) */
    CBOR_INDEFINITE, /* but for lengths that are indefinite */
    CBOR_LONG_HEADS,
} CborForm;

CborForm cbor_form_of(Span items);

void cbor_write_head(Writer *writer, CborMajor major, uint64_t argument);
void cbor_write_uint(Writer *writer, uint64_t value);
void cbor_write_int(Writer *writer, int64_t value);
void cbor_write_string(Writer *writer, CborMajor major, Span content);
/* Copies the next item, with every integer, string and array in its shortest, definite form. */
void cbor_copy_shortest(Writer *writer, Reader *reader);
