/* SHA-256 in steps, on Nettle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/sha256.h"

#include <nettle/sha2.h>

#include "crypto/nettle_compat.h"

struct Sha256 {
    struct sha256_ctx state;
};

Sha256 *sha256_new(void)
{
    Sha256 *hash = g_new(Sha256, 1);
    sha256_init(&hash->state);
    return hash;
}

void sha256_add(Sha256 *hash, Span bytes)
{
    if (bytes.size)
        sha256_update(&hash->state, bytes.size, bytes.data);
}

Digest sha256_finish(Sha256 *hash)
{
    Digest digest = {.size = SHA256_DIGEST_SIZE};
    sha256_digest(&hash->state, WHOLE_DIGEST(digest.size, digest.bytes));
    return digest;
}

void sha256_free(Sha256 *hash)
{
    g_free(hash);
}
