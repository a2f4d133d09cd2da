/* Puts the segments of one direction of a stream in order.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/order.h"

#include "base/bounds.h"

#define FIRST_HISTORY_ROOM 32

/* Early bytes, or a part of the history. Those of one kind never overlap. */
typedef struct {
    uint64_t end; /* its key in the tree of early bytes */
    size_t size;
    uint32_t frame;
    int64_t time_ns;
    Order *order;
    History *history;
    GList age;
    uint8_t bytes[];
} Kept;

/* With its place in the tree or array, so that tiny segments cannot get round the limits. */
static size_t cost_of(const Kept *kept)
{
    return 2 * sizeof *kept + kept->size;
}

static OrderPiece piece_of(const Kept *kept)
{
    return (OrderPiece){.offset = kept->end - kept->size,
                        .bytes = span(kept->bytes, kept->size),
                        .frame = kept->frame,
                        .time_ns = kept->time_ns};
}

static int compare_ends(const void *first, const void *second)
{
    uint64_t a = *(const uint64_t *)first;
    uint64_t b = *(const uint64_t *)second;
    return (a > b) - (a < b);
}

static Kept *keep(Order *order, OrderPiece piece)
{
    Kept *kept = g_malloc(sizeof *kept + piece.bytes.size);
    *kept = (Kept){piece.offset + piece.bytes.size,
                   piece.bytes.size,
                   piece.frame,
                   piece.time_ns,
                   order,
                   NULL,
                   {.data = kept}};
    span_copy(kept->bytes, piece.bytes);
    return kept;
}

static void keep_early(Order *order, OrderPiece piece)
{
    Kept *kept = keep(order, piece);
    if (!order->early)
        order->early = g_tree_new(compare_ends);
    g_tree_insert(order->early, &kept->end, kept);
    order->early_size += cost_of(kept);
    order->memory->early += cost_of(kept);
    order->memory->early_bytes += kept->size;
}

static Kept *early_ending_after(const Order *order, uint64_t offset)
{
    GTreeNode *node = order->early ? g_tree_upper_bound(order->early, &offset) : NULL;
    return node ? g_tree_node_value(node) : NULL;
}

/* NULL past the end. */
static Kept *history_at(const Order *order, unsigned index)
{
    GPtrArray *history = order->history;
    return history && index < history->len ? g_ptr_array_index(history, index) : NULL;
}

static Kept *history_ending_after(const Order *order, uint64_t offset)
{
    unsigned low = order->oldest;
    for (unsigned high = order->history ? order->history->len : 0; low < high;) {
        unsigned middle = low + (high - low) / 2;
        if (history_at(order, middle)->end <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return history_at(order, low);
}

static void drop_early(Order *order, Kept *kept)
{
    order->early_size -= cost_of(kept);
    order->memory->early -= cost_of(kept);
    order->memory->early_bytes -= kept->size;
    g_tree_remove(order->early, &kept->end);
    g_free(kept);
}

static void drop_oldest(Order *order)
{
    Kept *kept = history_at(order, order->oldest++);
    order->history_start = kept->end;
    kept->history->size -= cost_of(kept);
    g_queue_unlink(&kept->history->by_age, &kept->age);
    g_free(kept);
    /* An array does not shrink by itself, and a capture may have very many idle streams. */
    if (order->oldest == order->history->len) {
        g_clear_pointer(&order->history, g_ptr_array_unref);
        order->oldest = 0;
    } else if (order->oldest > order->history->len / 2) {
        g_ptr_array_remove_range(order->history, 0, order->oldest);
        order->oldest = 0;
    }
}

static void give_out(Order *order, OrderPiece piece, OrderOutput *output)
{
    piece.gap = piece.offset - order->next;
    order->next = piece.offset + piece.bytes.size + piece.cut;
    writer_put(&output->pieces, span(&piece, sizeof piece));
}

OrderPiece order_take_early(Order *order, Arena *arena)
{
    Kept *kept = early_ending_after(order, 0);
    OrderPiece piece = piece_of(kept);
    piece.bytes = arena_copy(arena, piece.bytes);
    drop_early(order, kept);
    return piece;
}

void order_skip(Order *order, uint64_t offset, OrderOutput *output)
{
    while (order_is_waiting(order) && order_next_early(order, 0).offset <= MAX(offset, order->next))
        give_out(order, order_take_early(order, output->pieces.arena), output);
}

/* Returns how many of the segment's first bytes the kept ones overlap. */
static size_t compare(OrderPiece kept, OrderPiece segment, OrderOutput *output)
{
    Span known = span_head(span_from(kept.bytes, segment.offset - kept.offset), segment.bytes.size);
    output->repeated += known.size;
    for (size_t i = 0; !output->conflict_frame && i < known.size; i++) {
        if (known.data[i] != segment.bytes.data[i]) {
            output->conflict_frame = kept.frame;
            output->conflict_offset = segment.offset + i;
        }
    }
    return known.size;
}

/* The first that ends after `offset`. */
static const Kept *kept_after(const Order *order, uint64_t offset)
{
    return offset < order->next ? history_ending_after(order, offset)
                                : early_ending_after(order, offset);
}

bool order_contradicts(const Order *order, uint64_t offset, Span bytes)
{
    OrderOutput output = {0};
    OrderPiece segment = {.offset = offset, .bytes = bytes};
    for (const Kept *kept; segment.bytes.size && (kept = kept_after(order, segment.offset)) &&
                           piece_of(kept).offset <= segment.offset;) {
        size_t size = compare(piece_of(kept), segment, &output);
        segment.bytes = span_from(segment.bytes, size);
        segment.offset += size;
    }
    return output.conflict_frame;
}

/* Deals with the segment's first bytes, and returns how many. */
static size_t take_head(Order *order, OrderPiece segment, OrderOutput *output)
{
    bool is_behind = segment.offset < order->next;
    const Kept *kept = kept_after(order, segment.offset);
    if (kept && piece_of(kept).offset <= segment.offset)
        return compare(piece_of(kept), segment, output);

    uint64_t limit = kept ? piece_of(kept).offset : UINT64_MAX;
    if (is_behind)
        limit = MIN(limit, order->next);
    segment.bytes = span_head(segment.bytes, (size_t)MIN(limit - segment.offset, SIZE_MAX));
    segment.cut = 0;
    if (is_behind)
        output->unplaced += segment.bytes.size;
    else if (segment.offset == order->next)
        give_out(order, segment, output);
    else
        keep_early(order, segment);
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

void order_remember(Order *order, OrderPiece piece, HistoryKind kind)
{
    if (!piece.bytes.size)
        return;
    History *history = &order->memory->history[kind];
    Kept *kept = keep(order, piece);
    kept->history = history;
    if (!order->history) {
        order->history = g_ptr_array_sized_new(FIRST_HISTORY_ROOM);
        order->history_start = piece.offset;
    }
    g_ptr_array_add(order->history, kept);
    history->size += cost_of(kept);
    g_queue_push_tail_link(&history->by_age, &kept->age);
    while (history->size > history->limit) {
        const Kept *oldest_of_all = g_queue_peek_head(&history->by_age);
        drop_oldest(oldest_of_all->order);
    }
}

void order_forget(Order *order, uint64_t offset)
{
    /* Each acknowledgement comes here, and the oldest piece has long left the processor's cache. */
    while (order->history && offset > order->history_start &&
           history_at(order, order->oldest)->end <= offset)
        drop_oldest(order);
}

void order_clear(Order *order)
{
    order_forget(order, UINT64_MAX);
    for (Kept *kept; (kept = early_ending_after(order, 0));)
        drop_early(order, kept);
    g_clear_pointer(&order->early, g_tree_unref);
}

bool order_is_waiting(const Order *order)
{
    return order->early_size > 0;
}

OrderPiece order_next_early(const Order *order, uint64_t offset)
{
    const Kept *kept = early_ending_after(order, offset);
    return kept ? piece_of(kept) : (OrderPiece){.bytes = SPAN_EMPTY};
}

OrderPiece order_next_remembered(const Order *order, uint64_t offset)
{
    const Kept *kept = history_ending_after(order, offset);
    return kept ? piece_of(kept) : (OrderPiece){.bytes = SPAN_EMPTY};
}

uint64_t order_early_bytes(const Order *order)
{
    uint64_t size = 0;
    for (const Kept *kept = early_ending_after(order, 0); kept;
         kept = early_ending_after(order, kept->end))
        size += kept->size;
    return size;
}

bool order_is_full(const Order *order)
{
    return order->early_size > LIMIT_EARLY_SIZE || order->memory->early > LIMIT_ALL_EARLY_SIZE;
}
