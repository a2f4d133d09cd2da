/* Hands the parameters and results that are in another format, such as COSE, to Wireshark's
 * dissector for it, where Wireshark does not do so itself.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include <epan/dissectors/packet-cose.h>

#include "base/cbor.h"
#include "plugins/bpsec/core/contexts/table.h"

#define CONTENT_TYPE_LABEL 3

static int content_format_field;
static dissector_handle_t content_type_handle; /* Wireshark's own */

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

static int dissect_content_type(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    Reader reader = reader_on(seal_view(tvb, pinfo).bytes);
    Number format = cbor_read_uint(&reader);
    if (reader.failed)
        return call_dissector_only(content_type_handle, tvb, pinfo, tree, data);
    proto_tree_add_int64(tree, content_format_field, tvb, 0, (int)format.raw.size,
                         (int64_t)format.value);
    return (int)format.raw.size;
}

/* Wireshark 4.0 registers this field as signed and adds it as unsigned, so its own dissector of the
 * parameter gives up with a "Dissector bug" at every numeric content type. */
void bpsec_hand_off_embedded(void)
{
    const header_field_info *field = proto_registrar_get_byname("cose.content-type.uint");
    if (!field || field->type != FT_INT64)
        return;
    cose_param_key_t *key = g_new0(cose_param_key_t, 1); /* the table takes it over */
    key->label = g_variant_new_int64(CONTENT_TYPE_LABEL);
    content_format_field = field->id;
    content_type_handle =
        dissector_get_custom_table_handle(find_dissector_table("cose.header"), key);
    /* COSE shows the handle's name as the label's. */
    const char *name = dissector_handle_get_dissector_name(content_type_handle);
    dissector_add_custom_table_handle(
        "cose.header", key, create_dissector_handle_with_name(dissect_content_type, -1, name));
}
