/* Reads the parameters and results of an operation, and applies the rules that need no key.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/rfc9173/steps.h"

#include "crypto/aes.h"

enum {
    SHORTEST_IV = 8,
    LONGEST_IV = 16
};

static void read_variant(BpsecOperation *operation, Span value)
{
    static const Reason unknown_sha =
        REASON("The SHA variant is not 5, 6 or 7", .advice = "correct the sender's policy",
               .rule = BPSEC_RULE(37), .has_full_stop = true);
    static const Reason unknown_aes =
        REASON("The AES variant is not 1 or 3", .advice = "correct the sender's policy",
               .rule = BPSEC_RULE(53), .has_full_stop = true);
    bool is_bib = bpsec_is_bib(operation);
    uint64_t variant = is_bib ? VARIANT_SHA384 : VARIANT_AES256;
    if (is_bib && !value.data && operation->tag.size == hash_size(HASH_SHA256)) {
        variant = VARIANT_SHA256;
        bpsec_flag(operation, BPSEC_SHA256_BY_DEFAULT, true);
    }
    HashKind hash = HASH_SHA256;
    if ((!value.data || asb_uint(value, &variant)) &&
        (is_bib ? bpsec_variant_hash(variant, &hash) : bpsec_variant_key_size(variant) > 0))
        operation->variant = variant;
    else
        bpsec_settle(operation, STATUS_UNSUPPORTED, BPSEC_UNKNOWN_VARIANT,
                     is_bib ? &unknown_sha : &unknown_aes);
}

static void read_parameters(BpsecOperation *operation)
{
    static const Reason wrong_type = REASON(
        "The scope is no integer or the wrapped key no byte string",
        .advice = "look whether the sender mixed up the parameter ids", .has_full_stop = true);
    static const Reason no_iv =
        REASON("The BCB has no IV, so no key can decrypt it",
               .advice = "the sender must give one as parameter 1, a byte string",
               .rule = BPSEC_RULE(51), .has_full_stop = true);
    const Asb *asb = &operation->block->asb;
    bool is_bib = bpsec_is_bib(operation);
    Span scope = asb_find(&asb->parameters, is_bib ? BIB_SCOPE : BCB_SCOPE);
    Span wrapped_key = asb_find(&asb->parameters, is_bib ? BIB_WRAPPED_KEY : BCB_WRAPPED_KEY);
    read_variant(operation, asb_find(&asb->parameters, is_bib ? BIB_VARIANT : BCB_VARIANT));
    bpsec_flag(operation, BPSEC_DUPLICATE_ID, asb_repeats_an_id(&asb->parameters));
    operation->wrapped_key = asb_bytes(wrapped_key);
    bool has_bad_scope = scope.data && !asb_uint(scope, &operation->coverage.scope);
    if (has_bad_scope || (wrapped_key.data && !operation->wrapped_key.data))
        bpsec_settle(operation, STATUS_FAILED, BPSEC_MALFORMED_ASB,
                     reason_breaks(operation->arena, &wrong_type,
                                   has_bad_scope ? BPSEC_RULE(41) : BPSEC_RULE(39)));
    bpsec_flag_breach(operation, BPSEC_RESERVED_SCOPE,
                      operation->coverage.scope > UINT16_MAX ? BPSEC_RULE(42) : BPSEC_RULE(43),
                      operation->coverage.scope > SCOPE_ALL);
    if (is_bib)
        return;

    for (size_t i = 1; i < asb->target_count; i++)
        bpsec_flag_breach(operation, BPSEC_IV_SHARED, BPSEC_RULE(52),
                          asb->targets[i].value != asb->targets[0].value);
    operation->iv = asb_bytes(asb_find(&asb->parameters, BCB_IV));
    bpsec_flag(operation, BPSEC_BAD_IV_LENGTH,
               operation->iv.data &&
                   (operation->iv.size < SHORTEST_IV || operation->iv.size > LONGEST_IV));
    if (operation->iv.size == 0)
        bpsec_settle(operation, STATUS_FAILED,
                     operation->iv.data ? BPSEC_BAD_IV_LENGTH : BPSEC_MISSING_IV, &no_iv);
}

/* Without a result, a BCB's tag is the end of its target (RFC 9173 §4.4). */
static void read_tag(BpsecOperation *operation, const AsbPairs *results)
{
    Span value = asb_find(results, RESULT_TAG);
    bpsec_flag(operation, BPSEC_DUPLICATE_ID, asb_repeats_an_id(results));
    operation->tag = asb_bytes(value);
    if (!value.data && !bpsec_is_bib(operation)) {
        operation->tag = span_tail(operation->coverage.data, GCM_TAG_SIZE);
        operation->coverage.data = span_drop_tail(operation->coverage.data, GCM_TAG_SIZE);
    }
}

static const Rule *rule_on_length(const BpsecOperation *operation, const AsbPairs *results)
{
    if (bpsec_is_bib(operation))
        return BPSEC_RULE(36);
    return asb_find(results, RESULT_TAG).data ? BPSEC_RULE(55) : BPSEC_RULE(57);
}

static void check_tag(Arena *arena, BpsecOperation *operation, const AsbPairs *results)
{
    static const Reason no_hmac =
        REASON("The BIB holds no HMAC for this target",
               .advice = "the sender must give one as result 1, a byte string",
               .rule = BPSEC_RULE(47), .has_full_stop = true);
    static const Reason all_zeros = REASON(
        "The result is all zeros, so nothing is protected",
        .advice = "the sender (such as ION without a crypto library) needs real cryptography",
        .has_full_stop = true);
    HashKind hash = HASH_SHA256;
    size_t expected =
        bpsec_variant_hash(operation->variant, &hash) ? hash_size(hash) : GCM_TAG_SIZE;
    Span tag = operation->tag;
    bpsec_flag_breach(operation, BPSEC_ZERO_RESULT, bpsec_rule_on_tag(operation),
                      span_is_zero(tag));
    if (!tag.data && bpsec_is_bib(operation)) {
        bpsec_settle(operation, STATUS_FAILED, BPSEC_MISSING_RESULT, &no_hmac);
        return;
    }
    if (tag.size == expected)
        return;
    const char *variant = bpsec_variant_name(operation->variant);
    Reason *reason = reason_new(arena, "The result has %zu bytes where %s gives %zu", tag.size,
                                variant, expected);
    reason_advise(arena, reason_about(reason, variant), "the sender must send it whole.");
    bpsec_settle(operation, STATUS_FAILED, BPSEC_BAD_TAG_LENGTH,
                 reason_breaks(arena, span_is_zero(tag) ? &all_zeros : reason,
                               rule_on_length(operation, results)));
}

void rfc9173_prepare(const BpsecChecking *checking, BpsecOperation *operation,
                     const AsbPairs *results)
{
    const BundleBlock *target = operation->coverage.target;
    bpsec_flag(operation, BPSEC_TARGET_CRC, target && target->crc_type);
    if (results)
        read_tag(operation, results);
    read_parameters(operation);
    bool lacks_appended_tag =
        !bpsec_is_bib(operation) && !operation->coverage.target && !operation->tag.data;
    if (operation->variant && results && !lacks_appended_tag)
        check_tag(checking->arena, operation, results);
}
