/* Runs several jobs at once.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/verify/jobs.h"

#include <stdio.h>
#include <unistd.h>

static void show_progress(const GArray *jobs, size_t taken)
{
    uint64_t done = 0;
    uint64_t total = 0;
    for (unsigned i = 0; i < jobs->len; i++) {
        done += g_array_index(jobs, Job, i).offset;
        total += g_array_index(jobs, Job, i).size;
    }
    fprintf(stderr, "\rFile %zu of %u, %u%%", taken + 1, jobs->len,
            total ? (unsigned)(done * 100 / total) : 0);
}

static size_t count_running(const Job *jobs, size_t count)
{
    size_t running = 0;
    for (size_t i = 0; i < count; i++)
        running += !jobs[i].has_ended;
    return running;
}

size_t jobs_run(GArray *jobs, const Tshark *tshark, uint64_t most,
                void (*take)(void *context, Job *job), void *context)
{
    if (most == UNSET)
        most = g_get_num_processors();
    bool has_terminal = isatty(STDERR_FILENO);
    process_catch_signals();
    size_t started = 0;
    for (size_t taken = 0; taken < jobs->len; taken++) {
        if (taken == started && process_is_interrupted())
            break;
        Job *first = &g_array_index(jobs, Job, taken);
        while (!first->has_ended) {
            bool has_room =
                count_running(first, started - taken) < most && !process_is_interrupted();
            if (started == taken || (started < jobs->len && has_room)) {
                job_start(&g_array_index(jobs, Job, started++), tshark);
                continue;
            }
            if (has_terminal)
                show_progress(jobs, taken);
            jobs_wait(first, started - taken, tshark);
        }
        if (has_terminal)
            fprintf(stderr, "\r%30s\r", "");
        take(context, first);
        job_clear(first);
    }
    return jobs->len - started;
}
