/* The framing of the captures that `watch` and `verify --series` pass to tshark. What is passed on
 * is the start of the input, however that arrives, and the loss of the rest is reported.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "cli/feed/blocks.h"
#include "test/fuzz/fuzz.h"

/* Stands in for the feed and its thread, so that feed.c is not linked. */
struct Feed {
    Writer sent;
    bool has_damage;
};

void feed_queue(Feed *feed, Span bytes, G_GNUC_UNUSED uint64_t frames)
{
    writer_put(&feed->sent, bytes);
}

size_t feed_queued_size(G_GNUC_UNUSED const Feed *feed)
{
    return 0;
}

void feed_offer(G_GNUC_UNUSED Feed *feed)
{
}

void feed_flush(G_GNUC_UNUSED Feed *feed)
{
}

bool feed_should_stop(G_GNUC_UNUSED const Feed *feed)
{
    return false;
}

void feed_remark(G_GNUC_UNUSED Feed *feed, TallyWeight weight, G_GNUC_UNUSED const char *name,
                 G_GNUC_UNUSED const char *advice, G_GNUC_UNUSED const char *format, ...)
{
    g_assert_cmpint(weight, ==, WEIGHT_UNDECIDED);
}

void feed_remark_damage(Feed *feed, G_GNUC_UNUSED const char *name, G_GNUC_UNUSED const char *state)
{
    feed->has_damage = true;
}

static Feed pass_on(Arena *arena, Span input, size_t read_size, bool is_alone)
{
    Feed feed = {.sent = writer_on(arena)};
    Blocks blocks = {.feed = &feed, .name = "input", .is_alone = is_alone, .is_live = true};
    for (Span rest = input; rest.size; rest = span_from(rest, read_size))
        blocks_take(&blocks, span_head(rest, read_size));
    blocks_end(&blocks);
    return feed;
}

void fuzz_one(Arena *arena, Span input)
{
    size_t read_size = input.size % 61 + 1;
    Feed alone = pass_on(arena, input, read_size, true);
    g_assert_true(span_equal(writer_span(&alone.sent), input));

    Feed whole = pass_on(arena, input, input.size, false);
    Feed pieces = pass_on(arena, input, read_size, false);
    Span sent = writer_span(&whole.sent);
    g_assert_true(span_equal(sent, span_head(input, sent.size)));
    g_assert_true(span_equal(sent, writer_span(&pieces.sent)));
    g_assert_true(whole.has_damage == (sent.size < input.size));
    g_assert_true(whole.has_damage == pieces.has_damage);
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    static const char *const captures[] = {
        /* pcapng: a section, an interface, a packet, and statistics with three drops. */
        "0a0d0d0a 1c000000 4d3c2b1a 01000000 ffffffffffffffff 1c000000"
        "01000000 14000000 01000000 00000400 14000000"
        "06000000 24000000 00000000 0000000000000000 02000000 02000000 68690000 24000000"
        "05000000 28000000 00000000 0000000000000000 05000800 0300000000000000 00000000 28000000",
        "0a0d0d0a 0000001c 1a2b3c4d 00010000 ffffffffffffffff 0000001c"
        "00000003 00000014 00000002 68690000 00000014",
        /* pcap, in each byte order. */
        "d4c3b2a1 02000400 0000000000000000 00000400 01000000"
        "0000000000000000 02000000 02000000 6869",
        "a1b23c4d 00020004 0000000000000000 00040000 00000001"
        "0000000000000000 00000002 00000002 6869",
    };
    for (size_t i = 0; i < G_N_ELEMENTS(captures); i++)
        add(hex_decode(arena, span_text(captures[i])));
}
