/* What a bundle offers to Export Objects and to the export of clear PDUs.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include "plugins/bpsec/core/encode/encode.h"

static Status payload_status(const BpsecReport *report, const BundleBlock *payload)
{
    Status worst = STATUSES;
    for (size_t b = 0; b < report->block_count; b++)
        for (size_t i = 0; i < report->blocks[b].operation_count; i++)
            if (report->blocks[b].operations[i].coverage.target == payload)
                worst = MIN(worst, report->blocks[b].operations[i].outcome.verdict.status);
    return worst;
}

void bpsec_export(const LocatedBundle *located, const BpsecReport *report)
{
    packet_info *pinfo = located->view.pinfo;
    Arena *arena = seal_packet_arena(pinfo);
    const BundlePrimary *primary = &located->bundle.primary;
    const BundleBlock *payload = bundle_find_type(&located->bundle, BLOCK_PAYLOAD);
    Span accepted =
        seal_exporting_pdus() && report->operation_count ? bpsec_accept(arena, report) : SPAN_NONE;
    if (accepted.data)
        seal_export_pdu(pinfo, "bpv7",
                        tvb_new_child_real_data(located->view.tvb, accepted.data,
                                                (unsigned)accepted.size, (int)accepted.size));
    if (!payload || !(seal_exporting_objects() || seal_exporting_pdus()))
        return;
    const BpsecTarget *target = &report->targets[payload - located->bundle.blocks];
    Status status = payload_status(report, payload);
    if (status == STATUS_FAILED)
        seal_withhold(pinfo, eid_text(arena, &primary->source),
                      SEAL_EXPORT_OBJECTS | SEAL_EXPORT_PDUS);
    if (target->is_encrypted ? !target->plaintext.data || status == STATUS_FAILED
                             : status != STATUS_VERIFIED)
        return;
    const char *part = primary->flags & BUNDLE_FLAG_FRAGMENT
                           ? arena_printf(arena, "-from-%" PRIu64, primary->fragment_offset)
                           : "";
    const char *name = arena_printf(arena, "bundle-%" PRIu64 "-%" PRIu64 "%s.bin",
                                    primary->creation_time, primary->sequence, part);
    seal_export_object(pinfo, eid_text(arena, &primary->source), span_text(name), SPAN_NONE,
                       target->is_encrypted ? target->plaintext : payload->data);
}
