/* From the earliest of some times to the latest.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/period.h"

#include "engine/report/members.h"
#include "engine/report/time_text.h"

void period_join(Period *period, Period other)
{
    if (other.is_known) {
        period_add(period, other.first_ns);
        period_add(period, other.last_ns);
    }
}

const char *period_text(Arena *arena, Period period)
{
    if (!period.is_known)
        return "";
    const char *first = time_text(arena, period.first_ns);
    const char *last = time_text(arena, period.last_ns);
    if (strcmp(first, last) == 0)
        return first;
    size_t date_size = strlen("2024-05-01 ");
    bool is_same_day = strncmp(first, last, date_size) == 0;
    return arena_printf(arena, "%s to %s", first, is_same_day ? last + date_size : last);
}

void period_write_json(JsonWriter *json, Period period)
{
    member_write_time(json, "first_time", (Measure){period.is_known, period.first_ns});
    member_write_time(json, "last_time", (Measure){period.is_known, period.last_ns});
}

Period period_read_json(Arena *scratch, const JsonValue *object)
{
    Measure first = member_time(scratch, object, "first_time");
    Measure last = member_time(scratch, object, "last_time");
    return (Period){first.is_known && last.is_known, first.value, last.value};
}
