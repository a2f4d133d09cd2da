/* The members of a report's JSON objects.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/members.h"

#include <inttypes.h>

#include "engine/report/time_text.h"

void member_write_text(JsonWriter *json, const char *name, const char *text)
{
    if (text)
        json_write_string(json, name, text);
    else
        json_write_word(json, name, span_text("null"));
}

void member_write_measure(JsonWriter *json, const char *name, Measure measure)
{
    const char *word =
        measure.is_known ? arena_printf(json->out.arena, "%" PRId64, measure.value) : "null";
    json_write_word(json, name, span_text(word));
}

void member_write_time(JsonWriter *json, const char *name, Measure time_ns)
{
    member_write_text(json, name,
                      time_ns.is_known ? time_rfc3339(json->out.arena, time_ns.value) : NULL);
}

const char *member_text(Arena *arena, const JsonValue *object, const char *name)
{
    return arena_string(arena, json_string(json_member(object, name)));
}

const char *member_text_or_null(Arena *arena, const JsonValue *object, const char *name)
{
    return json_is_data(json_member(object, name)) ? member_text(arena, object, name) : NULL;
}

Measure member_measure(const JsonValue *object, const char *name)
{
    const JsonValue *value = json_member(object, name);
    if (!value || value->type != JSON_INTEGER || value->number > INT64_MAX)
        return (Measure){0};
    return (Measure){true, value->negative ? -(int64_t)value->number : (int64_t)value->number};
}

uint64_t member_count(const JsonValue *object, const char *name)
{
    uint64_t count = 0;
    return json_uint(json_member(object, name), &count) ? count : 0;
}

Measure member_time(Arena *scratch, const JsonValue *object, const char *name)
{
    Measure time = {0};
    time.is_known = time_from_rfc3339(member_text(scratch, object, name), &time.value);
    return time;
}

bool member_is_false(const JsonValue *object, const char *name)
{
    const JsonValue *value = json_member(object, name);
    return value && value->type == JSON_BOOLEAN && !value->number;
}

bool member_choice(const JsonValue *object, const char *name, const char *const *choices,
                   unsigned count, unsigned *choice)
{
    Span text = json_string(json_member(object, name));
    for (*choice = 0; *choice < count; ++*choice)
        if (span_is(text, choices[*choice]))
            return true;
    return false;
}

const JsonValue *member_elements(const JsonValue *object, const char *name)
{
    return json_elements(json_member(object, name));
}
