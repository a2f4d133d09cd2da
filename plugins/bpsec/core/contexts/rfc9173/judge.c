/* Finds the key of an operation, and gives its verdict.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/rfc9173/steps.h"

#include "base/bounds.h"
#include "base/reason.h"
#include "base/text.h"
#include "crypto/aes.h"

static KeyKind direct_kind(const BpsecOperation *operation)
{
    return bpsec_is_bib(operation) ? KEY_BPSEC_HMAC : KEY_BPSEC_AES;
}

void bpsec_find_candidates(BpsecChecking *checking, const BpsecOperation *operation,
                           BpsecCandidates *candidates)
{
    Writer selector = writer_on(checking->arena);
    writer_text(&selector, "source=");
    writer_text(&selector, operation->block->source);
    candidates->selector = writer_string(&selector);
    candidates->kind = operation->wrapped_key.data ? KEY_BPSEC_KEK : direct_kind(operation);
    candidates->query =
        (KeyQuery){KIND(candidates->kind) | KIND(KEY_BPSEC_ANY), &candidates->selector, 1, false};
    candidates->sender = bpsec_sender(checking->verifier, operation, sizeof(BpsecSender));
}

bool bpsec_key_suits(const BpsecOperation *operation, const Key *key)
{
    if (operation->wrapped_key.data)
        return is_aes_key_size(key->value.size);
    return bpsec_is_bib(operation) || key->value.size == bpsec_variant_key_size(operation->variant);
}

/* Whether a key that fits may do so in the form that matched. */
static bool allows_form(const Key *key, const BpsecOperation *operation)
{
    if (!key->is_pinned)
        return true;
    /* Whether ION's GCM has chunks depends on its library. */
    if (operation->outcome.form & FORM_CHUNKED)
        return key->dialect == BPSEC_ION && !operation->block->asb.is_draft_form;
    BpsecForm ending = operation->outcome.form & (FORM_BARE | FORM_WHOLE_BLOCK);
    return ending == (bpsec_dialect_form(key->dialect, &operation->coverage) & ~FORM_CHUNKED) &&
           (!operation->block->asb.is_draft_form || key->dialect == BPSEC_DRAFT10);
}

typedef struct {
    const Key *key;       /* that fits */
    const Key *unwrapper; /* that unwrapped the block's key, whether or not that fits */
    const Key *stand_in;  /* that is filed as the block's key, unwrapped */
    const Key *pinned;    /* that fits, but only in a form that its `form=` rules out */
    Span content_key;
    bool tried_last; /* the key that last fitted this sender was among those tried */
    size_t tried;
    bool ran_out;
} Found;

static bool try_key(BpsecAttempt *attempt, const Key *key, Found *found)
{
    if (!bpsec_attempt_key(attempt, found->content_key))
        return false;
    if (allows_form(key, attempt->operation))
        return true;
    found->pinned = key;
    attempt->operation->plaintext = SPAN_NONE;
    return false;
}

/* A key that `-z seal,keys` wrote stands for one wrapped key, and takes the place of the KEK. */
static const Key *find_unwrapped(BpsecVerifier *verifier, BpsecAttempt *attempt, const char *source,
                                 KeyOwner owner, Found *found)
{
    const BpsecOperation *operation = attempt->operation;
    KeyKind kind = direct_kind(operation);
    if (!key_store_find(verifier->keys, kind, "wrapped=") &&
        !key_store_find(verifier->keys, KEY_BPSEC_ANY, "wrapped="))
        return NULL;
    const char *selectors[] = {
        key_selector(attempt->arena, "wrapped",
                     hex_encode(attempt->arena, span_head(operation->wrapped_key,
                                                          LIMIT_KEY_SIZE + KEY_WRAP_OVERHEAD))),
        source};
    KeyQuery query = {KIND(kind) | KIND(KEY_BPSEC_ANY), selectors, 2, false};
    const KeyKind kinds[] = {kind, KEY_BPSEC_ANY};
    for (size_t k = 0; selectors[0] && k < G_N_ELEMENTS(kinds); k++) {
        const GPtrArray *keys = key_store_find(verifier->keys, kinds[k], selectors[0]);
        for (unsigned i = 0; keys && i < MIN(keys->len, LIMIT_FREE_TRIALS); i++) {
            const Key *key = keys->pdata[i];
            if (key->owner != owner || !key_applies(key, &query))
                continue;
            found->content_key = key->value;
            found->stand_in = key;
            if (try_key(attempt, key, found))
                return key;
        }
    }
    return NULL;
}

static Found search_keys(BpsecVerifier *verifier, BpsecAttempt *attempt,
                         const BpsecCandidates *candidates, KeyMemory *memory)
{
    const BpsecOperation *operation = attempt->operation;
    bool is_wrapped = operation->wrapped_key.data;
    Found found = {0};
    if (is_wrapped)
        found.key = find_unwrapped(verifier, attempt, candidates->selector, KEY_OF_USER, &found);
    if (found.key)
        return found;
    key_trials_begin_check(&verifier->trials);
    KeySearch search = key_search(&verifier->trials, &candidates->query, memory);
    for (const Key *key; !found.key && !found.unwrapper && (key = key_search_next(&search));) {
        if (!bpsec_key_suits(operation, key) ||
            !key_search_spend(&search, is_wrapped ? 1 : bpsec_attempt_cost(attempt)))
            continue;
        found.tried_last |= key == memory->last;
        found.content_key = bpsec_content_key(attempt, key);
        if (try_key(attempt, key, &found))
            found.key = key_search_found(&search, key);
        else if (is_wrapped && found.content_key.data && found.pinned != key)
            found.unwrapper = key;
    }
    if (is_wrapped && !found.key && !found.unwrapper)
        found.key = find_unwrapped(verifier, attempt, candidates->selector, KEY_OF_CAPTURE, &found);
    if (!found.unwrapper)
        found.unwrapper = found.stand_in;
    found.tried = search.tried + (found.stand_in != NULL);
    found.ran_out = search.ran_out;
    return found;
}

static void flag_quirks(BpsecOperation *operation, Span key)
{
    static const struct {
        BpsecForm form;
        BpsecFinding finding;
        const Rule *rule; /* if the finding does not imply it */
    } quirks[] = {
        {FORM_WHOLE_BLOCK, BPSEC_WHOLE_BLOCK_IPPT, BPSEC_RULE(46)},
        {FORM_CHUNKED, BPSEC_CHUNKED_GCM, BPSEC_RULE(58)},
        {FORM_WIRE_FLAGS, BPSEC_WIRE_FLAGS, NULL},
        {FORM_WIRE_SCOPE, BPSEC_WIRE_SCOPE, BPSEC_RULE(43)},
        {FORM_WIRE_PRIMARY, BPSEC_WIRE_PRIMARY, NULL},
    };
    BpsecForm form = operation->outcome.form;
    for (size_t i = 0; i < G_N_ELEMENTS(quirks); i++)
        bpsec_flag_breach(operation, quirks[i].finding, quirks[i].rule, form & quirks[i].form);
    bool is_bare = form & FORM_BARE && !operation->block->asb.is_draft_form;
    bpsec_flag_breach(operation, BPSEC_BARE_IPPT, BPSEC_RULE(46),
                      is_bare && operation->coverage.target);
    bpsec_flag(operation, BPSEC_BARE_PRIMARY, is_bare && !operation->coverage.target);
    HashKind hash = HASH_SHA256;
    if (bpsec_variant_hash(operation->variant, &hash)) {
        bpsec_flag(operation, BPSEC_SHORT_KEY, key.size < hash_size(hash));
        bpsec_flag_breach(operation, BPSEC_LONG_KEY, BPSEC_RULE(45), key.size > hash_size(hash));
    }
}

static bool targets_payload(const BpsecOperation *operation)
{
    return operation->coverage.target && operation->coverage.target->type == BLOCK_PAYLOAD;
}

/* Anyone can move the head of the IPPT into the data or out of it, and so turn one form into the
 * other. This tells whether there is a sign that the MAC may be for such other data. */
static bool is_ambiguous(const BpsecOperation *operation, const BpsecSender *sender)
{
    if (operation->outcome.form & FORM_BARE)
        return bpsec_data_is_ambiguous(&operation->coverage);
    return bpsec_is_bib(operation) && targets_payload(operation) &&
           (sender->sends_bare || operation->block->asb.is_draft_form);
}

static Verdict refuse_ambiguous(const BpsecOperation *operation, const Key *key)
{
    static const Reason head_added =
        REASON("A CBOR head was added to the payload, or the target was changed on the way: the "
               "MAC fits only if the payload is read as part of an IPPT in another form",
               .has_full_stop = true);
    static const Reason ambiguous = REASON(
        "The MAC fits this data, and in another form the same data with a CBOR head more or less",
        .advice = "add form= to the key, with the form that its sender uses",
        .has_full_stop = true);
    /* Only draft 10 has a bare payload, so no sender writes one with the RFC's results. */
    if (targets_payload(operation) && operation->outcome.form & FORM_BARE &&
        !operation->block->asb.is_draft_form)
        return (Verdict){STATUS_FAILED, key, &head_added};
    return (Verdict){STATUS_UNAUTHENTICATED, key, &ambiguous};
}

static void accept_key(const BpsecChecking *checking, BpsecOperation *operation,
                       BpsecSender *sender, const Found *found)
{
    BpsecOutcome *outcome = &operation->outcome;
    const BpsecCoverage *coverage = &operation->coverage;
    flag_quirks(operation, found->content_key);
    bpsec_flag(operation, BPSEC_ION_PRIMARY_CRC,
               found->key->is_pinned && found->key->dialect == BPSEC_ION &&
                   bpsec_ion_rejects_crc(&checking->report.bundle->primary,
                                         !coverage->target || coverage->scope & SCOPE_PRIMARY));
    if (!found->key->is_pinned && is_ambiguous(operation, sender)) {
        bpsec_flag(operation, BPSEC_AMBIGUOUS_FORM, true);
        outcome->verdict = refuse_ambiguous(operation, found->key);
        return;
    }
    outcome->verdict = (Verdict){.status = STATUS_VERIFIED, .key = found->key};
    operation->content_key = found->content_key;
    if (checking->mode == BPSEC_DECIDING) {
        bpsec_note_key_use(checking->verifier, operation);
        sender->form = outcome->form;
        sender->sends_bare |= targets_payload(operation) && outcome->form & FORM_BARE;
        if (sender->verified_key != found->key)
            sender->verified_frame = checking->frame;
        sender->verified_key = found->key;
    }
}

static const Reason *missing_key_reason(Arena *arena, const BpsecOperation *operation,
                                        const BpsecCandidates *candidates)
{
    const char *size =
        candidates->kind == KEY_BPSEC_AES
            ? arena_printf(arena, " of %zu bytes", bpsec_variant_key_size(operation->variant))
            : "";
    Key wanted = {.kind = candidates->kind, .selectors = {candidates->selector}};
    Reason *reason =
        reason_exact(arena, "The key file has no %s key%s for %s", key_kind_name(candidates->kind),
                     size, reason_quote(arena, span_text(operation->block->source)));
    reason_advise(arena, reason, "add it");
    reason_add_line(arena, reason, key_advised_line(arena, &wanted, NULL));
    return reason;
}

static Verdict refuse(Arena *arena, const BpsecOperation *operation,
                      const BpsecCandidates *candidates, const Found *found)
{
    static const Reason all_zeros =
        REASON("The result is all zeros, so nothing is protected",
               .advice = "the sender needs real cryptography", .has_full_stop = true);
    static const Reason changed = REASON(
        "The covered data changed: this key unwraps the block's key, so it is the right one",
        .advice = "compare seal.input and the target with the sender's", .has_full_stop = true);
    const BpsecSender *sender = candidates->sender;
    const char *source = reason_quote(arena, span_text(operation->block->source));
    if (found->pinned)
        return (Verdict){STATUS_FAILED, found->pinned,
                         reason_exact(arena,
                                      "The data was changed on the way, or form= is wrong: the key "
                                      "at %s fits only in another form than its form=%s.",
                                      found->pinned->place,
                                      bpsec_dialect_names[found->pinned->dialect])};
    if (found->ran_out && !found->tried_last)
        return (Verdict){STATUS_NO_KEY, NULL, key_budget_reason(arena, "source=")};
    if (!found->tried)
        return (Verdict){STATUS_NO_KEY, NULL, missing_key_reason(arena, operation, candidates)};
    if (span_is_zero(operation->tag))
        return (Verdict){STATUS_FAILED, NULL, &all_zeros};
    if (found->unwrapper)
        return (Verdict){STATUS_FAILED, found->unwrapper, &changed};
    if (found->tried_last && sender->verified_key) {
        const char *doubt =
            found->ran_out ? " that the budget for trying keys did not reach (source= avoids that)"
                           : "";
        Reason *reason = reason_new(arena,
                                    "The covered data changed, unless the sender has a new key%s: "
                                    "this key verified %s in frame %u",
                                    doubt, source, sender->verified_frame);
        reason_advise(arena, reason, "compare with a capture nearer the sender.");
        reason_about(reason, arena_printf(arena, "%s%s", source, doubt));
        return (Verdict){STATUS_FAILED, sender->verified_key, reason};
    }
    Reason *reason = reason_about(
        reason_new(arena,
                   "The key is wrong or the data changed: no key has ever fitted %s (%zu tried)",
                   source, found->tried),
        source);
    reason_advise(arena, reason, "compare the key with the sender's first.");
    return (Verdict){STATUS_FAILED, NULL, reason};
}

static void judge(BpsecChecking *checking, BpsecOperation *operation)
{
    bool is_trying = checking->mode == BPSEC_TRYING;
    BpsecCandidates candidates;
    bpsec_find_candidates(checking, operation, &candidates);
    BpsecSender *sender = candidates.sender;
    BpsecAttempt attempt;
    bpsec_attempt_begin(&attempt, checking->arena, operation,
                        operation->block->asb.is_draft_form ? FORM_BARE : sender->form);

    /* Fragments that are tried alone mostly fail, and keep their own record of that. */
    if (!sender->alone.last)
        sender->alone.last = sender->keys.last;
    Found found = search_keys(checking->verifier, &attempt, &candidates,
                              is_trying ? &sender->alone : &sender->keys);
    if (bpsec_refuse_clear_key(&attempt, found.key))
        return;
    if (found.key) {
        bpsec_flag(operation, BPSEC_PADDED_KEY_WRAP, attempt.is_padded);
        accept_key(checking, operation, sender, &found);
        return;
    }
    if (is_trying)
        return;
    bpsec_attempt_expect(&attempt);
    Verdict *verdict = &operation->outcome.verdict;
    *verdict = refuse(checking->arena, operation, &candidates, &found);
    if (found.pinned || span_is_zero(operation->tag) || (found.ran_out && !found.tried_last))
        return;
    bpsec_flag(operation, BPSEC_UNWRAP_FAILED,
               operation->wrapped_key.data && found.tried && !found.unwrapper);
    const Reason *mistake = rfc9173_diagnose(checking, operation);
    if (mistake)
        verdict->reason = mistake;
}

void rfc9173_judge(BpsecChecking *checking, BpsecOperation *operation)
{
    judge(checking, operation);
    Verdict *verdict = &operation->outcome.verdict;
    if (verdict->status == STATUS_FAILED && verdict->reason && !verdict->reason->rule)
        verdict->reason =
            reason_breaks(checking->arena, verdict->reason, bpsec_rule_on_tag(operation));
}

bool rfc9173_repeat(BpsecOperation *operation)
{
    const BpsecOutcome *outcome = &operation->outcome;
    BpsecAttempt attempt;
    bpsec_attempt_begin(&attempt, operation->arena, operation, outcome->form);
    Span key = SPAN_NONE;
    if (outcome->verdict.status == STATUS_VERIFIED)
        key = bpsec_content_key(&attempt, outcome->verdict.key);
    if (!bpsec_attempt_key(&attempt, key)) {
        bpsec_attempt_expect(&attempt);
        return false;
    }
    operation->content_key = key;
    return true;
}
