/* Follows the records of a pcap stream, to tell whether it ends inside one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

#define PCAP_FILE_HEADER_SIZE 24

/* Starts zeroed. All of it is private. */
typedef struct {
    uint8_t header[PCAP_FILE_HEADER_SIZE]; /* of the file, or of the next record */
    size_t header_size;                    /* so far */
    uint64_t left;                         /* of the packet */
    bool is_pcap;
    bool is_other_format;
    bool is_big_endian;
} PcapWalk;

void pcap_walk(PcapWalk *walk, Span bytes);
/* False for any other format. */
bool pcap_is_cut(const PcapWalk *walk);
