/* Lists the DARE bodies of HTTP over TCP, so that none is lost when Wireshark does not hand it
 * over: after a reordered segment, or under a media type that has a dissector of its own.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/packet-dare.h"

#include "base/bounds.h"
#include "plugins/dare/carriers/http_direction.h"
#include "plugins/dare/core/wire/evidence.h"
#include "plugins/seal/stream/conversation.h"
#include "plugins/seal/stream/tcp.h"
#include "plugins/seal/stream/units.h"

static SealGuess recognise(SealProbe *probe)
{
    if (http_direction_starts(probe->bytes))
        return SEAL_SURE;
    /* If the start of the request was lost, only the answer will show that this is HTTP. */
    if (!probe->starts_stream && dare_shows_member(probe->bytes)) {
        DareConversation *conversation =
            seal_conversation_state(probe->pinfo, dare.proto, sizeof *conversation);
        conversation->has_unclaimed_dare = true;
    }
    return SEAL_NO;
}

static bool has_unclaimed_dare(packet_info *pinfo)
{
    const DareConversation *conversation = seal_conversation_state(pinfo, dare.proto, 0);
    return conversation && conversation->has_unclaimed_dare;
}

static void list_body(packet_info *pinfo, Span body, const SealFrames *frames)
{
    seal_unit_found(pinfo, body, frames, dare_recover_body);
}

static SealWatching watch(void *state, const SealPiece *piece)
{
    HttpDirection *both = state;
    HttpDirection *direction = &both[piece->side];
    HttpListener listener = {.pinfo = piece->view.pinfo, .found = list_body};
    direction->framing.answers_connect = both[!piece->side].framing.is_connect;
    if (!piece->gap && http_starts_tunnel(&direction->framing, piece->view.bytes))
        return SEAL_HANDING_BACK;
    if (piece->gap)
        http_direction_miss(direction, piece->gap);
    http_direction_take(direction, &listener, piece->view.bytes);
    if (piece->cut)
        http_direction_miss(direction, piece->cut);
    if (piece->is_last)
        http_direction_close(direction, &listener);
    if (listener.saw_dare || (piece->is_first && has_unclaimed_dare(listener.pinfo)))
        seal_tcp_protect(listener.pinfo, dare.findings, HTTP_UNIT_NAME);
    if (direction->framing.place == HTTP_OTHER_PROTOCOL)
        return SEAL_LETTING_GO;
    return direction->is_incomplete ? SEAL_GLIMPSING : SEAL_FOLLOWING;
}

static const Reason *unfinished(const void *state, unsigned side, Arena *arena)
{
    return http_direction_unfinished((const HttpDirection *)state + side, arena);
}

static SealTcpCarrier carrier = {
    .unit = HTTP_UNIT_NAME,
    .largest_unit = LIMIT_RECORD_SIZE,
    .recognise = recognise,
    .state_size = 2 * sizeof(HttpDirection),
    .takes_both = true,
    .unfinished = unfinished,
    .watch = watch,
    .may_be_unprotected = true,
    .shows_unit = dare_shows_member,
};

void dare_http_stream_handoff(const heur_dtbl_entry_t *heuristic)
{
    carrier.heuristic = heuristic;
    carrier.findings = dare.findings;
    seal_tcp_add_carrier(&carrier);
}
