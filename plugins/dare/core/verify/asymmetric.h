/* What DARE does with a key pair of each algorithm, and how it names one (draft-00 §3.4.2).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "crypto/curve.h"
#include "keyfile/key.h"
#include "plugins/dare/core/verify/cipher.h"

/* The `Domain` of the one Diffie-Hellman group in use, RFC 3526 group 14. */
extern const uint8_t dare_dh_domain[18];

/* KEY_ALG_UNSTATED if the curve is unknown. */
KeyAlgorithm dare_curve_named(Span name);

/* Whether the key's bytes could be a private, or else a public, key of the algorithm. */
bool dare_key_has_shape(const Key *key, KeyAlgorithm algorithm, bool as_private);
/* Whether a `private-key` or `public-key` may be used so: raw bytes serve any curve of their size.
 */
bool dare_key_serves(const Key *key, KeyAlgorithm algorithm);

/* The public value of a `public-key`, or of any other key taken as a private one. For RSA it is
 * the modulus. SPAN_NONE if there is none. */
Span dare_public_value(Arena *arena, const Key *key, KeyAlgorithm algorithm);

/* An ephemeral key as it is on the wire, without the sign octet of a Montgomery point. */
Span dare_peer_value(KeyAlgorithm algorithm, Span wire);
bool dare_peer_valid(KeyAlgorithm algorithm, Span peer);
/* SPAN_NONE if the peer's value is not valid. */
Span dare_agree(Arena *arena, KeyAlgorithm algorithm, Span private_key, Span peer);
/* NULL, or why this system cannot agree on the algorithm's curve with any key. */
const char *dare_agree_refusal(KeyAlgorithm algorithm);
/* The units of trial budget that one agreement or decryption takes. */
uint64_t dare_agreement_cost(KeyAlgorithm algorithm);

/* The scheme in which an Ed25519 or Ed448 signature is written. */
EddsaScheme dare_signing_scheme(KeyAlgorithm algorithm);

/* The rules by which generations of the reference made a key's UDF. */
typedef enum {
    DARE_ID_DRAFT,
    DARE_ID_2020,
    DARE_ID_LATER,
    DARE_ID_RULES,
} DareIdRule;

/* The identifier of a public key, such as "MAH7-QQI4-...". `rsa` goes with KEY_ALG_RSA. */
const char *dare_key_id(Arena *arena, DareIdRule rule, KeyAlgorithm algorithm, Span public_value,
                        const RsaKey *rsa);
