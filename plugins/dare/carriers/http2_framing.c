/* Finds the bodies in one direction of an HTTP/2 connection.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/carriers/http2_framing.h"

#include <glib.h>

#define CLIENT_PREFACE "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
#define SETTING_SIZE 6
#define STREAM_BITS 0x7fffffffU

enum {
    TYPE_DATA = 0,
    TYPE_HEADERS = 1,
    TYPE_SETTINGS = 4,
};
enum {
    FLAG_END_STREAM = 0x01,
    FLAG_PADDED = 0x08,
};

typedef struct {
    size_t size;
    uint8_t type;
    uint8_t flags;
    uint32_t stream;
} Header;

static Header read_header(Span bytes)
{
    Reader reader = reader_on(bytes);
    Header header = {.size = (size_t)reader_number(&reader, 3).value};
    header.type = reader_byte(&reader);
    header.flags = reader_byte(&reader);
    header.stream = (uint32_t)reader_number(&reader, 4).value & STREAM_BITS;
    return header;
}

bool http2_starts(Span bytes)
{
    Reader reader = reader_on(bytes);
    if (reader_peek(&reader) != 0)
        return span_starts(bytes, CLIENT_PREFACE);
    Header header = read_header(bytes);
    return bytes.size >= HTTP2_HEADER_SIZE && header.type == TYPE_SETTINGS && !header.flags &&
           !header.stream && header.size % SETTING_SIZE == 0;
}

static void take_header(Http2Framing *framing, Span *bytes)
{
    Span part = span_head(*bytes, HTTP2_HEADER_SIZE - framing->header_size);
    span_copy(framing->header + framing->header_size, part);
    framing->header_size += part.size;
    *bytes = span_from(*bytes, part.size);
    if (framing->header_size < HTTP2_HEADER_SIZE)
        return;
    Header header = read_header(SPAN_OF(framing->header));
    framing->stream = header.stream;
    framing->left = header.size;
    framing->padding = 0;
    framing->is_data = header.type == TYPE_DATA;
    framing->awaits_padding_size = framing->is_data && header.flags & FLAG_PADDED;
    framing->ends_stream = header.type <= TYPE_HEADERS && header.flags & FLAG_END_STREAM;
}

/* Returns the part of them that is a body's. */
static Span take_content(Http2Framing *framing, Span *bytes)
{
    Reader content = reader_on(span_head(*bytes, framing->left));
    *bytes = span_from(*bytes, content.bytes.size);
    if (framing->awaits_padding_size)
        framing->padding = reader_byte(&content);
    framing->awaits_padding_size = false;
    framing->left -= content.offset;
    Span data =
        span_head(reader_rest(&content), framing->left - MIN(framing->padding, framing->left));
    framing->left -= reader_left(&content);
    return framing->is_data ? data : SPAN_EMPTY;
}

Http2Step http2_step(Http2Framing *framing, Span *bytes)
{
    if (!framing->has_begun && span_starts(*bytes, CLIENT_PREFACE))
        *bytes = span_from(*bytes, strlen(CLIENT_PREFACE));
    framing->has_begun = true;
    Http2Step step = {.body = SPAN_EMPTY};
    if (framing->header_size < HTTP2_HEADER_SIZE)
        take_header(framing, bytes);
    else
        step.body = take_content(framing, bytes);
    step.stream = framing->stream;
    if (framing->header_size == HTTP2_HEADER_SIZE && !framing->left) {
        step.ends_body = framing->ends_stream;
        framing->header_size = 0;
    }
    return step;
}
