/* Shows the units of DARE's layers: bodies, records and pieces of a stream, with their envelopes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/packet-dare.h"

#include "plugins/dare/core/wire/recognise.h"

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

/* `pdu` has its unit, view and parent; and its envelope, unless the unit has been parsed. */
static void draw_envelope(proto_tree *tree, DarePdu *pdu)
{
    const DareUnitRecord *record = pdu->unit->record;
    const DareOpened *opened = pdu->unit->parsed;
    pdu->sender = record->sender;
    pdu->result = record->result;
    if (opened)
        pdu->envelope = opened->envelope;
    /* Only a tree has a use for the ciphertext from here on. */
    pdu->content = opened
                       ? opened->content
                       : dare_open(seal->packet_arena(pdu->view.pinfo), &pdu->envelope, pdu->result,
                                   tree ? DARE_KEEP_CIPHERTEXT : DARE_SPEND_CIPHERTEXT);
    add_to_info(pdu);
    proto_tree *subtree = dare_add_envelope(tree, pdu);
    Span payload = dare_clear_payload(&pdu->content);
    if (payload.size)
        dare_dissect_payload(subtree, pdu, payload);
    else if (!payload.data && dare_payload_is_refuted(pdu->result))
        seal->withhold(pdu->view.pinfo, pdu->sender, SEAL_EXPORT_OBJECTS | SEAL_EXPORT_PDUS);
}

/* `walk` is NULL if the envelopes are those of the units' own bytes. */
void dare_draw_all(proto_tree *tree, SealUnit *unit, const SealView *view, DareWalk *walk,
                   const DarePdu *parent)
{
    Arena *arena = seal->packet_arena(view->pinfo);
    for (SealUnit child; seal->next_unit(unit, &child);) {
        DarePdu pdu = {.unit = &child, .view = *view, .parent = parent};
        if (!child.parsed && walk && !dare_walk_next(walk, arena, &pdu.envelope))
            break;
        if (!child.parsed && !walk)
            pdu.envelope = dare_envelope_read(arena, child.bytes);
        draw_envelope(tree, &pdu);
    }
    dare_add_findings(tree, unit, DARE_PART_REST, view, walk ? walk->bytes : unit->bytes);
}

static void draw_piece(SealUnit *unit, proto_tree *tree)
{
    packet_info *pinfo = unit->view.pinfo;
    const Piece *piece = unit->record;
    seal_claim_columns(pinfo, "DARE");
    seal->add_piece(tree, &unit->view, unit->bytes, piece);
    if (piece->is_waiting)
        col_append_str(pinfo->cinfo, COL_INFO, "[Part of a DARE message or frame]");
    dare_draw_all(tree, unit, &unit->view, NULL, NULL);
}

void dare_draw_unit(SealUnit *unit, proto_tree *tree)
{
    const SealView *view = &unit->view;
    Arena *arena = seal->packet_arena(view->pinfo);
    DareWalk walk;
    switch (unit->kind) {
    case DARE_UNIT_BODY:
        col_append_sep_str(view->pinfo->cinfo, COL_PROTOCOL, "/", "DARE");
        dare_walk_payload(&walk, arena, unit->bytes);
        dare_draw_all(tree, unit, view, &walk, NULL);
        break;
    case DARE_UNIT_NEST:
        seal->call(find_dissector("json"), seal_subset(view, unit->bytes), view->pinfo, tree, NULL);
        seal_claim_columns(view->pinfo, "JSON/DARE");
        walk = dare_walk_begin(arena, unit->bytes, true);
        dare_draw_all(tree, unit, view, &walk, NULL);
        break;
    case DARE_UNIT_RECORD:
        seal_claim_columns(view->pinfo, "DARE");
        dare_draw_all(tree, unit, view, NULL, NULL);
        break;
    default:
        draw_piece(unit, tree);
    }
}
