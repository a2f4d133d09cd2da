/* Keys for scenarios and vectors.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "crypto/random.h"
#include "keyfile/key.h"

Key *dare_draw_secret(Arena *arena, Random *random, KeyKind kind, size_t size);
/* A `private-key`. For RSA it is always the same one, since primes are slow to find. */
Key *dare_draw_key_pair(Arena *arena, Random *random, KeyAlgorithm algorithm);
Key *dare_public_half(Arena *arena, const Key *pair);

/* NULL, or why this system cannot sign with the algorithm. */
const char *dare_signing_refusal(KeyAlgorithm algorithm);
