/* Whether bytes are a point of large order, from the curve's equation. libgcrypt's own test ends
 * the process on a coordinate with leading zeros, so it must not see a peer's bytes first.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/point.h"

#include "crypto/integer.h"
#include <nettle/curve25519.h>
#include <nettle/curve448.h>
#include <nettle/eddsa.h>

/* RFC 7748 §4 and RFC 8032 §5: v² = u³ + a·u² + u, or a·x² + y² = 1 + (d / d_divisor)·x²·y². */
typedef struct {
    long a;
    long d;
    long d_divisor;
} Equation;

static const Equation equations[] = {
    [CURVE_X25519] = {.a = 486662},
    [CURVE_X448] = {.a = 156326},
    [CURVE_ED25519] = {-1, -121665, 121666},
    [CURVE_ED448] = {1, -39081, 1},
};

static const char prime_25519[] =
    "7fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffed";
static const char prime_448[] = "fffffffffffffffffffffffffffffffffffffffffffffffffffffffe"
                                "ffffffffffffffffffffffffffffffffffffffffffffffffffffffff";

static bool montgomery_valid(const Equation *equation, const mpz_t u, const mpz_t p)
{
    mpz_t v_squared;
    mpz_t doubled;
    mpz_inits(v_squared, doubled, NULL);
    mpz_add_ui(v_squared, u, (unsigned long)equation->a);
    mpz_mul(v_squared, v_squared, u);
    mpz_add_ui(v_squared, v_squared, 1);
    mpz_mul(v_squared, v_squared, u);
    /* Twice the point has u = (u² - 1)² / 4v², which is 0 for order 4 and 1 for order 8. */
    mpz_mul(doubled, u, u);
    mpz_sub_ui(doubled, doubled, 1);
    mpz_mul(doubled, doubled, doubled);
    bool valid = mpz_legendre(v_squared, p) == 1 && !mpz_divisible_p(doubled, p);
    mpz_submul_ui(doubled, v_squared, 4);
    valid = valid && !mpz_divisible_p(doubled, p);
    mpz_clears(v_squared, doubled, NULL);
    return valid;
}

static bool edwards_valid(const Equation *equation, const mpz_t y, const mpz_t p)
{
    mpz_t y_squared;
    mpz_t x_squared;
    mpz_t divisor;
    mpz_inits(y_squared, x_squared, divisor, NULL);
    mpz_mul(y_squared, y, y);
    mpz_set_si(divisor, equation->a * equation->d_divisor);
    mpz_addmul_ui(divisor, y_squared, (unsigned long)-equation->d);
    mpz_invert(divisor, divisor, p);
    mpz_ui_sub(x_squared, 1, y_squared);
    mpz_mul_si(x_squared, x_squared, equation->d_divisor);
    mpz_mul(x_squared, x_squared, divisor);
    /* Order 1 or 2 has x = 0, order 4 has y = 0, and order 8 has y² = a·x². */
    bool valid = mpz_cmp(y, p) < 0 && mpz_legendre(x_squared, p) == 1 && mpz_sgn(y);
    mpz_mul_si(x_squared, x_squared, equation->a);
    valid = valid && !mpz_congruent_p(x_squared, y_squared, p);
    mpz_clears(y_squared, x_squared, divisor, NULL);
    return valid;
}

size_t curve_key_size(Curve curve)
{
    static const size_t sizes[] = {
        [CURVE_X25519] = CURVE25519_SIZE,
        [CURVE_X448] = CURVE448_SIZE,
        [CURVE_ED25519] = ED25519_KEY_SIZE,
        [CURVE_ED448] = ED448_KEY_SIZE,
    };
    return sizes[curve];
}

bool curve_point_valid(Curve curve, Span peer)
{
    if (peer.size != curve_key_size(curve))
        return false;
    mpz_t coordinate;
    mpz_t p;
    integer_read_le(coordinate, peer);
    /* The top bit is the sign of x, or in X25519 unused. */
    if (curve != CURVE_X448)
        mpz_clrbit(coordinate, (mp_bitcnt_t)(8 * peer.size - 1));
    mpz_init_set_str(p, curve == CURVE_X25519 || curve == CURVE_ED25519 ? prime_25519 : prime_448,
                     16);
    const Equation *equation = &equations[curve];
    bool valid = (equation->d ? edwards_valid : montgomery_valid)(equation, coordinate, p);
    mpz_clears(coordinate, p, NULL);
    return valid;
}
