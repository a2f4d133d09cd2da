/* The algorithm variants of RFC 9173.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/rfc9173/terms.h"

#include <glib.h>

static const struct {
    const char *name;
    size_t key_size; /* 0 for an HMAC */
    HashKind hash;
} variants[] = {
    [VARIANT_AES128] = {.name = "AES-128-GCM", .key_size = 16},
    [VARIANT_AES256] = {.name = "AES-256-GCM", .key_size = 32},
    [VARIANT_SHA256] = {.name = "HMAC-SHA-256", .hash = HASH_SHA256},
    [VARIANT_SHA384] = {.name = "HMAC-SHA-384", .hash = HASH_SHA384},
    [VARIANT_SHA512] = {.name = "HMAC-SHA-512", .hash = HASH_SHA512},
};

bool bpsec_variant_hash(uint64_t variant, HashKind *hash)
{
    if (variant < VARIANT_SHA256 || variant > VARIANT_SHA512)
        return false;
    *hash = variants[variant].hash;
    return true;
}

size_t bpsec_variant_key_size(uint64_t variant)
{
    return variant < G_N_ELEMENTS(variants) ? variants[variant].key_size : 0;
}

const char *bpsec_variant_name(uint64_t variant)
{
    return variants[variant].name;
}
