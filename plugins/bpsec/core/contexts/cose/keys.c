/* Which keys of the key file a signer or recipient can use, and what trying them may cost.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/steps.h"

#include "base/reason.h"

static bool is_diagnosis(const CoseTrial *trial)
{
    return trial->purpose == COSE_GUESSING || trial->purpose == COSE_REFILING;
}

static bool count_key_operation(CoseTrial *trial, CoseFit *fit)
{
    if (trial->purpose != COSE_JUDGING)
        return true;
    if (*trial->key_operations == LIMIT_COSE_KEY_OPERATIONS)
        fit->limit = "the bundle takes more than " G_STRINGIFY(
            LIMIT_COSE_KEY_OPERATIONS) " public-key operations";
    else
        ++*trial->key_operations;
    return !fit->limit;
}

bool cose_pay_key_operation(CoseTrial *trial, CoseFit *fit)
{
    if (!is_diagnosis(trial))
        return count_key_operation(trial, fit);
    uint64_t units = KEY_COST_CURVE + key_trial_cost(trial->operation->coverage.data.size);
    fit->ran_out |= trial->trials->left < units;
    if (!fit->ran_out)
        trial->trials->left -= units;
    return !fit->ran_out;
}

CoseWanted cose_wanted(const CoseTrial *trial, const CoseFit *fit, KeyKind kind,
                       const CoseAlgorithm *algorithm)
{
    return (CoseWanted){.kind = kind,
                        .algorithm = algorithm,
                        .kid = cose_header_bytes(fit->layer, COSE_KID),
                        .thumbprint = fit->layer->headers.values[COSE_X5T],
                        .needs_base_iv = trial->cose->partial_iv.data};
}

static KeyQuery query_for(const CoseSearch *search)
{
    KeyKind kind = search->wanted.kind;
    KeyKind also = key_kind_role(kind) == KEY_ROLE_SYMMETRIC ? KEY_BPSEC_ANY : KEY_BPSEC_PRIVATE;
    return (KeyQuery){KIND(kind) | KIND(also), &search->selector, 1, false};
}

void cose_search_begin(CoseSearch *search, CoseTrial *trial, CoseFit *fit, CoseWanted wanted)
{
    *search = (CoseSearch){.trial = trial, .fit = fit, .wanted = wanted};
    if (trial->purpose == COSE_REPEATING)
        return;
    search->selector = arena_printf(trial->arena, "source=%s", trial->operation->block->source);
    search->query = query_for(search);
    if (trial->purpose == COSE_REFILING) {
        search->query.ignore_selectors = true;
        if (key_kind_role(wanted.kind) == KEY_ROLE_SYMMETRIC)
            search->query.kinds = ALL_KINDS;
    }
    search->search =
        key_search(trial->trials, &search->query, wanted.is_peer ? NULL : trial->memory);
}

static bool suits(const CoseSearch *search, const Key *key)
{
    const CoseWanted *wanted = &search->wanted;
    return cose_key_suits(wanted->algorithm, key) &&
           (!wanted->curve || key->algorithm == wanted->curve) &&
           (!wanted->needs_base_iv ||
            (key->base_iv.data && key->base_iv.size >= search->trial->cose->partial_iv.size));
}

/* What one side leaves out contradicts nothing. */
static bool is_contradicted(const CoseWanted *wanted, const Key *key)
{
    return (wanted->kid.data && key->kid.data && !span_equal(wanted->kid, key->kid)) ||
           cose_compare_thumbprint(wanted->thumbprint, key->certificate) == COSE_THUMBPRINT_DIFFERS;
}

bool cose_search_names(const CoseSearch *search, const Key *key)
{
    const CoseWanted *wanted = &search->wanted;
    return (key->kid.data && span_equal(wanted->kid, key->kid)) ||
           cose_compare_thumbprint(wanted->thumbprint, key->certificate) == COSE_THUMBPRINT_MATCHES;
}

const Key *cose_search_next(CoseSearch *search)
{
    const CoseTrial *trial = search->trial;
    if (trial->purpose == COSE_REPEATING) {
        const BpsecOutcome *outcome = &trial->operation->outcome;
        const Key *key = search->wanted.is_peer ? outcome->peer_key : outcome->verdict.key;
        bool is_first = !search->is_done;
        search->is_done = true;
        return is_first && key && key->kind != KEY_BPSEC_TRUST_ANCHOR && suits(search, key) ? key
                                                                                            : NULL;
    }
    for (const Key *key; !search->fit->limit && (key = key_search_next(&search->search));)
        if (suits(search, key) &&
            (trial->purpose == COSE_REFILING || !is_contradicted(&search->wanted, key)) &&
            (!trial->wants_named_keys || cose_search_names(search, key)))
            return key;
    search->fit->ran_out |= search->search.ran_out;
    return NULL;
}

bool cose_search_pay(CoseSearch *search, const Key *key)
{
    CoseTrial *trial = search->trial;
    CoseFit *fit = search->fit;
    const BpsecCoverage *coverage = &trial->operation->coverage;
    uint64_t units =
        trial->cose->view_count * key_trial_cost(coverage->data.size + coverage->other_size);
    bool is_symmetric = key_kind_role(key->kind) == KEY_ROLE_SYMMETRIC;
    if (!is_symmetric)
        units += search->wanted.algorithm->family == COSE_OAEP ? KEY_COST_SLOW : KEY_COST_CURVE;
    if ((trial->purpose != COSE_REPEATING && !key_search_spend(&search->search, units)) ||
        (!is_symmetric && !count_key_operation(trial, fit)))
        return false;
    fit->tried++;
    fit->is_named |= cose_search_names(search, key);
    return true;
}

bool cose_key_is_for_other(const KeyStore *store, const Key *key, const CoseAlgorithm *algorithm,
                           const CoseAlgorithm *also)
{
    if (cose_key_allows(key, algorithm, also))
        return false;
    /* A key set may list one key once for each of its algorithms. */
    const GPtrArray *keys = key_store_find(store, key->kind, NULL);
    for (unsigned i = 0; keys && i < keys->len; i++) {
        const Key *twin = keys->pdata[i];
        if (twin->cose_algorithm && cose_key_allows(twin, algorithm, also) &&
            twin->owner == key->owner && span_equal(twin->value, key->value))
            return false;
    }
    return true;
}

/* "bpsec aes <key> source=ipn:2.1 kid=k1". */
static const char *wanted_line(const CoseSearch *search)
{
    const CoseWanted *wanted = &search->wanted;
    Arena *arena = search->trial->arena;
    Key key = {.kind = wanted->kind,
               .algorithm = wanted->curve ? wanted->curve : wanted->algorithm->curve,
               .kid = wanted->kid,
               .selectors = {search->selector}};
    const char *line =
        key_advised_line(arena, &key, wanted->thumbprint.data ? "file:<certificate>" : NULL);
    return wanted->needs_base_iv ? arena_printf(arena, "%s base-iv=<hex>", line) : line;
}

void cose_search_found(CoseSearch *search, const Key *key)
{
    CoseFit *fit = search->fit;
    if (search->wanted.is_peer)
        fit->peer_key = key;
    else
        fit->verdict = (Verdict){.status = STATUS_VERIFIED, .key = key};
    if (search->trial->purpose == COSE_REPEATING)
        return;
    key_search_found(&search->search, key);
    KeyQuery usual = query_for(search);
    if (search->trial->purpose == COSE_REFILING &&
        (!key_applies(key, &usual) || is_contradicted(&search->wanted, key)))
        fit->misfiled = key_misfiled_reason(search->trial->arena, key, wanted_line(search));
}

static const Reason *unfit_reason(const CoseSearch *search)
{
    Arena *arena = search->trial->arena;
    const char *attempt =
        arena_printf(arena, "%s from %s", search->fit->algorithm->name,
                     reason_quote(arena, span_text(search->trial->operation->block->source)));
    Reason *reason = reason_new(
        arena, "The key is wrong or the covered data changed: no key fits %s (%zu tried)", attempt,
        search->fit->tried);
    reason_advise(arena, reason, "compare the key and seal.input with the sender's.");
    return reason_about(reason, attempt);
}

static const Reason *missing_key_reason(const CoseSearch *search)
{
    Arena *arena = search->trial->arena;
    const CoseWanted *wanted = &search->wanted;
    Reason *reason = reason_exact(
        arena, "The key file has no %s for %s%s",
        wanted->thumbprint.data ? "certificate with the thumbprint that is sent" : "key",
        wanted->is_peer ? "the sender's end of " : "", wanted->algorithm->name);
    reason_advise(arena, reason, "add it");
    return reason_add_line(arena, reason, wanted_line(search));
}

void cose_search_failed(const CoseSearch *search)
{
    CoseFit *fit = search->fit;
    fit->is_unfit = true;
    if (search->trial->purpose != COSE_JUDGING)
        fit->verdict = (Verdict){.status = STATUS_FAILED};
    else if (fit->ran_out)
        fit->verdict =
            (Verdict){STATUS_NO_KEY, NULL, key_budget_reason(search->trial->arena, "source=")};
    else if (fit->tried)
        fit->verdict = (Verdict){STATUS_FAILED, NULL, unfit_reason(search)};
    else
        fit->verdict = (Verdict){STATUS_NO_KEY, NULL, missing_key_reason(search)};
}
