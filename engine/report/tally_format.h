/* A tally as a report for a person, as JSON and as CSV. Sort it first.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json.h"
#include "base/json_writer.h"
#include "engine/report/tally.h"

void tally_write_text(Writer *out, const Tally *tally);

/* Writes the members of an object that is open. */
void tally_write_json(JsonWriter *json, const Tally *tally);
/* Adds what such an object holds. False if it is not one. */
bool tally_read_json(Tally *tally, Arena *scratch, const JsonValue *object);

void tally_write_csv_header(Writer *out);
/* A row for the result, one for each sender and status, and one for each entry. */
void tally_write_csv(Writer *out, const Tally *tally, const char *file);
/* The one row of a file that was not judged. */
void tally_write_csv_skipped(Writer *out, const char *file);
