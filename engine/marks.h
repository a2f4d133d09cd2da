/* Tells, in one pass over some bytes, which of several marks they contain.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/protocol.h"

#define MOST_MARKS 32

/* Starts zeroed. A set of marks has a bit for each, in the order in which they were added. */
typedef struct {
    uint8_t has_pair[1 << 16];        /* for each pair of bytes, 1 if any mark has it */
    uint32_t with[MARK_SIZE][1 << 8]; /* the set of those with each value at each place */
    unsigned count;
} MarkTable;

/* Returns the set of these marks. */
uint32_t mark_table_add(MarkTable *table, const Mark *marks, size_t count);
/* The set of those that lie whole in the bytes. */
uint32_t mark_table_scan(const MarkTable *table, Span bytes);
