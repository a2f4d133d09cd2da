/* Judges each signer or recipient alone, and gives the operation the best of their verdicts.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/steps.h"

CoseTrial cose_trial(CosePurpose purpose, Arena *arena, const BpsecOperation *operation)
{
    const CoseOperation *cose = operation->details;
    return (CoseTrial){
        .purpose = purpose,
        .arena = arena,
        .operation = operation,
        .cose = cose,
        .binding = {cose->bundle,
                    &operation->coverage,
                    operation->block->asb.source.raw,
                    cose->protected_headers,
                    {.scope = cose->scope}},
    };
}

Span cose_protected(const CoseTrial *trial, const CoseLayer *layer)
{
    return layer->has_empty_map && !trial->keeps_empty_maps ? SPAN_EMPTY : layer->protected_bytes;
}

static void keep_empty_maps(CoseTrial *trial, bool keeps)
{
    for (CoseView view = 0; keeps != trial->keeps_empty_maps && view < COSE_VIEWS; view++)
        trial->inputs[view] = SPAN_NONE;
    trial->keeps_empty_maps = keeps;
}

Span cose_input(CoseTrial *trial, Arena *arena, const CoseLayer *layer, CoseView view)
{
    const CoseMessage *message = &trial->cose->message;
    if (trial->inputs[view].data)
        return trial->inputs[view];
    if (!trial->aads[view].data)
        trial->aads[view] = cose_external_aad(
            trial->arena, &trial->binding, view == COSE_AS_PLAINTEXT ? trial->cose->targets : NULL);
    Span input =
        cose_structure(arena, message->type, cose_protected(trial, &message->body),
                       cose_protected(trial, layer), trial->aads[view], trial->binding.coverage);
    if (message->type->service != COSE_SIGNS)
        trial->inputs[view] = input;
    return input;
}

void cose_refuse(const CoseTrial *trial, CoseFit *fit, Verdict verdict, BpsecFinding finding)
{
    fit->verdict = verdict;
    finding_add(trial->arena, &fit->findings, finding, NO_PLACE, NULL);
}

static void find_algorithm(const CoseTrial *trial, CoseFit *fit)
{
    static const Reason nested =
        REASON("A recipient has recipients of its own, which the draft's profile does not ask for",
               .advice = "check this block with another tool", .has_full_stop = true);
    const CoseType *type = trial->cose->message.type;
    const CoseLayer *layer = fit->layer;
    Verdict verdict = {0};
    BpsecFinding finding = BPSEC_MALFORMED_COSE;
    if (layer->fault.is_over_limit) {
        fit->limit = layer->fault.cause;
    } else if (layer->fault.cause) {
        verdict = cose_malformed(trial->arena, layer->fault.cause);
    } else if (layer->has_recipients) {
        verdict = (Verdict){STATUS_UNSUPPORTED, NULL, &nested};
        finding = BPSEC_UNKNOWN_ALGORITHM;
    } else if (type->service != COSE_SIGNS && !type->has_layers) {
        fit->algorithm = trial->cose->content;
    } else {
        CoseUse use = type->service == COSE_SIGNS ? COSE_FOR_SIGNER : COSE_FOR_RECIPIENT;
        fit->algorithm = cose_layer_algorithm(trial->arena, layer, use, &verdict, &finding);
    }
    if (verdict.reason)
        cose_refuse(trial, fit, verdict, finding);
}

static CoseFit try_layer(CoseTrial *trial, size_t index, bool keeps_empty_maps)
{
    const CoseMessage *message = &trial->cose->message;
    CoseFit fit = {.layer = &message->layers[index], .keeps_empty_maps = keeps_empty_maps};
    keep_empty_maps(trial, keeps_empty_maps);
    find_algorithm(trial, &fit);
    if (fit.algorithm && message->type->service == COSE_SIGNS)
        cose_try_signer(trial, &fit);
    else if (fit.algorithm)
        cose_try_recipient(trial, &fit);
    if (fit.limit) {
        fit = (CoseFit){.layer = fit.layer, .limit = fit.limit};
        cose_refuse(trial, &fit, cose_past_limit(trial->arena, fit.limit), BPSEC_OVER_LIMIT);
    }
    return fit;
}

CoseFit cose_try_layer(CoseTrial *trial, size_t index)
{
    CoseFit fit = try_layer(trial, index, false);
    if (!fit.is_unfit || !(fit.layer->has_empty_map || trial->cose->message.body.has_empty_map))
        return fit;
    CoseFit as_sent = try_layer(trial, index, true);
    return as_sent.is_unfit && !as_sent.misfiled && !as_sent.ran_out ? fit : as_sent;
}

/* A layer that was not tried to the end might have verified, so no other can fail the target. */
typedef enum {
    RANK_UNSUPPORTED,
    RANK_NO_KEY,
    RANK_FAILED,
    RANK_UNFINISHED,
    RANK_VERIFIED,
} Rank;

static Rank rank_of(const CoseFit *fit)
{
    if (fit->verdict.status == STATUS_VERIFIED)
        return RANK_VERIFIED;
    if (fit->limit || (fit->ran_out && fit->verdict.status == STATUS_NO_KEY))
        return RANK_UNFINISHED;
    if (fit->verdict.status == STATUS_FAILED)
        return RANK_FAILED;
    return fit->verdict.status == STATUS_NO_KEY ? RANK_NO_KEY : RANK_UNSUPPORTED;
}

/* Takes over what the deciding layer worked out. */
static void adopt(CoseTrial *trial, BpsecOperation *operation, const CoseFit *fit)
{
    CoseOperation *cose = operation->details;
    keep_empty_maps(trial, fit->keeps_empty_maps);
    operation->input =
        cose_input(trial, operation->arena, fit->layer,
                   fit->verdict.status == STATUS_VERIFIED ? fit->view : COSE_AS_PLAINTEXT);
    if (cose->message.type->service == COSE_SIGNS)
        operation->tag = fit->layer->value;
    if (fit->verdict.status != STATUS_VERIFIED)
        return;
    operation->content_key = fit->content_key;
    operation->plaintext = fit->plaintext;
    operation->iv = fit->iv;
    cose->key_name = fit->key_name;
}

static CoseFit find_best_layer(CoseTrial *trial, bool *has_failed_signer)
{
    const CoseMessage *message = &trial->cose->message;
    bool is_signed = message->type->service == COSE_SIGNS;
    CoseFit best = {.layer = message->layers};
    for (size_t i = 0; i < message->layer_count; i++) {
        if (rank_of(&best) == RANK_VERIFIED && !is_signed)
            break;
        trial->wants_named_keys = rank_of(&best) == RANK_VERIFIED;
        key_trials_begin_check(trial->trials);
        CoseFit fit = cose_try_layer(trial, i);
        *has_failed_signer |= is_signed && fit.is_named && fit.verdict.status == STATUS_FAILED;
        if (i == 0 || rank_of(&fit) > rank_of(&best))
            best = fit;
    }
    return best;
}

static void flag_key_size(BpsecOperation *operation)
{
    const CoseAlgorithm *content = ((const CoseOperation *)operation->details)->content;
    if (!content || content->family != COSE_HMAC)
        return;
    bpsec_flag(operation, BPSEC_SHORT_KEY, operation->content_key.size < content->key_size);
    bpsec_flag(operation, BPSEC_LONG_KEY, operation->content_key.size > content->key_size);
}

/* RFC 9052 §7.1 */
static void flag_other_algorithm(const KeyStore *store, BpsecOperation *operation,
                                 const CoseFit *fit)
{
    const CoseAlgorithm *content = ((const CoseOperation *)operation->details)->content;
    bool is_direct = fit->algorithm->family == COSE_DIRECT;
    const CoseAlgorithm *used = is_direct ? content : fit->algorithm;
    const Key *const keys[] = {fit->verdict.key, fit->peer_key};
    for (size_t i = 0; i < G_N_ELEMENTS(keys); i++) {
        if (!keys[i] || key_has_selector(keys[i], "wrapped") ||
            !cose_key_is_for_other(store, keys[i], used, fit->algorithm))
            continue;
        const CoseAlgorithm *own = cose_algorithm_find(keys[i]->cose_algorithm);
        finding_add(operation->arena, &operation->outcome.findings, BPSEC_KEY_ALGORITHM, NO_PLACE,
                    reason_exact(operation->arena,
                                 "The message uses %s, but the key %s is only for %s", used->name,
                                 reason_quote(operation->arena, span_text(keys[i]->name)),
                                 own ? own->name : "another algorithm"));
    }
}

void cose_judge(BpsecChecking *checking, BpsecOperation *operation)
{
    static const Reason sealed =
        REASON("The scope has the data of a block that is still encrypted",
               .advice = "see why its BCB did not verify", .has_full_stop = true);
    const CoseOperation *cose = operation->details;
    BpsecOutcome *outcome = &operation->outcome;
    CoseSender *sender = bpsec_sender(checking->verifier, operation, sizeof *sender);
    CoseTrial trial = cose_trial(COSE_JUDGING, checking->arena, operation);
    trial.trials = &checking->verifier->trials;
    trial.memory = checking->mode == BPSEC_TRYING ? &sender->alone : &sender->keys;
    trial.key_operations = &checking->key_operations;

    bool has_failed_signer = false;
    CoseFit best = find_best_layer(&trial, &has_failed_signer);
    adopt(&trial, operation, &best);
    outcome->form = (BpsecForm)(best.layer - cose->message.layers);
    if (best.is_unfit && cose->covers_sealed && !best.findings) {
        bpsec_settle(operation, STATUS_NO_KEY, BPSEC_TARGET_ENCRYPTED, &sealed);
        return;
    }
    outcome->verdict = best.verdict;
    outcome->peer_key = best.peer_key;
    for (const Finding *finding = best.findings; finding; finding = finding->next)
        bpsec_flag(operation, finding->kind, true);
    if (best.verdict.status == STATUS_VERIFIED) {
        bpsec_flag(operation, BPSEC_SIGNER_FAILED, has_failed_signer);
        flag_key_size(operation);
        flag_other_algorithm(checking->verifier->keys, operation, &best);
    } else if (best.is_unfit && !best.ran_out && checking->mode == BPSEC_DECIDING) {
        const Reason *mistake = cose_diagnose(checking, operation);
        outcome->verdict.reason = mistake ? mistake : outcome->verdict.reason;
    }
}

bool cose_repeat(BpsecOperation *operation)
{
    const CoseOperation *cose = operation->details;
    const BpsecOutcome *outcome = &operation->outcome;
    if (outcome->form >= cose->message.layer_count)
        return false;
    CoseTrial trial = cose_trial(COSE_REPEATING, operation->arena, operation);
    CoseFit fit = {.layer = &cose->message.layers[outcome->form]};
    if (outcome->verdict.status == STATUS_VERIFIED)
        fit = cose_try_layer(&trial, outcome->form);
    adopt(&trial, operation, &fit);
    return fit.verdict.status == STATUS_VERIFIED;
}
