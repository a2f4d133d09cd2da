/* SSP21's counts, frames and messages, and the length rules of what they carry.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/ssp21_rig.h"

#include "base/crc.h"
#include "plugins/ssp21/core/wire/frame.h"
#include "plugins/ssp21/core/wire/inner.h"

static Span framed(Span payload)
{
    return ssp21_frame_write(scratch(), (Ssp21LinkForm){0}, 1, 10, payload);
}

static void assert_frame(Span bytes, Ssp21FrameResult expected, size_t expected_size)
{
    Ssp21Frame frame;
    size_t size;
    assert_int_equal(ssp21_frame_read(bytes, &frame, &size), expected);
    assert_int_equal(size, expected_size);
}

TEST(counts_have_one_encoding)
{
    static const struct {
        size_t count;
        const char *bytes;
    } rows[] = {
        {0, "00"},
        {127, "7f"},
        {128, "8180"},
        {255, "81ff"},
        {256, "820100"},
        {65536, "83010000"},
        {UINT32_MAX, "84ffffffff"},
    };
    static const char *const refused[] = {"80",           "817f", "8200ff", "8400ffffff",
                                          "850100000000", "8201", "ff"};
    FOR_EACH_ROW(i, rows)
    {
        Writer out = writer_on(scratch());
        icf_write_count(&out, rows[i].count);
        assert_hex(writer_span(&out), rows[i].bytes);
        IcfReader reader = {.in = reader_on(hex(rows[i].bytes))};
        assert_int_equal(icf_read_count(&reader).value, rows[i].count);
        assert_null(icf_read_end(&reader));
    }
    FOR_EACH_ROW(i, refused)
    {
        IcfReader reader = {.in = reader_on(hex(refused[i]))};
        assert_absent(icf_read_count(&reader).raw);
        assert_non_null(icf_read_end(&reader));
    }
}

TEST(a_header_is_the_one_that_ssp21_cpp_sends)
{
    assert_hex(span_head(framed(repeated(0, 0x33)), SSP21_HEADER_SIZE), "07aa0001000a0033bede4b0f");
}

TEST(every_form_of_frame_reads_back_wherever_it_is_cut)
{
    Random random = random_seeded(1, "frames");
    for (unsigned round = 0; round < 200; round++) {
        Ssp21LinkForm form = {round & 1, round & 2};
        Span payload = random_bytes(&random, scratch(), 1 + random_below(&random, 300));
        Span bytes = ssp21_frame_write(scratch(), form, (uint16_t)round, 0xABCD, payload);
        Ssp21Frame frame;
        size_t size;
        assert_frame(bytes, SSP21_FRAME_GOOD, bytes.size);
        ssp21_frame_read(bytes, &frame, &size);
        assert_true(span_equal(frame.payload, payload));
        assert_memory_equal(&frame.form, &form, sizeof form);
        assert_int_equal(frame.destination.value << 16 | frame.source.value, round << 16 | 0xABCD);

        /* No known sender is little-endian and counts the payload alone. */
        for (size_t cut = 1; cut < bytes.size && round % 4 != 1; cut++) {
            assert_int_equal(ssp21_frame_read(span_head(bytes, cut), &frame, &size),
                             SSP21_FRAME_SHORT);
            assert_between(size, cut + 1, bytes.size);
        }
    }
}

TEST(no_changed_bit_passes_the_crcs)
{
    Span bytes = framed(span_text("any payload"));
    for (size_t bit = 0; bit < 8 * bytes.size; bit++) {
        Ssp21Frame frame;
        size_t size;
        Ssp21FrameResult expected =
            bit < 8 * SSP21_HEADER_SIZE ? SSP21_FRAME_BAD_HEADER : SSP21_FRAME_BAD_PAYLOAD;
        assert_int_equal(ssp21_frame_read(with_bit_flipped(bytes, bit), &frame, &size),
                         bit < 16 ? SSP21_FRAME_NOISE : expected);
    }
}

TEST(a_frame_is_known_whichever_bit_of_its_header_is_changed)
{
    for (unsigned spec_text = 0; spec_text < 2; spec_text++) {
        Span frame = ssp21_frame_write(scratch(), (Ssp21LinkForm){spec_text, spec_text}, 1, 10,
                                       span_text("poll"));
        assert_false(ssp21_starts_with_damaged_header(frame));
        for (size_t bit = 0; bit < 8 * frame.size; bit++) {
            Span two = span_join(scratch(), with_bit_flipped(frame, bit), frame);
            assert_int_equal(ssp21_starts_with_damaged_header(two), bit / 8 < SSP21_HEADER_SIZE);
        }
    }
    assert_false(ssp21_starts_with_damaged_header(hex("07aa")));
    assert_false(ssp21_starts_with_damaged_header(hex("07aa0000000000000000000000000000")));
}

TEST(a_payload_may_have_4092_bytes_and_no_more)
{
    assert_frame(framed(repeated(1, 4092)), SSP21_FRAME_GOOD, 4108);
    assert_frame(framed(repeated(1, 4093)), SSP21_FRAME_BAD_LENGTH, 4109);
}

TEST(reading_resumes_at_the_next_frame)
{
    Span good = framed(repeated(1, 40));
    assert_frame(span_join(scratch(), hex("ff0707"), good), SSP21_FRAME_NOISE, 3);
    assert_frame(span_join(scratch(), hex("07aa01"), good), SSP21_FRAME_BAD_HEADER, 3);
    assert_frame(span_join(scratch(), span_head(good, 30), good), SSP21_FRAME_BAD_PAYLOAD, 30);
    assert_frame(framed(good), SSP21_FRAME_GOOD, good.size + SSP21_FRAME_OVERHEAD);
}

TEST(a_message_is_read_only_whole)
{
    Rig *rig = new_rig(SSP21_CERTIFICATES, SSP21_AES_256_GCM);
    Span reply = shake_unseen(rig);
    Span messages[] = {rig->ends[MASTER].request, reply, ssp21_error_write(scratch(), 13),
                       seal(rig, MASTER)};
    assert_hex(messages[2], "02000000010d");
    FOR_EACH_ROW(i, messages)
    {
        Ssp21Message message;
        for (size_t cut = 0; cut < messages[i].size; cut++)
            assert_non_null(ssp21_message_read(span_head(messages[i], cut), &message));
        assert_non_null(ssp21_message_read(span_join(scratch(), messages[i], hex("00")), &message));
        assert_null(ssp21_message_read(messages[i], &message));
        assert_int_equal(message.function.value, i);
        assert_true(span_equal(ssp21_message_write(scratch(), &message), messages[i]));
    }
}

/* From Python's hmac and cryptography packages. */
TEST(each_cipher_matches_another_implementation)
{
    static const char *const expected[SSP21_CIPHERS] = {
        "0301020000271004706f6c6c102d9eb1936840ebdb7b17c768e0e911df",
        "0301020000271004883efe4810437b65c5f9abd92150dcb943279da7af",
        "0301020000271004e347fd2a108a92712e6cc4df4795014f281f3e3380"};
    FOR_EACH_ROW(i, expected)
    assert_hex(ssp21_seal(scratch(), (Ssp21Cipher)i, repeated(0x11, 32), 0x0102, 10000,
                          span_text("poll"), NULL),
               expected[i]);
}

TEST(the_most_user_data_fills_a_frame)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    assert_int_equal(ssp21_endpoint_seal(&rig->ends[MASTER], 0, repeated(0, 4065)).size, 4092);
    assert_absent(ssp21_endpoint_seal(&rig->ends[MASTER], 0, repeated(0, 4066)));
}

static const struct {
    Ssp21Inner protocol;
    unsigned directions;
    const char *bytes;
} inner_rows[] = {
    {SSP21_INNER_DNP3, 0, "056405c001000004e921"},
    {SSP21_INNER_MODBUS_RTU, SSP21_MODBUS_QUERY, "010300000002c40b"},
    {SSP21_INNER_MODBUS_RTU, SSP21_MODBUS_RESPONSE, "110306ae415652434049ad"},
    {SSP21_INNER_MODBUS_RTU, SSP21_MODBUS_RESPONSE, "0a8102b053"},
    {SSP21_INNER_MODBUS_RTU, SSP21_MODBUS_QUERY | SSP21_MODBUS_RESPONSE, "1106000100039a9b"},
    {SSP21_INNER_MODBUS_TCP, SSP21_MODBUS_QUERY, "0001000000061103006b0003"},
    {SSP21_INNER_MODBUS_TCP, SSP21_MODBUS_QUERY, "00010000000b1110000100020400 0a0102"},
    {SSP21_INNER_MODBUS_TCP, SSP21_MODBUS_RESPONSE, "00010000000f112b0e01010000020001410102 4243"},
};

TEST(inner_messages_are_recognised_wherever_they_are_cut)
{
    FOR_EACH_ROW(i, inner_rows)
    {
        Span bytes = hex(inner_rows[i].bytes);
        Ssp21InnerPdu pdu =
            ssp21_inner_cut(span_join(scratch(), bytes, bytes), SSP21_INNER_UNKNOWN);
        assert_int_equal(pdu.protocol, inner_rows[i].protocol);
        assert_int_equal(pdu.directions, inner_rows[i].directions);
        assert_int_equal(pdu.size, bytes.size);
        for (size_t cut = 1; cut < bytes.size; cut++) {
            assert_between(ssp21_inner_cut(span_head(bytes, cut), SSP21_INNER_UNKNOWN).size,
                           cut + 1, bytes.size);
            assert_between(ssp21_inner_cut(span_head(bytes, cut), pdu.protocol).size, cut + 1,
                           bytes.size);
        }
    }
}

TEST(a_vendor_function_is_taken_only_on_a_line_known_to_be_rtu)
{
    Writer out = writer_on(scratch());
    writer_put(&out, hex("1141010203"));
    writer_number_le(&out, crc_of(CRC_16_MODBUS, writer_span(&out)), 2);
    assert_int_equal(ssp21_inner_cut(writer_span(&out), SSP21_INNER_MODBUS_RTU).protocol,
                     SSP21_INNER_MODBUS_RTU);
    assert_int_equal(ssp21_inner_cut(writer_span(&out), SSP21_INNER_UNKNOWN).protocol,
                     SSP21_INNER_UNKNOWN);
}

TEST(the_tail_of_a_lost_inner_message_is_skipped)
{
    FOR_EACH_ROW(i, inner_rows)
    {
        Ssp21InnerPdu pdu =
            ssp21_inner_cut(span_join(scratch(), hex("6465666768"), hex(inner_rows[i].bytes)),
                            inner_rows[i].protocol);
        assert_int_equal(pdu.protocol, SSP21_INNER_UNKNOWN);
        assert_int_equal(pdu.size, 5);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counts_have_one_encoding),
        cmocka_unit_test(a_header_is_the_one_that_ssp21_cpp_sends),
        cmocka_unit_test(every_form_of_frame_reads_back_wherever_it_is_cut),
        cmocka_unit_test(no_changed_bit_passes_the_crcs),
        cmocka_unit_test(a_frame_is_known_whichever_bit_of_its_header_is_changed),
        cmocka_unit_test(a_payload_may_have_4092_bytes_and_no_more),
        cmocka_unit_test(reading_resumes_at_the_next_frame),
        cmocka_unit_test(a_message_is_read_only_whole),
        cmocka_unit_test(each_cipher_matches_another_implementation),
        cmocka_unit_test(the_most_user_data_fills_a_frame),
        cmocka_unit_test(inner_messages_are_recognised_wherever_they_are_cut),
        cmocka_unit_test(a_vendor_function_is_taken_only_on_a_line_known_to_be_rtu),
        cmocka_unit_test(the_tail_of_a_lost_inner_message_is_skipped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
