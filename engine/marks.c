/* Wherever three bytes lie, either the first two or the last two start at an even offset. So one
 * look-up for every two bytes misses no mark, and only around the few pairs that it finds need all
 * three be compared.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/marks.h"

/* So many bytes are looked up without a branch. */
#define BLOCK_SIZE 32

static uint16_t pair_at(const uint8_t *bytes)
{
    uint16_t pair = 0;
    memcpy(&pair, bytes, sizeof pair);
    return pair;
}

static void add_pairs(MarkTable *table, const Mark *mark, size_t at)
{
    for (unsigned first = mark->lowest[at]; first <= mark->highest[at]; first++) {
        for (unsigned second = mark->lowest[at + 1]; second <= mark->highest[at + 1]; second++) {
            const uint8_t pair[] = {(uint8_t)first, (uint8_t)second};
            table->has_pair[pair_at(pair)] = 1;
        }
    }
}

uint32_t mark_table_add(MarkTable *table, const Mark *marks, size_t count)
{
    g_assert(table->count + count <= MOST_MARKS);
    uint32_t added = 0;
    for (const Mark *mark = marks; count--; mark++) {
        uint32_t bit = UINT32_C(1) << table->count++;
        added |= bit;
        add_pairs(table, mark, 0);
        add_pairs(table, mark, 1);
        for (size_t at = 0; at < MARK_SIZE; at++)
            for (unsigned value = mark->lowest[at]; value <= mark->highest[at]; value++)
                table->with[at][value] |= bit;
    }
    return added;
}

static bool block_has_pair(const MarkTable *table, const uint8_t *block)
{
    uint8_t any = 0;
#pragma GCC unroll 16
    for (size_t at = 0; at < BLOCK_SIZE; at += 2)
        any |= table->has_pair[pair_at(block + at)];
    return any;
}

static uint32_t marks_at(const MarkTable *table, const uint8_t *bytes)
{
    return table->with[0][bytes[0]] & table->with[1][bytes[1]] & table->with[2][bytes[2]];
}

/* Those that have one of the pairs from `start`, which is even, to `end`. */
static uint32_t marks_around(const MarkTable *table, Span bytes, size_t start, size_t end)
{
    uint32_t found = 0;
    for (size_t at = start; at + 2 <= end; at += 2) {
        if (!table->has_pair[pair_at(bytes.data + at)])
            continue;
        if (at > 0)
            found |= marks_at(table, bytes.data + at - 1);
        if (at + MARK_SIZE <= bytes.size)
            found |= marks_at(table, bytes.data + at);
    }
    return found;
}

uint32_t mark_table_scan(const MarkTable *table, Span bytes)
{
    size_t blocks_end = bytes.size - bytes.size % BLOCK_SIZE;
    uint32_t found = marks_around(table, bytes, blocks_end, bytes.size);
    for (size_t at = 0; at < blocks_end; at += BLOCK_SIZE)
        if (block_has_pair(table, bytes.data + at))
            found |= marks_around(table, bytes, at, at + BLOCK_SIZE);
    return found;
}
