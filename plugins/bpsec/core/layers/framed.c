/* Waits for whole messages, and finds the next one after a loss.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/layers/framed.h"

void framed_show(const Framing *framing, Engine *engine, BpsecUnitKind kind, Span bytes)
{
    unit_begin(engine, &(UnitEvent){.layer = framing->layer, .kind = kind, .bytes = bytes});
    unit_end(engine);
}

void framed_lose_sync(const Framing *framing, Stream *stream, Span header, const Reason *detail)
{
    unit_begin(
        stream->engine,
        &(UnitEvent){.layer = framing->layer, .kind = BPSEC_UNIT_BAD_HEADER, .bytes = header});
    unit_finding(stream->engine, &bpsec_protocol,
                 &(FindingEvent){FINDING_UNCHECKED, BPSEC_PART_FAULT, WHOLE_PLACE, detail});
    unit_end(stream->engine);
    ((Framed *)stream->state)->is_out_of_sync = true;
}

/* Returns the bytes from the next header on, or those that may be its start. */
static Span resync(const Framing *framing, Stream *stream, Span bytes)
{
    Framed *framed = stream->state;
    bool is_sure = true;
    size_t passed = framing->find(framing, engine_scratch(stream->engine), bytes, &is_sure);
    framed->is_out_of_sync = passed == bytes.size || !is_sure;
    if (passed)
        framed_show(framing, stream->engine, BPSEC_UNIT_END_OF_BUNDLE, span_head(bytes, passed));
    Span rest =
        passed == bytes.size ? span_tail(bytes, framing->lookback) : span_from(bytes, passed);
    stream_search_lead_in(stream, span_drop_tail(bytes, rest.size));
    return rest;
}

/* Returns the bytes that are left over. */
static Span read_messages(const Framing *framing, Stream *stream, Span rest)
{
    Framed *framed = stream->state;
    framed->needed = 0;
    do {
        if (framed->is_out_of_sync)
            rest = resync(framing, stream, rest);
        if (framed->is_out_of_sync)
            break;
        framing->read(framing, stream, &rest);
    } while (rest.size && framed->is_out_of_sync);
    return rest;
}

size_t framed_read(const Framing *framing, Stream *stream, const Chunk *chunk)
{
    Framed *framed = stream->state;
    if (!chunk->fresh.size)
        return 0;
    if (chunk->is_first && !chunk->at_start && !framed->is_out_of_sync) {
        framed->is_out_of_sync =
            !framing->starts(framing, engine_scratch(stream->engine), chunk->bytes);
        if (framed->is_out_of_sync)
            stream_mention_late_start(stream, &bpsec_protocol, BUNDLE_UNIT);
    }
    bool must_wait = chunk->bytes.size < framed->needed;
    stream_begin_piece(stream, chunk, must_wait ? 0 : chunk->bytes.size);
    Span rest = must_wait ? chunk->fresh : read_messages(framing, stream, chunk->bytes);
    if (rest.size && !framed->is_out_of_sync)
        framed_show(framing, stream->engine, BPSEC_UNIT_START_OF_BUNDLE, rest);
    unit_end(stream->engine);
    return must_wait ? 0 : chunk->bytes.size - rest.size;
}

void framed_gap(Stream *stream, Gap gap G_GNUC_UNUSED)
{
    *(Framed *)stream->state = (Framed){.is_out_of_sync = true};
}

const Reason *framed_unfinished(const Stream *stream, const char *unit)
{
    const Framed *framed = stream->state;
    size_t held = stream_held(stream).size;
    return held && !framed->is_out_of_sync ? stream_describe_end(stream, unit, held, framed->needed)
                                           : NULL;
}
