/* What RFC 9172 requires of an operation, as far as no key is needed to see it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/checking.h"

#include <inttypes.h>

#include "plugins/bpsec/core/contexts/table.h"

static bool lists_target(const Asb *asb, size_t before, uint64_t number)
{
    for (size_t i = 0; i < before; i++)
        if (asb->targets[i].value == number)
            return true;
    return false;
}

static void find_target(Arena *arena, const Bundle *bundle, BpsecOperation *operation)
{
    static const Reason duplicate =
        REASON("Two blocks could be the target, so a receiver may use one that is not protected",
               .advice = "look for the node that added the second", .rule = BPSEC_RULE(33),
               .has_full_stop = true);
    static const Reason bad_for_bib =
        REASON("A BIB may not target a BIB or BCB", .advice = "correct the sender's policy",
               .rule = BPSEC_RULE(13), .has_full_stop = true);
    static const Reason bad_for_bcb =
        REASON("A BCB may not target the primary block or a BCB",
               .advice = "correct the sender's policy", .has_full_stop = true);
    uint64_t number = operation->target.value;
    const BundleBlock *target = NULL;
    size_t namesakes = 0;
    for (size_t i = 0; number && i < bundle->count; i++)
        if (!target && bundle->blocks[i].number == number)
            target = &bundle->blocks[i];
    for (size_t i = 0; target && i < bundle->count; i++)
        namesakes += bundle->blocks[i].number == number ||
                     (target->type == BLOCK_PAYLOAD && bundle->blocks[i].type == BLOCK_PAYLOAD);
    operation->coverage.target = target;

    if (number && !target && bundle->fault)
        bpsec_settle(operation, STATUS_UNSUPPORTED,
                     bundle->is_over_limit ? BPSEC_OVER_LIMIT : BPSEC_MALFORMED,
                     reason_about(reason_new(arena, "Block %" PRIu64 " cannot be read: %s.", number,
                                             bundle->fault),
                                  bundle->fault));
    else if (number && !target)
        bpsec_settle(
            operation, STATUS_FAILED, BPSEC_MISSING_TARGET,
            reason_breaks(
                arena,
                reason_advise(arena, reason_new(arena, "The bundle has no block %" PRIu64, number),
                              "look for a node that removed or renumbered it."),
                BPSEC_RULE(4)));
    else if (namesakes > 1)
        bpsec_settle(operation, STATUS_FAILED, BPSEC_DUPLICATE_BLOCK, &duplicate);
    else if (bpsec_is_bib(operation) && target && block_is_security(target))
        bpsec_settle(operation, STATUS_FAILED, BPSEC_BAD_TARGET, &bad_for_bib);
    else if (!bpsec_is_bib(operation) && (!target || target->type == BLOCK_BCB))
        bpsec_settle(operation, STATUS_FAILED, BPSEC_BAD_TARGET,
                     reason_breaks(arena, &bad_for_bcb, target ? BPSEC_RULE(14) : BPSEC_RULE(15)));
}

static void check_placement(const BpsecReport *report, BpsecOperation *operation, size_t index)
{
    const BpsecBlock *block = operation->block;
    const BundleBlock *target = operation->coverage.target;
    uint64_t number = operation->target.value;
    bpsec_flag(operation, BPSEC_DRAFT10_FORM, block->asb.is_draft_form);
    bpsec_flag(operation, BPSEC_RESERVED_ASB_FLAGS, block->asb.flags.value > ASB_HAS_PARAMETERS);
    bpsec_flag(operation, BPSEC_DUPLICATE_TARGET, lists_target(&block->asb, index, number));
    for (const BpsecBlock *earlier = report->blocks; earlier < block; earlier++)
        bpsec_flag(operation, BPSEC_DUPLICATE_OPERATION,
                   earlier->block->type == block->block->type &&
                       lists_target(&earlier->asb, earlier->operation_count, number));
    if (bpsec_is_bib(operation)) {
        bpsec_flag(operation, BPSEC_BIB_NOT_ENCRYPTED,
                   target && !block->was_encrypted &&
                       report->targets[target - report->bundle->blocks].is_encrypted);
    } else {
        bpsec_flag(operation, BPSEC_BCB_NOT_REPLICATED,
                   target && target->type == BLOCK_PAYLOAD &&
                       !(block->block->flags & BLOCK_FLAG_REPLICATE));
        bpsec_flag(operation, BPSEC_BCB_DISCARDABLE, block->block->flags & BLOCK_FLAG_DISCARD);
    }
}

/* A BIB covers the plaintext of a target that is encrypted. */
static Span covered_data(const BpsecReport *report, const BpsecOperation *operation)
{
    const BundleBlock *target = operation->coverage.target;
    if (!target)
        return SPAN_NONE;
    const BpsecTarget *state = &report->targets[target - report->bundle->blocks];
    return bpsec_is_bib(operation) && state->is_encrypted ? state->plaintext : target->data;
}

static void settle_unknown_context(BpsecOperation *operation)
{
    Arena *arena = operation->arena;
    const BpsecBlock *block = operation->block;
    const char *type = bpsec_is_bib(operation) ? "BIB" : "BCB";
    Reason *reason = reason_new(
        arena, "Security context %" PRId64 " cannot be checked in a %s, where only %s can.",
        block->asb.context, type, bpsec_context_names(arena, block->block->type));
    /* The negative ids are for local use, so each stands for a context of its own. */
    if (block->asb.context < 0)
        reason_about(reason, reason->cause);
    /* The id is not that of an unknown context, but of one for the other type of block. */
    if (bpsec_context_find(block->asb.context, bpsec_is_bib(operation) ? BLOCK_BCB : BLOCK_BIB))
        reason->rule = BPSEC_RULE(35);
    bpsec_settle(operation, STATUS_UNSUPPORTED, BPSEC_UNKNOWN_CONTEXT, reason);
}

static void settle_result_count(BpsecOperation *operation)
{
    const Asb *asb = &operation->block->asb;
    Reason *reason =
        reason_new(operation->arena,
                   "The block has %zu targets but %zu lists of results, so they cannot be paired",
                   asb->target_count, asb->result_count);
    reason_advise(operation->arena, reason, "the sender must give one list for each target.");
    reason->rule = BPSEC_RULE(10);
    bpsec_settle(operation, STATUS_FAILED, BPSEC_RESULT_COUNT, reason);
}

bool bpsec_prepare(const BpsecChecking *checking, BpsecBlock *block, size_t index)
{
    static const Reason sealed =
        REASON("The target is still encrypted, and the MAC is over its plaintext",
               .advice = "see why its BCB did not verify", .has_full_stop = true);
    Arena *arena = checking->arena;
    const BpsecReport *report = &checking->report;
    const Asb *asb = &block->asb;
    BpsecOperation *operation = &block->operations[index];
    *operation = (BpsecOperation){
        .arena = arena,
        .block = block,
        .target = asb->targets[index],
        .coverage = {.primary = checking->primary,
                     .wire_primary = report->bundle->primary.raw,
                     .security = block->block,
                     .scope = SCOPE_ALL},
    };
    if (!block->context)
        settle_unknown_context(operation);
    find_target(arena, report->bundle, operation);
    check_placement(report, operation, index);
    bool has_results = asb->result_count == asb->target_count;
    if (!has_results)
        settle_result_count(operation);
    if (!block->context)
        return false;

    operation->coverage.data = covered_data(report, operation);
    block->context->prepare(checking, operation, has_results ? &asb->results[index] : NULL);
    if (bpsec_target_is_sealed(report, operation))
        bpsec_settle(operation, STATUS_NO_KEY, BPSEC_TARGET_ENCRYPTED, &sealed);
    return !operation->outcome.verdict.reason;
}

static bool is_targeted(const BpsecReport *report, uint64_t number, bool only_by_bibs)
{
    for (size_t i = 0; i < report->block_count; i++) {
        const BpsecBlock *block = &report->blocks[i];
        if ((!only_by_bibs || block->block->type == BLOCK_BIB) &&
            lists_target(&block->asb, block->asb.target_count, number))
            return true;
    }
    return false;
}

static bool has_encrypted_target(const BpsecReport *report, const BpsecOperation *operation)
{
    const BundleBlock *target = operation->coverage.target;
    return target && report->targets[target - report->bundle->blocks].is_encrypted;
}

static void review_encrypted_bib(BpsecReport *report, const BpsecBlock *bib)
{
    bool shares_target = false;
    for (size_t i = 0; i < bib->operation_count; i++)
        shares_target |= has_encrypted_target(report, &bib->operations[i]);
    for (size_t i = 0; shares_target && i < bib->operation_count; i++) {
        BpsecOperation *operation = &bib->operations[i];
        bool is_there = operation->coverage.target || operation->target.value == 0;
        bpsec_flag(operation, BPSEC_BIB_NOT_SPLIT,
                   is_there && !has_encrypted_target(report, operation));
    }
    if (shares_target)
        return;
    for (BpsecBlock *bcb = report->blocks; bcb->block->type == BLOCK_BCB; bcb++)
        for (size_t i = 0; i < bcb->operation_count; i++)
            bpsec_flag(&bcb->operations[i], BPSEC_BIB_NO_SHARED_TARGET,
                       bcb->operations[i].coverage.target == bib->block);
}

void bpsec_review(BpsecChecking *checking)
{
    BpsecReport *report = &checking->report;
    const Bundle *bundle = report->bundle;
    for (size_t i = 0; i < report->block_count; i++)
        if (report->blocks[i].was_encrypted && report->blocks[i].operation_count)
            review_encrypted_bib(report, &report->blocks[i]);
    bool has_verdicts = report->operation_count || !(bundle->primary.flags & BUNDLE_FLAG_FRAGMENT);
    if (has_verdicts && bundle_has_security(bundle) &&
        bundle->primary.crc_type == BUNDLE_CRC_NONE && !is_targeted(report, 0, true))
        finding_add(checking->arena, &report->findings, BPSEC_PRIMARY_UNPROTECTED, NO_PLACE, NULL);

    size_t security_blocks = 0;
    for (size_t i = 0; i < bundle->count; i++)
        security_blocks += block_is_security(&bundle->blocks[i]);
    const BundleBlock *payload = bundle_find_type(bundle, BLOCK_PAYLOAD);
    if (payload && report->operation_count && security_blocks == report->block_count &&
        (payload->number == 0 || !is_targeted(report, payload->number, false)))
        finding_add(checking->arena, &report->findings, BPSEC_PAYLOAD_UNPROTECTED, NO_PLACE, NULL);
}
