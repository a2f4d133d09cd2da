/* The faults that are not checks: their types, and a list of those that one unit has.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/reason.h"

typedef enum {
    SEVERITY_NOTE,    /* a peer's known quirk */
    SEVERITY_WARNING, /* a broken rule */
    SEVERITY_ERROR,   /* lost protection, or data that cannot be read */
} Severity;

/* A fault that is not a check. Each protocol has a table of them, indexed by an enum. */
typedef struct {
    const char *tag;
    Severity severity;
    const char *summary;
    const char *advice; /* what to do about it */
} FindingType;

/* The findings that all three protocols have. Each protocol's own enum goes on from
 * COMMON_FINDINGS, and its table starts with COMMON_FINDING_TYPES. */
#define FINDING_UNCHECKED 0
#define FINDING_REQUIRED_MISSING 1
#define FINDING_STREAM_CONFLICT 2
#define COMMON_FINDINGS 3

/* clang-format off */
#define COMMON_FINDING_TYPES                                                                       \
    [FINDING_UNCHECKED] = {"unchecked", SEVERITY_WARNING,                                          \
        "Protected data could not be checked",                                                     \
        "Capture again without loss and with whole packets, or accept this with --allow unchecked"}, \
    [FINDING_REQUIRED_MISSING] = {"required_missing", SEVERITY_ERROR,                              \
        "A require line of the key file is not met",                                               \
        "Check the sender's policy; if that is right, the protection was removed on the way"},     \
    [FINDING_STREAM_CONFLICT] = {"stream_conflict", SEVERITY_ERROR,                                \
        "Two segments give different bytes for one place; only the first version is checked",      \
        "Find which version the receiver took: one was damaged or injected"}
/* clang-format on */

/* A place in a unit, which stays valid when the bytes move. */
typedef struct {
    uint32_t offset;
    uint32_t size;
} Place;

#define NO_PLACE ((Place){0})

/* Where `part` lies in `whole`; empty if it does not. */
Place place_of(Span whole, Span part);
Span place_in(Span whole, Place place);

/* NULL is the empty list. */
typedef struct Finding {
    unsigned kind;        /* an index into its protocol's table of types */
    const Reason *detail; /* printable, or NULL if the type's summary says it all */
    Place place;
    struct Finding *next;
} Finding;

/* Each copies `detail`. The first leaves a list alone that has a finding of that kind. */
void finding_add(Arena *arena, Finding **list, unsigned kind, Place place, const Reason *detail);
void finding_append(Arena *arena, Finding **list, unsigned kind, Place place, const Reason *detail);
bool finding_in(const Finding *list, unsigned kind);

/* Into the order of the table. */
void findings_sort(Finding **list);
Finding *findings_copy(Arena *arena, const Finding *list);
bool findings_equal(const Finding *a, const Finding *b);
