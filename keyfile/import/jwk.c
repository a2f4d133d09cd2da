/* JSON Web Keys and sets of them (RFC 7517), as BSL and hardy keep their keys.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/import.h"

static bool lists(const JsonValue *array, const char *text)
{
    for (const JsonValue *element = json_elements(array); element; element = element->next)
        if (span_is(json_string(element), text))
            return true;
    return false;
}

/* hardy says what a key is for; BSL leaves that to its policy. */
static KeyKind role_of(const JsonValue *jwk)
{
    Span algorithm = json_string(json_member(jwk, "alg"));
    const JsonValue *operations = json_member(jwk, "key_ops");
    if (span_is(span_tail(algorithm, 2), "KW") || lists(operations, "unwrapKey") ||
        lists(operations, "wrapKey"))
        return KEY_BPSEC_KEK;
    bool signs =
        span_starts(algorithm, "HS") || lists(operations, "sign") || lists(operations, "verify");
    bool encrypts = span_is(span_tail(algorithm, 3), "GCM") || json_member(jwk, "enc") ||
                    lists(operations, "encrypt") || lists(operations, "decrypt");
    if (signs == encrypts)
        return KEY_BPSEC_ANY;
    return signs ? KEY_BPSEC_HMAC : KEY_BPSEC_AES;
}

int64_t import_cose_algorithm_of(const JsonValue *jwk)
{
    static const struct {
        const char *name;
        int64_t id;
    } algorithms[] = {
        {"HS256", 5},          {"HS384", 6},          {"HS512", 7},   {"A128GCM", 1},
        {"A192GCM", 2},        {"A256GCM", 3},        {"A128KW", -3}, {"A192KW", -4},
        {"A256KW", -5},        {"PS256", -37},        {"PS384", -38}, {"PS512", -39},
        {"RSA-OAEP-256", -41}, {"RSA-OAEP-512", -42},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(algorithms); i++)
        if (span_is(json_string(json_member(jwk, "alg")), algorithms[i].name))
            return algorithms[i].id;
    return 0;
}

static void import_one(KeyImport *import, const JsonValue *jwk)
{
    if (import_asymmetric_jwk(import, jwk))
        return;
    if (!span_is(json_string(json_member(jwk, "kty")), "oct")) {
        import->refuse(import, "a JWK has a \"kty\" other than oct, OKP or RSA");
        return;
    }
    Key key = {.kind = import->wanted ? import->wanted->kind : role_of(jwk),
               .value = json_binary(import->arena, json_member(jwk, "k"))};
    if (key_kinds_of("bpsec") & KIND(key.kind))
        key.cose_algorithm = import_cose_algorithm_of(jwk);
    key_set_option(import->arena, &key, "label",
                   arena_string(import->arena, json_string(json_member(jwk, "kid"))));
    if (key.value.data)
        import->add(import, &key);
    else
        import->refuse(import, "a JWK's \"k\" is missing or not base64url");
}

bool import_jwk(KeyImport *import)
{
    const JsonValue *set = json_member(import->json, "keys");
    if (json_member(import->json, "kty")) {
        import_one(import, import->json);
        return true;
    }
    if (!set || set->type != JSON_ARRAY)
        return false;
    for (const JsonValue *jwk = set->first; jwk; jwk = jwk->next)
        import_one(import, jwk);
    return true;
}
