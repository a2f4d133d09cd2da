/* The time stamps of text logs.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

#define NANOSECONDS_PER_SECOND INT64_C(1000000000)

/* What the earlier stamps of a log have shown. Starts zeroed. */
typedef struct {
    bool is_day_first;         /* in a date such as 13/9/2025; otherwise the month is taken to be */
    int64_t time_of_day;       /* the last, counted on past midnight */
    int64_t last_minute;       /* as its digits, and ... */
    int64_t last_minute_start; /* ... in Unix time */
    bool was_utc;              /* that minute */
} LogClock;

/* Each gives nanoseconds, or returns false and leaves the reader where it was. */

/* `2026-12-23 06:43:45.733682`, `10/9/2025 8:53:20.060 PM` or `08:53:20`, with or without square
 * brackets. A date is in the local time zone, and a time without one is on 1 January 1970. */
bool log_time_read(LogClock *clock, Reader *line, int64_t *time);
/* `0.04298`, `-1.5` or `8.2e-05`. */
bool log_seconds_read(Reader *line, int64_t *time);
