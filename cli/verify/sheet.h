/* What `sealshark verify` prints: the report of each file, and their sum.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/verify/job.h"

typedef enum {
    SHEET_TEXT,
    SHEET_JSON,
    SHEET_CSV,
} SheetFormat;

/* Starts zeroed, but for the first two. */
typedef struct {
    SheetFormat format;
    bool names_files; /* there may be several */
    size_t counts[TALLY_RESULTS];
    size_t skipped;
} Sheet;

void sheet_begin(const Sheet *sheet);
/* For a job that has ended. */
void sheet_add(Sheet *sheet, const Job *job);
/* The worst result, or undecided if no file was judged. */
TallyResult sheet_end(const Sheet *sheet);
