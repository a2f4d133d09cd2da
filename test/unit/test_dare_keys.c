/* Which key a DARE message is opened with, and what is said when none fits.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/dare_kit.h"

#define TEXT span_text(EXAMPLE_TEXT)
#define ENCRYPTED span_text(EXAMPLE_ENCRYPTED)
#define EXAMPLE_ID "MAH7-QQI4-53WD-S32X-4SQW-TIAY-42LA"

static const Key *new_master(void)
{
    return random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
}

/* A wrong key that passes the padding check of the first envelope in `bytes`. */
static const Key *lucky_master(Span bytes)
{
    DareEnvelope envelope = dare_envelope_read(scratch(), bytes);
    DareCipher cipher = dare_content_read(scratch(), &envelope).outer.cipher;
    for (;;) {
        const Key *key = new_master();
        cipher.master = key->value;
        DareKeys keys = dare_derive_keys(&cipher, SPAN_NONE);
        if (cbc_padding(SPAN_OF(keys.key), keys.iv, envelope.payload) == 1)
            return key;
    }
}

static const char *decrypt_reason(KeyStore *keys, Span bytes)
{
    Outcome outcome = outcome_of(keys, bytes);
    return reason_of(&outcome.items[outcome.count - 1], CHECK_DECRYPT);
}

TEST(padding_alone_does_not_choose_among_master_keys)
{
    const Key *right = new_master();
    Span message =
        message_of((DareOptions){.master = right->value}, (DareInput){.payload = repeated(1, 15)});
    const Key *lucky = lucky_master(message);
    KeyStore *stores[] = {KEYS(lucky, right), KEYS(right, lucky), KEYS(new_master(), lucky)};
    FOR_EACH_ROW(i, stores)
    {
        DareItem *item = only_item(stores[i], message);
        assert_string_equal(told(item), "!ambiguous_key decrypt=no_key ");
        assert_true(shows_nothing(item));
    }
    assert_true(shows(only_item(KEYS(right), message), repeated(1, 15)));
}

TEST(an_annotation_a_mac_a_witness_or_an_option_chooses)
{
    const Key *right = new_master();
    Span payload = repeated(1, 15);
    Span salt = repeated(7, 16);
    DareOptions plain = {.master = right->value, .salt = salt, .encoding = JSON_B};
    DareOptions with_mac = plain;
    with_mac.encryption = dare_encryption_named(span_text("A256CBC-HS512"));
    DareOptions with_witness = plain;
    with_witness.signers = LIST(random_key(KEY_DARE_PRIVATE, KEY_ALG_ED25519, 32));
    with_witness.signer_count = 1;
    Span bare = message_of(plain, (DareInput){.payload = payload});
    const Key *lucky = lucky_master(bare);
    Span messages[] = {
        message_of(plain,
                   (DareInput){.payload = payload, .annotations = &payload, .annotation_count = 1}),
        message_of(with_mac, (DareInput){.payload = payload}),
        message_of(with_witness, (DareInput){.payload = payload})};
    FOR_EACH_ROW(i, messages)
    assert_true(shows(only_item(KEYS(lucky, right), messages[i]), payload));
    assert_true(
        shows(only_item(KEYS(lucky, with_option(right, "salt", hex_encode(scratch(), salt))), bare),
              payload));
}

TEST(later_frames_choose_when_frame_0_is_gone)
{
    const Key *right = new_master();
    Span *frames = frames_of((DareOptions){.master = right->value}, DARE_LIST, true, 5, 15);
    const Key *lucky = lucky_master(frames[1]);
    assert_true(shows(&outcome_of(KEYS(lucky, right), joined(frames)).items[1], repeated(1, 15)));
    Outcome outcome =
        outcome_of(KEYS(lucky, with_option(right, "salt", "0102")), joined(frames + 1));
    assert_true(shows_nothing(&outcome.items[0]));
    assert_true(shows(&outcome.items[1], repeated(2, 15)));
}

TEST(a_key_that_earlier_frames_refuted_shows_nothing_when_it_is_lucky)
{
    Span *frames = frames_of((DareOptions){.master = new_master()->value}, DARE_LIST, true, 4, 15);
    assert_true(shows_nothing(&outcome_of(KEYS(lucky_master(frames[2])), joined(frames)).items[2]));
}

TEST(a_derived_master_key_opens_its_message_and_claims_no_other)
{
    const Key *derived =
        only_item(KEYS(key_from(KEY_DARE_PRIVATE, EXAMPLE_RECIPIENT)), ENCRYPTED)->result->master;
    assert_contains(key_line(scratch(), derived),
                    "dare master " EXAMPLE_MASTER " salt=d7caafc2d754e6abae77aad26bca5c1b");
    const Key *exported = with_option(key_from(KEY_DARE_MASTER, EXAMPLE_MASTER), "salt",
                                      "d7caafc2d754e6abae77aad26bca5c1b");
    assert_true(shows(only_item(KEYS(exported), ENCRYPTED), TEXT));
    assert_contains(told(only_item(KEYS(exported), span_text(EXAMPLE_SIGNED_AND_ENCRYPTED))),
                    "decrypt=no_key");
}

TEST(only_a_key_that_claims_the_message_makes_it_fail)
{
    const Key *other = random_key(KEY_DARE_PRIVATE, KEY_ALG_ED25519, 32);
    assert_string_equal(told(only_item(KEYS(other), ENCRYPTED)), "decrypt=no_key ");
    assert_string_equal(told(only_item(KEYS(with_option(other, "kid", EXAMPLE_ID)), ENCRYPTED)),
                        "decrypt=failed ");
    assert_string_equal(
        told(only_item(KEYS(raw_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, repeated(1, 32))),
                       ENCRYPTED)),
        "decrypt=failed ");
    Span renamed = replaced(ENCRYPTED, span_text("MAH7"), span_text("MXXX"));
    assert_true(shows(
        only_item(KEYS(other, key_from(KEY_DARE_PRIVATE, EXAMPLE_RECIPIENT)), renamed), TEXT));
}

static const Key *new_signer(void)
{
    return random_key(KEY_DARE_PRIVATE, KEY_ALG_ED25519, 32);
}

static Span signed_by(const Key *signer)
{
    return message_of(
        (DareOptions){.generation = DARE_LATER, .signers = &signer, .signer_count = 1},
        (DareInput){0});
}

static const Key *posing_as(const Key *key, const Key *other)
{
    DareEnvelope envelope = dare_envelope_read(scratch(), signed_by(other));
    Span kid =
        json_string(dare_member(json_elements(dare_find(&envelope, DARE_SIGNATURES)), DARE_KID));
    return with_option(key, "kid", arena_string(scratch(), kid));
}

TEST(a_signature_that_names_one_key_does_not_verify_with_another)
{
    const Key *named = new_signer(), *forger = new_signer();
    DareItem *item = only_item(KEYS(public_half(named), public_half(forger), forger),
                               signed_by(posing_as(forger, named)));
    assert_string_equal(told(item), "payload_digest=verified signature=failed ");
    assert_contains(reason_of(item, CHECK_SIGNATURE), "identifier is forged");
}

TEST(a_key_that_was_learned_for_an_identifier_claims_nothing)
{
    const Key *honest = new_signer(), *forger = new_signer();
    const Key *both[] = {posing_as(forger, honest), posing_as(honest, honest)};
    Span messages[5] = {0};
    FOR_EACH_ROW(i, both)
    {
        messages[i] = signed_by(both[i]);
        messages[2 + i] =
            message_of((DareOptions){.recipients = &both[i], .recipient_count = 1}, (DareInput){0});
    }
    DareItem *items = outcome_of(KEYS(public_half(forger), forger), joined(messages)).items;
    assert_string_equal(told(&items[0]), "payload_digest=verified signature=verified ");
    assert_string_equal(told(&items[1]), "payload_digest=verified signature=no_key ");
    assert_string_equal(told(&items[2]), "decrypt=unauthenticated ");
    assert_string_equal(told(&items[3]), "decrypt=no_key ");
}

TEST(only_the_key_of_a_known_signer_breaks_a_container)
{
    const Key *signers[] = {new_signer(), new_signer()};
    KeyStore *keys = KEYS(public_half(signers[1]));
    Span *strangers =
        frames_of((DareOptions){.signers = signers, .signer_count = 1}, DARE_CHAIN, true, 3, 9);
    Span *shared =
        frames_of((DareOptions){.signers = signers, .signer_count = 2}, DARE_CHAIN, true, 3, 9);
    DareItem *last = &outcome_of(keys, joined(strangers)).items[2];
    assert_contains(told(last), "signature=failed");
    assert_null(last->result->first_break);
    assert_null(outcome_of(keys, joined(shared)).items[2].result->first_break);
    shared[2] = strangers[2];
    assert_int_equal(outcome_of(keys, joined(shared)).items[2].result->first_break->index, 2);
}

TEST(a_master_key_is_found_by_any_recipients_identifier)
{
    const Key *master = new_master();
    const Key *kek = random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32);
    Span salt = repeated(1, DARE_SALT_SIZE);
    Span message = message_of((DareOptions){.master = master->value,
                                            .salt = salt,
                                            .recipient_count = 2,
                                            .recipients = LIST(with_option(kek, "kid", "first"),
                                                               with_option(kek, "kid", "last"))},
                              (DareInput){0});
    const Key *named = with_option(master, "kid", "last");
    const Key *keys[] = {named, with_option(named, "salt", hex_encode(scratch(), salt)),
                         with_option(master, "kid", "la*")};
    FOR_EACH_ROW(i, keys)
    assert_true(shows(only_item(KEYS(keys[i]), message), TEXT));
    assert_true(shows_nothing(only_item(KEYS(with_option(master, "kid", "other")), message)));
}

TEST(a_key_under_another_kind_or_option_is_named_but_not_used)
{
    const Key *misfiled[] = {
        raw_key(KEY_DARE_PRIVATE, KEY_ALG_X25519, hex(EXAMPLE_RECIPIENT)),
        raw_key(KEY_SSP21_PRIVATE, KEY_ALG_UNSTATED, hex(EXAMPLE_RECIPIENT)),
        with_option(key_from(KEY_DARE_PRIVATE, EXAMPLE_RECIPIENT), "kid", "OTHER"),
        key_from(KEY_DARE_MASTER, EXAMPLE_KEK),
        key_from(KEY_DARE_KEK, EXAMPLE_MASTER),
        with_option(key_from(KEY_DARE_MASTER, EXAMPLE_MASTER), "salt", "00ff")};
    FOR_EACH_ROW(i, misfiled)
    {
        DareItem *item = only_item(KEYS(misfiled[i]), ENCRYPTED);
        assert_contains(reason_of(item, CHECK_DECRYPT), "keys:1 fits, but is filed as");
        assert_true(shows_nothing(item));
    }
    assert_lacks(
        decrypt_reason(KEYS(random_key(KEY_SSP21_PRIVATE, KEY_ALG_UNSTATED, 32)), ENCRYPTED),
        "filed");

    DareItem *item =
        only_item(KEYS(key_from(KEY_DARE_PRIVATE, EXAMPLE_SIGNER)), span_text(EXAMPLE_SIGNED));
    assert_contains(told(item), "signature=no_key");
    assert_contains(reason_of(item, CHECK_SIGNATURE),
                    "file it with this line: dare public-key <key>");
    assert_lacks(reason_of(only_item(KEYS(key_from(KEY_DARE_PRIVATE, EXAMPLE_RECIPIENT)),
                                     span_text(EXAMPLE_SIGNED)),
                           CHECK_SIGNATURE),
                 "filed");
}

TEST(a_reason_says_whether_the_key_fitted_this_sender_before)
{
    Span bad_wrap = replaced(ENCRYPTED, span_text("dKzp"), span_text("eKzp"));
    Span bad_payload = replaced(ENCRYPTED, span_text("PG47w"), span_text("PG48w"));
    const struct {
        const Key *key;
        Span bad;
    } rows[] = {{key_from(KEY_DARE_PRIVATE, EXAMPLE_RECIPIENT), bad_wrap},
                {key_from(KEY_DARE_MASTER, EXAMPLE_MASTER), bad_payload}};
    FOR_EACH_ROW(i, rows)
    {
        const char *alone = decrypt_reason(KEYS(rows[i].key), rows[i].bad);
        const char *after =
            decrypt_reason(KEYS(rows[i].key), span_join(scratch(), ENCRYPTED, rows[i].bad));
        assert_contains(alone, "ever fitted this sender");
        assert_lacks(alone, "earlier");
        assert_contains(after, "this sender's earlier data");
        assert_lacks(after, "ever fitted");
    }
    Span good = span_text(EXAMPLE_SIGNED);
    Span bad = replaced(good, span_text("O0vj"), span_text("O0vk"));
    Outcome outcome = outcome_of(KEYS(key_from(KEY_DARE_PUBLIC, EXAMPLE_SIGNER)),
                                 joined((Span[]){bad, good, bad, SPAN_NONE}));
    assert_contains(reason_of(&outcome.items[0], CHECK_SIGNATURE), "no key has ever fitted");
    assert_contains(reason_of(&outcome.items[2], CHECK_SIGNATURE), "earlier signatures");
}

TEST(the_last_of_10000_keys_is_found_and_the_budget_ends_hopeless_searches)
{
    KeyStore *keys = NO_KEYS;
    const Key *kek = NULL;
    for (int i = 0; i < 10000; i++)
        kek = key_store_add(keys, random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32));
    Writer stream = writer_on(scratch());
    writer_put(&stream,
               message_of((DareOptions){.recipients = &kek, .recipient_count = 1}, (DareInput){0}));
    DareOptions foreign = {.recipients = LIST(random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32)),
                           .recipient_count = 1};
    for (int i = 0; i < 60; i++)
        writer_put(&stream, message_of(foreign, (DareInput){0}));
    writer_put(&stream,
               message_of((DareOptions){.recipients = &kek, .recipient_count = 1}, (DareInput){0}));
    Outcome outcome = outcome_of(keys, writer_span(&stream));
    assert_true(shows(&outcome.items[0], TEXT));
    assert_lacks(reason_of(&outcome.items[1], CHECK_DECRYPT), "budget");
    assert_contains(reason_of(&outcome.items[60], CHECK_DECRYPT), "add kid=");
    assert_true(shows(&outcome.items[61], TEXT));
}

TEST(a_key_that_is_added_later_opens_later_frames)
{
    const Key *key = random_key(KEY_DARE_PRIVATE, KEY_ALG_X448, 56);
    KeyStore *keys = NO_KEYS;
    g_autoptr(DareVerifier) verifier = dare_verifier_new(scratch(), keys);
    DareFile file = dare_file(
        verifier, joined(frames_of((DareOptions){.recipients = &key, .recipient_count = 1},
                                   DARE_LIST, true, 2, 9)));
    DareItem item;
    assert_true(dare_file_next(&file, scratch(), &item) && shows_nothing(&item));
    key_store_add(keys, key);
    assert_true(dare_file_next(&file, scratch(), &item) && shows(&item, repeated(1, 9)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(padding_alone_does_not_choose_among_master_keys),
        cmocka_unit_test(an_annotation_a_mac_a_witness_or_an_option_chooses),
        cmocka_unit_test(later_frames_choose_when_frame_0_is_gone),
        cmocka_unit_test(a_key_that_earlier_frames_refuted_shows_nothing_when_it_is_lucky),
        cmocka_unit_test(a_derived_master_key_opens_its_message_and_claims_no_other),
        cmocka_unit_test(only_a_key_that_claims_the_message_makes_it_fail),
        cmocka_unit_test(a_signature_that_names_one_key_does_not_verify_with_another),
        cmocka_unit_test(a_key_that_was_learned_for_an_identifier_claims_nothing),
        cmocka_unit_test(only_the_key_of_a_known_signer_breaks_a_container),
        cmocka_unit_test(a_master_key_is_found_by_any_recipients_identifier),
        cmocka_unit_test(a_key_under_another_kind_or_option_is_named_but_not_used),
        cmocka_unit_test(a_reason_says_whether_the_key_fitted_this_sender_before),
        cmocka_unit_test(the_last_of_10000_keys_is_found_and_the_budget_ends_hopeless_searches),
        cmocka_unit_test(a_key_that_is_added_later_opens_later_frames),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
