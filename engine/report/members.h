/* The members of a report's JSON objects. What is not known is null.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json.h"
#include "base/json_writer.h"
#include "engine/event.h"

/* `text` may be NULL. */
void member_write_text(JsonWriter *json, const char *name, const char *text);
void member_write_measure(JsonWriter *json, const char *name, Measure measure);
/* In RFC 3339. */
void member_write_time(JsonWriter *json, const char *name, Measure time_ns);

/* The first gives an empty text if there is none, and the second NULL. */
const char *member_text(Arena *arena, const JsonValue *object, const char *name);
const char *member_text_or_null(Arena *arena, const JsonValue *object, const char *name);
Measure member_measure(const JsonValue *object, const char *name);
/* 0 if there is none. */
uint64_t member_count(const JsonValue *object, const char *name);
Measure member_time(Arena *scratch, const JsonValue *object, const char *name);
bool member_is_false(const JsonValue *object, const char *name);
/* Sets `*choice` to the index of the member's text. False if it is none of them. */
bool member_choice(const JsonValue *object, const char *name, const char *const *choices,
                   unsigned count, unsigned *choice);
/* The first element of an array; or NULL. */
const JsonValue *member_elements(const JsonValue *object, const char *name);
