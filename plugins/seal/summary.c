/* The postdissector, which sums up a packet's checks in the Info column and in seal.verdict.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/log.h"

#include "base/writer.h"

/* A longer list of what verified would push the dissector's own text out of the Info column. */
#define LONGEST_VERIFIED_LIST 20

/* One part of "[bib FAILED, bcb verified] ": the kinds of check that have this status. */
static void write_status(Writer *text, const SealPacket *packet, Status status)
{
    size_t start = text->size;
    const char *separator = start ? ", " : "";
    for (CheckKind kind = 0; kind < CHECK_KINDS; kind++) {
        if (packet->checks[kind][status]) {
            writer_text(text, separator);
            writer_text(text, check_names[kind]);
            separator = "+";
        }
    }
    if (status == STATUS_VERIFIED && text->size - start > LONGEST_VERIFIED_LIST) {
        text->size = start;
        writer_text(text, start ? ", other checks" : "all checks");
    }
    if (text->size > start) {
        writer_byte(text, ' ');
        writer_text(text, status == STATUS_FAILED ? "FAILED" : status_names[status]);
    }
}

static void summarise(packet_info *pinfo, SealPacket *packet)
{
    Writer text = writer_on(&packet->arena);
    for (Status status = 0; status < STATUSES; status++)
        write_status(&text, packet, status);
    if (packet->error) {
        writer_text(&text, text.size ? ", " : "");
        writer_text(&text, packet->error);
    }
    if (packet->has_unchecked)
        writer_text(&text, text.size ? ", unchecked" : "unchecked");
    if (text.size)
        col_prepend_fstr(pinfo->cinfo, COL_INFO, "[%s] ", writer_string(&text));
}

/* A narrow column of every seal.status could show "verified" and cut off "failed". */
static void add_verdict(proto_tree *tree, tvbuff_t *tvb, const SealPacket *packet)
{
    for (Status status = 0; status < STATUSES; status++) {
        for (CheckKind kind = 0; kind < CHECK_KINDS; kind++) {
            if (packet->checks[kind][status]) {
                proto_item_set_hidden(proto_tree_add_string(tree, host.fields.verdict, tvb, 0, 0,
                                                            status_names[status]));
                return;
            }
        }
    }
}

/* In a tree that is nearly full, each value is added once, so that a filter on it still matches. */
static void add_problems(proto_tree *tree, tvbuff_t *tvb, SealPacket *packet)
{
    wmem_map_t *added = NULL;
    for (SealEvent *event = packet->events; event; event = event->next) {
        if (!event->problem)
            continue;
        if (!added && !seal_has_room(tree))
            added = wmem_map_new(packet->arena.pool, g_str_hash, g_str_equal);
        if (added && wmem_map_insert(added, event->problem, event))
            continue;
        proto_item_set_hidden(
            proto_tree_add_string(tree, host.fields.problem, tvb, 0, 0, event->problem));
    }
}

/* The verdict goes in last, since the dissectors of carried data overwrite the Info column. */
int seal_end_packet(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, G_GNUC_UNUSED void *data)
{
    SealPacket *packet = seal_feed(pinfo);
    packet->input = NULL;
    if (packet->is_fed)
        seal_tell_protocols_of_packet(pinfo);
    /* A payload that is shown may hold more input, and the frame's end may complete a unit. */
    seal_draw_units(packet, tree, false);
    if (packet->is_fed)
        seal_end_frame(packet);
    seal_draw_units(packet, tree, false);
    log_mark_needs(pinfo);
    bool has_item = seal_draw_rest(packet, tree);
    bool has_records = packet->has_records;
    if (has_records && tree) {
        add_verdict(tree, tvb, packet);
        add_problems(tree, tvb, packet);
        if (!has_item)
            proto_item_set_hidden(proto_tree_add_item(tree, host.proto, tvb, 0, 0, ENC_NA));
    }
    if (has_records && pinfo->cinfo)
        summarise(pinfo, packet);
    return 0;
}
