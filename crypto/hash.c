/* Hashes, HMAC and HKDF on Nettle.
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
#include "crypto/nettle_compat.h"

static const struct nettle_hash *const hashes[] = {
    [HASH_SHA256] = &nettle_sha256,
    [HASH_SHA384] = &nettle_sha384,
    [HASH_SHA512] = &nettle_sha512,
};

static const struct nettle_mac *const hmacs[] = {
    [HASH_SHA256] = &nettle_hmac_sha256,
    [HASH_SHA384] = &nettle_hmac_sha384,
    [HASH_SHA512] = &nettle_hmac_sha512,
};

typedef union {
    struct sha256_ctx sha256;
    struct sha512_ctx sha512;
} HashState;

typedef union {
    struct hmac_sha256_ctx sha256;
    struct hmac_sha512_ctx sha512;
} HmacState;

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
    HashState state;
    hash->init(&state);
    hash->update(&state, first.size, data_of(first));
    hash->update(&state, second.size, data_of(second));
    hash->digest(&state, WHOLE_DIGEST(digest.size, digest.bytes));
    wipe(&state, sizeof state);
    return digest;
}

static void begin_hmac(HmacState *state, HashKind kind, Span key)
{
    /* The `set_key` of a nettle_mac takes keys of one size only. */
    switch (kind) {
    case HASH_SHA256:
        hmac_sha256_set_key(&state->sha256, key.size, data_of(key));
        break;
    case HASH_SHA384:
        hmac_sha384_set_key(&state->sha512, key.size, data_of(key));
        break;
    case HASH_SHA512:
        hmac_sha512_set_key(&state->sha512, key.size, data_of(key));
        break;
    }
}

Digest hmac_of(HashKind kind, Span key, Span first, Span second)
{
    const struct nettle_mac *hmac = hmacs[kind];
    Digest digest = {.size = hmac->digest_size};
    HmacState state;
    begin_hmac(&state, kind, key);
    hmac->update(&state, first.size, data_of(first));
    hmac->update(&state, second.size, data_of(second));
    hmac->digest(&state, WHOLE_DIGEST(digest.size, digest.bytes));
    wipe(&state, sizeof state);
    return digest;
}

Digest sha512_256_of(Span message)
{
    Digest digest = {.size = SHA512_256_DIGEST_SIZE};
    struct sha512_ctx state;
    sha512_256_init(&state);
    sha512_update(&state, message.size, data_of(message));
    sha512_256_digest(&state, WHOLE_DIGEST(digest.size, digest.bytes));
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
    const struct nettle_mac *hmac = hmacs[kind];
    /* RFC 5869 §2.2: extraction is the HMAC of the secret under the salt. */
    Digest key = hmac_of(kind, salt, secret, SPAN_NONE);
    HmacState state;
    begin_hmac(&state, kind, digest_span(&key));
    hkdf_expand(&state, hmac->update, hmac->digest, key.size, info.size, data_of(info), size, out);
    wipe(&key, sizeof key);
    wipe(&state, sizeof state);
}

bool crypto_equal(Span a, Span b)
{
    return a.size == b.size && a.size > 0 && memeql_sec(a.data, b.data, a.size);
}
