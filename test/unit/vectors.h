/* What tests that are tables of hex share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/text.h"

/* An arena that lasts as long as the test program. */
static inline Arena *scratch(void)
{
    static Arena *arena;
    if (!arena)
        arena = arena_new();
    return arena;
}

static inline Span hex(const char *text)
{
    Span bytes = hex_decode(scratch(), span_text(text));
    assert_non_null(bytes.data);
    return bytes;
}

static inline Span repeated(uint8_t byte, size_t count)
{
    return span(memset(arena_bytes(scratch(), count), byte, count), count);
}

static inline Span with_bit_flipped(Span bytes, size_t bit)
{
    uint8_t *copy = arena_bytes(scratch(), bytes.size);
    span_copy(copy, bytes);
    copy[bit / 8] ^= (uint8_t)(1U << bit % 8);
    return span(copy, bytes.size);
}

/* cmocka 2 deprecates assert_in_range, and cmocka 1 lacks what replaces it. */
static inline void assert_between(size_t value, size_t least, size_t most)
{
    if (value < least || value > most)
        fail_msg("%zu is not from %zu to %zu", value, least, most);
}

#define assert_hex(bytes, expected) assert_string_equal(hex_encode(scratch(), bytes), expected)
#define assert_absent(bytes) assert_null((bytes).data)
#define TEST(name) static void name(G_GNUC_UNUSED void **state)
#define FOR_EACH_ROW(i, table) for (size_t i = 0; (i) < G_N_ELEMENTS(table); (i)++)

#define assert_contains(text, part)                                                                \
    do {                                                                                           \
        const char *whole = (text);                                                                \
        if (!whole || !strstr(whole, part))                                                        \
            fail_msg("\"%s\" lacks \"%s\"", whole, part);                                          \
    } while (0)
