/* Hands the parameters and results that are in another format, such as COSE, to Wireshark's
 * dissector for it, where Wireshark does not do so itself.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include "plugins/bpsec/core/contexts/table.h"

static void dissect_values(proto_tree *tree, const SealView *view, const BpsecEmbedded *row,
                           const AsbPairs *list)
{
    dissector_handle_t handle = find_dissector(row->dissector);
    for (size_t i = 0; handle && i < list->count; i++) {
        Span content = asb_bytes(list->pairs[i].value);
        if (list->pairs[i].id == row->id && content.size)
            seal->call(handle, seal_subset(view, content), view->pinfo, tree, NULL);
    }
}

void bpsec_dissect_embedded(proto_tree *tree, const SealView *view, const BpsecBlock *block)
{
    const BpsecContext *context = block->context;
    if (!context || !context->embedded ||
        (proto_get_id_by_filter_name(context->shown_by) >= 0 && !block->asb.is_draft_form))
        return;
    for (const BpsecEmbedded *row = context->embedded; row->dissector; row++) {
        if (!row->is_result)
            dissect_values(tree, view, row, &block->asb.parameters);
        for (size_t i = 0; row->is_result && i < block->asb.result_count; i++)
            dissect_values(tree, view, row, &block->asb.results[i]);
    }
}
