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

/* Makes room for `size` more bytes without adding them. */
void writer_reserve(Writer *writer, size_t size);
/* Adds `size` bytes for the caller to fill. */
uint8_t *writer_extend(Writer *writer, size_t size);
void writer_put(Writer *writer, Span bytes);
void writer_text(Writer *writer, const char *text);
void writer_byte(Writer *writer, uint8_t byte);
void writer_zeros(Writer *writer, size_t count);
/* The low `width` bytes of `value`, big-endian or little-endian. */
void writer_number(Writer *writer, uint64_t value, size_t width);
void writer_number_le(Writer *writer, uint64_t value, size_t width);
/* In digits; much cheaper than printf. */
void writer_decimal(Writer *writer, uint64_t value);

/* What was written, as a C string. */
char *writer_string(Writer *writer);

Span span_join(Arena *arena, Span first, Span second);
