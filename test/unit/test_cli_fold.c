/* Folding the repeats among the lines of `sealshark watch`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "cli/watch/fold.h"

#define SECOND G_TIME_SPAN_SECOND
#define KINDS 4
#define UNFOLDED 2

static struct {
    unsigned lines;
    uint64_t count;
    const char *last_name;
    uint32_t last_frame;
} printed;

static void print(void *context G_GNUC_UNUSED, const EventRecord *record, uint64_t count)
{
    printed.lines++;
    printed.count += count;
    printed.last_name = arena_string(scratch(), span_text(record->entry.name));
    printed.last_frame = record->frame;
}

static Fold *begin(void)
{
    memset(&printed, 0, sizeof printed);
    return fold_new(KINDS, UNFOLDED, print, NULL);
}

static void add(Fold *fold, RecordKind kind, const char *name, unsigned group, int64_t now)
{
    g_autofree char *text = g_strdup_printf("%u", group);
    EventRecord record = record_of_entry(&(TallyEntry){.name = name});
    record.kind = kind;
    record.group = text;
    record.frame = group;
    fold_add(fold, &record, now);
}

TEST(the_first_lines_come_at_once_and_a_repeat_after_a_second)
{
    Fold *fold = begin();
    for (unsigned i = 0; i < 10; i++)
        add(fold, RECORD_FINDING, "replay", 1, 0);
    fold_pass_time(fold, SECOND - 1);
    assert_int_equal(printed.count, UNFOLDED);
    fold_pass_time(fold, SECOND);
    assert_int_equal(printed.lines, UNFOLDED + 1);
    assert_int_equal(printed.count, 10);
    fold_free(fold);
}

TEST(a_flood_of_a_day_from_ever_new_hosts_is_few_lines_and_hides_no_other_problem)
{
    Fold *fold = begin();
    unsigned seconds = 24 * 3600;
    for (unsigned i = 0; i < seconds; i++) {
        add(fold, RECORD_FINDING, "replay", i, i * SECOND);
        fold_pass_time(fold, i * SECOND);
    }
    assert_in_range(printed.lines, 24, 24 * 6 * (KINDS + 1) + 20);
    add(fold, RECORD_FINDING, "expired", seconds, seconds * SECOND);
    assert_string_equal(printed.last_name, "expired");
    fold_flush(fold);
    assert_int_equal(printed.count, seconds + 1);
    fold_free(fold);
}

TEST(groups_are_apart_up_to_the_limit_and_folded_beyond_it)
{
    Fold *fold = begin();
    for (unsigned group = 1; group <= KINDS + 10; group++)
        add(fold, RECORD_FINDING, "replay", group, 0);
    assert_int_equal(printed.lines, KINDS + UNFOLDED);
    fold_flush(fold);
    assert_int_equal(printed.count, KINDS + 10);
    assert_int_equal(printed.last_frame, KINDS + 10);
    fold_free(fold);
}

TEST(after_a_quiet_time_a_problem_is_new_again)
{
    Fold *fold = begin();
    for (unsigned i = 0; i < UNFOLDED; i++)
        add(fold, RECORD_FINDING, "replay", 1, 0);
    fold_pass_time(fold, FOLD_LONGEST_INTERVAL);
    for (unsigned i = 0; i < UNFOLDED; i++)
        add(fold, RECORD_FINDING, "replay", 1, FOLD_LONGEST_INTERVAL);
    assert_int_equal(printed.lines, 2 * UNFOLDED);
    fold_free(fold);
}

TEST(the_last_line_of_a_link_that_flaps_has_its_present_state)
{
    Fold *fold = begin();
    for (unsigned i = 0; i < 9; i++)
        add(fold, RECORD_LINK, i % 2 ? "silent" : "up", 1, 0);
    fold_pass_time(fold, SECOND);
    assert_int_equal(printed.lines, UNFOLDED + 1);
    assert_string_equal(printed.last_name, "up");
    fold_free(fold);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_lines_come_at_once_and_a_repeat_after_a_second),
        cmocka_unit_test(
            a_flood_of_a_day_from_ever_new_hosts_is_few_lines_and_hides_no_other_problem),
        cmocka_unit_test(groups_are_apart_up_to_the_limit_and_folded_beyond_it),
        cmocka_unit_test(after_a_quiet_time_a_problem_is_new_again),
        cmocka_unit_test(the_last_line_of_a_link_that_flaps_has_its_present_state),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
