/* Reading a user's file, up to a limit.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/file.h"

#include <errno.h>
#include <glib/gstdio.h>

#include "base/bounds.h"
#include "base/file_status.h"
#include "base/writer.h"

static Span too_large(Arena *arena, size_t limit, const char **error)
{
    *error = arena_printf(arena, "it is larger than the limit of %zu MiB", limit / MIB);
    return SPAN_NONE;
}

static Span read_all(Arena *arena, FILE *stream, size_t expected, size_t limit, const char **error)
{
    Writer content = writer_on(arena);
    writer_reserve(&content, expected);
    while (!feof(stream)) {
        writer_reserve(&content, 1);
        size_t room = MIN(content.capacity, limit + 1) - content.size;
        content.size += fread(content.data + content.size, 1, room, stream);
        if (ferror(stream)) {
            *error = g_strerror(errno);
            return SPAN_NONE;
        }
        if (content.size > limit)
            return too_large(arena, limit, error);
    }
    return writer_span(&content);
}

Span file_read_stream(Arena *arena, FILE *stream, size_t limit, const char **error)
{
    return read_all(arena, stream, 64 * KIB, limit, error);
}

Span file_read_path(Arena *arena, const char *path, size_t limit, const char **error)
{
    size_t size = (size_t)file_status(path).size;
    if (size > limit)
        return too_large(arena, limit, error);
    FILE *stream = g_fopen(path, "rb");
    if (!stream) {
        *error = g_strerror(errno);
        return SPAN_NONE;
    }
    Span content = read_all(arena, stream, size, limit, error);
    fclose(stream);
    return content;
}
