/* DARE messages: the draft's examples, each algorithm, and what protects or overrides what.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/dare_kit.h"

#define TEXT span_text(EXAMPLE_TEXT)

TEST(the_drafts_message_opens_with_each_kind_of_key)
{
    const Key *keys[] = {key_from(KEY_DARE_PRIVATE, EXAMPLE_RECIPIENT),
                         key_from(KEY_DARE_KEK, EXAMPLE_KEK),
                         key_from(KEY_DARE_MASTER, EXAMPLE_MASTER)};
    FOR_EACH_ROW(i, keys)
    {
        DareItem *item = only_item(KEYS(keys[i]), span_text(EXAMPLE_ENCRYPTED));
        assert_string_equal(told(item), "decrypt=unauthenticated ");
        assert_true(shows(item, TEXT));
        assert_hex(item->result->master->value, EXAMPLE_MASTER);
    }
}

TEST(the_drafts_signatures_and_witness_verify)
{
    const Key *signer = key_from(KEY_DARE_PUBLIC, EXAMPLE_SIGNER);
    const Key *recipient = key_from(KEY_DARE_PRIVATE, EXAMPLE_RECIPIENT);
    Span both = span_text(EXAMPLE_SIGNED_AND_ENCRYPTED);
    assert_string_equal(told(only_item(KEYS(signer), span_text(EXAMPLE_SIGNED))),
                        "payload_digest=verified signature=verified ");
    assert_string_equal(
        told(only_item(KEYS(signer, recipient), both)),
        "payload_digest=verified signature=verified witness=verified decrypt=verified ");
    assert_string_equal(
        told(only_item(KEYS(recipient), both)),
        "payload_digest=verified signature=no_key witness=verified decrypt=unauthenticated ");
    assert_string_equal(
        told(only_item(KEYS(signer, recipient),
                       replaced(both, span_text("7QrV"), span_text("8QrV")))),
        "payload_digest=verified signature=verified witness=failed decrypt=unauthenticated ");
}

TEST(the_encoder_reproduces_the_drafts_values)
{
    DareOptions options = {.master = hex(EXAMPLE_MASTER),
                           .salt = base64_decode(scratch(), span_text("18qvwtdU5quud6rSa8pcGw")),
                           .recipients = LIST(key_from(KEY_DARE_KEK, EXAMPLE_KEK),
                                              key_from(KEY_DARE_PRIVATE, EXAMPLE_RECIPIENT)),
                           .recipient_count = 2};
    const char *text = arena_string(scratch(), message_of(options, (DareInput){0}));
    assert_contains(text, "\"dKzpAnlcQc0VaHG_uNzlxuBHbGarjBl5Fsc6um6UurtOcv5hzaws_g\"");
    assert_contains(text, "\"MAH7-QQI4-53WD-S32X-4SQW-TIAY-42LA\"");
    assert_contains(text, "\"m-VqeirY99e_JnOo8NnvcExjqVED8ond5jyMgqmDBHXl5ghBN813LcimSWo-"
                          "dpiIMTgdtYTbbAC6WHr25PG47w\"");
}

TEST(every_recipient_algorithm_round_trips_in_every_encoding)
{
    const Key *keys[] = {random_key(KEY_DARE_PRIVATE, KEY_ALG_ED25519, 32),
                         random_key(KEY_DARE_PRIVATE, KEY_ALG_X25519, 32),
                         random_key(KEY_DARE_PRIVATE, KEY_ALG_ED448, 57),
                         random_key(KEY_DARE_PRIVATE, KEY_ALG_X448, 56),
                         raw_key(KEY_DARE_PRIVATE, KEY_ALG_DH, repeated(0x35, 64)),
                         rsa_private(),
                         random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32)};
    for (unsigned variant = 0; variant < 6; variant++) {
        Span message = message_of((DareOptions){.encoding = variant % 3,
                                                .generation = variant % 2,
                                                .is_wrapped = variant > 2,
                                                .recipients = keys,
                                                .recipient_count = G_N_ELEMENTS(keys)},
                                  (DareInput){0});
        FOR_EACH_ROW(i, keys)
        assert_true(shows(only_item(KEYS(keys[i]), message), TEXT));
        assert_string_equal(told(only_item(NO_KEYS, message)), "decrypt=no_key ");
    }
}

TEST(every_signature_algorithm_verifies_and_fails_on_a_changed_payload)
{
    const Key *keys[] = {random_key(KEY_DARE_PRIVATE, KEY_ALG_ED25519, 32),
                         random_key(KEY_DARE_PRIVATE, KEY_ALG_ED448, 56), rsa_private()};
    FOR_EACH_ROW(i, keys)
    {
        Span message = message_of(
            (DareOptions){
                .encoding = JSON_B, .generation = i % 2, .signers = &keys[i], .signer_count = 1},
            (DareInput){0});
        KeyStore *store = KEYS(public_half(keys[i]));
        assert_string_equal(told(only_item(store, message)),
                            "payload_digest=verified signature=verified ");
        assert_string_equal(told(only_item(store, with_payload_changed(message))),
                            "payload_digest=failed signature=failed ");
    }
}

TEST(a_point_of_small_order_is_refused)
{
    Span identity = span_text("AQAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA");
    Span message = replaced(span_text(EXAMPLE_ENCRYPTED),
                            span_text("zfqzSaFFgPiFgwx1mZ0BkxIQOfIM0Q_9KO8JX3NqG3k"), identity);
    assert_string_equal(
        told(only_item(KEYS(key_from(KEY_DARE_PRIVATE, EXAMPLE_RECIPIENT)), message)),
        "!invalid_point decrypt=failed ");
}

TEST(unknown_algorithms_are_unsupported)
{
    KeyStore *keys = KEYS(key_from(KEY_DARE_PRIVATE, EXAMPLE_RECIPIENT),
                          key_from(KEY_DARE_PUBLIC, EXAMPLE_SIGNER));
    Span encrypted = span_text(EXAMPLE_ENCRYPTED);
    assert_string_equal(
        told(only_item(keys, replaced(encrypted, span_text("A256CBC"), span_text("ROT13")))),
        "decrypt=unsupported ");
    assert_string_equal(
        told(only_item(keys, replaced(encrypted, span_text("Ed25519"), span_text("P-256")))),
        "decrypt=unsupported ");
    assert_string_equal(told(only_item(keys, replaced(span_text(EXAMPLE_SIGNED), span_text("S512"),
                                                      span_text("MD5")))),
                        "payload_digest=unsupported signature=unsupported ");
}

TEST(a_failed_short_or_stripped_mac_withholds_everything)
{
    const Key *kek = random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32);
    Span message =
        message_of((DareOptions){.encoding = JSON_B,
                                 .encryption = dare_encryption_named(span_text("A256CBC-HS512")),
                                 .recipients = &kek,
                                 .recipient_count = 1},
                   (DareInput){.annotations = (Span[]){span_text("note")}, .annotation_count = 1});
    DareItem *item = only_item(KEYS(kek), message);
    assert_string_equal(told(item), "mac=verified mac=verified decrypt=verified ");

    const DarePiece *note = &item->content.pieces[1];
    Writer stripped = writer_on(scratch());
    json_write_sized(
        &stripped, JSON_CODE_BINARY,
        dare_eds_write(scratch(), &(DareEds){note->sealed.prefix, note->sealed.body, SPAN_NONE}));
    Span short_mac = span_join(scratch(), hex("8810"), span_head(item->envelope.mac, 16));
    Span damaged[] = {with_payload_changed(message),
                      replaced(message, note->raw, writer_span(&stripped)),
                      replaced(message, item->envelope.mac_raw, short_mac),
                      replaced(message, item->envelope.mac_raw, hex("8800"))};
    FOR_EACH_ROW(i, damaged)
    {
        DareItem *bad = only_item(KEYS(kek), damaged[i]);
        assert_contains(told(bad), "mac=failed");
        assert_true(shows_nothing(bad));
    }
    assert_string_equal(
        told(only_item(KEYS(kek), replaced(message, item->envelope.mac_raw, SPAN_EMPTY))),
        "!no_payload_mac mac=verified decrypt=unauthenticated ");
}

TEST(cloaked_overrides_signed_which_overrides_the_header)
{
    const Key *master = random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
    Span message = message_of(
        (DareOptions){.master = master->value},
        (DareInput){.content_type = "outer",
                    .file_name = "outer",
                    .signed_header = span_text("{\"cty\":\"signed\",\"Filename\":\"signed\"}"),
                    .cloaked = span_text("{\"cty\":\"cloaked\"}")});
    DareItem *item = only_item(KEYS(master), message);
    assert_true(span_is(dare_content_type(&item->envelope), "cloaked"));
    assert_true(span_is(dare_file_name(&item->envelope), "signed"));
    assert_true(span_is(dare_content_type(&only_item(NO_KEYS, message)->envelope), "signed"));
}

TEST(a_cloaked_header_does_not_override_a_digest)
{
    const Key *master = random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
    DareOptions options = {.master = master->value,
                           .salt = repeated(1, DARE_SALT_SIZE),
                           .digest = dare_digest_named(SPAN_NONE)};
    Span trailer = dare_envelope_read(scratch(), message_of(options, (DareInput){0}))
                       .layers[DARE_LAYER_TRAILER]
                       ->raw;
    Span message = message_of(options, (DareInput){.cloaked = trailer});
    assert_contains(told(only_item(KEYS(master), message)), "payload_digest=verified");
    assert_contains(
        told(only_item(KEYS(master),
                       replaced(message, trailer, span_text("{\"PayloadDigest\":\"AAAA\"}")))),
        "payload_digest=failed");
}

TEST(a_cloaked_header_can_bring_a_second_key_exchange)
{
    DareEnvelope inner = dare_envelope_read(scratch(), span_text(EXAMPLE_ENCRYPTED));
    const Key *master = random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
    Span outer = message_of((DareOptions){.master = master->value},
                            (DareInput){.cloaked = inner.layers[DARE_LAYER_HEADER]->raw});
    Span message =
        replaced(outer, dare_envelope_read(scratch(), outer).payload_raw, inner.payload_raw);
    assert_true(shows(only_item(KEYS(master, key_from(KEY_DARE_KEK, EXAMPLE_KEK)), message), TEXT));
    assert_absent(dare_clear_payload(&only_item(KEYS(master), message)->content));
}

TEST(an_erased_salt_fails_with_any_key)
{
    const Key *master = key_from(KEY_DARE_MASTER, EXAMPLE_MASTER);
    Span erased[2] = {
        message_of((DareOptions){.master = master->value}, (DareInput){.erases_salt = true})};
    assert_null(dare_erase_salt(scratch(), span_text(EXAMPLE_ENCRYPTED), 0, &erased[1]));
    FOR_EACH_ROW(i, erased)
    assert_string_equal(told(only_item(KEYS(master), erased[i])), "!salt_erased decrypt=failed ");
}

TEST(faults_of_form_are_findings)
{
    static const char *const rows[][2] = {
        {"[{},\"\",{}]", ""},
        {"\xef\xbb\xbf [{},\"AA\"]\n", ""},
        {"[{},\"AA", "!truncated !unchecked "},
        {"[{},\"A!\"]", "!malformed "},
        {"[{},7]", "!malformed "},
        {"[{},\"\",{},{}]", "!malformed "},
        {"[{\"Annotations\":[\"AAAA\"]},\"\"]", "!sequence_fields !malformed "},
        {"[{\"cty\":\"a\"},\"\",{\"CTY\":\"b\"}]", "!duplicate_member "},
        {"[{\"cty\":\"a\"},\"\",{\"cty\" : \"a\"}]", ""},
        {"[{\"cty\":\"a\",\"ContentMeta\":{\"cty\":\"b\"}},\"\"]", "!duplicate_member "},
        {"[{\"SequenceInfo\":{\"Index\":1,\"Index\":2}},\"\"]", "!duplicate_member "},
        {"[{\"signatures\":[{\"kid\":\"a\"},{\"kid\":\"b\"}]},\"\"]", ""},
        {"[{\"signatures\":[{\"kid\":\"a\",\"kid\":\"b\"}]},\"\"]", "!duplicate_member "},
        {"hello", "!malformed "},
    };
    FOR_EACH_ROW(i, rows)
    assert_string_equal(told(only_item(NO_KEYS, span_text(rows[i][0]))), rows[i][1]);
}

static void assert_later_messages_survive(Span damaged, Span good, size_t count)
{
    Outcome outcome = outcome_of(NO_KEYS, joined((Span[]){damaged, good, good, good, SPAN_NONE}));
    for (size_t i = 1; i <= count; i++)
        if (outcome.count <= count ||
            !span_equal(outcome.items[outcome.count - i].envelope.bytes, good))
            fail_msg("after %s", arena_string(scratch(), damaged));
}

TEST(messages_after_a_damaged_one_are_still_found)
{
    for (unsigned variant = 0; variant < 4; variant++) {
        DareOptions options = {.is_wrapped = variant & 1, .digest = dare_digest_named(SPAN_NONE)};
        Span good = span_join(scratch(), message_of(options, (DareInput){.content_type = "a/b"}),
                              span_text(variant & 2 ? "\n" : ""));
        size_t payload = span_offset(good, dare_envelope_read(scratch(), good).payload_raw);
        for (size_t i = 1; i + 2 < good.size; i++) {
            Span head = span_head(good, i);
            assert_later_messages_survive(joined((Span[]){span_drop_tail(head, 1), span_text("!"),
                                                          span_from(good, i), SPAN_NONE}),
                                          good, 3);
            /* Outside a string, the next messages may pass for the values that are due. */
            bool is_in_payload = i > payload && i < span_find(good, payload + 1, '"');
            assert_later_messages_survive(head, good, is_in_payload ? 3 : 2 - options.is_wrapped);
        }
    }
    for (JsonEncoding encoding = JSON_B; encoding <= JSON_C; encoding++) {
        Span good =
            message_of((DareOptions){.encoding = encoding}, (DareInput){.content_type = "a/b"});
        assert_later_messages_survive(replaced(good, span_text("}"), span_text("!")), good, 3);
        assert_later_messages_survive(span_drop_tail(good, 1), good, 3);
    }
}

TEST(other_json_is_declined)
{
    static const struct {
        const char *text;
        DareGuess guess;
    } rows[] = {
        {"[{},\"\",{}]", DARE_YES},
        {"{\"DareEnvelope\":[", DARE_YES},
        {"[{\"x\":1},\x88\x01z]", DARE_YES},
        {"[{\"cty\":\"a/b\",\"x\":1},\"AAAA\"]", DARE_YES},
        {"[{\"Annotations\":[]},\"AA\n  AA\"]", DARE_YES},
        {"[{\"a\":1},\"hello\"]", DARE_NO},
        {"[{\"a\":1},\"text\"]", DARE_NO},
        {"[{},\"two words\"]", DARE_NO},
        {"[{\"salt\":\"x\"},\"text\"]", DARE_NO},
        {"[{\"enc\":\"utf8\"},{", DARE_NO},
        {"[{},\"text\",\"more\"]", DARE_NO},
        {"[{\"recipients\":[],\"subject\":\"x\"},\"body\"]", DARE_NO},
        {"[{}]", DARE_NO},
        {"[1,", DARE_NO},
        {"{\"a\":", DARE_NO},
        {"\xf4\x09\xf0\x07{\"a\":1}\x09\xf4", DARE_NO},
        {"[", DARE_MAYBE},
        {"{\"Dare", DARE_MAYBE},
        {"\xf5\x01", DARE_MAYBE},
    };
    FOR_EACH_ROW(i, rows)
    if (dare_recognise(scratch(), span_text(rows[i].text)) != rows[i].guess)
        fail_msg("%s", rows[i].text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_drafts_message_opens_with_each_kind_of_key),
        cmocka_unit_test(the_drafts_signatures_and_witness_verify),
        cmocka_unit_test(the_encoder_reproduces_the_drafts_values),
        cmocka_unit_test(every_recipient_algorithm_round_trips_in_every_encoding),
        cmocka_unit_test(every_signature_algorithm_verifies_and_fails_on_a_changed_payload),
        cmocka_unit_test(a_point_of_small_order_is_refused),
        cmocka_unit_test(unknown_algorithms_are_unsupported),
        cmocka_unit_test(a_failed_short_or_stripped_mac_withholds_everything),
        cmocka_unit_test(cloaked_overrides_signed_which_overrides_the_header),
        cmocka_unit_test(a_cloaked_header_does_not_override_a_digest),
        cmocka_unit_test(a_cloaked_header_can_bring_a_second_key_exchange),
        cmocka_unit_test(an_erased_salt_fails_with_any_key),
        cmocka_unit_test(faults_of_form_are_findings),
        cmocka_unit_test(messages_after_a_damaged_one_are_still_found),
        cmocka_unit_test(other_json_is_declined),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
