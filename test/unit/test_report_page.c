/* The timeline, and the page that shows it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/report_events.h"

#include "base/bounds.h"
#include "engine/report/tally_html.h"

#define WEEK (7 * 24 * 3600)

static const char *page_of(const Tally *tally, const char *name, unsigned copies)
{
    g_autoptr(HtmlReport) report = html_report_new();
    for (unsigned i = 0; i < copies; i++)
        html_report_add(report, name, tally);
    Writer out = writer_on(scratch());
    html_report_write(&out, report, tally_result(tally));
    return writer_string(&out);
}

/* The marks of the slot that has the time of that frame. */
static unsigned marks_at(const Tally *tally, unsigned lane, uint32_t frame)
{
    const Timeline *timeline = tally->timeline;
    uint64_t time = (uint64_t)(NOON_NS + frame * NS_PER_SECOND);
    uint64_t start = (uint64_t)timeline->period.first_ns;
    uint64_t slot = (time >> timeline->shift) - (start >> timeline->shift);
    return timeline_slot(timeline, timeline->lanes->pdata[lane], (unsigned)slot);
}

static unsigned slots_with(const Tally *tally, unsigned lane, unsigned mark)
{
    const Timeline *timeline = tally->timeline;
    unsigned count = 0;
    for (unsigned slot = 0; slot < timeline_slot_count(timeline); slot++)
        count += (timeline_slot(timeline, timeline->lanes->pdata[lane], slot) & mark) != 0;
    return count;
}

TEST(one_failure_keeps_its_place_as_the_timeline_grows_both_ways)
{
    g_autoptr(Tally) tally = tally_new();
    tell(tally, check_event(WEEK / 2, "a", STATUS_FAILED));
    for (uint32_t distance = 1; distance < WEEK / 2; distance += 1 + distance / 100) {
        tell(tally, check_event(WEEK / 2 + distance, "a", STATUS_VERIFIED));
        tell(tally, check_event(WEEK / 2 - distance, "a", STATUS_VERIFIED));
    }
    g_autoptr(Tally) copy = passed_on(tally);
    assert_between(timeline_slot_count(copy->timeline), TIMELINE_SLOTS / 2, TIMELINE_SLOTS);
    assert_int_equal(marks_at(copy, 0, WEEK / 2), MARK_FAILED | MARK_VERIFIED);
    assert_int_equal(slots_with(copy, 0, MARK_FAILED), 1);
}

TEST(a_link_is_down_from_when_it_fell_silent_until_it_is_up_or_the_capture_ends)
{
    g_autoptr(Tally) tally = tally_new();
    Event keyed = link_event(1, 1, LINK_UP);
    keyed.link.is_new_session = true;
    tell(tally, keyed);
    tell(tally, link_event(20, 1, LINK_SILENT));
    tell(tally, link_event(40, 1, LINK_UP));
    tell(tally, finding_event(100, KIND_NOTE, NULL));
    tell(tally, link_event(80, 1, LINK_SILENT));
    assert_int_equal(marks_at(tally, 0, 1), MARK_NEW_SESSION);
    for (uint32_t frame = 10; frame <= 100; frame += 20) {
        bool is_down = frame == 30 || frame == 90;
        assert_int_equal(marks_at(tally, 0, frame), is_down ? MARK_DOWN : 0);
    }
}

TEST(a_link_that_is_down_is_said_beside_a_result_of_ok)
{
    g_autoptr(Tally) tally = tally_new();
    tell(tally, check_event(1, "a", STATUS_VERIFIED));
    tell(tally, link_event(1, 1, LINK_UP));
    assert_null(strstr(page_of(tally, "a.pcap", 2), "LINK DOWN"));
    tell(tally, link_event(2, 2, LINK_SILENT));
    tally_sort(tally);
    assert_has(page_of(tally, "a.pcap", 1), "<b>LINK DOWN</b> 1 silent, 1 up");
    assert_has(page_of(tally, "a.pcap", 2), "<b>LINK DOWN</b> in 2 of the files");
}

TEST(a_loss_is_shown_on_the_link_that_its_connection_carries)
{
    const Endpoint master = {.address = {192, 0, 2, 1}, .address_size = 4, .port = 5000};
    const Endpoint outstation = {.address = {192, 0, 2, 2}, .address_size = 4, .port = 20000};
    g_autoptr(Tally) tally = tally_new();
    Event check = check_event(1, "master", STATUS_VERIFIED);
    check.sender.link = 3;
    check.source = master;
    check.destination = outstation;
    tell(tally, check);
    Event loss = finding_event(50, KIND_UNCHECKED, NULL);
    loss.source = outstation;
    loss.destination = master;
    tell(tally, loss);
    assert_int_equal(tally->timeline->lanes->len, 1);
    assert_int_equal(marks_at(tally, 0, 50), MARK_UNDECIDED);
    loss.destination.port++;
    tell(tally, loss);
    assert_int_equal(marks_at(tally, 1, 50), MARK_UNDECIDED);
}

TEST(a_key_from_the_capture_is_not_drawn_as_verified_unless_it_is_trusted)
{
    static const char verified[] = "<path class=\"good\"";
    g_autoptr(Tally) tally = tally_new();
    Event event = check_event(1, "a", STATUS_VERIFIED);
    event.check.verdict.key = &(Key){.name = "theirs", .owner = KEY_OF_CAPTURE};
    tell(tally, event);
    assert_null(strstr(page_of(tally, "a.pcap", 1), verified));
    tally_allow(tally, TALLY_EMBEDDED_KEY);
    assert_has(page_of(tally, "a.pcap", 1), verified);
}

TEST(a_failure_past_the_limit_on_lanes_is_still_drawn_first)
{
    g_autoptr(Tally) tally = tally_new();
    for (unsigned i = 1; i <= LIMIT_TIMELINE_LANES; i++)
        tell(tally, check_event(i, arena_printf(scratch(), "node%u", i), STATUS_VERIFIED));
    assert_null(strstr(page_of(tally, "a.pcap", 1), ">(others)</text>"));
    tell(tally, check_event(9, "one more", STATUS_FAILED));
    tell(tally, check_event(9, "and another", STATUS_FAILED));
    assert_int_equal(tally->timeline->lanes->len, LIMIT_TIMELINE_LANES + 1);
    const char *page = page_of(tally, "a.pcap", 1);
    assert_has(page, ">(others)</text>");
    assert_true(strstr(page, ">(others)</text>") < strstr(page, ">node1</text>"));
}

TEST(a_week_of_hundreds_of_links_and_thousands_of_files_give_a_small_page)
{
    g_autoptr(Tally) tally = tally_new();
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (uint32_t frame = 1; frame < WEEK; frame += 20) {
        uint64_t id = 1 + g_rand_int(random) % 300;
        Event event = check_event(frame, "a", (Status)(g_rand_int(random) % STATUSES));
        event.sender.link = id;
        tell(tally, event);
        if (frame < 20000)
            tell(tally, link_event(frame, id, LINK_UP));
    }
    tally_sort(tally);
    assert_between(strlen(page_of(tally, "week.pcap", 1)), 1, 128 * KIB);
    const char *page = page_of(tally, "week.pcap", 5000);
    assert_between(strlen(page), 1, 512 * KIB);
    assert_has(page, "0 ok, 5000 failed, 0 undecided, 0 skipped");
}

TEST(text_stays_text_wherever_it_is_written)
{
    static const char markup[] = "\"'><x-wire>&lt;";
    static const Reason reason = REASON(markup, .advice = markup);
    g_autoptr(Tally) tally = tally_new();
    Event check = check_event(1, markup, STATUS_VERIFIED);
    check.check.verdict.key = &(Key){.name = markup};
    tell(tally, check);
    Event finding = finding_event(2, KIND_ERROR, &reason);
    finding.sender.name = markup;
    tell(tally, finding);
    Event event = link_event(3, 1, LINK_SILENT);
    LinkEvent *link = &event.link;
    link->ends[0] = link->ends[1] = link->cause = link->mode = link->cipher = markup;
    tell(tally, event);
    tally_key_source(tally, markup);
    tally_obstacle(tally, markup, markup, markup);
    tally_add_file(tally, markup, 1, markup);
    for (unsigned copies = 1; copies <= 2; copies++) {
        const char *page = page_of(tally, markup, copies);
        assert_has(page, "&gt;&lt;x-wire&gt;&amp;lt;");
        assert_null(strstr(page, "<x-wire"));
        assert_null(strstr(page, "\"'"));
    }
}

TEST(times_at_the_ends_of_the_range_are_drawn)
{
    static const int64_t times[] = {INT64_MAX / 10 * 9, -1, 0};
    g_autoptr(Tally) tally = tally_new();
    FOR_EACH_ROW(i, times)
    {
        Event event = check_event(1, "a", STATUS_FAILED);
        event.time_ns = times[i];
        tell(tally, event);
        g_autoptr(Tally) copy = passed_on(tally);
        assert_has(page_of(copy, "a.pcap", 1), "<path class=\"bad\"");
        assert_int_equal(slots_with(copy, 0, MARK_FAILED), i ? 2 : 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_failure_keeps_its_place_as_the_timeline_grows_both_ways),
        cmocka_unit_test(
            a_link_is_down_from_when_it_fell_silent_until_it_is_up_or_the_capture_ends),
        cmocka_unit_test(a_link_that_is_down_is_said_beside_a_result_of_ok),
        cmocka_unit_test(a_loss_is_shown_on_the_link_that_its_connection_carries),
        cmocka_unit_test(a_key_from_the_capture_is_not_drawn_as_verified_unless_it_is_trusted),
        cmocka_unit_test(a_failure_past_the_limit_on_lanes_is_still_drawn_first),
        cmocka_unit_test(a_week_of_hundreds_of_links_and_thousands_of_files_give_a_small_page),
        cmocka_unit_test(text_stays_text_wherever_it_is_written),
        cmocka_unit_test(times_at_the_ends_of_the_range_are_drawn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
