/* The bodies in an HTTP/2 connection, against a reader of whole frames.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "plugins/dare/carriers/http2_framing.h"
#include "test/fuzz/fuzz.h"

#define PREFACE "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"

enum {
    TYPE_DATA = 0,
    TYPE_HEADERS = 1,
    FLAG_END_STREAM = 0x01,
    FLAG_PADDED = 0x08,
};

/* Each byte of a body and each end of one, after the number of its stream. */
static void write_events(Writer *events, Http2Step step)
{
    for (size_t i = 0; i < step.body.size + step.ends_body; i++) {
        writer_number(events, step.stream, 4);
        writer_number(events, i < step.body.size ? step.body.data[i] : UINT16_MAX, 2);
    }
}

/* RFC 9113 §4.1 and §6.1. */
static Span expected_events(Arena *arena, Span frames)
{
    Writer events = writer_on(arena);
    for (Reader reader = reader_on(frames); reader_left(&reader) >= HTTP2_HEADER_SIZE;) {
        size_t size = reader_number(&reader, 3).value;
        uint8_t type = reader_byte(&reader);
        uint8_t flags = reader_byte(&reader);
        Http2Step step = {.stream = reader_number(&reader, 4).value & INT32_MAX};
        Span content = span_head(reader_rest(&reader), size);
        bool is_whole = reader_take(&reader, size).data;
        if (flags & FLAG_PADDED && content.size)
            content = span_from(span_head(content, size - MIN(content.data[0], size)), 1);
        step.body = type == TYPE_DATA ? content : SPAN_EMPTY;
        step.ends_body = is_whole && type <= TYPE_HEADERS && flags & FLAG_END_STREAM;
        write_events(&events, step);
    }
    return writer_span(&events);
}

static void take_segment(Http2Framing *framing, Span segment, Writer *events)
{
    while (segment.size) {
        size_t before = segment.size;
        write_events(events, http2_step(framing, &segment));
        g_assert_true(segment.size < before);
    }
}

void fuzz_one(Arena *arena, Span input)
{
    http2_starts(input);
    Span expected = expected_events(arena, input);
    const size_t segment_sizes[] = {1, 1 + input.size % 23, SIZE_MAX};
    for (size_t i = 0; i < G_N_ELEMENTS(segment_sizes); i++) {
        Http2Framing framing = {0};
        Writer events = writer_on(arena);
        take_segment(&framing, span_text(PREFACE), &events);
        for (Span rest = input; rest.size; rest = span_from(rest, segment_sizes[i]))
            take_segment(&framing, span_head(rest, segment_sizes[i]), &events);
        g_assert_true(span_equal(writer_span(&events), expected));
    }
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    add(hex_decode(arena, span_text("000000 04 00 00000000"
                                    "000001 01 04 00000001 83"
                                    "000002 00 00 00000001 5b7b"
                                    "000005 00 09 80000003 02 6162 0000"
                                    "000001 01 05 00000001 83")));
}
