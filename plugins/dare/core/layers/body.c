/* DARE that comes whole: in a body, or in a record of a file. It has no media type, and envelopes
 * may lie anywhere in other JSON, so a body that starts as JSON is held to its end.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/layers/judge.h"
#include "plugins/dare/core/wire/recognise.h"

#define BODY_UNIT "HTTP body with DARE"

typedef struct {
    bool lacks_bytes;
} Body;

static Guess probe(Probe *probe)
{
    if (dare_starts_json(probe->bytes))
        return GUESS_SURE;
    DareGuess guess = dare_recognise(engine_scratch(probe->engine), probe->bytes);
    if (guess == DARE_YES)
        return GUESS_SURE;
    return guess == DARE_MAYBE ? GUESS_MAYBE : GUESS_NO;
}

static void begin_unit(Engine *engine, const Layer *layer, DareUnitKind kind, const Input *input)
{
    unit_begin(engine, &(UnitEvent){.layer = layer,
                                    .kind = kind,
                                    .bytes = input->bytes,
                                    .cut = input->cut,
                                    .title = "Reassembled by Sealshark"});
    if (input->cut)
        frame_finding(
            engine, &dare_protocol, FINDING_UNCHECKED,
            reason_new(engine_scratch(engine),
                       "The snapshot length cut %zu bytes off this packet, so any " DARE_UNIT_NAME
                       " with bytes there is not checked",
                       input->cut));
}

static void judge_body(Flow *flow, unsigned side, const Input *input, DareWalk *walk)
{
    DareContainer container = {0};
    begin_unit(flow_engine(flow), &dare_body_layer, DARE_UNIT_BODY, input);
    dare_judge_all(&(DareOrigin){flow, side, input->sender, .container = &container}, walk,
                   input->cut);
    dare_container_end(&container);
    unit_end(flow_engine(flow));
}

static size_t read_body(Stream *stream, const Chunk *chunk)
{
    bool lacks_bytes = ((const Body *)stream->state)->lacks_bytes;
    DareWalk walk;
    bool is_cut =
        chunk->cut && dare_recognise(engine_scratch(stream->engine), chunk->bytes) == DARE_YES;
    if (!lacks_bytes && !chunk->is_last && !is_cut)
        return 0;
    if (lacks_bytes) {
        stream_search_lead_in(stream, chunk->bytes);
    } else if (dare_walk_payload(&walk, engine_scratch(stream->engine), chunk->bytes)) {
        stream_protect(stream, &dare_protocol, BODY_UNIT);
        judge_body(stream->flow, stream->side, &(Input){.bytes = chunk->bytes, .cut = chunk->cut},
                   &walk);
    } else {
        stream_search(stream, chunk->bytes);
    }
    return chunk->bytes.size;
}

static bool holds_dare(const Stream *stream)
{
    Span held = stream_held(stream);
    return held.size && dare_recognise(engine_scratch(stream->engine), held) == DARE_YES;
}

static void gap(Stream *stream, Gap gap)
{
    ((Body *)stream->state)->lacks_bytes = true;
    if (!holds_dare(stream))
        return;
    bool is_reported = gap.size || stream_has_loss(stream);
    stream_protect(stream, &dare_protocol, BODY_UNIT);
    if (!is_reported)
        stream_lose(stream, stream_held(stream).size,
                    "are given up, at a limit on the memory for units that are not whole yet");
}

static const Reason *unfinished(const Stream *stream)
{
    return holds_dare(stream) ? stream_describe_end(stream, BODY_UNIT, stream_held(stream).size, 0)
                              : NULL;
}

static void read_whole(Flow *flow, unsigned side, const Input *input)
{
    DareWalk walk;
    dare_walk_payload(&walk, engine_scratch(flow_engine(flow)), input->bytes);
    judge_body(flow, side, input, &walk);
}

const Layer dare_body_layer = {
    .protocol = &dare_protocol,
    .probed = IN_BODY,
    .probe = probe,
    .read = read_body,
    .gap = gap,
    .state_size = sizeof(Body),
    .unfinished = unfinished,
    .read_packet = read_whole,
};

static void read_file_record(Flow *flow, unsigned side, const Input *input)
{
    Engine *engine = flow_engine(flow);
    Arena *scratch = engine_scratch(engine);
    DareCapture *capture = engine_state(engine, &dare_protocol);
    DareOrigin origin = {flow, side, input->sender, .container = &capture->file};
    bool is_nest = capture->nest || dare_is_nest(scratch, input->bytes);
    begin_unit(engine, &dare_file_layer, is_nest ? DARE_UNIT_NEST : DARE_UNIT_RECORD, input);
    if (capture->nest) {
        if (!dare_judge_next(&origin, capture->nest))
            capture->nest = NULL;
    } else if (is_nest) {
        DareWalk walk = dare_walk_begin(scratch, input->bytes, true);
        dare_judge_all(&origin, &walk, input->cut);
    } else {
        dare_judge_envelope(&origin, dare_envelope_read(scratch, input->bytes), input->cut);
    }
    unit_end(engine);
    capture->file.position += input->cut;
}

const Layer dare_file_layer = {.protocol = &dare_protocol, .read_packet = read_file_record};
