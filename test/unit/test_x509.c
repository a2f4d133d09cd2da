/* Name constraints in each form, their limit, and ML-DSA on a published certificate.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "base/writer.h"
#include "keyfile/import/pair.h"
#include "keyfile/x509_match.h"
#include "keyfile/x509_path.h"
#include "test/unit/ml_dsa_example.h"

#define ORGANIZATION "060355040a"
#define UNIT "060355040b"

static Span element(uint8_t tag, Span content)
{
    Writer out = writer_on(scratch());
    writer_byte(&out, tag);
    writer_byte(&out, 0x83);
    writer_number(&out, content.size, 3);
    writer_put(&out, content);
    return writer_span(&out);
}

static Span both(Span first, Span second)
{
    return span_join(scratch(), first, second);
}

static NameMatch match(uint8_t tag, Span name, Span base)
{
    return name_match((DerElement){.tag = tag, .content = name},
                      (DerElement){.tag = tag, .content = base});
}

/* The examples of RFC 5280 §4.2.1.10, and their near misses. */
TEST(hosts_mailboxes_and_uris_match_as_the_rfc_says)
{
    static const struct {
        const char *name;
        const char *base;
        NameMatch expected;
        uint8_t tag;
    } rows[] = {
        {"www.host.example.com", "host.example.com", MATCH_INSIDE, NAME_DNS},
        {"HOST.example.com", "host.EXAMPLE.com", MATCH_INSIDE, NAME_DNS},
        {"host1.example.com", "host.example.com", MATCH_OUTSIDE, NAME_DNS},
        {"myhost.example.com", "host.example.com", MATCH_OUTSIDE, NAME_DNS},
        {"example.com", ".example.com", MATCH_OUTSIDE, NAME_DNS},
        {"any.org", "", MATCH_INSIDE, NAME_DNS},
        {"*.example.com", "example.com", MATCH_INSIDE, NAME_DNS},
        {"*.example.com", ".example.com", MATCH_INSIDE, NAME_DNS},
        {"*.example.com", "host.example.com", MATCH_PARTLY, NAME_DNS},
        {"*.example.com", "a.host.example.com", MATCH_OUTSIDE, NAME_DNS},
        {"host.example.com.", "example.com", MATCH_INVALID, NAME_DNS},
        {"root@example.com", "root@EXAMPLE.com", MATCH_INSIDE, NAME_EMAIL},
        {"Root@example.com", "root@example.com", MATCH_OUTSIDE, NAME_EMAIL},
        {"a@example.com", "example.com", MATCH_INSIDE, NAME_EMAIL},
        {"a@host.example.com", "example.com", MATCH_OUTSIDE, NAME_EMAIL},
        {"a@host.example.com", ".example.com", MATCH_INSIDE, NAME_EMAIL},
        {"a@example.com", ".example.com", MATCH_OUTSIDE, NAME_EMAIL},
        {"a@b@example.com", "example.com", MATCH_INVALID, NAME_EMAIL},
        {"example.com", "example.com", MATCH_INVALID, NAME_EMAIL},
        {"https://my.host.example.com:8/a", ".example.com", MATCH_INSIDE, NAME_URI},
        {"https://example.com/", ".example.com", MATCH_OUTSIDE, NAME_URI},
        {"dtn://host.example.com/", "host.example.com", MATCH_INSIDE, NAME_URI},
        {"dtn://a.host.example.com/", "host.example.com", MATCH_OUTSIDE, NAME_URI},
        {"https://example.com@other.org/", "example.com", MATCH_OUTSIDE, NAME_URI},
        {"https://192.0.2.1/", "example.com", MATCH_INVALID, NAME_URI},
        {"ipn:2.1", "example.com", MATCH_INVALID, NAME_URI},
    };
    FOR_EACH_ROW(i, rows)
    if (match(rows[i].tag, span_text(rows[i].name), span_text(rows[i].base)) != rows[i].expected)
        fail_msg("%s in %s", rows[i].name, rows[i].base);
}

TEST(an_address_matches_under_the_mask)
{
    Span network = hex("c0000200 ffffff00");
    assert_int_equal(match(NAME_IP, hex("c00002fe"), network), MATCH_INSIDE);
    assert_int_equal(match(NAME_IP, hex("c00003fe"), network), MATCH_OUTSIDE);
    assert_int_equal(match(NAME_IP, repeated(0, 16), network), MATCH_OUTSIDE);
    assert_int_equal(match(NAME_IP, repeated(7, 16), repeated(0, 32)), MATCH_INSIDE);
    assert_int_equal(match(NAME_IP, hex("c00002fe"), hex("c0000200")), MATCH_INVALID);
}

static Span attribute(const char *oid, uint8_t tag, Span value)
{
    return element(DER_SEQUENCE, both(hex(oid), element(tag, value)));
}

static Span name_of(Span attributes)
{
    return element(DER_SEQUENCE, element(DER_SET, attributes));
}

static NameMatch in_agency(uint8_t tag, Span value)
{
    return match(NAME_DIRECTORY, name_of(attribute(ORGANIZATION, tag, value)),
                 name_of(attribute(ORGANIZATION, DER_PRINTABLE_STRING, span_text("An Agency"))));
}

TEST(no_spelling_of_a_directory_name_escapes_its_subtree)
{
    assert_int_equal(in_agency(DER_UTF8_STRING, span_text(" an   AGENCY ")), MATCH_INSIDE);
    assert_int_equal(in_agency(DER_UTF8_STRING, span_text("\uff21n Ag\u00adency")), MATCH_INSIDE);
    assert_int_equal(in_agency(DER_BMP_STRING, hex("0041006e0020004100670065006e00630079")),
                     MATCH_INSIDE);
    assert_int_equal(in_agency(DER_UTF8_STRING, span_text("AnAgency")), MATCH_OUTSIDE);
    assert_int_equal(in_agency(DER_UTF8_STRING, span_text("An Agency 2")), MATCH_OUTSIDE);
}

TEST(a_directory_subtree_is_a_prefix_of_whole_relative_names)
{
    Span agency = attribute(ORGANIZATION, DER_UTF8_STRING, span_text("Agency"));
    Span unit = attribute(UNIT, DER_UTF8_STRING, span_text("Agency"));
    Span below = element(DER_SEQUENCE, both(element(DER_SET, agency), element(DER_SET, unit)));
    assert_int_equal(match(NAME_DIRECTORY, below, name_of(agency)), MATCH_INSIDE);
    assert_int_equal(match(NAME_DIRECTORY, name_of(agency), below), MATCH_OUTSIDE);
    assert_int_equal(match(NAME_DIRECTORY, below, name_of(unit)), MATCH_OUTSIDE);
    assert_int_equal(match(NAME_DIRECTORY, name_of(both(agency, unit)), name_of(agency)),
                     MATCH_OUTSIDE);
    assert_int_equal(
        match(NAME_DIRECTORY, name_of(both(agency, unit)), name_of(both(unit, agency))),
        MATCH_INSIDE);
}

static Certificate with_extension(const char *oid, Span item, size_t count, uint8_t wrapper)
{
    Writer items = writer_on(scratch());
    for (size_t i = 0; i < count; i++)
        writer_put(&items, item);
    Span content = wrapper ? element(wrapper, writer_span(&items)) : writer_span(&items);
    Span value = element(DER_OCTET_STRING, element(DER_SEQUENCE, content));
    return (Certificate){.subject = hex("3000"),
                         .extensions = element(DER_SEQUENCE, both(hex(oid), value))};
}

static Status status_with_names(size_t count)
{
    Span host = element(NAME_DNS, span_text("a"));
    Certificate own = with_extension("0603551d11", host, count, 0);
    Certificate authority =
        with_extension("0603551d1e", element(DER_SEQUENCE, host), 1, DER_CONTEXT_CONSTRUCTED);
    size_t budget = LIMIT_NAME_COMPARISONS;
    return certificate_check_names(&own, &authority, &budget).status;
}

TEST(comparisons_of_names_are_limited)
{
    assert_int_equal(status_with_names(LIMIT_NAME_COMPARISONS), STATUS_VERIFIED);
    assert_int_equal(status_with_names(LIMIT_NAME_COMPARISONS + 1), STATUS_UNSUPPORTED);
}

TEST(ml_dsa_verifies_where_libgcrypt_has_it_and_is_unsupported_elsewhere)
{
    Span der = base64_decode(
        scratch(), both(span_text(ml_dsa_certificate[0]), span_text(ml_dsa_certificate[1])));
    Certificate issuer;
    KeyPair pair = {0};
    assert_true(certificate_read(scratch(), der, &issuer));
    assert_true(pair_from_certificate(scratch(), der, &pair));
    assert_int_equal(pair.algorithm, KEY_ALG_ML_DSA_44);
    Key anchor = key_from_pair(scratch(), &pair, KEY_BPSEC_TRUST_ANCHOR);
    assert_null(key_fault(scratch(), &anchor));

    bool is_available = ml_dsa_is_available(ML_DSA_44);
    print_message("libgcrypt %s ML-DSA\n", is_available ? "has" : "lacks");
    assert_int_equal(certificate_check_signature(&issuer, &issuer).status,
                     is_available ? STATUS_VERIFIED : STATUS_UNSUPPORTED);
    Certificate changed[] = {issuer, issuer, issuer};
    changed[0].signed_part = with_bit_flipped(issuer.signed_part, 200);
    changed[1].signature = with_bit_flipped(issuer.signature, 200);
    changed[2].signature = span_drop_tail(issuer.signature, 1);
    FOR_EACH_ROW(i, changed)
    assert_int_equal(certificate_check_signature(&changed[i], &issuer).status,
                     is_available ? STATUS_FAILED : STATUS_UNSUPPORTED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hosts_mailboxes_and_uris_match_as_the_rfc_says),
        cmocka_unit_test(an_address_matches_under_the_mask),
        cmocka_unit_test(no_spelling_of_a_directory_name_escapes_its_subtree),
        cmocka_unit_test(a_directory_subtree_is_a_prefix_of_whole_relative_names),
        cmocka_unit_test(comparisons_of_names_are_limited),
        cmocka_unit_test(ml_dsa_verifies_where_libgcrypt_has_it_and_is_unsupported_elsewhere),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
