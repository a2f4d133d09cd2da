/* The messages and algorithms of the COSE context (RFC 9053, RFC 8230, RFC 9864).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/terms.h"

#include "keyfile/asymmetric.h"

static const CoseType types[] = {
    {17, "COSE_Mac0", "MAC0", COSE_MACS, false},
    {97, "COSE_Mac", "MAC", COSE_MACS, true},
    {18, "COSE_Sign1", "Signature1", COSE_SIGNS, false},
    {98, "COSE_Sign", "Signature", COSE_SIGNS, true},
    {16, "COSE_Encrypt0", "Encrypt0", COSE_ENCRYPTS, false},
    {96, "COSE_Encrypt", "Encrypt", COSE_ENCRYPTS, true},
};

/* The first signer or recipient that suits a key is its usual one. */
static const CoseAlgorithm algorithms[] = {
    {5, "HMAC-256", COSE_HMAC, HASH_SHA256, .key_size = 32},
    {6, "HMAC-384", COSE_HMAC, HASH_SHA384, .key_size = 48},
    {7, "HMAC-512", COSE_HMAC, HASH_SHA512, .key_size = 64},
    {1, "A128GCM", COSE_GCM, .key_size = 16},
    {2, "A192GCM", COSE_GCM, .key_size = 24},
    {3, "A256GCM", COSE_GCM, .key_size = 32},

    {-9, "ESP256", COSE_ECDSA, HASH_SHA256, .curve = KEY_ALG_P256},
    {-51, "ESP384", COSE_ECDSA, HASH_SHA384, .curve = KEY_ALG_P384},
    {-52, "ESP512", COSE_ECDSA, HASH_SHA512, .curve = KEY_ALG_P521},
    {-7, "ES256", COSE_ECDSA, .hash = HASH_SHA256},
    {-35, "ES384", COSE_ECDSA, .hash = HASH_SHA384},
    {-36, "ES512", COSE_ECDSA, .hash = HASH_SHA512},
    {-19, "Ed25519", COSE_EDDSA, .curve = KEY_ALG_ED25519},
    {-53, "Ed448", COSE_EDDSA, .curve = KEY_ALG_ED448},
    {-8, "EdDSA", .family = COSE_EDDSA},
    {-38, "PS384", COSE_PSS, .hash = HASH_SHA384},
    {-37, "PS256", COSE_PSS, .hash = HASH_SHA256},
    {-39, "PS512", COSE_PSS, .hash = HASH_SHA512},
    {-48, "ML-DSA-44", COSE_ML_DSA, .curve = KEY_ALG_ML_DSA_44},
    {-49, "ML-DSA-65", COSE_ML_DSA, .curve = KEY_ALG_ML_DSA_65},
    {-50, "ML-DSA-87", COSE_ML_DSA, .curve = KEY_ALG_ML_DSA_87},

    {-3, "A128KW", COSE_KEY_WRAP, .key_size = 16},
    {-4, "A192KW", COSE_KEY_WRAP, .key_size = 24},
    {-5, "A256KW", COSE_KEY_WRAP, .key_size = 32},
    {-11, "HKDF-512", COSE_HKDF, .hash = HASH_SHA512},
    {-10, "HKDF-256", COSE_HKDF, .hash = HASH_SHA256},
    {-6, "direct", .family = COSE_DIRECT},
    {-31, "ECDH-ES+A256KW", COSE_ECDH_EPHEMERAL, HASH_SHA256, .wrap = -5},
    {-30, "ECDH-ES+A192KW", COSE_ECDH_EPHEMERAL, HASH_SHA256, .wrap = -4},
    {-29, "ECDH-ES+A128KW", COSE_ECDH_EPHEMERAL, HASH_SHA256, .wrap = -3},
    {-26, "ECDH-ES+HKDF-512", COSE_ECDH_EPHEMERAL, .hash = HASH_SHA512},
    {-25, "ECDH-ES+HKDF-256", COSE_ECDH_EPHEMERAL, .hash = HASH_SHA256},
    {-34, "ECDH-SS+A256KW", COSE_ECDH_STATIC, HASH_SHA256, .wrap = -5},
    {-33, "ECDH-SS+A192KW", COSE_ECDH_STATIC, HASH_SHA256, .wrap = -4},
    {-32, "ECDH-SS+A128KW", COSE_ECDH_STATIC, HASH_SHA256, .wrap = -3},
    {-28, "ECDH-SS+HKDF-512", COSE_ECDH_STATIC, .hash = HASH_SHA512},
    {-27, "ECDH-SS+HKDF-256", COSE_ECDH_STATIC, .hash = HASH_SHA256},
    {-42, "RSA-OAEP-512", COSE_OAEP, .hash = HASH_SHA512},
    {-41, "RSA-OAEP-256", COSE_OAEP, .hash = HASH_SHA256},
};

static const CoseScopeEntry default_entries[] = {
    {0, COSE_COVERS_HEADER},
    {COSE_SCOPE_TARGET, COSE_COVERS_HEADER},
    {COSE_SCOPE_SECURITY, COSE_COVERS_HEADER},
};
const CoseScope cose_default_scope = {default_entries, G_N_ELEMENTS(default_entries)};

const CoseType *cose_type_find(int64_t id)
{
    for (size_t i = 0; i < G_N_ELEMENTS(types); i++)
        if (types[i].id == id)
            return &types[i];
    return NULL;
}

const CoseType *cose_type_for(CoseService service, bool has_layers)
{
    const CoseType *type = types;
    while (type->service != service || type->has_layers != has_layers)
        type++;
    return type;
}

const CoseAlgorithm *cose_algorithm_find(int64_t id)
{
    for (size_t i = 0; i < G_N_ELEMENTS(algorithms); i++)
        if (algorithms[i].id == id)
            return &algorithms[i];
    return NULL;
}

const CoseAlgorithm *cose_algorithm_named(const char *name)
{
    gint64 id = 0;
    if (g_ascii_string_to_signed(name, 10, G_MININT64, G_MAXINT64, &id, NULL))
        return cose_algorithm_find(id);
    for (size_t i = 0; i < G_N_ELEMENTS(algorithms); i++)
        if (g_ascii_strcasecmp(algorithms[i].name, name) == 0)
            return &algorithms[i];
    return NULL;
}

CoseUse cose_algorithm_use(const CoseAlgorithm *algorithm)
{
    switch (algorithm->family) {
    case COSE_HMAC:
        return COSE_FOR_MAC;
    case COSE_GCM:
        return COSE_FOR_CIPHER;
    case COSE_ECDSA:
    case COSE_EDDSA:
    case COSE_PSS:
    case COSE_ML_DSA:
        return COSE_FOR_SIGNER;
    default:
        return COSE_FOR_RECIPIENT;
    }
}

bool cose_key_suits(const CoseAlgorithm *algorithm, const Key *key)
{
    NistCurve curve = NIST_P256;
    bool is_symmetric = key_kind_role(key->kind) == KEY_ROLE_SYMMETRIC;
    if (algorithm->curve)
        return key->algorithm == algorithm->curve;
    switch (algorithm->family) {
    case COSE_HMAC:
    case COSE_HKDF:
    case COSE_DIRECT:
        return is_symmetric;
    case COSE_GCM:
    case COSE_KEY_WRAP:
        return is_symmetric && key->value.size == algorithm->key_size;
    case COSE_ECDSA:
        return key_nist_curve(key->algorithm, &curve);
    case COSE_EDDSA:
        return key->algorithm == KEY_ALG_ED25519 || key->algorithm == KEY_ALG_ED448;
    case COSE_PSS:
    case COSE_OAEP:
        return key->algorithm == KEY_ALG_RSA;
    case COSE_ECDH_EPHEMERAL:
    case COSE_ECDH_STATIC:
        return key_can_agree(key->algorithm);
    default:
        return false;
    }
}

bool cose_key_allows(const Key *key, const CoseAlgorithm *algorithm, const CoseAlgorithm *also)
{
    return !key->cose_algorithm || key->cose_algorithm == algorithm->id ||
           (also && key->cose_algorithm == also->id);
}

const CoseAlgorithm *cose_own_algorithm(CoseUse use, const Key *key)
{
    const CoseAlgorithm *own = cose_algorithm_find(key->cose_algorithm);
    return own && cose_algorithm_use(own) == use ? own : NULL;
}

bool cose_algorithm_is_available(const CoseAlgorithm *algorithm)
{
    MlDsa level = ML_DSA_44;
    return !key_ml_dsa(algorithm->curve, &level) || ml_dsa_is_available(level);
}

const CoseAlgorithm *cose_usual_algorithm(CoseUse use, const Key *key)
{
    if (cose_own_algorithm(use, key))
        return cose_own_algorithm(use, key);
    for (size_t i = 0; i < G_N_ELEMENTS(algorithms); i++)
        if (cose_algorithm_use(&algorithms[i]) == use && cose_key_suits(&algorithms[i], key))
            return &algorithms[i];
    return NULL;
}

const CoseAlgorithm *cose_key_wrap_of(const CoseAlgorithm *algorithm)
{
    return algorithm->family == COSE_KEY_WRAP ? algorithm : cose_algorithm_find(algorithm->wrap);
}

bool cose_sends_key(const CoseAlgorithm *algorithm)
{
    return algorithm->family == COSE_OAEP || cose_key_wrap_of(algorithm);
}
