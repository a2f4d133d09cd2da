/* What the files of this folder share. context.h says what the rfc9173_ functions do.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/contexts/context.h"
#include "plugins/bpsec/core/contexts/rfc9173/input.h"
#include "plugins/bpsec/core/contexts/rfc9173/terms.h"

/* The rule that a wrong MAC or tag breaks, unless more is known of the cause. */
static inline const Rule *bpsec_rule_on_tag(const BpsecOperation *operation)
{
    return bpsec_is_bib(operation) ? BPSEC_RULE(47) : BPSEC_RULE(58);
}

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
    bool is_padded; /* the key that was last unwrapped, as in RFC 5649 */
    /* Only ever for a diagnosis. */
    bool takes_truncated_mac;
    bool takes_clear_data; /* a BCB's tag is for the ciphertext that its target would give */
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

void bpsec_find_candidates(BpsecChecking *checking, const BpsecOperation *operation,
                           BpsecCandidates *candidates);
/* Whether the key, which the query gave, has a size that suits the operation. */
bool bpsec_key_suits(const BpsecOperation *operation, const Key *key);

void rfc9173_judge(BpsecChecking *checking, BpsecOperation *operation);
bool rfc9173_repeat(BpsecOperation *operation);

/* key_use.c. Fails an operation whose block carries its key in the clear, and returns whether so.
 * `fitting` is the key of the key file that fits, or NULL. */
bool bpsec_refuse_clear_key(BpsecAttempt *attempt, const Key *fitting);
/* Flags a verified operation whose key has served another algorithm or context. */
void bpsec_note_key_use(BpsecVerifier *verifier, BpsecOperation *operation);

/* diagnose.c. The likely mistake that explains why no key fits, or NULL. */
const Reason *rfc9173_diagnose(BpsecChecking *checking, const BpsecOperation *operation);
void rfc9173_explain(BpsecChecking *checking, BpsecOperation *operation);

/* parameters.c */
void rfc9173_prepare(const BpsecChecking *checking, BpsecOperation *operation,
                     const AsbPairs *results);

/* protect.c */
const char *rfc9173_check_request(const BpsecSecuring *securing);
const char *rfc9173_write_parameters(const BpsecSecuring *securing, Asb *asb);
const char *rfc9173_protect(const BpsecSecuring *securing, const BpsecCoverage *coverage,
                            BundleBlock *target, AsbPairs *results);
