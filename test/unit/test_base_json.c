/* JSON, JSON-B and JSON-C.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "base/json.h"
#include "base/json_token.h"
#include "base/json_writer.h"
#include "test/unit/vectors.h"

/* {"a": [300, true, "}\""], "b": {"a": bytes 7d 22}} by the tables of draft-hallambaker-jsonbcd. */
static Span sample(JsonEncoding encoding)
{
    if (encoding == JSON_TEXT)
        return span_text("{\"a\":[300,true,\"}\\\"\"],\"b\":{\"a\":\"fSI\"}}");
    return hex(encoding == JSON_B
                   ? "7b 800161 5b a1012c b0 80027d22 5d 2c 800162 7b 800161 88027d22 7d 7d"
                   : "7b c800800161 5b a1012c b0 80027d22 5d 2c c801800162 7b c000 88027d22 7d 7d");
}

static JsonStatus status_of(Span bytes)
{
    g_autoptr(Arena) arena = arena_new();
    JsonParser parser = json_parser(arena, bytes);
    json_read(&parser);
    return parser.status;
}

TEST(each_encoding_is_written_as_the_draft_has_it)
{
    for (JsonEncoding encoding = JSON_TEXT; encoding <= JSON_C; encoding++) {
        JsonWriter writer = json_writer(scratch(), encoding);
        json_open(&writer, NULL, '{');
        json_open(&writer, "a", '[');
        json_write_uint(&writer, NULL, 300);
        json_write_boolean(&writer, NULL, true);
        json_write_string(&writer, NULL, "}\"");
        json_close(&writer, ']');
        json_open(&writer, "b", '{');
        json_write_binary(&writer, "a", hex("7d22"));
        json_close(&writer, '}');
        json_close(&writer, '}');
        assert_hex(writer_span(&writer.out), hex_encode(scratch(), sample(encoding)));
    }
}

TEST(each_encoding_gives_the_same_values)
{
    for (JsonEncoding encoding = JSON_TEXT; encoding <= JSON_C; encoding++) {
        const JsonValue *root = json_parse(scratch(), sample(encoding));
        const JsonValue *first = json_elements(json_member(root, "a"));
        uint64_t number = 0;
        assert_true(json_uint(first, &number) && number == 300);
        assert_true(first->next->type == JSON_BOOLEAN && first->next->number);
        assert_hex(json_string(first->next->next), "7d22");
        assert_hex(json_binary(scratch(), json_member(json_member(root, "b"), "a")), "7d22");
        assert_null(json_member(root, "c"));
    }
}

TEST(a_value_cut_anywhere_is_cut_and_is_found_once_whole)
{
    for (JsonEncoding encoding = JSON_TEXT; encoding <= JSON_C; encoding++) {
        Span whole = sample(encoding);
        Span stream = span_join(scratch(), whole, whole);
        JsonScan by_bytes = {0};
        for (size_t cut = 0; cut < whole.size; cut++) {
            Span start = arena_copy(scratch(), span_head(whole, cut));
            JsonScan scan = {0};
            assert_int_equal(status_of(start), JSON_CUT);
            assert_int_equal(json_scan(&by_bytes, start), 0);
            assert_int_equal(json_scan(&scan, start), 0);
            assert_int_equal(json_scan(&scan, stream), whole.size);
        }
        assert_int_equal(json_scan(&by_bytes, whole), whole.size);
    }
}

TEST(escapes_give_valid_utf8)
{
    static const struct {
        const char *text, *bytes;
    } rows[] = {
        {"\"\\b\\f\\n\\r\\t\\/\\\\\"", "080c0a0d092f5c"},
        {"\"\\u00e9\\u0000\"", "c3a900"},
        {"\"\\uD834\\uDD1E\"", "f09d849e"},
        {"\"\\ud834\\u0041\"", "efbfbd41"},
        {"\"\\udd1e\"", "efbfbd"},
    };
    FOR_EACH_ROW(i, rows)
    assert_hex(json_string(json_parse(scratch(), span_text(rows[i].text))), rows[i].bytes);
}

TEST(chunks_are_joined_and_codes_can_be_defined_ahead)
{
    assert_hex(json_binary(scratch(), json_parse(scratch(), hex("8c0101 8d000102 880103"))),
               "010203");
    assert_hex(json_string(json_elements(json_parse(scratch(), hex("c421 800161 5b c021 5d")))),
               "61");
}

TEST(only_unsigned_64_bit_integers_are_uints)
{
    const JsonValue *value = json_elements(
        json_parse(scratch(), span_text("[18446744073709551615,18446744073709551616,-1,1.5]")));
    uint64_t number = 0;
    assert_true(json_uint(value, &number) && number == UINT64_MAX);
    for (value = value->next; value; value = value->next)
        assert_false(json_uint(value, &number));
}

TEST(malformed_values_are_invalid)
{
    static const char *const texts[] = {
        "[}",    "{\"a\" 1}",   "{1:2}",      "[tru]",
        "[1x]",  "[\"\\u12\"]", "[\xc0\x01]", "[\x8c\x01z\x80\x01z]",
        "[\xff]"};
    FOR_EACH_ROW(i, texts) assert_int_equal(status_of(span_text(texts[i])), JSON_INVALID);
}

TEST(json_nests_up_to_the_limit)
{
    Span deep =
        span_join(scratch(), repeated('[', LIMIT_NESTING + 1), repeated(']', LIMIT_NESTING + 1));
    assert_int_equal(status_of(span_from(deep, 1)), JSON_OK);
    assert_int_equal(status_of(deep), JSON_OVER_LIMIT);
}

TEST(json_holds_values_up_to_the_limit)
{
    for (size_t over = 0; over <= 1; over++) {
        Span open = span_join(scratch(), span_text("["),
                              repeated(JSON_CODE_NULL, LIMIT_JSON_VALUES - 1 + over));
        assert_int_equal(status_of(span_join(scratch(), open, span_text("]"))),
                         over ? JSON_OVER_LIMIT : JSON_OK);
    }
}

TEST(a_declared_size_is_awaited_up_to_the_limit)
{
    for (size_t over = 0; over <= 1; over++) {
        Writer out = writer_on(scratch());
        json_write_code(&out, JSON_CODE_BINARY, LIMIT_RECORD_SIZE + over);
        assert_int_equal(status_of(writer_span(&out)), over ? JSON_OVER_LIMIT : JSON_CUT);
    }
}

TEST(a_number_has_digits_up_to_the_limit)
{
    for (size_t over = 0; over <= 1; over++) {
        Span open =
            span_join(scratch(), span_text("["), repeated('1', LIMIT_JSON_NUMBER_SIZE + over));
        assert_int_equal(status_of(span_join(scratch(), open, span_text("]"))) == JSON_OK, !over);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_encoding_is_written_as_the_draft_has_it),
        cmocka_unit_test(each_encoding_gives_the_same_values),
        cmocka_unit_test(a_value_cut_anywhere_is_cut_and_is_found_once_whole),
        cmocka_unit_test(escapes_give_valid_utf8),
        cmocka_unit_test(chunks_are_joined_and_codes_can_be_defined_ahead),
        cmocka_unit_test(only_unsigned_64_bit_integers_are_uints),
        cmocka_unit_test(malformed_values_are_invalid),
        cmocka_unit_test(json_nests_up_to_the_limit),
        cmocka_unit_test(json_holds_values_up_to_the_limit),
        cmocka_unit_test(a_declared_size_is_awaited_up_to_the_limit),
        cmocka_unit_test(a_number_has_digits_up_to_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
