/* The sum of all journeys, by path, by link and by node. Its size is bounded.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "cli/trace/journey.h"
#include "engine/report/tally.h"

typedef struct {
    uint64_t bundles;
    uint64_t verdicts[STATUSES + 1]; /* of those that have not changed */
    uint64_t changed;
    uint64_t deleted;
    uint64_t delivered;
} Counts;

typedef struct {
    const char *name;
    const char *endpoint; /* by the Previous Node blocks that it sends; or NULL */
    uint64_t changed;     /* bundles, by it */
    uint64_t deleted;
    uint64_t stopped; /* bundles of which nothing more is known, though others went on */
    size_t index;
} NodeSum;

typedef struct {
    NodeSum *from;
    NodeSum *to;
    Counts counts;
    bool is_unseen; /* bundles came to one and left the other, so they may be one node */
} LinkSum;

#define PATH_EXAMPLES 5

typedef struct {
    const char *route; /* as words_of_path() gives it */
    const char *destination;
    NodeSum **nodes; /* ends with NULL */
    Counts counts;
    uint64_t unexplained;                /* bundles that were neither delivered nor deleted */
    const char *examples[PATH_EXAMPLES]; /* of those */
    bool is_administrative;              /* all of its bundles are */
    bool is_short;                       /* other bundles to that destination went on from here */
} PathSum;

typedef struct {
    Counts counts;
    uint64_t unlisted; /* bundles that are on none of the paths */
    uint64_t stopped;
    uint64_t unchecked; /* bundles, by Journey.is_unchecked */
    bool has_reused_id;
    GPtrArray *paths; /* of PathSum */
    GPtrArray *links; /* of LinkSum */
    GPtrArray *nodes; /* of NodeSum */

    /* Private. */
    Arena *arena;
    GHashTable *index;
} Summary;

Summary *summary_new(void);
void summary_free(Summary *summary);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Summary, summary_free)

void counts_add(Counts *counts, const Journey *journey);
void summary_add(Summary *summary, const Journey *journey);
/* After the last. Finds the paths that end early, and puts the busiest first. */
void summary_finish(Summary *summary);

/* "6 bundles: 4 verified, 2 changed; 1 deleted". */
const char *words_of_sum(Arena *arena, const Counts *counts);
/* "changed 2, deleted 1"; empty if there is nothing to say. */
const char *words_of_node(Arena *arena, const NodeSum *node);
/* Which bundles end early on a path; or NULL. */
const char *words_of_early_end(Arena *arena, const PathSum *path);
