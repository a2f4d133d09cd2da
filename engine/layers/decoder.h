/* Decompresses with zlib, libbrotli or libzstd, within the engine's limits on memory and expansion.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/layer.h"

typedef struct Decoder Decoder;

/* `start` has the first two bytes, by which deflate is told from zlib's wrapper around it. */
Decoder *decoder_new(Coding coding, Span start);
void decoder_free(Engine *engine, Decoder *decoder);

/* CODING_GZIP, CODING_ZSTD or CODING_NONE. */
Coding coding_by_magic(Span start);
/* The offset of the first gzip member or zstd frame, or the size. Each starts with a mark. */
size_t decoder_find_magic(Span bytes);
extern const Mark decoder_marks[2];
/* The start of what such bytes expand to, in the scratch arena. */
Span decoder_peek(Engine *engine, Span bytes);

typedef enum {
    DECODER_NEEDS_MORE,
    DECODER_ENDED, /* but another gzip member or zstd frame may follow */
    DECODER_FAILED,
    DECODER_NEEDS_DICTIONARY,
    DECODER_OVER_LIMIT,
} DecoderResult;

/* Takes bytes off `*rest`, and writes what they expand to to `child`. Those that the format only
 * carries along are searched as `owner`'s. */
DecoderResult decoder_run(Decoder *decoder, Stream *owner, Stream *child, Span *rest);
bool decoder_has_output(const Decoder *decoder);
/* Reports a result past DECODER_ENDED. */
void decoder_report(Stream *owner, DecoderResult result);
