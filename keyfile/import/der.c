/* The DER that GnuTLS does not read as a key: PKCS #1 public keys, Diffie-Hellman, points that may
 * be compressed, ML-DSA and PKCS #12.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/der.h"
#include "base/writer.h"
#include "crypto/dh.h"
#include "keyfile/import/pair.h"

#define SHORTEST_MODULUS 64
#define OID_DH_PKCS3 "\x2a\x86\x48\x86\xf7\x0d\x01\x03\x01"
#define OID_DH_X942 "\x2a\x86\x48\xce\x3e\x02\x01"
#define OID_EC_KEY "\x2a\x86\x48\xce\x3d\x02\x01"
#define OID_PKCS7 "\x2a\x86\x48\x86\xf7\x0d\x01\x07"

static Span read_unsigned(Reader *reader)
{
    Reader digits = der_enter(reader, DER_INTEGER);
    reader_accept(&digits, 0);
    return reader_rest(&digits);
}

/* RSAPublicKey (RFC 8017 §A.1.1). */
static bool import_rsa_public(KeyImport *import, Reader fields)
{
    KeyPair pair = {.algorithm = KEY_ALG_RSA};
    pair.rsa.n = read_unsigned(&fields);
    pair.rsa.e = read_unsigned(&fields);
    if (pair.rsa.n.size < SHORTEST_MODULUS || !pair.rsa.e.size || reader_left(&fields))
        return false;
    import_pair(import, &pair);
    return true;
}

/* DER and the Mesh both write the shortest two's complement, in opposite orders. */
static Span reversed(Arena *arena, Span number)
{
    Writer out = writer_on(arena);
    for (; number.size; number = span_drop_tail(number, 1))
        writer_put(&out, span_tail(number, 1));
    return out.size ? writer_span(&out) : SPAN_NONE;
}

/* PKCS #8 (RFC 5208 §5), or without its version, SubjectPublicKeyInfo. */
static bool import_dh(KeyImport *import, Reader fields)
{
    bool is_private = der_read(&fields, DER_INTEGER).data;
    Reader algorithm = der_enter(&fields, DER_SEQUENCE);
    Span oid = der_read(&algorithm, DER_OID);
    if (!span_is(oid, OID_DH_PKCS3) && !span_is(oid, OID_DH_X942))
        return false;
    Reader group = der_enter(&algorithm, DER_SEQUENCE);
    Span modulus = read_unsigned(&group);
    if (!dh_is_group(modulus, read_unsigned(&group))) {
        import->refuse(import, "the Diffie-Hellman key is not in RFC 3526 group 14 (modp_2048)");
        return true;
    }
    Reader key = der_enter(&fields, is_private ? DER_OCTET_STRING : DER_BIT_STRING);
    if (!is_private)
        reader_accept(&key, 0); /* the count of unused bits */
    Span value = reversed(import->arena, der_read(&key, DER_INTEGER));
    import_pair(import, &(KeyPair){.algorithm = KEY_ALG_DH,
                                   .private_key = is_private ? value : SPAN_NONE,
                                   .public_key = is_private ? SPAN_NONE : value});
    return true;
}

KeyAlgorithm import_algorithm_of_oid(Span oid)
{
    const Span oids[KEY_ALGS] = {
        [KEY_ALG_P256] = DER_OID_OF("\x2a\x86\x48\xce\x3d\x03\x01\x07"),
        [KEY_ALG_P384] = DER_OID_OF("\x2b\x81\x04\x00\x22"),
        [KEY_ALG_P521] = DER_OID_OF("\x2b\x81\x04\x00\x23"),
        [KEY_ALG_ML_DSA_44] = DER_OID_OF("\x60\x86\x48\x01\x65\x03\x04\x03\x11"),
        [KEY_ALG_ML_DSA_65] = DER_OID_OF("\x60\x86\x48\x01\x65\x03\x04\x03\x12"),
        [KEY_ALG_ML_DSA_87] = DER_OID_OF("\x60\x86\x48\x01\x65\x03\x04\x03\x13"),
    };
    for (KeyAlgorithm algorithm = 0; algorithm < KEY_ALGS; algorithm++)
        if (oid.size && span_equal(oid, oids[algorithm]))
            return algorithm;
    return KEY_ALG_UNSTATED;
}

bool pair_from_key_info(Arena *arena, Span der, KeyPair *pair)
{
    enum {
        EVEN_Y = 2,
        ODD_Y = 3
    };
    Reader reader = reader_on(der);
    Reader fields = der_enter(&reader, DER_SEQUENCE);
    Reader identifier = der_enter(&fields, DER_SEQUENCE);
    Span oid = der_read(&identifier, DER_OID);
    bool is_on_curve = span_is(oid, OID_EC_KEY);
    KeyAlgorithm algorithm =
        import_algorithm_of_oid(is_on_curve ? der_read(&identifier, DER_OID) : oid);
    Reader key = reader_on(der_read_bits(&fields));
    NistCurve curve = NIST_P256;
    if (algorithm == KEY_ALG_UNSTATED || is_on_curve != key_nist_curve(algorithm, &curve) ||
        !key.bytes.data)
        return false;
    *pair = (KeyPair){.algorithm = algorithm, .public_key = key.bytes};
    int form = reader_peek(&key);
    /* RFC 5480 §2.2 */
    if (is_on_curve && (form == EVEN_Y || form == ODD_Y))
        pair->public_key = nist_decompress(arena, curve, span_from(key.bytes, 1), form == ODD_Y);
    return true;
}

/* PFX (RFC 7292 §4). */
static bool refuse_pkcs12(KeyImport *import, Reader fields)
{
    if (!span_is(der_read(&fields, DER_INTEGER), "\x03"))
        return false;
    Reader content = der_enter(&fields, DER_SEQUENCE);
    if (!span_starts(der_read(&content, DER_OID), OID_PKCS7))
        return false;
    import->refuse(import, "it is a PKCS #12 file, which is not read; convert it with `openssl "
                           "pkcs12 -in FILE -nodes -out key.pem`");
    return true;
}

bool import_other_der(KeyImport *import, Span der)
{
    Reader reader = reader_on(der);
    Reader fields = der_enter(&reader, DER_SEQUENCE);
    return import_rsa_public(import, fields) || import_dh(import, fields) ||
           refuse_pkcs12(import, fields);
}

bool import_der(KeyImport *import)
{
    return import_other_der(import, import->bytes);
}
