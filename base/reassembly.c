/* Bytes that come in pieces.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/reassembly.h"

#include <inttypes.h>

#include "base/writer.h"

#define NAMED_HOLES 3

/* No two overlap. */
typedef struct {
    uint64_t end; /* its key */
    size_t size;
    uint8_t bytes[];
} Patch;

struct ReassemblyBuffer {
    GTree *patches;
    uint64_t size;
    uint64_t front_size;
    bool has_conflict;
};

static int compare_ends(const void *first, const void *second, G_GNUC_UNUSED void *unused)
{
    uint64_t a = *(const uint64_t *)first;
    uint64_t b = *(const uint64_t *)second;
    return (a > b) - (a < b);
}

ReassemblyBuffer *reassembly_new(void)
{
    ReassemblyBuffer *reassembly = g_new0(ReassemblyBuffer, 1);
    reassembly->patches = g_tree_new_full(compare_ends, NULL, NULL, g_free);
    return reassembly;
}

void reassembly_free(ReassemblyBuffer *reassembly)
{
    g_tree_unref(reassembly->patches);
    g_free(reassembly);
}

static const Patch *first_ending_after(const ReassemblyBuffer *reassembly, uint64_t offset)
{
    GTreeNode *node = g_tree_upper_bound(reassembly->patches, &offset);
    return node ? g_tree_node_value(node) : NULL;
}

static uint64_t start_of(const Patch *patch)
{
    return patch->end - patch->size;
}

/* Deals with the first of the bytes, and returns how many. */
static size_t add_head(ReassemblyBuffer *reassembly, uint64_t offset, Span bytes)
{
    const Patch *next = first_ending_after(reassembly, offset);
    if (next && start_of(next) <= offset) {
        Span known = span_head(span_from(span(next->bytes, next->size), offset - start_of(next)),
                               bytes.size);
        reassembly->has_conflict |= !span_equal(known, span_head(bytes, known.size));
        return known.size;
    }
    if (next)
        bytes = span_head(bytes, (size_t)MIN(start_of(next) - offset, SIZE_MAX));
    Patch *patch = g_malloc(sizeof *patch + bytes.size);
    *patch = (Patch){offset + bytes.size, bytes.size};
    span_copy(patch->bytes, bytes);
    g_tree_insert(reassembly->patches, &patch->end, patch);
    reassembly->size += bytes.size;
    return bytes.size;
}

void reassembly_add(ReassemblyBuffer *reassembly, uint64_t offset, Span bytes)
{
    while (bytes.size) {
        size_t taken = add_head(reassembly, offset, bytes);
        bytes = span_from(bytes, taken);
        offset += taken;
    }
    for (const Patch *patch; (patch = first_ending_after(reassembly, reassembly->front_size)) &&
                             start_of(patch) == reassembly->front_size;)
        reassembly->front_size = patch->end;
}

bool reassembly_overlaps(const ReassemblyBuffer *reassembly, uint64_t offset, size_t size)
{
    const Patch *next = first_ending_after(reassembly, offset);
    return next && start_of(next) < offset + size;
}

Span reassembly_next(const ReassemblyBuffer *reassembly, uint64_t *offset)
{
    const Patch *next = first_ending_after(reassembly, *offset);
    if (!next)
        return SPAN_EMPTY;
    *offset = start_of(next);
    return span(next->bytes, next->size);
}

bool reassembly_has(const ReassemblyBuffer *reassembly, uint64_t offset, Span bytes)
{
    while (bytes.size) {
        uint64_t start = offset;
        Span piece = reassembly_next(reassembly, &start);
        if (!piece.size || start > offset)
            return false;
        Span known = span_head(span_from(piece, (size_t)(offset - start)), bytes.size);
        if (!span_equal(known, span_head(bytes, known.size)))
            return false;
        bytes = span_from(bytes, known.size);
        offset += known.size;
    }
    return true;
}

bool reassembly_contradicts(const ReassemblyBuffer *reassembly, uint64_t offset, Span bytes)
{
    uint64_t start = offset;
    for (Span piece;
         (piece = reassembly_next(reassembly, &start)).size && start < offset + bytes.size;
         start += piece.size) {
        uint64_t from = MAX(start, offset);
        Span known = span_from(piece, (size_t)(from - start));
        Span given = span_from(bytes, (size_t)(from - offset));
        if (!span_equal(span_head(known, given.size), span_head(given, known.size)))
            return true;
    }
    return false;
}

bool reassembly_has_conflict(const ReassemblyBuffer *reassembly)
{
    return reassembly->has_conflict;
}

uint64_t reassembly_size(const ReassemblyBuffer *reassembly)
{
    return reassembly->size;
}

uint64_t reassembly_front_size(const ReassemblyBuffer *reassembly)
{
    return reassembly->front_size;
}

Span reassembly_front(const ReassemblyBuffer *reassembly, Arena *arena)
{
    Writer front = writer_on(arena);
    writer_reserve(&front, (size_t)reassembly->front_size);
    while (front.size < reassembly->front_size) {
        const Patch *patch = first_ending_after(reassembly, front.size);
        writer_put(&front, span(patch->bytes, patch->size));
    }
    return writer_span(&front);
}

const char *reassembly_describe_holes(const ReassemblyBuffer *reassembly, Arena *arena,
                                      uint64_t total)
{
    Writer text = writer_on(arena);
    unsigned holes = 0;
    writer_text(&text, "bytes ");
    for (uint64_t at = reassembly->front_size; at < total && holes <= NAMED_HOLES;) {
        const Patch *next = first_ending_after(reassembly, at);
        uint64_t end = next ? MIN(start_of(next), total) : total;
        if (end > at) {
            writer_text(&text, holes ? " and " : "");
            if (++holes > NAMED_HOLES)
                writer_text(&text, "more");
            else if (end == UINT64_MAX)
                writer_printf(&text, "%" PRIu64 " to the end", at);
            else
                writer_printf(&text, "%" PRIu64 " to %" PRIu64, at, end - 1);
        }
        at = next ? next->end : total;
    }
    if (total != UINT64_MAX)
        writer_printf(&text, " of %" PRIu64, total);
    return writer_string(&text);
}
