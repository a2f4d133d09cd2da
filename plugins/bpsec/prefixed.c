/* Shows STCP and MTCP, which Wireshark has no dissector for.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers.h"

#include "plugins/bpsec/core/wire/stream_layers.h"

typedef struct {
    const Layer *layer;
    StreamLayer format;
    const char *name;
    int proto;
    int length_field;
    int keep_alive_field;
    dissector_handle_t handle;
} Prefixed;

static Prefixed stcp = {.layer = &bpsec_stcp_layer, .format = LAYER_STCP, .name = "STCP"};
static Prefixed mtcp = {.layer = &bpsec_mtcp_layer, .format = LAYER_MTCP, .name = "MTCP"};

proto_tree *bpsec_add_layer(proto_tree *root, int proto, const SealUnit *unit, const char *what)
{
    proto_item *item =
        seal_add_item(seal_has_room(root) ? root : NULL, proto, &unit->view, unit->bytes);
    proto_item_append_text(item, ", %s", what);
    return proto_item_add_subtree(item, bpsec_subtree);
}

void bpsec_draw_piece(SealUnit *piece, int proto, const char *name, BpsecDrawHeader header,
                      proto_tree *root)
{
    packet_info *pinfo = piece->view.pinfo;
    seal_claim_columns(pinfo, name);
    seal->add_piece(root, &piece->view, piece->bytes, piece->record);
    for (SealUnit unit; seal->next_unit(piece, &unit);) {
        if (unit.layer == &bpsec_bundle_layer) {
            bpsec_draw_unit(&unit, root);
        } else if (unit.kind == BPSEC_UNIT_HEADER) {
            header(&unit, unit.bytes.data == piece->bytes.data, root);
        } else if (unit.kind == BPSEC_UNIT_BAD_HEADER) {
            seal_add_findings(bpsec_add_layer(root, proto, &unit, "Bad header"), &unit,
                              BPSEC_PART_FAULT, &unit.view, unit.bytes);
        } else {
            const char *what = unit.kind == BPSEC_UNIT_START_OF_BUNDLE ? "Part of a bundle"
                                                                       : "End of an earlier bundle";
            bpsec_add_layer(root, proto, &unit, what);
            col_append_sep_fstr(pinfo->cinfo, COL_INFO, " ", "[%s]", what);
        }
    }
}

static const Prefixed *prefixed_of(const SealUnit *unit)
{
    return unit->layer == stcp.layer ? &stcp : &mtcp;
}

static void draw_header(SealUnit *unit, bool is_first, proto_tree *root)
{
    const Prefixed *prefixed = prefixed_of(unit);
    const SealView *view = &unit->view;
    LayerMessage message = {0};
    layer_read(prefixed->format, unit->bytes, &message);
    proto_tree *tree =
        bpsec_add_layer(root, prefixed->proto, unit, message.data_size ? "Bundle" : "Keep-alive");
    seal_add_uint(tree, prefixed->length_field, view, unit->bytes, message.data_size);
    if (message.data_size)
        return;
    seal_add_item(tree, prefixed->keep_alive_field, view, unit->bytes);
    if (is_first)
        col_append_sep_str(view->pinfo->cinfo, COL_INFO, " ", "Keep-alive");
}

static void draw_piece(SealUnit *piece, proto_tree *root)
{
    const Prefixed *prefixed = prefixed_of(piece);
    bpsec_draw_piece(piece, prefixed->proto, prefixed->name, draw_header, root);
}

static int dissect_stcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    return seal->dissect_flow(stcp.layer, tvb, pinfo, root, data);
}

static int dissect_mtcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    return seal->dissect_flow(mtcp.layer, tvb, pinfo, root, data);
}

void bpsec_register_prefixed(void)
{
    static hf_register_info stcp_fields[] = {
        {&stcp.length_field,
         {"Bundle length", "stcp.length", FT_UINT64, BASE_DEC, NULL, 0, NULL, HFILL}},
        {&stcp.keep_alive_field,
         {"Keep-alive", "stcp.keep_alive", FT_NONE, BASE_NONE, NULL, 0, NULL, HFILL}},
    };
    static hf_register_info mtcp_fields[] = {
        {&mtcp.length_field,
         {"Bundle length", "mtcp.length", FT_UINT64, BASE_DEC, NULL, 0, NULL, HFILL}},
        {&mtcp.keep_alive_field,
         {"Keep-alive", "mtcp.keep_alive", FT_NONE, BASE_NONE, NULL, 0, NULL, HFILL}},
    };
    stcp.proto = proto_register_protocol("DTN Simple TCP Convergence Layer", "STCP", "stcp");
    mtcp.proto = proto_register_protocol("DTN Minimal TCP Convergence Layer", "MTCP", "mtcp");
    proto_register_field_array(stcp.proto, stcp_fields, G_N_ELEMENTS(stcp_fields));
    proto_register_field_array(mtcp.proto, mtcp_fields, G_N_ELEMENTS(mtcp_fields));
    stcp.handle = register_dissector("stcp", dissect_stcp, stcp.proto);
    mtcp.handle = register_dissector("mtcp", dissect_mtcp, mtcp.proto);
}

static void hand_off(const Prefixed *prefixed, const char *title, const char *name)
{
    dissector_add_for_decode_as("tcp.port", prefixed->handle);
    seal->add_display(
        &(SealDisplay){prefixed->layer, prefixed->proto, draw_piece, "Reassembled bundle stream"});
    seal->add_carrier(&(SealCarrier){prefixed->layer,
                                     seal->add_switch(title, name, prefixed->proto),
                                     prefixed->handle, .is_own = true});
}

void bpsec_hand_off_prefixed(void)
{
    hand_off(&stcp, "STCP over TCP", "stcp_tcp");
    hand_off(&mtcp, "MTCP over TCP", "mtcp_tcp");
}
