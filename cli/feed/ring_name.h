/* The names that capturing programs give the files of a ring buffer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

typedef struct {
    const char *ring; /* the same for all files of one ring; NULL if the name is of no ring's */
    unsigned number;
} RingName;

/* Knows link_00012_20240501120000.pcapng of dumpcap and editcap, also with the time first, and
 * link.pcap12 of tcpdump, whose first file is link.pcap. Each may be compressed. */
RingName ring_name(Arena *arena, const char *path);

/* How many files are missing between these two, if the second follows the first in time. A count
 * that starts again is no sign of any. */
unsigned ring_missing_between(RingName earlier, RingName later);

/* The path that a compressed file had before; `path` itself for any other. */
const char *path_without_compression(Arena *arena, const char *path);
