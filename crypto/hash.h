/* Hashes, HMAC (RFC 2104) and HKDF (RFC 5869). Nothing here allocates.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

typedef enum {
    HASH_SHA256,
    HASH_SHA384,
    HASH_SHA512,
} HashKind;

#define HASH_MAX_SIZE 64

typedef struct {
    uint8_t bytes[HASH_MAX_SIZE];
    size_t size;
} Digest;

static inline Span digest_span(const Digest *digest)
{
    return span(digest->bytes, digest->size);
}

size_t hash_size(HashKind kind);

/* The message is `first` and then `second`; either may be SPAN_NONE. */
Digest hash_of(HashKind kind, Span first, Span second);
Digest hmac_of(HashKind kind, Span key, Span first, Span second);
Digest sha512_256_of(Span message);
void shake256_of(Span message, uint8_t *out, size_t size);

/* Extracts and expands `size` bytes. */
void hkdf_derive(HashKind kind, Span salt, Span secret, Span info, uint8_t *out, size_t size);

/* Compares in constant time. Empty values are never equal, so an absent tag cannot match. */
bool crypto_equal(Span a, Span b);
