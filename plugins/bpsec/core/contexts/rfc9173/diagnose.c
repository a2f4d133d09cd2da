/* Explains a failure by trying the mistakes that implementations and operators are known to make.
 * Nothing here changes a status or shows a plaintext.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/rfc9173/steps.h"

#include <inttypes.h>

#include "base/text.h"
#include "crypto/aes.h"

/* Large targets would cost too much memory, since each guess builds inputs of its own. */
#define LARGEST_ADVISED_WRAPPED_KEY 72
#define LARGEST_DIAGNOSED_TARGET ((size_t)1 << 20)

/* Each of these changes `guess`, a copy of the operation, to what the sender may have done, and
 * returns the explanation; or NULL if `choice` does not apply. */
typedef const Reason *(*Mistake)(Arena *arena, const BundlePrimary *primary, BpsecOperation *guess,
                                 unsigned choice);

static const Reason *other_scope(Arena *arena, G_GNUC_UNUSED const BundlePrimary *primary,
                                 BpsecOperation *guess, unsigned scope)
{
    uint64_t declared = guess->coverage.scope;
    guess->coverage.scope = scope;
    if (scope == (declared & SCOPE_ALL))
        return NULL;
    Reason *reason =
        reason_new(arena, "It verifies under scope %u, but the block declares scope %" PRIu64,
                   scope, declared);
    reason->rule = bpsec_is_bib(guess) ? BPSEC_RULE(46) : BPSEC_RULE(58);
    return reason_advise(arena, reason, "the sender must declare the scope that it uses.");
}

static const Rule *rule_on_variant(const BpsecOperation *operation)
{
    bool is_bib = bpsec_is_bib(operation);
    if (!asb_find(&operation->block->asb.parameters, is_bib ? BIB_VARIANT : BCB_VARIANT).data)
        return BPSEC_RULE(38);
    return is_bib ? BPSEC_RULE(36) : BPSEC_RULE(54);
}

static const Reason *other_variant(Arena *arena, G_GNUC_UNUSED const BundlePrimary *primary,
                                   BpsecOperation *guess, unsigned variant)
{
    uint64_t declared = guess->variant;
    HashKind hash = HASH_SHA256;
    bool suits = bpsec_is_bib(guess)
                     ? bpsec_variant_hash(variant, &hash) && hash_size(hash) >= guess->tag.size
                     : bpsec_variant_key_size(variant) > 0;
    guess->variant = variant;
    if (!suits || variant == declared)
        return NULL;
    Reason *reason = reason_exact(arena, "It matches %s, but the block declares %s",
                                  bpsec_variant_name(variant), bpsec_variant_name(declared));
    reason->rule = rule_on_variant(guess);
    return reason_advise(arena, reason, "the sender must declare the variant that it uses.");
}

static bool use_primary(Arena *arena, BpsecOperation *guess, const BundlePrimary *primary)
{
    Writer out = writer_on(arena);
    bundle_write_primary(&out, primary);
    guess->coverage.primary = guess->coverage.wire_primary = writer_span(&out);
    return guess->coverage.scope & SCOPE_PRIMARY || !guess->coverage.target;
}

static const Reason *other_crc_type(Arena *arena, const BundlePrimary *primary,
                                    BpsecOperation *guess, unsigned crc_type)
{
    static const char *const names[] = {"none", "CRC-16", "CRC-32C"};
    BundlePrimary original = *primary;
    original.crc_type = crc_type;
    if (crc_type == primary->crc_type || !use_primary(arena, guess, &original))
        return NULL;
    return reason_advise(arena,
                         reason_exact(arena,
                                      "A forwarder changed the primary block's CRC type from %s to "
                                      "%s: it verifies with the former",
                                      names[crc_type], names[primary->crc_type]),
                         "forwarders must leave the primary block as it is.");
}

static const Reason *other_ipn_shape(Arena *arena, const BundlePrimary *primary,
                                     BpsecOperation *guess, unsigned changed)
{
    static const char *const names[] = {"destination", "source", "report-to"};
    BundlePrimary original = *primary;
    Eid *eids[] = {&original.destination, &original.source, &original.report_to};
    const char *list = NULL;
    for (unsigned i = 0; i < G_N_ELEMENTS(eids); i++) {
        if (!(changed >> i & 1))
            continue;
        if (!eid_reshape(arena, eids[i]))
            return NULL;
        list = arena_printf(arena, "%s%sthe %s as a %u-element ipn EID", list ? list : "",
                            list ? " and " : "", names[i], eids[i]->ipn_elements);
    }
    if (!list || !use_primary(arena, guess, &original))
        return NULL;
    return reason_advise(
        arena, reason_exact(arena, "A forwarder changed the ipn shape: it verifies with %s", list),
        "forwarders must leave the primary block as it is.");
}

static const Reason *mac_over_ciphertext(G_GNUC_UNUSED Arena *arena,
                                         G_GNUC_UNUSED const BundlePrimary *primary,
                                         BpsecOperation *guess, G_GNUC_UNUSED unsigned choice)
{
    static const Reason over_ciphertext =
        REASON("The MAC was taken over the ciphertext",
               .advice = "the sender must add the BIB before the BCB", .rule = BPSEC_RULE(22),
               .has_full_stop = true);
    const BundleBlock *target = guess->coverage.target;
    if (!bpsec_is_bib(guess) || !target || guess->coverage.data.data == target->data.data)
        return NULL;
    guess->coverage.data = target->data;
    return &over_ciphertext;
}

static const Reason *left_in_clear(G_GNUC_UNUSED Arena *arena,
                                   G_GNUC_UNUSED const BundlePrimary *primary,
                                   BpsecOperation *guess, G_GNUC_UNUSED unsigned choice)
{
    static const Reason in_clear =
        REASON("The target was left in clear, for anyone on the way to read: the tag is right for "
               "its encryption",
               .advice = "the sender must put the ciphertext in its place", .has_full_stop = true);
    if (bpsec_is_bib(guess) || !guess->iv.size)
        return NULL;
    return &in_clear;
}

static const Reason *other_targets_result(G_GNUC_UNUSED Arena *arena,
                                          G_GNUC_UNUSED const BundlePrimary *primary,
                                          BpsecOperation *guess, unsigned index)
{
    static const Reason out_of_order =
        REASON("It verifies with the result that stands in the place of another target",
               .advice = "the sender must list the results in the order of the targets",
               .rule = BPSEC_RULE(11), .has_full_stop = true);
    const Asb *asb = &guess->block->asb;
    Span tag = index < asb->result_count ? asb_bytes(asb_find(&asb->results[index], RESULT_TAG))
                                         : SPAN_NONE;
    if (tag.size != guess->tag.size || span_equal(tag, guess->tag))
        return NULL;
    guess->tag = tag;
    return &out_of_order;
}

static const Reason *tag_sent_twice(G_GNUC_UNUSED Arena *arena,
                                    G_GNUC_UNUSED const BundlePrimary *primary,
                                    BpsecOperation *guess, G_GNUC_UNUSED unsigned choice)
{
    static const Reason twice = REASON("The tag is a result, and follows the ciphertext too",
                                       .advice = "the sender must put it in one of those places",
                                       .rule = BPSEC_RULE(56), .has_full_stop = true);
    Span *data = &guess->coverage.data;
    if (bpsec_is_bib(guess) || !span_equal(span_tail(*data, GCM_TAG_SIZE), guess->tag))
        return NULL;
    *data = span_drop_tail(*data, GCM_TAG_SIZE);
    return &twice;
}

#define CHOICES 8

static const struct {
    Mistake apply;
    unsigned choices;
} mistakes[] = {
    {mac_over_ciphertext, 1},
    {other_variant, VARIANT_SHA512 + 1},
    {other_scope, SCOPE_ALL + 1},
    {other_crc_type, BUNDLE_CRC_32C + 1},
    {other_ipn_shape, 8},
    {left_in_clear, 1},
    {other_targets_result, CHOICES},
    {tag_sent_twice, 1},
};

typedef struct {
    BpsecVerifier *verifier;
    Arena *arena;
    const BundlePrimary *primary;
    const BpsecOperation *operation;
    BpsecCandidates candidates;
} Case;

/* `number` counts through every choice of every mistake. */
static const Reason *try_mistake(const Case *c, KeySearch *search, const Key *key, unsigned number)
{
    g_autoptr(Arena) scratch = arena_new();
    BpsecOperation guess = *c->operation;

    unsigned choice = number % CHOICES;
    const Reason *reason =
        choice < mistakes[number / CHOICES].choices
            ? mistakes[number / CHOICES].apply(scratch, c->primary, &guess, choice)
            : NULL;
    if (!reason || !bpsec_key_suits(&guess, key) ||
        (guess.variant == c->operation->variant &&
         finding_in(c->operation->outcome.findings, BPSEC_BAD_TAG_LENGTH)) ||
        (guess.coverage.target && !guess.coverage.data.data))
        return NULL;
    BpsecAttempt attempt;
    bpsec_attempt_begin(&attempt, scratch, &guess, c->candidates.sender->form);
    attempt.takes_truncated_mac = guess.tag.size >= GCM_TAG_SIZE;
    attempt.takes_clear_data = mistakes[number / CHOICES].apply == left_in_clear;
    if (!key_search_spend(search, bpsec_attempt_cost(&attempt)) ||
        !bpsec_attempt_key(&attempt, bpsec_content_key(&attempt, key)))
        return NULL;
    key_search_found(search, key);
    c->candidates.sender->last_mistake = number;
    return reason_copy(c->arena, reason);
}

static const Reason *find_senders_mistake(const Case *c)
{
    const unsigned count = G_N_ELEMENTS(mistakes) * CHOICES;
    BpsecSender *sender = c->candidates.sender;
    if (sender->verified_key)
        sender->suspects.last = sender->verified_key;
    KeySearch search = key_search(&c->verifier->diagnosis, &c->candidates.query, &sender->suspects);
    for (const Key *key; (key = key_search_next(&search));) {
        for (unsigned i = 0; i < count && !search.ran_out; i++) {
            const Reason *reason = try_mistake(c, &search, key, (sender->last_mistake + i) % count);
            if (reason)
                return reason;
        }
    }
    return NULL;
}

typedef struct {
    const Case *c;
    BpsecAttempt attempt;
} Refiling;

/* A sender that only pretends to wrap must not get its key printed. */
static bool shows_part_of(Span wrapped, Span key)
{
    Span part = span_head(key, KEY_WRAP_OVERHEAD);
    for (size_t offset = 0; offset < wrapped.size; offset++)
        if (span_equal(span_head(span_from(wrapped, offset), part.size), part))
            return true;
    return false;
}

static const Reason *unwrapped_reason(const Case *c, const Key *key)
{
    Span wrapped = c->operation->wrapped_key;
    Arena *arena = c->arena;
    Reason *reason =
        reason_exact(arena, "The key at %s is the one that this block carries wrapped", key->place);
    if (wrapped.size > LARGEST_ADVISED_WRAPPED_KEY || shows_part_of(wrapped, key->value)) {
        reason_advise(arena, reason, "add the sender's key-encryption key");
        return reason_add_line(arena, reason, "bpsec kek <key>");
    }
    reason_advise(arena, reason,
                  "add the sender's key-encryption key as bpsec kek, or file this key");
    return reason_add_line(
        arena, reason,
        arena_printf(arena, "bpsec key <key> wrapped=%s", hex_encode(arena, wrapped)));
}

static const Reason *try_misfiled_key(void *context, KeySearch *search, const Key *key)
{
    Refiling *refiling = context;
    const Case *c = refiling->c;
    BpsecAttempt *attempt = &refiling->attempt;
    bool is_wrapped = c->operation->wrapped_key.data;
    bool was_tried = key_applies(key, &c->candidates.query);
    Key wanted = {.kind = c->candidates.kind, .selectors = {c->candidates.selector}};
    if (!key_search_spend(search, was_tried && !is_wrapped ? 1 : bpsec_attempt_cost(attempt)))
        return NULL;
    if (!was_tried &&
        bpsec_attempt_key(attempt,
                          is_wrapped ? bpsec_attempt_unwrap(attempt, key->value) : key->value))
        return key_misfiled_reason(c->arena, key, key_advised_line(c->arena, &wanted, NULL));
    if (is_wrapped && bpsec_attempt_key(attempt, key->value))
        return unwrapped_reason(c, key);
    return NULL;
}

static const Reason *find_misfiled_key(const Case *c)
{
    BpsecOperation guess = *c->operation;
    Refiling refiling = {.c = c};
    bpsec_attempt_begin(&refiling.attempt, c->arena, &guess, c->candidates.sender->form);
    return key_find_misfiled(&c->verifier->diagnosis, &c->candidates.sender->misfiled,
                             try_misfiled_key, &refiling);
}

const Reason *rfc9173_diagnose(BpsecChecking *checking, const BpsecOperation *operation)
{
    BpsecVerifier *verifier = checking->verifier;
    const BundleBlock *target = operation->coverage.target;
    if (key_store_count(verifier->keys) == 0 ||
        (target && target->data.size > LARGEST_DIAGNOSED_TARGET))
        return NULL;
    Case c = {verifier, checking->arena, &checking->report.bundle->primary, operation, {0}};
    bpsec_find_candidates(checking, operation, &c.candidates);
    /* One key may take some fifty guesses, so none is free. */
    key_trials_begin_check(&verifier->diagnosis);
    verifier->diagnosis.free_keys = 0;

    /* Whichever kind of explanation served this sender last goes first. */
    const BpsecSender *sender = c.candidates.sender;
    bool has_input = operation->input.data;
    bool misfiled_first = sender->misfiled.last || !sender->suspects.last;
    const Reason *reason = NULL;
    if (has_input && misfiled_first)
        reason = find_misfiled_key(&c);
    if (!reason)
        reason = find_senders_mistake(&c);
    if (!reason && has_input && !misfiled_first)
        reason = find_misfiled_key(&c);
    return reason;
}

void rfc9173_explain(BpsecChecking *checking, BpsecOperation *operation)
{
    const Finding *findings = operation->outcome.findings;
    bool may_be_mistake =
        finding_in(findings, BPSEC_BAD_TAG_LENGTH) || finding_in(findings, BPSEC_TARGET_ENCRYPTED);
    if (!may_be_mistake || !operation->variant || !operation->tag.size ||
        span_is_zero(operation->tag))
        return;
    const Reason *mistake = rfc9173_diagnose(checking, operation);
    const Reason **reason = &operation->outcome.verdict.reason;
    if (mistake)
        *reason =
            mistake->rule ? mistake : reason_breaks(checking->arena, mistake, (*reason)->rule);
}
