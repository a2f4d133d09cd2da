/* X25519 and X448 (RFC 7748), and Ed25519 and Ed448 (RFC 8032). A call that makes bytes gives
 * SPAN_NONE when an argument has the wrong size or is no valid point.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"
#include "crypto/point.h"

#define CURVE25519_KEY_SIZE 32
#define ED25519_SIGNATURE_BYTES 64
#define ED448_SIGNATURE_BYTES 114

bool curve_takes_private(Curve curve, size_t size);
Span curve_public(Arena *arena, Curve curve, Span private_key);

/* Diffie-Hellman. On an Edwards curve it is the product of the RFC 8032 scalar and the peer's
 * point, compressed, as DARE has it. Points of small order are refused, and so are those off
 * an Edwards curve; X25519 and X448 take points on the twist, as RFC 7748 has it. */
Span curve_agree(Arena *arena, Curve curve, Span private_key, Span peer);

typedef enum {
    EDDSA_25519,
    EDDSA_25519_EMPTY_CONTEXT, /* Ed25519ctx with no context, which DARE uses */
    EDDSA_448,
} EddsaScheme;

Span eddsa_sign(Arena *arena, EddsaScheme scheme, Span private_key, Span message);
bool eddsa_verify(EddsaScheme scheme, Span public_key, Span message, Span signature);

/* Some of these calls need libgcrypt, which may refuse a curve, as 1.10 does in FIPS mode. They
 * then fail whatever their arguments, so ask here before blaming a key or the data. Each gives
 * NULL, or the cause, such as "libgcrypt refuses the curve Ed448 in FIPS mode". */
const char *curve_public_refusal(Curve curve, size_t private_key_size);
const char *curve_agree_refusal(Curve curve);
const char *eddsa_sign_refusal(EddsaScheme scheme, size_t private_key_size);
const char *eddsa_verify_refusal(EddsaScheme scheme);
