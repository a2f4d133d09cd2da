/* Walks the security blocks of a bundle: every BCB first, and then the BIBs (RFC 9172 §5.1).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/checking.h"

#include "base/bounds.h"

/* A target may have a BIB and a BCB, and a few duplicates; but not hundreds of them, or one bundle
 * would be hashed and copied hundreds of times. */
#define COVERED_PER_BUNDLE_BYTE 4

typedef struct {
    Arena *arena;
    BpsecReport report;
    Span primary;
    size_t may_cover;
    /* To decide afresh. A frame of 0 leaves no trace of failures. */
    BpsecInspector *inspector;
    uint32_t frame;
    /* Or to repeat what was decided. */
    const BpsecOutcomes *kept;
} Walk;

BpsecInspector *bpsec_inspector_new(const KeyStore *keys)
{
    BpsecInspector *inspector = g_new(BpsecInspector, 1);
    *inspector = (BpsecInspector){
        .keys = keys,
        .trials = key_trials(keys, LIMIT_TRIALS),
        .diagnosis = key_trials(keys, LIMIT_DIAGNOSIS_TRIALS),
        .senders = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free),
        .reasons = g_string_chunk_new(4 * KIB),
        .ivs = iv_log_new(),
    };
    return inspector;
}

void bpsec_inspector_free(BpsecInspector *inspector)
{
    g_hash_table_unref(inspector->senders);
    g_string_chunk_free(inspector->reasons);
    iv_log_free(inspector->ivs);
    g_free(inspector);
}

/* Works the plaintext and input out again. The key must fit again, whatever was kept. */
static void repeat(const Walk *walk, BpsecOperation *operation, bool is_open)
{
    static const Verdict changed = {
        STATUS_FAILED, NULL,
        "These are not the bytes that were checked on the first pass; reload the capture."};
    size_t index = walk->report.operation_count;
    operation->outcome = index < walk->kept->count ? walk->kept->outcomes[index]
                                                   : (BpsecOutcome){.verdict = changed};
    Verdict *verdict = &operation->outcome.verdict;
    if (is_open) {
        BpsecAttempt attempt;
        bpsec_attempt_begin(&attempt, walk->arena, operation, operation->outcome.form);
        Span key = verdict->status == STATUS_VERIFIED ? bpsec_content_key(&attempt, verdict->key)
                                                      : SPAN_NONE;
        if (bpsec_attempt_key(&attempt, key))
            operation->content_key = key;
        else
            bpsec_attempt_expect(&attempt);
    }
    if (verdict->status == STATUS_VERIFIED && !operation->content_key.data)
        *verdict = changed;
}

static void decide(const Walk *walk, BpsecOperation *operation, bool is_open)
{
    const Findings explainable = FINDING(BPSEC_BAD_TAG_LENGTH) | FINDING(BPSEC_TARGET_ENCRYPTED);
    BpsecOutcome *outcome = &operation->outcome;
    if (is_open) {
        bpsec_judge(walk->inspector, walk->arena, &walk->report, operation, walk->frame);
    } else if (walk->frame && outcome->findings & explainable && operation->variant &&
               operation->tag.size && !span_is_zero(operation->tag)) {
        const char *mistake =
            bpsec_diagnose(walk->inspector, walk->arena, &walk->report, operation);
        outcome->verdict.reason = mistake ? mistake : outcome->verdict.reason;
    }
    if (walk->report.bundle->primary.flags & BUNDLE_FLAG_FRAGMENT &&
        outcome->verdict.status == STATUS_VERIFIED)
        outcome->findings |= FINDING(BPSEC_SECURED_FRAGMENT);
    if (walk->frame && outcome->verdict.reason)
        outcome->verdict.reason =
            g_string_chunk_insert_const(walk->inspector->reasons, outcome->verdict.reason);
}

static void run_operation(Walk *walk, BpsecBlock *block, size_t index)
{
    BpsecOperation *operation = &block->operations[index];
    bool is_open = bpsec_prepare(walk->arena, &walk->report, block, index, walk->primary);
    if (is_open && operation->coverage.data.size > walk->may_cover) {
        is_open = false;
        operation->outcome.findings |= FINDING(BPSEC_OVER_LIMIT);
        operation->outcome.verdict =
            (Verdict){.status = STATUS_UNSUPPORTED,
                      .reason = "Earlier operations cover this bundle several times over, so this "
                                "one is not checked; the sender must not repeat operations."};
    }
    walk->may_cover -= is_open ? operation->coverage.data.size : 0;
    (walk->kept ? repeat : decide)(walk, operation, is_open);
    walk->report.operation_count++;
}

/* Even a BCB that cannot be checked says that its targets are ciphertext. */
static void mark_encrypted(Walk *walk, const BpsecBlock *bcb)
{
    const Bundle *bundle = walk->report.bundle;
    for (size_t t = 0; t < bcb->asb.target_count; t++) {
        for (size_t i = 0; i < bundle->count; i++) {
            const BundleBlock *block = &bundle->blocks[i];
            BpsecTarget *target = &walk->report.targets[i];
            if (block->number == 0 || block->number != bcb->asb.targets[t].value ||
                block->type == BLOCK_BCB)
                continue;
            target->is_encrypted = true;
            if (!target->plaintext.data && t < bcb->operation_count)
                target->plaintext = bcb->operations[t].plaintext;
        }
    }
}

static void run_block(Walk *walk, const BundleBlock *source, Span data)
{
    BpsecBlock *block = &walk->report.blocks[walk->report.block_count++];
    *block = (BpsecBlock){
        .block = source, .data = data, .was_encrypted = data.data != source->data.data};
    block->fault = asb_read(walk->arena, data, &block->asb);
    if (!block->fault &&
        walk->report.operation_count + block->asb.target_count > LIMIT_BPSEC_OPERATIONS) {
        block->asb.is_over_limit = true;
        block->fault =
            "the bundle has more than " G_STRINGIFY(LIMIT_BPSEC_OPERATIONS) " security operations";
    }
    if (!block->fault) {
        block->source = eid_text(walk->arena, &block->asb.source);
        block->operation_count = source->is_deferred ? 0 : block->asb.target_count;
        block->operations = ARENA_ARRAY(walk->arena, BpsecOperation, block->operation_count);
    }
    for (size_t i = 0; i < block->operation_count; i++)
        run_operation(walk, block, i);
    if (source->type == BLOCK_BCB)
        mark_encrypted(walk, block);
    if (source->type == BLOCK_BCB && walk->frame)
        iv_log_note(walk->inspector->ivs, block, walk->frame);
}

static BpsecReport run(Walk *walk, const Bundle *bundle)
{
    walk->report = (BpsecReport){
        .bundle = bundle,
        .targets = ARENA_ARRAY(walk->arena, BpsecTarget, bundle->count),
        .blocks = ARENA_ARRAY(walk->arena, BpsecBlock, bundle->count),
    };
    walk->primary = bundle_canonical_primary(walk->arena, &bundle->primary);
    walk->may_cover = COVERED_PER_BUNDLE_BYTE * bundle->raw.size + MIB;
    for (size_t i = 0; i < bundle->count; i++)
        if (bundle->blocks[i].type == BLOCK_BCB)
            run_block(walk, &bundle->blocks[i], bundle->blocks[i].data);
    for (size_t i = 0; i < bundle->count; i++) {
        const BpsecTarget *state = &walk->report.targets[i];
        if (bundle->blocks[i].type == BLOCK_BIB && (!state->is_encrypted || state->plaintext.data))
            run_block(walk, &bundle->blocks[i],
                      state->is_encrypted ? state->plaintext : bundle->blocks[i].data);
    }
    bpsec_review(&walk->report);
    return walk->report;
}

BpsecReport bpsec_inspect(BpsecInspector *inspector, Arena *arena, const Bundle *bundle,
                          uint32_t frame)
{
    BpsecReport report =
        run(&(Walk){.arena = arena, .inspector = inspector, .frame = MAX(frame, 1)}, bundle);
    const char *unmet = bpsec_find_unmet(arena, key_store_demands(inspector->keys), &report);
    report.unmet = unmet ? g_string_chunk_insert_const(inspector->reasons, unmet) : NULL;
    return report;
}

BpsecReport bpsec_reopen(Arena *arena, Bundle *bundle, const BpsecOutcomes *kept)
{
    for (size_t i = 0; i < MIN(bundle->count, kept->block_count); i++)
        bundle->blocks[i].is_deferred = kept->deferred[i];
    BpsecReport report = run(&(Walk){.arena = arena, .kept = kept}, bundle);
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

bool bpsec_try_alone(BpsecInspector *inspector, Arena *arena, Bundle *fragment)
{
    BpsecReport report = run(&(Walk){.arena = arena, .inspector = inspector}, fragment);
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
