/* Rules out, in one pass over some bytes, that they contain the marks of several owners.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/protocol.h"

#define MOST_MARK_OWNERS 8

/* Starts zeroed. */
typedef struct {
    uint8_t owners[1 << 16]; /* for each pair of bytes, a bit for each who has it in a mark */
} MarkTable;

void mark_table_add(MarkTable *table, unsigned owner, const Mark *marks, size_t count);
/* Has the bit of each owner of a mark that lies whole in the bytes, and now and then another. */
unsigned mark_table_scan(const MarkTable *table, Span bytes);
