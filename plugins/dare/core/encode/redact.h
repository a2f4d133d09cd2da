/* Copies a container without some of its frames (draft-00 §1.3.5). Payloads are copied as they are
 * carried, so no key is needed; indexes, pointers and chain and tree digests are made anew.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/verify/file.h"

/* Starts zeroed, with `lasting` set. */
typedef struct {
    Arena *lasting;

    /* Private. */
    DareLedger copy;      /* the frames that were written */
    DareLedger originals; /* the same, by their old indexes and positions */
    uint64_t next_index;
    uint64_t position;
    bool has_gap;
} DareRedaction;

typedef struct {
    Span frame;              /* SPAN_NONE if it is left out */
    size_t ended_signatures; /* those that it had, and the copy has not */
    const char *fault;       /* why there can be no copy */
} DareRedacted;

/* Call for each frame of a sound container, in order. After the first that is left out, meta frames
 * are left out too, since their indexes and signatures no longer hold. */
DareRedacted dare_redact(DareRedaction *redaction, Arena *scratch, const DareItem *item,
                         bool leaves_out);
