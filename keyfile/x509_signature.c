/* Whether an issuer has signed a certificate.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/x509_path.h"

#include <gnutls/abstract.h>

#include "keyfile/import/pair.h"

#define DEFAULT_SALT_SIZE 20

G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_pubkey_t, gnutls_pubkey_deinit, NULL)

static const PathVerdict forged = {STATUS_FAILED,
                                   "a certificate is not signed by the issuer that it names"};
static const PathVerdict unknown = {
    STATUS_UNSUPPORTED, "a certificate is signed with an algorithm or key that is not known"};

static gnutls_datum_t datum_of(Span bytes)
{
    return (gnutls_datum_t){unconst(bytes.data), (unsigned)bytes.size};
}

static PathVerdict check_ml_dsa(const Certificate *certificate, MlDsa level, Span key)
{
    if (!ml_dsa_is_available(level))
        return (PathVerdict){STATUS_UNSUPPORTED,
                             "a certificate is signed with ML-DSA, which takes libgcrypt 1.12"};
    return ml_dsa_verify(level, key, certificate->signed_part, certificate->signature) ? PATH_SOUND
                                                                                       : forged;
}

/* RFC 4055 §3.1. GnuTLS would assume a salt of the hash's size. */
static PathVerdict check_pss(const Certificate *certificate, HashKind hash, const KeyPair *issuer)
{
    Reader identifier = reader_on(certificate->signature_algorithm);
    der_read(&identifier, DER_OID);
    Reader parameters = der_enter(&identifier, DER_SEQUENCE);
    der_read(&parameters, DER_CONTEXT_CONSTRUCTED);
    der_read(&parameters, DER_CONTEXT_CONSTRUCTED + 1);
    Reader salt = der_enter(&parameters, DER_CONTEXT_CONSTRUCTED + 2);
    size_t salt_size = (size_t)der_read_count(&salt, DER_INTEGER, DEFAULT_SALT_SIZE);
    Digest digest = hash_of(hash, certificate->signed_part, SPAN_NONE);
    return issuer->algorithm == KEY_ALG_RSA &&
                   rsa_pss_verify(&issuer->rsa, hash, salt_size, digest_span(&digest),
                                  certificate->signature)
               ? PATH_SOUND
               : forged;
}

/* GnuTLS reads no compressed point, so it gets the coordinates. */
static int load_key(gnutls_pubkey_t key, const Certificate *issuer, const KeyPair *pair)
{
    static const gnutls_ecc_curve_t curves[] = {[NIST_P256] = GNUTLS_ECC_CURVE_SECP256R1,
                                                [NIST_P384] = GNUTLS_ECC_CURVE_SECP384R1,
                                                [NIST_P521] = GNUTLS_ECC_CURVE_SECP521R1};
    NistCurve curve = NIST_P256;
    if (!key_nist_curve(pair->algorithm, &curve) || !nist_point_valid(curve, pair->public_key)) {
        gnutls_datum_t der = datum_of(issuer->key_info);
        return gnutls_pubkey_import(key, &der, GNUTLS_X509_FMT_DER);
    }
    gnutls_datum_t x = datum_of(span_head(span_from(pair->public_key, 1), nist_size(curve)));
    gnutls_datum_t y = datum_of(span_tail(pair->public_key, nist_size(curve)));
    return gnutls_pubkey_import_ecc_raw(key, curves[curve], &x, &y);
}

static PathVerdict check_with_gnutls(const Certificate *certificate, const Certificate *issuer,
                                     const KeyPair *pair)
{
    g_auto(gnutls_pubkey_t) key = NULL;
    if (gnutls_pubkey_init(&key) < 0 || load_key(key, issuer, pair) < 0)
        return unknown;
    gnutls_datum_t data = datum_of(certificate->signed_part);
    gnutls_datum_t signature = datum_of(certificate->signature);
    int result = gnutls_pubkey_verify_data2(key, (gnutls_sign_algorithm_t)certificate->signature_id,
                                            0, &data, &signature);
    if (result >= 0)
        return PATH_SOUND;
    return result == GNUTLS_E_ECC_UNSUPPORTED_CURVE || result == GNUTLS_E_UNWANTED_ALGORITHM
               ? unknown
               : forged;
}

PathVerdict certificate_check_signature(const Certificate *certificate, const Certificate *issuer)
{
    g_autoptr(Arena) arena = arena_new();
    KeyPair pair = {0};
    pair_from_certificate(arena, issuer->der, &pair);
    Reader identifier = reader_on(certificate->signature_algorithm);
    KeyAlgorithm named = import_algorithm_of_oid(der_read(&identifier, DER_OID));
    MlDsa level = ML_DSA_44;
    if (!certificate->signature.size)
        return forged;
    if (key_ml_dsa(named, &level) || key_ml_dsa(pair.algorithm, &level))
        return named == pair.algorithm ? check_ml_dsa(certificate, level, pair.public_key) : forged;
    if (certificate->signature_id <= GNUTLS_SIGN_UNKNOWN)
        return unknown;

    gnutls_sign_algorithm_t algorithm = (gnutls_sign_algorithm_t)certificate->signature_id;
    if (!gnutls_sign_is_secure2(algorithm, GNUTLS_SIGN_FLAG_SECURE_FOR_CERTS))
        return (PathVerdict){STATUS_FAILED,
                             "a certificate is signed with an algorithm that is broken"};
    switch (algorithm) {
    case GNUTLS_SIGN_RSA_PSS_SHA256:
    case GNUTLS_SIGN_RSA_PSS_RSAE_SHA256:
        return check_pss(certificate, HASH_SHA256, &pair);
    case GNUTLS_SIGN_RSA_PSS_SHA384:
    case GNUTLS_SIGN_RSA_PSS_RSAE_SHA384:
        return check_pss(certificate, HASH_SHA384, &pair);
    case GNUTLS_SIGN_RSA_PSS_SHA512:
    case GNUTLS_SIGN_RSA_PSS_RSAE_SHA512:
        return check_pss(certificate, HASH_SHA512, &pair);
    default:
        return check_with_gnutls(certificate, issuer, &pair);
    }
}
