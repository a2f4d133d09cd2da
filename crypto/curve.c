/* Curve operations: Nettle's where it has them, and those of edwards.c where it does not.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/curve.h"

#include <nettle/curve25519.h>
#include <nettle/curve448.h>
#include <nettle/eddsa.h>

#include "crypto/edwards.h"

bool curve_takes_private(Curve curve, size_t size)
{
    return size == curve_key_size(curve) || (curve == CURVE_ED448 && size == ED448_KEY_SIZE - 1);
}

Span curve_public(Arena *arena, Curve curve, Span private_key)
{
    if (!curve_takes_private(curve, private_key.size))
        return SPAN_NONE;
    if (private_key.size != curve_key_size(curve))
        return edwards_multiply(arena, curve, private_key, SPAN_NONE);
    static void (*const derive[])(uint8_t *, const uint8_t *) = {
        [CURVE_X25519] = curve25519_mul_g,
        [CURVE_X448] = curve448_mul_g,
        [CURVE_ED25519] = ed25519_sha512_public_key,
        [CURVE_ED448] = ed448_shake256_public_key,
    };
    uint8_t *public_key = arena_bytes(arena, private_key.size);
    derive[curve](public_key, private_key.data);
    return span(public_key, private_key.size);
}

static bool is_edwards(Curve curve)
{
    return curve == CURVE_ED25519 || curve == CURVE_ED448;
}

Span curve_agree(Arena *arena, Curve curve, Span private_key, Span peer)
{
    if (!curve_takes_private(curve, private_key.size) || peer.size != curve_key_size(curve))
        return SPAN_NONE;
    if (is_edwards(curve))
        return edwards_multiply(arena, curve, private_key, peer);
    uint8_t *shared = arena_bytes(arena, peer.size);
    (curve == CURVE_X25519 ? curve25519_mul : curve448_mul)(shared, private_key.data, peer.data);
    return span_is_zero(span(shared, peer.size)) ? SPAN_NONE : span(shared, peer.size);
}

Span eddsa_sign(Arena *arena, EddsaScheme scheme, Span private_key, Span message)
{
    Curve curve = scheme == EDDSA_448 ? CURVE_ED448 : CURVE_ED25519;
    Span public_key = curve_public(arena, curve, private_key);
    if (!public_key.data)
        return SPAN_NONE;
    if (scheme == EDDSA_25519_EMPTY_CONTEXT || private_key.size != public_key.size)
        return edwards_sign(arena, curve, private_key, public_key, message);
    uint8_t *signature = arena_bytes(arena, 2 * public_key.size);
    (scheme == EDDSA_448 ? ed448_shake256_sign : ed25519_sha512_sign)(
        public_key.data, private_key.data, message.size, message.data, signature);
    return span(signature, 2 * public_key.size);
}

bool eddsa_verify(EddsaScheme scheme, Span public_key, Span message, Span signature)
{
    Curve curve = scheme == EDDSA_448 ? CURVE_ED448 : CURVE_ED25519;
    /* A key of small order would verify signatures that anyone can make. */
    if (signature.size != 2 * public_key.size || !curve_point_valid(curve, public_key))
        return false;
    if (scheme == EDDSA_25519_EMPTY_CONTEXT)
        return edwards_verify(curve, public_key, message, signature);
    /* Nettle ignores the bits that pad R and S to 57 bytes; RFC 8032 §5.2.7 has them zero. */
    if (scheme == EDDSA_448 &&
        ((signature.data[ED448_KEY_SIZE - 1] & 0x7f) || signature.data[signature.size - 1]))
        return false;
    return (scheme == EDDSA_448 ? ed448_shake256_verify : ed25519_sha512_verify)(
        public_key.data, message.size, message.data, signature.data);
}

const char *curve_public_refusal(Curve curve, size_t private_key_size)
{
    bool is_short =
        curve_takes_private(curve, private_key_size) && private_key_size != curve_key_size(curve);
    return is_short ? edwards_refusal(curve) : NULL;
}

const char *curve_agree_refusal(Curve curve)
{
    return is_edwards(curve) ? edwards_refusal(curve) : NULL;
}

const char *eddsa_sign_refusal(EddsaScheme scheme, size_t private_key_size)
{
    return scheme == EDDSA_448 ? curve_public_refusal(CURVE_ED448, private_key_size)
                               : eddsa_verify_refusal(scheme);
}

const char *eddsa_verify_refusal(EddsaScheme scheme)
{
    return scheme == EDDSA_25519_EMPTY_CONTEXT ? edwards_refusal(CURVE_ED25519) : NULL;
}
