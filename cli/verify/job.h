/* One run of tshark over one capture, from its start to its tally. plugins/seal/command.h is the
 * other end of its pipes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json.h"
#include "cli/feed/feed.h"
#include "cli/verify/tshark.h"

typedef struct Job Job;

/* Starts zeroed, but for the first group. */
struct Job {
    const char *path;
    uint64_t size;
    /* If set, the capture comes from there, and `path` only names it. */
    FeedSource source;
    const void *source_context;
    /* These may be NULL. */
    void (*take_record)(void *context, const Job *job, const JsonValue *record);
    /* What the command adds to the tally, as it does. */
    void (*take_remark)(void *context, const TallyEntry *sum, const Reason *reason);
    /* In place of the tally. */
    void (*take_file)(void *context, const FeedNote *note);
    void *context;
    bool may_be_skipped; /* it was found in a folder, and nothing says that it is a capture */
    bool is_endless;     /* so an interruption is its proper end */

    bool has_ended;
    bool is_skipped;
    uint64_t offset;  /* how far tshark has come */
    Tally *tally;     /* complete once it has ended */
    GString *remarks; /* lines from tshark that the tally does not have */

    /* Private. */
    Child child;
    GString *report;   /* the start of its next line */
    GString *messages; /* all else that tshark has written */
    Feed *feed;
    int64_t stopped_at; /* or 0 */
    bool is_fed;        /* tshark reads what the feed sends */
    bool has_begun;     /* so its output is the plugin's alone */
    bool has_report;
    bool was_cut_off;
};

/* A job that cannot start has ended. */
void job_start(Job *job, const Tshark *tshark);
/* Waits for a moment, or until one of the running jobs has something to say, and takes that in.
 * After an interruption, it brings them to an end. */
void jobs_wait(Job *jobs, size_t count, const Tshark *tshark);
void job_clear(Job *job);
