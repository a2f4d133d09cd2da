/* What a security source does: the parameters, the HMAC of a BIB and the encryption of a BCB.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/rfc9173/steps.h"

#include <inttypes.h>

#include "base/cbor.h"
#include "crypto/aes.h"

#define MOST_PARAMETERS 4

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

const char *rfc9173_check_request(const BpsecSecuring *securing)
{
    const BpsecRequest *request = securing->request;
    HashKind hash = HASH_SHA256;
    size_t key_size = bpsec_variant_key_size(request->variant);
    if (request->type == BLOCK_BIB ? !bpsec_variant_hash(request->variant, &hash) : key_size == 0)
        return arena_printf(securing->arena, "variant %" PRIu64 " is not defined for this block",
                            request->variant);
    if (request->type == BLOCK_BCB && request->key.size != key_size)
        return arena_printf(securing->arena, "the key is %zu bytes; %s needs %zu",
                            request->key.size, bpsec_variant_name(request->variant), key_size);
    if (request->key.size == 0 || (request->type == BLOCK_BCB && request->iv.size == 0))
        return "the key or IV is empty";
    return NULL;
}

const char *rfc9173_write_parameters(const BpsecSecuring *securing, Asb *asb)
{
    AsbPairs *list = &asb->parameters;
    asb->is_draft_form = securing->request->dialect == BPSEC_DRAFT10;
    Arena *arena = securing->arena;
    const BpsecRequest *request = securing->request;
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
        explain(securing->steps, span(wrapped, size), "wrapped key");
        add_bytes(arena, list, is_bib ? BIB_WRAPPED_KEY : BCB_WRAPPED_KEY, span(wrapped, size));
    }
    if (!request->omit_scope)
        add_uint(arena, list, is_bib ? BIB_SCOPE : BCB_SCOPE, request->scope);
    return NULL;
}

static Span sign(const BpsecSecuring *securing, const BpsecCoverage *coverage, uint64_t number)
{
    const BpsecRequest *request = securing->request;
    BpsecInput input =
        bpsec_input(securing->arena, coverage, bpsec_dialect_form(request->dialect, coverage));
    HashKind hash = HASH_SHA256;
    bpsec_variant_hash(request->variant, &hash);
    Digest mac = hmac_of(hash, request->key, input.head, input.tail);
    if (securing->steps)
        explain(securing->steps, span_join(securing->arena, input.head, input.tail),
                "IPPT of block %" PRIu64, number);
    explain(securing->steps, digest_span(&mac), "HMAC of block %" PRIu64, number);
    return arena_copy(securing->arena, digest_span(&mac));
}

/* Returns the tag, unless it was appended. */
static Span encrypt_target(const BpsecSecuring *securing, const BpsecCoverage *coverage,
                           BundleBlock *target)
{
    const BpsecRequest *request = securing->request;
    Span aad = bpsec_input(securing->arena, coverage, 0).head;
    size_t size = target->data.size;
    uint8_t *sealed = arena_bytes(securing->arena, size + GCM_TAG_SIZE);
    Span tag = span(sealed + size, GCM_TAG_SIZE);
    gcm_seal_in_chunks(bpsec_chunk_size(bpsec_dialect_form(request->dialect, coverage)),
                       request->key, request->iv, aad, target->data, sealed, sealed + size);
    explain(securing->steps, aad, "AAD of block %" PRIu64, target->number);
    explain(securing->steps, span(sealed, size), "ciphertext of block %" PRIu64, target->number);
    explain(securing->steps, tag, "tag of block %" PRIu64, target->number);
    target->raw = SPAN_NONE;
    target->data = span(sealed, size + (request->append_tag ? GCM_TAG_SIZE : 0));
    return request->append_tag ? SPAN_NONE : tag;
}

const char *rfc9173_protect(const BpsecSecuring *securing, const BpsecCoverage *coverage,
                            BundleBlock *target, AsbPairs *results)
{
    Span result = target && securing->request->type == BLOCK_BCB
                      ? encrypt_target(securing, coverage, target)
                      : sign(securing, coverage, target ? target->number : 0);
    results->pairs = ARENA_NEW(securing->arena, AsbPair);
    if (result.data)
        add_bytes(securing->arena, results, RESULT_TAG, result);
    return NULL;
}
