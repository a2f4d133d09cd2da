/* Compares each copy of a bundle with those before it in the capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/layers/follow.h"

#include "plugins/bpsec/core/verify/copy_change.h"
#include "plugins/bpsec/core/verify/report_review.h"

/* Further failures of one bundle keep the reason of their context. */
#define MOST_EXPLAINED 16

typedef struct {
    Arena *arena;
    CopyLog *log;
    BundleCopy *copy;
    CopyHistory history; /* which ends with it */
    Following result;
} Work;

CopyHop copy_hop_of(const Flow *flow, unsigned side)
{
    const Frame *frame = engine_frame(flow_engine(flow));
    return (CopyHop){.time_ns = frame->has_time ? frame->time_ns : 0,
                     .frame = frame->number,
                     .site = flow_site(flow),
                     .from = *flow_end(flow, side),
                     .to = *flow_end(flow, !side)};
}

static void add_finding(Work *work, unsigned kind, const Reason *detail)
{
    finding_append(work->arena, &work->result.findings, kind, WHOLE_PLACE, detail);
}

/* The copies of a fragment's whole bundle. */
static CopyHistory find_wholes(const Work *work, Span source, const CopyId *id)
{
    return copy_log_find(work->log, source,
                         &(CopyId){.creation_time = id->creation_time, .sequence = id->sequence});
}

static bool has_security(const CopyHistory *history)
{
    for (size_t i = 0; i < history->count; i++)
        if (history->copies[i]->operation_count)
            return true;
    return false;
}

/* Traffic without BPSec looks as it does without the plugins, so it has no links. */
static uint32_t link_to(const Work *work, const CopyHistory *history, const BundleCopy *copy)
{
    return has_security(history) || has_security(&work->history) ? copy->hop.frame : 0;
}

static void explain_failures(Work *work, const CopyHistory *path, BpsecReport *report)
{
    size_t tried = 0;
    for (size_t b = 0; b < report->block_count; b++) {
        for (size_t i = 0; i < report->blocks[b].operation_count; i++) {
            BpsecOperation *operation = &report->blocks[b].operations[i];
            if (operation->outcome.verdict.status != STATUS_FAILED || ++tried > MOST_EXPLAINED)
                continue;
            CopyOperation failed = copy_operation_of(&report->blocks[b], i);
            CopyChange change = change_behind_failure(work->arena, path, &failed);
            if (change.reason) {
                operation->outcome.verdict.reason = change.reason;
                work->copy->is_changed = true;
            }
        }
    }
}

static void compare_with_path(Work *work, BpsecReport *report)
{
    CopyHistory path = history_path(&work->history);
    work->result.links.previous_copy = link_to(work, &path, path.copies[path.count - 2]);
    if (report && work->copy->status == STATUS_FAILED)
        explain_failures(work, &path, report);
    CopyChange change = change_unchecked(work->arena, &path);
    if (change.reason)
        add_finding(work, change.finding, change.reason);
    work->copy->is_changed |= change.reason && change.finding == BPSEC_CHANGED_ON_THE_WAY;
}

static bool has_arrival(const Work *work)
{
    for (size_t i = 0; i + 1 < work->history.count; i++)
        if (leads_to(&work->history.copies[i]->hop, &work->copy->hop))
            return true;
    return false;
}

/* Captures that were merged by clocks that differ may show a later hop first. */
static void compare_with_next_hops(Work *work)
{
    const CopyHistory *history = &work->history;
    const CopyHop *hop = &work->copy->hop;
    bool is_first_hop = !has_arrival(work) && !copy_is_relayed(work->copy);
    for (size_t i = 0; i + 1 < history->count; i++) {
        const BundleCopy *other = history->copies[i];
        if (same_host(&other->hop.to, &hop->to))
            return;
        /* A relay may have another address on each link. */
        bool is_later = leads_to(hop, &other->hop) ||
                        (is_first_hop && !same_host(&hop->from, &other->hop.from) &&
                         copy_is_nearer_source(work->copy, other));
        if (!is_later || leads_to(&other->hop, hop) || other->is_changed)
            continue;
        CopyHistory pair = {history->keeper, {work->copy, other}, 2};
        CopyChange change = change_unchecked(work->arena, &pair);
        if (change.reason)
            add_finding(work, change.finding, change.reason);
    }
}

static bool lacks_forgotten_security(const Work *work)
{
    return !has_security(&work->history) && !work->copy->id.is_fragment &&
           copy_log_has_forgotten(work->log, copy_part(work->copy, COPY_PART_SOURCE),
                                  &work->copy->id);
}

static void report_forgotten(Work *work)
{
    Arena *arena = work->arena;
    BundlePrimary primary = copy_primary(arena, work->copy);
    Reason *detail = reason_new(arena,
                                "An earlier copy of %s was secured and this one is not, but it "
                                "lies too far back to be compared",
                                bundle_name(arena, &primary));
    reason_advise(arena, detail, "run sealshark bpsec trace, which compares all copies.");
    add_finding(work, BPSEC_OVER_LIMIT, NULL);
    add_finding(work, FINDING_UNCHECKED,
                reason_about(detail, copy_text(work->copy, COPY_PART_SOURCE)));
}

static bool is_reported_already(const Work *work)
{
    Span report = copy_part(work->copy, COPY_PART_STATUS_REPORT);
    for (size_t i = 0; i + 1 < work->history.count; i++)
        if (span_equal(copy_part(work->history.copies[i], COPY_PART_STATUS_REPORT), report))
            return true;
    return false;
}

static void tie_status_report(Work *work, const StatusReport *report)
{
    CopyId id = copy_id_of(&report->subject, report->fragment_size);
    Span source = span_text(eid_text(work->arena, &report->subject.source));
    CopyHistory subjects = copy_log_find(work->log, source, &id);
    /* A fragment that has no verdict of its own shares that of its bundle. */
    if (id.is_fragment && (!subjects.count || history_last(&subjects)->status == STATUS_NONE)) {
        CopyHistory wholes = find_wholes(work, source, &id);
        if (wholes.count)
            subjects = wholes;
    }
    ReportReview review = review_status_report(work->arena, work->copy, &subjects);
    if (review.subject)
        work->result.links.reported_bundle =
            review.detail ? review.subject->hop.frame : link_to(work, &subjects, review.subject);
    if (review.detail && !is_reported_already(work))
        add_finding(work, review.finding, review.detail);
}

/* An observer's copies are compared with those of other processes, so they have no key. */
static Span hash_key_of(Follower *follower)
{
    if (follower->observer)
        return SPAN_NONE;
    if (span_is_zero(SPAN_OF(follower->hash_key))) {
        g_autoptr(GRand) random = g_rand_new();
        for (size_t i = 0; i < G_N_ELEMENTS(follower->hash_key); i++)
            follower->hash_key[i] = g_rand_int(random);
    }
    return SPAN_OF(follower->hash_key);
}

bool bpsec_was_secured(const Follower *follower, Arena *scratch, const BundlePrimary *primary)
{
    if (!follower->log)
        return false;
    Span source = span_text(eid_text(scratch, &primary->source));
    CopyId id = {.creation_time = primary->creation_time, .sequence = primary->sequence};
    CopyHistory wholes = copy_log_find(follower->log, source, &id);
    return has_security(&wholes) || copy_log_has_forgotten(follower->log, source, &id);
}

Following bpsec_follow(Follower *follower, Arena *scratch, const CopySource *source,
                       BpsecReport *report)
{
    if (!follower->log)
        follower->log = copy_log_new(LIMIT_BPSEC_COPY_LOG_SIZE, LIMIT_BPSEC_COPY_BYTES);
    const BundleCopy *copy = copy_new(scratch, source, hash_key_of(follower));
    Span bytes = span_head(source->bundle->raw, copy->bytes_size);
    if (follower->observer)
        follower->observer(copy, bytes);

    Work work = {scratch, follower->log, .copy = copy_log_add(follower->log, copy, bytes)};
    Span name = copy_part(copy, COPY_PART_SOURCE);
    work.history = copy_log_find(work.log, name, &copy->id);
    if (work.history.count > 1) {
        compare_with_path(&work, report);
        compare_with_next_hops(&work);
    } else if (copy->id.is_fragment) {
        CopyHistory wholes = find_wholes(&work, name, &copy->id);
        if (wholes.count)
            work.result.links.previous_copy = link_to(&work, &wholes, history_last(&wholes));
    }
    /* An observer has every copy, and compares them itself. */
    if (!follower->observer && lacks_forgotten_security(&work))
        report_forgotten(&work);
    StatusReport status_report;
    if (copy_status_report(copy, &status_report))
        tie_status_report(&work, &status_report);
    return work.result;
}
