/* What networks and the ways of capturing them do to traffic without altering it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "test/unit/engine_traffic.h"

#define MS (NS_PER_SECOND / 1000)

typedef struct {
    const Traffic *traffic;
    Arena *arena;
    Random *random;
    Capture capture;
} Network;

static inline Packet *packet_at(const Network *network, size_t index)
{
    return capture_at(&network->capture, index);
}

#define FOR_EACH_PACKET(i, network)                                                                \
    for (size_t i = 0, count_ = capture_count(&(network)->capture); (i) < count_; (i)++)

static inline int64_t draw_ms(const Network *network, size_t least, size_t most)
{
    return (int64_t)between(network->random, least, most) * MS;
}

/* A packet every 2 ms from `start_ns` on, each with an IP id of its own and a sound checksum. */
static inline void stamp(Capture *capture, int64_t start_ns)
{
    for (size_t i = 0; i < capture_count(capture); i++) {
        Packet *packet = capture_at(capture, i);
        packet->time_ns = start_ns + (int64_t)i * 2 * MS;
        packet->ip_id = (uint16_t)(i + 1);
        packet->checksum = CHECKSUM_SOUND;
    }
}

static inline Network network_of(const Traffic *traffic, Dialogue units, size_t largest)
{
    Dialogue dialogue = carried(traffic, units);
    Network network = {traffic, units.arena, units.random,
                       capture_of(&dialogue, traffic->transport, largest)};
    stamp(&network.capture, RIG_START_NS);
    return network;
}

static inline int compare_times(const void *first, const void *second, void *unused G_GNUC_UNUSED)
{
    int64_t a = (*(const Packet *)first).time_ns;
    int64_t b = (*(const Packet *)second).time_ns;
    return (a > b) - (a < b);
}

static inline void sort_by_time(Network *network)
{
    g_autoptr(GArray) packets = g_array_new(false, false, sizeof(Packet));
    g_array_append_vals(packets, packet_at(network, 0), (unsigned)capture_count(&network->capture));
    g_array_sort_with_data(packets, compare_times, NULL);
    memcpy(packet_at(network, 0), packets->data, packets->len * sizeof(Packet));
}

/* The host decrypts a record only once. */
static inline Packet *add_copy(Network *network, size_t index, int64_t delay_ns)
{
    Packet *copy = capture_add(&network->capture, *packet_at(network, index));
    copy->time_ns += delay_ns;
    copy->plaintext = SPAN_NONE;
    return copy;
}

static inline Capture another_dialogue(const Network *network, int64_t start_ns)
{
    Dialogue units = units_of(network->traffic, network->arena, network->random);
    Capture capture = network_of(network->traffic, units, UNCUT).capture;
    stamp(&capture, start_ns);
    return capture;
}

static inline bool is_tcp(const Network *network)
{
    return network->traffic->transport != OVER_UDP;
}

static inline bool has_carrier(const Traffic *traffic, Carrier carrier)
{
    for (size_t i = 0; i < G_N_ELEMENTS(traffic->carriers); i++)
        if (traffic->carriers[i] == carrier)
            return true;
    return false;
}

/* The ends. */

static inline void send_keep_alives(Network *network)
{
    FOR_EACH_PACKET(i, network)
    {
        const Packet *packet = packet_at(network, i);
        if (!is_tcp(network) || !(packet->header.flags & TCP_FLAG_FIN))
            continue;
        Packet *probe = add_copy(network, i, MS);
        probe->header.flags = TCP_FLAG_ACK;
        probe->bytes = random_bytes(network->random, network->arena, 1);
    }
}

/* RFC 9293 §3.5.1. */
static inline void recover_from_half_open(Network *network)
{
    if (!is_tcp(network))
        return;
    uint32_t stale = packet_at(network, 0)->header.sequence + 900000;
    add_copy(network, 0, -3 * MS);
    Packet *answer = add_copy(network, 0, -2 * MS);
    answer->side = SERVER;
    answer->header = (TcpHeader){777, stale, TCP_FLAG_ACK, SPAN_NONE};
    add_copy(network, 0, -MS)->header = (TcpHeader){stale, 0, TCP_FLAG_RST, SPAN_NONE};
}

/* The earlier connection has the same numbers, and is not closed unless its body ends so. */
static inline void restart_both_ends(Network *network)
{
    Capture earlier = another_dialogue(network, RIG_START_NS - 600 * NS_PER_SECOND);
    size_t closing = is_tcp(network) && !has_carrier(network->traffic, http_until_close) ? 3 : 0;
    for (size_t i = 0; i + closing < capture_count(&earlier); i++)
        capture_add(&network->capture, *capture_at(&earlier, i));
}

static inline void damage_first_copies(Network *network)
{
    FOR_EACH_PACKET(i, network)
    {
        if (!is_tcp(network) || !packet_at(network, i)->bytes.size ||
            random_below(network->random, 4))
            continue;
        Packet *damaged = add_copy(network, i, -MS / 2);
        uint8_t *bytes = arena_bytes(network->arena, damaged->bytes.size);
        span_copy(bytes, damaged->bytes);
        bytes[random_below(network->random, damaged->bytes.size)] ^= 0x10;
        damaged->bytes.data = bytes;
        damaged->checksum = CHECKSUM_WRONG;
    }
}

/* Sites. */

static inline void tag_one_direction(Network *network)
{
    FOR_EACH_PACKET(i, network)
    if (packet_at(network, i)->side == SERVER)
        packet_at(network, i)->sighting.network = 10;
}

static inline void add_site(Network *network, Sighting sighting, uint32_t sequence_shift)
{
    Capture other = another_dialogue(network, RIG_START_NS + draw_ms(network, 0, 20) + MS / 3);
    for (size_t i = 0; i < capture_count(&other); i++) {
        Packet *packet = capture_add(&network->capture, *capture_at(&other, i));
        packet->sighting = sighting;
        packet->header.sequence += sequence_shift;
        packet->header.acknowledgement += sequence_shift;
        packet->ip_id += 20000;
    }
}

static inline void add_site_in_a_vlan(Network *network)
{
    add_site(network, (Sighting){.network = 20}, (uint32_t)between(network->random, 1, UINT32_MAX));
}

static inline void add_site_on_an_interface(Network *network)
{
    add_site(network, (Sighting){.interface = 4}, 1000);
}

static inline void add_site_with_the_same_numbers(Network *network)
{
    add_site(network, (Sighting){.network = 30}, 0);
}

/* Links. */

static inline void send_on_two_lans(Network *network)
{
    int64_t delay = draw_ms(network, 0, 300);
    FOR_EACH_PACKET(i, network)
    {
        Sighting *sighting = &packet_at(network, i)->sighting;
        sighting->numbering = NUMBERING_REDUNDANT;
        sighting->number = (uint16_t)i;
        add_copy(network, i, delay)->sighting.lan = 1;
    }
}

static inline void retry_on_the_air(Network *network)
{
    FOR_EACH_PACKET(i, network)
    {
        Sighting *sighting = &packet_at(network, i)->sighting;
        sighting->numbering = NUMBERING_WIRELESS;
        sighting->number = (uint16_t)i;
        for (size_t retries = between(network->random, 0, 8) / 4; retries; retries--)
            add_copy(network, i, draw_ms(network, 1, 30))->sighting.is_retry = true;
    }
}

static inline void mirror_twice(Network *network)
{
    FOR_EACH_PACKET(i, network)
    add_copy(network, i, MS / 50);
}

/* Capturing. */

static inline void capture_at_two_points(Network *network)
{
    int64_t delay = draw_ms(network, 0, 2000);
    FOR_EACH_PACKET(i, network)
    {
        Sighting *sighting = &add_copy(network, i, delay)->sighting;
        sighting->interface += 2;
        sighting->hop_limit -= 3;
    }
}

static inline void split_by_a_tap(Network *network)
{
    int64_t skew = draw_ms(network, 0, random_below(network->random, 2) ? 10 : 5000);
    unsigned late_side = (unsigned)random_below(network->random, 2);
    FOR_EACH_PACKET(i, network)
    {
        Packet *packet = packet_at(network, i);
        packet->sighting.interface += packet->side;
        packet->sighting.has_other_interfaces = true;
        packet->time_ns += packet->side == late_side ? skew : 0;
    }
}

typedef struct {
    const char *name;
    void (*apply)(Network *network);
    unsigned groups; /* of changes that exclude one another */
} Change;

enum {
    GROUP_SITE = 1 << 0,
    GROUP_LINK = 1 << 1,
    /* On a tap, one site's untagged half and the other's answers would look like one flow. */
    GROUP_UNTAGGED = 1 << 2,
    /* So would the halves of two connections with the same numbers. */
    GROUP_HALVES = 1 << 3,
};

/* In the order in which they act on a packet. */
static const Change all_changes[] = {
    {"keep-alives", send_keep_alives, 0},
    {"half-open", recover_from_half_open, 0},
    {"restart", restart_both_ends, 0},
    {"damage", damage_first_copies, 0},
    {"a tag in one direction", tag_one_direction, GROUP_UNTAGGED},
    {"two VLANs", add_site_in_a_vlan, GROUP_SITE},
    {"two interfaces", add_site_on_an_interface, GROUP_SITE | GROUP_UNTAGGED},
    {"twins", add_site_with_the_same_numbers, GROUP_SITE | GROUP_HALVES},
    {"PRP", send_on_two_lans, GROUP_LINK},
    {"802.11", retry_on_the_air, GROUP_LINK},
    {"mirror", mirror_twice, GROUP_LINK},
    {"two points", capture_at_two_points, 0},
    {"tap", split_by_a_tap, GROUP_HALVES},
};

static inline void apply_change(Network *network, const Change *change)
{
    change->apply(network);
    sort_by_time(network);
}
