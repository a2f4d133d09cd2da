/* What the steps of bpsec_verify() and the security contexts share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/search.h"
#include "plugins/bpsec/core/verify/iv_log.h"
#include "plugins/bpsec/core/verify/result.h"

struct BpsecVerifier {
    const KeyStore *keys;
    KeyTrials trials;
    KeyTrials diagnosis;
    GHashTable *senders; /* for each context, a table by security source */
    ReasonPool *reasons;
    IvLog *ivs;
    GHashTable *key_uses; /* the first use of each key that has fitted, by the bytes of the key */
};

typedef enum {
    BPSEC_DECIDING,
    BPSEC_TRYING,    /* a failure is neither explained nor remembered */
    BPSEC_REPEATING, /* what was decided is worked out again, without a verifier */
} BpsecMode;

/* The work on one bundle. */
typedef struct {
    BpsecMode mode;
    Arena *arena;
    BpsecVerifier *verifier;
    uint32_t frame;
    const BpsecResult *kept; /* when repeating */

    BpsecReport report;
    Span primary; /* in canonical form */
    size_t may_cover;
    size_t key_operations; /* with public keys, so far */
} BpsecChecking;

/* checking.c */
void bpsec_flag(BpsecOperation *operation, BpsecFinding finding, bool applies);
/* The same for a finding that does not imply its rule. */
void bpsec_flag_breach(BpsecOperation *operation, BpsecFinding finding, const Rule *rule,
                       bool applies);
/* Gives a verdict that needs no key. The first reason stands. The finding takes its rule. */
void bpsec_settle(BpsecOperation *operation, Status status, BpsecFinding finding,
                  const Reason *reason);
/* What the operation's context remembers of its security source: `size` bytes that start zeroed. */
void *bpsec_sender(BpsecVerifier *verifier, const BpsecOperation *operation, size_t size);
/* Whether the target is ciphertext that no BCB has opened, so that a BIB cannot be checked. */
bool bpsec_target_is_sealed(const BpsecReport *report, const BpsecOperation *operation);

/* rules.c. Fills in the operation at `index` of the block, with the findings that need no key.
 * False if that already settles the verdict. */
bool bpsec_prepare(const BpsecChecking *checking, BpsecBlock *block, size_t index);
/* Adds the findings that take the whole bundle to see. */
void bpsec_review(BpsecChecking *checking);

/* bundle_rules.c. Adds the findings on a secured bundle's blocks, whatever their operations. */
void bpsec_review_blocks(Arena *arena, BpsecReport *report);

/* demands.c. How the bundle fails the first `require` line that it fails, or NULL. */
const Reason *bpsec_find_unmet(Arena *arena, const KeyStore *keys, const BpsecReport *report);
