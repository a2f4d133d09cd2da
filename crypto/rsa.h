/* RSA with PKCS #1 v1.5 padding, PSS and OAEP (RFC 8017).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "crypto/hash.h"
#include "crypto/random.h"

/* Big-endian integers. A public key has only `n` and `e`. */
typedef struct {
    Span n;
    Span e;
    Span d;
    Span p;
    Span q;
} RsaKey;

size_t rsa_bits(const RsaKey *key);
/* Whether the numbers form a key that the calls below can use. */
bool rsa_key_valid(const RsaKey *key);
/* Sets `p` and `q` from the other three numbers, if those are a key's. */
void rsa_find_primes(Arena *arena, RsaKey *key);

/* `digest` is from SHA-256 or SHA-512. Those that make bytes give SPAN_NONE on failure. */
Span rsa_sign_digest(Arena *arena, const RsaKey *key, Span digest);
bool rsa_verify_digest(const RsaKey *key, Span digest, Span signature);
Span rsa_seal(Arena *arena, const RsaKey *key, Random *random, Span message);
Span rsa_open(Arena *arena, const RsaKey *key, Span ciphertext);

/* PSS with MGF1 on the same hash, and when signing, a salt of the hash's size. */
Span rsa_pss_sign(Arena *arena, const RsaKey *key, HashKind hash, Random *random, Span digest);
bool rsa_pss_verify(const RsaKey *key, HashKind hash, size_t salt_size, Span digest,
                    Span signature);

/* OAEP with MGF1 on the same hash, and no label, for a key that is valid. These need libgcrypt;
 * `*is_refused` tells that it would not do the work, as it may not in FIPS mode. */
Span rsa_oaep_seal(Arena *arena, const RsaKey *key, HashKind hash, Random *random, Span message);
Span rsa_oaep_open(Arena *arena, const RsaKey *key, HashKind hash, Span ciphertext,
                   bool *is_refused);
