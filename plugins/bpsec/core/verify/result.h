/* What the verifier finds out about a bundle, whichever security contexts it uses.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/verdict.h"
#include "plugins/bpsec/core/findings.h"
#include "plugins/bpsec/core/rules.h"
#include "plugins/bpsec/core/wire/bundle.h"
#include "plugins/bpsec/core/wire/security_block.h"

typedef struct BpsecVerifier BpsecVerifier;
typedef struct BpsecContext BpsecContext;

/* Which of its context's ways to build the input a sender took; 0 is the standard one. */
typedef uint8_t BpsecForm;

/* What an operation covers besides its target's data, as `require ... scope=` counts it. */
enum {
    SCOPE_PRIMARY = 1,
    SCOPE_TARGET_HEADER = 2,
    SCOPE_SECURITY_HEADER = 4,
    SCOPE_ALL = 7
};

/* What one operation covers. */
typedef struct {
    Span primary; /* in canonical form */
    Span wire_primary;
    const BundleBlock *security;
    const BundleBlock *target; /* NULL for the primary block */
    Span data;                 /* the target's: plaintext for a BIB, ciphertext for a BCB */
    uint64_t scope;
    size_t other_size; /* of what it covers besides `data`, if that can be large */
} BpsecCoverage;

/* What is decided about an operation. It stays valid as long as the verifier and its keys. */
typedef struct {
    Verdict verdict;
    const Key *peer_key; /* the sender's, if the verdict took that from the key file too */
    Finding *findings;
    uint32_t iv_first_frame; /* with BPSEC_IV_REUSE */
    BpsecForm form;
} BpsecOutcome;

typedef struct BpsecBlock BpsecBlock;

/* One service applied to one target. */
typedef struct {
    Arena *arena; /* of its findings, and of whatever is worked out for it */
    const BpsecBlock *block;
    Number target;
    BpsecCoverage coverage; /* its `target` is NULL for a missing block too */
    uint64_t variant;       /* the algorithm, in its context's numbers; 0 if it is not known */
    Span iv;
    Span wrapped_key;
    Span tag;
    void *details; /* whatever else its context has read */

    BpsecOutcome outcome;
    Span input;       /* the IPPT or AAD, in the form that matched or else was expected */
    Span plaintext;   /* of a verified BCB */
    Span content_key; /* the HMAC or AES key of a verified operation, unwrapped if need be */
} BpsecOperation;

/* A BIB or BCB that can be read: sent in the clear, or decrypted. */
struct BpsecBlock {
    const BundleBlock *block;
    Span data;
    bool was_encrypted;
    const char *fault; /* why it has no operations, or NULL */
    Asb asb;
    const BpsecContext *context; /* NULL if it is not known */
    const char *source;          /* as text */
    BpsecOperation *operations;
    size_t operation_count;
};

/* What became of each block of the bundle. */
typedef struct {
    bool is_encrypted;
    Span plaintext; /* if it was encrypted and a BCB verified */
} BpsecTarget;

typedef struct {
    const Bundle *bundle;
    BpsecTarget *targets; /* in the order of bundle->blocks */
    BpsecBlock *blocks;   /* BCBs first */
    size_t block_count;
    size_t operation_count;
    Finding *findings; /* of the bundle as a whole */
    /* How it fails a `require` line, or NULL. A fragment's whole bundle may yet meet the line. */
    const Reason *unmet;
} BpsecReport;

/* What was decided about a bundle, and is kept for later passes. It holds no plaintext. */
typedef struct {
    const Reason *unmet;
    const bool *deferred; /* for each block, if the bundle is a fragment */
    size_t block_count;
    size_t count;
    BpsecOutcome outcomes[];
} BpsecResult;

static inline bool bpsec_is_bib(const BpsecOperation *operation)
{
    return operation->block->block->type == BLOCK_BIB;
}
