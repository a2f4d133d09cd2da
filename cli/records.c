/* Has the engine judge the records of a file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/records.h"

#include "engine/report/tally.h"
#include "plugins/bpsec/core/layers/layers.h"
#include "plugins/dare/core/layers/layers.h"
#include "plugins/ssp21/core/layers/layers.h"

Engine *records_engine(Command *command, Sink sink)
{
    Engine *engine = engine_new(&(EngineHost){.lasting = command->arena, .keys = command->keys});
    engine_add_protocol(engine, &ssp21_protocol);
    engine_add_protocol(engine, &bpsec_protocol);
    engine_add_protocol(engine, &dare_protocol);
    engine_add_sink(engine, sink);
    return engine;
}

void records_judge(Engine *engine, const Layer *layer, uint32_t number, Span bytes, Arena *scratch)
{
    engine_begin_frame(engine, &(Frame){.number = number, .bytes = bytes}, scratch);
    engine_record(engine, &(Input){.bytes = bytes}, layer);
    engine_end_frame(engine);
}

bool event_is_problem(const Event *event)
{
    TallyWeight weight = WEIGHT_NOTE;
    if (event->kind == EVENT_CHECK)
        weight = tally_check_weight(event->check.verdict.status, event->check.is_empty);
    else if (event->kind == EVENT_FINDING)
        weight = tally_finding_weight(event_finding_type(event->protocol, event->finding.kind));
    return weight >= WEIGHT_UNDECIDED;
}

bool event_fails_if_strict(const Event *event)
{
    if (event->kind != EVENT_FINDING)
        return false;
    const Rule *rule = rule_of_finding(event->protocol, &event->finding);
    return tally_fails_if_strict(
        tally_finding_weight(event_finding_type(event->protocol, event->finding.kind)),
        rule ? rule_level_names[rule->level] : NULL);
}
