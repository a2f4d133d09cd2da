/* `ssp21 require protection`: control traffic in the clear.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/ssp21_link_rig.h"

/* Modbus's own examples, a DNP3 integrity poll, and IEC 104's STARTDT and single command. */
static const struct {
    const char *name;
    const char *hex;
} messages[] = {
    {"Modbus/TCP", "000100000006110500acff00"},
    {"Modbus/TCP", "000100000004115a0102"},
    {"Modbus RTU", "110500acff004e8b"},
    {"DNP3", "05640bc403000400ef7ac1c1013c0206b576"},
    {"IEC 104", "680407000000"},
    {"IEC 104", "680e000000002d010600010001000001"},
};

static Net *guarded(bool is_tcp, const char *line)
{
    Net *net = net_new(is_tcp);
    Words words = words_split(net->arena, span_text(line));
    Demand demand = {0};
    assert_null(demand_read(net->arena, &words, &demand));
    demand.place = "keys:2";
    key_store_add_demand(net->keys, &demand);
    if (is_tcp)
        reconnect(net);
    return net;
}

#define BOTH "ssp21 require protection hosts=192.0.2.10,192.0.2.1"

TEST(each_protocol_fails_in_either_direction_over_tcp_and_udp)
{
    FOR_EACH_ROW(i, messages)
    {
        for (unsigned form = 0; form < 4; form++) {
            g_autoptr(Net) net = guarded(form & 1, BOTH);
            packet(net, form >> 1, TCP_FLAG_ACK, hex(messages[i].hex));
            assert_ending(net, "required_missing");
            assert_said(net, messages[i].name);
        }
    }
}

TEST(a_message_fails_however_tcp_cuts_it)
{
    FOR_EACH_ROW(i, messages)
    {
        Span whole = hex(messages[i].hex);
        for (size_t size = 1; size < whole.size; size++) {
            g_autoptr(Net) net = guarded(true, BOTH);
            for (Span rest = whole; rest.size; rest = span_from(rest, size))
                packet(net, MASTER, TCP_FLAG_ACK, span_head(rest, size));
            if (strcmp(ending(net), "required_missing") != 0)
                fail_msg("message %zu in pieces of %zu passes", i, size);
        }
    }
}

TEST(a_dnp3_frame_fails_behind_noise_in_its_packet)
{
    for (unsigned is_tcp = 0; is_tcp < 2; is_tcp++) {
        g_autoptr(Net) net = guarded(is_tcp, BOTH);
        packet(net, MASTER, TCP_FLAG_ACK,
               span_join(scratch(), hex("00 05 41"), hex(messages[3].hex)));
        assert_ending(net, "required_missing");
    }
}

TEST(messages_fail_after_other_bytes)
{
    FOR_EACH_ROW(i, messages)
    {
        g_autoptr(Net) net = guarded(true, BOTH);
        packet(net, MASTER, TCP_FLAG_ACK, span_text("a device server's greeting"));
        packet(net, MASTER, TCP_FLAG_ACK, hex(messages[i].hex));
        if (!*news(net)) {
            packet(net, MASTER, TCP_FLAG_ACK, hex(messages[i].hex));
            assert_news(net, "required_missing");
        }
    }
}

TEST(a_message_fails_among_the_frames_of_the_secure_link)
{
    g_autoptr(Net) net = guarded(true, BOTH);
    shake(net);
    packet(net, MASTER, TCP_FLAG_ACK, hex(messages[0].hex));
    assert_non_null(strstr(news(net), "required_missing"));
}

TEST(other_hosts_and_protected_traffic_pass)
{
    g_autoptr(Net) other = guarded(true, "ssp21 require protection hosts=192.0.2.1,192.0.2.11");
    packet(other, MASTER, TCP_FLAG_ACK, POLL);
    assert_ending(other, "");
    for (int is_tcp = 0; is_tcp < 2; is_tcp++) {
        g_autoptr(Net) net = guarded(is_tcp, BOTH);
        net->ends[MASTER].crypto_mode = SSP21_HMAC_SHA256_16;
        shake(net);
        polls(net, 2);
        assert_ending(net, "up");
    }
}

TEST(an_encrypted_stream_is_never_taken_for_control_traffic)
{
    g_autoptr(Net) net = guarded(true, BOTH);
    packet(net, MASTER, TCP_FLAG_ACK, span_text("SSH-2.0-OpenSSH_9.2\r\n"));
    Span noise = random_bytes(&net->random, net->arena, 1000000);
    for (size_t i = 0; i < 20000; i++)
        packet(net, MASTER, TCP_FLAG_ACK, span_head(span_from(noise, 49 * i), 6 + i % 43));
    assert_null(strstr(ending(net), "required_missing"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_protocol_fails_in_either_direction_over_tcp_and_udp),
        cmocka_unit_test(a_message_fails_however_tcp_cuts_it),
        cmocka_unit_test(a_dnp3_frame_fails_behind_noise_in_its_packet),
        cmocka_unit_test(messages_fail_after_other_bytes),
        cmocka_unit_test(a_message_fails_among_the_frames_of_the_secure_link),
        cmocka_unit_test(other_hosts_and_protected_traffic_pass),
        cmocka_unit_test(an_encrypted_stream_is_never_taken_for_control_traffic),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
