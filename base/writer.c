/* A byte string that grows in an arena.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/writer.h"

#define FIRST_CAPACITY 128

void writer_grow(Writer *writer, size_t size)
{
    size_t capacity = MAX(writer->size + size + FIRST_CAPACITY, 2 * writer->capacity);
    uint8_t *data = arena_bytes(writer->arena, capacity);
    span_copy(data, writer_span(writer));
    writer->data = data;
    writer->capacity = capacity;
}

void writer_decimal(Writer *writer, uint64_t value)
{
    uint8_t digits[20];
    size_t start = sizeof digits;
    do {
        digits[--start] = (uint8_t)('0' + value % 10);
    } while (value /= 10);
    writer_put(writer, span_from(SPAN_OF(digits), start));
}

void writer_zeros(Writer *writer, size_t count)
{
    memset(writer_extend(writer, count), 0, count);
}

void writer_number(Writer *writer, uint64_t value, size_t width)
{
    uint8_t *out = writer_extend(writer, width);
    for (size_t i = width; i > 0; i--, value >>= 8)
        out[i - 1] = (uint8_t)value;
}

void writer_number_le(Writer *writer, uint64_t value, size_t width)
{
    uint8_t *out = writer_extend(writer, width);
    for (size_t i = 0; i < width; i++, value >>= 8)
        out[i] = (uint8_t)value;
}

void writer_printf(Writer *writer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    writer_text(writer, arena_vprintf(writer->arena, format, arguments));
    va_end(arguments);
}

char *writer_string(Writer *writer)
{
    writer_byte(writer, 0);
    writer->size--;
    return (char *)writer->data;
}

Span span_join(Arena *arena, Span first, Span second)
{
    uint8_t *joined = arena_bytes(arena, first.size + second.size);
    span_copy(joined, first);
    span_copy(joined + first.size, second);
    return span(joined, first.size + second.size);
}
