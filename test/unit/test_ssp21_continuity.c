/* SSP21 sessions through re-keyings and changes of port, and their end.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/ssp21_link_rig.h"

#include "plugins/ssp21/core/layers/channel.h"
#include "plugins/ssp21/core/verify/checking.h"

/* The two ends as they were, for a session that goes on beside a later one. */
typedef struct {
    Ssp21Endpoint ends[SSP21_ROLES];
    int64_t began_ms;
} Saved;

static Saved save(const Net *net)
{
    return (Saved){{net->ends[MASTER], net->ends[OUTSTATION]}, net->session_began_ms};
}

static void restore(Net *net, const Saved *saved)
{
    memcpy(net->ends, saved->ends, sizeof net->ends);
    net->session_began_ms = saved->began_ms;
}

TEST(after_a_lost_rekeying_the_old_session_goes_on_and_its_replays_show)
{
    g_autoptr(Net) net = net_up(false);
    for (int i = 0; i < 3; i++) {
        Saved old = save(net);
        authenticate(net);
        restore(net, &old);
        polls(net, 2);
    }
    Span command = say(net, MASTER, POLL);
    say(net, OUTSTATION, POLL);
    assert_news(net, "unanswered_auth unanswered_auth");
    assert_said(net, "probably lost");
    transmit(net, MASTER, command);
    shake(net);
    polls(net, 1);
    assert_ending(net, "replay unanswered_auth");
    assert_int_equal(net->link.sessions, 2);
}

TEST(a_poll_that_crosses_a_rekeying_is_named_when_that_is_confirmed)
{
    g_autoptr(Net) net = net_up(false);
    Span old[] = {seal(net, MASTER, POLL), seal(net, MASTER, POLL)};
    authenticate(net);
    transmit(net, MASTER, old[0]);
    assert_news(net, "");
    say(net, OUTSTATION, SPAN_EMPTY);
    assert_news(net, "old_session");
    assert_said(net, "1 message, from frame 16");
    transmit(net, MASTER, old[1]);
    polls(net, 1);
    assert_ending(net, "old_session");
}

static void take_step(Net *net, unsigned step)
{
    if (step % 8 == 0)
        request(net);
    else if (step % 8 == 1)
        reply(net);
    else
        say(net, step % 2 ? OUTSTATION : MASTER, step % 8 < 4 ? SPAN_EMPTY : POLL);
}

TEST(a_session_survives_a_new_port_of_either_end_before_any_message)
{
    for (unsigned form = 0; form < 8; form++) {
        for (unsigned change = 1; change < 16; change++) {
            g_autoptr(Net) net = net_new(form & 1);
            if (form & 4)
                memcpy(net->hosts[MASTER].address, net->hosts[OUTSTATION].address, 4);
            for (unsigned step = 0; step < 24; step++) {
                if (step == change)
                    net->hosts[form >> 1 & 1].port++;
                take_step(net, step);
            }
            tick(net, 6000);
            const char *found = ending(net);
            /* A request from one UDP port to a new one is what a second outstation would get. */
            bool is_new_link = (form & 3) == 2 && change == 8;
            if (is_new_link ? strcmp(found, "up up") != 0
                            : strcmp(found, "up") != 0 || net->rows != 1 || net->link.sessions != 3)
                fail_msg("form %u, before message %u: %s", form, change, found);
        }
    }
}

TEST(a_new_port_lets_no_replay_forgery_or_reflection_pass_or_displace_anything)
{
    for (int is_tcp = 0; is_tcp < 2; is_tcp++) {
        g_autoptr(Net) net = net_up(is_tcp);
        Span command = say(net, MASTER, POLL);
        Ssp21Endpoint master = net->ends[MASTER];
        Span next = seal(net, MASTER, POLL);
        net->ends[MASTER] = master;
        uint32_t sequence[] = {net->sequence[0], net->sequence[1]};
        net->hosts[MASTER].port++;
        transmit(net, MASTER, command);
        transmit(net, MASTER, with_bit_flipped(next, 80));
        transmit(net, OUTSTATION, next);
        assert_news(net, "replay no_key no_key");
        net->hosts[MASTER].port--;
        memcpy(net->sequence, sequence, sizeof sequence);
        polls(net, 2);
        assert_ending(net, "");
    }
}

TEST(a_port_that_comes_back_has_the_latest_session_and_not_the_one_it_left)
{
    g_autoptr(Net) net = net_up(false);
    net->hosts[MASTER].port++;
    polls(net, 1);
    net->hosts[MASTER].port--;
    polls(net, 1);
    net->hosts[MASTER].port++;
    polls(net, 1);
    Span held_back = seal(net, MASTER, POLL);
    shake(net);
    net->hosts[MASTER].port--;
    assert_news(net, "");
    transmit(net, MASTER, held_back);
    polls(net, 2);
    assert_ending(net, "old_session");
}

TEST(a_datagram_with_two_new_ports_continues_nothing)
{
    g_autoptr(Net) net = net_up(false);
    net->hosts[MASTER].port++;
    net->hosts[OUTSTATION].port++;
    say(net, MASTER, POLL);
    assert_news(net, "no_key");
}

static size_t sessions_held(const Net *net)
{
    return ssp21_capture(net->engine)->verifier->sessions.length;
}

TEST(a_replay_of_a_whole_session_shows_before_and_after_it_is_forgotten)
{
    for (int is_forgotten = 0; is_forgotten < 2; is_forgotten++) {
        g_autoptr(Net) net = net_new(false);
        Span first[4];
        first[0] = request(net);
        first[1] = reply(net);
        first[2] = say(net, MASTER, SPAN_EMPTY);
        first[3] = say(net, OUTSTATION, SPAN_EMPTY);
        for (int i = 1; i < (is_forgotten + 1) * LIMIT_SSP21_SESSIONS; i++)
            shake(net);
        for (unsigned i = 0; i < G_N_ELEMENTS(first); i++)
            transmit(net, i % 2, first[i]);
        polls(net, 1);
        assert_ending(net, is_forgotten ? "up replay replay" : "up replay replay replay");
        assert_between(sessions_held(net), LIMIT_SSP21_SESSIONS, LIMIT_SSP21_SESSIONS / 4 * 5 + 1);
    }
}

TEST(a_message_under_a_forgotten_session_key_is_unchecked)
{
    g_autoptr(Net) net = net_up(false);
    request(net);
    reply(net);
    add_key(net, KEY_SSP21_SESSION, SPAN_OF(net->ends[MASTER].keys.of_sender[MASTER]));
    Span old = say(net, MASTER, POLL);
    say(net, OUTSTATION, SPAN_EMPTY);
    for (int i = 0; i < 2 * LIMIT_SSP21_SESSIONS; i++)
        shake(net);
    transmit(net, MASTER, old);
    polls(net, 1);
    assert_ending(net, "unchecked");
}

TEST(no_flood_of_handshakes_makes_a_running_session_forgotten)
{
    g_autoptr(Net) net = net_up(false);
    Span command = say(net, MASTER, POLL);
    Saved real = save(net);
    for (int i = 0; i < 2 * LIMIT_SSP21_SESSIONS; i++, net->now_ms -= 2) {
        request(net);
        reply(net);
    }
    restore(net, &real);
    transmit(net, MASTER, command);
    polls(net, 1);
    assert_news(net, "replay");
}

TEST(sessions_end_with_their_connections)
{
    g_autoptr(Net) net = net_new(true);
    for (int i = 0; i < 3 * LIMIT_SSP21_SESSIONS; i++) {
        reconnect(net);
        shake(net);
        packet(net, MASTER, TCP_FLAG_RST, SPAN_EMPTY);
        net->now_ms += 1000;
    }
    assert_ending(net, "up");
    assert_between(sessions_held(net), LIMIT_SSP21_SESSIONS, LIMIT_SSP21_SESSIONS / 4 * 5 + 1);
    assert_between(ssp21_capture(net->engine)->verifier->links.length, 1, LIMIT_CLOSED_SECONDS);
}

TEST(frames_between_more_addresses_than_the_limit_are_unchecked)
{
    g_autoptr(Net) net = net_new(true);
    Span hello = ssp21_endpoint_request(&net->ends[MASTER]);
    for (uint16_t i = 0; i <= LIMIT_SSP21_PAIRS; i++, net->now_ms--) {
        assert_news(net, "");
        net->addresses[OUTSTATION] = 100 + i;
        transmit(net, MASTER, hello);
    }
    assert_news(net, "unchecked");
}

TEST(a_session_fails_over_to_another_vlan_and_an_old_message_in_a_third_is_unchecked)
{
    g_autoptr(Net) net = net_new(false);
    net->vlan = 10;
    shake(net);
    Span command = say(net, MASTER, POLL);
    say(net, OUTSTATION, POLL);
    net->vlan = 20;
    polls(net, 60);
    assert_ending(net, "up");
    assert_int_equal(net->rows, 1);
    transmit(net, MASTER, command);
    assert_news(net, "replay");
    net->vlan = 30;
    transmit(net, MASTER, command);
    assert_news(net, "unchecked");
}

TEST(sites_with_the_same_addresses_have_a_link_each)
{
    g_autoptr(Net) net = net_new(false);
    for (net->vlan = 10; net->vlan <= 20; net->vlan += 10) {
        shake(net);
        polls(net, 2);
    }
    assert_ending(net, "up up");
    assert_int_equal(net->rows, 2);
}

TEST(the_latest_fingerprints_are_kept_and_no_others_are_found)
{
    const uint32_t capacity = 50;
    g_autoptr(Fingerprints) set = fingerprints_new(capacity, true);
    g_autoptr(Fingerprints) all = fingerprints_new(capacity, false);
    for (uint32_t latest = 0; latest < 5 * capacity; latest++) {
        assert_false(fingerprints_have(set, span(&latest, sizeof latest)));
        fingerprints_add(set, span(&latest, sizeof latest));
        fingerprints_add(all, span(&latest, sizeof latest));
        assert_int_equal(fingerprints_have_forgotten(set), latest >= 2 * capacity);
        for (uint32_t key = 0; key <= latest + 1; key++)
            assert_int_equal(fingerprints_have(all, span(&key, sizeof key)), key <= latest);
        for (uint32_t key = 0; key <= latest; key++)
            if (latest - key < capacity || latest - key >= 2 * capacity)
                assert_int_equal(fingerprints_have(set, span(&key, sizeof key)),
                                 latest - key < capacity);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(after_a_lost_rekeying_the_old_session_goes_on_and_its_replays_show),
        cmocka_unit_test(a_poll_that_crosses_a_rekeying_is_named_when_that_is_confirmed),
        cmocka_unit_test(a_session_survives_a_new_port_of_either_end_before_any_message),
        cmocka_unit_test(a_new_port_lets_no_replay_forgery_or_reflection_pass_or_displace_anything),
        cmocka_unit_test(a_port_that_comes_back_has_the_latest_session_and_not_the_one_it_left),
        cmocka_unit_test(a_datagram_with_two_new_ports_continues_nothing),
        cmocka_unit_test(a_replay_of_a_whole_session_shows_before_and_after_it_is_forgotten),
        cmocka_unit_test(a_message_under_a_forgotten_session_key_is_unchecked),
        cmocka_unit_test(no_flood_of_handshakes_makes_a_running_session_forgotten),
        cmocka_unit_test(sessions_end_with_their_connections),
        cmocka_unit_test(frames_between_more_addresses_than_the_limit_are_unchecked),
        cmocka_unit_test(
            a_session_fails_over_to_another_vlan_and_an_old_message_in_a_third_is_unchecked),
        cmocka_unit_test(sites_with_the_same_addresses_have_a_link_each),
        cmocka_unit_test(the_latest_fingerprints_are_kept_and_no_others_are_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
