/* What every convergence layer does with the bytes that it has put together.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/carriers.h"

#include "base/cbor.h"
#include "plugins/bpsec/core/wire/datagram_layers.h"
#include "plugins/seal/stream/units.h"

bool bpsec_is_version_6(Span bytes)
{
    if (!span_starts(bytes, "\x06"))
        return false;
    /* As version 6's flags, the rest of version 7's signature would contradict itself. */
    uint8_t mended[BUNDLE_SIGNATURE_SIZE] = {0};
    span_copy(mended, span_head(bytes, sizeof mended));
    mended[0] = CBOR_OPEN_ARRAY;
    return !bundle_has_signature(SPAN_OF(mended));
}

void bpsec_add_no_bundle(const SealView *view, Span bytes, proto_tree *root)
{
    proto_item *item = seal_add_item(seal_has_room(root) ? root : NULL, bpsec_proto, view, bytes);
    bpsec_add_finding(proto_item_add_subtree(item, bpsec_subtree), view, bytes, FINDING_UNCHECKED,
                      reason_new(seal_packet_arena(view->pinfo),
                                 "%zu bytes stand where a bundle should, but do not start as one",
                                 bytes.size));
}

void bpsec_dissect_unit(const SealView *unit, proto_tree *root)
{
    Arena *arena = seal_packet_arena(unit->pinfo);
    Bundle bundle;
    if (bundle_read(arena, unit->bytes, &bundle))
        bpsec_dissect_bundle(unit, root);
    else if (bpsec_is_version_6(unit->bytes))
        seal_call(find_dissector("bundle"), unit->tvb, unit->pinfo, root, NULL);
    else if (seal_protocol_is_on(bpsec_proto))
        bpsec_add_no_bundle(unit, unit->bytes, root);
}

void bpsec_list_bundles(packet_info *pinfo, Span bytes, bool has_client_ids,
                        const SealFrames *frames)
{
    for (bool is_first = true; bytes.size; is_first = false) {
        Span next = layer_next_bundle(seal_packet_arena(pinfo), &bytes, has_client_ids);
        bool is_padding = !is_first && span_is_zero(next);
        if (next.size && !is_padding && !(is_first && bpsec_is_version_6(next)))
            seal_unit_found(pinfo, next, frames, bpsec_dissect_unit);
    }
}
