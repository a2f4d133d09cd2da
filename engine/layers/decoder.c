/* Decompresses gzip (RFC 1952), deflate (RFC 1950, RFC 1951), Brotli (RFC 7932) and Zstandard (RFC
 * 8878).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/layers/decoder.h"

#define ZLIB_CONST
#include <brotli/decode.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "base/bounds.h"
#include "base/writer.h"

#define OUTPUT_SIZE (16 * KIB)
#define STATE_SIZE (64 * KIB)
#define PEEK_SIZE (256 * KIB)
#define GZIP_FIRST_BYTE 0x1f
#define ZSTD_FIRST_BYTE 0x28

/* One call of a library. */
typedef struct {
    size_t used;
    size_t produced;
    DecoderResult result;
    bool has_skipped; /* what it used is a name, a comment or the like */
} Step;

struct Decoder {
    Coding coding;
    union {
        z_stream zlib;
        BrotliDecoderState *brotli;
        ZSTD_DStream *zstd;
    };
    bool is_ready;
    bool has_ended;
    bool is_in_header; /* of gzip; or in a skippable frame of zstd */
    uint64_t produced;
    size_t reservation;
};

Coding coding_by_magic(Span start)
{
    Reader reader = reader_on(start);
    if (span_starts(start, "\x1f\x8b\x08"))
        return CODING_GZIP;
    bool is_skippable =
        (reader_byte(&reader) & 0xf0) == 0x50 && span_starts(reader_rest(&reader), "\x2a\x4d\x18");
    return is_skippable || span_starts(start, "\x28\xb5\x2f\xfd") ? CODING_ZSTD : CODING_NONE;
}

const Mark decoder_marks[2] = {
    {{GZIP_FIRST_BYTE, 0x8b, 0x08}, {GZIP_FIRST_BYTE, 0x8b, 0x08}},
    {{ZSTD_FIRST_BYTE, 0xb5, 0x2f}, {ZSTD_FIRST_BYTE, 0xb5, 0x2f}},
};

static size_t find_magic(Span bytes, uint8_t first)
{
    size_t at = 0;
    while ((at = span_find(bytes, at, first)) < bytes.size &&
           !coding_by_magic(span_from(bytes, at)))
        at++;
    return at;
}

size_t decoder_find_magic(Span bytes)
{
    size_t gzip = find_magic(bytes, GZIP_FIRST_BYTE);
    size_t zstd = find_magic(bytes, ZSTD_FIRST_BYTE);
    return MIN(gzip, zstd);
}

static int window_bits(Coding coding, Span start)
{
    enum {
        WITH_GZIP_HEADER = 16,
        HEADER_CHECK = 31,
    };
    if (coding == CODING_GZIP)
        return MAX_WBITS + WITH_GZIP_HEADER;
    Reader reader = reader_on(start);
    uint64_t header = reader_number(&reader, 2).value;
    bool has_wrapper = (header >> 8 & 0x8f) == Z_DEFLATED && header % HEADER_CHECK == 0;
    return has_wrapper ? MAX_WBITS : -MAX_WBITS;
}

static bool is_skippable_frame(Span start)
{
    Reader reader = reader_on(start);
    return (reader_byte(&reader) & 0xf0) == (ZSTD_MAGIC_SKIPPABLE_START & 0xf0);
}

Decoder *decoder_new(Coding coding, Span start)
{
    Decoder *decoder = g_new0(Decoder, 1);
    decoder->coding = coding;
    if (coding == CODING_BROTLI) {
        decoder->brotli = BrotliDecoderCreateInstance(NULL, NULL, NULL);
        decoder->is_ready = decoder->brotli != NULL;
    } else if (coding == CODING_ZSTD) {
        decoder->zstd = ZSTD_createDStream();
        int window_log = g_bit_nth_msf(LIMIT_ZSTD_WINDOW_SIZE, -1);
        decoder->is_ready =
            decoder->zstd &&
            !ZSTD_isError(ZSTD_DCtx_setParameter(decoder->zstd, ZSTD_d_windowLogMax, window_log));
        decoder->is_in_header = is_skippable_frame(start);
    } else {
        decoder->is_ready = inflateInit2(&decoder->zlib, window_bits(coding, start)) == Z_OK;
        decoder->is_in_header = coding == CODING_GZIP;
    }
    return decoder;
}

void decoder_free(Engine *engine, Decoder *decoder)
{
    if (!decoder)
        return;
    if (decoder->coding == CODING_BROTLI)
        BrotliDecoderDestroyInstance(decoder->brotli);
    else if (decoder->coding == CODING_ZSTD)
        ZSTD_freeDStream(decoder->zstd);
    else
        inflateEnd(&decoder->zlib);
    memory_reserve(engine, &decoder->reservation, 0);
    g_free(decoder);
}

static Step step_zlib(Decoder *decoder, Span input, uint8_t *output)
{
    enum {
        AFTER_HEADER_OR_BLOCK = 128
    };
    z_stream *zlib = &decoder->zlib;
    zlib->next_in = input.data;
    zlib->avail_in = (unsigned)MIN(input.size, UINT_MAX);
    zlib->next_out = output;
    zlib->avail_out = OUTPUT_SIZE;
    int status = inflate(zlib, decoder->is_in_header ? Z_BLOCK : Z_NO_FLUSH);
    Step step = {.used = (size_t)(zlib->next_in - input.data),
                 .produced = OUTPUT_SIZE - zlib->avail_out,
                 .has_skipped = decoder->is_in_header};
    decoder->is_in_header &= !(zlib->data_type & AFTER_HEADER_OR_BLOCK);
    if (status == Z_STREAM_END)
        step.result = DECODER_ENDED;
    else if (status != Z_OK && status != Z_BUF_ERROR)
        step.result = DECODER_FAILED;
    return step;
}

static Step step_brotli(Decoder *decoder, Span input, uint8_t *output)
{
    size_t input_left = input.size;
    size_t output_left = OUTPUT_SIZE;
    BrotliDecoderResult status = BrotliDecoderDecompressStream(
        decoder->brotli, &input_left, &input.data, &output_left, &output, NULL);
    Step step = {.used = input.size - input_left, .produced = OUTPUT_SIZE - output_left};
    if (status == BROTLI_DECODER_RESULT_SUCCESS)
        step.result = DECODER_ENDED;
    else if (status == BROTLI_DECODER_RESULT_ERROR)
        step.result = DECODER_FAILED;
    return step;
}

static Step step_zstd(Decoder *decoder, Span input, void *output)
{
    ZSTD_inBuffer in = {input.data, input.size, 0};
    ZSTD_outBuffer out = {output, OUTPUT_SIZE, 0};
    size_t status = ZSTD_decompressStream(decoder->zstd, &out, &in);
    Step step = {.used = in.pos, .produced = out.pos, .has_skipped = decoder->is_in_header};
    ZSTD_ErrorCode error = ZSTD_getErrorCode(status);
    if (error == ZSTD_error_dictionary_wrong)
        step.result = DECODER_NEEDS_DICTIONARY;
    else if (error == ZSTD_error_frameParameter_windowTooLarge ||
             error == ZSTD_error_memory_allocation)
        step.result = DECODER_OVER_LIMIT;
    else if (ZSTD_isError(status))
        step.result = DECODER_FAILED;
    else if (status == 0)
        step.result = DECODER_ENDED;
    return step;
}

/* Returns whether another member or frame starts the bytes. */
static bool go_on_after_end(Decoder *decoder, Span bytes)
{
    Reader reader = reader_on(bytes);
    if (decoder->coding == CODING_GZIP && reader_peek(&reader) == GZIP_FIRST_BYTE) {
        decoder->is_in_header = true;
        return inflateReset(&decoder->zlib) == Z_OK;
    }
    decoder->is_in_header = is_skippable_frame(bytes);
    return decoder->coding == CODING_ZSTD &&
           (decoder->is_in_header || reader_peek(&reader) == ZSTD_FIRST_BYTE);
}

/* Zstandard allocates all the window that a header asks for; Brotli's grows as it fills. */
static size_t memory_of(const Decoder *decoder)
{
    if (decoder->coding == CODING_ZSTD)
        return ZSTD_sizeof_DStream(decoder->zstd);
    size_t largest_window = decoder->coding == CODING_BROTLI ? 16 * MIB : 32 * KIB;
    return STATE_SIZE + (size_t)MIN(decoder->produced, largest_window);
}

static bool has_room(Engine *engine, Decoder *decoder, size_t produced)
{
    decoder->produced += produced;
    return engine_may_expand(engine, produced) &&
           memory_reserve(engine, &decoder->reservation, memory_of(decoder));
}

DecoderResult decoder_run(Decoder *decoder, Stream *owner, Stream *child, Span *rest)
{
    if (!decoder->is_ready)
        return DECODER_OVER_LIMIT;
    for (bool is_full = false; rest->size || is_full;) {
        if (decoder->has_ended && !go_on_after_end(decoder, *rest))
            break;
        uint8_t output[OUTPUT_SIZE];
        Step step;
        if (decoder->coding == CODING_BROTLI)
            step = step_brotli(decoder, *rest, output);
        else if (decoder->coding == CODING_ZSTD)
            step = step_zstd(decoder, *rest, output);
        else
            step = step_zlib(decoder, *rest, output);
        if (step.has_skipped)
            stream_search(owner, span_head(*rest, step.used));
        *rest = span_from(*rest, step.used);
        if (!has_room(owner->engine, decoder, step.produced))
            return DECODER_OVER_LIMIT;
        stream_write(child, span(output, step.produced), 0);
        if (step.result > DECODER_ENDED)
            return step.result;
        decoder->has_ended = step.result == DECODER_ENDED;
        is_full = step.produced == OUTPUT_SIZE && !decoder->has_ended;
    }
    return decoder->has_ended ? DECODER_ENDED : DECODER_NEEDS_MORE;
}

Span decoder_peek(Engine *engine, Span bytes)
{
    Decoder *decoder = decoder_new(coding_by_magic(bytes), bytes);
    Writer content = writer_on(engine_scratch(engine));
    for (bool goes_on = decoder->is_ready; goes_on && content.size < PEEK_SIZE;) {
        uint8_t output[OUTPUT_SIZE];
        Step step = decoder->coding == CODING_ZSTD ? step_zstd(decoder, bytes, output)
                                                   : step_zlib(decoder, bytes, output);
        bytes = span_from(bytes, step.used);
        writer_put(&content, span(output, step.produced));
        goes_on = step.result == DECODER_NEEDS_MORE && (step.used || step.produced) &&
                  engine_may_expand(engine, step.produced);
    }
    decoder_free(engine, decoder);
    return writer_span(&content);
}

bool decoder_has_output(const Decoder *decoder)
{
    return decoder->produced > 0;
}

void decoder_report(Stream *owner, DecoderResult result)
{
    static const Reason damaged =
        REASON("Compressed data is damaged, so nothing in it is checked from there on");
    static const Reason too_large = REASON("Compressed data expands past the limit on output or "
                                           "memory, so nothing in it is checked from there on",
                                           .advice = "export it, and check it as a file");
    static const Reason lacks_dictionary =
        REASON("Data is compressed with a dictionary, so nothing in it is checked",
               .advice = "export it, decompress it, and check it as a file");
    if (result == DECODER_NEEDS_DICTIONARY)
        stream_unchecked(owner, &lacks_dictionary);
    else
        stream_unchecked(owner, result == DECODER_FAILED ? &damaged : &too_large);
    owner->is_opaque = false;
}
