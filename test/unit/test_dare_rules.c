/* Salts that repeat, and the forms of the draft's text.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "plugins/dare/core/verify/checking.h"
#include "test/unit/dare_kit.h"

static const char *last_told(KeyStore *keys, Span bytes)
{
    Outcome outcome = outcome_of(keys, bytes);
    return told(&outcome.items[outcome.count - 1]);
}

static Span sealed(const Key *master, uint8_t salt, const char *text)
{
    return message_of((DareOptions){.master = master->value, .salt = repeated(salt, 16)},
                      (DareInput){.payload = span_text(text)});
}

static Span both(Span first, Span second)
{
    return span_join(scratch(), first, second);
}

TEST(a_salt_is_reused_only_with_other_data_under_the_same_master_key)
{
    const Key *master = random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
    Span first = sealed(master, 1, "open");
    assert_contains(last_told(KEYS(master), both(first, sealed(master, 1, "shut"))), "!salt_reuse");
    assert_lacks(last_told(KEYS(master), both(first, sealed(master, 2, "shut"))), "!");
    assert_lacks(last_told(KEYS(master), both(first, first)), "!");

    const Key *kek = random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32);
    DareOptions options = {.recipients = &kek, .recipient_count = 1, .salt = repeated(1, 16)};
    Span two_masters =
        both(message_of(options, (DareInput){0}), message_of(options, (DareInput){0}));
    assert_lacks(last_told(KEYS(kek), two_masters), "!");
    assert_lacks(last_told(NO_KEYS, two_masters), "!");
}

TEST(a_reused_salt_shows_without_keys_where_the_key_exchange_is_the_same)
{
    const Key *kek = random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32);
    DareOptions options = {.recipients = &kek, .recipient_count = 1, .master = repeated(7, 32)};
    Span *frames = frames_of(options, DARE_LIST, true, 3, 20);
    frames[2] = edited(frames[1], "\"Index\":1", "\"Index\":2");
    assert_contains(last_told(NO_KEYS, joined(frames)), "!salt_reuse");
    DareAppender appender;
    assert_null(
        dare_container_resume(&appender, scratch(), &(DareOptions){0}, KEYS(kek), joined(frames)));

    options.salt = repeated(1, 16);
    Span other = message_of(options, (DareInput){.payload = span_text("shut")});
    assert_contains(last_told(NO_KEYS, both(message_of(options, (DareInput){0}), other)),
                    "!salt_reuse");
}

TEST(a_copy_that_fails_its_digest_is_not_blamed_on_its_writer)
{
    const Key *master = random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
    DareOptions options = {
        .encoding = JSON_B, .master = master->value, .digest = dare_digest_named(SPAN_NONE)};
    Span message = message_of(options, (DareInput){.payload = span_text("open")});
    const char *verdicts = last_told(KEYS(master), both(message, with_payload_changed(message)));
    assert_contains(verdicts, "payload_digest=failed");
    assert_lacks(verdicts, "salt_reuse");
}

/* Written apart from the encoder, from §3.4.1, §3.4.4 and §3.6.1. */
static const char AS_THE_TEXT_SAYS[] =
    "[{\"enc\":\"A256CBC\",\"Salt\":\"1A4TKEAaM1ZHwkWloloUdA\",\"recipients\":[{\"kid\""
    ":\"MC3Y-GVZI-NDOB-K3DA-ZBT6-XQ5K-3VBB\",\"epk\":{\"PublicKeyECDH\":{\"crv\":\"E"
    "d25519\",\"Public\":\"S4J2BYYhM1lxL0RNOxVwwatVzmQfdt0ZMbkNTzTwybI\"}},\"wmk\""
    ":\"SRcYnpr5TCiLGwQBQdc3G_ccT2r-8OO9Njh0102zsWWbRiHfRdPbxg\"}]},\"QURYejWb"
    "KTRbQUMeo0uOTydDrl3EwRQ-NU60qKGoiEY\"]";

TEST(keys_that_are_derived_as_the_text_says_decrypt_with_a_note)
{
    const Key *key = key_from(KEY_DARE_PRIVATE,
                              "8a911969e2eb1ee81da8a5905d6b39eac020f78af68ca0c28fc78c1b0feb2106");
    const DareItem *item = only_item(KEYS(key), span_text(AS_THE_TEXT_SAYS));
    assert_string_equal(told(item), "!spec_text_keys !spec_text_kek decrypt=unauthenticated ");
    assert_true(shows(item, span_text("valve 7 opened by operator 12")));
}

/* With only a master key, nothing but the payload tells the form, and one in 256 has valid padding
 * in the wrong one. */
TEST(the_form_of_a_text_payload_is_never_mistaken)
{
    const Key *master = random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
    KeyStore *keys = KEYS(master);
    Span text = span_text("One byte of padding follows it.");
    for (int i = 0; i < 2000; i++) {
        DareOptions options = {.master = master->value, .spec_text.keys = i % 2};
        const DareItem *item = only_item(keys, message_of(options, (DareInput){.payload = text}));
        assert_true(shows(item, text));
        assert_int_equal(finding_in(item->result->findings, DARE_SPEC_TEXT_KEYS), i % 2);
    }
}

TEST(a_failure_names_the_text_form_where_too_little_speaks_for_it)
{
    const Key *kek = random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32);
    DareOptions options = {.recipients = &kek,
                           .recipient_count = 1,
                           .master = repeated(7, 32),
                           .salt = repeated(1, 16),
                           .spec_text.keys = true};
    const DareItem *item =
        only_item(KEYS(kek), message_of(options, (DareInput){.payload = repeated(0xff, 15)}));
    assert_string_equal(told(item), "decrypt=failed ");
    assert_contains(reason_of(item, CHECK_DECRYPT), "spec_text_keys");
}

TEST(frames_that_are_appended_follow_the_form_of_frame_0)
{
    const Key *master = random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
    DareOptions options = {.master = master->value, .spec_text = {.keys = true, .chain = true}};
    Span old = joined(frames_of(options, DARE_CHAIN, true, 2, 20));
    DareAppender appender;
    assert_null(dare_container_resume(&appender, scratch(), &(DareOptions){.random = dice()},
                                      KEYS(master), old));
    Span frame = SPAN_NONE;
    Span payload = repeated(0xff, 15);
    assert_null(
        dare_container_append(&appender, scratch(), &(DareInput){.payload = payload}, &frame));
    Outcome outcome = outcome_of(KEYS(master), both(old, frame));
    assert_contains(told(&outcome.items[0]), "!spec_text_chain");
    assert_contains(told(&outcome.items[2]), "chain_digest=verified");
    assert_true(shows(&outcome.items[2], payload));
}

static Span with_trailer(Span frame, const char *trailer)
{
    DareEnvelope envelope = dare_envelope_read(scratch(), frame);
    return dare_frame_write(scratch(), envelope.records[0].content, envelope.payload,
                            span_text(trailer));
}

/* §4.2.1 word for word: each value is the hash of two payloads' hashes. */
static Span *paired_chain(void)
{
    Span *frames = frames_of((DareOptions){0}, DARE_CHAIN, true, 4, 20);
    Digest previous = hash_of(HASH_SHA512, SPAN_EMPTY, SPAN_NONE);
    for (Span *frame = frames; frame->data; frame++) {
        Digest own = hash_of(HASH_SHA512, dare_envelope_read(scratch(), *frame).payload, SPAN_NONE);
        Digest link = hash_of(HASH_SHA512, digest_span(&previous), digest_span(&own));
        *frame = with_trailer(
            *frame, arena_printf(scratch(), "{\"PayloadDigest\":\"%s\",\"ChainDigest\":\"%s\"}",
                                 base64url_encode(scratch(), digest_span(&own)),
                                 base64url_encode(scratch(), digest_span(&link))));
        previous = own;
    }
    return frames;
}

TEST(a_chain_of_pairs_verifies_and_shows_a_removed_frame)
{
    Span *frames = paired_chain();
    Outcome outcome = outcome_of(NO_KEYS, joined(frames));
    assert_string_equal(told(&outcome.items[1]),
                        "!spec_text_chain payload_digest=verified chain_digest=verified ");
    assert_string_equal(told(&outcome.items[3]), "payload_digest=verified chain_digest=verified ");
    assert_int_equal(outcome.items[3].result->entry->covers[DARE_CHAIN_LINK].first, 3);

    frames[2] = edited(frames[3], "\"Index\":3", "\"Index\":2");
    frames[3] = SPAN_NONE;
    assert_contains(last_told(NO_KEYS, joined(frames)), "chain_digest=failed");
}

TEST(tree_digests_that_the_draft_leaves_undefined_are_unsupported)
{
    static const char trailer[] = "{\"TreeDigestPartial\":\"AQ\",\"TreeDigestFinal\":\"AQ\"}";
    Span *frames = frames_of((DareOptions){0}, DARE_MERKLE, true, 2, 20);
    frames[1] = with_trailer(frames[1], trailer);
    assert_contains(last_told(NO_KEYS, joined(frames)), "tree_digest=failed");
    frames[0] = with_trailer(frames[0], trailer);
    assert_string_equal(last_told(NO_KEYS, joined(frames)), "tree_digest=unsupported ");
}

TEST(an_object_is_a_message_only_with_a_member_of_dare)
{
    static const struct {
        const char *json;
        DareGuess guess;
    } rows[] = {
        {"{\"Header\":{\"dig\":\"S512\"},\"Body\":\"AQ\"}", DARE_YES},
        {"{\"Header\":{},\"Body\":\"AQ\",\"Trailer\":{\"PayloadDigest\":\"AQ\"}}", DARE_YES},
        {"{\"DareMessage\":{\"Header\":{},\"Body\":\"AQ\"}}", DARE_YES},
        {"{\"Header\":{\"dig\":\"S512\"},\"Bo", DARE_MAYBE},
        {"{\"Header\":{},\"Body\":\"AQ\"}", DARE_NO},
        {"{\"Header\":{\"To\":\"me\"},\"Body\":\"AQ\"}", DARE_NO},
        {"{\"Header\":{\"cty\":\"text/plain\"},\"Body\":{\"a\":1}}", DARE_NO},
        {"{\"Header\":\"x\"}", DARE_NO},
    };
    FOR_EACH_ROW(i, rows)
    {
        Span json = span_text(rows[i].json);
        assert_int_equal(dare_recognise(scratch(), json), rows[i].guess);
        if (rows[i].guess == DARE_YES)
            assert_true(shows(only_item(NO_KEYS, json), repeated(1, 1)));
    }
}

TEST(an_erased_salt_breaks_no_rule)
{
    const Key *master = random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
    Span message =
        message_of((DareOptions){.master = master->value}, (DareInput){.erases_salt = true});
    const Finding *finding = only_item(KEYS(master), message)->result->findings;
    assert_int_equal(finding->kind, DARE_SALT_ERASED);
    assert_null(finding->detail);
}

/* One in 256 has valid padding in the reference's form too. */
TEST(a_binary_payload_in_the_text_form_is_never_garbled_without_a_warning)
{
    const Key *master = random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
    const Key *signer = random_key(KEY_DARE_PRIVATE, KEY_ALG_ED25519, 32);
    KeyStore *keys = KEYS(master, signer);
    DareInput input = {.payload = repeated(0xff, 15)};
    for (int i = 0; i < 10000; i++) {
        DareOptions options = {.master = master->value,
                               .salt = random_bytes(dice(), scratch(), 16),
                               .spec_text.keys = true};
        const DareItem *item = only_item(keys, message_of(options, input));
        if (shows_nothing(item) || shows(item, input.payload))
            continue;
        assert_string_equal(told(item), "!ambiguous_form decrypt=unauthenticated ");
        options.signers = &signer;
        options.signer_count = 1;
        assert_contains(told(only_item(keys, message_of(options, input))),
                        "witness=verified decrypt=unauthenticated");
        return;
    }
    fail_msg("no salt gave padding in both forms");
}

TEST(what_we_write_breaks_no_rule_that_the_reference_breaks)
{
    static const char *const encryptions[] = {"A256CBC", "A128CBC-HS256"};
    const Key *kek = random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32);
    Span note = span_text("{}");
    DareInput input = {.payload = note, .annotations = &note, .annotation_count = 1};
    assert_lacks(last_told(NO_KEYS, message_of((DareOptions){.generation = DARE_LATER}, input)),
                 "!");
    input.cloaked = note;
    FOR_EACH_ROW(i, encryptions)
    {
        DareOptions options = {.encoding = JSON_B,
                               .encryption = dare_encryption_named(span_text(encryptions[i])),
                               .recipients = &kek,
                               .recipient_count = 1};
        assert_lacks(last_told(KEYS(kek), message_of(options, input)), "!");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_salt_is_reused_only_with_other_data_under_the_same_master_key),
        cmocka_unit_test(a_reused_salt_shows_without_keys_where_the_key_exchange_is_the_same),
        cmocka_unit_test(a_copy_that_fails_its_digest_is_not_blamed_on_its_writer),
        cmocka_unit_test(keys_that_are_derived_as_the_text_says_decrypt_with_a_note),
        cmocka_unit_test(the_form_of_a_text_payload_is_never_mistaken),
        cmocka_unit_test(a_failure_names_the_text_form_where_too_little_speaks_for_it),
        cmocka_unit_test(frames_that_are_appended_follow_the_form_of_frame_0),
        cmocka_unit_test(a_chain_of_pairs_verifies_and_shows_a_removed_frame),
        cmocka_unit_test(tree_digests_that_the_draft_leaves_undefined_are_unsupported),
        cmocka_unit_test(an_object_is_a_message_only_with_a_member_of_dare),
        cmocka_unit_test(an_erased_salt_breaks_no_rule),
        cmocka_unit_test(a_binary_payload_in_the_text_form_is_never_garbled_without_a_warning),
        cmocka_unit_test(what_we_write_breaks_no_rule_that_the_reference_breaks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
