/* The kinds of key, and the values that suit each.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/key.h"

#include "base/bounds.h"
#include "base/writer.h"
#include "crypto/curve.h"

#define MOST_SIZES 3

const char *const key_algorithm_names[KEY_ALGS] = {
    [KEY_ALG_X25519] = "x25519",
    [KEY_ALG_X448] = "x448",
    [KEY_ALG_ED25519] = "ed25519",
    [KEY_ALG_ED448] = "ed448",
    [KEY_ALG_DH] = "dh",
    [KEY_ALG_RSA] = "rsa",
    [KEY_ALG_P256] = "p256",
    [KEY_ALG_P384] = "p384",
    [KEY_ALG_P521] = "p521",
    [KEY_ALG_ML_DSA_44] = "ml-dsa-44",
    [KEY_ALG_ML_DSA_65] = "ml-dsa-65",
    [KEY_ALG_ML_DSA_87] = "ml-dsa-87",
};

const char *const bpsec_dialect_names[BPSEC_DIALECTS + 1] = {
    [BPSEC_RFC9173] = "rfc9173",
    [BPSEC_ERRATUM9192] = "erratum9192",
    [BPSEC_DRAFT10] = "draft10",
    [BPSEC_ION] = "ion",
};

/* Sizes in bytes, in rising order; none stands for any. */
typedef struct {
    uint16_t allowed[MOST_SIZES];
} Sizes;

#define ALG(algorithm) (1U << (algorithm))
#define DARE_ALGS                                                                                  \
    (ALG(KEY_ALG_X25519) | ALG(KEY_ALG_X448) | ALG(KEY_ALG_ED25519) | ALG(KEY_ALG_ED448) |         \
     ALG(KEY_ALG_DH) | ALG(KEY_ALG_RSA))
#define COSE_ALGS                                                                                  \
    ((DARE_ALGS & ~ALG(KEY_ALG_DH)) | ALG(KEY_ALG_P256) | ALG(KEY_ALG_P384) | ALG(KEY_ALG_P521))
#define COSE_PUBLIC_ALGS                                                                           \
    (COSE_ALGS | ALG(KEY_ALG_ML_DSA_44) | ALG(KEY_ALG_ML_DSA_65) | ALG(KEY_ALG_ML_DSA_87))

static const struct {
    const char *protocol;
    const char *name;
    Sizes sizes;
    KeyRole role;
    unsigned algorithms; /* a set */
} kinds[KEY_KINDS] = {
    [KEY_SSP21_SHARED_SECRET] = {"ssp21", "shared-secret", {{32}}, KEY_ROLE_SYMMETRIC, 0},
    [KEY_SSP21_PRIVATE] = {"ssp21", "private-key", {{32}}, KEY_ROLE_PRIVATE, ALG(KEY_ALG_X25519)},
    [KEY_SSP21_PUBLIC] = {"ssp21", "public-key", {{32}}, KEY_ROLE_PUBLIC, ALG(KEY_ALG_X25519)},
    [KEY_SSP21_QKD] = {"ssp21", "qkd-key", {{32}}, KEY_ROLE_SYMMETRIC, 0},
    [KEY_SSP21_SESSION] = {"ssp21", "session-key", {{32}}, KEY_ROLE_SYMMETRIC, 0},
    [KEY_SSP21_TRUST_ANCHOR] =
        {"ssp21", "trust-anchor", {{32}}, KEY_ROLE_ANCHOR, ALG(KEY_ALG_ED25519)},
    [KEY_BPSEC_HMAC] = {"bpsec", "hmac", {{0}}, KEY_ROLE_SYMMETRIC, 0},
    [KEY_BPSEC_AES] = {"bpsec", "aes", {{16, 24, 32}}, KEY_ROLE_SYMMETRIC, 0},
    [KEY_BPSEC_KEK] = {"bpsec", "kek", {{16, 24, 32}}, KEY_ROLE_SYMMETRIC, 0},
    [KEY_BPSEC_ANY] = {"bpsec", "key", {{0}}, KEY_ROLE_SYMMETRIC, 0},
    [KEY_BPSEC_PRIVATE] = {"bpsec", "private-key", {{0}}, KEY_ROLE_PRIVATE, COSE_ALGS},
    [KEY_BPSEC_PUBLIC] = {"bpsec", "public-key", {{0}}, KEY_ROLE_PUBLIC, COSE_PUBLIC_ALGS},
    [KEY_BPSEC_TRUST_ANCHOR] = {"bpsec", "trust-anchor", {{0}}, KEY_ROLE_ANCHOR, COSE_PUBLIC_ALGS},
    [KEY_DARE_MASTER] = {"dare", "master", {{16, 24, 32}}, KEY_ROLE_SYMMETRIC, 0},
    [KEY_DARE_KEK] = {"dare", "kek", {{0}}, KEY_ROLE_SYMMETRIC, 0},
    [KEY_DARE_PRIVATE] = {"dare", "private-key", {{32, 56, 57}}, KEY_ROLE_PRIVATE, DARE_ALGS},
    [KEY_DARE_PUBLIC] = {"dare", "public-key", {{32, 56, 57}}, KEY_ROLE_PUBLIC, DARE_ALGS},
};

const char *key_protocol_name(KeyKind kind)
{
    return kinds[kind].protocol;
}

const char *key_kind_name(KeyKind kind)
{
    return kinds[kind].name;
}

static bool same_word(const char *typed, const char *word)
{
    while (*word && (*typed == '_' ? '-' : g_ascii_tolower(*typed)) == *word) {
        typed++;
        word++;
    }
    return !*typed && !*word;
}

bool key_kind_find(const char *protocol, const char *name, KeyKind *kind)
{
    for (KeyKind k = 0; k < KEY_KINDS; k++) {
        if (same_word(protocol, kinds[k].protocol) && same_word(name, kinds[k].name)) {
            *kind = k;
            return true;
        }
    }
    return false;
}

unsigned key_kinds_of(const char *protocol)
{
    unsigned set = 0;
    for (KeyKind k = 0; k < KEY_KINDS; k++)
        set |= same_word(protocol, kinds[k].protocol) ? KIND(k) : 0;
    return set;
}

KeyRole key_kind_role(KeyKind kind)
{
    return kinds[kind].role;
}

bool key_kind_is_secret(KeyKind kind)
{
    return kinds[kind].role == KEY_ROLE_SYMMETRIC || kinds[kind].role == KEY_ROLE_PRIVATE;
}

bool key_kind_takes(KeyKind kind, KeyAlgorithm algorithm)
{
    return kinds[kind].algorithms & ALG(algorithm);
}

bool key_kind_has_choice(KeyKind kind)
{
    unsigned count = 0;
    for (KeyAlgorithm algorithm = 0; algorithm < KEY_ALGS; algorithm++)
        count += key_kind_takes(kind, algorithm);
    return count > 1;
}

static Sizes sizes_for(const Key *key)
{
    NistCurve curve = NIST_P256;
    if (key_nist_curve(key->algorithm, &curve)) {
        size_t size = nist_size(curve);
        return (Sizes){{(uint16_t)(key_kind_is_secret(key->kind) ? size : 1 + 2 * size)}};
    }
    MlDsa level = ML_DSA_44;
    if (key_ml_dsa(key->algorithm, &level))
        return (Sizes){{(uint16_t)ml_dsa_key_size(level)}};
    switch (key->algorithm) {
    case KEY_ALG_X25519:
    case KEY_ALG_ED25519:
        return (Sizes){{32}};
    case KEY_ALG_X448:
        return (Sizes){{56}};
    case KEY_ALG_ED448:
        return key->kind == KEY_DARE_PRIVATE ? (Sizes){{56, 57}} : (Sizes){{57}};
    case KEY_ALG_DH:
        return (Sizes){{0}};
    default:
        return kinds[key->kind].sizes;
    }
}

static const char *size_fault(Arena *arena, const Key *key)
{
    Sizes sizes = sizes_for(key);
    size_t largest = key->algorithm == KEY_ALG_DH ? LIMIT_DH_SIZE : LIMIT_KEY_SIZE;
    if (!sizes.allowed[0])
        return key->value.size > 0 && key->value.size <= largest
                   ? NULL
                   : arena_printf(arena, "is %zu bytes; expected 1 to %zu", key->value.size,
                                  largest);
    size_t count = 0;
    for (; count < MOST_SIZES && sizes.allowed[count]; count++)
        if (sizes.allowed[count] == key->value.size)
            return NULL;
    Writer text = writer_on(arena);
    writer_text(
        &text, arena_printf(arena, "is %zu bytes; expected %u", key->value.size, sizes.allowed[0]));
    for (size_t i = 1; i < count; i++)
        writer_text(&text,
                    arena_printf(arena, "%s %u", i + 1 < count ? "," : " or", sizes.allowed[i]));
    return writer_string(&text);
}

static const char *rsa_fault(Arena *arena, const Key *key)
{
    if (!key->rsa)
        return "with alg=rsa must be a PEM, DER, JWK or Mesh key";
    if (rsa_bits(key->rsa) > LIMIT_RSA_BITS)
        return arena_printf(arena, "has %zu bits; the limit is %d", rsa_bits(key->rsa),
                            LIMIT_RSA_BITS);
    return rsa_key_valid(key->rsa) ? NULL : "is not a consistent RSA key";
}

static const struct {
    const char *name;
    Curve curve;
} curves[KEY_ALGS] = {
    [KEY_ALG_X25519] = {"X25519", CURVE_X25519},
    [KEY_ALG_X448] = {"X448", CURVE_X448},
    [KEY_ALG_ED25519] = {"Ed25519", CURVE_ED25519},
    [KEY_ALG_ED448] = {"Ed448", CURVE_ED448},
};

const char *key_curve_name(KeyAlgorithm algorithm)
{
    return curves[algorithm].name;
}

Curve key_curve(KeyAlgorithm algorithm)
{
    return curves[algorithm].curve;
}

bool key_nist_curve(KeyAlgorithm algorithm, NistCurve *curve)
{
    switch (algorithm) {
    case KEY_ALG_P256:
        *curve = NIST_P256;
        return true;
    case KEY_ALG_P384:
        *curve = NIST_P384;
        return true;
    case KEY_ALG_P521:
        *curve = NIST_P521;
        return true;
    default:
        return false;
    }
}

bool key_ml_dsa(KeyAlgorithm algorithm, MlDsa *level)
{
    switch (algorithm) {
    case KEY_ALG_ML_DSA_44:
        *level = ML_DSA_44;
        return true;
    case KEY_ALG_ML_DSA_65:
        *level = ML_DSA_65;
        return true;
    case KEY_ALG_ML_DSA_87:
        *level = ML_DSA_87;
        return true;
    default:
        return false;
    }
}

static const char *cose_fault(Arena *arena, const Key *key)
{
    NistCurve curve = NIST_P256;
    if (key->kind == KEY_BPSEC_TRUST_ANCHOR && !key->certificate.data)
        return "must be an X.509 certificate, in PEM or DER";
    if (key->algorithm == KEY_ALG_UNSTATED)
        return "must be a PEM, DER or COSE key, or else have alg=";
    if (!key_nist_curve(key->algorithm, &curve))
        return NULL;
    if (key->kind == KEY_BPSEC_PRIVATE)
        return nist_private(arena, curve, key->value).data ? NULL : "is out of its curve's range";
    return nist_point_valid(curve, key->value) ? NULL : "is not a valid point of its curve";
}

const char *key_fault(Arena *arena, const Key *key)
{
    const char *fault =
        key->algorithm == KEY_ALG_RSA ? rsa_fault(arena, key) : size_fault(arena, key);
    bool is_edwards = key->algorithm == KEY_ALG_ED25519 || key->algorithm == KEY_ALG_ED448;
    if (!fault && is_edwards && kinds[key->kind].role == KEY_ROLE_PUBLIC &&
        !curve_point_valid(key_curve(key->algorithm), key->value))
        fault = "is not a valid point of its curve";
    if (!fault && (kinds[key->kind].algorithms & COSE_ALGS) == COSE_ALGS)
        fault = cose_fault(arena, key);
    if (!fault)
        return NULL;
    const char *name = kinds[key->kind].name;
    return arena_printf(arena, "%s %s%s %s", kinds[key->kind].protocol, name,
                        g_str_has_suffix(name, "key") ? "" : " key", fault);
}
