/* The reassembly buffer of a stream. All buffers together, and the decoders' windows, take at most
 * LIMIT_ALL_JOINING_SIZE.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/protocol.h"

/* Starts zeroed. The members are private. */
typedef struct {
    uint8_t *block;
    size_t capacity;
    size_t start;
    size_t size;
    GArray *frames;
} StreamBuffer;

static inline Span buffer_bytes(const StreamBuffer *buffer)
{
    return buffer->size ? span(buffer->block + buffer->start, buffer->size) : SPAN_EMPTY;
}

FrameList buffer_frames(const StreamBuffer *buffer);

/* False, with the buffer as it was, if there is no room. */
bool buffer_put(Engine *engine, StreamBuffer *buffer, Span bytes);
/* Takes `size` bytes off the start. The rest count as the current frame's. */
void buffer_remove(Engine *engine, StreamBuffer *buffer, size_t size);
void buffer_clear(Engine *engine, StreamBuffer *buffer);

/* Changes a reservation of the same memory to `size` bytes. False if there is no room. */
bool memory_reserve(Engine *engine, size_t *reservation, size_t size);
