/* The four messages of the cryptographic layer (SSP21 §6.3.2).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/icf.h"

#define SSP21_VERSION_MAJOR 0
#define SSP21_VERSION_MINOR 1
#define SSP21_KEY_SIZE 32   /* of secrets, session keys, nonces and DH keys alike */
#define SSP21_KEY_ID_SIZE 8 /* in ssp21-cpp; the specification leaves it open */
#define SSP21_TAG_SIZE 16
#define SSP21_NO_EXPIRY UINT32_MAX /* as valid_until_ms (§6.5.5.3) */
#define SSP21_MAX_USER_DATA 4065   /* that fits in a link frame */

typedef enum {
    SSP21_REQUEST_HANDSHAKE_BEGIN,
    SSP21_REPLY_HANDSHAKE_BEGIN,
    SSP21_REPLY_HANDSHAKE_ERROR,
    SSP21_SESSION_DATA,
    SSP21_FUNCTIONS,
} Ssp21Function;

typedef enum {
    SSP21_EPHEMERAL_X25519,
    SSP21_EPHEMERAL_NONCE,
    SSP21_EPHEMERAL_NONE,
} Ssp21Ephemeral;

typedef enum {
    SSP21_STRICT_INCREMENT,
    SSP21_GREATER_THAN_LAST,
    SSP21_NONCE_MODES,
} Ssp21NonceMode;

typedef enum {
    SSP21_HMAC_SHA256_16,
    SSP21_AES_256_GCM,
    SSP21_CRYPTO_MODES,
} Ssp21CryptoMode;

typedef enum {
    SSP21_SHARED_SECRET,
    SSP21_PUBLIC_KEYS,
    SSP21_QKD,
    SSP21_CERTIFICATES,
    SSP21_HANDSHAKE_MODES,
} Ssp21HandshakeMode;

typedef enum {
    SSP21_BAD_MESSAGE_FORMAT,
    SSP21_UNSUPPORTED_VERSION,
    SSP21_UNSUPPORTED_HANDSHAKE_EPHEMERAL,
    SSP21_UNSUPPORTED_HANDSHAKE_HASH,
    SSP21_UNSUPPORTED_HANDSHAKE_KDF,
    SSP21_UNSUPPORTED_SESSION_MODE,
    SSP21_UNSUPPORTED_NONCE_MODE,
    SSP21_UNSUPPORTED_HANDSHAKE_MODE,
    SSP21_BAD_CERTIFICATE_FORMAT,
    SSP21_BAD_CERTIFICATE_CHAIN,
    SSP21_UNSUPPORTED_CERTIFICATE_FEATURE,
    SSP21_AUTHENTICATION_ERROR,
    SSP21_NO_PRIOR_HANDSHAKE_BEGIN,
    SSP21_KEY_NOT_FOUND,
    SSP21_UNKNOWN_ERROR = 255,
} Ssp21HandshakeError;

/* A field that the function does not have, or that lies past a fault, has no `data`. */
typedef struct {
    Span raw;
    Number function;

    Number major;
    Number minor;
    Number handshake_ephemeral;
    Number handshake_hash;
    Number handshake_kdf;
    Number nonce_mode;
    Number crypto_mode;
    Number max_nonce;
    Number max_session_duration;
    Number handshake_mode;
    IcfSequence ephemeral;
    IcfSequence mode_data;
    Number error;

    Number nonce;
    Number valid_until_ms;
    IcfSequence user_data;
    IcfSequence auth_tag;
} Ssp21Message;

/* Reads as much as it can. Returns NULL, or the fault as a clause. */
const char *ssp21_message_read(Span bytes, Ssp21Message *message);

/* Whether the bytes are SessionData with a whole tag, whatever their function byte says. */
bool ssp21_is_shaped_as_data(Span bytes);

/* Whether a message that read well has only values that version 0.1 defines, in the sizes that they
 * must have. That is how a bare message is told from other traffic. */
bool ssp21_message_is_plausible(const Ssp21Message *message);
/* False if the first few bytes already rule that out. */
bool ssp21_may_start_message(Span bytes);

/* Writes each field's `value` or `bytes` as it is, right or wrong. */
Span ssp21_message_write(Arena *arena, const Ssp21Message *message);
Span ssp21_error_write(Arena *arena, uint8_t error);

/* The kind of ephemeral that a mode uses (§6.4.6). */
Ssp21Ephemeral ssp21_mode_ephemeral(Ssp21HandshakeMode mode);
