/* The verifier's account of sessions: nonces, time, re-keying and stray handshakes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/ssp21_rig.h"

TEST(no_changed_bit_of_a_message_verifies_or_disturbs_the_next)
{
    for (Ssp21CryptoMode mode = 0; mode < SSP21_CRYPTO_MODES; mode++) {
        Rig *rig = open_rig(mode);
        Span message = seal(rig, MASTER);
        for (size_t bit = 0; bit < 8 * message.size; bit++) {
            assert_int_not_equal(
                show_any(rig, MASTER, with_bit_flipped(message, bit)).verdict.status,
                STATUS_VERIFIED);
            assert_absent(rig->clear);
        }
        assert_outcome(show(rig, MASTER, message), "verified");
        assert_true(span_is(rig->clear, "poll"));
    }
}

TEST(no_changed_bit_of_a_handshake_verifies)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    add_key(rig, KEY_SSP21_SHARED_SECRET, rig->ends[MASTER].secret, NULL);
    Span reply = shake_unseen(rig);
    Span both = span_join(scratch(), rig->ends[MASTER].request, reply);
    Span auth = seal(rig, MASTER);
    for (size_t bit = 0; bit <= 8 * both.size; bit++) {
        bool is_changed = bit < 8 * both.size;
        Span seen = is_changed ? with_bit_flipped(both, bit) : both;
        rig->link = new_link(1, 10);
        show_any(rig, MASTER, span_drop_tail(seen, reply.size));
        show_any(rig, OUTSTATION, span_tail(seen, reply.size));
        assert_int_equal(show(rig, MASTER, auth).verdict.status != STATUS_VERIFIED, is_changed);
    }
}

TEST(a_right_prefix_of_a_tag_fails)
{
    Rig *rig = open_rig(SSP21_HMAC_SHA256_16);
    Ssp21Message message;
    ssp21_message_read(seal(rig, MASTER), &message);
    while (message.auth_tag.bytes.size--)
        assert_outcome(show(rig, MASTER, ssp21_message_write(scratch(), &message)),
                       "failed short_tag");
}

TEST(a_replay_is_flagged_and_moves_no_counter)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    Span first = seal(rig, MASTER);
    show(rig, MASTER, first);
    assert_outcome(show(rig, MASTER, first), "verified replay");
    say(rig, MASTER);
    assert_outcome(show(rig, MASTER, first), "verified replay");
    assert_outcome(say(rig, MASTER), "verified");
}

TEST(a_gap_is_flagged_once_and_only_under_strict_nonces)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    seal(rig, MASTER);
    assert_outcome(say(rig, MASTER), "verified nonce_gap");
    assert_outcome(say(rig, MASTER), "verified");
    rig->ends[MASTER].nonce_mode = SSP21_GREATER_THAN_LAST;
    shake(rig);
    seal(rig, MASTER);
    assert_outcome(say(rig, MASTER), "verified");
}

TEST(a_message_expires_just_after_its_time_unless_it_has_none)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    add_key(rig, KEY_SSP21_SHARED_SECRET, rig->ends[MASTER].secret, NULL);
    shake(rig);
    rig->time_ms += TTL_MS;
    assert_outcome(say(rig, MASTER), "verified");
    rig->time_ms++;
    assert_outcome(say(rig, MASTER), "verified expired");
    rig->time_ms += 60LL * DAY_MS;
    assert_outcome(
        show(rig, MASTER, ssp21_endpoint_seal(&rig->ends[MASTER], UINT32_MAX, span_text("poll"))),
        "verified duration_limit");
}

TEST(the_negotiated_limits_hold_to_the_unit)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    rig->ends[MASTER].max_nonce = 1;
    rig->ends[MASTER].max_session_duration = 500;
    shake(rig);
    rig->time_ms += 500;
    assert_outcome(say(rig, MASTER), "verified");
    assert_outcome(say(rig, MASTER), "verified");
    assert_outcome(say(rig, MASTER), "verified nonce_limit");
    rig->time_ms++;
    assert_outcome(say(rig, OUTSTATION), "verified duration_limit");
}

TEST(the_iv_of_the_text_is_noted_once_and_then_required)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    rig->ends[MASTER].gcm_nonce_first = true;
    assert_outcome(say(rig, MASTER), "verified spec_text_nonce");
    assert_outcome(say(rig, MASTER), "verified");
    rig->ends[MASTER].gcm_nonce_first = false;
    assert_outcome(say(rig, MASTER), "failed");
}

TEST(old_keys_serve_each_direction_until_its_nonce_0)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    Ssp21Endpoint old[] = {rig->ends[MASTER], rig->ends[OUTSTATION]};
    shake(rig);
    assert_int_equal(show(rig, MASTER, ssp21_endpoint_seal(&old[MASTER], TTL_MS, span_text("poll")))
                         .session->number,
                     1);
    assert_int_equal(say(rig, MASTER).session->number, 2);
    assert_outcome(
        show(rig, OUTSTATION, ssp21_endpoint_seal(&old[OUTSTATION], TTL_MS, span_text("poll"))),
        "verified");
    assert_outcome(say(rig, OUTSTATION), "verified");
    assert_outcome(show(rig, MASTER, ssp21_endpoint_seal(&old[MASTER], TTL_MS, span_text("poll"))),
                   "verified old_session");
    assert_outcome(say(rig, MASTER), "verified");
}

TEST(a_replayed_handshake_does_not_reset_the_nonces)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    Span reply = shake_unseen(rig);
    Span request = rig->ends[MASTER].request;
    Span auth = seal(rig, MASTER);
    show(rig, MASTER, request);
    show(rig, OUTSTATION, reply);
    show(rig, MASTER, auth);
    for (int i = 0; i < 3; i++) {
        shake(rig);
        say(rig, MASTER);
        say(rig, OUTSTATION);
    }
    show(rig, MASTER, request);
    assert_outcome(show(rig, OUTSTATION, reply), "replay");
    assert_outcome(show(rig, MASTER, auth), "verified replay");
    assert_outcome(say(rig, MASTER), "verified");
}

static void shake_with_strangers(Rig *rig, size_t count)
{
    Ssp21Endpoint ends[] = {rig->ends[MASTER], rig->ends[OUTSTATION]};
    for (size_t i = 0; i < count; i++)
        shake(rig);
    memcpy(rig->ends, ends, sizeof ends);
}

TEST(pending_handshakes_are_kept_up_to_the_limit_and_never_displace_a_session)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    shake(rig);
    shake_with_strangers(rig, LIMIT_SSP21_PENDING - 1);
    assert_outcome(say(rig, MASTER), "verified");
    shake_with_strangers(rig, 10 * LIMIT_SSP21_PENDING);
    assert_outcome(say(rig, OUTSTATION), "verified");
    assert_outcome(say(rig, MASTER), "verified");
    shake(rig);
    shake_with_strangers(rig, LIMIT_SSP21_PENDING);
    assert_outcome(say(rig, MASTER), "failed");
}

TEST(a_stray_request_reply_or_error_does_not_hide_the_real_handshake)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    Span stray_reply = shake_unseen(rig);
    Span strays[] = {rig->ends[MASTER].request, stray_reply,
                     ssp21_error_write(scratch(), SSP21_UNKNOWN_ERROR)};
    FOR_EACH_ROW(i, strays)
    {
        Span reply = shake_unseen(rig);
        show(rig, MASTER, rig->ends[MASTER].request);
        show(rig, i ? OUTSTATION : MASTER, strays[i]);
        show(rig, OUTSTATION, reply);
        assert_outcome(say(rig, MASTER), "verified");
        assert_outcome(say(rig, OUTSTATION), i == 2 ? "verified out_of_turn" : "verified");
    }
}

static Rig *rekeyed_without_key(void)
{
    Rig *rig = new_rig(SSP21_QKD, SSP21_AES_256_GCM);
    add_key(rig, KEY_SSP21_QKD, rig->ends[MASTER].secret, "id=7");
    shake(rig);
    for (int i = 0; i < 3; i++)
        assert_outcome(say(rig, MASTER), "verified");
    rig->ends[MASTER].key_id = 8;
    rig->ends[MASTER].secret = rig->ends[OUTSTATION].secret = draw_key(rig);
    return rig;
}

TEST(after_a_rekeying_without_keys_messages_have_no_key)
{
    for (uint16_t first_seen = 0; first_seen < 2; first_seen++) {
        Rig *rig = rekeyed_without_key();
        shake(rig);
        rig->ends[MASTER].nonce = first_seen;
        for (int i = 0; i < 6; i++)
            assert_reason(say(rig, MASTER), "no_key stopped_verifying", "id=8");
    }
}

TEST(damage_under_the_old_key_still_fails_while_a_rekeying_is_pending)
{
    Rig *rig = rekeyed_without_key();
    Span old = seal(rig, MASTER);
    shake(rig);
    assert_outcome(show(rig, MASTER, damaged(old)), "failed");
}

TEST(half_a_handshake_is_named_as_the_cause)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    shake_unseen(rig);
    show(rig, MASTER, rig->ends[MASTER].request);
    assert_reason(say(rig, MASTER), "no_key stopped_verifying", "reply is not in the capture");
    assert_reason(say(rig, OUTSTATION), "no_key stopped_verifying", "reply is not in the capture");

    rig->link = new_link(1, 10);
    show(rig, OUTSTATION, shake_unseen(rig));
    assert_reason(say(rig, MASTER), "no_key", "request is not in the capture");
}

TEST(a_rekeying_whose_request_was_missed_is_no_forgery)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    show(rig, OUTSTATION, shake_unseen(rig));
    assert_reason(say(rig, MASTER), "no_key stopped_verifying", "request is not in the capture");
    assert_reason(say(rig, OUTSTATION), "no_key stopped_verifying",
                  "request is not in the capture");
}

TEST(messages_from_before_the_first_handshake_are_not_judged_by_it)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    Span old[] = {seal(rig, MASTER), seal(rig, MASTER), seal(rig, OUTSTATION)};
    rig->link = new_link(1, 10);
    show(rig, MASTER, old[0]);
    shake(rig);
    assert_outcome(show(rig, MASTER, old[1]), "no_key");
    assert_outcome(show(rig, OUTSTATION, old[2]), "no_key");
    assert_outcome(say(rig, MASTER), "verified");
    assert_outcome(say(rig, OUTSTATION), "verified");
}

TEST(an_unknown_crypto_mode_is_unsupported)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    Span reply = shake_unseen(rig);
    Ssp21Message request;
    ssp21_message_read(rig->ends[MASTER].request, &request);
    request.crypto_mode.value = 2;
    assert_outcome(show(rig, MASTER, ssp21_message_write(scratch(), &request)), "bad_handshake");
    show(rig, OUTSTATION, reply);
    assert_outcome(say(rig, MASTER), "unsupported");
}

TEST(a_qkd_rekeying_whose_request_was_missed_is_no_replay)
{
    Rig *rig = rekeyed_without_key();
    assert_outcome(show(rig, OUTSTATION, shake_unseen(rig)), "");
    assert_reason(say(rig, MASTER), "no_key stopped_verifying", "request is not in the capture");
}

TEST(only_nonce_0_may_be_empty)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    shake(rig);
    Ssp21Endpoint *master = &rig->ends[MASTER];
    assert_outcome(show(rig, MASTER, ssp21_endpoint_seal(master, TTL_MS, SPAN_EMPTY)), "verified");
    assert_outcome(show(rig, MASTER, ssp21_endpoint_seal(master, TTL_MS, SPAN_EMPTY)),
                   "verified empty_data");
}

TEST(only_another_major_version_is_a_bad_handshake)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    Ssp21Message request;
    ssp21_message_read(ssp21_endpoint_request(&rig->ends[MASTER]), &request);
    request.minor.value++;
    assert_outcome(show(rig, MASTER, ssp21_message_write(scratch(), &request)), "");
    request.major.value++;
    assert_outcome(show(rig, MASTER, ssp21_message_write(scratch(), &request)), "bad_handshake");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_changed_bit_of_a_message_verifies_or_disturbs_the_next),
        cmocka_unit_test(no_changed_bit_of_a_handshake_verifies),
        cmocka_unit_test(a_right_prefix_of_a_tag_fails),
        cmocka_unit_test(a_replay_is_flagged_and_moves_no_counter),
        cmocka_unit_test(a_gap_is_flagged_once_and_only_under_strict_nonces),
        cmocka_unit_test(a_message_expires_just_after_its_time_unless_it_has_none),
        cmocka_unit_test(the_negotiated_limits_hold_to_the_unit),
        cmocka_unit_test(the_iv_of_the_text_is_noted_once_and_then_required),
        cmocka_unit_test(old_keys_serve_each_direction_until_its_nonce_0),
        cmocka_unit_test(a_replayed_handshake_does_not_reset_the_nonces),
        cmocka_unit_test(pending_handshakes_are_kept_up_to_the_limit_and_never_displace_a_session),
        cmocka_unit_test(a_stray_request_reply_or_error_does_not_hide_the_real_handshake),
        cmocka_unit_test(after_a_rekeying_without_keys_messages_have_no_key),
        cmocka_unit_test(damage_under_the_old_key_still_fails_while_a_rekeying_is_pending),
        cmocka_unit_test(half_a_handshake_is_named_as_the_cause),
        cmocka_unit_test(a_rekeying_whose_request_was_missed_is_no_forgery),
        cmocka_unit_test(messages_from_before_the_first_handshake_are_not_judged_by_it),
        cmocka_unit_test(an_unknown_crypto_mode_is_unsupported),
        cmocka_unit_test(a_qkd_rekeying_whose_request_was_missed_is_no_replay),
        cmocka_unit_test(only_nonce_0_may_be_empty),
        cmocka_unit_test(only_another_major_version_is_a_bad_handshake),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
