/* A compressed body. gzip and zstd are known by their magic numbers, whatever the header says;
 * Brotli and bare deflate have none, so only the header tells. What comes out is probed in turn,
 * which undoes stacked codings and compressed files alike.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "base/text.h"
#include "engine/layers/decoder.h"
#include "engine/layers/layers.h"

typedef struct {
    Decoder *decoder; /* NULL before the first byte, and after a fault */
    Stream *content;
    bool is_trusted; /* it has a magic number, or has given output; until then its bytes are held */
    size_t decoded;  /* how many of those */
    bool has_ended;
} Coded;

static Coding last_declared(const BodyLabel *label)
{
    return label->coding_count ? label->codings[label->coding_count - 1] : CODING_NONE;
}

static Coding coding_of(const BodyLabel *label, Span start)
{
    Coding known = coding_by_magic(start);
    Coding declared = last_declared(label);
    if (known || declared == CODING_BROTLI || declared == CODING_DEFLATE)
        return known ? known : declared;
    bool has_zlib_header = span_starts(start, "\x78\x9c") || span_starts(start, "\x78\xda") ||
                           span_starts(start, "\x78\x01");
    return has_zlib_header && !label->is_not_deflate ? CODING_DEFLATE : CODING_NONE;
}

static Guess probe(Probe *probe)
{
    if (coding_of(&probe->stream->label, probe->bytes))
        return GUESS_SURE;
    return probe->bytes.size < CODING_MAGIC_SIZE ? GUESS_MAYBE : GUESS_NO;
}

static void begin(Stream *stream, Span start)
{
    static const StreamKind kind = {.probed = IN_BODY, .title = "Decompressed by Sealshark"};
    Coded *coded = stream->state;
    Coding coding = coding_of(&stream->label, start);
    coded->decoder = decoder_new(coding, start);
    coded->is_trusted = coding_by_magic(start);
    stream->is_opaque = true;
    coded->content = stream_open(stream, &kind, NULL);
    coded->content->label = stream->label;
    if (coding == last_declared(&stream->label))
        coded->content->label.coding_count--;
}

static void stop(Stream *stream)
{
    Coded *coded = stream->state;
    decoder_free(stream->engine, g_steal_pointer(&coded->decoder));
    stream_abandon(&coded->content);
    coded->has_ended = true;
    stream->is_opaque = false;
}

/* A proxy may have undone the coding, and left the header. */
static void read_as_it_is(Stream *stream)
{
    stream->label.is_wrong = stream->label.coding_count > 0;
    stream->label.coding_count = 0;
    stream->label.is_not_deflate = true;
    stream->is_opaque = false;
    stream_restart(stream);
}

/* `rest` is what the decoder has not used. */
static void conclude(Stream *stream, DecoderResult result, Span rest, bool is_last)
{
    Coded *coded = stream->state;
    if (result > DECODER_ENDED) {
        decoder_report(stream, result);
    } else if (result == DECODER_ENDED && (rest.size || is_last)) {
        stream_close(&coded->content, SPAN_EMPTY);
        if (text_trim(rest).size && !span_is_zero(rest))
            stream_lose(stream, rest.size, "follow the end of compressed data");
    } else if (is_last) {
        stream_lose(stream, 1, "are missing from the end of compressed data");
    } else {
        coded->has_ended = result == DECODER_ENDED;
        stream->is_opaque = !coded->has_ended;
        return;
    }
    stop(stream);
    stream_search(stream, rest);
}

static size_t read_coded(Stream *stream, const Chunk *chunk)
{
    Coded *coded = stream->state;
    if (!coded->decoder && coded->has_ended) {
        stream_search(stream, chunk->bytes);
        return chunk->bytes.size;
    }
    if (!coded->decoder && chunk->bytes.size < CODING_MAGIC_SIZE && !chunk->is_last)
        return 0;
    if (!coded->decoder)
        begin(stream, chunk->bytes);

    Span rest = span_from(chunk->bytes, coded->decoded);
    DecoderResult result = decoder_run(coded->decoder, stream, coded->content, &rest);
    /* Other bytes may give a little output by chance. */
    bool has_output = decoder_has_output(coded->decoder);
    bool does_not_fit = result == DECODER_FAILED || (rest.size && !has_output) ||
                        (chunk->is_last && result == DECODER_NEEDS_MORE);
    if (!coded->is_trusted && does_not_fit) {
        read_as_it_is(stream);
        return 0;
    }
    if (!coded->is_trusted && !has_output) {
        coded->decoded = chunk->bytes.size;
        if (!chunk->is_last && coded->decoded < LIMIT_UNCLAIMED_SIZE)
            return 0;
    }
    coded->is_trusted = true;
    coded->decoded = 0;
    conclude(stream, result, rest, chunk->is_last);
    return chunk->bytes.size;
}

static void gap(Stream *stream, Gap gap G_GNUC_UNUSED)
{
    Coded *coded = stream->state;
    if (coded->content)
        stream_gap(coded->content, (Gap){0});
    stream->is_opaque = !coded->has_ended;
    stream_lose_sync(stream);
    stop(stream);
}

static const Reason *unfinished(const Stream *stream)
{
    static const Reason inside =
        REASON("The stream ends inside a compressed HTTP body, which may hold protected data");
    const Coded *coded = stream->state;
    return !coded->has_ended && stream_is_protected(stream) ? &inside : NULL;
}

static void free_state(Stream *stream)
{
    decoder_free(stream->engine, ((Coded *)stream->state)->decoder);
}

const Layer coding_layer = {
    .probed = IN_BODY,
    .probe = probe,
    .read = read_coded,
    .gap = gap,
    .state_size = sizeof(Coded),
    .unfinished = unfinished,
    .free_state = free_state,
};
