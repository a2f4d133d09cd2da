/* HTTP/2 (RFC 9113). Each body is a stream of its own; all else is searched. Headers are
 * decompressed only for what they say about a body.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <nghttp2/nghttp2.h>

#include "base/bounds.h"
#include "engine/layers/http_field.h"
#include "engine/layers/layers.h"

#define CLIENT_PREFACE "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
#define HEADER_SIZE 9
#define SETTING_SIZE 6
#define PRIORITY_SIZE 5
#define PROMISED_ID_SIZE 4
#define STREAM_BITS 0x7fffffffU

typedef struct {
    size_t size;
    uint8_t type;
    uint8_t flags;
    uint32_t stream;
} FrameHeader;

typedef struct {
    FrameHeader frame;
    bool is_in_frame;
    size_t content_left;
    size_t padding_left;
    bool is_out_of_sync;

    nghttp2_hd_inflater *inflater; /* NULL once it has failed */
    FrameHeader block;             /* the frame that began the headers being read */
    BodyLabel label;
    GHashTable *bodies; /* by stream */
} Http2;

static FrameHeader read_header(Reader *reader)
{
    FrameHeader header = {.size = (size_t)reader_number(reader, 3).value};
    header.type = reader_byte(reader);
    header.flags = reader_byte(reader);
    header.stream = (uint32_t)reader_number(reader, 4).value & STREAM_BITS;
    return header;
}

static bool may_be_preface(Span bytes)
{
    Span preface = span_text(CLIENT_PREFACE);
    return span_equal(span_head(bytes, preface.size), span_head(preface, bytes.size));
}

static Guess probe(Probe *probe)
{
    Reader reader = reader_on(probe->bytes);
    if (may_be_preface(probe->bytes))
        return probe->bytes.size < strlen(CLIENT_PREFACE) ? GUESS_MAYBE : GUESS_SURE;
    if (reader_peek(&reader) != 0)
        return GUESS_NO;
    FrameHeader header = read_header(&reader);
    if (reader.failed)
        return probe->at_start ? GUESS_MAYBE : GUESS_NO;
    bool is_settings = header.type == NGHTTP2_SETTINGS && !header.flags && !header.stream &&
                       header.size % SETTING_SIZE == 0;
    return is_settings && probe->at_start ? GUESS_SURE : GUESS_NO;
}

static Stream *find_body(const Http2 *http2, uint32_t id)
{
    return g_hash_table_lookup(http2->bodies, GUINT_TO_POINTER(id));
}

/* NULL past the limit. */
static Stream *body_of(Stream *stream, uint32_t id, const BodyLabel *label)
{
    Http2 *http2 = stream->state;
    Stream *body = find_body(http2, id);
    if (body)
        return body;
    if (g_hash_table_size(http2->bodies) == LIMIT_HTTP2_STREAMS) {
        stream_unchecked(stream, reason_new(engine_scratch(stream->engine),
                                            "An HTTP/2 connection has more than %d bodies open, so "
                                            "nothing in the later ones is checked",
                                            LIMIT_HTTP2_STREAMS));
        return NULL;
    }
    body = http_open_body(stream, label);
    g_hash_table_insert(http2->bodies, GUINT_TO_POINTER(id), body);
    return body;
}

static Stream *remove_body(const Http2 *http2, uint32_t id)
{
    Stream *body = find_body(http2, id);
    g_hash_table_remove(http2->bodies, GUINT_TO_POINTER(id));
    return body;
}

/* Without the headers, a body is still known by its content, unless it is in br or deflate. */
static void inflate_headers(Stream *stream, Span bytes, bool is_final)
{
    Http2 *http2 = stream->state;
    for (int flags = NGHTTP2_HD_INFLATE_EMIT; http2->inflater && flags & NGHTTP2_HD_INFLATE_EMIT;) {
        nghttp2_nv field;
        flags = 0;
        ssize_t used = nghttp2_hd_inflate_hd2(http2->inflater, &field, &flags, bytes.data,
                                              bytes.size, is_final);
        if (used < 0) {
            g_clear_pointer(&http2->inflater, nghttp2_hd_inflate_del);
            stream_lose(stream, bytes.size, "are HTTP/2 headers that cannot be decompressed");
            stream_lose_sync(stream);
            return;
        }
        bytes = span_from(bytes, (size_t)used);
        if (flags & NGHTTP2_HD_INFLATE_EMIT)
            http_label_note(&http2->label, (HttpField){span(field.name, field.namelen),
                                                       span(field.value, field.valuelen)});
        if (flags & NGHTTP2_HD_INFLATE_FINAL) {
            nghttp2_hd_inflate_end_headers(http2->inflater);
            return;
        }
    }
}

static bool has_headers(FrameHeader frame)
{
    return frame.type == NGHTTP2_HEADERS || frame.type == NGHTTP2_PUSH_PROMISE ||
           frame.type == NGHTTP2_CONTINUATION;
}

static void end_headers(Stream *stream)
{
    Http2 *http2 = stream->state;
    inflate_headers(stream, SPAN_EMPTY, true);
    if (http2->block.type != NGHTTP2_HEADERS)
        return;
    if (http2->block.flags & NGHTTP2_FLAG_END_STREAM) {
        Stream *body = remove_body(http2, http2->block.stream);
        stream_close(&body, SPAN_EMPTY);
    } else if (http2->label.coding_count || http2->label.is_multipart) {
        body_of(stream, http2->block.stream, &http2->label);
    }
}

static void end_frame(Stream *stream)
{
    Http2 *http2 = stream->state;
    FrameHeader frame = http2->frame;
    http2->is_in_frame = false;
    if (has_headers(frame) && frame.flags & NGHTTP2_FLAG_END_HEADERS) {
        end_headers(stream);
    } else if (frame.type == NGHTTP2_DATA && frame.flags & NGHTTP2_FLAG_END_STREAM) {
        Stream *body = remove_body(http2, frame.stream);
        stream_close(&body, SPAN_EMPTY);
    } else if (frame.type == NGHTTP2_RST_STREAM) {
        Stream *body = remove_body(http2, frame.stream);
        stream_abandon(&body);
    }
}

/* With what stands between it and the content. False if it needs more bytes. */
static bool begin_frame(Http2 *http2, Span *rest)
{
    Reader reader = reader_on(*rest);
    FrameHeader frame = read_header(&reader);
    bool may_be_padded = frame.type <= NGHTTP2_HEADERS || frame.type == NGHTTP2_PUSH_PROMISE;
    size_t padding = may_be_padded && frame.flags & NGHTTP2_FLAG_PADDED ? reader_byte(&reader) : 0;
    if (frame.type == NGHTTP2_HEADERS && frame.flags & NGHTTP2_FLAG_PRIORITY)
        reader_take(&reader, PRIORITY_SIZE);
    if (frame.type == NGHTTP2_PUSH_PROMISE)
        reader_take(&reader, PROMISED_ID_SIZE);
    if (reader.failed)
        return false;
    size_t left = frame.size - MIN(frame.size, reader.offset - HEADER_SIZE);
    http2->frame = frame;
    http2->is_in_frame = true;
    http2->padding_left = MIN(padding, left);
    http2->content_left = left - http2->padding_left;
    if (has_headers(frame) && frame.type != NGHTTP2_CONTINUATION) {
        http2->block = frame;
        http2->label = (BodyLabel){0};
    }
    *rest = reader_rest(&reader);
    return true;
}

static Span take(Span *rest, size_t *left)
{
    Span taken = span_head(*rest, *left);
    *rest = span_from(*rest, taken.size);
    *left -= taken.size;
    return taken;
}

static void read_content(Stream *stream, Span content)
{
    Http2 *http2 = stream->state;
    bool is_data = http2->frame.type == NGHTTP2_DATA;
    Stream *body = is_data ? body_of(stream, http2->frame.stream, &(BodyLabel){0}) : NULL;
    if (body)
        stream_write(body, content, 0);
    else
        stream_search(stream, content);
    if (has_headers(http2->frame))
        inflate_headers(stream, content, false);
}

static void begin_connection(Stream *stream)
{
    Http2 *http2 = stream->state;
    http2->bodies = g_hash_table_new(NULL, NULL);
    /* The peer's settings, which may allow a larger table, go the other way. */
    if (nghttp2_hd_inflate_new(&http2->inflater) == 0)
        nghttp2_hd_inflate_change_table_size(http2->inflater, 64 * KIB);
    stream_expect_tls(stream, false);
    /* One loss hides all later headers, and with them the codings of all later bodies. */
    stream->is_opaque = true;
}

static size_t read_http2(Stream *stream, const Chunk *chunk)
{
    Http2 *http2 = stream->state;
    Span rest = chunk->bytes;
    if (!http2->bodies && !http2->is_out_of_sync) {
        if (may_be_preface(rest) && rest.size < strlen(CLIENT_PREFACE))
            return 0;
        if (may_be_preface(rest))
            rest = span_from(rest, strlen(CLIENT_PREFACE));
        begin_connection(stream);
    }
    if (http2->is_out_of_sync) {
        stream_search(stream, rest);
        return chunk->bytes.size;
    }
    while (rest.size && (http2->is_in_frame || begin_frame(http2, &rest))) {
        Span content = take(&rest, &http2->content_left);
        if (content.size)
            read_content(stream, content);
        stream_search(stream, take(&rest, &http2->padding_left));
        if (!http2->content_left && !http2->padding_left)
            end_frame(stream);
    }
    return chunk->bytes.size - rest.size;
}

static gboolean abandon_body(void *id G_GNUC_UNUSED, void *value, void *unused G_GNUC_UNUSED)
{
    Stream *body = value;
    stream_gap(body, (Gap){0});
    stream_abandon(&body);
    return true;
}

static bool keeps_sync(const Stream *stream, uint64_t gap_size)
{
    const Http2 *http2 = stream->state;
    return !http2->is_out_of_sync && http2->is_in_frame && http2->frame.type == NGHTTP2_DATA &&
           gap_size && gap_size < http2->content_left;
}

static void gap(Stream *stream, Gap gap)
{
    Http2 *http2 = stream->state;
    if (http2->is_out_of_sync)
        return;
    if (keeps_sync(stream, gap.size)) {
        Stream *body = body_of(stream, http2->frame.stream, &(BodyLabel){0});
        if (body)
            stream_gap(body, (Gap){.size = gap.size});
        http2->content_left -= (size_t)gap.size;
        return;
    }
    http2->is_out_of_sync = true;
    stream_lose_sync(stream);
    if (http2->bodies)
        g_hash_table_foreach_remove(http2->bodies, abandon_body, NULL);
}

static void free_state(Stream *stream)
{
    Http2 *http2 = stream->state;
    g_clear_pointer(&http2->inflater, nghttp2_hd_inflate_del);
    g_clear_pointer(&http2->bodies, g_hash_table_unref);
}

const Layer http2_layer = {
    .probed = IN_STREAM,
    .probe = probe,
    .read = read_http2,
    .gap = gap,
    .keeps_sync = keeps_sync,
    .state_size = sizeof(Http2),
    .free_state = free_state,
};
