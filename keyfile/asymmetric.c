/* What is done with a key on a curve, whichever curve that is.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/asymmetric.h"

Span key_generate(Arena *arena, KeyAlgorithm algorithm, Random *random)
{
    NistCurve curve = NIST_P256;
    return key_nist_curve(algorithm, &curve)
               ? nist_generate(arena, curve, random)
               : random_bytes(random, arena, curve_key_size(key_curve(algorithm)));
}

Span key_public_value(Arena *arena, const Key *key)
{
    NistCurve curve = NIST_P256;
    if (key_kind_role(key->kind) != KEY_ROLE_PRIVATE || key->rsa)
        return key->value;
    return key_nist_curve(key->algorithm, &curve)
               ? nist_public(arena, curve, key->value)
               : curve_public(arena, key_curve(key->algorithm), key->value);
}

bool key_can_agree(KeyAlgorithm algorithm)
{
    NistCurve curve = NIST_P256;
    return algorithm == KEY_ALG_X25519 || algorithm == KEY_ALG_X448 ||
           key_nist_curve(algorithm, &curve);
}

Span key_agree(Arena *arena, const Key *own, const Key *peer)
{
    NistCurve curve = NIST_P256;
    if (own->algorithm != peer->algorithm || !key_can_agree(own->algorithm))
        return SPAN_NONE;
    Span point = key_public_value(arena, peer);
    return key_nist_curve(own->algorithm, &curve)
               ? nist_agree(arena, curve, own->value, point)
               : curve_agree(arena, key_curve(own->algorithm), own->value, point);
}
