/* What becomes of a clear payload: exports, and the dissector for its content type.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#define SEAL_CALLS_MEDIA
#include "plugins/dare/packet-dare.h"

#include <epan/proto_data.h>
#include <wsutil/str_util.h>

#include "base/bounds.h"
#include "base/text.h"

#define LONGEST_MEDIA_TYPE 255

/* These are in the table `media_type`, but want other data than a media dissector is given. */
static const char *const unfit_types[] = {"application/grpc"};

static bool is_unfit(const char *type)
{
    for (size_t i = 0; i < G_N_ELEMENTS(unfit_types); i++)
        if (g_str_has_prefix(type, unfit_types[i]))
            return true;
    return false;
}

/* A message inside a payload that was changed is part of that payload. */
static bool is_refuted(const DarePdu *pdu)
{
    for (; pdu; pdu = pdu->parent)
        if (dare_payload_is_refuted(pdu->result))
            return true;
    return false;
}

static void dissect_media(proto_tree *tree, const DarePdu *pdu, tvbuff_t *payload)
{
    packet_info *pinfo = pdu->view.pinfo;
    Arena *arena = seal->packet_arena(pinfo);
    Span declared = span_head(dare_content_type(&pdu->envelope), LONGEST_MEDIA_TYPE);
    size_t end = span_find(declared, 0, ';');
    const char *type = ascii_strdown_inplace(
        text_printable(arena, text_trim(span_head(declared, end)), LONGEST_MEDIA_TYPE));
    dissector_handle_t handle = *type && !is_unfit(type) ? dare_media_handle(type) : NULL;
    const char *name = handle ? dissector_handle_get_dissector_name(handle) : NULL;
    if (!is_refuted(pdu))
        seal->export_pdu(pinfo, name ? name : "data", payload);
    if (!handle)
        return;
    SealMediaInfo info = {.type = SEAL_MEDIA_CONTAINER};
    if (end < declared.size)
        info.media_str =
            text_printable(arena, text_trim(span_from(declared, end + 1)), LONGEST_MEDIA_TYPE);
    const char *outer_type = pinfo->match_string;
    pinfo->match_string = type;
    seal->call(handle, payload, pinfo, tree ? proto_tree_get_root(tree) : NULL, &info);
    pinfo->match_string = outer_type;
}

static void export_payload(const DarePdu *pdu, Span payload, bool is_dare)
{
    packet_info *pinfo = pdu->view.pinfo;
    if (is_refuted(pdu))
        seal->withhold(pinfo, pdu->sender, SEAL_EXPORT_OBJECTS | (is_dare ? 0 : SEAL_EXPORT_PDUS));
    else if (seal->exporting_objects())
        seal->export_object(pinfo, pdu->sender, dare_file_name(&pdu->envelope),
                            dare_content_type(&pdu->envelope), payload);
}

void dare_dissect_payload(proto_tree *tree, const DarePdu *pdu, Span payload)
{
    packet_info *pinfo = pdu->view.pinfo;
    DareWalk walk;
    bool has_envelopes = dare_walk_payload(&walk, seal->packet_arena(pinfo), payload);
    bool is_dare = has_envelopes && !walk.nest;
    export_payload(pdu, payload, is_dare);
    unsigned depth = p_get_proto_depth(pinfo, dare.proto);
    dare_add_findings(tree, pdu->unit, DARE_PART_PAYLOAD, &pdu->clear, payload);
    if (depth + has_envelopes > LIMIT_DARE_NESTING)
        return;
    bool was_writable = col_get_writable(pinfo->cinfo, -1);
    col_set_writable(pinfo->cinfo, -1, false);
    p_set_proto_depth(pinfo, dare.proto, depth + 1);
    SealView inner = seal_subview(&pdu->clear, payload);
    if (has_envelopes)
        dare_draw_all(tree, pdu->unit, &inner, &walk, pdu);
    if (!is_dare)
        dissect_media(tree, pdu, inner.tvb);
    p_set_proto_depth(pinfo, dare.proto, depth);
    col_set_writable(pinfo->cinfo, -1, was_writable);
}
