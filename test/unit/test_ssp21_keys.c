/* Which keys open an SSP21 session, and what is said when none does.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/ssp21_rig.h"

enum {
    EPHEMERAL_I = 1,
    EPHEMERAL_R = 2,
    STATIC_I = 4,
    STATIC_R = 8,
    PUBLIC_I = 16,
    PUBLIC_R = 32,
    KEY_SETS = 64,
};

static void add_dh_keys(Rig *rig, unsigned set)
{
    for (unsigned role = 0; role < SSP21_ROLES; role++) {
        if (set & EPHEMERAL_I << role)
            add_key(rig, KEY_SSP21_PRIVATE, rig->ends[role].ephemeral, NULL);
        if (set & STATIC_I << role)
            add_key(rig, KEY_SSP21_PRIVATE, rig->ends[role].static_private, NULL);
        if (set & PUBLIC_I << role)
            add_key(rig, KEY_SSP21_PUBLIC, rig->ends[!role].peer_static, NULL);
    }
}

TEST(a_session_opens_exactly_when_each_product_has_a_private_half)
{
    for (unsigned round = 0; round < 2 * KEY_SETS; round++) {
        bool is_certified = round >= KEY_SETS;
        unsigned known = round | (is_certified ? PUBLIC_I | PUBLIC_R : 0);
        bool suffices = known & (EPHEMERAL_I | EPHEMERAL_R) &&
                        (known & STATIC_I || (known & EPHEMERAL_R && known & PUBLIC_I)) &&
                        (known & STATIC_R || (known & EPHEMERAL_I && known & PUBLIC_R));
        Rig *rig =
            new_rig(is_certified ? SSP21_CERTIFICATES : SSP21_PUBLIC_KEYS, SSP21_AES_256_GCM);
        shake(rig);
        add_dh_keys(rig, round);
        /* Nothing says whose a pre-shared key is, so the wrong halves make a pair that fails. */
        bool has_pair = !is_certified && known & (EPHEMERAL_I | EPHEMERAL_R) &&
                        known & (STATIC_I | STATIC_R) && known & (STATIC_I | PUBLIC_I) &&
                        known & (STATIC_R | PUBLIC_R);
        const char *otherwise = has_pair ? "failed" : "no_key";
        assert_outcome(say(rig, MASTER), suffices ? "verified" : otherwise);
        assert_outcome(say(rig, OUTSTATION), suffices ? "verified" : otherwise);
    }
}

TEST(a_missing_private_key_is_named_by_its_public_half)
{
    Rig *rig = new_rig(SSP21_CERTIFICATES, SSP21_AES_256_GCM);
    shake(rig);
    assert_reason(say(rig, MASTER), "no_key",
                  hex_encode(scratch(), span_head(x25519_public(rig->ends[MASTER].ephemeral), 8)));
    add_dh_keys(rig, EPHEMERAL_I);
    assert_reason(say(rig, MASTER), "no_key",
                  hex_encode(scratch(), span_head(rig->ends[OUTSTATION].peer_static, 8)));
    add_dh_keys(rig, STATIC_I);
    assert_outcome(say(rig, MASTER), "verified");
}

TEST(logged_ephemerals_serve_one_rekeying_after_another)
{
    Rig *rig = new_rig(SSP21_PUBLIC_KEYS, SSP21_HMAC_SHA256_16);
    add_dh_keys(rig, STATIC_R | PUBLIC_I);
    for (int i = 0; i < 20; i++) {
        shake(rig);
        add_dh_keys(rig, EPHEMERAL_R);
        assert_outcome(say(rig, MASTER), "verified");
    }
}

TEST(a_secret_added_later_opens_the_running_session)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    shake(rig);
    assert_reason(say(rig, MASTER), "no_key", "ssp21 shared-secret");
    add_key(rig, KEY_SSP21_SHARED_SECRET, draw_key(rig), NULL);
    assert_reason(say(rig, MASTER), "failed", "No key has ever fitted");
    add_key(rig, KEY_SSP21_SHARED_SECRET, rig->ends[MASTER].secret, NULL);
    assert_outcome(say(rig, MASTER), "verified");
}

TEST(a_damaged_first_message_does_not_spoil_the_search)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    add_key(rig, KEY_SSP21_SHARED_SECRET, rig->ends[MASTER].secret, NULL);
    shake(rig);
    Span auth = seal(rig, MASTER);
    assert_outcome(show(rig, MASTER, damaged(auth)), "failed");
    assert_outcome(show(rig, MASTER, auth), "verified");
}

TEST(a_session_key_serves_one_direction_of_one_link)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    shake_unseen(rig);
    assert_reason(say(rig, MASTER), "no_key", "handshake is not in the capture");
    add_key(rig, KEY_SSP21_SESSION, session_key(rig, MASTER), NULL);
    Span first = seal(rig, MASTER);
    assert_outcome(show(rig, MASTER, first), "verified");
    assert_reason(say(rig, OUTSTATION), "no_key", "handshake is not in the capture");
    assert_reason(show(rig, OUTSTATION, seal(rig, MASTER)), "no_key", "opposite direction");

    rig->link = new_link(1, 11);
    assert_reason(say(rig, MASTER), "no_key", "another sender");
    rig->link = new_link(1, 10);
    assert_outcome(show(rig, MASTER, first), "verified replay");
    assert_outcome(say(rig, MASTER), "verified shared_keys");
    assert_outcome(say(rig, MASTER), "verified");
}

TEST(session_keys_follow_a_rekeying_that_was_not_captured)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_HMAC_SHA256_16);
    Span firsts[3];
    FOR_EACH_ROW(i, firsts)
    {
        shake_unseen(rig);
        add_key(rig, KEY_SSP21_SESSION, session_key(rig, MASTER), NULL);
        firsts[i] = seal(rig, MASTER);
        assert_int_equal(show(rig, MASTER, firsts[i]).session->number, i + 1);
    }
    assert_outcome(show(rig, MASTER, firsts[0]), "verified replay");
    assert_outcome(say(rig, MASTER), "verified");
}

TEST(changed_data_is_told_from_a_wrong_key)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    assert_reason(show(rig, MASTER, damaged(seal(rig, MASTER))), "failed",
                  "was changed or forged: this key verified this sender in frame 3.");
    shake_unseen(rig);
    assert_reason(say(rig, MASTER), "failed", "a handshake that is not in the capture");

    rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    add_key(rig, KEY_SSP21_SHARED_SECRET, draw_key(rig), NULL);
    shake(rig);
    assert_reason(say(rig, MASTER), "failed", "No key has ever fitted this sender:");
    assert_reason(say(rig, OUTSTATION), "failed", "the two ends accept each other");
}

TEST(a_key_under_another_kind_or_option_is_pointed_out)
{
    static const struct {
        Ssp21HandshakeMode mode;
        KeyKind kind;
        const char *selector;
        const char *advice;
    } rows[] = {
        {SSP21_SHARED_SECRET, KEY_SSP21_SHARED_SECRET, "address=11",
         "line: ssp21 shared-secret <key>"},
        {SSP21_SHARED_SECRET, KEY_SSP21_SESSION, NULL, "line: ssp21 shared-secret <key>"},
        {SSP21_SHARED_SECRET, KEY_BPSEC_AES, NULL, "line: ssp21 shared-secret <key>"},
        {SSP21_QKD, KEY_SSP21_QKD, "id=8", "line: ssp21 qkd-key <key> id=7"},
        {SSP21_CERTIFICATES, KEY_SSP21_PUBLIC, NULL, "line: ssp21 private-key <key>"},
    };
    FOR_EACH_ROW(i, rows)
    {
        Rig *rig = new_rig(rows[i].mode, SSP21_AES_256_GCM);
        shake(rig);
        add_key(rig, rows[i].kind, draw_key(rig), rows[i].selector);
        assert_null(strstr(reason_text(scratch(), say(rig, MASTER).verdict.reason), "keys:"));
        add_key(rig, rows[i].kind,
                rows[i].mode == SSP21_CERTIFICATES ? rig->ends[MASTER].ephemeral
                                                   : rig->ends[MASTER].secret,
                rows[i].selector);
        assert_reason(say(rig, MASTER), "no_key", "keys:2");
        assert_reason(say(rig, MASTER), "no_key", rows[i].advice);
    }
}

TEST(a_session_key_filed_as_a_secret_is_pointed_out)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    shake_unseen(rig);
    add_key(rig, KEY_SSP21_SHARED_SECRET, session_key(rig, MASTER), NULL);
    assert_reason(say(rig, MASTER), "no_key", "line: ssp21 session-key <key>");
}

static void swap_keys(Rig *rig, Ssp21Role role)
{
    Ssp21SessionKeys *keys = &rig->ends[role].keys;
    memcpy(keys->of_sender[role], keys->of_sender[!role], SSP21_KEY_SIZE);
}

TEST(swapped_keys_are_pointed_out)
{
    for (Ssp21HandshakeMode mode = 0; mode < SSP21_HANDSHAKE_MODES; mode++) {
        Rig *rig = new_rig(mode, SSP21_AES_256_GCM);
        shake(rig);
        add_key(rig, mode == SSP21_QKD ? KEY_SSP21_QKD : KEY_SSP21_SHARED_SECRET,
                rig->ends[MASTER].secret, NULL);
        if (ssp21_mode_ephemeral(mode) == SSP21_EPHEMERAL_X25519)
            add_dh_keys(rig, EPHEMERAL_I | STATIC_I | PUBLIC_R);
        assert_null(strstr(
            reason_text(scratch(),
                        show(rig, OUTSTATION, damaged(seal(rig, OUTSTATION))).verdict.reason),
            "swapped"));
        swap_keys(rig, MASTER);
        assert_reason(say(rig, MASTER), "failed", "keys swapped");
    }
}

TEST(different_secrets_are_named_when_both_are_known)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    rig->ends[OUTSTATION].secret = draw_key(rig);
    add_key(rig, KEY_SSP21_SHARED_SECRET, rig->ends[MASTER].secret, NULL);
    add_key(rig, KEY_SSP21_SHARED_SECRET, rig->ends[OUTSTATION].secret, NULL);
    shake(rig);
    assert_outcome(say(rig, MASTER), "verified");
    assert_reason(say(rig, OUTSTATION), "failed",
                  "the responder uses keys:2 and the initiator uses keys:1");
}

static Rig *rig_with_wrong_secrets(size_t count)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    for (size_t i = 0; i < count; i++)
        add_key(rig, KEY_SSP21_SHARED_SECRET, draw_key(rig), NULL);
    return rig;
}

TEST(the_last_of_10000_secrets_is_found_for_every_new_link)
{
    Rig *rig = rig_with_wrong_secrets(9999);
    add_key(rig, KEY_SSP21_SHARED_SECRET, rig->ends[MASTER].secret, NULL);
    for (uint16_t address = 2; address < 500; address++) {
        rig->link = new_link(1, address);
        shake(rig);
        assert_outcome(say(rig, MASTER), "verified");
    }
}

TEST(when_the_budget_runs_out_nothing_is_called_forged_and_an_address_still_works)
{
    Rig *rig = rig_with_wrong_secrets(10000);
    Ssp21Result last = {0};
    for (int address = 2; address < 2 + LIMIT_TRIALS / 10000; address++) {
        rig->link = new_link(1, (uint16_t)address);
        shake(rig);
        last = say(rig, MASTER);
        assert_true(address > 2 || last.verdict.status == STATUS_FAILED);
    }
    assert_reason(last, "no_key", "address=");
    add_key(rig, KEY_SSP21_SHARED_SECRET, rig->ends[MASTER].secret, "address=1");
    assert_outcome(say(rig, MASTER), "verified");
}

TEST(a_static_key_serves_though_a_stranger_sent_it_as_an_ephemeral)
{
    Rig *rig = new_rig(SSP21_PUBLIC_KEYS, SSP21_AES_256_GCM);
    add_dh_keys(rig, STATIC_I | PUBLIC_R);
    Span reply = shake_unseen(rig);
    Ssp21Message request;
    ssp21_message_read(rig->ends[MASTER].request, &request);
    request.ephemeral.bytes = rig->ends[OUTSTATION].peer_static;
    show(rig, MASTER, ssp21_message_write(scratch(), &request));
    show(rig, OUTSTATION, reply);
    assert_outcome(say(rig, MASTER), "no_key");

    rig->link = new_link(1, 11);
    shake(rig);
    add_dh_keys(rig, EPHEMERAL_I);
    assert_outcome(say(rig, MASTER), "verified");
}

TEST(logged_ephemerals_are_not_taken_for_wrong_static_keys)
{
    Rig *rig = new_rig(SSP21_PUBLIC_KEYS, SSP21_AES_256_GCM);
    for (int i = 0; i < 4; i++) {
        shake(rig);
        add_dh_keys(rig, EPHEMERAL_I);
        assert_reason(say(rig, MASTER), "no_key", "lacks a pre-shared static key");
    }
}

TEST(a_rekeying_that_was_not_captured_is_later_than_one_that_was)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    shake_unseen(rig);
    assert_outcome(say(rig, MASTER), "no_key");
    shake(rig);
    add_key(rig, KEY_SSP21_SESSION, session_key(rig, MASTER), NULL);
    assert_outcome(say(rig, MASTER), "verified");
    shake_unseen(rig);
    add_key(rig, KEY_SSP21_SESSION, session_key(rig, MASTER), NULL);
    assert_outcome(say(rig, MASTER), "verified");
}

TEST(a_qkd_key_beyond_the_budget_is_not_called_forged)
{
    Rig *rig = new_rig(SSP21_QKD, SSP21_AES_256_GCM);
    add_key(rig, KEY_SSP21_QKD, rig->ends[MASTER].secret, NULL);
    shake(rig);
    assert_outcome(say(rig, MASTER), "verified");
    for (int i = 0; i < 10000; i++)
        add_key(rig, KEY_SSP21_QKD, draw_key(rig), NULL);
    Ssp21Result last = {0};
    for (int i = 0; i < LIMIT_TRIALS / 10000; i++) {
        rig->ends[MASTER].key_id++;
        rig->ends[MASTER].secret = rig->ends[OUTSTATION].secret = draw_key(rig);
        shake(rig);
        last = say(rig, MASTER);
    }
    assert_reason(last, "no_key stopped_verifying", "id=");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_session_opens_exactly_when_each_product_has_a_private_half),
        cmocka_unit_test(a_missing_private_key_is_named_by_its_public_half),
        cmocka_unit_test(logged_ephemerals_serve_one_rekeying_after_another),
        cmocka_unit_test(a_secret_added_later_opens_the_running_session),
        cmocka_unit_test(a_damaged_first_message_does_not_spoil_the_search),
        cmocka_unit_test(a_session_key_serves_one_direction_of_one_link),
        cmocka_unit_test(session_keys_follow_a_rekeying_that_was_not_captured),
        cmocka_unit_test(changed_data_is_told_from_a_wrong_key),
        cmocka_unit_test(a_key_under_another_kind_or_option_is_pointed_out),
        cmocka_unit_test(a_session_key_filed_as_a_secret_is_pointed_out),
        cmocka_unit_test(swapped_keys_are_pointed_out),
        cmocka_unit_test(different_secrets_are_named_when_both_are_known),
        cmocka_unit_test(the_last_of_10000_secrets_is_found_for_every_new_link),
        cmocka_unit_test(
            when_the_budget_runs_out_nothing_is_called_forged_and_an_address_still_works),
        cmocka_unit_test(a_static_key_serves_though_a_stranger_sent_it_as_an_ephemeral),
        cmocka_unit_test(logged_ephemerals_are_not_taken_for_wrong_static_keys),
        cmocka_unit_test(a_rekeying_that_was_not_captured_is_later_than_one_that_was),
        cmocka_unit_test(a_qkd_key_beyond_the_budget_is_not_called_forged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
