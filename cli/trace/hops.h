/* The hops of one bundle, from its copies in captures whose clocks may differ.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "plugins/bpsec/core/verify/copy_change.h"

/* One sending of a bundle or fragment. */
typedef struct {
    BundleCopy *copy;
    const BundleCopy **sightings; /* in each capture that has it; the first is `copy` */
    size_t sighting_count;
    size_t fragments; /* that the bundle came in; or 0 */
    CopyChange change;
    const char *from; /* the names of its nodes */
    const char *to;
} Hop;

typedef struct {
    Hop *items;
    size_t count;
} Hops;

static inline int compare_numbers(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

/* The copies have one id, and are in order of file and frame. The hops come in order. */
Hops hops_of(Arena *arena, BundleCopy *const *copies, size_t count);
void hops_put_in_order(Arena *arena, Hops *hops);
