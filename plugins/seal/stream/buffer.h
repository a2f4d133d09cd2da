/* The bytes of a unit that is not whole yet. All buffers together hold at most
 * LIMIT_ALL_JOINING_SIZE. Only the first pass uses one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"
#include "plugins/seal/stream/frames.h"

/* Starts zeroed, and stays where it is. */
typedef struct {
    const SealFrames *frames;

    /* Private. */
    Writer writer;
    Arena arena;
    void *block; /* that it will free, unless its bytes are taken */
    void *older_block;
    size_t block_size;
} SealBuffer;

static inline Span seal_buffer_bytes(const SealBuffer *buffer)
{
    return writer_span(&buffer->writer);
}

/* False, with the buffer as it was, if there is no room. */
bool seal_buffer_put(SealBuffer *buffer, uint32_t frame, Span bytes);

/* Empties the buffer. Its bytes stay for as long as the capture is open. */
Writer seal_buffer_take(SealBuffer *buffer);
/* Starts an empty buffer with the last `size` bytes of what was taken, without copying them. */
void seal_buffer_resume(SealBuffer *buffer, uint32_t frame, const Writer *taken, size_t size);
/* Empties the buffer, and frees its bytes. */
void seal_buffer_drop(SealBuffer *buffer);

/* Notes that a `unit`, of which `size` bytes were seen, is given up for lack of room. */
void seal_note_no_room(packet_info *pinfo, const SealFindings *findings, const char *unit,
                       uint64_t size);
/* "The stream ends 40 bytes into an SSP21 frame of 100", for a `total` that is 0 if unknown. */
const Reason *seal_describe_unfinished(Arena *arena, const char *unit, uint64_t size,
                                       uint64_t total);
