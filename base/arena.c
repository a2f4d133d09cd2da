/* Memory that is released all at once.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/arena.h"

typedef struct Block {
    struct Block *next;
    size_t size;
    max_align_t bytes[];
} Block;

typedef struct {
    Arena arena;
    Block *blocks;
} Heap;

void wipe(void *memory, size_t size)
{
    static void *(*const volatile set)(void *, int, size_t) = memset;
    set(memory, 0, size);
}

/* One malloc for each allocation lets the sanitizers see every overrun. */
static void *heap_allocate(void *pool, size_t size)
{
    Heap *heap = pool;
    Block *block = g_malloc(sizeof(Block) + size);
    block->next = heap->blocks;
    block->size = size;
    heap->blocks = block;
    return block->bytes;
}

Arena *arena_new(void)
{
    Heap *heap = g_new0(Heap, 1);
    heap->arena = (Arena){heap_allocate, heap};
    return &heap->arena;
}

void arena_clear(Arena *arena)
{
    Heap *heap = arena->pool;
    while (heap->blocks) {
        Block *block = heap->blocks;
        heap->blocks = block->next;
        wipe(block->bytes, block->size);
        g_free(block);
    }
}

void arena_free(Arena *arena)
{
    arena_clear(arena);
    g_free(arena->pool);
}

uint8_t *arena_bytes(Arena *arena, size_t size)
{
    return arena->allocate(arena->pool, MAX(size, 1));
}

void *arena_zeroed(Arena *arena, size_t count, size_t size)
{
    size_t total = 0;
    if (!g_size_checked_mul(&total, count, size))
        g_error("allocation of %zu elements overflows", count);
    return memset(arena_bytes(arena, total), 0, total);
}

void *arena_extend(Arena *arena, void *array, size_t count, size_t size)
{
    bool is_full = (count & (count - 1)) == 0; /* the room doubles at each power of two */
    if (!is_full)
        return array;
    void *larger = arena_zeroed(arena, MAX(2 * count, 1), size);
    span_copy(larger, span(array, count * size));
    return larger;
}

Span arena_copy(Arena *arena, Span bytes)
{
    uint8_t *copy = arena_bytes(arena, bytes.size);
    span_copy(copy, bytes);
    return span(copy, bytes.size);
}

char *arena_string(Arena *arena, Span bytes)
{
    char *text = (char *)arena_bytes(arena, bytes.size + 1);
    span_copy(text, bytes);
    text[bytes.size] = '\0';
    return text;
}

char *arena_vprintf(Arena *arena, const char *format, va_list arguments)
{
    char start[256];
    va_list again;
    va_copy(again, arguments);
    int length = g_vsnprintf(start, sizeof start, format, arguments);
    size_t size = (size_t)MAX(length, 0) + 1;
    char *text = (char *)arena_bytes(arena, size);
    if (size <= sizeof start)
        memcpy(text, start, size);
    else
        g_vsnprintf(text, (gulong)size, format, again);
    va_end(again);
    return text;
}

char *arena_printf(Arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = arena_vprintf(arena, format, arguments);
    va_end(arguments);
    return text;
}
