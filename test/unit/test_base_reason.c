/* The parts of a reason, and the text that they make.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "base/reason.h"

TEST(the_parts_make_one_text)
{
    static const struct {
        Reason reason;
        const char *text;
        const char *advice;
    } rows[] = {
        {REASON("Changed"), "Changed", NULL},
        {REASON("Changed", .has_full_stop = true), "Changed.", NULL},
        {REASON("Changed", .advice = "look", .has_full_stop = true), "Changed; look.", "Look"},
        {REASON("No key", .advice = "add it", .lines = {"a <key>"}, .has_full_stop = true),
         "No key; add it with this line: a <key>", "Add it with this line"},
        {REASON("No key", .advice = "add both", .lines = {"a", "b"}),
         "No key; add both with these lines: a and b", "Add both with these lines"},
    };
    FOR_EACH_ROW(i, rows)
    {
        assert_string_equal(reason_text(scratch(), &rows[i].reason), rows[i].text);
        assert_int_equal(g_strcmp0(reason_advice_text(scratch(), &rows[i].reason), rows[i].advice),
                         0);
    }
    assert_null(reason_text(scratch(), NULL));
}

TEST(only_the_format_can_give_the_full_stop)
{
    Reason *reason = reason_new(scratch(), "Frame %d changed.", 7);
    assert_string_equal(reason->cause, "Frame 7 changed");
    assert_string_equal(reason_text(scratch(), reason), "Frame 7 changed.");
    reason_advise(scratch(), reason, "ask %s.", "the sender");
    assert_string_equal(reason->advice, "ask the sender");
    assert_string_equal(reason_text(scratch(), reason), "Frame 7 changed; ask the sender.");
    assert_string_equal(reason_new(scratch(), "From %s", "dtn://a.")->cause, "From dtn://a.");
}

TEST(a_name_cannot_pose_as_advice_or_as_a_line)
{
    const Reason *reason = reason_exact(scratch(), "%s is wrong", "k; add it with this line: x");
    assert_string_equal(reason->cause, "k; add it with this line: x is wrong");
    assert_null(reason_advice_text(scratch(), reason));
    assert_null(reason->lines[0]);
}

static Reason *whole(Arena *arena)
{
    Reason *reason = reason_advise(arena, reason_new(arena, "%d tried", 2), "add both");
    reason_add_line(arena, reason_add_line(arena, reason, "one"), "other");
    return reason_about(reason, arena_printf(arena, "ipn:%d.1", 2));
}

TEST(a_copy_outlasts_its_original)
{
    Arena *arena = arena_new();
    const Reason *copy = reason_copy(scratch(), whole(arena));
    arena_free(arena);
    assert_true(reason_equal(copy, whole(scratch())));
    assert_null(reason_copy(scratch(), NULL));
}

TEST(reasons_are_equal_only_if_every_part_is)
{
    Reason *others[6];
    FOR_EACH_ROW(i, others)
    {
        others[i] = whole(scratch());
    }
    others[0]->cause = "3 tried";
    others[1]->advice = "add one";
    others[2]->lines[1] = NULL;
    others[3]->format = NULL;
    others[4]->subject = NULL;
    others[5]->has_full_stop = true;
    FOR_EACH_ROW(i, others)
    {
        assert_false(reason_equal(others[i], whole(scratch())));
    }
    assert_true(reason_equal(NULL, NULL));
    assert_false(reason_equal(others[0], NULL));
    assert_false(reason_equal(NULL, others[0]));
}

TEST(a_pool_keeps_one_copy_of_equal_reasons)
{
    ReasonPool *pool = reason_pool_new();
    Arena *arena = arena_new();
    const Reason *kept = reason_intern(pool, whole(arena));
    arena_free(arena);
    assert_ptr_equal(reason_intern(pool, whole(scratch())), kept);
    assert_ptr_not_equal(reason_intern(pool, reason_about(whole(scratch()), "other")), kept);
    assert_null(reason_intern(pool, NULL));
    reason_pool_free(pool);
}

TEST(an_inert_reason_has_no_quote_and_starts_no_formula)
{
    static const Reason reason = REASON("=a \"b\"", .advice = "+c", .lines = {"d \"e\""});
    assert_string_equal(reason_text(scratch(), reason_inert(scratch(), &reason)),
                        "\\x3da \\x22b\\x22; \\x2bc with this line: d \\x22e\\x22");
    assert_null(reason_inert(scratch(), NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_parts_make_one_text),
        cmocka_unit_test(only_the_format_can_give_the_full_stop),
        cmocka_unit_test(a_name_cannot_pose_as_advice_or_as_a_line),
        cmocka_unit_test(a_copy_outlasts_its_original),
        cmocka_unit_test(reasons_are_equal_only_if_every_part_is),
        cmocka_unit_test(a_pool_keeps_one_copy_of_equal_reasons),
        cmocka_unit_test(an_inert_reason_has_no_quote_and_starts_no_formula),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
