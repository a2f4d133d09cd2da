/* DARE's symmetric rules, as real files follow them and as the draft's text gives them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/cipher.h"

#include "base/json_token.h"
#include "base/json_writer.h"
#include "plugins/dare/core/wire/members.h"

static const DareEncryption encryptions[] = {
    {"A256CBC", 0, HASH_SHA512, false},
    {"A256CBC-HS512", 32, HASH_SHA512, false},
    {"A128CBC-HS256", 16, HASH_SHA256, false},
    {"A256GCM", 0, HASH_SHA512, true},
};

static const DareDigest digests[] = {
    {"S512", HASH_SHA512},
    {"S256", HASH_SHA256},
    {"SHA2", HASH_SHA512},
};

static const struct {
    const char *key;
    const char *iv;
    const char *mac_key;
} key_infos[DARE_KEY_FORMS] = {
    [DARE_KEYS_REFERENCE] = {"encrypt", "iv", "mac"},
    [DARE_KEYS_SPEC_TEXT] = {"dare-encrypt", "dare-iv", "dare-mac"},
};

static const struct {
    HashKind hash;
    const char *info;
} kek_forms[DARE_KEK_FORMS] = {
    [DARE_KEK_DRAFT] = {HASH_SHA512, "master"},
    [DARE_KEK_LATER] = {HASH_SHA512, ""},
    [DARE_KEK_SPEC_TEXT] = {HASH_SHA256, "dare-master"},
};

const DareEncryption *dare_encryption_named(Span name)
{
    for (size_t i = 0; i < G_N_ELEMENTS(encryptions); i++)
        if (!name.data || dare_text_is(name, encryptions[i].name))
            return &encryptions[i];
    return NULL;
}

const DareDigest *dare_digest_named(Span name)
{
    for (size_t i = 0; i < G_N_ELEMENTS(digests); i++)
        if (!name.data || dare_text_is(name, digests[i].name))
            return &digests[i];
    return NULL;
}

void dare_keys_wipe(DareKeys *keys)
{
    wipe(keys, sizeof *keys);
}

/* HKDF-Expand for at most one block, so that the three keys share one extraction. */
static void expand(const Digest *secret, const char *info, uint8_t *out, size_t size)
{
    static const uint8_t first_block[] = {1};
    Digest block = hmac_of(HASH_SHA256, digest_span(secret), span_text(info), SPAN_OF(first_block));
    span_copy(out, span_head(digest_span(&block), size));
    wipe(&block, sizeof block);
}

DareKeys dare_derive_keys(const DareCipher *cipher, Span prefix)
{
    /* HMAC would hash a longer key (RFC 2104 §2); doing so here spares joining the two parts. */
    uint8_t salt[64];
    size_t size = prefix.size + cipher->salt.size;
    if (size > sizeof salt) {
        Digest hashed = hash_of(HASH_SHA256, prefix, cipher->salt);
        span_copy(salt, digest_span(&hashed));
        size = hashed.size;
    } else {
        span_copy(salt, prefix);
        span_copy(salt + prefix.size, cipher->salt);
    }
    Digest secret = hmac_of(HASH_SHA256, span(salt, size), cipher->master, SPAN_NONE);
    DareKeys keys = {.algorithm = cipher->algorithm};
    expand(&secret, key_infos[cipher->form].key, keys.key, sizeof keys.key);
    expand(&secret, key_infos[cipher->form].iv, keys.iv, sizeof keys.iv);
    if (cipher->algorithm->mac_key_size)
        expand(&secret, key_infos[cipher->form].mac_key, keys.mac_key,
               cipher->algorithm->mac_key_size);
    wipe(&secret, sizeof secret);
    return keys;
}

Digest dare_mac(const DareKeys *keys, Span ciphertext)
{
    return hmac_of(keys->algorithm->mac_hash, span(keys->mac_key, keys->algorithm->mac_key_size),
                   ciphertext, SPAN_NONE);
}

Digest dare_witness(const DareCipher *cipher, Span info)
{
    Digest witness = {.size = DARE_KEY_SIZE};
    hkdf_derive(HASH_SHA256, cipher->salt, cipher->master, info, witness.bytes, witness.size);
    return witness;
}

Span dare_manifest(Arena *arena, const DareDigest *algorithm, Span digest)
{
    Writer out = writer_on(arena);
    json_write_sized(&out, JSON_CODE_STRING, span_text(algorithm->name));
    json_write_sized(&out, JSON_CODE_BINARY, digest);
    return writer_span(&out);
}

void dare_derive_kek(Span agreed, DareKekForm form, uint8_t kek[DARE_KEY_SIZE])
{
    hkdf_derive(kek_forms[form].hash, SPAN_EMPTY, agreed, span_text(kek_forms[form].info), kek,
                DARE_KEY_SIZE);
}
