/* X.509 certificates of bundle nodes (RFC 9174 §4.4.2).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"
#include "keyfile/der.h"

typedef struct {
    Span der;
    Span subject; /* these two in DER */
    Span issuer;
    int64_t not_before; /* in seconds since 1970 */
    int64_t not_after;
    const char **eids; /* of its subject alternative name */
    size_t eid_count;
    bool may_sign; /* its key usage is absent, or has digitalSignature or nonRepudiation */
    bool may_secure_bundles; /* its extended key usage is absent, or has id-kp-bundleSecurity */

    /* For checking a path. */
    bool is_version_1;
    bool may_certify; /* its key usage is absent, or has keyCertSign */
    int signature_id; /* its algorithm in the numbers of GnuTLS; not positive if unknown */
    Span signed_part;
    Span signature_algorithm; /* the content of its AlgorithmIdentifier */
    Span signature;
    Span key_info;
    Span extensions; /* one after another */
} Certificate;

bool certificate_read(Arena *arena, Span der, Certificate *certificate);
/* False if the certificate cannot have that subject. Far cheaper than reading it. */
bool certificate_may_be_named(Span der, Span subject);

/* The last number of an extension's identifier under 2.5.29 (RFC 5280 §4.2.1). */
typedef enum {
    EXTENSION_OTHER = 0,
    EXTENSION_SUBJECT_KEY_ID = 14,
    EXTENSION_KEY_USAGE = 15,
    EXTENSION_ALTERNATIVE_NAME = 17,
    EXTENSION_ISSUER_ALTERNATIVE_NAME = 18,
    EXTENSION_BASIC_CONSTRAINTS = 19,
    EXTENSION_NAME_CONSTRAINTS = 30,
    EXTENSION_CRL_DISTRIBUTION = 31,
    EXTENSION_POLICIES = 32,
    EXTENSION_POLICY_MAPPINGS = 33,
    EXTENSION_AUTHORITY_KEY_ID = 35,
    EXTENSION_POLICY_CONSTRAINTS = 36,
    EXTENSION_EXTENDED_KEY_USAGE = 37,
    EXTENSION_INHIBIT_ANY_POLICY = 54,
} ExtensionId;

typedef struct {
    ExtensionId id;
    bool is_critical;
    Span value;
} Extension;

/* `extensions` reads those of a certificate. False at the end. */
bool certificate_next_extension(Reader *extensions, Extension *extension);
/* False if it has none such. `fields` reads the extension's sequence, and has failed without one.
 */
bool certificate_enter_extension(const Certificate *certificate, ExtensionId id, Reader *fields);

/* The tags of a GeneralName (RFC 5280 §4.2.1.6). */
enum {
    NAME_OTHER = DER_CONTEXT_CONSTRUCTED + 0,
    NAME_EMAIL = DER_CONTEXT + 1,
    NAME_DNS = DER_CONTEXT + 2,
    NAME_X400 = DER_CONTEXT_CONSTRUCTED + 3,
    NAME_DIRECTORY = DER_CONTEXT_CONSTRUCTED + 4,
    NAME_EDI_PARTY = DER_CONTEXT_CONSTRUCTED + 5,
    NAME_URI = DER_CONTEXT + 6,
    NAME_IP = DER_CONTEXT + 7,
    NAME_REGISTERED = DER_CONTEXT + 8,
};
