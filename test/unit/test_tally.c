/* The result that follows from a capture's checks and findings.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "base/bounds.h"
#include "engine/report/tally_format.h"

static void check(Tally *tally, const char *sender, Status status, const char *cause)
{
    const Reason *reason = cause ? reason_exact(scratch(), "%s", cause) : NULL;
    tally_check(tally, 1, CHECK_BIB, sender, &(Verdict){.status = status, .reason = reason}, false);
}

TEST(the_heaviest_entry_decides)
{
    static const FindingType warning = {"odd", SEVERITY_WARNING, "Odd", NULL};
    static const FindingType unchecked = {"unchecked", SEVERITY_WARNING, "Unchecked", NULL};
    g_autoptr(Tally) tally = tally_new();
    assert_int_equal(tally_result(tally), TALLY_UNDECIDED);
    check(tally, "a", STATUS_VERIFIED, NULL);
    tally_finding(tally, 1, "BPSec", &warning, NULL);
    assert_int_equal(tally_result(tally), TALLY_OK);
    tally_finding(tally, 1, "BPSec", &unchecked, NULL);
    assert_int_equal(tally_result(tally), TALLY_UNDECIDED);
    tally_allow(tally, "unchecked");
    assert_int_equal(tally_result(tally), TALLY_OK);
    check(tally, "a", STATUS_FAILED, "Changed");
    tally_allow(tally, "failed");
    assert_int_equal(tally_result(tally), TALLY_FAILED);
}

TEST(past_the_limits_everything_is_still_counted)
{
    g_autoptr(Tally) tally = tally_new();
    for (unsigned i = 1; i <= LIMIT_REPORT_SENDERS + 10; i++) {
        const char *name = arena_printf(scratch(), "ipn:%u.1", i);
        check(tally, name, STATUS_NO_KEY, name);
        assert_int_equal(tally->senders->len, MIN(i, LIMIT_REPORT_SENDERS + 1));
        assert_int_equal(tally->entries->len, MIN(i, LIMIT_REPORT_CAUSES + 1));
    }
    check(tally, "late", STATUS_FAILED, "Changed");
    assert_int_equal(tally_check_count(tally), LIMIT_REPORT_SENDERS + 11);
    assert_int_equal(tally_result(tally), TALLY_FAILED);
}

static void fail_with(Tally *tally, uint32_t frame, const Reason *reason)
{
    tally_check(tally, frame, CHECK_BIB, "a", &(Verdict){.status = STATUS_FAILED, .reason = reason},
                false);
}

static Reason *changed(const char *sender, unsigned frame)
{
    return reason_about(reason_new(scratch(), "%s verified in frame %u.", sender, frame), sender);
}

TEST(causes_that_differ_in_a_number_are_one_with_the_text_of_the_first)
{
    g_autoptr(Tally) tally = tally_new();
    fail_with(tally, 3, changed("ipn:2.1", 1));
    fail_with(tally, 40, changed("ipn:2.1", 39));
    assert_int_equal(tally->entries->len, 1);
    const TallyEntry *entry = tally->entries->pdata[0];
    assert_string_equal(entry->cause, "ipn:2.1 verified in frame 1.");
    assert_int_equal(entry->count, 2);
    assert_int_equal(entry->frames[1], 40);
}

TEST(another_subject_format_advice_or_line_is_another_cause)
{
    Arena *arena = scratch();
    const Reason *reasons[] = {
        changed("ipn:2.1", 1),
        changed("ipn:3.1", 1),
        reason_about(reason_new(arena, "%s failed in frame %u.", "ipn:2.1", 1U), "ipn:2.1"),
        reason_advise(arena, changed("ipn:2.1", 1), "add it"),
        reason_add_line(arena, reason_advise(arena, changed("ipn:2.1", 1), "add it"), "id=1"),
        reason_add_line(arena, reason_advise(arena, changed("ipn:2.1", 1), "add it"), "id=2"),
        reason_exact(arena, "Key %d is wrong", 1),
        reason_exact(arena, "Key %d is wrong", 2),
        reason_new(arena, "%s", "One text"),
        reason_new(arena, "%s", "Another text"),
    };
    g_autoptr(Tally) tally = tally_new();
    FOR_EACH_ROW(i, reasons)
    {
        fail_with(tally, 1, reasons[i]);
        fail_with(tally, 2, reason_copy(arena, reasons[i]));
        assert_int_equal(tally->entries->len, i + 1);
    }
}

TEST(a_detail_that_repeats_the_summary_is_the_same_cause)
{
    static const FindingType odd = {"odd", SEVERITY_WARNING, "Odd", NULL};
    static const Reason same = REASON("Odd");
    g_autoptr(Tally) tally = tally_new();
    tally_finding(tally, 1, "BPSec", &odd, NULL);
    tally_finding(tally, 2, "BPSec", &odd, &same);
    assert_int_equal(tally->entries->len, 1);
}

TEST(remarks_are_one_only_if_their_text_is_the_same)
{
    g_autoptr(Tally) tally = tally_new();
    tally_obstacle(tally, "keys", "The key is 20 bytes", NULL);
    tally_obstacle(tally, "keys", "The key is 21 bytes", NULL);
    tally_obstacle(tally, "keys", "The key is 20 bytes", NULL);
    assert_int_equal(tally->entries->len, 2);
}

TEST(a_report_that_is_cut_off_is_not_read)
{
    static const char *const texts[] = {"", "{}", "{\"frames\":1,\"senders\":[]}",
                                        "{\"frames\":1,\"senders\":[],\"problems\":[{}]}"};
    FOR_EACH_ROW(i, texts)
    {
        g_autoptr(Tally) tally = tally_new();
        assert_false(tally_read_json(tally, scratch(), json_parse(scratch(), span_text(texts[i]))));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_heaviest_entry_decides),
        cmocka_unit_test(past_the_limits_everything_is_still_counted),
        cmocka_unit_test(causes_that_differ_in_a_number_are_one_with_the_text_of_the_first),
        cmocka_unit_test(another_subject_format_advice_or_line_is_another_cause),
        cmocka_unit_test(a_detail_that_repeats_the_summary_is_the_same_cause),
        cmocka_unit_test(remarks_are_one_only_if_their_text_is_the_same),
        cmocka_unit_test(a_report_that_is_cut_off_is_not_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
