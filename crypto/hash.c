/* Hashes, HMAC and HKDF on Nettle, and long SHA-512 on libgcrypt.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/hash.h"

#include <nettle/hkdf.h>
#include <nettle/hmac.h>
#include <nettle/memops.h>
#include <nettle/nettle-meta.h>
#include <nettle/sha2.h>
#include <nettle/sha3.h>

#include "base/arena.h"
#include "crypto/libgcrypt.h"

static const struct nettle_hash *const hashes[] = {
    [HASH_SHA256] = &nettle_sha256,
    [HASH_SHA384] = &nettle_sha384,
    [HASH_SHA512] = &nettle_sha512,
};

typedef union {
    struct sha256_ctx sha256;
    struct sha512_ctx sha512;
} HashState;

typedef struct {
    const struct nettle_hash *hash;
    HashState outer;
    HashState inner;
    HashState state;
} Hmac;

/* Nettle hands its arguments to memcpy, which takes no NULL even for zero bytes. */
static const uint8_t *data_of(Span bytes)
{
    return bytes.data ? bytes.data : (const uint8_t *)"";
}

size_t hash_size(HashKind kind)
{
    return hashes[kind]->digest_size;
}

Digest hash_of(HashKind kind, Span first, Span second)
{
    const struct nettle_hash *hash = hashes[kind];
    Digest digest = {.size = hash->digest_size};
    if (kind == HASH_SHA512 && first.size >= CRYPTO_BULK_SIZE && !second.size) {
        libgcrypt_prepare();
        gcry_md_hash_buffer(GCRY_MD_SHA512, digest.bytes, first.data, first.size);
        return digest;
    }
    HashState state;
    hash->init(&state);
    hash->update(&state, first.size, data_of(first));
    hash->update(&state, second.size, data_of(second));
    hash->digest(&state, digest.size, digest.bytes);
    wipe(&state, sizeof state);
    return digest;
}

static void begin_hmac(Hmac *hmac, HashKind kind, Span key)
{
    hmac->hash = hashes[kind];
    hmac_set_key(&hmac->outer, &hmac->inner, &hmac->state, hmac->hash, key.size, data_of(key));
}

static void add_to_hmac(void *context, size_t size, const uint8_t *data)
{
    Hmac *hmac = context;
    hmac_update(&hmac->state, hmac->hash, size, data);
}

static void end_hmac(void *context, size_t size, uint8_t *out)
{
    Hmac *hmac = context;
    hmac_digest(&hmac->outer, &hmac->inner, &hmac->state, hmac->hash, size, out);
}

Digest hmac_of(HashKind kind, Span key, Span first, Span second)
{
    Digest digest = {.size = hash_size(kind)};
    Hmac hmac;
    begin_hmac(&hmac, kind, key);
    add_to_hmac(&hmac, first.size, data_of(first));
    add_to_hmac(&hmac, second.size, data_of(second));
    end_hmac(&hmac, digest.size, digest.bytes);
    wipe(&hmac, sizeof hmac);
    return digest;
}

void shake256_of(Span message, uint8_t *out, size_t size)
{
    struct sha3_256_ctx state;
    sha3_256_init(&state);
    sha3_256_update(&state, message.size, data_of(message));
    sha3_256_shake(&state, size, out);
    wipe(&state, sizeof state);
}

void hkdf_derive(HashKind kind, Span salt, Span secret, Span info, uint8_t *out, size_t size)
{
    Digest key = {.size = hash_size(kind)};
    Hmac hmac;
    begin_hmac(&hmac, kind, salt);
    hkdf_extract(&hmac, add_to_hmac, end_hmac, key.size, secret.size, data_of(secret), key.bytes);
    begin_hmac(&hmac, kind, digest_span(&key));
    hkdf_expand(&hmac, add_to_hmac, end_hmac, key.size, info.size, data_of(info), size, out);
    wipe(&key, sizeof key);
    wipe(&hmac, sizeof hmac);
}

bool crypto_equal(Span a, Span b)
{
    return a.size == b.size && a.size > 0 && memeql_sec(a.data, b.data, a.size);
}
