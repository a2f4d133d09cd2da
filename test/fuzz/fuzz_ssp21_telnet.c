/* Telnet around SSP21.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/wire/frame.h"
#include "plugins/ssp21/core/wire/telnet.h"
#include "test/fuzz/fuzz.h"

#define IAC 0xff

static Span escaped(Arena *arena, Span bytes)
{
    Writer out = writer_on(arena);
    for (size_t i = 0; i < bytes.size; i++) {
        writer_byte(&out, bytes.data[i]);
        if (bytes.data[i] == IAC)
            writer_byte(&out, IAC);
    }
    return writer_span(&out);
}

static Span decoded(Arena *arena, Span bytes, size_t segment_size)
{
    TelnetDecoder decoder = {0};
    Writer out = writer_on(arena);
    for (; bytes.size; bytes = span_from(bytes, segment_size))
        writer_put(&out, telnet_decode(arena, &decoder, span_head(bytes, segment_size)));
    return writer_span(&out);
}

static Span frame_of(Arena *arena, Span payload)
{
    return ssp21_frame_write(arena, (Ssp21LinkForm){0}, 10, 1,
                             span_head(payload, LIMIT_SSP21_PAYLOAD));
}

void fuzz_one(Arena *arena, Span input)
{
    Span whole = decoded(arena, input, SIZE_MAX);
    g_assert_true(whole.size <= input.size);
    g_assert_true(span_equal(whole, decoded(arena, input, 1 + input.size % 61)));
    g_assert_true(span_equal(decoded(arena, escaped(arena, input), SIZE_MAX), input));
    g_assert_true(!telnet_negotiates(input) || input.data[0] == IAC);
    telnet_use_in_frames(arena, input);
    g_assert_true(telnet_use_in_frames(arena, frame_of(arena, input)) != TELNET_PRESENT);
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    Span frame = frame_of(arena, span_text("\xff" FUZZ_PAYLOAD));
    add(frame);
    add(escaped(arena, frame));
    add(span_join(arena, span_text("\xff\xfb\x03\xff\xfa\x2c\x01\xff\xff\xff\xf0"), frame));
    add(span_join(arena, frame_of(arena, SPAN_EMPTY), span_text("\xff\xfa\x2c\x01\xff\xf0")));
}
