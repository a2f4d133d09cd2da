/* A bundle in the payload of another (draft-ietf-dtn-bibect).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/carriers.h"

#include <epan/proto_data.h>

#include "base/bounds.h"
#include "plugins/bpsec/core/wire/datagram_layers.h"

void bpsec_open_nested(const SealView *view, const Bundle *outer, const BpsecReport *report,
                       proto_tree *root)
{
    packet_info *pinfo = view->pinfo;
    const BundleBlock *payload = bundle_find_type(outer, BLOCK_PAYLOAD);
    uint64_t flags = outer->primary.flags;
    if (!payload || !(flags & BUNDLE_FLAG_ADMINISTRATIVE) || flags & BUNDLE_FLAG_FRAGMENT)
        return;
    const BpsecTarget *state = report ? &report->targets[payload - outer->blocks] : NULL;
    bool is_encrypted = state && state->is_encrypted;
    Span inner = bibe_read(is_encrypted ? state->plaintext : payload->data);
    if (!inner.size)
        return;

    void *depth = p_get_proto_data(pinfo->pool, pinfo, bpsec_proto, BPSEC_KEY_NESTING);
    if (GPOINTER_TO_UINT(depth) == LIMIT_BPSEC_NESTING) {
        bpsec_add_over_limit(
            root, view, payload->data, outer,
            "bundles lie more than " G_STRINGIFY(LIMIT_BPSEC_NESTING) " deep in it");
        return;
    }
    p_set_proto_data(pinfo->pool, pinfo, bpsec_proto, BPSEC_KEY_NESTING,
                     GUINT_TO_POINTER(GPOINTER_TO_UINT(depth) + 1));
    SealView whole = seal_new_view(view, inner, "Encapsulated bundle");
    while (inner.size) {
        Span bundle = layer_next_bundle(seal_packet_arena(pinfo), &inner, false);
        bpsec_dissect_unit(&(SealView){seal_subset(&whole, bundle), bundle, pinfo}, root);
    }
    p_set_proto_data(pinfo->pool, pinfo, bpsec_proto, BPSEC_KEY_NESTING, depth);
}
