/* Finite-field Diffie-Hellman on GMP.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/dh.h"

#include "base/bounds.h"
#include "crypto/integer.h"

/* RFC 3526 §3. */
static const char prime[] =
    "FFFFFFFFFFFFFFFFC90FDAA22168C234C4C6628B80DC1CD129024E088A67CC74020BBEA63B139B22514A0879"
    "8E3404DDEF9519B3CD3A431B302B0A6DF25F14374FE1356D6D51C245E485B576625E7EC6F44C42E9A637ED6B"
    "0BFF5CB6F406B7EDEE386BFB5A899FA5AE9F24117C4B1FE649286651ECE45B3DC2007CB8A163BF0598DA4836"
    "1C55D39A69163FA8FD24CF5F83655D23DCA3AD961C62F356208552BB9ED529077096966D670C354E4ABC9804"
    "F1746C08CA18217C32905E462E36CE3BE39E772C180E86039B2783A2EC07A28FB5C55DF06F4C52C9DE2BCBF6"
    "955817183995497CEA956AE515D2261898FA051015728E5A8AACAA68FFFFFFFFFFFFFFFF";

bool dh_value_valid(Span peer)
{
    if (peer.size == 0 || peer.size > LIMIT_DH_SIZE)
        return false;
    mpz_t value;
    mpz_t highest;
    integer_read_le(value, peer);
    mpz_init_set_str(highest, prime, 16);
    mpz_sub_ui(highest, highest, 2);
    bool valid = mpz_cmp_ui(value, 2) >= 0 && mpz_cmp(value, highest) <= 0;
    mpz_clears(value, highest, NULL);
    return valid;
}

Span dh_agree(Arena *arena, Span private_key, Span peer)
{
    if (!dh_value_valid(peer) || private_key.size == 0 || private_key.size > LIMIT_DH_SIZE ||
        span_is_zero(private_key))
        return SPAN_NONE;
    mpz_t modulus;
    mpz_t value;
    mpz_t exponent;
    mpz_init_set_str(modulus, prime, 16);
    integer_read_le(value, peer);
    integer_read_le(exponent, private_key);
    mpz_powm_sec(value, value, exponent, modulus);

    size_t size = mpz_sizeinbase(value, 2) / 8 + 1;
    uint8_t *shared = arena_zeroed(arena, size, 1);
    mpz_export(shared, NULL, -1, 1, 0, 0, value);
    integer_wipe(value);
    integer_wipe(exponent);
    mpz_clears(modulus, value, exponent, NULL);
    return span(shared, size);
}

Span dh_public(Arena *arena, Span private_key)
{
    static const uint8_t generator[] = {2};
    return dh_agree(arena, private_key, SPAN_OF(generator));
}

bool dh_is_group(Span modulus, Span generator)
{
    mpz_t given;
    mpz_t ours;
    mpz_init(given);
    mpz_import(given, modulus.size, 1, 1, 0, 0, modulus.data);
    mpz_init_set_str(ours, prime, 16);
    bool is_same = mpz_cmp(given, ours) == 0;
    mpz_clears(given, ours, NULL);
    return is_same && span_is(generator, "\x02");
}
