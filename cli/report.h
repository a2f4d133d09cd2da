/* What --explain and --json print: intermediate values, checks, and the result.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/explain.h"
#include "base/json_writer.h"
#include "base/verdict.h"

typedef struct {
    Explain explain; /* first, so that its callback finds the rest */
    bool as_text;
    bool as_json;
    JsonWriter steps;
    JsonWriter checks;
    JsonWriter findings;
    Span result; /* that would have gone to standard output */
} Report;

void report_begin(Report *report, Arena *arena);
/* What to hand to an encoder or verifier: NULL unless the user asked. */
Explain *report_explain(Report *report);
/* Records a check, and returns it as a line of text. `target` says what the number counts. */
const char *report_check(Report *report, Arena *arena, CheckKind kind, const char *target,
                         uint64_t number, const Verdict *verdict);
/* The same for a finding. */
const char *report_finding(Report *report, Arena *arena, const FindingType *type,
                           const char *target, uint64_t number);
/* Prints the JSON, if it was asked for. */
void report_end(Report *report, bool ok);
