/* A Bloom filter: a set of any size in a fixed amount of memory. It never denies a member, and the
 * fuller it is, the more often it claims something else.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

/* Starts zeroed but for its size, and takes no memory until it has a member. */
typedef struct {
    size_t size; /* in bytes */
    uint8_t *bits;
} BloomFilter;

/* A member is `first` and then `second`. */
void bloom_add(BloomFilter *filter, Span first, Span second);
bool bloom_may_have(const BloomFilter *filter, Span first, Span second);
void bloom_clear(BloomFilter *filter);
