/* What the files that use GMP share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <gmp.h>

#include "base/arena.h"

/* Initialises `integer` from little-endian bytes. */
static inline void integer_read_le(mpz_t integer, Span bytes)
{
    mpz_init(integer);
    mpz_import(integer, bytes.size, -1, 1, 0, 0, bytes.data);
}

/* GMP frees memory without clearing it. */
static inline void integer_wipe(mpz_t integer)
{
    size_t limbs = mpz_size(integer);
    if (limbs)
        wipe(mpz_limbs_modify(integer, (mp_size_t)limbs), limbs * sizeof(mp_limb_t));
}
