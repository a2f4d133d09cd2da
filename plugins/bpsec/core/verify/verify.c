/* Walks the security blocks of a bundle: every BCB first, and then the BIBs (RFC 9172 §5.1).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/verify.h"

#include "base/bounds.h"
#include "plugins/bpsec/core/contexts/table.h"

/* A target may have a BIB and a BCB, and a few duplicates; but not hundreds of them, or one bundle
 * would be hashed and copied hundreds of times. */
#define COVERED_PER_BUNDLE_BYTE 4

static unsigned hash_key_value(const void *key)
{
    Reader end = reader_on(span_tail(((const Key *)key)->value, sizeof(uint32_t)));
    return (unsigned)reader_number(&end, sizeof(uint32_t)).value;
}

static gboolean have_same_value(const void *first, const void *second)
{
    return span_equal(((const Key *)first)->value, ((const Key *)second)->value);
}

BpsecVerifier *bpsec_verifier_new(const KeyStore *keys)
{
    BpsecVerifier *verifier = g_new(BpsecVerifier, 1);
    *verifier = (BpsecVerifier){
        .keys = keys,
        .trials = key_trials(keys, LIMIT_TRIALS),
        .diagnosis = key_trials(keys, LIMIT_DIAGNOSIS_TRIALS),
        .senders = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_hash_table_unref),
        .reasons = reason_pool_new(),
        .key_uses = g_hash_table_new(hash_key_value, have_same_value),
        .ivs = iv_log_new(),
    };
    return verifier;
}

void bpsec_limit_ivs(BpsecVerifier *verifier, size_t uses)
{
    iv_log_limit(verifier->ivs, uses);
}

bool bpsec_has_forgotten_ivs(const BpsecVerifier *verifier)
{
    return iv_log_has_forgotten(verifier->ivs);
}

void bpsec_verifier_free(BpsecVerifier *verifier)
{
    g_hash_table_unref(verifier->senders);
    g_hash_table_unref(verifier->key_uses);
    reason_pool_free(verifier->reasons);
    iv_log_free(verifier->ivs);
    g_free(verifier);
}

/* Works the plaintext and input out again. The key must fit again, whatever was kept. */
static void repeat(const BpsecChecking *checking, BpsecOperation *operation, bool is_open)
{
    static const Reason other_bytes =
        REASON("These are not the bytes that were checked on the first pass",
               .advice = "reload the capture", .has_full_stop = true);
    static const Verdict changed = {STATUS_FAILED, NULL, &other_bytes};
    size_t index = checking->report.operation_count;
    operation->outcome = index < checking->kept->count ? checking->kept->outcomes[index]
                                                       : (BpsecOutcome){.verdict = changed};
    operation->outcome.findings = findings_copy(checking->arena, operation->outcome.findings);
    bool fits_again = is_open && operation->block->context->repeat(operation);
    if (operation->outcome.verdict.status == STATUS_VERIFIED && !fits_again)
        operation->outcome.verdict = changed;
}

static void decide(BpsecChecking *checking, BpsecOperation *operation, bool is_open)
{
    const BpsecContext *context = operation->block->context;
    Verdict *verdict = &operation->outcome.verdict;
    bool is_deciding = checking->mode == BPSEC_DECIDING;
    if (is_open)
        context->judge(checking, operation);
    else if (is_deciding && context && context->explain)
        context->explain(checking, operation);
    bpsec_flag(operation, BPSEC_SECURED_FRAGMENT,
               checking->report.bundle->primary.flags & BUNDLE_FLAG_FRAGMENT &&
                   verdict->status == STATUS_VERIFIED);
    if (is_deciding && verdict->reason)
        verdict->reason = reason_intern(checking->verifier->reasons, verdict->reason);
}

static void run_operation(BpsecChecking *checking, BpsecBlock *block, size_t index)
{
    static const Reason covered_too_often = REASON(
        "Earlier operations cover this bundle several times over, so this one is not checked",
        .advice = "the sender must not repeat operations", .has_full_stop = true);
    BpsecOperation *operation = &block->operations[index];
    bool is_open = bpsec_prepare(checking, block, index);
    size_t covered = operation->coverage.data.size + operation->coverage.other_size;
    if (is_open && covered > checking->may_cover) {
        is_open = false;
        bpsec_settle(operation, STATUS_UNSUPPORTED, BPSEC_OVER_LIMIT, &covered_too_often);
    }
    if (is_open)
        checking->may_cover -= covered;
    if (checking->mode == BPSEC_REPEATING)
        repeat(checking, operation, is_open);
    else
        decide(checking, operation, is_open);
    checking->report.operation_count++;
}

/* Even a BCB that cannot be checked says that its targets are ciphertext. */
static void mark_encrypted(BpsecChecking *checking, const BpsecBlock *bcb)
{
    const Bundle *bundle = checking->report.bundle;
    for (size_t t = 0; t < bcb->asb.target_count; t++) {
        for (size_t i = 0; i < bundle->count; i++) {
            const BundleBlock *block = &bundle->blocks[i];
            BpsecTarget *target = &checking->report.targets[i];
            if (block->number == 0 || block->number != bcb->asb.targets[t].value ||
                block->type == BLOCK_BCB)
                continue;
            target->is_encrypted = true;
            if (!target->plaintext.data && t < bcb->operation_count)
                target->plaintext = bcb->operations[t].plaintext;
        }
    }
}

static void note_ivs(const BpsecChecking *checking, BpsecBlock *bcb)
{
    size_t together = bcb->context->has_one_iv ? bcb->operation_count : 1;
    for (size_t i = 0; i < bcb->operation_count; i += together)
        iv_log_note(checking->verifier->ivs, &bcb->operations[i], together, checking->frame);
}

static void run_block(BpsecChecking *checking, const BundleBlock *source, Span data)
{
    BpsecBlock *block = &checking->report.blocks[checking->report.block_count++];
    *block = (BpsecBlock){
        .block = source, .data = data, .was_encrypted = data.data != source->data.data};
    block->fault = asb_read(checking->arena, data, &block->asb);
    if (!block->fault &&
        checking->report.operation_count + block->asb.target_count > LIMIT_BPSEC_OPERATIONS) {
        block->asb.is_over_limit = true;
        block->fault =
            "the bundle has more than " G_STRINGIFY(LIMIT_BPSEC_OPERATIONS) " security operations";
    }
    if (!block->fault) {
        block->context = bpsec_context_find(block->asb.context, source->type);
        block->source = eid_text(checking->arena, &block->asb.source);
        block->operation_count = source->is_deferred ? 0 : block->asb.target_count;
        block->operations = ARENA_ARRAY(checking->arena, BpsecOperation, block->operation_count);
    }
    for (size_t i = 0; i < block->operation_count; i++)
        run_operation(checking, block, i);
    if (source->type == BLOCK_BCB)
        mark_encrypted(checking, block);
    if (source->type == BLOCK_BCB && block->context && checking->mode == BPSEC_DECIDING)
        note_ivs(checking, block);
}

static BpsecReport run(BpsecChecking *checking, const Bundle *bundle)
{
    checking->report = (BpsecReport){
        .bundle = bundle,
        .targets = ARENA_ARRAY(checking->arena, BpsecTarget, bundle->count),
        .blocks = ARENA_ARRAY(checking->arena, BpsecBlock, bundle->count),
    };
    checking->primary = bundle_canonical_primary(checking->arena, &bundle->primary);
    checking->may_cover = COVERED_PER_BUNDLE_BYTE * bundle->raw.size + MIB;
    for (size_t i = 0; i < bundle->count; i++)
        if (bundle->blocks[i].type == BLOCK_BCB)
            run_block(checking, &bundle->blocks[i], bundle->blocks[i].data);
    for (size_t i = 0; i < bundle->count; i++) {
        const BpsecTarget *state = &checking->report.targets[i];
        if (bundle->blocks[i].type == BLOCK_BIB && (!state->is_encrypted || state->plaintext.data))
            run_block(checking, &bundle->blocks[i],
                      state->is_encrypted ? state->plaintext : bundle->blocks[i].data);
    }
    bpsec_review(checking);
    if (checking->mode != BPSEC_TRYING && bundle_has_security(bundle))
        bpsec_review_blocks(checking->arena, &checking->report);
    for (size_t b = 0; b < checking->report.block_count; b++)
        for (size_t i = 0; i < checking->report.blocks[b].operation_count; i++)
            findings_sort(&checking->report.blocks[b].operations[i].outcome.findings);
    return checking->report;
}

BpsecReport bpsec_verify(BpsecVerifier *verifier, Arena *arena, const Bundle *bundle,
                         uint32_t frame)
{
    BpsecReport report = run(
        &(BpsecChecking){
            .mode = BPSEC_DECIDING, .arena = arena, .verifier = verifier, .frame = frame},
        bundle);
    const Reason *unmet = bpsec_find_unmet(arena, verifier->keys, &report);
    report.unmet = reason_intern(verifier->reasons, unmet);
    return report;
}

BpsecReport bpsec_reopen(Arena *arena, Bundle *bundle, const BpsecResult *kept)
{
    for (size_t i = 0; i < MIN(bundle->count, kept->block_count); i++)
        bundle->blocks[i].is_deferred = kept->deferred[i];
    BpsecReport report =
        run(&(BpsecChecking){.mode = BPSEC_REPEATING, .arena = arena, .kept = kept}, bundle);
    report.unmet = kept->unmet;
    return report;
}

typedef struct {
    bool all_verified;
    bool any_refuted;
    bool payload_verified;
    bool covers_primary; /* which differs between a fragment and the whole bundle */
} Tally;

static void count_block(Tally *tally, const BpsecBlock *block)
{
    for (size_t i = 0; i < block->operation_count; i++) {
        const BpsecOperation *operation = &block->operations[i];
        const BundleBlock *target = operation->coverage.target;
        Status status = operation->outcome.verdict.status;
        tally->all_verified &= status == STATUS_VERIFIED;
        tally->any_refuted |= status == STATUS_FAILED;
        tally->payload_verified |=
            status == STATUS_VERIFIED && target && target->type == BLOCK_PAYLOAD;
        tally->covers_primary |= !target || operation->coverage.scope & SCOPE_PRIMARY;
    }
}

bool bpsec_try_alone(BpsecVerifier *verifier, Arena *arena, Bundle *fragment)
{
    BpsecReport report =
        run(&(BpsecChecking){.mode = BPSEC_TRYING, .arena = arena, .verifier = verifier}, fragment);
    Tally all = {0};
    for (size_t b = 0; b < report.block_count; b++)
        count_block(&all, &report.blocks[b]);
    bool is_own = all.payload_verified && !all.any_refuted;
    for (size_t i = 0; i < fragment->count; i++)
        fragment->blocks[i].is_deferred = !is_own && block_is_security(&fragment->blocks[i]);
    for (size_t b = 0; b < report.block_count; b++) {
        Tally own = {.all_verified = true};
        count_block(&own, &report.blocks[b]);
        if (own.all_verified && (own.payload_verified || own.covers_primary))
            fragment->blocks[report.blocks[b].block - fragment->blocks].is_deferred = false;
    }
    return all.payload_verified;
}

bool bpsec_all_verified(const BpsecReport *report)
{
    for (size_t b = 0; b < report->block_count; b++) {
        const BpsecBlock *block = &report->blocks[b];
        if (block->fault && !block->block->is_deferred)
            return false;
        for (size_t i = 0; i < block->operation_count; i++)
            if (block->operations[i].outcome.verdict.status != STATUS_VERIFIED)
                return false;
    }
    return true;
}
