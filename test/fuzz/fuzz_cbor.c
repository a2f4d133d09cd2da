/* CBOR: the shortest form of a whole item is a whole item, and its own shortest form.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/cbor.h"
#include "test/fuzz/fuzz.h"

static Span shortest(Arena *arena, Span bytes)
{
    Reader reader = reader_on(bytes);
    Writer out = writer_on(arena);
    cbor_copy_shortest(&out, &reader);
    return reader.failed ? SPAN_NONE : writer_span(&out);
}

void fuzz_one(Arena *arena, Span input)
{
    Reader reader = reader_on(input);
    Span item = cbor_read_item(&reader);
    Span copy = shortest(arena, input);
    if (item.data) {
        g_assert_nonnull(copy.data);
        g_assert_true(span_equal(copy, shortest(arena, copy)));
    }

    reader = reader_on(input);
    CborList map = cbor_enter(&reader, CBOR_MAP);
    for (size_t i = 0; i < map.count; i++) {
        cbor_read_int(&reader);
        fuzz_touch(cbor_read_item(&reader));
    }
    cbor_leave(&reader, map);
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    for (CborMajor major = CBOR_ARRAY; major <= CBOR_MAP; major++) {
        Writer out = writer_on(arena);
        cbor_write_head(&out, major, major == CBOR_MAP ? 2 : 4);
        cbor_write_uint(&out, UINT64_MAX);
        cbor_write_string(&out, CBOR_TEXT, span_text("dtn"));
        cbor_write_head(&out, CBOR_NEGATIVE, 300);
        writer_byte(&out, CBOR_OPEN_ARRAY);
        cbor_write_string(&out, CBOR_BYTES, span_text("key"));
        writer_byte(&out, CBOR_BREAK);
        add(writer_span(&out));
    }
}
