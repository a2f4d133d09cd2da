/* Shows a bundle's events: its checks, the bundles inside it, and the one that it completes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include "plugins/bpsec/core/wire/datagram_layers.h"

static bool is_same_block(const SealView *view, const BundleBlock *block,
                          const bp_block_canonical_t *shown)
{
    if (!shown->type_code || *shown->type_code != block->type || !shown->block_number ||
        *shown->block_number != block->number)
        return false;
    if (!shown->data || !tvb_reported_length(shown->data))
        return block->data.size == 0;
    return tvb_get_ds_tvb(shown->data) == view->tvb &&
           bpsec_offset_in_source(shown->data) == span_offset(view->bytes, block->data) &&
           tvb_reported_length(shown->data) == block->data.size;
}

static bp_block_canonical_t **match_blocks(const SealView *view, const Bundle *bundle,
                                           const bp_bundle_t *shown)
{
    bp_block_canonical_t **blocks =
        ARENA_ARRAY(seal->packet_arena(view->pinfo), bp_block_canonical_t *, bundle->count);
    for (wmem_list_frame_t *it = wmem_list_head(shown->blocks); it; it = wmem_list_frame_next(it)) {
        bp_block_canonical_t *block = wmem_list_frame_data(it);
        if (block->blk_ix && block->blk_ix <= bundle->count &&
            is_same_block(view, &bundle->blocks[block->blk_ix - 1], block))
            blocks[block->blk_ix - 1] = block;
    }
    return blocks;
}

/* Without a check, only its bundle is set. */
static BpsecReport report_of(SealUnit *unit)
{
    const BpsecReport *parsed = unit->parsed;
    if (parsed && parsed->bundle->raw.data == unit->bytes.data)
        return *parsed;
    Arena *arena = seal->packet_arena(unit->view.pinfo);
    const BpsecResult *result = ((const BpsecRecord *)unit->record)->result;
    Bundle *bundle = ARENA_NEW(arena, Bundle);
    bundle_read(arena, unit->bytes, bundle);
    return result ? bpsec_reopen(arena, bundle, result) : (BpsecReport){.bundle = bundle};
}

/* The log has no bytes for these, since they may be plaintext. */
static void draw_nested(SealUnit *outer, const BpsecReport *report, proto_tree *root)
{
    Span inner = bpsec_encapsulated(report->bundle, report->targets ? report : NULL);
    if (!inner.size || seal->peek_finding(outer, BPSEC_PART_NESTED))
        return;
    SealView view = seal->new_view(&outer->view, inner, "Encapsulated bundle");
    for (SealUnit unit; inner.size && seal->next_unit(outer, &unit);) {
        Bundle bundle;
        unit.bytes = layer_next_bundle(seal->packet_arena(view.pinfo), &inner, false, &bundle);
        unit.view = view;
        bpsec_draw_unit(&unit, root);
    }
}

static bool has_events(SealUnit *unit)
{
    const BpsecRecord *record = unit->record;
    return record->result || seal->peek_finding(unit, BPSEC_PART_FAULT) ||
           seal->peek_finding(unit, BPSEC_PART_COPY);
}

void bpsec_draw_bundle(SealUnit *unit, bp_bundle_t *shown, proto_tree *tree)
{
    /* `tree` cannot tell: Wireshark gives the root for an item that no filter or column needs. */
    bool has_item = shown || has_events(unit);
    const SealView *view = &unit->view;
    proto_tree *root = proto_tree_get_root(tree);
    ShownBundle bundle = {unit, report_of(unit), shown, NULL};
    if (shown)
        bundle.shown_blocks = match_blocks(view, bundle.report.bundle, shown);
    seal_add_findings(tree, unit, BPSEC_PART_FAULT, view, unit->bytes);
    if (((const BpsecRecord *)unit->record)->result) {
        bpsec_show_report(&bundle, tree);
        bpsec_export(view, &bundle.report);
    }
    if (has_item)
        bpsec_add_links(tree, unit);
    seal_add_findings(tree, unit, BPSEC_PART_COPY, view, unit->bytes);
    draw_nested(unit, &bundle.report, root);
    seal_add_findings(root, unit, BPSEC_PART_NESTED, view, unit->bytes);
    seal_add_findings(tree, unit, BPSEC_PART_FRAGMENT, view, unit->bytes);
    for (SealUnit whole; seal->next_unit(unit, &whole);)
        bpsec_draw_unit(&whole, root);
    seal_add_findings(tree, unit, BPSEC_PART_FRAGMENT, view, unit->bytes);
}

static proto_tree *add_own_item(const SealUnit *unit, proto_tree *root)
{
    proto_item *item =
        seal_add_item(seal_has_room(root) ? root : NULL, bpsec_proto, &unit->view, unit->bytes);
    return proto_item_add_subtree(item, bpsec_subtree);
}

void bpsec_draw_unit(SealUnit *unit, proto_tree *root)
{
    const SealView *view = &unit->view;
    if (unit->kind == BPSEC_UNIT_VERSION_6) {
        seal->call(find_dissector("bundle"), seal_subset(view, unit->bytes), view->pinfo, root,
                   NULL);
        return;
    }
    if (unit->kind == BPSEC_UNIT_NO_BUNDLE) {
        seal_add_findings(add_own_item(unit, root), unit, BPSEC_PART_FAULT, view, unit->bytes);
        return;
    }
    const BpsecRecord *record = unit->record;
    /* Wireshark has had its turn at a bundle that fills a packet, if it knew it for one. */
    bool was_tried = record->origin == BPSEC_ORIGIN_PACKET &&
                     proto_is_frame_protocol(view->pinfo->layers, "bpv7");
    if (!was_tried && bpsec_call_wireshark(unit, root))
        return;
    bpsec_draw_bundle(unit, NULL, has_events(unit) ? add_own_item(unit, root) : root);
}
