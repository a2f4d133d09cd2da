/* Files as the parts of one capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/feed/ring_name.h"
#include "cli/feed/sources.h"

typedef struct {
    const char *path;
    bool may_be_skipped; /* nothing says that it is a capture */

    /* From series_order(). */
    bool is_capture; /* that capinfos has read to its end, or to where it is cut */
    bool has_time;
    int64_t first_ns;
    int64_t last_ns;
} SeriesFile;

typedef struct {
    const Tshark *tshark;
    GArray *files; /* of SeriesFile */
} SeriesPlan;

/* A FeedSource, whose context is that plan. It reads the files in order of their first packets. */
void feed_from_series(Feed *feed, const void *context);

/* Sorts an array of SeriesFile by their first packets. One that has none stays behind the file
 * before it by name. */
void series_order(Feed *feed, const Tshark *tshark, GArray *files);

/* Says so if the names show that files are missing between these two. */
void series_check_step(Feed *feed, RingSteps steps, const char *earlier, const char *later);
