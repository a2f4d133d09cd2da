/* DARE containers: digests, positions, damage, and how a break is explained.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/dare_kit.h"

#define CHAIN_HOLDS "payload_digest=verified chain_digest=verified "

static Span *plain_frames(DareContainerType type, bool is_linked)
{
    return frames_of((DareOptions){0}, type, is_linked, 8, 40);
}

static DareItem *items_of(const Span *frames, size_t count)
{
    Outcome outcome = outcome_of(NO_KEYS, joined(frames));
    assert_int_equal(outcome.count, count);
    return outcome.items;
}

TEST(unlinked_digests_are_the_drafts)
{
    static const char *const printed[][7] = {
        {"FEHy24Y6cLModDXW", "T7S1FcrgY3AaWD4L", "T7S1FcrgY3AaWD4L", "T7S1FcrgY3AaWD4L"},
        {"FEHy24Y6cLModDXW", "T7S1FcrgY3AaWD4L", "7fHmkEIsPkN6sDYA", "T7S1FcrgY3AaWD4L",
         "vJ6ngNATvZcXSMAL", "T7S1FcrgY3AaWD4L", "WgHlz3EHczVPqgtp"}};
    uint8_t payload[300];
    FOR_EACH_ROW(i, payload)
    payload[i] = (uint8_t)i;
    FOR_EACH_ROW(row, printed)
    {
        DareAppender appender;
        Span frame;
        assert_null(dare_container_begin(&appender, scratch(), &(DareOptions){0},
                                         row ? DARE_MERKLE : DARE_CHAIN, false, &frame));
        for (size_t i = 0; i < 7 && printed[row][i]; i++) {
            offset_of(frame, span_text(printed[row][i]));
            assert_null(dare_container_append(&appender, scratch(),
                                              &(DareInput){.payload = SPAN_OF(payload)}, &frame));
        }
    }
    static const uint64_t previous[] = {0, 1, 1, 3, 3, 5, 3};
    FOR_EACH_ROW(i, previous)
    assert_int_equal(dare_tree_previous(i + 1), previous[i]);
}

TEST(a_changed_payload_breaks_one_frame_and_later_frames_point_to_it)
{
    Span *frames = plain_frames(DARE_CHAIN, true);
    frames[3] = with_payload_changed(frames[3]);
    DareItem *items = items_of(frames, 8);
    assert_null(items[2].result->first_break);
    assert_string_equal(reason_of(&items[3], CHECK_CHAIN_DIGEST),
                        "The chain first breaks at frame 3: its payload was changed");
    assert_string_equal(told(&items[4]), CHAIN_HOLDS);
    assert_int_equal(items[7].result->first_break->index, 3);
}

TEST(a_removed_frame_is_named_and_moves_no_position)
{
    Span *frames = plain_frames(DARE_MERKLE, true);
    frames[2] = SPAN_EMPTY;
    DareItem *items = items_of(frames, 7);
    assert_string_equal(reason_of(&items[2], CHECK_TREE_DIGEST),
                        "The tree first breaks at frame 3: frame 2 was removed");
    assert_string_equal(told(&items[2]), "!index_gap payload_digest=verified tree_digest=failed ");
    assert_string_equal(told(&items[3]), "payload_digest=verified tree_digest=verified ");
}

TEST(a_frame_from_another_chain_or_with_a_new_index_is_not_called_changed)
{
    Span *frames = plain_frames(DARE_CHAIN, true);
    frames[3] = replaced(frames[4], span_text("\"Index\":4"), span_text("\"Index\":3"));
    frames[4] = SPAN_NONE;
    const char *reason = reason_of(&items_of(frames, 4)[3], CHECK_CHAIN_DIGEST);
    assert_contains(reason, "indexes rewritten");
    assert_lacks(reason, "payload was changed");
}

TEST(unlinked_digests_are_said_to_hide_a_removal)
{
    Span *frames = plain_frames(DARE_CHAIN, false);
    frames[4] = SPAN_EMPTY;
    DareItem *items = items_of(frames, 7);
    assert_string_equal(told(&items[1]), "!unlinked_digests " CHAIN_HOLDS);
    assert_string_equal(told(&items[4]), "!index_gap " CHAIN_HOLDS);
}

TEST(a_linked_chain_cannot_quietly_turn_unlinked_or_lose_its_digests)
{
    Span *frames = plain_frames(DARE_CHAIN, true);
    frames[6] = plain_frames(DARE_CHAIN, false)[6];
    frames[7] = plain_frames(DARE_LIST, true)[7];
    DareItem *items = items_of(frames, 8);
    assert_string_equal(told(&items[5]), CHAIN_HOLDS);
    assert_string_equal(told(&items[6]), "!link_dropped " CHAIN_HOLDS);
    assert_string_equal(told(&items[7]), "!missing_digest chain_digest=failed ");
}

TEST(a_frame_without_the_digest_of_earlier_ones_fails_whatever_the_type_says)
{
    static const char *const rows[][2] = {
        [DARE_CHAIN] = {"\"Chain\"",
                        "!missing_digest payload_digest=verified chain_digest=failed "},
        [DARE_MERKLE] = {"\"Merkle\"",
                         "!missing_digest payload_digest=verified tree_digest=failed "}};
    for (DareContainerType type = DARE_CHAIN; type <= DARE_MERKLE; type += 2) {
        Span *frames = plain_frames(type, true);
        frames[0] = edited(frames[0], rows[type][0], "\"Digest\"");
        frames[2] = plain_frames(DARE_DIGEST, true)[2];
        DareItem *items = items_of(frames, 8);
        assert_null(items[1].result->first_break);
        assert_string_equal(told(&items[2]), rows[type][1]);
        assert_int_equal(items[2].result->first_break->index, 2);
    }
}

TEST(a_chain_breaks_where_it_turns_to_an_unknown_algorithm)
{
    Span *frames = plain_frames(DARE_CHAIN, true);
    frames[2] = edited(with_payload_changed(frames[2]), "S512", "X");
    DareItem *items = items_of(frames, 8);
    assert_string_equal(told(&items[2]), "payload_digest=unsupported chain_digest=unsupported ");
    assert_int_equal(items[2].result->first_break->index, 2);
}

TEST(a_message_between_frames_breaks_the_container)
{
    Span *frames = plain_frames(DARE_MERKLE, true);
    Span message = message_of((DareOptions){0}, (DareInput){0});
    frames[1] = span_join(scratch(), frames[1], message);
    DareItem *items = items_of(frames, 9);
    assert_string_equal(told(&items[2]), "!new_container ");
    assert_string_equal(told(&items[3]),
                        "!malformed payload_digest=verified tree_digest=verified ");
    assert_int_equal(items[3].result->first_break->packet, 3);
    assert_int_equal(items[3].result->entry->position, frames[0].size + frames[1].size);
    assert_string_equal(told(&items[6]), "payload_digest=verified tree_digest=verified ");
}

TEST(a_message_before_frame_0_breaks_nothing)
{
    Span one = joined(plain_frames(DARE_CHAIN, true));
    Span message = message_of((DareOptions){0}, (DareInput){0});
    DareItem *items = items_of((Span[]){message, one, message, one, SPAN_NONE}, 18);
    assert_string_equal(told(&items[0]), "");
    assert_string_equal(told(&items[1]), CHAIN_HOLDS);
    for (size_t i = 0; i < 18; i++)
        assert_null(items[i].result->first_break);
}

TEST(a_frame_past_a_limit_breaks_the_container_and_hides_no_removal)
{
    Span *frames = plain_frames(DARE_CHAIN, true);
    frames[1] =
        edited(frames[1], "\"S512\"", arena_string(scratch(), repeated('[', LIMIT_NESTING + 1)));
    frames[2] = SPAN_EMPTY;
    DareItem *items = items_of(frames, 7);
    assert_string_equal(told(&items[1]), "!over_limit !unchecked ");
    assert_int_equal(items[1].result->first_break->index, 1);
    assert_contains(told(&items[2]), "!index_gap");
}

TEST(a_signed_header_does_not_stand_in_for_the_trailers_digests)
{
    Span *frames = plain_frames(DARE_CHAIN, true);
    DareEnvelope honest = dare_envelope_read(scratch(), frames[1]);
    DareEnvelope forged =
        dare_envelope_read(scratch(), frames_of((DareOptions){0}, DARE_CHAIN, true, 2, 5)[1]);
    const DareEnvelope *sources[] = {&honest, &forged};
    FOR_EACH_ROW(i, sources)
    {
        JsonWriter header = json_writer(scratch(), JSON_B);
        json_open(&header, NULL, '{');
        json_write_uint(&header, "Index", 1);
        json_write_binary(&header, "Signed", sources[i]->records[2].content);
        json_close(&header, '}');
        frames[1] = dare_frame_write(scratch(), writer_span(&header.out), sources[i]->payload,
                                     honest.records[2].content);
        assert_string_equal(told(&items_of(frames, 8)[1]),
                            i ? "!duplicate_member payload_digest=failed chain_digest=failed "
                              : CHAIN_HOLDS);
    }
}

TEST(a_meta_frame_may_hold_padding_but_no_payload)
{
    const Key *master = random_key(KEY_DARE_MASTER, KEY_ALG_UNSTATED, 32);
    static const struct {
        size_t size;
        bool is_encrypted, has_key, is_malformed;
    } rows[] = {{0, false, false, false}, {16, false, false, true}, {0, true, true, false},
                {0, true, false, false},  {1, true, true, true},    {16, true, false, true}};
    FOR_EACH_ROW(i, rows)
    {
        Span *frames =
            frames_of((DareOptions){.master = rows[i].is_encrypted ? master->value : SPAN_NONE},
                      DARE_CHAIN, true, 2, rows[i].size);
        frames[1] = edited(frames[1], "{", "{\"IsMeta\":true,");
        DareItem *item =
            &outcome_of(rows[i].has_key ? KEYS(master) : NO_KEYS, joined(frames)).items[1];
        assert_int_equal(strstr(told(item), "!malformed") != NULL, rows[i].is_malformed);
    }
}

TEST(frames_after_a_damaged_one_are_still_checked)
{
    Span good = plain_frames(DARE_CHAIN, true)[3];
    const struct {
        Span frame;
        const char *told;
        const char *next;
    } rows[] = {
        {with_bit_flipped(good, 8 * (good.size - 2)), "!reverse_length " CHAIN_HOLDS, CHAIN_HOLDS},
        {with_bit_flipped(good, 8 + 6), "!forward_length " CHAIN_HOLDS, CHAIN_HOLDS},
        {with_bit_flipped(good, 8), "!forward_length " CHAIN_HOLDS, CHAIN_HOLDS},
        {replaced(good, span_text("\"Index\":"), span_text("\"Index\"!")), "!malformed ",
         "payload_digest=verified chain_digest=no_key "},
        {repeated(0, good.size), "!malformed ", "payload_digest=verified chain_digest=no_key "},
    };
    FOR_EACH_ROW(i, rows)
    {
        Span *frames = plain_frames(DARE_CHAIN, true);
        frames[3] = rows[i].frame;
        DareItem *items = items_of(frames, 8);
        assert_string_equal(told(&items[3]), rows[i].told);
        assert_string_equal(told(&items[4]), rows[i].next);
        assert_string_equal(told(&items[5]), CHAIN_HOLDS);
    }
}

TEST(a_cut_tail_is_truncated_and_not_searched_for_frames)
{
    DareAppender appender;
    Span first, second;
    assert_null(
        dare_container_begin(&appender, scratch(), &(DareOptions){0}, DARE_DIGEST, true, &first));
    assert_null(dare_container_append(
        &appender, scratch(), &(DareInput){.payload = joined(plain_frames(DARE_LIST, true))},
        &second));
    for (size_t size = 1; size < second.size; size++)
        assert_string_equal(
            told(&items_of((Span[]){first, span_head(second, size), SPAN_NONE}, 2)[1]),
            "!truncated !unchecked ");
}

TEST(a_broken_message_is_scanned_once_and_ends_at_the_next_frame)
{
    Span frame = plain_frames(DARE_LIST, true)[0];
    Writer hiding = writer_on(scratch());
    writer_text(&hiding, "[{");
    json_write_sized(&hiding, JSON_CODE_BINARY, frame);
    Span broken = writer_span(&hiding);
    DareItem *items = items_of((Span[]){broken, broken, frame, SPAN_NONE}, 2);
    assert_string_equal(told(&items[0]), "!truncated !unchecked ");
    assert_string_equal(told(&items[1]), "");
}

TEST(wrong_positions_are_findings)
{
    DareAppender appender;
    Span frames[5] = {0};
    assert_null(
        dare_container_begin(&appender, scratch(), &(DareOptions){0}, DARE_TREE, true, frames));
    for (size_t i = 1; i < 3; i++)
        assert_null(dare_container_append(&appender, scratch(), &(DareInput){0}, &frames[i]));
    assert_null(dare_container_append_index(&appender, scratch(), &frames[3]));
    assert_string_equal(told(&items_of(frames, 4)[3]), "");
    frames[1] = replaced(frames[1], span_text("Position\":0"), span_text("Position\":1"));
    frames[3] = replaced(frames[3], span_text("\"Position\":0"), span_text("\"Position\":1"));
    DareItem *items = items_of(frames, 4);
    assert_string_equal(told(&items[1]), "!tree_position ");
    assert_string_equal(told(&items[3]), "!index_position ");
}

TEST(a_second_container_in_a_file_is_reported)
{
    Span one = joined(plain_frames(DARE_CHAIN, true));
    DareItem *items = items_of((Span[]){one, one, SPAN_NONE}, 16);
    assert_string_equal(told(&items[8]), "!new_container " CHAIN_HOLDS);
    assert_string_equal(told(&items[9]), CHAIN_HOLDS);
}

TEST(appending_continues_the_digests_and_the_key_exchange)
{
    const Key *key = random_key(KEY_DARE_PRIVATE, KEY_ALG_X25519, 32);
    Span old = joined(frames_of((DareOptions){.recipients = &key, .recipient_count = 1},
                                DARE_MERKLE, true, 7, 20));
    DareOptions options = {.random = dice()};
    DareAppender appender;
    Span frame, erased;
    assert_contains(dare_container_resume(&appender, scratch(), &options, NO_KEYS, old),
                    "no key opens");
    assert_contains(
        dare_container_resume(&appender, scratch(), &options, KEYS(key), span_drop_tail(old, 1)),
        "record 6");
    assert_null(dare_container_resume(&appender, scratch(), &options, KEYS(key), old));
    assert_null(dare_container_append(&appender, scratch(),
                                      &(DareInput){.payload = span_text("new")}, &frame));
    assert_null(dare_erase_salt(scratch(), span_join(scratch(), old, frame), 0, &erased));
    DareItem *items = outcome_of(KEYS(key), erased).items;
    assert_contains(told(&items[0]), "!salt_erased");
    assert_string_equal(told(&items[7]),
                        "payload_digest=verified tree_digest=verified decrypt=unauthenticated ");
    assert_true(shows(&items[7], span_text("new")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(unlinked_digests_are_the_drafts),
        cmocka_unit_test(a_changed_payload_breaks_one_frame_and_later_frames_point_to_it),
        cmocka_unit_test(a_removed_frame_is_named_and_moves_no_position),
        cmocka_unit_test(a_frame_from_another_chain_or_with_a_new_index_is_not_called_changed),
        cmocka_unit_test(unlinked_digests_are_said_to_hide_a_removal),
        cmocka_unit_test(a_linked_chain_cannot_quietly_turn_unlinked_or_lose_its_digests),
        cmocka_unit_test(a_frame_without_the_digest_of_earlier_ones_fails_whatever_the_type_says),
        cmocka_unit_test(a_chain_breaks_where_it_turns_to_an_unknown_algorithm),
        cmocka_unit_test(a_message_between_frames_breaks_the_container),
        cmocka_unit_test(a_message_before_frame_0_breaks_nothing),
        cmocka_unit_test(a_frame_past_a_limit_breaks_the_container_and_hides_no_removal),
        cmocka_unit_test(a_signed_header_does_not_stand_in_for_the_trailers_digests),
        cmocka_unit_test(a_meta_frame_may_hold_padding_but_no_payload),
        cmocka_unit_test(frames_after_a_damaged_one_are_still_checked),
        cmocka_unit_test(a_cut_tail_is_truncated_and_not_searched_for_frames),
        cmocka_unit_test(a_broken_message_is_scanned_once_and_ends_at_the_next_frame),
        cmocka_unit_test(wrong_positions_are_findings),
        cmocka_unit_test(a_second_container_in_a_file_is_reported),
        cmocka_unit_test(appending_continues_the_digests_and_the_key_exchange),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
