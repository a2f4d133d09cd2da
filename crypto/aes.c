/* AES modes on Nettle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/aes.h"

#include <nettle/aes.h>
#include <nettle/cbc.h>
#include <nettle/gcm.h>
#include <nettle/nettle-meta.h>
#include <nettle/nist-keywrap.h>

#include "base/arena.h"
#include "crypto/hash.h"
#include "crypto/nettle_compat.h"

#define KEPT_GCM_KEYS 4

typedef struct {
    nettle_cipher_func *run;
    union {
        struct aes128_ctx aes128;
        struct aes192_ctx aes192;
        struct aes256_ctx aes256;
    } state;
} Cipher;

typedef enum {
    FORWARD,
    INVERSE
} Direction;

static void set_key(Cipher *cipher, Span key, Direction direction)
{
    static const struct nettle_cipher *const by_size[] = {&nettle_aes128, &nettle_aes192,
                                                          &nettle_aes256};
    if (!is_aes_key_size(key.size))
        g_error("an AES key cannot have %zu bytes", key.size);
    const struct nettle_cipher *aes = by_size[key.size / 8 - 2];
    (direction == FORWARD ? aes->set_encrypt_key : aes->set_decrypt_key)(&cipher->state, key.data);
    cipher->run = direction == FORWARD ? aes->encrypt : aes->decrypt;
}

/* Expanding a key costs more than decrypting a short message, so the last few are kept. */
typedef struct {
    uint8_t bytes[AES256_KEY_SIZE];
    size_t size;
    Cipher cipher;
    struct gcm_key hash_key;
} GcmKey;

static GcmKey gcm_keys[KEPT_GCM_KEYS];

static const GcmKey *expand_gcm_key(Span key)
{
    static size_t expanded;
    for (size_t i = 0; i < MIN(expanded, KEPT_GCM_KEYS); i++)
        if (key.size && span_equal(key, span(gcm_keys[i].bytes, gcm_keys[i].size)))
            return &gcm_keys[i];
    GcmKey *kept = &gcm_keys[expanded++ % KEPT_GCM_KEYS];
    set_key(&kept->cipher, key, FORWARD);
    gcm_set_key(&kept->hash_key, &kept->cipher.state, kept->cipher.run);
    span_copy(kept->bytes, key);
    kept->size = key.size;
    return kept;
}

void gcm_forget_keys(void)
{
    wipe(gcm_keys, sizeof gcm_keys);
}

static void run_gcm(Direction direction, size_t chunk_size, Span key, Span iv, Span aad, Span in,
                    uint8_t *out, uint8_t *tag)
{
    const GcmKey *expanded = expand_gcm_key(key);
    const struct gcm_key *hash_key = &expanded->hash_key;
    const Cipher *cipher = &expanded->cipher;
    struct gcm_ctx gcm;
    gcm_set_iv(&gcm, hash_key, iv.size, iv.data);
    if (aad.size)
        gcm_update(&gcm, hash_key, aad.size, aad.data);
    for (Span rest = in; rest.size; rest = span_from(rest, chunk_size)) {
        Span chunk = span_head(rest, chunk_size);
        /* Nettle ends a block as Mbed TLS does, but would take no data after a short one. */
        gcm.data_size = 0;
        (direction == FORWARD ? gcm_encrypt
                              : gcm_decrypt)(&gcm, hash_key, &cipher->state, cipher->run,
                                             chunk.size, out + span_offset(in, chunk), chunk.data);
    }
    gcm.data_size = in.size;
    gcm_digest(&gcm, hash_key, &cipher->state, cipher->run, WHOLE_DIGEST(GCM_TAG_SIZE, tag));
    wipe(&gcm, sizeof gcm);
}

void gcm_seal(Span key, Span iv, Span aad, Span plaintext, uint8_t *out, uint8_t tag[GCM_TAG_SIZE])
{
    run_gcm(FORWARD, SIZE_MAX, key, iv, aad, plaintext, out, tag);
}

void gcm_seal_in_chunks(size_t chunk_size, Span key, Span iv, Span aad, Span plaintext,
                        uint8_t *out, uint8_t tag[GCM_TAG_SIZE])
{
    run_gcm(FORWARD, chunk_size, key, iv, aad, plaintext, out, tag);
}

bool gcm_open(Span key, Span iv, Span aad, Span ciphertext, Span tag, uint8_t *out)
{
    return gcm_open_in_chunks(SIZE_MAX, key, iv, aad, ciphertext, tag, out);
}

bool gcm_open_in_chunks(size_t chunk_size, Span key, Span iv, Span aad, Span ciphertext, Span tag,
                        uint8_t *out)
{
    if (!is_aes_key_size(key.size) || iv.size == 0 || tag.size != GCM_TAG_SIZE)
        return false;
    uint8_t computed[GCM_TAG_SIZE];
    run_gcm(INVERSE, chunk_size, key, iv, aad, ciphertext, out, computed);
    if (crypto_equal(SPAN_OF(computed), tag))
        return true;
    wipe(out, ciphertext.size);
    return false;
}

static void run_cbc(Direction direction, Span key, const uint8_t *iv, Span in, uint8_t *out)
{
    Cipher cipher;
    uint8_t chain[CIPHER_BLOCK];
    memcpy(chain, iv, sizeof chain);
    set_key(&cipher, key, direction);
    (direction == FORWARD ? cbc_encrypt : cbc_decrypt)(&cipher.state, cipher.run, CIPHER_BLOCK,
                                                       chain, in.size, out, in.data);
    wipe(&cipher, sizeof cipher);
}

void cbc_seal(Span key, const uint8_t iv[CIPHER_BLOCK], Span plaintext, uint8_t *out)
{
    size_t size = cbc_sealed_size(plaintext.size);
    span_copy(out, plaintext);
    memset(out + plaintext.size, (int)(size - plaintext.size), size - plaintext.size);
    run_cbc(FORWARD, key, iv, span(out, size), out);
}

static bool is_cbc(Span key, Span ciphertext)
{
    return is_aes_key_size(key.size) && ciphertext.size && ciphertext.size % CIPHER_BLOCK == 0;
}

static size_t padding_of(const uint8_t last[CIPHER_BLOCK])
{
    size_t padding = last[CIPHER_BLOCK - 1];
    bool valid = padding <= CIPHER_BLOCK;
    for (size_t i = 0; i < CIPHER_BLOCK; i++)
        valid &= i >= padding || last[CIPHER_BLOCK - 1 - i] == padding;
    return valid ? padding : 0;
}

size_t cbc_padding(Span key, const uint8_t iv[CIPHER_BLOCK], Span ciphertext)
{
    if (!is_cbc(key, ciphertext))
        return 0;
    Span before = span_tail(span_drop_tail(ciphertext, CIPHER_BLOCK), CIPHER_BLOCK);
    uint8_t last[CIPHER_BLOCK];
    run_cbc(INVERSE, key, before.size ? before.data : iv, span_tail(ciphertext, CIPHER_BLOCK),
            last);
    size_t padding = padding_of(last);
    wipe(last, sizeof last);
    return padding;
}

Span cbc_open(Span key, const uint8_t iv[CIPHER_BLOCK], Span ciphertext, uint8_t *out)
{
    if (!is_cbc(key, ciphertext))
        return SPAN_NONE;
    run_cbc(INVERSE, key, iv, ciphertext, out);
    size_t padding = padding_of(out + ciphertext.size - CIPHER_BLOCK);
    if (!padding)
        wipe(out, ciphertext.size);
    return padding ? span(out, ciphertext.size - padding) : SPAN_NONE;
}

static bool can_wrap(Span kek, size_t key_size)
{
    return is_aes_key_size(kek.size) && key_size >= 16 && key_size % 8 == 0;
}

bool key_wrap_with(uint64_t initial_value, Span kek, Span key, uint8_t *out)
{
    if (!can_wrap(kek, key.size))
        return false;
    Cipher cipher;
    set_key(&cipher, kek, FORWARD);
    uint64_t iv = GUINT64_TO_BE(initial_value);
    nist_keywrap16(&cipher.state, cipher.run, (const uint8_t *)&iv, key.size + KEY_WRAP_OVERHEAD,
                   out, key.data);
    wipe(&cipher, sizeof cipher);
    return true;
}

bool key_unwrap_with(uint64_t initial_value, Span kek, Span wrapped, uint8_t *out)
{
    size_t size = span_drop_tail(wrapped, KEY_WRAP_OVERHEAD).size;
    if (!can_wrap(kek, size))
        return false;
    Cipher cipher;
    set_key(&cipher, kek, INVERSE);
    uint64_t iv = GUINT64_TO_BE(initial_value);
    bool valid =
        nist_keyunwrap16(&cipher.state, cipher.run, (const uint8_t *)&iv, size, out, wrapped.data);
    wipe(&cipher, sizeof cipher);
    if (!valid)
        wipe(out, size);
    return valid;
}

bool key_wrap(Span kek, Span key, uint8_t *out)
{
    return key_wrap_with(KEY_WRAP_VALUE, kek, key, out);
}

bool key_unwrap(Span kek, Span wrapped, uint8_t *out)
{
    return key_unwrap_with(KEY_WRAP_VALUE, kek, wrapped, out);
}
