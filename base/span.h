/* Views of bytes, and the one reader that checks bounds on untrusted input.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Bytes that someone else owns. `data` is NULL for something absent, which differs from empty. */
typedef struct {
    const uint8_t *data;
    size_t size;
} Span;

#define SPAN_NONE ((Span){NULL, 0})
#define SPAN_OF(array) ((Span){(const uint8_t *)(array), sizeof(array)})
#define SPAN_EMPTY span_text("")

static inline Span span(const void *data, size_t size)
{
    return (Span){data, size};
}

static inline Span span_text(const char *text)
{
    return span(text, strlen(text));
}

/* The first `size` bytes, or all if there are fewer. */
static inline Span span_head(Span bytes, size_t size)
{
    return span(bytes.data, size < bytes.size ? size : bytes.size);
}

/* What follows the first `offset` bytes; empty if there are fewer. */
static inline Span span_from(Span bytes, size_t offset)
{
    size_t skip = offset < bytes.size ? offset : bytes.size;
    return skip ? span(bytes.data + skip, bytes.size - skip) : bytes;
}

/* The last `size` bytes, or all if there are fewer. */
static inline Span span_tail(Span bytes, size_t size)
{
    return span_from(bytes, size < bytes.size ? bytes.size - size : 0);
}

/* All but the last `size` bytes. */
static inline Span span_drop_tail(Span bytes, size_t size)
{
    return span(bytes.data, size < bytes.size ? bytes.size - size : 0);
}

/* Not in constant time: compare tags with crypto_equal(). */
static inline bool span_equal(Span a, Span b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

static inline bool span_is(Span bytes, const char *text)
{
    return span_equal(bytes, span_text(text));
}

static inline bool span_starts(Span bytes, const char *text)
{
    return span_is(span_head(bytes, strlen(text)), text);
}

/* True if there is at least one byte, and all are zero. */
static inline bool span_is_zero(Span bytes)
{
    uint8_t any = 0;
    for (size_t i = 0; i < bytes.size; i++)
        any |= bytes.data[i];
    return bytes.size > 0 && any == 0;
}

/* The offset of the first `byte` at or after `from`, or the size if there is none. */
static inline size_t span_find(Span bytes, size_t from, uint8_t byte)
{
    const uint8_t *found =
        from < bytes.size ? memchr(bytes.data + from, byte, bytes.size - from) : NULL;
    return found ? (size_t)(found - bytes.data) : bytes.size;
}

static inline bool span_contains(Span whole, Span part)
{
    uintptr_t offset = (uintptr_t)part.data - (uintptr_t)whole.data;
    return part.data && offset <= whole.size && part.size <= whole.size - offset;
}

/* Where `part` starts in `whole`, which must contain it. */
static inline size_t span_offset(Span whole, Span part)
{
    return (size_t)(part.data - whole.data);
}

static inline void span_copy(void *out, Span bytes)
{
    if (bytes.size)
        memcpy(out, bytes.data, bytes.size);
}

/* An integer and the bytes that encode it. */
typedef struct {
    uint64_t value;
    Span raw;
} Number;

/* After a read past the end, `failed` stays set and every read gives zero or nothing, so a
 * parser can read a whole structure and test once. */
typedef struct {
    Span bytes;
    size_t offset;
    bool failed;
} Reader;

static inline Reader reader_on(Span bytes)
{
    return (Reader){bytes, 0, false};
}

static inline size_t reader_left(const Reader *reader)
{
    return reader->failed ? 0 : reader->bytes.size - reader->offset;
}

static inline Span reader_rest(const Reader *reader)
{
    return span_from(reader->bytes, reader->offset);
}

/* The bytes read since the reader stood at `start`. */
static inline Span reader_since(const Reader *reader, size_t start)
{
    return span_from(span_head(reader->bytes, reader->offset), start);
}

/* The next byte, unread, or -1 at the end. */
static inline int reader_peek(const Reader *reader)
{
    return reader_left(reader) ? reader->bytes.data[reader->offset] : -1;
}

static inline Span reader_take(Reader *reader, uint64_t size)
{
    if (reader->failed || size > reader_left(reader)) {
        reader->failed = true;
        return SPAN_NONE;
    }
    Span taken = span_head(reader_rest(reader), (size_t)size);
    reader->offset += taken.size;
    return taken;
}

/* A big-endian integer of up to 8 bytes. */
static inline Number reader_number(Reader *reader, size_t width)
{
    Number number = {0, reader_take(reader, width)};
    if (reader->failed)
        return number;
#pragma GCC unroll 4
    for (size_t i = 0; i < width; i++)
        number.value = number.value << 8 | number.raw.data[i];
    return number;
}

static inline Number reader_number_le(Reader *reader, size_t width)
{
    Number number = {0, reader_take(reader, width)};
    for (size_t i = number.raw.size; i > 0; i--)
        number.value = number.value << 8 | number.raw.data[i - 1];
    return number;
}

static inline uint8_t reader_byte(Reader *reader)
{
    reader->failed = !reader_left(reader);
    return reader->failed ? 0 : reader->bytes.data[reader->offset++];
}

/* Reads the next byte only if it is `byte`. */
static inline bool reader_accept(Reader *reader, uint8_t byte)
{
    if (reader_peek(reader) != byte)
        return false;
    reader->offset++;
    return true;
}
