/* The check record of each security operation, and the links between bundles.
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
static int hf_previous_copy;
static int hf_reported_bundle;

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
        {&hf_previous_copy,
         {"Previous copy in frame", "bpsec.previous_copy", FT_FRAMENUM, BASE_NONE, NULL, 0,
          "The same bundle on the hop before, or as it was sent before on this one", HFILL}},
        {&hf_reported_bundle,
         {"Reports on the bundle in frame", "bpsec.reported_bundle", FT_FRAMENUM, BASE_NONE, NULL,
          0, "The bundle that a status report is about, as the reporting node got it", HFILL}},
    };
    proto_register_field_array(proto, fields, G_N_ELEMENTS(fields));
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
    return context && seal->wants_derived_keys() ? context->derived_key(operation) : NULL;
}

static void add_record(proto_tree *tree, SealUnit *unit, const SealView *view,
                       const BpsecOperation *operation)
{
    const BpsecBlock *block = operation->block;
    const BpsecOutcome *outcome = &operation->outcome;
    Span at = span_contains(view->bytes, operation->tag) ? operation->tag : operation->target.raw;
    SealCheck check = {at, operation->input, operation->plaintext, derived_key(operation)};
    proto_tree *record = seal->add_check(tree, unit, view, &check);
    seal_generated(seal_add_string(record, hf_source, view, block->asb.source.raw, block->source));
    if (record && block->context)
        add_description(record, view, operation);
    if (outcome->iv_first_frame)
        seal_generated(
            seal_add_uint(record, hf_iv_first_used, view, operation->iv, outcome->iv_first_frame));
    seal_add_findings(record, unit, BPSEC_PART_OPERATION, view, at);
}

void bpsec_add_records(proto_tree *tree, SealUnit *unit, const SealView *view,
                       const BpsecBlock *block)
{
    for (size_t i = 0; i < block->operation_count; i++)
        add_record(tree, unit, view, &block->operations[i]);
}

void bpsec_add_links(proto_tree *tree, const SealUnit *unit)
{
    const BpsecLinks *links = &((const BpsecRecord *)unit->record)->links;
    if (!seal_has_room(tree))
        return;
    if (links->previous_copy)
        seal_generated(
            seal_add_uint(tree, hf_previous_copy, &unit->view, SPAN_NONE, links->previous_copy));
    if (links->reported_bundle)
        seal_generated(seal_add_uint(tree, hf_reported_bundle, &unit->view, SPAN_NONE,
                                     links->reported_bundle));
}
