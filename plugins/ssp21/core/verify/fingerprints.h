/* A set of the latest keys, by 63 bits of their hashes. Its memory never changes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

typedef struct Fingerprints Fingerprints;

/* Never 0. */
uint64_t fingerprint_of(Span key);

/* It has the last `capacity` keys at least, and twice as many at most. Free it with g_free(). */
Fingerprints *fingerprints_new(size_t capacity);
void fingerprints_add(Fingerprints *set, Span key);
bool fingerprints_have(const Fingerprints *set, Span key);
