/* Bundles over UDP on any port: as they are, among the messages of UDPCL 2, or in LTP.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/layers/transfers.h"

#define PLACE "beside the bundles of a datagram"

static Guess weigh_piece(const DatagramPiece *piece)
{
    return datagram_piece_starts_bundle(piece) ? GUESS_SURE : GUESS_LIKELY;
}

/* Reports and cancellations often travel between other ports than the data does. */
static Guess weigh_ltp(Engine *engine, Span bytes, size_t cut)
{
    Guess best = GUESS_NO;
    for (LtpSegment segment; best != GUESS_SURE && ltp_next(&bytes, cut, &segment);) {
        if (segment.kind == LTP_DATA)
            best = weigh_piece(&segment.piece);
        else if (segment.kind != LTP_OTHER_CLIENT && transfers_are_open(engine))
            best = GUESS_LIKELY;
    }
    bool has_other_bytes = best == GUESS_LIKELY && !cut && bytes.size && !span_is_zero(bytes);
    return has_other_bytes ? GUESS_NO : best;
}

/* `peers` may be NULL. */
static Guess weigh_udpcl(Arena *arena, const Peers *peers, Span bytes)
{
    if (peers && peers->is_kept && bundle_has_signature(bytes))
        return GUESS_SURE;
    UdpclMessage message = udpcl_first_after_extensions(arena, bytes);
    if (message.kind == UDPCL_PIECE)
        return weigh_piece(&message.piece);
    if (message.kind == UDPCL_BUNDLE)
        return GUESS_SURE;
    return bundle_has_signature(bytes) ? GUESS_LIKELY : GUESS_NO;
}

static Guess probe(Probe *probe)
{
    Guess as_ltp = weigh_ltp(probe->engine, probe->bytes, probe->cut);
    if (as_ltp)
        return as_ltp;
    Peers *const *peers = probe->flow ? flow_find_state(probe->flow, &bpsec_datagram_layer) : NULL;
    return weigh_udpcl(engine_scratch(probe->engine), peers ? *peers : NULL, probe->bytes);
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
            transfers_take(source, message.bytes, &message.piece, false, peers);
        else if (is_first && (message.kind == UDPCL_OTHER || message.kind == UDPCL_END))
            peers_pass_over(source, input->bytes, input->cut, peers);
        else if (!rest.size && input->cut)
            bpsec_report_cut(source, message.bytes, input->cut);
        else if (message.whole)
            bpsec_judge(source, message.whole);
        else if (message.kind == UDPCL_BUNDLE ||
                 (message.kind == UDPCL_OTHER && message.bytes.size >= BUNDLE_SMALLEST_SIZE))
            bpsec_judge_all(source, message.bytes, false);
        else
            flow_search(source->flow, source->side, message.bytes, PLACE);
    }
}

static bool starts_as_ltp(const Input *input)
{
    Span bytes = input->bytes;
    return ltp_next(&bytes, input->cut, &(LtpSegment){0});
}

static void read_datagram(Flow *flow, unsigned side, const Input *input)
{
    Engine *engine = flow_engine(flow);
    Peers *peers = peers_of(flow, &bpsec_datagram_layer);
    Guess guess = weigh_ltp(engine, input->bytes, input->cut);
    bool is_ltp = guess || (peers->is_ltp && starts_as_ltp(input));
    if (!is_ltp)
        guess = weigh_udpcl(engine_scratch(engine), peers, input->bytes);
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
        ltp_take(&source, input->bytes, input->cut, peers);
    else if (input->bytes.size)
        read_messages(&source, input, peers);
    else
        peers_pass_over(&source, input->bytes, input->cut, peers);
}

const Layer bpsec_datagram_layer = {
    .protocol = &bpsec_protocol,
    .probed = IN_DATAGRAM,
    .probe = probe,
    .unit = BUNDLE_UNIT,
    .read_packet = read_datagram,
    .flow_state_size = sizeof(Peers *),
    .free_flow_state = peers_free,
};
