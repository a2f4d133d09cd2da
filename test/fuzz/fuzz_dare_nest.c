/* Envelopes inside other JSON.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/evidence.h"
#include "plugins/dare/core/wire/nest.h"
#include "test/fuzz/dare.h"

#define ENVELOPE "[{\"dig\":\"S512\"},\"AA\"]"

/* Returns the last envelope. Each ends later than the one before, unless the bytes end in both. */
static Span read_nest(Arena *arena, Span bytes, const Reason **doubt)
{
    DareNest nest;
    dare_nest_begin(&nest, arena, bytes);
    Span last = SPAN_NONE;
    size_t last_end = 0;
    for (Span found; (found = dare_nest_next(&nest, arena)).data; last = found) {
        g_assert_true(span_contains(bytes, found));
        size_t end = span_offset(bytes, found) + found.size;
        g_assert_true(end > last_end || end == bytes.size);
        last_end = end;
        dare_nest_read(&nest, arena, found);
    }
    bool is_limit = false;
    *doubt = dare_nest_doubt(&nest, &is_limit);
    return last;
}

/* No value hides an envelope that follows it. */
static void follow_with_envelope(Arena *arena, Span value)
{
    Writer text = writer_on(arena);
    writer_text(&text, "{\"a\":");
    writer_put(&text, value);
    writer_text(&text, ",\"b\":" ENVELOPE "}");
    const JsonValue *member = json_member(json_parse(arena, writer_span(&text)), "b");
    const Reason *doubt = NULL;
    Span last = read_nest(arena, writer_span(&text), &doubt);
    if (member && span_is(span_tail(member->raw, strlen(ENVELOPE)), ENVELOPE))
        g_assert_true(span_is(last, ENVELOPE) || doubt);
}

void fuzz_one(Arena *arena, Span input)
{
    const Reason *doubt = NULL;
    read_nest(arena, input, &doubt);
    dare_shows_member(input);
    follow_with_envelope(arena, input);
    if (dare_is_nest(arena, input)) {
        g_autoptr(KeyStore) keys = key_store_new();
        fuzz_dare_file(arena, keys, input);
    }
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    static const char *const texts[] = {
        "{\"Request\":{\"Envelopes\":[" ENVELOPE ",{\"DareMessage\":" ENVELOPE "}],\"n\":-1.5e3}}",
        "[1,true,{\"a\":[{\"S\\u0061lt\":\"AAAAAAAAAAAAAAAAAAAAAA\"},\"AA\",{}]},null]",
        "{\"DareEnvelope\":[{},\"AA\",{\"PayloadDigest\":\"AA\"}],\"a\":\"\\\"\"}\n" ENVELOPE,
        "{\"a\":[null,\"eyJjdHkiOiJhIn0\",\"AA\",{\"dig\":\"S512\"}]}",
        "{\x80\x01x[{\x80\x03"
        "dig\x80\x04S256}\x8c\x01x\x88\x01y]}",
        "{\xc8\x21\x80\x01x\xa0\x01\xc0\x21[{\xc8\x22\x80\x03"
        "dig\x80\x04S512}\x88\x01y]}",
    };
    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        add(span_text(texts[i]));

    Writer deep = writer_on(arena);
    for (int depth = 0; depth < LIMIT_DARE_JSON_DEPTH; depth++)
        writer_byte(&deep, '[');
    writer_text(&deep, ENVELOPE);
    add(writer_span(&deep));
}
