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
    Span hosts;           /* DEMAND_PROTECTION: as hosts.h keeps them; empty for all */
    const char *place;    /* "keys.txt:7" */

    /* BPSec: which bundles it is for, besides `selector`. Endpoints are spelled as in `source=`. */
    const char *destination;
    bool exempts_administrative;
    /* Of the lines of one group that are for a bundle, only those of the highest rank count. */
    const char *group;
    uint64_t rank;

    /* BPSec: what they must have. With a `security_source`, another node's operation meets the line
     * only if a second line binds that one. */
    bool has_target; /* otherwise it is the payload */
    uint64_t target; /* a type of block, or 0 for the primary block */
    const char *security_source;
    unsigned scope;  /* the flags that must be set */
    int64_t context; /* 0 for any */
    const char *key; /* a label, or NULL for any */

    struct Demand *next;
} Demand;

/* Reads a line whose second word is "require". Returns NULL, or the fault. */
const char *demand_read(Arena *arena, const Words *words, Demand *demand);

/* Sets an option, as a `require` line would. Returns NULL, or why it is refused. */
const char *demand_set_option(Arena *arena, Demand *demand, const char *name, const char *value);
/* What `target=` calls a type of block, such as "payload" or "193". */
const char *demand_target_text(Arena *arena, uint64_t type);
/* The same for `context=`. */
const char *demand_context_text(Arena *arena, DemandKind kind, int64_t context);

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
