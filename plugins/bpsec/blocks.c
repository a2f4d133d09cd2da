/* Dissects the security blocks of a bundle, and the blocks that were decrypted.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include "plugins/bpsec/core/wire/cfdp.h"

static bp_block_canonical_t *shown_block(const ShownBundle *bundle, const BundleBlock *block)
{
    return bundle->shown ? bundle->shown_blocks[block - bundle->report.bundle->blocks] : NULL;
}

static void dissect_data(const ShownBundle *bundle, const BundleBlock *block, tvbuff_t *tvb)
{
    bp_dissector_data_t context = {bundle->shown, shown_block(bundle, block)};
    packet_info *pinfo = bundle->unit->view.pinfo;
    if (!context.block || tvb_reported_length(tvb) == 0)
        return;
    if (bpsec_dissect_block_data(tvb, pinfo, context.block->tree_data, context) == 0)
        call_data_dissector(tvb, pinfo, context.block->tree_data);
}

/* Tells Wireshark what the block targets, so that it does not dissect ciphertext. */
static void mark_targets(const ShownBundle *bundle, const BpsecBlock *block)
{
    const bp_block_canonical_t *shown = shown_block(bundle, block->block);
    for (size_t i = 0; shown && i < block->asb.target_count; i++) {
        uint64_t number = block->asb.targets[i].value;
        const bp_block_canonical_t *target = wmem_map_lookup(bundle->shown->block_nums, &number);
        const security_mark_t *mark = target ? &target->sec : NULL;
        if (number == 0)
            mark = &bundle->shown->primary->sec;
        if (mark)
            wmem_map_insert(block->block->type == BLOCK_BIB ? mark->data_i : mark->data_c,
                            shown->block_number, NULL);
    }
}

static SealView view_plaintext(const ShownBundle *bundle, const BundleBlock *block, Span plaintext)
{
    Arena *arena = seal->packet_arena(bundle->unit->view.pinfo);
    const char *name = block->type == BLOCK_PAYLOAD
                           ? "Decrypted payload"
                           : arena_printf(arena, "Decrypted block %" PRIu64, block->number);
    return seal->new_view(&bundle->unit->view, plaintext, name);
}

static void show_security_block(const ShownBundle *bundle, const BpsecBlock *block,
                                proto_tree *fallback)
{
    const bp_block_canonical_t *shown = shown_block(bundle, block->block);
    proto_tree *tree = shown && block->block->data.size ? shown->tree_data : fallback;
    SealView view = block->was_encrypted ? view_plaintext(bundle, block->block, block->data)
                                         : bundle->unit->view;
    if (block->asb.is_draft_form && !block->fault)
        bpsec_add_draft_tree(tree, &view, block);
    else
        dissect_data(bundle, block->block, seal_subset(&view, block->data));
    bpsec_dissect_embedded(tree, &view, block);
    mark_targets(bundle, block);
    tree = seal_has_room(tree) ? tree : NULL;
    unsigned part = BPSEC_PART_BLOCK + (unsigned)(block - bundle->report.blocks);
    seal_add_findings(tree, bundle->unit, part, &view, block->data);
    bpsec_add_records(tree, bundle->unit, &view, block);
}

/* Wireshark ties CFDP to no service, though from 4.2 on its user may have. */
static dissector_handle_t find_cfdp(const BpsecReport *report, const BundleBlock *block, Span data)
{
    const BundlePrimary *primary = &report->bundle->primary;
    if (block->type != BLOCK_PAYLOAD || !cfdp_is_destination(primary) ||
        primary->flags & BUNDLE_FLAG_FRAGMENT || !report->block_count ||
        bpsec_status_of(report, block) == STATUS_FAILED || !cfdp_read(data, &(CfdpPdu){0}))
        return NULL;
    dissector_table_t services = find_dissector_table("bpv7.payload.ipn_serv");
    if (services && dissector_get_uint_handle(services, (uint32_t)primary->destination.service))
        return NULL;
    return find_dissector("cfdp");
}

static void show_contents(const ShownBundle *bundle, size_t index, proto_tree *root)
{
    const BundleBlock *block = &bundle->report.bundle->blocks[index];
    const BpsecTarget *target = &bundle->report.targets[index];
    Span data = target->is_encrypted ? target->plaintext : block->data;
    if (!data.size || block->type == BLOCK_BIB)
        return;
    dissector_handle_t cfdp = find_cfdp(&bundle->report, block, data);
    if (!cfdp && !target->is_encrypted)
        return;
    tvbuff_t *tvb = target->is_encrypted ? view_plaintext(bundle, block, data).tvb
                                         : seal_subset(&bundle->unit->view, data);
    if (cfdp)
        seal->call(cfdp, tvb, bundle->unit->view.pinfo, root, NULL);
    else
        dissect_data(bundle, block, tvb);
}

void bpsec_show_report(const ShownBundle *bundle, proto_tree *tree)
{
    const BpsecReport *report = &bundle->report;
    SealUnit *unit = bundle->unit;
    for (size_t i = 0; i < report->block_count; i++)
        show_security_block(bundle, &report->blocks[i], tree);
    seal_add_findings(tree, unit, BPSEC_PART_BUNDLE, &unit->view, unit->bytes);
    for (size_t i = 0; i < report->bundle->count; i++)
        show_contents(bundle, i, proto_tree_get_root(tree));
}
