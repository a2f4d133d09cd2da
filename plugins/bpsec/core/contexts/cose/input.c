/* The external AAD, the structures that COSE signs and authenticates, and key derivation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/input.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/cbor.h"

#define PARTY_INFO_ITEMS 3

static int compare_entries(const void *first, const void *second)
{
    int64_t a = ((const CoseScopeEntry *)first)->block;
    int64_t b = ((const CoseScopeEntry *)second)->block;
    int rising = (a > b) - (a < b);
    return a < 0 || b < 0 ? -rising : rising;
}

CoseScope cose_scope_sorted(Arena *arena, CoseScope scope)
{
    CoseScopeEntry *entries = ARENA_ARRAY(arena, CoseScopeEntry, scope.count);
    span_copy(entries, span(scope.entries, scope.count * sizeof *entries));
    qsort(entries, scope.count, sizeof *entries, compare_entries);
    return (CoseScope){entries, scope.count};
}

void cose_write_scope(Writer *out, CoseScope scope)
{
    cbor_write_head(out, CBOR_MAP, scope.count);
    for (size_t i = 0; i < scope.count; i++) {
        cbor_write_int(out, scope.entries[i].block);
        cbor_write_uint(out, scope.entries[i].flags);
    }
}

const char *cose_scope_text(Arena *arena, CoseScope scope)
{
    Writer text = writer_on(arena);
    writer_byte(&text, '{');
    for (size_t i = 0; i < scope.count; i++)
        writer_printf(&text, "%s%" PRId64 ": %" PRIu64, i ? ", " : "", scope.entries[i].block,
                      scope.entries[i].flags);
    writer_byte(&text, '}');
    return writer_string(&text);
}

bool cose_names_primary(const BpsecCoverage *coverage, int64_t block)
{
    return block == 0 || (block == COSE_SCOPE_TARGET && !coverage->target);
}

const BundleBlock *cose_named_block(const CoseBinding *binding, int64_t block)
{
    const BpsecCoverage *coverage = binding->coverage;
    if (block == COSE_SCOPE_TARGET)
        return coverage->target;
    if (block == COSE_SCOPE_SECURITY ||
        (block > 0 && (uint64_t)block == coverage->security->number))
        return coverage->security;
    for (size_t i = 0; block > 0 && i < binding->bundle->count; i++)
        if (binding->bundle->blocks[i].number == (uint64_t)block)
            return &binding->bundle->blocks[i];
    return NULL;
}

static void write_source(Writer *out, const CoseBinding *binding)
{
    Reader source = reader_on(binding->source);
    cbor_copy_shortest(out, &source);
}

static void write_entry(Writer *out, const CoseBinding *binding, const BpsecTarget *targets,
                        CoseScopeEntry entry)
{
    if (cose_names_primary(binding->coverage, entry.block)) {
        if (entry.flags & COSE_COVERS_HEADER)
            writer_put(out, binding->coverage->primary);
        return;
    }
    const BundleBlock *block = cose_named_block(binding, entry.block);
    if (entry.flags & COSE_COVERS_HEADER) {
        cbor_write_uint(out, block->type);
        cbor_write_uint(out, block->number);
        cbor_write_uint(out, block->flags);
    }
    if (entry.flags & COSE_COVERS_DATA) {
        Span plaintext = targets ? targets[block - binding->bundle->blocks].plaintext : SPAN_NONE;
        cbor_write_string(out, CBOR_BYTES, plaintext.data ? plaintext : block->data);
    }
}

Span cose_external_aad(Arena *arena, const CoseBinding *binding, const BpsecTarget *targets)
{
    CoseScope scope = binding->reading.scope;
    Writer out = writer_on(arena);
    if (!binding->reading.omits_source)
        write_source(&out, binding);
    cose_write_scope(&out, scope);
    for (size_t i = 0; i < scope.count; i++)
        write_entry(&out, binding, targets, scope.entries[i]);
    cbor_write_string(&out, CBOR_BYTES, binding->protected_headers);
    return writer_span(&out);
}

Span cose_structure(Arena *arena, const CoseType *type, Span body, Span signer, Span aad,
                    const BpsecCoverage *coverage)
{
    bool has_signer = type->service == COSE_SIGNS && type->has_layers;
    bool has_payload = type->service != COSE_ENCRYPTS;
    Writer out = writer_on(arena);
    cbor_write_head(&out, CBOR_ARRAY, 3U + has_signer + has_payload);
    cbor_write_string(&out, CBOR_TEXT, span_text(type->context));
    cbor_write_string(&out, CBOR_BYTES, body);
    if (has_signer)
        cbor_write_string(&out, CBOR_BYTES, signer);
    cbor_write_string(&out, CBOR_BYTES, aad);
    if (has_payload)
        cbor_write_string(&out, CBOR_BYTES, coverage->target ? coverage->data : coverage->primary);
    return writer_span(&out);
}

static void write_empty_party(Writer *out)
{
    cbor_write_head(out, CBOR_ARRAY, PARTY_INFO_ITEMS);
    for (size_t i = 0; i < PARTY_INFO_ITEMS; i++)
        writer_byte(out, CBOR_NULL);
}

Span cose_kdf_context(Arena *arena, const CoseBinding *binding, const CoseAlgorithm *derived,
                      Span recipient_protected)
{
    Writer out = writer_on(arena);
    cbor_write_head(&out, CBOR_ARRAY, 4);
    cbor_write_int(&out, derived->id);
    write_empty_party(&out);
    write_empty_party(&out);
    cbor_write_head(&out, CBOR_ARRAY, binding->reading.omits_other ? 2 : 3);
    cbor_write_uint(&out, 8 * derived->key_size);
    cbor_write_string(&out, CBOR_BYTES, recipient_protected);
    if (!binding->reading.omits_other) {
        Writer other = writer_on(arena);
        cbor_write_string(&other, CBOR_TEXT, span_text("BPSec"));
        write_source(&other, binding);
        cbor_write_string(&other, CBOR_BYTES, binding->protected_headers);
        cbor_write_string(&out, CBOR_BYTES, writer_span(&other));
    }
    return writer_span(&out);
}

void cose_full_iv(Span base, Span partial, uint8_t *out)
{
    span_copy(out, base);
    Reader reader = reader_on(partial);
    for (size_t i = base.size - partial.size; i < base.size; i++)
        out[i] ^= reader_byte(&reader);
}
