/* STCP, MTCP and TCPCL: the headers of their messages, and the search for one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "plugins/bpsec/core/wire/stream_layers.h"
#include "test/fuzz/bpsec.h"

/* Where a segment ends makes no difference: a part of a good header is short, and never bad. */
static void check_header(StreamLayer layer, Span header)
{
    LayerMessage again;
    g_assert_true(layer_read(layer, header, &again) == LAYER_GOOD);
    g_assert_true(layer_read(layer, span_drop_tail(header, 1), &again) == LAYER_SHORT);
    g_assert_true(layer_read(layer, span_head(header, header.size / 2), &again) == LAYER_SHORT);
}

static void read_stream(StreamLayer layer, Span bytes)
{
    LayerMessage message;
    size_t found = layer_find(layer, bytes);
    g_assert_true(layer_find_unfinished(layer, bytes) <= bytes.size);
    if (found < bytes.size) {
        g_assert_true(layer_read(layer, span_from(bytes, found), &message) == LAYER_GOOD);
        g_assert_true(message.starts_bundle &&
                      bundle_has_signature(span_from(bytes, found + message.header.size)));
    }
    while (layer_read(layer, bytes, &message) == LAYER_GOOD) {
        g_assert_true(message.header.size > 0 && span_contains(bytes, message.header));
        check_header(layer, message.header);
        bytes = span_from(span_from(bytes, message.header.size), (size_t)message.data_size);
    }
}

void fuzz_one(Arena *arena, Span input)
{
    LayerContact contact;
    if (layer_read_contact(input, &contact) == LAYER_GOOD) {
        g_assert_true(span_contains(input, contact.header));
        g_assert_true(layer_read_contact(span_drop_tail(contact.header, 1), &contact) ==
                      LAYER_SHORT);
    }
    StreamLayer guessed = layer_guess(arena, input).layer;
    g_assert_true(guessed == STREAM_LAYERS || layer_find(guessed, input) < input.size);
    for (StreamLayer layer = 0; layer < STREAM_LAYERS; layer++)
        read_stream(layer, input);
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    /* In hex, up to the last byte of the bundle's size. */
    static const char *const headers[] = {
        "00000000 000000",
        "40 58",
        "40 2005 5305 01 13",
        "64746e21 03 00 0000 01 61 13",
        "64746e21 04 01",
        "07 0000 0000000000010000 0000000000010000 0001 61 00000000 04",
        "01 03 0000000000000001 00000000 00000000000000",
    };
    Span bundle = fuzz_plain_bundle(arena);
    for (size_t i = 0; i < G_N_ELEMENTS(headers); i++) {
        Writer stream = writer_on(arena);
        writer_put(&stream, hex_decode(arena, span_text(headers[i])));
        writer_byte(&stream, (uint8_t)bundle.size);
        writer_put(&stream, bundle);
        add(writer_span(&stream));
    }
}
