/* The convergence layers: each reader stays inside its input and moves on.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "plugins/bpsec/core/wire/datagram_layers.h"
#include "plugins/bpsec/core/wire/pasted.h"
#include "plugins/bpsec/core/wire/stream_layers.h"
#include "test/fuzz/fuzz.h"

static void read_stream(StreamLayer layer, Span bytes)
{
    LayerMessage message;
    size_t found = layer_find(layer, bytes);
    g_assert_true(layer_find_unfinished(layer, bytes) <= bytes.size);
    g_assert_true(found == bytes.size ||
                  layer_read(layer, span_from(bytes, found), &message) == LAYER_GOOD);
    while (layer_read(layer, bytes, &message) == LAYER_GOOD) {
        g_assert_true(message.header.size > 0 && span_contains(bytes, message.header));
        bytes = span_from(span_from(bytes, message.header.size), (size_t)message.data_size);
    }
}

static void check_piece(Span input, const DatagramPiece *piece)
{
    g_assert_true(span_contains(input, piece->data));
    g_assert_true(piece->offset + piece->data.size <= piece->total);
}

static void read_datagram(Arena *arena, Span input)
{
    DatagramPiece piece;
    if (ltp_read(input, input.size % 2, &piece))
        check_piece(input, &piece);
    for (Span rest = input; rest.size;) {
        UdpclMessage message = udpcl_next(arena, &rest);
        g_assert_true(message.bytes.size > 0);
        if (message.kind == UDPCL_PIECE)
            check_piece(input, &message.piece);
    }
    for (Span rest = input; rest.size;) {
        size_t before = rest.size;
        fuzz_touch(layer_next_bundle(arena, &rest, input.size % 2));
        g_assert_true(rest.size < before);
    }
}

void fuzz_one(Arena *arena, Span input)
{
    LayerContact contact;
    if (layer_read_contact(input, &contact) == LAYER_GOOD)
        fuzz_touch(contact.header);
    g_assert_true(layer_guess(arena, input).layer <= STREAM_LAYERS);
    for (StreamLayer layer = 0; layer < STREAM_LAYERS; layer++)
        read_stream(layer, input);
    read_datagram(arena, input);
    fuzz_touch(bibe_read(input));
    for (size_t size = 0; input.size; input = span_from(input, size)) {
        size = pasted_cut(input);
        g_assert_true(size > 0 && size <= input.size);
        fuzz_touch(pasted_decode(arena, span_head(input, size)));
    }
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    static const char bundle[] = "9f880700008201008201008201008200000085010100004100ff";
    static const char *const headers[] = {"0000001a",
                                          "581a",
                                          "131a",
                                          "0103000000000000000100000000000000000000001a",
                                          "64746e210300000000",
                                          "03010100 01001a0100",
                                          "a1028400181a00581a",
                                          "8207830000581a"};
    for (size_t i = 0; i < G_N_ELEMENTS(headers); i++)
        add(hex_decode(arena, span_text(arena_printf(arena, "%s%s", headers[i], bundle))));
    add(span_text(arena_printf(arena, "# two\n%s\n%s\n", bundle, bundle)));
}
