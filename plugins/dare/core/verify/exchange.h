/* One key exchange, which several frames may share, and the search for its master key.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/verify/recipients.h"

/* A key file's master key that nothing has refuted. */
typedef struct {
    const Key *key;
    unsigned bits; /* a wrong key would do as well once in 2^bits */
} DareCandidate;

struct DareExchange {
    Arena *arena;
    DareEntry *owner;           /* of that arena; NULL if the exchange is one envelope's alone */
    uint64_t number;            /* with an owner: tells it from the verifier's other exchanges */
    const DareEntry *frame;     /* that holds it, in a container */
    bool is_absent;             /* that frame is missing or unreadable */
    DareUnwrapping *unwrapping; /* NULL without recipients */
    const char *kid;            /* selectors, or NULL */
    const char *salt;

    const Key *master; /* once it is beyond doubt */
    bool has_key_form; /* likewise */
    DareKeyForm key_form;
    DareCandidate *candidates;
    size_t candidate_count;
    uint64_t trials; /* how often a master key had its chance */

    bool was_diagnosed;
    const Reason *misfiled; /* the reason that names a master key under another kind or option */
};

/* Chooses among the key file's master keys by what the envelope and earlier frames show. The
 * refusal has no reason if no key applied. */
DareOpening dare_choose_master(DareChecking *checking, DareExchange *exchange, bool is_inner);

#define DARE_PROOF 64 /* bits of evidence that end a search */

typedef struct {
    unsigned bits;   /* a wrong key would do as well once in 2^bits */
    unsigned misses; /* pieces that speak against it */
} DareEvidence;

/* weighing.c: what the padding, MACs and witnesses of an envelope say for a master key. */
DareEvidence dare_weigh_master(DareChecking *checking, const DareExchange *exchange, bool is_inner,
                               const Key *master);

typedef struct {
    DareKeyForm form;
    bool is_guess; /* the other fits about as well, and gives another plaintext */
} DareFormChoice;

/* No member names the form. It is the one that the key exchange or the sender's earlier data had,
 * unless this envelope speaks clearly for the other. */
DareFormChoice dare_choose_key_form(DareChecking *checking, DareExchange *exchange, bool is_inner,
                                    const Key *master);
