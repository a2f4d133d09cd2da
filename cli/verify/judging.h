/* What the verbs that judge captures share: their options, and their exit status.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"
#include "cli/verify/tshark.h"
#include "engine/report/tally.h"

/* The first member of such a verb's settings. */
typedef struct {
    TextList allowed;
    bool strict;
    bool embedded_keys;
    bool no_profile;
} Judging;

extern const Option judging_options[];

/* False after command_misuse(). */
bool judging_check(Command *command, const Judging *judging);
Tshark judging_tshark(Command *command, const Judging *judging, const TextList *options);
/* Weighs by the options, and sorts the tally. */
void judging_apply(const Judging *judging, Tally *tally);
void judging_apply_to_entry(const Judging *judging, TallyEntry *entry);
/* Sets the exit status, and returns whether it is 0. A report that could not be written is
 * undecided, whatever its result. */
bool judging_end(Command *command, TallyResult result);
