/* X.509 certificates of bundle nodes (RFC 9174 §4.4.2), read and checked by GnuTLS.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

typedef struct {
    Span der;
    Span subject; /* these two in DER */
    Span issuer;
    int64_t not_before; /* in seconds since 1970 */
    int64_t not_after;
    bool may_sign;           /* its key usage is absent, or has digitalSignature */
    bool may_secure_bundles; /* its extended key usage is absent, or has id-kp-bundleSecurity */
    const char **eids;       /* of its subject alternative name */
    size_t eid_count;
} Certificate;

bool certificate_read(Arena *arena, Span der, Certificate *certificate);
/* False if the certificate cannot have that subject. Far cheaper than reading it. */
bool certificate_may_be_named(Span der, Span subject);

/* `path` goes from an end entity to a trust anchor, which is the last of at least two. Returns
 * NULL, or a clause that says why one does not vouch for the one before it. Dates and the end
 * entity's usages are left to the caller. */
const char *certificate_path_fault(const Certificate *const *path, size_t count);
