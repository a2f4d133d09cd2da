/* Whether an SSP21 link is up, and why not.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/ssp21_link_rig.h"

#include "crypto/curve.h"
#include "plugins/ssp21/core/health/state.h"
#include "plugins/ssp21/core/wire/certificate.h"

TEST(a_link_has_one_row_through_its_connections_and_sessions)
{
    g_autoptr(Net) net = net_new(true);
    for (int i = 0; i < 3; i++) {
        reconnect(net);
        shake(net);
        polls(net, 2);
    }
    poll_in_vain(net, 1);
    assert_ending(net, "up");
    assert_int_equal(net->rows, 1);
    assert_int_equal(net->link.since_frame, 6);
    assert_int_equal(net->link.sessions, 3);
    assert_int_equal(net->link.messages[LINK_INITIATOR], 13);
    assert_int_equal(net->link.messages[LINK_RESPONDER], 12);
    assert_int_equal(net->link.handshake_ns.value, 3 * NS_PER_MS);
    assert_int_equal(net->link.least_margin_ms.value, 10000);
}

TEST(another_port_or_link_address_is_another_link)
{
    for (int is_tcp = 0; is_tcp < 2; is_tcp++) {
        g_autoptr(Net) net = net_up(is_tcp);
        net->hosts[OUTSTATION].port++;
        net->hosts[MASTER].port += (uint16_t)is_tcp;
        shake(net);
        net->addresses[OUTSTATION]++;
        shake(net);
        ending(net);
        assert_int_equal(net->rows, is_tcp ? 3 : 2);
    }
}

TEST(a_link_is_up_without_its_keys_or_its_handshake)
{
    g_autoptr(Net) net = net_without_keys(false);
    ssp21_endpoint_finish(
        &net->ends[MASTER],
        ssp21_endpoint_reply(&net->ends[OUTSTATION], ssp21_endpoint_request(&net->ends[MASTER])));
    net->session_began_ms = net->now_ms;
    net->ends[MASTER].nonce = net->ends[OUTSTATION].nonce = 7;
    polls(net, 1);
    assert_ending(net, "no_key up no_key");
}

TEST(one_direction_alone_is_unknown_and_no_fault)
{
    g_autoptr(Net) net = net_without_keys(false);
    for (int i = 0; i < 2; i++) {
        Span answer = ssp21_endpoint_reply(&net->ends[OUTSTATION], request(net));
        ssp21_endpoint_finish(&net->ends[MASTER], answer);
        say(net, MASTER, SPAN_EMPTY);
        poll_in_vain(net, 50);
    }
    g_auto(GStrv) words = g_strsplit(ending(net), " ", 0);
    for (char **word = words; *word; word++)
        assert_true(g_str_equal(*word, "no_key") || g_str_equal(*word, "unknown"));
    assert_int_equal(net->link.state, LINK_UNKNOWN);
}

TEST(a_request_without_reply_is_named_at_the_next_or_the_end_or_by_the_time)
{
    g_autoptr(Net) net = net_new(true);
    request(net);
    assert_ending(net, "never_up no_reply");
    assert_said(net, "to 192.0.2.10, address 10 in frame 1");
    net->now_ms += 2000;
    request(net);
    assert_news(net, "never_up no_reply");
    tick(net, 4999);
    assert_news(net, "");
    tick(net, 1);
    assert_news(net, "no_reply");
    shake(net);
    assert_ending(net, "up");
}

TEST(an_initiator_that_stops_after_the_reply_is_named)
{
    g_autoptr(Net) net = net_new(false);
    request(net);
    reply(net);
    assert_ending(net, "never_up");
    tick(net, 5000);
    assert_news(net, "never_up no_auth");
}

TEST(an_unconfirmed_authentication_is_named_on_each_connection)
{
    g_autoptr(Net) net = net_new(true);
    for (int i = 0; i < 3; i++) {
        reconnect(net);
        authenticate(net);
        net->now_ms += 1500;
    }
    assert_ending(net, "unanswered_auth unanswered_auth never_up unanswered_auth");
    assert_said(net, "in frame 5");
    assert_said(net, "different secrets (the initiator's is site)");
}

TEST(an_initiator_that_does_not_wait_for_the_confirmation_is_named)
{
    g_autoptr(Net) net = net_new(false);
    authenticate(net);
    poll_in_vain(net, 3);
    assert_ending(net, "unanswered_auth unknown");
    assert_said(net, "yet the initiator goes on");
}

TEST(a_refusal_or_an_unconfirmed_handshake_takes_a_link_down)
{
    g_autoptr(Net) net = net_up(false);
    request(net);
    transmit(net, OUTSTATION, ssp21_error_write(net->arena, SSP21_AUTHENTICATION_ERROR));
    assert_news(net, "silent handshake_error");
    shake(net);
    authenticate(net);
    assert_ending(net, "up");
    tick(net, 5000);
    assert_news(net, "silent unanswered_auth");
}

TEST(a_strangers_handshake_changes_nothing_that_is_shown)
{
    g_autoptr(Net) net = net_up(false);
    Ssp21Endpoint stranger = net->ends[MASTER];
    stranger.crypto_mode = SSP21_HMAC_SHA256_16;
    transmit(net, MASTER, ssp21_endpoint_request(&stranger));
    polls(net, 30);
    assert_ending(net, "no_reply");
    assert_int_equal(net->link.state, LINK_UP);
    assert_int_equal(net->link.sessions, 1);
}

TEST(handshakes_at_once_on_many_connections_are_no_fault)
{
    g_autoptr(Net) net = net_new(false);
    enum {
        COUNT = LIMIT_SSP21_OPEN_HANDSHAKES + 1,
    };
    Ssp21Endpoint *masters = ARENA_ARRAY(net->arena, Ssp21Endpoint, COUNT);
    for (int i = 0; i < COUNT; i++) {
        net->hosts[MASTER].port++;
        request(net);
        masters[i] = net->ends[MASTER];
    }
    for (int i = COUNT - 1; i >= 0; i--, net->hosts[MASTER].port--) {
        net->ends[MASTER] = masters[i];
        reply(net);
        say(net, MASTER, SPAN_EMPTY);
        say(net, OUTSTATION, SPAN_EMPTY);
    }
    tick(net, 10000);
    assert_ending(net, "up");
    assert_int_equal(net->link.sessions, COUNT);
}

TEST(an_outstation_that_stops_answering_is_silent_since_the_first_poll_that_it_missed)
{
    g_autoptr(Net) net = net_up(false);
    for (int outage = 0; outage < 2; outage++) {
        uint32_t first = net->frame + 1;
        poll_in_vain(net, 4);
        assert_ending(net, "");
        poll_in_vain(net, 20);
        assert_news(net, "silent stopped_answering");
        assert_int_equal(net->link.since_frame, first);
        polls(net, 1);
        assert_news(net, "up");
    }
    assert_said(net, "The responder (192.0.2.10) has answered no message since frame 13");
}

TEST(silence_is_noticed_without_a_packet)
{
    for (unsigned tries = 1; tries <= 3; tries++) {
        g_autoptr(Net) net = net_up(false);
        poll_in_vain(net, tries);
        tick(net, 400);
        assert_news(net, "");
        tick(net, tries == 3 ? 100 : 4600);
        assert_ending(net, "silent stopped_answering");
    }
}

TEST(a_finding_that_other_traffic_brings_about_waits_for_the_link_or_the_end)
{
    g_autoptr(Net) net = net_up(false);
    poll_in_vain(net, 3);
    net->now_ms += 1000;
    net->hosts[OUTSTATION].port++;
    packet(net, MASTER, 0, span_text("other"));
    net->hosts[OUTSTATION].port--;
    assert_news(net, "silent");
    assert_ending(net, "stopped_answering");
    polls(net, 1);
    assert_ending(net, "stopped_answering up");
}

TEST(a_replay_or_a_forgery_is_no_answer)
{
    g_autoptr(Net) net = net_up(false);
    Span answer = say(net, OUTSTATION, POLL);
    poll_in_vain(net, 5);
    assert_news(net, "silent stopped_answering");
    transmit(net, OUTSTATION, answer);
    transmit(net, OUTSTATION, with_bit_flipped(seal(net, OUTSTATION, POLL), 80));
    assert_ending(net, "replay failed");
    assert_int_equal(net->link.state, LINK_SILENT);
}

TEST(an_outstation_that_refuses_connections_is_silent)
{
    g_autoptr(Net) net = net_up(true);
    for (int i = 0; i < 4; i++, net->now_ms += 1000)
        reconnect(net);
    assert_news(net, "");
    for (int i = 0; i < 3; i++, net->now_ms += 1000) {
        net->hosts[MASTER].port++;
        packet(net, MASTER, TCP_FLAG_SYN, SPAN_EMPTY);
    }
    assert_ending(net, "silent stopped_answering");
    assert_said(net, "has accepted no TCP connection");
    reconnect(net);
    shake(net);
    assert_ending(net, "stopped_answering up");
}

TEST(a_link_on_which_nobody_talks_is_unknown_once_and_then_known_to_pause)
{
    g_autoptr(Net) net = net_up(false);
    tick(net, 14999);
    assert_news(net, "");
    tick(net, 45000);
    assert_news(net, "unknown");
    polls(net, 4);
    tick(net, 60000);
    assert_ending(net, "up");
}

TEST(long_messages_confirmations_and_reports_need_no_prompt_answer)
{
    g_autoptr(Net) net = net_up(false);
    uint8_t part[250] = {0};
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++)
        for (int i = 0; i < 10; i++, net->now_ms += 2500)
            say(net, role, SPAN_OF(part));
    assert_news(net, "");

    g_autoptr(Net) confirming = net_up(false);
    say(confirming, MASTER, span_text("confirm"));
    tick(confirming, 10000);
    for (int i = 0; i < 10; i++, confirming->now_ms += 1000)
        say(confirming, OUTSTATION, span_text("report"));
    assert_news(confirming, "");
    for (int i = 0; i < 11; i++, confirming->now_ms += 1000)
        say(confirming, OUTSTATION, span_text("report"));
    assert_news(confirming, "silent stopped_answering");
    assert_said(confirming, "The initiator (192.0.2.1)");
}

TEST(a_lost_message_is_named_as_the_cause_of_a_silence)
{
    g_autoptr(Net) net = net_up(false);
    seal(net, MASTER, POLL);
    poll_in_vain(net, 5);
    assert_news(net, "nonce_gap silent stopped_answering");
    assert_said(net, "under strict nonces");
}

TEST(a_certificate_is_warned_of_once_from_30_days_before_it_expires)
{
    g_autoptr(Net) net = net_new(false);
    Span authority = span_text("thirty-two bytes of an authority");
    add_key(net, KEY_SSP21_TRUST_ANCHOR, curve_public(net->arena, CURVE_ED25519, authority));
    const int64_t ends[] = {START_MS + 90 * DAY_MS, START_MS + 30 * DAY_MS + 1000};
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++) {
        Ssp21Endpoint *end = &net->ends[role];
        end->mode = SSP21_CERTIFICATES;
        end->static_private = random_bytes(&net->random, net->arena, SSP21_KEY_SIZE);
        end->next_ephemeral = random_bytes(&net->random, net->arena, SSP21_KEY_SIZE);
        add_key(net, KEY_SSP21_PRIVATE, end->next_ephemeral);
        Ssp21CertificateTerms terms = {
            .valid_before = (uint64_t)ends[role],
            .key_type = ICF_KEY_X25519,
            .public_key = curve_public(net->arena, CURVE_X25519, end->static_private)};
        Span certificate = ssp21_certificate_write(net->arena, &terms, authority, NULL);
        end->chain = ssp21_chain_write(net->arena, &certificate, 1);
    }
    shake(net);
    polls(net, 3);
    assert_news(net, "up");
    polls(net, 3);
    assert_ending(net, "certificate_expiring");
    assert_said(net, "of 192.0.2.10 expires");
    assert_int_equal(net->link.expiry_s[LINK_INITIATOR].value, ends[MASTER] / 1000);
    assert_int_equal(net->link.expiry_s[LINK_RESPONDER].value, ends[OUTSTATION] / 1000);
}

TEST(strangers_past_the_limit_are_told_of_and_displace_no_link_that_was_up)
{
    g_autoptr(Net) net = net_up(false);
    Endpoint master = net->hosts[MASTER];
    Ssp21Endpoint stranger = net->ends[MASTER];
    Span hello = ssp21_endpoint_request(&stranger);
    for (unsigned i = 0; i <= LIMIT_SSP21_LINKS; i++, net->now_ms--) {
        assert_news(net, "");
        net->hosts[MASTER] = (Endpoint){{10, 0, (uint8_t)(i >> 8), (uint8_t)i}, 4, 40000};
        transmit(net, MASTER, hello);
    }
    assert_news(net, "never_up no_reply");
    net->hosts[MASTER] = master;
    polls(net, 1);
    assert_news(net, "");
    ending(net);
    assert_int_equal(net->rows, 2 * LIMIT_SSP21_LINKS + 1);
}

TEST(without_times_ten_polls_in_vain_are_a_silence)
{
    g_autoptr(Net) net = net_new(false);
    net->lacks_times = true;
    shake(net);
    polls(net, 4);
    poll_in_vain(net, 9);
    assert_ending(net, "up");
    poll_in_vain(net, 1);
    assert_ending(net, "silent stopped_answering");
}

TEST(a_log_whose_first_lines_have_no_time_shows_no_delay)
{
    for (unsigned lines = 1; lines <= 4; lines++) {
        g_autoptr(Net) net = net_new(false);
        net->lacks_times = true;
        request(net);
        net->lacks_times = lines > 1;
        reply(net);
        net->lacks_times = lines > 2;
        say(net, MASTER, SPAN_EMPTY);
        net->lacks_times = lines > 3;
        say(net, OUTSTATION, SPAN_EMPTY);
        net->lacks_times = false;
        polls(net, 4);
        assert_ending(net, "up");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_link_has_one_row_through_its_connections_and_sessions),
        cmocka_unit_test(another_port_or_link_address_is_another_link),
        cmocka_unit_test(a_link_is_up_without_its_keys_or_its_handshake),
        cmocka_unit_test(one_direction_alone_is_unknown_and_no_fault),
        cmocka_unit_test(a_request_without_reply_is_named_at_the_next_or_the_end_or_by_the_time),
        cmocka_unit_test(an_initiator_that_stops_after_the_reply_is_named),
        cmocka_unit_test(an_unconfirmed_authentication_is_named_on_each_connection),
        cmocka_unit_test(an_initiator_that_does_not_wait_for_the_confirmation_is_named),
        cmocka_unit_test(a_refusal_or_an_unconfirmed_handshake_takes_a_link_down),
        cmocka_unit_test(a_strangers_handshake_changes_nothing_that_is_shown),
        cmocka_unit_test(handshakes_at_once_on_many_connections_are_no_fault),
        cmocka_unit_test(
            an_outstation_that_stops_answering_is_silent_since_the_first_poll_that_it_missed),
        cmocka_unit_test(silence_is_noticed_without_a_packet),
        cmocka_unit_test(a_finding_that_other_traffic_brings_about_waits_for_the_link_or_the_end),
        cmocka_unit_test(a_replay_or_a_forgery_is_no_answer),
        cmocka_unit_test(an_outstation_that_refuses_connections_is_silent),
        cmocka_unit_test(a_link_on_which_nobody_talks_is_unknown_once_and_then_known_to_pause),
        cmocka_unit_test(long_messages_confirmations_and_reports_need_no_prompt_answer),
        cmocka_unit_test(a_lost_message_is_named_as_the_cause_of_a_silence),
        cmocka_unit_test(a_certificate_is_warned_of_once_from_30_days_before_it_expires),
        cmocka_unit_test(strangers_past_the_limit_are_told_of_and_displace_no_link_that_was_up),
        cmocka_unit_test(without_times_ten_polls_in_vain_are_a_silence),
        cmocka_unit_test(a_log_whose_first_lines_have_no_time_shows_no_delay),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
