/* What is done with a key on a curve, whichever curve that is.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/key.h"

/* A new private key. The algorithm is a curve. */
Span key_generate(Arena *arena, KeyAlgorithm algorithm, Random *random);
/* The value of a public key, or that of a private key's public half. */
Span key_public_value(Arena *arena, const Key *key);
/* Whether the algorithm is a curve for Diffie-Hellman in COSE and JOSE: no Edwards curve is. */
bool key_can_agree(KeyAlgorithm algorithm);
/* The secret that a private key shares with a public or private key on its curve, or SPAN_NONE. */
Span key_agree(Arena *arena, const Key *own, const Key *peer);
