/* Wherever three bytes lie, either the first two or the last two start at an even offset. So one
 * look-up for every two bytes misses no mark.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/marks.h"

static uint16_t pair_at(const uint8_t *bytes)
{
    uint16_t pair = 0;
    memcpy(&pair, bytes, sizeof pair);
    return pair;
}

static void add_pairs(MarkTable *table, unsigned owner, const Mark *mark, size_t at)
{
    for (unsigned first = mark->lowest[at]; first <= mark->highest[at]; first++) {
        for (unsigned second = mark->lowest[at + 1]; second <= mark->highest[at + 1]; second++) {
            const uint8_t pair[] = {(uint8_t)first, (uint8_t)second};
            table->owners[pair_at(pair)] |= (uint8_t)(1U << owner);
        }
    }
}

void mark_table_add(MarkTable *table, unsigned owner, const Mark *marks, size_t count)
{
    g_assert(owner < MOST_MARK_OWNERS);
    for (size_t i = 0; i < count; i++) {
        add_pairs(table, owner, &marks[i], 0);
        add_pairs(table, owner, &marks[i], 1);
    }
}

unsigned mark_table_scan(const MarkTable *table, Span bytes)
{
    uint8_t owners = 0;
    size_t pairs = bytes.size / 2;
#pragma GCC unroll 16
    for (size_t i = 0; i < pairs; i++)
        owners |= table->owners[pair_at(bytes.data + 2 * i)];
    return owners;
}
