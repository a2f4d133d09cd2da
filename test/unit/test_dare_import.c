/* Public and private keys in PEM, DER, JWK and the Mesh's files.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/dare_kit.h"

/* RFC 8410 §10.3 and §10.1. */
#define PKCS8 "MC4CAQAwBQYDK2VwBCIEINTuctv5E1hK1bbY8fdp+K06/nwoy/HU++CXqI9EdVhC"
#define SPKI "MCowBQYDK2VwAyEAGb9ECWmEzf6FQbrBZ9w7lshQhqowtrbLDFw4rXAxZuE="
#define SEED "d4ee72dbf913584ad5b6d8f1f769f8ad3afe7c28cbf1d4fbe097a88f44755842"
#define POINT "19bf44096984cdfe8541bac167dc3b96c85086aa30b6b6cb0c5c38ad703166e1"
/* RFC 8037 A.1, and Alice's keys of RFC 7748 §6.1. */
#define JWK_D "nWGxne_9WmC6hEr0kuwsxERJxWl7MmkZcDusAxyuf2A"
#define JWK_POINT "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a"
#define ALICE "77076d0a7318a57d3c16c17251b26645df4c2f87ebc0992ab177fba51db92c2a"
#define ALICE_PUBLIC "8520f0098930a754748b7ddcb43ef75a0dbf3a0d26381af4eba4a98eaa9b4e6a"

static Span pem(const char *label, const char *body)
{
    return span_text(arena_printf(scratch(),
                                  "text before\r\n-----BEGIN %s-----\r\n%s\r\n-----END %s-----\r\n",
                                  label, body, label));
}

static Span der(const char *base64)
{
    return base64_decode(scratch(), span_text(base64));
}

static const char *import(Key *key, Span file)
{
    return key_read_value(scratch(), key,
                          arena_printf(scratch(), "base64:%s", base64url_encode(scratch(), file)),
                          NULL);
}

TEST(each_format_gives_the_half_that_is_wanted)
{
    Span x25519 = hex("302e020100300506032b656e04220420" ALICE);
    Span jwk = span_text("{\"kty\":\"OKP\",\"crv\":\"Ed25519\",\"d\":\"" JWK_D "\"}");
    Span mesh = span_text("{\"PrivateKeyECDH\":{\"crv\":\"Ed25519\",\"Private\":\"" JWK_D "\"}}");
    Span chain = span_join(scratch(), pem("CERTIFICATE", TEST_CERTIFICATE),
                           pem("CERTIFICATE", TEST_CERTIFICATE));
    const struct {
        Span file;
        KeyKind kind;
        KeyAlgorithm algorithm;
        const char *value;
    } rows[] = {
        {pem("PRIVATE KEY", PKCS8), KEY_DARE_PRIVATE, KEY_ALG_ED25519, SEED},
        {der(PKCS8), KEY_DARE_PUBLIC, KEY_ALG_ED25519, POINT},
        {pem("PUBLIC KEY", SPKI), KEY_DARE_PUBLIC, KEY_ALG_ED25519, POINT},
        {der(TEST_CERTIFICATE), KEY_DARE_PUBLIC, KEY_ALG_ED25519, POINT},
        {chain, KEY_DARE_PUBLIC, KEY_ALG_ED25519, POINT},
        {x25519, KEY_DARE_PUBLIC, KEY_ALG_X25519, ALICE_PUBLIC},
        {x25519, KEY_SSP21_PUBLIC, KEY_ALG_UNSTATED, ALICE_PUBLIC},
        {jwk, KEY_DARE_PUBLIC, KEY_ALG_ED25519, JWK_POINT},
        {mesh, KEY_DARE_PUBLIC, KEY_ALG_ED25519, JWK_POINT},
    };
    FOR_EACH_ROW(i, rows)
    {
        Key key = {.kind = rows[i].kind};
        assert_null(import(&key, rows[i].file));
        assert_int_equal(key.algorithm, rows[i].algorithm);
        assert_hex(key.value, rows[i].value);
    }
}

TEST(an_rsa_key_survives_its_own_key_file_line)
{
    Key public_key = {.kind = KEY_DARE_PUBLIC};
    assert_null(import(&public_key, pem("PUBLIC KEY", TEST_RSA_PUBLIC)));
    g_auto(GStrv) words = g_strsplit(key_line(scratch(), rsa_private()), " ", 0);
    Span message = message_of((DareOptions){.recipients = LIST(&public_key), .recipient_count = 1},
                              (DareInput){0});
    assert_true(shows(only_item(KEYS(key_from(KEY_DARE_PRIVATE, words[2])), message),
                      span_text(EXAMPLE_TEXT)));
}

/* The expected key was computed with Python's hmac module. */
TEST(a_mesh_seed_gives_its_derived_keys)
{
    Key key = {.kind = KEY_DARE_PRIVATE, .algorithm = KEY_ALG_ED448};
    assert_null(
        import(&key, span_text("{\"PrivateKeyUDF\":{\"PrivateValue\":"
                               "\"ZABAGBAFAYDQQCIKBMGA2DQPCAIREEYUCULBOGAZDINRYHI6D4QCC\"}}")));
    assert_hex(key.value, "95f6b50235916dfb312724fd9baf68ab50cc2770bcb98907b3ad1c8f1e19fd0044801a54"
                          "a72bc4a964510ec6141b99ddd8a88231152739aa");
}

TEST(a_key_that_cannot_serve_is_refused_with_its_cause)
{
    const struct {
        Span file;
        KeyKind kind;
        const char *cause;
    } rows[] = {
        {pem("PUBLIC KEY", SPKI), KEY_DARE_PRIVATE, "only a public key"},
        {der(PKCS8), KEY_SSP21_PRIVATE, "ed25519"},
        {der(PKCS8), KEY_DARE_MASTER, "cannot be"},
        {pem("ENCRYPTED PRIVATE KEY", PKCS8), KEY_DARE_PRIVATE, "password"},
        {pem("PRIVATE KEY", "MC4CAQAw"), KEY_DARE_PRIVATE, "damaged"},
        {span_text("{\"kty\":\"OKP\",\"crv\":\"P-256\",\"x\":\"AAAA\"}"), KEY_DARE_PUBLIC,
         "not X25519"},
        {span_text("{\"kty\":\"RSA\",\"e\":\"AQAB\"}"), KEY_DARE_PUBLIC, "missing"},
        {span_text("{\"PrivateKeyUDF\":{\"PrivateValue\":\"AAAA-AAAA\"}}"), KEY_DARE_PRIVATE,
         "seed"},
    };
    FOR_EACH_ROW(i, rows)
    assert_contains(import(&(Key){.kind = rows[i].kind}, rows[i].file), rows[i].cause);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_format_gives_the_half_that_is_wanted),
        cmocka_unit_test(an_rsa_key_survives_its_own_key_file_line),
        cmocka_unit_test(a_mesh_seed_gives_its_derived_keys),
        cmocka_unit_test(a_key_that_cannot_serve_is_refused_with_its_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
