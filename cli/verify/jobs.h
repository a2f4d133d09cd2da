/* Runs several jobs at once.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/verify/job.h"

/* `most` may be UNSET, for one on each processor. `take` gets each job once it has ended, in the
 * order of the array, and the job is then cleared. A terminal shows the progress. After Ctrl-C or
 * SIGTERM the running jobs report what they have; returns how many were never started. */
size_t jobs_run(GArray *jobs, const Tshark *tshark, uint64_t most,
                void (*take)(void *context, Job *job), void *context);
