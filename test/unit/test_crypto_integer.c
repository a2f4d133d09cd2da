/* RSA against OpenSSL's output, and Diffie-Hellman against Python's integers.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "base/writer.h"
#include "crypto/dh.h"
#include "crypto/rsa.h"
#include "test/unit/vectors.h"

static RsaKey test_key(void)
{
    return (RsaKey){
        .n = hex("be1a5ec146b6e4dea147d31afa6f11bd15fed83f67f87fa8d55a5d9fd2732b056ca59fccd6909448"
                 "7beb092092340e9cab0c02596a242c95498c7160a75f92f60b706c59efbf81b9efe9790e0c127e9a"
                 "8ef29fafbc9def19574fe33f05e4d97c3083b98acb2fed2173bf75b2851f9d521a6f9729f5319f59"
                 "5d88a9d731c8a879"),
        .e = hex("010001"),
        .d = hex("a04ddc595f281b1721294ffb0ff35921f9ca4cd02afc81a9fd3f96738f234ec3e43a45e695889582"
                 "09fcc8558ef416de45de7a9cabc49553ce118009e119d6f1edec0c620c0daa753aea1e8ffa170c63"
                 "1ea9fcdf03f261043ac1c6d0b96cde6e1ae50b1c8c97ffbc805f836e15bb7176f977a6f230db0787"
                 "2a1ab1b6ee2eb381"),
        .p = hex("f48838652ca4799508bab16771973d6e8e206d405dfd1f82f13ff176062014ccab3418243d03c3b4"
                 "1ecfe3fc5e8457118021d69381fb75855ea408f2bc824e3b"),
        .q = hex("c704b0b42acbeb39a1840b6bc9e23f4598b33c9f18e0ad3da04a57634f3bb08c918698f1a32064ec"
                 "123fbf0214087d4f6020d5e345f06167d9f9668e09c774db"),
    };
}

TEST(rsa_signatures_match_openssl_and_no_changed_one_verifies)
{
    static const struct {
        HashKind kind;
        const char *signature;
    } rows[] = {
        {HASH_SHA256,
         "6beb344323fa92329ea15f9a692148b3f6382df59085436a90b737530e703128ca71ba7851081572"
         "ad0ca4bd4237a185c35a6206c1010f85cf73835d2047af2c14b55082790f806b7f5ec709720d27f6"
         "2e508bad60371ebb1abebbd253e7e482796102662a840443e3533a9884336fc9663a37adeb104d03"
         "77e6ae564637c01a"},
        {HASH_SHA512,
         "44d63f441c695e5c8efdf5b41b078f500c16c54f7f7630497a9fb6b4aec760a01633c1d122e09efd"
         "f4db99ef5fe98c800d4982c7664e833e046cd7f32ddc53cdceb5054ec2941ae514eb96503ea31542"
         "c02cc15ebafd30cc90b5523f047c7d7c3aa767f4b862514c4e911e63da27a38a288bf48c086cd0be"
         "d896c03bdade71a0"},
    };
    RsaKey key = test_key();
    FOR_EACH_ROW(i, rows)
    {
        Digest hash = hash_of(rows[i].kind, span_text("abc"), SPAN_NONE);
        Span digest = digest_span(&hash);
        Span signature = hex(rows[i].signature);
        assert_hex(rsa_sign_digest(scratch(), &key, digest), rows[i].signature);
        assert_true(rsa_verify_digest(&key, digest, signature));
        assert_false(rsa_verify_digest(&key, with_bit_flipped(digest, 0), signature));
        assert_false(rsa_verify_digest(&key, digest, span_join(scratch(), hex("00"), signature)));
        for (size_t bit = 0; bit < 8 * signature.size; bit++)
            assert_false(rsa_verify_digest(&key, digest, with_bit_flipped(signature, bit)));
    }
}

TEST(rsa_opens_what_openssl_sealed_and_nothing_malformed)
{
    RsaKey key = test_key();
    Span sealed =
        hex("5b59ff0e6e46f131b2bff12b3bba8d099bf7eeb70cac222e73ba8959acc5dba4488f310e53c7eee8"
            "58a356ae38bea52de4ab10a24dbf85a44784f0daada0c2caceb9fc56373406a560122d427f9587c4"
            "b56dce5c6d4d7cf6de69ff7a108a93111eb2ec5cbbc0e84619d411c1b059ae6d9667366b37538de4"
            "58c28f7c48e55d0c");
    assert_hex(rsa_open(scratch(), &key, sealed), "616263");
    const Span bad[] = {with_bit_flipped(sealed, 100), span_from(sealed, 1), key.n,
                        repeated(0, sealed.size), SPAN_NONE};
    FOR_EACH_ROW(i, bad) assert_absent(rsa_open(scratch(), &key, bad[i]));
}

TEST(rsa_seals_up_to_eleven_bytes_less_than_the_modulus)
{
    RsaKey key = test_key();
    Random random = random_seeded(1, "padding");
    Span longest = repeated(7, 117);
    assert_true(span_equal(rsa_open(scratch(), &key, rsa_seal(scratch(), &key, &random, longest)),
                           longest));
    assert_absent(rsa_seal(scratch(), &key, &random, repeated(7, 118)));
}

TEST(an_rsa_key_whose_numbers_disagree_is_not_valid)
{
    RsaKey key = test_key();
    assert_true(rsa_key_valid(&key));
    assert_int_equal(rsa_bits(&key), 1024);
    Span *numbers[] = {&key.n, &key.e, &key.d, &key.p, &key.q};
    FOR_EACH_ROW(i, numbers)
    {
        Span whole = *numbers[i];
        *numbers[i] = with_bit_flipped(whole, 9);
        assert_false(rsa_key_valid(&key));
        *numbers[i] = SPAN_EMPTY;
        assert_false(rsa_key_valid(&key));
        *numbers[i] = whole;
    }
    assert_false(rsa_key_valid(&(RsaKey){.n = key.n, .e = hex("01")}));
}

TEST(an_rsa_modulus_is_taken_up_to_the_limit)
{
    RsaKey key = {.n = repeated(0xff, LIMIT_RSA_BITS / 8), .e = hex("03")};
    assert_true(rsa_key_valid(&key));
    key.n = span_join(scratch(), hex("01"), key.n);
    assert_false(rsa_key_valid(&key));
}

static Span exponent(uint64_t value)
{
    Writer out = writer_on(scratch());
    writer_number_le(&out, value, 8);
    return writer_span(&out);
}

TEST(dh_values_match_python_in_their_shortest_signed_form)
{
    static const struct {
        uint64_t secret;
        size_t size;
        const char *sha256;
    } rows[] = {
        {244837814094590, 257, "5a2277bbe89d94f0c288837ef8a8a036ce5be24b0a700391d3604a883f67a4c0"},
        {244837814094591, 257, "ac7236ef0672bf9c876e8dff0f7d3bb2f8cf50193e55b66853d343743955a751"},
        {244837814094592, 256, "b1f70e13af4c29396b8c51d43cc27bb4b332a9c949679727c34225592a27c51b"},
        {244837814094593, 257, "534a3635f11e124dc47d16bf88b196d8ec6782222c9ca2dd782ff6ae7f854ae5"},
    };
    FOR_EACH_ROW(i, rows)
    {
        Span value = dh_public(scratch(), exponent(rows[i].secret));
        Digest digest = hash_of(HASH_SHA256, value, SPAN_NONE);
        assert_int_equal(value.size, rows[i].size);
        assert_hex(digest_span(&digest), rows[i].sha256);
    }
    assert_hex(dh_public(scratch(), exponent(7)), "8000");
    assert_hex(dh_agree(scratch(), exponent(2), hex("0b")), "79");
}

TEST(dh_takes_values_from_two_to_the_rfc_3526_prime_less_two)
{
    /* Computed from the RFC's formula in pi; little-endian. */
    Span prime =
        hex("ffffffffffffffff68aaac8a5a8e72151005fa981826d215e56a95ea7c49953918175895f6cb2bde"
            "c9524c6ff05dc5b58fa207eca283279b03860e182c779ee33bce362e465e90327c2118ca086c74f1"
            "0498bc4a4e350c676d9696700729d59ebb52852056f3621c96ada3dc235d65835fcf24fda83f1669"
            "9ad3551c3648da9805bf63a1b87c00c23d5be4ec51662849e61f4b7c11249faea59f895afb6b38ee"
            "edb706f4b65cff0b6bed37a6e9424cf4c67e5e6276b585e445c2516d6d35e14f37145ff26d0a2b30"
            "1b433acdb31995efdd04348e79084a51229b133ba6be0b0274cc678a084e0229d11cdc808b62c6c4"
            "34c26821a2da0fc9ffffffffffffffff");
    assert_true(dh_value_valid(hex("02")));
    assert_hex(dh_agree(scratch(), exponent(2), with_bit_flipped(prime, 1)), "04");
    const Span bad[] = {SPAN_NONE, hex("00"), hex("01"), with_bit_flipped(prime, 0), prime};
    FOR_EACH_ROW(i, bad) assert_absent(dh_agree(scratch(), exponent(2), bad[i]));
    assert_absent(dh_public(scratch(), exponent(0)));
}

TEST(dh_numbers_are_taken_up_to_the_limit)
{
    Span longer = span_join(scratch(), hex("02"), repeated(0, LIMIT_DH_SIZE));
    assert_true(dh_value_valid(span_drop_tail(longer, 1)));
    assert_false(dh_value_valid(longer));
    assert_hex(dh_public(scratch(), span_drop_tail(longer, 1)), "04");
    assert_absent(dh_public(scratch(), longer));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rsa_signatures_match_openssl_and_no_changed_one_verifies),
        cmocka_unit_test(rsa_opens_what_openssl_sealed_and_nothing_malformed),
        cmocka_unit_test(rsa_seals_up_to_eleven_bytes_less_than_the_modulus),
        cmocka_unit_test(an_rsa_key_whose_numbers_disagree_is_not_valid),
        cmocka_unit_test(an_rsa_modulus_is_taken_up_to_the_limit),
        cmocka_unit_test(dh_values_match_python_in_their_shortest_signed_form),
        cmocka_unit_test(dh_takes_values_from_two_to_the_rfc_3526_prime_less_two),
        cmocka_unit_test(dh_numbers_are_taken_up_to_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
