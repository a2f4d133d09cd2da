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

static const char *guess_scope(CoseTrial *trial, unsigned chosen)
{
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
        return "The sender takes an absent scope parameter for the empty scope, as BSL does, and "
               "not for the default; have it write parameter 5.";
    return arena_printf(arena,
                        "It fits under the scope %s, but the block %s %s; the sender must declare "
                        "the scope that it uses.",
                        cose_scope_text(arena, scope),
                        trial->cose->declares_scope ? "declares" : "has the default,",
                        cose_scope_text(arena, trial->cose->scope));
}

/* Changes the trial to what the sender may have done, and returns the explanation; or NULL if the
 * guess does not apply. */
static const char *make_guess(CoseTrial *trial, unsigned guess)
{
    CoseReading *reading = &trial->binding.reading;
    switch (guess) {
    case GUESS_MISFILED_KEY:
        trial->purpose = COSE_REFILING;
        return "A key fits that is filed for something else.";
    case GUESS_OLD_KDF:
        reading->omits_other = true;
        return trial->cose->content && trial->cose->message.type->has_layers
                   ? "It fits with the key derivation of drafts up to -15, whose context lacks the "
                     "word BPSec and the security source; update the sender."
                   : NULL;
    case GUESS_OLD_AAD:
        reading->omits_other = reading->omits_source = true;
        return "It fits with the AAD of drafts up to -06, which lacks the security source; update "
               "the sender.";
    default:
        return guess_scope(trial, guess - GUESS_FIRST_SCOPE);
    }
}

static const char *try_guess(BpsecChecking *checking, const BpsecOperation *operation,
                             CoseSender *sender, unsigned guess)
{
    g_autoptr(Arena) scratch = arena_new();
    CoseTrial trial = cose_trial(COSE_GUESSING, scratch, operation);
    trial.trials = &checking->verifier->diagnosis;
    trial.memory = &sender->suspects;
    const char *reason = make_guess(&trial, guess);
    for (size_t i = 0; reason && trial.trials->left && i < trial.cose->message.layer_count; i++) {
        CoseFit fit = cose_try_layer(&trial, i);
        if (guess == GUESS_MISFILED_KEY && fit.misfiled)
            return arena_string(checking->arena, span_text(fit.misfiled));
        if (guess != GUESS_MISFILED_KEY && fit.verdict.status == STATUS_VERIFIED)
            return arena_string(checking->arena, span_text(reason));
    }
    return NULL;
}

const char *cose_diagnose(BpsecChecking *checking, const BpsecOperation *operation)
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
        const char *reason = try_guess(checking, operation, sender, guess);
        if (reason) {
            sender->last_guess = guess;
            return reason;
        }
    }
    return NULL;
}
