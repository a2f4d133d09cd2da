/* The search finds a unit wherever no layer reads it, and finds nothing in other bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "engine/state.h"
#include "test/unit/engine_traffic.h"

static void in_a_field(Dialogue *out, Cargo cargo)
{
    Span start = span_join(out->arena, BYTES("GET / HTTP/1.1\r\nA: "), cargo.turn.bytes);
    pass_on(out, cargo, span_join(out->arena, start, BYTES("\r\n\r\n")));
}

static void in_an_unknown_coding(Dialogue *out, Cargo cargo)
{
    cargo.turn.codings = "private";
    http_post(out, cargo);
}

static void in_a_false_coding(Dialogue *out, Cargo cargo)
{
    cargo.turn.codings = "gzip";
    http_post(out, cargo);
}

/* Places for bytes. The last is a frame without IP. */
static const Traffic sites[] = {
    {"TCP", NULL, OVER_TCP, {NULL}},
    {"TLS", NULL, OVER_TLS, {NULL}},
    {"a SOCKS tunnel", NULL, OVER_TCP, {socks}},
    {"a CONNECT tunnel", NULL, OVER_TCP, {http_connect}},
    {"an HTTP field", NULL, OVER_TCP, {in_a_field}},
    {"an HTTP body", NULL, OVER_TCP, {http_chunked}},
    {"an unknown coding", NULL, OVER_TCP, {in_an_unknown_coding}},
    {"a false coding", NULL, OVER_TCP, {in_a_false_coding}},
    {"gzip", NULL, OVER_TCP, {gzip_members, http_post}},
    {"a part", NULL, OVER_TCP, {multipart, http_post}},
    {"HTTP/2", NULL, OVER_TCP, {brotli, http2}},
    {"WebSocket", NULL, OVER_TCP, {websocket}},
    {"UDP", NULL, OVER_UDP, {NULL}},
    {"a frame without IP", NULL, OVER_UDP, {NULL}},
};

static Outcome outcome_at(size_t site, Dialogue dialogue)
{
    static const size_t largest[] = {UNCUT, 1, 7, 50, 300};
    const Traffic *traffic = &sites[site];
    dialogue = carried(traffic, dialogue);
    Capture capture = capture_of(&dialogue, traffic->transport,
                                 largest[random_below(dialogue.random, G_N_ELEMENTS(largest))]);
    for (size_t i = 0; site == G_N_ELEMENTS(sites) - 1 && i < capture_count(&capture); i++)
        capture_at(&capture, i)->kind = PACKET_WITHOUT_IP;
    return outcome_of(&capture);
}

/* The last unit, between random bytes. */
static Dialogue wrapped_unit(const Traffic *kind, Arena *arena, Random *random, bool is_altered)
{
    Dialogue all = units_of(kind, arena, random);
    Dialogue one = {arena, random, writer_on(arena)};
    add_turn(&one, *turn_at(&all, turn_count(&all) - 1));
    if (is_altered)
        alter(&one);
    one = carried(kind, one);
    Turn *turn = turn_at(&one, 0);
    Span prefix =
        random_bytes(random, arena, between(random, 1, random_below(random, 2) ? 8 : 300));
    Span suffix = random_bytes(random, arena, random_below(random, 2) * between(random, 1, 40));
    turn->side = CLIENT;
    turn->bytes = span_join(arena, span_join(arena, prefix, turn->bytes), suffix);
    return one;
}

static size_t count_silences(const Traffic *kind, size_t site)
{
    size_t silences = 0;
    for (uint64_t seed = 0; seed < rounds(30); seed++) {
        g_autoptr(Arena) arena = arena_new();
        Random random = random_seeded(seed, sites[site].name);
        bool is_altered = seed % 2;
        Outcome outcome = outcome_at(site, wrapped_unit(kind, arena, &random, is_altered));
        if (is_ok(&outcome) && (is_altered || !outcome.verified) && silences++ < 3)
            print_error("%s in %s, seed %u\n%s", kind->name, sites[site].name, (unsigned)seed,
                        writer_string(&outcome.problems));
    }
    return silences;
}

TEST(a_unit_in_any_wrapper_is_never_ok_unread)
{
    static const Traffic kinds[] = {
        {"an SSP21 frame", ssp21_session, .carriers = {link_frames}},
        {"a bundle", bundles, .carriers = {NULL}},
        {"a DARE message", dare_messages, .carriers = {NULL}},
        {"a DARE frame", dare_frames, .carriers = {NULL}},
    };
    size_t silences = 0;
    FOR_EACH_ROW(kind, kinds)
    FOR_EACH_ROW(site, sites)
    silences += count_silences(&kinds[kind], site);
    assert_int_equal(silences, 0);
}

/* A whole unit has several marks, so it would not show that the search lacks one. */
TEST(each_kind_of_evidence_is_found_alone_at_any_offset)
{
    const Span evidence[] = {
        span_text("\"dig\":\"S512\""),
        span_text("\"PayloadDigest\":\"AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA\""),
        span_text("\"Index\":1,\"Salt\":\"AAAAAAAAAAAAAAAAAAAAAA\""),
        span_text("\"Index\":1,\"Malt\":\"AAAAAAAAAAAAAAAAAAAAAA\""),
        span_text("\"enc\":\"A256CBC\""),
        hex("850b0200005830 8101 01 00 8201"), /* a BIB, as far as its source's scheme */
        hex("850c0201005830 8101 02 03 8202"),
        /* A later fragment, whose endpoints have a scheme that no security source has. */
        hex("9f 8a070100 820900 820900 820900 821820181f 1864 05 09 85010100 00 4100 ff"),
        /* A request for a handshake with a QKD key. */
        hex("00 0000 0001 02 00 00 00 00 ffff 00001000 02 00 08 1112131415161718"),
    };
    g_autoptr(Rig) rig = rig_new(scratch());
    engine_begin_frame(rig->engine, &(Frame){.number = 1}, scratch());
    FOR_EACH_ROW(i, evidence)
    for (size_t offset = 0; offset < 40; offset++) {
        Span bytes = span_join(scratch(), repeated(0xee, offset), evidence[i]);
        if (!engine_would_find(rig->engine, bytes))
            fail_msg("evidence %zu is missed at offset %zu", i, offset);
    }
}

static uint32_t marks_by_comparing(const Mark *marks, size_t count, Span bytes)
{
    uint32_t found = 0;
    for (size_t at = 0; at + MARK_SIZE <= bytes.size; at++) {
        for (size_t i = 0; i < count; i++) {
            bool fits = true;
            for (size_t place = 0; place < MARK_SIZE; place++)
                fits &= bytes.data[at + place] >= marks[i].lowest[place] &&
                        bytes.data[at + place] <= marks[i].highest[place];
            found |= (uint32_t)fits << i;
        }
    }
    return found;
}

TEST(a_scan_finds_exactly_the_marks_that_lie_whole_in_the_bytes)
{
    static const Mark marks[] = {{{1, 2, 3}, {1, 2, 3}},
                                 {{2, 3, 4}, {2, 3, 5}},
                                 {{4, 0, 4}, {5, 1, 4}},
                                 {{6, 6, 6}, {6, 6, 6}}};
    g_autofree MarkTable *table = g_new0(MarkTable, 1);
    assert_int_equal(mark_table_add(table, marks, 1), 0x1);
    assert_int_equal(mark_table_add(table, marks + 1, 3), 0xe);
    Random random = random_seeded(1, "marks");
    uint32_t all_found = 0;
    for (unsigned round = 0; round < 20000; round++) {
        size_t size = between(&random, 1, 100);
        g_autofree uint8_t *bytes = g_malloc(size);
        for (size_t i = 0; i < size; i++)
            bytes[i] = (uint8_t)random_below(&random, 8);
        uint32_t found = mark_table_scan(table, span(bytes, size));
        assert_int_equal(found, marks_by_comparing(marks, G_N_ELEMENTS(marks), span(bytes, size)));
        all_found |= found;
    }
    assert_int_equal(all_found, 0xf);
}

/* Without keeping its bytes, the engine cannot tell a resent segment from a changed one. */
TEST(tls_that_the_host_cannot_decrypt_is_searched_without_being_kept)
{
    for (int brings_unit = 0; brings_unit < 2; brings_unit++) {
        Random random = random_seeded(1, "tls");
        Capture capture = capture_connect(scratch());
        for (size_t i = 0; i < 50; i++)
            capture_segment(
                &capture, CLIENT, TCP_FLAG_ACK,
                span_join(scratch(), hex("1703030400"), random_bytes(&random, scratch(), KIB)));
        Packet resent = *capture_at(&capture, capture_count(&capture) - 2);
        if (brings_unit)
            resent.bytes = hex("850b0200005830 8101 01 00 8201");
        capture_add(&capture, resent);

        g_autoptr(Rig) rig = rig_new(scratch());
        rig->engine->host.decrypts_nothing = true;
        rig_play(rig, &capture, 1);
        assert_in_range(engine_memory(rig->engine), 1, 4 * KIB);
        assert_int_equal(rig->engine->last_flow->sides[0].unreported +
                             rig->engine->last_flow->sides[1].unreported,
                         0);
        assert_int_equal(rig_outcome(rig).undecided, brings_unit);
    }
}

TEST(random_bytes_give_no_find)
{
    size_t finds = 0;
    FOR_EACH_ROW(site, sites)
    {
        for (uint64_t seed = 0; seed < rounds(30); seed++) {
            g_autoptr(Arena) arena = arena_new();
            Random random = random_seeded(seed, sites[site].name);
            Dialogue dialogue = {arena, &random, writer_on(arena)};
            for (size_t i = sites[site].transport == OVER_UDP ? 100 : 2; i; i--)
                say(&dialogue, CLIENT, random_bytes(&random, arena, between(&random, 1, 1500)));
            Outcome outcome = outcome_at(site, dialogue);
            if ((outcome.problems.size || outcome.checks.size) && finds++ < 10)
                print_error("%s, seed %u\n%s", sites[site].name, (unsigned)seed,
                            writer_string(&outcome.problems));
        }
    }
    assert_int_equal(finds, 0);
}

TEST(a_unit_of_a_layer_that_is_switched_off_is_unchecked)
{
    Random random = random_seeded(1, "off");
    Dialogue dialogue = {scratch(), &random, writer_on(scratch())};
    dare_messages(&dialogue);
    wrap(&dialogue, http_post);
    Capture capture = capture_of(&dialogue, OVER_TCP, 50);
    g_autoptr(Rig) rig = rig_new(scratch());
    engine_switch_off(rig->engine, &dare_body_layer);
    rig_play(rig, &capture, 1);
    Outcome outcome = rig_outcome(rig);
    assert_int_equal(outcome.checks.size, 0);
    assert_true(outcome.undecided >= UNITS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_unit_in_any_wrapper_is_never_ok_unread),
        cmocka_unit_test(each_kind_of_evidence_is_found_alone_at_any_offset),
        cmocka_unit_test(a_scan_finds_exactly_the_marks_that_lie_whole_in_the_bytes),
        cmocka_unit_test(tls_that_the_host_cannot_decrypt_is_searched_without_being_kept),
        cmocka_unit_test(random_bytes_give_no_find),
        cmocka_unit_test(a_unit_of_a_layer_that_is_switched_off_is_unchecked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
