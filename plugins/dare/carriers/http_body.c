/* One HTTP body, as its pieces come.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/carriers/http_body.h"

#include "plugins/dare/carriers/multipart.h"
#include "plugins/dare/core/wire/evidence.h"
#include "plugins/dare/core/wire/message.h"
#include "plugins/dare/core/wire/nest.h"
#include "plugins/dare/core/wire/recognise.h"
#include "plugins/dare/fields.h"

/* Enough of the bytes before a piece for a member that starts in them. */
#define OVERLAP 64
/* How far into either end of other data a header or trailer is looked for. */
#define EDGE_SIZE 256

void http_body_forget(HttpBody *body)
{
    if (http_body_size(body) || body->kind == BODY_BROKEN)
        seal_buffer_drop(&body->held);
    body->kind = BODY_UNKNOWN;
    body->shows_dare = false;
    body->next_look = body->given_up_at = 0;
}

void http_body_break(HttpBody *body)
{
    seal_buffer_drop(&body->held);
    if (body->kind < BODY_BROKEN)
        body->kind = BODY_BROKEN;
}

size_t http_body_size(const HttpBody *body)
{
    return body->kind == BODY_BROKEN ? 0 : seal_buffer_bytes(&body->held).size;
}

static void look_at_edge(HttpBody *body, const HttpListener *listener, Span edge)
{
    static const Reason odd_start = REASON("An HTTP body has members of DARE but does not start as "
                                           "DARE or JSON does, so it is not checked",
                                           .advice = "its start may be damaged");
    if (!dare_shows_member(edge))
        return;
    seal_note_reason(listener->pinfo, dare.findings, FINDING_UNCHECKED, &odd_start);
    body->kind = BODY_SETTLED;
}

static HttpBodyKind kind_of(Arena *arena, Span start, bool is_whole)
{
    DareGuess guess = dare_recognise(arena, start);
    if (guess == DARE_YES)
        return BODY_DARE;
    bool may_wait = !is_whole && start.size < LIMIT_DARE_RECOGNITION_SIZE;
    if (may_wait && guess == DARE_MAYBE)
        return BODY_UNKNOWN;
    if (dare_starts_json(start))
        return BODY_JSON;
    if (may_wait && dare_skip_blank(start).size < EDGE_SIZE)
        return BODY_UNKNOWN;
    /* HTTP/2 tells of parts, or of gzip, only in its compressed headers. */
    if (span_starts(start, "--"))
        return BODY_PARTS;
    return span_starts(start, "\x1f\x8b") ? BODY_SETTLED : BODY_OTHER;
}

static void classify(HttpBody *body, const HttpListener *listener, Span start, bool is_whole)
{
    if (body->kind != BODY_UNKNOWN || (start.size < body->next_look && !is_whole))
        return;
    body->next_look = 2 * start.size;
    body->kind = kind_of(seal_packet_arena(listener->pinfo), start, is_whole);
    body->shows_dare |= body->kind == BODY_DARE;
    if (body->kind == BODY_OTHER)
        look_at_edge(body, listener, span_head(start, EDGE_SIZE));
}

/* Returns the body so far. One that comes in a single piece is not copied. */
static Span hold(HttpBody *body, const HttpListener *listener, Span piece, bool is_last)
{
    size_t size = http_body_size(body);
    if (!size && is_last)
        return piece;
    if (size + piece.size > LIMIT_RECORD_SIZE ||
        (piece.size && !seal_buffer_put(&body->held, listener->pinfo->num, piece))) {
        body->given_up_at = size + piece.size;
        http_body_break(body);
    }
    return seal_buffer_bytes(&body->held);
}

/* Of a whole body, or a part of one. */
static void list_if_dare(HttpBody *body, const HttpListener *listener, HttpBodyKind kind,
                         Span bytes)
{
    if (kind == BODY_DARE ||
        (kind == BODY_JSON && dare_holds_envelopes(seal_packet_arena(listener->pinfo), bytes))) {
        body->shows_dare = true;
        listener->found(listener->pinfo, bytes, body->held.frames);
    }
}

static void list_parts(HttpBody *body, const HttpListener *listener, Span bytes, unsigned depth)
{
    Multipart multipart = multipart_begin(bytes);
    for (Span part; (part = multipart_next(&multipart)).data;) {
        HttpBody inner = {0};
        classify(&inner, listener, part, true);
        if (inner.kind != BODY_PARTS)
            list_if_dare(body, listener, inner.kind, part);
        else if (depth < LIMIT_DARE_NESTING)
            list_parts(body, listener, part, depth + 1);
        else
            look_at_edge(&inner, listener, part);
    }
}

static void take_sound(HttpBody *body, const HttpListener *listener, Span piece, bool is_last)
{
    Span bytes = hold(body, listener, piece, is_last);
    if (!bytes.size)
        return;
    classify(body, listener, bytes, is_last);
    if (body->kind >= BODY_OTHER) {
        seal_buffer_drop(&body->held);
    } else if (!is_last) {
        body->shows_dare =
            body->shows_dare || dare_shows_member(span_tail(bytes, piece.size + OVERLAP));
    } else if (body->kind == BODY_PARTS) {
        list_parts(body, listener, bytes, 1);
    } else {
        list_if_dare(body, listener, body->kind, bytes);
    }
}

static void take_broken(HttpBody *body, const HttpListener *listener, Span piece)
{
    packet_info *pinfo = listener->pinfo;
    Span bytes = span_join(seal_packet_arena(pinfo), seal_buffer_bytes(&body->held), piece);
    body->shows_dare = body->shows_dare || dare_shows_member(bytes);
    seal_buffer_drop(&body->held);
    seal_buffer_put(&body->held, pinfo->num, span_tail(bytes, OVERLAP));
}

void http_body_take(HttpBody *body, HttpListener *listener, Span piece, bool is_last)
{
    if (piece.size && !http_body_size(body))
        classify(body, listener, piece, is_last);
    if (body->kind < BODY_BROKEN)
        take_sound(body, listener, piece, is_last);
    if (body->kind == BODY_BROKEN && piece.size)
        take_broken(body, listener, piece);
    if (body->kind == BODY_OTHER && is_last)
        look_at_edge(body, listener, span_tail(piece, EDGE_SIZE));
    /* A large upload or an endless stream is no fault, unless there is DARE in it. */
    if (body->given_up_at && body->shows_dare) {
        seal_note_no_room(listener->pinfo, dare.findings, HTTP_UNIT_NAME, body->given_up_at);
        body->given_up_at = 0;
    }
    listener->saw_dare |= body->shows_dare;
    if (is_last)
        http_body_forget(body);
}
