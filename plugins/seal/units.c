/* Gives the log's units to the plugins that show them, and shows the checks and findings that they
 * leave out.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/log.h"

static bool is_pending(const LogEntry *entry, const SealPacket *packet)
{
    return entry->shown_in != packet->dissection;
}

static bool is_pending_unit(const LogEntry *entry, const SealPacket *packet)
{
    return entry->type == LOG_UNIT && is_pending(entry, packet);
}

static LogEntry *first_pending_unit(SealPacket *packet)
{
    LogEntry *entry =
        packet->settled ? packet->settled->next : log_of_frame(packet->frame.pinfo->num);
    for (; entry && !is_pending_unit(entry, packet); entry = entry->next)
        packet->settled = entry;
    return entry;
}

static Span slice(Span whole, const LogUnit *unit)
{
    return span_head(span_from(whole, unit->offset), unit->size);
}

static Span bytes_of(const LogUnit *unit, const SealPacket *packet, Span parent)
{
    if (unit->bytes == BYTES_NOWHERE)
        return SPAN_NONE;
    if (unit->bytes != BYTES_COPIED)
        return slice(unit->bytes == BYTES_IN_PARENT ? parent : packet->frame.bytes, unit);
    Span copy = unit->size ? span(unit->copy, unit->size) : SPAN_EMPTY;
    /* What Wireshark has reassembled has a tab already. */
    Span in_input = packet->input ? slice(packet->input->input.bytes, unit) : SPAN_NONE;
    return in_input.size && span_equal(in_input, copy) ? in_input : copy;
}

static SealUnit open_unit(LogEntry *entry, const SealPacket *packet, Span parent)
{
    const LogUnit *unit = &entry->unit;
    return (SealUnit){.layer = unit->layer,
                      .kind = unit->kind,
                      .bytes = bytes_of(unit, packet, parent),
                      .record = unit->record,
                      .parsed = packet->is_fed ? unit->parsed : NULL,
                      .entry = entry,
                      .next = unit->children};
}

static const char *title_of(const SealUnit *unit)
{
    const SealDisplayRow *row = seal_display_of(unit->layer);
    if (unit->kind == UNIT_PIECE && ((const Piece *)unit->record)->begun_in && row)
        return row->display.joined_title;
    return unit->entry->unit.title ? unit->entry->unit.title : "Reassembled by Sealshark";
}

static SealView view_of(const SealUnit *unit, const SealPacket *packet, const SealView *nearest)
{
    if (!unit->bytes.size || span_contains(nearest->bytes, unit->bytes))
        return *nearest;
    if (span_contains(packet->frame.bytes, unit->bytes))
        return packet->frame;
    return seal_new_view(nearest, unit->bytes, title_of(unit));
}

bool seal_find_unit(packet_info *pinfo, bool (*is_wanted)(const SealUnit *, void *context),
                    void *context, SealUnit *found)
{
    SealPacket *packet = seal_feed(pinfo);
    for (LogEntry *entry = first_pending_unit(packet); entry; entry = entry->next) {
        if (!is_pending_unit(entry, packet))
            continue;
        *found = open_unit(entry, packet, SPAN_NONE);
        if (is_wanted(found, context)) {
            entry->shown_in = packet->dissection;
            return true;
        }
    }
    return false;
}

const LogEntry *seal_take_entry(SealUnit *unit, unsigned type, packet_info *pinfo)
{
    LogEntry *entry = unit->next;
    if (!entry || entry->type != type)
        return NULL;
    entry->shown_in = seal_packet(pinfo)->dissection;
    unit->next = entry->next;
    return entry;
}

bool seal_next_unit(SealUnit *parent, SealUnit *child)
{
    packet_info *pinfo = parent->view.pinfo;
    LogEntry *entry = parent->next;
    if (!seal_take_entry(parent, LOG_UNIT, pinfo))
        return false;
    const SealPacket *packet = seal_packet(pinfo);
    *child = open_unit(entry, packet, parent->bytes);
    child->is_moved = parent->is_moved;
    child->parsed = child->is_moved ? NULL : child->parsed;
    child->view = view_of(child, packet, &parent->view);
    return true;
}

static void swap_ends(packet_info *pinfo)
{
    const packet_info was = *pinfo;
    pinfo->src = was.dst;
    pinfo->dst = was.src;
    pinfo->srcport = was.destport;
    pinfo->destport = was.srcport;
}

static void draw_unit(LogEntry *entry, SealPacket *packet, const SealDisplay *display,
                      proto_tree *root)
{
    packet_info *pinfo = packet->frame.pinfo;
    entry->shown_in = packet->dissection;
    SealUnit unit = open_unit(entry, packet, SPAN_NONE);
    const SealInput *input = packet->input;
    SealView nearest = input ? seal_subview(&input->view, input->input.bytes) : packet->frame;
    unit.view = view_of(&unit, packet, &nearest);
    if (entry->is_reversed)
        swap_ends(pinfo);
    display->draw(&unit, root);
    if (entry->is_reversed)
        swap_ends(pinfo);
}

/* NULL unless the entry is a unit that is to be shown now. */
static const SealDisplayRow *display_if_due(const LogEntry *entry, const SealPacket *packet)
{
    bool is_due = is_pending_unit(entry, packet) &&
                  (!packet->input || entry->input == (uint16_t)packet->input->ordinal);
    return is_due ? seal_display_of(entry->unit.layer) : NULL;
}

/* Shows `first`, and the units after it for as long as they are of its protocol. */
int seal_dissect_units(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *first)
{
    SealPacket *packet = seal_packet(pinfo);
    int proto = seal_display_of(((LogEntry *)first)->unit.layer)->display.proto;
    for (LogEntry *entry = first; entry; entry = entry->next) {
        const SealDisplayRow *row = display_if_due(entry, packet);
        if (row && row->display.proto != proto)
            break;
        if (row)
            draw_unit(entry, packet, &row->display, root);
    }
    return (int)MAX(tvb_captured_length(tvb), 1);
}

void seal_draw_units(SealPacket *packet, proto_tree *root, bool is_in_protocol)
{
    packet_info *pinfo = packet->frame.pinfo;
    tvbuff_t *tvb = packet->input ? packet->input->view.tvb : packet->frame.tvb;
    for (LogEntry *entry = first_pending_unit(packet); entry; entry = entry->next) {
        const SealDisplayRow *row = display_if_due(entry, packet);
        if (!row)
            continue;
        seal_trim_layers(pinfo);
        if (is_in_protocol)
            seal_dissect_units(tvb, pinfo, root, entry);
        else
            seal_call_and_catch(row->handle, tvb, pinfo, root, entry);
    }
}

void seal_add_piece(proto_tree *tree, const SealView *view, Span bytes, const Piece *piece)
{
    if (piece->begun_in)
        seal_generated(seal_add_uint(tree, host.fields.begun_in, view, SPAN_NONE, piece->begun_in));
    else if (piece->continued_in && *piece->continued_in)
        seal_generated(
            seal_add_uint(tree, host.fields.continued_in, view, bytes, *piece->continued_in));
}

/* The item `seal`, which is added when it is first needed. */
typedef struct {
    SealPacket *packet;
    SealView view;
    proto_tree *root;
    proto_tree *tree;
    bool has_item;
} Rest;

static proto_tree *tree_for_rest(Rest *rest)
{
    if (rest->has_item)
        return seal_has_room(rest->tree) ? rest->tree : NULL;
    rest->has_item = true;
    rest->tree = proto_item_add_subtree(
        seal_add_item(rest->root, host.proto, &rest->view, SPAN_NONE), host.check_tree);
    return rest->tree;
}

static void draw_rest(Rest *rest, const LogEntry *entry)
{
    for (; entry; entry = entry->next) {
        if (entry->type == LOG_UNIT)
            draw_rest(rest, entry->unit.children);
        else if (entry->type == LOG_CHECK && is_pending(entry, rest->packet))
            seal_show_check(tree_for_rest(rest), &rest->view, &entry->check, &(SealCheck){0});
        else if (entry->type == LOG_FINDING && is_pending(entry, rest->packet))
            seal_show_finding(tree_for_rest(rest), &rest->view, SPAN_NONE, entry->finding.protocol,
                              &entry->finding.event);
    }
}

bool seal_draw_rest(SealPacket *packet, proto_tree *root)
{
    packet_info *pinfo = packet->frame.pinfo;
    Rest rest = {packet, {packet->frame.tvb, SPAN_NONE, pinfo}, root, NULL, false};
    draw_rest(&rest, log_of_frame(pinfo->num));
    draw_rest(&rest, log_late_of_frame(pinfo->num));
    return rest.has_item;
}
