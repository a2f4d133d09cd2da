/* STCP and MTCP, which put only a length before each bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/layers/framed.h"
#include "plugins/bpsec/core/wire/stream_layers.h"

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

static bool starts(const Framing *framing, Arena *arena, Span bytes)
{
    LayerGuess guess = layer_guess(arena, bytes);
    return guess.layer == framing->format && guess.is_at_start;
}

static size_t find(const Framing *framing, Arena *arena G_GNUC_UNUSED, Span bytes, bool *is_sure)
{
    *is_sure = true;
    return layer_find(framing->format, bytes);
}

/* A length is believed only if a bundle follows it, or one that is wrong would swallow others. */
static bool is_credible(const LayerMessage *message, Span data)
{
    Reader first = reader_on(data);
    bool may_be_bundle = !data.size || bpsec_is_version_6(data) || reader_peek(&first) >= 0x80;
    return !message->has_data || (message->data_size <= LIMIT_RECORD_SIZE && may_be_bundle);
}

static void read_messages(const Framing *framing, Stream *stream, Span *rest)
{
    Framed *framed = stream->state;
    BundleSource source = {stream->flow, stream->side, .origin = BPSEC_ORIGIN_OURS};
    LayerMessage message;
    for (LayerResult result;
         (result = layer_read(framing->format, *rest, &message)) != LAYER_SHORT;) {
        Span data = span_from(*rest, message.header.size);
        if (result == LAYER_BAD || !is_credible(&message, data)) {
            framed_lose_sync(framing, stream, span_head(*rest, 1),
                             reason_exact(engine_scratch(stream->engine),
                                          "No %s header of a bundle within the size limit stands "
                                          "where one is due, so nothing is checked up to the next "
                                          "that is found",
                                          framing->format == LAYER_STCP ? "STCP" : "MTCP"));
            *rest = span_from(*rest, 1);
            return;
        }
        if (message.data_size > data.size) {
            framed->needed = data.size ? message.header.size + (size_t)message.data_size : 0;
            return;
        }
        framed_show(framing, stream->engine, BPSEC_UNIT_HEADER, message.header);
        bpsec_judge_all(&source, span_head(data, (size_t)message.data_size), false);
        *rest = span_from(data, (size_t)message.data_size);
    }
}

static const Reason *unfinished(const Stream *stream)
{
    return framed_unfinished(stream, BUNDLE_UNIT);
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
    static const Framing framing = {&bpsec_stcp_layer, LAYER_STCP,    starts, find,
                                    read_messages,     LAYER_LOOKBACK};
    return framed_read(&framing, stream, chunk);
}

static size_t read_mtcp(Stream *stream, const Chunk *chunk)
{
    static const Framing framing = {&bpsec_mtcp_layer, LAYER_MTCP,    starts, find,
                                    read_messages,     LAYER_LOOKBACK};
    return framed_read(&framing, stream, chunk);
}

#define PREFIXED_LAYER(probe_routine, read_routine)                                                \
    {                                                                                              \
        .protocol = &bpsec_protocol, .probed = IN_STREAM | IN_BODY, .probe = (probe_routine),      \
        .read = (read_routine), .gap = framed_gap, .unit = BUNDLE_UNIT,                            \
        .largest_unit = LIMIT_RECORD_SIZE, .is_protected = true, .state_size = sizeof(Framed),     \
        .unfinished = unfinished,                                                                  \
    }

const Layer bpsec_stcp_layer = PREFIXED_LAYER(probe_stcp, read_stcp);
const Layer bpsec_mtcp_layer = PREFIXED_LAYER(probe_mtcp, read_mtcp);
