/* STCP and MTCP, which put only a length before each bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/layers/judge.h"
#include "plugins/bpsec/core/wire/stream_layers.h"

typedef struct {
    size_t needed; /* how many bytes make the held ones worth another look */
    bool is_out_of_sync;
} Prefixed;

/* One chunk's reading. */
typedef struct {
    Stream *stream;
    Prefixed *prefixed;
    const Layer *layer;
    StreamLayer format;
} Reading;

static Guess probe(StreamLayer format, Probe *probe)
{
    LayerGuess guess = layer_guess(engine_scratch(probe->engine), probe->bytes);
    if (guess.layer == format && (guess.is_at_start || probe->lacks_start))
        return GUESS_SURE;
    if (probe->is_chosen || (guess.layer == format && !probe->at_start))
        return GUESS_LIKELY;
    probe->keep_from = layer_find_unfinished(format, probe->bytes);
    if (probe->keep_from == 0 || (probe->keep_from < probe->bytes.size && probe->lacks_start))
        return GUESS_MAYBE;
    bool may_be_broken = probe->at_start && layer_find(format, probe->bytes) == 0;
    return may_be_broken ? GUESS_LIKELY : GUESS_NO;
}

static void show(const Reading *reading, BpsecUnitKind kind, Span bytes)
{
    unit_begin(reading->stream->engine,
               &(UnitEvent){.layer = reading->layer, .kind = kind, .bytes = bytes});
    unit_end(reading->stream->engine);
}

/* A length is believed only if a bundle follows it, or one that is wrong would swallow others. */
static bool is_credible(const LayerMessage *message, Span data)
{
    Reader first = reader_on(data);
    bool may_be_bundle = !data.size || bpsec_is_version_6(data) || reader_peek(&first) >= 0x80;
    return !message->has_data || (message->data_size <= LIMIT_RECORD_SIZE && may_be_bundle);
}

static void lose_sync(const Reading *reading, Span header)
{
    Engine *engine = reading->stream->engine;
    const Reason *detail = reason_exact(engine_scratch(engine),
                                        "No %s header of a bundle within the size limit stands "
                                        "where one is due, so nothing is checked up to the next "
                                        "that is found",
                                        reading->format == LAYER_STCP ? "STCP" : "MTCP");
    unit_begin(
        engine,
        &(UnitEvent){.layer = reading->layer, .kind = BPSEC_UNIT_BAD_HEADER, .bytes = header});
    unit_finding(engine, &bpsec_protocol,
                 &(FindingEvent){FINDING_UNCHECKED, BPSEC_PART_FAULT, WHOLE_PLACE, detail});
    unit_end(engine);
    reading->prefixed->is_out_of_sync = true;
}

/* Returns the bytes from the next header on, or those that may be its start. */
static Span resync(const Reading *reading, Span bytes)
{
    size_t passed = layer_find(reading->format, bytes);
    reading->prefixed->is_out_of_sync = passed == bytes.size;
    if (passed)
        show(reading, BPSEC_UNIT_END_OF_BUNDLE, span_head(bytes, passed));
    Span rest = passed == bytes.size ? span_tail(bytes, LAYER_LOOKBACK) : span_from(bytes, passed);
    stream_search_lead_in(reading->stream, span_drop_tail(bytes, rest.size));
    return rest;
}

/* Returns the bytes that are left over. */
static Span read_messages(const Reading *reading, Span rest)
{
    Prefixed *prefixed = reading->prefixed;
    BundleSource source = {reading->stream->flow, reading->stream->side,
                           .origin = BPSEC_ORIGIN_OURS};
    prefixed->needed = 0;
    while (rest.size) {
        if (prefixed->is_out_of_sync)
            rest = resync(reading, rest);
        if (prefixed->is_out_of_sync)
            break;
        LayerMessage message;
        LayerResult result = layer_read(reading->format, rest, &message);
        Span data = span_from(rest, message.header.size);
        if (result == LAYER_SHORT)
            break;
        if (result == LAYER_BAD || !is_credible(&message, data)) {
            lose_sync(reading, span_head(rest, 1));
            rest = span_from(rest, 1);
        } else if (message.data_size > data.size) {
            prefixed->needed = data.size ? message.header.size + (size_t)message.data_size : 0;
            break;
        } else {
            show(reading, BPSEC_UNIT_HEADER, message.header);
            bpsec_judge_all(&source, span_head(data, (size_t)message.data_size), false);
            rest = span_from(data, (size_t)message.data_size);
        }
    }
    return rest;
}

static size_t read_chunk(const Reading *reading, const Chunk *chunk)
{
    Stream *stream = reading->stream;
    Prefixed *prefixed = reading->prefixed;
    if (!chunk->fresh.size)
        return 0;
    if (chunk->is_first && !chunk->at_start && !prefixed->is_out_of_sync) {
        LayerGuess guess = layer_guess(engine_scratch(stream->engine), chunk->bytes);
        prefixed->is_out_of_sync = guess.layer != reading->format || !guess.is_at_start;
        if (prefixed->is_out_of_sync)
            stream_mention_late_start(stream, &bpsec_protocol, BUNDLE_UNIT);
    }
    bool must_wait = chunk->bytes.size < prefixed->needed;
    stream_begin_piece(stream, chunk, must_wait ? 0 : chunk->bytes.size);
    Span rest = must_wait ? chunk->fresh : read_messages(reading, chunk->bytes);
    if (rest.size && !prefixed->is_out_of_sync)
        show(reading, BPSEC_UNIT_START_OF_BUNDLE, rest);
    unit_end(stream->engine);
    return must_wait ? 0 : chunk->bytes.size - rest.size;
}

static void gap(Stream *stream, Gap gap G_GNUC_UNUSED)
{
    *(Prefixed *)stream->state = (Prefixed){.is_out_of_sync = true};
}

static const Reason *unfinished(const Stream *stream)
{
    const Prefixed *prefixed = stream->state;
    size_t held = stream_held(stream).size;
    return held && !prefixed->is_out_of_sync
               ? stream_describe_end(stream, BUNDLE_UNIT, held, prefixed->needed)
               : NULL;
}

static Guess probe_stcp(Probe *question)
{
    return probe(LAYER_STCP, question);
}

static Guess probe_mtcp(Probe *question)
{
    return probe(LAYER_MTCP, question);
}

static size_t read_stcp(Stream *stream, const Chunk *chunk)
{
    return read_chunk(&(Reading){stream, stream->state, &bpsec_stcp_layer, LAYER_STCP}, chunk);
}

static size_t read_mtcp(Stream *stream, const Chunk *chunk)
{
    return read_chunk(&(Reading){stream, stream->state, &bpsec_mtcp_layer, LAYER_MTCP}, chunk);
}

#define PREFIXED_LAYER(probe_routine, read_routine)                                                \
    {                                                                                              \
        .protocol = &bpsec_protocol, .probed = IN_STREAM | IN_BODY, .probe = (probe_routine),      \
        .read = (read_routine), .gap = gap, .unit = BUNDLE_UNIT,                                   \
        .largest_unit = LIMIT_RECORD_SIZE, .is_protected = true, .state_size = sizeof(Prefixed),   \
        .unfinished = unfinished,                                                                  \
    }

const Layer bpsec_stcp_layer = PREFIXED_LAYER(probe_stcp, read_stcp);
const Layer bpsec_mtcp_layer = PREFIXED_LAYER(probe_mtcp, read_mtcp);
