/* Each of DARE's limits, just below and just above.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/dare_kit.h"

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
        {"[{},\"\",{\"signatures\":[", "{\"signature\":\"AQ\"},", LIMIT_DARE_SIGNATURES, "]}]"},
        {"[{\"Annotations\":[", "\"iAEBiAA\",", LIMIT_DARE_ANNOTATIONS, "]},\"\"]"},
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
                            depth > LIMIT_NESTING ? "!over_limit " : "");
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
                            is_over ? "!over_limit " : "!truncated ");
    }
}

TEST(a_salt_is_taken_up_to_its_limit)
{
    const Key *master = random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
    DareOptions options = {.master = master->value, .salt = repeated(0xff, LIMIT_DARE_SALT_SIZE)};
    Span message = message_of(options, (DareInput){0});
    assert_true(shows(only_item(KEYS(master), message), span_text(EXAMPLE_TEXT)));
    Span longer = replaced(message, span_text("___w\""), span_text("____8\""));
    assert_string_equal(told(only_item(KEYS(master), longer)), "!over_limit decrypt=unsupported ");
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lists_and_sizes_are_taken_up_to_their_limits),
        cmocka_unit_test(nesting_is_taken_up_to_its_limit),
        cmocka_unit_test(a_size_past_the_limit_is_refused_without_waiting_for_it),
        cmocka_unit_test(a_salt_is_taken_up_to_its_limit),
        cmocka_unit_test(the_encoder_refuses_what_a_reader_would),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
