/* Checks each bundle once, on the first pass, and shows the results on every pass.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include <epan/proto_data.h>

#include "base/bounds.h"
#include "plugins/bpsec/core/encode/encode.h"
#include "plugins/bpsec/core/verify/fragments.h"
#include "plugins/seal/stream/frames.h"

/* What the first pass decided about a bundle. */
typedef struct {
    const BpsecResult *result;
    const FragmentResult *fragment; /* or NULL */
    const SealFrames *frames;       /* of the whole bundle that the fragment completes */
} Decision;

/* The whole bundle that is being shown after its last fragment. */
typedef struct {
    const tvbuff_t *tvb;
    bool meets_demands;
    bool is_verified;
} Reassembly;

static struct {
    BpsecVerifier *verifier;
    BpsecVerifier *spare; /* for a bundle that the first pass did not see */
    Fragments *fragments;
    Decision *last; /* most bundles fare as the one before, and share its decision */
} capture;

static Reassembly *reassembly_of(packet_info *pinfo)
{
    return p_get_proto_data(pinfo->pool, pinfo, bpsec_proto, BPSEC_KEY_REASSEMBLY);
}

bool bpsec_is_reassembled(packet_info *pinfo, tvbuff_t *tvb)
{
    const Reassembly *reassembly = reassembly_of(pinfo);
    return reassembly && reassembly->tvb == tvb;
}

/* Returns whether every operation of the whole bundle verified. */
static bool show_whole(const LocatedBundle *located, const Decision *decision, proto_tree *tree)
{
    packet_info *pinfo = located->view.pinfo;
    SealView whole = seal_new_view(&located->view, decision->fragment->whole, "Reassembled bundle");
    Reassembly *outer = reassembly_of(pinfo);
    Reassembly *reassembly = wmem_new(pinfo->pool, Reassembly);
    *reassembly =
        (Reassembly){.tvb = whole.tvb, .meets_demands = decision->fragment->meets_demands};
    seal_depend_on(pinfo, decision->frames);
    p_set_proto_data(pinfo->pool, pinfo, bpsec_proto, BPSEC_KEY_REASSEMBLY, reassembly);
    bpsec_dissect_bundle(&whole, proto_tree_get_root(tree));
    p_set_proto_data(pinfo->pool, pinfo, bpsec_proto, BPSEC_KEY_REASSEMBLY, outer);
    return reassembly->is_verified;
}

static void show_reassembly(const LocatedBundle *located, const Decision *decision,
                            proto_tree *tree)
{
    static const Reason copies_differ = REASON("Two fragments have different copies of one block, "
                                               "and only the first fragment's is checked");
    const FragmentResult *result = decision->fragment;
    const SealView *view = &located->view;
    Span at = located->bundle.primary.raw;
    bpsec_add_findings(tree, view, at, result->findings);
    if (result->unchecked)
        bpsec_add_finding(tree, view, at, FINDING_UNCHECKED, result->unchecked);
    if (result->unverified_frame)
        bpsec_add_finding(
            tree, view, at, BPSEC_FRAGMENT_UNVERIFIED,
            reason_new(seal_packet_arena(view->pinfo),
                       "Other fragments of this bundle verify on their own, but the one in frame "
                       "%u does not, so it was changed or has another key",
                       result->unverified_frame));
    /* Fragments that were secured one by one differ too, but then the whole does not verify. */
    if (result->whole.data && show_whole(located, decision, tree) && result->blocks_differ)
        bpsec_add_finding(tree, view, at, BPSEC_FRAGMENT_CONFLICT, &copies_differ);
}

static void collect_fragment(packet_info *pinfo, const BpsecReport *report, bool verifies_alone,
                             Decision *decision)
{
    Arena *arena = seal_packet_arena(pinfo);
    Arena *lasting = seal_file_arena();
    if (!capture.fragments)
        capture.fragments = fragments_new(LIMIT_BPSEC_FRAGMENTS, LIMIT_BPSEC_FRAGMENT_BYTES);
    Bundle rest = bpsec_strip(arena, report);
    FragmentResult *result = ARENA_NEW(lasting, FragmentResult);
    *result = fragments_add(capture.fragments, arena,
                            &(Fragment){.bundle = &rest,
                                        .verifies_alone = verifies_alone,
                                        .fails_demand = report->unmet != NULL,
                                        .frame = pinfo->num,
                                        .receiver = seal_receiver(pinfo)});
    result->findings = findings_copy(lasting, result->findings);
    result->unchecked = reason_copy(lasting, result->unchecked);
    if (result->whole.data) {
        result->whole = arena_copy(lasting, result->whole);
        for (size_t i = 0; i < result->frame_count; i++)
            decision->frames = seal_frames_add(decision->frames, result->frames[i]);
    }
    result->frames = NULL;
    decision->fragment = result;
}

static Decision *decide(LocatedBundle *located, BpsecReport *report)
{
    packet_info *pinfo = located->view.pinfo;
    Bundle *bundle = &located->bundle;
    Arena *arena = seal_packet_arena(pinfo);
    bool is_first_pass = !PINFO_FD_VISITED(pinfo);
    bool is_fragment = bundle->primary.flags & BUNDLE_FLAG_FRAGMENT;
    KeyStore *keys = seal_keys();
    BpsecVerifier **verifier = is_first_pass ? &capture.verifier : &capture.spare;
    if (!*verifier)
        *verifier = bpsec_verifier_new(keys);

    bool verifies_alone = is_fragment && bpsec_try_alone(*verifier, arena, bundle);
    *report = bpsec_verify(*verifier, arena, bundle, pinfo->num);
    if (report->unmet && bpsec_is_reassembled(pinfo, located->view.tvb) &&
        reassembly_of(pinfo)->meets_demands)
        report->unmet = NULL;
    if (capture.last && bpsec_is_kept(capture.last->result, report))
        return capture.last;
    Arena *lasting = is_first_pass ? seal_file_arena() : arena;
    Decision *decision = ARENA_NEW(lasting, Decision);
    decision->result = bpsec_keep(lasting, report);
    if (is_fragment && is_first_pass)
        collect_fragment(pinfo, report, verifies_alone, decision);
    if (is_first_pass)
        capture.last = decision;
    return decision;
}

static void add_fault(const LocatedBundle *located, proto_tree *tree)
{
    const Bundle *bundle = &located->bundle;
    if (bundle->is_over_limit)
        bpsec_add_over_limit(tree, &located->view, bundle->raw, bundle, bundle->fault);
    else if (located->shows_security)
        bpsec_add_finding(tree, &located->view, bundle->raw, BPSEC_MALFORMED,
                          reason_exact(seal_packet_arena(located->view.pinfo),
                                       "A secured bundle cannot be checked whole: %s",
                                       bundle->fault));
}

void bpsec_check(LocatedBundle *located, proto_tree *tree)
{
    packet_info *pinfo = located->view.pinfo;
    Bundle *bundle = &located->bundle;
    if (bundle->fault)
        add_fault(located, tree);

    BpsecReport report = {0};
    void **slot = seal_pdu_slot(pinfo, bpsec_proto, bundle->raw);
    if (!*slot)
        *slot = decide(located, &report);
    const Decision *decision = *slot;
    if (!report.bundle)
        report = bpsec_reopen(seal_packet_arena(pinfo), bundle, decision->result);
    if (bpsec_is_reassembled(pinfo, located->view.tvb))
        reassembly_of(pinfo)->is_verified = report.operation_count && bpsec_all_verified(&report);
    bpsec_show_report(located, &report, tree);
    bpsec_export(located, &report);
    bpsec_open_nested(&located->view, bundle, &report, proto_tree_get_root(tree));
    if (decision->fragment)
        show_reassembly(located, decision, tree);
}

void bpsec_check_unshown(const SealView *view, const Bundle *bundle, proto_tree *root)
{
    if (!bundle_may_have_security(bundle) && !bpsec_has_demands(seal_keys())) {
        bpsec_open_nested(view, bundle, NULL, root);
        return;
    }
    LocatedBundle located = {
        .view = *view, .bundle = *bundle, .shows_security = bundle_has_security(bundle)};
    proto_item *item =
        seal_add_item(seal_has_room(root) ? root : NULL, bpsec_proto, view, bundle->raw);
    proto_tree *tree = proto_item_add_subtree(item, bpsec_subtree);
    if (bundle->fault && !bundle->is_over_limit && !located.shows_security)
        bpsec_add_finding(
            tree, view, bundle->raw, FINDING_UNCHECKED,
            reason_about(
                reason_new(
                    seal_packet_arena(view->pinfo), "Whether %s is secured cannot be seen: %s",
                    bundle_name(seal_packet_arena(view->pinfo), &bundle->primary), bundle->fault),
                arena_printf(seal_packet_arena(view->pinfo), "%s %s",
                             eid_text(seal_packet_arena(view->pinfo), &bundle->primary.source),
                             bundle->fault)));
    else if (bundle->fault && !bundle->is_over_limit)
        add_fault(&located, tree);
    else
        bpsec_check(&located, tree);
}

void bpsec_note_cut(packet_info *pinfo, Span bytes, size_t missing)
{
    Arena *arena = seal_packet_arena(pinfo);
    Bundle bundle;
    bool has_primary = bundle_read(arena, bytes, &bundle);
    bool may_nest = bundle.primary.flags & BUNDLE_FLAG_ADMINISTRATIVE && bundle.fault;
    if (has_primary && !bundle_may_have_security(&bundle) && !may_nest &&
        !bpsec_has_demands(seal_keys()))
        return;
    seal_note_reason(
        pinfo, bpsec_seal_findings, FINDING_UNCHECKED,
        reason_about(
            reason_new(arena, "The snapshot length cut %zu bytes off %s, after the first %zu",
                       missing, has_primary ? bundle_name(arena, &bundle.primary) : "a bundle",
                       bytes.size),
            has_primary ? eid_text(arena, &bundle.primary.source) : NULL));
}

static void note_incomplete(uint32_t frame, const Reason *detail, void *context G_GNUC_UNUSED)
{
    seal_note_leftover(frame, bpsec_seal_findings, detail);
}

static void note_incomplete_bundles(Arena *scratch)
{
    if (capture.fragments)
        fragments_list_incomplete(capture.fragments, scratch, note_incomplete, NULL);
}

static void end_capture(void)
{
    g_clear_pointer(&capture.verifier, bpsec_verifier_free);
    g_clear_pointer(&capture.spare, bpsec_verifier_free);
    g_clear_pointer(&capture.fragments, fragments_free);
    capture.last = NULL;
}

void bpsec_register_checks(void)
{
    register_cleanup_routine(end_capture);
    seal_at_end_of_capture(note_incomplete_bundles);
}
