/* Finds the primes of an RSA key from its two exponents (NIST SP 800-56B, appendix C.1).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <nettle/bignum.h>

#include "base/bounds.h"
#include "crypto/integer.h"
#include "crypto/rsa.h"

/* Each base reveals the primes of a real key with a chance of at least a half. */
#define BASES 40

typedef enum {
    ROOT_TRIVIAL,
    ROOT_FOUND,
    ROOT_NONE, /* the exponents are not each other's inverse */
} Root;

/* Squares `root` until the next square is 1, at most `twos` times. */
static Root find_root_of_one(mpz_t root, const mpz_t n, mp_bitcnt_t twos)
{
    Root found = ROOT_NONE;
    mpz_t next;
    mpz_init(next);
    for (; twos && found == ROOT_NONE; twos--) {
        mpz_powm_ui(next, root, 2, n);
        if (mpz_cmp_ui(next, 1) != 0) {
            mpz_swap(root, next);
            continue;
        }
        mpz_add_ui(next, root, 1);
        found = mpz_cmp_ui(root, 1) == 0 || mpz_cmp(next, n) == 0 ? ROOT_TRIVIAL : ROOT_FOUND;
    }
    integer_wipe(next);
    mpz_clear(next);
    return found;
}

/* `multiple` is de - 1, and is used up. */
static bool find_prime(mpz_t prime, const mpz_t n, mpz_t multiple)
{
    mp_bitcnt_t twos = mpz_scan1(multiple, 0);
    mpz_tdiv_q_2exp(multiple, multiple, twos);
    mpz_t base;
    mpz_init_set_ui(base, 1);
    Root root = ROOT_TRIVIAL;
    for (int i = 0; i < BASES && root == ROOT_TRIVIAL; i++) {
        mpz_nextprime(base, base);
        mpz_powm_sec(prime, base, multiple, n);
        root = find_root_of_one(prime, n, twos);
    }
    mpz_clear(base);
    mpz_sub_ui(prime, prime, 1);
    mpz_gcd(prime, prime, n);
    return root == ROOT_FOUND;
}

static Span bytes_of(Arena *arena, const mpz_t integer)
{
    size_t size = nettle_mpz_sizeinbase_256_u(integer);
    uint8_t *bytes = arena_bytes(arena, size);
    nettle_mpz_get_str_256(size, bytes, integer);
    return span(bytes, size);
}

void rsa_find_primes(Arena *arena, RsaKey *key)
{
    if (MAX(key->n.size, MAX(key->e.size, key->d.size)) > LIMIT_RSA_BITS / 8 + 1)
        return;
    mpz_t n;
    mpz_t multiple;
    mpz_t prime;
    nettle_mpz_init_set_str_256_u(n, key->n.size, key->n.data);
    nettle_mpz_init_set_str_256_u(multiple, key->d.size, key->d.data);
    nettle_mpz_init_set_str_256_u(prime, key->e.size, key->e.data);
    mpz_mul(multiple, multiple, prime);
    mpz_sub_ui(multiple, multiple, 1);
    if (mpz_odd_p(n) && mpz_sgn(multiple) > 0 && find_prime(prime, n, multiple)) {
        key->p = bytes_of(arena, prime);
        mpz_divexact(prime, n, prime);
        key->q = bytes_of(arena, prime);
    }
    integer_wipe(multiple);
    integer_wipe(prime);
    mpz_clears(n, multiple, prime, NULL);
}
