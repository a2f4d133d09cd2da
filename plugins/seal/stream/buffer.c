/* The bytes of a unit that is not whole yet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/buffer.h"

#include "base/bounds.h"
#include "plugins/seal/stream/streams.h"

static void count_block(SealBuffer *buffer, size_t size)
{
    seal->streams->joining = seal->streams->joining - buffer->block_size + size;
    buffer->block_size = size;
}

/* The writer copies from its older block after this, so that is freed later. */
static void *allocate(void *pool, size_t size)
{
    SealBuffer *buffer = pool;
    buffer->older_block = buffer->block;
    buffer->block = wmem_alloc(wmem_file_scope(), size);
    count_block(buffer, size);
    return buffer->block;
}

bool seal_buffer_put(SealBuffer *buffer, uint32_t frame, Span bytes)
{
    Writer *writer = &buffer->writer;
    bool must_grow = bytes.size > writer->capacity - writer->size;
    if (must_grow && seal->streams->joining + writer->size + bytes.size > LIMIT_ALL_JOINING_SIZE)
        return false;
    buffer->arena = (Arena){allocate, buffer};
    writer->arena = &buffer->arena;
    writer_put(writer, bytes);
    wmem_free(wmem_file_scope(), g_steal_pointer(&buffer->older_block));
    buffer->frames = seal_frames_add(buffer->frames, frame);
    return true;
}

Writer seal_buffer_take(SealBuffer *buffer)
{
    Writer taken = buffer->writer;
    count_block(buffer, 0);
    *buffer = (SealBuffer){0};
    return taken;
}

void seal_buffer_resume(SealBuffer *buffer, uint32_t frame, const Writer *taken, size_t size)
{
    buffer->writer = writer_tail(taken, size);
    buffer->frames = seal_frames_add(NULL, frame);
}

void seal_buffer_drop(SealBuffer *buffer)
{
    wmem_free(wmem_file_scope(), buffer->block);
    seal_buffer_take(buffer);
}

void seal_note_no_room(packet_info *pinfo, const SealFindings *findings, const char *unit,
                       uint64_t size)
{
    seal_note_reason(
        pinfo, findings, FINDING_UNCHECKED,
        reason_about(reason_new(seal_packet_arena(pinfo),
                                "The %s is given up after %" PRIu64
                                " bytes, at a limit on the memory for units that are not whole yet",
                                unit, size),
                     unit));
}

const Reason *seal_describe_unfinished(Arena *arena, const char *unit, uint64_t size,
                                       uint64_t total)
{
    if (total <= size)
        return reason_about(
            reason_new(arena, "The stream ends %" PRIu64 " bytes into its last %s", size, unit),
            unit);
    return reason_about(reason_new(arena,
                                   "The stream ends %" PRIu64
                                   " bytes into its last %s, which lacks at least %" PRIu64 " more",
                                   size, unit, total - size),
                        unit);
}
