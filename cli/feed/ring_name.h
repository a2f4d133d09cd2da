/* The names that capturing programs give the files of a ring buffer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

typedef struct {
    const char *ring; /* the same for all files of one ring; NULL if the name is of no ring's */
    unsigned number;
    unsigned first_number; /* with which the count starts again */
} RingName;

/* Knows link_00012_20240501120000.pcapng of dumpcap and editcap, also with the time first, and
 * link.pcap12 of tcpdump, whose first file is link.pcap. Each may be compressed. */
RingName ring_name(Arena *arena, const char *path);

/* In any other name, such as link-12.pcap, the number may as well be a time. It is taken for a
 * count if it rises by one in at least half of the steps from file to file. Starts zeroed. */
typedef struct {
    unsigned of_one;
    unsigned longer;
} RingSteps;

void ring_count_step(RingSteps *steps, const char *earlier, const char *later);

/* How many files are missing between these two, if the second follows the first in time. Where the
 * count starts again, only the files after that are known. */
unsigned ring_missing_between(RingSteps steps, const char *earlier, const char *later);

/* The path that a compressed file had before; `path` itself for any other. */
const char *path_without_compression(Arena *arena, const char *path);
