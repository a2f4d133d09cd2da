/* Prints the lines of one job as its records come.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/verify/job.h"
#include "cli/verify/judging.h"
#include "cli/watch/fold.h"

/* Starts zeroed, but for the first three. */
typedef struct {
    const Judging *judging;
    bool as_json;
    bool prints_all;

    /* Private. */
    Fold *problems;
    Fold *links;
    GQueue files; /* the latest of a ring, last first */
    int64_t last_folded;
} Printer;

/* Call before the job starts. */
void printer_begin(Printer *printer, Job *job);
/* Call several times a second. */
void printer_pass_time(Printer *printer);
/* Prints the repeats that wait, and the summary. */
void printer_end(Printer *printer, const Tally *tally);
