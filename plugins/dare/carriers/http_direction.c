/* Follows the bodies in one direction of an HTTP/1 or HTTP/2 connection.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/carriers/http_direction.h"

#include "plugins/dare/fields.h"
#include "plugins/seal/stream/tcp.h"

bool http_direction_starts(Span bytes)
{
    return http_starts_message(bytes) || http2_starts(bytes);
}

/* Bytes that belong to no message that is known. Wireshark may know better. A loss is reported by
 * itself, and a body that began before the capture did is no fault. */
static void take_adrift(HttpDirection *direction, HttpListener *listener, Span bytes)
{
    static const Reason between =
        REASON("Bytes between HTTP messages have members of DARE, and are not checked",
               .advice = "the header before them may be damaged");
    HttpBody *body = &direction->body;
    bool showed_dare = body->shows_dare;
    body->kind = BODY_BROKEN;
    http_body_take(body, listener, bytes, false);
    if (body->shows_dare && !showed_dare && direction->knows_place)
        seal_note_reason(listener->pinfo, dare.findings, FINDING_UNCHECKED, &between);
    if (!body->shows_dare && direction->knows_place)
        seal_pass_over(listener->pinfo, bytes, "between HTTP messages");
}

/* A body need not end with a line break, so its end may stand before a start line. */
static void take_start_line(HttpDirection *direction, HttpListener *listener, Span line)
{
    if (!http_starts_message(line))
        take_adrift(direction, listener, line);
    direction->is_incomplete |= direction->framing.place == HTTP_SEEKING;
    if (direction->framing.place == HTTP_FIELDS) {
        http_body_forget(&direction->body);
        direction->knows_place = true;
    }
}

static void take_http1_step(HttpDirection *direction, HttpListener *listener, Span *rest)
{
    HttpFraming *framing = &direction->framing;
    bool is_start_line = framing->place <= HTTP_START_LINE;
    Span before = *rest;
    HttpStep step = http_step(framing, rest);
    if (is_start_line) {
        take_start_line(direction, listener, span_drop_tail(before, rest->size));
    } else if (step.body.size || step.ends_body) {
        if (framing->is_encoded)
            direction->body.kind = BODY_SETTLED;
        else if (framing->is_multipart && direction->body.kind == BODY_UNKNOWN)
            direction->body.kind = BODY_PARTS;
        direction->is_incomplete |= framing->is_encoded || framing->is_multipart;
        http_body_take(&direction->body, listener, step.body, step.ends_body);
    }
}

static void take_http2_step(HttpDirection *direction, HttpListener *listener, Span *rest)
{
    Http2Step step = http2_step(&direction->frames, rest);
    void *key = GUINT_TO_POINTER(step.stream);
    HttpBody *body = wmem_map_lookup(direction->streams, key);
    if (!body && step.body.size) {
        body = wmem_new0(wmem_file_scope(), HttpBody);
        wmem_map_insert(direction->streams, key, body);
    }
    if (body && (step.body.size || step.ends_body))
        http_body_take(body, listener, step.body, step.ends_body);
    if (body && step.ends_body)
        wmem_free(wmem_file_scope(), wmem_map_remove(direction->streams, key));
}

void http_direction_take(HttpDirection *direction, HttpListener *listener, Span bytes)
{
    if (direction->lost_frames) {
        take_adrift(direction, listener, bytes);
        return;
    }
    while (bytes.size) {
        if (!direction->streams && http_is_between_messages(&direction->framing) &&
            http2_starts(bytes)) {
            direction->streams = wmem_map_new(wmem_file_scope(), g_direct_hash, g_direct_equal);
            direction->is_incomplete = true;
        }
        if (direction->framing.place == HTTP_OTHER_PROTOCOL)
            seal_pass_over(listener->pinfo, bytes, "in a tunnel or WebSocket");
        if (direction->streams)
            take_http2_step(direction, listener, &bytes);
        else
            take_http1_step(direction, listener, &bytes);
    }
}

static void forget_stream(G_GNUC_UNUSED void *key, void *body, G_GNUC_UNUSED void *context)
{
    http_body_forget(body);
}

void http_direction_miss(HttpDirection *direction, uint64_t size)
{
    if (direction->streams && !direction->lost_frames) {
        wmem_map_foreach(direction->streams, forget_stream, NULL);
        direction->lost_frames = true;
    }
    bool goes_on = !direction->streams && http_skip(&direction->framing, size);
    direction->knows_place &= goes_on;
    if (goes_on)
        http_body_break(&direction->body);
    else
        http_body_forget(&direction->body);
}

void http_direction_close(HttpDirection *direction, HttpListener *listener)
{
    HttpFraming *framing = &direction->framing;
    if (framing->place == HTTP_BODY && framing->left == UINT64_MAX) {
        http_body_take(&direction->body, listener, SPAN_EMPTY, true);
        framing->place = HTTP_START_LINE;
    }
}

static void add_shown_size(G_GNUC_UNUSED void *key, void *value, void *sum)
{
    const HttpBody *body = value;
    *(size_t *)sum += body->shows_dare ? http_body_size(body) : 0;
}

const Reason *http_direction_unfinished(const HttpDirection *direction, Arena *arena)
{
    static const Reason compressed =
        REASON("The stream ends inside a compressed HTTP body, which may be DARE");
    size_t size = 0;
    if (direction->streams) {
        wmem_map_foreach(direction->streams, add_shown_size, &size);
        return size ? reason_new(arena,
                                 "An HTTP/2 stream with DARE is reset or never ends, so %zu bytes "
                                 "are not checked",
                                 size)
                    : NULL;
    }
    const HttpFraming *framing = &direction->framing;
    if (!http_is_in_body(framing))
        return NULL;
    if (framing->is_encoded)
        return &compressed;
    size = http_body_size(&direction->body);
    bool knows_size = !framing->is_chunked && framing->left != UINT64_MAX;
    return size ? seal_describe_unfinished(arena, HTTP_UNIT_NAME, size,
                                           knows_size ? size + framing->left : 0)
                : NULL;
}
