/* What rsa.c and dh.c share of GMP.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <gmp.h>

#include "base/arena.h"

/* GMP frees memory without clearing it. */
static inline void integer_wipe(mpz_t integer)
{
    size_t limbs = mpz_size(integer);
    if (limbs)
        wipe(mpz_limbs_modify(integer, (mp_size_t)limbs), limbs * sizeof(mp_limb_t));
}
