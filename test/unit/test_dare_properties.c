/* What holds for all DARE data, tried on seeded random samples.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/dare_kit.h"

static size_t below(size_t bound)
{
    return (size_t)random_below(dice(), bound);
}

static DareOptions random_options(const Key *const *kek)
{
    static const char *const encryptions[] = {"A256CBC", "A256CBC-HS512", "A128CBC-HS256"};
    DareOptions options = {.random = dice(), .recipients = kek};
    options.encoding = (JsonEncoding)below(3);
    options.generation = (DareGeneration)below(2);
    options.is_wrapped = below(2);
    options.is_streamed = below(2);
    options.chunk_size = below(2) * 50;
    options.recipient_count = below(2);
    options.encryption =
        options.recipient_count ? dare_encryption_named(span_text(encryptions[below(3)])) : NULL;
    options.digest = below(2) ? dare_digest_named(span_text(below(2) ? "S256" : "S512")) : NULL;
    return options;
}

static DareInput random_input(void)
{
    Span *annotations = ARENA_ARRAY(scratch(), Span, 2);
    for (size_t i = 0; i < 2; i++)
        annotations[i] = random_bytes(dice(), scratch(), below(40));
    DareInput input = {.payload = random_bytes(dice(), scratch(), below(600)),
                       .annotations = annotations};
    input.annotation_count = below(3);
    return input;
}

static void assert_decodes_as(const DareItem *item, const DareInput *input)
{
    assert_true(shows(item, input->payload));
    assert_int_equal(item->content.count, 1 + input->annotation_count);
    for (size_t i = 0; i < input->annotation_count; i++)
        assert_true(span_equal(item->content.pieces[1 + i].clear, input->annotations[i]));
    assert_true(dare_worst_status(item->result) >= STATUS_UNAUTHENTICATED);
    for (const Finding *finding = item->result->findings; finding; finding = finding->next)
        assert_int_equal(dare_finding_types[finding->kind].severity, SEVERITY_NOTE);
}

TEST(what_is_encoded_is_recognised_and_decodes_the_same)
{
    const Key *kek = random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32);
    KeyStore *keys = KEYS(kek);
    for (int round = 0; round < 300; round++) {
        DareOptions options = random_options(&kek);
        DareInput inputs[12];
        inputs[0] = random_input();
        Span message = message_of(options, inputs[0]);
        assert_int_equal(dare_recognise(scratch(), message), DARE_YES);
        assert_decodes_as(only_item(keys, message), inputs);

        DareAppender appender;
        Span *frames = ARENA_ARRAY(scratch(), Span, G_N_ELEMENTS(inputs) + 1);
        assert_null(dare_container_begin(&appender, scratch(), &options,
                                         (DareContainerType)(round % DARE_CONTAINER_TYPES),
                                         below(2), frames));
        assert_int_equal(dare_recognise(scratch(), frames[0]), DARE_YES);
        for (size_t i = 1; i < G_N_ELEMENTS(inputs); i++) {
            appender.exchanges_each_frame = below(2);
            inputs[i] = random_input();
            assert_null(dare_container_append(&appender, scratch(), &inputs[i], &frames[i]));
        }
        Outcome outcome = outcome_of(keys, joined(frames));
        assert_int_equal(outcome.count, G_N_ELEMENTS(inputs));
        for (size_t i = 1; i < outcome.count; i++)
            assert_decodes_as(&outcome.items[i], &inputs[i]);
    }
}

TEST(no_changed_bit_gives_another_payload_as_verified)
{
    const Key *kek = random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32);
    const Key *signer = rsa_private();
    KeyStore *keys = KEYS(kek, public_half(signer));
    DareOptions with_mac = {.encoding = JSON_B,
                            .recipients = &kek,
                            .recipient_count = 1,
                            .encryption = dare_encryption_named(span_text("A128CBC-HS256"))};
    DareOptions with_witness = {.encoding = JSON_C,
                                .recipients = &kek,
                                .recipient_count = 1,
                                .signers = &signer,
                                .signer_count = 1};
    DareInput input = {.payload = span_text(EXAMPLE_TEXT)};
    Span messages[] = {message_of(with_mac, input), message_of(with_witness, input)};
    FOR_EACH_ROW(m, messages)
    {
        DareItem *original = only_item(keys, messages[m]);
        assert_contains(told(original), "decrypt=verified");
        for (size_t bit = 0; bit < 8 * messages[m].size; bit++) {
            DareItem *item = outcome_of(keys, with_bit_flipped(messages[m], bit)).items;
            bool is_covered = span_contains(original->envelope.payload,
                                            span_head(span_from(messages[m], bit / 8), 1));
            if (strstr(told(item), "decrypt=verified"))
                assert_true(!is_covered && shows(item, span_text(EXAMPLE_TEXT)));
        }
    }
}

TEST(no_changed_bit_of_a_payload_or_digest_leaves_a_container_intact)
{
    for (DareContainerType type = DARE_CHAIN; type <= DARE_MERKLE; type += 2) {
        Span *frames = frames_of((DareOptions){.encoding = JSON_B}, type, true, 4, 10);
        Span good = frames[2];
        DareEnvelope envelope = dare_envelope_read(scratch(), good);
        Span covered[] = {
            envelope.payload, dare_find(&envelope, DARE_PAYLOAD_DIGEST)->bytes,
            dare_find(&envelope, type == DARE_CHAIN ? DARE_CHAIN_DIGEST : DARE_TREE_DIGEST)->bytes};
        KeyStore *keys = NO_KEYS;
        FOR_EACH_ROW(i, covered)
        {
            for (size_t bit = 0; bit < 8 * covered[i].size; bit++) {
                frames[2] = with_bit_flipped(good, 8 * span_offset(good, covered[i]) + bit);
                assert_int_equal(
                    dare_worst_status(outcome_of(keys, joined(frames)).items[2].result),
                    STATUS_FAILED);
            }
        }
    }
}

/* As a reader that gets `step` bytes at a time would cut them. */
static void assert_cuts_alike(Span bytes, size_t step)
{
    DareCutter cutter = {0};
    for (Span rest = bytes; rest.size;) {
        size_t have = 0;
        size_t size = 1;
        while (size > have) {
            have = MIN(have + step, rest.size);
            size = dare_cut(&cutter, span_head(rest, have), have == rest.size);
        }
        assert_int_equal(size, dare_cut(&(DareCutter){0}, rest, true));
        rest = span_from(rest, size);
    }
}

TEST(records_end_at_the_same_bytes_however_the_data_arrives)
{
    const Key *kek = random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32);
    for (int round = 0; round < 1500; round++) {
        DareOptions options = random_options(&kek);
        Span message = message_of(options, random_input());
        assert_cuts_alike(joined((Span[]){message, span_text("\r\n"), message, SPAN_NONE}),
                          1 + below(30));
        Span damaged = with_bit_flipped(message, below(8 * message.size));
        assert_cuts_alike(joined((Span[]){damaged, message, message, SPAN_NONE}), 1 + below(30));
        Span container = joined(frames_of(options, (DareContainerType)below(DARE_CONTAINER_TYPES),
                                          true, 4, below(300)));
        assert_cuts_alike(container, 1 + below(30));
        assert_cuts_alike(with_bit_flipped(container, below(8 * container.size)), 1 + below(30));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_is_encoded_is_recognised_and_decodes_the_same),
        cmocka_unit_test(no_changed_bit_gives_another_payload_as_verified),
        cmocka_unit_test(no_changed_bit_of_a_payload_or_digest_leaves_a_container_intact),
        cmocka_unit_test(records_end_at_the_same_bytes_however_the_data_arrives),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
