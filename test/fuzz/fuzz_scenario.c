/* Scenario files: each is refused in one line of text, or plays to its end.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/scenario/scenario.h"
#include "test/fuzz/fuzz.h"

#define MOST_PLAYED 12
#define LARGEST_PLAYED 5000

static bool is_quick(const Scenario *scenario)
{
    uint64_t messages = 0;
    for (size_t i = 0; i < scenario->flow_count; i++) {
        const FlowPlan *flow = scenario->flows[i];
        messages += flow->count;
        if (flow->size != UNSET && flow->size > LARGEST_PLAYED)
            return false;
    }
    return messages <= MOST_PLAYED;
}

void fuzz_one(Arena *arena, Span input)
{
    Scenario scenario;
    const char *fault = scenario_read(arena, "input", input, &scenario);
    if (fault)
        fuzz_check_line(fault);
    else if (is_quick(&scenario) && !scenario_refusal(arena, &scenario))
        scenario_play(&scenario, 1, &(Output){0}, &(Output){0}, &(KeyLog){0});
}

void fuzz_seeds(G_GNUC_UNUSED Arena *arena, AddSeed add)
{
    for (const BuiltInScenario *built_in = built_in_scenarios; built_in->name; built_in++)
        add(span_text(built_in->text));
}
