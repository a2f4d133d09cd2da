/* Folds repeats. A few lines of each kind are printed as they come. After those, one line stands
 * for all that came in an interval, which doubles each time.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/report/records.h"

#define FOLD_FIRST_INTERVAL G_TIME_SPAN_SECOND
#define FOLD_LONGEST_INTERVAL (10 * G_TIME_SPAN_MINUTE)

typedef struct Fold Fold;

/* `record` is the last of `count`. */
typedef void (*FoldPrint)(void *context, const EventRecord *record, uint64_t count);

/* It tells `most_kinds` apart by their group; further ones are folded by their name alone. */
Fold *fold_new(unsigned most_kinds, unsigned unfolded_lines, FoldPrint print, void *context);
void fold_free(Fold *fold);

/* Times are in microseconds, on a clock that never steps. */
void fold_add(Fold *fold, const EventRecord *record, int64_t now);
/* Prints what is due, and forgets the kinds that have been quiet for the longest interval. */
void fold_pass_time(Fold *fold, int64_t now);
/* Prints all that waits. */
void fold_flush(Fold *fold);
