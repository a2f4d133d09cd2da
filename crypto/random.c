/* Random bytes: GnuTLS's generator, or ChaCha20 keyed by a seed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/random.h"

#include <gnutls/crypto.h>
#include <nettle/chacha.h>

#include "crypto/hash.h"

Random random_seeded(uint64_t seed, const char *purpose)
{
    uint64_t portable = GUINT64_TO_BE(seed);
    Digest key = hash_of(HASH_SHA256, span(&portable, sizeof portable), span_text(purpose));
    Random random = {.seeded = true};
    memcpy(random.key, key.bytes, sizeof random.key);
    return random;
}

void random_fill(Random *random, uint8_t *out, size_t size)
{
    if (!random->seeded) {
        if (gnutls_rnd(GNUTLS_RND_KEY, out, size) < 0)
            g_error("the system's random source failed");
        return;
    }
    uint64_t nonce = GUINT64_TO_BE(random->draws);
    random->draws++;
    struct chacha_ctx chacha;
    chacha_set_key(&chacha, random->key);
    chacha_set_nonce(&chacha, (const uint8_t *)&nonce);
    memset(out, 0, size);
    chacha_crypt(&chacha, size, out, out);
}

Span random_bytes(Random *random, Arena *arena, size_t size)
{
    uint8_t *bytes = arena_bytes(arena, size);
    random_fill(random, bytes, size);
    return span(bytes, size);
}

uint64_t random_below(Random *random, uint64_t bound)
{
    uint8_t bytes[8];
    random_fill(random, bytes, sizeof bytes);
    Reader reader = reader_on(SPAN_OF(bytes));
    return reader_number(&reader, sizeof bytes).value % bound;
}
