/* BPSec fragments, and each limit just below and just above.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/bpsec_bundles.h"
#include "test/unit/bpsec_examples.h"

#include "plugins/bpsec/core/verify/fragments.h"

static FragmentResult add_fragment(Fragments *fragments, const char *whole, size_t offset,
                                   size_t size)
{
    Bundle bundle = parsed(hex(whole));
    BundleBlock *payload = &bundle.blocks[bundle.count - 1];
    bundle.primary.raw = payload->raw = SPAN_NONE;
    bundle.primary.flags |= BUNDLE_FLAG_FRAGMENT;
    bundle.primary.fragment_offset = offset;
    bundle.primary.total_length = payload->data.size;
    payload->data = span_head(span_from(payload->data, offset), size);
    if (offset) {
        bundle.blocks = payload;
        bundle.count = 1;
    }
    bundle = parsed(bundle_write(scratch(), &bundle));
    return fragments_add(fragments, scratch(), &(Fragment){.bundle = &bundle, .origin.frame = 1});
}

TEST(fragments_in_any_order_and_overlap_give_the_original)
{
    static const size_t orders[][3] = {{0, 10, 20}, {20, 10, 0}, {10, 0, 20}, {20, 0, 10}};
    g_autoptr(Fragments) fragments =
        fragments_new(LIMIT_BPSEC_FRAGMENTS, LIMIT_BPSEC_FRAGMENT_BYTES);
    FOR_EACH_ROW(i, orders)
    {
        assert_absent(add_fragment(fragments, rfc9173_a4, orders[i][0], 15).whole);
        assert_absent(add_fragment(fragments, rfc9173_a4, orders[i][1], 15).whole);
        FragmentResult last = add_fragment(fragments, rfc9173_a4, orders[i][2], 15);
        assert_hex(last.whole, rfc9173_a4);
        assert_int_equal(set_of(last.findings), 0);
    }
}

TEST(overlapping_fragments_that_disagree_are_flagged)
{
    g_autoptr(Fragments) fragments =
        fragments_new(LIMIT_BPSEC_FRAGMENTS, LIMIT_BPSEC_FRAGMENT_BYTES);
    add_fragment(fragments, rfc9173_a4, 0, 20);
    assert_int_equal(set_of(add_fragment(fragments, rfc9173_a2, 10, 25).findings),
                     FINDING(BPSEC_FRAGMENT_CONFLICT));
}

TEST(past_the_fragment_limits_a_bundle_is_given_up_with_a_finding)
{
    g_autoptr(Fragments) two = fragments_new(2, MIB);
    add_fragment(two, rfc9173_a4, 0, 20);
    assert_hex(add_fragment(two, rfc9173_a4, 20, 15).whole, rfc9173_a4);
    add_fragment(two, rfc9173_a4, 0, 10);
    add_fragment(two, rfc9173_a4, 10, 10);
    FragmentResult third = add_fragment(two, rfc9173_a4, 20, 15);
    assert_absent(third.whole);
    assert_int_equal(set_of(third.findings), FINDING(BPSEC_OVER_LIMIT));

    g_autoptr(Fragments) small = fragments_new(100, 100);
    assert_int_equal(set_of(add_fragment(small, rfc9173_a4, 0, 10).findings),
                     FINDING(BPSEC_OVER_LIMIT));
}

static const char *blocks_fault(size_t count)
{
    Bundle bundle = parsed(hex(rfc9173_a1));
    bundle.blocks = ARENA_ARRAY(scratch(), BundleBlock, count);
    for (bundle.count = 0; bundle.count < count; bundle.count++)
        bundle.blocks[bundle.count] = (BundleBlock){.type = 192, .number = bundle.count + 2};
    return parsed(bundle_write(scratch(), &bundle)).fault;
}

static const char *asb_fault(size_t targets, size_t parameters)
{
    Asb asb = {
        .targets = ARENA_ARRAY(scratch(), Number, targets),
        .target_count = targets,
        .flags = {.value = ASB_HAS_PARAMETERS},
        .source = eid("dtn:none"),
        .parameters = {.pairs = ARENA_ARRAY(scratch(), AsbPair, parameters), .count = parameters},
    };
    for (size_t i = 0; i < parameters; i++)
        asb.parameters.pairs[i].value = hex("00");
    return asb_read(scratch(), asb_write(scratch(), &asb), &asb);
}

TEST(blocks_targets_and_parameters_are_limited)
{
    assert_null(blocks_fault(LIMIT_BPSEC_BLOCKS));
    assert_string_equal(blocks_fault(LIMIT_BPSEC_BLOCKS + 1),
                        "the bundle has more than 256 blocks");
    assert_null(asb_fault(LIMIT_BPSEC_TARGETS, LIMIT_BPSEC_PAIRS));
    assert_string_equal(asb_fault(LIMIT_BPSEC_TARGETS + 1, 1), "it has more than 64 targets");
    assert_string_equal(asb_fault(1, LIMIT_BPSEC_PAIRS + 1),
                        "it has more than 64 parameters or results");
}

TEST(the_primary_block_is_limited)
{
    for (size_t excess = 0; excess < 2; excess++) {
        Bundle bundle = parsed(hex(rfc9173_a1));
        size_t others = bundle.primary.raw.size - bundle.primary.destination.raw.size +
                        strlen("8201790000") / 2;
        bundle.primary.raw = SPAN_NONE;
        bundle.primary.destination = eid(arena_printf(
            scratch(), "dtn:%s",
            arena_string(scratch(), repeated('a', LIMIT_BPSEC_PRIMARY_SIZE - others + excess))));
        assert_int_equal(bundle_read(scratch(), bundle_write(scratch(), &bundle), &bundle),
                         !excess);
    }
}

TEST(operations_and_the_work_they_cause_are_limited)
{
    static const uint64_t primaries[LIMIT_BPSEC_TARGETS] = {0};
    static const uint64_t payloads[] = {1, 1, 1, 1, 1};
    g_auto(Observer) observer = observer_with_keys();
    BpsecRequest request = payload_bib();
    request.targets = primaries;
    request.target_count = LIMIT_BPSEC_TARGETS;
    Span bytes = plain_bundle(span_text("x"), false);
    for (size_t i = 0; i < LIMIT_BPSEC_OPERATIONS / LIMIT_BPSEC_TARGETS; i++)
        bytes = secured(bytes, request);
    assert_verdict(outcome_of(&observer, bytes), STATUS_VERIFIED, NULL);
    BpsecReport over = observe(&observer, secured(bytes, payload_bib()));
    assert_string_equal(over.blocks[over.block_count - 1].fault,
                        "the bundle has more than 256 security operations");

    request.targets = payloads;
    request.target_count = G_N_ELEMENTS(payloads);
    over = observe(&observer, secured(plain_bundle(repeated(0, 2 * MIB), false), request));
    assert_verdict(over.blocks[0].operations[3].outcome, STATUS_VERIFIED, NULL);
    assert_verdict(over.blocks[0].operations[4].outcome, STATUS_UNSUPPORTED, "several times over");
}

/* Whether holding `count` fragments of `size` bytes, all of one bundle, gives that bundle up. */
static bool overflows(size_t count, size_t size)
{
    g_autoptr(Fragments) fragments =
        fragments_new(LIMIT_BPSEC_FRAGMENTS, LIMIT_BPSEC_FRAGMENT_BYTES);
    g_autoptr(Arena) arena = arena_new();
    Bundle fragment = parsed(hex(rfc9173_a1));
    fragment.raw = repeated(0, size);
    fragment.primary.total_length = LIMIT_BPSEC_FRAGMENT_BYTES;
    uint64_t findings = 0;
    for (size_t i = 0; i < count; i++) {
        findings |= set_of(
            fragments_add(fragments, arena, &(Fragment){.bundle = &fragment, .origin.frame = 1})
                .findings);
        arena_clear(arena);
    }
    return findings == FINDING(BPSEC_OVER_LIMIT);
}

TEST(fragments_are_held_up_to_their_limits)
{
    for (size_t over = 0; over <= 1; over++) {
        assert_int_equal(overflows(LIMIT_BPSEC_FRAGMENTS + over, 200), over);
        assert_int_equal(overflows(LIMIT_BPSEC_FRAGMENT_BYTES / MIB, MIB + over), over);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fragments_in_any_order_and_overlap_give_the_original),
        cmocka_unit_test(overlapping_fragments_that_disagree_are_flagged),
        cmocka_unit_test(past_the_fragment_limits_a_bundle_is_given_up_with_a_finding),
        cmocka_unit_test(blocks_targets_and_parameters_are_limited),
        cmocka_unit_test(the_primary_block_is_limited),
        cmocka_unit_test(operations_and_the_work_they_cause_are_limited),
        cmocka_unit_test(fragments_are_held_up_to_their_limits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
