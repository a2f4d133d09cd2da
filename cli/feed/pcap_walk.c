/* The framing of pcap (draft-ietf-opsawg-pcap §4 and §5).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/feed/pcap_walk.h"

#include <glib.h>

#define RECORD_HEADER_SIZE 16
#define CAPTURED_LENGTH_OFFSET 8
#define MAGIC_MICROSECONDS 0xA1B2C3D4
#define MAGIC_NANOSECONDS 0xA1B23C4D

static uint64_t header_word(const PcapWalk *walk, size_t offset)
{
    Reader reader = reader_on(span_from(SPAN_OF(walk->header), offset));
    return (walk->is_big_endian ? reader_number(&reader, 4) : reader_number_le(&reader, 4)).value;
}

static void take_header(PcapWalk *walk)
{
    walk->header_size = 0;
    if (walk->is_pcap) {
        walk->left = header_word(walk, CAPTURED_LENGTH_OFFSET);
        return;
    }
    walk->is_big_endian = walk->header[0] == MAGIC_MICROSECONDS >> 24;
    uint64_t magic = header_word(walk, 0);
    walk->is_pcap = magic == MAGIC_MICROSECONDS || magic == MAGIC_NANOSECONDS;
    walk->is_other_format = !walk->is_pcap;
}

void pcap_walk(PcapWalk *walk, Span bytes)
{
    for (Reader reader = reader_on(bytes); reader_left(&reader) && !walk->is_other_format;) {
        if (walk->left) {
            walk->left -= reader_take(&reader, (size_t)MIN(walk->left, reader_left(&reader))).size;
            continue;
        }
        walk->header[walk->header_size++] = reader_byte(&reader);
        if (walk->header_size == (walk->is_pcap ? RECORD_HEADER_SIZE : PCAP_FILE_HEADER_SIZE))
            take_header(walk);
    }
}

bool pcap_is_cut(const PcapWalk *walk)
{
    return walk->is_pcap && (walk->left || walk->header_size);
}
