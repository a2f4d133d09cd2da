/* Memory that is released all at once.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <glib.h>

#include "base/span.h"

/* The cores allocate only through an arena, so inside Wireshark they use its packet and file
 * scopes, and nothing leaks when a dissector throws. */
typedef struct {
    void *(*allocate)(void *pool, size_t size);
    void *pool;
} Arena;

/* An arena on the heap. Clearing or freeing it wipes all it handed out. */
Arena *arena_new(void);
void arena_clear(Arena *arena);
void arena_free(Arena *arena);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Arena, arena_free)

/* Uninitialised bytes; never NULL, even for a size of zero. */
uint8_t *arena_bytes(Arena *arena, size_t size);
void *arena_zeroed(Arena *arena, size_t count, size_t size);
#define ARENA_ARRAY(arena, type, count) ((type *)arena_zeroed(arena, count, sizeof(type)))
#define ARENA_NEW(arena, type) ARENA_ARRAY(arena, type, 1)

/* An array of `count` elements that only this call has grown, with room for one more. */
void *arena_extend(Arena *arena, void *array, size_t count, size_t size);

Span arena_copy(Arena *arena, Span bytes);
/* The bytes with a terminating zero. */
char *arena_string(Arena *arena, Span bytes);
char *arena_printf(Arena *arena, const char *format, ...) G_GNUC_PRINTF(2, 3);
char *arena_vprintf(Arena *arena, const char *format, va_list arguments) G_GNUC_PRINTF(2, 0);

/* GLib's tables take no const pointers, though they change nothing. */
static inline void *unconst(const void *pointer)
{
    union {
        const void *given;
        void *taken;
    } cast = {pointer};
    return cast.taken;
}

/* Zeroes memory in a way the compiler cannot remove. */
void wipe(void *memory, size_t size);
