/* Hashes, HMAC, HKDF and seeded random bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/hash.h"
#include "crypto/random.h"
#include "test/unit/vectors.h"

TEST(sha2_matches_fips_180_wherever_the_message_is_split)
{
    static const struct {
        HashKind kind;
        const char *message;
        const char *digest;
    } rows[] = {
        {HASH_SHA256, "", "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"},
        {HASH_SHA256, "abc", "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"},
        {HASH_SHA256, "abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq",
         "248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1"},
        {HASH_SHA384, "",
         "38b060a751ac96384cd9327eb1b1e36a21fdb71114be07434c0cc7bf63f6e1da274edebfe76f65fb"
         "d51ad2f14898b95b"},
        {HASH_SHA384, "abc",
         "cb00753f45a35e8bb5a03d699ac65007272c32ab0eded1631a8b605a43ff5bed8086072ba1e7cc23"
         "58baeca134c825a7"},
        {HASH_SHA384, "abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq",
         "3391fdddfc8dc7393707a65b1b4709397cf8b1d162af05abfe8f450de5f36bc6b0455a8520bc4e6f"
         "5fe95b1fe3c8452b"},
        {HASH_SHA512, "",
         "cf83e1357eefb8bdf1542850d66d8007d620e4050b5715dc83f4a921d36ce9ce47d0d13c5d85f2b0"
         "ff8318d2877eec2f63b931bd47417a81a538327af927da3e"},
        {HASH_SHA512, "abc",
         "ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a2192992a274fc1a8"
         "36ba3c23a3feebbd454d4423643ce80e2a9ac94fa54ca49f"},
        {HASH_SHA512, "abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq",
         "204a8fc6dda82f0a0ced7beb8e08a41657c16ef468b228a8279be331a703c33596fd15c13b1b07f9"
         "aa1d3bea57789ca031ad85c7a71dd70354ec631238ca3445"},
    };
    FOR_EACH_ROW(i, rows)
    {
        Span message = span_text(rows[i].message);
        for (size_t cut = 0; cut <= message.size; cut++) {
            Digest digest = hash_of(rows[i].kind, span_head(message, cut), span_from(message, cut));
            assert_hex(digest_span(&digest), rows[i].digest);
        }
    }
}

TEST(sha512_of_a_million_bytes_matches_fips_180)
{
    Digest digest = hash_of(HASH_SHA512, repeated('a', 1000000), SPAN_NONE);
    assert_hex(digest_span(&digest),
               "e718483d0ce769644e2e42c7bc15b4638e1f98b13b2044285632a803afa973eb"
               "de0ff244877ea60a4cb0432ce577c31beb009c5c2c49aa2e4eadb217ad8cc09b");
}

TEST(shake256_matches_fips_202)
{
    uint8_t out[32];
    shake256_of(SPAN_NONE, out, sizeof out);
    assert_hex(SPAN_OF(out), "46b9dd2b0ba88d13233b3feb743eeb243fcd52ea62b81b82b50c27646ed5762f");
}

TEST(hmac_matches_rfc_4231)
{
    static const struct {
        HashKind kind;
        uint8_t key_byte;
        size_t key_size;
        const char *message;
        const char *mac;
    } rows[] = {
        {HASH_SHA256, 0x0b, 20, "Hi There",
         "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7"},
        {HASH_SHA256, 0xaa, 131, "Test Using Larger Than Block-Size Key - Hash Key First",
         "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54"},
        {HASH_SHA384, 0x0b, 20, "Hi There",
         "afd03944d84895626b0825f4ab46907f15f9dadbe4101ec682aa034c7cebc59cfaea9ea9076ede7f"
         "4af152e8b2fa9cb6"},
        {HASH_SHA384, 0xaa, 131, "Test Using Larger Than Block-Size Key - Hash Key First",
         "4ece084485813e9088d2c63a041bc5b44f9ef1012a2b588f3cd11f05033ac4c60c2ef6ab4030fe82"
         "96248df163f44952"},
        {HASH_SHA512, 0x0b, 20, "Hi There",
         "87aa7cdea5ef619d4ff0b4241a1d6cb02379f4e2ce4ec2787ad0b30545e17cdedaa833b7d6b8a702"
         "038b274eaea3f4e4be9d914eeb61f1702e696c203a126854"},
        {HASH_SHA512, 0xaa, 131, "Test Using Larger Than Block-Size Key - Hash Key First",
         "80b24263c7c1a3ebb71493c1dd7be8b49b46d1f41b4aeec1121b013783f8f3526b56d037e05f2598"
         "bd0fd2215d6a1e5295e64f73f63f0aec8b915a985d786598"},
    };
    FOR_EACH_ROW(i, rows)
    {
        Span message = span_text(rows[i].message);
        Digest mac = hmac_of(rows[i].kind, repeated(rows[i].key_byte, rows[i].key_size),
                             span_head(message, 3), span_from(message, 3));
        assert_hex(digest_span(&mac), rows[i].mac);
    }
}

TEST(hkdf_matches_rfc_5869)
{
    static const struct {
        const char *salt, *secret, *info, *output;
    } rows[] = {
        {"000102030405060708090a0b0c", "0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b",
         "f0f1f2f3f4f5f6f7f8f9",
         "3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf34007208d5b88718"
         "5865"},
        {"606162636465666768696a6b6c6d6e6f707172737475767778797a7b7c7d7e7f8081828384858687"
         "88898a8b8c8d8e8f909192939495969798999a9b9c9d9e9fa0a1a2a3a4a5a6a7a8a9aaabacadaeaf",
         "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f2021222324252627"
         "28292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f404142434445464748494a4b4c4d4e4f",
         "b0b1b2b3b4b5b6b7b8b9babbbcbdbebfc0c1c2c3c4c5c6c7c8c9cacbcccdcecfd0d1d2d3d4d5d6d7"
         "d8d9dadbdcdddedfe0e1e2e3e4e5e6e7e8e9eaebecedeeeff0f1f2f3f4f5f6f7f8f9fafbfcfdfeff",
         "b11e398dc80327a1c8e7f78c596a49344f012eda2d4efad8a050cc4c19afa97c59045a99cac78272"
         "71cb41c65e590e09da3275600c2f09b8367793a9aca3db71cc30c58179ec3e87c14c01d5c1f3434f"
         "1d87"},
        {"", "0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b0b", "",
         "8da4e775a563c18f715f802a063c5a31b8a11f5c5ee1879ec3454e5f3c738d2d9d201395faa4b61a"
         "96c8"},
    };
    FOR_EACH_ROW(i, rows)
    {
        uint8_t out[82];
        size_t size = hex(rows[i].output).size;
        hkdf_derive(HASH_SHA256, hex(rows[i].salt), hex(rows[i].secret), hex(rows[i].info), out,
                    size);
        assert_hex(span(out, size), rows[i].output);
    }
}

TEST(a_short_or_absent_tag_equals_nothing)
{
    assert_true(crypto_equal(hex("0102"), hex("0102")));
    assert_false(crypto_equal(hex("0102"), hex("0103")));
    assert_false(crypto_equal(hex("0102"), hex("01")));
    assert_false(crypto_equal(SPAN_EMPTY, SPAN_EMPTY));
    assert_false(crypto_equal(SPAN_NONE, SPAN_NONE));
}

static Span first_draw(Random random)
{
    return random_bytes(&random, scratch(), 16);
}

TEST(random_bytes_repeat_only_for_the_same_seed_purpose_and_draw)
{
    Random random = random_seeded(1, "keys");
    Span first = random_bytes(&random, scratch(), 16);
    assert_true(span_equal(first, first_draw(random_seeded(1, "keys"))));
    assert_false(span_equal(first, first_draw(random)));
    assert_false(span_equal(first, first_draw(random_seeded(2, "keys"))));
    assert_false(span_equal(first, first_draw(random_seeded(1, "nonces"))));
    assert_false(span_equal(first_draw(random_system()), first_draw(random_system())));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sha2_matches_fips_180_wherever_the_message_is_split),
        cmocka_unit_test(sha512_of_a_million_bytes_matches_fips_180),
        cmocka_unit_test(shake256_matches_fips_202),
        cmocka_unit_test(hmac_matches_rfc_4231),
        cmocka_unit_test(hkdf_matches_rfc_5869),
        cmocka_unit_test(a_short_or_absent_tag_equals_nothing),
        cmocka_unit_test(random_bytes_repeat_only_for_the_same_seed_purpose_and_draw),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
