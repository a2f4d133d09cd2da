/* Within one capture, the engine compares the copies of a bundle, and weighs status reports.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/bpsec_hops.h"

#include "keyfile/keyfile.h"

#define OTHER_KEY span_text("the key file lacks this one key.")
#define CHANGED_BYTE "the byte at offset 10 of the payload (block 1) went from 0x37 to 0x36"

static const char *problems_of(Rig *rig)
{
    Outcome outcome = rig_outcome(rig);
    return writer_string(&outcome.problems);
}

/* From node 1 to node 2 and so on. The list ends with SPAN_NONE. */
static const char *along_path(const Span *copies)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    for (unsigned i = 0; copies[i].data; i++)
        hop(rig, i + 1, i + 2, copies[i]);
    return problems_of(rig);
}
#define ALONG(...) along_path((const Span[]){__VA_ARGS__, SPAN_NONE})

static void assert_no_change(const char *problems)
{
    if (strstr(problems, "changed") || strstr(problems, "failed") || strstr(problems, "reused"))
        fail_msg("%s", problems);
}

TEST(a_failure_names_the_last_good_frame_the_node_and_the_byte)
{
    Span good = with_bib(usual_bundle());
    const char *problems = ALONG(good, good, tampered(good), tampered(good));
    for (unsigned frame = 3; frame <= 4; frame++)
        assert_has(problems,
                   arena_printf(scratch(),
                                "frame %u: failed: The covered data changed at 192.0.2.3, between "
                                "frame 2 (verified) and frame 3: " CHANGED_BYTE,
                                frame));
}

TEST(each_kind_of_difference_is_told)
{
    Span good = with_bib(usual_bundle());
    static const char *const payloads[][2] = {
        {"set valve 7 to 99", "the bytes at offsets 15 to 16 of the payload (block 1) went from "
                              "0x3230 to 0x3939"},
        {"get valve 7 to 21", "2 bytes differ at offsets 0 to 16 of the payload (block 1), and the "
                              "first went from 0x73 to 0x67"},
        {"set valve 7 to 200", "went from 17 to 18 bytes, and differs from offset 17"},
        {"", "went from 17 to 0 bytes"},
    };
    FOR_EACH_ROW(i, payloads)
    assert_has(ALONG(good, with_data(good, 1, span_text(payloads[i][0]))), payloads[i][1]);

    Bundle bundle = opened(good);
    block_to_change(&bundle, 1)->flags = BLOCK_FLAG_DISCARD;
    assert_has(ALONG(good, bundle_write(scratch(), &bundle)),
               "the flags of the payload (block 1) went from 0x0 to 0x10");
    bundle = opened(good);
    bundle.primary.raw = SPAN_NONE;
    bundle.primary.crc_type = BUNDLE_CRC_16;
    assert_has(ALONG(good, bundle_write(scratch(), &bundle)),
               "CRC type went from CRC-32C to CRC-16");
    bundle.primary.destination = named("ipn:9.1");
    assert_has(ALONG(good, bundle_write(scratch(), &bundle)),
               "destination went from ipn:4.1 to ipn:9.1");

    /* The scope is the parameter with id 3. */
    bundle = opened(good);
    const BundleBlock *bib = bundle_find_type(&bundle, BLOCK_BIB);
    GString *data = g_string_new(hex_encode(scratch(), bib->data));
    assert_int_equal(g_string_replace(data, "820307", "820303", 1), 1);
    assert_has(ALONG(good, with_data(good, bib->number, hex(data->str))),
               "of the BIB (block 4) went from 0x07 to 0x03");
    g_string_free(data, true);
}

TEST(a_covered_block_that_forwarders_must_change_is_named_with_its_values)
{
    Span good = secured_by("ipn:1.0", RIG_KEY, usual_bundle(), BLOCK_BIB, AGE_BLOCK);
    const char *problems =
        ALONG(good, with_data(good, AGE_BLOCK, hex("14")), with_data(good, AGE_BLOCK, hex("1828")));
    assert_has(problems, "frame 3: failed: The covered data changed at 192.0.2.2, between frame 1 "
                         "(verified) and frame 2: the Bundle Age block (block 2) went from 5 ms to "
                         "20 ms; forwarders must change this block");
}

TEST(a_removed_target_is_named)
{
    Span good = secured_by("ipn:1.0", RIG_KEY, usual_bundle(), BLOCK_BIB, PRIVATE_BLOCK);
    Bundle bundle = opened(good);
    bundle.blocks[bundle.count - 2] = bundle.blocks[bundle.count - 1];
    bundle.count--;
    assert_has(ALONG(good, bundle_write(scratch(), &bundle)), "block 3 (type 200) was removed");
}

TEST(a_bundle_that_lost_its_security_and_changed_fails)
{
    Span plain = usual_bundle();
    assert_has(ALONG(with_bib(plain), tampered(plain)),
               "frame 2: changed_on_the_way: The bundle lost its BIB and changed at 192.0.2.2, "
               "between frame 1 (verified) and frame 2: " CHANGED_BYTE);
    assert_has(ALONG(with_bib(plain), plain, tampered(plain)),
               "frame 3: changed_on_the_way: The bundle lost its BIB and changed at 192.0.2.3");
    assert_has(
        ALONG(with_bib(plain), secured_by("ipn:2.0", RIG_KEY, tampered(plain), BLOCK_BIB, 1)),
        "changed_on_the_way");
    assert_has(ALONG(with_bib(plain), with_bcb(tampered(plain))), "changed_on_the_way");
    assert_has(ALONG(with_bib(plain), span_drop_tail(tampered(plain), 1)), "changed_on_the_way");

    Bundle bundle = opened(plain);
    bundle.primary.raw = SPAN_NONE;
    bundle.primary.destination = named("ipn:9.1");
    assert_has(ALONG(with_bib(plain), bundle_write(scratch(), &bundle)), "changed_on_the_way");
    bundle = opened(tampered(plain));
    block_to_change(&bundle, 1)->number = 33;
    assert_has(ALONG(with_bib(plain), bundle_write(scratch(), &bundle)), "changed_on_the_way");
}

TEST(no_plaintext_is_quoted)
{
    Span plain = usual_bundle();
    Span sealed = with_bcb(plain);
    const char *problems = ALONG(sealed, tampered(plain));
    assert_has(problems, "lost its BCB and changed at 192.0.2.2");
    assert_null(strstr(problems, "0x"));
    assert_has(ALONG(sealed, tampered(sealed)),
               "the byte at offset 10 of the ciphertext of the payload (block 1)");
}

TEST(a_change_shows_without_the_key)
{
    Span good = secured_by("ipn:1.0", OTHER_KEY, usual_bundle(), BLOCK_BCB, 1);
    g_autoptr(Rig) rig = rig_new(scratch());
    g_autoptr(KeyStore) no_keys = key_store_new();
    BpsecCapture *capture = engine_state(rig->engine, &bpsec_protocol);
    capture->verifier = bpsec_verifier_new(no_keys);
    hop(rig, 1, 2, good);
    hop(rig, 2, 3, usual_bundle());
    assert_no_change(problems_of(rig));
    hop(rig, 2, 4, tampered(good));
    assert_has(problems_of(rig), "frame 3: changed_on_the_way: The covered data changed at "
                                 "192.0.2.2, between frame 1 and frame 3");
}

TEST(to_accept_or_add_an_operation_is_no_fault)
{
    Span plain = usual_bundle();
    Span older = with_data(with_data(plain, AGE_BLOCK, hex("14")), PRIVATE_BLOCK, hex("ff"));
    assert_no_change(ALONG(with_bib(plain), older));
    assert_no_change(ALONG(with_bcb(plain), older, with_bcb(older), with_bib(older)));
    assert_no_change(ALONG(plain, with_bib(plain), with_bcb(with_bib(plain)), with_bib(plain)));
    assert_no_change(ALONG(plain, tampered(plain), with_bib(tampered(plain))));
    assert_no_change(ALONG(secured_by("ipn:1.0", RIG_KEY, plain, BLOCK_BIB, AGE_BLOCK),
                           secured_by("ipn:2.0", RIG_KEY, older, BLOCK_BIB, AGE_BLOCK)));

    Bundle bundle = opened(plain);
    bundle.primary.raw = SPAN_NONE;
    bundle.primary.crc_type = BUNDLE_CRC_16;
    assert_no_change(ALONG(with_bib(plain), bundle_write(scratch(), &bundle)));
}

TEST(a_new_operation_that_fails_is_not_blamed_on_a_change)
{
    Span plain = usual_bundle();
    const char *problems =
        ALONG(with_bib(plain), secured_by("ipn:2.0", OTHER_KEY, plain, BLOCK_BIB, 1));
    assert_has(problems, "frame 2: failed: The key is wrong");
    assert_null(strstr(problems, "192.0.2.2"));
}

static const char *after_fragmenting(Span first, Span second)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 1, 2, first);
    hop(rig, 2, 3, fragment_at(second, 8, 9));
    hop(rig, 2, 3, fragment_at(second, 0, 8));
    return problems_of(rig);
}

TEST(fragments_are_compared_as_their_whole)
{
    Span plain = usual_bundle();
    Span good = with_bib(plain);
    assert_no_change(after_fragmenting(good, good));
    assert_no_change(after_fragmenting(with_bcb(plain), plain));
    assert_has(after_fragmenting(good, tampered(good)), CHANGED_BYTE);
    assert_has(after_fragmenting(good, tampered(plain)), "frame 3: changed_on_the_way");
}

TEST(fragments_that_were_secured_one_by_one_cover_their_whole)
{
    Span plain = usual_bundle();
    for (int is_changed = 0; is_changed <= 1; is_changed++) {
        g_autoptr(Rig) rig = rig_new(scratch());
        hop(rig, 1, 2, with_bcb(fragment_at(plain, 0, 8)));
        hop(rig, 1, 2, with_bcb(fragment_at(plain, 8, 9)));
        hop(rig, 2, 3, is_changed ? tampered(plain) : plain);
        assert_int_equal(rig_outcome(rig).failed, is_changed);
        assert_null(strstr(problems_of(rig), "0x"));
    }
}

TEST(the_path_of_a_copy_is_followed_by_its_addresses)
{
    Span good = with_bib(usual_bundle());
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 1, 2, good);
    hop(rig, 1, 3, good);
    hop(rig, 2, 4, tampered(good));
    hop(rig, 3, 5, with_data(good, 1, span_text("other")));
    hop(rig, 4, 6, tampered(good));
    const char *problems = problems_of(rig);
    assert_has(problems, "frame 4: failed: The covered data changed at 192.0.2.3, between frame 2");
    assert_has(problems, "frame 5: failed: The covered data changed at 192.0.2.2, between frame 1");
}

TEST(a_relay_may_have_two_addresses_or_share_one)
{
    Span plain = usual_bundle();
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 1, 2, with_bib(plain));
    hop(rig, 12, 3, tampered(plain));
    assert_has(problems_of(rig), "changed on the way from 192.0.2.2 to 192.0.2.12");

    g_autoptr(Rig) host = rig_new(scratch());
    send_between(host, node_end(1, 49152), node_end(1, 4556), with_bib(plain));
    send_between(host, node_end(1, 49153), node_end(1, 4557), tampered(plain));
    assert_has(problems_of(host), "changed_on_the_way");
}

TEST(a_later_hop_may_come_first)
{
    Span plain = usual_bundle();
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 2, 3, tampered(plain));
    hop(rig, 1, 2, with_bib(plain));
    assert_has(problems_of(rig), "changed at 192.0.2.2, between frame 2 (verified) and frame 1");
}

TEST(one_sender_that_reuses_an_id_is_only_warned_of)
{
    Span plain = usual_bundle();
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 1, 2, with_bib(tampered(plain)));
    hop(rig, 1, 2, with_bib(plain));
    assert_no_change(problems_of(rig));
    hop(rig, 1, 2, tampered(plain));
    assert_has(problems_of(rig), "frame 3: bundle_id_reused");
    assert_int_equal(rig_outcome(rig).failed, 0);
}

TEST(a_source_that_secures_two_bundles_with_one_id_is_no_relay)
{
    Span plain = usual_bundle();
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 1, 2, with_bib(plain));
    hop(rig, 11, 12, with_bib(tampered(plain)));
    assert_no_change(problems_of(rig));
    assert_has(ALONG(with_bib(plain), with_bib(tampered(plain))), "changed_on_the_way");
}

/* From node 1 to node 2, which sends from its other address. */
static const char *across_two_addresses(Span first, Span second)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 1, 2, first);
    hop(rig, 12, 3, second);
    return problems_of(rig);
}

static Span without_clock(void)
{
    Bundle bundle = opened(usual_bundle());
    bundle.primary.raw = SPAN_NONE;
    bundle.primary.creation_time = 0;
    return bundle_write(scratch(), &bundle);
}

static Span with_previous_node(Span bytes)
{
    Bundle bundle = opened(with_data(bytes, PRIVATE_BLOCK, hex("8202820200")));
    block_to_change(&bundle, PRIVATE_BLOCK)->type = BLOCK_PREVIOUS_NODE;
    return bundle_write(scratch(), &bundle);
}

TEST(a_relay_shows_by_its_blocks_where_the_id_may_be_that_of_two_bundles)
{
    Span good = with_bib(without_clock());
    Span changed = tampered(without_clock());
    assert_has(across_two_addresses(good, with_previous_node(changed)), "changed_on_the_way");
    assert_has(across_two_addresses(good, with_data(changed, AGE_BLOCK, hex("14"))),
               "changed_on_the_way");
    assert_has(across_two_addresses(good, changed), "bundle_id_reused");
    assert_no_change(across_two_addresses(good, with_bib(with_previous_node(changed))));
    assert_has(across_two_addresses(with_bib(usual_bundle()),
                                    with_bib(with_previous_node(tampered(usual_bundle())))),
               "changed_on_the_way");
}

TEST(a_relay_shows_by_its_key)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    g_autoptr(KeyStore) keys = key_store_new();
    const char *lines =
        arena_printf(scratch(), "bpsec hmac %s\nbpsec hmac %s\n", hex_encode(scratch(), RIG_KEY),
                     hex_encode(scratch(), OTHER_KEY));
    key_file_parse("keys", span_text(lines), keys, NULL, NULL);
    BpsecCapture *capture = engine_state(rig->engine, &bpsec_protocol);
    capture->verifier = bpsec_verifier_new(keys);
    hop(rig, 1, 2, with_bib(usual_bundle()));
    hop(rig, 12, 3, secured_by("ipn:1.0", OTHER_KEY, tampered(usual_bundle()), BLOCK_BIB, 1));
    assert_has(problems_of(rig), "changed_on_the_way");
}

TEST(two_bundles_of_a_source_without_a_clock_are_told_apart_by_their_payloads)
{
    const Span bundles[] = {without_clock(), tampered(without_clock())};
    g_autoptr(Rig) rig = rig_new(scratch());
    FOR_EACH_ROW(i, bundles)
    hop(rig, 1, 2, with_bib(bundles[i]));
    FOR_EACH_ROW(i, bundles)
    hop(rig, 12, 3, with_previous_node(bundles[i]));
    assert_no_change(problems_of(rig));
}

TEST(a_copy_that_its_source_secured_is_the_earlier)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 12, 3, tampered(usual_bundle()));
    hop(rig, 1, 2, with_bib(usual_bundle()));
    assert_has(problems_of(rig), "between frame 2 (verified) and frame 1");
    assert_no_change(across_two_addresses(
        tampered(usual_bundle()), secured_by("ipn:2.0", RIG_KEY, usual_bundle(), BLOCK_BIB, 1)));
}

TEST(another_number_hides_no_change_to_a_block)
{
    Span good = secured_by("ipn:1.0", RIG_KEY, usual_bundle(), BLOCK_BIB, PRIVATE_BLOCK);
    Bundle bundle = opened(usual_bundle());
    block_to_change(&bundle, PRIVATE_BLOCK)->number = 9;
    Span renumbered = bundle_write(scratch(), &bundle);
    assert_no_change(ALONG(good, renumbered));
    assert_has(ALONG(good, with_data(renumbered, 9, hex("0103"))), "changed_on_the_way");
}

TEST(an_operation_on_another_block_does_not_excuse_a_reused_id)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 1, 2, with_bib(usual_bundle()));
    hop(rig, 1, 2,
        secured_by("ipn:1.0", RIG_KEY, tampered(usual_bundle()), BLOCK_BIB, PRIVATE_BLOCK));
    assert_has(problems_of(rig), "bundle_id_reused");
}

TEST(missing_fragments_are_unchecked_if_the_bundle_was_secured)
{
    Span plain = usual_bundle();
    Span part = fragment_at(tampered(plain), 0, 12);
    assert_has(ALONG(with_bib(plain), part), "unchecked: Fragments are missing");
    assert_string_equal(ALONG(plain, part), "");
}

TEST(resends_do_not_hide_the_first_copy)
{
    Span plain = usual_bundle();
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 9, 1, plain);
    hop(rig, 1, 2, with_bib(plain));
    for (unsigned i = 0; i < 10 * LIMIT_BPSEC_EARLIER_COPIES; i++)
        hop(rig, 2, 3, plain);
    hop(rig, 2, 3, tampered(plain));
    assert_has(problems_of(rig), "changed_on_the_way");
}

/* In a log of the smallest size, which holds some hundred copies. */
static const char *with_others_between(size_t count, size_t size, Span later)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    BpsecCapture *capture = engine_state(rig->engine, &bpsec_protocol);
    capture->follower.log = copy_log_new(0, 0);
    hop(rig, 1, 2, with_bib(usual_bundle()));
    for (size_t i = 0; i < count; i++)
        hop(rig, 1, 2, numbered_bundle(100 + i, repeated('x', size)));
    hop(rig, 2, 3, later);
    return problems_of(rig);
}

TEST(what_the_log_has_forgotten_is_never_ok)
{
    Span changed = tampered(usual_bundle());
    assert_has(with_others_between(100, 1, changed), CHANGED_BYTE);
    assert_has(with_others_between(100, 5000, changed), "the payload (block 1) has other bytes");
    assert_has(with_others_between(1000, 1, changed), "unchecked: An earlier copy");
    assert_has(with_others_between(1000, 1, fragment_at(changed, 0, 12)), "unchecked: Fragments");
    const char *unchanged = with_others_between(1000, 1, with_bib(usual_bundle()));
    assert_has(unchanged, "forgotten: The oldest bundles");
    assert_null(strstr(unchanged, "unchecked"));
}

TEST(the_bytes_of_a_bundle_are_kept_up_to_a_limit)
{
    for (size_t over = 0; over <= 1; over++) {
        size_t overhead = with_bib(numbered_bundle(7, repeated('7', MIB))).size - MIB;
        Span good =
            with_bib(numbered_bundle(7, repeated('7', LIMIT_BPSEC_COPY_SIZE - overhead + over)));
        assert_has(ALONG(good, tampered(good)), over ? "has other bytes" : CHANGED_BYTE);
    }
}

static const char *after_report(Span subject, Span report)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 1, 2, with_bib(usual_bundle()));
    hop(rig, 2, 3, subject);
    hop(rig, 3, 2, report);
    hop(rig, 2, 1, report);
    const char *problems = problems_of(rig);
    assert_null(strstr(problems, "frame 4: bundle_deleted"));
    return problems;
}

TEST(a_security_reason_is_weighed_against_the_checks)
{
    Span plain = usual_bundle();
    Span good = with_bib(plain);
    Bundle bundle = opened(good);
    const BundleBlock *bib = bundle_find_type(&bundle, BLOCK_BIB);
    Span context_23 = span_join(scratch(), hex("810117"), span_from(bib->data, 3));
    const struct {
        unsigned reason;
        Span subject;
        const char *text;
    } rows[] = {
        {12, plain, "missing security operation (reason 12). Sealshark agrees"},
        {12, good, "Sealshark cannot tell"},
        {13, with_data(good, bib->number, context_23), "(reason 13). Sealshark agrees"},
        {13, good, "unknown security operation (reason 13). Sealshark disagrees"},
        {14, good, "unexpected security operation (reason 14). Sealshark cannot tell"},
        {14, plain, "Sealshark disagrees: it has no security operation in frame 2"},
        {15, good, "(reason 15). Sealshark disagrees: it verifies in frame 2"},
        {15, tampered(good), "(reason 15). Sealshark agrees: its check fails in frame 2"},
        {16, with_bib(good), "conflicting security operation (reason 16). Sealshark agrees"},
        {16, good, "Sealshark disagrees"},
        {1, good, "lifetime expired (reason 1). The bundle is in frame 2"},
    };
    FOR_EACH_ROW(i, rows)
    {
        const char *problems =
            after_report(rows[i].subject, status_report(3, DELETED, rows[i].reason));
        assert_has(problems,
                   "frame 3: bundle_deleted: ipn:3.0 deleted the bundle from ipn:1.1 with "
                   "time 820540800000 and sequence 7");
        assert_has(problems, rows[i].text);
    }
}

TEST(a_report_says_what_protects_it)
{
    Span good = with_bib(usual_bundle());
    Span report = status_report(3, DELETED, 15);
    assert_has(after_report(good, report), "Nothing protects the report");
    assert_has(after_report(good, with_bcb(report)), "The report itself verifies");
    assert_has(after_report(good, secured_by("ipn:3.0", OTHER_KEY, report, BLOCK_BIB, 1)),
               "The report itself fails its check");
    assert_null(strstr(after_report(good, secured_by("ipn:3.0", OTHER_KEY, report, BLOCK_BCB, 1)),
                       "bundle_deleted"));
}

TEST(only_a_report_of_a_fault_is_a_finding)
{
    Span good = with_bib(usual_bundle());
    assert_string_equal(after_report(good, status_report(3, RECEIVED, 0)), "");
    assert_string_equal(after_report(good, status_report(3, DELIVERED, 0)), "");
    assert_has(after_report(good, status_report(3, RECEIVED, 15)), "ipn:3.0 rejected");
    assert_has(after_report(tampered(good), status_report(3, DELIVERED, 0)),
               "changed_but_delivered");
    assert_has(ALONG(status_report(3, DELETED, 15)), "no copy of the bundle is known");
}

TEST(a_report_that_is_cut_is_not_read)
{
    Bundle bundle = opened(status_report(3, DELETED, 15));
    Span record = bundle_find_type(&bundle, BLOCK_PAYLOAD)->data;
    StatusReport report;
    for (size_t size = 0; size <= record.size; size++)
        assert_int_equal(
            status_report_read(arena_copy(scratch(), span_head(record, size)), &report),
            size == record.size);
}

/* The second fragment has no security block of its own. */
static const char *in_fragments(Span whole, bool is_damaged)
{
    Bundle second = opened(fragment_at(usual_bundle(), 8, SIZE_MAX));
    size_t crc_bit = 8 * span_offset(second.raw, second.primary.crc);
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 1, 2, is_damaged ? with_bit_flipped(second.raw, crc_bit + 16) : second.raw);
    hop(rig, 1, 2, fragment_at(whole, 0, 8));
    return problems_of(rig);
}

TEST(a_bad_crc_in_any_fragment_of_a_secured_bundle_is_an_error)
{
    assert_string_equal(in_fragments(with_bib(usual_bundle()), false), "");
    assert_has(in_fragments(with_bib(usual_bundle()), true), "bad_crc: The fragment in frame 1");
    assert_string_equal(in_fragments(usual_bundle(), true), "");
}

TEST(a_log_that_forgets_ivs_says_so)
{
    g_autoptr(Rig) rig = rig_new(scratch());
    hop(rig, 1, 2, with_bcb(usual_bundle()));
    bpsec_limit_ivs(((BpsecCapture *)engine_state(rig->engine, &bpsec_protocol))->verifier, 2);
    for (uint64_t count = 2; count <= 9; count++) {
        hop(rig, 1, 2, with_bcb(numbered_bundle(100 + count, span_text(PAYLOAD))));
        assert_int_equal(rig->outcome.remarks, count > 4);
    }
    assert_has(problems_of(rig), "forgotten: The oldest IVs");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_failure_names_the_last_good_frame_the_node_and_the_byte),
        cmocka_unit_test(each_kind_of_difference_is_told),
        cmocka_unit_test(a_covered_block_that_forwarders_must_change_is_named_with_its_values),
        cmocka_unit_test(a_removed_target_is_named),
        cmocka_unit_test(a_bundle_that_lost_its_security_and_changed_fails),
        cmocka_unit_test(no_plaintext_is_quoted),
        cmocka_unit_test(a_change_shows_without_the_key),
        cmocka_unit_test(to_accept_or_add_an_operation_is_no_fault),
        cmocka_unit_test(a_new_operation_that_fails_is_not_blamed_on_a_change),
        cmocka_unit_test(fragments_are_compared_as_their_whole),
        cmocka_unit_test(fragments_that_were_secured_one_by_one_cover_their_whole),
        cmocka_unit_test(the_path_of_a_copy_is_followed_by_its_addresses),
        cmocka_unit_test(a_relay_may_have_two_addresses_or_share_one),
        cmocka_unit_test(a_later_hop_may_come_first),
        cmocka_unit_test(one_sender_that_reuses_an_id_is_only_warned_of),
        cmocka_unit_test(a_source_that_secures_two_bundles_with_one_id_is_no_relay),
        cmocka_unit_test(a_relay_shows_by_its_blocks_where_the_id_may_be_that_of_two_bundles),
        cmocka_unit_test(a_relay_shows_by_its_key),
        cmocka_unit_test(two_bundles_of_a_source_without_a_clock_are_told_apart_by_their_payloads),
        cmocka_unit_test(a_copy_that_its_source_secured_is_the_earlier),
        cmocka_unit_test(another_number_hides_no_change_to_a_block),
        cmocka_unit_test(an_operation_on_another_block_does_not_excuse_a_reused_id),
        cmocka_unit_test(missing_fragments_are_unchecked_if_the_bundle_was_secured),
        cmocka_unit_test(resends_do_not_hide_the_first_copy),
        cmocka_unit_test(what_the_log_has_forgotten_is_never_ok),
        cmocka_unit_test(the_bytes_of_a_bundle_are_kept_up_to_a_limit),
        cmocka_unit_test(a_security_reason_is_weighed_against_the_checks),
        cmocka_unit_test(a_report_says_what_protects_it),
        cmocka_unit_test(only_a_report_of_a_fault_is_a_finding),
        cmocka_unit_test(a_report_that_is_cut_is_not_read),
        cmocka_unit_test(a_bad_crc_in_any_fragment_of_a_secured_bundle_is_an_error),
        cmocka_unit_test(a_log_that_forgets_ivs_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
