/* Tells whether a Zstandard or LZ4 file ends where a frame does. Wireshark reads a file that ends
 * between two blocks as if it were whole. Nothing is decompressed here.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

typedef enum {
    COMPRESSED_MAGIC,
    COMPRESSED_SKIPPABLE_SIZE,
    COMPRESSED_ZSTD_DESCRIPTOR,
    COMPRESSED_ZSTD_BLOCK,
    COMPRESSED_LZ4_FLAGS,
    COMPRESSED_LZ4_BLOCK,
    COMPRESSED_OTHER, /* the rest is of neither format */
} CompressedField;

/* Starts zeroed. */
typedef struct {
    uint64_t to_skip; /* before the next field */
    CompressedField field;
    uint32_t value; /* of that field, so far */
    unsigned value_size;
    bool has_frames;
    bool has_block_checksums;
    bool has_checksum;
} CompressedWalk;

/* Takes the file's next bytes. */
void compressed_walk(CompressedWalk *walk, Span bytes);
/* Whether the file would be cut if it ended here. */
bool compressed_is_cut(const CompressedWalk *walk);

/* Whether this whole file is an empty one as gzip, zstd or lz4 compress it. */
bool compressed_is_empty(Span file);
