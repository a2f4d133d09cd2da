/* One key, as a key file or a derivation gave it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"
#include "base/verdict.h"
#include "crypto/curve.h"
#include "crypto/ml_dsa.h"
#include "crypto/nist.h"
#include "crypto/rsa.h"

typedef enum {
    KEY_SSP21_SHARED_SECRET,
    KEY_SSP21_PRIVATE,
    KEY_SSP21_PUBLIC,
    KEY_SSP21_QKD,
    KEY_SSP21_SESSION,
    KEY_SSP21_TRUST_ANCHOR,
    KEY_BPSEC_HMAC,
    KEY_BPSEC_AES,
    KEY_BPSEC_KEK,
    KEY_BPSEC_ANY,
    KEY_BPSEC_PRIVATE,
    KEY_BPSEC_PUBLIC,
    KEY_BPSEC_TRUST_ANCHOR,
    KEY_DARE_MASTER,
    KEY_DARE_KEK,
    KEY_DARE_PRIVATE,
    KEY_DARE_PUBLIC,
    KEY_KINDS,
} KeyKind;

/* A set of kinds. */
#define KIND(kind) (1U << (kind))
#define ALL_KINDS (KIND(KEY_KINDS) - 1)

typedef enum {
    KEY_ALG_UNSTATED, /* symmetric, or raw bytes that may serve any curve of their size */
    KEY_ALG_X25519,
    KEY_ALG_X448,
    KEY_ALG_ED25519,
    KEY_ALG_ED448,
    KEY_ALG_DH,
    KEY_ALG_RSA,
    KEY_ALG_P256,
    KEY_ALG_P384,
    KEY_ALG_P521,
    KEY_ALG_ML_DSA_44,
    KEY_ALG_ML_DSA_65,
    KEY_ALG_ML_DSA_87,
    KEY_ALGS,
} KeyAlgorithm;

/* What a key does, whichever protocol asks for it. Each kind has one role. */
typedef enum {
    KEY_ROLE_SYMMETRIC,
    KEY_ROLE_PRIVATE,
    KEY_ROLE_PUBLIC,
    KEY_ROLE_ANCHOR, /* an authority's public key or certificate */
} KeyRole;

/* The values of `alg=`; NULL for KEY_ALG_UNSTATED. */
extern const char *const key_algorithm_names[KEY_ALGS];

/* As JSON spells it, such as "Ed25519"; NULL if the algorithm is not a curve of curve.h. */
const char *key_curve_name(KeyAlgorithm algorithm);
/* Only for an algorithm that has such a name. */
Curve key_curve(KeyAlgorithm algorithm);
/* False if the algorithm is not a curve of nist.h. */
bool key_nist_curve(KeyAlgorithm algorithm, NistCurve *curve);
/* False if it is not ML-DSA. */
bool key_ml_dsa(KeyAlgorithm algorithm, MlDsa *level);

/* Whose reading of RFC 9173 a BPSec sender follows. */
typedef enum {
    BPSEC_RFC9173,
    BPSEC_ERRATUM9192,
    BPSEC_DRAFT10,
    BPSEC_ION,
    BPSEC_DIALECTS,
} BpsecDialect;

/* The values of `form=`, and then NULL. */
extern const char *const bpsec_dialect_names[BPSEC_DIALECTS + 1];

/* Who chose a key. One that the capture brought proves nothing about whoever made the capture. */
typedef enum {
    KEY_OF_USER,
    KEY_OF_CAPTURE,
} KeyOwner;

#define KEY_SELECTORS 2

struct Key {
    KeyKind kind;
    KeyAlgorithm algorithm;
    Span value;        /* for RSA, the modulus; for DH, a little-endian number */
    const RsaKey *rsa; /* only with KEY_ALG_RSA */
    /* That the key came in: an ICF chain for SSP21, or X.509 in DER for BPSec. */
    Span certificate;
    /* For BPSec's COSE context. The other contexts ignore them, so they are no selectors. */
    Span kid;
    Span base_iv;
    int64_t cose_algorithm; /* the only one that it is for, in COSE's numbers; or 0 */

    /* The options that narrow where the key is tried, as key_selector() writes them. */
    const char *selectors[KEY_SELECTORS];
    bool is_pinned; /* by `form=`, to `dialect` */
    BpsecDialect dialect;

    KeyOwner owner; /* of a derived key: its parent's */

    const char *label; /* or NULL */
    const char *place; /* "keys.txt:7" */
    const char *name;  /* for `seal.key`: the label, or else the place */
    const Key *parent; /* of a derived key: the key file's key that led to it */
    const Key *next;   /* the next key of this kind in the store */
};

/* "ssp21" and "shared-secret". */
const char *key_protocol_name(KeyKind kind);
const char *key_kind_name(KeyKind kind);
/* Ignores case, and takes `_` for `-`. */
bool key_kind_find(const char *protocol, const char *name, KeyKind *kind);
/* The kinds of a protocol; none if the name is unknown. */
unsigned key_kinds_of(const char *protocol);
KeyRole key_kind_role(KeyKind kind);
bool key_kind_is_secret(KeyKind kind);
/* Whether a key pair of that algorithm can serve as this kind. */
bool key_kind_takes(KeyKind kind, KeyAlgorithm algorithm);
/* Whether several algorithms can, so that a key says which with `alg=`. */
bool key_kind_has_choice(KeyKind kind);

/* NULL if the key's value suits its kind; otherwise why not, without the secret. */
const char *key_fault(Arena *arena, const Key *key);

/* The option as "name=value" in the one spelling by which keys are found, or NULL if the value is
 * not valid for it. `address` and `id` are decimal; `source` is an EID, an ipn one with an
 * allocator only if that is not 0; `kid` is in upper case; `wrapped` (BPSec: the wrapped key that
 * a content key stands for) and `salt` (DARE: of the key exchange that gave a master key) are hex.
 */
const char *key_selector(Arena *arena, const char *name, const char *value);

/* Whether an option, which may end in `*`, matches what the traffic has. Both are spelled as
 * key_selector() does; for traffic that lacks what the option names, "name=" matches any. */
bool key_option_accepts(const char *option, const char *selector);

/* Sets an option, as a key file line would. Returns NULL, or why it is refused. */
const char *key_set_option(Arena *arena, Key *key, const char *name, const char *value);

/* Whether the key has an option of that name, such as "kid". */
bool key_has_selector(const Key *key, const char *name);

/* False for a session, content or master key that is bound to the traffic that it came from. */
bool key_is_long_term(const Key *key);

/* A COSE key id as `kid=` takes it: as text if that is plain, or else in hex after 0x. */
const char *key_kid_text(Arena *arena, Span kid);
/* The reverse; SPAN_NONE if the text is neither. */
Span key_kid_from_text(Arena *arena, const char *text);

/* The key file line that gives this key, secret included, without a line end. */
char *key_line(Arena *arena, const Key *key);
/* The same without the value: `bpsec aes source=ipn:2.1`. */
char *key_describe(Arena *arena, const Key *key);
