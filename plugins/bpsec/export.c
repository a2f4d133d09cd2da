/* What a bundle offers to Export Objects and to the export of clear PDUs.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include "plugins/bpsec/core/encode/encode.h"

void bpsec_export(const SealView *view, const BpsecReport *report)
{
    packet_info *pinfo = view->pinfo;
    Arena *arena = seal->packet_arena(pinfo);
    const BundlePrimary *primary = &report->bundle->primary;
    const BundleBlock *payload = bundle_find_type(report->bundle, BLOCK_PAYLOAD);
    Span accepted =
        seal->exporting_pdus() && report->operation_count ? bpsec_accept(arena, report) : SPAN_NONE;
    if (accepted.data)
        seal->export_pdu(pinfo, "bpv7",
                         tvb_new_child_real_data(view->tvb, accepted.data, (unsigned)accepted.size,
                                                 (int)accepted.size));
    if (!payload || !(seal->exporting_objects() || seal->exporting_pdus()))
        return;
    const BpsecTarget *target = &report->targets[payload - report->bundle->blocks];
    Status status = bpsec_status_of(report, payload);
    if (status == STATUS_FAILED)
        seal->withhold(pinfo, eid_text(arena, &primary->source),
                       SEAL_EXPORT_OBJECTS | SEAL_EXPORT_PDUS);
    if (target->is_encrypted ? !target->plaintext.data || status == STATUS_FAILED
                             : status != STATUS_VERIFIED)
        return;
    const char *part = primary->flags & BUNDLE_FLAG_FRAGMENT
                           ? arena_printf(arena, "-from-%" PRIu64, primary->fragment_offset)
                           : "";
    const char *name = arena_printf(arena, "bundle-%" PRIu64 "-%" PRIu64 "%s.bin",
                                    primary->creation_time, primary->sequence, part);
    seal->export_object(pinfo, eid_text(arena, &primary->source), span_text(name), SPAN_NONE,
                        target->is_encrypted ? target->plaintext : payload->data);
}
