/* Bundles over UDP on any port: as they are, among the messages of UDPCL 2, or in LTP.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/layers/transfers.h"

#define PLACE "beside the bundles of a datagram"

static Guess weigh_piece(const DatagramPiece *piece)
{
    Span start = span_from(piece->data, piece->has_client_ids ? 1 : 0);
    return piece->offset == 0 && bundle_has_signature(start) ? GUESS_SURE : GUESS_LIKELY;
}

static Guess weigh(Arena *arena, Span bytes, size_t cut)
{
    DatagramPiece piece;
    if (ltp_read(bytes, cut, &piece))
        return weigh_piece(&piece);
    UdpclMessage message = udpcl_first_after_extensions(arena, bytes);
    if (message.kind == UDPCL_PIECE)
        return weigh_piece(&message.piece);
    if (message.kind == UDPCL_BUNDLE)
        return GUESS_SURE;
    return bundle_has_signature(bytes) ? GUESS_LIKELY : GUESS_NO;
}

static Guess probe(Probe *probe)
{
    return weigh(engine_scratch(probe->engine), probe->bytes, probe->cut);
}

/* For a datagram that does not start as any of these layers' do. */
static void read_other(const BundleSource *source, const Input *input, const Peers *peers)
{
    Engine *engine = flow_engine(source->flow);
    size_t size = input->bytes.size + input->cut;
    bool is_harmless = peers->is_ltp ? ltp_is_control(input->bytes)
                                     : bpsec_is_version_6(input->bytes) ||
                                           (span_is_zero(input->bytes) && !input->cut);
    if (is_harmless || !peers->is_kept || size < BUNDLE_SMALLEST_SIZE) {
        flow_search(source->flow, source->side, input->bytes, PLACE);
        return;
    }
    Reason *detail =
        reason_new(engine_scratch(engine),
                   "A datagram of %zu bytes among those with bundles %s, so any bundle with bytes "
                   "there is not checked",
                   size, input->cut ? "is cut by the snapshot length" : "cannot be read");
    frame_finding(engine, &bpsec_protocol, FINDING_UNCHECKED,
                  reason_about(detail, input->cut ? "cut" : NULL));
}

/* Extensions may stand on either side of the data. */
static void read_piece(const BundleSource *source, Span message, const DatagramPiece *piece,
                       bool is_ltp, Peers *peers)
{
    size_t start = span_offset(message, piece->data);
    if (start >= BUNDLE_SMALLEST_SIZE)
        flow_search(source->flow, source->side, span_head(message, start), PLACE);
    flow_search(source->flow, source->side, span_from(message, start + piece->data.size), PLACE);
    transfers_take(source, piece, is_ltp, peers);
}

static void read_messages(BundleSource *source, const Input *input, Peers *peers)
{
    Arena *scratch = engine_scratch(flow_engine(source->flow));
    for (Span rest = input->bytes; rest.size;) {
        UdpclMessage message = udpcl_next(scratch, &rest);
        bool is_first = message.bytes.data == input->bytes.data;
        peers->has_version_7 |= message.kind == UDPCL_BUNDLE;
        source->origin = is_first && !rest.size && message.kind == UDPCL_BUNDLE
                             ? BPSEC_ORIGIN_PACKET
                             : BPSEC_ORIGIN_TRANSFER;
        if (message.kind == UDPCL_PIECE)
            read_piece(source, message.bytes, &message.piece, false, peers);
        else if (is_first && (message.kind == UDPCL_OTHER || message.kind == UDPCL_END))
            read_other(source, input, peers);
        else if (!rest.size && input->cut)
            bpsec_report_cut(source, message.bytes, input->cut);
        else if (message.kind == UDPCL_BUNDLE ||
                 (message.kind == UDPCL_OTHER && message.bytes.size >= BUNDLE_SMALLEST_SIZE))
            bpsec_judge_all(source, message.bytes, false);
        else
            flow_search(source->flow, source->side, message.bytes, PLACE);
    }
}

static void read_datagram(Flow *flow, unsigned side, const Input *input)
{
    Peers **state = flow_state(flow, &bpsec_datagram_layer);
    if (!*state)
        *state = g_rc_box_new0(Peers);
    Peers *peers = *state;
    DatagramPiece piece;
    bool is_ltp = ltp_read(input->bytes, input->cut, &piece);
    Guess guess = weigh(engine_scratch(flow_engine(flow)), input->bytes, input->cut);
    uint16_t usual_port = is_ltp ? LTP_PORT : BUNDLE_PORT;
    if (guess != GUESS_NO)
        peers->is_on_usual_port = input->from.port == usual_port || input->to.port == usual_port;
    if (guess == GUESS_SURE || (peers->is_on_usual_port && !is_ltp)) {
        peers->is_ltp = peers->is_kept ? peers->is_ltp : is_ltp;
        peers->is_kept = true;
        flow_keep(flow, &bpsec_datagram_layer);
        flow_claim_datagram(flow);
    }
    BundleSource source = {flow, side, .origin = BPSEC_ORIGIN_TRANSFER};
    if (is_ltp)
        read_piece(&source, input->bytes, &piece, true, peers);
    else if (input->bytes.size)
        read_messages(&source, input, peers);
    else
        read_other(&source, input, peers);
}

static void free_peers(Engine *engine G_GNUC_UNUSED, void *state)
{
    g_rc_box_release(*(Peers **)state);
}

const Layer bpsec_datagram_layer = {
    .protocol = &bpsec_protocol,
    .probed = IN_DATAGRAM,
    .probe = probe,
    .unit = BUNDLE_UNIT,
    .read_packet = read_datagram,
    .flow_state_size = sizeof(Peers *),
    .free_flow_state = free_peers,
};
