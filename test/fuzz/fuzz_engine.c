/* Whole connections through the engine, with every layer. The account balances after each frame, an
 * engine whose flows have expired holds nothing, and cutting a stream elsewhere changes no check.
 *
 * An input is a byte for the transport, a byte that seeds the cuts and losses, and turns. Each turn
 * has two bytes, with its side in the top bit and its size in the others.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/fuzz/fuzz.h"
#include "test/unit/engine_traffic.h"

#define SIDE_BIT 0x8000U
#define TRANSPORTS 3

/* Bits of the seed. The lower ones bound the size of a segment. */
enum {
    REORDERS = 0x08,
    LOSES = 0x10,
};

static Capture with_losses(const Capture *capture, Random *random)
{
    Capture out = {.packets = writer_on(capture->packets.arena)};
    size_t count = capture_count(capture);
    for (size_t i = 0; i < count; i++) {
        Packet packet = *capture_at(capture, i);
        uint64_t draw = random_below(random, count + 2);
        if (draw == 0 && packet.bytes.size) {
            packet.cut = between(random, 1, packet.bytes.size);
            packet.bytes = span_drop_tail(packet.bytes, packet.cut);
        }
        if (draw != 1)
            capture_add(&out, packet);
    }
    return out;
}

/* After damage, where a layer finds its next unit may depend on the cuts. Then neither is ok. */
static void compare(Outcome first, Outcome second)
{
    if (!is_ok(&first) && !is_ok(&second))
        return;
    if (span_equal(writer_span(&first.checks), writer_span(&second.checks)))
        return;
    g_error("Cutting changes the checks from\n%s%sto\n%s%s", writer_string(&first.checks),
            writer_string(&first.problems), writer_string(&second.checks),
            writer_string(&second.problems));
}

void fuzz_one(Arena *arena, Span input)
{
    Reader reader = reader_on(input);
    Transport transport = reader_byte(&reader) % TRANSPORTS;
    uint8_t seed = reader_byte(&reader);
    Random random = random_seeded(seed, "cuts");
    Dialogue dialogue = {arena, &random, writer_on(arena)};
    while (reader_left(&reader) > 2) {
        uint64_t head = reader_number(&reader, 2).value;
        size_t size = MIN(head & (SIDE_BIT - 1), reader_left(&reader));
        say(&dialogue, head & SIDE_BIT ? SERVER : CLIENT, reader_take(&reader, size));
    }

    Capture cut = capture_of(&dialogue, transport, (size_t)8 << seed % 8);
    if (transport == OVER_TCP && seed & REORDERS)
        cut = reordered(&cut, &random);
    if (seed & LOSES) {
        Capture lossy = with_losses(&cut, &random);
        outcome_of(&lossy);
        return;
    }
    Capture whole = capture_of(&dialogue, transport, UNCUT);
    compare(outcome_of(&whole), outcome_of(&cut));
}

static void add_dialogue(AddSeed add, Transport transport, const Dialogue *dialogue)
{
    Writer input = writer_on(dialogue->arena);
    writer_byte(&input, (uint8_t)transport);
    writer_byte(&input, (uint8_t)random_below(dialogue->random, 256));
    for (size_t i = 0; i < turn_count(dialogue); i++) {
        const Turn *turn = turn_at(dialogue, i);
        writer_number(&input, turn->bytes.size | (turn->side == SERVER ? SIDE_BIT : 0), 2);
        writer_put(&input, turn->bytes);
    }
    add(writer_span(&input));
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    static const char *const streams[] = {
        "GET / HTTP/1.0\n\nCONNECT a:1 HTTP/1.1\r\n\r\nother",
        "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n"
        "1d;a=b\r\n" FUZZ_PAYLOAD "\r\n0\r\nTrailer: a\r\n\r\n",
        "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nHTTP/1.1 304 Not Modified\r\n\r\n"
        "HTTP/1.0 200 OK\r\nContent-Encoding: br\r\n\r\n" FUZZ_PAYLOAD,
    };
    Random random = random_seeded(1, "seeds");
    for (size_t i = 0; i < G_N_ELEMENTS(all_traffic); i++) {
        const Traffic *traffic = &all_traffic[i];
        Dialogue dialogue = carried(traffic, units_of(traffic, arena, &random));
        add_dialogue(add, traffic->transport, &dialogue);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(streams); i++) {
        Dialogue dialogue = {arena, &random, writer_on(arena)};
        say(&dialogue, CLIENT, span_text(streams[i]));
        add_dialogue(add, OVER_TCP, &dialogue);
    }
}
