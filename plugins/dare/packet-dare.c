/* Dissects DARE messages and containers (draft-hallambaker-mesh-dare) and hands their payloads on.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/packet-dare.h"

#include <epan/proto_data.h>
#include <epan/to_str.h>
#include <wsutil/str_util.h>

#include "base/bounds.h"
#include "base/text.h"
#include "plugins/dare/core/recognise.h"
#include "plugins/dare/envelope_tree.h"
#include "plugins/dare/room.h"
#include "plugins/dare/values.h"

#define LONGEST_MEDIA_TYPE 255

/* The state of one capture file. */
static struct {
    DareVerifier *verifier;
    wmem_map_t *senders; /* by address */
    DareContainer file;  /* the container that the file reader cuts into records */
} capture;

static void end_capture(void)
{
    if (capture.verifier)
        dare_verifier_free(capture.verifier);
    memset(&capture, 0, sizeof capture);
}

static const char *sender_name(packet_info *pinfo)
{
    return pinfo->src.type == AT_NONE ? "file" : address_to_str(pinfo->pool, &pinfo->src);
}

static const DareVerdicts *verify(const DarePdu *pdu, DareContainer *container, bool is_snapped)
{
    packet_info *pinfo = pdu->view.pinfo;
    KeyStore *keys = seal_keys();
    if (!capture.verifier) {
        capture.verifier = dare_verifier_new(seal_file_arena(), keys);
        capture.senders = wmem_map_new(wmem_file_scope(), wmem_str_hash, g_str_equal);
    }
    DareSender *sender = wmem_map_lookup(capture.senders, pdu->sender);
    if (!sender) {
        sender = wmem_new0(wmem_file_scope(), DareSender);
        wmem_map_insert(capture.senders, wmem_strdup(wmem_file_scope(), pdu->sender), sender);
    }
    DareSource source = {
        .sender = sender, .container = container, .packet = pinfo->num, .is_snapped = is_snapped};
    return dare_verify(capture.verifier, seal_packet_arena(pinfo), &pdu->envelope, &source);
}

static const DareVerdicts *verify_once(const DarePdu *pdu, DareContainer *container,
                                       bool is_snapped)
{
    static const DareVerdicts unchecked;
    packet_info *pinfo = pdu->view.pinfo;
    const DareVerdicts **slot =
        (const DareVerdicts **)(void *)seal_pdu_slot(pinfo, dare.proto, pdu->envelope.bytes);
    if (!*slot && !PINFO_FD_VISITED(pinfo))
        *slot = verify(pdu, container, is_snapped);
    return *slot ? *slot : &unchecked;
}

/* A whole message or container, in one packet's tree. */
static void dissect_all(proto_tree *tree, const SealView *view)
{
    DareContainer container = {0};
    Span rest = view->bytes;
    for (size_t count = 0; rest.size && count < LIMIT_DARE_BODY_FRAMES; count++) {
        Span bytes = span_head(rest, dare_cut(&(DareCutter){0}, rest, true));
        rest = span_from(rest, bytes.size);
        dare_dissect_unit(tree, view, bytes, &container, !rest.size && seal_missing(view));
    }
    if (rest.size)
        dare_add_finding(tree, view, rest, DARE_OVER_LIMIT,
                         "Only the first " G_STRINGIFY(
                             LIMIT_DARE_BODY_FRAMES) " frames of a body or payload are checked; "
                                                     "save it, and open it as a file");
}

/* The type without its parameters, as the table `media_type` has it. */
static const char *media_type_of(const DarePdu *pdu)
{
    Span type = span_head(dare_content_type(&pdu->envelope), LONGEST_MEDIA_TYPE);
    char *name =
        text_printable(seal_packet_arena(pdu->view.pinfo),
                       text_trim(span_head(type, span_find(type, 0, ';'))), LONGEST_MEDIA_TYPE);
    return ascii_strdown_inplace(name);
}

static void dissect_media(proto_tree *tree, const DarePdu *pdu, tvbuff_t *payload)
{
    packet_info *pinfo = pdu->view.pinfo;
    const char *type = media_type_of(pdu);
    dissector_handle_t handle = *type ? dare_media_handle(type) : NULL;
    const char *name = handle ? dissector_handle_get_dissector_name(handle) : NULL;
    seal_export_pdu(pinfo, name ? name : "data", payload);
    if (!handle)
        return;
    const char *outer_type = pinfo->match_string;
    pinfo->match_string = type;
    dare_call(handle, payload, pinfo, tree ? proto_tree_get_root(tree) : NULL);
    pinfo->match_string = outer_type;
}

static void dissect_payload(proto_tree *tree, const DarePdu *pdu, Span payload)
{
    packet_info *pinfo = pdu->view.pinfo;
    if (seal_exporting_objects())
        seal_export_object(pinfo, pdu->sender, dare_file_name(&pdu->envelope),
                           dare_content_type(&pdu->envelope), payload);
    unsigned depth = p_get_proto_depth(pinfo, dare.proto);
    bool is_dare = dare_recognise(seal_packet_arena(pinfo), payload) == DARE_YES;
    if (depth + is_dare > LIMIT_DARE_NESTING) {
        dare_add_finding(
            tree, &pdu->clear, payload, DARE_OVER_LIMIT,
            "Payloads nested deeper than " G_STRINGIFY(
                LIMIT_DARE_NESTING) " are not dissected; export this one, and open it as a file");
        return;
    }
    bool was_writable = col_get_writable(pinfo->cinfo, -1);
    col_set_writable(pinfo->cinfo, -1, false);
    p_set_proto_depth(pinfo, dare.proto, depth + 1);
    SealView inner = {seal_subset(&pdu->clear, payload), payload, pinfo};
    if (is_dare)
        dissect_all(tree, &inner);
    else
        dissect_media(tree, pdu, inner.tvb);
    p_set_proto_depth(pinfo, dare.proto, depth);
    col_set_writable(pinfo->cinfo, -1, was_writable);
}

/* What TCP and HTTP put before it ends with a space. */
static void add_to_info(const DarePdu *pdu)
{
    column_info *columns = pdu->view.pinfo->cinfo;
    if (!col_get_writable(columns, COL_INFO))
        return;
    const char *before = col_get_text(columns, COL_INFO);
    col_append_sep_str(columns, COL_INFO, before && g_str_has_suffix(before, " ") ? "" : "; ",
                       dare_summary(pdu));
}

void dare_dissect_unit(proto_tree *tree, const SealView *view, Span bytes, DareContainer *container,
                       bool is_snapped)
{
    packet_info *pinfo = view->pinfo;
    Arena *arena = seal_packet_arena(pinfo);
    DarePdu pdu = {
        .view = *view, .sender = sender_name(pinfo), .envelope = dare_envelope_read(arena, bytes)};
    pdu.verdicts = verify_once(&pdu, container, is_snapped);
    pdu.content = dare_open(arena, &pdu.envelope, pdu.verdicts);
    add_to_info(&pdu);
    proto_tree *subtree = dare_add_envelope(tree, &pdu);
    Span payload = dare_clear_payload(&pdu.content);
    if (payload.size)
        dissect_payload(subtree, &pdu, payload);
}

static int dissect_file_record(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                               G_GNUC_UNUSED void *data)
{
    SealView view = seal_view(tvb, pinfo);
    seal_claim_columns(pinfo, "DARE");
    dare_dissect_unit(tree, &view, view.bytes, &capture.file, seal_missing(&view));
    if (!PINFO_FD_VISITED(pinfo))
        capture.file.position += seal_missing(&view);
    return (int)view.bytes.size;
}

static int dissect_dare(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                        G_GNUC_UNUSED void *data)
{
    SealView view = seal_view(tvb, pinfo);
    col_append_sep_str(pinfo->cinfo, COL_PROTOCOL, "/", "DARE");
    dissect_all(tree, &view);
    return (int)view.bytes.size;
}

static void register_dare(void)
{
    seal_register();
    dare_register_fields();
    register_dissector("dare", dissect_dare, dare.proto);
    register_dissector("dare.record", dissect_file_record, dare.proto);
    register_cleanup_routine(end_capture);
    dare_tcp_register();
}

static void hand_off_dare(void)
{
    dare_values_handoff();
    dare_http_handoff();
    dare_tcp_handoff();
}

SEAL_DISSECTOR_PLUGIN(register_dare, hand_off_dare)
