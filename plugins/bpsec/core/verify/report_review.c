/* Weighs a node's reason for dropping a bundle against our own checks (RFC 9172 §7.1).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/report_review.h"

#include <inttypes.h>

typedef struct {
    Agreement agreement;
    const char *ground; /* a clause that the subject's frame follows */
    const char *advice; /* or NULL */
} Opinion;

#define COMPARE_POLICIES "compare that node's policy with the security source's"
#define MEND_SUBJECT "see the checks and findings of that frame"

bool copy_status_report(const BundleCopy *copy, StatusReport *report)
{
    return copy->is_administrative &&
           status_report_read(copy_part(copy, COPY_PART_STATUS_REPORT), report);
}

/* The last that went to the reporting node, if the addresses show that; or else the last of all. */
static size_t find_subject(const BundleCopy *carrier, const CopyHistory *subjects)
{
    bool is_relayed = copy_is_relayed(carrier);
    for (size_t i = subjects->count; !is_relayed && i-- > 0;)
        if (same_host(&subjects->copies[i]->hop.to, &carrier->hop.from))
            return i;
    return subjects->count - 1;
}

static bool has_lost_operation(const CopyHistory *path)
{
    for (size_t i = 0; i < path->count; i++)
        if (path->copies[i]->operation_count > history_last(path)->operation_count)
            return true;
    return false;
}

static Opinion on_missing(const CopyHistory *path)
{
    const BundleCopy *subject = history_last(path);
    if (subject->lacks_required)
        return (Opinion){AGREEMENT_YES, "it fails a require line", COMPARE_POLICIES};
    if (has_lost_operation(path))
        return (Opinion){AGREEMENT_YES, "it has lost an operation",
                         "find the node that accepted or removed it"};
    if (subject->status == STATUS_NONE)
        return (Opinion){AGREEMENT_YES, "it has no security operation", COMPARE_POLICIES};
    return (Opinion){AGREEMENT_UNKNOWN, "that node's policy may ask for more than it has",
                     "include that node's policy in the key file"};
}

static Opinion on_failed(const BundleCopy *subject)
{
    if (subject->status == STATUS_FAILED)
        return (Opinion){AGREEMENT_YES, "its check fails", MEND_SUBJECT};
    if (subject->is_changed)
        return (Opinion){AGREEMENT_YES, "it has changed", MEND_SUBJECT};
    if (subject->status == STATUS_VERIFIED)
        return (Opinion){AGREEMENT_NO, "it verifies",
                         "compare that node's key, and the form that it expects, with the "
                         "security source's"};
    return (Opinion){AGREEMENT_UNKNOWN, "it could not be checked", MEND_SUBJECT};
}

static Opinion opinion_on(uint64_t reason_code, const CopyHistory *path)
{
    const BundleCopy *subject = history_last(path);
    if (subject->status == STATUS_NONE && subject->id.is_fragment)
        return (Opinion){AGREEMENT_UNKNOWN, "only a fragment of it is", "capture all fragments"};
    if (reason_code == REASON_CODE_MISSING_OPERATION)
        return on_missing(path);
    if (subject->status == STATUS_NONE)
        return (Opinion){AGREEMENT_NO, "it has no security operation", NULL};
    if (reason_code == REASON_CODE_FAILED_OPERATION)
        return on_failed(subject);
    if (reason_code == REASON_CODE_UNEXPECTED_OPERATION)
        return (Opinion){AGREEMENT_UNKNOWN, "that node's policy may not expect what it has",
                         COMPARE_POLICIES};
    if (reason_code == REASON_CODE_UNKNOWN_OPERATION && subject->has_unknown)
        return (Opinion){AGREEMENT_YES, "it has an unknown context or algorithm", MEND_SUBJECT};
    if (reason_code == REASON_CODE_UNKNOWN_OPERATION)
        return (Opinion){AGREEMENT_NO, "its contexts and algorithms are standard",
                         "check which of them that node supports"};
    if (subject->has_conflict)
        return (Opinion){AGREEMENT_YES, "its operations conflict", MEND_SUBJECT};
    return (Opinion){AGREEMENT_NO, "its operations do not conflict", COMPARE_POLICIES};
}

static const char *describe_protection(Status status)
{
    switch (status) {
    case STATUS_NONE:
        return "Nothing protects the report";
    case STATUS_VERIFIED:
        return "The report itself verifies";
    case STATUS_FAILED:
        return "The report itself fails its check";
    default:
        return "The report's own protection could not be checked";
    }
}

static const char *describe_opinion(Arena *arena, const Opinion *opinion, const char *frame)
{
    static const char *const stances[] = {[AGREEMENT_UNKNOWN] = "cannot tell",
                                          [AGREEMENT_NO] = "disagrees",
                                          [AGREEMENT_YES] = "agrees"};
    if (opinion->agreement == AGREEMENT_NOT_ASKED)
        return frame ? arena_printf(arena, "The bundle is in %s", frame)
                     : "No copy of the bundle is known";
    if (!frame)
        return "Sealshark cannot tell, since no copy of the bundle is known";
    return arena_printf(arena, "Sealshark %s: %s in %s", stances[opinion->agreement],
                        opinion->ground, frame);
}

static void review_deletion(Arena *arena, ReportReview *review, const char *node,
                            const CopyHistory *path)
{
    const StatusReport *report = &review->report;
    Opinion opinion = {AGREEMENT_NOT_ASKED, "", NULL};
    if (status_report_blames_security(report) && review->subject)
        opinion = opinion_on(report->reason_code, path);
    else if (status_report_blames_security(report))
        opinion = (Opinion){AGREEMENT_UNKNOWN, "", "capture the link to that node too"};
    const char *frame = review->subject ? history_frame(arena, path, review->subject) : NULL;
    const char *protection = describe_protection(review->protection);
    /* ION gives a security reason without asserting the deletion. */
    const char *verb = report->asserts[REPORTED_DELETED] ? "deleted" : "rejected";
    Reason *detail =
        reason_new(arena, "%s %s %s: %s (reason %" PRIu64 "). %s. %s", node, verb,
                   bundle_name(arena, &report->subject), reason_code_name(report->reason_code),
                   report->reason_code, describe_opinion(arena, &opinion, frame), protection);
    if (opinion.advice)
        reason_advise(arena, detail, "%s.", opinion.advice);
    if (opinion.agreement == AGREEMENT_NO)
        detail->rule = BPSEC_RULE(30);
    review->agreement = opinion.agreement;
    review->finding = BPSEC_BUNDLE_DELETED;
    review->detail =
        reason_about(detail, arena_printf(arena, "%s %" PRIu64 " %s %s %d", node,
                                          report->reason_code, opinion.ground, protection, !frame));
}

/* NULL if no check failed, as when the operation was removed. */
static const Rule *rule_against_delivery(const BundleCopy *copy)
{
    const CopyBlock *payload = copy_find_type(copy, BLOCK_PAYLOAD);
    for (size_t i = 0; i < copy->operation_count; i++) {
        const CopyOperation *operation = &copy_operations(copy)[i];
        bool is_on_payload = payload && operation->target == payload->number;
        if (operation->status == STATUS_FAILED && (is_on_payload || operation->target == 0))
            return operation->is_bcb ? BPSEC_RULE(26) : BPSEC_RULE(27);
    }
    return NULL;
}

ReportReview review_status_report(Arena *arena, const BundleCopy *carrier,
                                  const CopyHistory *subjects)
{
    ReportReview review = {.protection = copy_payload_status(carrier)};
    const StatusReport *report = &review.report;
    copy_status_report(carrier, &review.report);
    CopyHistory path = *subjects;
    if (subjects->count) {
        path.count = find_subject(carrier, subjects) + 1;
        path = history_path(&path);
        review.subject = history_last(&path);
    }
    const char *node = reason_quote(arena, copy_part(carrier, COPY_PART_SOURCE));
    if (report->asserts[REPORTED_DELETED] || status_report_blames_security(report)) {
        review_deletion(arena, &review, node, &path);
    } else if (report->asserts[REPORTED_DELIVERED] && review.subject &&
               review.subject->is_changed) {
        review.finding = BPSEC_CHANGED_BUT_DELIVERED;
        Reason *detail =
            reason_about(reason_new(arena, "%s delivered %s, which has changed in %s. %s", node,
                                    bundle_name(arena, &report->subject),
                                    history_frame(arena, &path, review.subject),
                                    describe_protection(review.protection)),
                         node);
        detail->rule = rule_against_delivery(review.subject);
        review.detail = detail;
    }
    return review;
}
