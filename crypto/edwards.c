/* Edwards-curve operations on libgcrypt's point arithmetic.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/edwards.h"

#include "base/writer.h"
#include "crypto/hash.h"
#include "crypto/libgcrypt.h"

typedef struct gcry_mpi Integer;
typedef struct gcry_mpi_point Point;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Integer, gcry_mpi_release)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Point, gcry_mpi_point_release)

typedef struct {
    Curve curve;
    size_t size;
    Arena *arena;
    gcry_ctx_t context;
} Group;

static void group_close(Group *group)
{
    gcry_ctx_release(group->context);
    arena_free(group->arena);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Group, group_close)

/* The context is NULL if libgcrypt refuses the curve. */
static Group group_open(Curve curve)
{
    libgcrypt_prepare();
    Group group = {curve, curve_key_size(curve), arena_new(), NULL};
    if (gcry_mpi_ec_new(&group.context, NULL, curve == CURVE_ED448 ? "Ed448" : "Ed25519"))
        group.context = NULL;
    return group;
}

const char *edwards_refusal(Curve curve)
{
    static struct {
        const char *const in_fips_mode;
        const char *const otherwise;
        bool is_known_to_work; /* opening a group is too slow to repeat for each key */
    } curves[] = {
        [CURVE_ED25519] = {"libgcrypt refuses the curve Ed25519 in FIPS mode",
                           "libgcrypt refuses the curve Ed25519", false},
        [CURVE_ED448] = {"libgcrypt refuses the curve Ed448 in FIPS mode",
                         "libgcrypt refuses the curve Ed448", false},
    };
    if (!curves[curve].is_known_to_work) {
        g_auto(Group) group = group_open(curve);
        curves[curve].is_known_to_work = group.context != NULL;
    }
    if (curves[curve].is_known_to_work)
        return NULL;
    return gcry_fips_mode_active() ? curves[curve].in_fips_mode : curves[curve].otherwise;
}

static Integer *integer_from(const Group *group, Span little_endian)
{
    uint8_t *reversed = arena_bytes(group->arena, little_endian.size);
    for (size_t i = 0; i < little_endian.size; i++)
        reversed[i] = little_endian.data[little_endian.size - 1 - i];
    Integer *integer = NULL;
    gcry_mpi_scan(&integer, GCRYMPI_FMT_USG, reversed, little_endian.size, NULL);
    return integer;
}

static uint8_t *integer_bytes(const Group *group, Integer *integer)
{
    uint8_t *bytes = arena_zeroed(group->arena, group->size, 1);
    for (unsigned bit = 0; bit < 8 * group->size; bit++)
        bytes[bit / 8] |= (uint8_t)((gcry_mpi_test_bit(integer, bit) != 0) << bit % 8);
    return bytes;
}

static Span encode_point(const Group *group, Point *point)
{
    g_autoptr(Integer) x = gcry_mpi_new(0);
    g_autoptr(Integer) y = gcry_mpi_new(0);
    if (gcry_mpi_ec_get_affine(x, y, point, group->context))
        return SPAN_NONE;
    uint8_t *bytes = integer_bytes(group, y);
    bytes[group->size - 1] |= gcry_mpi_test_bit(x, 0) ? 0x80 : 0;
    return span(bytes, group->size);
}

/* NULL unless the bytes are the one encoding of a point of large order on the curve. */
static Point *decode_point(const Group *group, Span bytes)
{
    if (!curve_point_valid(group->curve, bytes))
        return NULL;
    g_autoptr(Integer) encoded =
        gcry_mpi_set_opaque_copy(NULL, bytes.data, 8 * (unsigned)bytes.size);
    g_autoptr(Point) point = gcry_mpi_point_new(0);
    if (gcry_mpi_ec_decode_point(point, encoded, group->context))
        return NULL;
    return g_steal_pointer(&point);
}

/* The curve's hash, of twice the size of a point. */
static uint8_t *wide_hash(const Group *group, Span message)
{
    uint8_t *out = arena_bytes(group->arena, 2 * group->size);
    if (group->curve == CURVE_ED448) {
        shake256_of(message, out, 2 * group->size);
    } else {
        Digest digest = hash_of(HASH_SHA512, message, SPAN_NONE);
        span_copy(out, digest_span(&digest));
        wipe(&digest, sizeof digest);
    }
    return out;
}

/* RFC 8032 §5.1.5 and §5.2.5. */
static Integer *secret_scalar(const Group *group, Span seed)
{
    uint8_t *bytes = wide_hash(group, seed);
    if (group->curve == CURVE_ED448) {
        bytes[0] &= 0xfc;
        bytes[55] |= 0x80;
        bytes[56] = 0;
    } else {
        bytes[0] &= 0xf8;
        bytes[31] = (uint8_t)((bytes[31] & 0x7f) | 0x40);
    }
    Integer *scalar = integer_from(group, span(bytes, group->size));
    /* The flag selects libgcrypt's constant-time multiplication. */
    gcry_mpi_set_flag(scalar, GCRYMPI_FLAG_SECURE);
    return scalar;
}

/* `point` is NULL for the base point. */
static Point *multiply(const Group *group, Integer *scalar, Point *point)
{
    g_autoptr(Point) base = point ? NULL : gcry_mpi_ec_get_point("g", group->context, 1);
    Point *product = gcry_mpi_point_new(0);
    gcry_mpi_ec_mul(product, scalar, point ? point : base, group->context);
    return product;
}

Span edwards_multiply(Arena *arena, Curve curve, Span seed, Span point)
{
    g_auto(Group) group = group_open(curve);
    if (!group.context)
        return SPAN_NONE;
    g_autoptr(Point) decoded = point.data ? decode_point(&group, point) : NULL;
    if (point.data && !decoded)
        return SPAN_NONE;
    g_autoptr(Integer) scalar = secret_scalar(&group, seed);
    g_autoptr(Point) product = multiply(&group, scalar, decoded);
    return arena_copy(arena, encode_point(&group, product));
}

/* H(dom(0, "") || first || second || message), reduced by the group's order. */
static Integer *hash_to_scalar(const Group *group, Span first, Span second, Span message)
{
    Writer input = writer_on(group->arena);
    writer_text(&input,
                group->curve == CURVE_ED448 ? "SigEd448" : "SigEd25519 no Ed25519 collisions");
    writer_zeros(&input, 2);
    writer_put(&input, first);
    writer_put(&input, second);
    writer_put(&input, message);
    Integer *scalar =
        integer_from(group, span(wide_hash(group, writer_span(&input)), 2 * group->size));
    g_autoptr(Integer) order = gcry_mpi_ec_get_mpi("n", group->context, 1);
    gcry_mpi_mod(scalar, scalar, order);
    return scalar;
}

Span edwards_sign(Arena *arena, Curve curve, Span seed, Span public_key, Span message)
{
    g_auto(Group) group = group_open(curve);
    if (!group.context)
        return SPAN_NONE;
    Span prefix = span(wide_hash(&group, seed) + group.size, group.size);
    g_autoptr(Integer) nonce = hash_to_scalar(&group, prefix, SPAN_NONE, message);
    gcry_mpi_set_flag(nonce, GCRYMPI_FLAG_SECURE);
    g_autoptr(Point) commitment = multiply(&group, nonce, NULL);
    Span r = encode_point(&group, commitment);

    g_autoptr(Integer) order = gcry_mpi_ec_get_mpi("n", group.context, 1);
    g_autoptr(Integer) challenge = hash_to_scalar(&group, r, public_key, message);
    g_autoptr(Integer) s = secret_scalar(&group, seed);
    gcry_mpi_mulm(s, s, challenge, order);
    gcry_mpi_addm(s, s, nonce, order);
    return span_join(arena, r, span(integer_bytes(&group, s), group.size));
}

bool edwards_verify(Curve curve, Span public_key, Span message, Span signature)
{
    g_auto(Group) group = group_open(curve);
    if (!group.context)
        return false;
    Span r = span_head(signature, group.size);
    g_autoptr(Integer) s = integer_from(&group, span_from(signature, group.size));
    g_autoptr(Integer) order = gcry_mpi_ec_get_mpi("n", group.context, 1);
    g_autoptr(Point) signer = decode_point(&group, public_key);
    g_autoptr(Point) commitment = decode_point(&group, r);
    if (!signer || !commitment || gcry_mpi_cmp(s, order) >= 0)
        return false;
    g_autoptr(Integer) challenge = hash_to_scalar(&group, r, public_key, message);
    g_autoptr(Point) left = multiply(&group, s, NULL);
    g_autoptr(Point) product = multiply(&group, challenge, signer);
    /* libgcrypt adds only points of full width, which its multiplication makes. */
    g_autoptr(Point) widened = multiply(&group, GCRYMPI_CONST_ONE, commitment);
    g_autoptr(Point) right = gcry_mpi_point_new(0);
    gcry_mpi_ec_add(right, widened, product, group.context);
    return crypto_equal(encode_point(&group, left), encode_point(&group, right));
}
