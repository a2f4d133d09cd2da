/* Finds the bundles that Wireshark began to dissect and never handed over. It gives up at a block
 * that is cut off, or at too many, before it has called for any; and it calls for none that is
 * empty.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/carriers.h"

#include "plugins/bpsec/carriers/tls.h"
#include "plugins/seal/stream/units.h"

/* Each bundle that is broken is read to the end of the buffer. */
#define MOST_BROKEN_BUNDLES 16

static bool has_bundle_layer(const packet_info *pinfo)
{
    static int bpv7;
    if (!bpv7)
        bpv7 = proto_get_id_by_filter_name("bpv7");
    return wmem_list_find(pinfo->layers, GINT_TO_POINTER(bpv7)) != NULL;
}

/* Returns whether any bundle starts in the view. */
static bool check_each(const SealView *view, proto_tree *root)
{
    packet_info *pinfo = view->pinfo;
    unsigned broken = 0;
    bool has_any = false;
    for (size_t start = 0; (start = bundle_find_start(view->bytes, start)) < view->bytes.size &&
                           broken < MOST_BROKEN_BUNDLES;) {
        Bundle bundle;
        if (!bundle_read(seal_packet_arena(pinfo), span_from(view->bytes, start), &bundle)) {
            start++;
            continue;
        }
        has_any = true;
        if (bundle.fault && seal_missing(view)) {
            bpsec_note_cut(pinfo, bundle.raw, seal_missing(view));
            break;
        }
        bpsec_check_unshown(view, &bundle, root);
        broken += bundle.fault != NULL;
        start += bundle.fault ? bundle.primary.raw.size : bundle.raw.size;
    }
    return has_any;
}

void bpsec_check_abandoned(packet_info *pinfo, proto_tree *root)
{
    if (!has_bundle_layer(pinfo) || bpsec_handed_count(pinfo) || seal_units_were_listed(pinfo) ||
        seal_holds_quotation(pinfo) || bpsec_follows_tls(pinfo) ||
        !seal_protocol_is_on(bpsec_proto))
        return;
    SealView view = seal_view(get_data_source_tvb(g_slist_last(pinfo->data_src)->data), pinfo);
    if (check_each(&view, root))
        return;
    if (seal_missing(&view))
        bpsec_note_cut(pinfo, SPAN_EMPTY, seal_missing(&view));
    else if (proto_is_frame_protocol(pinfo->layers, "exported_pdu") &&
             view.bytes.size >= RAW_RECORD_TAGS_SIZE + BUNDLE_SMALLEST_SIZE)
        bpsec_add_no_bundle(&view, span_from(view.bytes, RAW_RECORD_TAGS_SIZE), root);
}
