/* Time to live, and clocks that drift or step.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/ssp21_link_rig.h"

/* As measured between two ssp21-cpp proxies that accepted every message, with 300 ms each way. */
static Net *long_path(int64_t time_to_live_ms)
{
    Net *net = net_new(false);
    net->time_to_live_ms = time_to_live_ms;
    request(net);
    net->session_began_ms += 300;
    net->now_ms += 599;
    reply(net);
    say(net, MASTER, SPAN_EMPTY);
    return net;
}

TEST(time_counts_from_halfway_through_the_round_trip)
{
    for (int64_t late = 0; late < 2; late++) {
        g_autoptr(Net) net = long_path(500);
        net->now_ms += 300;
        Span confirmation = seal(net, OUTSTATION, SPAN_EMPTY);
        net->now_ms += 500 + late;
        transmit(net, OUTSTATION, confirmation);
        assert_ending(net, late ? "up expired" : "up");
        assert_int_equal(net->link.least_margin_ms.value, -late);
    }
}

TEST(a_time_to_live_that_is_too_short_for_the_path_explains_the_silence)
{
    g_autoptr(Net) net = long_path(250);
    assert_ending(net, "never_up unanswered_auth");
    assert_said(net, "too short to reach it");
    assert_int_equal(net->link.least_margin_ms.value, -50);
}

static void drift(Net *net, Ssp21Role role, int64_t per_poll_ms, unsigned count)
{
    while (count--) {
        net->clock_error_ms[role] += per_poll_ms;
        polls(net, 1);
    }
}

TEST(a_clock_that_runs_fast_or_slow_is_named_once_before_messages_expire)
{
    static const char *const said[SSP21_ROLES][2] = {
        {"initiator's clock has lost", "initiator's clock has gained"},
        {"responder's clock has lost", "responder's clock has gained"},
    };
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++) {
        for (int is_fast = 0; is_fast < 2; is_fast++) {
            g_autoptr(Net) net = net_new(false);
            shake(net);
            drift(net, role, is_fast ? 25 : -25, 38);
            assert_news(net, "up");
            drift(net, role, is_fast ? 25 : -25, 100);
            assert_ending(net, "clock_drift");
            assert_said(net, said[role][is_fast]);
            /* 25 ms in each 252. */
            int64_t ppm = net->link.drift_ppm.value * (is_fast == (role == OUTSTATION) ? 1 : -1);
            assert_between((size_t)ppm, 99100, 99300);
        }
    }
}

TEST(the_drift_of_a_crystal_is_measured_and_is_no_fault)
{
    g_autoptr(Net) net = net_new(false);
    shake(net);
    for (int i = 0; i < 100; i++) {
        net->now_ms += 20000 - POLL_MS - 2;
        drift(net, OUTSTATION, 1, 1);
    }
    assert_ending(net, "up");
    assert_between((size_t)net->link.drift_ppm.value, 49, 50);
}

TEST(after_a_step_forward_the_peers_messages_have_expired)
{
    g_autoptr(Net) net = net_up(false);
    drift(net, MASTER, 60000, 1);
    polls(net, 1);
    assert_ending(net, "clock_step expired expired");
    assert_said(net, "initiator's clock has leapt");
    assert_true(net->link.least_margin_ms.value < -49000);
    assert_false(net->link.drift_ppm.is_known);
}

TEST(a_step_back_is_named_though_the_peer_says_nothing)
{
    g_autoptr(Net) net = net_up(false);
    net->clock_error_ms[MASTER] = -3000;
    poll_in_vain(net, 3);
    assert_news(net, "clock_step");
}

TEST(a_step_of_the_captures_own_clock_faults_neither_end)
{
    for (int64_t step = -5000; step <= 5000; step += 10000) {
        g_autoptr(Net) net = net_up(false);
        net->now_ms += step;
        net->session_began_ms += step;
        polls(net, 20);
        assert_ending(net, "");
    }
}

TEST(delays_that_pass_are_not_blamed_on_a_clock)
{
    g_autoptr(Net) net = net_new(false);
    request(net);
    reply(net);
    Span auth = seal(net, MASTER, SPAN_EMPTY);
    net->now_ms += 3000;
    transmit(net, MASTER, auth);
    say(net, OUTSTATION, SPAN_EMPTY);
    polls(net, 10);

    Span held[30];
    FOR_EACH_ROW(i, held)
    {
        net->now_ms += POLL_MS;
        held[i] = seal(net, MASTER, POLL);
    }
    FOR_EACH_ROW(i, held)
    {
        transmit(net, MASTER, held[i]);
        say(net, OUTSTATION, POLL);
    }
    polls(net, 10);
    assert_ending(net, "up");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(time_counts_from_halfway_through_the_round_trip),
        cmocka_unit_test(a_time_to_live_that_is_too_short_for_the_path_explains_the_silence),
        cmocka_unit_test(a_clock_that_runs_fast_or_slow_is_named_once_before_messages_expire),
        cmocka_unit_test(the_drift_of_a_crystal_is_measured_and_is_no_fault),
        cmocka_unit_test(after_a_step_forward_the_peers_messages_have_expired),
        cmocka_unit_test(a_step_back_is_named_though_the_peer_says_nothing),
        cmocka_unit_test(a_step_of_the_captures_own_clock_faults_neither_end),
        cmocka_unit_test(delays_that_pass_are_not_blamed_on_a_clock),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
