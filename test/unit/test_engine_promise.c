/* What the engine promises of every protocol on every carrier. The rig checks besides that the
 * account balances after each frame. SEALSHARK_ROUNDS asks for a longer run.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "test/unit/engine_traffic.h"

typedef struct {
    const Traffic *traffic;
    Dialogue units;
    Random *random;
    Outcome outcome; /* the last, to show if the property does not hold */
} Trial;

static void for_all_traffic(bool (*holds)(Trial *trial))
{
    size_t faults = 0;
    FOR_EACH_ROW(i, all_traffic)
    {
        size_t own_faults = 0;
        for (uint64_t seed = 0; seed < rounds(20); seed++) {
            g_autoptr(Arena) arena = arena_new();
            Random random = random_seeded(seed, all_traffic[i].name);
            Trial trial = {&all_traffic[i], units_of(&all_traffic[i], arena, &random), &random,
                           .outcome.problems = writer_on(arena)};
            if (!holds(&trial) && own_faults++ < 2)
                print_error("%s, seed %u: %zu verified\n%s", all_traffic[i].name, (unsigned)seed,
                            trial.outcome.verified, writer_string(&trial.outcome.problems));
        }
        faults += own_faults;
    }
    assert_int_equal(faults, 0);
}

static Capture cut_anyhow(const Trial *trial, const Dialogue *dialogue)
{
    static const size_t largest[] = {1, 4, 16, 60, 200, 1000};
    Transport transport = trial->traffic->transport;
    Capture capture = capture_of(dialogue, transport,
                                 largest[random_below(trial->random, G_N_ELEMENTS(largest))]);
    /* The host decrypts records only in order. */
    bool is_reordered = transport == OVER_TCP && random_below(trial->random, 2);
    return is_reordered ? reordered(&capture, trial->random) : capture;
}

/* Drops a few packets, or cuts them as a snapshot length does. It spares altered turns. */
static Capture with_losses(const Trial *trial, const Dialogue *dialogue, const Capture *capture)
{
    Capture out = {.packets = writer_on(dialogue->arena)};
    size_t count = capture_count(capture);
    /* TLS numbers its records, so none can be decrypted after one that is lost. */
    bool lacks_record[2] = {false};
    for (size_t i = 0; i < count; i++) {
        Packet packet = *capture_at(capture, i);
        bool is_spared = packet.turn && turn_at(dialogue, packet.turn - 1)->is_altered;
        bool is_harmed = !is_spared && random_below(trial->random, count) < 2;
        lacks_record[packet.side] |= is_harmed && packet.plaintext.data;
        if (lacks_record[packet.side])
            packet.plaintext = SPAN_NONE;
        if (is_harmed && packet.bytes.size && random_below(trial->random, 2)) {
            packet.cut = between(trial->random, 1, packet.bytes.size);
            packet.bytes = span_drop_tail(packet.bytes, packet.cut);
        }
        if (!is_harmed || packet.cut)
            capture_add(&out, packet);
    }
    return out;
}

static bool is_all_verified(Trial *trial)
{
    size_t units = 0;
    for (size_t i = 0; i < turn_count(&trial->units); i++)
        units += turn_at(&trial->units, i)->covered[0].size > 0;
    /* SSP21's two handshake messages have no check of their own. */
    units -= trial->traffic->units == ssp21_session ? 2 : 0;
    Dialogue dialogue = carried(trial->traffic, trial->units);
    Capture capture = capture_of(&dialogue, trial->traffic->transport, UNCUT);
    trial->outcome = outcome_of(&capture);
    return is_ok(&trial->outcome) && trial->outcome.verified >= units;
}

TEST(every_honest_unit_verifies)
{
    for_all_traffic(is_all_verified);
}

static bool has_the_same_checks(Trial *trial)
{
    Dialogue dialogue = carried(trial->traffic, trial->units);
    Capture whole = capture_of(&dialogue, trial->traffic->transport, UNCUT);
    Capture cut = cut_anyhow(trial, &dialogue);
    Outcome expected = outcome_of(&whole);
    trial->outcome = outcome_of(&cut);
    return is_ok(&trial->outcome) == is_ok(&expected) &&
           span_equal(writer_span(&trial->outcome.checks), writer_span(&expected.checks));
}

TEST(cutting_and_reordering_changes_no_check)
{
    for_all_traffic(has_the_same_checks);
}

static bool is_noticed_when_altered(Trial *trial)
{
    alter(&trial->units);
    Dialogue dialogue = carried(trial->traffic, trial->units);
    Capture capture = cut_anyhow(trial, &dialogue);
    trial->outcome = outcome_of(&capture);
    return !is_ok(&trial->outcome);
}

TEST(a_changed_covered_byte_is_never_ok)
{
    for_all_traffic(is_noticed_when_altered);
}

static bool hides_units(const Traffic *traffic)
{
    static const Carrier hiding[] = {gzip,   gzip_file, gzip_members, deflate_coding,
                                     brotli, zstd,      websocket,    websocket_deflate};
    FOR_EACH_ROW(i, traffic->carriers)
    FOR_EACH_ROW(j, hiding)
    if (traffic->carriers[i] == hiding[j])
        return true;
    return traffic->transport == OVER_TLS;
}

/* With the SYN, a loss may take all that shows a mask, a coding or TLS, as a capture that begins
 * late does. That counts only if the service is known to carry protected units, so an honest client
 * comes first. */
static bool is_noticed_among_losses(Trial *trial)
{
    g_autoptr(Rig) rig = rig_new(trial->units.arena);
    if (hides_units(trial->traffic)) {
        Dialogue honest =
            carried(trial->traffic, units_of(trial->traffic, rig->arena, trial->random));
        Capture first = capture_of(&honest, trial->traffic->transport, UNCUT);
        rig_play(rig, &first, 2);
        assert_true(is_ok(&rig->outcome));
    }
    alter(&trial->units);
    Dialogue dialogue = carried(trial->traffic, trial->units);
    Capture whole = cut_anyhow(trial, &dialogue);
    Capture capture = with_losses(trial, &dialogue, &whole);
    rig_play(rig, &capture, 1);
    trial->outcome = rig_outcome(rig);
    return !is_ok(&trial->outcome);
}

TEST(the_loss_of_other_packets_hides_no_change)
{
    for_all_traffic(is_noticed_among_losses);
}

static bool does_not_fail_by_loss(Trial *trial)
{
    Dialogue dialogue = carried(trial->traffic, trial->units);
    Capture whole = cut_anyhow(trial, &dialogue);
    Capture capture = with_losses(trial, &dialogue, &whole);
    trial->outcome = outcome_of(&capture);
    return !trial->outcome.failed;
}

TEST(loss_alone_is_never_failed)
{
    for_all_traffic(does_not_fail_by_loss);
}

/* A packet for each turn, after the three of TCP's handshake, but without the first `lost`. */
static Capture lacking(const Dialogue *dialogue, size_t lost)
{
    Capture whole = capture_of(dialogue, OVER_TCP, UNCUT);
    Capture out = {.packets = writer_on(dialogue->arena)};
    for (size_t i = lost; i < capture_count(&whole); i++)
        capture_add(&out, *capture_at(&whole, i));
    return out;
}

static void head_apart_from_body(Dialogue *out, Cargo cargo)
{
    say(out, CLIENT,
        span_text(arena_printf(out->arena, "POST / HTTP/1.1\r\nContent-Length: %zu\r\n\r\n",
                               cargo.turn.bytes.size)));
    add_turn(out, cargo.turn);
    say(out, SERVER, BYTES("HTTP/1.1 204 No Content\r\n\r\n"));
}

TEST(a_body_whose_head_is_lost_does_not_make_a_stream_of_dare)
{
    Random random = random_seeded(1, "head");
    Dialogue dialogue = {scratch(), &random, writer_on(scratch())};
    dare_messages(&dialogue);
    wrap(&dialogue, head_apart_from_body);
    Capture capture = lacking(&dialogue, 4);
    Outcome outcome = outcome_of(&capture);
    assert_true(is_ok(&outcome));
    assert_int_equal(outcome.verified, 2 * UNITS);
}

TEST(websocket_is_read_if_the_capture_begins_at_the_answer_to_the_upgrade)
{
    Random random = random_seeded(1, "upgrade");
    Dialogue dialogue = {scratch(), &random, writer_on(scratch())};
    bundles(&dialogue);
    wrap(&dialogue, websocket);
    Capture capture = lacking(&dialogue, 4);
    assert_int_equal(outcome_of(&capture).verified, UNITS);
}

TEST(a_changed_first_bundle_is_not_ok_for_lack_of_the_syn)
{
    Random random = random_seeded(1, "syn");
    Dialogue dialogue = {scratch(), &random, writer_on(scratch())};
    bundles(&dialogue);
    Turn *first = turn_at(&dialogue, 0);
    first->bytes = with_bit_flipped(first->bytes, 8 * 2 + 7);
    wrap(&dialogue, stcp);
    Capture capture = lacking(&dialogue, 1);
    Outcome outcome = outcome_of(&capture);
    assert_false(is_ok(&outcome));
}

typedef enum {
    LOSS_ACKNOWLEDGED,
    LOSS_AT_THE_END, /* the peer sends no more, so the rest waits */
    LOSS_BY_CUT,
    LOSS_KINDS,
} LossKind;

/* The packets from `first` to `last` are of one side. A cut leaves two bytes of the first. */
static Outcome after_loss(const Capture *capture, size_t first, size_t last, LossKind kind)
{
    Capture rest = {.packets = writer_on(capture->packets.arena)};
    unsigned sender = capture_at(capture, first)->side;
    for (size_t i = 0; i < capture_count(capture); i++) {
        Packet packet = *capture_at(capture, i);
        bool is_kept = i < first || i > last || kind == LOSS_BY_CUT;
        if (i >= first && i <= last) {
            packet.bytes = span_head(packet.bytes, i == first ? 2 : 0);
            packet.cut = capture_at(capture, i)->bytes.size - packet.bytes.size;
        }
        if (i > last && kind == LOSS_AT_THE_END)
            is_kept = packet.side == sender && packet.turn;
        if (is_kept)
            capture_add(&rest, packet);
    }
    return outcome_of(&rest);
}

/* Bytes that are no unit, in enough packets that the middle one is past every header. */
static void noise(Dialogue *out)
{
    say(out, CLIENT,
        span_text(hex_encode(out->arena, random_bytes(out->random, out->arena, 2000))));
}

TEST(a_loss_is_unchecked_on_any_port_where_the_search_cannot_see_behind_it)
{
    static const struct {
        Traffic traffic;
        bool is_opaque;
    } rows[] = {
        {{"gzip", noise, OVER_TCP, {gzip, http_post}}, true},
        {{"a file", noise, OVER_TCP, {gzip_file, http_until_close}}, true},
        {{"chunks", noise, OVER_TCP, {brotli, http_chunked}}, true},
        {{"a part", noise, OVER_TCP, {zstd, multipart, http_post}}, true},
        {{"HTTP/2", noise, OVER_TCP, {deflate_coding, http2}}, true},
        {{"WebSocket", noise, OVER_TCP, {websocket_deflate}}, true},
        {{"plain", noise, OVER_TCP, {http_post}}, false},
        {{"plain chunks", noise, OVER_TCP, {http_chunked}}, false},
    };
    FOR_EACH_ROW(i, rows)
    {
        Random random = random_seeded(1, "opaque");
        Dialogue dialogue =
            carried(&rows[i].traffic, units_of(&rows[i].traffic, scratch(), &random));
        Capture capture = capture_of(&dialogue, OVER_TCP, 100);
        assert_int_equal(outcome_of(&capture).undecided, 0);
        size_t middle = capture_count(&capture) / 2;
        for (LossKind kind = 0; kind < LOSS_KINDS; kind++) {
            Outcome outcome = after_loss(&capture, middle, middle, kind);
            if (is_ok(&outcome) == rows[i].is_opaque)
                fail_msg("%s: %s", rows[i].traffic.name, writer_string(&outcome.problems));
        }
    }
}

TEST(a_loss_of_the_start_of_a_coded_body_or_of_a_mask_is_unchecked)
{
    const Span turns[][4] = {
        {BYTES("POST / HTTP/1.1\r\nContent-Encoding: br\r\nContent-Length: 24\r\n\r\n"),
         BYTES("lost start"), BYTES("rest of a body")},
        {BYTES("POST / HTTP/1.1\r\nContent-Encoding: br\r\n"), BYTES("Content-Length: 6\r\n\r\n"),
         BYTES("a body")},
        {BYTES("GET / HTTP/1.1\r\nUpgrade: websocket\r\n\r\n"), BYTES("\x82\x8bmask"),
         BYTES("masked text")},
        {BYTES("GET / HTTP/1.1\r\nUpgrade: websocket\r\n\r\n\x82\x81mask!"), BYTES("\x82\x8bmask"),
         BYTES("masked text")},
    };
    FOR_EACH_ROW(i, turns)
    {
        Capture capture = capture_connect(scratch());
        for (const Span *turn = turns[i]; turn->data; turn++)
            capture_segment(&capture, CLIENT, TCP_FLAG_ACK, *turn)->turn = 1;
        capture_close(&capture);
        assert_true(after_loss(&capture, 4, 4, LOSS_ACKNOWLEDGED).undecided);
        assert_true(after_loss(&capture, 4, 4, LOSS_AT_THE_END).undecided);
    }
}

/* What a server sends unmasked, after a message that is too short to be worth compressing. */
static void websocket_from_server(Dialogue *out, Cargo cargo, uint8_t flags)
{
    say(out, CLIENT, BYTES("GET /ws HTTP/1.1\r\nUpgrade: websocket\r\n\r\n"));
    say(out, SERVER, BYTES("HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\n\r\n"));
    say(out, SERVER, BYTES("\x81\x02hi"));
    for (Span rest = cargo.turn.bytes; rest.size; flags = 0) {
        Span part = span_head(rest, 258);
        rest = span_from(rest, part.size);
        Writer bytes = writer_on(out->arena);
        writer_byte(&bytes, rest.size ? flags : flags | 0x80);
        writer_byte(&bytes, 126);
        writer_number(&bytes, part.size, 2);
        writer_put(&bytes, part);
        pass_on_framed(out, cargo, SERVER, &bytes);
    }
}

static void pushed_as_text(Dialogue *out, Cargo cargo)
{
    websocket_from_server(out, cargo, 0x01);
}

static void pushed_deflated(Dialogue *out, Cargo cargo)
{
    cargo.turn.bytes =
        span_drop_tail(deflated(out->arena, cargo.turn.bytes, AS_RAW_DEFLATE, Z_SYNC_FLUSH), 4);
    websocket_from_server(out, cargo, 0x41);
}

static void unanswered(Dialogue *out, Cargo cargo)
{
    if (cargo.turn.side == CLIENT)
        add_turn(out, cargo.turn);
}

/* Loses each run of packets among the first of the side that sends the body. */
static void assert_after_each_early_loss(const Traffic *traffic, bool is_expected_ok)
{
    enum {
        FIRST_DATA = 3,
        EARLY_PACKETS = 14,
    };
    g_autoptr(Arena) arena = arena_new();
    Random random = random_seeded(1, "header");
    Dialogue dialogue = carried(traffic, units_of(traffic, arena, &random));
    Capture capture = capture_of(&dialogue, traffic->transport, 60);
    unsigned sender = capture_at(&capture, capture_count(&capture) / 2)->side;
    for (size_t first = FIRST_DATA; first < FIRST_DATA + EARLY_PACKETS; first++) {
        for (size_t last = first;
             last < FIRST_DATA + EARLY_PACKETS && capture_at(&capture, last)->side == sender;
             last++) {
            for (LossKind kind = 0; kind < LOSS_KINDS; kind++) {
                Outcome outcome = after_loss(&capture, first, last, kind);
                bool is_read = outcome.verified >= UNITS;
                if (is_expected_ok ? !is_ok(&outcome) : is_ok(&outcome) && !is_read)
                    fail_msg("%s, without %zu to %zu in way %u: %s", traffic->name, first, last,
                             kind, writer_string(&outcome.problems));
            }
        }
    }
}

static void many_frames(Dialogue *out)
{
    for (size_t i = 0; i < 4; i++)
        dare_frames(out);
    wrap(out, joined);
}

TEST(the_loss_of_every_header_that_shows_a_coding_is_unchecked_on_any_port)
{
    static const Traffic rows[] = {
        {"a response", many_frames, OVER_TCP, {gzip, http_until_close}},
        {"chunks", many_frames, OVER_TCP, {brotli, http_chunked}},
        {"a request", many_frames, OVER_TCP, {deflate_coding, http_post}},
        {"a request alone", many_frames, OVER_TCP, {brotli, http_post, unanswered}},
        {"a file", many_frames, OVER_TCP, {gzip_file, http_post}},
        {"a part", many_frames, OVER_TCP, {brotli, multipart, http_post}},
        {"HTTP/2", many_frames, OVER_TCP, {brotli, http2}},
        {"a mask", many_frames, OVER_TCP, {websocket}},
        {"WebSocket", many_frames, OVER_TCP, {pushed_deflated}},
    };
    FOR_EACH_ROW(i, rows)
    assert_after_each_early_loss(&rows[i], false);
}

/* The capture lacks the SYNs, so the stream is begun at the body. */
static Outcome with_head_after_body(unsigned sender, const char *head, Span body)
{
    Capture capture = {writer_on(scratch()), {1000, 5000}};
    if (sender == SERVER)
        capture_segment(&capture, CLIENT, TCP_FLAG_ACK, BYTES("GET / HTTP/1.1\r\n\r\n"));
    Packet late = *capture_segment(&capture, sender, TCP_FLAG_ACK, span_text(head));
    capture.packets.size -= sizeof late;
    capture_segment(&capture, sender, TCP_FLAG_ACK, body);
    capture_add(&capture, late);
    return outcome_of(&capture);
}

TEST(a_head_that_comes_too_late_for_its_compressed_body_is_unchecked)
{
    static const char *const heads[] = {
        [CLIENT] = "POST / HTTP/1.1\r\n\r\n", [SERVER] = "HTTP/1.1 200 OK\r\n\r\n"};
    Random random = random_seeded(1, "late");
    Span body = random_bytes(&random, scratch(), 300);
    for (unsigned side = CLIENT; side <= SERVER; side++) {
        assert_true(with_head_after_body(side, heads[side], body).undecided);
        assert_false(with_head_after_body(side, heads[side], repeated('a', 300)).undecided);
        assert_false(
            with_head_after_body(side, heads[side], BYTES("Gr\xc3\xbc\xc3\x9f Gott")).undecided);
        assert_false(with_head_after_body(side, "\x01more of the body", body).undecided);
    }
}

static void latin1_text(Dialogue *out)
{
    Writer text = writer_on(out->arena);
    for (size_t i = 0; i < 100; i++)
        writer_text(&text, "Gr\xfc\xdf Gott,\tse\xf1or M\xfcller.\r\n");
    say(out, CLIENT, writer_span(&text));
}

static void binary_after_a_greeting(Dialogue *out)
{
    say(out, SERVER, BYTES("SSH-2.0-server\r\n"));
    say(out, CLIENT, random_bytes(out->random, out->arena, 3000));
}

static void tls_without_secrets(Dialogue *out)
{
    for (size_t i = 0; i < 30; i++)
        say(out, CLIENT,
            span_join(out->arena, BYTES("\x17\x03\x03\x00\x64"),
                      random_bytes(out->random, out->arena, 100)));
}

static void after_a_server_hello(Dialogue *out, Cargo cargo)
{
    if (!cargo.index)
        say(out, SERVER, BYTES("\x16\x03\x03\0\x06\x02\0\0\x02\x03\x03"));
    add_turn(out, cargo.turn);
}

TEST(the_loss_of_a_header_is_no_alarm_in_text_or_in_another_protocol)
{
    static const Traffic rows[] = {
        {"a response", noise, OVER_TCP, {http_until_close}},
        {"chunks", latin1_text, OVER_TCP, {http_chunked}},
        {"a request alone", latin1_text, OVER_TCP, {http_post, unanswered}},
        {"a part", noise, OVER_TCP, {multipart, http_post}},
        {"SSH", binary_after_a_greeting, OVER_TCP, {NULL}},
        {"TLS", tls_without_secrets, OVER_TCP, {after_a_server_hello}},
    };
    FOR_EACH_ROW(i, rows)
    assert_after_each_early_loss(&rows[i], true);
}

TEST(the_headers_of_websocket_frames_do_not_make_text_look_compressed)
{
    static const Traffic traffic = {"WebSocket", noise, OVER_TCP, {pushed_as_text}};
    Random random = random_seeded(1, "frames");
    Dialogue dialogue = carried(&traffic, units_of(&traffic, scratch(), &random));
    Capture capture = capture_of(&dialogue, OVER_TCP, UNCUT);
    assert_int_equal(after_loss(&capture, 7, 8, LOSS_ACKNOWLEDGED).undecided, 0);
    assert_int_equal(after_loss(&capture, 7, 8, LOSS_AT_THE_END).undecided, 0);
}

TEST(a_loss_inside_a_binary_body_whose_start_is_here_is_no_alarm)
{
    Random random = random_seeded(1, "picture");
    Dialogue dialogue = {scratch(), &random, writer_on(scratch())};
    say(&dialogue, CLIENT,
        span_join(scratch(), BYTES("\x89PNG"), random_bytes(&random, scratch(), 3000)));
    wrap(&dialogue, http_post);
    Capture capture = capture_of(&dialogue, OVER_TCP, 100);
    size_t middle = capture_count(&capture) / 2;
    for (LossKind kind = 0; kind < LOSS_KINDS; kind++)
        assert_int_equal(after_loss(&capture, middle, middle, kind).undecided, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_honest_unit_verifies),
        cmocka_unit_test(cutting_and_reordering_changes_no_check),
        cmocka_unit_test(a_changed_covered_byte_is_never_ok),
        cmocka_unit_test(the_loss_of_other_packets_hides_no_change),
        cmocka_unit_test(loss_alone_is_never_failed),
        cmocka_unit_test(a_body_whose_head_is_lost_does_not_make_a_stream_of_dare),
        cmocka_unit_test(websocket_is_read_if_the_capture_begins_at_the_answer_to_the_upgrade),
        cmocka_unit_test(a_changed_first_bundle_is_not_ok_for_lack_of_the_syn),
        cmocka_unit_test(a_loss_is_unchecked_on_any_port_where_the_search_cannot_see_behind_it),
        cmocka_unit_test(a_loss_of_the_start_of_a_coded_body_or_of_a_mask_is_unchecked),
        cmocka_unit_test(the_loss_of_every_header_that_shows_a_coding_is_unchecked_on_any_port),
        cmocka_unit_test(a_head_that_comes_too_late_for_its_compressed_body_is_unchecked),
        cmocka_unit_test(the_loss_of_a_header_is_no_alarm_in_text_or_in_another_protocol),
        cmocka_unit_test(the_headers_of_websocket_frames_do_not_make_text_look_compressed),
        cmocka_unit_test(a_loss_inside_a_binary_body_whose_start_is_here_is_no_alarm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
