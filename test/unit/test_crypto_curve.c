/* Key agreement and signatures on the four curves.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/writer.h"
#include "crypto/curve.h"
#include "crypto/random.h"
#include "test/unit/vectors.h"

/* RFC 8032 §7.1 and §7.4. No RFC has a vector for an empty context: the last row was computed from
 * the formulas of §5.1 with Python's integers. */
static const struct {
    Curve curve;
    EddsaScheme scheme;
    const char *secret, *public_key, *message, *signature;
} signatures[] = {
    {CURVE_ED25519, EDDSA_25519, "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60",
     "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a", "",
     "e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e065224901555fb8821590a33bac"
     "c61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b"},
    {CURVE_ED25519, EDDSA_25519, "4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb",
     "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c", "72",
     "92a009a9f0d4cab8720e820b5f642540a2b27b5416503f8fb3762223ebdb69da085ac1e43e15996e"
     "458f3613d0f11d8c387b2eaeb4302aeeb00d291612bb0c00"},
    {CURVE_ED448, EDDSA_448,
     "6c82a562cb808d10d632be89c8513ebf6c929f34ddfa8c9f63c9960ef6e348a3528c8a3fcc2f044e"
     "39a3fc5b94492f8f032e7549a20098f95b",
     "5fd7449b59b461fd2ce787ec616ad46a1da1342485a70e1f8a0ea75d80e96778edf124769b46c706"
     "1bd6783df1e50f6cd1fa1abeafe8256180",
     "",
     "533a37f6bbe457251f023c0d88f976ae2dfb504a843e34d2074fd823d41a591f2b233f034f628281"
     "f2fd7a22ddd47d7828c59bd0a21bfd3980ff0d2028d4b18a9df63e006c5d1c2d345b925d8dc00b41"
     "04852db99ac5c7cdda8530a113a0f4dbb61149f05a7363268c71d95808ff2e652600"},
    {CURVE_ED448, EDDSA_448,
     "c4eab05d357007c632f3dbb48489924d552b08fe0c353a0d4a1f00acda2c463afbea67c5e8d2877c"
     "5e3bc397a659949ef8021e954e0a12274e",
     "43ba28f430cdff456ae531545f7ecd0ac834a55d9358c0372bfa0c6c6798c0866aea01eb00742802"
     "b8438ea4cb82169c235160627b4c3a9480",
     "03",
     "26b8f91727bd62897af15e41eb43c377efb9c610d48f2335cb0bd0087810f4352541b143c4b981b7"
     "e18f62de8ccdf633fc1bf037ab7cd779805e0dbcc0aae1cbcee1afb2e027df36bc04dcecbf154336"
     "c19f0af7e0a6472905e799f1953d2a0ff3348ab21aa4adafd1d234441cf807c03a00"},
    {CURVE_ED25519, EDDSA_25519_EMPTY_CONTEXT,
     "4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb",
     "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c", "72",
     "03a36a564e8ad9994ae4614e3987a6736d7a89d589b02c640f0504a579004bfd09422ad1b2d42ee3"
     "6c0d58dd3c965fc8ce314896523c3b82dc98f22c6e770d0f"},
};

/* A little-endian number, filled with zeros to the size of a point. */
static Span point(Curve curve, const char *start)
{
    return span_head(span_join(scratch(), hex(start), repeated(0, 57)), curve_key_size(curve));
}

TEST(x25519_and_x448_match_rfc_7748)
{
    static const struct {
        Curve curve;
        const char *secret, *public_key, *peer, *shared;
    } rows[] = {
        {CURVE_X25519, "77076d0a7318a57d3c16c17251b26645df4c2f87ebc0992ab177fba51db92c2a",
         "8520f0098930a754748b7ddcb43ef75a0dbf3a0d26381af4eba4a98eaa9b4e6a",
         "de9edb7d7b7dc1b4d35b61c2ece435373f8343c85b78674dadfc7e146f882b4f",
         "4a5d9d5ba4ce2de1728e3bf480350f25e07e21c947d19e3376f09b3c1e161742"},
        {CURVE_X448,
         "9a8f4925d1519f5775cf46b04b5800d4ee9ee8bae8bc5565d498c28dd9c9baf574a9419744897391"
         "006382a6f127ab1d9ac2d8c0a598726b",
         "9b08f7cc31b7e3e67d22d5aea121074a273bd2b83de09c63faa73d2c22c5d9bbc836647241d953d4"
         "0c5b12da88120d53177f80e532c41fa0",
         "3eb7a829b0cd20f5bcfc0b599b6feccf6da4627107bdb0d4f345b43027d8b972fc3e34fb4232a13c"
         "a706dcb57aec3dae07bdc1c67bf33609",
         "07fff4181ac6cc95ec1c16a94a0f74d12da232ce40a77552281d282bb60c0b56fd2464c335543936"
         "521c24403085d59a449a5037514a879d"},
    };
    FOR_EACH_ROW(i, rows)
    {
        assert_hex(curve_public(scratch(), rows[i].curve, hex(rows[i].secret)), rows[i].public_key);
        assert_true(curve_point_valid(rows[i].curve, hex(rows[i].peer)));
        assert_hex(curve_agree(scratch(), rows[i].curve, hex(rows[i].secret), hex(rows[i].peer)),
                   rows[i].shared);
    }
}

TEST(edwards_agreement_matches_python_integers)
{
    static const struct {
        Curve curve;
        const char *secret, *peer, *shared;
    } rows[] = {
        {CURVE_ED25519, "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60",
         "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c",
         "d27ac4ead7e840291e69e65c71e9e488f86fff5467dfbc19a8c2d4c3215f0532"},
        {CURVE_ED448,
         "6c82a562cb808d10d632be89c8513ebf6c929f34ddfa8c9f63c9960ef6e348a3528c8a3fcc2f044e"
         "39a3fc5b94492f8f032e7549a20098f95b",
         "43ba28f430cdff456ae531545f7ecd0ac834a55d9358c0372bfa0c6c6798c0866aea01eb00742802"
         "b8438ea4cb82169c235160627b4c3a9480",
         "3d554b2d3baaf02ee862e7042df433e38119748cb3bb4dc4a795ea929beb1aad992c95071379c5e0"
         "ef18aab95819667803619c88778be2ad00"},
        {CURVE_ED448,
         "6c82a562cb808d10d632be89c8513ebf6c929f34ddfa8c9f63c9960ef6e348a3528c8a3fcc2f044e"
         "39a3fc5b94492f8f032e7549a20098f9",
         "43ba28f430cdff456ae531545f7ecd0ac834a55d9358c0372bfa0c6c6798c0866aea01eb00742802"
         "b8438ea4cb82169c235160627b4c3a9480",
         "73b592253af892512f7d9865bcedb3096cb5cdd75bfe2049d5d69d4ef920806e20c853c50b4bc819"
         "273f7674a6d5bc75b3c92467b4fec1e200"},
    };
    FOR_EACH_ROW(i, rows)
    assert_hex(curve_agree(scratch(), rows[i].curve, hex(rows[i].secret), hex(rows[i].peer)),
               rows[i].shared);
}

/* libgcrypt gives a meaning to some first bytes, and drops leading zeros. */
TEST(a_valid_key_is_taken_whatever_its_first_and_last_bytes)
{
    for (Curve curve = CURVE_X25519; curve <= CURVE_ED448; curve++) {
        Random random = random_seeded(1, "points");
        size_t size = curve_key_size(curve);
        Span ours = random_bytes(&random, scratch(), size);
        Span our_public = curve_public(scratch(), curve, ours);
        for (int i = 0; i < 1000; i++) {
            Span theirs = random_bytes(&random, scratch(), size);
            Span peer = curve_public(scratch(), curve, theirs);
            uint8_t first = peer.data[0];
            if (i > 10 && first != 0 && first != 0x04 && first != 0x40 &&
                peer.data[size == 57 ? 55 : size - 1] != 0)
                continue;
            assert_true(curve_point_valid(curve, peer));
            Span shared = curve_agree(scratch(), curve, ours, peer);
            assert_non_null(shared.data);
            assert_true(span_equal(shared, curve_agree(scratch(), curve, theirs, our_public)));
        }
    }
}

TEST(points_with_short_coordinates_are_taken)
{
    assert_true(curve_point_valid(CURVE_X25519, point(CURVE_X25519, "09")));
    assert_true(curve_point_valid(CURVE_X448, point(CURVE_X448, "05")));
    assert_non_null(
        curve_agree(scratch(), CURVE_ED25519, repeated(1, 32), point(CURVE_ED25519, "03")).data);
    assert_non_null(
        curve_agree(scratch(), CURVE_ED448, repeated(1, 57), point(CURVE_ED448, "13")).data);
}

TEST(points_of_small_order_and_second_encodings_are_refused)
{
    static const struct {
        Curve curve;
        const char *point;
    } rows[] = {
        {CURVE_X25519, "00"},
        {CURVE_X25519, "01"},
        {CURVE_X25519, "e0eb7a7c3b41b8ae1656e3faf19fc46ada098deb9c32b1fd866205165f49b800"},
        {CURVE_X25519, "5f9c95bca3508c24b1d0b1559c83ef5b04445cc4581c8e86d8224eddd09f1157"},
        {CURVE_X25519, "ecffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f"},
        {CURVE_X25519, "edffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f"},
        {CURVE_X25519, "eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f"},
        {CURVE_X448, "00"},
        {CURVE_X448, "01"},
        {CURVE_ED25519, "00"},
        {CURVE_ED25519, "01"},
        {CURVE_ED25519, "26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05"},
        {CURVE_ED25519, "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a"},
        {CURVE_ED25519, "ecffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f"},
        {CURVE_ED25519, "f0ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f"},
        {CURVE_ED448, "00"},
        {CURVE_ED448, "01"},
    };
    FOR_EACH_ROW(i, rows)
    {
        Span peer = point(rows[i].curve, rows[i].point);
        assert_false(curve_point_valid(rows[i].curve, peer));
        assert_absent(curve_agree(scratch(), rows[i].curve, repeated(1, peer.size), peer));
    }
}

TEST(points_off_the_curve_are_not_valid)
{
    static const struct {
        Curve curve;
        const char *point;
    } rows[] = {
        {CURVE_ED25519, "02"},
        {CURVE_ED448, "02"},
        {CURVE_X25519, "02"},
        {CURVE_X448, "06"},
    };
    FOR_EACH_ROW(i, rows)
    assert_false(curve_point_valid(rows[i].curve, point(rows[i].curve, rows[i].point)));
}

TEST(keys_of_the_wrong_size_are_refused)
{
    for (Curve curve = CURVE_X25519; curve <= CURVE_ED448; curve++) {
        Span key = repeated(1, curve_key_size(curve));
        assert_absent(curve_public(scratch(), curve, repeated(1, 31)));
        assert_absent(curve_agree(scratch(), curve, key, repeated(9, 31)));
        assert_false(curve_point_valid(curve, SPAN_NONE));
    }
}

TEST(eddsa_matches_rfc_8032)
{
    FOR_EACH_ROW(i, signatures)
    {
        Span secret = hex(signatures[i].secret);
        Span message = hex(signatures[i].message);
        assert_hex(curve_public(scratch(), signatures[i].curve, secret), signatures[i].public_key);
        assert_hex(eddsa_sign(scratch(), signatures[i].scheme, secret, message),
                   signatures[i].signature);
        assert_true(eddsa_verify(signatures[i].scheme, hex(signatures[i].public_key), message,
                                 hex(signatures[i].signature)));
    }
}

TEST(no_changed_or_cut_signature_verifies)
{
    for (size_t i = 1; i < G_N_ELEMENTS(signatures); i++) {
        EddsaScheme scheme = signatures[i].scheme;
        Span key = hex(signatures[i].public_key);
        Span message = hex(signatures[i].message);
        Span signature = hex(signatures[i].signature);
        /* Every bit of the last bytes of R and S, where the encodings have spare bits. */
        for (size_t bit = 0; bit < 8 * signature.size; bit++)
            if (bit % 31 == 0 || bit / 8 % key.size == key.size - 1)
                assert_false(eddsa_verify(scheme, key, message, with_bit_flipped(signature, bit)));
        assert_false(eddsa_verify(scheme, key, hex("ff"), signature));
        assert_false(eddsa_verify(scheme, key, message, span_drop_tail(signature, 1)));
        assert_false(eddsa_verify(scheme, SPAN_NONE, message, SPAN_NONE));
    }
}

TEST(a_signature_with_short_coordinates_fails_without_ending_the_process)
{
    for (uint8_t y = 2; y < 32; y++)
        FOR_EACH_ROW(i, signatures)
        {
            Span small = point(signatures[i].curve, hex_encode(scratch(), span(&y, 1)));
            assert_false(
                eddsa_verify(signatures[i].scheme, small, hex("00"),
                             span_join(scratch(), small, point(signatures[i].curve, "00"))));
        }
}

TEST(a_signature_by_the_neutral_point_does_not_verify)
{
    Span neutral = point(CURVE_ED25519, "01");
    Span signature = span_join(scratch(), neutral, repeated(0, 32));
    assert_false(eddsa_verify(EDDSA_25519, neutral, hex("00"), signature));
    assert_false(eddsa_verify(EDDSA_25519_EMPTY_CONTEXT, neutral, hex("00"), signature));
}

TEST(nettle_verifies_what_a_56_byte_ed448_key_signs)
{
    Span secret = repeated(5, 56);
    Span signature = eddsa_sign(scratch(), EDDSA_448, secret, hex("616263"));
    assert_true(eddsa_verify(EDDSA_448, curve_public(scratch(), CURVE_ED448, secret), hex("616263"),
                             signature));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(x25519_and_x448_match_rfc_7748),
        cmocka_unit_test(edwards_agreement_matches_python_integers),
        cmocka_unit_test(a_valid_key_is_taken_whatever_its_first_and_last_bytes),
        cmocka_unit_test(points_with_short_coordinates_are_taken),
        cmocka_unit_test(points_of_small_order_and_second_encodings_are_refused),
        cmocka_unit_test(points_off_the_curve_are_not_valid),
        cmocka_unit_test(keys_of_the_wrong_size_are_refused),
        cmocka_unit_test(eddsa_matches_rfc_8032),
        cmocka_unit_test(no_changed_or_cut_signature_verifies),
        cmocka_unit_test(a_signature_with_short_coordinates_fails_without_ending_the_process),
        cmocka_unit_test(a_signature_by_the_neutral_point_does_not_verify),
        cmocka_unit_test(nettle_verifies_what_a_56_byte_ed448_key_signs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
