/* The NIST curves, on Nettle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/nist.h"

#include <nettle/bignum.h>
#include <nettle/ecc-curve.h>
#include <nettle/ecdsa.h>

#include "base/writer.h"
#include "crypto/hash.h"
#include "crypto/integer.h"

#define UNCOMPRESSED 0x04

/* SEC 2 §2: y² = x³ - 3x + b modulo p. Nettle does not decompress points. */
static const struct {
    const struct ecc_curve *(*get)(void);
    size_t size;
    const char *p;
    const char *b;
} curves[] = {
    [NIST_P256] = {nettle_get_secp_256r1, 32,
                   "ffffffff00000001000000000000000000000000ffffffffffffffffffffffff",
                   "5ac635d8aa3a93e7b3ebbd55769886bc651d06b0cc53b0f63bce3c3e27d2604b"},
    [NIST_P384] = {nettle_get_secp_384r1, 48,
                   "ffffffffffffffffffffffffffffffffffffffffffffffff"
                   "fffffffffffffffeffffffff0000000000000000ffffffff",
                   "b3312fa7e23ee7e4988e056be3f82d19181d9c6efe814112"
                   "0314088f5013875ac656398d8a2ed19d2a85c8edd3ec2aef"},
    [NIST_P521] = {nettle_get_secp_521r1, 66,
                   "01ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
                   "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff",
                   "0051953eb9618e1c9a1f929a21a0b68540eea2da725b99b315f3b8b489918ef109"
                   "e156193951ec7e937b1652c0bd3bb1bf073573df883d2c34f1ef451fd46b503f00"},
};

typedef struct {
    size_t size;
    struct ecc_point point;
    struct ecc_point product;
    struct ecc_scalar scalar;
    struct dsa_signature signature;
    mpz_t x;
    mpz_t y;
} Work;

static void work_open(Work *work, NistCurve curve)
{
    work->size = curves[curve].size;
    ecc_point_init(&work->point, curves[curve].get());
    ecc_point_init(&work->product, curves[curve].get());
    ecc_scalar_init(&work->scalar, curves[curve].get());
    dsa_signature_init(&work->signature);
    mpz_inits(work->x, work->y, NULL);
}

static void work_close(Work *work)
{
    size_t bytes = (size_t)ecc_size(work->scalar.ecc) * sizeof(mp_limb_t);
    wipe(work->scalar.p, bytes);
    wipe(work->product.p, 2 * bytes);
    integer_wipe(work->x);
    integer_wipe(work->y);
    mpz_clears(work->x, work->y, NULL);
    dsa_signature_clear(&work->signature);
    ecc_scalar_clear(&work->scalar);
    ecc_point_clear(&work->product);
    ecc_point_clear(&work->point);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Work, work_close)

static void set_integer(mpz_t integer, Span bytes)
{
    nettle_mpz_set_str_256_u(integer, bytes.size, bytes.data);
}

static void put_integer(Writer *out, const Work *work, const mpz_t integer)
{
    nettle_mpz_get_str_256(work->size, writer_extend(out, work->size), integer);
}

static bool load_point(Work *work, Span point)
{
    Reader reader = reader_on(point);
    if (point.size != 1 + 2 * work->size || !reader_accept(&reader, UNCOMPRESSED))
        return false;
    set_integer(work->x, reader_take(&reader, work->size));
    set_integer(work->y, reader_take(&reader, work->size));
    return ecc_point_set(&work->point, work->x, work->y);
}

static bool load_scalar(Work *work, Span private_key)
{
    set_integer(work->x, private_key);
    return private_key.size == work->size && ecc_scalar_set(&work->scalar, work->x);
}

/* The point whose coordinates the work holds. */
static Span write_point(Arena *arena, Work *work)
{
    if (!ecc_point_set(&work->point, work->x, work->y))
        return SPAN_NONE;
    Writer out = writer_on(arena);
    writer_byte(&out, UNCOMPRESSED);
    put_integer(&out, work, work->x);
    put_integer(&out, work, work->y);
    return writer_span(&out);
}

static Span write_x(Arena *arena, const Work *work)
{
    Writer out = writer_on(arena);
    put_integer(&out, work, work->x);
    return writer_span(&out);
}

static void draw(void *random, size_t size, uint8_t *out)
{
    random_fill(random, out, size);
}

size_t nist_size(NistCurve curve)
{
    return curves[curve].size;
}

Span nist_point(Arena *arena, NistCurve curve, Span x, Span y)
{
    g_auto(Work) work = {0};
    work_open(&work, curve);
    set_integer(work.x, x);
    set_integer(work.y, y);
    return write_point(arena, &work);
}

Span nist_private(Arena *arena, NistCurve curve, Span number)
{
    g_auto(Work) work = {0};
    work_open(&work, curve);
    set_integer(work.x, number);
    return ecc_scalar_set(&work.scalar, work.x) ? write_x(arena, &work) : SPAN_NONE;
}

Span nist_decompress(Arena *arena, NistCurve curve, Span x, bool y_is_odd)
{
    g_auto(Work) work = {0};
    work_open(&work, curve);
    if (x.size > work.size)
        return SPAN_NONE;
    mpz_t p;
    mpz_t term;
    mpz_init_set_str(p, curves[curve].p, 16);
    mpz_init_set_str(term, curves[curve].b, 16);
    set_integer(work.x, x);
    mpz_pow_ui(work.y, work.x, 3);
    mpz_submul_ui(work.y, work.x, 3);
    mpz_add(work.y, work.y, term);
    /* Each p is 3 modulo 4, so the power (p + 1) / 4 is a square root if there is one. */
    mpz_add_ui(term, p, 1);
    mpz_fdiv_q_2exp(term, term, 2);
    mpz_powm(work.y, work.y, term, p);
    if (mpz_tstbit(work.y, 0) != y_is_odd)
        mpz_sub(work.y, p, work.y);
    mpz_clears(p, term, NULL);
    return write_point(arena, &work);
}

bool nist_point_valid(NistCurve curve, Span point)
{
    g_auto(Work) work = {0};
    work_open(&work, curve);
    return load_point(&work, point);
}

Span nist_generate(Arena *arena, NistCurve curve, Random *random)
{
    g_auto(Work) work = {0};
    work_open(&work, curve);
    ecdsa_generate_keypair(&work.point, &work.scalar, random, draw);
    ecc_scalar_get(&work.scalar, work.x);
    return write_x(arena, &work);
}

Span nist_public(Arena *arena, NistCurve curve, Span private_key)
{
    g_auto(Work) work = {0};
    work_open(&work, curve);
    if (!load_scalar(&work, private_key))
        return SPAN_NONE;
    ecc_point_mul_g(&work.product, &work.scalar);
    ecc_point_get(&work.product, work.x, work.y);
    return write_point(arena, &work);
}

Span nist_agree(Arena *arena, NistCurve curve, Span private_key, Span peer)
{
    g_auto(Work) work = {0};
    work_open(&work, curve);
    if (!load_point(&work, peer) || !load_scalar(&work, private_key))
        return SPAN_NONE;
    ecc_point_mul(&work.product, &work.scalar, &work.point);
    ecc_point_get(&work.product, work.x, work.y);
    return write_x(arena, &work);
}

Span nist_sign(Arena *arena, NistCurve curve, Span private_key, Span digest)
{
    g_auto(Work) work = {0};
    work_open(&work, curve);
    if (!load_scalar(&work, private_key))
        return SPAN_NONE;
    /* A nonce from the caller's generator, which may be seeded, could give the key away. */
    Digest secret = hmac_of(HASH_SHA256, private_key, digest, SPAN_NONE);
    Random nonces = {.seeded = true};
    memcpy(nonces.key, secret.bytes, sizeof nonces.key);
    ecdsa_sign(&work.scalar, &nonces, draw, digest.size, digest.data, &work.signature);
    wipe(&secret, sizeof secret);
    wipe(&nonces, sizeof nonces);
    Writer out = writer_on(arena);
    put_integer(&out, &work, work.signature.r);
    put_integer(&out, &work, work.signature.s);
    return writer_span(&out);
}

bool nist_verify(NistCurve curve, Span public_key, Span digest, Span signature)
{
    g_auto(Work) work = {0};
    work_open(&work, curve);
    if (signature.size != 2 * work.size || !load_point(&work, public_key))
        return false;
    set_integer(work.signature.r, span_head(signature, work.size));
    set_integer(work.signature.s, span_tail(signature, work.size));
    return ecdsa_verify(&work.point, digest.size, digest.data, &work.signature);
}
