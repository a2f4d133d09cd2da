/* A `require` line: protection that traffic must have. Without one, nothing shows that a security
 * block or signature was removed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/reason.h"
#include "keyfile/words.h"

typedef enum {
    DEMAND_BIB,
    DEMAND_BCB,
    DEMAND_SIGNATURE,
    DEMAND_ENCRYPTION,
    DEMAND_PROTECTION,
    DEMAND_KINDS,
} DemandKind;

typedef struct Demand {
    DemandKind kind;
    const char *selector; /* "source=ipn:2.*" or "address=10"; NULL for all traffic */
    unsigned scope;       /* BPSec: the scope flags that must be set */
    Span hosts;           /* DEMAND_PROTECTION: as hosts.h keeps them; empty for all */
    const char *place;    /* "keys.txt:7" */
    struct Demand *next;
} Demand;

/* Reads a line whose second word is "require". Returns NULL, or the fault. */
const char *demand_read(Arena *arena, const Words *words, Demand *demand);

/* Whether the demand is of that kind, and for traffic with that selector, which may be NULL. */
bool demand_applies(const Demand *demand, DemandKind kind, const char *selector);

/* The first `ssp21 require protection` line, from `demands` on, for traffic between two IP
 * addresses of 4 or 16 bytes; NULL if there is none. A line that lists several hosts is for the
 * traffic among them, one that lists one host for all of its traffic, and one without for all. */
const Demand *demand_of_protection(const Demand *demands, Span one_end, Span other_end);

/* "bpsec require bib". */
const char *demand_name(Arena *arena, DemandKind kind);
/* The key file line, without a line end. */
char *demand_line(Arena *arena, const Demand *demand);
/* The detail of the finding `required_missing`. `fact` is a clause, such as "It has no BIB". */
const Reason *demand_unmet(Arena *arena, const Demand *demand, const char *fact);
/* The same for a fact with a number in it, which is grouped as that fact is. */
const Reason *demand_unmet_by(Arena *arena, const Demand *demand, const Reason *fact);
