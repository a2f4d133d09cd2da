/* Calls other dissectors so that they cannot cost a verdict.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/host.h"

#include <epan/exceptions.h>
#include <epan/prefs.h>
#include <epan/show_exception.h>

#include "base/bounds.h"

/* A call takes one off, and a dissector may ask for more bytes if anything is left. */
#define MAY_ASK_FOR_MORE 2

void seal_trim_layers(packet_info *pinfo)
{
    while (wmem_list_count(pinfo->layers) > prefs.gui_max_tree_depth / 2)
        wmem_list_remove_frame(pinfo->layers, wmem_list_tail(pinfo->layers));
}

void seal_put_back(packet_info *pinfo, const packet_info *before)
{
    pinfo->current_proto = before->current_proto;
    pinfo->dl_src = before->dl_src;
    pinfo->dl_dst = before->dl_dst;
    pinfo->net_src = before->net_src;
    pinfo->net_dst = before->net_dst;
    pinfo->src = before->src;
    pinfo->dst = before->dst;
    pinfo->ptype = before->ptype;
    pinfo->srcport = before->srcport;
    pinfo->destport = before->destport;
    pinfo->flags = before->flags;
    pinfo->fragmented = before->fragmented;
    pinfo->p2p_dir = before->p2p_dir;
    pinfo->match_string = before->match_string;
    pinfo->use_conv_addr_port_endpoints = before->use_conv_addr_port_endpoints;
    pinfo->conv_addr_port_endpoints = before->conv_addr_port_endpoints;
    pinfo->conv_elements = before->conv_elements;
    pinfo->can_desegment = before->can_desegment;
    pinfo->saved_can_desegment = before->saved_can_desegment;
    pinfo->desegment_offset = before->desegment_offset;
    pinfo->desegment_len = before->desegment_len;
    pinfo->want_pdu_tracking = before->want_pdu_tracking;
    seal_put_back_depth(pinfo, before);
}

int seal_call_and_catch(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo,
                        proto_tree *tree, void *data)
{
    volatile int used = (int)tvb_captured_length(tvb);
    TRY
    {
        used = call_dissector_only(handle, tvb, pinfo, tree, data);
    }
    CATCH(OutOfMemoryError)
    {
        RETHROW;
    }
    CATCH_ALL
    {
        show_exception(tvb, pinfo, tree, EXCEPT_CODE, GET_MESSAGE);
    }
    ENDTRY;
    return used;
}

/* The reserve counts as used during the call, so that Wireshark stops the callee that much sooner.
 * When it does, it sets the count to 0. */
static int call_with_reserve(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo,
                             proto_tree *tree, void *data)
{
    if (!seal_has_room(tree))
        return seal_call_and_catch(handle, tvb, pinfo, NULL, data);
    unsigned *count = &PTREE_DATA(tree)->count;
    *count += seal_reserved_items();
    unsigned before = *count;
    int used = seal_call_and_catch(handle, tvb, pinfo, tree, data);
    bool was_stopped = *count < before;
    *count = (was_stopped ? prefs.gui_max_tree_items : *count) - seal_reserved_items();
    return used;
}

static int call(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                void *data, SealMore *more)
{
    SealPacket *packet = seal_feed(pinfo);
    if (packet->call_depth == LIMIT_CALL_DEPTH) {
        if (packet->is_fed)
            engine_derived(seal_engine(), seal_view(tvb, pinfo).bytes,
                           "more than " G_STRINGIFY(LIMIT_CALL_DEPTH) " payloads deep");
        return 0;
    }
    const packet_info before = *pinfo;
    SealInput *input = packet->input;
    bool was_writable = col_get_writable(pinfo->cinfo, -1);

    packet->call_depth++;
    pinfo->can_desegment = more ? MAY_ASK_FOR_MORE : 0;
    pinfo->desegment_offset = 0;
    pinfo->desegment_len = 0;
    seal_trim_layers(pinfo);
    int used = call_with_reserve(handle, tvb, pinfo, tree, data);
    if (more && pinfo->desegment_len)
        *more = (SealMore){(size_t)MAX(pinfo->desegment_offset, 0),
                           pinfo->desegment_len >= DESEGMENT_UNTIL_FIN ? 1 : pinfo->desegment_len};

    seal_trim_layers(pinfo);
    col_set_writable(pinfo->cinfo, -1, was_writable);
    seal_put_back(pinfo, &before);
    packet->input = input;
    packet->call_depth--;
    return used;
}

int seal_call(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
              void *data)
{
    return call(handle, tvb, pinfo, tree, data, NULL);
}

SealMore seal_call_on_stream(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo,
                             proto_tree *tree)
{
    SealMore more = {0};
    call(handle, tvb, pinfo, tree, NULL, &more);
    return more;
}
