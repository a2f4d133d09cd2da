/* DARE's symmetric rules, as real files follow them and as the draft's text gives them (§3.4).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/explain.h"
#include "crypto/aes.h"
#include "crypto/hash.h"

#define DARE_KEY_SIZE 32
#define DARE_SALT_SIZE 16

/* A value of `enc`. The reference uses AES-256-CBC for every one of them. */
typedef struct {
    const char *name;
    size_t mac_key_size; /* 0 if there is no MAC */
    HashKind mac_hash;
    bool is_misnamed; /* the name promises another mode, for which DARE defines no layout */
} DareEncryption;

/* A value of `dig`. */
typedef struct {
    const char *name;
    HashKind hash;
} DareDigest;

/* Each gives the default (A256CBC, S512) for SPAN_NONE, and NULL for an unknown name. */
const DareEncryption *dare_encryption_named(Span name);
const DareDigest *dare_digest_named(Span name);

/* The info strings with which the keys of a payload or sequence are derived. */
typedef enum {
    DARE_KEYS_REFERENCE,
    DARE_KEYS_SPEC_TEXT, /* §3.4.4 */
    DARE_KEY_FORMS,
} DareKeyForm;

typedef struct {
    const DareEncryption *algorithm;
    Span master;
    Span salt;
    DareKeyForm form;
} DareCipher;

/* The keys of the payload or of one encoded data sequence. */
typedef struct {
    const DareEncryption *algorithm;
    uint8_t key[DARE_KEY_SIZE];
    uint8_t iv[CIPHER_BLOCK];
    uint8_t mac_key[DARE_KEY_SIZE];
} DareKeys;

void dare_keys_wipe(DareKeys *keys);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(DareKeys, dare_keys_wipe)

/* `prefix` is the sequence's salt prefix, and SPAN_NONE for the payload. */
DareKeys dare_derive_keys(const DareCipher *cipher, Span prefix);
/* The MAC covers the ciphertext alone, and is not truncated. */
Digest dare_mac(const DareKeys *keys, Span ciphertext);

/* `info` is the signature, or the manifest for a trailer's WitnessValue. */
Digest dare_witness(const DareCipher *cipher, Span info);
/* What is signed since 2024: the digest's name and value in JSON-B. */
Span dare_manifest(Arena *arena, const DareDigest *algorithm, Span digest);

typedef enum {
    DARE_DRAFT, /* draft-00, 2019 */
    DARE_LATER, /* envelopes and sequences, from late 2020 */
    DARE_GENERATIONS,
} DareGeneration;

typedef enum {
    DARE_KEK_DRAFT,
    DARE_KEK_LATER,
    DARE_KEK_SPEC_TEXT, /* §3.4.1, §3.6.1 */
    DARE_KEK_FORMS,
} DareKekForm;

/* The key-encryption key from the result of a key agreement. */
void dare_derive_kek(Span agreed, DareKekForm form, uint8_t kek[DARE_KEY_SIZE]);
