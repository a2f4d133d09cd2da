/* Reads the parameters and the message of an operation, and applies the rules that need no key.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/steps.h"

#include <inttypes.h>

#include "base/cbor.h"
#include "base/reason.h"
#include "base/text.h"
#include "crypto/aes.h"

#define SPECIAL_SCOPE_KEYS 3

enum {
    SHORTEST_IV = 8,
    LONGEST_IV = 16
};

Verdict cose_malformed(Arena *arena, const char *cause)
{
    return (Verdict){
        STATUS_FAILED, NULL,
        reason_advise(arena,
                      reason_exact(arena, "The COSE message cannot be checked, since %s", cause),
                      "correct the sender's encoder.")};
}

Verdict cose_past_limit(Arena *arena, const char *cause)
{
    return (Verdict){
        STATUS_UNSUPPORTED, NULL,
        reason_advise(arena,
                      reason_exact(arena, "The COSE message is past a limit, since %s", cause),
                      "see the manual.")};
}

static void settle_fault(BpsecOperation *operation, CoseFault fault)
{
    if (fault.is_over_limit)
        bpsec_settle(operation, STATUS_UNSUPPORTED, BPSEC_OVER_LIMIT,
                     cose_past_limit(operation->arena, fault.cause).reason);
    else
        bpsec_settle(operation, STATUS_FAILED, BPSEC_MALFORMED_COSE,
                     cose_malformed(operation->arena, fault.cause).reason);
}

static const Reason *unknown_algorithm_reason(Arena *arena, Span value, const CoseAlgorithm *known)
{
    Reader reader = reader_on(value);
    if (known && !cose_algorithm_is_available(known))
        return reason_advise(
            arena,
            reason_exact(arena, "%s cannot be checked, since the libgcrypt in use lacks it",
                         known->name),
            "check this block on a system with libgcrypt 1.12 or later.");
    if (known)
        return reason_advise(
            arena,
            reason_exact(arena, "%s is not an algorithm for this layer of this type of block",
                         known->name),
            "correct the sender's policy.");
    const char *name = cbor_next_is(&reader, CBOR_TEXT)
                           ? reason_quote(arena, cbor_read_string(&reader, CBOR_TEXT))
                           : arena_printf(arena, "%" PRId64, cbor_read_int(&reader));
    return reason_advise(arena,
                         reason_exact(arena, "The COSE algorithm %s is not known",
                                      reader.failed ? "that is given" : name),
                         "check this block with another tool.");
}

static const Reason unknown_critical =
    REASON("A header that is marked critical is not known",
           .advice = "check this block with a tool that knows it", .has_full_stop = true);

const CoseAlgorithm *cose_layer_algorithm(Arena *arena, const CoseLayer *layer, CoseUse use,
                                          Verdict *verdict, BpsecFinding *finding)
{
    Span value = layer->headers.values[COSE_ALG];
    Reader reader = reader_on(value);
    const CoseAlgorithm *algorithm = cose_algorithm_find(cbor_read_int(&reader));
    if (!value.data) {
        *verdict = cose_malformed(arena, "a layer names no algorithm");
        *finding = BPSEC_MALFORMED_COSE;
    } else if (!algorithm || !cose_algorithm_is_available(algorithm) ||
               cose_algorithm_use(algorithm) != use) {
        *verdict =
            (Verdict){STATUS_UNSUPPORTED, NULL, unknown_algorithm_reason(arena, value, algorithm)};
        *finding = BPSEC_UNKNOWN_ALGORITHM;
    } else if (!cose_understands_critical(layer)) {
        *verdict = (Verdict){STATUS_UNSUPPORTED, NULL, &unknown_critical};
        *finding = BPSEC_UNKNOWN_CRITICAL;
    } else {
        return algorithm;
    }
    return NULL;
}

static bool read_scope(Arena *arena, Span value, CoseScope *scope)
{
    Reader reader = reader_on(value);
    CborList map = cbor_enter(&reader, CBOR_MAP);
    if (map.count > LIMIT_BPSEC_BLOCKS + SPECIAL_SCOPE_KEYS)
        return false;
    CoseScopeEntry *entries = ARENA_ARRAY(arena, CoseScopeEntry, map.count);
    for (size_t i = 0; i < map.count; i++) {
        entries[i].block = cbor_read_int(&reader);
        entries[i].flags = cbor_read_uint(&reader).value;
    }
    *scope = cose_scope_sorted(arena, (CoseScope){entries, map.count});
    for (size_t i = 1; i < scope->count; i++)
        reader.failed |= scope->entries[i].block == scope->entries[i - 1].block;
    return !reader.failed;
}

static void settle_absent_block(BpsecOperation *operation, const Bundle *bundle, int64_t number)
{
    Arena *arena = operation->arena;
    if (number > 0 && bundle->fault)
        bpsec_settle(
            operation, STATUS_UNSUPPORTED,
            bundle->is_over_limit ? BPSEC_OVER_LIMIT : BPSEC_MALFORMED,
            reason_about(reason_new(arena, "Block %" PRId64 " of the scope cannot be read: %s.",
                                    number, bundle->fault),
                         bundle->fault));
    else
        bpsec_settle(operation, STATUS_FAILED, BPSEC_BAD_SCOPE,
                     reason_advise(arena,
                                   reason_new(arena,
                                              "The scope has the key %" PRId64
                                              ", which names no block of the bundle",
                                              number),
                                   "%s.",
                                   number > 0 ? "look for a node that removed or renumbered it"
                                              : "correct the sender's policy"));
}

static void cover_block(BpsecOperation *operation, const BundleBlock *block, uint64_t flags)
{
    static const Reason duplicate =
        REASON("Two blocks have a number that is in the scope, so a receiver may use one that is "
               "not protected",
               .advice = "look for the node that added the second", .has_full_stop = true);
    CoseOperation *cose = operation->details;
    BpsecCoverage *coverage = &operation->coverage;
    for (size_t i = 0; flags && i < cose->bundle->count; i++)
        if (&cose->bundle->blocks[i] != block && cose->bundle->blocks[i].number == block->number)
            bpsec_settle(operation, STATUS_FAILED, BPSEC_DUPLICATE_BLOCK, &duplicate);
    if (flags & COSE_COVERS_HEADER && block == coverage->target)
        coverage->scope |= SCOPE_TARGET_HEADER;
    if (flags & COSE_COVERS_HEADER && block == coverage->security)
        coverage->scope |= SCOPE_SECURITY_HEADER;
    if (!(flags & COSE_COVERS_DATA))
        return;
    const BpsecTarget *state = &cose->targets[block - cose->bundle->blocks];
    coverage->other_size += block->data.size;
    if (state->plaintext.data)
        cose->view_count = COSE_VIEWS;
    else if (state->is_encrypted && bpsec_is_bib(operation))
        cose->covers_sealed = true;
}

static void cover_scope(BpsecOperation *operation)
{
    const CoseOperation *cose = operation->details;
    CoseBinding binding = {.bundle = cose->bundle, .coverage = &operation->coverage};
    for (size_t i = 0; i < cose->scope.count; i++) {
        CoseScopeEntry entry = cose->scope.entries[i];
        const BundleBlock *block = cose_named_block(&binding, entry.block);
        bpsec_flag(operation, BPSEC_RESERVED_SCOPE,
                   entry.flags > (COSE_COVERS_HEADER | COSE_COVERS_DATA));
        if (cose_names_primary(&operation->coverage, entry.block))
            operation->coverage.scope |= entry.flags & COSE_COVERS_HEADER ? SCOPE_PRIMARY : 0;
        else if (block)
            cover_block(operation, block, entry.flags);
        else
            settle_absent_block(operation, cose->bundle, entry.block);
    }
}

static void read_parameters(BpsecOperation *operation, CoseHeaders *additional)
{
    static const Reason repeated =
        REASON("A parameter is given twice, so receivers may differ on what is protected",
               .advice = "correct the sender's encoder", .has_full_stop = true);
    static const Reason bad_scope =
        REASON("The scope is not a map that gives flags to distinct blocks of the bundle",
               .advice = "correct the sender's encoder", .has_full_stop = true);
    CoseOperation *cose = operation->details;
    const AsbPairs *list = &operation->block->asb.parameters;
    if (asb_repeats_an_id(list))
        bpsec_settle(operation, STATUS_FAILED, BPSEC_DUPLICATE_ID, &repeated);

    Span protected_value = asb_find(list, COSE_PARAMETER_PROTECTED);
    Span unprotected_value = asb_find(list, COSE_PARAMETER_UNPROTECTED);
    Span unprotected = asb_bytes(unprotected_value);
    cose->protected_headers = asb_bytes(protected_value);
    operation->coverage.other_size = cose->protected_headers.size;
    CoseFault fault =
        cose_read_additional(operation->arena, cose->protected_headers, unprotected, additional);
    if ((protected_value.data && !cose->protected_headers.data) ||
        (unprotected_value.data && !unprotected.data))
        fault = (CoseFault){"parameter 3 or 4 is not a byte string", false};
    if (fault.cause)
        settle_fault(operation, fault);

    Span scope = asb_find(list, COSE_PARAMETER_SCOPE);
    cose->declares_scope = scope.data;
    if (!scope.data || read_scope(operation->arena, scope, &cose->scope))
        cover_scope(operation);
    else
        bpsec_settle(operation, STATUS_FAILED, BPSEC_BAD_SCOPE, &bad_scope);
}

static const AsbPair *find_message(BpsecOperation *operation, const AsbPairs *results)
{
    static const Reason none =
        REASON("The target has no COSE message of a type that this block can hold",
               .advice = "correct the sender's encoder", .has_full_stop = true);
    static const Reason several =
        REASON("The target has several COSE messages",
               .advice = "the sender must give it exactly one", .has_full_stop = true);
    const AsbPair *found = NULL;
    size_t count = 0;
    for (size_t i = 0; i < results->count; i++) {
        const CoseType *type = cose_type_find(results->pairs[i].id);
        count += type != NULL;
        if (type && (type->service != COSE_ENCRYPTS) == bpsec_is_bib(operation))
            found = &results->pairs[i];
    }
    if (!found)
        bpsec_settle(operation, STATUS_FAILED, BPSEC_MISSING_RESULT, &none);
    else if (count > 1)
        bpsec_settle(operation, STATUS_FAILED, BPSEC_RESULT_COUNT, &several);
    return count == 1 ? found : NULL;
}

static void read_iv(BpsecOperation *operation)
{
    static const Reason no_iv =
        REASON("The message has neither an IV nor a partial IV, so no key can decrypt it",
               .advice = "correct the sender's encoder", .has_full_stop = true);
    CoseOperation *cose = operation->details;
    operation->iv = cose_header_bytes(&cose->message.body, COSE_IV);
    if (!operation->iv.data)
        cose->partial_iv = cose_header_bytes(&cose->message.body, COSE_PARTIAL_IV);
    bpsec_flag(operation, BPSEC_BAD_IV_LENGTH,
               operation->iv.data &&
                   (operation->iv.size < SHORTEST_IV || operation->iv.size > LONGEST_IV));
    if (!operation->iv.size && !cose->partial_iv.data)
        bpsec_settle(operation, STATUS_FAILED, BPSEC_MISSING_IV, &no_iv);
}

/* The MAC or cipher of a message that is not signed. */
static void read_content(BpsecOperation *operation)
{
    CoseOperation *cose = operation->details;
    bool is_mac = cose->message.type->service == COSE_MACS;
    Verdict verdict = {0};
    BpsecFinding finding = BPSEC_MALFORMED_COSE;
    cose->content =
        cose_layer_algorithm(operation->arena, &cose->message.body,
                             is_mac ? COSE_FOR_MAC : COSE_FOR_CIPHER, &verdict, &finding);
    if (!cose->content) {
        bpsec_settle(operation, verdict.status, finding, verdict.reason);
        return;
    }
    if (!is_mac) {
        read_iv(operation);
        operation->tag = span_tail(operation->coverage.data, GCM_TAG_SIZE);
        operation->coverage.data = span_drop_tail(operation->coverage.data, GCM_TAG_SIZE);
    }
    size_t expected = is_mac ? hash_size(cose->content->hash) : GCM_TAG_SIZE;
    bpsec_flag(operation, BPSEC_ZERO_RESULT, span_is_zero(operation->tag));
    if (operation->tag.size != expected && (is_mac || operation->coverage.target))
        bpsec_settle(
            operation, STATUS_FAILED, BPSEC_BAD_TAG_LENGTH,
            reason_advise(
                operation->arena,
                reason_about(reason_new(operation->arena,
                                        "The tag has %zu bytes where %s gives %zu",
                                        operation->tag.size, cose->content->name, expected),
                             cose->content->name),
                "the sender must send it whole."));
}

void cose_prepare(const BpsecChecking *checking, BpsecOperation *operation, const AsbPairs *results)
{
    CoseOperation *cose = ARENA_NEW(operation->arena, CoseOperation);
    *cose = (CoseOperation){.bundle = checking->report.bundle,
                            .targets = checking->report.targets,
                            .scope = cose_default_scope,
                            .view_count = 1};
    operation->details = cose;
    operation->coverage.scope = 0;
    CoseHeaders additional = {0};
    read_parameters(operation, &additional);
    const AsbPair *result = results ? find_message(operation, results) : NULL;
    if (!result)
        return;
    CoseFault fault = cose_read_message(operation->arena, cose_type_find(result->id),
                                        asb_bytes(result->value), &additional, &cose->message);
    if (fault.cause) {
        settle_fault(operation, fault);
        return;
    }
    operation->tag = cose->message.body.value;
    bpsec_flag(operation, BPSEC_ATTACHED_PAYLOAD, cose->message.has_payload);
    if (cose->message.type->service != COSE_SIGNS)
        read_content(operation);
    else if (cose->message.type->has_layers && !cose_understands_critical(&cose->message.body))
        bpsec_settle(operation, STATUS_UNSUPPORTED, BPSEC_UNKNOWN_CRITICAL, &unknown_critical);
}
