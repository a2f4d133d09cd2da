/* AES in GCM, CBC and key wrap modes. A key has 16, 24 or 32 bytes; a call
 * that returns bool refuses any other, and one that does not requires it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

#define CIPHER_BLOCK 16
#define GCM_TAG_SIZE 16
#define KEY_WRAP_OVERHEAD 8

static inline bool is_aes_key_size(size_t size)
{
    return size == 16 || size == 24 || size == 32;
}

/* `out` takes as many bytes as the input. */
void gcm_seal(Span key, Span iv, Span aad, Span plaintext, uint8_t *out, uint8_t tag[GCM_TAG_SIZE]);
/* Takes whole tags only. On failure `out` holds no plaintext. */
bool gcm_open(Span key, Span iv, Span aad, Span ciphertext, Span tag, uint8_t *out);

/* The same as Mbed TLS 2 computes them when it is given the data in chunks of that size: after
 * each, the rest of the block of key stream is skipped, and the hash is padded with zeros. */
void gcm_seal_in_chunks(size_t chunk_size, Span key, Span iv, Span aad, Span plaintext,
                        uint8_t *out, uint8_t tag[GCM_TAG_SIZE]);
bool gcm_open_in_chunks(size_t chunk_size, Span key, Span iv, Span aad, Span ciphertext, Span tag,
                        uint8_t *out);

/* Those four keep their last few keys, and so serve one thread only. This wipes the keys. */
void gcm_forget_keys(void);

/* CBC with PKCS #7 padding. */
static inline size_t cbc_sealed_size(size_t size)
{
    return (size / CIPHER_BLOCK + 1) * CIPHER_BLOCK;
}
void cbc_seal(Span key, const uint8_t iv[CIPHER_BLOCK], Span plaintext, uint8_t *out);
/* How many bytes of padding the ciphertext ends with, or 0 if they are not valid. Decrypts one
 * block. */
size_t cbc_padding(Span key, const uint8_t iv[CIPHER_BLOCK], Span ciphertext);
/* The plaintext, in `out`, which takes as many bytes as the input and may be the input itself;
 * SPAN_NONE on bad padding. */
Span cbc_open(Span key, const uint8_t iv[CIPHER_BLOCK], Span ciphertext, uint8_t *out);

/* RFC 3394. The key has 16 or more bytes, a multiple of 8; wrapped, it has 8 more. */
bool key_wrap(Span kek, Span key, uint8_t *out);
bool key_unwrap(Span kek, Span wrapped, uint8_t *out);

/* The same with any initial value. RFC 5649 differs in no more, for a key that needs no padding. */
#define KEY_WRAP_VALUE UINT64_C(0xa6a6a6a6a6a6a6a6)
#define KEY_WRAP_PADDED_VALUE(key_size) (UINT64_C(0xa65959a600000000) | (key_size))
bool key_wrap_with(uint64_t initial_value, Span kek, Span key, uint8_t *out);
bool key_unwrap_with(uint64_t initial_value, Span kek, Span wrapped, uint8_t *out);
