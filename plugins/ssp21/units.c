/* Shows frames and messages, whole or damaged, with their checks and their user data.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/units.h"

#include "plugins/ssp21/comments.h"
#include "plugins/ssp21/follow.h"
#include "plugins/ssp21/tree.h"
#include "plugins/ssp21/user_data.h"

typedef struct {
    SealUnit *unit;
    Ssp21Record *record;
    proto_tree *tree;
    Ssp21Message message;
    Span clear; /* the user data, if it verified */
} Pdu;

static const char *const export_warnings[] = {
    [SSP21_TRUST_STALE] = "Sealshark: this SSP21 message was replayed, or came out of order or "
                          "under old keys; its receiver should have dropped it",
    [SSP21_TRUST_UNCHECKED] =
        "Sealshark: this SSP21 message was unchecked, so nothing proves who sent it",
};

static void add_findings(proto_tree *tree, SealUnit *unit, Ssp21Part part)
{
    /* A place may lie past the unit, as the CRC of a damaged header can. */
    Span from_unit = span_from(unit->view.bytes, span_offset(unit->view.bytes, unit->bytes));
    seal_add_findings(tree, unit, part, &unit->view, unit->bytes.size ? from_unit : SPAN_NONE);
}

static void add_chain(const Pdu *pdu, proto_tree *tree)
{
    const SealView *view = &pdu->unit->view;
    IcfChain chain;
    icf_chain_read(pdu->message.mode_data.bytes, &chain);
    for (size_t i = 0; i < chain.size; i++) {
        SealCheck check = {.at = chain.certificates[i].signature.bytes,
                           .input = chain.certificates[i].body.bytes};
        seal->add_check(ssp21_add_certificate(tree, view, &chain, i), pdu->unit, view, &check);
    }
}

static void add_auth(Pdu *pdu)
{
    const Ssp21Result *result = &pdu->record->result;
    const SealView *view = &pdu->unit->view;
    Arena *arena = seal->packet_arena(view->pinfo);
    const Key *key = result->verdict.key;
    if (pdu->unit->parsed)
        pdu->clear = *(const Span *)pdu->unit->parsed;
    else if (result->verdict.status == STATUS_VERIFIED)
        pdu->clear = ssp21_open(result->cipher, key->value, &pdu->message,
                                arena_bytes(arena, pdu->message.user_data.bytes.size));
    SealCheck check = {.at = pdu->message.auth_tag.bytes,
                       .plaintext = pdu->clear,
                       .derived = key && key->parent ? key : NULL};
    if (pdu->tree && result->cipher != SSP21_CIPHERS)
        check.input = ssp21_auth_input(arena, result->cipher, &pdu->message);
    seal->add_check(pdu->tree, pdu->unit, view, &check);
}

static void draw_user_data(const Pdu *pdu, proto_tree *root)
{
    const SealView *view = &pdu->unit->view;
    Ssp21Record *record = pdu->record;
    Span sent = pdu->message.user_data.bytes;
    Span clear = pdu->clear.data ? pdu->clear : sent;
    if (record->result.verdict.status == STATUS_FAILED && sent.size)
        seal->withhold(view->pinfo, NULL, SEAL_EXPORT_PDUS);
    if (!record->handover.is_readable || !clear.size)
        return;
    SealView data = clear.data == sent.data ? seal_subview(view, sent)
                                            : seal->new_view(view, clear, "Decrypted SSP21");
    if (!record->handover.stands_alone)
        ssp21_follow_data(record->pair, record->side, &data);
    seal_add_findings(pdu->tree, pdu->unit, SSP21_PART_USER_DATA, &data, SPAN_NONE);
    const char *warning = export_warnings[record->handover.trust];
    Ssp21Comment *comment = warning ? ssp21_begin_comment(view->pinfo, warning) : NULL;
    ssp21_hand_over(record, &data, pdu->tree, root);
    ssp21_end_comment(view->pinfo, comment);
}

/* A serial line has no others for the Source and Destination columns. */
static void show_link_addresses(packet_info *pinfo, const Ssp21Record *record)
{
    const char *source = record->pair->link.names[record->side];
    const char *destination = record->pair->link.names[!record->side];
    set_address(&pinfo->src, AT_STRINGZ, (int)strlen(source) + 1, source);
    set_address(&pinfo->dst, AT_STRINGZ, (int)strlen(destination) + 1, destination);
}

static void draw_message(SealUnit *unit, Span bytes, proto_tree *tree, proto_tree *root)
{
    const SealView *view = &unit->view;
    Pdu pdu = {.unit = unit, .record = unit->record, .tree = tree};
    const Ssp21Result *result = &pdu.record->result;
    const Ssp21Session *session = result->session;
    ssp21_message_read(bytes, &pdu.message);
    if (pdu.record->pair->is_serial)
        show_link_addresses(view->pinfo, pdu.record);
    add_findings(tree, unit, SSP21_PART_LINK);
    ssp21_summarise(tree, view->pinfo, &pdu.message);
    proto_tree *mode_data = ssp21_add_message(tree, view, &pdu.message, session);
    ssp21_add_stream(tree, view, pdu.record->pair);
    if (session)
        ssp21_add_session(tree, view, &pdu.message, session);
    if (pdu.record->is_judged && pdu.message.function.value == SSP21_SESSION_DATA)
        add_auth(&pdu);
    else if (result->certificates || (session && session->mode == SSP21_CERTIFICATES))
        add_chain(&pdu, mode_data);
    add_findings(tree, unit, SSP21_PART_MESSAGE);
    if (pdu.record->is_judged)
        draw_user_data(&pdu, root);
}

/* A message that is not checked is shown as far as it goes. */
static void draw_start_of_message(const SealView *view, proto_tree *tree, Span bytes)
{
    Ssp21Message message;
    if (!bytes.size)
        return;
    ssp21_message_read(bytes, &message);
    ssp21_summarise(tree, view->pinfo, &message);
    ssp21_add_message(tree, view, &message, NULL);
}

static void draw_undecoded(SealUnit *unit, proto_tree *tree)
{
    static const char *const names[] = {
        [SSP21_UNIT_CUT_FRAME] = "Incomplete frame",
        [SSP21_UNIT_DAMAGED_FRAME] = "Damaged frame",
        [SSP21_UNIT_INCOMPLETE_FRAME] = "Incomplete frame",
        [SSP21_UNIT_START_OF_FRAME] = "Part of a frame",
        [SSP21_UNIT_END_OF_FRAME] = "End of an earlier frame",
        [SSP21_UNIT_NOISE] = "Noise",
    };
    const SealView *view = &unit->view;
    proto_item_append_text(tree, ", %s", names[unit->kind]);
    ssp21_add_info(view->pinfo, names[unit->kind]);
    seal_add_bytes(tree, ssp21.fields[HF_UNDECODED], view, unit->bytes, unit->bytes);

    Ssp21Frame frame;
    size_t size = 0;
    if (unit->kind == SSP21_UNIT_DAMAGED_FRAME) {
        /* What follows it has had a part in telling where it ends. */
        ssp21_frame_read(span_from(view->bytes, span_offset(view->bytes, unit->bytes)), &frame,
                         &size);
        ssp21_add_frame(tree, view, &frame);
    } else if (unit->kind == SSP21_UNIT_CUT_FRAME && unit->bytes.size >= SSP21_HEADER_SIZE &&
               ssp21_frame_read(unit->bytes, &frame, &size) == SSP21_FRAME_SHORT) {
        ssp21_add_frame(tree, view, &frame);
        draw_start_of_message(
            view, tree,
            span_from(span_head(unit->bytes, size - SSP21_CRC_SIZE), SSP21_HEADER_SIZE));
    }
}

static void draw_protocol(SealUnit *unit, proto_tree *root)
{
    proto_tree *tree = ssp21_add_protocol(root, &unit->view, unit->bytes);
    Ssp21Frame frame;
    switch (unit->kind) {
    case SSP21_UNIT_FRAME:
        frame = ssp21_frame_read_again(unit->bytes, ((const Ssp21Record *)unit->record)->form);
        ssp21_add_frame(tree, &unit->view, &frame);
        draw_message(unit, frame.payload, tree, root);
        return;
    case SSP21_UNIT_BARE_MESSAGE:
        draw_message(unit, unit->bytes, tree, root);
        return;
    case SSP21_UNIT_CUT_MESSAGE:
        draw_start_of_message(&unit->view, tree, unit->bytes);
        break;
    default:
        draw_undecoded(unit, tree);
    }
    add_findings(tree, unit, SSP21_PART_LINK);
}

void ssp21_draw_unit(SealUnit *unit, proto_tree *root)
{
    packet_info *pinfo = unit->view.pinfo;
    seal_claim_columns(pinfo, "SSP21");
    if (unit->kind == SSP21_UNIT_TELNET_COMMAND) {
        ssp21_add_info(pinfo, "Telnet command");
    } else if (unit->kind == UNIT_PIECE) {
        if (unit->bytes.size)
            unit->view = seal_subview(&unit->view, unit->bytes);
        seal->add_piece(root, &unit->view, unit->bytes, unit->record);
        for (SealUnit child; seal->next_unit(unit, &child);)
            draw_protocol(&child, root);
    } else {
        draw_protocol(unit, root);
    }
}
