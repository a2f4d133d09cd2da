/* The bodies in an HTTP stream, which may hold DARE.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/carriers/http_framing.h"
#include "plugins/dare/carriers/multipart.h"
#include "test/fuzz/fuzz.h"

#define VERSION "HTTP/1."

typedef struct {
    HttpFraming framing;
    Writer bodies;
    Writer ends; /* the size of `bodies` at the end of each */
} Stream;

static Stream new_stream(Arena *arena, Span input)
{
    return (Stream){.framing.answers_connect = input.size % 2,
                    .bodies = writer_on(arena),
                    .ends = writer_on(arena)};
}

static void take_segment(Stream *stream, Span segment)
{
    while (segment.size) {
        Span before = segment;
        HttpPlace place = stream->framing.place;
        HttpStep step = http_step(&stream->framing, &segment);
        g_assert_true(segment.size < before.size || stream->framing.place != place);
        g_assert_true(!step.body.size || span_contains(before, step.body));
        writer_put(&stream->bodies, step.body);
        if (step.ends_body)
            writer_number(&stream->ends, stream->bodies.size, sizeof(uint32_t));
    }
}

void fuzz_one(Arena *arena, Span input)
{
    Multipart multipart = multipart_begin(input);
    for (Span part; (part = multipart_next(&multipart)).data;)
        g_assert_true(span_contains(input, part));
    http_starts_message(input);
    Stream whole = new_stream(arena, input);
    take_segment(&whole, input);

    /* Where the segments end makes no difference, unless it is inside the version by which the
     * answer to a HEAD is known to have no body. */
    Stream pieces = new_stream(arena, input);
    for (Span rest = input; rest.size;) {
        size_t size = span_starts(rest, VERSION) ? strlen(VERSION) : 1;
        take_segment(&pieces, span_head(rest, size));
        rest = span_from(rest, size);
    }
    g_assert_true(span_equal(writer_span(&whole.bodies), writer_span(&pieces.bodies)));
    g_assert_true(span_equal(writer_span(&whole.ends), writer_span(&pieces.ends)));

    Stream lossy = new_stream(arena, input);
    size_t lost = input.size % 32;
    take_segment(&lossy, span_head(input, input.size / 2));
    if (http_skip(&lossy.framing, lost))
        g_assert_true(http_is_in_body(&lossy.framing));
    take_segment(&lossy, span_from(input, input.size / 2 + lost));
}

void fuzz_seeds(G_GNUC_UNUSED Arena *arena, AddSeed add)
{
    static const char *const streams[] = {
        "POST /a HTTP/1.1\r\nContent-Type: multipart/mixed\r\nContent-Length: "
        "29\r\n\r\n" FUZZ_PAYLOAD "GET / HTTP/1.0\n\nCONNECT a:1 HTTP/1.1\r\n\r\nother",
        "a\r\n--cut\r\nA: b\r\n\r\n" FUZZ_PAYLOAD "\r\n--cut\r\n\r\n\r\n--cut--\r\n",
        "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
        "1d;a=b\r\n" FUZZ_PAYLOAD "\r\n0\r\nTrailer: a\r\n\r\n",
        "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nHTTP/1.1 304 Not Modified\r\n\r\n"
        "HTTP/1.0 200 OK\r\nContent-Encoding: gzip\r\n\r\n" FUZZ_PAYLOAD,
    };
    for (size_t i = 0; i < G_N_ELEMENTS(streams); i++)
        add(span_text(streams[i]));
}
