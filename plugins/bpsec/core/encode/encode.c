/* What a security source and a security acceptor do to a bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/encode/encode.h"

#include <inttypes.h>

#include "base/bounds.h"
#include "base/cbor.h"
#include "crypto/aes.h"

#define MOST_PARAMETERS 4

typedef struct {
    Arena *arena;
    const BpsecRequest *request;
    Explain *steps;
    Bundle bundle;
    BundleBlock security;
} Job;

static void add_uint(Arena *arena, AsbPairs *list, int64_t id, uint64_t number)
{
    Writer value = writer_on(arena);
    cbor_write_uint(&value, number);
    list->pairs[list->count++] = (AsbPair){.id = id, .value = writer_span(&value)};
}

static void add_bytes(Arena *arena, AsbPairs *list, int64_t id, Span bytes)
{
    Writer value = writer_on(arena);
    cbor_write_string(&value, CBOR_BYTES, bytes);
    list->pairs[list->count++] = (AsbPair){.id = id, .value = writer_span(&value)};
}

static BundleBlock *find_number(const Bundle *bundle, uint64_t number)
{
    for (size_t i = 0; number && i < bundle->count; i++)
        if (bundle->blocks[i].number == number)
            return &bundle->blocks[i];
    return NULL;
}

static const char *request_fault(const Job *job)
{
    const BpsecRequest *request = job->request;
    HashKind hash = HASH_SHA256;
    size_t key_size = bpsec_variant_key_size(request->variant);
    if (request->type == BLOCK_BIB ? !bpsec_variant_hash(request->variant, &hash) : key_size == 0)
        return arena_printf(job->arena, "variant %" PRIu64 " is not defined for this block",
                            request->variant);
    if (request->type == BLOCK_BCB && request->key.size != key_size)
        return arena_printf(job->arena, "the key is %zu bytes; %s needs %zu", request->key.size,
                            bpsec_variant_name(request->variant), key_size);
    if (request->key.size == 0 || (request->type == BLOCK_BCB && request->iv.size == 0))
        return "the key or IV is empty";
    if (request->target_count == 0 || request->target_count > LIMIT_BPSEC_TARGETS)
        return "a security block needs 1 to " G_STRINGIFY(LIMIT_BPSEC_TARGETS) " targets";
    if (request->crc_type > BUNDLE_CRC_32C)
        return "the CRC type must be 0, 1 or 2";
    if (find_number(&job->bundle, request->number))
        return arena_printf(job->arena, "the bundle has a block %" PRIu64 " already",
                            request->number);
    for (size_t i = 0; i < request->target_count; i++) {
        if (request->targets[i] == 0 && request->type == BLOCK_BCB)
            return "the primary block cannot be encrypted";
        if (request->targets[i] && !find_number(&job->bundle, request->targets[i]))
            return arena_printf(job->arena, "the bundle has no block %" PRIu64,
                                request->targets[i]);
    }
    return NULL;
}

static const char *write_parameters(const Job *job, AsbPairs *list)
{
    Arena *arena = job->arena;
    const BpsecRequest *request = job->request;
    bool is_bib = request->type == BLOCK_BIB;
    list->pairs = ARENA_ARRAY(arena, AsbPair, MOST_PARAMETERS);
    if (!is_bib)
        add_bytes(arena, list, BCB_IV, request->iv);
    if (!request->omit_variant)
        add_uint(arena, list, is_bib ? BIB_VARIANT : BCB_VARIANT, request->variant);
    if (request->kek.data) {
        size_t size = request->key.size + KEY_WRAP_OVERHEAD;
        uint8_t *wrapped = arena_bytes(arena, size);
        if (!key_wrap(request->kek, request->key, wrapped))
            return "key wrap needs a KEK of 16, 24 or 32 bytes, and a key of 16 or more that is a "
                   "multiple of 8";
        explain(job->steps, span(wrapped, size), "wrapped key");
        add_bytes(arena, list, is_bib ? BIB_WRAPPED_KEY : BCB_WRAPPED_KEY, span(wrapped, size));
    }
    if (!request->omit_scope)
        add_uint(arena, list, is_bib ? BIB_SCOPE : BCB_SCOPE, request->scope);
    return NULL;
}

static Span sign(const Job *job, const BpsecCoverage *coverage, uint64_t number)
{
    const BpsecRequest *request = job->request;
    BpsecInput input =
        bpsec_input(job->arena, coverage, bpsec_dialect_form(request->dialect, coverage));
    HashKind hash = HASH_SHA256;
    bpsec_variant_hash(request->variant, &hash);
    Digest mac = hmac_of(hash, request->key, input.head, input.tail);
    if (job->steps)
        explain(job->steps, span_join(job->arena, input.head, input.tail), "IPPT of block %" PRIu64,
                number);
    explain(job->steps, digest_span(&mac), "HMAC of block %" PRIu64, number);
    return arena_copy(job->arena, digest_span(&mac));
}

/* Returns the tag, unless it was appended. */
static Span encrypt_target(const Job *job, const BpsecCoverage *coverage, BundleBlock *target)
{
    const BpsecRequest *request = job->request;
    Span aad = bpsec_input(job->arena, coverage, 0).head;
    size_t size = target->data.size;
    uint8_t *sealed = arena_bytes(job->arena, size + GCM_TAG_SIZE);
    Span tag = span(sealed + size, GCM_TAG_SIZE);
    gcm_seal(request->key, request->iv, aad, target->data, sealed, sealed + size);
    explain(job->steps, aad, "AAD of block %" PRIu64, target->number);
    explain(job->steps, span(sealed, size), "ciphertext of block %" PRIu64, target->number);
    explain(job->steps, tag, "tag of block %" PRIu64, target->number);
    target->raw = SPAN_NONE;
    target->data = span(sealed, size + (request->append_tag ? GCM_TAG_SIZE : 0));
    return request->append_tag ? SPAN_NONE : tag;
}

static AsbPairs protect(const Job *job, Span primary, uint64_t number)
{
    BundleBlock *target = find_number(&job->bundle, number);
    if (target && target->crc_type && !job->request->keep_target_crc) {
        target->crc_type = BUNDLE_CRC_NONE;
        target->raw = SPAN_NONE;
    }
    BpsecCoverage coverage = {primary,
                              primary,
                              &job->security,
                              target,
                              target ? target->data : SPAN_NONE,
                              job->request->scope};
    Span result = target && job->request->type == BLOCK_BCB ? encrypt_target(job, &coverage, target)
                                                            : sign(job, &coverage, number);
    AsbPairs results = {.pairs = ARENA_NEW(job->arena, AsbPair)};
    if (result.data)
        add_bytes(job->arena, &results, RESULT_TAG, result);
    return results;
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
    Job job = {arena, request, steps,
               .security = {.type = request->type,
                            .number = request->number,
                            .flags = request->flags,
                            .crc_type = request->crc_type}};
    if (!bundle_read(arena, bundle, &job.bundle))
        return "the input is not a BPv7 bundle";
    if (!job.bundle.fault && job.bundle.raw.size < bundle.size)
        return arena_printf(arena, "%zu bytes follow the bundle",
                            bundle.size - job.bundle.raw.size);
    Asb asb = {
        .context = request->type == BLOCK_BIB ? CONTEXT_HMAC_SHA2 : CONTEXT_AES_GCM,
        .source = request->source.raw.data ? request->source : job.bundle.primary.source,
        .target_count = request->target_count,
        .result_count = request->target_count,
        .is_draft_form = request->dialect == BPSEC_DRAFT10,
    };
    const char *fault = job.bundle.fault ? job.bundle.fault : request_fault(&job);
    fault = fault ? fault : write_parameters(&job, &asb.parameters);
    if (fault)
        return fault;
    for (uint64_t number = 2; !job.security.number; number++)
        job.security.number = find_number(&job.bundle, number) ? 0 : number;

    Span primary = bundle_canonical_primary(arena, &job.bundle.primary);
    asb.flags.value = asb.parameters.count ? ASB_HAS_PARAMETERS : 0;
    asb.targets = ARENA_ARRAY(arena, Number, asb.target_count);
    asb.results = ARENA_ARRAY(arena, AsbPairs, asb.target_count);
    for (size_t i = 0; i < asb.target_count; i++) {
        asb.targets[i].value = request->targets[i];
        asb.results[i] = protect(&job, primary, request->targets[i]);
    }
    job.security.data = asb_write(arena, &asb);
    explain(steps, job.security.data, "abstract security block");
    insert_block(arena, &job.bundle, &job.security);
    *secured = bundle_write(arena, &job.bundle);
    return NULL;
}

Bundle bpsec_strip(Arena *arena, const BpsecReport *report)
{
    const Bundle *bundle = report->bundle;
    Bundle stripped = *bundle;
    stripped.blocks = ARENA_ARRAY(arena, BundleBlock, bundle->count);
    stripped.count = 0;
    for (size_t i = 0; i < bundle->count; i++) {
        BundleBlock block = bundle->blocks[i];
        if (report->targets[i].plaintext.data) {
            block.raw = SPAN_NONE;
            block.data = report->targets[i].plaintext;
        }
        if (!block_is_security(&block) || block.is_deferred)
            stripped.blocks[stripped.count++] = block;
    }
    return stripped;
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
