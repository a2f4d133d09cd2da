/* Chooses the layer that reads a stream or a datagram, by its content.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "engine/state.h"

/* The best answers so far. */
typedef struct {
    const Layer *sure;
    const Layer *likely;
    bool is_inside;
    size_t keep_from;
} Answers;

static bool is_tunnelled(Span bytes, size_t cut)
{
    IpHeader header;
    return ip_header_find(bytes, cut, &header);
}

static void ask(const Layer *layer, const Probe *question, Answers *answers)
{
    Probe probe = *question;
    Guess guess = layer->probe(&probe);
    if (guess == GUESS_SURE || (guess == GUESS_LIKELY && probe.is_chosen)) {
        answers->sure = layer;
        answers->is_inside = probe.is_inside;
    } else if (guess == GUESS_LIKELY && !answers->likely) {
        answers->likely = layer;
        answers->is_inside = probe.is_inside;
    } else if (guess == GUESS_MAYBE) {
        answers->keep_from = MIN(answers->keep_from, probe.keep_from);
    }
}

static Answers ask_all(Probe probe, unsigned probed, const Layer *chosen)
{
    const Engine *engine = probe.engine;
    Answers answers = {.keep_from = probe.bytes.size};
    if (chosen && chosen->probed & probed && engine_state(engine, chosen->protocol)) {
        Probe as_chosen = probe;
        as_chosen.is_chosen = true;
        ask(chosen, &as_chosen, &answers);
    }
    for (size_t i = 0; i < engine->layer_count && !answers.sure; i++)
        if (engine->layers[i]->probed & probed)
            ask(engine->layers[i], &probe, &answers);
    return answers;
}

const Layer *datagram_detect(Engine *engine, const Flow *flow, const FlowKey *key, unsigned side,
                             const Input *input, PortUse ports)
{
    Probe probe = {
        .engine = engine, .flow = flow, .bytes = input->bytes, .cut = input->cut, .at_start = true};
    Answers answers = ask_all(probe, IN_DATAGRAM, ports.chosen);
    if (answers.sure)
        return answers.sure;
    if (flow && flow->packet_layer)
        return flow->packet_layer;
    if (!answers.likely || (ports.has_owner && is_tunnelled(input->bytes, input->cut)))
        return NULL;
    /* One protocol's bytes may happen to be likely for another. */
    const Protocol *usual = service_of_datagram(engine, key, side);
    return !usual || usual == answers.likely->protocol ? answers.likely : NULL;
}

const Layer *stream_probe_start(const Stream *stream, Span bytes)
{
    Probe probe = {.engine = stream->engine,
                   .flow = stream->flow,
                   .stream = stream,
                   .bytes = bytes,
                   .at_start = true};
    return ask_all(probe, IN_STREAM, stream->flow->ports.chosen).sure;
}

bool stream_needs_order(const Stream *stream, Span bytes)
{
    if (stream->layer || !bytes.size || stream->is_foreign)
        return stream->layer && stream->layer->needs_order;
    Probe probe = {.engine = stream->engine,
                   .flow = stream->flow,
                   .stream = stream,
                   .bytes = span_join(stream->engine->scratch, stream_held(stream), bytes),
                   .at_start = stream->has_start && !stream->skipped};
    const Layer *layer = ask_all(probe, IN_STREAM, stream->flow->ports.chosen).sure;
    return layer && layer->needs_order;
}

bool may_be_greeting(Span bytes)
{
    for (size_t i = 0; i < bytes.size; i++)
        if (!g_ascii_isprint(bytes.data[i]) && !g_ascii_isspace(bytes.data[i]) && bytes.data[i])
            return false;
    return true;
}

/* For the bytes that came before the layer took the stream, all of which were searched or lost. */
static void explain_skipped(Stream *stream)
{
    const Layer *layer = stream->layer;
    bool may_be_one_unit =
        !stream->has_start && !stream->has_loss && stream->skipped < layer->largest_unit;
    if (may_be_one_unit) {
        if (layer->is_protected)
            stream_mention_late_start(stream, layer->protocol, layer->unit);
        return;
    }
    bool are_present = stream->has_start && !stream->has_loss;
    if (are_present && layer->note_greeting &&
        (!stream->has_binary || stream->skipped < SMALLEST_UNIT)) {
        layer->note_greeting(stream, stream->last);
        return;
    }
    int64_t position = stream->parent ? -1 : (int64_t)(stream->position - stream->skipped);
    loss_note(stream->flow, stream->side, position, stream->skipped,
              are_present ? "were not recognised"
                          : "are not in the capture, or were not recognised");
    stream->has_loss = true;
    layer->gap(stream, (Gap){.size = stream->skipped, .is_unrecognised = are_present});
}

void stream_set_layer(Stream *stream, const Layer *layer)
{
    FlowSide *side = &stream->flow->sides[stream->side];
    stream->layer = layer;
    stream->is_opaque = false;
    stream->state = g_malloc0(layer->state_size);
    /* Those losses are among the skipped bytes. */
    if (!stream->parent && !stream->previous_layer)
        side->unreported = 0;
    if (layer->is_protected && stream->parent) {
        stream_protect(stream, layer->protocol, layer->unit);
    } else if (layer->is_protected) {
        flow_protect(stream->flow, stream->side, layer->protocol, layer->unit);
        stream_expect_tls(stream, false);
    }
    opaque_note_layer(stream);
    if (stream->skipped)
        explain_skipped(stream);
}

static void claim(Stream *stream, const Layer *layer, bool is_inside)
{
    Engine *engine = stream->engine;
    stream_set_layer(stream, layer);
    if (layer->takes_both && stream->peer && !stream->peer->layer)
        stream_set_layer(stream->peer, layer);
    if (!stream->parent)
        engine->route = (Route){.layer = layer,
                                .is_new = true,
                                .is_inside_unit = is_inside,
                                .previous = stream->previous_layer};
}

static bool has_owner(const Stream *stream)
{
    return stream->kind.probed == IN_BODY || (!stream->parent && stream->flow->ports.has_owner);
}

/* A stream that starts as something else may quote a unit, as a file transfer does. So it is taken
 * only if it is known to hold one, and nothing says what else it is. */
static bool is_worth_probing(Stream *stream, const Chunk *chunk)
{
    if (stream->depth >= LIMIT_LAYER_DEPTH) {
        if (!stream->skipped)
            stream_unchecked(stream, reason_new(stream->engine->scratch,
                                                "Codings, parts and tunnels lie more than %d deep, "
                                                "so nothing in the innermost is checked",
                                                LIMIT_LAYER_DEPTH));
        return false;
    }
    if (stream->kind.probed != IN_STREAM)
        return chunk->at_start;
    if (stream->flow->ports.chosen && !stream->parent)
        return true;
    if (stream->is_foreign)
        return !has_owner(stream) && engine_would_find(stream->engine, chunk->bytes);
    return !has_owner(stream) || chunk->at_start || !is_tunnelled(chunk->bytes, chunk->cut);
}

/* A few last bytes may look like the start of a header, and be the end of a CRC or tag. */
static bool would_split_evidence(Engine *engine, Span bytes, size_t at)
{
    enum {
        FEW = 12,
    };
    return at && at < bytes.size && bytes.size - at < FEW && engine_would_find(engine, bytes) &&
           !engine_would_find(engine, span_head(bytes, at));
}

size_t stream_detect(Stream *stream, const Chunk *chunk)
{
    Answers answers = {.keep_from = chunk->bytes.size};
    if (!chunk->bytes.size)
        return 0;
    if (is_worth_probing(stream, chunk)) {
        Probe probe = {.engine = stream->engine,
                       .flow = stream->flow,
                       .stream = stream,
                       .bytes = chunk->bytes,
                       .cut = chunk->cut,
                       .at_start = chunk->at_start,
                       .lacks_start = !stream->has_start || stream->has_loss};
        answers =
            ask_all(probe, stream->kind.probed, stream->parent ? NULL : stream->flow->ports.chosen);
    }
    const Layer *layer = answers.sure || has_owner(stream) ? answers.sure : answers.likely;
    if (layer) {
        claim(stream, layer, answers.is_inside);
        return 0;
    }
    bool may_wait = !chunk->is_last && !chunk->cut &&
                    chunk->bytes.size - answers.keep_from <= LIMIT_UNCLAIMED_SIZE &&
                    !would_split_evidence(stream->engine, chunk->bytes, answers.keep_from);
    Span skipped = may_wait ? span_head(chunk->bytes, answers.keep_from) : chunk->bytes;
    /* Bytes that waited in vain must not hide what the next ones start with. */
    bool is_tried_again = chunk->at_start && stream->kind.probed == IN_STREAM &&
                          skipped.size == chunk->bytes.size && chunk->fresh.size &&
                          chunk->fresh.size < skipped.size;
    if (is_tried_again)
        skipped = span_drop_tail(skipped, chunk->fresh.size);
    if (chunk->at_start && skipped.size && (stream->label.coding_count || stream->label.is_wrong)) {
        stream_lose(stream, skipped.size, "are not in the coding that their header declares");
        stream->is_opaque = false;
    }
    if (skipped.size)
        stream_lose_sync(stream);
    stream->is_foreign |= chunk->at_start && skipped.size && !chunk->cut;
    stream->has_lost_start |= chunk->at_start && chunk->cut && !answers.keep_from;
    stream->skipped += skipped.size;
    stream_search_lead_in(stream, skipped);
    if (!is_tried_again)
        return skipped.size;
    Chunk rest = *chunk;
    rest.bytes = rest.fresh;
    rest.at_start = false;
    return skipped.size + stream_detect(stream, &rest);
}
