/* The protocol as Wireshark knows it: its fields and subtrees.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

typedef enum {
    HF_LINK,
    HF_START,
    HF_DESTINATION,
    HF_SOURCE,
    HF_ADDRESS,
    HF_LINK_LENGTH,
    HF_CRC_HEADER,
    HF_CRC_PAYLOAD,
    HF_UNDECODED,
    HF_FUNCTION,
    HF_VERSION,
    HF_MAJOR,
    HF_MINOR,
    HF_CRYPTO_SUITE,
    HF_HANDSHAKE_EPHEMERAL,
    HF_HANDSHAKE_HASH,
    HF_HANDSHAKE_KDF,
    HF_NONCE_MODE,
    HF_CRYPTO_MODE,
    HF_CONSTRAINTS,
    HF_MAX_NONCE,
    HF_MAX_DURATION,
    HF_HANDSHAKE_MODE,
    HF_EPHEMERAL,
    HF_MODE_DATA,
    HF_KEY_ID,
    HF_HANDSHAKE_ERROR,
    HF_METADATA,
    HF_NONCE,
    HF_VALID_UNTIL,
    HF_USER_DATA,
    HF_AUTH_TAG,
    HF_COUNT_OF_LENGTH,
    HF_LENGTH,
    HF_BYTES_VALUE,
    HF_CERTIFICATE_COUNT,
    HF_CERTIFICATE,
    HF_ISSUER_ID,
    HF_SIGNATURE,
    HF_BODY,
    HF_SERIAL_NUMBER,
    HF_VALID_AFTER,
    HF_VALID_BEFORE,
    HF_SIGNING_LEVEL,
    HF_KEY_TYPE,
    HF_PUBLIC_KEY,
    HF_EXTENSION_COUNT,
    HF_EXTENSION_ID,
    HF_EXTENSION_BODY,
    HF_STREAM,
    HF_SESSION,
    HF_REQUEST_IN,
    HF_REPLY_IN,
    HF_SESSION_HASH,
    HF_FIELDS,
} Ssp21Field;

typedef enum {
    ETT_SSP21,
    ETT_LINK,
    ETT_STRUCT,
    ETT_SEQUENCE,
    ETT_CHAIN,
    ETT_CERTIFICATE,
    ETT_MODBUS_RTU,
    ETT_SUBTREES,
} Ssp21Subtree;

typedef struct {
    int proto;
    int fields[HF_FIELDS];
    int subtrees[ETT_SUBTREES];
} Ssp21Registered;

extern Ssp21Registered ssp21;

void ssp21_register_protocol(void);

/* The name of a value of an enumerated field. */
const char *ssp21_value_name(Ssp21Field field, uint64_t value);
