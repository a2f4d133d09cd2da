/* The ids and algorithm variants of the default security contexts (RFC 9173 §3.3, §4.3).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "crypto/hash.h"
#include "plugins/bpsec/core/wire/bundle.h"

enum {
    CONTEXT_HMAC_SHA2 = 1,
    CONTEXT_AES_GCM = 2
};
enum {
    BIB_VARIANT = 1,
    BIB_WRAPPED_KEY = 2,
    BIB_SCOPE = 3
};
enum {
    BCB_IV = 1,
    BCB_VARIANT = 2,
    BCB_WRAPPED_KEY = 3,
    BCB_SCOPE = 4
};
enum {
    RESULT_TAG = 1
};
enum {
    VARIANT_AES128 = 1,
    VARIANT_AES256 = 3,
    VARIANT_SHA256 = 5,
    VARIANT_SHA384 = 6,
    VARIANT_SHA512 = 7
};

/* False for a variant that RFC 9173 does not define. */
bool bpsec_variant_hash(uint64_t variant, HashKind *hash);
/* The size of an AES variant's key, or 0. */
size_t bpsec_variant_key_size(uint64_t variant);
/* "HMAC-SHA-256" or "AES-128-GCM", for a defined variant. */
const char *bpsec_variant_name(uint64_t variant);

/* ION writes the primary block again, with a CRC-16, before it checks an operation that covers it.
 */
static inline bool bpsec_ion_rejects_crc(const BundlePrimary *primary, bool is_covered)
{
    return is_covered && primary->crc_type != BUNDLE_CRC_16;
}
