/* The key files of the Mathematical Mesh, the reference implementation of DARE.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "base/writer.h"
#include "crypto/curve.h"
#include "keyfile/import/pair.h"

#define UDF_SEED_TYPE 0xc8
#define SHORTEST_SEED 16
#define DERIVED_KEY_SIZE 56

static void read_values(Arena *arena, const JsonValue *object, KeyPair *pair)
{
    pair->private_key = json_binary(arena, json_member(object, "Private"));
    pair->public_key = json_binary(arena, json_member(object, "Public"));
    pair->label = json_string(json_member(object, "kid"));
}

static void import_curve(KeyImport *import, const JsonValue *object)
{
    KeyPair pair = {.algorithm = import_curve_named(json_string(json_member(object, "crv")))};
    read_values(import->arena, object, &pair);
    /* A Montgomery point has one more octet, for the sign of v. */
    if (pair.algorithm == KEY_ALG_X25519 || pair.algorithm == KEY_ALG_X448) {
        size_t size = curve_key_size(key_curve(pair.algorithm));
        pair.public_key = span_drop_tail(pair.public_key, pair.public_key.size == size + 1);
    }
    import_pair(import, &pair);
}

static void import_dh(KeyImport *import, const JsonValue *object)
{
    KeyPair pair = {.algorithm = KEY_ALG_DH};
    read_values(import->arena, object, &pair);
    const JsonValue *domain = json_member(object, "Domain");
    if (domain && !span_starts(json_binary(import->arena, domain), "\x60\x4e\x9b\x9e"))
        import->refuse(import, "the Diffie-Hellman key is not in RFC 3526 group 14");
    else
        import_pair(import, &pair);
}

static void import_rsa(KeyImport *import, const JsonValue *object)
{
    import_pair(import, &(KeyPair){.algorithm = KEY_ALG_RSA,
                                   .rsa = import_rsa_members(import->arena, object),
                                   .label = json_string(json_member(object, "kid"))});
}

/* A seed does not say which of its keys are in use, so it gives them all. */
static void import_seed(KeyImport *import, const JsonValue *object)
{
    static const struct {
        const char *name;
        KeyAlgorithm algorithm;
    } uses[] = {
        {"CompleteAccountEncrypt", KEY_ALG_X448},
        {"CompleteAccountEscrow", KEY_ALG_X448},
        {"BaseDeviceEncrypt", KEY_ALG_X448},
        {"BaseDeviceProfile", KEY_ALG_ED448},
    };
    Reader udf =
        reader_on(base32_decode(import->arena, json_string(json_member(object, "PrivateValue"))));
    if (!reader_accept(&udf, UDF_SEED_TYPE) || reader_left(&udf) < SHORTEST_SEED) {
        import->refuse(import, "PrivateValue is not a UDF key seed, which starts with Z");
        return;
    }
    Span seed = reader_rest(&udf);
    KeyAlgorithm wanted = import->wanted ? import->wanted->algorithm : KEY_ALG_UNSTATED;
    for (size_t i = 0; i < G_N_ELEMENTS(uses); i++) {
        if (wanted != KEY_ALG_UNSTATED && wanted != uses[i].algorithm)
            continue;
        Span name = span_text(uses[i].name);
        uint8_t *key = arena_bytes(import->arena, DERIVED_KEY_SIZE);
        hkdf_derive(HASH_SHA512, SPAN_EMPTY, seed,
                    span_join(import->arena, span_head(seed, 2), name), key, DERIVED_KEY_SIZE);
        import_pair(import, &(KeyPair){.algorithm = uses[i].algorithm,
                                       .private_key = span(key, DERIVED_KEY_SIZE),
                                       .label = name});
    }
}

bool import_mesh(KeyImport *import)
{
    static const struct {
        const char *name;
        void (*read)(KeyImport *import, const JsonValue *object);
    } forms[] = {
        {"PrivateKeyECDH", import_curve}, {"PublicKeyECDH", import_curve},
        {"PrivateKeyDH", import_dh},      {"PublicKeyDH", import_dh},
        {"PrivateKeyRSA", import_rsa},    {"PublicKeyRSA", import_rsa},
        {"PrivateKeyUDF", import_seed},
    };
    /* A profile lists a key as {"Udf": ..., "PublicParameters": {...}}. */
    const JsonValue *holder = json_member(import->json, "PrivateParameters");
    if (!holder)
        holder = json_member(import->json, "PublicParameters");
    if (!holder)
        holder = import->json;
    for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
        const JsonValue *object = json_member(holder, forms[i].name);
        if (object) {
            forms[i].read(import, object);
            return true;
        }
    }
    return false;
}
