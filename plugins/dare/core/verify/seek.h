/* Goes to one frame of a container without checking those before it (draft-00 §4.1).
 *
 * No digest covers a pointer or an index, and a payload may hold what looks like a frame. So the
 * tree pointers are believed only where linked tree digests confirm every step. Otherwise the frame
 * is found by stepping over the lengths of those before it, and pointers and the index are compared
 * with that.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/verify/file.h"

#define DARE_LAST_FRAME UINT64_MAX

typedef enum {
    DARE_SOUGHT,     /* the walk has only that frame left */
    DARE_NOT_SOUGHT, /* nothing has changed; reading on will show what is in the way */
    DARE_MISLED,     /* likewise, since a pointer or the index lies */
} DareSeekOutcome;

typedef struct {
    DareSeekOutcome outcome;
    uint64_t index;          /* of the frame that was found, or of the one that misled */
    DareFindingKind finding; /* these two say how */
    const Reason *detail;
} DareSeek;

/* Call when frame 0 has been read, and nothing else. After a seek of DARE_LAST_FRAME, the ledger
 * has every frame that new ones must refer to. */
DareSeek dare_seek(Arena *lasting, DareContainer *container, DareWalk *walk, uint64_t index);
DareSeek dare_file_seek(DareFile *file, uint64_t index);
