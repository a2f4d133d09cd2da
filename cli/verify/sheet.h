/* What `sealshark verify` prints: the report of each file, and their sum.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/verify/job.h"
#include "engine/report/tally_html.h"

typedef enum {
    SHEET_TEXT,
    SHEET_JSON,
    SHEET_CSV,
} SheetFormat;

/* The counts start zeroed. */
typedef struct {
    SheetFormat format;
    bool names_files; /* there may be several */
    HtmlReport *page; /* gets each report too; or NULL */
    bool has_ring;    /* some are named like a ring buffer's */
    size_t unread;    /* since the run was interrupted */
    size_t counts[TALLY_RESULTS];
    size_t skipped;
} Sheet;

void sheet_begin(const Sheet *sheet);
/* For a job that has ended. */
void sheet_add(Sheet *sheet, const Job *job);
/* The worst result, or undecided if no file was judged. */
TallyResult sheet_end(const Sheet *sheet);
