/* RSA on Nettle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/rsa.h"

#include <nettle/bignum.h>
#include <nettle/rsa.h>
#include <nettle/sha2.h>

#include "base/bounds.h"
#include "crypto/integer.h"

typedef struct {
    struct rsa_public_key public_key;
    struct rsa_private_key private_key;
    bool has_public;
    bool has_private;
    mpz_t value;
    Random blinding;
} Rsa;

static void rsa_close(Rsa *rsa)
{
    struct rsa_private_key *key = &rsa->private_key;
    mpz_ptr secrets[] = {key->d, key->p, key->q, key->a, key->b, key->c};
    for (size_t i = 0; i < G_N_ELEMENTS(secrets); i++)
        integer_wipe(secrets[i]);
    rsa_private_key_clear(key);
    rsa_public_key_clear(&rsa->public_key);
    mpz_clear(rsa->value);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Rsa, rsa_close)

static void set_integer(mpz_t integer, Span bytes)
{
    nettle_mpz_set_str_256_u(integer, bytes.size, bytes.data);
}

/* Sets `exponent` to d modulo one less than `prime`, and says whether that is the inverse of e. */
static bool reduce_exponent(Rsa *rsa, mpz_t exponent, const mpz_t prime)
{
    mpz_sub_ui(exponent, prime, 1);
    mpz_mul(rsa->value, rsa->private_key.d, rsa->public_key.e);
    mpz_mod(rsa->value, rsa->value, exponent);
    mpz_mod(exponent, rsa->private_key.d, exponent);
    return mpz_cmp_ui(rsa->value, 1) == 0;
}

static bool load_private(Rsa *rsa, const RsaKey *key)
{
    struct rsa_private_key *secret = &rsa->private_key;
    set_integer(secret->d, key->d);
    set_integer(secret->p, key->p);
    set_integer(secret->q, key->q);
    mpz_mul(rsa->value, secret->p, secret->q);
    if (mpz_cmp(rsa->value, rsa->public_key.n) != 0 || mpz_cmp_ui(secret->p, 2) <= 0 ||
        mpz_cmp_ui(secret->q, 2) <= 0)
        return false;
    return reduce_exponent(rsa, secret->a, secret->p) &&
           reduce_exponent(rsa, secret->b, secret->q) &&
           mpz_invert(secret->c, secret->q, secret->p) && rsa_private_key_prepare(secret);
}

static void rsa_load(Rsa *rsa, const RsaKey *key)
{
    struct rsa_public_key *public_key = &rsa->public_key;
    rsa_public_key_init(public_key);
    rsa_private_key_init(&rsa->private_key);
    mpz_init(rsa->value);
    rsa->blinding = random_system();
    set_integer(public_key->n, key->n);
    set_integer(public_key->e, key->e);
    rsa->has_public = rsa_bits(key) <= LIMIT_RSA_BITS && mpz_cmp_ui(public_key->e, 1) > 0 &&
                      mpz_cmp(public_key->e, public_key->n) < 0 &&
                      rsa_public_key_prepare(public_key);
    rsa->has_private = rsa->has_public && key->d.data && load_private(rsa, key);
}

/* RFC 8017 §7.2.2 and §8.2.2: exactly as long as the modulus, and less than it. */
static bool load_value(Rsa *rsa, Span bytes)
{
    set_integer(rsa->value, bytes);
    return bytes.size == rsa->public_key.size && mpz_cmp(rsa->value, rsa->public_key.n) < 0;
}

static Span value_bytes(Arena *arena, Rsa *rsa)
{
    uint8_t *bytes = arena_bytes(arena, rsa->public_key.size);
    nettle_mpz_get_str_256(rsa->public_key.size, bytes, rsa->value);
    return span(bytes, rsa->public_key.size);
}

static void draw(void *random, size_t size, uint8_t *out)
{
    random_fill(random, out, size);
}

size_t rsa_bits(const RsaKey *key)
{
    Reader reader = reader_on(key->n);
    while (reader_accept(&reader, 0))
        continue;
    size_t size = reader_left(&reader);
    return size ? 8 * (size - 1) + g_bit_storage(reader_byte(&reader)) : 0;
}

bool rsa_key_valid(const RsaKey *key)
{
    g_auto(Rsa) rsa = {0};
    rsa_load(&rsa, key);
    return key->d.data ? rsa.has_private : rsa.has_public;
}

static bool is_digest(Span digest)
{
    return digest.size == SHA256_DIGEST_SIZE || digest.size == SHA512_DIGEST_SIZE;
}

Span rsa_sign_digest(Arena *arena, const RsaKey *key, Span digest)
{
    g_auto(Rsa) rsa = {0};
    rsa_load(&rsa, key);
    if (!rsa.has_private || !is_digest(digest) ||
        !(digest.size == SHA256_DIGEST_SIZE ? rsa_sha256_sign_digest_tr
                                            : rsa_sha512_sign_digest_tr)(
            &rsa.public_key, &rsa.private_key, &rsa.blinding, draw, digest.data, rsa.value))
        return SPAN_NONE;
    return value_bytes(arena, &rsa);
}

bool rsa_verify_digest(const RsaKey *key, Span digest, Span signature)
{
    g_auto(Rsa) rsa = {0};
    rsa_load(&rsa, &(RsaKey){.n = key->n, .e = key->e});
    return rsa.has_public && is_digest(digest) && load_value(&rsa, signature) &&
           (digest.size == SHA256_DIGEST_SIZE
                ? rsa_sha256_verify_digest
                : rsa_sha512_verify_digest)(&rsa.public_key, digest.data, rsa.value);
}

Span rsa_seal(Arena *arena, const RsaKey *key, Random *random, Span message)
{
    g_auto(Rsa) rsa = {0};
    rsa_load(&rsa, key);
    if (!rsa.has_public ||
        !rsa_encrypt(&rsa.public_key, random, draw, message.size, message.data, rsa.value))
        return SPAN_NONE;
    return value_bytes(arena, &rsa);
}

Span rsa_open(Arena *arena, const RsaKey *key, Span ciphertext)
{
    g_auto(Rsa) rsa = {0};
    rsa_load(&rsa, key);
    if (!rsa.has_private || !load_value(&rsa, ciphertext) || !mpz_sgn(rsa.value))
        return SPAN_NONE;
    size_t size = ciphertext.size;
    uint8_t *message = arena_bytes(arena, size);
    if (!rsa_decrypt_tr(&rsa.public_key, &rsa.private_key, &rsa.blinding, draw, &size, message,
                        rsa.value))
        return SPAN_NONE;
    return span(message, size);
}

Span rsa_pss_sign(Arena *arena, const RsaKey *key, HashKind hash, Random *random, Span digest)
{
    static __typeof__(rsa_pss_sha256_sign_digest_tr) *const sign[] = {
        [HASH_SHA256] = rsa_pss_sha256_sign_digest_tr,
        [HASH_SHA384] = rsa_pss_sha384_sign_digest_tr,
        [HASH_SHA512] = rsa_pss_sha512_sign_digest_tr,
    };
    g_auto(Rsa) rsa = {0};
    rsa_load(&rsa, key);
    Span salt = random_bytes(random, arena, hash_size(hash));
    if (!rsa.has_private || digest.size != hash_size(hash) ||
        !sign[hash](&rsa.public_key, &rsa.private_key, &rsa.blinding, draw, salt.size, salt.data,
                    digest.data, rsa.value))
        return SPAN_NONE;
    return value_bytes(arena, &rsa);
}

bool rsa_pss_verify(const RsaKey *key, HashKind hash, size_t salt_size, Span digest, Span signature)
{
    static __typeof__(rsa_pss_sha256_verify_digest) *const verify[] = {
        [HASH_SHA256] = rsa_pss_sha256_verify_digest,
        [HASH_SHA384] = rsa_pss_sha384_verify_digest,
        [HASH_SHA512] = rsa_pss_sha512_verify_digest,
    };
    g_auto(Rsa) rsa = {0};
    rsa_load(&rsa, &(RsaKey){.n = key->n, .e = key->e});
    return rsa.has_public && digest.size == hash_size(hash) && load_value(&rsa, signature) &&
           salt_size < signature.size &&
           verify[hash](&rsa.public_key, salt_size, digest.data, rsa.value);
}
