/* X.509 certificates of bundle nodes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/x509.h"

#include <gnutls/x509.h>

#define OID_BUNDLE_EID "\x2b\x06\x01\x05\x05\x07\x08\x0b"
#define OID_EXTENSIONS "\x55\x1d"
#define OID_BUNDLE_SECURITY "1.3.6.1.5.5.7.3.35"
#define LONGEST_OID 128

G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_x509_crt_t, gnutls_x509_crt_deinit, NULL)

/* NULL if it does not parse. */
static gnutls_x509_crt_t open_certificate(Span der)
{
    gnutls_x509_crt_t parsed = NULL;
    gnutls_datum_t datum = {unconst(der.data), (unsigned)der.size};
    if (!der.size || gnutls_x509_crt_init(&parsed) < 0)
        return NULL;
    if (gnutls_x509_crt_import(parsed, &datum, GNUTLS_X509_FMT_DER) >= 0)
        return parsed;
    gnutls_x509_crt_deinit(parsed);
    return NULL;
}

static bool allows_any_of(gnutls_x509_crt_t parsed, unsigned usages)
{
    unsigned usage = 0;
    int result = gnutls_x509_crt_get_key_usage(parsed, &usage, NULL);
    return result == GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE || (result >= 0 && usage & usages);
}

static bool may_secure_bundles(gnutls_x509_crt_t parsed)
{
    for (unsigned i = 0;; i++) {
        char oid[LONGEST_OID];
        size_t size = sizeof oid;
        int result = gnutls_x509_crt_get_key_purpose_oid(parsed, i, oid, &size, NULL);
        if (result < 0)
            return i == 0 && result == GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE;
        if (strcmp(oid, OID_BUNDLE_SECURITY) == 0)
            return true;
    }
}

bool certificate_next_extension(Reader *extensions, Extension *extension)
{
    Reader fields = der_enter(extensions, DER_SEQUENCE);
    Span oid = der_read(&fields, DER_OID);
    Reader last = reader_on(span_tail(oid, 1));
    Span flag = der_read(&fields, DER_BOOLEAN);
    *extension =
        (Extension){.id = span_is(span_drop_tail(oid, 1), OID_EXTENSIONS) ? reader_byte(&last)
                                                                          : EXTENSION_OTHER,
                    .is_critical = flag.data && !span_is_zero(flag),
                    .value = der_read(&fields, DER_OCTET_STRING)};
    return !fields.failed;
}

bool certificate_enter_extension(const Certificate *certificate, ExtensionId id, Reader *fields)
{
    Reader extensions = reader_on(certificate->extensions);
    for (Extension extension; certificate_next_extension(&extensions, &extension);) {
        if (extension.id == id) {
            Reader value = reader_on(extension.value);
            *fields = der_enter(&value, DER_SEQUENCE);
            fields->failed |= reader_left(&value) > 0;
            return true;
        }
    }
    *fields = reader_on(SPAN_EMPTY);
    return false;
}

/* NULL unless the name is a bundle EID without a zero byte. */
static const char *read_eid(Arena *arena, DerElement name)
{
    Reader fields = reader_on(name.content);
    if (name.tag != NAME_OTHER || !span_is(der_read(&fields, DER_OID), OID_BUNDLE_EID))
        return NULL;
    Reader value = der_enter(&fields, DER_CONTEXT_CONSTRUCTED);
    Span text = der_read(&value, DER_IA5_STRING);
    return text.data && !reader_left(&value) && span_find(text, 0, 0) == text.size
               ? arena_string(arena, text)
               : NULL;
}

static void read_eids(Arena *arena, Certificate *certificate)
{
    Reader names;
    certificate_enter_extension(certificate, EXTENSION_ALTERNATIVE_NAME, &names);
    certificate->eids =
        ARENA_ARRAY(arena, const char *, reader_left(&names) / sizeof OID_BUNDLE_EID);
    while (reader_left(&names)) {
        const char *eid = read_eid(arena, der_next(&names));
        if (eid)
            certificate->eids[certificate->eid_count++] = eid;
    }
}

/* RFC 5280 §4.1 */
static bool find_parts(Certificate *certificate)
{
    Reader whole = reader_on(certificate->der);
    Reader outer = der_enter(&whole, DER_SEQUENCE);
    DerElement signed_part = der_next(&outer);
    certificate->signed_part = signed_part.raw;
    certificate->signature_algorithm = der_read(&outer, DER_SEQUENCE);
    certificate->signature = der_read_bits(&outer);

    Reader fields = reader_on(signed_part.content);
    der_read(&fields, DER_CONTEXT_CONSTRUCTED); /* version */
    der_next(&fields);                          /* serial number */
    der_next(&fields);                          /* the algorithm again, which GnuTLS compares */
    certificate->issuer = der_next(&fields).raw;
    der_next(&fields); /* validity */
    certificate->subject = der_next(&fields).raw;
    certificate->key_info = der_next(&fields).raw;
    der_read(&fields, DER_CONTEXT + 1); /* the two unique ids */
    der_read(&fields, DER_CONTEXT + 2);
    Reader wrapper = der_enter(&fields, DER_CONTEXT_CONSTRUCTED + 3);
    certificate->extensions = der_read(&wrapper, DER_SEQUENCE);
    return !outer.failed && !fields.failed && !reader_left(&fields);
}

bool certificate_read(Arena *arena, Span der, Certificate *certificate)
{
    g_auto(gnutls_x509_crt_t) parsed = open_certificate(der);
    if (!parsed)
        return false;
    *certificate = (Certificate){
        .der = der,
        .not_before = gnutls_x509_crt_get_activation_time(parsed),
        .not_after = gnutls_x509_crt_get_expiration_time(parsed),
        .may_sign =
            allows_any_of(parsed, GNUTLS_KEY_DIGITAL_SIGNATURE | GNUTLS_KEY_NON_REPUDIATION),
        .may_secure_bundles = may_secure_bundles(parsed),
        .signature_id = gnutls_x509_crt_get_signature_algorithm(parsed),
        .is_version_1 = gnutls_x509_crt_get_version(parsed) == 1,
        .may_certify = allows_any_of(parsed, GNUTLS_KEY_KEY_CERT_SIGN),
    };
    if (!find_parts(certificate))
        return false;
    read_eids(arena, certificate);
    return true;
}

bool certificate_may_be_named(Span der, Span subject)
{
    for (size_t offset = 0; offset + subject.size <= der.size; offset++)
        if (span_equal(span_head(span_from(der, offset), subject.size), subject))
            return true;
    return false;
}
