/* A set of keys, by 63 bits of their hashes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

typedef struct Fingerprints Fingerprints;

/* Never 0. */
uint64_t fingerprint_of(Span key);

/* A bounded one has the last `capacity` keys at least, and twice as many at most, and its memory
 * never changes. Any other grows. */
Fingerprints *fingerprints_new(size_t capacity, bool is_bounded);
void fingerprints_free(Fingerprints *set);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Fingerprints, fingerprints_free)

void fingerprints_add(Fingerprints *set, Span key);
bool fingerprints_have(const Fingerprints *set, Span key);
/* `set` may be NULL. */
bool fingerprints_have_forgotten(const Fingerprints *set);
