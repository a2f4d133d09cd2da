/* DARE messages, with their recipients, signatures, annotations and cloaked headers.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/encode/convert.h"
#include "plugins/dare/core/wire/evidence.h"
#include "test/fuzz/dare.h"

void fuzz_one(Arena *arena, Span input)
{
    g_autoptr(KeyStore) keys = key_store_new();
    fuzz_dare_keys(keys);
    fuzz_dare_file(arena, keys, input);
    dare_shows_member(input);

    DareEnvelope message = dare_envelope_read(arena, input);
    Span converted = SPAN_NONE;
    for (JsonEncoding encoding = JSON_TEXT; encoding <= JSON_C; encoding++)
        if (!dare_message_convert(arena, &message, encoding, &converted))
            g_assert_true(
                span_equal(dare_envelope_read(arena, converted).payload, message.payload));
}

static Span message(Arena *arena, DareOptions options, Span cloaked)
{
    Random random = random_seeded(1, "fuzz");
    Span payload = span_text(FUZZ_PAYLOAD);
    Span written = SPAN_NONE;
    options.random = &random;
    DareInput input = {.payload = payload,
                       .content_type = "text/plain",
                       .file_name = "a.txt",
                       .annotations = &payload,
                       .annotation_count = 1,
                       .cloaked = cloaked};
    g_assert_null(dare_message_write(arena, &options, &input, &written));
    return written;
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    g_autoptr(KeyStore) keys = key_store_new();
    fuzz_dare_keys(keys);
    add(span_text(
        "{\"a\":[[{\"dig\":\"S512\"},\"AA\\n AA\"],[null,\"eyJjdHkiOiJhIn0\",\"AA\",{}]]}"));
    static const uint8_t envelope_2025[] = {0xf8, 2, '{', '}', 0, 1, 'x', 0, 0};
    static const uint8_t sequence_2025[] = {0xf9, 0, 6, 2, '{', '}', 0, 1, 'x', 6};
    add(SPAN_OF(envelope_2025));
    add(SPAN_OF(sequence_2025));
    const Key *recipients[] = {key_store_at(keys, 0), key_store_at(keys, 2)};
    const Key *signer = key_store_at(keys, 1);
    for (JsonEncoding encoding = JSON_TEXT; encoding <= JSON_C; encoding++) {
        for (DareGeneration generation = 0; generation < DARE_GENERATIONS; generation++) {
            DareOptions options = {.encoding = encoding,
                                   .generation = generation,
                                   .is_wrapped = generation == DARE_LATER};
            add(message(arena, options, SPAN_NONE));
            options.master = FUZZ_KEY;
            options.chunk_size = 10;
            options.is_streamed = true;
            options.encryption = dare_encryption_named(span_text("A256CBC-HS512"));
            add(message(arena, options, span_text("{\"cty\":\"a/b\"}")));
            options.master = SPAN_NONE;
            options.recipients = recipients;
            options.recipient_count = G_N_ELEMENTS(recipients);
            options.signers = &signer;
            options.signer_count = 1;
            add(message(arena, options, SPAN_NONE));
        }
    }
}
