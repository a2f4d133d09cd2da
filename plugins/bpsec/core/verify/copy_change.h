/* Which node changed what an operation covers. The engine asks this as each copy comes, and a trace
 * once it has put the copies of all captures in order.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/verify/copy_history.h"

typedef struct {
    const Reason *reason;    /* NULL if nothing is known to have changed */
    const BundleCopy *first; /* that has the change; its sender is to blame */
    BpsecFinding finding;    /* that tells of it, where no check does */
} CopyChange;

/* Each is about the last copy of a path, as history_path() gives it. */

/* Why one of its operations has failed. */
CopyChange change_behind_failure(Arena *arena, const CopyHistory *path,
                                 const CopyOperation *operation);
/* A change that none of its checks shows, since the operation was removed or has no key. It is no
 * change to accept an operation, to add one, or to update a block as forwarders must. */
CopyChange change_unchecked(Arena *arena, const CopyHistory *path);
