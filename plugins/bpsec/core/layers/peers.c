/* What a flow of datagrams or packets has shown, and what follows from that for bytes that cannot
 * be read.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/layers/peers.h"

Peers *peers_of(Flow *flow, const Layer *layer)
{
    Peers **peers = flow_state(flow, layer);
    if (!*peers)
        *peers = g_rc_box_new0(Peers);
    return *peers;
}

void peers_free(Engine *engine G_GNUC_UNUSED, void *state)
{
    g_clear_pointer((Peers **)state, g_rc_box_release);
}

void peers_pass_over(const BundleSource *source, Span bytes, size_t cut, const Peers *peers)
{
    Engine *engine = flow_engine(source->flow);
    size_t size = bytes.size + cut;
    bool is_harmless =
        (!peers->is_ltp && bpsec_is_version_6(bytes)) || (span_is_zero(bytes) && !cut);
    if (is_harmless || !peers->is_kept || size < BUNDLE_SMALLEST_SIZE) {
        flow_search(source->flow, source->side, bytes, "beside the bundles of a datagram");
        return;
    }
    Reason *detail =
        reason_new(engine_scratch(engine),
                   "A datagram of %zu bytes among those with bundles %s, so any bundle with bytes "
                   "there is not checked",
                   size, cut ? "is cut by the snapshot length" : "cannot be read");
    frame_finding(engine, &bpsec_protocol, FINDING_UNCHECKED,
                  reason_about(detail, cut ? "cut" : NULL));
}
