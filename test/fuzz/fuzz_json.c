/* JSON, JSON-B and JSON-C: the scanner ends a value where the parser does, however it arrives.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/json.h"
#include "base/json_token.h"
#include "base/json_writer.h"
#include "base/text.h"
#include "test/fuzz/fuzz.h"

static void visit(Arena *arena, const JsonValue *value)
{
    for (; value; value = value->next) {
        fuzz_touch(value->raw);
        fuzz_touch(json_binary(arena, value));
        g_assert_true(g_utf8_validate(text_printable(arena, value->name, 64), -1, NULL));
        visit(arena, value->first);
    }
}

void fuzz_one(Arena *arena, Span input)
{
    JsonParser parser = json_parser(arena, input);
    const JsonValue *value = json_read(&parser);
    visit(arena, value);

    size_t size = json_scan(&(JsonScan){0}, input);
    if (parser.status == JSON_OK && value->type >= JSON_ARRAY)
        g_assert_true(size == parser.reader.offset);

    JsonScan scan = {0};
    size_t in_pieces = 0;
    for (size_t arrived = 0; arrived <= input.size && !in_pieces; arrived++)
        in_pieces = json_scan(&scan, span_head(input, arrived));
    g_assert_true(in_pieces == size);
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    for (JsonEncoding encoding = JSON_TEXT; encoding <= JSON_C; encoding++) {
        JsonWriter writer = json_writer(arena, encoding);
        json_open(&writer, NULL, '{');
        json_write_binary(&writer, "Salt", span_text("salt"));
        json_open(&writer, "list", '[');
        json_write_uint(&writer, NULL, 70000);
        json_write_boolean(&writer, NULL, true);
        json_close(&writer, ']');
        json_write_string(&writer, "Salt", "\"\n");
        json_close(&writer, '}');
        add(writer_span(&writer.out));
    }
    add(span_text("[-1.5e3, null, \"\\ud834\\udd1e\", \x8c\x01x\x88\x01y]"));
}
