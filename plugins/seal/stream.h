/* Joins the pieces of a byte stream that PDUs span: TCP segments, serial records, or the user data
 * of SSP21 messages. Wireshark's own service covers only TCP, and only once a dissector has
 * claimed the first piece.
 *
 *     SealView view;
 *     if (!seal_stream_join(stream, &piece, tree, "Reassembled SSP21", &view))
 *         return;
 *     ... dissect the whole PDUs in view.bytes; then, if one is incomplete ...
 *     seal_stream_keep(stream, &view, rest, size_needed);
 *
 * Only the first pass changes a stream. Later passes get the same view from what was recorded, so
 * the caller's loop must depend on the bytes alone.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"
#include "plugins/seal/seal.h"

/* Starts zeroed, in file scope. */
typedef struct {
    Writer held;   /* the start of an incomplete PDU */
    size_t needed; /* how many bytes make it worth another look */
    /* If set, this decides in place of `needed`, for PDUs whose size is not known in advance. */
    bool (*ready)(void *context, Span held);
    void *context;

    /* Private. */
    Writer given;
    struct SealStreamRun *run;
    uint32_t next_sequence;
    size_t repeated;
    bool has_sequence;
} SealStream;

/* Which way a packet goes in its conversation: 0 or 1. */
unsigned seal_direction(const packet_info *pinfo);

/* A protocol's state for the packet's conversation: `size` bytes in file scope, at first zeroed. */
void *seal_conversation_state(packet_info *pinfo, int proto, size_t size);

/* For TCP, before seal_stream_join(): bytes that were seen already are left out of the piece, and
 * after a hole what was held is dropped. Returns the size of the hole (0 on later passes). */
uint32_t seal_stream_sequence(SealStream *stream, const SealView *piece, uint32_t sequence);

/* Gives what was held followed by `piece`; when nothing was held, that is `piece` itself. False if
 * there is nothing to dissect yet. Adds links between the frames of a PDU to `tree`. */
bool seal_stream_join(SealStream *stream, const SealView *piece, proto_tree *tree, const char *name,
                      SealView *joined);

/* Holds `rest`, the end of a view, until there are `needed` bytes counted from its start. May also
 * be given bytes that a heuristic kept from an earlier, unclaimed segment. */
void seal_stream_keep(SealStream *stream, const SealView *view, Span rest, size_t needed);

/* Forgets what is held, after a loss. Returns how many bytes that was (0 on later passes). */
size_t seal_stream_drop(SealStream *stream, const packet_info *pinfo);
