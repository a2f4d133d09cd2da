/* Cuts bytes into frames, and finds the next frame after damage.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/layers/link.h"

#include "base/crc.h"
#include "plugins/ssp21/core/layers/judge.h"

typedef struct {
    Ssp21Source source;
    size_t needed; /* how many bytes make the held ones worth another look */
    /* Until the next frame, bytes are the end of one that was whole on the line, and no damage. */
    bool is_out_of_sync;
    bool lacks_start;    /* the capture began in the middle, and no frame has been found yet */
    bool may_be_greeted; /* the stream is here from its start, and has had no frame */
    size_t stray_size;   /* how many bytes in a row have belonged to no frame */
} Link;

Stream *ssp21_open_link(Stream *parent, const Ssp21Source *source, bool at_start, const char *title)
{
    StreamKind kind = {.title = title, .lacks_start = !at_start};
    Stream *stream = stream_open(parent, &kind, &ssp21_link_layer);
    *(Link *)stream->state = (Link){.source = *source,
                                    .is_out_of_sync = !at_start,
                                    .lacks_start = !at_start,
                                    .may_be_greeted = at_start};
    return stream;
}

size_t ssp21_link_needs(const Stream *stream)
{
    return ((const Link *)stream->state)->needed;
}

static void note_loss(const Stream *stream)
{
    Link *link = stream->state;
    link->is_out_of_sync = true;
    link->may_be_greeted = false;
    link->source.channel->lost_in[link->source.direction] = engine_frame(stream->engine)->number;
}

static void report_noise(Engine *engine, Span bytes)
{
    Reader last = reader_on(span_tail(bytes, 1));
    ssp21_report_unit(engine, SSP21_UNIT_NOISE, bytes, bytes,
                      reader_peek(&last) == SSP21_START_1 ? SSP21_STRAY_START : SSP21_NOISE, NULL);
}

static void report_damage(Engine *engine, Span bytes, const Ssp21Frame *frame,
                          Ssp21FrameResult result)
{
    static const Reason bad_length =
        REASON("The frame's length is not that of a payload of up to " G_STRINGIFY(
                   LIMIT_SSP21_PAYLOAD) " bytes, and a receiver drops it",
               .rule = SSP21_RULE(3));
    static const Reason overlapped = REASON("The next frame starts inside this one, so bytes were "
                                            "lost on the line, and a receiver drops both");
    const Ssp21UnitKind kind = SSP21_UNIT_DAMAGED_FRAME;
    bool in_header = result == SSP21_FRAME_BAD_HEADER;
    Number crc = in_header ? frame->header_crc : frame->payload_crc;
    if (result == SSP21_FRAME_BAD_LENGTH)
        ssp21_report_unit(engine, kind, bytes, frame->length.raw, SSP21_MALFORMED, &bad_length);
    else if (!crc.raw.data)
        ssp21_report_unit(engine, kind, bytes, frame->payload, SSP21_CRC_PAYLOAD, &overlapped);
    else
        ssp21_report_unit(engine, kind, bytes, crc.raw,
                          in_header ? SSP21_CRC_HEADER : SSP21_CRC_PAYLOAD,
                          reason_exact(engine_scratch(engine),
                                       "The %s CRC should be 0x%08x, so the frame was damaged on "
                                       "the line, and a receiver drops it",
                                       in_header ? "header" : "payload", frame->computed_crc));
}

/* A few stray bytes are line noise. More than a CRC's worth may be a message whose start was lost
 * or changed, unless they are the end of one that began before the capture did. */
static void count_stray_bytes(Stream *stream, Span bytes)
{
    Link *link = stream->state;
    link->may_be_greeted = link->may_be_greeted && may_be_greeting(bytes);
    if (link->may_be_greeted) {
        stream_search(stream, bytes);
        return;
    }
    if (link->is_out_of_sync)
        stream_search_lead_in(stream, bytes);
    if (link->is_out_of_sync && !link->lacks_start)
        return;
    if (link->lacks_start)
        stream_mention_late_start(stream, &ssp21_protocol, SSP21_UNIT);
    size_t harmless = link->lacks_start ? SSP21_LARGEST_FRAME : SSP21_CRC_SIZE;
    bool was_harmless = link->stray_size <= harmless;
    link->stray_size += bytes.size;
    if (was_harmless && link->stray_size > harmless)
        stream_unchecked(stream, reason_new(engine_scratch(stream->engine),
                                            "%zu bytes belong to no " SSP21_UNIT ", and may be one "
                                            "whose start was lost or changed",
                                            link->stray_size));
}

static void resync(Link *link)
{
    link->is_out_of_sync = link->lacks_start = link->may_be_greeted = false;
    link->stray_size = 0;
}

/* A frame that was put together from several serial records may lack one of them. Only a CRC that
 * is off by a byte or two shows that the line is to blame. */
static bool may_lack_record(const Ssp21Frame *frame, Ssp21FrameResult result)
{
    if (result != SSP21_FRAME_BAD_HEADER && result != SSP21_FRAME_BAD_PAYLOAD)
        return false;
    bool in_header = result == SSP21_FRAME_BAD_HEADER;
    Number crc = in_header ? frame->header_crc : frame->payload_crc;
    return !crc.raw.data ||
           !crc_ssp21_is_off_by_a_burst((uint32_t)crc.value ^ frame->computed_crc,
                                        in_header ? SSP21_HEADER_SIZE - SSP21_CRC_SIZE
                                                  : frame->payload.size);
}

static void report_lacking_record(Stream *stream, Span bytes)
{
    ssp21_report_unit(stream->engine, SSP21_UNIT_INCOMPLETE_FRAME, bytes, bytes, SSP21_LOST_BYTES,
                      NULL);
    stream_unchecked(stream,
                     reason_new(engine_scratch(stream->engine),
                                "%zu bytes from several records do not make up the " SSP21_UNIT
                                " that they begin: the capture lacks a record, "
                                "or the line lost or garbled many bytes",
                                bytes.size));
    note_loss(stream);
}

/* Reads all but a last frame that is incomplete, and returns the bytes of that one. */
static Span read_frames(Stream *stream, const Chunk *chunk)
{
    Link *link = stream->state;
    Span rest = chunk->bytes;
    while (rest.size) {
        Ssp21Frame frame;
        Ssp21FrameResult result = ssp21_frame_read(rest, &frame, &link->needed);
        if (result == SSP21_FRAME_SHORT)
            break;
        Span bytes = span_head(rest, link->needed);
        /* A whole frame is not the end of an earlier one. */
        if (link->is_out_of_sync && rest.data == chunk->bytes.data &&
            ssp21_starts_with_damaged_header(rest))
            resync(link);
        /* After a gap, the start bytes alone may be any two of a payload. */
        if (result == SSP21_FRAME_NOISE ||
            (result == SSP21_FRAME_BAD_HEADER && link->is_out_of_sync))
            count_stray_bytes(stream, bytes);
        else
            resync(link);

        bool spans_records = !link->source.channel->is_sequenced && rest.size > chunk->fresh.size;
        if (result == SSP21_FRAME_GOOD)
            ssp21_judge(&link->source, bytes, &frame);
        else if (link->is_out_of_sync)
            ssp21_show_unit(stream->engine, SSP21_UNIT_END_OF_FRAME, bytes);
        else if (result == SSP21_FRAME_NOISE)
            report_noise(stream->engine, bytes);
        else if (spans_records && may_lack_record(&frame, result))
            report_lacking_record(stream, bytes);
        else
            report_damage(stream->engine, bytes, &frame, result);
        rest = span_from(rest, bytes.size);
    }
    return rest;
}

static size_t read_link(Stream *stream, const Chunk *chunk)
{
    const Link *link = stream->state;
    bool is_joined = chunk->fresh.size < chunk->bytes.size;
    bool must_wait = is_joined && chunk->bytes.size < link->needed && !chunk->cut;
    stream_begin_piece(stream, chunk, must_wait ? 0 : chunk->bytes.size);
    Span rest = must_wait ? chunk->fresh : read_frames(stream, chunk);
    if (chunk->cut)
        ssp21_report_unit(stream->engine, SSP21_UNIT_CUT_FRAME, rest, rest, SSP21_TRUNCATED, NULL);
    else if (rest.size)
        ssp21_show_unit(stream->engine, SSP21_UNIT_START_OF_FRAME, rest);
    unit_end(stream->engine);
    if (must_wait)
        return 0;
    return chunk->bytes.size - (chunk->cut ? 0 : rest.size);
}

static void gap(Stream *stream, Gap gap)
{
    Ssp21Finding finding = gap.is_unrecognised ? SSP21_NOISE : SSP21_LOST_BYTES;
    if (!gap.is_cut)
        frame_finding(
            stream->engine, &ssp21_protocol, finding,
            reason_new(engine_scratch(stream->engine), "%s", ssp21_finding_types[finding].summary));
    ((Link *)stream->state)->lacks_start = false;
    note_loss(stream);
}

static const Reason *unfinished(const Stream *stream)
{
    size_t held = stream_held(stream).size;
    /* One start byte alone is as likely to be noise. */
    return held > 1 ? stream_describe_end(stream, SSP21_UNIT, held, ssp21_link_needs(stream))
                    : NULL;
}

const Layer ssp21_link_layer = {
    .protocol = &ssp21_protocol,
    .read = read_link,
    .gap = gap,
    .unit = SSP21_UNIT,
    .is_protected = true,
    .state_size = sizeof(Link),
    .unfinished = unfinished,
};

/* That a record was lost shows when the next starts with a good header, while the frame before it
 * is still far from its end. */
static void notice_lost_record(Stream *stream, Span record)
{
    const Link *link = stream->state;
    size_t held = stream_held(stream).size;
    if (!held || held + record.size >= link->needed || record.size < SSP21_HEADER_SIZE ||
        ssp21_frame_find(span_head(record, SSP21_HEADER_SIZE)) != 0)
        return;
    stream_unchecked(stream,
                     reason_new(engine_scratch(stream->engine),
                                "The capture has only %zu of the %zu bytes of the " SSP21_UNIT
                                " before this one",
                                held, link->needed));
    stream_take_held(stream);
    stream_gap(stream, (Gap){0});
}

void ssp21_report_cut(Engine *engine, size_t cut)
{
    frame_finding(engine, &ssp21_protocol, FINDING_UNCHECKED,
                  reason_new(engine_scratch(engine),
                             "The snapshot length cut %zu bytes off this packet, so any SSP21 "
                             "message with bytes there is not checked",
                             cut));
}

void ssp21_link_take_record(const Ssp21Source *source, Span bytes, size_t cut, bool at_start)
{
    Stream **stream = &source->channel->links[source->direction];
    if (!*stream)
        *stream = ssp21_open_link(flow_stream(source->flow, source->direction), source, at_start,
                                  "Serial data");
    notice_lost_record(*stream, bytes);
    stream_write(*stream, bytes, cut);
    if (cut)
        ssp21_report_cut((*stream)->engine, cut);
}
