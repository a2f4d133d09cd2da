/* Session keys (SSP21 §6.4.3), and the protection of user data with them (§6.5.6).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/explain.h"
#include "crypto/hash.h"
#include "plugins/ssp21/core/wire/message.h"

typedef enum {
    SSP21_INITIATOR,
    SSP21_RESPONDER,
    SSP21_ROLES,
} Ssp21Role;

static inline const char *ssp21_role_name(Ssp21Role role)
{
    return role == SSP21_INITIATOR ? "initiator" : "responder";
}

static inline Ssp21Role ssp21_peer(Ssp21Role role)
{
    return role == SSP21_INITIATOR ? SSP21_RESPONDER : SSP21_INITIATOR;
}

typedef struct {
    uint8_t of_sender[SSP21_ROLES][SSP21_KEY_SIZE];
} Ssp21SessionKeys;

/* The input key material of a handshake is up to three values of SSP21_KEY_SIZE bytes: the secret
 * and both nonces; the QKD key; or DH(eI, eR), DH(sI, eR) and DH(eI, sR). */
#define SSP21_IKM_PARTS 3

Digest ssp21_handshake_hash(Span request, Span reply, Explain *to);
void ssp21_derive_keys(const Digest *handshake_hash, const Span ikm[SSP21_IKM_PARTS],
                       Ssp21SessionKeys *keys, Explain *to);

/* A crypto mode, and where GCM has the nonce in its IV. */
typedef enum {
    SSP21_CIPHER_HMAC,
    SSP21_CIPHER_GCM,             /* last, as in ssp21-cpp and §6.3.2.1.6 */
    SSP21_CIPHER_GCM_NONCE_FIRST, /* as in §6.2.4 */
    SSP21_CIPHERS,
} Ssp21Cipher;

/* A whole SessionData message. `key` has SSP21_KEY_SIZE bytes, and `clear` fewer than 65,536. */
Span ssp21_seal(Arena *arena, Ssp21Cipher cipher, Span key, uint16_t nonce, uint32_t valid_until_ms,
                Span clear, Explain *to);

/* The user data in the clear, or SPAN_NONE unless the whole tag is right. GCM decrypts into `out`,
 * which takes as many bytes as the user data. */
Span ssp21_open(Ssp21Cipher cipher, Span key, const Ssp21Message *message, uint8_t *out);

/* The MAC input or the AAD of a SessionData message. */
Span ssp21_auth_input(Arena *arena, Ssp21Cipher cipher, const Ssp21Message *message);
