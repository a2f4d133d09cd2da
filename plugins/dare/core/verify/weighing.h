/* Weighs what an envelope's padding, MACs and witnesses say for a master key, and for a form of
 * key derivation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/verify/exchange.h"

#define DARE_PROOF 64 /* bits of evidence that end a search */

typedef struct {
    unsigned bits;   /* a wrong key would do as well once in 2^bits */
    unsigned misses; /* pieces that speak against it */
} DareEvidence;

DareEvidence dare_weigh_master(DareChecking *checking, const DareExchange *exchange, bool is_inner,
                               const Key *master);

/* No member names the form. It is the one that the key exchange or the sender's earlier data had,
 * unless this envelope speaks clearly for the other. */
DareKeyForm dare_choose_key_form(DareChecking *checking, DareExchange *exchange, bool is_inner,
                                 const Key *master);
