/* Shows one message or frame as a `dare` protocol item.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/envelope_tree.h"

#include <epan/proto_data.h>

#include "base/text.h"
#include "base/writer.h"
#include "plugins/dare/room.h"
#include "plugins/dare/values.h"

#define SUMMARY_TEXT_SIZE 60

static void append_text(Writer *summary, Span text)
{
    if (!text.size)
        return;
    writer_text(summary, ", ");
    writer_text(summary, text_printable(summary->arena, text, SUMMARY_TEXT_SIZE));
}

const char *dare_summary(const DarePdu *pdu)
{
    Arena *arena = seal->packet_arena(pdu->view.pinfo);
    const DareEnvelope *envelope = &pdu->envelope;
    const DareEntry *entry = pdu->result->entry;
    if (envelope->unit == DARE_UNIT_GARBAGE)
        return arena_printf(arena, "%zu bytes outside any readable frame", envelope->bytes.size);
    if (envelope->is_successor)
        return arena_printf(arena, "2025 generation, %zu bytes", envelope->bytes.size);
    Writer summary = writer_on(arena);
    writer_text(&summary, entry ? arena_printf(arena, "Frame %" PRIu64, entry->index) : "Message");
    Span type = json_string(dare_find(envelope, DARE_CONTAINER_TYPE));
    if (type.size)
        writer_text(&summary, arena_printf(arena, " of a %s container",
                                           text_printable(arena, type, SUMMARY_TEXT_SIZE)));
    Span clear = dare_clear_payload(&pdu->content);
    if (!envelope->is_whole)
        writer_text(&summary, ", incomplete");
    else if (dare_is_meta(envelope))
        writer_text(&summary, dare_find(envelope, DARE_CONTAINER_INDEX) ? ", index" : ", meta");
    else if (clear.size || !type.size)
        writer_text(&summary, arena_printf(arena, ", %zu bytes%s",
                                           clear.data ? clear.size : envelope->payload.size,
                                           clear.data ? "" : " encrypted"));
    append_text(&summary, dare_content_type(envelope));
    append_text(&summary, dare_file_name(envelope));
    return writer_string(&summary);
}

static void add_length(proto_tree *tree, const DarePdu *pdu, int field, Number length)
{
    if (length.raw.data)
        seal_add_uint(tree, field, &pdu->view, length.raw, length.value);
}

static void add_object(proto_tree *tree, const DarePdu *pdu, int field, DareLayer layer)
{
    const JsonValue *object = pdu->envelope.layers[layer];
    if (object)
        dare_add_members(proto_item_add_subtree(seal_add_item(tree, field, &pdu->view, object->raw),
                                                dare.value_tree),
                         &pdu->view, object, pdu->result);
}

static void add_sequence(proto_tree *tree, const DarePdu *pdu, const DarePiece *piece)
{
    bool is_cloaked = piece->kind == DARE_PIECE_CLOAKED;
    proto_item *item = seal_add_bytes(tree, is_cloaked ? dare.cloaked : dare.annotation, &pdu->view,
                                      piece->raw, piece->clear);
    const JsonValue *object = is_cloaked ? pdu->envelope.layers[DARE_LAYER_CLOAKED] : NULL;
    if (object) {
        SealView view = dare_view_of(&pdu->view, piece->clear, "Cloaked header");
        proto_item_set_text(item, "Cloaked header (clear)");
        dare_add_members(proto_item_add_subtree(item, dare.value_tree), &view, object, pdu->result);
    } else if (g_utf8_validate_len((const char *)piece->clear.data, piece->clear.size, NULL)) {
        proto_item_set_text(
            item, "%s: %s", is_cloaked ? "Cloaked header (clear)" : "Annotation",
            text_printable(seal->packet_arena(pdu->view.pinfo), piece->clear, DARE_LABEL_SIZE));
    }
}

static void add_payload(proto_tree *tree, DarePdu *pdu)
{
    const DareEnvelope *envelope = &pdu->envelope;
    bool is_encrypted = pdu->content.inner.is_encrypted;
    Span clear = dare_clear_payload(&pdu->content);
    if (is_encrypted && envelope->payload.size)
        seal_add_bytes(tree, dare.ciphertext, &pdu->view, envelope->payload_raw, envelope->payload);
    if (envelope->mac.data)
        seal_add_bytes(tree, dare.mac, &pdu->view, envelope->mac_raw, envelope->mac);
    if (!envelope->is_whole && !is_encrypted && envelope->payload.size)
        seal_add_bytes(tree, dare.garbage, &pdu->view, envelope->payload_raw, envelope->payload);
    if (clear.size) {
        pdu->clear = dare_view_of(&pdu->view, clear,
                                  is_encrypted ? "Decrypted DARE payload" : "DARE payload");
        if (is_encrypted)
            seal_add_bytes(tree, dare.payload, &pdu->clear, clear, clear);
        else
            seal_add_bytes(tree, dare.payload, &pdu->view, envelope->payload_raw, clear);
    }
    if (clear.data)
        seal_generated(seal_add_uint(tree, dare.payload_size, &pdu->view, SPAN_NONE, clear.size));
}

static void add_parts(proto_tree *tree, DarePdu *pdu)
{
    const DareEnvelope *envelope = &pdu->envelope;
    if (envelope->unit == DARE_UNIT_GARBAGE)
        seal_add_item(tree, dare.garbage, &pdu->view, envelope->bytes);
    if (envelope->wrapper.data)
        seal_add_string(tree, dare.wrapper, &pdu->view, envelope->wrapper,
                        arena_string(seal->packet_arena(pdu->view.pinfo), envelope->wrapper));
    add_length(tree, pdu, dare.forward_length, envelope->forward_length);
    add_length(tree, pdu, dare.record_length, envelope->records[0].length);
    add_object(tree, pdu, dare.header, DARE_LAYER_HEADER);
    for (size_t i = 1; seal_has_room(tree) && i < pdu->content.count; i++)
        if (pdu->content.pieces[i].clear.data)
            add_sequence(tree, pdu, &pdu->content.pieces[i]);
    add_length(tree, pdu, dare.record_length, envelope->records[1].length);
    add_payload(tree, pdu);
    add_length(tree, pdu, dare.record_length, envelope->records[2].length);
    add_object(tree, pdu, dare.trailer, DARE_LAYER_TRAILER);
    add_length(tree, pdu, dare.reverse_length, envelope->reverse_length);
}

static void add_check(proto_tree *tree, const DarePdu *pdu, const DareCheck *check)
{
    const Key *key = check->verdict.key;
    SealCheck record = {.at = place_in(pdu->envelope.bytes, check->place), .input = check->input};
    /* After a failed MAC, the pieces that a cloaked header lists are not there. */
    const DarePiece *piece =
        check->piece < pdu->content.count ? &pdu->content.pieces[check->piece] : NULL;
    if (piece && check->kind == CHECK_MAC)
        record.input = piece->sealed.body;
    if (piece && check->kind == CHECK_DECRYPT) {
        record.plaintext = piece->clear;
        record.derived = key && key->parent ? key : NULL;
    }
    tree = dare_room_for_check(tree, &pdu->view, check->kind, check->verdict.status);
    proto_tree *subtree = seal->add_check(tree, pdu->unit, &pdu->view, &record);
    if (check->form)
        seal_generated(seal_add_string(subtree, dare.form, &pdu->view, SPAN_NONE, check->form));
}

static void add_place(proto_tree *tree, const DarePdu *pdu)
{
    const DareResult *result = pdu->result;
    if (result->entry && result->has_position)
        seal_generated(
            seal_add_uint(tree, dare.position, &pdu->view, SPAN_NONE, result->entry->position));
    if (result->exchange_frame)
        seal_generated(seal_add_uint(tree, dare.exchange_frame, &pdu->view, SPAN_NONE,
                                     result->exchange_frame->packet));
}

static void add_break(proto_tree *tree, const DarePdu *pdu, const DareEntry *first)
{
    tree = dare_room_for_break(tree, &pdu->view);
    seal_generated(seal_add_uint(tree, dare.first_break, &pdu->view, SPAN_NONE, first->index));
    seal_generated(
        seal_add_uint(tree, dare.first_break_frame, &pdu->view, SPAN_NONE, first->packet));
}

void dare_add_findings(proto_tree *tree, SealUnit *unit, DarePart part, const SealView *view,
                       Span whole)
{
    for (const FindingEvent *finding; (finding = seal->peek_finding(unit, part));)
        seal->add_finding(dare_room_for_finding(tree, view, finding->kind), unit, view, whole);
}

proto_tree *dare_add_envelope(proto_tree *tree, DarePdu *pdu)
{
    proto_item *item = seal_add_item(dare_room_for_envelope(tree, &pdu->view), dare.proto,
                                     &pdu->view, pdu->envelope.bytes);
    if (item)
        proto_item_append_text(item, ", %s", dare_summary(pdu));
    proto_tree *parts = proto_item_add_subtree(item, dare.envelope_tree);
    add_parts(parts, pdu);
    add_place(parts, pdu);
    proto_tree *subtree = parts ? parts : tree;
    if (pdu->result->first_break)
        add_break(subtree, pdu, pdu->result->first_break);
    dare_add_findings(subtree, pdu->unit, DARE_PART_ENVELOPE, &pdu->view, pdu->envelope.bytes);
    /* The records of a message in a payload follow its item, so that a reader of the tree who
     * passes over nested messages still meets the checks that -T fields lists. */
    proto_tree *records = subtree;
    if (parts && pdu->result->check_count && p_get_proto_depth(pdu->view.pinfo, dare.proto))
        records = proto_tree_add_subtree(tree, pdu->view.tvb, 0, 0, dare.value_tree, NULL,
                                         "Checks of the message in the payload");
    for (size_t i = 0; i < pdu->result->check_count; i++)
        add_check(records, pdu, &pdu->result->checks[i]);
    return subtree;
}
