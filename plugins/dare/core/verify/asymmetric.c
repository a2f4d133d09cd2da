/* What DARE does with a key pair of each algorithm, and how it names one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/asymmetric.h"

#include "base/bounds.h"
#include "base/text.h"
#include "base/writer.h"
#include "crypto/dh.h"
#include "keyfile/search.h"
#include "plugins/dare/core/wire/members.h"

const uint8_t dare_dh_domain[18] = {0x60, 0x4e, 0x9b, 0x9e, 0xad, 0x4c, 0x95, 0x7e, 0x68,
                                    0x8d, 0xa2, 0x6d, 0xa3, 0xa3, 0xcb, 0x3f, 0xf3, 0xc4};

static const struct {
    bool is_montgomery;
    const char *oid;
} algorithms[KEY_ALGS] = {
    [KEY_ALG_X25519] = {true, "\x2b\x65\x6e"},
    [KEY_ALG_X448] = {true, "\x2b\x65\x6f"},
    [KEY_ALG_ED25519] = {false, "\x2b\x65\x70"},
    [KEY_ALG_ED448] = {false, "\x2b\x65\x71"},
    [KEY_ALG_DH] = {.oid = "\x2a\x86\x48\xce\x3e\x02\x01"},
    [KEY_ALG_RSA] = {.oid = "\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01"},
};

KeyAlgorithm dare_curve_named(Span name)
{
    for (KeyAlgorithm algorithm = 0; algorithm < KEY_ALGS; algorithm++)
        if (key_curve_name(algorithm) && dare_text_is(name, key_curve_name(algorithm)))
            return algorithm;
    return KEY_ALG_UNSTATED;
}

bool dare_key_has_shape(const Key *key, KeyAlgorithm algorithm, bool as_private)
{
    if (algorithm == KEY_ALG_RSA)
        return key->rsa && (!as_private || key->rsa->d.size);
    if (!key_curve_name(algorithm))
        return algorithm == KEY_ALG_DH && key->algorithm == KEY_ALG_DH;
    Curve curve = key_curve(algorithm);
    return as_private ? curve_takes_private(curve, key->value.size)
                      : key->value.size == curve_key_size(curve);
}

bool dare_key_serves(const Key *key, KeyAlgorithm algorithm)
{
    return (key->algorithm == algorithm || key->algorithm == KEY_ALG_UNSTATED) &&
           dare_key_has_shape(key, algorithm, key->kind != KEY_DARE_PUBLIC);
}

Span dare_public_value(Arena *arena, const Key *key, KeyAlgorithm algorithm)
{
    if (key->kind == KEY_DARE_PUBLIC || algorithm == KEY_ALG_RSA)
        return key->value;
    if (algorithm == KEY_ALG_DH)
        return dh_public(arena, key->value);
    return curve_public(arena, key_curve(algorithm), key->value);
}

Span dare_peer_value(KeyAlgorithm algorithm, Span wire)
{
    bool has_sign = algorithms[algorithm].is_montgomery &&
                    wire.size == curve_key_size(key_curve(algorithm)) + 1;
    return span_drop_tail(wire, has_sign);
}

bool dare_peer_valid(KeyAlgorithm algorithm, Span peer)
{
    if (algorithm == KEY_ALG_DH)
        return peer.size <= LIMIT_DH_SIZE && dh_value_valid(peer);
    return curve_point_valid(key_curve(algorithm), peer);
}

Span dare_agree(Arena *arena, KeyAlgorithm algorithm, Span private_key, Span peer)
{
    if (algorithm == KEY_ALG_DH)
        return dh_agree(arena, private_key, peer);
    return curve_agree(arena, key_curve(algorithm), private_key, peer);
}

const char *dare_agree_refusal(KeyAlgorithm algorithm)
{
    return key_curve_name(algorithm) ? curve_agree_refusal(key_curve(algorithm)) : NULL;
}

uint64_t dare_agreement_cost(KeyAlgorithm algorithm)
{
    return algorithms[algorithm].is_montgomery ? KEY_COST_CURVE : KEY_COST_SLOW;
}

EddsaScheme dare_signing_scheme(KeyAlgorithm algorithm)
{
    return algorithm == KEY_ALG_ED448 ? EDDSA_448 : EDDSA_25519_EMPTY_CONTEXT;
}

enum {
    DER_INTEGER = 2,
    DER_BIT_STRING = 3,
    DER_OCTET_STRING = 4,
    DER_NULL = 5,
    DER_OID = 6,
    DER_SEQUENCE = 0x30,
};

static Span der(Arena *arena, uint8_t tag, Span first, Span second)
{
    size_t size = first.size + second.size;
    size_t width = size < 0x100 ? 1 : 2;
    Writer out = writer_on(arena);
    writer_byte(&out, tag);
    if (size >= 0x80)
        writer_byte(&out, (uint8_t)(0x80 | width));
    writer_number(&out, size, width);
    writer_put(&out, first);
    writer_put(&out, second);
    return writer_span(&out);
}

static const uint8_t zero[] = {0};

static Span der_unsigned(Arena *arena, Span number)
{
    while (number.size > 1 && number.data[0] == 0)
        number = span_from(number, 1);
    return der(arena, DER_INTEGER,
               number.size && number.data[0] >= 0x80 ? SPAN_OF(zero) : SPAN_NONE, number);
}

static Span bare_key(Arena *arena, KeyAlgorithm algorithm, Span value, const RsaKey *rsa)
{
    if (algorithm == KEY_ALG_RSA)
        return der(arena, DER_SEQUENCE, der_unsigned(arena, rsa->n), der_unsigned(arena, rsa->e));
    if (algorithm == KEY_ALG_DH)
        return der(arena, DER_SEQUENCE,
                   der(arena, DER_OCTET_STRING, SPAN_OF(dare_dh_domain), SPAN_NONE),
                   der(arena, DER_INTEGER, value, SPAN_NONE));
    return der(arena, DER_OCTET_STRING, value, SPAN_NONE);
}

static Span key_info(Arena *arena, KeyAlgorithm algorithm, Span bare)
{
    Span oid = der(arena, DER_OID, span_text(algorithms[algorithm].oid), SPAN_NONE);
    Span identifier = der(arena, DER_SEQUENCE, oid, der(arena, DER_NULL, SPAN_NONE, SPAN_NONE));
    return der(arena, DER_SEQUENCE, identifier, der(arena, DER_BIT_STRING, SPAN_OF(zero), bare));
}

const char *dare_key_id(Arena *arena, DareIdRule rule, KeyAlgorithm algorithm, Span public_value,
                        const RsaKey *rsa)
{
    enum {
        GROUPS = 7,
        GROUP_SIZE = 4
    };
    static const uint8_t content_digest_type[] = {0x60};
    Span encoded = bare_key(arena, algorithm, public_value, rsa);
    if (rule != DARE_ID_DRAFT)
        encoded = key_info(arena, algorithm, encoded);
    const char *label = rule == DARE_ID_LATER ? "PKIXKey:" : "application/x509-keyinfo:";
    Digest inner = hash_of(HASH_SHA512, encoded, SPAN_NONE);
    Digest outer = hash_of(HASH_SHA512, span_text(label), digest_span(&inner));
    Reader digits = reader_on(span_text(
        base32_encode(arena, span_join(arena, SPAN_OF(content_digest_type), digest_span(&outer)))));
    Writer id = writer_on(arena);
    for (int group = 0; group < GROUPS; group++) {
        writer_text(&id, group ? "-" : "");
        writer_put(&id, reader_take(&digits, GROUP_SIZE));
    }
    return writer_string(&id);
}
