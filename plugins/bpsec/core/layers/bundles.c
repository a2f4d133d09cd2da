/* Bundles with nothing between them: in a body, in a record, or pasted as text.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/layers/judge.h"
#include "plugins/bpsec/core/wire/pasted.h"

typedef struct {
    bool lacks_bytes;
} Body;

static Guess probe(Probe *probe)
{
    if (bundle_has_signature(probe->bytes) && bundle_has_primary(probe->bytes))
        return GUESS_SURE;
    return bundle_may_start(probe->bytes) ? GUESS_MAYBE : GUESS_NO;
}

static size_t read_body(Stream *stream, const Chunk *chunk)
{
    if (((const Body *)stream->state)->lacks_bytes)
        stream_search_lead_in(stream, chunk->bytes);
    else if (chunk->is_last)
        bpsec_judge_all(&(BundleSource){stream->flow, stream->side, .origin = BPSEC_ORIGIN_OURS},
                        chunk->bytes, false);
    else
        return 0;
    return chunk->bytes.size;
}

static void gap(Stream *stream, Gap gap G_GNUC_UNUSED)
{
    ((Body *)stream->state)->lacks_bytes = true;
}

static const Reason *unfinished(const Stream *stream)
{
    size_t held = stream_held(stream).size;
    return held ? stream_describe_end(stream, "body of bundles", held, 0) : NULL;
}

static void read_record(Flow *flow, unsigned side, const Input *input)
{
    BundleSource source = {flow, side, .origin = BPSEC_ORIGIN_PACKET};
    if (input->cut)
        bpsec_report_cut(&source, input->bytes, input->cut);
    else
        bpsec_judge_all(&source, input->bytes, false);
}

const Layer bpsec_bundle_layer = {
    .protocol = &bpsec_protocol,
    .probed = IN_BODY,
    .probe = probe,
    .read = read_body,
    .gap = gap,
    .unit = BUNDLE_UNIT,
    .is_protected = true,
    .state_size = sizeof(Body),
    .unfinished = unfinished,
    .read_packet = read_record,
};

static void read_text(Flow *flow, unsigned side, const Input *input)
{
    Engine *engine = flow_engine(flow);
    Span decoded = pasted_decode(engine_scratch(engine), input->bytes);
    Span bytes = decoded.size ? decoded : input->bytes;
    BundleSource source = {flow, side, .origin = BPSEC_ORIGIN_OURS};
    unit_begin(engine, &(UnitEvent){.layer = &bpsec_text_layer,
                                    .kind = BPSEC_UNIT_TEXT,
                                    .bytes = bytes,
                                    .title = "Decoded text"});
    if (input->cut)
        bpsec_report_cut(&source, SPAN_EMPTY, input->cut);
    else
        bpsec_judge_all(&source, bytes, false);
    unit_end(engine);
}

const Layer bpsec_text_layer = {.protocol = &bpsec_protocol, .read_packet = read_text};
