/* The table of fields. Those that the ssp21/wireshark dissector has keep its names.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/fields.h"

#include "plugins/ssp21/core/wire/message.h"

Ssp21Registered ssp21;

static const value_string functions[] = {
    {SSP21_REQUEST_HANDSHAKE_BEGIN, "Request Handshake Begin"},
    {SSP21_REPLY_HANDSHAKE_BEGIN, "Reply Handshake Begin"},
    {SSP21_REPLY_HANDSHAKE_ERROR, "Reply Handshake Error"},
    {SSP21_SESSION_DATA, "Session Data"},
    {0, NULL},
};
static const value_string ephemerals[] = {
    {SSP21_EPHEMERAL_X25519, "X25519"},
    {SSP21_EPHEMERAL_NONCE, "Nonce"},
    {SSP21_EPHEMERAL_NONE, "None"},
    {0, NULL},
};
static const value_string hashes[] = {{0, "SHA-256"}, {0, NULL}};
static const value_string kdfs[] = {{0, "HKDF-SHA256"}, {0, NULL}};
static const value_string nonce_modes[] = {
    {SSP21_STRICT_INCREMENT, "Strict increment"},
    {SSP21_GREATER_THAN_LAST, "Greater than last"},
    {0, NULL},
};
static const value_string crypto_modes[] = {
    {SSP21_HMAC_SHA256_16, "HMAC-SHA256-16"},
    {SSP21_AES_256_GCM, "AES-256-GCM"},
    {0, NULL},
};
static const value_string handshake_modes[] = {
    {SSP21_SHARED_SECRET, "Shared secret"},
    {SSP21_PUBLIC_KEYS, "Pre-shared public keys"},
    {SSP21_QKD, "Quantum key distribution"},
    {SSP21_CERTIFICATES, "Industrial certificates"},
    {0, NULL},
};
static const value_string errors[] = {
    {SSP21_BAD_MESSAGE_FORMAT, "Bad message format"},
    {SSP21_UNSUPPORTED_VERSION, "Unsupported version"},
    {SSP21_UNSUPPORTED_HANDSHAKE_EPHEMERAL, "Unsupported handshake ephemeral"},
    {SSP21_UNSUPPORTED_HANDSHAKE_HASH, "Unsupported handshake hash"},
    {SSP21_UNSUPPORTED_HANDSHAKE_KDF, "Unsupported handshake KDF"},
    {SSP21_UNSUPPORTED_SESSION_MODE, "Unsupported session mode"},
    {SSP21_UNSUPPORTED_NONCE_MODE, "Unsupported nonce mode"},
    {SSP21_UNSUPPORTED_HANDSHAKE_MODE, "Unsupported handshake mode"},
    {SSP21_BAD_CERTIFICATE_FORMAT, "Bad certificate format"},
    {SSP21_BAD_CERTIFICATE_CHAIN, "Bad certificate chain"},
    {SSP21_UNSUPPORTED_CERTIFICATE_FEATURE, "Unsupported certificate feature"},
    {SSP21_AUTHENTICATION_ERROR, "Authentication error"},
    {SSP21_NO_PRIOR_HANDSHAKE_BEGIN, "No prior handshake begin"},
    {SSP21_KEY_NOT_FOUND, "Key not found"},
    {SSP21_UNKNOWN_ERROR, "Unknown"},
    {0, NULL},
};
static const value_string key_types[] = {
    {ICF_KEY_ED25519, "Ed25519"},
    {ICF_KEY_X25519, "X25519"},
    {0, NULL},
};

#define FIELD(id, name, filter, type, display, strings, blurb)                                     \
    [id] = {&ssp21.fields[id], {name, "ssp21." filter, type, display, strings, 0, blurb, HFILL}}
#define GROUP(id, name, filter) FIELD(id, name, filter, FT_NONE, BASE_NONE, NULL, NULL)
#define BYTES(id, name, filter, blurb)                                                             \
    FIELD(id, name, filter, FT_BYTES, BASE_NONE | BASE_ALLOW_ZERO, NULL, blurb)
#define NUMBER(id, name, filter, type, blurb) FIELD(id, name, filter, type, BASE_DEC, NULL, blurb)
#define HEX(id, name, filter, type) FIELD(id, name, filter, type, BASE_HEX, NULL, NULL)
#define ENUM(id, name, filter, names) FIELD(id, name, filter, FT_UINT8, BASE_DEC, VALS(names), NULL)
#define TIME(id, name, filter)                                                                     \
    FIELD(id, name, filter, FT_ABSOLUTE_TIME, ABSOLUTE_TIME_UTC, NULL, NULL)
#define FRAME(id, name, filter, kind)                                                              \
    FIELD(id, name, filter, FT_FRAMENUM, BASE_NONE, FRAMENUM_TYPE(kind), NULL)

static hf_register_info fields[HF_FIELDS] = {
    GROUP(HF_LINK, "Link frame", "link"),
    HEX(HF_START, "Start", "link.start", FT_UINT16),
    NUMBER(HF_DESTINATION, "Destination", "link.destination", FT_UINT16, NULL),
    NUMBER(HF_SOURCE, "Source", "link.source", FT_UINT16, NULL),
    NUMBER(HF_ADDRESS, "Address", "link.address", FT_UINT16, "Source or destination, for filters"),
    NUMBER(HF_LINK_LENGTH, "Length", "link.length", FT_UINT16,
           "Of the payload in ssp21-cpp; of the frame in the specification"),
    HEX(HF_CRC_HEADER, "Header CRC", "link.crc_header", FT_UINT32),
    HEX(HF_CRC_PAYLOAD, "Payload CRC", "link.crc_payload", FT_UINT32),
    BYTES(HF_UNDECODED, "Undecoded bytes", "undecoded",
          "Noise, a damaged frame, or part of a frame"),

    ENUM(HF_FUNCTION, "Function", "function", functions),
    GROUP(HF_VERSION, "Version", "version"),
    NUMBER(HF_MAJOR, "Major", "version.major", FT_UINT16, NULL),
    NUMBER(HF_MINOR, "Minor", "version.minor", FT_UINT16, NULL),
    GROUP(HF_CRYPTO_SUITE, "Crypto spec", "session_crypto_suite"),
    ENUM(HF_HANDSHAKE_EPHEMERAL, "Handshake ephemeral", "handshake_ephemeral", ephemerals),
    ENUM(HF_HANDSHAKE_HASH, "Handshake hash", "handshake_hash", hashes),
    ENUM(HF_HANDSHAKE_KDF, "Handshake KDF", "handshake_kdf", kdfs),
    ENUM(HF_NONCE_MODE, "Session nonce mode", "session_nonce_mode", nonce_modes),
    ENUM(HF_CRYPTO_MODE, "Session crypto mode", "session_crypto_mode", crypto_modes),
    GROUP(HF_CONSTRAINTS, "Session constraints", "constraints"),
    NUMBER(HF_MAX_NONCE, "Max nonce", "constraints.max_nonce", FT_UINT16, NULL),
    NUMBER(HF_MAX_DURATION, "Max session duration", "constraints.max_session_duration", FT_UINT32,
           "Milliseconds in ssp21-cpp; seconds in the specification"),
    ENUM(HF_HANDSHAKE_MODE, "Handshake mode", "handshake_mode", handshake_modes),
    BYTES(HF_EPHEMERAL, "Ephemeral data", "mode_ephemeral", "A nonce or an X25519 public key"),
    BYTES(HF_MODE_DATA, "Mode data", "mode_data", "A QKD key id or a certificate chain"),
    NUMBER(HF_KEY_ID, "QKD key id", "key_id", FT_UINT64, NULL),
    ENUM(HF_HANDSHAKE_ERROR, "Handshake error", "handshake_error", errors),
    GROUP(HF_METADATA, "Auth metadata", "auth_metadata"),
    NUMBER(HF_NONCE, "Nonce", "nonce", FT_UINT16, NULL),
    NUMBER(HF_VALID_UNTIL, "Valid until (ms)", "valid_until_ms", FT_UINT32,
           "Since the handshake; 4294967295 means no limit"),
    BYTES(HF_USER_DATA, "User data", "user_data", "As sent: encrypted in GCM mode"),
    BYTES(HF_AUTH_TAG, "Auth tag", "auth_tag", NULL),
    NUMBER(HF_COUNT_OF_LENGTH, "Bytes of length", "count_of_length", FT_UINT8,
           "In the long form of a count"),
    NUMBER(HF_LENGTH, "Length", "length", FT_UINT32, "The count of a sequence"),
    BYTES(HF_BYTES_VALUE, "Value", "bytes_value", "The bytes of any sequence"),

    NUMBER(HF_CERTIFICATE_COUNT, "Certificates", "certificate_count", FT_UINT32, NULL),
    GROUP(HF_CERTIFICATE, "Certificate", "certificate"),
    BYTES(HF_ISSUER_ID, "Issuer id", "certificate.issuer_id", NULL),
    BYTES(HF_SIGNATURE, "Signature", "certificate.signature", NULL),
    BYTES(HF_BODY, "Body", "certificate.body", "What the signature covers"),
    NUMBER(HF_SERIAL_NUMBER, "Serial number", "certificate.serial_number", FT_UINT32, NULL),
    TIME(HF_VALID_AFTER, "Valid after", "certificate.valid_after"),
    TIME(HF_VALID_BEFORE, "Valid before", "certificate.valid_before"),
    NUMBER(HF_SIGNING_LEVEL, "Signing level", "certificate.signing_level", FT_UINT8,
           "0 for an endpoint"),
    ENUM(HF_KEY_TYPE, "Public key type", "certificate.public_key_type", key_types),
    BYTES(HF_PUBLIC_KEY, "Public key", "certificate.public_key", NULL),
    NUMBER(HF_EXTENSION_COUNT, "Extensions", "certificate.extension_count", FT_UINT32, NULL),
    HEX(HF_EXTENSION_ID, "Extension identifier", "certificate.extension_id", FT_UINT32),
    BYTES(HF_EXTENSION_BODY, "Extension body", "certificate.extension_body", NULL),

    NUMBER(HF_STREAM, "Stream", "stream", FT_UINT32,
           "Numbers each pair of endpoints on a connection or line, from 0"),
    NUMBER(HF_SESSION, "Session", "session", FT_UINT32,
           "Numbers each handshake with its messages, from 1"),
    FRAME(HF_REQUEST_IN, "Handshake request in", "request_in", FT_FRAMENUM_REQUEST),
    FRAME(HF_REPLY_IN, "Handshake reply in", "reply_in", FT_FRAMENUM_RESPONSE),
    BYTES(HF_SESSION_HASH, "Hash of the handshake", "session_hash",
          "The salt from which the session keys are derived"),
};

void ssp21_register_protocol(void)
{
    int *subtrees[ETT_SUBTREES];
    for (size_t i = 0; i < ETT_SUBTREES; i++) {
        subtrees[i] = &ssp21.subtrees[i];
        *subtrees[i] = -1;
    }
    ssp21.proto =
        proto_register_protocol("Secure SCADA Protocol for the 21st Century", "SSP21", "ssp21");
    proto_register_field_array(ssp21.proto, fields, HF_FIELDS);
    proto_register_subtree_array(subtrees, ETT_SUBTREES);
}

const char *ssp21_value_name(Ssp21Field field, uint64_t value)
{
    return val_to_str_const((uint32_t)value, fields[field].hfinfo.strings, "Undefined");
}
