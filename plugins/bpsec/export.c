/* What a bundle offers to Export Objects and to the export of clear PDUs.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include "plugins/bpsec/core/encode/encode.h"
#include "plugins/bpsec/core/verify/files.h"

static Files *files;

static SealFile take_bundle(Arena *arena, const void *part)
{
    const Bundle *bundle = part;
    if (!files)
        files = files_new(LIMIT_BPSEC_FRAGMENT_BYTES);
    File file = files_add(files, arena, bundle);
    return (SealFile){eid_text(arena, &bundle->primary.source), file.name, file.content,
                      file.has_own_name};
}

static void finish_files(FilesVisitor tell, void *context)
{
    files_list_problems(files, tell, context);
    g_clear_pointer(&files, files_free);
}

/* The engine's memory may be gone by the time that objects are listed. */
static const Bundle *copy_stripped(Arena *arena, const BpsecReport *report)
{
    Bundle stripped = bpsec_strip(arena, report);
    Bundle *copy = ARENA_NEW(arena, Bundle);
    return bundle_read(arena, bundle_write(arena, &stripped), copy) &&
                   bundle_find_type(copy, BLOCK_PAYLOAD)
               ? copy
               : NULL;
}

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
    /* A fragment that is verified may still be a part of the whole bundle's ciphertext. */
    bool is_fragment = primary->flags & BUNDLE_FLAG_FRAGMENT;
    bool is_sound = target->plaintext.data
                        ? status != STATUS_FAILED
                        : status == STATUS_VERIFIED && (is_fragment || !target->is_encrypted);
    static const SealCollector collector = {take_bundle, finish_files};
    const Bundle *part =
        is_sound && seal->exporting_objects() ? copy_stripped(arena, report) : NULL;
    if (part)
        seal->export_part(pinfo, &collector, part);
}
