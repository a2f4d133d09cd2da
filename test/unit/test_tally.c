/* The result that follows from a capture's checks and findings.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/report_events.h"

#include "base/bounds.h"
#include "engine/report/tally_format.h"

static void check(Tally *tally, const char *sender, Status status, const char *cause)
{
    Event event = check_event(1, sender, status);
    event.check.verdict.reason = cause ? reason_exact(scratch(), "%s", cause) : NULL;
    tell(tally, event);
}

TEST(the_heaviest_entry_decides)
{
    g_autoptr(Tally) tally = tally_new();
    assert_int_equal(tally_result(tally), TALLY_UNDECIDED);
    check(tally, "a", STATUS_VERIFIED, NULL);
    tell(tally, finding_event(1, KIND_WARNING, NULL));
    assert_int_equal(tally_result(tally), TALLY_OK);
    tell(tally, finding_event(1, KIND_UNCHECKED, NULL));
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
    Event event = check_event(frame, "a", STATUS_FAILED);
    event.check.verdict.reason = reason;
    tell(tally, event);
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
    static const Reason same = REASON("Odd");
    g_autoptr(Tally) tally = tally_new();
    tell(tally, finding_event(1, KIND_WARNING, NULL));
    tell(tally, finding_event(2, KIND_WARNING, &same));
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

TEST(strict_fails_a_warning_unless_it_is_allowed_and_leaves_unchecked_undecided)
{
    static const struct {
        const char *allowed;
        unsigned kind;
        TallyResult result;
    } rows[] = {
        {"", KIND_NOTE, TALLY_OK},
        {"", KIND_WARNING, TALLY_FAILED},
        {"odd", KIND_WARNING, TALLY_OK},
        {"", KIND_UNCHECKED, TALLY_UNDECIDED},
        {"unchecked", KIND_UNCHECKED, TALLY_OK},
        {"bad", KIND_ERROR, TALLY_OK},
    };
    FOR_EACH_ROW(i, rows)
    {
        g_autoptr(Tally) tally = tally_new();
        check(tally, "a", STATUS_VERIFIED, NULL);
        tell(tally, finding_event(1, rows[i].kind, NULL));
        tally_allow(tally, rows[i].allowed);
        tally_strict(tally);
        assert_int_equal(tally_result(tally), rows[i].result);
    }
}

TEST(a_certificate_alone_proves_nothing)
{
    for (unsigned others = 0; others <= 1; others++) {
        g_autoptr(Tally) tally = tally_new();
        Event certificate = check_event(1, "a", STATUS_VERIFIED);
        certificate.check.kind = CHECK_CERTIFICATE;
        tell(tally, certificate);
        if (others)
            check(tally, "a", STATUS_VERIFIED, NULL);
        TallyResult expected = others ? TALLY_OK : TALLY_UNDECIDED;
        assert_int_equal(tally_result(tally), expected);
        tally_finish(tally);
        g_autoptr(Tally) copy = passed_on(tally);
        assert_int_equal(tally_result(copy), expected);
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
        cmocka_unit_test(
            strict_fails_a_warning_unless_it_is_allowed_and_leaves_unchecked_undecided),
        cmocka_unit_test(a_certificate_alone_proves_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
