/* Walks the frames of Zstandard (RFC 8878 §3.1) and of the LZ4 frame format 1.6.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/feed/compressed.h"

#define ZSTD_MAGIC 0xFD2FB528U
#define LZ4_MAGIC 0x184D2204U
/* Its last four bits may be any. */
#define SKIPPABLE_MAGIC 0x184D2A50U
#define CHECKSUM_SIZE 4U
#define ZSTD_RLE_BLOCK 1
/* That of LZ4, with its content size and checksum. No capture's header fits into this. */
#define LARGEST_EMPTY_FRAME 23
/* RFC 1952 §2.3 */
#define GZIP_FLAGS_OFFSET 3
#define GZIP_HEADER_SIZE 10
#define GZIP_HAS_NAME 0x08

static CompressedField read_magic(CompressedWalk *walk, uint32_t magic)
{
    CompressedField next = COMPRESSED_OTHER;
    if (magic == ZSTD_MAGIC)
        next = COMPRESSED_ZSTD_DESCRIPTOR;
    else if (magic == LZ4_MAGIC)
        next = COMPRESSED_LZ4_FLAGS;
    else if ((magic & ~0xFU) == SKIPPABLE_MAGIC)
        next = COMPRESSED_SKIPPABLE_SIZE;
    walk->has_frames = next != COMPRESSED_OTHER;
    return next;
}

static CompressedField read_skippable_size(CompressedWalk *walk, uint32_t size)
{
    walk->to_skip = size;
    return COMPRESSED_MAGIC;
}

static CompressedField read_zstd_descriptor(CompressedWalk *walk, uint32_t descriptor)
{
    static const unsigned dictionary_id_sizes[] = {0, 1, 2, 4};
    bool is_single_segment = descriptor & 0x20;
    const unsigned content_size_sizes[] = {is_single_segment ? 1 : 0, 2, 4, 8};
    unsigned window_size = is_single_segment ? 0 : 1;
    walk->has_checksum = descriptor & 0x04;
    walk->to_skip =
        window_size + dictionary_id_sizes[descriptor & 3] + content_size_sizes[descriptor >> 6];
    return COMPRESSED_ZSTD_BLOCK;
}

static CompressedField end_frame(CompressedWalk *walk)
{
    walk->to_skip += walk->has_checksum ? CHECKSUM_SIZE : 0;
    return COMPRESSED_MAGIC;
}

static CompressedField read_zstd_block(CompressedWalk *walk, uint32_t header)
{
    bool is_last = header & 1;
    walk->to_skip = (header >> 1 & 3) == ZSTD_RLE_BLOCK ? 1 : header >> 3;
    return is_last ? end_frame(walk) : COMPRESSED_ZSTD_BLOCK;
}

static CompressedField read_lz4_flags(CompressedWalk *walk, uint32_t flags)
{
    unsigned content_size_size = flags & 0x08 ? 8 : 0;
    unsigned dictionary_id_size = flags & 0x01 ? 4 : 0;
    walk->has_block_checksums = flags & 0x10;
    walk->has_checksum = flags & 0x04;
    /* The block descriptor comes before those two, and the header's checksum after them. */
    walk->to_skip = 1 + content_size_size + dictionary_id_size + 1;
    return COMPRESSED_LZ4_BLOCK;
}

static CompressedField read_lz4_block(CompressedWalk *walk, uint32_t header)
{
    if (header == 0)
        return end_frame(walk);
    walk->to_skip = (header & 0x7FFFFFFFU) + (walk->has_block_checksums ? CHECKSUM_SIZE : 0);
    return COMPRESSED_LZ4_BLOCK;
}

/* All are little-endian. */
static const struct {
    unsigned size;
    CompressedField (*read)(CompressedWalk *walk, uint32_t value);
} fields[COMPRESSED_OTHER] = {
    [COMPRESSED_MAGIC] = {4, read_magic},
    [COMPRESSED_SKIPPABLE_SIZE] = {4, read_skippable_size},
    [COMPRESSED_ZSTD_DESCRIPTOR] = {1, read_zstd_descriptor},
    [COMPRESSED_ZSTD_BLOCK] = {3, read_zstd_block},
    [COMPRESSED_LZ4_FLAGS] = {1, read_lz4_flags},
    [COMPRESSED_LZ4_BLOCK] = {4, read_lz4_block},
};

void compressed_walk(CompressedWalk *walk, Span bytes)
{
    while (bytes.size && walk->field != COMPRESSED_OTHER) {
        if (walk->to_skip) {
            size_t skipped = walk->to_skip < bytes.size ? (size_t)walk->to_skip : bytes.size;
            walk->to_skip -= skipped;
            bytes = span_from(bytes, skipped);
            continue;
        }
        walk->value |= (uint32_t)bytes.data[0] << 8 * walk->value_size++;
        bytes = span_from(bytes, 1);
        if (walk->value_size == fields[walk->field].size) {
            walk->field = fields[walk->field].read(walk, walk->value);
            walk->value = walk->value_size = 0;
        }
    }
}

bool compressed_is_cut(const CompressedWalk *walk)
{
    bool is_between_frames = walk->field == COMPRESSED_MAGIC && !walk->to_skip && !walk->value_size;
    return walk->has_frames && !is_between_frames;
}

bool compressed_is_empty(Span file)
{
    if (!span_starts(file, "\x1f\x8b\x08")) {
        CompressedWalk walk = {0};
        compressed_walk(&walk, file);
        return walk.has_frames && file.size <= LARGEST_EMPTY_FRAME;
    }
    /* An empty last block, then the CRC and the size. */
    static const uint8_t nothing[10] = {0x03};
    Reader flags = reader_on(span_from(file, GZIP_FLAGS_OFFSET));
    Span rest = span_from(file, GZIP_HEADER_SIZE);
    if (reader_byte(&flags) & GZIP_HAS_NAME)
        rest = span_from(rest, span_find(rest, 0, 0) + 1);
    return span_equal(rest, SPAN_OF(nothing));
}
