/* Honest traffic raises no alarm, whatever the network and the capture do to it, and altered
 * traffic is never `ok`. SEALSHARK_ROUNDS asks for a longer run.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "test/unit/engine_networks.h"

static const char *apply_some_changes(Network *network)
{
    Writer names = writer_on(network->arena);
    unsigned groups = 0;
    FOR_EACH_ROW(i, all_changes)
    {
        const Change *change = &all_changes[i];
        if (random_below(network->random, 4) || groups & change->groups)
            continue;
        groups |= change->groups;
        apply_change(network, change);
        writer_printf(&names, ", %s", change->name);
    }
    return writer_string(&names);
}

static void try_random_networks(bool is_altered)
{
    size_t faults = 0;
    FOR_EACH_ROW(i, all_traffic)
    {
        for (uint64_t seed = 0; seed < rounds(20); seed++) {
            g_autoptr(Arena) arena = arena_new();
            Random random = random_seeded(seed, all_traffic[i].name);
            Dialogue units = units_of(&all_traffic[i], arena, &random);
            if (is_altered)
                alter(&units);
            Network network = network_of(&all_traffic[i], units, seed % 2 ? UNCUT : 100);
            const char *changes = apply_some_changes(&network);
            Outcome outcome = outcome_of(&network.capture);
            if ((is_altered ? is_ok(&outcome) : outcome.failed > 0) && faults++ < 20)
                print_error("%s, seed %u%s\n%s\n", all_traffic[i].name, (unsigned)seed, changes,
                            writer_string(&outcome.problems));
        }
    }
    assert_int_equal(faults, 0);
}

TEST(honest_traffic_is_never_failed)
{
    try_random_networks(false);
}

TEST(altered_traffic_is_never_ok)
{
    try_random_networks(true);
}

/* Only SSP21's own segments wait for the other half of a tap. */
static bool has_handshake_below(const Traffic *traffic)
{
    return has_carrier(traffic, socks) || has_carrier(traffic, http_connect) ||
           traffic->transport == OVER_TLS;
}

TEST(one_change_alone_leaves_every_unit_verified)
{
    size_t faults = 0;
    FOR_EACH_ROW(i, all_traffic)
    FOR_EACH_ROW(j, all_changes)
    {
        if (all_changes[j].apply == split_by_a_tap && has_handshake_below(&all_traffic[i]))
            continue;
        g_autoptr(Arena) arena = arena_new();
        Random random = random_seeded(j, all_traffic[i].name);
        Network network =
            network_of(&all_traffic[i], units_of(&all_traffic[i], arena, &random), UNCUT);
        size_t verified = outcome_of(&network.capture).verified;
        apply_change(&network, &all_changes[j]);
        Outcome outcome = outcome_of(&network.capture);
        if ((!is_ok(&outcome) || outcome.verified < verified) && faults++ < 40)
            print_error("%s, %s: %zu verified\n%s\n", all_traffic[i].name, all_changes[j].name,
                        outcome.verified, writer_string(&outcome.problems));
    }
    assert_int_equal(faults, 0);
}

static const Traffic ssp21_on_udp = {"SSP21 on UDP", ssp21_session, OVER_UDP, {NULL}};
static const Traffic ssp21_on_tcp = {"SSP21 on TCP", ssp21_session, OVER_TCP, {link_frames}};

static Network plain_network(const Traffic *traffic)
{
    Random *random = ARENA_NEW(scratch(), Random);
    *random = random_seeded(1, traffic->name);
    return network_of(traffic, units_of(traffic, scratch(), random), UNCUT);
}

static bool says(const Outcome *outcome, const char *text)
{
    Writer problems = outcome->problems;
    return strstr(writer_string(&problems), text);
}

#define PRP(n, on_lan)                                                                             \
    {                                                                                              \
        .numbering = NUMBERING_REDUNDANT, .number = (n), .lan = (on_lan)                           \
    }
#define AIR(n, retry)                                                                              \
    {                                                                                              \
        .numbering = NUMBERING_WIRELESS, .number = (n), .is_retry = (retry)                        \
    }

TEST(a_repeated_datagram_is_a_copy_only_if_the_capture_shows_why)
{
    static const char copy[] = "captured_twice", replay[] = ": replay", doubt[] = "cannot tell";
    static const struct {
        Sighting first;
        Sighting second;
        int64_t delay_ns;
        uint16_t id_change;
        const char *expected;
    } rows[] = {
        {{0}, {0}, MS - 1, 0, copy},
        {{0}, {0}, MS, 0, replay},
        {{0}, {0}, 1, 1, replay},
        {{0}, {.interface = 1}, 100 * MS, 0, copy},
        {{0}, {.interface = 1}, 101 * MS, 0, doubt},
        {{0}, {.network = 5}, 8 * MS, 0, copy},
        {{.hop_limit = 64}, {.hop_limit = 61}, 8 * MS, 0, doubt},
        {{.hop_limit = 64}, {.hop_limit = 61}, 8 * MS, 1, replay},
        {{.hop_limit = 64}, {.hop_limit = 61}, (LIMIT_SKEW_SECONDS + 1) * NS_PER_SECOND, 0, replay},
        {{.hop = 1}, {.hop = 2}, 8 * MS, 0, doubt},
        {PRP(7, 10), PRP(7, 11), 400 * MS, 0, copy},
        {PRP(7, 10), PRP(7, 11), 401 * MS, 0, doubt},
        {PRP(7, 10), PRP(7, 10), 401 * MS, 0, replay},
        {PRP(7, 10), PRP(8, 11), 1, 0, replay},
        {AIR(7, false), AIR(7, true), 30 * MS, 0, copy},
        {AIR(7, false), AIR(7, false), 30 * MS, 0, replay},
        {AIR(7, false), AIR(8, true), 30 * MS, 0, replay},
        {AIR(7, false), AIR(7, true), 1001 * MS, 0, replay},
    };
    FOR_EACH_ROW(i, rows)
    {
        Network network = plain_network(&ssp21_on_udp);
        size_t last = capture_count(&network.capture) - 1;
        packet_at(&network, last)->sighting = rows[i].first;
        Packet *second = add_copy(&network, last, rows[i].delay_ns);
        second->sighting = rows[i].second;
        second->ip_id += rows[i].id_change;
        Outcome outcome = outcome_of(&network.capture);
        if (!says(&outcome, rows[i].expected))
            fail_msg("row %zu: %s", i, writer_string(&outcome.problems));
        assert_int_equal(outcome.failed, rows[i].expected == replay);
        assert_int_equal(outcome.undecided, rows[i].expected == doubt);
    }
}

TEST(a_replay_between_two_capture_points_is_a_replay)
{
    Network network = plain_network(&ssp21_on_udp);
    capture_at_two_points(&network);
    add_copy(&network, capture_count(&network.capture) - 1, 5 * MS);
    sort_by_time(&network);
    Outcome outcome = outcome_of(&network.capture);
    assert_int_equal(outcome.failed, 1);
    assert_true(says(&outcome, ": replay"));
}

TEST(a_change_between_two_capture_points_fails)
{
    const Traffic *const kinds[] = {&ssp21_on_udp, &ssp21_on_tcp};
    FOR_EACH_ROW(i, kinds)
    {
        Network network = plain_network(kinds[i]);
        capture_at_two_points(&network);
        Packet *copy = packet_at(&network, capture_count(&network.capture) - 4);
        copy->bytes = with_bit_flipped(copy->bytes, 8 * (copy->bytes.size - 8));
        sort_by_time(&network);
        assert_true(outcome_of(&network.capture).failed);
    }
}

TEST(other_bytes_at_a_new_capture_point_are_not_taken_for_another_site)
{
    Network network = plain_network(&ssp21_on_tcp);
    Packet *copy = add_copy(&network, 8, MS);
    copy->bytes = with_bit_flipped(span_head(copy->bytes, 5), 0);
    copy->sighting.network = 7;
    sort_by_time(&network);
    Outcome outcome = outcome_of(&network.capture);
    assert_true(outcome.undecided && says(&outcome, "Two capture points show different bytes"));
}

TEST(a_segment_that_only_seems_damaged_is_checked_once_it_is_acknowledged)
{
    Network network = plain_network(&ssp21_on_tcp);
    size_t verified = outcome_of(&network.capture).verified;
    Packet *packet = packet_at(&network, 7);
    packet->checksum = CHECKSUM_WRONG;
    Outcome outcome = outcome_of(&network.capture);
    assert_true(is_ok(&outcome));
    assert_int_equal(outcome.verified, verified);

    packet->bytes = with_bit_flipped(packet->bytes, 200);
    assert_true(outcome_of(&network.capture).failed);

    network.capture.packets.size = 8 * sizeof(Packet);
    outcome = outcome_of(&network.capture);
    assert_true(outcome.undecided && says(&outcome, "wrong checksum"));
}

TEST(a_whole_handshake_and_other_data_begin_a_connection_at_once)
{
    Network network = plain_network(&ssp21_on_tcp);
    size_t verified = outcome_of(&network.capture).verified;
    Capture earlier = another_dialogue(&network, RIG_START_NS - 100 * MS);
    for (size_t i = 0; i + 3 < capture_count(&earlier); i++)
        capture_add(&network.capture, *capture_at(&earlier, i));
    sort_by_time(&network);
    Outcome outcome = outcome_of(&network.capture);
    assert_true(is_ok(&outcome));
    assert_int_equal(outcome.verified, 2 * verified);
}

TEST(one_sites_datagram_in_another_is_not_a_copy)
{
    Network network = plain_network(&ssp21_on_udp);
    size_t last = capture_count(&network.capture) - 1;
    add_site_in_a_vlan(&network);
    add_copy(&network, last, 90 * MS)->sighting.network = 20;
    sort_by_time(&network);
    Outcome outcome = outcome_of(&network.capture);
    assert_false(is_ok(&outcome));
}

TEST(an_old_duplicate_of_the_syn_does_not_end_the_connection)
{
    Network network = plain_network(&ssp21_on_tcp);
    size_t verified = outcome_of(&network.capture).verified;
    FOR_EACH_PACKET(i, &network)
    packet_at(&network, i)->time_ns += i >= 7 ? 3 * NS_PER_SECOND : 0;
    add_copy(&network, 0, 2 * NS_PER_SECOND);
    sort_by_time(&network);
    Outcome outcome = outcome_of(&network.capture);
    assert_true(is_ok(&outcome));
    assert_int_equal(outcome.verified, verified);
}

TEST(a_half_of_a_tap_waits_up_to_the_limit_on_skew)
{
    for (int64_t excess = -1; excess <= 1; excess += 2) {
        Network network = plain_network(&ssp21_on_udp);
        FOR_EACH_PACKET(i, &network)
        {
            Packet *packet = packet_at(&network, i);
            packet->sighting = (Sighting){.interface = packet->side, .has_other_interfaces = true};
            bool is_late = packet->side == SERVER || i == 6;
            packet->time_ns += is_late ? (LIMIT_SKEW_SECONDS + excess) * NS_PER_SECOND : 0;
            packet->time_ns -= i == 6 ? 100 * MS : 0;
        }
        sort_by_time(&network);
        Outcome outcome = outcome_of(&network.capture);
        assert_int_equal(outcome.failed, 0);
        assert_int_equal(is_ok(&outcome), excess < 0);
    }
}

TEST(what_still_waits_for_the_other_half_is_unchecked)
{
    Network network = plain_network(&ssp21_on_tcp);
    Capture half = {.packets = writer_on(scratch())};
    split_by_a_tap(&network);
    FOR_EACH_PACKET(i, &network)
    if (packet_at(&network, i)->side == CLIENT)
        capture_add(&half, *packet_at(&network, i));
    Outcome outcome = outcome_of(&half);
    assert_true(outcome.undecided && says(&outcome, "no interface of the capture has"));
}

TEST(sites_are_told_apart_up_to_their_limit)
{
    for (uint32_t sites = LIMIT_SITES; sites <= LIMIT_SITES + 1; sites++) {
        Network network = plain_network(&ssp21_on_udp);
        size_t size = capture_count(&network.capture);
        for (uint32_t site = 1; site < sites; site++) {
            Capture other = another_dialogue(&network, RIG_START_NS + site);
            for (size_t i = 0; i < size; i++)
                capture_add(&network.capture, *capture_at(&other, i))->sighting.network = site;
        }
        sort_by_time(&network);
        Outcome outcome = outcome_of(&network.capture);
        assert_true(sites > LIMIT_SITES || is_ok(&outcome));
        Packet *last = packet_at(&network, capture_count(&network.capture) - 1);
        last->bytes = with_bit_flipped(last->bytes, 8 * (last->bytes.size - 1));
        outcome = outcome_of(&network.capture);
        assert_false(is_ok(&outcome));
    }
}

static void feed_bundle_datagrams(Rig *rig, size_t count, size_t size)
{
    Random random = random_seeded(1, "filler");
    Dialogue dialogue = {scratch(), &random, writer_on(scratch())};
    bundles(&dialogue);
    Writer bytes = writer_on(scratch());
    writer_put(&bytes, turn_at(&dialogue, 0)->bytes);
    writer_zeros(&bytes, size - bytes.size);
    for (size_t i = 0; i < count; i++)
        rig_feed(rig, (Packet){PACKET_DATAGRAM, .client = 2, .bytes = writer_span(&bytes)});
}

TEST(an_original_is_remembered_up_to_the_limits)
{
    enum {
        LARGE = 32 * KIB,
        SMALL = 400,
    };
    static const struct {
        size_t count;
        size_t size;
        bool is_remembered;
    } rows[] = {{LIMIT_RECENT_DATAGRAMS - 1, SMALL, true},
                {LIMIT_RECENT_DATAGRAMS, SMALL, false},
                {LIMIT_RECENT_DATAGRAM_SIZE / LARGE - 1, LARGE, true},
                {LIMIT_RECENT_DATAGRAM_SIZE / LARGE, LARGE, false}};
    FOR_EACH_ROW(i, rows)
    {
        g_autoptr(Rig) rig = rig_new(scratch());
        Network network = plain_network(&ssp21_on_udp);
        rig_play(rig, &network.capture, 1);
        feed_bundle_datagrams(rig, rows[i].count, rows[i].size);
        Packet copy = *packet_at(&network, capture_count(&network.capture) - 1);
        copy.client = copy.sighting.interface = 1;
        rig_feed(rig, copy);
        assert_int_equal(says(&rig->outcome, "captured_twice"), rows[i].is_remembered);
        assert_int_equal(is_ok(&rig->outcome), rows[i].is_remembered);
    }
}

TEST(packets_wait_for_a_tap_up_to_the_limit_on_their_size)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    Network network = plain_network(&ssp21_on_udp);
    Packet packet = *packet_at(&network, 1);
    packet.sighting.has_other_interfaces = true;
    rig_feed(rig, packet);
    packet.bytes =
        span_join(scratch(), packet.bytes, span(arena_zeroed(scratch(), 60000, 1), 60000));
    size_t most = 0;
    for (size_t sent = 0; sent < 2 * LIMIT_TAP_SIZE; sent += packet.bytes.size) {
        packet.ip_id++;
        rig_feed(rig, packet);
        most = MAX(most, engine_memory(rig->engine));
    }
    assert_true(most <= LIMIT_TAP_SIZE);
    Outcome outcome = rig_outcome(rig);
    assert_false(is_ok(&outcome));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(honest_traffic_is_never_failed),
        cmocka_unit_test(altered_traffic_is_never_ok),
        cmocka_unit_test(one_change_alone_leaves_every_unit_verified),
        cmocka_unit_test(a_repeated_datagram_is_a_copy_only_if_the_capture_shows_why),
        cmocka_unit_test(a_replay_between_two_capture_points_is_a_replay),
        cmocka_unit_test(a_change_between_two_capture_points_fails),
        cmocka_unit_test(other_bytes_at_a_new_capture_point_are_not_taken_for_another_site),
        cmocka_unit_test(a_segment_that_only_seems_damaged_is_checked_once_it_is_acknowledged),
        cmocka_unit_test(a_whole_handshake_and_other_data_begin_a_connection_at_once),
        cmocka_unit_test(one_sites_datagram_in_another_is_not_a_copy),
        cmocka_unit_test(an_old_duplicate_of_the_syn_does_not_end_the_connection),
        cmocka_unit_test(a_half_of_a_tap_waits_up_to_the_limit_on_skew),
        cmocka_unit_test(what_still_waits_for_the_other_half_is_unchecked),
        cmocka_unit_test(an_original_is_remembered_up_to_the_limits),
        cmocka_unit_test(packets_wait_for_a_tap_up_to_the_limit_on_their_size),
        cmocka_unit_test(sites_are_told_apart_up_to_their_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
