/* Offers a stream's bytes to its layer, and holds those that it cannot use yet. Held bytes leave in
 * one of three ways: the layer uses them, they are searched, or they are reported.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "base/bounds.h"
#include "engine/state.h"

void stream_init(Stream *stream, Flow *flow, unsigned side, const StreamKind *kind)
{
    stream->engine = flow->engine;
    stream->flow = flow;
    stream->side = side;
    stream->kind = *kind;
}

Stream *stream_open(Stream *parent, const StreamKind *kind, const Layer *layer)
{
    Stream *child = g_new0(Stream, 1);
    stream_init(child, parent->flow, parent->side, kind);
    child->kind.place = kind->place ? kind->place : parent->kind.place;
    child->kind.title = kind->title ? kind->title : parent->kind.title;
    child->parent = parent;
    child->depth = parent->depth + 1;
    child->has_start = !kind->lacks_start;
    child->sibling.data = child;
    g_queue_push_tail_link(&parent->children, &child->sibling);
    if (layer)
        stream_set_layer(child, layer);
    return child;
}

Span stream_held(const Stream *stream)
{
    return buffer_bytes(&stream->held);
}

/* `disposal` is the sum of the account that they go to. */
static void release_held(Stream *stream, size_t size, uint64_t *disposal)
{
    Engine *engine = stream->engine;
    if (!size)
        return;
    engine->account.held -= size;
    *disposal += size;
    stream->position += size;
    stream->continued_in = NULL;
    stream->held_since = engine->frame.number;
    buffer_remove(engine, &stream->held, size);
}

static bool hold(Stream *stream, Span bytes)
{
    Engine *engine = stream->engine;
    size_t size = stream_held(stream).size;
    if (size >= LIMIT_RECORD_SIZE || !buffer_put(engine, &stream->held, bytes))
        return false;
    if (!size)
        stream->held_since = engine->frame.number;
    engine->account.held += bytes.size;
    return true;
}

static void search(Stream *stream, Span bytes, bool is_lead_in)
{
    Engine *engine = stream->engine;
    /* What lies between a reported loss and the next unit has been reported with it. */
    if (!bytes.size || (is_lead_in && stream->flow->sides[stream->side].has_open_loss))
        return;
    opaque_note_search(stream, bytes);
    Unread unread = unread_in(stream->flow, stream->side, bytes, stream->kind.place);
    unread.is_payload = !stream->parent && !stream->layer;
    is_lead_in = is_lead_in && !stream->has_start && !stream->has_loss;
    Finds finds = account_piece(engine, &unread, &stream->search, is_lead_in);
    stream->flow->may_hold_more |= unread.is_payload && finds_strongest(&finds) > EVIDENCE_WEAK;
    for (size_t i = 0; i < engine->protocol_count; i++) {
        if (!finds.began_earlier[i])
            continue;
        stream->began_earlier = engine->protocols[i];
        stream_mention_late_start(stream, engine->protocols[i], engine->protocols[i]->unit);
    }
}

void stream_search(Stream *stream, Span bytes)
{
    search(stream, bytes, false);
}

void stream_search_lead_in(Stream *stream, Span bytes)
{
    if (stream->kind.probed == IN_STREAM && !stream->has_binary)
        stream->has_binary = !may_be_greeting(bytes);
    if (stream->has_binary && !stream->has_start)
        text_test_add(&stream->lead_in, bytes);
    search(stream, bytes, true);
}

static void search_held(Stream *stream)
{
    Span held = stream_held(stream);
    Account *account = &stream->engine->account;
    bool is_reported = stream->flow->sides[stream->side].has_open_loss;
    if (!is_reported)
        stream_search(stream, held);
    stream->skipped += stream->layer ? 0 : held.size;
    release_held(stream, held.size, is_reported ? &account->reported : &account->searched);
}

Span stream_take_held(Stream *child)
{
    Span held = arena_copy(child->engine->scratch, stream_held(child));
    release_held(child, held.size, &child->engine->account.read);
    return held;
}

void stream_gap(Stream *child, Gap gap)
{
    opaque_note_gap(child, gap.size);
    if (child->layer)
        child->layer->gap(child, gap);
    search_held(child);
    child->skipped += child->layer ? 0 : gap.size;
    child->position += gap.size;
    child->has_loss = true;
    child->search.tail_size = 0;
}

void stream_gap_before_start(Stream *stream, uint64_t size)
{
    stream->skipped += size;
    stream->has_loss = true;
}

/* `more` could not be added to what is held. */
static void give_up(Stream *stream, size_t more)
{
    const Layer *layer = stream->layer;
    if (layer && layer->is_protected) {
        Reason *detail = reason_new(stream->engine->scratch,
                                    "The %s is given up after %zu bytes, at a limit on the memory "
                                    "for units that are not whole yet",
                                    layer->unit, stream_held(stream).size + more);
        stream_unchecked(stream, reason_about(detail, layer->unit));
        stream->flow->sides[stream->side].has_open_loss = true;
    }
    stream_gap(stream, (Gap){0});
}

static void free_child(Stream *child)
{
    g_queue_unlink(&child->parent->children, &child->sibling);
    stream_clear(child);
    g_free(child);
}

static void drop_layer(Stream *stream)
{
    if (stream->layer && stream->layer->free_state)
        stream->layer->free_state(stream);
    for (Stream *child; (child = g_queue_peek_head(&stream->children));)
        free_child(child);
    g_clear_pointer(&stream->state, g_free);
    stream->previous_layer = stream->layer;
    stream->layer = NULL;
}

void stream_restart(Stream *stream)
{
    stream->is_restarting = true;
}

bool stream_is_restarting(const Stream *stream)
{
    return stream->is_restarting;
}

static void restart(Stream *stream)
{
    for (const GList *child = stream->children.head; child; child = child->next)
        stream_report_unfinished(child->data);
    drop_layer(stream);
    stream_resync(stream);
    stream->has_start = true;
    stream->skipped = 0;
    stream->has_loss = stream->has_lost_start = stream->is_foreign = stream->has_binary =
        stream->has_read = stream->is_restarting = false;
}

/* Returns how many bytes were used. */
static size_t offer(Stream *stream, Chunk chunk)
{
    size_t size = chunk.bytes.size;
    for (bool is_passed_on = true; is_passed_on;) {
        const Layer *layer = stream->layer;
        chunk.is_first = !stream->has_read;
        chunk.at_start =
            chunk.is_first && stream->has_start && !stream->skipped && !stream->has_loss;
        if (chunk.is_first && layer)
            chunk.fresh = chunk.bytes;
        size_t used = layer ? layer->read(stream, &chunk) : stream_detect(stream, &chunk);
        stream->has_read |= layer && chunk.bytes.size;
        chunk.bytes = span_from(chunk.bytes, used);
        is_passed_on = stream->is_restarting || stream->layer != layer;
        if (stream->is_restarting)
            restart(stream);
    }
    return size - chunk.bytes.size;
}

static void offer_with_held(Stream *stream, Chunk chunk)
{
    Engine *engine = stream->engine;
    FrameList frames = engine->frames;
    engine->frames = buffer_frames(&stream->held);
    chunk.bytes = stream_held(stream);
    size_t used = offer(stream, chunk);
    engine->frames = frames;
    release_held(stream, used, &engine->account.read);
}

static void offer_in_place(Stream *stream, Chunk chunk)
{
    Account *account = &stream->engine->account;
    size_t used = offer(stream, chunk);
    Span rest = span_from(chunk.bytes, used);
    account->read += used;
    stream->position += used;
    if (!rest.size || hold(stream, rest))
        return;
    stream_search(stream, rest);
    account->searched += rest.size;
    stream->position += rest.size;
    give_up(stream, rest.size);
}

void stream_take(Stream *stream, Chunk chunk)
{
    Engine *engine = stream->engine;
    engine->account.received += chunk.bytes.size;
    if (chunk.bytes.size)
        stream->last = flow_origin(stream->flow, stream->side);
    chunk.fresh = chunk.bytes;
    if (stream_held(stream).size && !hold(stream, chunk.bytes))
        give_up(stream, chunk.bytes.size);
    if (stream_held(stream).size)
        offer_with_held(stream, chunk);
    else
        offer_in_place(stream, chunk);
    if (!stream->layer && !stream->parent)
        protocols_note_unread(engine, &stream->flow->key, stream->flow, stream->side, chunk.bytes);
    if (chunk.cut)
        stream_gap(stream, (Gap){.size = chunk.cut, .is_cut = true});
}

void stream_write(Stream *child, Span bytes, size_t cut)
{
    if (bytes.size || cut)
        stream_take(child, (Chunk){.bytes = bytes, .cut = cut});
}

/* Only the units that follow show that a stream's first bytes were the end of an earlier one, and
 * not a damaged one behind an unknown header. */
static void report_unread_start(const Stream *stream, Origin origin)
{
    Arena *arena = stream->engine->scratch;
    const char *name = flow_key_name(arena, &stream->flow->key, stream->side);
    Reason *detail = reason_new(arena,
                                "At least a part of one %s is not checked, since it lies in %s, "
                                "of which Sealshark reads nothing",
                                stream->began_earlier->unit, name);
    reason_advise(arena, detail, "capture the connection from its start");
    earlier_finding(stream->engine, origin, stream->began_earlier, FINDING_UNCHECKED,
                    reason_about(detail, name));
}

/* Returns whether that covers the children too. */
static bool report_own_end(const Stream *stream, Origin origin)
{
    const Layer *layer = stream->layer;
    const Reason *detail = layer && layer->unfinished ? layer->unfinished(stream) : NULL;
    if (!layer && !stream->previous_layer && stream->began_earlier)
        report_unread_start(stream, origin);
    opaque_report_end(stream, origin);
    if (detail) {
        const Protocol *protocol =
            layer->protocol ? layer->protocol : stream->flow->sides[stream->side].protocol;
        earlier_finding(stream->engine, origin, protocol, FINDING_UNCHECKED, detail);
    } else if (stream_held(stream).size) {
        Unread unread =
            unread_in(stream->flow, stream->side, stream_held(stream), stream->kind.place);
        Search search = stream->search;
        account_earlier(stream->engine, origin, &unread, &search);
    }
    return detail != NULL;
}

/* Unless it ends in this frame, each stream's findings go to its own last frame. */
static void report_end(const Stream *stream, bool ends_now)
{
    if (report_own_end(stream, ends_now ? flow_origin(stream->flow, stream->side) : stream->last))
        return;
    for (const GList *child = stream->children.head; child; child = child->next)
        report_end(child->data, ends_now);
}

void stream_report_unfinished(const Stream *stream)
{
    report_end(stream, false);
}

void stream_abandon(Stream **child)
{
    Stream *stream = g_steal_pointer(child);
    if (!stream)
        return;
    if (!stream->flow->sides[stream->side].has_open_loss)
        report_end(stream, true);
    free_child(stream);
}

void stream_close(Stream **child, Span last_bytes)
{
    Stream *stream = g_steal_pointer(child);
    if (!stream)
        return;
    bool lacks_end = stream->label.range.end < stream->label.range.total;
    stream_take(stream, (Chunk){.bytes = last_bytes, .is_last = !lacks_end});
    report_end(stream, true);
    free_child(stream);
}

void stream_end(Stream *stream)
{
    report_end(stream, true);
    stream->has_ended = true;
}

void stream_clear(Stream *stream)
{
    drop_layer(stream);
    release_held(stream, stream_held(stream).size, &stream->engine->account.reported);
}

void stream_begin_piece(Stream *stream, const Chunk *chunk, size_t size)
{
    Engine *engine = stream->engine;
    bool is_joined = chunk->fresh.size < chunk->bytes.size;
    Piece piece = {.is_waiting = !size};
    if (is_joined && piece.is_waiting && engine->wants_units) {
        if (!stream->continued_in)
            stream->continued_in = ARENA_NEW(engine->host.lasting, uint32_t);
        piece.continued_in = stream->continued_in;
    } else if (is_joined && !piece.is_waiting) {
        piece.begun_in = stream->held_since;
        if (stream->continued_in)
            *stream->continued_in = engine->frame.number;
        stream->continued_in = NULL;
    }
    /* Bytes that only wait need no other frame. */
    FrameList own_frame = {&engine->frame.number, 1};
    unit_begin(engine, &(UnitEvent){.layer = stream->layer,
                                    .kind = UNIT_PIECE,
                                    .bytes = size ? span_head(chunk->bytes, size) : chunk->fresh,
                                    .cut = !size || size == chunk->bytes.size ? chunk->cut : 0,
                                    .title = stream->kind.title,
                                    .frames = size ? (FrameList){0} : own_frame,
                                    .record = span(&piece, sizeof piece)});
}

void stream_expect_tls(Stream *stream, bool is_expected)
{
    /* What TLS carries says nothing of TLS itself. */
    if (!stream->parent)
        stream->flow->may_start_tls = is_expected;
}
