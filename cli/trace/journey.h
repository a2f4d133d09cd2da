/* All that the captures say of one bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/trace/hops.h"
#include "cli/trace/spool.h"
#include "plugins/bpsec/core/verify/report_review.h"

typedef struct {
    const BundleCopy *carrier; /* the first copy of the bundle that carries it */
    ReportReview review;
    const Hop *hop; /* on which the bundle came to the reporting node, as far as is known */
} JourneyReport;

typedef struct {
    Arena *arena;
    Spool *spool;
    const BundleCopy *first;
    const char *destination;
    Hops hops;
    JourneyReport *reports;
    size_t report_count;

    const Hop *last;    /* the furthest; one that was only sent again is not */
    const Hop *changed; /* the first that has a change; or NULL */
    const char *changed_by;
    const JourneyReport *deletion; /* or NULL */
    bool is_delivered;             /* by a status report */
    bool is_unchecked; /* it was secured, and has a fragment that could not be compared */
    bool has_reused_id;
    Status status; /* the worst of its hops' */
} Journey;

Journey journey_of(Arena *arena, Spool *spool, const SpooledBundle *bundle);

/* A bundle that fails a `require` line has failed. */
Status hop_status(const Hop *hop);
/* Whether it goes over a link that no earlier hop has. */
bool hop_is_new_link(const Journey *journey, const Hop *hop);
bool report_is_deletion(const JourneyReport *report);
