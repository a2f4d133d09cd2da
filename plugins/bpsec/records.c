/* The check record of each security operation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include "base/text.h"

static int hf_source;
static int hf_algorithm;
static int hf_covers;
static int hf_form;
static int hf_iv_first_used;
const SealFindings *bpsec_seal_findings;

void bpsec_register_records(int proto)
{
    static hf_register_info fields[] = {
        {&hf_source,
         {"Security source", "bpsec.operation.source", FT_STRING, BASE_NONE, NULL, 0,
          "As a key's option source= names it", HFILL}},
        {&hf_algorithm,
         {"Algorithm", "bpsec.operation.algorithm", FT_STRING, BASE_NONE, NULL, 0,
          "The variant that is declared, or else the default", HFILL}},
        {&hf_covers,
         {"Covers", "bpsec.operation.covers", FT_STRING, BASE_NONE, NULL, 0,
          "What the MAC or tag protects", HFILL}},
        {&hf_form,
         {"Form", "bpsec.operation.form", FT_STRING, BASE_NONE, NULL, 0,
          "Whose form of the IPPT or AAD matched", HFILL}},
        {&hf_iv_first_used,
         {"Key and IV first used in frame", "bpsec.operation.iv_first_used", FT_FRAMENUM, BASE_NONE,
          NULL, 0, "The earlier encryption with the same key and IV", HFILL}},
    };
    proto_register_field_array(proto, fields, G_N_ELEMENTS(fields));
    bpsec_seal_findings = seal_register_findings(proto, "BPSec", bpsec_findings, BPSEC_FINDINGS);
}

void bpsec_add_finding(proto_tree *tree, const SealView *view, Span at, BpsecFinding finding,
                       const char *detail)
{
    seal_add_finding(tree, view, at, bpsec_seal_findings, finding, detail);
}

void bpsec_add_findings(proto_tree *tree, const SealView *view, Span at, Findings set)
{
    seal_add_findings(tree, view, at, bpsec_seal_findings, set);
}

void bpsec_add_over_limit(proto_tree *tree, const SealView *view, Span at, const Bundle *bundle,
                          const char *fault)
{
    Arena *arena = seal_packet_arena(view->pinfo);
    bpsec_add_finding(tree, view, at, BPSEC_OVER_LIMIT, NULL);
    bpsec_add_finding(tree, view, at, FINDING_UNCHECKED,
                      arena_printf(arena, "Not all of %s is checked: %s",
                                   bundle_name(arena, &bundle->primary), fault));
}

static const char *describe_coverage(Arena *arena, const BpsecCoverage *coverage)
{
    const BundleBlock *target = coverage->target;
    Writer text = writer_on(arena);
    writer_text(&text, !target ? "primary block"
                               : (target->type == BLOCK_PAYLOAD ? "payload" : "target's data"));
    if (target && coverage->scope & SCOPE_PRIMARY)
        writer_text(&text, ", primary block");
    if (target && coverage->scope & SCOPE_TARGET_HEADER)
        writer_text(&text, ", target's header");
    if (coverage->scope & SCOPE_SECURITY_HEADER)
        writer_text(&text, ", security block's header");
    return writer_string(&text);
}

static const char *name_form(const BpsecOperation *operation)
{
    BpsecForm form = operation->outcome.form;
    if (operation->block->asb.is_draft_form)
        return form & FORM_BARE || operation->block->block->type == BLOCK_BCB
                   ? "draft 10"
                   : "the results of draft 10 over another form's IPPT";
    if (form & FORM_BARE && !operation->coverage.target)
        return "RFC 9173 with erratum 9192";
    if (form & (FORM_BARE | FORM_WHOLE_BLOCK))
        return "ION";
    return form ? "RFC 9173, not made canonical" : "RFC 9173";
}

/* An unwrapped key, with the option that lets it stand in for the KEK. */
static const Key *unwrapped_key(Arena *arena, const BpsecOperation *operation)
{
    if (!operation->wrapped_key.data || !operation->content_key.data || !seal_wants_derived_keys())
        return NULL;
    Key *key = ARENA_NEW(arena, Key);
    key->kind = operation->block->block->type == BLOCK_BIB ? KEY_BPSEC_HMAC : KEY_BPSEC_AES;
    key->value = operation->content_key;
    key->is_pinned = operation->outcome.verdict.key->is_pinned;
    key->dialect = operation->outcome.verdict.key->dialect;
    key->selectors[0] = key_selector(arena, "wrapped", hex_encode(arena, operation->wrapped_key));
    return key;
}

static void add_record(proto_tree *tree, const SealView *view, const Bundle *bundle,
                       const BpsecOperation *operation)
{
    Arena *arena = seal_packet_arena(view->pinfo);
    const BpsecBlock *block = operation->block;
    const BpsecOutcome *outcome = &operation->outcome;
    Span at = span_contains(view->bytes, operation->tag) ? operation->tag : operation->target.raw;
    proto_tree *record =
        seal_add_check(tree, view,
                       &(SealCheck){
                           .kind = block->block->type == BLOCK_BIB ? CHECK_BIB : CHECK_BCB,
                           .target = operation->target.value,
                           .verdict = outcome->verdict,
                           .sender = block->source,
                           .at = at,
                           .input = operation->input,
                           .plaintext = operation->plaintext,
                           .derived = unwrapped_key(arena, operation),
                       });
    seal_generated(seal_add_string(record, hf_source, view, block->asb.source.raw, block->source));
    if (operation->variant)
        seal_generated(seal_add_string(record, hf_algorithm, view, SPAN_NONE,
                                       bpsec_variant_name(operation->variant)));
    if (record && operation->input.data)
        seal_generated(seal_add_string(record, hf_covers, view, SPAN_NONE,
                                       describe_coverage(arena, &operation->coverage)));
    if (outcome->verdict.status == STATUS_VERIFIED)
        seal_generated(seal_add_string(record, hf_form, view, SPAN_NONE, name_form(operation)));
    if (outcome->iv_first_frame)
        seal_generated(
            seal_add_uint(record, hf_iv_first_used, view, operation->iv, outcome->iv_first_frame));
    bpsec_add_findings(record, view, at, outcome->findings & ~FINDING(BPSEC_OVER_LIMIT));
    if (outcome->findings & FINDING(BPSEC_OVER_LIMIT))
        bpsec_add_over_limit(record, view, at, bundle, "an operation is past a limit");
}

void bpsec_add_records(proto_tree *tree, const SealView *view, const Bundle *bundle,
                       const BpsecBlock *block)
{
    if (block->fault && block->asb.is_over_limit)
        bpsec_add_over_limit(tree, view, block->data, bundle,
                             arena_printf(seal_packet_arena(view->pinfo),
                                          "at block %" PRIu64 ", %s", block->block->number,
                                          block->fault));
    else if (block->fault)
        bpsec_add_finding(tree, view, block->data, BPSEC_MALFORMED_ASB,
                          arena_printf(seal_packet_arena(view->pinfo),
                                       "The security block is not checked: %s", block->fault));
    for (size_t i = 0; i < block->operation_count; i++)
        add_record(tree, view, bundle, &block->operations[i]);
}
