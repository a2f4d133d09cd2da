/* Random bytes, from the system or repeatably from a seed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

typedef struct {
    bool seeded;
    uint8_t key[32];
    uint64_t draws;
} Random;

static inline Random random_system(void)
{
    return (Random){.seeded = false};
}

/* For test data only: whoever knows the seed knows every key. Each `purpose` gives another stream.
 */
Random random_seeded(uint64_t seed, const char *purpose);

void random_fill(Random *random, uint8_t *out, size_t size);
Span random_bytes(Random *random, Arena *arena, size_t size);
/* A number below `bound`. Slightly biased, so not for keys. */
uint64_t random_below(Random *random, uint64_t bound);
