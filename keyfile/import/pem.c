/* Private keys, public keys and X.509 certificates in PEM or DER, read by GnuTLS.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <gnutls/abstract.h>
#include <gnutls/x509.h>

#include "base/bounds.h"
#include "base/text.h"
#include "keyfile/der.h"
#include "keyfile/import/pair.h"
#include "keyfile/words.h"
#include "keyfile/x509.h"

/* GnuTLS tests the primes of a private key, which would take minutes for a huge one. */
#define LARGEST_PRIVATE_DER (LIMIT_RSA_BITS)

/* Moves what GnuTLS allocated into the arena. */
static Span take(Arena *arena, gnutls_datum_t *datum)
{
    if (!datum->data)
        return SPAN_NONE;
    Span copy = arena_copy(arena, span(datum->data, datum->size));
    wipe(datum->data, datum->size);
    gnutls_free(datum->data);
    return copy;
}

static KeyAlgorithm algorithm_of(int algorithm)
{
    switch (algorithm) {
    case GNUTLS_PK_RSA:
    case GNUTLS_PK_RSA_PSS:
        return KEY_ALG_RSA;
    case GNUTLS_PK_ECDH_X25519:
        return KEY_ALG_X25519;
    case GNUTLS_PK_ECDH_X448:
        return KEY_ALG_X448;
    case GNUTLS_PK_EDDSA_ED25519:
        return KEY_ALG_ED25519;
    case GNUTLS_PK_EDDSA_ED448:
        return KEY_ALG_ED448;
    default:
        return KEY_ALG_UNSTATED;
    }
}

static KeyAlgorithm algorithm_of_curve(gnutls_ecc_curve_t curve)
{
    switch (curve) {
    case GNUTLS_ECC_CURVE_SECP256R1:
        return KEY_ALG_P256;
    case GNUTLS_ECC_CURVE_SECP384R1:
        return KEY_ALG_P384;
    case GNUTLS_ECC_CURVE_SECP521R1:
        return KEY_ALG_P521;
    default:
        return KEY_ALG_UNSTATED;
    }
}

static void export_nist_private(Arena *arena, gnutls_privkey_t key, KeyPair *pair)
{
    gnutls_ecc_curve_t named = GNUTLS_ECC_CURVE_INVALID;
    gnutls_datum_t scalar = {0};
    gnutls_privkey_export_ecc_raw2(key, &named, NULL, NULL, &scalar, 0);
    Span number = take(arena, &scalar);
    NistCurve curve = NIST_P256;
    pair->algorithm = algorithm_of_curve(named);
    if (key_nist_curve(pair->algorithm, &curve))
        pair->private_key = nist_private(arena, curve, number);
}

static void export_private(Arena *arena, gnutls_privkey_t key, KeyPair *pair)
{
    gnutls_datum_t n = {0}, e = {0}, d = {0}, p = {0}, q = {0}, seed = {0};
    pair->algorithm = algorithm_of(gnutls_privkey_get_pk_algorithm(key, NULL));
    if (pair->algorithm == KEY_ALG_RSA)
        gnutls_privkey_export_rsa_raw2(key, &n, &e, &d, &p, &q, NULL, NULL, NULL,
                                       GNUTLS_EXPORT_FLAG_NO_LZ);
    else if (pair->algorithm != KEY_ALG_UNSTATED)
        gnutls_privkey_export_ecc_raw2(key, NULL, NULL, NULL, &seed, GNUTLS_EXPORT_FLAG_NO_LZ);
    pair->rsa = (RsaKey){take(arena, &n), take(arena, &e), take(arena, &d), take(arena, &p),
                         take(arena, &q)};
    pair->private_key = take(arena, &seed);
}

static void export_public(Arena *arena, gnutls_pubkey_t key, KeyPair *pair)
{
    gnutls_datum_t n = {0}, e = {0}, point = {0};
    pair->algorithm = algorithm_of(gnutls_pubkey_get_pk_algorithm(key, NULL));
    if (pair->algorithm == KEY_ALG_RSA)
        gnutls_pubkey_export_rsa_raw2(key, &n, &e, GNUTLS_EXPORT_FLAG_NO_LZ);
    else if (pair->algorithm != KEY_ALG_UNSTATED)
        gnutls_pubkey_export_ecc_raw2(key, NULL, &point, NULL, GNUTLS_EXPORT_FLAG_NO_LZ);
    pair->rsa = (RsaKey){.n = take(arena, &n), .e = take(arena, &e)};
    pair->public_key = take(arena, &point);
}

static bool read_private(Arena *arena, const gnutls_datum_t *der, KeyPair *pair)
{
    gnutls_privkey_t key = NULL;
    if (der->size > LARGEST_PRIVATE_DER || gnutls_privkey_init(&key) < 0)
        return false;
    bool is_read =
        gnutls_privkey_import_x509_raw(key, der, GNUTLS_X509_FMT_DER, NULL, GNUTLS_PKCS_PLAIN) >= 0;
    if (is_read && gnutls_privkey_get_pk_algorithm(key, NULL) == GNUTLS_PK_ECDSA)
        export_nist_private(arena, key, pair);
    else if (is_read)
        export_private(arena, key, pair);
    gnutls_privkey_deinit(key);
    return is_read;
}

static bool read_public(Arena *arena, Span key_info, KeyPair *pair)
{
    if (pair_from_key_info(arena, key_info, pair))
        return true;
    gnutls_pubkey_t key = NULL;
    if (gnutls_pubkey_init(&key) < 0)
        return false;
    gnutls_datum_t der = {unconst(key_info.data), (unsigned)key_info.size};
    bool is_read = gnutls_pubkey_import(key, &der, GNUTLS_X509_FMT_DER) >= 0;
    if (is_read)
        export_public(arena, key, pair);
    gnutls_pubkey_deinit(key);
    return is_read;
}

bool pair_from_certificate(Arena *arena, Span der, KeyPair *pair)
{
    Certificate certificate;
    if (!certificate_read(arena, der, &certificate))
        return false;
    read_public(arena, certificate.key_info, pair);
    pair->certificate = der;
    return true;
}

static bool read_der(Arena *arena, Span bytes, KeyPair *pair)
{
    if (!bytes.size || bytes.size > LIMIT_KEY_VALUE_FILE_SIZE || bytes.data[0] != DER_SEQUENCE)
        return false;
    gnutls_datum_t der = {arena_bytes(arena, bytes.size), (unsigned)bytes.size};
    span_copy(der.data, bytes);
    return read_public(arena, bytes, pair) || pair_from_certificate(arena, bytes, pair) ||
           read_private(arena, &der, pair);
}

typedef struct {
    Span label; /* the line that begins it */
    Span body;
} Block;

static Span read_line(Reader *reader)
{
    return text_trim(words_next_line(reader));
}

static bool next_block(Reader *reader, Block *block)
{
    do {
        if (!reader_left(reader))
            return false;
        block->label = read_line(reader);
    } while (!span_starts(block->label, "-----BEGIN "));
    size_t start = reader->offset;
    do
        block->body = reader_since(reader, start);
    while (reader_left(reader) && !span_starts(read_line(reader), "-----END "));
    return true;
}

static bool is_labelled(const Block *block, const char *ending)
{
    return span_is(span_tail(block->label, strlen(ending)), ending);
}

static void import_block(KeyImport *import, const Block *block)
{
    KeyPair pair = {0};
    if (import_other_der(import, base64_decode(import->arena, block->body)))
        return;
    if (is_labelled(block, "ENCRYPTED PRIVATE KEY-----") ||
        span_starts(text_trim(block->body), "Proc-Type:"))
        import->refuse(
            import,
            "the private key is protected by a password; write a clear copy with `openssl pkey`");
    else if (read_der(import->arena, base64_decode(import->arena, block->body), &pair))
        import_pair(import, &pair);
    else
        import->refuse(import, "the PEM block is damaged, too large, or not PKCS #1, PKCS "
                               "#8, SubjectPublicKeyInfo or X.509");
}

bool import_pem(KeyImport *import)
{
    KeyPair pair = {0};
    if (read_der(import->arena, import->bytes, &pair)) {
        import_pair(import, &pair);
        return true;
    }
    bool has_block = false;
    bool has_certificate = false;
    bool wants_issuers = import->wanted && import->wanted->kind == KEY_BPSEC_TRUST_ANCHOR;
    Reader reader = reader_on(import->text);
    for (Block block; next_block(&reader, &block);) {
        bool is_certificate = is_labelled(&block, "CERTIFICATE-----");
        /* The certificates after the first are its issuers', whose keys sign no messages. */
        if (is_certificate ? !has_certificate || wants_issuers : is_labelled(&block, "KEY-----")) {
            import_block(import, &block);
            has_block = true;
        }
        has_certificate |= is_certificate;
    }
    return has_block;
}
