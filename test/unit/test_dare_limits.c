/* Each of DARE's limits, just below and just above.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/dare_kit.h"

#include "plugins/dare/core/verify/key_index.h"

static const char *told_of_list(const char *before, const char *element, size_t count,
                                const char *after)
{
    Writer out = writer_on(scratch());
    writer_text(&out, before);
    for (size_t i = 0; i < count; i++)
        writer_text(&out, element);
    writer_text(&out, after);
    return told(outcome_of(NO_KEYS, writer_span(&out)).items);
}

TEST(lists_and_sizes_are_taken_up_to_their_limits)
{
    const struct {
        const char *before, *element;
        size_t limit;
        const char *after;
    } rows[] = {
        {"[{\"Salt\":\"AQ\",\"recipients\":[", "{\"wmk\":\"AQ\"},", LIMIT_DARE_RECIPIENTS,
         "]},\"\"]"},
        {"[{\"dig\":\"S512\"},\"\",{\"signatures\":[", "{\"signature\":\"AQ\"},",
         LIMIT_DARE_SIGNATURES, "]}]"},
        {"[{\"Annotations\":[", "\"iAEBiACIAA\",", LIMIT_DARE_ANNOTATIONS, "]},\"\"]"},
        {"[{\"x\":[", "0,", LIMIT_JSON_VALUES - 4, "]},\"\"]"},
        {"[{\xc8\x01\"", "x", LIMIT_JSON_CODE_SIZE, "\"1},\"\"]"},
    };
    FOR_EACH_ROW(i, rows)
    {
        const char *below =
            told_of_list(rows[i].before, rows[i].element, rows[i].limit, rows[i].after);
        assert_lacks(below, "!");
        assert_contains(
            told_of_list(rows[i].before, rows[i].element, rows[i].limit + 1, rows[i].after),
            "!over_limit");
    }
}

TEST(nesting_is_taken_up_to_its_limit)
{
    for (size_t depth = LIMIT_NESTING; depth <= LIMIT_NESTING + 1; depth++) {
        const char *after =
            arena_printf(scratch(), "%s},\"\"]", arena_string(scratch(), repeated(']', depth - 2)));
        assert_string_equal(told_of_list("[{\"x\":", "[", depth - 2, after),
                            depth > LIMIT_NESTING ? "!over_limit !unchecked " : "");
    }
}

TEST(a_size_past_the_limit_is_refused_without_waiting_for_it)
{
    static const char header[] = "\xf0\x0b{\"Index\":0}";
    for (size_t size = LIMIT_RECORD_SIZE; size <= LIMIT_RECORD_SIZE + 1; size++) {
        Writer frame = writer_on(scratch());
        json_write_code(&frame, 0xf4, size - 10);
        writer_text(&frame, header);
        writer_text(&frame, "junk that is no record");
        bool is_over = size > LIMIT_RECORD_SIZE;
        assert_int_equal(dare_cut(&(DareCutter){.is_live = true}, writer_span(&frame), false),
                         is_over ? frame.size : size);
        assert_int_equal(
            strstr(told(only_item(NO_KEYS, writer_span(&frame))), "!over_limit") != NULL, is_over);

        Writer message = writer_on(scratch());
        writer_text(&message, "[{},");
        json_write_code(&message, JSON_CODE_BINARY, size);
        assert_string_equal(told(only_item(NO_KEYS, writer_span(&message))),
                            is_over ? "!over_limit !unchecked " : "!truncated !unchecked ");
    }
}

TEST(a_salt_is_taken_up_to_its_limit)
{
    const Key *master = random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
    DareOptions options = {.master = master->value, .salt = repeated(0xff, LIMIT_DARE_SALT_SIZE)};
    Span message = message_of(options, (DareInput){0});
    assert_true(shows(only_item(KEYS(master), message), span_text(EXAMPLE_TEXT)));
    Span longer = replaced(message, span_text("___w\""), span_text("____8\""));
    assert_string_equal(told(only_item(KEYS(master), longer)),
                        "!over_limit !unchecked decrypt=unsupported ");
    options.salt = repeated(0xff, LIMIT_DARE_SALT_SIZE + 1);
    assert_contains(dare_message_write(scratch(), &options, &(DareInput){0}, &message),
                    "bytes of salt");
}

TEST(the_encoder_refuses_what_a_reader_would)
{
    Span *annotations = ARENA_ARRAY(scratch(), Span, LIMIT_DARE_ANNOTATIONS + 1);
    DareInput input = {.annotations = annotations, .annotation_count = LIMIT_DARE_ANNOTATIONS};
    Span message = message_of((DareOptions){0}, input);
    assert_string_equal(told(only_item(NO_KEYS, message)), "");
    input.annotation_count++;
    assert_contains(dare_message_write(scratch(), &(DareOptions){0}, &input, &message),
                    "the limit is 1024");
}

TEST(a_kid_names_a_key_up_to_its_limit)
{
    for (size_t over = 0; over <= 1; over++) {
        JsonValue kid = {.type = JSON_STRING, .bytes = repeated('A', LIMIT_DARE_KID_SIZE + over)};
        assert_int_equal(dare_kid_selector(scratch(), &kid) == NULL, over);
    }
}

TEST(dare_is_recognised_by_its_start_up_to_the_limit)
{
    Span before = span_text("[{\"x\":\"");
    Span after = span_text("\",\"enc\":\"A256CBC\",\"Salt\":\"AQ\"},\"\"]");
    for (size_t over = 0; over <= 1; over++) {
        size_t filler = LIMIT_DARE_RECOGNITION_SIZE - before.size - (over ? 0 : after.size);
        Span head = span_join(scratch(), before, repeated('x', filler));
        assert_int_equal(dare_recognise(scratch(), span_join(scratch(), head, after)) == DARE_YES,
                         !over);
    }
}

TEST(a_payload_is_written_up_to_its_limit)
{
    g_autofree uint8_t *zeros = g_malloc0(LIMIT_DARE_WRITTEN_SIZE + 1);
    g_autoptr(Arena) arena = arena_new();
    DareOptions options = {.encoding = JSON_B};
    DareInput input = {.payload = span(zeros, LIMIT_DARE_WRITTEN_SIZE)};
    Span message = SPAN_NONE;
    assert_null(dare_message_write(arena, &options, &input, &message));
    assert_true(dare_envelope_read(arena, message).is_whole);
    input.payload.size++;
    assert_contains(dare_message_write(arena, &options, &input, &message), "bytes of payload");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lists_and_sizes_are_taken_up_to_their_limits),
        cmocka_unit_test(nesting_is_taken_up_to_its_limit),
        cmocka_unit_test(a_size_past_the_limit_is_refused_without_waiting_for_it),
        cmocka_unit_test(a_salt_is_taken_up_to_its_limit),
        cmocka_unit_test(the_encoder_refuses_what_a_reader_would),
        cmocka_unit_test(a_kid_names_a_key_up_to_its_limit),
        cmocka_unit_test(dare_is_recognised_by_its_start_up_to_the_limit),
        cmocka_unit_test(a_payload_is_written_up_to_its_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
