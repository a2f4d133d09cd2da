/* Finds DARE containers and messages in TCP streams, on any port and cut anywhere.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/packet-dare.h"

#include "base/bounds.h"
#include "plugins/dare/core/wire/message.h"
#include "plugins/dare/core/wire/recognise.h"
#include "plugins/seal/stream/join.h"
#include "plugins/seal/stream/tcp.h"

typedef struct {
    SealStream stream;
    DareCutter cutter;
    DareContainer container;
} Direction;

static SealGuess recognise(SealProbe *probe)
{
    Arena *arena = seal_packet_arena(probe->pinfo);
    DareGuess guess = dare_recognise(arena, probe->bytes);
    bool may_begin_inside = probe->is_chosen || probe->lacks_start;
    probe->shows_unit = guess == DARE_YES || (guess == DARE_NO && may_begin_inside &&
                                              dare_holds_start(arena, probe->bytes));
    /* In the middle of a stream, it may be the body of an HTTP message. */
    if (guess == DARE_YES)
        return probe->starts_stream || dare_starts_frame(probe->bytes) ? SEAL_SURE : SEAL_LIKELY;
    if (guess == DARE_MAYBE)
        return SEAL_MAYBE;
    return probe->shows_unit ? SEAL_LIKELY : SEAL_NO;
}

static bool holds_whole_unit(void *cutter, Span held)
{
    return held.size >= LIMIT_RECORD_SIZE || dare_cut(cutter, held, false) <= held.size;
}

static void note_loss(Direction *direction, const packet_info *pinfo, uint64_t size)
{
    if (!PINFO_FD_VISITED(pinfo))
        dare_container_miss(&direction->container,
                            size + seal_stream_drop(&direction->stream, pinfo));
}

static void begin_direction(Direction *direction, const SealPiece *first)
{
    static SealStreamKind units = {
        .tab = "Reassembled DARE", .unit = DARE_UNIT_NAME, .ready = holds_whole_unit};
    packet_info *pinfo = first->view.pinfo;
    units.findings = dare.findings;
    direction->stream = (SealStream){.kind = &units, .context = &direction->cutter};
    direction->cutter.is_live = true;
    dare_container_miss(&direction->container, 0);
    if (first->gap || first->starts_stream ||
        dare_recognise(seal_packet_arena(pinfo), first->view.bytes) != DARE_NO)
        return;
    note_loss(direction, pinfo, 1);
    seal_mention_late_start(pinfo, dare.findings, DARE_UNIT_NAME);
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

static void dissect_piece(void *state, const SealPiece *piece, proto_tree *tree)
{
    Direction *direction = state;
    packet_info *pinfo = piece->view.pinfo;
    if (!direction->stream.kind)
        begin_direction(direction, piece);
    if (piece->gap)
        note_loss(direction, pinfo, piece->gap);
    if (piece->view.bytes.size) {
        seal_claim_columns(pinfo, "DARE");
        SealJoined joined = seal_stream_join(&direction->stream, &piece->view, tree);
        if (direction->stream.is_adrift && !PINFO_FD_VISITED(pinfo)) {
            direction->stream.is_adrift = false;
            note_loss(direction, pinfo, 1);
        }
        if (!joined.is_ready || !dissect_units(direction, &joined.view, tree, piece->is_last))
            col_append_str(pinfo->cinfo, COL_INFO, "[Part of a DARE message or frame]");
    }
    if (piece->cut)
        note_loss(direction, pinfo, piece->cut);
}

static const Reason *unfinished(const void *state, unsigned side G_GNUC_UNUSED, Arena *arena)
{
    return seal_stream_unfinished(&((const Direction *)state)->stream, arena);
}

static SealTcpCarrier carrier = {
    .unit = DARE_UNIT_NAME,
    .largest_unit = LIMIT_RECORD_SIZE,
    .recognise = recognise,
    .answers_glances = true,
    .state_size = sizeof(Direction),
    .unfinished = unfinished,
    .dissect = dissect_piece,
};

static int dissect_tcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    return seal_tcp_dissect(&carrier, tvb, pinfo, tree, data);
}

static SealBool try_tcp(tvbuff_t *tvb G_GNUC_UNUSED, packet_info *pinfo, proto_tree *tree,
                        void *data G_GNUC_UNUSED)
{
    return seal_tcp_try(&carrier, pinfo, tree);
}

void dare_tcp_register(void)
{
    carrier.handle = register_dissector("dare.tcp", dissect_tcp, dare.proto);
}

void dare_tcp_handoff(void)
{
    dissector_add_for_decode_as("tcp.port", carrier.handle);
    carrier.heuristic = seal_add_heuristic("tcp", try_tcp, "DARE over TCP", "dare_tcp", dare.proto);
    carrier.findings = dare.findings;
    seal_tcp_add_carrier(&carrier);
}
