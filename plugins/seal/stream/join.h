/* Joins the pieces of a byte stream that units span: what TCP gives in order, serial records, or
 * the user data of SSP21 messages.
 *
 *     SealJoined joined = seal_stream_join(stream, &piece, tree);
 *     if (!joined.is_ready)
 *         return;
 *     ... dissect the whole units in joined.view.bytes; then, if one is incomplete ...
 *     seal_stream_keep(stream, &joined.view, rest, size_needed);
 *
 * Only the first pass changes a stream. Later passes get the same view from what was recorded, so
 * the caller's loop must depend on the bytes alone.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/stream/buffer.h"

typedef struct {
    const char *tab;  /* in the bytes pane: "Reassembled SSP21" */
    const char *unit; /* "SSP21 frame"; NULL if the bytes have been checked already */
    const SealFindings *findings;
    /* If set, this decides in place of `needed`, for units whose size is not known in advance. */
    bool (*ready)(void *context, Span held);
} SealStreamKind;

/* Starts zeroed but for the first two, in file scope. */
typedef struct {
    const SealStreamKind *kind;
    void *context;
    SealBuffer held; /* the start of an incomplete unit */
    size_t needed;   /* how many bytes make it worth another look */
    bool is_adrift;  /* it is not known where the next unit starts; the caller sets and clears it */

    /* Private. */
    Writer given;
    struct SealStreamRun *run;
} SealStream;

typedef struct {
    bool is_ready; /* otherwise `view` is the piece, and there is nothing to dissect yet */
    SealView view;
    bool is_adrift; /* as the stream was on the first pass */
} SealJoined;

/* Gives what was held followed by `piece`; when nothing was held, that is `piece` itself. Adds
 * links between the frames of a unit to `tree`. */
SealJoined seal_stream_join(SealStream *stream, const SealView *piece, proto_tree *tree);

/* Holds `rest`, the end of a view, until there are `needed` bytes counted from its start. */
void seal_stream_keep(SealStream *stream, const SealView *view, Span rest, size_t needed);

/* Forgets what is held, after a loss. Returns how many bytes that was (0 on later passes). */
size_t seal_stream_drop(SealStream *stream, const packet_info *pinfo);

/* The detail of `unchecked` for a stream that ends here; NULL if it holds nothing. */
const Reason *seal_stream_unfinished(const SealStream *stream, Arena *arena);
