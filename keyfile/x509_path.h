/* Whether a path of certificates is sound (RFC 5280 §6.1). The path validation of GnuTLS is not
 * used: it passes over some name constraints, and rejects what it does not know as if it were
 * forged.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "base/verdict.h"
#include "keyfile/x509.h"

typedef struct {
    Status status;     /* verified, failed, or unsupported if it cannot be told */
    const char *cause; /* a constant clause; NULL if it is verified */
} PathVerdict;

#define PATH_SOUND ((PathVerdict){STATUS_VERIFIED, NULL})

/* The first of the two, if they are alike. */
static inline PathVerdict path_worse(PathVerdict a, PathVerdict b)
{
    return b.status < a.status ? b : a;
}

/* `path` goes from an end entity to a trust anchor, which is the last of at least two. Dates and
 * the end entity's usages are left to the caller. */
PathVerdict certificate_check_path(const Certificate *const *path, size_t count);

/* Its two larger steps. The second takes each comparison of two names off `*budget`. */
PathVerdict certificate_check_signature(const Certificate *certificate, const Certificate *issuer);
PathVerdict certificate_check_names(const Certificate *certificate, const Certificate *authority,
                                    size_t *budget);
