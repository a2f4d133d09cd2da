/* How two copies of a bundle differ, down to the byte or value.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/verify/copy_history.h"

typedef struct {
    Arena *arena;
    const CopyKeeper *keeper;
    const BundleCopy *before;
    const BundleCopy *after;
} CopyPair;

typedef struct {
    /* A clause, as in "the Bundle Age block (block 2) went from 5 ms to 20 ms". NULL if there is no
     * difference, or none can be seen. */
    const char *text;
    const char *part;       /* "the Bundle Age block (block 2)" */
    bool is_for_forwarders; /* they must change that block (RFC 9171 §5.4) */
    bool is_hidden;         /* by encryption, so there may be one */
} Difference;

/* With `counts_encoding`, also its CRC and how its fields are written. */
Difference primary_difference(const CopyPair *pair, bool counts_encoding);
/* The blocks are of the first copy and of the second. */
Difference header_difference(const CopyPair *pair, const CopyBlock *before, const CopyBlock *after);
Difference data_difference(const CopyPair *pair, const CopyBlock *before, const CopyBlock *after);
Difference removal_of(const CopyPair *pair, const CopyBlock *before);

/* The operation of `copy` that has the service, target and security source of another; or NULL. */
const CopyOperation *copy_find_operation(const BundleCopy *copy, const CopyOperation *like);
/* Whether it has that operation with the same parameters and result, too. */
bool copy_keeps_operation(const BundleCopy *copy, const CopyOperation *operation);
