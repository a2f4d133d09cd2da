/* What RFC 9172 and RFC 9173 require of an operation, as far as no key is needed to see it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/checking.h"

#include <inttypes.h>

#include "crypto/aes.h"

enum {
    SHORTEST_IV = 8,
    LONGEST_IV = 16
};

static void flag(BpsecOperation *operation, BpsecFinding finding, bool applies)
{
    operation->outcome.findings |= applies ? FINDING(finding) : 0;
}

/* The first reason stands. */
static void settle(BpsecOperation *operation, Status status, BpsecFinding finding,
                   const char *reason)
{
    flag(operation, finding, true);
    if (!operation->outcome.verdict.reason)
        operation->outcome.verdict = (Verdict){.status = status, .reason = reason};
}

static bool lists_target(const Asb *asb, size_t before, uint64_t number)
{
    for (size_t i = 0; i < before; i++)
        if (asb->targets[i].value == number)
            return true;
    return false;
}

static bool repeats_an_id(const AsbPairs *list)
{
    for (size_t i = 0; i < list->count; i++)
        if (asb_find(list, list->pairs[i].id).data != list->pairs[i].value.data)
            return true;
    return false;
}

static void find_target(Arena *arena, const Bundle *bundle, BpsecOperation *operation)
{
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
        settle(operation, STATUS_UNSUPPORTED,
               bundle->is_over_limit ? BPSEC_OVER_LIMIT : BPSEC_MALFORMED,
               arena_printf(arena, "Block %" PRIu64 " cannot be read: %s.", number, bundle->fault));
    else if (number && !target)
        settle(operation, STATUS_FAILED, BPSEC_MISSING_TARGET,
               arena_printf(arena,
                            "The bundle has no block %" PRIu64
                            "; look for a node that removed or renumbered it.",
                            number));
    else if (namesakes > 1)
        settle(operation, STATUS_FAILED, BPSEC_DUPLICATE_BLOCK,
               "Two blocks could be the target, so a receiver may use one that is not protected; "
               "look for the node that added the second.");
    else if (bpsec_is_bib(operation) && target && block_is_security(target))
        settle(operation, STATUS_FAILED, BPSEC_BAD_TARGET,
               "A BIB may not target a BIB or BCB; correct the sender's policy.");
    else if (!bpsec_is_bib(operation) && (!target || target->type == BLOCK_BCB))
        settle(operation, STATUS_FAILED, BPSEC_BAD_TARGET,
               "A BCB may not target the primary block or a BCB; correct the sender's policy.");
}

static void check_placement(const BpsecReport *report, BpsecOperation *operation, size_t index)
{
    const BpsecBlock *block = operation->block;
    const BundleBlock *target = operation->coverage.target;
    uint64_t number = operation->target.value;
    flag(operation, BPSEC_DRAFT10_FORM, block->asb.is_draft_form);
    flag(operation, BPSEC_RESERVED_ASB_FLAGS, block->asb.flags.value > ASB_HAS_PARAMETERS);
    flag(operation, BPSEC_TARGET_CRC, target && target->crc_type);
    flag(operation, BPSEC_DUPLICATE_TARGET, lists_target(&block->asb, index, number));
    for (const BpsecBlock *earlier = report->blocks; earlier < block; earlier++)
        flag(operation, BPSEC_DUPLICATE_OPERATION,
             earlier->block->type == block->block->type &&
                 lists_target(&earlier->asb, earlier->operation_count, number));
    if (bpsec_is_bib(operation)) {
        flag(operation, BPSEC_BIB_NOT_ENCRYPTED,
             target && !block->was_encrypted &&
                 report->targets[target - report->bundle->blocks].is_encrypted);
    } else {
        flag(operation, BPSEC_BCB_NOT_REPLICATED,
             target && target->type == BLOCK_PAYLOAD &&
                 !(block->block->flags & BLOCK_FLAG_REPLICATE));
        flag(operation, BPSEC_BCB_DISCARDABLE, block->block->flags & BLOCK_FLAG_DISCARD);
    }
}

static void read_variant(BpsecOperation *operation, Span value)
{
    bool is_bib = bpsec_is_bib(operation);
    uint64_t variant = is_bib ? VARIANT_SHA384 : VARIANT_AES256;
    if (is_bib && !value.data && operation->tag.size == hash_size(HASH_SHA256)) {
        variant = VARIANT_SHA256;
        flag(operation, BPSEC_SHA256_BY_DEFAULT, true);
    }
    HashKind hash = HASH_SHA256;
    if ((!value.data || asb_uint(value, &variant)) &&
        (is_bib ? bpsec_variant_hash(variant, &hash) : bpsec_variant_key_size(variant) > 0))
        operation->variant = variant;
    else
        settle(operation, STATUS_UNSUPPORTED, BPSEC_UNKNOWN_VARIANT,
               is_bib ? "The SHA variant is not 5, 6 or 7; correct the sender's policy."
                      : "The AES variant is not 1 or 3; correct the sender's policy.");
}

static void read_parameters(BpsecOperation *operation)
{
    const Asb *asb = &operation->block->asb;
    bool is_bib = bpsec_is_bib(operation);
    Span scope = asb_find(&asb->parameters, is_bib ? BIB_SCOPE : BCB_SCOPE);
    Span wrapped_key = asb_find(&asb->parameters, is_bib ? BIB_WRAPPED_KEY : BCB_WRAPPED_KEY);
    read_variant(operation, asb_find(&asb->parameters, is_bib ? BIB_VARIANT : BCB_VARIANT));
    flag(operation, BPSEC_DUPLICATE_ID, repeats_an_id(&asb->parameters));
    operation->wrapped_key = asb_bytes(wrapped_key);
    if ((scope.data && !asb_uint(scope, &operation->coverage.scope)) ||
        (wrapped_key.data && !operation->wrapped_key.data))
        settle(operation, STATUS_FAILED, BPSEC_MALFORMED_ASB,
               "The scope is no integer or the wrapped key no byte string; the sender may have "
               "mixed up the parameter ids.");
    flag(operation, BPSEC_RESERVED_SCOPE, operation->coverage.scope > SCOPE_ALL);
    if (is_bib)
        return;

    for (size_t i = 1; i < asb->target_count; i++)
        flag(operation, BPSEC_IV_SHARED, asb->targets[i].value != asb->targets[0].value);
    operation->iv = asb_bytes(asb_find(&asb->parameters, BCB_IV));
    flag(operation, BPSEC_BAD_IV_LENGTH,
         operation->iv.data &&
             (operation->iv.size < SHORTEST_IV || operation->iv.size > LONGEST_IV));
    if (operation->iv.size == 0)
        settle(operation, STATUS_FAILED,
               operation->iv.data ? BPSEC_BAD_IV_LENGTH : BPSEC_MISSING_IV,
               "The BCB has no IV, so no key can decrypt it; the sender must give one as parameter "
               "1, a byte string.");
}

/* Without a result, a BCB's tag is the end of its target (RFC 9173 §4.4). */
static void read_tag(BpsecOperation *operation, const AsbPairs *results)
{
    Span value = asb_find(results, RESULT_TAG);
    flag(operation, BPSEC_DUPLICATE_ID, repeats_an_id(results));
    operation->tag = asb_bytes(value);
    if (!value.data && !bpsec_is_bib(operation)) {
        operation->tag = span_tail(operation->coverage.data, GCM_TAG_SIZE);
        operation->coverage.data = span_drop_tail(operation->coverage.data, GCM_TAG_SIZE);
    }
}

static void check_tag(Arena *arena, BpsecOperation *operation)
{
    HashKind hash = HASH_SHA256;
    size_t expected =
        bpsec_variant_hash(operation->variant, &hash) ? hash_size(hash) : GCM_TAG_SIZE;
    Span tag = operation->tag;
    flag(operation, BPSEC_ZERO_RESULT, span_is_zero(tag));
    if (!tag.data && bpsec_is_bib(operation))
        settle(operation, STATUS_FAILED, BPSEC_MISSING_RESULT,
               "The BIB holds no HMAC for this target; the sender must give one as result 1, a "
               "byte string.");
    else if (tag.size != expected && span_is_zero(tag))
        settle(operation, STATUS_FAILED, BPSEC_BAD_TAG_LENGTH,
               "The result is all zeros, so nothing is protected; the sender (such as ION without "
               "a crypto library) needs real cryptography.");
    else if (tag.size != expected)
        settle(operation, STATUS_FAILED, BPSEC_BAD_TAG_LENGTH,
               arena_printf(
                   arena,
                   "The result has %zu bytes where %s gives %zu; the sender must send it whole.",
                   tag.size, bpsec_variant_name(operation->variant), expected));
}

bool bpsec_prepare(Arena *arena, const BpsecReport *report, BpsecBlock *block, size_t index,
                   Span primary)
{
    const Asb *asb = &block->asb;
    BpsecOperation *operation = &block->operations[index];
    *operation = (BpsecOperation){
        .block = block,
        .target = asb->targets[index],
        .coverage = {.primary = primary,
                     .wire_primary = report->bundle->primary.raw,
                     .security = block->block,
                     .scope = SCOPE_ALL},
    };
    bool is_bib = bpsec_is_bib(operation);
    bool is_known = asb->context == (is_bib ? CONTEXT_HMAC_SHA2 : CONTEXT_AES_GCM);
    if (!is_known)
        settle(operation, STATUS_UNSUPPORTED, BPSEC_UNKNOWN_CONTEXT,
               arena_printf(arena,
                            "Security context %" PRId64 " cannot be checked in a %s; only %s can.",
                            asb->context, is_bib ? "BIB" : "BCB",
                            is_bib ? "BIB-HMAC-SHA2 (1)" : "BCB-AES-GCM (2)"));
    find_target(arena, report->bundle, operation);
    check_placement(report, operation, index);
    flag(operation, BPSEC_RESULT_COUNT, asb->result_count != asb->target_count);
    if (!is_known)
        return false;

    const BundleBlock *target = operation->coverage.target;
    const BpsecTarget *state = target ? &report->targets[target - report->bundle->blocks] : NULL;
    bool needs_plaintext = is_bib && state && state->is_encrypted;
    if (target)
        operation->coverage.data = needs_plaintext ? state->plaintext : target->data;
    if (asb->result_count == asb->target_count)
        read_tag(operation, &asb->results[index]);
    else
        settle(operation, STATUS_FAILED, BPSEC_RESULT_COUNT,
               arena_printf(arena,
                            "The block has %zu targets but %zu lists of results, so they cannot be "
                            "paired; the sender must give one list for each target.",
                            asb->target_count, asb->result_count));
    read_parameters(operation);
    bool lacks_appended_tag = !is_bib && !target && !operation->tag.data;
    if (operation->variant && asb->result_count == asb->target_count && !lacks_appended_tag)
        check_tag(arena, operation);
    if (needs_plaintext && !state->plaintext.data)
        settle(operation, STATUS_NO_KEY, BPSEC_TARGET_ENCRYPTED,
               "The target is still encrypted, and the MAC is over its plaintext; see why its BCB "
               "did not verify.");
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

static void review_encrypted_bib(BpsecReport *report, const BpsecBlock *bib)
{
    for (size_t i = 0; i < bib->operation_count; i++) {
        const BundleBlock *target = bib->operations[i].coverage.target;
        if (target && report->targets[target - report->bundle->blocks].is_encrypted)
            return;
    }
    for (BpsecBlock *bcb = report->blocks; bcb->block->type == BLOCK_BCB; bcb++)
        for (size_t i = 0; i < bcb->operation_count; i++)
            flag(&bcb->operations[i], BPSEC_BIB_NO_SHARED_TARGET,
                 bcb->operations[i].coverage.target == bib->block);
}

void bpsec_review(BpsecReport *report)
{
    const Bundle *bundle = report->bundle;
    for (size_t i = 0; i < report->block_count; i++)
        if (report->blocks[i].was_encrypted && report->blocks[i].operation_count)
            review_encrypted_bib(report, &report->blocks[i]);
    bool has_verdicts = report->operation_count || !(bundle->primary.flags & BUNDLE_FLAG_FRAGMENT);
    if (has_verdicts && bundle_has_security(bundle) &&
        bundle->primary.crc_type == BUNDLE_CRC_NONE && !is_targeted(report, 0, true))
        report->findings |= FINDING(BPSEC_PRIMARY_UNPROTECTED);

    size_t security_blocks = 0;
    for (size_t i = 0; i < bundle->count; i++)
        security_blocks += block_is_security(&bundle->blocks[i]);
    const BundleBlock *payload = bundle_find_type(bundle, BLOCK_PAYLOAD);
    if (payload && report->operation_count && security_blocks == report->block_count &&
        (payload->number == 0 || !is_targeted(report, payload->number, false)))
        report->findings |= FINDING(BPSEC_PAYLOAD_UNPROTECTED);
}
