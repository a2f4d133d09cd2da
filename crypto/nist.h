/* ECDSA and ECDH on P-256, P-384 and P-521. A public key is an uncompressed point (SEC 1 §2.3.3),
 * and a private key a big-endian number of the curve's size. A call that makes bytes gives
 * SPAN_NONE when an argument has the wrong size, is out of range, or is not on the curve.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "crypto/random.h"

typedef enum {
    NIST_P256,
    NIST_P384,
    NIST_P521,
} NistCurve;

/* Of a coordinate, a private key, a shared secret, and each half of a signature. */
size_t nist_size(NistCurve curve);

/* These two take numbers with or without their leading zeros. */
Span nist_point(Arena *arena, NistCurve curve, Span x, Span y);
Span nist_private(Arena *arena, NistCurve curve, Span number);
Span nist_decompress(Arena *arena, NistCurve curve, Span x, bool y_is_odd);
bool nist_point_valid(NistCurve curve, Span point);

Span nist_generate(Arena *arena, NistCurve curve, Random *random);
Span nist_public(Arena *arena, NistCurve curve, Span private_key);
/* The x of the product. */
Span nist_agree(Arena *arena, NistCurve curve, Span private_key, Span peer);

/* A signature is r and then s. The nonce is derived from the key and the digest. */
Span nist_sign(Arena *arena, NistCurve curve, Span private_key, Span digest);
bool nist_verify(NistCurve curve, Span public_key, Span digest, Span signature);
