/* The IPPT of a BIB and the AAD of a BCB.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/rfc9173/input.h"

#include "base/cbor.h"

#define ION_CHUNK_SIZE 65000

size_t bpsec_chunk_size(BpsecForm form)
{
    return form & FORM_CHUNKED ? ION_CHUNK_SIZE : SIZE_MAX;
}

BpsecForm bpsec_dialect_form(BpsecDialect dialect, const BpsecCoverage *coverage)
{
    static const struct {
        BpsecForm payload;
        BpsecForm other_block;
        BpsecForm primary;
    } forms[BPSEC_DIALECTS] = {
        [BPSEC_RFC9173] = {0, 0, 0},
        [BPSEC_ERRATUM9192] = {0, 0, FORM_BARE},
        [BPSEC_DRAFT10] = {FORM_BARE, FORM_BARE, FORM_BARE},
        [BPSEC_ION] = {FORM_WHOLE_BLOCK, FORM_BARE, FORM_BARE},
    };
    if (coverage->security->type != BLOCK_BIB)
        return dialect == BPSEC_ION && coverage->data.size > ION_CHUNK_SIZE ? FORM_CHUNKED : 0;
    if (!coverage->target)
        return forms[dialect].primary;
    return coverage->target->type == BLOCK_PAYLOAD ? forms[dialect].payload
                                                   : forms[dialect].other_block;
}

static bool has_reserved_flags(const BundleBlock *block)
{
    return block->flags & ~(uint64_t)BLOCK_FLAGS_DEFINED;
}

size_t bpsec_list_forms(const BpsecCoverage *coverage, BpsecForm forms[FORMS])
{
    const BundleBlock *target = coverage->target;
    bool is_bib = coverage->security->type == BLOCK_BIB;
    unsigned possible = 0;
    if (is_bib)
        possible |= FORM_BARE;
    else
        possible |= bpsec_dialect_form(BPSEC_ION, coverage);
    if (is_bib && target && target->type == BLOCK_PAYLOAD)
        possible |= FORM_WHOLE_BLOCK;
    if ((coverage->scope & SCOPE_TARGET_HEADER && target && has_reserved_flags(target)) ||
        (coverage->scope & SCOPE_SECURITY_HEADER && has_reserved_flags(coverage->security)))
        possible |= FORM_WIRE_FLAGS;
    if (coverage->scope > SCOPE_ALL)
        possible |= FORM_WIRE_SCOPE;
    if ((coverage->scope & SCOPE_PRIMARY || !target) &&
        coverage->primary.data != coverage->wire_primary.data)
        possible |= FORM_WIRE_PRIMARY;

    size_t count = 0;
    for (unsigned form = 0; form <= possible; form++)
        if (!(form & ~possible) && !(form & FORM_BARE && form & FORM_WHOLE_BLOCK))
            forms[count++] = (BpsecForm)form;
    return count;
}

static void write_header(Writer *out, const BundleBlock *block, BpsecForm form)
{
    cbor_write_uint(out, block->type);
    cbor_write_uint(out, block->number);
    cbor_write_uint(out,
                    form & FORM_WIRE_FLAGS ? block->flags : block->flags & BLOCK_FLAGS_DEFINED);
}

BpsecInput bpsec_input(Arena *arena, const BpsecCoverage *coverage, BpsecForm form)
{
    const BundleBlock *target = coverage->target;
    Span primary = form & FORM_WIRE_PRIMARY ? coverage->wire_primary : coverage->primary;
    Writer head = writer_on(arena);
    cbor_write_uint(&head, form & FORM_WIRE_SCOPE ? coverage->scope : coverage->scope & SCOPE_ALL);
    if (target && coverage->scope & SCOPE_PRIMARY)
        writer_put(&head, primary);
    if (target && coverage->scope & SCOPE_TARGET_HEADER)
        write_header(&head, target, form);
    if (coverage->scope & SCOPE_SECURITY_HEADER)
        write_header(&head, coverage->security, form);

    Span tail = target ? coverage->data : primary;
    if (coverage->security->type == BLOCK_BCB) {
        tail = SPAN_NONE;
    } else if (target && form & FORM_WHOLE_BLOCK) {
        bundle_write_block(&head, &(BundleBlock){.type = target->type,
                                                 .number = target->number,
                                                 .crc_type = target->crc_type,
                                                 .data = tail});
        tail = SPAN_NONE;
    } else if (!(form & FORM_BARE)) {
        cbor_write_head(&head, CBOR_BYTES, tail.size);
    }
    return (BpsecInput){writer_span(&head), tail};
}

bool bpsec_data_is_ambiguous(const BpsecCoverage *coverage)
{
    Reader reader = reader_on(coverage->data);
    /* With nothing after it, the primary block in the scope could as well have been the target. */
    if (coverage->target && coverage->data.size == 0)
        return (coverage->scope & (SCOPE_PRIMARY | SCOPE_TARGET_HEADER)) == SCOPE_PRIMARY;
    Reader block = reader;
    bool is_block = cbor_enter(&block, CBOR_ARRAY).count >= 5 &&
                    cbor_read_uint(&block).value == BLOCK_PAYLOAD &&
                    cbor_read_uint(&block).value == 1;
    return coverage->target && (is_block || cbor_next_is(&reader, CBOR_BYTES)) &&
           cbor_read_item(&reader).size == coverage->data.size;
}
