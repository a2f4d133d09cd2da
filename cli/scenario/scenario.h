/* Scenario files. docs/scenarios.md has the format.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/conformance/suite.h"
#include "cli/scenario/flow.h"

/* A line of a flow's group that gives a setting another value than its default. */
typedef struct {
    const FlowPlan *flow;
    const Option *option;
    bool is_protocols; /* it is in the flow's `settings`, and not in the plan itself */
    size_t line;
} GivenSetting;

typedef struct {
    const char *description;
    FlowPlan *flows[LIMIT_SCENARIO_FLOWS];
    size_t flow_count;
    GivenSetting *given;
    size_t given_count;

    /* In place of flows: the id of a rule to break, or of a vector, and whose it is. */
    const char *breach;
    const Suite *suite;
} Scenario;

/* Reads `bytes`, in UTF-8 or UTF-16. Returns NULL, or the first fault as "NAME:LINE: cause". */
const char *scenario_read(Arena *arena, const char *name, Span bytes, Scenario *scenario);

/* Gives every flow this count and size, each unless it is UNSET. Returns NULL, or why not. */
const char *scenario_scale(Arena *arena, Scenario *scenario, uint64_t count, uint64_t size);

/* NULL, or why this system cannot play the scenario. Ask before scenario_play(). */
const char *scenario_refusal(Arena *arena, const Scenario *scenario);

/* The flows take turns, a message at a time. `seed` may be UNSET. Stops early if a write fails. */
void scenario_play(const Scenario *scenario, uint64_t seed, Output *capture, Output *expectations,
                   KeyLog *keys);

/* The files in captures/, sorted by name. The last row has none. */
typedef struct {
    const char *name;
    const char *text;
} BuiltInScenario;

extern const BuiltInScenario built_in_scenarios[];
