/* BPSec verdicts and findings, on bundles changed by hand.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/bpsec_bundles.h"
#include "test/unit/bpsec_examples.h"

#define A1_MAC_START "58403bdc69b3"
#define A2_WRAPPED_KEY "69c411276fecddc4780df42c8a2af89296fabf34d7fae700"

static Span hello(void)
{
    return plain_bundle(span_text("hello"), true);
}

static const struct {
    const char *bundle;
    const char *old_bytes;
    const char *new_bytes;
    Status status;
    BpsecFinding finding;
} changes[] = {
    {rfc9173_a1, "5856810101", "5856810501", STATUS_FAILED, BPSEC_MISSING_TARGET},
    {rfc9173_a1, "5856810101", "5856810201", STATUS_FAILED, BPSEC_BAD_TARGET},
    {rfc9173_a1, "5856810101", "5856810104", STATUS_UNSUPPORTED, BPSEC_UNKNOWN_CONTEXT},
    {rfc9173_a1, "58568101", "5857820101", STATUS_FAILED, BPSEC_RESULT_COUNT},
    {rfc9173_a1, "82820107", "82820104", STATUS_UNSUPPORTED, BPSEC_UNKNOWN_VARIANT},
    {rfc9173_a1, "82820107", "82820106", STATUS_FAILED, BPSEC_BAD_TAG_LENGTH},
    {rfc9173_a1, "8201" A1_MAC_START, "8202" A1_MAC_START, STATUS_FAILED, BPSEC_MISSING_RESULT},
    {rfc9173_a1, "82030081", "82034081", STATUS_FAILED, BPSEC_MALFORMED_ASB},
    {rfc9173_a1, "82030081", "82030881", STATUS_VERIFIED, BPSEC_RESERVED_SCOPE},
    {rfc9173_a1, "585681010101", "585681010103", STATUS_VERIFIED, BPSEC_RESERVED_ASB_FLAGS},
    {rfc9173_a1, "6f6164ff", "6f616485010100004178ff", STATUS_FAILED, BPSEC_DUPLICATE_BLOCK},
    {rfc9173_a1, "6f6164ff", "6f616485010900004178ff", STATUS_FAILED, BPSEC_DUPLICATE_BLOCK},
    {rfc9173_a2, "5850810102", "5850810002", STATUS_FAILED, BPSEC_BAD_TARGET},
    {rfc9173_a2, "82014c5477", "82094c5477", STATUS_FAILED, BPSEC_MISSING_IV},
    {rfc9173_a2, "69c41127", "69c41128", STATUS_FAILED, BPSEC_UNWRAP_FAILED},
    {rfc9173_a2, "efa4b5ac0108e3816c5606479801bc04", "00000000000000000000000000000000",
     STATUS_FAILED, BPSEC_ZERO_RESULT},
    {rfc9173_a2, "850c0201", "850c0200", STATUS_VERIFIED, BPSEC_BCB_NOT_REPLICATED},
    {rfc9173_a2, "850c0201", "850c0211", STATUS_VERIFIED, BPSEC_BCB_DISCARDABLE},
    /* As python-cryptography's aes_key_wrap_with_padding() gives it. */
    {rfc9173_a2, A2_WRAPPED_KEY, "0df0ffe9f56d7561fa75a6a0533e31332856cb81fbb6c8e5",
     STATUS_VERIFIED, BPSEC_PADDED_KEY_WRAP},
};

TEST(each_broken_rule_has_its_verdict_and_finding)
{
    FOR_EACH_ROW(i, changes)
    {
        g_auto(Observer) observer = observer_with_keys();
        assert_false(set_of(outcome_of(&observer, hex(changes[i].bundle)).findings) &
                     FINDING(changes[i].finding));
        BpsecOutcome outcome =
            outcome_of(&observer, replaced(hex(changes[i].bundle), changes[i].old_bytes,
                                           changes[i].new_bytes));
        assert_verdict(outcome, changes[i].status, NULL);
        if (!(set_of(outcome.findings) & FINDING(changes[i].finding)))
            fail_msg("row %zu lacks %s", i, bpsec_findings[changes[i].finding].tag);
    }
}

TEST(each_dialect_verifies_and_is_named)
{
    static const struct {
        BpsecDialect dialect;
        uint64_t target;
        uint64_t form;
    } rows[] = {
        {BPSEC_RFC9173, 0, 0},
        {BPSEC_ERRATUM9192, 1, 0},
        {BPSEC_ERRATUM9192, 0, FINDING(BPSEC_BARE_PRIMARY)},
        {BPSEC_DRAFT10, 2, FINDING(BPSEC_DRAFT10_FORM)},
        {BPSEC_ION, 1, FINDING(BPSEC_WHOLE_BLOCK_IPPT)},
        {BPSEC_ION, 2, FINDING(BPSEC_BARE_IPPT)},
    };
    g_auto(Observer) observer = observer_with_keys();
    FOR_EACH_ROW(i, rows)
    {
        BpsecRequest request = payload_bib();
        request.dialect = rows[i].dialect;
        request.targets = &rows[i].target;
        BpsecOutcome outcome = outcome_of(&observer, secured(hello(), request));
        assert_verdict(outcome, STATUS_VERIFIED, NULL);
        assert_int_equal(set_of(outcome.findings), rows[i].form | FINDING(BPSEC_SHORT_KEY));
    }
}

TEST(turning_one_form_into_another_is_noticed)
{
    static const uint64_t primary[] = {0};
    const uint64_t ambiguous = FINDING(BPSEC_AMBIGUOUS_FORM);
    g_auto(Observer) observer = observer_with_keys();
    Span head_added = replaced(secured(hello(), payload_bib()), "4568656c6c6f", "464568656c6c6f");
    assert_verdict(outcome_of(&observer, head_added), STATUS_FAILED, "CBOR head");

    BpsecRequest request = payload_bib();
    request.dialect = BPSEC_DRAFT10;
    Span genuine = secured(plain_bundle(hex("4568656c6c6f"), true), request);
    assert_verdict(outcome_of(&observer, genuine), STATUS_UNAUTHENTICATED, "form=");
    assert_true(set_of(outcome_of(&observer, genuine).findings) & ambiguous);
    assert_false(set_of(outcome_of(&observer, secured(hello(), request)).findings) & ambiguous);
    assert_true(
        set_of(
            outcome_of(&observer, replaced(genuine, "464568656c6c6f", "4568656c6c6f")).findings) &
        ambiguous);

    request.dialect = BPSEC_ERRATUM9192;
    request.targets = primary;
    request.scope = SCOPE_PRIMARY;
    Span retargeted =
        replaced(secured(plain_bundle(SPAN_EMPTY, false), request), "81000101", "81010101");
    assert_verdict(outcome_of(&observer, retargeted), STATUS_FAILED, "target was changed");
}

TEST(one_fault_does_not_hide_another)
{
    g_auto(Observer) observer = observer_with_keys();
    Span no_iv = replaced(hex(rfc9173_a2), "82014c5477", "82094c5477");
    BpsecOutcome outcome = outcome_of(&observer, replaced(no_iv, "efa4b5ac0108e3816c5606479801bc04",
                                                          "00000000000000000000000000000000"));
    assert_int_equal(set_of(outcome.findings),
                     FINDING(BPSEC_MISSING_IV) | FINDING(BPSEC_ZERO_RESULT));
}

TEST(iv_reuse_is_flagged_but_a_retransmission_is_not)
{
    g_auto(Observer) observer = observer_with_keys();
    BpsecRequest wrapped = payload_bcb();
    wrapped.kek = hex(KEK);
    Span first = secured(hello(), payload_bcb());
    assert_false(set_of(outcome_of(&observer, first).findings) & FINDING(BPSEC_IV_REUSE));
    assert_false(set_of(outcome_of(&observer, first).findings) & FINDING(BPSEC_IV_REUSE));
    BpsecOutcome reused =
        outcome_of(&observer, secured(plain_bundle(span_text("other"), true), wrapped));
    assert_true(set_of(reused.findings) & FINDING(BPSEC_IV_REUSE));
    assert_int_equal(reused.iv_first_frame, 1);
}

TEST(a_bounded_log_knows_the_latest_ivs)
{
    enum {
        USES = 4,
    };
    for (size_t others = USES; others <= 2 * USES; others += USES) {
        g_auto(Observer) observer = observer_with_keys();
        outcome_of(&observer, secured(hello(), payload_bcb()));
        bpsec_limit_ivs(observer.verifier, USES);
        for (size_t i = 0; i < others; i++) {
            BpsecRequest other = payload_bcb();
            other.iv = with_bit_flipped(other.iv, i);
            outcome_of(&observer, secured(hello(), other));
        }
        Span again = secured(plain_bundle(span_text("other"), true), payload_bcb());
        assert_int_equal(outcome_of(&observer, again).iv_first_frame, others == USES);
    }
}

TEST(a_bib_is_not_checked_against_ciphertext)
{
    g_auto(Observer) observer = observer_without_keys();
    give_key(&observer, KEY_BPSEC_HMAC, hex(HMAC_KEY), NULL);
    BpsecOutcome outcome =
        outcome_of(&observer, secured(secured(hello(), payload_bib()), payload_bcb()));
    assert_verdict(outcome, STATUS_NO_KEY, "still encrypted");
    assert_int_equal(set_of(outcome.findings),
                     FINDING(BPSEC_TARGET_ENCRYPTED) | FINDING(BPSEC_BIB_NOT_ENCRYPTED));
}

TEST(an_unwrapped_key_stands_in_for_the_kek)
{
    g_auto(Observer) observer = observer_without_keys();
    give_key(&observer, KEY_BPSEC_AES, hex(AES128_KEY), NULL);
    assert_verdict(outcome_of(&observer, hex(rfc9173_a2)), STATUS_NO_KEY,
                   "keys:1 is the one that this block carries wrapped");
    give_key(&observer, KEY_BPSEC_AES, hex(AES128_KEY),
             "wrapped=69c411276fecddc4780df42c8a2af89296fabf34d7fae700");
    assert_verdict(outcome_of(&observer, hex(rfc9173_a2)), STATUS_VERIFIED, NULL);
}

static Span with_primary(Span bytes, uint64_t crc_type, const char *destination)
{
    Bundle bundle = parsed(bytes);
    bundle.primary.raw = SPAN_NONE;
    bundle.primary.crc_type = crc_type;
    bundle.primary.destination = eid(destination);
    return bundle_write(scratch(), &bundle);
}

/* With one payload bit changed as well, the same bundle must not get that explanation. */
static void assert_diagnosis(Span bundle, const char *explanation)
{
    g_auto(Observer) observer = observer_with_keys();
    assert_verdict(outcome_of(&observer, bundle), STATUS_FAILED, explanation);
    BpsecOutcome damaged = outcome_of(&observer, with_bit_flipped(bundle, 8 * (bundle.size - 2)));
    assert_int_not_equal(damaged.verdict.status, STATUS_VERIFIED);
    assert_null(strstr(reason_text(scratch(), damaged.verdict.reason), explanation));
}

TEST(likely_mistakes_are_named_only_when_they_explain_the_failure)
{
    Span bib = secured(hello(), payload_bib());
    Span bcb = secured(hello(), payload_bcb());
    assert_diagnosis(replaced(bib, "82030781", "82030381"),
                     "under scope 7, but the block declares scope 3");
    assert_diagnosis(replaced(bcb, "82040781", "82040081"),
                     "under scope 7, but the block declares scope 0");
    assert_diagnosis(replaced(bib, "82820106", "82820107"),
                     "matches HMAC-SHA-384, but the block declares HMAC-SHA-512");
    assert_diagnosis(replaced(bcb, "82020382", "82020182"),
                     "matches AES-256-GCM, but the block declares AES-128-GCM");
    assert_diagnosis(with_primary(bib, BUNDLE_CRC_16, "ipn:1.2"),
                     "changed the primary block's CRC type from none to CRC-16");
    assert_diagnosis(with_primary(bcb, BUNDLE_CRC_NONE, "ipn:0.1.2"),
                     "the destination as a 2-element ipn EID");
    assert_diagnosis(secured(bcb, payload_bib()), "over the ciphertext");
}

TEST(a_failure_says_whether_the_key_ever_fitted)
{
    g_auto(Observer) observer = observer_with_keys();
    Span genuine = secured(hello(), payload_bib());
    Span changed = replaced(genuine, "68656c6c6f", "68656c6c70");
    assert_verdict(outcome_of(&observer, changed), STATUS_FAILED, "no key has ever fitted ipn:2.1");
    assert_verdict(outcome_of(&observer, genuine), STATUS_VERIFIED, NULL);
    assert_verdict(outcome_of(&observer, changed), STATUS_FAILED,
                   "this key verified ipn:2.1 in frame 2");
}

TEST(a_key_under_another_kind_or_source_is_pointed_out)
{
    static const Key misfiled[] = {{.kind = KEY_BPSEC_HMAC},
                                   {.kind = KEY_DARE_MASTER},
                                   {.kind = KEY_BPSEC_AES, .selectors = {"source=ipn:9.*"}}};
    FOR_EACH_ROW(i, misfiled)
    {
        g_auto(Observer) observer = observer_without_keys();
        give_key(&observer, misfiled[i].kind, repeated(1, 32), misfiled[i].selectors[0]);
        assert_verdict(outcome_of(&observer, secured(hello(), payload_bcb())), STATUS_NO_KEY,
                       "no aes key of 32 bytes");
        give_key(&observer, misfiled[i].kind, hex(AES_KEY), misfiled[i].selectors[0]);
        assert_verdict(outcome_of(&observer, secured(hello(), payload_bcb())), STATUS_NO_KEY,
                       "The key at keys:2 fits");
    }
}

TEST(the_budget_reaches_the_last_of_many_keys_and_says_when_it_runs_out)
{
    g_auto(Observer) observer = observer_without_keys();
    for (uint32_t i = 1; i < 10000; i++)
        give_key(&observer, KEY_BPSEC_AES,
                 span_join(scratch(), span(&i, sizeof i), repeated(0, 28)), NULL);
    give_key(&observer, KEY_BPSEC_AES, hex(AES_KEY), NULL);
    BpsecRequest stranger = payload_bcb();
    stranger.source = eid("ipn:7.0");
    stranger.key = repeated(0xee, 32);
    Span unknown = secured(hello(), stranger);
    assert_verdict(outcome_of(&observer, unknown), STATUS_FAILED, "(10000 tried)");
    for (int i = 0; i < LIMIT_TRIALS / 10000; i++)
        observe(&observer, unknown);
    assert_verdict(outcome_of(&observer, unknown), STATUS_NO_KEY, "add source=");
    assert_verdict(outcome_of(&observer, secured(hello(), payload_bcb())), STATUS_VERIFIED, NULL);
}

TEST(a_key_sent_in_the_clear_fails_with_any_key_file_and_is_never_quoted)
{
    Span in_clear = replaced(replaced(hex(rfc9173_a2), "58508101", "58478101"),
                             "5818" A2_WRAPPED_KEY, "50" AES128_KEY);
    g_auto(Observer) keyless = observer_without_keys();
    g_auto(Observer) keyed = observer_with_keys();
    g_auto(Observer) advised = observer_without_keys();
    give_key(&advised, KEY_BPSEC_ANY, hex(AES128_KEY), "wrapped=" AES128_KEY);
    Observer *const observers[] = {&keyless, &keyed, &advised};
    FOR_EACH_ROW(i, observers)
    {
        const BpsecOperation *operation = observe(observers[i], in_clear).blocks[0].operations;
        assert_verdict(operation->outcome, STATUS_FAILED, "in the clear");
        assert_true(finding_in(operation->outcome.findings, BPSEC_KEY_NOT_WRAPPED));
        assert_null(operation->outcome.verdict.reason->lines[0]);
        assert_null(operation->plaintext.data);
    }

    Span padded = replaced(hex(rfc9173_a2), A2_WRAPPED_KEY, "a6a6a6a6a6a6a6a6" AES128_KEY);
    assert_string_equal(outcome_of(&keyed, padded).verdict.reason->lines[0], "bpsec kek <key>");
}

TEST(a_key_is_flagged_once_it_serves_a_second_algorithm)
{
    g_auto(Observer) observer = observer_with_keys();
    BpsecRequest request = payload_bib();
    for (int i = 0; i < 2; i++)
        assert_false(finding_in(outcome_of(&observer, secured(hello(), request)).findings,
                                BPSEC_KEY_TWO_ALGORITHMS));
    request.variant = VARIANT_SHA512;
    assert_true(finding_in(outcome_of(&observer, secured(hello(), request)).findings,
                           BPSEC_KEY_TWO_ALGORITHMS));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_broken_rule_has_its_verdict_and_finding),
        cmocka_unit_test(a_key_sent_in_the_clear_fails_with_any_key_file_and_is_never_quoted),
        cmocka_unit_test(a_key_is_flagged_once_it_serves_a_second_algorithm),
        cmocka_unit_test(each_dialect_verifies_and_is_named),
        cmocka_unit_test(turning_one_form_into_another_is_noticed),
        cmocka_unit_test(one_fault_does_not_hide_another),
        cmocka_unit_test(iv_reuse_is_flagged_but_a_retransmission_is_not),
        cmocka_unit_test(a_bounded_log_knows_the_latest_ivs),
        cmocka_unit_test(a_bib_is_not_checked_against_ciphertext),
        cmocka_unit_test(an_unwrapped_key_stands_in_for_the_kek),
        cmocka_unit_test(likely_mistakes_are_named_only_when_they_explain_the_failure),
        cmocka_unit_test(a_failure_says_whether_the_key_ever_fitted),
        cmocka_unit_test(a_key_under_another_kind_or_source_is_pointed_out),
        cmocka_unit_test(the_budget_reaches_the_last_of_many_keys_and_says_when_it_runs_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
