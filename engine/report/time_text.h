/* Times as reports write them: always in UTC.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

/* Each takes Unix time in nanoseconds. */

/* RFC 3339: "2024-05-01T12:00:00.250000Z". */
const char *time_rfc3339(Arena *arena, int64_t time_ns);
/* "2024-05-01 12:00:00". */
const char *time_text(Arena *arena, int64_t time_ns);
/* As g_date_time_format() reads `format`. */
const char *time_format(Arena *arena, int64_t time_ns, const char *format);

/* The reverse of the first. False if the text is no such time. */
bool time_from_rfc3339(const char *text, int64_t *time_ns);

/* For times in seconds, which may lie beyond the reach of nanoseconds. Those after the year 9999
 * are written as its last second. */
const char *seconds_rfc3339(Arena *arena, int64_t time_s);
bool seconds_from_rfc3339(const char *text, int64_t *time_s);
/* "2024-05-01". */
const char *date_text(Arena *arena, int64_t time_s);

/* "250 ms", "3.2 s", "5 min", "2 h 10 min" or "6 d 23 h". */
const char *duration_text(Arena *arena, int64_t duration_ns);
