/* Putting pieces in order: TCP segments, and the parts of a bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "base/bounds.h"
#include "base/reassembly.h"
#include "engine/order.h"

static OrderOutput add(Order *order, uint64_t offset, Span bytes)
{
    OrderOutput output = {.pieces = writer_on(scratch())};
    order_add(order, (OrderPiece){.offset = offset, .bytes = bytes, .frame = 7}, &output);
    return output;
}

/* The bytes, with a gap as its size in brackets. */
static const char *told(OrderOutput output)
{
    Writer text = writer_on(scratch());
    for (size_t i = 0; i < order_piece_count(&output); i++) {
        OrderPiece piece = order_piece_at(&output, i);
        if (piece.gap)
            writer_printf(&text, "[%u]", (unsigned)piece.gap);
        writer_put(&text, piece.bytes);
    }
    return writer_string(&text);
}

TEST(early_bytes_wait_until_their_gap_is_filled_or_given_up)
{
    OrderMemory memory = {.history[HISTORY_PROTECTED].limit = LIMIT_HISTORY_SIZE};
    Order order = {.memory = &memory};
    assert_string_equal(told(add(&order, 4, span_text("efg"))), "");
    assert_string_equal(told(add(&order, 10, span_text("kl"))), "");
    assert_string_equal(told(add(&order, 0, span_text("abcde"))), "abcdefg");
    OrderOutput output = {.pieces = writer_on(scratch())};
    order_skip(&order, 9, &output);
    assert_string_equal(told(output), "");
    order_skip(&order, 10, &output);
    assert_string_equal(told(output), "[3]kl");
    order_clear(&order);
    assert_int_equal(memory.early, 0);
}

TEST(a_repeat_is_compared_with_what_is_remembered)
{
    OrderMemory memory = {.history[HISTORY_PROTECTED].limit = LIMIT_HISTORY_SIZE};
    Order order = {.memory = &memory};
    OrderOutput first = add(&order, 0, span_text("abcd"));
    assert_int_equal(add(&order, 1, span_text("bc")).unplaced, 2);
    order_remember(&order, order_piece_at(&first, 0), HISTORY_PROTECTED);
    OrderOutput same = add(&order, 1, span_text("bc"));
    assert_int_equal(same.unplaced + same.conflict_frame, 0);
    OrderOutput other = add(&order, 1, span_text("bXde"));
    assert_int_equal(other.conflict_frame, 7);
    assert_int_equal(other.conflict_offset, 2);
    assert_string_equal(told(other), "e");
    order_clear(&order);
}

TEST(early_bytes_and_history_are_held_up_to_their_limits)
{
    OrderMemory memory = {.history[HISTORY_PROTECTED].limit = LIMIT_HISTORY_SIZE};
    Order order = {.memory = &memory};
    Span block = repeated(1, MIB);
    for (size_t i = 1; i <= LIMIT_EARLY_SIZE / MIB + 1; i++) {
        assert_true(i >= LIMIT_EARLY_SIZE / MIB || !order_is_full(&order));
        add(&order, i * MIB, block);
    }
    assert_true(order_is_full(&order));
    order_clear(&order);

    Order other = {.memory = &memory};
    add(&other, 1, block);
    assert_false(order_is_full(&other));
    memory.early += LIMIT_ALL_EARLY_SIZE;
    assert_true(order_is_full(&other));
    order_clear(&other);

    Order long_lived = {.memory = &memory, .next = 2 * LIMIT_HISTORY_SIZE};
    for (size_t i = 0; i <= LIMIT_HISTORY_SIZE / MIB; i++) {
        assert_true(i < 1 || i >= LIMIT_HISTORY_SIZE / MIB || !add(&long_lived, 0, block).unplaced);
        order_remember(&long_lived, (OrderPiece){.offset = i * MIB, .bytes = block, .frame = 1},
                       HISTORY_PROTECTED);
    }
    assert_int_equal(add(&long_lived, 0, block).unplaced, MIB);
    order_clear(&long_lived);
}

TEST(a_reassembly_names_its_holes_and_keeps_the_earlier_bytes)
{
    ReassemblyBuffer *reassembly = reassembly_new();
    reassembly_add(reassembly, 6, span_text("gh"));
    reassembly_add(reassembly, 2, span_text("cd"));
    assert_string_equal(reassembly_describe_holes(reassembly, scratch(), 10),
                        "bytes 0 to 1 and 4 to 5 and 8 to 9 of 10");
    reassembly_add(reassembly, 0, span_text("abc"));
    assert_false(reassembly_has_conflict(reassembly));
    reassembly_add(reassembly, 3, span_text("Xefg"));
    assert_true(reassembly_has_conflict(reassembly));
    assert_true(span_is(reassembly_front(reassembly, scratch()), "abcdefgh"));
    reassembly_free(reassembly);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(early_bytes_wait_until_their_gap_is_filled_or_given_up),
        cmocka_unit_test(a_repeat_is_compared_with_what_is_remembered),
        cmocka_unit_test(early_bytes_and_history_are_held_up_to_their_limits),
        cmocka_unit_test(a_reassembly_names_its_holes_and_keeps_the_earlier_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
