/* Whether a source's request can be met, and the parameters of its block.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/steps.h"

#include <inttypes.h>

#include "base/cbor.h"

#define MOST_PARAMETERS 3

static const char *party_fault(Arena *arena, const CoseTerms *terms, const CoseParty *party)
{
    const CoseAlgorithm *algorithm = party->algorithm;
    const Key *key = party->key;
    if (cose_algorithm_use(algorithm) != (terms->content ? COSE_FOR_RECIPIENT : COSE_FOR_SIGNER))
        return arena_printf(arena, "%s is no algorithm for a %s", algorithm->name,
                            terms->content ? "recipient" : "signer");
    if (algorithm->family == COSE_ML_DSA)
        return arena_printf(arena, "%s is only verified, not written", algorithm->name);
    const CoseAlgorithm *served = algorithm->family == COSE_DIRECT ? terms->content : algorithm;
    if (!cose_key_suits(served, key))
        return arena_printf(arena, "the key's type or size does not suit %s", served->name);
    if (!terms->content && !key_kind_is_secret(key->kind))
        return "signing takes a private key";
    if (terms->content && terms->party_count > 1 && !cose_sends_key(algorithm))
        return arena_printf(arena, "%s fixes the content key, so it allows no other recipient",
                            algorithm->name);
    if (algorithm->family == COSE_ECDH_STATIC &&
        (!terms->sender || terms->sender->algorithm != key->algorithm))
        return "static ECDH takes the sender's private key, on the recipient's curve";
    if (terms->partial_iv.data && key->base_iv.size < MAX(terms->partial_iv.size, 1))
        return "a partial IV takes a key with a base-iv= that is at least as long";
    if (terms->partial_iv.data && !span_equal(key->base_iv, terms->parties[0].key->base_iv))
        return "under a partial IV, every recipient's key needs the same base-iv=";
    return NULL;
}

static bool is_target(const BpsecRequest *request, int64_t block)
{
    for (size_t i = 0; i < request->target_count; i++)
        if (block == COSE_SCOPE_TARGET || (block >= 0 && request->targets[i] == (uint64_t)block))
            return true;
    return false;
}

static const char *scope_fault(const BpsecSecuring *securing, CoseScope given)
{
    const BpsecRequest *request = securing->request;
    BpsecCoverage coverage = {.security = &securing->security};
    CoseBinding binding = {.bundle = &securing->bundle, .coverage = &coverage};
    CoseScope scope = cose_scope_sorted(securing->arena, given);
    for (size_t i = 0; i < scope.count; i++) {
        CoseScopeEntry entry = scope.entries[i];
        const BundleBlock *block = cose_named_block(&binding, entry.block);
        if (i && entry.block == scope.entries[i - 1].block)
            return arena_printf(securing->arena, "the scope has %" PRId64 " twice", entry.block);
        if (!block && !cose_names_primary(&coverage, entry.block))
            return arena_printf(securing->arena,
                                "the bundle has no block %" PRId64 " for the scope", entry.block);
        if (entry.flags & COSE_COVERS_DATA &&
            (block == coverage.security ||
             (request->type == BLOCK_BCB && is_target(request, entry.block))))
            return "the scope cannot have the data of the new block, or of a block that it "
                   "encrypts";
    }
    return NULL;
}

static const char *content_fault(const BpsecSecuring *securing)
{
    const BpsecRequest *request = securing->request;
    const CoseTerms *terms = request->terms;
    bool is_bcb = request->type == BLOCK_BCB;
    if (terms->content
            ? cose_algorithm_use(terms->content) != (is_bcb ? COSE_FOR_CIPHER : COSE_FOR_MAC)
            : is_bcb)
        return is_bcb ? "a BCB takes a cipher" : "a BIB takes a MAC or a signature";
    if (is_bcb && request->key.data && request->key.size != terms->content->key_size)
        return arena_printf(securing->arena, "the key is %zu bytes; %s needs %zu",
                            request->key.size, terms->content->name, terms->content->key_size);
    if (request->key.data && (!terms->content || !cose_sends_key(terms->parties[0].algorithm)))
        return "a content key can be chosen only if it is sent to the recipients";
    if (request->iv.data && terms->partial_iv.data)
        return "a message has an IV or a partial IV, not both";
    return NULL;
}

const char *cose_check_request(const BpsecSecuring *securing)
{
    const CoseTerms *terms = securing->request->terms;
    if (!terms || terms->party_count == 0 ||
        terms->party_count > (terms->has_layers ? LIMIT_COSE_LAYERS : 1))
        return "a message needs 1 to " G_STRINGIFY(LIMIT_COSE_LAYERS) " signers or recipients";
    if (terms->chain_size > LIMIT_COSE_CERTIFICATES)
        return "a signer may have " G_STRINGIFY(LIMIT_COSE_CERTIFICATES) " certificates at most";
    const char *fault = cose_read_additional(securing->arena, terms->protected_headers,
                                             terms->unprotected_headers, &(CoseHeaders){0})
                            .cause;
    if (!fault)
        fault = content_fault(securing);
    for (size_t i = 0; !fault && i < terms->party_count; i++)
        fault = party_fault(securing->arena, terms, &terms->parties[i]);
    if (!fault && terms->mistake)
        fault = scope_fault(securing, terms->mistake->scope);
    return fault ? fault : scope_fault(securing, terms->scope);
}

static void add_headers(Arena *arena, AsbPairs *list, int64_t id, Span map)
{
    if (!map.data)
        return;
    Writer value = writer_on(arena);
    cbor_write_string(&value, CBOR_BYTES, map);
    list->pairs[list->count++] = (AsbPair){.id = id, .value = writer_span(&value)};
}

const char *cose_write_parameters(const BpsecSecuring *securing, Asb *asb)
{
    Arena *arena = securing->arena;
    const CoseTerms *terms = securing->request->terms;
    AsbPairs *list = &asb->parameters;
    list->pairs = ARENA_ARRAY(arena, AsbPair, MOST_PARAMETERS);
    add_headers(arena, list, COSE_PARAMETER_PROTECTED, terms->protected_headers);
    add_headers(arena, list, COSE_PARAMETER_UNPROTECTED, terms->unprotected_headers);
    /* Even the default is written, since BSL takes an absent scope for an empty one. */
    if (!securing->request->omit_scope) {
        Writer value = writer_on(arena);
        cose_write_scope(&value, cose_scope_sorted(arena, terms->scope));
        list->pairs[list->count++] =
            (AsbPair){.id = COSE_PARAMETER_SCOPE, .value = writer_span(&value)};
    }
    return NULL;
}
