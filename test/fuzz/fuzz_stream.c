/* The stream layer's two stores, against a model that keeps each byte by itself. The input is a
 * list of steps: a kind, an offset of two bytes, a number, and for a segment that many bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "base/reassembly.h"
#include "engine/order.h"
#include "test/fuzz/fuzz.h"

#define OFFSETS 512
#define CELLS (OFFSETS + 2 * 256)
/* So that a stream crosses the end of 32 bits. */
#define ORIGIN ((uint64_t)UINT32_MAX - 100)

typedef enum {
    STEP_SEGMENT,
    STEP_CUT_SEGMENT,
    STEP_UNREMEMBERED_SEGMENT,
    STEP_SKIP,
    STEP_FORGET,
    STEP_KINDS,
} StepKind;

typedef struct {
    StepKind kind;
    size_t offset;
    Span bytes;
    size_t cut;
    uint32_t frame;
} Step;

typedef struct {
    uint8_t byte;
    uint32_t frame;   /* that gave the byte; 0 if none is held */
    size_t piece_end; /* once it is history, which is forgotten piece by piece */
} Cell;

typedef struct {
    Cell cells[CELLS];
    size_t next;
    size_t waiting;
} Model;

static bool read_step(Reader *steps, Step *step)
{
    step->frame++;
    step->kind = reader_byte(steps) % STEP_KINDS;
    step->offset = reader_number(steps, 2).value % OFFSETS;
    step->bytes = reader_take(steps, step->kind < STEP_SKIP ? reader_byte(steps) : 0);
    step->cut = step->kind == STEP_CUT_SEGMENT ? reader_byte(steps) : 0;
    return !steps->failed;
}

/* The first byte to come for a place counts, and the first that differs is a conflict. */
static void expect_comparison(Model *model, const Step *step, const OrderOutput *output)
{
    OrderOutput expected = {0};
    for (size_t i = 0; i < step->bytes.size; i++) {
        size_t at = step->offset + i;
        Cell *cell = &model->cells[at];
        if (cell->frame && cell->byte != step->bytes.data[i] && !expected.conflict_frame) {
            expected.conflict_frame = cell->frame;
            expected.conflict_offset = ORIGIN + at;
        } else if (!cell->frame && at < model->next) {
            expected.unplaced++;
        } else if (!cell->frame) {
            *cell = (Cell){.byte = step->bytes.data[i], .frame = step->frame};
            model->waiting++;
        }
    }
    g_assert_true(output->unplaced == expected.unplaced);
    g_assert_true(output->conflict_frame == expected.conflict_frame);
    g_assert_true(output->conflict_offset == expected.conflict_offset);
}

static size_t first_waiting(const Model *model)
{
    size_t at = model->next;
    while (at < CELLS && !model->cells[at].frame)
        at++;
    return at;
}

/* A piece has the next bytes that wait, and says how many it passes over. */
static void expect_piece(Model *model, const Step *step, OrderPiece piece)
{
    size_t start = (size_t)(piece.offset - ORIGIN);
    size_t end = start + piece.bytes.size;
    g_assert_true(start == model->next + piece.gap && start <= first_waiting(model));
    g_assert_true(!piece.gap || (step->kind == STEP_SKIP && start <= step->offset));
    for (size_t at = start; at < end; at++) {
        Cell *cell = &model->cells[at];
        g_assert_true(cell->frame == piece.frame && cell->byte == piece.bytes.data[at - start]);
        cell->piece_end = end;
        if (step->kind == STEP_UNREMEMBERED_SEGMENT)
            cell->frame = 0;
    }
    model->waiting -= piece.bytes.size;
    g_assert_true(!piece.cut || (piece.cut == step->cut && !model->waiting &&
                                 end == step->offset + step->bytes.size));
    model->next = end + piece.cut;
}

static void expect_state(const Model *model, const Step *step, const Order *order)
{
    g_assert_true(order->next == ORIGIN + model->next);
    g_assert_true(order_is_waiting(order) == (model->waiting > 0));
    g_assert_true(order_early_bytes(order) == model->waiting);
    if (!model->waiting)
        return;
    size_t first = first_waiting(model);
    g_assert_true(order_next_early(order, 0).offset == ORIGIN + first);
    g_assert_true(first > model->next && (step->kind != STEP_SKIP || first > step->offset));
}

static void take_step(Arena *arena, Model *model, const Step *step, Order *order)
{
    uint64_t offset = ORIGIN + step->offset;
    OrderOutput output = {.pieces = writer_on(arena)};
    if (step->kind == STEP_FORGET) {
        order_forget(order, offset);
        for (size_t at = 0; at < model->next; at++)
            if (model->cells[at].piece_end <= step->offset)
                model->cells[at].frame = 0;
    } else if (step->kind == STEP_SKIP) {
        order_skip(order, offset, &output);
    } else {
        OrderPiece segment = {offset, step->bytes, .cut = step->cut, .frame = step->frame};
        order_add(order, segment, &output);
    }
    expect_comparison(model, step, &output);
    for (size_t i = 0; i < order_piece_count(&output); i++) {
        expect_piece(model, step, order_piece_at(&output, i));
        if (step->kind != STEP_UNREMEMBERED_SEGMENT)
            order_remember(order, order_piece_at(&output, i), HISTORY_PROTECTED);
    }
    expect_state(model, step, order);
}

static void try_order(Arena *arena, Span input)
{
    OrderMemory memory = {.history[HISTORY_PROTECTED].limit = LIMIT_HISTORY_SIZE};
    Order order = {.memory = &memory, .next = ORIGIN};
    Model *model = ARENA_NEW(arena, Model);
    Reader steps = reader_on(input);
    for (Step step = {0}; read_step(&steps, &step);)
        take_step(arena, model, &step, &order);
    order_clear(&order);
    g_assert_true(!memory.early && !memory.history[HISTORY_PROTECTED].size &&
                  g_queue_is_empty(&memory.history[HISTORY_PROTECTED].by_age));
}

static void try_reassembly(Arena *arena, Span input)
{
    ReassemblyBuffer *reassembly = reassembly_new();
    uint8_t bytes[CELLS] = {0};
    bool is_there[CELLS] = {0};
    size_t size = 0;
    bool has_conflict = false;
    Reader steps = reader_on(input);
    for (Step step = {0}; read_step(&steps, &step);) {
        size_t size_before = size;
        for (size_t i = 0, at = step.offset; i < step.bytes.size; i++, at++) {
            if (!is_there[at]) {
                is_there[at] = true;
                bytes[at] = step.bytes.data[i];
                size++;
            }
            has_conflict |= bytes[at] != step.bytes.data[i];
        }
        if (step.bytes.size)
            g_assert_true(reassembly_overlaps(reassembly, step.offset, step.bytes.size) ==
                          (size - size_before < step.bytes.size));
        reassembly_add(reassembly, step.offset, step.bytes);
        g_assert_true(reassembly_size(reassembly) == size);
        g_assert_true(reassembly_has_conflict(reassembly) == has_conflict);
    }
    size_t front = span_find(SPAN_OF(is_there), 0, false);
    g_assert_true(span_equal(reassembly_front(reassembly, arena), span(bytes, front)));
    const char *holes = reassembly_describe_holes(reassembly, arena, size % 2 ? CELLS : UINT64_MAX);
    g_assert_true(g_str_has_prefix(holes, arena_printf(arena, "bytes %zu to ", front)));
    reassembly_free(reassembly);
}

void fuzz_one(Arena *arena, Span input)
{
    try_order(arena, input);
    try_reassembly(arena, input);
}

static void write_step(Writer *out, StepKind kind, size_t offset, const char *text)
{
    writer_byte(out, (uint8_t)kind);
    writer_number(out, offset, 2);
    if (kind < STEP_SKIP) {
        writer_byte(out, (uint8_t)strlen(text));
        writer_text(out, text);
    }
    if (kind == STEP_CUT_SEGMENT)
        writer_byte(out, 2);
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    for (StepKind kind = 0; kind < STEP_KINDS; kind++) {
        Writer steps = writer_on(arena);
        write_step(&steps, STEP_SEGMENT, 4, "efg");
        write_step(&steps, STEP_SEGMENT, 0, "abcde");
        write_step(&steps, STEP_SEGMENT, 12, "mn");
        write_step(&steps, kind, 7, "hijklmno");
        write_step(&steps, STEP_SEGMENT, 2, "cdXfgh");
        write_step(&steps, kind, 20, "u");
        add(writer_span(&steps));
    }
}
