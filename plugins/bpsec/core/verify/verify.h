/* Verifies and decrypts every security operation of a bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/store.h"
#include "plugins/bpsec/core/findings.h"
#include "plugins/bpsec/core/contexts/rfc9173/input.h"
#include "plugins/bpsec/core/wire/security_block.h"

/* What is decided about an operation. It stays valid as long as the inspector and its keys. */
typedef struct {
    Verdict verdict;
    Findings findings;
    uint32_t iv_first_frame; /* with BPSEC_IV_REUSE */
    BpsecForm form;
} BpsecOutcome;

typedef struct BpsecBlock BpsecBlock;

/* One service applied to one target. */
typedef struct {
    const BpsecBlock *block;
    Number target;
    BpsecCoverage coverage; /* its `target` is NULL for a missing block too */
    uint64_t variant;       /* 0 if there is none that is defined */
    Span iv;
    Span wrapped_key;
    Span tag;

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
    const char *source; /* as text */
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
    Findings findings; /* of the bundle as a whole */
    /* How it fails a `require` line, or NULL. A fragment's whole bundle may yet meet the line. */
    const char *unmet;
} BpsecReport;

/* What is remembered from bundle to bundle: each sender's key and form, and the IVs used. */
typedef struct BpsecInspector BpsecInspector;

BpsecInspector *bpsec_inspector_new(const KeyStore *keys);
void bpsec_inspector_free(BpsecInspector *inspector);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(BpsecInspector, bpsec_inspector_free)

/* `frame` counts from 1, and is how later reasons refer to this bundle. */
BpsecReport bpsec_inspect(BpsecInspector *inspector, Arena *arena, const Bundle *bundle,
                          uint32_t frame);

/* Security is normally applied before fragmentation, but may have been added to a fragment. Tries
 * this one as it stands, leaving no trace of failures, and defers the security blocks that do not
 * belong to it alone; a report has no operations for those. Returns whether an operation on the
 * payload verified. */
bool bpsec_try_alone(BpsecInspector *inspector, Arena *arena, Bundle *fragment);

/* Whether a `require` line applies to some bundles, so that unsecured ones need a look too. */
bool bpsec_has_demands(const KeyStore *keys);

/* The outcomes of a report, in a form from which bpsec_reopen() makes the same report again. */
typedef struct {
    const char *unmet;
    const bool *deferred; /* for each block, if the bundle is a fragment */
    size_t block_count;
    size_t count;
    BpsecOutcome outcomes[];
} BpsecOutcomes;

const BpsecOutcomes *bpsec_keep(Arena *arena, const BpsecReport *report);
/* Whether `kept`, from another bundle, serves for this report too. Never for a fragment. */
bool bpsec_is_kept(const BpsecOutcomes *kept, const BpsecReport *report);
BpsecReport bpsec_reopen(Arena *arena, Bundle *bundle, const BpsecOutcomes *kept);
