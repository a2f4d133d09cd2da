/* The framing of pcapng (draft-ietf-opsawg-pcapng §3.1), and its statistics (§4.6).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/feed/blocks.h"

#include <inttypes.h>

#include "base/bounds.h"

/* Wireshark reads no larger one. */
#define LARGEST_BLOCK (129 * MIB)
#define WORD_SIZE ((size_t)4)
#define STATISTICS_BLOCK 5
#define STATISTICS_OPTIONS_OFFSET 20
#define OPTION_END_TIME 3
#define OPTION_INTERFACE_DROPS 5
#define OPTION_SYSTEM_DROPS 7

static uint64_t read_number(const Blocks *blocks, Reader *reader, size_t size)
{
    return (blocks->section.is_big_endian ? reader_number(reader, size)
                                          : reader_number_le(reader, size))
        .value;
}

static uint32_t word_at(const Blocks *blocks, Span block, size_t offset)
{
    Reader reader = reader_on(span_from(block, offset));
    return (uint32_t)read_number(blocks, &reader, WORD_SIZE);
}

/* Those that Wireshark numbers: three kinds of packet, journal entries, and custom blocks. */
static bool is_frame(uint32_t type)
{
    return type == 2 || type == 3 || type == 6 || type == 9 || type == 0xBAD || type == 0x40000BAD;
}

static void read_statistics(Blocks *blocks, Span block)
{
    Span options = span_from(span_head(block, block.size - WORD_SIZE), STATISTICS_OPTIONS_OFFSET);
    uint64_t drops = 0;
    for (Reader reader = reader_on(options); reader_left(&reader) && !reader.failed;) {
        uint64_t code = read_number(blocks, &reader, 2);
        size_t size = (size_t)read_number(blocks, &reader, 2);
        Reader value = reader_on(reader_take(&reader, (size + WORD_SIZE - 1) & ~(WORD_SIZE - 1)));
        blocks->is_closed |= code == OPTION_END_TIME;
        if (code != OPTION_INTERFACE_DROPS && code != OPTION_SYSTEM_DROPS)
            continue;
        uint64_t count = read_number(blocks, &value, sizeof count);
        /* dumpcap writes all ones for a count that it does not know. */
        drops += count == UINT64_MAX ? 0 : count;
    }
    if (drops <= blocks->told_drops)
        return;
    blocks->told_drops = drops;
    feed_remark(blocks->feed, WEIGHT_UNDECIDED, "dropped",
                "Capture with a filter (-f) or a larger buffer (-B)",
                "The capture has dropped %" PRIu64 " packets, which were not checked", drops);
}

static void tell_our_drops(Blocks *blocks)
{
    if (blocks->our_drops)
        feed_remark(blocks->feed, WEIGHT_UNDECIDED, "dropped",
                    "Capture less, with a filter: -- -f 'port 20000'",
                    "Packets come faster than they can be checked, and %" PRIu64 " were dropped",
                    blocks->our_drops);
    blocks->our_drops = 0;
}

/* The whole block that `bytes` start with, or SPAN_NONE. */
static Span next_block(Blocks *blocks, Span bytes)
{
    if (bytes.size < PCAPNG_HEAD_SIZE)
        return SPAN_NONE;
    bool has_head = pcapng_read_head(span_head(bytes, PCAPNG_HEAD_SIZE), &blocks->section);
    blocks->has_section |= has_head && blocks->section.starts_section;
    blocks->is_lost = !has_head || !blocks->has_section || blocks->section.left > LARGEST_BLOCK;
    size_t size =
        (PCAPNG_HEAD_SIZE + (size_t)blocks->section.left + WORD_SIZE - 1) & ~(WORD_SIZE - 1);
    if (blocks->is_lost || size > bytes.size)
        return SPAN_NONE;
    blocks->is_lost = word_at(blocks, bytes, size - WORD_SIZE) != word_at(blocks, bytes, WORD_SIZE);
    return blocks->is_lost ? SPAN_NONE : span_head(bytes, size);
}

/* Returns how many bytes were whole blocks. */
static size_t pass_blocks(Blocks *blocks, Span bytes)
{
    bool is_full = blocks->most_queued && feed_queued_size(blocks->feed) >= blocks->most_queued;
    size_t used = 0;
    uint64_t frames = 0;
    for (Span block; (block = next_block(blocks, span_from(bytes, used))).data;
         used += block.size) {
        uint32_t type = word_at(blocks, block, 0);
        frames += is_frame(type);
        blocks->is_closed &= !is_frame(type);
        if (type == STATISTICS_BLOCK && blocks->is_live)
            read_statistics(blocks, block);
        if (is_full && !is_frame(type))
            feed_queue(blocks->feed, block, 0);
    }
    if (is_full) {
        blocks->our_drops += frames;
    } else {
        tell_our_drops(blocks);
        feed_queue(blocks->feed, span_head(bytes, used), frames);
    }
    return used;
}

static Span held_bytes(const Blocks *blocks)
{
    return span(blocks->held->data, blocks->held->len);
}

void blocks_take(Blocks *blocks, Span bytes)
{
    if (!blocks->held)
        blocks->held = g_byte_array_new();
    blocks->pauses = bytes.size ? 0 : MIN(blocks->pauses + 1, PAUSES_UNTIL_IDLE);
    pcap_walk(&blocks->pcap, bytes);
    g_byte_array_append(blocks->held, bytes.data, (unsigned)bytes.size);
    if (!blocks->is_lost)
        g_byte_array_remove_range(blocks->held, 0,
                                  (unsigned)pass_blocks(blocks, held_bytes(blocks)));
    if (blocks->is_lost) {
        if (blocks->is_alone)
            feed_queue(blocks->feed, held_bytes(blocks), 0);
        g_byte_array_set_size(blocks->held, 0);
    }
    if (blocks->most_queued)
        feed_offer(blocks->feed);
    else
        feed_flush(blocks->feed);
}

void blocks_end(Blocks *blocks)
{
    tell_our_drops(blocks);
    if (!blocks->held)
        return;
    bool is_stopped = feed_should_stop(blocks->feed);
    bool is_idle = blocks->is_live && blocks->pauses == PAUSES_UNTIL_IDLE;
    bool is_cut = blocks->held->len || pcap_is_cut(&blocks->pcap);
    if (blocks->is_alone && !is_stopped)
        feed_queue(blocks->feed, held_bytes(blocks), 0); /* tshark says what is wrong */
    else if (is_cut && (!is_stopped || is_idle))
        feed_remark_damage(blocks->feed, blocks->name, "cut short");
    else if (blocks->is_lost && (!blocks->is_alone || blocks->has_section))
        feed_remark_damage(blocks->feed, blocks->name, "damaged");
    g_clear_pointer(&blocks->held, g_byte_array_unref);
}
