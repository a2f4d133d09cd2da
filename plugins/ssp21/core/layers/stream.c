/* SSP21 in a TCP stream: link frames as they are, or in Telnet as a terminal server sends them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/layers/judge.h"
#include "plugins/ssp21/core/layers/link.h"

typedef struct {
    Stream *link;
    TelnetDecoder telnet;
    TelnetUse padding;
} Direction;

static Guess guess_frames(const Probe *probe, Span bytes)
{
    Span head = span_head(bytes, SSP21_LARGEST_FRAME + SSP21_FRAME_OVERHEAD);
    size_t first = ssp21_frame_find(head);
    if (first == head.size || (first && !ssp21_is_only_frames(span_from(bytes, first))))
        return GUESS_NO;
    return !first || probe->lacks_start ? GUESS_SURE : GUESS_LIKELY;
}

static Guess guess_in_telnet(const Probe *probe)
{
    Span head = span_head(probe->bytes, LIMIT_UNCLAIMED_SIZE + SSP21_LARGEST_FRAME);
    Span data = telnet_decode(engine_scratch(probe->engine), &(TelnetDecoder){0}, head);
    Guess guess = guess_frames(probe, data);
    if (!probe->at_start || !telnet_negotiates(head))
        return guess;
    /* The negotiation is kept, since it tells how to read the frames that may follow. */
    return guess == GUESS_NO ? GUESS_MAYBE : GUESS_SURE;
}

static Guess probe(Probe *probe)
{
    if (probe->is_chosen)
        return GUESS_SURE;
    Guess guess = guess_frames(probe, probe->bytes);
    bool may_be_telnet = telnet_negotiates(probe->bytes) || span_starts(probe->bytes, "\x07\xaa");
    if (guess != GUESS_SURE && may_be_telnet) {
        Guess in_telnet = guess_in_telnet(probe);
        guess = in_telnet == GUESS_NO ? guess : in_telnet;
    }
    if (guess != GUESS_NO)
        return guess;
    if (probe->at_start && span_is(probe->bytes, "\xff"))
        return GUESS_MAYBE;
    /* Bytes that end inside the first header prove nothing, but hold the handshake's start. */
    probe->keep_from = probe->bytes.size - ssp21_frame_partial_header(probe->bytes).size;
    return probe->keep_from < probe->bytes.size ? GUESS_MAYBE : GUESS_NO;
}

static Ssp21Channel *channel_of(const Stream *stream)
{
    return flow_state(stream->flow, &ssp21_stream_layer);
}

static Stream *link_of(Stream *stream, bool at_start)
{
    Direction *direction = stream->state;
    if (!direction->link) {
        Ssp21Source source = {stream->flow, channel_of(stream), stream->side, 0};
        source.channel->is_sequenced = true;
        direction->link = ssp21_open_link(stream, &source, at_start, NULL);
    }
    return direction->link;
}

/* If the frame that is held turns out to be in Telnet, it is taken back, and returned before the
 * chunk's bytes. */
static Span detect_telnet(Stream *link, Ssp21Channel *channel, const Chunk *chunk)
{
    Arena *scratch = engine_scratch(link->engine);
    Span held = stream_held(link);
    if (held.size && held.size + chunk->bytes.size < ssp21_link_needs(link))
        return chunk->bytes;
    Span all = held.size ? span_join(scratch, held, chunk->bytes) : chunk->bytes;
    channel->telnet = chunk->at_start && telnet_negotiates(chunk->bytes)
                          ? TELNET_PRESENT
                          : telnet_use_in_frames(scratch, all);
    if (channel->telnet != TELNET_PRESENT)
        return chunk->bytes;
    stream_take_held(link);
    return all;
}

/* Until a frame with a carriage return has shown whether a zero follows each. SPAN_NONE if the
 * frame that would show it is not whole yet. */
static Span detect_padding(Stream *link, Direction *direction, Span data, bool may_wait)
{
    Arena *scratch = engine_scratch(link->engine);
    Span held = stream_held(link);
    if (held.size && held.size + data.size < ssp21_link_needs(link))
        return data;
    Span all = held.size ? span_join(scratch, held, data) : data;
    bool is_pending = false;
    direction->padding = telnet_padding_in_frames(scratch, all, &is_pending);
    if (is_pending && may_wait)
        return SPAN_NONE;
    if (direction->padding != TELNET_PRESENT)
        return data;
    stream_take_held(link);
    return all;
}

static size_t read_stream(Stream *stream, const Chunk *chunk)
{
    Direction *direction = stream->state;
    Ssp21Channel *channel = channel_of(stream);
    if (!chunk->bytes.size && !chunk->cut)
        return 0;
    Stream *link = link_of(stream, chunk->at_start);
    if (stream_peer_has_gap(stream))
        channel->lost_in[!stream->side] = engine_frame(stream->engine)->number;
    Arena *scratch = engine_scratch(stream->engine);
    size_t held = stream_held(link).size;
    Span bytes =
        channel->telnet == TELNET_UNKNOWN ? detect_telnet(link, channel, chunk) : chunk->bytes;
    TelnetDecoder decoder = direction->telnet;
    if (channel->telnet == TELNET_PRESENT)
        bytes = telnet_decode(scratch, &decoder, bytes);
    if (channel->telnet != TELNET_ABSENT && direction->padding == TELNET_UNKNOWN && bytes.size) {
        /* Bytes that were taken back from the link cannot be left to the engine. */
        bool may_wait = !chunk->cut && !chunk->is_last && stream_held(link).size == held;
        bytes = detect_padding(link, direction, bytes, may_wait);
        if (!bytes.data)
            return 0;
    }
    if (direction->padding == TELNET_PRESENT)
        bytes = telnet_unpad(scratch, &decoder, bytes);
    direction->telnet = decoder;
    if (channel->telnet == TELNET_PRESENT || direction->padding == TELNET_PRESENT)
        link->kind.title = "Telnet data";
    stream_write(link, bytes, chunk->cut);
    if (chunk->bytes.size && !bytes.size)
        ssp21_show_unit(stream->engine, SSP21_UNIT_TELNET_COMMAND, SPAN_NONE);
    return chunk->bytes.size;
}

static void gap(Stream *stream, Gap gap)
{
    ((Direction *)stream->state)->telnet = (TelnetDecoder){0};
    if (!gap.is_cut)
        stream_gap(link_of(stream, false), gap);
}

static const Reason *unfinished(const Stream *stream)
{
    size_t held = stream_held(stream).size;
    return held ? stream_describe_end(stream, SSP21_UNIT, held, 0) : NULL;
}

static void note_greeting(Stream *stream, Origin origin)
{
    static const Reason greeting =
        REASON("The connection starts with bytes that are no frame, such as a device server's "
               "greeting");
    earlier_finding(stream->engine, origin, &ssp21_protocol, SSP21_NOISE, &greeting);
    link_of(stream, true);
}

const Layer ssp21_stream_layer = {
    .protocol = &ssp21_protocol,
    .probed = IN_STREAM | IN_BODY,
    .probe = probe,
    .read = read_stream,
    .gap = gap,
    .unfinished = unfinished,
    .note_greeting = note_greeting,
    .unit = SSP21_UNIT,
    .largest_unit = SSP21_LARGEST_FRAME,
    .is_protected = true,
    .takes_both = true,
    .needs_order = true,
    .state_size = sizeof(Direction),
    .flow_state_size = sizeof(Ssp21Channel),
    .free_flow_state = ssp21_channel_clear,
};
