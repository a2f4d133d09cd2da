/* One run of tshark over one file, from its start to its tally.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/verify/tshark.h"
#include "engine/report/tally.h"

typedef enum {
    PIPE_REPORT,
    PIPE_MESSAGES, /* tshark's standard error */
    JOB_PIPES,
} JobPipe;

/* Starts zeroed, but for the first three. */
typedef struct {
    const char *path;
    uint64_t size;
    bool may_be_skipped; /* it was found in a folder, and nothing says that it is a capture */

    uint64_t offset; /* how far tshark has come */
    Tally *tally;    /* once it has ended */
    bool is_skipped;
    GString *remarks; /* lines from tshark that the tally does not have */

    /* Private. */
    GPid child;
    int pipes[JOB_PIPES];
    GString *received[JOB_PIPES];
} Job;

/* A job that cannot start has ended. */
void job_start(Job *job, const Tshark *tshark);
/* Waits until one of the running jobs has something to say, and takes it in. */
void jobs_wait(Job *jobs, size_t count, const Tshark *tshark);
void job_clear(Job *job);
