/* Has the engine judge the records of a file, as it does those of a capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"
#include "engine/engine.h"

/* An engine with the command's keys, which searches for all three protocols. */
Engine *records_engine(Command *command, Sink sink);
/* `number` counts from 1. What the units point to lasts as long as `scratch`. */
void records_judge(Engine *engine, const Layer *layer, uint32_t number, Span bytes, Arena *scratch);
/* Whether the event would keep `sealshark verify` from the result `ok`. */
bool event_is_problem(const Event *event);
/* Whether it is a finding that `verify --strict` makes a failure. */
bool event_fails_if_strict(const Event *event);
