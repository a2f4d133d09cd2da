/* Puts the segments of one direction of a stream in order.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/core/order.h"

#include "base/bounds.h"

/* Bytes in one of an order's trees. Those of one tree never overlap. */
typedef struct {
    uint64_t end; /* its key */
    size_t size;
    uint32_t frame;
    Order *order;
    GList age;
    uint8_t bytes[];
} Kept;

/* With its node in the tree, so that tiny segments cannot get round the limits. */
static size_t cost_of(const Kept *kept)
{
    return 2 * sizeof *kept + kept->size;
}

static OrderPiece piece_of(const Kept *kept)
{
    return (OrderPiece){.offset = kept->end - kept->size,
                        .bytes = span(kept->bytes, kept->size),
                        .frame = kept->frame};
}

static int compare_ends(const void *first, const void *second)
{
    uint64_t a = *(const uint64_t *)first;
    uint64_t b = *(const uint64_t *)second;
    return (a > b) - (a < b);
}

static Kept *keep(Order *order, GTree **tree, OrderPiece piece)
{
    Kept *kept = g_malloc(sizeof *kept + piece.bytes.size);
    *kept = (Kept){
        piece.offset + piece.bytes.size, piece.bytes.size, piece.frame, order, {.data = kept}};
    span_copy(kept->bytes, piece.bytes);
    if (!*tree)
        *tree = g_tree_new(compare_ends);
    g_tree_insert(*tree, &kept->end, kept);
    return kept;
}

static Kept *first_ending_after(GTree *tree, uint64_t offset)
{
    GTreeNode *node = tree ? g_tree_upper_bound(tree, &offset) : NULL;
    return node ? g_tree_node_value(node) : NULL;
}

static void drop_early(Order *order, Kept *kept)
{
    order->early_size -= cost_of(kept);
    order->memory->early -= cost_of(kept);
    g_tree_remove(order->early, &kept->end);
    g_free(kept);
}

static void drop_history(Kept *kept)
{
    Order *order = kept->order;
    order->memory->history -= cost_of(kept);
    g_queue_unlink(&order->memory->by_age, &kept->age);
    g_tree_remove(order->history, &kept->end);
    g_free(kept);
}

static void give_out(Order *order, OrderPiece piece, OrderOutput *output)
{
    piece.gap = piece.offset - order->next;
    order->next = piece.offset + piece.bytes.size + piece.cut;
    writer_put(&output->pieces, span(&piece, sizeof piece));
}

void order_skip(Order *order, uint64_t offset, OrderOutput *output)
{
    for (Kept *kept; (kept = first_ending_after(order->early, 0));) {
        OrderPiece piece = piece_of(kept);
        if (piece.offset > MAX(offset, order->next))
            return;
        piece.bytes = arena_copy(output->pieces.arena, piece.bytes);
        give_out(order, piece, output);
        drop_early(order, kept);
    }
}

/* Returns how many of the segment's first bytes the kept ones overlap. */
static size_t compare(OrderPiece kept, OrderPiece segment, OrderOutput *output)
{
    Span known = span_head(span_from(kept.bytes, segment.offset - kept.offset), segment.bytes.size);
    for (size_t i = 0; !output->conflict_frame && i < known.size; i++) {
        if (known.data[i] != segment.bytes.data[i]) {
            output->conflict_frame = kept.frame;
            output->conflict_offset = segment.offset + i;
        }
    }
    return known.size;
}

/* Deals with the segment's first bytes, and returns how many. */
static size_t take_head(Order *order, OrderPiece segment, OrderOutput *output)
{
    bool is_behind = segment.offset < order->next;
    const Kept *kept =
        first_ending_after(is_behind ? order->history : order->early, segment.offset);
    if (kept && piece_of(kept).offset <= segment.offset)
        return compare(piece_of(kept), segment, output);

    uint64_t limit = kept ? piece_of(kept).offset : UINT64_MAX;
    if (is_behind)
        limit = MIN(limit, order->next);
    segment.bytes = span_head(segment.bytes, (size_t)MIN(limit - segment.offset, SIZE_MAX));
    segment.cut = 0;
    if (is_behind) {
        output->unplaced += segment.bytes.size;
    } else if (segment.offset == order->next) {
        give_out(order, segment, output);
    } else {
        size_t cost = cost_of(keep(order, &order->early, segment));
        order->early_size += cost;
        order->memory->early += cost;
    }
    return segment.bytes.size;
}

void order_add(Order *order, OrderPiece segment, OrderOutput *output)
{
    if (segment.offset == order->next && !order_is_waiting(order)) {
        give_out(order, segment, output);
        return;
    }
    while (segment.bytes.size) {
        size_t taken = take_head(order, segment, output);
        segment.bytes = span_from(segment.bytes, taken);
        segment.offset += taken;
    }
    order_skip(order, 0, output);
    /* Elsewhere, what the snapshot length took is just part of a gap. */
    if (segment.cut && segment.offset == order->next && !order_is_waiting(order))
        give_out(order, segment, output);
}

void order_remember(Order *order, OrderPiece piece)
{
    if (!piece.bytes.size)
        return;
    OrderMemory *memory = order->memory;
    Kept *kept = keep(order, &order->history, piece);
    memory->history += cost_of(kept);
    g_queue_push_tail_link(&memory->by_age, &kept->age);
    while (memory->history > LIMIT_HISTORY_SIZE)
        drop_history(g_queue_peek_head(&memory->by_age));
}

void order_forget(Order *order, uint64_t offset)
{
    for (Kept *kept; (kept = first_ending_after(order->history, 0)) && kept->end <= offset;)
        drop_history(kept);
}

void order_clear(Order *order)
{
    order_forget(order, UINT64_MAX);
    for (Kept *kept; (kept = first_ending_after(order->early, 0));)
        drop_early(order, kept);
    g_clear_pointer(&order->history, g_tree_unref);
    g_clear_pointer(&order->early, g_tree_unref);
}

bool order_is_waiting(const Order *order)
{
    return order->early_size > 0;
}

OrderPiece order_first_early(const Order *order)
{
    return piece_of(first_ending_after(order->early, 0));
}

uint64_t order_early_bytes(const Order *order)
{
    uint64_t size = 0;
    for (const Kept *kept = first_ending_after(order->early, 0); kept;
         kept = first_ending_after(order->early, kept->end))
        size += kept->size;
    return size;
}

bool order_is_full(const Order *order)
{
    return order->early_size > LIMIT_EARLY_SIZE || order->memory->early > LIMIT_ALL_EARLY_SIZE;
}
