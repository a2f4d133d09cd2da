/* HTTP/1 (RFC 9112). Each body is a stream of its own; all else is searched. After CONNECT or an
 * upgrade, the connection is probed anew.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "engine/layers/http_field.h"
#include "engine/layers/layers.h"

#define VERSION "HTTP/1."
#define LONGEST_METHOD 64
#define UNTIL_CLOSE UINT64_MAX

typedef enum {
    BEFORE_MESSAGE,
    OUT_OF_SYNC,
    IN_FIELDS,
    BEFORE_RESPONSE_BODY, /* which there is none of if it answers a HEAD */
    IN_CONTENT,
    BEFORE_CHUNK,
    AFTER_CHUNK,
    IN_TRAILER,
} HttpPlace;

typedef struct {
    bool is_response;
    bool has_no_body;
    bool has_length;
    bool is_chunked;
    bool is_last;      /* another protocol may follow it */
    bool is_asked_for; /* a response whose request is in the capture */
    bool is_plain;     /* a gap has left its body out of sync, and took no header */
    BodyLabel label;
    BodyLabel transfer;
} Message;

typedef struct {
    HttpPlace place;
    bool has_had_message;
    Message message;
    uint64_t left; /* of the body or chunk */
    Stream *body;
    Stream *part; /* a body that is the start of a resource, and that the next may go on with */
} Http;

typedef struct {
    bool awaits_tunnel;
    bool expects_websocket;
    bool has_had_connect;
    bool may_miss_heads; /* since a gap, or since a side left this layer */
    uint64_t unanswered; /* requests */
} Connection;

/* Whether `bytes` start with `text`, or GUESS_MAYBE if they end inside it. */
static Guess starts_with(Span bytes, const char *text)
{
    if (span_starts(bytes, text))
        return GUESS_SURE;
    return span_equal(bytes, span_head(span_text(text), bytes.size)) ? GUESS_MAYBE : GUESS_NO;
}

static bool ends_request_line(Span line)
{
    return span_starts(span_tail(text_trim(line), strlen(" " VERSION "1")), " " VERSION);
}

/* RFC 9110 §5.6.2. */
static bool is_in_token(int byte)
{
    return g_ascii_isalnum(byte) || (byte && strchr("!#$%&'*+-.^_`|~", byte));
}

static Guess starts_message(Span bytes)
{
    static const char *const usual[] = {"GET /",   "POST /",   "PUT /",     "HEAD /",
                                        "PATCH /", "DELETE /", "OPTIONS /", "CONNECT "};
    Guess as_response = starts_with(bytes, VERSION);
    Reader reader = reader_on(span_head(bytes, LONGEST_METHOD + 1));
    while (reader_left(&reader) && is_in_token(reader_peek(&reader)))
        reader_byte(&reader);
    if (as_response || !reader.offset)
        return as_response;
    if (reader_peek(&reader) != ' ')
        return reader.offset == bytes.size ? GUESS_MAYBE : GUESS_NO;
    for (size_t i = 0; i < G_N_ELEMENTS(usual); i++)
        if (span_starts(bytes, usual[i]))
            return GUESS_SURE;
    size_t end = span_find(bytes, 0, '\n');
    if (end == bytes.size)
        return GUESS_MAYBE;
    return ends_request_line(span_head(bytes, end)) ? GUESS_SURE : GUESS_NO;
}

static Guess probe(Probe *probe)
{
    return starts_message(probe->bytes);
}

static void begin_response(Stream *stream, uint64_t status)
{
    enum {
        SWITCHING_PROTOCOLS = 101,
        NO_CONTENT = 204,
        NOT_MODIFIED = 304,
    };
    Http *http = stream->state;
    Connection *connection = flow_state(stream->flow, &http_layer);
    bool is_interim = status / 100 == 1;
    bool opens_tunnel = connection->awaits_tunnel && status / 100 == 2;
    http->message = (Message){.is_response = true,
                              .has_no_body = is_interim || status == NO_CONTENT ||
                                             status == NOT_MODIFIED || opens_tunnel,
                              .is_last = opens_tunnel || status == SWITCHING_PROTOCOLS,
                              .is_asked_for = connection->unanswered > 0};
    if (is_interim)
        return;
    stream_expect_tls(stream, connection->awaits_tunnel);
    connection->awaits_tunnel = connection->expects_websocket = false;
    connection->unanswered -= http->message.is_asked_for;
}

static void begin_message(Stream *stream, Span line)
{
    Http *http = stream->state;
    http->place = IN_FIELDS;
    http->has_had_message = true;
    http->left = 0;
    if (span_starts(line, VERSION)) {
        begin_response(stream, http_leading_number(span_from(line, strlen(VERSION "1")), 10));
        return;
    }
    http->message = (Message){.is_last = span_starts(line, "CONNECT ")};
    Connection *connection = flow_state(stream->flow, &http_layer);
    connection->unanswered++;
    if (http->message.is_last) {
        connection->awaits_tunnel = connection->has_had_connect = true;
        stream_expect_tls(stream, true);
    }
}

static void take_field(Stream *stream, HttpField field)
{
    Http *http = stream->state;
    Message *message = &http->message;
    if (http_is(field.name, "content-length")) {
        http->left = http_leading_number(field.value, 10);
        message->has_length = true;
    } else if (http_is(field.name, "transfer-encoding")) {
        http_label_add_codings(&message->transfer, field.value);
        for (Span rest = field.value; rest.size;)
            message->is_chunked |= http_is(http_next_member(&rest), "chunked");
    } else if (http_is(field.name, "upgrade") && (!message->is_response || message->is_last)) {
        Connection *connection = flow_state(stream->flow, &http_layer);
        connection->expects_websocket = http_is(text_trim(field.value), "websocket");
        message->is_last = true;
    } else {
        http_label_note(&message->label, field);
    }
    /* A connection that has used a coding may use it again, behind a header that is lost. */
    stream->is_opaque |= message->label.coding_count || message->transfer.coding_count;
}

static void leave_http(Stream *stream)
{
    ((Connection *)flow_state(stream->flow, &http_layer))->may_miss_heads = true;
    stream->is_opaque = http_expects_websocket(stream->flow);
    stream_restart(stream);
}

static void end_message(Stream *stream, Span last_bytes)
{
    Http *http = stream->state;
    if (http->body && http->body->label.range.end < http->body->label.range.total &&
        !http->body->label.range.start) {
        stream_write(http->body, last_bytes, 0);
        http->part = g_steal_pointer(&http->body);
    }
    stream_close(&http->body, last_bytes);
    http->place = BEFORE_MESSAGE;
    if (http->message.is_last)
        leave_http(stream);
}

static bool continues(const Stream *part, const BodyLabel *label)
{
    return part && part->label.range.end == label->range.start &&
           part->label.range.total == label->range.total && part->label.version == label->version;
}

static void begin_body(Stream *stream)
{
    Http *http = stream->state;
    Message *message = &http->message;
    for (size_t i = 0; i < message->transfer.coding_count; i++)
        body_label_add(&message->label, message->transfer.codings[i]);
    message->label.has_too_many_codings |= message->transfer.has_too_many_codings;
    if (continues(http->part, &message->label)) {
        http->body = g_steal_pointer(&http->part);
        http->body->label.range.end = message->label.range.end;
    } else {
        if (message->label.range.total)
            stream_close(&http->part, SPAN_EMPTY);
        http->body = http_open_body(stream, &message->label);
    }
    http->place = message->is_chunked ? BEFORE_CHUNK : IN_CONTENT;
}

static void end_fields(Stream *stream)
{
    Http *http = stream->state;
    const Message *message = &http->message;
    if (message->is_response && !message->has_length)
        http->left = UNTIL_CLOSE;
    if (message->has_no_body || (!http->left && !message->is_chunked))
        end_message(stream, SPAN_EMPTY);
    else if (message->is_response)
        http->place = BEFORE_RESPONSE_BODY;
    else
        begin_body(stream);
}

static void take_line(Stream *stream, Span line)
{
    Http *http = stream->state;
    bool is_empty = span_is(line, "\r\n") || span_is(line, "\n");
    switch (http->place) {
    case BEFORE_MESSAGE:
        if (span_starts(line, VERSION) || ends_request_line(line))
            begin_message(stream, line);
        else if (!is_empty)
            http->place = OUT_OF_SYNC;
        break;
    case IN_FIELDS:
        if (is_empty)
            end_fields(stream);
        else
            take_field(stream, http_field_of(line));
        break;
    case BEFORE_CHUNK:
        http->left = http_leading_number(line, 16);
        http->place = http->left ? IN_CONTENT : IN_TRAILER;
        break;
    case AFTER_CHUNK:
        http->place = BEFORE_CHUNK;
        break;
    default:
        if (is_empty)
            end_message(stream, SPAN_EMPTY);
    }
}

/* A body need not end with a line break, so a start line is known by its version alone. Returns
 * whether it found one; otherwise it leaves only what may be the start of a version. */
static bool resync(Stream *stream, Span *rest)
{
    Http *http = stream->state;
    size_t at = 0;
    for (; (at = span_find(*rest, at, 'H')) < rest->size; at++) {
        Span version = span_from(*rest, at);
        Guess guess = starts_with(version, VERSION);
        Reader after = reader_on(span_from(version, strlen(VERSION "1")));
        if (guess == GUESS_MAYBE || (guess == GUESS_SURE && reader_left(&after) < 2))
            break;
        bool is_response = reader_accept(&after, ' ');
        if (guess == GUESS_NO || (is_response && !g_ascii_isdigit(reader_peek(&after))))
            continue;
        if (is_response) {
            http->place = BEFORE_MESSAGE;
            *rest = version;
            return true;
        }
        reader_accept(&after, '\r');
        if (reader_accept(&after, '\n')) {
            begin_message(stream, SPAN_EMPTY);
            *rest = reader_rest(&after);
            return true;
        }
    }
    *rest = span_from(*rest, at);
    return false;
}

static bool is_before_start_line(Span bytes)
{
    return starts_message(bytes) || span_starts(bytes, "\r") || span_starts(bytes, "\n");
}

/* Takes what is not content off `*rest`, up to the next content or the end of a message. Returns
 * false if it needs more bytes. */
static bool read_framing(Stream *stream, Span *rest, bool is_last)
{
    Http *http = stream->state;
    if (http->place == BEFORE_RESPONSE_BODY) {
        Guess is_next_response = starts_with(*rest, VERSION);
        if (is_next_response == GUESS_SURE)
            http->place = BEFORE_MESSAGE;
        else if (is_next_response == GUESS_NO || is_last)
            begin_body(stream);
        return http->place != BEFORE_RESPONSE_BODY;
    }
    if (http->place == BEFORE_MESSAGE && !is_before_start_line(*rest))
        http->place = OUT_OF_SYNC;
    if (http->place == OUT_OF_SYNC)
        return resync(stream, rest);
    do {
        Span line = http_take_line(rest, is_last);
        if (!line.data)
            return false;
        take_line(stream, line);
    } while (http->place == IN_FIELDS);
    return true;
}

/* Counts `size` bytes of content, and returns whether they end the body. */
static bool pass_content(Http *http, uint64_t size)
{
    if (http->left != UNTIL_CLOSE)
        http->left -= size;
    if (!http->left && http->message.is_chunked)
        http->place = AFTER_CHUNK;
    return !http->left && !http->message.is_chunked;
}

static void read_content(Stream *stream, Span *rest, size_t cut)
{
    Http *http = stream->state;
    Span content = span_head(*rest, (size_t)MIN(http->left, rest->size));
    *rest = span_from(*rest, content.size);
    if (pass_content(http, content.size))
        end_message(stream, content);
    else
        stream_write(http->body, content, rest->size ? 0 : (size_t)MIN(cut, http->left));
}

/* Whether the bytes show that the capture lacks this side's half of an upgrade or a CONNECT. */
static bool has_left_unseen(const Stream *stream, const Chunk *chunk)
{
    const Http *http = stream->state;
    if (chunk->is_first && http_expects_websocket(stream->flow))
        return !starts_message(chunk->bytes);
    if (http->place != OUT_OF_SYNC)
        return false;
    const Connection *connection = flow_state(stream->flow, &http_layer);
    return connection->has_had_connect &&
           tls_layer.probe(&(Probe){.bytes = chunk->bytes}) == GUESS_SURE;
}

static size_t read_http(Stream *stream, const Chunk *chunk)
{
    Http *http = stream->state;
    Span rest = chunk->bytes;
    if (rest.size && has_left_unseen(stream, chunk))
        leave_http(stream);
    for (bool goes_on = true; goes_on && rest.size && !stream_is_restarting(stream);) {
        if (http->place == IN_CONTENT) {
            read_content(stream, &rest, chunk->cut);
            continue;
        }
        Span before = rest;
        bool is_lead_in = !http->has_had_message && !starts_message(rest);
        goes_on = read_framing(stream, &rest, chunk->is_last);
        if (is_lead_in)
            stream_search_lead_in(stream, span_drop_tail(before, rest.size));
        else
            stream_search(stream, span_drop_tail(before, rest.size));
        if (http->place != OUT_OF_SYNC)
            stream_resync(stream);
    }
    if (chunk->is_last && http->place == IN_CONTENT && http->left == UNTIL_CLOSE)
        end_message(stream, SPAN_EMPTY);
    return chunk->bytes.size - rest.size;
}

static bool is_inside_content(const Http *http, uint64_t gap_size)
{
    return http->place == IN_CONTENT && gap_size && gap_size <= http->left;
}

static bool is_in_plain_body(const Http *http)
{
    const Message *message = &http->message;
    if (http->body)
        return stream_is_plain(http->body);
    if (http->place != BEFORE_RESPONSE_BODY)
        return http->place == OUT_OF_SYNC && message->is_plain;
    return !message->label.coding_count && !message->transfer.coding_count &&
           (message->label.is_media || message->label.range.start);
}

/* No other response can begin until the client asks for one. */
static bool is_in_last_response(const Stream *stream)
{
    const Http *http = stream->state;
    const Connection *connection = flow_state(stream->flow, &http_layer);
    return http->message.is_asked_for && !connection->unanswered && !connection->may_miss_heads &&
           !stream_peer_has_gap(stream);
}

static bool keeps_sync(const Stream *stream, uint64_t gap_size)
{
    const Http *http = stream->state;
    return is_inside_content(http, gap_size) ||
           (is_in_last_response(stream) && is_in_plain_body(http));
}

static void gap(Stream *stream, Gap gap)
{
    Http *http = stream->state;
    bool takes_no_head = keeps_sync(stream, gap.size);
    if (http->place == BEFORE_RESPONSE_BODY && !stream_held(stream).size)
        begin_body(stream);
    if (http->body)
        stream_gap(http->body, (Gap){.size = gap.size});
    bool is_inside = is_inside_content(http, gap.size);
    if (is_inside && !pass_content(http, gap.size))
        return;
    stream_abandon(&http->body);
    http->place = is_inside ? BEFORE_MESSAGE : OUT_OF_SYNC;
    http->message.is_plain = !is_inside && takes_no_head;
    if (is_inside || takes_no_head)
        return;
    ((Connection *)flow_state(stream->flow, &http_layer))->may_miss_heads = true;
    stream_lose_sync(stream);
}

bool http_expects_websocket(const Flow *flow)
{
    const Connection *connection = flow_find_state(flow, &http_layer);
    return connection && connection->expects_websocket;
}

const Layer http_layer = {
    .probed = IN_STREAM,
    .probe = probe,
    .read = read_http,
    .gap = gap,
    .keeps_sync = keeps_sync,
    .largest_unit = SIZE_MAX,
    .takes_both = true,
    .state_size = sizeof(Http),
    .flow_state_size = sizeof(Connection),
};
