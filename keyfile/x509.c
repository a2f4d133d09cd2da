/* X.509 certificates of bundle nodes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/x509.h"

#include <gnutls/x509-ext.h>
#include <gnutls/x509.h>

#define OID_BUNDLE_EID "1.3.6.1.5.5.7.8.11"
#define OID_BUNDLE_SECURITY "1.3.6.1.5.5.7.3.35"
#define OID_ALTERNATIVE_NAME "2.5.29.17"
#define DER_IA5_STRING 0x16
#define DER_LONG_LENGTH 0x80U
#define LONGEST_OID 128

G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_x509_crt_t, gnutls_x509_crt_deinit, NULL)
G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_subject_alt_names_t, gnutls_subject_alt_names_deinit, NULL)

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

static Span take(Arena *arena, gnutls_datum_t *datum)
{
    Span copy = arena_copy(arena, span(datum->data, datum->size));
    gnutls_free(datum->data);
    return copy;
}

static bool may_sign(gnutls_x509_crt_t parsed)
{
    unsigned usage = 0;
    int result = gnutls_x509_crt_get_key_usage(parsed, &usage, NULL);
    return result == GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE ||
           (result >= 0 && usage & GNUTLS_KEY_DIGITAL_SIGNATURE);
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

/* NULL unless the bytes are one IA5String without a zero byte. */
static const char *read_ia5_string(Arena *arena, Span der)
{
    Reader reader = reader_on(der);
    bool is_string = reader_accept(&reader, DER_IA5_STRING);
    uint64_t size = reader_byte(&reader);
    if (size & DER_LONG_LENGTH)
        size = reader_number(&reader, MIN(size - DER_LONG_LENGTH, sizeof size)).value;
    Span text = reader_take(&reader, size);
    return is_string && text.data && !reader_left(&reader) && span_find(text, 0, 0) == text.size
               ? arena_string(arena, text)
               : NULL;
}

static void read_eids(Arena *arena, gnutls_x509_crt_t parsed, Certificate *certificate)
{
    g_auto(gnutls_subject_alt_names_t) names = NULL;
    gnutls_datum_t extension = {0};
    if (gnutls_subject_alt_names_init(&names) < 0 ||
        gnutls_x509_crt_get_extension_by_oid2(parsed, OID_ALTERNATIVE_NAME, 0, &extension, NULL) <
            0)
        return;
    int result = gnutls_x509_ext_import_subject_alt_names(&extension, names, 0);
    gnutls_free(extension.data);
    unsigned count = 0;
    while (result >= 0 && gnutls_subject_alt_names_get(names, count, NULL, NULL, NULL) >= 0)
        count++;
    certificate->eids = ARENA_ARRAY(arena, const char *, count);
    for (unsigned i = 0; i < count; i++) {
        unsigned type = 0;
        gnutls_datum_t name = {0}, oid = {0};
        gnutls_subject_alt_names_get(names, i, &type, &name, &oid);
        if (type != GNUTLS_SAN_OTHERNAME ||
            strcmp(arena_string(arena, span(oid.data, oid.size)), OID_BUNDLE_EID) != 0)
            continue;
        const char *eid = read_ia5_string(arena, span(name.data, name.size));
        if (eid)
            certificate->eids[certificate->eid_count++] = eid;
    }
}

bool certificate_read(Arena *arena, Span der, Certificate *certificate)
{
    g_auto(gnutls_x509_crt_t) parsed = open_certificate(der);
    if (!parsed)
        return false;
    gnutls_datum_t subject = {0}, issuer = {0};
    gnutls_x509_crt_get_raw_dn(parsed, &subject);
    gnutls_x509_crt_get_raw_issuer_dn(parsed, &issuer);
    *certificate = (Certificate){
        .der = der,
        .subject = take(arena, &subject),
        .issuer = take(arena, &issuer),
        .not_before = gnutls_x509_crt_get_activation_time(parsed),
        .not_after = gnutls_x509_crt_get_expiration_time(parsed),
        .may_sign = may_sign(parsed),
        .may_secure_bundles = may_secure_bundles(parsed),
    };
    read_eids(arena, parsed, certificate);
    return true;
}

bool certificate_may_be_named(Span der, Span subject)
{
    for (size_t offset = 0; offset + subject.size <= der.size; offset++)
        if (span_equal(span_head(span_from(der, offset), subject.size), subject))
            return true;
    return false;
}

static const char *describe_status(unsigned status)
{
    if (status & GNUTLS_CERT_SIGNER_NOT_CA)
        return "an issuer is no certificate authority";
    if (status & GNUTLS_CERT_INSECURE_ALGORITHM)
        return "a certificate is signed with an algorithm that is broken";
    if (status & GNUTLS_CERT_SIGNER_CONSTRAINTS_FAILURE)
        return "an issuer's constraints do not allow the certificate below it";
    if (status & GNUTLS_CERT_UNKNOWN_CRIT_EXTENSIONS)
        return "a certificate has a critical extension that is not known";
    return status ? "a certificate is not signed by the issuer that it names" : NULL;
}

const char *certificate_path_fault(const Certificate *const *path, size_t count)
{
    gnutls_x509_crt_t *parsed = g_new0(gnutls_x509_crt_t, count);
    bool are_read = true;
    for (size_t i = 0; i < count; i++) {
        parsed[i] = open_certificate(path[i]->der);
        are_read &= parsed[i] != NULL;
    }
    unsigned status = 0;
    unsigned flags = GNUTLS_VERIFY_DISABLE_TIME_CHECKS | GNUTLS_VERIFY_DISABLE_TRUSTED_TIME_CHECKS;
    bool is_checked =
        are_read && gnutls_x509_crt_list_verify(parsed, (unsigned)count - 1, &parsed[count - 1], 1,
                                                NULL, 0, flags, &status) >= 0;
    for (size_t i = 0; i < count; i++)
        if (parsed[i])
            gnutls_x509_crt_deinit(parsed[i]);
    g_free(parsed);
    return is_checked ? describe_status(status) : "GnuTLS cannot read a certificate";
}
