/* What the importers of public and private keys share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/import/import.h"

/* A public key, a private key, or both. */
typedef struct {
    KeyAlgorithm algorithm;
    Span private_key; /* each may be absent, and neither is used for RSA */
    Span public_key;
    RsaKey rsa;
    Span label;
    Span kid; /* COSE's */
    int64_t cose_algorithm;
    Span certificate; /* X.509, in DER */
} KeyPair;

/* The half of the pair that a key of this kind is. It has no value if the pair lacks that half. */
Key key_from_pair(Arena *arena, const KeyPair *pair, KeyKind kind);
/* Reads the key of an X.509 certificate in DER. Its algorithm is unstated if it is not known. */
bool pair_from_certificate(Arena *arena, Span der, KeyPair *pair);
/* The same for a SubjectPublicKeyInfo; false unless it is on a NIST curve or for ML-DSA. */
bool pair_from_key_info(Arena *arena, Span der, KeyPair *pair);
/* Which of those the content of an object identifier names, or KEY_ALG_UNSTATED. */
KeyAlgorithm import_algorithm_of_oid(Span oid);

/* Adds the half that is wanted, or after `include` the private one if it is there, for every
 * protocol that can use its algorithm. */
void import_pair(KeyImport *import, const KeyPair *pair);

/* The algorithm for a curve's name in a JWK or a Mesh key; KEY_ALG_UNSTATED if there is none. */
KeyAlgorithm import_curve_named(Span name);
/* The members n, e, d, p and q, which JWK and the Mesh have in common. */
RsaKey import_rsa_members(Arena *arena, const JsonValue *object);
