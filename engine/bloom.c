/* Each word of a member's SHA-256 names one of its bits.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/bloom.h"

#include <glib.h>

#include "crypto/hash.h"

#define WORD_SIZE 4

static size_t next_bit(const BloomFilter *filter, Reader *words)
{
    return (size_t)(reader_number(words, WORD_SIZE).value % (8 * filter->size));
}

void bloom_add(BloomFilter *filter, Span first, Span second)
{
    if (!filter->bits)
        filter->bits = g_malloc0(filter->size);
    Digest digest = hash_of(HASH_SHA256, first, second);
    for (Reader words = reader_on(digest_span(&digest)); reader_left(&words);) {
        size_t bit = next_bit(filter, &words);
        filter->bits[bit / 8] |= (uint8_t)(1U << bit % 8);
    }
}

bool bloom_may_have(const BloomFilter *filter, Span first, Span second)
{
    if (!filter->bits)
        return false;
    Digest digest = hash_of(HASH_SHA256, first, second);
    for (Reader words = reader_on(digest_span(&digest)); reader_left(&words);) {
        size_t bit = next_bit(filter, &words);
        if (!(filter->bits[bit / 8] & 1U << bit % 8))
            return false;
    }
    return true;
}

void bloom_clear(BloomFilter *filter)
{
    g_clear_pointer(&filter->bits, g_free);
}
