/* Dissects DARE messages and containers (draft-hallambaker-mesh-dare) and hands their payloads on.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/packet-dare.h"

#include <epan/to_str.h>

#include "base/bounds.h"
#include "plugins/dare/core/wire/nest.h"
#include "plugins/dare/core/wire/recognise.h"
#include "plugins/dare/values.h"

/* The state of one capture file. */
static struct {
    DareVerifier *verifier;
    wmem_map_t *senders; /* by address */
    DareContainer file;  /* the container that the file reader cuts into records */
} capture;

static dissector_handle_t json_handle;

static void end_capture(void)
{
    if (capture.verifier)
        dare_verifier_free(capture.verifier);
    memset(&capture, 0, sizeof capture);
}

static void note_unsigned(G_GNUC_UNUSED void *context, const DareEntry *frame, unsigned finding,
                          const Reason *detail)
{
    seal_note_late_finding(frame->packet, dare.findings, finding, detail);
}

static void note_leftovers(Arena *scratch)
{
    dare_note_unfinished_bodies(scratch);
    if (capture.verifier)
        dare_each_unsigned(capture.verifier, scratch, note_unsigned, NULL);
}

static const char *sender_name(packet_info *pinfo)
{
    return pinfo->src.type == AT_NONE ? "file" : address_to_str(pinfo->pool, &pinfo->src);
}

static const DareResult *verify(const DarePdu *pdu, DareContainer *container, bool is_snapped)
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
    /* A frame that waits for a signature in vain gets the finding itself. */
    for (const DarePdu *outer = pdu->parent; outer; outer = outer->parent)
        source.is_within_signed |=
            dare_has_verified(outer->result, CHECK_SIGNATURE) || outer->result->may_be_signed_later;
    return dare_verify(capture.verifier, seal_packet_arena(pinfo), &pdu->envelope, &source);
}

static const DareResult *verify_once(const DarePdu *pdu, DareContainer *container, bool is_snapped)
{
    static const DareResult unchecked;
    packet_info *pinfo = pdu->view.pinfo;
    const DareResult **slot =
        (const DareResult **)(void *)seal_pdu_slot(pinfo, dare.proto, pdu->envelope.bytes);
    if (!*slot && !PINFO_FD_VISITED(pinfo))
        *slot = verify(pdu, container, is_snapped);
    return *slot ? *slot : &unchecked;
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

/* `pdu` has its view, envelope and parent. */
static void dissect_pdu(proto_tree *tree, DarePdu *pdu, DareContainer *container, bool is_snapped)
{
    Arena *arena = seal_packet_arena(pdu->view.pinfo);
    pdu->sender = sender_name(pdu->view.pinfo);
    pdu->result = verify_once(pdu, container, is_snapped);
    /* Only a tree has a use for the ciphertext from here on. */
    pdu->content = dare_open(arena, &pdu->envelope, pdu->result,
                             tree ? DARE_KEEP_CIPHERTEXT : DARE_SPEND_CIPHERTEXT);
    add_to_info(pdu);
    proto_tree *subtree = dare_add_envelope(tree, pdu);
    Span payload = dare_clear_payload(&pdu->content);
    if (payload.size)
        dare_dissect_payload(subtree, pdu, payload);
    else if (!payload.data && dare_payload_is_refuted(pdu->result))
        seal_withhold(pdu->view.pinfo, pdu->sender, SEAL_EXPORT_OBJECTS | SEAL_EXPORT_PDUS);
}

void dare_dissect_unit(proto_tree *tree, const SealView *view, Span bytes, DareContainer *container,
                       bool is_snapped)
{
    DarePdu pdu = {.view = *view,
                   .envelope = dare_envelope_read(seal_packet_arena(view->pinfo), bytes)};
    dissect_pdu(tree, &pdu, container, is_snapped);
}

static void refuse_rest(proto_tree *tree, const SealView *view, Span rest)
{
    static const Reason too_many = REASON(
        "Only the first " G_STRINGIFY(LIMIT_DARE_BODY_FRAMES) " frames or envelopes of a body, "
                                                              "payload or JSON text are checked",
        .advice = "save it, and run: sealshark dare verify <file> -k <keyfile>");
    dare_add_finding(tree, view, rest, DARE_OVER_LIMIT, &too_many);
    dare_add_finding(
        tree, view, rest, FINDING_UNCHECKED,
        reason_new(
            seal_packet_arena(view->pinfo),
            "The last %zu bytes of this body or payload are past the limit of %d DARE frames",
            rest.size, LIMIT_DARE_BODY_FRAMES));
}

static void dissect_nest(proto_tree *tree, const SealView *view, const DarePdu *parent,
                         DareContainer *container)
{
    Arena *arena = seal_packet_arena(view->pinfo);
    DareNest *nest = ARENA_NEW(arena, DareNest);
    dare_nest_begin(nest, arena, view->bytes);
    size_t count = 0;
    for (Span bytes; (bytes = dare_nest_next(nest, arena)).data; count++) {
        Span rest = span_from(view->bytes, span_offset(view->bytes, bytes));
        if (count == LIMIT_DARE_BODY_FRAMES) {
            refuse_rest(tree, view, rest);
            return;
        }
        DarePdu pdu = {
            .view = *view, .envelope = dare_nest_read(nest, arena, bytes), .parent = parent};
        dissect_pdu(tree, &pdu, container, bytes.size == rest.size && seal_missing(view));
    }
    bool is_limit = false;
    const Reason *doubt = dare_nest_doubt(nest, &is_limit);
    if (is_limit)
        dare_add_finding(tree, view, view->bytes, DARE_OVER_LIMIT, doubt);
    if (doubt)
        dare_add_finding(tree, view, view->bytes, FINDING_UNCHECKED, doubt);
}

void dare_dissect_all(proto_tree *tree, const SealView *view, const DarePdu *parent)
{
    DareContainer container = {0};
    Arena *arena = seal_packet_arena(view->pinfo);
    if (dare_recognise(arena, view->bytes) != DARE_YES &&
        dare_holds_envelopes(arena, view->bytes)) {
        dissect_nest(tree, view, parent, &container);
        return;
    }
    Span rest = view->bytes;
    for (size_t count = 0; rest.size && count < LIMIT_DARE_BODY_FRAMES; count++) {
        Span bytes = span_head(rest, dare_cut(&(DareCutter){0}, rest, true));
        rest = span_from(rest, bytes.size);
        DarePdu pdu = {
            .view = *view, .envelope = dare_envelope_read(arena, bytes), .parent = parent};
        dissect_pdu(tree, &pdu, &container, !rest.size && seal_missing(view));
    }
    if (rest.size)
        refuse_rest(tree, view, rest);
}

static void note_cut(const SealView *view)
{
    if (seal_missing(view))
        seal_note_finding(
            view->pinfo, dare.findings, FINDING_UNCHECKED,
            "The snapshot length cut %zu bytes off this packet, so any " DARE_UNIT_NAME
            " with bytes there is not checked",
            seal_missing(view));
}

static int dissect_file_record(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                               G_GNUC_UNUSED void *data)
{
    if (seal_is_quoted(pinfo))
        return 0;
    SealView view = seal_view(tvb, pinfo);
    bool is_nest = dare_is_nest(seal_packet_arena(pinfo), view.bytes);
    if (is_nest && json_handle)
        seal_call(json_handle, tvb, pinfo, tree, NULL);
    seal_claim_columns(pinfo, is_nest ? "JSON/DARE" : "DARE");
    note_cut(&view);
    if (is_nest)
        dissect_nest(tree, &view, NULL, &capture.file);
    else
        dare_dissect_unit(tree, &view, view.bytes, &capture.file, seal_missing(&view));
    if (!PINFO_FD_VISITED(pinfo))
        capture.file.position += seal_missing(&view);
    return (int)view.bytes.size;
}

static int dissect_dare(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                        G_GNUC_UNUSED void *data)
{
    if (seal_is_quoted(pinfo))
        return 0;
    SealView view = seal_view(tvb, pinfo);
    col_append_sep_str(pinfo->cinfo, COL_PROTOCOL, "/", "DARE");
    note_cut(&view);
    dare_dissect_all(tree, &view, NULL);
    return (int)view.bytes.size;
}

static void register_dare(void)
{
    seal_register();
    dare_register_fields();
    seal_offer_keys(prefs_register_protocol(dare.proto, NULL));
    register_dissector("dare", dissect_dare, dare.proto);
    register_dissector("dare.record", dissect_file_record, dare.proto);
    register_cleanup_routine(end_capture);
    dare_tcp_register();
}

static void hand_off_dare(void)
{
    seal_hand_off();
    json_handle = find_dissector("json");
    seal_at_end_of_capture(note_leftovers);
    dare_values_handoff();
    dare_http_handoff();
    dare_tcp_handoff();
}

SEAL_DISSECTOR_PLUGIN(register_dare, hand_off_dare)
