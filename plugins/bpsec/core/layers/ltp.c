/* LTP's segments, in whatever carries them: a datagram, a CCSDS packet or an Ethernet frame.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/layers/transfers.h"

#define PLACE "beside the bundles of an LTP segment"

void ltp_take(const BundleSource *source, Span bytes, size_t cut, Peers *peers)
{
    for (LtpSegment segment; ltp_next(&bytes, cut, &segment);) {
        if (segment.kind == LTP_DATA) {
            transfers_take(source, segment.bytes, &segment.piece, true, peers);
            continue;
        }
        flow_search(source->flow, source->side, segment.bytes, PLACE);
        transfers_control(source, &segment);
    }
    peers_pass_over(source, bytes, bytes.size ? cut : 0, peers);
}

static void read_record(Flow *flow, unsigned side, const Input *input)
{
    Peers *peers = peers_of(flow, &bpsec_ltp_layer);
    peers->is_kept = peers->is_ltp = peers->is_on_usual_port = true;
    ltp_take(&(BundleSource){flow, side, .origin = BPSEC_ORIGIN_TRANSFER}, input->bytes, input->cut,
             peers);
}

const Layer bpsec_ltp_layer = {
    .protocol = &bpsec_protocol,
    .unit = BUNDLE_UNIT,
    .read_packet = read_record,
    .flow_state_size = sizeof(Peers *),
    .free_flow_state = peers_free,
};
