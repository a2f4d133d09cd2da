/* Explains a failure by trying the mistakes that implementations and operators are known to make.
 * Nothing here changes a status or shows a plaintext.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/steps.h"

/* Large targets would cost too much memory, since each guess builds inputs of its own. */
#define LARGEST_DIAGNOSED_SIZE MIB

/* After these come the scopes that have some entries of the default one. */
enum {
    GUESS_MISFILED_KEY,
    GUESS_OLD_KDF,
    GUESS_OLD_AAD,
    GUESS_FIRST_SCOPE,
    GUESSES = GUESS_FIRST_SCOPE + 8,
};

static bool same_scope(CoseScope a, CoseScope b)
{
    return span_equal(span(a.entries, a.count * sizeof *a.entries),
                      span(b.entries, b.count * sizeof *b.entries));
}

static const Reason *guess_scope(CoseTrial *trial, unsigned chosen)
{
    static const Reason empty_by_default =
        REASON("The sender takes an absent scope parameter for the empty scope, as BSL does, and "
               "not for the default",
               .advice = "have it write parameter 5", .has_full_stop = true);
    Arena *arena = trial->arena;
    CoseScopeEntry *entries = ARENA_ARRAY(arena, CoseScopeEntry, cose_default_scope.count);
    CoseScope scope = {entries, 0};
    for (size_t i = 0; i < cose_default_scope.count; i++)
        if (chosen >> i & 1)
            entries[scope.count++] = cose_default_scope.entries[i];
    trial->binding.reading.scope = scope;
    if (same_scope(scope, trial->cose->scope))
        return NULL;
    if (!trial->cose->declares_scope && scope.count == 0)
        return &empty_by_default;
    return reason_advise(arena,
                         reason_exact(arena, "It fits under the scope %s, but the block %s %s",
                                      cose_scope_text(arena, scope),
                                      trial->cose->declares_scope ? "declares" : "has the default,",
                                      cose_scope_text(arena, trial->cose->scope)),
                         "the sender must declare the scope that it uses.");
}

/* Changes the trial to what the sender may have done, and returns the explanation; or NULL if the
 * guess does not apply. */
static const Reason *make_guess(CoseTrial *trial, unsigned guess)
{
    static const Reason misfiled =
        REASON("A key fits that is filed for something else", .has_full_stop = true);
    static const Reason old_kdf =
        REASON("It fits with the key derivation of drafts up to -15, whose context lacks the word "
               "BPSec and the security source",
               .advice = "update the sender", .has_full_stop = true);
    static const Reason old_aad =
        REASON("It fits with the AAD of drafts up to -06, which lacks the security source",
               .advice = "update the sender", .has_full_stop = true);
    CoseReading *reading = &trial->binding.reading;
    switch (guess) {
    case GUESS_MISFILED_KEY:
        trial->purpose = COSE_REFILING;
        return &misfiled;
    case GUESS_OLD_KDF:
        reading->omits_other = true;
        return trial->cose->content && trial->cose->message.type->has_layers ? &old_kdf : NULL;
    case GUESS_OLD_AAD:
        reading->omits_other = reading->omits_source = true;
        return &old_aad;
    default:
        return guess_scope(trial, guess - GUESS_FIRST_SCOPE);
    }
}

static const Reason *try_guess(BpsecChecking *checking, const BpsecOperation *operation,
                               CoseSender *sender, unsigned guess)
{
    g_autoptr(Arena) scratch = arena_new();
    CoseTrial trial = cose_trial(COSE_GUESSING, scratch, operation);
    trial.trials = &checking->verifier->diagnosis;
    trial.memory = &sender->suspects;
    const Reason *reason = make_guess(&trial, guess);
    for (size_t i = 0; reason && trial.trials->left && i < trial.cose->message.layer_count; i++) {
        CoseFit fit = cose_try_layer(&trial, i);
        if (guess == GUESS_MISFILED_KEY && fit.misfiled)
            return reason_copy(checking->arena, fit.misfiled);
        if (guess != GUESS_MISFILED_KEY && fit.verdict.status == STATUS_VERIFIED)
            return reason_copy(checking->arena, reason);
    }
    return NULL;
}

const Reason *cose_diagnose(BpsecChecking *checking, const BpsecOperation *operation)
{
    BpsecVerifier *verifier = checking->verifier;
    const BpsecCoverage *coverage = &operation->coverage;
    if (key_store_count(verifier->keys) == 0 ||
        coverage->data.size + coverage->other_size > LARGEST_DIAGNOSED_SIZE)
        return NULL;
    CoseSender *sender = bpsec_sender(verifier, operation, sizeof *sender);
    /* One key may take a dozen guesses, so none is free. */
    key_trials_begin_check(&verifier->diagnosis);
    verifier->diagnosis.free_keys = 0;
    /* Whichever guess served this sender last goes first. */
    for (unsigned i = 0; i < GUESSES; i++) {
        unsigned guess = (sender->last_guess + i) % GUESSES;
        const Reason *reason = try_guess(checking, operation, sender, guess);
        if (reason) {
            sender->last_guess = guess;
            return reason;
        }
    }
    return NULL;
}
