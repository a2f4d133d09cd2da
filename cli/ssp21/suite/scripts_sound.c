/* Conversations that keep every rule.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/suite/shorthand.h"

#define SESSION(id, text, ...)                                                                     \
    RULE(47, id, "A handshake and two echoes, with " text), VALID, .terms = {__VA_ARGS__}
#define BOTH_NONCE_MODES(id, text, handshake, protection)                                          \
    {SESSION(id "-strict", text " and strict nonces", .mode = (handshake), .crypto = (protection), \
             .nonces = STRICT_NONCES)},                                                            \
    {                                                                                              \
        SESSION(id "-greater", text " and greater-than-last nonces", .mode = (handshake),          \
                .crypto = (protection), .nonces = GREATER)                                         \
    }

static const Script scripts[] = {
    BOTH_NONCE_MODES("shared-secret-hmac", "a shared secret, HMAC", SHARED_SECRET, HMAC),
    BOTH_NONCE_MODES("shared-secret-gcm", "a shared secret, GCM", SHARED_SECRET, GCM),
    BOTH_NONCE_MODES("public-keys-hmac", "public keys, HMAC", PUBLIC_KEYS, HMAC),
    BOTH_NONCE_MODES("public-keys-gcm", "public keys, GCM", PUBLIC_KEYS, GCM),
    BOTH_NONCE_MODES("qkd-hmac", "a QKD key, HMAC", QKD, HMAC),
    BOTH_NONCE_MODES("qkd-gcm", "a QKD key, GCM", QKD, GCM),
    BOTH_NONCE_MODES("certificates-hmac", "certificates, HMAC", CERTIFICATES, HMAC),
    BOTH_NONCE_MODES("certificates-gcm", "certificates, GCM", CERTIFICATES, GCM),

    {RULE(3, "largest", "A frame with a payload of 4092 bytes"), VALID,
     .steps = {{DATA, .size = SSP21_MAX_USER_DATA}}},
    {RULE(4, "text-frames",
          "Little-endian frames whose length counts the whole frame, as the text has them"),
     VALID, CAPTURE_ONLY, .terms.text_frames = true},
    {RULE(12, "count-sizes", "User data on both sides of each change in the size of its count"),
     VALID,
     .steps = {{DATA, .size = 1},
               {DATA, .size = 127},
               {DATA, .size = 128},
               {DATA, .size = 255},
               {DATA, .size = 256}}},
    {RULE(14, "text-iv", "GCM with the nonce at the start of the IV, as 6.2.4 has it"), VALID,
     CAPTURE_ONLY, .terms = {.crypto = GCM, .text_iv = true}},
    {RULE(15, "fresh-nonces",
          "Three handshakes, each with new nonces; the last on a new connection"),
     VALID, .terms.mode = SHARED_SECRET,
     .steps = {{REQUEST}, {AUTH}, {DATA}, {REQUEST, .reconnects = true}, {AUTH}},
     .compares_ephemerals = true},
    {RULE(16, "fresh-keys", "Two handshakes, each with new ephemeral keys"), VALID,
     .terms.mode = PUBLIC_KEYS, .closing = THEN_REKEY, .compares_ephemerals = true},
    {RULE(16, "fresh-keys-certificates",
          "Two handshakes with certificates, each with new ephemeral keys"),
     VALID, .terms.mode = CERTIFICATES, .closing = THEN_REKEY, .compares_ephemerals = true},
    {RULE(27, "later-minor", "A request of version 0.2 that uses nothing new"), VALID,
     .steps = {{REQUEST, CHANGE(SET, MINOR, 2)}, {AUTH}}},
    {RULE(38, "next-key", "A second handshake takes the next QKD key"), VALID, .terms.mode = QKD,
     .closing = THEN_REKEY},
    {RULE(38, "short-id", "The id of the QKD key is a counter of 4 bytes"), VALID, CAPTURE_ONLY,
     .terms = {.mode = QKD, .key_id = KEY_ID_4_BYTES}},
    {RULE(38, "hash-id", "The id of the QKD key is its SHA-256 hash"), VALID, CAPTURE_ONLY,
     .terms = {.mode = QKD, .key_id = KEY_ID_HASH}},
    {RULE(42, "data-in-nonce-0", "The messages with nonce 0 carry user data"), VALID,
     .steps = {{REQUEST}, {AUTH, .size = 20}}},
    {RULE(52, "gap", "With greater-than-last nonces, some may be left out"), VALID,
     .terms.nonces = GREATER, .steps = {{DATA, .nonce = 5}, {DATA, .nonce = 300}}},
    {RULE(57, "for-ever", "valid_until_ms has its largest value, which turns the time to live off"),
     VALID, .steps = {{DATA, .valid_until_ms = SSP21_NO_EXPIRY}}},
    {RULE(57, "in-time", "A message comes after a pause, and in time"), VALID,
     .steps = {{DATA, AFTER(150)}}},
    {RULE(59, "at-limit", "A message has the nonce max_nonce"), VALID, .terms.nonces = GREATER,
     .steps = {{REQUEST, CHANGE(SET, MAX_NONCE, 100)}, {AUTH}, {DATA, .nonce = 100}},
     .closing = THEN_NOTHING},
    {RULE(64, "rekey",
          "A second handshake replaces the session, which serves until the new nonce 0"),
     VALID, .steps = {{REQUEST}, {DATA}, {AUTH}}},
    {RULE(71, "text-certificates",
          "Certificates with an issuer id and a serial number, as the text has them"),
     VALID, .terms = {.mode = CERTIFICATES, .text_certificates = true}},
    {RULE(77, "intermediate",
          "A chain with an intermediate authority whose period is that of its child"),
     VALID, .terms.mode = CERTIFICATES, .steps = {{REQUEST, .chain = CHAIN_OF_TWO}, {AUTH}}},
    {RULE(78, "five-intermediates", "A chain with each signing level from 5 down"), VALID,
     .terms.mode = CERTIFICATES, .steps = {{REQUEST, .chain = CHAIN_OF_SIX}, {AUTH}}},
};

const ScriptTable sound_scripts = {scripts, G_N_ELEMENTS(scripts)};
