/* Times as reports write them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/time_text.h"

#include <inttypes.h>

#include "engine/input.h"

#define NS_PER_MICROSECOND 1000
#define LAST_SECOND_OF_9999 INT64_C(253402300799)

static const char *format_microseconds(Arena *arena, int64_t time_us, const char *format)
{
    g_autoptr(GDateTime) epoch = g_date_time_new_from_unix_utc(0);
    g_autoptr(GDateTime) time = g_date_time_add(epoch, time_us);
    g_autofree char *text = g_date_time_format(time, format);
    return arena_string(arena, span_text(text));
}

static const char *format_seconds(Arena *arena, int64_t time_s, const char *format)
{
    return format_microseconds(arena, CLAMP(time_s, 0, LAST_SECOND_OF_9999) * G_USEC_PER_SEC,
                               format);
}

const char *time_format(Arena *arena, int64_t time_ns, const char *format)
{
    return format_microseconds(arena, time_ns / NS_PER_MICROSECOND, format);
}

const char *time_rfc3339(Arena *arena, int64_t time_ns)
{
    return time_format(arena, time_ns, "%Y-%m-%dT%H:%M:%S.%fZ");
}

const char *time_text(Arena *arena, int64_t time_ns)
{
    return time_format(arena, time_ns, "%Y-%m-%d %H:%M:%S");
}

bool time_from_rfc3339(const char *text, int64_t *time_ns)
{
    g_autoptr(GDateTime) time = g_date_time_new_from_iso8601(text, NULL);
    if (!time || ABS(g_date_time_to_unix(time)) >= INT64_MAX / NS_PER_SECOND)
        return false;
    *time_ns = g_date_time_to_unix(time) * NS_PER_SECOND +
               (int64_t)g_date_time_get_microsecond(time) * NS_PER_MICROSECOND;
    return true;
}

const char *seconds_rfc3339(Arena *arena, int64_t time_s)
{
    return format_seconds(arena, time_s, "%Y-%m-%dT%H:%M:%SZ");
}

bool seconds_from_rfc3339(const char *text, int64_t *time_s)
{
    g_autoptr(GDateTime) time = g_date_time_new_from_iso8601(text, NULL);
    if (time)
        *time_s = g_date_time_to_unix(time);
    return time != NULL;
}

const char *date_text(Arena *arena, int64_t time_s)
{
    return format_seconds(arena, time_s, "%Y-%m-%d");
}

const char *duration_text(Arena *arena, int64_t duration_ns)
{
    int64_t tenths_of_ms = duration_ns / (NS_PER_SECOND / 10000);
    int64_t ms = tenths_of_ms / 10;
    int64_t minutes = ms / 60000;
    int64_t hours = minutes / 60;
    if (ms >= 0 && ms < 10)
        return arena_printf(arena, "%" PRId64 ".%" PRId64 " ms", ms, ABS(tenths_of_ms % 10));
    if (ms < 1000)
        return arena_printf(arena, "%" PRId64 " ms", ms);
    if (minutes < 2)
        return arena_printf(arena, "%" PRId64 ".%" PRId64 " s", ms / 1000, ms % 1000 / 100);
    if (hours < 1)
        return arena_printf(arena, "%" PRId64 " min", minutes);
    if (hours < 24)
        return arena_printf(arena, "%" PRId64 " h %" PRId64 " min", hours, minutes % 60);
    return arena_printf(arena, "%" PRId64 " d %" PRId64 " h", hours / 24, hours % 24);
}
