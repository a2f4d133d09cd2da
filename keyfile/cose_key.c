/* COSE keys: symmetric, EC2 and OKP (RFC 9053 §7), RSA (RFC 8230 §4), and ML-DSA.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/cose_key.h"

#include "base/cbor.h"
#include "keyfile/asymmetric.h"

enum {
    LABEL_TYPE = 1,
    LABEL_ID = 2,
    LABEL_ALGORITHM = 3,
    LABEL_BASE_IV = 5,
};
enum {
    TYPE_OKP = 1,
    TYPE_EC2,
    TYPE_RSA,
    TYPE_SYMMETRIC,
    TYPE_AKP = 7,
};
/* The labels that depend on the type, without their minus sign. */
enum {
    SYMMETRIC_K = 1,
    AKP_PUBLIC = 1,
};
enum {
    CURVE_ID = 1,
    CURVE_X,
    CURVE_Y,
    CURVE_D,
};
enum {
    RSA_N = 1,
    RSA_E,
    RSA_D,
    RSA_P,
    RSA_Q,
    OWN_LABELS,
};

static const struct {
    uint64_t type;
    uint64_t id;
} curves[KEY_ALGS] = {
    [KEY_ALG_P256] = {TYPE_EC2, 1},  [KEY_ALG_P384] = {TYPE_EC2, 2},
    [KEY_ALG_P521] = {TYPE_EC2, 3},  [KEY_ALG_X25519] = {TYPE_OKP, 4},
    [KEY_ALG_X448] = {TYPE_OKP, 5},  [KEY_ALG_ED25519] = {TYPE_OKP, 6},
    [KEY_ALG_ED448] = {TYPE_OKP, 7},
};

static Span bytes_in(Span item)
{
    Reader reader = reader_on(item);
    return cbor_read_string(&reader, CBOR_BYTES);
}

static uint64_t number_in(Span item)
{
    Reader reader = reader_on(item);
    return item.data ? cbor_read_uint(&reader).value : 0;
}

static KeyPair read_curve_key(Arena *arena, uint64_t type, const Span items[OWN_LABELS])
{
    KeyPair pair = {.private_key = bytes_in(items[CURVE_D]),
                    .public_key = bytes_in(items[CURVE_X])};
    for (KeyAlgorithm algorithm = 0; algorithm < KEY_ALGS; algorithm++)
        if (curves[algorithm].type == type && curves[algorithm].id == number_in(items[CURVE_ID]))
            pair.algorithm = algorithm;
    NistCurve curve = NIST_P256;
    if (!key_nist_curve(pair.algorithm, &curve))
        return pair;
    Reader y = reader_on(items[CURVE_Y]);
    if (reader_peek(&y) == CBOR_FALSE || reader_peek(&y) == CBOR_TRUE)
        pair.public_key =
            nist_decompress(arena, curve, pair.public_key, reader_peek(&y) == CBOR_TRUE);
    else
        pair.public_key = nist_point(arena, curve, pair.public_key, bytes_in(items[CURVE_Y]));
    pair.private_key = nist_private(arena, curve, pair.private_key);
    return pair;
}

/* Only the algorithm tells what such a key is. */
static KeyPair read_algorithm_key_pair(int64_t algorithm, const Span items[OWN_LABELS])
{
    static const int64_t ids[KEY_ALGS] = {
        [KEY_ALG_ML_DSA_44] = -48, [KEY_ALG_ML_DSA_65] = -49, [KEY_ALG_ML_DSA_87] = -50};
    KeyPair pair = {.public_key = bytes_in(items[AKP_PUBLIC])};
    for (KeyAlgorithm known = 0; known < KEY_ALGS; known++)
        if (algorithm && ids[known] == algorithm)
            pair.algorithm = known;
    return pair;
}

CoseKey cose_key_read(Arena *arena, Reader *reader)
{
    CoseKey key = {0};
    Span type_item = SPAN_NONE;
    Span items[OWN_LABELS] = {0};
    CborList map = cbor_enter(reader, CBOR_MAP);
    for (size_t i = 0; i < map.count && !reader->failed; i++) {
        Reader name = reader_on(cbor_read_item(reader));
        Reader value = reader_on(cbor_read_item(reader));
        int64_t label = cbor_read_int(&name);
        if (label == LABEL_TYPE)
            type_item = value.bytes;
        else if (label == LABEL_ID)
            key.kid =
                cbor_read_string(&value, cbor_next_is(&value, CBOR_TEXT) ? CBOR_TEXT : CBOR_BYTES);
        else if (label == LABEL_ALGORITHM)
            key.algorithm = cbor_read_int(&value);
        else if (label == LABEL_BASE_IV)
            key.base_iv = bytes_in(value.bytes);
        else if (label < 0 && label > -OWN_LABELS)
            items[-label] = value.bytes;
    }
    cbor_leave(reader, map);
    reader->failed |= !type_item.data;

    uint64_t type = reader->failed ? 0 : number_in(type_item);
    if (type == TYPE_SYMMETRIC)
        key.secret = bytes_in(items[SYMMETRIC_K]).data ? bytes_in(items[SYMMETRIC_K]) : SPAN_EMPTY;
    else if (type == TYPE_RSA)
        key.pair = (KeyPair){.algorithm = KEY_ALG_RSA,
                             .rsa = {bytes_in(items[RSA_N]), bytes_in(items[RSA_E]),
                                     bytes_in(items[RSA_D]), bytes_in(items[RSA_P]),
                                     bytes_in(items[RSA_Q])}};
    else if (type == TYPE_OKP || type == TYPE_EC2)
        key.pair = read_curve_key(arena, type, items);
    else if (type == TYPE_AKP)
        key.pair = read_algorithm_key_pair(key.algorithm, items);
    return key;
}

void cose_key_write(Writer *out, const Key *key)
{
    NistCurve curve = NIST_P256;
    bool has_y = key_nist_curve(key->algorithm, &curve);
    Span point = key_public_value(out->arena, key);
    cbor_write_head(out, CBOR_MAP, has_y ? 4 : 3);
    cbor_write_int(out, LABEL_TYPE);
    cbor_write_uint(out, curves[key->algorithm].type);
    cbor_write_int(out, -CURVE_ID);
    cbor_write_uint(out, curves[key->algorithm].id);
    cbor_write_int(out, -CURVE_X);
    cbor_write_string(out, CBOR_BYTES,
                      has_y ? span_head(span_from(point, 1), nist_size(curve)) : point);
    if (has_y) {
        cbor_write_int(out, -CURVE_Y);
        cbor_write_string(out, CBOR_BYTES, span_tail(point, nist_size(curve)));
    }
}
