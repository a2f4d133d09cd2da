/* The search cannot see into compressed, masked or encrypted data. So where a loss keeps such data
 * from being read, it is `unchecked` on any flow. A header may have shown what it is. If the loss
 * may have taken that header too, all that is not text counts as such.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/state.h"

static const Reason out_of_sync =
    REASON("Compressed, masked or encrypted data cannot be read without the bytes before it, so "
           "nothing in it is checked");

static void report_unknown_coding(const Stream *stream, Origin origin)
{
    Arena *arena = stream->engine->scratch;
    const char *name = flow_key_name(arena, &stream->flow->key, stream->side);
    Reason *detail = reason_new(arena,
                                "Bytes of %s are missing or late where a header may be, and those "
                                "after them may be compressed, so nothing in them is checked",
                                name);
    earlier_finding(stream->engine, origin, NULL, FINDING_UNCHECKED, reason_about(detail, name));
}

void stream_lose_sync(Stream *stream)
{
    /* A protected flow reports the loss itself. */
    if (stream->is_opaque && !stream_is_protected(stream))
        stream_unchecked(stream, &out_of_sync);
    stream->is_opaque = false;
}

void stream_resync(Stream *stream)
{
    stream->has_lost_header = false;
    stream->after_loss = (TextTest){0};
}

/* Whether a layer may yet take it, which would show what it is. */
static bool awaits_layer(const Stream *stream)
{
    return !stream->layer && stream->kind.probed == IN_STREAM;
}

static bool is_at_start(const Stream *stream)
{
    return !stream->layer && stream->has_start && !stream->skipped;
}

static bool may_lose_header(const Stream *stream, uint64_t gap_size)
{
    if (stream->layer)
        return stream->layer->keeps_sync && !stream->layer->keeps_sync(stream, gap_size);
    if (awaits_layer(stream))
        return !stream->is_foreign;
    /* A compressed file has a header of its own. */
    return stream->kind.probed == IN_BODY && !stream->label.is_media &&
           (is_at_start(stream) || stream->has_lost_start);
}

bool stream_is_plain(const Stream *body)
{
    return !body->layer && !body->is_opaque && !may_lose_header(body, 0);
}

/* For a stream that no layer has taken. A peer that starts as something else rules HTTP out. */
static bool may_be_http(const Stream *stream)
{
    const Stream *peer = stream->peer;
    if (!is_at_start(stream) && !stream->has_lost_start)
        return false;
    if (peer && peer->layer)
        return peer->layer->keeps_sync != NULL;
    return !peer || !peer->has_start || !peer->skipped || peer->has_lost_start;
}

void opaque_note_gap(Stream *stream, uint64_t size)
{
    stream->has_lost_start |= is_at_start(stream);
    if (!stream->is_opaque && may_lose_header(stream, size))
        stream->has_lost_header = true;
}

void opaque_note_search(Stream *stream, Span bytes)
{
    while (stream && !stream->has_lost_header)
        stream = stream->parent;
    if (!stream || text_test_has_failed(stream->after_loss) || stream_is_protected(stream))
        return;
    text_test_add(&stream->after_loss, bytes);
    if (text_test_has_failed(stream->after_loss) && !awaits_layer(stream))
        report_unknown_coding(stream, flow_origin(stream->flow, stream->side));
}

void opaque_note_late_bytes(Stream *stream, Span bytes)
{
    const Layer *layer = stream_probe_start(stream, bytes);
    if (!layer || !layer->keeps_sync || stream_is_protected(stream))
        return;
    TextTest own = {0};
    text_test_add(&own, bytes);
    if (text_test_has_failed(stream->lead_in) || text_test_has_failed(own))
        report_unknown_coding(stream, flow_origin(stream->flow, stream->side));
    else
        stream->has_lost_header = stream->has_lost_start = true;
}

void opaque_note_layer(Stream *stream)
{
    if (!stream->layer->keeps_sync)
        stream_resync(stream);
    else if (text_test_has_failed(stream->after_loss))
        report_unknown_coding(stream, stream->last);
}

void opaque_report_end(const Stream *stream, Origin origin)
{
    if (awaits_layer(stream) && text_test_has_failed(stream->after_loss) && may_be_http(stream))
        report_unknown_coding(stream, origin);
}

static bool has_opaque_part(const Stream *stream)
{
    for (const GList *child = stream->children.head; child; child = child->next)
        if (has_opaque_part(child->data))
            return true;
    return stream->is_opaque;
}

static bool may_any_part_lose_header(const Stream *stream, uint64_t gap_size)
{
    for (const GList *child = stream->children.head; child; child = child->next)
        if (may_any_part_lose_header(child->data, gap_size))
            return true;
    return awaits_layer(stream) ? may_be_http(stream) : may_lose_header(stream, gap_size);
}

void opaque_report_waiting(const Stream *stream, Origin origin, uint64_t unread_size, TextTest text)
{
    if (has_opaque_part(stream))
        earlier_finding(stream->engine, origin, NULL, FINDING_UNCHECKED, &out_of_sync);
    else if (text_test_has_failed(text) && may_any_part_lose_header(stream, unread_size))
        report_unknown_coding(stream, origin);
}
