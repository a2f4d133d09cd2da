/* SSP21 link frames: the reader always moves on, and reads back any payload.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/wire/frame.h"
#include "test/fuzz/fuzz.h"

static void read_stream(Span bytes)
{
    g_assert_true(ssp21_frame_find(bytes) <= bytes.size);
    fuzz_touch(ssp21_frame_partial_header(bytes));
    for (size_t size = 0; bytes.size; bytes = span_from(bytes, size)) {
        Ssp21Frame frame;
        Ssp21FrameResult result = ssp21_frame_read(bytes, &frame, &size);
        g_assert_true(size > 0 && (size > bytes.size) == (result == SSP21_FRAME_SHORT));
        if (result == SSP21_FRAME_GOOD)
            fuzz_touch(frame.payload);
    }
}

static Span framed(Arena *arena, size_t form, Span payload)
{
    return ssp21_frame_write(arena, (Ssp21LinkForm){form & 1, form & 2}, 10, 1, payload);
}

void fuzz_one(Arena *arena, Span input)
{
    read_stream(input);
    Span payload = span_head(input, LIMIT_SSP21_PAYLOAD);
    /* Not the two mixed forms, in which a payload can hold a CRC where the usual form has one. */
    Span written = framed(arena, input.size % 2 ? 3 : 0, payload);
    Ssp21Frame frame;
    size_t size = 0;
    /* Mutation seldom finds a right CRC, so the input also goes behind a good header. */
    read_stream(span_join(arena, span_head(written, SSP21_HEADER_SIZE), input));
    g_assert_true(ssp21_frame_read(written, &frame, &size) == SSP21_FRAME_GOOD);
    g_assert_true(size == written.size && span_equal(frame.payload, payload));
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    for (size_t form = 0; form < 4; form++)
        add(span_join(arena, framed(arena, form, span_text("payload")),
                      framed(arena, form, SPAN_EMPTY)));
}
