/* The reader, CRCs, CBOR and files.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <glib/gstdio.h>

#include "base/bounds.h"
#include "base/cbor.h"
#include "base/crc.h"
#include "base/file.h"
#include "test/unit/vectors.h"

TEST(a_reader_stays_failed_after_a_read_past_the_end)
{
    Reader reader = reader_on(hex("0102030405"));
    assert_int_equal(reader_number(&reader, 2).value, 0x0102);
    assert_int_equal(reader_number_le(&reader, 2).value, 0x0403);
    assert_absent(reader_take(&reader, UINT64_MAX));
    assert_int_equal(reader_byte(&reader), 0);
    assert_int_equal(reader_peek(&reader), -1);
    assert_true(reader.failed);
}

TEST(crcs_give_their_check_values)
{
    static const uint32_t checks[CRC_KINDS] = {
        [CRC_16_X25] = 0x906e,      [CRC_32C] = 0xe3069283,   [CRC_32_SSP21] = 0x6c9f84a8,
        [CRC_16_DNP3] = 0xea82,     [CRC_16_MODBUS] = 0x4b37, [CRC_16_CCSDS] = 0x29b1,
        [CRC_32_IEEE] = 0xcbf43926,
    };
    FOR_EACH_ROW(i, checks) assert_int_equal(crc_of((CrcKind)i, span_text("123456789")), checks[i]);
    /* RFC 3720 §B.4 */
    assert_int_equal(crc_of(CRC_32C, repeated(0, 32)), 0x8a9136aa);
    assert_int_equal(crc_of(CRC_32C, repeated(0xff, 32)), 0x62a8ab43);
    assert_int_equal(crc_of(CRC_32C, SPAN_NONE), 0);
}

TEST(a_changed_byte_is_told_from_a_changed_message)
{
    Span sent = span_text("The quick brown fox jumps over the lazy dog");
    uint32_t crc = crc_of(CRC_32_SSP21, sent);
    for (size_t bit = 0; bit < 8 * sent.size; bit++)
        assert_true(crc_ssp21_is_off_by_a_burst(
            crc ^ crc_of(CRC_32_SSP21, with_bit_flipped(sent, bit)), sent.size));
    assert_true(crc_ssp21_is_off_by_a_burst(0xff000000, sent.size));
    Span other = span_text("The quick brown fox sleeps near the old cat");
    assert_false(crc_ssp21_is_off_by_a_burst(crc ^ crc_of(CRC_32_SSP21, other), sent.size));
}

TEST(cbor_integers_match_rfc_8949)
{
    static const struct {
        uint64_t value;
        const char *item;
    } rows[] = {
        {0, "00"},
        {23, "17"},
        {24, "1818"},
        {255, "18ff"},
        {256, "190100"},
        {65535, "19ffff"},
        {65536, "1a00010000"},
        {UINT32_MAX, "1affffffff"},
        {1000000000000, "1b000000e8d4a51000"},
        {UINT64_MAX, "1bffffffffffffffff"},
    };
    FOR_EACH_ROW(i, rows)
    {
        Writer out = writer_on(scratch());
        cbor_write_uint(&out, rows[i].value);
        assert_hex(writer_span(&out), rows[i].item);
        Reader reader = reader_on(hex(rows[i].item));
        assert_int_equal(cbor_read_uint(&reader).value, rows[i].value);
    }
    Reader reader = reader_on(hex("3903e7 3b7fffffffffffffff 3b8000000000000000"));
    assert_true(cbor_read_int(&reader) == -1000);
    assert_true(cbor_read_int(&reader) == INT64_MIN);
    cbor_read_int(&reader);
    assert_true(reader.failed);
}

static Span item_in(Span bytes)
{
    Reader reader = reader_on(bytes);
    return cbor_read_item(&reader);
}

TEST(a_cbor_item_is_read_whole_or_not_at_all)
{
    static const char *const items[] = {"f97c00",
                                        "fb3ff199999999999a",
                                        "c11a514b67b0",
                                        "6449455446",
                                        "8301820203820405",
                                        "a26161016162820203",
                                        "5f42010243030405ff",
                                        "9f018202039f0405ffff",
                                        "bf61610161629f0203ffff"};
    FOR_EACH_ROW(i, items)
    {
        Span item = hex(items[i]);
        assert_hex(item_in(span_join(scratch(), item, hex("00"))), items[i]);
        for (size_t size = 0; size < item.size; size++)
            assert_absent(item_in(span_head(item, size)));
    }
}

TEST(cbor_that_rfc_8949_calls_malformed_is_refused)
{
    static const char *const items[] = {"1c",
                                        "1f",
                                        "df00",
                                        "ff",
                                        "81ff",
                                        "bf00ff",
                                        "5f00ff",
                                        "5f6100ff",
                                        "5f5f4100ffff",
                                        "5bffffffffffffffff00",
                                        "9bffffffffffffffff00",
                                        "bbffffffffffffffff00"};
    FOR_EACH_ROW(i, items) assert_absent(item_in(hex(items[i])));
}

TEST(cbor_nests_up_to_the_limit)
{
    static const uint8_t wrappers[] = {0x81, 0xc1};
    FOR_EACH_ROW(i, wrappers)
    {
        Span deep = span_join(scratch(), repeated(wrappers[i], LIMIT_NESTING), hex("00"));
        assert_absent(item_in(deep));
        assert_non_null(item_in(span_from(deep, 1)).data);
    }
}

TEST(a_cbor_list_is_counted_and_cannot_claim_more_than_is_there)
{
    Reader reader = reader_on(hex("9f018102ff 9affffffff00"));
    CborList list = cbor_enter(&reader, CBOR_ARRAY);
    assert_int_equal(list.count, 2);
    cbor_read_item(&reader);
    cbor_read_item(&reader);
    cbor_leave(&reader, list);
    assert_false(reader.failed);
    assert_int_equal(cbor_enter(&reader, CBOR_ARRAY).count, 0);
    assert_true(reader.failed);
}

TEST(the_form_of_cbor_is_that_of_its_worst_head)
{
    static const struct {
        const char *items;
        CborForm form;
    } rows[] = {
        {"82 17 1818 190100 1a00010000", CBOR_PREFERRED},
        {"42 1800 62 1800 f90000", CBOR_PREFERRED}, /* only content, and a float */
        {"9f 01 ff", CBOR_INDEFINITE},
        {"1817", CBOR_LONG_HEADS},
        {"1900ff", CBOR_LONG_HEADS},
        {"1b00000000ffffffff", CBOR_LONG_HEADS},
        {"5801 00", CBOR_LONG_HEADS},
        {"82 9f01ff 1800", CBOR_LONG_HEADS},
    };
    FOR_EACH_ROW(i, rows)
    assert_int_equal(cbor_form_of(hex(rows[i].items)), rows[i].form);
}

TEST(cbor_is_copied_in_its_shortest_form)
{
    Reader reader = reader_on(hex("9f 1801 390000 5801aa 9800 f5 ff"));
    Writer out = writer_on(scratch());
    cbor_copy_shortest(&out, &reader);
    assert_hex(writer_span(&out), "85012041aa80f5");
}

TEST(a_file_or_stream_is_read_up_to_the_limit)
{
    g_autofree char *folder = g_dir_make_tmp(NULL, NULL);
    const char *path = arena_printf(scratch(), "%s/file", folder);
    Span content = repeated('x', MIB);
    const char *error = NULL;
    assert_true(g_file_set_contents(path, (const char *)content.data, (gssize)content.size, NULL));
    for (size_t limit = MIB - 1; limit <= MIB; limit++) {
        FILE *stream = g_fopen(path, "rb");
        assert_non_null(stream);
        assert_int_equal(span_equal(file_read_stream(scratch(), stream, limit, &error), content),
                         limit == MIB);
        fclose(stream);
        assert_int_equal(span_equal(file_read_path(scratch(), path, limit, &error), content),
                         limit == MIB);
    }
    assert_non_null(strstr(error, "larger than the limit"));
    assert_absent(file_read_path(scratch(), folder, MIB, &error));
    g_remove(path);
    g_rmdir(folder);
    assert_absent(file_read_path(scratch(), path, MIB, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reader_stays_failed_after_a_read_past_the_end),
        cmocka_unit_test(crcs_give_their_check_values),
        cmocka_unit_test(a_changed_byte_is_told_from_a_changed_message),
        cmocka_unit_test(cbor_integers_match_rfc_8949),
        cmocka_unit_test(a_cbor_item_is_read_whole_or_not_at_all),
        cmocka_unit_test(cbor_that_rfc_8949_calls_malformed_is_refused),
        cmocka_unit_test(cbor_nests_up_to_the_limit),
        cmocka_unit_test(a_cbor_list_is_counted_and_cannot_claim_more_than_is_there),
        cmocka_unit_test(the_form_of_cbor_is_that_of_its_worst_head),
        cmocka_unit_test(cbor_is_copied_in_its_shortest_form),
        cmocka_unit_test(a_file_or_stream_is_read_up_to_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
