/* The DER that GnuTLS does not read as a key: PKCS #1 public keys, Diffie-Hellman and PKCS #12.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/writer.h"
#include "crypto/dh.h"
#include "keyfile/import/pair.h"

enum {
    TAG_INTEGER = 0x02,
    TAG_BIT_STRING = 0x03,
    TAG_OCTET_STRING = 0x04,
    TAG_OID = 0x06,
    TAG_SEQUENCE = 0x30,
    LONG_LENGTH = 0x80,
    WIDEST_LENGTH = 4,
};

#define SHORTEST_MODULUS 64
#define OID_DH_PKCS3 "\x2a\x86\x48\x86\xf7\x0d\x01\x03\x01"
#define OID_DH_X942 "\x2a\x86\x48\xce\x3e\x02\x01"
#define OID_PKCS7 "\x2a\x86\x48\x86\xf7\x0d\x01\x07"

/* The content of the next element; SPAN_NONE unless it has that tag. */
static Span read_element(Reader *reader, uint8_t tag)
{
    if (!reader_accept(reader, tag))
        return SPAN_NONE;
    uint64_t size = reader_byte(reader);
    /* BER's indefinite length, in which some tools write PKCS #12. */
    if (size == LONG_LENGTH)
        size = reader_left(reader);
    else if (size > LONG_LENGTH && size <= LONG_LENGTH + WIDEST_LENGTH)
        size = reader_number(reader, (size_t)size - LONG_LENGTH).value;
    else if (size > LONG_LENGTH)
        reader->failed = true;
    return reader_take(reader, size);
}

static Reader enter(Reader *reader, uint8_t tag)
{
    Span content = read_element(reader, tag);
    return reader_on(content.data ? content : SPAN_EMPTY);
}

static Span read_unsigned(Reader *reader)
{
    Reader digits = enter(reader, TAG_INTEGER);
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
    bool is_private = read_element(&fields, TAG_INTEGER).data;
    Reader algorithm = enter(&fields, TAG_SEQUENCE);
    Span oid = read_element(&algorithm, TAG_OID);
    if (!span_is(oid, OID_DH_PKCS3) && !span_is(oid, OID_DH_X942))
        return false;
    Reader group = enter(&algorithm, TAG_SEQUENCE);
    Span modulus = read_unsigned(&group);
    if (!dh_is_group(modulus, read_unsigned(&group))) {
        import->refuse(import, "the Diffie-Hellman key is not in RFC 3526 group 14 (modp_2048)");
        return true;
    }
    Reader key = enter(&fields, is_private ? TAG_OCTET_STRING : TAG_BIT_STRING);
    if (!is_private)
        reader_accept(&key, 0); /* the count of unused bits */
    Span value = reversed(import->arena, read_element(&key, TAG_INTEGER));
    import_pair(import, &(KeyPair){.algorithm = KEY_ALG_DH,
                                   .private_key = is_private ? value : SPAN_NONE,
                                   .public_key = is_private ? SPAN_NONE : value});
    return true;
}

/* PFX (RFC 7292 §4). */
static bool refuse_pkcs12(KeyImport *import, Reader fields)
{
    if (!span_is(read_element(&fields, TAG_INTEGER), "\x03"))
        return false;
    Reader content = enter(&fields, TAG_SEQUENCE);
    if (!span_starts(read_element(&content, TAG_OID), OID_PKCS7))
        return false;
    import->refuse(import, "it is a PKCS #12 file, which is not read; convert it with `openssl "
                           "pkcs12 -in FILE -nodes -out key.pem`");
    return true;
}

bool import_other_der(KeyImport *import, Span der)
{
    Reader reader = reader_on(der);
    Reader fields = enter(&reader, TAG_SEQUENCE);
    return import_rsa_public(import, fields) || import_dh(import, fields) ||
           refuse_pkcs12(import, fields);
}

bool import_der(KeyImport *import)
{
    return import_other_der(import, import->bytes);
}
