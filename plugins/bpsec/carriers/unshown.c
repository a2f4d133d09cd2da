/* Checks a bundle without Wireshark's dissector, for a run that shows nothing. That dissector takes
 * six times the work of the check, and keeps 4 KB for each bundle. It is still called wherever it
 * could have a part in a verdict.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/carriers.h"

#include <epan/prefs-int.h>

static void note_entry(const char *table G_GNUC_UNUSED, ftenum_t type G_GNUC_UNUSED,
                       void *key G_GNUC_UNUSED, void *value G_GNUC_UNUSED, void *has_entry)
{
    *(bool *)has_entry = true;
}

/* The user's profile or another plugin may have a payload decoded, and in it more to check. */
static bool payloads_are_decoded(void)
{
    static const char *const tables[] = {"bpv7.payload.serv", "bpv7.payload.dtn_wkssp",
                                         "bpv7.payload.dtn_serv", "bpv7.payload.ipn_serv"};
    pref_t *guessing = prefs_find_preference(prefs_find_module("bpv7"), "bp_payload_try_heur");
    bool are_decoded = !guessing || prefs_get_bool_value(guessing, pref_current);
    for (size_t i = 0; i < G_N_ELEMENTS(tables); i++)
        if (find_dissector_table(tables[i]))
            dissector_table_foreach(tables[i], note_entry, &are_decoded);
    return are_decoded;
}

bool bpsec_may_spare_wireshark(void)
{
    /* Such a run reads one capture, with one set of preferences. */
    static bool is_known;
    static bool may_spare;
    if (!seal_shows_nothing())
        return false;
    if (!is_known)
        may_spare = seal_protocol_is_on(bpsec_proto) &&
                    seal_protocol_is_on(proto_get_id_by_filter_name("bpv7")) &&
                    !payloads_are_decoded();
    is_known = true;
    return may_spare;
}

/* locate.c has to choose among the starts that lie before the first block's data. */
static bool has_one_start(const Bundle *bundle)
{
    Span data = bundle->blocks[0].data;
    Span before = span_head(bundle->raw, span_offset(bundle->raw, data));
    return data.size && bundle_has_signature(before) && bundle_find_start(before, 1) == before.size;
}

bool bpsec_check_alone(const SealView *view)
{
    Bundle bundle;
    if (!bpsec_may_spare_wireshark() || seal_missing(view) ||
        !bundle_read(seal_packet_arena(view->pinfo), view->bytes, &bundle))
        return false;
    bool is_plain = !bundle.fault && bundle.raw.size == view->bytes.size && bundle.count &&
                    bundle.blocks[bundle.count - 1].type == BLOCK_PAYLOAD && has_one_start(&bundle);
    if (is_plain)
        bpsec_check_unshown(view, &bundle, NULL);
    return is_plain;
}
