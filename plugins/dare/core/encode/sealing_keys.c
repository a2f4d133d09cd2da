/* Writes an envelope's recipients and signatures.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/encode/sealing.h"
#include "plugins/dare/core/verify/asymmetric.h"

#define DH_PRIVATE_SIZE 64

static const char *name_of(const Key *key)
{
    return key->name ? key->name : "the key";
}

static KeyAlgorithm choose_algorithm(const Key *key, const KeyAlgorithm *choices)
{
    while (*choices != KEY_ALG_UNSTATED && !dare_key_serves(key, *choices))
        choices++;
    return *choices;
}

static bool write_given_id(JsonWriter *out, const Key *key)
{
    for (size_t i = 0; i < KEY_SELECTORS; i++) {
        if (key->selectors[i] && g_str_has_prefix(key->selectors[i], "kid=")) {
            json_write_string(out, dare_name(DARE_KID), key->selectors[i] + strlen("kid="));
            return true;
        }
    }
    return false;
}

static void write_id(DareSealing *sealing, JsonWriter *out, const Key *key, KeyAlgorithm algorithm,
                     Span public_value)
{
    DareIdRule rule = sealing->options->generation == DARE_DRAFT ? DARE_ID_DRAFT : DARE_ID_LATER;
    if (!write_given_id(out, key))
        json_write_string(out, dare_name(DARE_KID),
                          dare_key_id(sealing->arena, rule, algorithm, public_value, key->rsa));
}

static Span draw_ephemeral(DareSealing *sealing, KeyAlgorithm algorithm, size_t public_size)
{
    Random *random = sealing->options->random;
    if (sealing->options->ephemeral.data)
        return sealing->options->ephemeral;
    if (algorithm != KEY_ALG_DH)
        return random_bytes(random, sealing->arena, public_size);
    uint8_t *exponent = arena_bytes(sealing->arena, DH_PRIVATE_SIZE);
    random_fill(random, exponent, DH_PRIVATE_SIZE);
    exponent[DH_PRIVATE_SIZE - 1] = 0x40 | (exponent[DH_PRIVATE_SIZE - 1] & 0x3f); /* positive */
    return span(exponent, DH_PRIVATE_SIZE);
}

static void write_ephemeral(JsonWriter *out, KeyAlgorithm algorithm, Span value)
{
    static const uint8_t sign_of_v[] = {0}; /* the agreement does not depend on it */
    json_open(out, dare_name(DARE_EPK), '{');
    json_open(out, dare_name(algorithm == KEY_ALG_DH ? DARE_DH_KEY : DARE_ECDH_KEY), '{');
    if (algorithm == KEY_ALG_DH)
        json_write_binary(out, dare_name(DARE_DOMAIN), SPAN_OF(dare_dh_domain));
    else
        json_write_string(out, dare_name(DARE_CRV), key_curve_name(algorithm));
    if (algorithm == KEY_ALG_X25519 || algorithm == KEY_ALG_X448)
        value = span_join(out->out.arena, value, SPAN_OF(sign_of_v));
    json_write_binary(out, dare_name(DARE_PUBLIC), value);
    json_close(out, '}');
    json_close(out, '}');
}

static Span wrap_master(DareSealing *sealing, Span kek)
{
    size_t size = sealing->cipher.master.size + KEY_WRAP_OVERHEAD;
    uint8_t *wrapped = arena_bytes(sealing->arena, size);
    return key_wrap(kek, sealing->cipher.master, wrapped) ? span(wrapped, size) : SPAN_NONE;
}

static DareKekForm kek_form(const DareOptions *options)
{
    if (options->spec_text.kek)
        return DARE_KEK_SPEC_TEXT;
    return options->generation == DARE_DRAFT ? DARE_KEK_DRAFT : DARE_KEK_LATER;
}

static Span agree_and_wrap(DareSealing *sealing, JsonWriter *out, KeyAlgorithm algorithm, Span peer,
                           size_t number)
{
    Explain *to = sealing->options->explain;
    Key ephemeral = {.kind = KEY_DARE_PRIVATE,
                     .value = draw_ephemeral(sealing, algorithm, peer.size)};
    Span agreed = dare_agree(sealing->arena, algorithm, ephemeral.value, peer);
    if (!agreed.data)
        return SPAN_NONE;
    Span public_value = dare_public_value(sealing->arena, &ephemeral, algorithm);
    write_ephemeral(out, algorithm, public_value);
    uint8_t *kek = arena_bytes(sealing->arena, DARE_KEY_SIZE);
    dare_derive_kek(agreed, kek_form(sealing->options), kek);
    explain(to, ephemeral.value, "recipient %zu ephemeral private key", number);
    explain(to, public_value, "recipient %zu ephemeral public key", number);
    explain(to, agreed, "recipient %zu agreement", number);
    explain(to, span(kek, DARE_KEY_SIZE), "recipient %zu key-encryption key", number);
    return wrap_master(sealing, span(kek, DARE_KEY_SIZE));
}

/* Writes what precedes the wrapped master key, and returns that; SPAN_NONE if the key is no use. */
static Span write_exchange(DareSealing *sealing, JsonWriter *out, const Key *key, size_t number)
{
    static const KeyAlgorithm choices[] = {KEY_ALG_ED25519, KEY_ALG_X25519, KEY_ALG_X448,
                                           KEY_ALG_ED448,   KEY_ALG_DH,     KEY_ALG_RSA,
                                           KEY_ALG_UNSTATED};
    if (key->kind == KEY_DARE_KEK) {
        write_given_id(out, key);
        return wrap_master(sealing, key->value);
    }
    KeyAlgorithm algorithm = choose_algorithm(key, choices);
    if (algorithm == KEY_ALG_UNSTATED ||
        (key->kind != KEY_DARE_PUBLIC && key->kind != KEY_DARE_PRIVATE))
        return SPAN_NONE;
    const char *refusal = dare_agree_refusal(algorithm);
    if (refusal) {
        dare_sealing_fail(sealing, "cannot encrypt to recipient %zu: %s; use an X25519 or X448 key",
                          number, refusal);
        return SPAN_NONE;
    }
    Span peer = dare_public_value(sealing->arena, key, algorithm);
    write_id(sealing, out, key, algorithm, peer);
    if (algorithm == KEY_ALG_RSA)
        return rsa_seal(sealing->arena, key->rsa, sealing->options->random, sealing->cipher.master);
    return agree_and_wrap(sealing, out, algorithm, peer, number);
}

void dare_write_recipients(DareSealing *sealing, JsonWriter *out)
{
    json_open(out, dare_name(DARE_RECIPIENTS), '[');
    for (size_t i = 0; i < sealing->options->recipient_count; i++) {
        const Key *key = sealing->options->recipients[i];
        json_open(out, NULL, '{');
        Span wrapped = write_exchange(sealing, out, key, i + 1);
        if (!wrapped.data) {
            dare_sealing_fail(sealing,
                              "cannot encrypt to recipient %zu: %s%s is not a valid key of its "
                              "algorithm; check its alg=",
                              i + 1, name_of(key),
                              sealing->options->ephemeral.data ? " or the ephemeral key" : "");
            return;
        }
        explain(sealing->options->explain, wrapped, "recipient %zu wrapped master key", i + 1);
        json_write_binary(out, dare_name(DARE_WMK), wrapped);
        json_close(out, '}');
    }
    json_close(out, ']');
}

static Span sign(DareSealing *sealing, const Key *key, KeyAlgorithm algorithm)
{
    Span digest = digest_span(sealing->signed_link ? &sealing->link : &sealing->digest);
    if (algorithm == KEY_ALG_UNSTATED || key->kind != KEY_DARE_PRIVATE)
        return SPAN_NONE;
    if (algorithm == KEY_ALG_RSA)
        return rsa_sign_digest(sealing->arena, key->rsa, digest);
    EddsaScheme scheme = dare_signing_scheme(algorithm);
    const char *refusal = eddsa_sign_refusal(scheme, key->value.size);
    if (refusal) {
        dare_sealing_fail(sealing, "%s cannot sign: %s; use an RSA key or a 57-byte Ed448 key",
                          name_of(key), refusal);
        return SPAN_NONE;
    }
    return eddsa_sign(sealing->arena, scheme, key->value, digest);
}

static void write_signature(DareSealing *sealing, JsonWriter *out, size_t number)
{
    static const KeyAlgorithm choices[] = {KEY_ALG_ED25519, KEY_ALG_ED448, KEY_ALG_RSA,
                                           KEY_ALG_UNSTATED};
    const DareOptions *options = sealing->options;
    const Key *key = options->signers[number - 1];
    KeyAlgorithm algorithm = choose_algorithm(key, choices);
    Span signature = sign(sealing, key, algorithm);
    if (!signature.data) {
        dare_sealing_fail(sealing,
                          "signer %zu cannot sign: %s is not an Ed25519, Ed448 or RSA private key",
                          number, name_of(key));
        return;
    }
    if (sealing->signed_link)
        json_write_string(out, dare_name(DARE_TYP), sealing->signed_link->type);
    if (options->generation == DARE_LATER) {
        json_write_string(out, dare_name(DARE_ALG), sealing->digest_algorithm->name);
        write_id(sealing, out, key, algorithm, dare_public_value(sealing->arena, key, algorithm));
    } else {
        write_given_id(out, key);
    }
    explain(options->explain, signature, "signature %zu", number);
    json_write_binary(out, dare_name(DARE_SIGNATURE), signature);
    if (sealing->cipher.algorithm) {
        Digest witness = dare_witness(&sealing->cipher, signature);
        explain(options->explain, digest_span(&witness), "witness %zu", number);
        json_write_binary(out, dare_name(DARE_WITNESS), digest_span(&witness));
    }
}

void dare_write_signatures(DareSealing *sealing, JsonWriter *out)
{
    json_open(out, dare_name(DARE_SIGNATURES), '[');
    for (size_t number = 1; number <= sealing->options->signer_count; number++) {
        json_open(out, NULL, '{');
        write_signature(sealing, out, number);
        json_close(out, '}');
    }
    json_close(out, ']');
}
