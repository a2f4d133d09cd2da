/* sealshark bpsec trace.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/verify/forms.h"
#include "cli/verify/judging.h"

typedef struct {
    Judging judging;
    Forms forms;
} TraceSettings;

extern const Option trace_options[];

bool run_trace(Command *command, const void *data);
