/* What a security source and a security acceptor do to a bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/encode/encode.h"

#include <inttypes.h>

#include "base/bounds.h"
#include "plugins/bpsec/core/contexts/table.h"

static BundleBlock *find_number(const Bundle *bundle, uint64_t number)
{
    for (size_t i = 0; number && i < bundle->count; i++)
        if (bundle->blocks[i].number == number)
            return &bundle->blocks[i];
    return NULL;
}

static uint64_t first_free_number(const Bundle *bundle)
{
    uint64_t number = 2;
    while (find_number(bundle, number))
        number++;
    return number;
}

static const char *request_fault(const BpsecSecuring *securing)
{
    const BpsecRequest *request = securing->request;
    if (request->target_count == 0 || request->target_count > LIMIT_BPSEC_TARGETS)
        return "a security block needs 1 to " G_STRINGIFY(LIMIT_BPSEC_TARGETS) " targets";
    if (request->crc_type > BUNDLE_CRC_32C)
        return "the CRC type must be 0, 1 or 2";
    if (find_number(&securing->bundle, request->number))
        return arena_printf(securing->arena, "the bundle has a block %" PRIu64 " already",
                            request->number);
    for (size_t i = 0; i < request->target_count; i++) {
        if (request->targets[i] == 0 && request->type == BLOCK_BCB)
            return "the primary block cannot be encrypted";
        if (request->targets[i] && !find_number(&securing->bundle, request->targets[i]))
            return arena_printf(securing->arena, "the bundle has no block %" PRIu64,
                                request->targets[i]);
    }
    return NULL;
}

static const char *protect(const BpsecSecuring *securing, const BpsecContext *context, Span primary,
                           uint64_t number, AsbPairs *results)
{
    BundleBlock *target = find_number(&securing->bundle, number);
    if (target && target->crc_type && !securing->request->keep_target_crc) {
        target->crc_type = BUNDLE_CRC_NONE;
        target->raw = SPAN_NONE;
    }
    BpsecCoverage coverage = {primary,
                              primary,
                              &securing->security,
                              target,
                              target ? target->data : SPAN_NONE,
                              securing->request->scope,
                              0};
    return context->protect(securing, &coverage, target, results);
}

static void insert_block(Arena *arena, Bundle *bundle, const BundleBlock *added)
{
    BundleBlock *blocks = ARENA_ARRAY(arena, BundleBlock, bundle->count + 1);
    size_t place = 0;
    while (place < bundle->count && block_is_security(&bundle->blocks[place]))
        place++;
    for (size_t i = 0; i < bundle->count; i++)
        blocks[i + (i >= place)] = bundle->blocks[i];
    blocks[place] = *added;
    bundle->blocks = blocks;
    bundle->count++;
}

const char *bpsec_secure(Arena *arena, Span bundle, const BpsecRequest *request, Explain *steps,
                         Span *secured)
{
    BpsecSecuring securing = {arena, request, steps,
                              .security = {.type = request->type,
                                           .number = request->number,
                                           .flags = request->flags,
                                           .crc_type = request->crc_type}};
    if (!bundle_read(arena, bundle, &securing.bundle))
        return "the input is not a BPv7 bundle";
    if (!securing.bundle.fault && securing.bundle.raw.size < bundle.size)
        return arena_printf(arena, "%zu bytes follow the bundle",
                            bundle.size - securing.bundle.raw.size);
    const BpsecContext *context = request->context
                                      ? bpsec_context_find(request->context, request->type)
                                      : bpsec_default_context(request->type);
    if (!context)
        return "there is no such security context for this block";
    securing.source = request->source.raw.data ? request->source : securing.bundle.primary.source;
    Asb asb = {
        .context = context->id,
        .source = securing.source,
        .target_count = request->target_count,
        .result_count = request->target_count,
    };
    const char *fault = securing.bundle.fault;
    if (!fault)
        fault = context->check_request(&securing);
    if (!fault)
        fault = request_fault(&securing);
    if (!fault)
        fault = context->write_parameters(&securing, &asb);
    if (fault)
        return fault;
    if (!securing.security.number)
        securing.security.number = first_free_number(&securing.bundle);

    Span primary = bundle_canonical_primary(arena, &securing.bundle.primary);
    asb.flags.value = asb.parameters.count ? ASB_HAS_PARAMETERS : 0;
    asb.targets = ARENA_ARRAY(arena, Number, asb.target_count);
    asb.results = ARENA_ARRAY(arena, AsbPairs, asb.target_count);
    for (size_t i = 0; i < asb.target_count; i++) {
        asb.targets[i].value = request->targets[i];
        fault = protect(&securing, context, primary, request->targets[i], &asb.results[i]);
        if (fault)
            return fault;
    }
    securing.security.data = asb_write(arena, &asb);
    explain(steps, securing.security.data, "abstract security block");
    insert_block(arena, &securing.bundle, &securing.security);
    *secured = bundle_write(arena, &securing.bundle);
    return NULL;
}

Span bpsec_accept(Arena *arena, const BpsecReport *report)
{
    bool is_sound = !report->bundle->fault && !report->unmet;
    for (size_t b = 0; b < report->block_count; b++) {
        is_sound &= report->blocks[b].operation_count > 0;
        for (size_t i = 0; i < report->blocks[b].operation_count; i++)
            is_sound &= report->blocks[b].operations[i].outcome.verdict.status == STATUS_VERIFIED;
    }
    Bundle stripped = bpsec_strip(arena, report);
    return is_sound ? bundle_write(arena, &stripped) : SPAN_NONE;
}
