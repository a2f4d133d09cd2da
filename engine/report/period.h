/* From the earliest of some times to the latest.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json.h"
#include "base/json_writer.h"

/* Starts zeroed. The times are Unix time. */
typedef struct {
    bool is_known;
    int64_t first_ns;
    int64_t last_ns;
} Period;

static inline void period_add(Period *period, int64_t time_ns)
{
    period->first_ns = period->is_known ? MIN(period->first_ns, time_ns) : time_ns;
    period->last_ns = period->is_known ? MAX(period->last_ns, time_ns) : time_ns;
    period->is_known = true;
}

void period_join(Period *period, Period other);

/* "2024-05-01 12:00:00 to 12:30:00", in UTC; empty if it is not known. */
const char *period_text(Arena *arena, Period period);

/* The members `first_time` and `last_time`, which are null if it is not known. */
void period_write_json(JsonWriter *json, Period period);
Period period_read_json(Arena *scratch, const JsonValue *object);
