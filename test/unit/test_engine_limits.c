/* The engine's memory is flat, and each of its limits holds from both sides.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "engine/bloom.h"
#include "plugins/ssp21/core/wire/usb.h"
#include "test/unit/engine_traffic.h"

static Dialogue new_dialogue(void)
{
    static Random random;
    random = random_seeded(1, "limits");
    return (Dialogue){scratch(), &random, writer_on(scratch())};
}

static Rig *connected_rig(Capture *capture)
{
    Rig *rig = rig_new(scratch());
    *capture = capture_connect(scratch());
    rig_play(rig, capture, 0);
    return rig;
}

/* Feeds the next segment at once, and does not keep it. */
static void send_segment(Rig *rig, Capture *capture, unsigned side, Span bytes)
{
    capture->packets.size = 0;
    rig_feed(rig, *capture_segment(capture, side, TCP_FLAG_ACK, bytes));
}

static void assert_unchecked(Outcome outcome, const char *part)
{
    const char *problems = writer_string(&outcome.problems);
    if (!outcome.undecided || outcome.failed || !strstr(problems, part))
        fail_msg("expected only \"%s\", but got: %s", part, problems);
}

static void assert_no_problem(Outcome outcome)
{
    assert_string_equal(writer_string(&outcome.problems), "");
}

/* The most memory that the engine holds while all the client's turns are sent `count` times. */
static size_t peak_memory(Rig *rig, Capture *capture, const Dialogue *dialogue, size_t count)
{
    size_t peak = 0;
    for (size_t i = 0; i < count * turn_count(dialogue); i++) {
        const Turn *turn = turn_at(dialogue, i % turn_count(dialogue));
        for (Span rest = turn->bytes; rest.size; rest = span_from(rest, 200)) {
            send_segment(rig, capture, turn->side, span_head(rest, 200));
            peak = MAX(peak, engine_memory(rig->engine));
        }
        send_segment(rig, capture, !turn->side, SPAN_EMPTY);
    }
    return peak;
}

TEST(memory_is_flat_on_a_long_stream)
{
    static const Traffic streams[] = {{"STCP", bundles, OVER_TCP, {stcp}},
                                      {"HTTP", bundles, OVER_TCP, {gzip, http_post}}};
    FOR_EACH_ROW(i, streams)
    {
        Dialogue dialogue = new_dialogue();
        streams[i].units(&dialogue);
        dialogue = carried(&streams[i], dialogue);
        Capture capture;
        g_autoptr(Rig) rig = connected_rig(&capture);
        /* The first rounds fill the history that is kept for retransmissions. */
        size_t early = peak_memory(rig, &capture, &dialogue, 1000);
        size_t late = peak_memory(rig, &capture, &dialogue, 2000);
        assert_between(late, 1, early + early / 10);
        assert_int_equal(rig->outcome.verified, 3000 * UNITS);
        assert_int_equal(engine_account(rig->engine).held, 0);
    }
}

TEST(memory_is_flat_over_many_connections)
{
    Dialogue dialogue = new_dialogue();
    bundles(&dialogue);
    wrap(&dialogue, tcpcl4);
    Capture capture = capture_of(&dialogue, OVER_TCP, 200);
    g_autoptr(Rig) rig = rig_new(scratch());
    size_t settled = 0;
    for (uint32_t client = 1; client <= 5 * LIMIT_CLOSED_SECONDS; client++) {
        rig_play(rig, &capture, client);
        rig_wait(rig, 1);
        assert_between(engine_flow_count(rig->engine), 1, LIMIT_CLOSED_SECONDS);
        if (client == LIMIT_CLOSED_SECONDS)
            settled = engine_memory(rig->engine);
    }
    assert_int_equal(engine_memory(rig->engine), settled);
    assert_int_equal(rig->outcome.verified, 5 * LIMIT_CLOSED_SECONDS * UNITS);
}

static void assert_forgotten_after(Rig *rig, int64_t seconds)
{
    rig_wait(rig, seconds - 1);
    assert_int_equal(engine_flow_count(rig->engine), 1);
    rig_wait(rig, 1);
    assert_int_equal(engine_flow_count(rig->engine), 0);
    assert_int_equal(engine_memory(rig->engine), 0);
}

TEST(a_closed_connection_is_forgotten_first)
{
    Capture capture = capture_connect(scratch());
    capture_close(&capture);
    g_autoptr(Rig) rig = rig_new(scratch());
    rig_play(rig, &capture, 1);
    assert_forgotten_after(rig, LIMIT_CLOSED_SECONDS);
}

TEST(an_idle_connection_is_forgotten)
{
    Capture capture;
    g_autoptr(Rig) rig = connected_rig(&capture);
    send_segment(rig, &capture, CLIENT, BYTES("GET / HTTP/1.1\r\nHo"));
    assert_forgotten_after(rig, LIMIT_IDLE_SECONDS);
    assert_no_problem(rig_outcome(rig));
}

static Span stcp_bundle(void)
{
    Dialogue dialogue = new_dialogue();
    bundles(&dialogue);
    wrap(&dialogue, stcp);
    return turn_at(&dialogue, 0)->bytes;
}

TEST(a_protected_connection_is_kept_longest_and_its_last_unit_is_reported)
{
    Capture capture;
    g_autoptr(Rig) rig = connected_rig(&capture);
    send_segment(rig, &capture, CLIENT, span_drop_tail(stcp_bundle(), 1));
    assert_no_problem(rig->outcome);
    assert_forgotten_after(rig, LIMIT_PROTECTED_IDLE_SECONDS);
    assert_unchecked(rig->outcome, "The stream ends");
}

TEST(flows_are_remembered_up_to_their_limit)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    for (uint32_t client = 1; client <= LIMIT_FLOWS + 1; client++) {
        rig_feed(rig, (Packet){.client = client, .header.flags = TCP_FLAG_SYN});
        assert_int_equal(engine_flow_count(rig->engine), MIN(client, LIMIT_FLOWS));
    }
}

static void connect_and_send(Rig *rig, uint32_t client, uint16_t port, Span bytes)
{
    Packet packet = {.client = client, .port = port, .header.flags = TCP_FLAG_SYN, .bytes = bytes};
    rig_feed(rig, packet);
}

static Outcome garbage_after_other_ports(uint32_t count, bool is_endless)
{
    g_autoptr(Rig) rig = rig_for(scratch(), is_endless);
    Span bundle = stcp_bundle();
    connect_and_send(rig, 0, RIG_PORT + 1, bundle);
    for (uint32_t other = 1; other <= count; other++)
        connect_and_send(rig, 0, (uint16_t)(RIG_PORT + 1 + other), bundle);
    connect_and_send(rig, 1, RIG_PORT + 1, repeated('?', 100));
    return rig_outcome(rig);
}

TEST(only_a_long_run_forgets_protected_ports_and_says_so)
{
    assert_unchecked(garbage_after_other_ports(LIMIT_SERVICES, false), "were not recognised");
    assert_unchecked(garbage_after_other_ports(LIMIT_SERVICES - 1, true), "were not recognised");
    Outcome past = garbage_after_other_ports(LIMIT_SERVICES, true);
    assert_contains(writer_string(&past.problems), "forgotten: The oldest ports");
}

TEST(the_clients_of_a_protected_port_do_not_count_as_ports)
{
    g_autoptr(Rig) rig = rig_for(scratch(), true);
    Span bundle = stcp_bundle();
    for (uint32_t client = 0; client <= LIMIT_SERVICES; client++)
        connect_and_send(rig, client, RIG_PORT, bundle);
    assert_null(strstr(writer_string(&rig->outcome.problems), "forgotten"));
}

TEST(a_protected_port_is_known_however_long_it_is_idle)
{
    g_autoptr(Rig) rig = rig_for(scratch(), true);
    connect_and_send(rig, 0, RIG_PORT, stcp_bundle());
    rig_wait(rig, 400 * LIMIT_PROTECTED_IDLE_SECONDS);
    connect_and_send(rig, 1, RIG_PORT, repeated('?', 100));
    assert_unchecked(rig_outcome(rig), "were not recognised");
}

/* Garbage goes to RIG_PORT and to `others` ports above it. After `seconds`, a bundle goes to
 * `port`.
 */
static Outcome bundle_after_garbage(unsigned others, int64_t seconds, uint16_t port)
{
    g_autoptr(Rig) rig = rig_for(scratch(), true);
    Span garbage = repeated('?', 100);
    for (unsigned i = 0; i <= others; i++)
        connect_and_send(rig, 0, (uint16_t)(RIG_PORT + i), garbage);
    rig_wait(rig, LIMIT_IDLE_SECONDS);
    assert_int_equal(engine_flow_count(rig->engine), 0);
    rig_wait(rig, seconds);
    assert_no_problem(rig->outcome);
    connect_and_send(rig, 1, port, stcp_bundle());
    assert_int_equal(rig->outcome.verified, 1);
    return rig->outcome;
}

TEST(unrecognised_bytes_are_unchecked_even_when_their_frames_are_forgotten)
{
    static const char kept[] = "frame 1: unchecked: 100 bytes";
    static const char forgotten[] = "their frames are forgotten";
    assert_unchecked(bundle_after_garbage(0, LIMIT_IDLE_SECONDS - 1, RIG_PORT), kept);
    assert_unchecked(bundle_after_garbage(0, LIMIT_IDLE_SECONDS, RIG_PORT), forgotten);
    assert_unchecked(bundle_after_garbage(LIMIT_SERVICES - 1, 0, RIG_PORT), kept);
    assert_unchecked(bundle_after_garbage(LIMIT_SERVICES, 0, RIG_PORT), forgotten);
    assert_true(!bundle_after_garbage(50000, LIMIT_IDLE_SECONDS, RIG_PORT - 1).undecided);
}

/* A 64th of the filter, with a 64th of a million ports, and then with far too many. */
TEST(the_filter_of_forgotten_ports_errs_only_towards_an_alarm)
{
    BloomFilter filter = {.size = LIMIT_FORGOTTEN_SERVICES_SIZE / 64};
    const uint32_t usual = 1000000 / 64;
    for (uint32_t member = 0; member < usual; member++)
        bloom_add(&filter, span(&member, sizeof member), SPAN_EMPTY);
    unsigned claimed = 0;
    for (uint32_t other = usual; other < usual + 10000; other++)
        claimed += bloom_may_have(&filter, span(&other, sizeof other), SPAN_EMPTY);
    assert_between(claimed, 0, 10);
    for (uint32_t member = usual; member < 20 * usual; member++)
        bloom_add(&filter, span(&member, sizeof member), SPAN_EMPTY);
    for (uint32_t member = 0; member < 20 * usual; member++)
        assert_true(bloom_may_have(&filter, span(&member, sizeof member), SPAN_EMPTY));
    bloom_clear(&filter);
}

TEST(the_history_of_an_ordinary_stream_is_bounded)
{
    Capture capture;
    g_autoptr(Rig) rig = connected_rig(&capture);
    send_segment(rig, &capture, SERVER, BYTES("HTTP/1.1 200 OK\r\n\r\n"));
    Span bytes = repeated('?', 32 * KIB);
    for (size_t sent = 0; sent < 2 * LIMIT_ORDINARY_HISTORY_SIZE; sent += bytes.size)
        send_segment(rig, &capture, SERVER, bytes);
    assert_between(engine_memory(rig->engine), LIMIT_ORDINARY_HISTORY_SIZE - 4 * bytes.size,
                   LIMIT_ORDINARY_HISTORY_SIZE);
}

/* The first of several, with a UDP datagram's start. */
static Span ip_fragment(Arena *arena, size_t id, size_t size)
{
    uint16_t words[] = {
        0x4500, (uint16_t)(20 + size), (uint16_t)id, 0x2000, 0x4011, 0, 0xc000, 0x201, 0xc000,
        0x202};
    uint32_t sum = 0;
    FOR_EACH_ROW(i, words)
    sum += words[i];
    words[5] = (uint16_t) ~(sum % 0xffff);
    Writer packet = writer_on(arena);
    FOR_EACH_ROW(i, words)
    writer_number(&packet, words[i], 2);
    writer_put(&packet, BYTES("\x10\x00\x10\x00\xff\x00\x00\x00"));
    writer_zeros(&packet, size - 8);
    return writer_span(&packet);
}

TEST(ip_fragments_wait_up_to_their_limits)
{
    const size_t size = 32 * KIB;
    g_autoptr(Rig) rig = rig_new(scratch());
    for (size_t count = 1; count <= LIMIT_IP_FRAGMENT_SIZE / size + 1; count++) {
        g_autoptr(Arena) arena = arena_new();
        rig_feed(rig, (Packet){PACKET_WITHOUT_IP, .bytes = ip_fragment(arena, count, size)});
        assert_int_equal(engine_memory(rig->engine), MIN(count * size, LIMIT_IP_FRAGMENT_SIZE));
    }
    rig_wait(rig, LIMIT_CLOSED_SECONDS - 1);
    assert_int_equal(engine_memory(rig->engine), LIMIT_IP_FRAGMENT_SIZE);
    rig_wait(rig, 1);
    assert_int_equal(engine_memory(rig->engine), 0);
}

static Outcome in_layers(Carrier carrier, size_t count)
{
    Dialogue dialogue = new_dialogue();
    dare_frames(&dialogue);
    wrap(&dialogue, joined);
    for (size_t i = 0; i < count; i++)
        wrap(&dialogue, carrier);
    wrap(&dialogue, http_post);
    Capture capture = capture_of(&dialogue, OVER_TCP, UNCUT);
    return outcome_of(&capture);
}

TEST(codings_are_undone_up_to_their_limit)
{
    Outcome most = in_layers(brotli, LIMIT_BODY_CODINGS);
    assert_no_problem(most);
    assert_true(most.verified >= UNITS);
    assert_unchecked(in_layers(brotli, LIMIT_BODY_CODINGS + 1), "more than 8 codings");
}

/* HTTP and DARE are two of the layers. */
TEST(layers_lie_in_one_another_up_to_their_limit)
{
    Outcome most = in_layers(gzip_file, LIMIT_LAYER_DEPTH - 2);
    assert_no_problem(most);
    assert_true(most.verified >= UNITS);
    assert_unchecked(in_layers(gzip_file, LIMIT_LAYER_DEPTH - 1), "more than 32 deep");
}

TEST(a_line_is_held_up_to_its_limit)
{
    Capture capture;
    g_autoptr(Rig) rig = connected_rig(&capture);
    send_segment(rig, &capture, CLIENT, BYTES("GET / HTTP/1.1\r\n"));
    send_segment(rig, &capture, CLIENT, repeated('a', LIMIT_HTTP_LINE_SIZE - 1));
    assert_int_equal(engine_account(rig->engine).held, LIMIT_HTTP_LINE_SIZE - 1);
    send_segment(rig, &capture, CLIENT, BYTES("a"));
    assert_int_equal(engine_account(rig->engine).held, 0);
}

TEST(http2_bodies_are_open_up_to_their_limit)
{
    Capture capture;
    g_autoptr(Rig) rig = connected_rig(&capture);
    send_segment(rig, &capture, CLIENT, BYTES(HTTP2_PREFACE));
    for (size_t i = 0; i <= LIMIT_HTTP2_STREAMS; i++) {
        assert_no_problem(rig->outcome);
        Writer frame = writer_on(scratch());
        put_http2_frame(&frame, HTTP2_DATA, 0, 2 * i + 1, BYTES("some text"));
        send_segment(rig, &capture, CLIENT, writer_span(&frame));
    }
    assert_unchecked(rig->outcome, "more than 1000 bodies");
}

#define BOMB_SIZE (64 * KIB)

/* One segment of BOMB_SIZE bytes, whose body expands to `size` zeros. */
static Span bomb(size_t size)
{
    Span whole = zstd_frame(scratch(), repeated(0, MIB));
    Writer body = writer_on(scratch());
    for (size_t i = 0; i < size / MIB; i++)
        writer_put(&body, whole);
    writer_put(&body, zstd_frame(scratch(), repeated(0, size % MIB)));
    Writer request = writer_on(scratch());
    writer_printf(&request, "POST / HTTP/1.1\r\nContent-Length: %zu\r\n", body.size);
    assert_true(request.size + body.size + 4 < BOMB_SIZE);
    writer_put(&request, repeated('a', BOMB_SIZE - request.size - body.size - 4));
    writer_text(&request, "\r\n\r\n");
    writer_put(&request, writer_span(&body));
    return writer_span(&request);
}

static Outcome after_bomb(size_t spent, size_t size)
{
    Capture capture;
    g_autoptr(Rig) rig = connected_rig(&capture);
    assert_true(engine_may_expand(rig->engine, spent));
    send_segment(rig, &capture, CLIENT, bomb(size));
    assert_between(engine_memory(rig->engine), 0, 2 * BOMB_SIZE);
    return rig_outcome(rig);
}

TEST(a_body_expands_up_to_the_whole_budget)
{
    assert_no_problem(after_bomb(0, LIMIT_EXPANSION_SIZE));
    assert_unchecked(after_bomb(0, LIMIT_EXPANSION_SIZE + 1), "expands past the limit");
}

TEST(once_the_budget_is_spent_a_body_expands_up_to_the_ratio)
{
    const size_t earned = BOMB_SIZE * LIMIT_EXPANSION_RATIO;
    assert_no_problem(after_bomb(LIMIT_EXPANSION_SIZE, earned));
    assert_unchecked(after_bomb(LIMIT_EXPANSION_SIZE, earned + 1), "expands past the limit");
}

/* A response that has begun a Zstandard frame with that window, and a raw block of one byte. */
static Span zstd_with_window(unsigned size)
{
    enum {
        SMALLEST_WINDOW_LOG = 10,
    };
    Writer out = writer_on(scratch());
    writer_text(&out, "HTTP/1.1 200 OK\r\nContent-Encoding: zstd\r\n\r\n");
    writer_put(&out, hex("28b52ffd 00"));
    writer_byte(&out, (uint8_t)((g_bit_nth_msf(size, -1) - SMALLEST_WINDOW_LOG) << 3));
    writer_put(&out, hex("080000 61"));
    return writer_span(&out);
}

static Outcome after_zstd_windows(unsigned size, uint32_t count)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    Capture capture = capture_connect(scratch());
    capture_segment(&capture, SERVER, TCP_FLAG_ACK, zstd_with_window(size));
    for (uint32_t client = 1; client <= count; client++)
        rig_play(rig, &capture, client);
    assert_between(engine_memory(rig->engine), 0, LIMIT_ALL_JOINING_SIZE + MIB);
    return rig->outcome;
}

TEST(zstd_windows_are_bounded_one_by_one_and_together)
{
    const uint32_t most = LIMIT_ALL_JOINING_SIZE / LIMIT_ZSTD_WINDOW_SIZE - 1;
    assert_no_problem(after_zstd_windows(LIMIT_ZSTD_WINDOW_SIZE, most));
    assert_unchecked(after_zstd_windows(2 * LIMIT_ZSTD_WINDOW_SIZE, 1), "past the limit");
    assert_unchecked(after_zstd_windows(LIMIT_ZSTD_WINDOW_SIZE, most + 1), "past the limit");
}

static Span secured_bundle(size_t index)
{
    Dialogue dialogue = new_dialogue();
    bundles(&dialogue);
    return turn_at(&dialogue, index)->bytes;
}

/* Each APID sends half a bundle, and then each the other half. */
static Outcome on_apids(unsigned count)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    Span bundle = secured_bundle(0);
    const Span halves[] = {span_head(bundle, 70), span_from(bundle, 70)};
    FOR_EACH_ROW(half, halves)
    {
        for (unsigned apid = 1; apid <= count; apid++) {
            Writer packet =
                begin_space_packet(scratch(), apid, (unsigned)half + 1, half, halves[half].size);
            writer_put(&packet, halves[half]);
            rig_feed(rig, (Packet){PACKET_DATAGRAM, .bytes = writer_span(&packet)});
        }
    }
    return rig_outcome(rig);
}

TEST(apids_are_kept_apart_up_to_their_limit)
{
    Outcome most = on_apids(LIMIT_BPSEC_CCSDS_CHANNELS);
    assert_true(is_ok(&most));
    assert_int_equal(most.verified, LIMIT_BPSEC_CCSDS_CHANNELS);
    assert_unchecked(on_apids(LIMIT_BPSEC_CCSDS_CHANNELS + 1),
                     "Space Packets of a bundle are missing");
}

/* The first 70 bytes of an LTP block, or else the rest. */
static void send_ltp(Rig *rig, uint64_t session, Span block, bool is_rest)
{
    g_autoptr(Arena) arena = arena_new();
    Span part = is_rest ? span_from(block, 70) : span_head(block, 70);
    const uint64_t fields[] = {2, session, 0, 1, span_offset(block, part), part.size, 1, 0};
    Writer segment = writer_on(arena);
    writer_byte(&segment, is_rest ? 3 : 0);
    for (size_t i = 0; i < G_N_ELEMENTS(fields) - (is_rest ? 0 : 2); i++)
        sdnv_write(&segment, fields[i]);
    writer_put(&segment, part);
    rig_feed(rig, (Packet){PACKET_DATAGRAM, .bytes = writer_span(&segment)});
}

static Outcome other_block_after(int64_t seconds)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    send_ltp(rig, 1, secured_bundle(0), false);
    rig_wait(rig, seconds);
    send_ltp(rig, 1, secured_bundle(1), false);
    send_ltp(rig, 1, secured_bundle(1), true);
    return rig_outcome(rig);
}

TEST(other_bytes_for_an_ltp_session_are_a_conflict_or_after_a_pause_a_new_block)
{
    assert_true(other_block_after(LIMIT_BPSEC_RESTART_SECONDS - 1).failed);
    Outcome restarted = other_block_after(LIMIT_BPSEC_RESTART_SECONDS);
    assert_int_equal(restarted.verified, 1);
    assert_unchecked(restarted, "its number is used again");
}

TEST(a_segment_of_a_complete_block_is_known_up_to_a_limit_and_then_unchecked)
{
    const size_t size = 60 * KIB;
    Bundle bundle;
    assert_true(bundle_read(scratch(), secured_bundle(0), &bundle));
    bundle.blocks = &(BundleBlock){.type = BLOCK_PAYLOAD, .number = 1, .data = repeated('?', size)};
    bundle.count = 1;
    Span other = bundle_write(scratch(), &bundle);

    g_autoptr(Rig) rig = rig_new(scratch());
    uint64_t session = 1;
    for (int is_past = 0; is_past <= 1; is_past++) {
        for (; session <= LIMIT_BPSEC_COMPLETED_SIZE / size + (is_past ? 10U : 0U) - 8; session++) {
            send_ltp(rig, session, session == 1 ? secured_bundle(1) : other, false);
            send_ltp(rig, session, session == 1 ? secured_bundle(1) : other, true);
        }
        send_ltp(rig, 1, secured_bundle(1), false);
        assert_int_equal(rig_outcome(rig).undecided, is_past);
    }
}

TEST(a_long_run_knows_only_the_latest_complete_blocks)
{
    Bundle bundle;
    assert_true(bundle_read(scratch(), secured_bundle(0), &bundle));
    bundle.blocks = &(BundleBlock){.type = BLOCK_PAYLOAD, .number = 1, .data = repeated('?', 80)};
    bundle.count = 1;
    Span other = bundle_write(scratch(), &bundle);

    g_autoptr(Rig) rig = rig_for(scratch(), true);
    uint64_t session = 1;
    for (unsigned is_past = 0; is_past <= 1; is_past++) {
        for (; session <= LIMIT_BPSEC_WATCHED_TRANSFERS + is_past; session++) {
            send_ltp(rig, session, session == 1 ? secured_bundle(1) : other, false);
            send_ltp(rig, session, session == 1 ? secured_bundle(1) : other, true);
        }
        send_ltp(rig, 1, secured_bundle(1), false);
        assert_int_equal(rig_outcome(rig).undecided, is_past);
    }
}

/* A bulk transfer to the device, as USBPcap records it. */
static void send_usb(Rig *rig, unsigned device, Span data)
{
    uint8_t header[27] = {sizeof header,     [19] = (uint8_t)device, (uint8_t)(device >> 8), 1, 3,
                          (uint8_t)data.size};
    Input input = {.bytes = span_join(scratch(), SPAN_OF(header), data), .variant = USB_USBPCAP};
    engine_begin_frame(rig->engine, &(Frame){.number = ++rig->frames, .bytes = input.bytes},
                       scratch());
    engine_record(rig->engine, &input, &ssp21_usb_layer);
    engine_end_frame(rig->engine);
}

static Outcome on_usb_device(unsigned number)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    for (unsigned device = 1; device < number; device++)
        send_usb(rig, device, BYTES("other data"));
    Dialogue dialogue = new_dialogue();
    ssp21_session(&dialogue);
    wrap(&dialogue, link_frames);
    send_usb(rig, number, turn_at(&dialogue, 0)->bytes);
    return rig_outcome(rig);
}

TEST(usb_devices_are_read_up_to_their_limit)
{
    assert_int_equal(on_usb_device(LIMIT_SSP21_USB_DEVICES).undecided, 0);
    assert_unchecked(on_usb_device(LIMIT_SSP21_USB_DEVICES + 1), "in USB transfers");
}

/* Its many annotations each have a salt of their own. */
static void send_salts(Rig *rig, Span salt, size_t count, Random *random)
{
    g_autoptr(Arena) arena = arena_new();
    DareInput input = {.payload = random_bytes(random, arena, 8),
                       .annotations = ARENA_ARRAY(arena, Span, count),
                       .annotation_count = count - 1};
    const Key *kek = &(Key){.kind = KEY_DARE_KEK, .value = RIG_KEY};
    DareOptions options = {.recipients = &kek,
                           .recipient_count = 1,
                           .master = RIG_KEY,
                           .salt = salt,
                           .random = random};
    Input record = {0};
    assert_null(dare_message_write(arena, &options, &input, &record.bytes));
    engine_begin_frame(rig->engine, &(Frame){.number = ++rig->frames, .bytes = record.bytes},
                       arena);
    engine_record(rig->engine, &record, &dare_body_layer);
    engine_end_frame(rig->engine);
}

static const char *after_other_salts(size_t others, bool is_endless)
{
    g_autoptr(Rig) rig = rig_for(scratch(), is_endless);
    Random random = random_seeded(1, "salts");
    send_salts(rig, repeated(1, 16), 1, &random);
    for (size_t count = 0; others; others -= count) {
        count = MIN(others, LIMIT_DARE_ANNOTATIONS);
        send_salts(rig, SPAN_NONE, count, &random);
    }
    send_salts(rig, repeated(1, 16), 1, &random);
    return writer_string(&rig->outcome.problems);
}

TEST(only_a_long_run_forgets_salts_and_says_so)
{
    assert_contains(after_other_salts(LIMIT_DARE_SALTS, false), "salt_reuse");
    assert_contains(after_other_salts(LIMIT_DARE_SALTS - 1, true), "salt_reuse");
    assert_contains(after_other_salts(LIMIT_DARE_SALTS, true), "forgotten: The oldest salts");
}

static void send_record(Rig *rig, const Layer *layer, uint32_t sender, Span bytes)
{
    g_autoptr(Arena) arena = arena_new();
    Packet packet = {.client = sender};
    Input record = {.from = end_of(&packet, CLIENT), .to = end_of(&packet, SERVER), .bytes = bytes};
    engine_begin_frame(rig->engine, &(Frame){.number = ++rig->frames, .bytes = bytes}, arena);
    engine_record(rig->engine, &record, layer);
    engine_end_frame(rig->engine);
}

/* One sender's second message has a changed signature. */
static const char *forgery_after_other_senders(uint32_t others)
{
    static const char member[] = "\"signature\":\"";
    g_autoptr(Rig) rig = rig_with(scratch(), true, false);
    Dialogue dialogue = new_dialogue();
    dare_messages(&dialogue);
    Span signed_message = turn_at(&dialogue, 0)->bytes;
    Span plain = SPAN_NONE;
    assert_null(dare_message_write(scratch(), &(DareOptions){.random = dialogue.random},
                                   &(DareInput){.payload = BYTES("hello")}, &plain));
    send_record(rig, &dare_body_layer, 0, signed_message);
    for (uint32_t sender = 1; sender <= others; sender++)
        send_record(rig, &dare_body_layer, sender, plain);
    assert_true(is_ok(&rig->outcome));

    char *forged = arena_string(scratch(), signed_message);
    char *signature = strstr(forged, member) + strlen(member);
    *signature = *signature == 'A' ? 'B' : 'A';
    send_record(rig, &dare_body_layer, 0, span_text(forged));
    assert_int_equal(rig->outcome.failed, 1);
    return writer_string(&rig->outcome.problems);
}

TEST(a_long_run_forgets_dare_senders_and_still_fails_a_forgery)
{
    assert_contains(forgery_after_other_senders(LIMIT_DARE_WATCHED_SENDERS - 1),
                    "verified this sender's earlier signatures");
    assert_contains(forgery_after_other_senders(LIMIT_DARE_WATCHED_SENDERS),
                    "no key has ever fitted this sender");
}

static void send_encrypted(Rig *rig, uint64_t sequence, uint64_t iv)
{
    static const uint64_t targets[] = {1};
    g_autoptr(Arena) arena = arena_new();
    BundleBlock payload = {.type = BLOCK_PAYLOAD, .number = 1, .data = BYTES("hello")};
    Bundle bundle = {
        .primary = {.crc_type = BUNDLE_CRC_16, .creation_time = 1, .sequence = sequence},
        .blocks = &payload,
        .count = 1};
    eid_from_text(arena, "ipn:2.1", &bundle.primary.source);
    bundle.primary.destination = bundle.primary.report_to = bundle.primary.source;
    BpsecRequest request = {.type = BLOCK_BCB,
                            .flags = BLOCK_FLAG_REPLICATE,
                            .targets = targets,
                            .target_count = 1,
                            .variant = VARIANT_AES256,
                            .scope = SCOPE_ALL,
                            .key = RIG_KEY,
                            .iv = span(&iv, sizeof iv)};
    Span bytes = SPAN_NONE;
    assert_null(bpsec_secure(arena, bundle_write(arena, &bundle), &request, NULL, &bytes));
    send_record(rig, &bpsec_bundle_layer, 0, bytes);
}

static const char *iv_again_after(uint64_t others)
{
    g_autoptr(Rig) rig = rig_with(scratch(), true, false);
    for (uint64_t i = 0; i <= others; i++)
        send_encrypted(rig, i, i);
    send_encrypted(rig, others + 1, 0);
    return writer_string(&rig->outcome.problems);
}

TEST(a_long_run_knows_ivs_up_to_its_limit_and_then_says_so)
{
    assert_contains(iv_again_after(LIMIT_BPSEC_WATCHED_IVS - 1), "iv_reuse");
    assert_contains(iv_again_after(2 * LIMIT_BPSEC_WATCHED_IVS), "forgotten: The oldest IVs");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(memory_is_flat_on_a_long_stream),
        cmocka_unit_test(memory_is_flat_over_many_connections),
        cmocka_unit_test(a_closed_connection_is_forgotten_first),
        cmocka_unit_test(an_idle_connection_is_forgotten),
        cmocka_unit_test(a_protected_connection_is_kept_longest_and_its_last_unit_is_reported),
        cmocka_unit_test(flows_are_remembered_up_to_their_limit),
        cmocka_unit_test(only_a_long_run_forgets_protected_ports_and_says_so),
        cmocka_unit_test(the_clients_of_a_protected_port_do_not_count_as_ports),
        cmocka_unit_test(a_protected_port_is_known_however_long_it_is_idle),
        cmocka_unit_test(unrecognised_bytes_are_unchecked_even_when_their_frames_are_forgotten),
        cmocka_unit_test(the_filter_of_forgotten_ports_errs_only_towards_an_alarm),
        cmocka_unit_test(the_history_of_an_ordinary_stream_is_bounded),
        cmocka_unit_test(ip_fragments_wait_up_to_their_limits),
        cmocka_unit_test(codings_are_undone_up_to_their_limit),
        cmocka_unit_test(layers_lie_in_one_another_up_to_their_limit),
        cmocka_unit_test(a_line_is_held_up_to_its_limit),
        cmocka_unit_test(http2_bodies_are_open_up_to_their_limit),
        cmocka_unit_test(a_body_expands_up_to_the_whole_budget),
        cmocka_unit_test(once_the_budget_is_spent_a_body_expands_up_to_the_ratio),
        cmocka_unit_test(zstd_windows_are_bounded_one_by_one_and_together),
        cmocka_unit_test(apids_are_kept_apart_up_to_their_limit),
        cmocka_unit_test(
            other_bytes_for_an_ltp_session_are_a_conflict_or_after_a_pause_a_new_block),
        cmocka_unit_test(a_long_run_knows_only_the_latest_complete_blocks),
        cmocka_unit_test(a_segment_of_a_complete_block_is_known_up_to_a_limit_and_then_unchecked),
        cmocka_unit_test(usb_devices_are_read_up_to_their_limit),
        cmocka_unit_test(only_a_long_run_forgets_salts_and_says_so),
        cmocka_unit_test(a_long_run_forgets_dare_senders_and_still_fails_a_forgery),
        cmocka_unit_test(a_long_run_knows_ivs_up_to_its_limit_and_then_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
