/* What the steps of an inspection share. Private to this folder.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/search.h"
#include "plugins/bpsec/core/verify/verify.h"
#include "plugins/bpsec/core/verify/iv_log.h"

/* One security source's use of one service. */
typedef struct {
    KeyMemory keys;
    KeyMemory alone; /* for fragments tried as they stand */
    const Key *verified_key;
    uint32_t verified_frame; /* the first with that key */
    BpsecForm form;          /* that last matched */
    bool sends_bare; /* a payload has verified in the bare form, and in no other could have */
    KeyMemory suspects;
    KeyMemory misfiled;
    unsigned last_mistake;
} BpsecSender;

struct BpsecInspector {
    const KeyStore *keys;
    KeyTrials trials;
    KeyTrials diagnosis;
    GHashTable *senders; /* by "source=EID", of BpsecSender[2] */
    GStringChunk *reasons;
    IvLog *ivs;
};

static inline bool bpsec_is_bib(const BpsecOperation *operation)
{
    return operation->block->block->type == BLOCK_BIB;
}

/* rules.c. Fills in the operation at `index` of the block, with the findings that need no key.
 * False if that already settles the verdict. */
bool bpsec_prepare(Arena *arena, const BpsecReport *report, BpsecBlock *block, size_t index,
                   Span primary);
/* Adds the findings that take the whole bundle to see. */
void bpsec_review(BpsecReport *report);

/* demands.c. How the bundle fails the first `require` line that it fails, or NULL. */
const char *bpsec_find_unmet(Arena *arena, const Demand *demands, const BpsecReport *report);

/* attempt.c. Tries keys on one operation, building each form of its input at most once. */
typedef struct {
    Arena *arena;
    BpsecOperation *operation;
    BpsecForm forms[FORMS]; /* likeliest first */
    size_t form_count;
    BpsecInput inputs[FORMS]; /* by position in `forms` */
    size_t input_count;
    uint8_t *plaintext;
    uint8_t *unwrapped;
    bool takes_truncated_mac; /* only ever for a diagnosis */
} BpsecAttempt;

void bpsec_attempt_begin(BpsecAttempt *attempt, Arena *arena, BpsecOperation *operation,
                         BpsecForm likeliest);
/* The units of budget that bpsec_attempt_key() takes. */
uint64_t bpsec_attempt_cost(const BpsecAttempt *attempt);
/* Whether the HMAC or AES key fits. If so, the operation has its form, input and plaintext. */
bool bpsec_attempt_key(BpsecAttempt *attempt, Span key);
/* The block's key unwrapped with `kek`, or SPAN_NONE. Valid until the next call. */
Span bpsec_attempt_unwrap(BpsecAttempt *attempt, Span kek);
/* The HMAC or AES key that a key of the key file stands for here, or SPAN_NONE. */
Span bpsec_content_key(BpsecAttempt *attempt, const Key *key);
/* Sets the operation's input to the likeliest form. */
void bpsec_attempt_expect(BpsecAttempt *attempt);

/* judge.c. The keys that may be tried on an operation, and what is known of its sender. */
typedef struct {
    const char *selector;
    KeyKind kind;
    KeyQuery query;
    BpsecSender *sender;
} BpsecCandidates;

void bpsec_find_candidates(BpsecInspector *inspector, Arena *arena, const BpsecOperation *operation,
                           BpsecCandidates *candidates);
/* Whether the key, which the query gave, has a size that suits the operation. */
bool bpsec_key_suits(const BpsecOperation *operation, const Key *key);

/* Gives a prepared operation its verdict. With a `frame` of 0, a failure is not explained or
 * remembered. */
void bpsec_judge(BpsecInspector *inspector, Arena *arena, const BpsecReport *report,
                 BpsecOperation *operation, uint32_t frame);

/* diagnose.c. The likely mistake that explains why no key fits, or NULL. */
const char *bpsec_diagnose(BpsecInspector *inspector, Arena *arena, const BpsecReport *report,
                           const BpsecOperation *operation);
