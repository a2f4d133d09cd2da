/* Certificate chains (SSP21 §6.6.2.3), and the .icf files that hold them and keys.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/ssp21_rig.h"

#include "keyfile/import/import.h"

/* A root, an intermediate authority and an endpoint. */
typedef struct {
    Rig *rig;
    Span keys[3];
    Ssp21CertificateTerms terms[3];
} Family;

static Family new_family(bool spec_text)
{
    Family family = {.rig = new_rig(SSP21_CERTIFICATES, SSP21_AES_256_GCM)};
    FOR_EACH_ROW(i, family.keys)
    {
        family.keys[i] = draw_key(family.rig);
        family.terms[i] = terms_for(family.keys[i], (uint8_t)(2 - i));
        family.terms[i].spec_text = spec_text;
    }
    return family;
}

static Span chain_of(const Family *family)
{
    Span envelopes[2];
    FOR_EACH_ROW(i, envelopes)
    envelopes[i] = ssp21_certificate_write(scratch(), &family->terms[i + 1], family->keys[i], NULL);
    return ssp21_chain_write(scratch(), envelopes, 2);
}

static void trust_root(const Family *family)
{
    Key anchor = {.kind = KEY_SSP21_TRUST_ANCHOR,
                  .value = family->terms[0].public_key,
                  .certificate = chain_of_one(family->terms[0], family->keys[0]),
                  .place = "root",
                  .name = "root"};
    key_store_add(family->rig->store, &anchor);
}

static Ssp21Result present(Rig *rig, Span chain)
{
    rig->ends[MASTER].chain = chain;
    return show(rig, MASTER, ssp21_endpoint_request(&rig->ends[MASTER]));
}

static void assert_chain(Ssp21Result result, Status first, Status second, const char *findings)
{
    assert_outcome(result, findings);
    assert_int_equal(result.certificates[0].status, first);
    assert_int_equal(result.certificates[1].status, second);
}

TEST(a_chain_verifies_only_under_its_anchor)
{
    Family family = new_family(false);
    Span chain = chain_of(&family);
    assert_chain(present(family.rig, chain), STATUS_NO_KEY, STATUS_NO_KEY, "");
    add_key(family.rig, KEY_SSP21_PUBLIC, family.terms[0].public_key, NULL);
    assert_mentions(reason_text(scratch(), present(family.rig, chain).certificates[0].reason),
                    "keys:1");
    add_key(family.rig, KEY_SSP21_TRUST_ANCHOR, ed25519_public(family.rig->root_key), NULL);
    assert_chain(present(family.rig, chain), STATUS_FAILED, STATUS_FAILED, "bad_certificate");
    trust_root(&family);
    assert_chain(present(family.rig, chain), STATUS_VERIFIED, STATUS_VERIFIED, "");
}

TEST(no_changed_bit_of_a_chain_verifies_in_either_layout)
{
    for (int spec_text = 0; spec_text < 2; spec_text++) {
        Family family = new_family(spec_text);
        trust_root(&family);
        Span chain = chain_of(&family);
        assert_chain(present(family.rig, chain), STATUS_VERIFIED, STATUS_VERIFIED,
                     spec_text ? "spec_text_certificate" : "");
        for (size_t bit = 0; bit < 8 * chain.size; bit += 3) {
            Ssp21Result result = present(family.rig, with_bit_flipped(chain, bit));
            assert_mentions(outcome(result), "bad_certificate");
            assert_true(!result.certificates || result.certificates[1].status == STATUS_FAILED);
        }
    }
}

static void assert_refused(Family family, Ssp21CertificateTerms terms, size_t generation,
                           size_t position, const char *cause)
{
    family.rig = new_rig(SSP21_CERTIFICATES, SSP21_AES_256_GCM);
    family.terms[generation] = terms;
    trust_root(&family);
    Ssp21Result result = present(family.rig, chain_of(&family));
    assert_chain(result, position ? STATUS_VERIFIED : STATUS_FAILED, STATUS_FAILED,
                 "bad_certificate");
    assert_mentions(reason_text(scratch(), result.certificates[position].reason), cause);
}

TEST(each_rule_of_the_procedure_is_enforced)
{
    static const IcfExtension extension = {.identifier.value = 1};
    Family family = new_family(false);
    for (size_t generation = 1; generation < 3; generation++) {
        Ssp21CertificateTerms changed[5];
        FOR_EACH_ROW(i, changed)
        changed[i] = family.terms[generation];
        changed[0].valid_after--;
        changed[1].valid_before++;
        changed[2].signing_level++;
        changed[3].key_type = !changed[3].key_type;
        changed[4].extensions = &extension;
        changed[4].extension_count = 1;
        static const char *const causes[] = {"outside its issuer's", "outside its issuer's",
                                             "signing level", "25519 key", "extension"};
        FOR_EACH_ROW(i, changed)
        assert_refused(family, changed[i], generation, generation - 1, causes[i]);
    }
    family.terms[0].signing_level = 3;
    family.terms[1].signing_level = 2;
    family.terms[2].signing_level = 1;
    assert_refused(family, family.terms[2], 2, 1, "ends the chain");
}

TEST(being_out_of_date_is_a_finding_of_its_own)
{
    Family family = new_family(false);
    trust_root(&family);
    family.terms[2].valid_before = START_MS;
    assert_chain(present(family.rig, chain_of(&family)), STATUS_VERIFIED, STATUS_VERIFIED, "");
    family.rig->time_ms++;
    assert_chain(present(family.rig, chain_of(&family)), STATUS_VERIFIED, STATUS_VERIFIED,
                 "certificate_dates");
}

TEST(a_chain_has_up_to_6_certificates_of_up_to_5_extensions)
{
    static const IcfExtension extensions[6];
    Family family = new_family(false);
    IcfChain chain;
    Span envelopes[7];
    FOR_EACH_ROW(i, envelopes)
    envelopes[i] = ssp21_certificate_write(scratch(), &family.terms[1], family.keys[0], NULL);
    assert_null(icf_chain_read(ssp21_chain_write(scratch(), envelopes, 6), &chain));
    assert_mentions(icf_chain_read(ssp21_chain_write(scratch(), envelopes, 7), &chain),
                    "more than 6");
    assert_non_null(icf_chain_read(ssp21_chain_write(scratch(), envelopes, 0), &chain));

    family.terms[2].extensions = extensions;
    family.terms[2].extension_count = 5;
    assert_null(icf_chain_read(chain_of(&family), &chain));
    family.terms[2].extension_count = 6;
    assert_mentions(icf_chain_read(chain_of(&family), &chain), "more than 5");
}

typedef struct {
    KeyImport import;
    Key key;
    const char *refusal;
} Imported;

static void take_key(KeyImport *import, const Key *key)
{
    ((Imported *)import)->key = *key;
}

static void take_refusal(KeyImport *import, const char *cause)
{
    ((Imported *)import)->refusal = cause;
}

/* KEY_KINDS stands for `include`. */
static Imported import_as(KeyKind kind, IcfFileType type, Span payload)
{
    static Key wanted;
    wanted.kind = kind;
    Imported imported = {.import = {.arena = scratch(),
                                    .bytes = icf_file_write(scratch(), type, payload),
                                    .wanted = kind == KEY_KINDS ? NULL : &wanted,
                                    .add = take_key,
                                    .refuse = take_refusal}};
    assert_true(import_icf(&imported.import));
    return imported;
}

TEST(each_type_of_icf_file_gives_its_key)
{
    Family family = new_family(false);
    Span root = family.terms[0].public_key;
    Span endpoint = family.terms[2].public_key;
    Span signing_key = span_join(scratch(), family.keys[0], root);
    const struct {
        IcfFileType type;
        KeyKind kind;
        Span payload;
        Span value;
    } rows[] = {
        {ICF_FILE_SHARED_SECRET, KEY_SSP21_SHARED_SECRET, family.keys[1], family.keys[1]},
        {ICF_FILE_CHAIN, KEY_SSP21_PUBLIC, chain_of(&family), endpoint},
        {ICF_FILE_CHAIN, KEY_SSP21_TRUST_ANCHOR, chain_of_one(family.terms[0], family.keys[0]),
         root},
        {ICF_FILE_X25519_PUBLIC, KEY_SSP21_PUBLIC, endpoint, endpoint},
        {ICF_FILE_X25519_PRIVATE, KEY_SSP21_PRIVATE, family.keys[2], family.keys[2]},
        {ICF_FILE_ED25519_PUBLIC, KEY_SSP21_TRUST_ANCHOR, root, root},
        {ICF_FILE_ED25519_PRIVATE, KEY_SSP21_TRUST_ANCHOR, signing_key, root},
    };
    FOR_EACH_ROW(i, rows)
    {
        Imported included = import_as(KEY_KINDS, rows[i].type, rows[i].payload);
        assert_int_equal(included.key.kind, rows[i].kind);
        assert_true(span_equal(included.key.value, rows[i].value));
        assert_int_equal(included.key.certificate.data != NULL, rows[i].type == ICF_FILE_CHAIN);
        assert_true(span_equal(import_as(rows[i].kind, rows[i].type, rows[i].payload).key.value,
                               rows[i].value));
    }
    assert_true(span_equal(
        import_as(KEY_SSP21_PUBLIC, ICF_FILE_X25519_PRIVATE, family.keys[2]).key.value, endpoint));
    assert_mentions(import_as(KEY_SSP21_PRIVATE, ICF_FILE_ED25519_PRIVATE, signing_key).refusal,
                    "ssp21 trust-anchor");
    assert_mentions(import_as(KEY_SSP21_TRUST_ANCHOR, ICF_FILE_CHAIN, chain_of(&family)).refusal,
                    "endpoint's certificate");
}

TEST(a_request_of_another_mode_does_not_hide_the_chain_of_a_reply)
{
    Family family = new_family(false);
    Rig *rig = family.rig;
    trust_root(&family);
    Span reply = shake_unseen(rig);
    show(rig, MASTER, rig->ends[MASTER].request);
    rig->ends[MASTER].mode = SSP21_PUBLIC_KEYS;
    show(rig, MASTER, ssp21_endpoint_request(&rig->ends[MASTER]));
    assert_outcome(show(rig, OUTSTATION, reply), "bad_certificate");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_chain_verifies_only_under_its_anchor),
        cmocka_unit_test(no_changed_bit_of_a_chain_verifies_in_either_layout),
        cmocka_unit_test(each_rule_of_the_procedure_is_enforced),
        cmocka_unit_test(being_out_of_date_is_a_finding_of_its_own),
        cmocka_unit_test(a_chain_has_up_to_6_certificates_of_up_to_5_extensions),
        cmocka_unit_test(each_type_of_icf_file_gives_its_key),
        cmocka_unit_test(a_request_of_another_mode_does_not_hide_the_chain_of_a_reply),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
