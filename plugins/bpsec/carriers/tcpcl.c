/* Lists the bundles of TCPCL sessions. Wireshark's own dissector shows the messages, but it needs
 * the start of the session, and loses transfers after a gap or when several end in one segment.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/carriers.h"

#include "base/bounds.h"
#include "plugins/bpsec/carriers/tls.h"
#include "plugins/bpsec/carriers/transfers.h"
#include "plugins/seal/stream/conversation.h"
#include "plugins/seal/stream/tcp.h"

typedef struct {
    Transfers directions[2];
    StreamLayer layer; /* of the direction that was recognised */
    bool has_layer;
    Tunnel *tunnels[2]; /* once it has turned to TLS */
} Session;

static bool is_tcpcl(StreamLayer layer)
{
    return layer == LAYER_TCPCL3 || layer == LAYER_TCPCL4;
}

static SealGuess recognise(SealProbe *probe)
{
    LayerContact contact;
    LayerResult result = layer_read_contact(probe->bytes, &contact);
    if (result != LAYER_BAD)
        return result == LAYER_GOOD ? SEAL_SURE : SEAL_MAYBE;
    if (!probe->lacks_start)
        return SEAL_NO;
    probe->is_inside = true;
    LayerGuess guess = layer_guess(seal_packet_arena(probe->pinfo), probe->bytes);
    probe->shows_unit = is_tcpcl(guess.layer);
    if (probe->is_glance)
        return SEAL_NO;
    if (is_tcpcl(guess.layer))
        return guess.is_at_start ? SEAL_SURE : SEAL_LIKELY;
    probe->keep_from = MIN(layer_find_unfinished(LAYER_TCPCL3, probe->bytes),
                           layer_find_unfinished(LAYER_TCPCL4, probe->bytes));
    return probe->keep_from < probe->bytes.size ? SEAL_MAYBE : SEAL_NO;
}

static void begin_direction(Session *session, const SealPiece *first)
{
    packet_info *pinfo = first->view.pinfo;
    Transfers *transfers = &session->directions[first->side];
    LayerContact contact = {.layer = session->layer};
    LayerGuess guess = layer_guess(seal_packet_arena(pinfo), first->view.bytes);
    transfers->expects_contact =
        !first->gap && layer_read_contact(first->view.bytes, &contact) != LAYER_BAD;
    transfers->is_adrift = !transfers->expects_contact;
    transfers->layer = transfers->is_adrift && is_tcpcl(guess.layer) ? guess.layer : contact.layer;
    if (!session->has_layer && transfers->is_adrift && !guess.is_at_start && !first->gap)
        seal_mention_late_start(pinfo, bpsec_seal_findings, BUNDLE_UNIT);
    session->layer = transfers->layer;
    session->has_layer = true;
}

static void list_transfer(packet_info *pinfo, Span bytes, const SealFrames *frames)
{
    bpsec_list_bundles(pinfo, bytes, false, frames);
}

/* Version 3 also carries bundles of version 6, and TLS hides what it carries. */
static bool may_have_security(const Session *session, const Transfers *transfers, bool has_loss)
{
    const Transfers *both = session->directions;
    if (transfers->has_version_7 || (transfers->layer == LAYER_TCPCL4 && transfers->has_messages))
        return true;
    return has_loss && !both[0].has_version_6 && !both[1].has_version_6 &&
           !(both[0].offers_tls && both[1].offers_tls);
}

static void take_piece(Session *session, const SealPiece *piece)
{
    Transfers *transfers = &session->directions[piece->side];
    packet_info *pinfo = piece->view.pinfo;
    if (piece->gap)
        transfers_miss(transfers, piece->gap);
    transfers_take(transfers, pinfo, piece->view.bytes, list_transfer);
    seal_depend_on(pinfo, piece->frames);
    if (piece->cut)
        transfers_miss(transfers, piece->cut);
    if (transfers->has_turned_to_tls) {
        bpsec_new_tunnels(session->tunnels);
        seal_steer(pinfo, find_dissector("tls"));
    }
}

static SealWatching watch(void *state, const SealPiece *piece)
{
    Session *session = state;
    Transfers *transfers = &session->directions[piece->side];
    packet_info *pinfo = piece->view.pinfo;
    if (piece->is_first)
        begin_direction(session, piece);
    if (!session->tunnels[0])
        take_piece(session, piece);
    if (session->tunnels[0]) {
        bpsec_follow_tls(piece, session->tunnels[piece->side]);
        return SEAL_GLIMPSING;
    }
    if (may_have_security(session, transfers, piece->gap || piece->cut))
        seal_tcp_protect(pinfo, bpsec_seal_findings, BUNDLE_UNIT);
    return SEAL_FOLLOWING;
}

static const Reason *unfinished(const void *state, unsigned side, Arena *arena)
{
    return transfers_unfinished(&((const Session *)state)->directions[side], arena);
}

static SealTcpCarrier carrier = {
    .unit = BUNDLE_UNIT,
    .largest_unit = LIMIT_RECORD_SIZE,
    .recognise = recognise,
    .answers_glances = true,
    .state_size = sizeof(Session),
    .takes_both = true,
    .unfinished = unfinished,
    .watch = watch,
    .may_be_unprotected = true,
    .never_glimpses_again = true,
};

dissector_handle_t bpsec_tcpcl_handle(void)
{
    return carrier.wireshark_handle;
}

void bpsec_hand_off_tcpcl(void)
{
    carrier.wireshark_handle = dissector_get_default_uint_handle("tcp.port", BUNDLE_PORT);
    carrier.heuristic =
        seal_add_switch("Bundles over TCPCL on any port", "bpsec_tcpcl", bpsec_proto);
    carrier.findings = bpsec_seal_findings;
    seal_tcp_add_carrier(&carrier);
    bpsec_hand_off_tls();
}
