/* From a bundle to its checks and findings, to the bundles inside it, and to the one of which it is
 * a fragment.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/layers/judge.h"

#include <inttypes.h>

#include "base/cbor.h"
#include "plugins/bpsec/core/layers/report.h"
#include "plugins/bpsec/core/wire/datagram_layers.h"

typedef struct {
    Engine *engine;
    BpsecCapture *capture;
    const BundleSource *source;
    Bundle *bundle;
    BpsecReport *report; /* NULL if it needs no check, or can have none */
    bool verifies_alone; /* of a fragment */
} Judging;

static bool judge_bundle(const BundleSource *source, Bundle *bundle, const FragmentResult *parts);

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

static bool is_fragment(const Bundle *bundle)
{
    return bundle->primary.flags & BUNDLE_FLAG_FRAGMENT;
}

static bool is_part_of_whole(const Judging *judging)
{
    return is_fragment(judging->bundle) && judging->capture->reassembly != REASSEMBLE_NONE;
}

static void begin_unit(const BundleSource *source, BpsecUnitKind kind, Span bytes,
                       const BpsecRecord *record, BpsecReport *report)
{
    bool is_whole = source->origin == BPSEC_ORIGIN_FRAGMENTS;
    unit_begin(flow_engine(source->flow),
               &(UnitEvent){.layer = &bpsec_bundle_layer,
                            .kind = kind,
                            .bytes = source->origin == BPSEC_ORIGIN_NESTED ? SPAN_NONE : bytes,
                            .title = is_whole ? "Reassembled bundle" : "Reassembled by Sealshark",
                            .frames = source->frames,
                            .record = span(record, record ? sizeof *record : 0),
                            .parsed = report});
}

static void verify(Judging *judging, const FragmentResult *parts)
{
    Engine *engine = judging->engine;
    Arena *scratch = engine_scratch(engine);
    BpsecCapture *capture = judging->capture;
    KeyStore *keys = engine_keys(engine);
    if (!capture->verifier) {
        capture->verifier = bpsec_verifier_new(keys);
        if (engine_is_endless(engine))
            bpsec_limit_ivs(capture->verifier, LIMIT_BPSEC_WATCHED_IVS);
    }
    judging->verifies_alone =
        is_part_of_whole(judging) && bpsec_try_alone(capture->verifier, scratch, judging->bundle);
    judging->report = ARENA_NEW(scratch, BpsecReport);
    *judging->report =
        bpsec_verify(capture->verifier, scratch, judging->bundle, engine_frame(engine)->number);
    if (parts)
        judging->report->unmet = fragments_unmet(parts, judging->bundle, judging->report->unmet);
}

static BpsecRecord record_of(const Judging *judging)
{
    BpsecCapture *capture = judging->capture;
    const Bundle *bundle = judging->bundle;
    BpsecRecord record = {.origin = judging->source->origin,
                          .block_count = (uint32_t)bundle->count,
                          .verifies_alone = judging->verifies_alone};
    if (!engine_wants_units(judging->engine))
        return record;
    if (judging->report && !(capture->last && bpsec_is_kept(capture->last, judging->report)))
        capture->last = bpsec_keep(engine_lasting(judging->engine), judging->report);
    record.result = judging->report ? capture->last : NULL;
    for (size_t i = 0; i < bundle->count && !record.first_data; i++)
        if (bundle->blocks[i].data.size)
            record.first_data = span_offset(bundle->raw, bundle->blocks[i].data);
    return record;
}

/* An acceptor has one bundle, and nothing to compare it with. */
static Following follow(const Judging *judging, const FragmentResult *parts)
{
    const BundleSource *source = judging->source;
    if (judging->capture->is_acceptor)
        return (Following){0};
    CopySource copy = {.hop = copy_hop_of(source->flow, source->side),
                       .bundle = judging->bundle,
                       .report = judging->report,
                       .is_plaintext = source->is_plaintext,
                       .is_reassembled = source->origin == BPSEC_ORIGIN_FRAGMENTS,
                       .fragment_report = parts && parts->all_alone ? source->last_fragment : NULL,
                       .has_failed_fragment = parts && parts->any_alone && !parts->all_alone};
    return bpsec_follow(&judging->capture->follower, engine_scratch(judging->engine), &copy,
                        judging->report);
}

static void mention_limits(Engine *engine, const BpsecCapture *capture)
{
    static const Reason ivs =
        REASON("The oldest IVs are forgotten from here on, so their reuse goes unnoticed");
    static const Reason copies =
        REASON("The oldest bundles are forgotten from here on, so their later copies are not "
               "compared with them",
               .advice = "sealshark bpsec trace compares all copies");
    const Follower *follower = &capture->follower;
    if (capture->verifier && bpsec_has_forgotten_ivs(capture->verifier))
        mention_forgotten(engine, &bpsec_protocol, &ivs);
    if (follower->log && !follower->observer && copy_log_has_forgotten_any(follower->log))
        mention_forgotten(engine, &bpsec_protocol, &copies);
}

static bool has_decrypted(const BpsecReport *report)
{
    for (size_t i = 0; report && i < report->bundle->count; i++)
        if (report->targets[i].plaintext.data)
            return true;
    return false;
}

/* A block that an operation targets has a verdict of its own. Others may wrap any unit. */
static void search_blocks(const Judging *judging, const BundleBlock *read_elsewhere)
{
    const Bundle *bundle = judging->bundle;
    const BundleSource *source = judging->source;
    Span rest = span_from(bundle->raw,
                          span_offset(bundle->raw, bundle->primary.raw) + bundle->primary.raw.size);
    for (size_t i = 0; i < bundle->count; i++) {
        const BundleBlock *block = &bundle->blocks[i];
        rest = span_from(bundle->raw, span_offset(bundle->raw, block->raw) + block->raw.size);
        bool is_covered = judging->report && bpsec_status_of(judging->report, block) != STATUSES;
        if (block != read_elsewhere && !block_is_security(block) && !is_covered)
            flow_search(source->flow, source->side, block->data, "in a block of a bundle");
    }
    if (bundle->fault && !bundle_may_have_security(bundle))
        flow_search(source->flow, source->side, rest, "in a broken bundle");
}

/* Returns whether the payload is a bundle's wrapper (draft-ietf-dtn-bibect). */
static bool judge_nested(const Judging *judging)
{
    Span inner = bpsec_encapsulated(judging->bundle, judging->report);
    if (!inner.size)
        return false;
    BundleSource source = {judging->source->flow, judging->source->side, BPSEC_ORIGIN_NESTED,
                           .depth = judging->source->depth + 1,
                           .is_plaintext =
                               judging->source->is_plaintext || has_decrypted(judging->report)};
    if (source.depth > LIMIT_BPSEC_NESTING)
        bpsec_report_over_limit(
            judging->engine, judging->bundle, BPSEC_PART_NESTED,
            place_of(judging->bundle->raw, bundle_find_type(judging->bundle, BLOCK_PAYLOAD)->data),
            "bundles lie more than " G_STRINGIFY(LIMIT_BPSEC_NESTING) " deep in it");
    else
        bpsec_judge_all(&source, inner, false);
    return true;
}

/* A whole that needs no check has no unit, but is a copy like any other. */
static void follow_whole(const Judging *fragment, const BundleSource *source,
                         const FragmentResult *parts)
{
    Bundle whole;
    if (!bundle_read(engine_scratch(fragment->engine), parts->contents, &whole))
        return;
    Judging judging = {fragment->engine, fragment->capture, source, &whole, NULL, false};
    for (const Finding *finding = follow(&judging, parts).findings; finding;
         finding = finding->next)
        bpsec_report_fragment(fragment->engine, fragment->bundle, finding->kind, finding->detail);
}

static bool has_replicated_bcb(const Bundle *bundle)
{
    for (size_t i = 0; i < bundle->count; i++)
        if (bundle->blocks[i].type == BLOCK_BCB && bundle->blocks[i].flags & BLOCK_FLAG_REPLICATE)
            return true;
    return false;
}

static void judge_whole(const Judging *judging, const FragmentResult *result)
{
    static const Reason copies_differ = REASON("Two fragments have different copies of one block, "
                                               "and only the first fragment's is checked");
    BundleSource source = *judging->source;
    source.origin = BPSEC_ORIGIN_FRAGMENTS;
    source.frames = (FrameList){result->frames, result->frame_count};
    source.is_plaintext |= result->any_alone || has_decrypted(judging->report);
    source.last_fragment = judging->report;
    if (result->originals.data) {
        bpsec_judge_all(&source, result->originals, false);
        return;
    }
    if (!result->whole.data) {
        follow_whole(judging, &source, result);
        return;
    }
    Bundle *whole = ARENA_NEW(engine_scratch(judging->engine), Bundle);
    if (!bundle_read(engine_scratch(judging->engine), result->whole, whole)) {
        bpsec_judge_all(&source, result->whole, false);
        return;
    }
    /* Fragments that were secured one by one differ too, but then the whole does not verify. */
    bool has_verified = judge_bundle(&source, whole, result);
    if (result->blocks_differ && (has_verified || judging->capture->is_acceptor))
        bpsec_report_fragment(judging->engine, judging->bundle, BPSEC_FRAGMENT_CONFLICT,
                              &copies_differ);
    if (has_verified && result->lacks_bcb && has_replicated_bcb(whole))
        bpsec_report_fragment(judging->engine, judging->bundle, BPSEC_BCB_NOT_IN_FRAGMENT, NULL);
}

static void judge_as_fragment(const Judging *judging)
{
    Engine *engine = judging->engine;
    Arena *scratch = engine_scratch(engine);
    BpsecCapture *capture = judging->capture;
    if (!capture->fragments)
        capture->fragments = fragments_new(LIMIT_BPSEC_FRAGMENTS, LIMIT_BPSEC_FRAGMENT_BYTES);
    Bundle rest = bpsec_strip(scratch, judging->report);
    const BundleBlock *payload = bundle_find_type(&rest, BLOCK_PAYLOAD);
    Fragment fragment = {
        .bundle = &rest,
        .verifies_alone = judging->verifies_alone,
        .unmet = judging->report->unmet,
        /* Only the whole can tell whether anything covers a unit in the payload, or be compared
         * with a copy that was secured. */
        .wants_whole =
            capture->reassembly == REASSEMBLE_ALL ||
            (!judging->verifies_alone &&
             bpsec_was_secured(&capture->follower, scratch, &rest.primary)) ||
            (payload && !judging->verifies_alone && engine_would_find(engine, payload->data)),
        .has_bad_crc =
            !bundle_has_security(judging->bundle) && bpsec_find_bad_crc(scratch, judging->bundle),
        .origin = engine_origin(engine),
        .receiver = flow_receiver(judging->source->flow, judging->source->side)};
    FragmentResult result = fragments_add(capture->fragments, scratch, &fragment);
    for (const Finding *finding = result.findings; finding; finding = finding->next)
        bpsec_report_fragment(engine, judging->bundle, finding->kind, finding->detail);
    if (result.unchecked)
        bpsec_report_fragment(engine, judging->bundle, FINDING_UNCHECKED, result.unchecked);
    if (result.unverified_frame)
        bpsec_report_fragment(engine, judging->bundle, BPSEC_FRAGMENT_UNVERIFIED,
                              reason_new(scratch,
                                         "Other fragments of this bundle verify on their own, but "
                                         "the one in frame %u does not, so it was changed or has "
                                         "another key",
                                         result.unverified_frame));
    if (result.contents.data || result.originals.data)
        judge_whole(judging, &result);
}

/* Returns whether it has operations, and all of them verified. `parts` is NULL unless it was put
 * together from fragments. */
static bool judge_bundle(const BundleSource *source, Bundle *bundle, const FragmentResult *parts)
{
    Engine *engine = flow_engine(source->flow);
    Judging judging = {engine, engine_state(engine, &bpsec_protocol), source, bundle, NULL, false};
    const BundleBlock *payload = bundle_find_type(bundle, BLOCK_PAYLOAD);
    bool needs_check = judging.capture->is_acceptor || bundle_may_have_security(bundle) ||
                       bpsec_has_demands(engine_keys(engine));
    /* The payload is the last block. Without it, an operation would fail for lack of its target. */
    bool is_readable = !bundle->fault || bundle->is_over_limit || payload;
    if (needs_check && is_readable)
        verify(&judging, parts);

    BpsecRecord record = record_of(&judging);
    /* Only now, since the record must not keep a reason that lasts for this frame alone. */
    Following following = follow(&judging, parts);
    record.links = following.links;
    mention_limits(engine, judging.capture);
    EventSender outer = engine_set_sender(
        engine, (EventSender){.name = eid_text(engine_scratch(engine), &bundle->primary.source)});
    begin_unit(source, BPSEC_UNIT_BUNDLE, bundle->raw, &record, judging.report);
    if (needs_check && bundle->fault)
        bpsec_report_fault(engine, bundle, is_readable);
    if (judging.report)
        bpsec_report_checks(engine, judging.report);
    for (const Finding *finding = following.findings; finding; finding = finding->next)
        unit_finding(
            engine, &bpsec_protocol,
            &(FindingEvent){finding->kind, BPSEC_PART_COPY, finding->place, finding->detail});
    if (!judging.capture->is_acceptor) {
        bool is_read_elsewhere = judge_nested(&judging) || is_fragment(bundle);
        search_blocks(&judging, is_read_elsewhere ? payload : NULL);
    }
    if (judging.report && is_part_of_whole(&judging))
        judge_as_fragment(&judging);
    unit_end(engine);
    engine_set_sender(engine, outer);
    return judging.report && judging.report->operation_count && bpsec_all_verified(judging.report);
}

static void judge_other(const BundleSource *source, Span bytes)
{
    Engine *engine = flow_engine(source->flow);
    bool is_version_6 = bpsec_is_version_6(bytes);
    if (is_version_6 ||
        (source->origin == BPSEC_ORIGIN_PACKET && bytes.size < BUNDLE_SMALLEST_SIZE)) {
        flow_search(source->flow, source->side, bytes, "where a bundle of version 7 should");
        if (source->origin < BPSEC_ORIGIN_OURS)
            return;
    }
    begin_unit(source, is_version_6 ? BPSEC_UNIT_VERSION_6 : BPSEC_UNIT_NO_BUNDLE, bytes, NULL,
               NULL);
    if (!is_version_6)
        unit_finding(engine, &bpsec_protocol,
                     &(FindingEvent){FINDING_UNCHECKED, BPSEC_PART_FAULT, WHOLE_PLACE,
                                     reason_new(engine_scratch(engine),
                                                "%zu bytes stand where a bundle should, but do not "
                                                "start as one",
                                                bytes.size)});
    unit_end(engine);
}

void bpsec_judge(const BundleSource *source, Bundle *bundle)
{
    judge_bundle(source, bundle, NULL);
}

void bpsec_judge_all(const BundleSource *source, Span bytes, bool has_client_ids)
{
    Arena *scratch = engine_scratch(flow_engine(source->flow));
    for (bool is_first = true; bytes.size; is_first = false) {
        Bundle *bundle = ARENA_NEW(scratch, Bundle);
        Span next = layer_next_bundle(scratch, &bytes, has_client_ids, bundle);
        bool is_padding = !is_first && source->origin != BPSEC_ORIGIN_NESTED && !bundle->raw.data &&
                          span_is_zero(next);
        if (bundle->raw.data)
            bpsec_judge(source, bundle);
        else if (next.size && !is_padding)
            judge_other(source, next);
    }
}

void bpsec_report_cut(const BundleSource *source, Span bytes, size_t cut)
{
    Engine *engine = flow_engine(source->flow);
    Arena *arena = engine_scratch(engine);
    Bundle bundle;
    bool has_primary = bundle_read(arena, bytes, &bundle);
    if (has_primary && !bundle.fault) {
        bpsec_judge_all(source, bundle.raw, false);
        bpsec_report_cut(source, SPAN_EMPTY, cut);
        return;
    }
    if (has_primary && !bundle_may_have_security(&bundle) &&
        !(bundle.primary.flags & BUNDLE_FLAG_ADMINISTRATIVE) &&
        !bpsec_has_demands(engine_keys(engine))) {
        flow_search(source->flow, source->side, bytes, "in a bundle that is cut");
        return;
    }
    Reason *detail =
        reason_new(arena, "The snapshot length cut %zu bytes off %s, after the first %zu", cut,
                   has_primary ? bundle_name(arena, &bundle.primary) : "a bundle", bytes.size);
    frame_finding(
        engine, &bpsec_protocol, FINDING_UNCHECKED,
        reason_about(detail, has_primary ? eid_text(arena, &bundle.primary.source) : NULL));
}
