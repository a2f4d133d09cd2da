/* What the text and the HTML page both say of a tally. A text is empty if there is nothing to say.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/report/tally.h"

/* "OK", "UNDECIDED" and "FAILED". */
extern const char *const tally_result_titles[TALLY_RESULTS];

/* Whether the capture shows nothing of any protocol, and nothing kept it from being read. */
bool tally_is_empty(const Tally *tally);

/* The entries that differ only in their cause. */
typedef struct TallyProblem {
    const TallyEntry **causes;
    size_t shown;     /* at least 1 */
    uint64_t unshown; /* how often the other causes occurred */
    struct TallyProblem *next;
} TallyProblem;

/* The first of a sorted tally; or NULL. */
const TallyProblem *tally_problems(Arena *arena, const Tally *tally, size_t most_causes);

/* "18 verified, 2 failed". */
const char *words_of_counts(Arena *arena, const uint64_t checks[STATUSES]);
/* "20 checks in 51 frames: 18 verified, 2 failed". */
const char *words_of_checks(Arena *arena, const Tally *tally);
/* "Failed", or "Allowed". */
const char *words_of_weight(const TallyEntry *entry);
/* "BPSec bib failed". */
const char *words_of_name(Arena *arena, const TallyEntry *entry);
/* "3 times, in frames 2, 7, 9", or in a series "2 times, in frame 2 of a.pcap, frame 7 of b.pcap".
 */
const char *words_of_frames(Arena *arena, const Tally *tally, const TallyEntry *entry);
/* "rule B47 (RFC 9173 3.8.2)". */
const char *words_of_rule(Arena *arena, const TallyEntry *entry);
/* "2024-05-01 12:00:00 to 12:30:00, from ipn:2.1". */
const char *words_of_origin(Arena *arena, const TallyEntry *entry);
/* With a comma between them, unless one is empty. */
const char *words_joined(Arena *arena, const char *first, const char *second);

typedef struct {
    const char *title;
    const char *text;
} Fact;

/* What was judged, with which keys and by which version. The list ends with a NULL title. */
const Fact *words_of_evidence(Arena *arena, const Tally *tally, unsigned most_keys);
