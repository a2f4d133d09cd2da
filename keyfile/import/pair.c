/* What the importers of public and private keys share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/pair.h"

#include "crypto/curve.h"
#include "crypto/dh.h"

KeyAlgorithm import_curve_named(Span name)
{
    for (KeyAlgorithm algorithm = 0; algorithm < KEY_ALGS; algorithm++)
        if (key_curve_name(algorithm) && span_is(name, key_curve_name(algorithm)))
            return algorithm;
    return KEY_ALG_UNSTATED;
}

RsaKey import_rsa_members(Arena *arena, const JsonValue *object)
{
    RsaKey key = {0};
    Span *const numbers[] = {&key.n, &key.e, &key.d, &key.p, &key.q};
    static const char *const names[] = {"n", "e", "d", "p", "q"};
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
        *numbers[i] = json_binary(arena, json_member(object, names[i]));
    if (key.d.data && !key.p.data && !key.q.data)
        rsa_find_primes(arena, &key);
    return key;
}

static Span public_half(Arena *arena, const KeyPair *pair)
{
    if (pair->public_key.data || !pair->private_key.data)
        return pair->public_key;
    if (pair->algorithm == KEY_ALG_DH)
        return dh_public(arena, pair->private_key);
    NistCurve curve = NIST_P256;
    if (key_nist_curve(pair->algorithm, &curve))
        return nist_public(arena, curve, pair->private_key);
    return curve_public(arena, key_curve(pair->algorithm), pair->private_key);
}

static const char *why_no_value(Arena *arena, const KeyPair *pair)
{
    const char *refusal =
        key_curve_name(pair->algorithm)
            ? curve_public_refusal(key_curve(pair->algorithm), pair->private_key.size)
            : NULL;
    return refusal ? arena_printf(arena, "%s, so give the public key itself", refusal)
                   : "the key's value is missing, damaged or of the wrong size";
}

Key key_from_pair(Arena *arena, const KeyPair *pair, KeyKind kind)
{
    bool is_private = key_kind_role(kind) == KEY_ROLE_PRIVATE;
    Key key = {.kind = kind,
               .algorithm = key_kind_has_choice(kind) ? pair->algorithm : KEY_ALG_UNSTATED};
    if (pair->algorithm == KEY_ALG_RSA) {
        RsaKey *rsa = ARENA_NEW(arena, RsaKey);
        *rsa = is_private ? pair->rsa : (RsaKey){.n = pair->rsa.n, .e = pair->rsa.e};
        key.rsa = rsa;
        key.value = rsa->n;
    } else {
        key.value = is_private ? pair->private_key : public_half(arena, pair);
    }
    if (key_kinds_of("bpsec") & KIND(kind)) {
        key.kid = pair->kid.size ? pair->kid : SPAN_NONE;
        key.certificate = pair->certificate;
        key.cose_algorithm = pair->cose_algorithm;
    }
    if (pair->label.size)
        key_set_option(arena, &key, "label", arena_string(arena, pair->label));
    return key;
}

static void add_half(KeyImport *import, const KeyPair *pair, KeyKind kind)
{
    Key key = key_from_pair(import->arena, pair, kind);
    if (key.value.data)
        import->add(import, &key);
    else
        import->refuse(import, why_no_value(import->arena, pair));
}

static void add_for_every_protocol(KeyImport *import, const KeyPair *pair, KeyRole role)
{
    for (KeyKind kind = KEY_KINDS; kind-- > 0;)
        if (key_kind_role(kind) == role && key_kind_takes(kind, pair->algorithm))
            add_half(import, pair, kind);
}

void import_pair(KeyImport *import, const KeyPair *pair)
{
    const Key *wanted = import->wanted;
    bool has_private = pair->private_key.data || pair->rsa.d.data;
    if (pair->algorithm == KEY_ALG_UNSTATED) {
        import->refuse(
            import,
            "the key is not X25519, X448, Ed25519, Ed448, P-256, P-384, P-521, RSA or ML-DSA");
    } else if (!wanted) {
        add_for_every_protocol(import, pair, has_private ? KEY_ROLE_PRIVATE : KEY_ROLE_PUBLIC);
    } else if (!key_kind_takes(wanted->kind, pair->algorithm)) {
        import->refuse(import,
                       arena_printf(import->arena,
                                    "it holds a key of type %s, which cannot be a %s %s",
                                    key_algorithm_names[pair->algorithm],
                                    key_protocol_name(wanted->kind), key_kind_name(wanted->kind)));
    } else if (key_kind_is_secret(wanted->kind) && !has_private) {
        import->refuse(import, "it holds only a public key, where a private key is needed");
    } else {
        add_half(import, pair, wanted->kind);
    }
}
