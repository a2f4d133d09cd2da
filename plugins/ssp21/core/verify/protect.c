/* Deriving session keys, and sealing and opening SessionData.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/protect.h"

#include "crypto/aes.h"

#define METADATA_SIZE 6
#define NONCE_SIZE 2
#define IV_SIZE 12

Digest ssp21_handshake_hash(Span request, Span reply, Explain *to)
{
    Digest first = hash_of(HASH_SHA256, request, SPAN_NONE);
    Digest hash = hash_of(HASH_SHA256, digest_span(&first), reply);
    explain(to, digest_span(&first), "request hash");
    explain(to, digest_span(&hash), "handshake hash");
    return hash;
}

void ssp21_derive_keys(const Digest *handshake_hash, const Span ikm[SSP21_IKM_PARTS],
                       Ssp21SessionKeys *keys, Explain *to)
{
    uint8_t joined[SSP21_IKM_PARTS * SSP21_KEY_SIZE];
    size_t size = 0;
    for (size_t i = 0; i < SSP21_IKM_PARTS; i++) {
        Span part = span_head(ikm[i], SSP21_KEY_SIZE);
        span_copy(&joined[size], part);
        size += part.size;
    }
    hkdf_derive(HASH_SHA256, digest_span(handshake_hash), span(joined, size), SPAN_EMPTY,
                (uint8_t *)keys->of_sender, sizeof keys->of_sender);
    explain(to, span(joined, size), "input key material");
    explain(to, SPAN_OF(keys->of_sender[SSP21_INITIATOR]), "initiator's session key");
    explain(to, SPAN_OF(keys->of_sender[SSP21_RESPONDER]), "responder's session key");
    wipe(joined, sizeof joined);
}

/* What a tag covers besides the user data, and the IV. */
typedef struct {
    uint8_t prefix[METADATA_SIZE + 2];
    size_t prefix_size;
    uint8_t iv[IV_SIZE];
} Parameters;

/* The AAD is the metadata. A MAC also covers the length of the user data (§6.5.6.1). */
static Parameters parameters_of(Ssp21Cipher cipher, const Ssp21Message *message)
{
    Parameters parameters = {0};
    uint64_t prefix =
        GUINT64_TO_BE(message->nonce.value << 48 | message->valid_until_ms.value << 16 |
                      (uint16_t)message->user_data.bytes.size);
    memcpy(parameters.prefix, &prefix, sizeof prefix);
    parameters.prefix_size = cipher == SSP21_CIPHER_HMAC ? sizeof prefix : METADATA_SIZE;
    size_t at = cipher == SSP21_CIPHER_GCM_NONCE_FIRST ? 0 : IV_SIZE - NONCE_SIZE;
    memcpy(&parameters.iv[at], parameters.prefix, NONCE_SIZE);
    return parameters;
}

static Span prefix_of(const Parameters *parameters)
{
    return span(parameters->prefix, parameters->prefix_size);
}

Span ssp21_auth_input(Arena *arena, Ssp21Cipher cipher, const Ssp21Message *message)
{
    Parameters parameters = parameters_of(cipher, message);
    return span_join(arena, prefix_of(&parameters),
                     cipher == SSP21_CIPHER_HMAC ? message->user_data.bytes : SPAN_EMPTY);
}

Span ssp21_seal(Arena *arena, Ssp21Cipher cipher, Span key, uint16_t nonce, uint32_t valid_until_ms,
                Span clear, Explain *to)
{
    Ssp21Message message = {
        .function.value = SSP21_SESSION_DATA,
        .nonce.value = nonce,
        .valid_until_ms.value = valid_until_ms,
        .user_data.bytes = clear,
    };
    Parameters parameters = parameters_of(cipher, &message);
    Digest tag;
    if (cipher == SSP21_CIPHER_HMAC) {
        tag = hmac_of(HASH_SHA256, key, prefix_of(&parameters), clear);
        if (to)
            explain(to, ssp21_auth_input(arena, cipher, &message), "MAC input");
    } else {
        uint8_t *ciphertext = arena_bytes(arena, clear.size);
        gcm_seal(key, SPAN_OF(parameters.iv), prefix_of(&parameters), clear, ciphertext, tag.bytes);
        message.user_data.bytes = span(ciphertext, clear.size);
        explain(to, SPAN_OF(parameters.iv), "IV");
        explain(to, prefix_of(&parameters), "AAD");
        explain(to, message.user_data.bytes, "ciphertext");
    }
    message.auth_tag.bytes = span(tag.bytes, SSP21_TAG_SIZE);
    explain(to, message.auth_tag.bytes, "auth tag");
    return ssp21_message_write(arena, &message);
}

Span ssp21_open(Ssp21Cipher cipher, Span key, const Ssp21Message *message, uint8_t *out)
{
    Span data = message->user_data.bytes;
    Span tag = message->auth_tag.bytes;
    if (tag.size != SSP21_TAG_SIZE || data.size > UINT16_MAX)
        return SPAN_NONE;

    Parameters parameters = parameters_of(cipher, message);
    if (cipher == SSP21_CIPHER_HMAC) {
        Digest mac = hmac_of(HASH_SHA256, key, prefix_of(&parameters), data);
        return crypto_equal(span(mac.bytes, SSP21_TAG_SIZE), tag) ? data : SPAN_NONE;
    }
    bool opened = gcm_open(key, SPAN_OF(parameters.iv), prefix_of(&parameters), data, tag, out);
    return opened ? span(out, data.size) : SPAN_NONE;
}
