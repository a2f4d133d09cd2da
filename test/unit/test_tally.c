/* The result that follows from a capture's checks and findings.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "base/bounds.h"
#include "plugins/seal/core/tally_format.h"

static void check(Tally *tally, const char *sender, Status status, const char *reason)
{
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
        cmocka_unit_test(a_report_that_is_cut_off_is_not_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
