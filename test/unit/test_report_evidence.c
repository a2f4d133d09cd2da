/* What a report says of links, times, senders, keys and the files of a series.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/report_events.h"

#include "engine/report/time_text.h"

/* The report as the command prints it. */
static const char *text_of(const Tally *tally)
{
    g_autoptr(Tally) copy = passed_on(tally);
    Writer out = writer_on(scratch());
    tally_write_text(&out, copy);
    return writer_string(&out);
}

static const char *json_of(const Tally *tally)
{
    JsonWriter json = json_writer(scratch(), JSON_TEXT);
    tally_write_json(&json, tally);
    return writer_string(&json.out);
}

TEST(a_link_has_all_its_figures_in_the_text_and_in_json)
{
    g_autoptr(Tally) tally = tally_new();
    tell(tally, link_event(1, 7, LINK_UP));
    Event event = link_event(5, 7, LINK_SILENT);
    LinkEvent *link = &event.link;
    link->mode = "certificates";
    link->cipher = "AES-256-GCM";
    link->sessions = 2;
    link->messages[LINK_INITIATOR] = 12;
    link->messages[LINK_RESPONDER] = 3;
    link->handshake_ns = (Measure){true, 612000000};
    link->least_margin_ms = (Measure){true, -1500};
    link->drift_ppm = (Measure){true, -40};
    link->expiry_s[LINK_INITIATOR] = (Measure){true, INT64_MAX};
    link->expiry_s[LINK_RESPONDER] = (Measure){true, 1735689600};
    tell(tally, event);
    assert_has(text_of(tally),
               "Links: 1 silent\n"
               "  master to rtu7: silent since 2024-05-01 12:00:05\n"
               "    No answer\n"
               "    certificates; AES-256-GCM; sessions: 2; handshake: 612 ms\n"
               "    messages: 12 out, 3 back; least TTL margin: -1.5 s; drift: -40 ppm; "
               "certificates expire: 2025-01-01\n");
    g_autoptr(Tally) copy = passed_on(tally);
    assert_has(json_of(copy),
               "\"links\":[{\"initiator\":\"master\",\"responder\":\"rtu7\",\"state\":\"silent\","
               "\"since\":\"2024-05-01T12:00:05.000000Z\",\"since_frame\":5,"
               "\"cause\":\"No answer\",\"mode\":\"certificates\",\"cipher\":\"AES-256-GCM\","
               "\"sessions\":2,\"handshake_us\":612000,"
               "\"messages\":{\"initiator\":12,\"responder\":3},\"least_margin_ms\":-1500,"
               "\"drift_ppm\":-40,\"certificates_expire\":{\"initiator\":\"9999-12-31T23:59:59Z\","
               "\"responder\":\"2025-01-01T00:00:00Z\"}}]");
}

TEST(a_link_that_is_down_comes_first_however_many_are_up)
{
    for (unsigned up = LIMIT_REPORT_LINKS - 1; up <= LIMIT_REPORT_LINKS; up++) {
        g_autoptr(Tally) tally = tally_new();
        for (unsigned id = 1; id <= up; id++)
            tell(tally, link_event(1, id, LINK_UP));
        tell(tally, link_event(2, 5000, LINK_NEVER_UP));
        assert_int_equal(tally->links->links->len, LIMIT_REPORT_LINKS);
        const char *text = text_of(tally);
        assert_has(text, up < LIMIT_REPORT_LINKS
                             ? "Links: 1 never_up, 999 up\n  master to rtu5000: never_up"
                             : "Links: 1 never_up, 999 up, and more than a report lists\n"
                               "  master to rtu5000: never_up");
        assert_has(text, "  980 more; --json lists them\n");
        assert_between(strlen(text), 1, 2000);
    }
}

TEST(a_problem_has_its_times_and_senders_whatever_their_order)
{
    g_autoptr(Tally) tally = tally_new();
    Event late = finding_event(30, KIND_WARNING, NULL);
    late.sender.name = "ipn:2.1";
    Event early = finding_event(4, KIND_WARNING, NULL);
    early.source = (Endpoint){.address = {192, 0, 2, 1}, .address_size = 4, .port = 9};
    tell(tally, late);
    tell(tally, early);
    tell(tally, late);
    assert_has(text_of(tally), "    2024-05-01 12:00:04 to 12:00:30, from ipn:2.1; 192.0.2.1\n");
    assert_has(json_of(tally),
               "\"first_time\":\"2024-05-01T12:00:04.000000Z\",\"last_time\":"
               "\"2024-05-01T12:00:30.000000Z\",\"senders\":[\"ipn:2.1\",\"192.0.2.1\"]");
}

TEST(a_problem_says_when_it_has_more_senders_than_it_names)
{
    g_autoptr(Tally) tally = tally_new();
    for (unsigned i = 1; i <= TALLY_FIRST_SENDERS + 1; i++) {
        tell(tally, check_event(i, arena_printf(scratch(), "node%u", i), STATUS_FAILED));
        assert_int_equal(strstr(text_of(tally), "and others") != NULL, i > TALLY_FIRST_SENDERS);
    }
}

TEST(a_file_without_times_gets_none)
{
    g_autoptr(Tally) tally = tally_new();
    Event event = check_event(1, "file", STATUS_FAILED);
    event.has_time = false;
    tell(tally, event);
    assert_null(strstr(text_of(tally), "Period"));
    assert_null(strstr(json_of(tally), "_time\":\""));
    assert_int_equal(tally->timeline->lanes->len, 0);
}

static void check_with(Tally *tally, Status status, const Key *key)
{
    Event event = check_event(1, "a", status);
    event.check.verdict.key = key;
    tell(tally, event);
}

TEST(the_keys_are_those_that_fitted_and_a_derived_one_counts_as_its_parent)
{
    const Key secret = {.kind = KEY_SSP21_SHARED_SECRET, .name = "pump\033"};
    const Key session = {.kind = KEY_SSP21_SESSION, .name = secret.name, .parent = &secret};
    const Key wrong = {.kind = KEY_BPSEC_HMAC, .name = "wrong"};
    g_autoptr(Tally) tally = tally_new();
    tally_key_source(tally, "a.keys");
    tally_key_source(tally, "the capture");
    tally_key_source(tally, "a.keys");
    check_with(tally, STATUS_FAILED, &wrong);
    assert_has(text_of(tally), "none fitted (from a.keys, the capture)\n");
    check_with(tally, STATUS_VERIFIED, &secret);
    check_with(tally, STATUS_VERIFIED, &session);
    g_autoptr(Tally) copy = passed_on(tally);
    assert_has(json_of(copy),
               "\"key_sources\":[\"a.keys\",\"the capture\"],\"keys\":[{\"name\":\"pump\\\\x1b\","
               "\"kind\":\"ssp21 shared-secret\",\"checks\":2}]");
}

TEST(keys_past_the_limit_are_counted_together)
{
    g_autoptr(Tally) tally = tally_new();
    for (unsigned i = 1; i <= LIMIT_REPORT_KEYS + 2; i++) {
        Key *key = ARENA_NEW(scratch(), Key);
        key->name = arena_printf(scratch(), "keys:%u", i);
        check_with(tally, STATUS_VERIFIED, key);
        assert_int_equal(tally->keys->len, MIN(i, LIMIT_REPORT_KEYS + 1));
    }
    assert_has(json_of(tally), "\"(others)\",\"kind\":\"ssp21 shared-secret\",\"checks\":2}");
}

TEST(a_problem_in_a_series_names_the_file_and_its_own_frame)
{
    static const uint32_t frames[] = {10, 11, 13};
    g_autoptr(Tally) tally = tally_new();
    FOR_EACH_ROW(i, frames)
    {
        tell(tally, finding_event(frames[i], KIND_ERROR, NULL));
    }
    tally_add_file(tally, "a.pcap", 1, "aa");
    tally_add_file(tally, "empty.pcap", 11, "ee");
    tally_add_file(tally, "b.pcap", 11, NULL);
    Writer out = writer_on(scratch());
    tally_write_text(&out, tally);
    tally_write_csv(&out, tally, "ring");
    assert_has(writer_string(&out), "3 times, in frame 10 of a.pcap, frames 1, 3 of b.pcap: Bad\n");
    assert_has(writer_string(&out), "\"a.pcap:10 b.pcap:1 b.pcap:3\"");
    assert_has(json_of(tally),
               "\"first_frames\":[10,1,3],\"first_files\":[\"a.pcap\",\"b.pcap\",\"b.pcap\"]");
}

TEST(a_duration_has_the_unit_that_suits_it)
{
    static const struct {
        int64_t us;
        const char *text;
    } rows[] = {{0, "0.0 ms"},
                {3250, "3.2 ms"},
                {999999, "999 ms"},
                {1000000, "1.0 s"},
                {300000000, "5 min"},
                {7800000000, "2 h 10 min"},
                {601200000000, "6 d 23 h"}};
    FOR_EACH_ROW(i, rows)
    {
        assert_string_equal(duration_text(scratch(), rows[i].us * 1000), rows[i].text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_link_has_all_its_figures_in_the_text_and_in_json),
        cmocka_unit_test(a_link_that_is_down_comes_first_however_many_are_up),
        cmocka_unit_test(a_problem_has_its_times_and_senders_whatever_their_order),
        cmocka_unit_test(a_problem_says_when_it_has_more_senders_than_it_names),
        cmocka_unit_test(a_file_without_times_gets_none),
        cmocka_unit_test(the_keys_are_those_that_fitted_and_a_derived_one_counts_as_its_parent),
        cmocka_unit_test(keys_past_the_limit_are_counted_together),
        cmocka_unit_test(a_problem_in_a_series_names_the_file_and_its_own_frame),
        cmocka_unit_test(a_duration_has_the_unit_that_suits_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
