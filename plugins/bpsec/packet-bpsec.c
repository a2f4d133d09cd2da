/* Verifies and decrypts BPSec from inside Wireshark's BPv7 dissector, by standing in for its
 * dissectors of the payload, BIB and BCB blocks.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include <epan/proto_data.h>

#include "base/bounds.h"
#include "plugins/bpsec/core/encode.h"
#include "plugins/bpsec/core/fragments.h"

static int proto_bpsec;
static int proto_bpv7;
static dissector_table_t block_table;
static dissector_handle_t bpv7_handle;

static struct {
    uint64_t type;
    dissector_handle_t original;
} hooks[] = {{BLOCK_PAYLOAD, NULL}, {BLOCK_BIB, NULL}, {BLOCK_BCB, NULL}};

/* What the first pass decided about a bundle. */
typedef struct {
    const BpsecOutcomes *outcomes;
    FragmentResult fragment;
} Decision;

static struct {
    BpsecInspector *inspector;
    BpsecInspector *spare; /* for a bundle that the first pass did not see */
    Fragments *fragments;
    Decision *last; /* most bundles fare as the one before, and share its decision */
} capture;

/* A bundle met in this dissection. Wireshark calls us for each block, and we act at the first. */
typedef struct Visit {
    const tvbuff_t *identity; /* Wireshark may reuse the address of a bp_bundle_t, but no tvb's */
    size_t blocks_shown;      /* security blocks among this many have been dissected */
    const struct Visit *earlier;
} Visit;

typedef struct {
    const Visit *visits;
    const tvbuff_t *reassembled;
} Packet;

static Packet *packet_of(packet_info *pinfo)
{
    Packet *packet = p_get_proto_data(pinfo->pool, pinfo, proto_bpsec, 0);
    if (!packet) {
        packet = wmem_new0(pinfo->pool, Packet);
        p_add_proto_data(pinfo->pool, pinfo, proto_bpsec, 0, packet);
    }
    return packet;
}

dissector_handle_t bpsec_dissector_for(uint64_t type)
{
    for (size_t i = 0; i < G_N_ELEMENTS(hooks); i++)
        if (hooks[i].type == type)
            return hooks[i].original;
    return dissector_get_custom_table_handle(block_table, &type);
}

static proto_tree *bundle_tree(proto_tree *block_data_tree)
{
    return proto_tree_get_parent_tree(proto_tree_get_parent_tree(block_data_tree));
}

static void show_reassembly(const LocatedBundle *located, const FragmentResult *result,
                            proto_tree *tree)
{
    packet_info *pinfo = located->view.pinfo;
    bpsec_add_findings(tree, &located->view, located->bundle.primary.raw, result->findings);
    if (result->unverified_frame)
        bpsec_add_finding(
            tree, &located->view, located->bundle.primary.raw, BPSEC_FRAGMENT_UNVERIFIED,
            arena_printf(seal_packet_arena(pinfo),
                         "Other fragments of this bundle verify on their own, but the one in frame "
                         "%u does not, so it was changed or has another key",
                         result->unverified_frame));
    if (!result->whole.data)
        return;
    SealView whole = seal_new_view(&located->view, result->whole, "Reassembled bundle");
    packet_of(pinfo)->reassembled = whole.tvb;
    seal_call(bpv7_handle, whole.tvb, pinfo, proto_tree_get_root(tree), NULL);
}

static FragmentResult collect_fragment(packet_info *pinfo, const BpsecReport *report,
                                       bool verifies_alone)
{
    Arena *arena = seal_packet_arena(pinfo);
    if (!capture.fragments)
        capture.fragments = fragments_new(LIMIT_BPSEC_FRAGMENTS, LIMIT_BPSEC_FRAGMENT_BYTES);
    Bundle rest = bpsec_strip(arena, report);
    FragmentResult result =
        fragments_add(capture.fragments, arena, &rest, verifies_alone, pinfo->num);
    if (result.whole.data)
        result.whole = arena_copy(seal_file_arena(), result.whole);
    return result;
}

static Decision *decide(packet_info *pinfo, Bundle *bundle, BpsecReport *report)
{
    Arena *arena = seal_packet_arena(pinfo);
    bool is_first_pass = !PINFO_FD_VISITED(pinfo);
    bool is_fragment = bundle->primary.flags & BUNDLE_FLAG_FRAGMENT;
    KeyStore *keys = seal_keys();
    BpsecInspector **inspector = is_first_pass ? &capture.inspector : &capture.spare;
    if (!*inspector)
        *inspector = bpsec_inspector_new(keys);

    bool verifies_alone = is_fragment && bpsec_try_alone(*inspector, arena, bundle);
    *report = bpsec_inspect(*inspector, arena, bundle, pinfo->num);
    if (capture.last && bpsec_is_kept(capture.last->outcomes, report))
        return capture.last;
    Arena *lasting = is_first_pass ? seal_file_arena() : arena;
    Decision *decision = ARENA_NEW(lasting, Decision);
    decision->outcomes = bpsec_keep(lasting, report);
    if (is_fragment && is_first_pass)
        decision->fragment = collect_fragment(pinfo, report, verifies_alone);
    if (is_first_pass)
        capture.last = decision;
    return decision;
}

static void add_fault(proto_tree *tree, const SealView *view, const Bundle *bundle)
{
    bpsec_add_finding(tree, view, bundle->raw, BPSEC_MALFORMED,
                      arena_printf(seal_packet_arena(view->pinfo),
                                   "A secured bundle cannot be checked whole: %s", bundle->fault));
}

static bool shows_security(const bp_bundle_t *shown)
{
    return wmem_map_contains(shown->block_types, &(uint64_t){BLOCK_BIB}) ||
           wmem_map_contains(shown->block_types, &(uint64_t){BLOCK_BCB});
}

/* Returns among how many of the bundle's blocks the security blocks have been dissected. */
static size_t dissect_bundle(packet_info *pinfo, bp_bundle_t *shown, tvbuff_t *block_data,
                             proto_tree *tree)
{
    LocatedBundle located;
    if (!bpsec_locate(pinfo, shown, &located)) {
        SealView view = seal_view(block_data, pinfo);
        if (shows_security(shown))
            bpsec_add_finding(tree, &view, SPAN_NONE, BPSEC_MALFORMED,
                              "A secured bundle is not checked: its start is malformed, over the "
                              "size limit, or can be read in two ways");
        return 0;
    }
    Bundle *bundle = &located.bundle;
    if (bundle->fault && shows_security(shown))
        add_fault(tree, &located.view, bundle);

    BpsecReport report = {0};
    void **slot = seal_pdu_slot(pinfo, proto_bpsec, bundle->raw);
    if (!*slot)
        *slot = decide(pinfo, bundle, &report);
    const Decision *decision = *slot;
    if (!report.bundle)
        report = bpsec_reopen(seal_packet_arena(pinfo), bundle, decision->outcomes);
    bpsec_show_report(&located, &report, tree);
    bpsec_export(&located, &report);
    show_reassembly(&located, &decision->fragment, tree);
    return bundle->count;
}

static const Visit *visit(packet_info *pinfo, bp_bundle_t *shown, tvbuff_t *block_data,
                          proto_tree *block_tree)
{
    Packet *packet = packet_of(pinfo);
    bool is_fragment = shown->primary && shown->primary->flags & BP_BUNDLE_IS_FRAGMENT;
    if (!is_fragment && !shows_security(shown))
        return NULL;
    const tvbuff_t *first_data = bpsec_first_data(shown);
    const tvbuff_t *identity = first_data ? first_data : block_data;
    for (const Visit *known = packet->visits; known; known = known->earlier)
        if (known->identity == identity)
            return known;
    Visit *added = wmem_new(pinfo->pool, Visit);
    *added = (Visit){identity, 0, packet->visits};
    packet->visits = added;

    const char *protocol = pinfo->current_proto;
    pinfo->current_proto = "BPSec";
    added->blocks_shown = dissect_bundle(pinfo, shown, block_data, bundle_tree(block_tree));
    pinfo->current_proto = protocol;
    return added;
}

static int dissect_block(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    bp_dissector_data_t *context = data;
    if (!context || !context->block->type_code)
        return 0;
    uint64_t type = *context->block->type_code;
    const Visit *done = proto_is_protocol_enabled(find_protocol_by_id(proto_bpsec))
                            ? visit(pinfo, context->bundle, tvb, tree)
                            : NULL;
    /* A reassembled payload that was in the clear has been shown by Wireshark's own reassembly. */
    if (done && (type == BLOCK_PAYLOAD ? tvb_get_ds_tvb(tvb) == packet_of(pinfo)->reassembled ||
                                             wmem_map_size(context->block->sec.data_c) > 0
                                       : context->block->blk_ix <= done->blocks_shown))
        return (int)tvb_reported_length(tvb);
    return call_dissector_only(bpsec_dissector_for(type), tvb, pinfo, tree, data);
}

static bool has_layer(const packet_info *pinfo, int proto)
{
    return wmem_list_find(pinfo->layers, GINT_TO_POINTER(proto)) != NULL;
}

/* At a block that is cut off, Wireshark gives up before it has called for any block; and it calls
 * for no block that is empty. */
static void report_abandoned(packet_info *pinfo, proto_tree *tree)
{
    /* Wireshark reports the snapshot length itself, and ICMP quotes only the start of a packet. */
    if (!has_layer(pinfo, proto_bpv7) || p_get_proto_data(pinfo->pool, pinfo, proto_bpsec, 0) ||
        pinfo->fd->cap_len < pinfo->fd->pkt_len || proto_is_frame_protocol(pinfo->layers, "icmp") ||
        proto_is_frame_protocol(pinfo->layers, "icmpv6") ||
        !proto_is_protocol_enabled(find_protocol_by_id(proto_bpsec)))
        return;
    SealView view = seal_view(get_data_source_tvb(g_slist_last(pinfo->data_src)->data), pinfo);
    Bundle bundle;
    if (!bpsec_locate_broken(&view, &bundle))
        return;
    if (bundle.fault)
        add_fault(tree, &view, &bundle);
    else
        bpsec_add_finding(tree, &view, bundle.raw, BPSEC_MALFORMED_ASB, NULL);
}

static void end_capture(void)
{
    g_clear_pointer(&capture.inspector, bpsec_inspector_free);
    g_clear_pointer(&capture.spare, bpsec_inspector_free);
    g_clear_pointer(&capture.fragments, fragments_free);
    capture.last = NULL;
}

static void proto_register_bpsec_seal(void)
{
    seal_register();
    proto_bpsec =
        proto_register_protocol("BPSec verification and decryption", "BPSec checks", "bpsec_seal");
    bpsec_register_records(proto_bpsec);
    bpsec_register_draft_tree();
    register_cleanup_routine(end_capture);
}

static void proto_reg_handoff_bpsec_seal(void)
{
    proto_bpv7 = proto_get_id_by_filter_name("bpv7");
    bpv7_handle = find_dissector_add_dependency("bpv7", proto_bpsec);
    block_table = find_dissector_table("bpv7.block_type");
    for (size_t i = 0; i < G_N_ELEMENTS(hooks); i++) {
        hooks[i].original = dissector_get_custom_table_handle(block_table, &hooks[i].type);
        /* The table takes over the key. */
        dissector_add_custom_table_handle(
            "bpv7.block_type", g_memdup2(&hooks[i].type, sizeof hooks[i].type),
            seal_create_stand_in(dissect_block, hooks[i].original, ""));
    }
    seal_after_packet(report_abandoned);
}

SEAL_DISSECTOR_PLUGIN(proto_register_bpsec_seal, proto_reg_handoff_bpsec_seal)
