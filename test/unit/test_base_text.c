/* Bytes as text and back.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "base/guess.h"
#include "base/writer.h"

TEST(base32_and_base64_match_rfc_4648)
{
    static const char *const base32[] = {"",        "MY",       "MZXQ",      "MZXW6",
                                         "MZXW6YQ", "MZXW6YTB", "MZXW6YTBOI"};
    static const char *const base64[] = {"", "Zg", "Zm8", "Zm9v", "Zm9vYg", "Zm9vYmE", "Zm9vYmFy"};
    FOR_EACH_ROW(i, base32)
    {
        Span bytes = span("foobar", i);
        assert_string_equal(base32_encode(scratch(), bytes), base32[i]);
        assert_string_equal(base64url_encode(scratch(), bytes), base64[i]);
        assert_true(span_equal(base32_decode(scratch(), span_text(base32[i])), bytes));
        assert_true(span_equal(base64_decode(scratch(), span_text(base64[i])), bytes));
    }
}

TEST(decoders_take_pasted_forms_and_refuse_the_rest)
{
    static const struct {
        Span (*decode)(Arena *, Span);
        const char *text;
        const char *bytes;
    } rows[] = {
        {hex_decode, "0xAB, 0Xcd:eF-01\r\n", "\xab\xcd\xef\x01"},
        {hex_decode, "abc", NULL},
        {hex_decode, "a b", NULL},
        {hex_decode, "zz", NULL},
        {base64_decode, "+/8=\n", "\xfb\xff"},
        {base64_decode, "-_\r\n8", "\xfb\xff"},
        {base64_decode, "Zm9vY", NULL},
        {base64_decode, "Zg==Zg", NULL},
        {base64_decode, "Zm9vA===", NULL},
        {base32_decode, "mzxw-6", "foo"},
        {base32_decode, "MZX", NULL},
        {base32_decode, "M1", NULL},
    };
    FOR_EACH_ROW(i, rows)
    {
        Span bytes = rows[i].decode(scratch(), span_text(rows[i].text));
        assert_true(rows[i].bytes ? span_is(bytes, rows[i].bytes) : !bytes.data);
    }
}

TEST(a_number_is_whole_unsigned_and_fits_64_bits)
{
    uint64_t value = 0;
    assert_true(text_to_number("010", &value) && value == 10);
    assert_true(text_to_number("0xffffffffffffffff", &value) && value == UINT64_MAX);
    static const char *const bad[] = {"",   "-1", "+1",    " 1",
                                      "1x", "0x", "0x0x1", "18446744073709551616"};
    FOR_EACH_ROW(i, bad) assert_false(text_to_number(bad[i], &value));
}

TEST(only_printable_characters_are_shown_as_they_are)
{
    static const struct {
        const char *bytes, *shown;
    } rows[] = {
        {"25 73 25 6e", "%s%n"},
        {"c3a9", "é"},
        {"1b 5b 0a 00 7f", "\\x1b[\\x0a\\x00\\x7f"},
        {"c29b", "\\xc2\\x9b"},
        {"e280ae", "\\xe2\\x80\\xae"},
        {"e280a8", "\\xe2\\x80\\xa8"},
        {"eda080", "\\xed\\xa0\\x80"},
        {"c0af", "\\xc0\\xaf"},
        {"e282", "\\xe2\\x82"},
        {"616263646566", "abcde..."},
    };
    FOR_EACH_ROW(i, rows)
    assert_string_equal(text_printable(scratch(), hex(rows[i].bytes), 5), rows[i].shown);
}

TEST(a_file_name_names_no_folder_option_or_device)
{
    static const struct {
        const char *name, *safe;
    } rows[] = {
        {"../../etc/passwd", "passwd"},
        {"C:\\a\\b c.txt", "b_c.txt"},
        {"..", ""},
        {"-rf", "rf"},
        {".profile.", "profile"},
        {"nul", "_nul"},
        {"COM1.txt", "_COM1.txt"},
        {"lpt\u00b2.txt", "_lpt\u00b2.txt"},
        {"a.txt:stream", "a.txt_stream"},
        {"console.txt", "console.txt"},
        {"\u00dcbersicht M\u00e4rz.pdf", "\u00dcbersicht_M\u00e4rz.pdf"},
        {"\u62a5\u544a.txt", "\u62a5\u544a.txt"},
        {"\u0939\u093f\u0902\u0926\u0940.txt", "\u0939\u093f\u0902\u0926\u0940.txt"},
        {"\U0001f600.txt", "_.txt"},
        {"a\xff\u2215\u200b.txt", "a___.txt"},
    };
    FOR_EACH_ROW(i, rows)
    assert_string_equal(text_file_name(scratch(), span_text(rows[i].name)), rows[i].safe);
}

/* From Microsoft's "Naming Files, Paths, and Namespaces". */
TEST(windows_has_devices_drives_and_streams)
{
    static const char *const special[] = {"CON",    "nul.txt", "NUL .tar.gz", "Com1", "LPT\u00b9",
                                          "conin$", "CONOUT$", "aux.c",       "prn",  "a.",
                                          "a ",     "C:a",     "a:b",         "a*",   "a?",
                                          "<",      ">",       "|",           "\""};
    static const char *const plain[] = {"console", "com10", "a.nul", "nul_", ".a", " a", "a b.c"};
    FOR_EACH_ROW(i, special)
    assert_true(text_is_special_on_windows(special[i]));
    FOR_EACH_ROW(i, plain)
    assert_false(text_is_special_on_windows(plain[i]));
}

TEST(utf16_and_byte_order_marks_give_the_same_text)
{
    static const char *const forms[] = {
        "61626364",         "efbbbf61626364",  "fffe6100620063006400", "feff0061006200630064",
        "6100620063006400", "0061006200630064"};
    FOR_EACH_ROW(i, forms) assert_hex(guess_text(scratch(), hex(forms[i])), "61626364");
}

TEST(white_space_or_a_bad_character_counts_at_any_place_of_long_base64)
{
    Span text = span_text("TWFueSBoYW5kcyBtYWtlIGxpZ2h0IHdvcmsu");
    for (size_t at = 0; at <= text.size; at++) {
        for (const char *extra = "\n*"; *extra; extra++) {
            Span head = span_join(scratch(), span_head(text, at), span(extra, 1));
            Span bytes = base64_decode(scratch(), span_join(scratch(), head, span_from(text, at)));
            assert_true(*extra == '*' ? !bytes.data
                                      : span_is(bytes, "Many hands make light work."));
        }
    }
}

/* Each group of four digits is fb ff bf. */
TEST(base64_of_any_length_may_mix_the_alphabets)
{
    Writer text = writer_on(scratch());
    Writer bytes = writer_on(scratch());
    for (size_t i = 0; i < 200; i++) {
        writer_text(&text, i % 2 ? "-_+/" : "+/\n-_");
        writer_text(&bytes, "\xfb\xff\xbf");
        assert_true(span_equal(base64_decode(scratch(), writer_span(&text)), writer_span(&bytes)));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(base32_and_base64_match_rfc_4648),
        cmocka_unit_test(decoders_take_pasted_forms_and_refuse_the_rest),
        cmocka_unit_test(a_number_is_whole_unsigned_and_fits_64_bits),
        cmocka_unit_test(only_printable_characters_are_shown_as_they_are),
        cmocka_unit_test(a_file_name_names_no_folder_option_or_device),
        cmocka_unit_test(windows_has_devices_drives_and_streams),
        cmocka_unit_test(utf16_and_byte_order_marks_give_the_same_text),
        cmocka_unit_test(base64_of_any_length_may_mix_the_alphabets),
        cmocka_unit_test(white_space_or_a_bad_character_counts_at_any_place_of_long_base64),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
