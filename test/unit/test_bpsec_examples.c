/* The encoder and the verifier against the examples of RFC 9173 and of draft 10.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/bpsec_bundles.h"
#include "test/unit/bpsec_examples.h"

static const struct {
    BpsecDialect dialect;
    const char *payload;
    const char *examples[4];
} documents[] = {
    {BPSEC_RFC9173,
     "Ready to generate a 32-byte payload",
     {rfc9173_a1, rfc9173_a2, rfc9173_a3, rfc9173_a4}},
    {BPSEC_DRAFT10,
     "Ready Generate a 32 byte payload",
     {draft10_a1, draft10_a2, draft10_a3, draft10_a4}},
};

static Span encode_example(size_t document, size_t example)
{
    static const uint64_t primary_and_age[] = {0, 2};
    static const uint64_t bib_and_payload[] = {3, 1};
    Span bundle = plain_bundle(span_text(documents[document].payload), example == 2);
    BpsecRequest bib = payload_bib();
    BpsecRequest bcb = payload_bcb();
    bib.dialect = bcb.dialect = documents[document].dialect;
    if (example < 3) {
        bib.scope = bcb.scope = 0;
        bcb.variant = VARIANT_AES128;
        bcb.key = hex(AES128_KEY);
    }
    switch (example) {
    case 0:
        bib.variant = VARIANT_SHA512;
        return secured(bundle, bib);
    case 1:
        bcb.kek = hex(KEK);
        return secured(bundle, bcb);
    case 2:
        bib.variant = VARIANT_SHA256;
        bib.source = eid("ipn:3.0");
        bib.targets = primary_and_age;
        bib.target_count = 2;
        return secured(secured(bundle, bib), bcb);
    default:
        bib.number = 3;
        bcb.targets = bib_and_payload;
        bcb.target_count = 2;
        return secured(secured(bundle, bib), bcb);
    }
}

TEST(the_encoder_reproduces_all_eight_examples)
{
    FOR_EACH_ROW(d, documents)
    for (size_t e = 0; e < 4; e++)
        assert_hex(encode_example(d, e), documents[d].examples[e]);
}

TEST(accepting_an_example_gives_the_original_bundle)
{
    FOR_EACH_ROW(d, documents)
    {
        for (size_t e = 0; e < 4; e++) {
            g_auto(Observer) observer = observer_with_keys();
            BpsecReport report = observe(&observer, hex(documents[d].examples[e]));
            assert_true(span_equal(bpsec_accept(scratch(), &report),
                                   plain_bundle(span_text(documents[d].payload), e == 2)));
        }
    }
}

TEST(nothing_is_accepted_without_the_keys)
{
    g_auto(Observer) observer = observer_without_keys();
    BpsecReport report = observe(&observer, hex(rfc9173_a1));
    assert_absent(bpsec_accept(scratch(), &report));
}

TEST(the_inputs_are_those_that_the_rfc_prints)
{
    g_auto(Observer) observer = observer_with_keys();
    BpsecReport report = observe(&observer, hex(rfc9173_a4));
    assert_hex(report.blocks[0].operations[1].input,
               "0788070000820282010282028202018202820201820018281a000f42400101000c0201");
    assert_hex(report.blocks[1].operations[0].input,
               "0788070000820282010282028202018202820201820018281a000f42400101000b03005823"
               "526561647920746f2067656e657261746520612033322d62797465207061796c6f6164");
}

TEST(a_kept_report_reopens_the_same_but_not_for_other_bytes)
{
    g_auto(Observer) observer = observer_with_keys();
    BpsecReport first = observe(&observer, hex(rfc9173_a2));
    const BpsecResult *kept = bpsec_keep(scratch(), &first);
    Bundle same = parsed(hex(rfc9173_a2));
    BpsecReport again = bpsec_reopen(scratch(), &same, kept);
    assert_true(span_is(again.blocks[0].operations[0].plaintext, documents[0].payload));

    Bundle changed = parsed(replaced(hex(rfc9173_a2), "3a09c1", "3a09c0"));
    again = bpsec_reopen(scratch(), &changed, kept);
    assert_verdict(again.blocks[0].operations[0].outcome, STATUS_FAILED, "first pass");
    assert_absent(again.blocks[0].operations[0].plaintext);
}

static bool payload_verifies(Observer *observer, Span bytes)
{
    g_autoptr(Arena) arena = arena_new();
    Bundle bundle;
    return bundle_read(arena, bytes, &bundle) &&
           bpsec_try_alone(observer->verifier, arena, &bundle);
}

TEST(changing_any_covered_bit_never_verifies)
{
    GRand *dice = g_rand_new_with_seed(9173);
    for (unsigned round = 0; round < 4 * BPSEC_DIALECTS; round++) {
        g_auto(Observer) observer = observer_with_keys();
        BpsecRequest request = round % 2 ? payload_bib() : payload_bcb();
        request.dialect = (BpsecDialect)(round / 4);
        request.append_tag = round % 4 == 2 && request.dialect != BPSEC_DRAFT10;
        Span payload = repeated((uint8_t)g_rand_int(dice), (size_t)g_rand_int_range(dice, 1, 80));
        Span bytes = secured(plain_bundle(payload, false), request);
        assert_true(payload_verifies(&observer, bytes));

        Bundle bundle = parsed(bytes);
        BpsecReport report = observe(&observer, bytes);
        const BpsecOperation *operation = &report.blocks[0].operations[0];
        const Span covered[] = {bundle.primary.raw, bundle.blocks[1].data, operation->tag,
                                operation->iv};
        FOR_EACH_ROW(c, covered)
        for (size_t bit = 0; bit < 8 * covered[c].size; bit++)
            assert_false(payload_verifies(
                &observer, with_bit_flipped(bytes, 8 * span_offset(bytes, covered[c]) + bit)));
    }
    g_rand_free(dice);
}

TEST(a_bundle_cut_anywhere_is_never_accepted)
{
    g_auto(Observer) observer = observer_with_keys();
    Span whole = hex(rfc9173_a3);
    for (size_t size = strlen(EXAMPLE_PRIMARY) / 2; size < whole.size; size++) {
        BpsecReport report = observe(&observer, arena_copy(scratch(), span_head(whole, size)));
        assert_non_null(report.bundle->fault);
        assert_absent(bpsec_accept(scratch(), &report));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_encoder_reproduces_all_eight_examples),
        cmocka_unit_test(accepting_an_example_gives_the_original_bundle),
        cmocka_unit_test(nothing_is_accepted_without_the_keys),
        cmocka_unit_test(the_inputs_are_those_that_the_rfc_prints),
        cmocka_unit_test(a_kept_report_reopens_the_same_but_not_for_other_bytes),
        cmocka_unit_test(changing_any_covered_bit_never_verifies),
        cmocka_unit_test(a_bundle_cut_anywhere_is_never_accepted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
