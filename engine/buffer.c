/* The reassembly buffer of a stream.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/buffer.h"

#include "base/bounds.h"
#include "engine/state.h"

bool memory_reserve(Engine *engine, size_t *reservation, size_t size)
{
    size_t others = engine->reserved - *reservation;
    if (size > *reservation && size > LIMIT_ALL_JOINING_SIZE - others)
        return false;
    engine->reserved = others + size;
    *reservation = size;
    return true;
}

FrameList buffer_frames(const StreamBuffer *buffer)
{
    const GArray *frames = buffer->frames;
    return frames ? (FrameList){(const void *)frames->data, frames->len} : (FrameList){0};
}

static void note_frames(const Engine *engine, StreamBuffer *buffer)
{
    if (!engine->wants_units)
        return;
    if (!buffer->frames)
        buffer->frames = g_array_new(false, false, sizeof(uint32_t));
    GArray *frames = buffer->frames;
    if (frames->len && g_array_index(frames, uint32_t, frames->len - 1) == engine->frame.number)
        return;
    g_array_append_vals(frames, engine->frames.numbers, (unsigned)engine->frames.count);
    g_array_append_val(frames, engine->frame.number);
}

static bool make_room(Engine *engine, StreamBuffer *buffer, size_t size)
{
    size_t needed = buffer->size + size;
    if (buffer->start + needed <= buffer->capacity)
        return true;
    /* Moving the bytes must free at least as much as it costs, or it would be done too often. */
    bool must_grow = needed > buffer->capacity || buffer->start < buffer->size;
    if (must_grow) {
        if (!memory_reserve(engine, &buffer->capacity, MAX(needed, 2 * buffer->capacity)))
            return false;
        buffer->block = g_realloc(buffer->block, buffer->capacity);
    }
    if (buffer->start)
        memmove(buffer->block, buffer->block + buffer->start, buffer->size);
    buffer->start = 0;
    return true;
}

bool buffer_put(Engine *engine, StreamBuffer *buffer, Span bytes)
{
    if (!bytes.size)
        return true;
    if (!make_room(engine, buffer, bytes.size))
        return false;
    span_copy(buffer->block + buffer->start + buffer->size, bytes);
    buffer->size += bytes.size;
    note_frames(engine, buffer);
    return true;
}

void buffer_remove(Engine *engine, StreamBuffer *buffer, size_t size)
{
    if (size == buffer->size) {
        buffer_clear(engine, buffer);
    } else if (size) {
        buffer->start += size;
        buffer->size -= size;
        g_clear_pointer(&buffer->frames, g_array_unref);
        note_frames(engine, buffer);
    }
}

void buffer_clear(Engine *engine, StreamBuffer *buffer)
{
    memory_reserve(engine, &buffer->capacity, 0);
    g_free(buffer->block);
    g_clear_pointer(&buffer->frames, g_array_unref);
    *buffer = (StreamBuffer){0};
}
