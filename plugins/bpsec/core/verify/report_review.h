/* What the copies of a bundle say to a status report about it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/verify/copy_history.h"

typedef enum {
    AGREEMENT_NOT_ASKED, /* the reason is not one of BPSec's */
    AGREEMENT_UNKNOWN,
    AGREEMENT_NO,
    AGREEMENT_YES,
} Agreement;

typedef struct {
    StatusReport report;
    const BundleCopy *subject; /* as the reporting node got it; NULL if no copy is known */
    Agreement agreement;
    Status protection;    /* of the report's own payload */
    const Reason *detail; /* of `finding`; NULL if the report tells of no fault */
    BpsecFinding finding;
} ReportReview;

/* False if the copy carries no status report. */
bool copy_status_report(const BundleCopy *copy, StatusReport *report);

/* `carrier` is the first copy of the bundle that carries the report. `subjects` may be empty. */
ReportReview review_status_report(Arena *arena, const BundleCopy *carrier,
                                  const CopyHistory *subjects);
