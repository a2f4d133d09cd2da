/* Plays a scenario's flows into a capture, in constant memory.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <unistd.h>

#include "base/text.h"
#include "cli/scenario/breach.h"
#include "cli/scenario/scenario.h"

#define PROGRESS_PERIOD_US 250000

typedef struct {
    bool enabled;
    bool shown;
    int64_t last;
} Progress;

static void show_progress(Progress *progress, uint64_t done, uint64_t total, uint64_t packets)
{
    if (!progress->enabled || g_get_monotonic_time() - progress->last < PROGRESS_PERIOD_US)
        return;
    fprintf(stderr, "\r%3" PRIu64 "%%, %" PRIu64 " packets", 100 * done / total, packets);
    progress->last = g_get_monotonic_time();
    progress->shown = true;
}

static void end_progress(const Progress *progress)
{
    if (progress->shown)
        fprintf(stderr, "\r%30s\r", "");
}

static void begin_expectations(Capture *capture, const char *description)
{
    if (!capture->expectations)
        return;
    JsonWriter json = json_writer(capture->file.scratch, JSON_TEXT);
    json_open(&json, NULL, '{');
    json_write_string(&json, "description", description);
    json_open(&json, "packets", '[');
    output_write(capture->expectations, writer_span(&json.out));
}

static void begin_flow(Flow *flow, Capture *capture, uint64_t seed)
{
    const FlowPlan *plan = flow->plan;
    const char *purpose = arena_printf(flow->scratch, "%s %s", plan->type->name, plan->name);
    flow->random = seed == UNSET ? random_system() : random_seeded(seed, purpose);
    flow->state = arena_zeroed(flow->arena, 1, plan->type->state_size);
    flow->carrier = (Carrier){.capture = capture,
                              .transport = (Transport)plan->transport,
                              .segment = (size_t)plan->segment};
    if (plan->type->relay_count && plan->type->relay_count(plan))
        flow->carrier.relay[SERVER] = 1;
    carrier_open(&flow->carrier, flow->number, (uint16_t)plan->port);
    plan->type->begin(flow);
}

static void step_flow(Flow *flow, uint64_t message)
{
    if (message > flow->plan->count)
        return;
    flow->message = message;
    flow->carrier.capture->file.now += flow->plan->interval * 1000;
    flow->plan->type->step(flow);
    if (message == flow->plan->count)
        carrier_close(&flow->carrier);
    arena_clear(flow->scratch);
}

void scenario_play(const Scenario *scenario, uint64_t seed, Output *capture, Output *expectations,
                   KeyLog *keys)
{
    g_autoptr(Arena) arena = arena_new();
    g_autoptr(Arena) scratch = arena_new();
    Capture target = {.file = {.output = capture, .scratch = scratch, .now = CAPTURE_START_US},
                      .expectations = expectations};
    const char *description = text_printable(arena, span_text(scenario->description), 1000);
    pcapng_begin(&target.file, description);
    begin_expectations(&target, description);
    if (scenario->breach)
        breach_play(scenario->suite, scenario->breach, seed, &target, keys);

    Flow flows[LIMIT_SCENARIO_FLOWS];
    uint64_t rounds = 0;
    for (size_t i = 0; i < scenario->flow_count; i++) {
        flows[i] = (Flow){.plan = scenario->flows[i],
                          .arena = arena,
                          .scratch = scratch,
                          .keys = keys,
                          .number = (uint8_t)(i + 1)};
        begin_flow(&flows[i], &target, seed);
        rounds = MAX(rounds, flows[i].plan->count);
    }
    Progress progress = {.enabled = isatty(STDERR_FILENO), .last = g_get_monotonic_time()};
    for (uint64_t round = 1; round <= rounds && !capture->error; round++) {
        for (size_t i = 0; i < scenario->flow_count; i++)
            step_flow(&flows[i], round);
        show_progress(&progress, round, rounds, target.file.packets);
    }
    end_progress(&progress);
    if (expectations)
        output_write(expectations, span_text("\n]}\n"));
}
