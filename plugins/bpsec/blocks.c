/* Dissects the security blocks of a bundle, and the blocks that were decrypted.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

static bp_block_canonical_t *shown_block(const LocatedBundle *located, const BundleBlock *block)
{
    return located->shown ? located->shown_blocks[block - located->bundle.blocks] : NULL;
}

static void dissect_data(const LocatedBundle *located, const BundleBlock *block, tvbuff_t *tvb)
{
    bp_dissector_data_t context = {located->shown, shown_block(located, block)};
    dissector_handle_t handle = bpsec_dissector_for(block->type);
    if (!context.block || tvb_reported_length(tvb) == 0)
        return;
    if (!handle ||
        seal_call(handle, tvb, located->view.pinfo, context.block->tree_data, &context) == 0)
        call_data_dissector(tvb, located->view.pinfo, context.block->tree_data);
}

/* Tells Wireshark what the block targets, so that it does not dissect ciphertext. */
static void mark_targets(const LocatedBundle *located, const BpsecBlock *block)
{
    const bp_block_canonical_t *shown = shown_block(located, block->block);
    for (size_t i = 0; shown && i < block->asb.target_count; i++) {
        uint64_t number = block->asb.targets[i].value;
        const bp_block_canonical_t *target = wmem_map_lookup(located->shown->block_nums, &number);
        const security_mark_t *mark = target ? &target->sec : NULL;
        if (number == 0)
            mark = &located->shown->primary->sec;
        if (mark)
            wmem_map_insert(block->block->type == BLOCK_BIB ? mark->data_i : mark->data_c,
                            shown->block_number, NULL);
    }
}

static SealView view_plaintext(const LocatedBundle *located, const BundleBlock *block,
                               Span plaintext)
{
    Arena *arena = seal_packet_arena(located->view.pinfo);
    const char *name = block->type == BLOCK_PAYLOAD
                           ? "Decrypted payload"
                           : arena_printf(arena, "Decrypted block %" PRIu64, block->number);
    return seal_new_view(&located->view, plaintext, name);
}

static void show_security_block(const LocatedBundle *located, const BpsecBlock *block,
                                proto_tree *fallback)
{
    const bp_block_canonical_t *shown = shown_block(located, block->block);
    proto_tree *tree = shown && block->block->data.size ? shown->tree_data : fallback;
    SealView view =
        block->was_encrypted ? view_plaintext(located, block->block, block->data) : located->view;
    if (block->asb.is_draft_form && !block->fault)
        bpsec_add_draft_tree(tree, &view, block);
    else
        dissect_data(located, block->block, seal_subset(&view, block->data));
    bpsec_dissect_embedded(tree, &view, block);
    mark_targets(located, block);
    bpsec_add_records(seal_has_room(tree) ? tree : NULL, &view, &located->bundle, block);
}

void bpsec_show_report(const LocatedBundle *located, const BpsecReport *report, proto_tree *tree)
{
    const Bundle *bundle = &located->bundle;
    for (size_t i = 0; i < report->block_count; i++)
        show_security_block(located, &report->blocks[i], tree);
    bpsec_add_findings(tree, &located->view, bundle->primary.raw, report->findings);
    if (report->unmet && !(bundle->primary.flags & BUNDLE_FLAG_FRAGMENT))
        bpsec_add_finding(tree, &located->view, bundle->raw, FINDING_REQUIRED_MISSING,
                          report->unmet);
    for (size_t i = 0; i < bundle->count; i++) {
        const BundleBlock *block = &bundle->blocks[i];
        Span plaintext = report->targets[i].plaintext;
        if (plaintext.size && block->type != BLOCK_BIB)
            dissect_data(located, block, view_plaintext(located, block, plaintext).tvb);
    }
}
