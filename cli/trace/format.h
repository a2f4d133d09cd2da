/* The forms in which a trace is printed. Bundles are written one by one, and the sums last.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/trace/summary.h"

/* A capture, and what `sealshark verify` would say of it. */
typedef struct {
    const char *name; /* printable */
    Tally *tally;     /* NULL if it was not read */
    bool has_bundles;
} TracedFile;

typedef struct {
    const Summary *summary;
    const TracedFile *files;
    size_t file_count;
    uint64_t unchecked; /* the summary's, unless that is allowed */
    TallyResult result;
} TraceEnd;

typedef struct {
    void (*begin)(Writer *out); /* may be NULL */
    void (*write_bundle)(Writer *out, const Journey *journey, bool is_first);
    void (*end)(Writer *out, const TraceEnd *end); /* may be NULL */
} TraceFormat;

extern const TraceFormat trace_text, trace_json, trace_csv;

/* Whether an entry of a file's tally says something that the bundles do not. */
bool trace_lacks(const TraceEnd *end, const TallyEntry *entry);
/* A capture that has only bundles without security is no fault if another has checks: their
 * operations may have been accepted. */
TallyResult trace_file_result(const TraceEnd *end, const TracedFile *file);
/* A line for each entry that the bundles lack, and for whatever else was not checked. */
void trace_write_problems(Writer *out, const TraceEnd *end);
/* "8 bundles: 4 verified, 2 changed; 1 went no further". */
const char *words_of_trace(Arena *arena, const Summary *summary);
