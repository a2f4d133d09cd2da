/* Checks one signature: with the keys of the key file, and then with a certificate that was sent.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/steps.h"

#include "keyfile/asymmetric.h"

typedef struct {
    CoseTrial *trial;
    CoseFit *fit;
    Arena *scratch; /* each signer's input holds a copy of the target */
    Span inputs[COSE_VIEWS];
} Signature;

static bool verifies(Arena *arena, const CoseAlgorithm *algorithm, const Key *key, Span input,
                     Span signature)
{
    if (algorithm->family == COSE_EDDSA)
        return eddsa_verify(key->algorithm == KEY_ALG_ED448 ? EDDSA_448 : EDDSA_25519,
                            key_public_value(arena, key), input, signature);
    MlDsa level = ML_DSA_44;
    if (key_ml_dsa(key->algorithm, &level))
        return ml_dsa_verify(level, key->value, input, signature);
    Digest digest = hash_of(algorithm->hash, input, SPAN_NONE);
    NistCurve curve = NIST_P256;
    if (key_nist_curve(key->algorithm, &curve))
        return nist_verify(curve, key_public_value(arena, key), digest_span(&digest), signature);
    return rsa_pss_verify(key->rsa, algorithm->hash, digest.size, digest_span(&digest), signature);
}

static bool fits(Signature *signature, const Key *key)
{
    CoseFit *fit = signature->fit;
    for (CoseView view = 0; view < signature->trial->cose->view_count; view++) {
        if (!signature->inputs[view].data)
            signature->inputs[view] =
                cose_input(signature->trial, signature->scratch, fit->layer, view);
        if (verifies(signature->scratch, fit->algorithm, key, signature->inputs[view],
                     fit->layer->value)) {
            fit->view = view;
            return true;
        }
    }
    return false;
}

static void try_certificate(Signature *signature)
{
    static const Reason unfit =
        REASON("The signature does not fit the certificate that came with it, so the covered data "
               "changed or the certificate is another key's",
               .advice = "compare seal.input with the sender's", .has_full_stop = true);
    CoseTrial *trial = signature->trial;
    CoseFit *fit = signature->fit;
    const Span *headers = fit->layer->headers.values;
    CoseCertificates certificates;
    if (!cose_read_certificates(trial, fit, headers[COSE_X5CHAIN], headers[COSE_X5BAG],
                                headers[COSE_X5T], &certificates) ||
        !certificates.own.data)
        return;
    bool was_named = fit->is_named;
    fit->is_named = true;
    const Key *key = &certificates.key;
    if (certificates.has_unknown_key) {
        /* A key of the key file that the layer names has the last word. */
        if (!was_named)
            cose_doubt_certificate(trial, fit, "its type of key or its curve is not known");
        return;
    }
    if (!key->value.data || !cose_key_suits(fit->algorithm, key) || !fits(signature, key)) {
        fit->verdict = (Verdict){STATUS_FAILED, NULL, &unfit};
        return;
    }
    fit->is_unfit = false;
    /* Repeating and guessing ask only whether the signature fits. */
    if (trial->purpose == COSE_JUDGING)
        cose_judge_certificates(trial, fit, &certificates);
    else
        fit->verdict.status = STATUS_VERIFIED;
}

void cose_try_signer(CoseTrial *trial, CoseFit *fit)
{
    g_autoptr(Arena) scratch = arena_new();
    Signature signature = {.trial = trial, .fit = fit, .scratch = scratch};
    CoseSearch search;
    cose_search_begin(&search, trial, fit,
                      cose_wanted(trial, fit, KEY_BPSEC_PUBLIC, fit->algorithm));
    for (const Key *key; (key = cose_search_next(&search));) {
        if (cose_search_pay(&search, key) && fits(&signature, key)) {
            cose_search_found(&search, key);
            return;
        }
    }
    cose_search_failed(&search);
    if (!fit->limit && trial->purpose != COSE_REFILING)
        try_certificate(&signature);
}
