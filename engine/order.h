/* Puts the segments of one direction of a stream in order. What comes early waits; what comes again
 * is compared with what came first.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"

typedef struct {
    uint64_t offset;
    Span bytes;
    size_t cut;   /* how many bytes after these the snapshot length took */
    uint64_t gap; /* in the output: how many bytes before these were given up */
    uint32_t frame;
    int64_t time_ns; /* of that frame */
} OrderPiece;

/* Other traffic must not push the history of protected streams out. */
typedef enum {
    HISTORY_ORDINARY,
    HISTORY_PROTECTED,
    HISTORY_KINDS,
} HistoryKind;

typedef struct {
    size_t limit;
    size_t size;
    GQueue by_age;
} History;

/* The memory that all streams share. Starts zeroed but for the limits. */
typedef struct {
    size_t early;
    size_t early_bytes; /* without the cost of keeping them */
    History history[HISTORY_KINDS];
} OrderMemory;

/* Starts zeroed but for the first two. */
typedef struct {
    OrderMemory *memory;
    uint64_t next; /* the offset of the first byte that has not been given out */

    /* Private. */
    GTree *early;
    size_t early_size;
    GPtrArray *history; /* by offset, from the index `oldest` on */
    unsigned oldest;
    uint64_t history_start; /* it has nothing below this offset */
} Order;

/* Starts zeroed but for the writer's arena. */
typedef struct {
    Writer pieces;           /* of OrderPiece; their bytes are the input's, or in that arena */
    size_t repeated;         /* bytes that were compared with an earlier copy */
    size_t unplaced;         /* bytes below `next` that the history lacks */
    uint32_t conflict_frame; /* that gave other bytes than this segment, or 0 */
    uint64_t conflict_offset;
} OrderOutput;

void order_add(Order *order, OrderPiece segment, OrderOutput *output);
/* Stops waiting for the gaps that end at or below `offset`. */
void order_skip(Order *order, uint64_t offset, OrderOutput *output);

/* Whether the history or the early bytes have another value for any of these. */
bool order_contradicts(const Order *order, uint64_t offset, Span bytes);
/* The first piece of the history that ends after `offset`; empty if there is none. */
OrderPiece order_next_remembered(const Order *order, uint64_t offset);
/* Takes the first of the early pieces out, with its bytes in `arena`. There must be one. */
OrderPiece order_take_early(Order *order, Arena *arena);

/* Keeps bytes that were given out, for comparing, until newer ones displace them. They
 * lie after all that the order has kept so before. */
void order_remember(Order *order, OrderPiece piece, HistoryKind kind);
/* Forgets those that end at or below `offset`. */
void order_forget(Order *order, uint64_t offset);
/* Frees all that the order holds. */
void order_clear(Order *order);

/* Whether bytes wait behind a gap; the first piece of them that ends after `offset`, which is empty
 * if there is none; and how many there are. */
bool order_is_waiting(const Order *order);
OrderPiece order_next_early(const Order *order, uint64_t offset);
uint64_t order_early_bytes(const Order *order);
/* Whether this stream, or all together, hold more early bytes than they may. */
bool order_is_full(const Order *order);

static inline size_t order_piece_count(const OrderOutput *output)
{
    return output->pieces.size / sizeof(OrderPiece);
}

static inline OrderPiece order_piece_at(const OrderOutput *output, size_t index)
{
    OrderPiece piece;
    memcpy(&piece, output->pieces.data + index * sizeof piece, sizeof piece);
    return piece;
}
