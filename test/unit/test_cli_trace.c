/* A trace puts the copies of several captures in order, and sums the bundles up.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/bpsec_hops.h"

#include "cli/trace/graph.h"
#include "cli/trace/page.h"
#include "cli/trace/words.h"

#define HOUR (3600 * NS_PER_SECOND)

/* One engine reads each capture in turn, as one tshark does. */
static struct {
    Spool *spool;
    Rig *rig;
    size_t file;
} tracing;

static void observe(const BundleCopy *copy, Span bytes)
{
    spool_add(tracing.spool, tracing.file, span(copy, copy->size), bytes);
}

static int begin_trace(G_GNUC_UNUSED void **state)
{
    static const char *const names[] = {"a", "b", "c", "d"};
    tracing.spool = spool_new(names, G_N_ELEMENTS(names));
    return 0;
}

static int end_trace(G_GNUC_UNUSED void **state)
{
    g_clear_pointer(&tracing.rig, rig_free);
    g_clear_pointer(&tracing.spool, spool_free);
    return 0;
}

static void start_again(void)
{
    end_trace(NULL);
    begin_trace(NULL);
}

/* The capture's clock is off by `hours`. */
static Rig *capture(size_t file, int hours)
{
    g_clear_pointer(&tracing.rig, rig_free);
    tracing.rig = rig_new(scratch());
    tracing.rig->time_ns += hours * HOUR;
    tracing.file = file;
    BpsecCapture *state = engine_state(tracing.rig->engine, &bpsec_protocol);
    state->follower.observer = observe;
    return tracing.rig;
}

static Journey next_journey(void)
{
    SpooledBundle bundle;
    assert_true(spool_next(tracing.spool, scratch(), &bundle));
    return journey_of(scratch(), tracing.spool, &bundle);
}

static Summary *sum_up(TracePage *page)
{
    Summary *summary = summary_new();
    for (SpooledBundle bundle; spool_next(tracing.spool, scratch(), &bundle);) {
        Journey journey = journey_of(scratch(), tracing.spool, &bundle);
        summary_add(summary, &journey);
        if (page)
            trace_page_add(page, &journey);
    }
    summary_finish(summary);
    return summary;
}

static const char *page_of_trace(void)
{
    g_autoptr(TracePage) page = trace_page_new();
    g_autoptr(Summary) summary = sum_up(page);
    Writer out = writer_on(scratch());
    trace_page_write(&out, page, &(TraceEnd){.summary = summary});
    return writer_string(&out);
}

TEST(neither_the_order_of_captures_nor_their_clocks_change_the_blame)
{
    Span plain = usual_bundle();
    const Span copies[] = {with_bib(plain), plain, tampered(plain)};
    static const unsigned orders[][3] = {{0, 1, 2}, {0, 2, 1}, {1, 0, 2},
                                         {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
    FOR_EACH_ROW(files, orders)
    {
        FOR_EACH_ROW(clocks, orders)
        {
            start_again();
            for (size_t file = 0; file < 3; file++) {
                unsigned link = orders[files][file];
                hop(capture(file, (int)orders[clocks][link]), link + 1, link + 2, copies[link]);
            }
            Journey journey = next_journey();
            assert_string_equal(words_of_hops(&journey),
                                "192.0.2.1 -verified-> 192.0.2.2 -unsecured-> 192.0.2.3 "
                                "-unsecured-> 192.0.2.4");
            assert_string_equal(words_of_fate(&journey),
                                "changed by 192.0.2.3, last seen at 192.0.2.4");
            assert_has(words_of_events(&journey)[0], "offset 10 of the payload");
        }
    }
}

/* Node N sends from address N + 10, so no address leads from hop to hop. */
TEST(where_addresses_do_not_tell_the_order_the_bundle_does)
{
    Span plain = usual_bundle();
    Span good = with_bib(plain);
    const Span pairs[][2] = {{good, tampered(good)},
                             {good, tampered(plain)},
                             {good, with_data(tampered(plain), AGE_BLOCK, hex("14"))}};
    FOR_EACH_ROW(i, pairs)
    {
        start_again();
        hop(capture(0, -1), 12, 3, pairs[i][1]);
        hop(capture(1, 0), 11, 2, pairs[i][0]);
        Journey journey = next_journey();
        assert_string_equal(words_of_path(&journey),
                            "192.0.2.11 > 192.0.2.2, 192.0.2.12 > 192.0.2.3");
        assert_string_equal(journey.changed_by, "192.0.2.12");
    }
}

TEST(a_merged_capture_may_have_the_changed_copy_first)
{
    Rig *rig = capture(0, 0);
    hop(rig, 12, 3, tampered(usual_bundle()));
    hop(rig, 11, 2, with_bib(usual_bundle()));
    assert_string_equal(next_journey().changed_by, "192.0.2.12");
}

TEST(a_hop_that_both_its_ends_captured_is_one_and_ties_their_orders)
{
    Span plain = usual_bundle();
    Span good = with_bib(plain);
    hop(capture(0, 2), 11, 2, good);
    Rig *relay = capture(1, 1);
    hop(relay, 11, 2, good);
    hop(relay, 12, 3, tampered(plain));
    hop(capture(2, 0), 12, 3, tampered(plain));
    Journey journey = next_journey();
    assert_int_equal(journey.hops.count, 2);
    assert_int_equal(journey.hops.items[0].sighting_count, 2);
    assert_string_equal(journey.changed_by, "192.0.2.12");
}

TEST(a_change_between_the_two_ends_of_a_link_is_told_so)
{
    Span good = with_bib(usual_bundle());
    hop(capture(0, 0), 1, 2, tampered(good));
    hop(capture(1, 1), 1, 2, good);
    Journey journey = next_journey();
    assert_has(words_of_events(&journey)[0], "at 192.0.2.1 or on its link to 192.0.2.2, between "
                                             "frame 1 of b (verified) and frame 1 of a");
}

TEST(nobody_is_blamed_without_a_good_copy_or_for_adding_security)
{
    Span plain = usual_bundle();
    hop(capture(0, 0), 2, 3, tampered(with_bib(plain)));
    assert_null(next_journey().changed_by);

    start_again();
    hop(capture(0, 0), 2, 3, with_bib(tampered(plain)));
    hop(capture(1, 1), 1, 2, plain);
    assert_null(next_journey().changed_by);
}

TEST(a_resend_is_a_hop_but_not_where_the_bundle_was_last_seen)
{
    Span good = with_bib(usual_bundle());
    Rig *rig = capture(0, 0);
    hop(rig, 1, 2, good);
    hop(rig, 2, 3, good);
    hop(rig, 1, 2, good);
    Journey journey = next_journey();
    assert_int_equal(journey.hops.count, 3);
    assert_string_equal(words_of_fate(&journey), "last seen at 192.0.2.3");
}

TEST(nodes_on_one_host_are_named_by_their_ports)
{
    Span good = with_bib(usual_bundle());
    Rig *rig = capture(0, 0);
    send_between(rig, node_end(1, 49152), node_end(1, 4556), good);
    send_between(rig, node_end(1, 49153), node_end(1, 4557), tampered(good));
    Journey journey = next_journey();
    assert_string_equal(words_of_path(&journey), "192.0.2.1 > 192.0.2.1:4556 > 192.0.2.1:4557");
}

TEST(fragments_are_one_hop_unless_some_are_missing)
{
    Span good = with_bib(usual_bundle());
    hop(capture(0, 0), 1, 2, good);
    Rig *rig = capture(1, -1);
    hop(rig, 2, 3, fragment_at(good, 0, 8));
    hop(rig, 2, 3, fragment_at(good, 8, 9));
    hop(capture(2, -2), 3, 4, fragment_at(good, 8, 9));
    Journey journey = next_journey();
    assert_string_equal(words_of_hops(&journey), "192.0.2.1 -verified-> 192.0.2.2 -verified-> "
                                                 "192.0.2.3 -unchecked-> 192.0.2.4");
    assert_int_equal(journey.hops.items[1].fragments, 2);
    assert_null(journey.changed_by);
}

TEST(a_secured_bundle_is_unchecked_if_a_fragment_is_in_no_whole)
{
    Span plain = usual_bundle();
    for (int is_secured = 0; is_secured <= 1; is_secured++) {
        start_again();
        hop(capture(0, 0), 1, 2, is_secured ? with_bib(plain) : plain);
        hop(capture(1, 0), 2, 3, fragment_at(tampered(plain), 0, 12));
        assert_int_equal(next_journey().is_unchecked, is_secured);
    }

    start_again();
    Span good = with_bib(plain);
    Rig *rig = capture(0, 0);
    hop(rig, 1, 2, fragment_at(good, 0, 8));
    hop(rig, 1, 3, fragment_at(good, 8, 9));
    hop(rig, 2, 4, fragment_at(good, 0, 8));
    hop(rig, 3, 4, fragment_at(good, 8, 9));
    assert_false(next_journey().is_unchecked);
}

TEST(a_change_to_a_fragment_that_was_secured_alone_is_its_bundles)
{
    Span plain = usual_bundle();
    const Span parts[] = {with_bib(fragment_at(plain, 0, 4)), with_bib(fragment_at(plain, 4, 13))};
    for (unsigned link = 0; link < 2; link++) {
        Rig *rig = capture(link, -(int)link);
        hop(rig, link + 1, link + 2, parts[0]);
        hop(rig, link + 1, link + 2, link ? tampered(parts[1]) : parts[1]);
    }
    Journey journey = next_journey();
    assert_string_equal(words_of_hops(&journey),
                        "192.0.2.1 -verified-> 192.0.2.2 -failed-> 192.0.2.3");
    assert_string_equal(journey.changed_by, "192.0.2.2");
    assert_has(words_of_events(&journey)[0], "offset 10 of the payload");
}

TEST(a_report_in_one_capture_is_weighed_by_the_copies_in_another)
{
    Span good = with_bib(usual_bundle());
    Span report = with_bcb(status_report(3, DELETED, 15));
    Rig *source = capture(0, 0);
    hop(source, 1, 2, good);
    hop(source, 2, 1, report);
    Rig *destination = capture(1, 1);
    hop(destination, 2, 3, tampered(good));
    hop(destination, 3, 2, report);
    Journey journey = next_journey();
    assert_int_equal(journey.report_count, 1);
    assert_int_equal(journey.reports[0].review.agreement, AGREEMENT_YES);
    assert_int_equal(journey.reports[0].review.protection, STATUS_VERIFIED);
    assert_string_equal(journey.deletion->hop->to, "192.0.2.3");
}

TEST(bundles_that_go_less_far_than_others_are_counted_and_named)
{
    Rig *rig = capture(0, 0);
    for (unsigned sequence = 1; sequence <= 10; sequence++) {
        Span bundle = with_bib(numbered_bundle(sequence, span_text(PAYLOAD)));
        hop(rig, 1, 2, bundle);
        if (sequence % 5)
            hop(rig, 2, 3, bundle);
    }
    g_autoptr(Summary) summary = sum_up(NULL);
    assert_int_equal(summary->paths->len, 2);
    assert_null(words_of_early_end(scratch(), summary->paths->pdata[0]));
    assert_string_equal(words_of_early_end(scratch(), summary->paths->pdata[1]),
                        "2 went no further than 192.0.2.2, though others did: "
                        "ipn:1.1 820540800000.5, ipn:1.1 820540800000.10");
    const LinkSum *second = summary->links->pdata[1];
    assert_string_equal(words_of_sum(scratch(), &second->counts), "8 bundles: 8 verified");
}

TEST(past_the_limit_hops_are_in_order_of_time)
{
    Span good = with_bib(usual_bundle());
    for (unsigned over = 0; over <= 1; over++) {
        start_again();
        Rig *rig = capture(0, 0);
        for (unsigned node = LIMIT_TRACE_ORDERED_HOPS + over; node > 0; node--)
            hop(rig, node, node + 1, good);
        Journey journey = next_journey();
        assert_int_equal(journey.hops.count, LIMIT_TRACE_ORDERED_HOPS + over);
        assert_string_equal(journey.hops.items[0].from, over ? "192.0.2.65" : "192.0.2.1");
    }
}

static Span bundle_to(unsigned sequence, const char *destination)
{
    Bundle bundle = opened(numbered_bundle(sequence, span_text(PAYLOAD)));
    bundle.primary.raw = SPAN_NONE;
    bundle.primary.destination = named(destination);
    return bundle_write(scratch(), &bundle);
}

TEST(past_the_limit_on_paths_bundles_are_still_counted)
{
    for (unsigned over = 0; over <= 1; over++) {
        start_again();
        Rig *rig = capture(0, 0);
        for (unsigned i = 0; i < LIMIT_TRACE_SUMS + over; i++)
            hop(rig, 1, 2, bundle_to(i, arena_printf(scratch(), "ipn:9.%u", i)));
        g_autoptr(Summary) summary = sum_up(NULL);
        assert_int_equal(summary->unlisted, over);
        assert_int_equal(summary->counts.bundles, LIMIT_TRACE_SUMS + over);
    }
}

TEST(the_page_says_what_it_leaves_out)
{
    for (unsigned over = 0; over <= 1; over++) {
        start_again();
        Rig *rig = capture(0, 0);
        for (unsigned i = 0; i < LIMIT_TRACE_PAGE_ROWS + over; i++)
            hop(rig, 1, 2 + i % (LIMIT_TRACE_DRAWN_NODES - 1 + over), bundle_to(i, "ipn:9.1"));
        const char *page = page_of_trace();
        assert_int_equal(strstr(page, "And 1 more") != NULL, over);
        assert_int_equal(strstr(page, "40 of 41 nodes are drawn") != NULL, over);
    }
}

TEST(an_endpoint_stays_text_on_the_page)
{
    hop(capture(0, 0), 1, 2, bundle_to(1, "dtn://<script>/\"x"));
    const char *page = page_of_trace();
    assert_has(page, "dtn://&lt;script&gt;/&quot;x");
    assert_null(strstr(page, "<script"));
}

TEST(a_record_that_is_no_copy_is_refused)
{
    spool_add(tracing.spool, 0, repeated(0xff, 500), SPAN_EMPTY);
    assert_has(spool_fault(tracing.spool), "another build");
}

#define TRACE_TEST(name) cmocka_unit_test_setup_teardown(name, begin_trace, end_trace)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACE_TEST(neither_the_order_of_captures_nor_their_clocks_change_the_blame),
        TRACE_TEST(where_addresses_do_not_tell_the_order_the_bundle_does),
        TRACE_TEST(a_merged_capture_may_have_the_changed_copy_first),
        TRACE_TEST(a_hop_that_both_its_ends_captured_is_one_and_ties_their_orders),
        TRACE_TEST(a_change_between_the_two_ends_of_a_link_is_told_so),
        TRACE_TEST(nobody_is_blamed_without_a_good_copy_or_for_adding_security),
        TRACE_TEST(a_resend_is_a_hop_but_not_where_the_bundle_was_last_seen),
        TRACE_TEST(nodes_on_one_host_are_named_by_their_ports),
        TRACE_TEST(fragments_are_one_hop_unless_some_are_missing),
        TRACE_TEST(a_secured_bundle_is_unchecked_if_a_fragment_is_in_no_whole),
        TRACE_TEST(a_change_to_a_fragment_that_was_secured_alone_is_its_bundles),
        TRACE_TEST(a_report_in_one_capture_is_weighed_by_the_copies_in_another),
        TRACE_TEST(bundles_that_go_less_far_than_others_are_counted_and_named),
        TRACE_TEST(past_the_limit_hops_are_in_order_of_time),
        TRACE_TEST(past_the_limit_on_paths_bundles_are_still_counted),
        TRACE_TEST(the_page_says_what_it_leaves_out),
        TRACE_TEST(an_endpoint_stays_text_on_the_page),
        TRACE_TEST(a_record_that_is_no_copy_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
