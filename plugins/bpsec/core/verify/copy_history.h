/* The copies of one bundle, and which of them each was made from.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "plugins/bpsec/core/verify/copy.h"

/* Whoever keeps copies: the engine's log, or a trace. */
typedef struct {
    /* A part of the bundle as it was sent, not empty; SPAN_NONE if the bundle was not kept. */
    Span (*bytes_of)(void *context, Arena *arena, const BundleCopy *copy, Place place);
    /* The name of a copy's capture, or NULL if there is only one. This may be NULL too. */
    const char *(*file_of)(void *context, const BundleCopy *copy);
    void *context;
} CopyKeeper;

/* Oldest first. */
typedef struct {
    CopyKeeper keeper;
    const BundleCopy *copies[LIMIT_BPSEC_EARLIER_COPIES + 1];
    size_t count;
} CopyHistory;

/* Makes `copy` the last. If there is no room, the oldest is dropped, but never the first that is
 * secured. */
void history_add(CopyHistory *history, const BundleCopy *copy);
/* The last copy, after the one that its sender had, and so on back. */
CopyHistory history_path(const CopyHistory *history);

static inline const BundleCopy *history_last(const CopyHistory *history)
{
    return history->copies[history->count - 1];
}

/* Whether a node or a link lies between the two. Otherwise one sender has sent both. */
bool copy_has_travelled(const BundleCopy *earlier, const BundleCopy *later);

/* "frame 2", or "frame 2 of relay.pcap". */
const char *history_frame(Arena *arena, const CopyHistory *history, const BundleCopy *copy);
/* Its sender's address or, where there is no IP, what else tells of it. */
const char *history_sender(Arena *arena, const CopyHistory *history, const BundleCopy *copy);
