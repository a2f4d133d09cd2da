/* DARE containers and messages in a stream, cut anywhere.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/writer.h"
#include "plugins/dare/core/layers/judge.h"
#include "plugins/dare/core/wire/message.h"
#include "plugins/dare/core/wire/recognise.h"

typedef struct {
    DareCutter cutter; /* of the unit that is held */
    DareContainer container;
    bool has_loss;
    /* It was taken in its middle, and has shown no frame, nor two messages in a row. */
    bool is_in_doubt;
    bool follows_message;
} Direction;

static Guess probe(Probe *probe)
{
    Arena *arena = engine_scratch(probe->engine);
    DareGuess guess = dare_recognise(arena, probe->bytes);
    /* In the middle of a stream, a message may be another protocol's body. */
    if (guess == DARE_YES)
        return probe->at_start || dare_starts_frame(probe->bytes) ? GUESS_SURE : GUESS_LIKELY;
    if (guess == DARE_MAYBE)
        return GUESS_MAYBE;
    bool may_begin_inside = probe->is_chosen || probe->lacks_start;
    return may_begin_inside && dare_holds_start(arena, probe->bytes) ? GUESS_LIKELY : GUESS_NO;
}

static void begin_direction(Stream *stream, const Chunk *first)
{
    Direction *direction = stream->state;
    direction->is_in_doubt = !first->at_start;
    if (direction->has_loss)
        return;
    dare_container_miss(&direction->container, 0);
    if (first->at_start || dare_recognise(engine_scratch(stream->engine), first->bytes) != DARE_NO)
        return;
    dare_container_miss(&direction->container, 1);
    stream_mention_late_start(stream, &dare_protocol, DARE_UNIT_NAME);
}

/* Text after a lone message shows that it was a body, as of an HTTP request whose head is lost. */
static bool is_another_protocol(const Direction *direction, Span bytes)
{
    Reader next = reader_on(dare_skip_blank(bytes));
    return direction->is_in_doubt && direction->follows_message &&
           (g_ascii_isalnum(reader_peek(&next)) || reader_peek(&next) == '-');
}

static void weigh_unit(Stream *stream, Span unit)
{
    Direction *direction = stream->state;
    if (!direction->is_in_doubt)
        return;
    bool is_dare = dare_recognise(engine_scratch(stream->engine), unit) == DARE_YES;
    direction->is_in_doubt = !is_dare || !(direction->follows_message || dare_starts_frame(unit));
    direction->follows_message = is_dare;
}

/* Lists the whole units at the start of a chunk, and returns what follows them. */
static Span cut_units(Stream *stream, const Chunk *chunk, Writer *units)
{
    Span rest = chunk->bytes;
    while (dare_skip_blank(rest).size) {
        if (is_another_protocol(stream->state, rest)) {
            stream_restart(stream);
            return dare_skip_blank(rest);
        }
        bool at_end = chunk->is_last || chunk->cut || rest.size >= LIMIT_RECORD_SIZE;
        size_t size = dare_cut(&(DareCutter){.is_live = true}, rest, at_end);
        if (size > rest.size)
            break;
        Span unit = span_head(rest, size);
        writer_put(units, span(&unit, sizeof unit));
        weigh_unit(stream, unit);
        rest = span_from(rest, size);
    }
    return rest;
}

static bool must_wait(Direction *direction, const Chunk *chunk)
{
    if (chunk->fresh.size == chunk->bytes.size || chunk->cut ||
        chunk->bytes.size >= LIMIT_RECORD_SIZE)
        return false;
    return dare_cut(&direction->cutter, chunk->bytes, false) > chunk->bytes.size;
}

static void judge_unit(Stream *stream, Span bytes, bool is_cut)
{
    Direction *direction = stream->state;
    DareEnvelope envelope = dare_envelope_read(engine_scratch(stream->engine), bytes);
    /* Nothing is said against what follows missed bytes, so it must not hide a unit. */
    if (direction->container.just_missed && envelope.unit == DARE_UNIT_GARBAGE)
        stream_search_lead_in(stream, bytes);
    dare_judge_envelope(
        &(DareOrigin){stream->flow, stream->side, .container = &direction->container}, envelope,
        is_cut);
}

static size_t read_stream(Stream *stream, const Chunk *chunk)
{
    Direction *direction = stream->state;
    if (!chunk->fresh.size)
        return 0;
    if (chunk->is_first)
        begin_direction(stream, chunk);
    Writer list = writer_on(engine_scratch(stream->engine));
    Span rest = chunk->bytes;
    if (!must_wait(direction, chunk)) {
        rest = cut_units(stream, chunk, &list);
        direction->cutter = (DareCutter){.is_live = true};
    }
    size_t used = chunk->bytes.size - rest.size;
    const Span *units = (const void *)list.data;
    size_t count = list.size / sizeof *units;
    if (!count && stream_is_restarting(stream))
        return used;
    stream_begin_piece(stream, chunk, used);
    for (size_t i = 0; i < count; i++)
        judge_unit(stream, units[i], chunk->cut && i + 1 == count && !rest.size);
    unit_end(stream->engine);
    if (dare_skip_blank(rest).size)
        return used;
    direction->container.position += rest.size;
    return chunk->bytes.size;
}

static void gap(Stream *stream, Gap gap)
{
    Direction *direction = stream->state;
    if (!direction->has_loss && !direction->container.position)
        dare_container_miss(&direction->container, 0);
    direction->has_loss = true;
    direction->follows_message = false;
    dare_container_miss(&direction->container, MAX(gap.size + stream_held(stream).size, 1));
}

static const Reason *unfinished(const Stream *stream)
{
    size_t held = stream_held(stream).size;
    return held ? stream_describe_end(stream, DARE_UNIT_NAME, held, 0) : NULL;
}

static void free_direction(Stream *stream)
{
    dare_container_end(&((Direction *)stream->state)->container);
}

const Layer dare_stream_layer = {
    .protocol = &dare_protocol,
    .probed = IN_STREAM,
    .probe = probe,
    .read = read_stream,
    .gap = gap,
    .unit = DARE_UNIT_NAME,
    .largest_unit = LIMIT_RECORD_SIZE,
    .is_protected = true,
    .state_size = sizeof(Direction),
    .unfinished = unfinished,
    .free_state = free_direction,
};
