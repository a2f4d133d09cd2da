/* A byte string that grows in an arena.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

/* Growing never frees or changes what was written, so a span taken earlier stays valid. */
typedef struct {
    Arena *arena;
    uint8_t *data;
    size_t size;
    size_t capacity;
} Writer;

static inline Writer writer_on(Arena *arena)
{
    return (Writer){.arena = arena};
}

static inline Span writer_span(const Writer *writer)
{
    return writer->data ? span(writer->data, writer->size) : SPAN_EMPTY;
}

/* A writer that goes on from the last `size` bytes, in the same memory. It replaces `writer`. */
static inline Writer writer_tail(const Writer *writer, size_t size)
{
    size_t dropped = writer->size - size;
    return (Writer){writer->arena, writer->data + dropped, size, writer->capacity - dropped};
}

/* Moves to a larger buffer, which has room for `size` more bytes. */
void writer_grow(Writer *writer, size_t size);

/* Makes room for `size` more bytes without adding them. */
static inline void writer_reserve(Writer *writer, size_t size)
{
    if (!writer->data || size > writer->capacity - writer->size)
        writer_grow(writer, size);
}

/* Adds `size` bytes for the caller to fill. */
static inline uint8_t *writer_extend(Writer *writer, size_t size)
{
    writer_reserve(writer, size);
    writer->size += size;
    return writer->data + writer->size - size;
}

static inline void writer_put(Writer *writer, Span bytes)
{
    span_copy(writer_extend(writer, bytes.size), bytes);
}

static inline void writer_text(Writer *writer, const char *text)
{
    writer_put(writer, span_text(text));
}

static inline void writer_byte(Writer *writer, uint8_t byte)
{
    *writer_extend(writer, 1) = byte;
}

void writer_zeros(Writer *writer, size_t count);
/* The low `width` bytes of `value`, big-endian or little-endian. */
void writer_number(Writer *writer, uint64_t value, size_t width);
void writer_number_le(Writer *writer, uint64_t value, size_t width);
/* In digits; much cheaper than printf. */
void writer_decimal(Writer *writer, uint64_t value);

void writer_printf(Writer *writer, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* What was written, as a C string. */
char *writer_string(Writer *writer);

Span span_join(Arena *arena, Span first, Span second);
