/* What a feed knows of files: where compressed ones end, and how a ring's are named.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "base/writer.h"
#include "cli/feed/blocks.h"
#include "cli/feed/compressed.h"
#include "cli/feed/ring_name.h"

static bool is_cut(Span file, size_t step)
{
    CompressedWalk walk = {0};
    for (; file.size; file = span_from(file, step))
        compressed_walk(&walk, span_head(file, step));
    return compressed_is_cut(&walk);
}

/* The frames are the output of zstd 1.5.4 and lz4 1.9.4. */
TEST(a_compressed_file_is_whole_only_where_a_frame_ends)
{
    static const char *const frames[] = {
        /* one segment, with a checksum */
        "28b52ffd2403190000616263990977ad",
        /* three blocks, of which two repeat a byte */
        "28b52ffd00585400001000000100fbff39c00202001000039f0400",
        /* a size of two bytes */
        "28b52ffd6490004d000010616201008ba90e0ba287b6cc",
        /* stored, with a checksum */
        "04224d186440a70300008061626300000000ff53d132",
        /* with its size and block checksums */
        "04224d1878406400000000000000260b0000001f6101004b506161616161bac06e8700000000",
        /* a skippable frame, as RFC 8878 §3.1.2 has it */
        "5e2a4d1802000000abcd",
    };
    FOR_EACH_ROW(i, frames)
    {
        Span frame = hex_decode(scratch(), span_text(frames[i]));
        Span twice = span_join(scratch(), frame, frame);
        for (size_t size = 4; size <= twice.size; size++) {
            bool is_whole = size % frame.size == 0;
            assert_int_equal(is_cut(span_head(twice, size), 1), !is_whole);
            assert_int_equal(is_cut(span_head(twice, size), 1000), !is_whole);
        }
    }
}

TEST(an_empty_file_is_known_when_it_is_compressed)
{
    static const struct {
        const char *file;
        bool is_empty;
    } rows[] = {
        {"1f8b0800000000000003 03000000000000000000", true},
        {"1f8b0808000000000003 6500 03000000000000000000", true},
        {"28b52ffd2400010000 99e9d851", true},
        {"04224d186440a7 00000000 055dcc02", true},
        {"1f8b0800000000000003 4b040043beb7e801000000", false},
        {"28b52ffd00585400001000000100fbff39c00202001000039f0400", false},
        {"1f8b0808", false},
        {"9f88", false},
    };
    FOR_EACH_ROW(i, rows)
    {
        assert_int_equal(compressed_is_empty(hex_decode(scratch(), span_text(rows[i].file))),
                         rows[i].is_empty);
    }
}

TEST(another_format_is_never_cut)
{
    Span text = span_text("\n\r\r\n and so on");
    for (size_t size = 0; size <= text.size; size++)
        assert_false(is_cut(span_head(text, size), 3));
}

TEST(the_names_of_a_ring_show_how_many_files_are_missing)
{
    static const struct {
        const char *earlier;
        const char *later;
        unsigned missing;
        RingSteps steps;
    } rows[] = {
        {"a_00001_20240501120000.pcapng", "a_00002_20240501120100.pcapng", 0, {0}},
        {"a_00001_20240501120000.pcapng.gz", "a_00004_20240501120100.pcapng", 2, {0}},
        {"a_20240501120000_00007.pcap", "a_20240501120100_00009.pcap", 1, {0}},
        {"a_00009_20240501120000", "a_00011_20240501120100", 1, {0}},
        {"a_00031_20240501120000.pcap", "a_00001_20240501120100.pcap", 0, {0}},
        {"a_99999_20240501120000.pcap", "a_00000_20240501120100.pcap", 0, {0}},
        {"a_00031_20240501120000.pcap", "a_00003_20240501120100.pcap", 2, {0}},
        {"a_00001_20240501120000.pcap", "b_00005_20240501120100.pcap", 0, {0}},
        {"a.pcap", "a.pcap1", 0, {0}},
        {"a.pcap", "a.pcap2", 1, {0}},
        {"a.pcap09", "a.pcap00", 0, {0}},
        {"a.pcap9.zst", "a.pcap11", 1, {0}},
        {"a.pcap3", "a.pcap1", 1, {0}},
        {"a.pcapng1", "a.pcapng3", 1, {0}},
        {"eth0.pcap", "eth0.pcap2", 1, {0}},
        {"a-2.pcap", "a-4.pcap", 0, {0}},
        {"a-2.pcap", "a-4.pcap", 1, {.of_one = 1, .longer = 1}},
        {"a-2.pcap", "a-4.pcap", 0, {.of_one = 1, .longer = 2}},
        {"9.pcapng.gz", "12.pcapng", 2, {.of_one = 9}},
        {"a99", "a101", 1, {.of_one = 9}},
        {"a-2.pcap", "b-4.pcap", 0, {.of_one = 9}},
        {"a-0131.pcap", "a-0201.pcap", 0, {.of_one = 9}},
        {"a-1259.pcap", "a-1300.pcap", 0, {.of_one = 9}},
        {"notes", "notes", 0, {0}},
    };
    FOR_EACH_ROW(i, rows)
    {
        assert_int_equal(ring_missing_between(rows[i].steps, rows[i].earlier, rows[i].later),
                         rows[i].missing);
    }
}

#define SECTION "0a0d0d0a 1c000000 4d3c2b1a 01000000 ffffffffffffffff 1c000000"
#define PACKET "03000000 14000000 04000000 61626364 14000000"
#define PACKET_SIZE 20
#define BACKLOG ((size_t)1000)
/* More than a pipe and the backlog hold. */
#define FLOOD 100000

static void take_note(void *notes, const FeedNote *note)
{
    if (note->kind == NOTE_FILE)
        g_string_append_printf(notes, "%s from %u\n", note->name, (unsigned)note->first_frame);
    else
        g_string_append_printf(notes, "%s: %s\n", note->name, note->cause);
}

/* Begins to read once `gate`, unless it is NULL, has been given something. */
static const char *run_feed(FeedSource source, const void *context, GAsyncQueue *gate,
                            size_t *received)
{
    Pipe pipe;
    assert_true(pipe_open(&pipe, NULL));
    descriptor_never_block(pipe.writing);
    Feed *feed = feed_start(source, context, pipe.writing);
    if (gate)
        g_async_queue_pop(gate);
    uint8_t buffer[4096];
    *received = 0;
    for (size_t size = sizeof buffer;
         descriptor_read(pipe.reading, buffer, &size, WAKE_INTERVAL_MS) == TRANSFER_OK;
         size = sizeof buffer)
        *received += size;
    descriptor_close(&pipe.reading);
    feed_join(feed);
    g_autoptr(GString) notes = g_string_new(NULL);
    feed_take_notes(feed, take_note, notes);
    feed_free(feed);
    return arena_string(scratch(), span_text(notes->str));
}

static void send_bytewise(Feed *feed, const void *hex)
{
    g_autoptr(Arena) arena = arena_new();
    Blocks blocks = {.feed = feed, .name = "a", .is_live = true};
    for (Span bytes = hex_decode(arena, span_text(hex)); bytes.size; bytes = span_from(bytes, 1))
        blocks_take(&blocks, span_head(bytes, 1));
    blocks_end(&blocks);
    feed_note_file(feed, "b", NULL);
}

TEST(only_whole_blocks_are_passed_on_and_what_is_lacking_is_said)
{
    static const struct {
        const char *stream;
        size_t passed;
        const char *notes;
    } rows[] = {
        {SECTION PACKET PACKET, 68, "b from 3\n"},
        {SECTION PACKET "03000000 14000000 04000000 6162", 48,
         "damaged_file: a is cut short\nb from 2\n"},
        {SECTION "03000000 14000000 04000000 61626364 18000000" PACKET, 28,
         "damaged_file: a is damaged\nb from 1\n"},
        {SECTION "03000000 f0ffffff 04000000", 28, "damaged_file: a is damaged\nb from 1\n"},
        {PACKET, 0, "damaged_file: a is damaged\nb from 1\n"},
        /* Statistics with an isb_ifdrop of 7, and with one that is not known. */
        {SECTION "05000000 24000000 00000000 0000000000000000 05000800 0700000000000000 24000000",
         64, "dropped: The capture has dropped 7 packets, which were not checked\nb from 1\n"},
        {SECTION "05000000 24000000 00000000 0000000000000000 05000800 ffffffffffffffff 24000000",
         64, "b from 1\n"},
    };
    FOR_EACH_ROW(i, rows)
    {
        size_t received = 0;
        assert_string_equal(run_feed(send_bytewise, rows[i].stream, NULL, &received),
                            rows[i].notes);
        assert_int_equal(received, rows[i].passed);
    }
}

typedef struct {
    const char *stream;
    unsigned pauses;
    const char *notes;
} StoppedStream;

static void send_and_stop(Feed *feed, const void *context)
{
    const StoppedStream *row = context;
    g_autoptr(Arena) arena = arena_new();
    Blocks blocks = {.feed = feed, .name = "a", .is_alone = true, .is_live = true};
    for (Span bytes = hex_decode(arena, span_text(row->stream)); bytes.size;
         bytes = span_from(bytes, 1))
        blocks_take(&blocks, span_head(bytes, 1));
    for (unsigned i = 0; i < row->pauses; i++)
        blocks_take(&blocks, SPAN_EMPTY);
    feed_stop(feed);
    blocks_end(&blocks);
}

#define PCAP "d4c3b2a1 02000400 00000000 00000000 ffff0000 01000000"
#define RECORD "00000000 00000000 02000000 09000000"
#define BIG_PCAP "a1b23c4d 00020004 00000000 00000000 0000ffff 00000001"
#define BIG_RECORD "00000000 00000000 00000002 00000009"
#define CUT "damaged_file: a is cut short\n"

TEST(a_stop_inside_a_packet_is_said_if_the_writer_was_idle)
{
    static const StoppedStream rows[] = {
        {SECTION PACKET, PAUSES_UNTIL_IDLE, ""},
        {SECTION PACKET "03000000", PAUSES_UNTIL_IDLE - 1, ""},
        {SECTION PACKET "03000000", PAUSES_UNTIL_IDLE, CUT},
        {SECTION "03000000 f0ffffff 04000000", 0, "damaged_file: a is damaged\n"},
        {PCAP RECORD "6162" RECORD "6162", PAUSES_UNTIL_IDLE, ""},
        {PCAP RECORD "61", PAUSES_UNTIL_IDLE - 1, ""},
        {PCAP RECORD "61", PAUSES_UNTIL_IDLE, CUT},
        {PCAP RECORD "6162 00", PAUSES_UNTIL_IDLE + 1, CUT},
        {BIG_PCAP BIG_RECORD "6162", PAUSES_UNTIL_IDLE, ""},
        {BIG_PCAP BIG_RECORD "61", PAUSES_UNTIL_IDLE, CUT},
    };
    FOR_EACH_ROW(i, rows)
    {
        size_t received = 0;
        assert_string_equal(run_feed(send_and_stop, &rows[i], NULL, &received), rows[i].notes);
    }
}

static void send_packets(Feed *feed, GAsyncQueue *gate, size_t count)
{
    g_autoptr(Arena) arena = arena_new();
    Blocks blocks = {feed, "a", .most_queued = BACKLOG};
    Span packet = hex_decode(arena, span_text(PACKET));
    blocks_take(&blocks, hex_decode(arena, span_text(SECTION)));
    for (size_t i = 0; i < count; i++)
        blocks_take(&blocks, packet);
    blocks_end(&blocks);
    g_async_queue_push(gate, gate);
}

static void send_few(Feed *feed, const void *gate)
{
    send_packets(feed, unconst(gate), BACKLOG / PACKET_SIZE);
}

static void send_flood(Feed *feed, const void *gate)
{
    send_packets(feed, unconst(gate), FLOOD);
}

TEST(a_capture_never_waits_for_tshark_and_each_dropped_packet_is_counted)
{
    g_autoptr(GAsyncQueue) gate = g_async_queue_new();
    size_t received = 0;
    assert_string_equal(run_feed(send_few, gate, gate, &received), "");
    assert_int_equal(received, 28 + BACKLOG);

    const char *notes = run_feed(send_flood, gate, gate, &received);
    size_t dropped = FLOOD - (received - 28) / PACKET_SIZE;
    assert_true(dropped > 0);
    assert_string_equal(
        notes, arena_printf(
                   scratch(),
                   "dropped: Packets come faster than they can be checked, and %zu were dropped\n",
                   dropped));
}

static void send_and_flush(Feed *feed, const void *is_cut_off)
{
    feed_queue(feed, span_text("a packet"), 1);
    feed_flush(feed);
    *(bool *)unconst(is_cut_off) = feed_is_cut_off(feed);
}

static void weigh_note(void *weight, const FeedNote *note)
{
    assert_string_equal(note->name, "tshark_error");
    assert_contains(note->cause, "cannot be passed to tshark");
    *(TallyWeight *)weight = note->weight;
}

static TallyWeight after_failed_write(int descriptor)
{
    bool is_cut_off = false;
    Feed *feed = feed_start(send_and_flush, &is_cut_off, descriptor);
    feed_join(feed);
    assert_true(is_cut_off);
    TallyWeight weight = WEIGHT_NOTE;
    feed_take_notes(feed, weigh_note, &weight);
    feed_free(feed);
    return weight;
}

/* A tshark that is still running would take the end of its input for that of the capture. Here
 * the write fails because it is to the wrong end of a pipe. */
TEST(a_failed_write_to_tshark_is_undecided)
{
    Pipe pipe;
    assert_true(pipe_open(&pipe, NULL));
    assert_int_equal(after_failed_write(pipe.reading), WEIGHT_UNDECIDED);
    descriptor_close(&pipe.writing);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_compressed_file_is_whole_only_where_a_frame_ends),
        cmocka_unit_test(an_empty_file_is_known_when_it_is_compressed),
        cmocka_unit_test(another_format_is_never_cut),
        cmocka_unit_test(the_names_of_a_ring_show_how_many_files_are_missing),
        cmocka_unit_test(only_whole_blocks_are_passed_on_and_what_is_lacking_is_said),
        cmocka_unit_test(a_stop_inside_a_packet_is_said_if_the_writer_was_idle),
        cmocka_unit_test(a_capture_never_waits_for_tshark_and_each_dropped_packet_is_counted),
        cmocka_unit_test(a_failed_write_to_tshark_is_undecided),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
