/* AES in GCM, CBC and key wrap modes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/aes.h"
#include "crypto/hash.h"
#include "test/unit/vectors.h"

/* Test cases 1, 2, 4, 5, 10 and 16 of McGrew and Viega's GCM specification. */
static const struct {
    const char *key, *iv, *aad, *plaintext, *sealed;
} gcm_rows[] = {
    {"00000000000000000000000000000000", "000000000000000000000000", "", "",
     "58e2fccefa7e3061367f1d57a4e7455a"},
    {"00000000000000000000000000000000", "000000000000000000000000", "",
     "00000000000000000000000000000000",
     "0388dace60b6a392f328c2b971b2fe78ab6e47d42cec13bdf53a67b21257bddf"},
    {"feffe9928665731c6d6a8f9467308308", "cafebabefacedbaddecaf888",
     "feedfacedeadbeeffeedfacedeadbeefabaddad2",
     "d9313225f88406e5a55909c5aff5269a86a7a9531534f7da2e4c303d8a318a721c3c0c9595680953"
     "2fcf0e2449a6b525b16aedf5aa0de657ba637b39",
     "42831ec2217774244b7221b784d0d49ce3aa212f2c02a4e035c17e2329aca12e21d514b25466931c"
     "7d8f6a5aac84aa051ba30b396a0aac973d58e0915bc94fbc3221a5db94fae95ae7121a47"},
    {"feffe9928665731c6d6a8f9467308308", "cafebabefacedbad",
     "feedfacedeadbeeffeedfacedeadbeefabaddad2",
     "d9313225f88406e5a55909c5aff5269a86a7a9531534f7da2e4c303d8a318a721c3c0c9595680953"
     "2fcf0e2449a6b525b16aedf5aa0de657ba637b39",
     "61353b4c2806934a777ff51fa22a4755699b2a714fcdc6f83766e5f97b6c742373806900e49f24b2"
     "2b097544d4896b424989b5e1ebac0f07c23f45983612d2e79e3b0785561be14aaca2fccb"},
    {"feffe9928665731c6d6a8f9467308308feffe9928665731c", "cafebabefacedbaddecaf888",
     "feedfacedeadbeeffeedfacedeadbeefabaddad2",
     "d9313225f88406e5a55909c5aff5269a86a7a9531534f7da2e4c303d8a318a721c3c0c9595680953"
     "2fcf0e2449a6b525b16aedf5aa0de657ba637b39",
     "3980ca0b3c00e841eb06fac4872a2757859e1ceaa6efd984628593b40ca1e19c7d773d00c144c525"
     "ac619d18c84a3f4718e2448b2fe324d9ccda27102519498e80f1478f37ba55bd6d27618c"},
    {"feffe9928665731c6d6a8f9467308308feffe9928665731c6d6a8f9467308308", "cafebabefacedbaddecaf888",
     "feedfacedeadbeeffeedfacedeadbeefabaddad2",
     "d9313225f88406e5a55909c5aff5269a86a7a9531534f7da2e4c303d8a318a721c3c0c9595680953"
     "2fcf0e2449a6b525b16aedf5aa0de657ba637b39",
     "522dc1f099567d07f47f37a32a84427d643a8cdcbfe5c0c97598a2bd2555d1aa8cb08e48590dbb3d"
     "a7b08b1056828838c5f61e6393ba7a0abcc9f66276fc6ece0f4e1768cddf8853bb2d551b"},
};

static const char cbc_iv[] = "000102030405060708090a0b0c0d0e0f";

/* The key, IV, AAD and ciphertext with its tag. */
static bool opens(const Span part[4], uint8_t *out)
{
    return gcm_open(part[0], part[1], part[2], span_drop_tail(part[3], GCM_TAG_SIZE),
                    span_tail(part[3], GCM_TAG_SIZE), out);
}

TEST(gcm_matches_its_specification)
{
    FOR_EACH_ROW(i, gcm_rows)
    {
        Span part[] = {hex(gcm_rows[i].key), hex(gcm_rows[i].iv), hex(gcm_rows[i].aad),
                       hex(gcm_rows[i].sealed)};
        Span plaintext = hex(gcm_rows[i].plaintext);
        uint8_t out[80];
        gcm_seal(part[0], part[1], part[2], plaintext, out, &out[plaintext.size]);
        assert_hex(span(out, part[3].size), gcm_rows[i].sealed);
        assert_true(opens(part, out));
        assert_hex(span(out, plaintext.size), gcm_rows[i].plaintext);
    }
}

TEST(gcm_gives_no_plaintext_when_any_bit_changes)
{
    Span part[] = {hex(gcm_rows[5].key), hex(gcm_rows[5].iv), hex(gcm_rows[5].aad),
                   hex(gcm_rows[5].sealed)};
    FOR_EACH_ROW(i, part)
    {
        Span whole = part[i];
        for (size_t bit = 0; bit < 8 * whole.size; bit++) {
            uint8_t out[60];
            part[i] = with_bit_flipped(whole, bit);
            assert_false(opens(part, out));
            assert_true(span_is_zero(SPAN_OF(out)));
        }
        part[i] = whole;
    }
}

TEST(gcm_refuses_short_tags_odd_keys_and_an_empty_iv)
{
    Span key = hex(gcm_rows[0].key);
    Span iv = hex(gcm_rows[0].iv);
    Span tag = hex(gcm_rows[0].sealed);
    uint8_t out[1];
    for (size_t size = 0; size <= GCM_TAG_SIZE; size++)
        assert_int_equal(gcm_open(key, iv, SPAN_NONE, SPAN_NONE, span_head(tag, size), out),
                         size == GCM_TAG_SIZE);
    assert_false(gcm_open(repeated(0, 20), iv, SPAN_NONE, SPAN_NONE, tag, out));
    assert_false(gcm_open(key, SPAN_EMPTY, SPAN_NONE, SPAN_NONE, tag, out));
}

TEST(cbc_matches_sp_800_38a)
{
    static const char plaintext[] =
        "6bc1bee22e409f96e93d7e117393172aae2d8a571e03ac9c9eb76fac45af8e51";
    static const struct {
        const char *key, *ciphertext;
    } rows[] = {
        {"2b7e151628aed2a6abf7158809cf4f3c",
         "7649abac8119b246cee98e9b12e9197d5086cb9b507219ee95db113a917678b2"},
        {"8e73b0f7da0e6452c810f32b809079e562f8ead2522c6b7b",
         "4f021db243bc633d7178183a9fa071e8b4d9ada9ad7dedf4e5e738763f69145a"},
        {"603deb1015ca71be2b73aef0857d77811f352c073b6108d72d9810a30914dff4",
         "f58c4c04d6e5f1ba779eabfb5f7bfbd69cfc4e967edb808d679f777bc6702c7d"},
    };
    FOR_EACH_ROW(i, rows)
    {
        uint8_t sealed[48];
        uint8_t out[48];
        cbc_seal(hex(rows[i].key), hex(cbc_iv).data, hex(plaintext), sealed);
        assert_hex(span(sealed, 32), rows[i].ciphertext);
        assert_hex(cbc_open(hex(rows[i].key), hex(cbc_iv).data, SPAN_OF(sealed), out), plaintext);
    }
}

TEST(cbc_takes_only_pkcs7_padding)
{
    static const struct {
        const char *block;
        size_t padding;
    } rows[] = {
        {"00000000000000000000000000000001", 1},  {"00000000000000000000000000030303", 3},
        {"10101010101010101010101010101010", 16}, {"00000000000000000000000000000000", 0},
        {"00000000000000000000000000020303", 0},  {"0f101010101010101010101010101010", 0},
        {"11111111111111111111111111111111", 0},
    };
    Span key = repeated(7, 16);
    const uint8_t *iv = hex(cbc_iv).data;
    uint8_t sealed[32];
    uint8_t out[32];
    FOR_EACH_ROW(i, rows)
    {
        cbc_seal(key, iv, hex(rows[i].block), sealed);
        assert_int_equal(cbc_padding(key, iv, span(sealed, 16)), rows[i].padding);
        assert_int_equal(cbc_open(key, iv, span(sealed, 16), out).data != NULL,
                         rows[i].padding > 0);
    }
    assert_absent(cbc_open(key, iv, span(sealed, 31), out));
    assert_absent(cbc_open(key, iv, SPAN_EMPTY, out));
}

TEST(key_wrap_matches_rfc_3394_and_notices_any_changed_bit)
{
    static const struct {
        size_t kek_size, key_size;
        const char *wrapped;
    } rows[] = {
        {16, 16, "1fa68b0a8112b447aef34bd8fb5a7b829d3e862371d2cfe5"},
        {24, 16, "96778b25ae6ca435f92b5b97c050aed2468ab8a17ad84e5d"},
        {32, 16, "64e8c3f9ce0f5ba263e9777905818a2a93c8191e7d6e8ae7"},
        {24, 24, "031d33264e15d33268f24ec260743edce1c6c7ddee725a936ba814915c6762d2"},
        {32, 24, "a8f9bc1612c68b3ff6e6f4fbe30e71e4769c8b80a32cb8958cd5d17d6b254da1"},
        {32, 32,
         "28c9f404c4b810f4cbccb35cfb87f8263f5786e2d80ed326cbc7f0e71a99f43bfb988b9b7a02dd21"},
    };
    Span keks = hex("000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f");
    Span keys = hex("00112233445566778899aabbccddeeff000102030405060708090a0b0c0d0e0f");
    FOR_EACH_ROW(i, rows)
    {
        Span kek = span_head(keks, rows[i].kek_size);
        Span wrapped = hex(rows[i].wrapped);
        uint8_t out[40];
        assert_true(key_wrap(kek, span_head(keys, rows[i].key_size), out));
        assert_hex(span(out, wrapped.size), rows[i].wrapped);
        assert_true(key_unwrap(kek, wrapped, out));
        assert_memory_equal(out, keys.data, rows[i].key_size);
        for (size_t bit = 0; bit < 8 * wrapped.size; bit++)
            assert_false(key_unwrap(kek, with_bit_flipped(wrapped, bit), out));
        for (size_t size = 0; size < wrapped.size; size++)
            assert_false(key_unwrap(kek, span_head(wrapped, size), out));
    }
}

TEST(gcm_tells_apart_more_keys_than_it_keeps_and_keys_that_start_alike)
{
    uint8_t tags[12][GCM_TAG_SIZE];
    Span keys[12];
    Span iv = repeated(1, 12);
    FOR_EACH_ROW(i, keys)
    {
        keys[i] = repeated((uint8_t)(i / 3), 16 + 8 * (i % 3));
        gcm_forget_keys();
        gcm_seal(keys[i], iv, SPAN_NONE, SPAN_NONE, NULL, tags[i]);
    }
    uint8_t out[1];
    FOR_EACH_ROW(i, keys)
    {
        FOR_EACH_ROW(j, keys)
        {
            assert_int_equal(gcm_open(keys[j], iv, SPAN_NONE, SPAN_NONE, SPAN_OF(tags[i]), out),
                             i == j);
        }
    }
}

TEST(cbc_opens_long_data_of_every_key_size)
{
    for (size_t key_size = 16; key_size <= 32; key_size += 8) {
        Span key = repeated(7, key_size);
        Span plaintext = repeated(9, 8193);
        size_t size = cbc_sealed_size(plaintext.size);
        uint8_t *sealed = arena_bytes(scratch(), size);
        cbc_seal(key, hex(cbc_iv).data, plaintext, sealed);
        Span opened =
            cbc_open(key, hex(cbc_iv).data, span(sealed, size), arena_bytes(scratch(), size));
        assert_true(span_equal(opened, plaintext));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gcm_matches_its_specification),
        cmocka_unit_test(gcm_gives_no_plaintext_when_any_bit_changes),
        cmocka_unit_test(gcm_refuses_short_tags_odd_keys_and_an_empty_iv),
        cmocka_unit_test(cbc_matches_sp_800_38a),
        cmocka_unit_test(cbc_takes_only_pkcs7_padding),
        cmocka_unit_test(key_wrap_matches_rfc_3394_and_notices_any_changed_bit),
        cmocka_unit_test(gcm_tells_apart_more_keys_than_it_keeps_and_keys_that_start_alike),
        cmocka_unit_test(cbc_opens_long_data_of_every_key_size),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
