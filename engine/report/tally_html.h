/* The reports of any number of files as one page of HTML, whose size is bounded.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/report/tally.h"

typedef struct HtmlReport HtmlReport;

HtmlReport *html_report_new(void);
void html_report_free(HtmlReport *report);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(HtmlReport, html_report_free)

/* `tally` is sorted, or NULL for a file that was skipped. `name` is printable. */
void html_report_add(HtmlReport *report, const char *name, const Tally *tally);
/* `result` is that of all the files. */
void html_report_write(Writer *out, const HtmlReport *report, TallyResult result);
