/* The check record of each security operation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include "plugins/bpsec/core/contexts/table.h"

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
                       const Reason *detail)
{
    seal_add_finding(tree, view, at, bpsec_seal_findings, finding, detail);
}

void bpsec_add_findings(proto_tree *tree, const SealView *view, Span at, const Finding *list)
{
    for (; list; list = list->next)
        bpsec_add_finding(tree, view, at, list->kind, list->detail);
}

void bpsec_add_over_limit(proto_tree *tree, const SealView *view, Span at, const Bundle *bundle,
                          const char *fault)
{
    Arena *arena = seal_packet_arena(view->pinfo);
    bpsec_add_finding(tree, view, at, BPSEC_OVER_LIMIT, NULL);
    bpsec_add_finding(tree, view, at, FINDING_UNCHECKED,
                      reason_about(reason_new(arena, "Not all of %s is checked: %s",
                                              bundle_name(arena, &bundle->primary), fault),
                                   arena_printf(arena, "%s %s",
                                                eid_text(arena, &bundle->primary.source), fault)));
}

static void add_description(proto_tree *record, const SealView *view,
                            const BpsecOperation *operation)
{
    BpsecDescription description = operation->block->context->describe(operation);
    if (description.algorithm)
        seal_generated(
            seal_add_string(record, hf_algorithm, view, SPAN_NONE, description.algorithm));
    if (description.covers)
        seal_generated(seal_add_string(record, hf_covers, view, SPAN_NONE, description.covers));
    if (description.form)
        seal_generated(seal_add_string(record, hf_form, view, SPAN_NONE, description.form));
}

static const Key *derived_key(const BpsecOperation *operation)
{
    const BpsecContext *context = operation->block->context;
    return context && seal_wants_derived_keys() ? context->derived_key(operation) : NULL;
}

static void add_record(proto_tree *tree, const SealView *view, const Bundle *bundle,
                       const BpsecOperation *operation)
{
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
                           .derived = derived_key(operation),
                       });
    seal_generated(seal_add_string(record, hf_source, view, block->asb.source.raw, block->source));
    if (record && block->context)
        add_description(record, view, operation);
    if (outcome->iv_first_frame)
        seal_generated(
            seal_add_uint(record, hf_iv_first_used, view, operation->iv, outcome->iv_first_frame));
    for (const Finding *finding = outcome->findings; finding; finding = finding->next)
        if (finding->kind != BPSEC_OVER_LIMIT)
            bpsec_add_finding(record, view, at, finding->kind, finding->detail);
    if (finding_in(outcome->findings, BPSEC_OVER_LIMIT))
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
                          reason_exact(seal_packet_arena(view->pinfo),
                                       "The security block is not checked: %s", block->fault));
    for (size_t i = 0; i < block->operation_count; i++)
        add_record(tree, view, bundle, &block->operations[i]);
}
