/* What `sealshark test` found, as text, JSON and JUnit XML.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/conformance/suite.h"

typedef struct {
    const Vector *vector;
    Outcome outcome;     /* as in a TrialRecord */
    const char *capture; /* the path of a failure's; or NULL */
} VectorOutcome;

typedef struct {
    const Rule *rule;
    VectorOutcome *vectors;
    size_t count;
    uint64_t time_ms;
} RuleOutcome;

typedef struct {
    const Suite *suite;
    uint64_t seed;
    RuleOutcome *rules;
    size_t count;
} Results;

/* A rule fails with any of its vectors, and is skipped with all of them or all its invalid ones. */
TrialResult rule_result(const RuleOutcome *outcome);
size_t results_count(const Results *results, TrialResult result);

/* The rule's line, and one for each vector that failed. */
const char *rule_outcome_text(Arena *arena, const RuleOutcome *outcome);
const char *results_summary(Arena *arena, const Results *results);
Span results_json(Arena *arena, const Results *results);
Span results_junit(Arena *arena, const Results *results);
