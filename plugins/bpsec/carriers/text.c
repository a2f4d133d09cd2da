/* Dissects a record of a file of bundles that were pasted as text.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/carriers.h"

#include "plugins/bpsec/core/wire/datagram_layers.h"
#include "plugins/bpsec/core/wire/pasted.h"

static int dissect_text(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                        void *data G_GNUC_UNUSED)
{
    Arena *arena = seal_packet_arena(pinfo);
    SealView text = seal_view(tvb, pinfo);
    Span bytes = pasted_decode(arena, text.bytes);
    seal_claim_columns(pinfo, "BPv7");
    if (!bytes.size) {
        bpsec_dissect_unit(&text, root);
        return (int)tvb_captured_length(tvb);
    }
    SealView decoded = seal_new_view(&text, bytes, "Decoded text");
    while (bytes.size) {
        Span bundle = layer_next_bundle(arena, &bytes, false);
        bpsec_dissect_unit(&(SealView){seal_subset(&decoded, bundle), bundle, pinfo}, root);
    }
    return (int)tvb_captured_length(tvb);
}

void bpsec_register_text(void)
{
    register_dissector("bpv7.text", dissect_text, bpsec_proto);
}
