/* The NIST curves, and the hash of thumbprints.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/hash.h"
#include "crypto/nist.h"
#include "test/unit/vectors.h"

/* RFC 6979 §A.2.5. */
#define PRIVATE "c9afa9d845ba75166b5c215767b1d6934e50c3db36e89b127b8a622b120f6721"
#define X "60fed4ba255a9d31c961eb74c6356d68c049b8923b61fa6ce669622e60f29fb6"
#define Y "7903fe1008b8bc99a41ae9e95628bc64f2f1b20c2d7e9f5177a3c294d4462299"
#define R "efd48b2aacb6a8fd1140dd9cd45e81d69d2c877b56aaf991c34d0ea84eaf3716"
#define S "f7cb1c942d657c41d436c7a1b6e29f65f3e900dbb9aff4064dc4ab2f843acda8"

TEST(the_signature_of_rfc_6979_verifies_and_no_changed_one_does)
{
    Span key = nist_public(scratch(), NIST_P256, hex(PRIVATE));
    assert_hex(key, "04" X Y);
    Digest digest = hash_of(HASH_SHA256, span_text("sample"), SPAN_NONE);
    Span signature = hex(R S);
    assert_true(nist_verify(NIST_P256, key, digest_span(&digest), signature));
    for (size_t bit = 0; bit < 8 * signature.size; bit++)
        assert_false(
            nist_verify(NIST_P256, key, digest_span(&digest), with_bit_flipped(signature, bit)));
    assert_false(nist_verify(NIST_P256, key, digest_span(&digest), repeated(0, signature.size)));
}

TEST(two_digests_never_share_a_nonce)
{
    Span first = nist_sign(scratch(), NIST_P256, hex(PRIVATE), repeated(1, 32));
    Span second = nist_sign(scratch(), NIST_P256, hex(PRIVATE), repeated(2, 32));
    assert_true(nist_verify(NIST_P256, hex("04" X Y), repeated(1, 32), first));
    assert_false(span_equal(span_head(first, 32), span_head(second, 32)));
}

TEST(the_secret_of_rfc_5903_is_agreed_and_a_point_off_the_curve_is_refused)
{
    Span own = hex("c88f01f510d9ac3f70a292daa2316de544e9aab8afe84049c62a9c57862d1433");
    Span peer = hex("04d12dfb5289c8d4f81208b70270398c342296970a0bccb74c736fc7554494bf63"
                    "56fbf3ca366cc23e8157854c13c58d6aac23f046ada30f8353e74f33039872ab");
    assert_hex(nist_agree(scratch(), NIST_P256, own, peer),
               "d6840f6b42f6edafd13116e0e12565202fef8e9ece7dce03812464d04b9442de");
    assert_absent(nist_agree(scratch(), NIST_P256, own, with_bit_flipped(peer, 100)));
    assert_absent(nist_agree(scratch(), NIST_P256, repeated(0, 32), peer));
}

TEST(decompressing_gives_nettles_point_on_each_curve)
{
    Random random = random_seeded(1, "points");
    for (NistCurve curve = NIST_P256; curve <= NIST_P521; curve++) {
        for (unsigned i = 0; i < 8; i++) {
            Span point = nist_public(scratch(), curve, nist_generate(scratch(), curve, &random));
            Span x = span_head(span_from(point, 1), nist_size(curve));
            bool is_odd = point.data[point.size - 1] & 1;
            assert_true(span_equal(nist_decompress(scratch(), curve, x, is_odd), point));
        }
        assert_absent(nist_decompress(scratch(), curve, repeated(0xff, nist_size(curve)), false));
    }
}

TEST(sha512_256_matches_the_example_of_fips_180)
{
    Digest digest = sha512_256_of(span_text("abc"));
    assert_hex(digest_span(&digest),
               "53048e2681941ef99b2e29b76b4c7dabe4c2d0c634fc6d46e0e2f13107e7af23");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_signature_of_rfc_6979_verifies_and_no_changed_one_does),
        cmocka_unit_test(two_digests_never_share_a_nonce),
        cmocka_unit_test(the_secret_of_rfc_5903_is_agreed_and_a_point_off_the_curve_is_refused),
        cmocka_unit_test(decompressing_gives_nettles_point_on_each_curve),
        cmocka_unit_test(sha512_256_matches_the_example_of_fips_180),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
