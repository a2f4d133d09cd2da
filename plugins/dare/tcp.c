/* Finds DARE containers and messages in TCP streams, on any port and cut anywhere.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/packet-dare.h"

#include <epan/conversation.h>
#include <epan/dissectors/packet-tcp.h>

#include "base/bounds.h"
#include "plugins/dare/core/message.h"
#include "plugins/dare/core/recognise.h"
#include "plugins/seal/stream.h"
#include "plugins/seal/unclaimed.h"

typedef struct {
    uint32_t first_packet; /* in which DARE was recognised; 0 until then */
    SealStream stream;
    DareCutter cutter;
    DareContainer container;
} Direction;

static dissector_handle_t stream_handle;

/* Whether DARE starts in this segment, or in `*before` it. */
static bool starts_dare(packet_info *pinfo, Span segment, uint32_t sequence, Span *before)
{
    Span kept = seal_unclaimed_before(pinfo, sequence);
    if (!kept.size && !dare_starts_frame(segment) && !dare_starts_message(segment))
        return false;
    Arena *arena = seal_packet_arena(pinfo);
    Span head = kept.size ? span_join(arena, kept, segment) : segment;
    DareGuess guess = dare_recognise(arena, head);
    if (guess == DARE_MAYBE)
        seal_keep_unclaimed(pinfo, sequence + (uint32_t)segment.size, head);
    *before = span_drop_tail(head, segment.size);
    return guess == DARE_YES;
}

static bool holds_whole_unit(void *cutter, Span held)
{
    return held.size >= LIMIT_RECORD_SIZE || dare_cut(cutter, held, false) <= held.size;
}

static Direction *direction_of(packet_info *pinfo)
{
    Direction *directions = seal_conversation_state(pinfo, dare.proto, 2 * sizeof *directions);
    return &directions[seal_direction(pinfo)];
}

static void begin_direction(Direction *direction, const SealView *segment, Span before)
{
    direction->first_packet = segment->pinfo->num;
    direction->cutter.is_live = true;
    direction->stream.ready = holds_whole_unit;
    direction->stream.context = &direction->cutter;
    dare_container_miss(&direction->container, 0);
    seal_stream_keep(&direction->stream, segment, before, 0);
}

static void note_loss(Direction *direction, const packet_info *pinfo, size_t size)
{
    if (size && !PINFO_FD_VISITED(pinfo))
        dare_container_miss(&direction->container, size);
}

static void keep_rest(Direction *direction, const SealView *view, Span rest)
{
    direction->cutter.scan = (JsonScan){0};
    if (dare_skip_blank(rest).size)
        seal_stream_keep(&direction->stream, view, rest, 0);
    else
        direction->container.position += rest.size;
}

/* Returns whether any was whole. */
static bool dissect_units(Direction *direction, const SealView *view, proto_tree *tree,
                          bool is_last)
{
    bool is_snapped = seal_missing(view);
    Span rest = view->bytes;
    while (dare_skip_blank(rest).size) {
        DareCutter cutter = {.is_live = true};
        size_t size =
            dare_cut(&cutter, rest, is_last || is_snapped || rest.size >= LIMIT_RECORD_SIZE);
        if (size > rest.size)
            break;
        dare_dissect_unit(tree, view, span_head(rest, size), &direction->container,
                          is_snapped && size == rest.size);
        rest = span_from(rest, size);
    }
    if (!PINFO_FD_VISITED(view->pinfo))
        keep_rest(direction, view, rest);
    return rest.size < view->bytes.size;
}

static int dissect_segment(Direction *direction, const SealView *segment, proto_tree *tree,
                           const struct tcpinfo *tcp)
{
    packet_info *pinfo = segment->pinfo;
    SealStream *stream = &direction->stream;
    seal_claim_columns(pinfo, "DARE");
    size_t held = stream->held.size;
    uint32_t hole = seal_stream_sequence(stream, segment, tcp->seq);
    note_loss(direction, pinfo, hole ? hole + held : 0);

    SealView view;
    if (!seal_stream_join(stream, segment, tree, "Reassembled DARE", &view) ||
        !dissect_units(direction, &view, tree, tcp->flags & TH_FIN))
        col_append_str(pinfo->cinfo, COL_INFO, "[Part of a DARE message or frame]");
    size_t missing = seal_missing(segment);
    if (missing)
        note_loss(direction, pinfo, missing + seal_stream_drop(stream, pinfo));
    return (int)tvb_reported_length(segment->tvb);
}

/* For a conversation that is known to be DARE. Its other direction may be something else. */
static int dissect_stream(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    const struct tcpinfo *tcp = data;
    if (!tcp || pinfo->flags.in_error_pkt)
        return 0;
    SealView segment = seal_view(tvb, pinfo);
    Direction *direction = direction_of(pinfo);
    if (!direction->first_packet && !PINFO_FD_VISITED(pinfo)) {
        Span before = SPAN_NONE;
        Span later = span_from(segment.bytes, dare_frame_search(segment.bytes, true));
        if (starts_dare(pinfo, segment.bytes, tcp->seq, &before)) {
            begin_direction(direction, &segment, before);
        } else if (dare_recognise(seal_packet_arena(pinfo), later) == DARE_YES) {
            begin_direction(direction, &segment, SPAN_NONE);
            note_loss(direction, pinfo, 1);
        }
    }
    if (!direction->first_packet || pinfo->num < direction->first_packet)
        return 0;
    return dissect_segment(direction, &segment, tree, tcp);
}

static SealBool dissect_stream_heuristic(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                                         void *data)
{
    const struct tcpinfo *tcp = data;
    if (!tcp || PINFO_FD_VISITED(pinfo) || pinfo->flags.in_error_pkt)
        return false;
    SealView segment = seal_view(tvb, pinfo);
    Span before = SPAN_NONE;
    if (!starts_dare(pinfo, segment.bytes, tcp->seq, &before))
        return false;
    Direction *direction = direction_of(pinfo);
    if (!direction->first_packet)
        begin_direction(direction, &segment, before);
    conversation_set_dissector_from_frame_number(find_or_create_conversation(pinfo), pinfo->num,
                                                 stream_handle);
    return dissect_segment(direction, &segment, tree, tcp) > 0;
}

void dare_tcp_register(void)
{
    stream_handle = register_dissector("dare.tcp", dissect_stream, dare.proto);
    seal_register_unclaimed();
}

void dare_tcp_handoff(void)
{
    dissector_add_for_decode_as("tcp.port", stream_handle);
    heur_dissector_add("tcp", dissect_stream_heuristic, "DARE over TCP", "dare_tcp", dare.proto,
                       HEURISTIC_ENABLE);
}
