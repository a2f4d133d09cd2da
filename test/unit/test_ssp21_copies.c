/* SSP21 traffic that is genuine, but was copied to another link or sent back.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/ssp21_rig.h"

typedef struct {
    Span request;
    Span reply;
    Span auth;
} Opening;

static Opening record_opening(Rig *rig)
{
    Span reply = shake_unseen(rig);
    return (Opening){rig->ends[MASTER].request, reply, seal(rig, MASTER)};
}

static Ssp21Result play_opening(Rig *rig, const Opening *opening, Ssp21Role from)
{
    show(rig, from, opening->request);
    show(rig, ssp21_peer(from), opening->reply);
    return show(rig, from, opening->auth);
}

TEST(every_message_of_a_session_copied_to_another_link_is_flagged)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    Ssp21Link *home = rig->link;
    Opening opening = record_opening(rig);
    Span command = seal(rig, MASTER);
    assert_outcome(play_opening(rig, &opening, MASTER), "verified");
    assert_outcome(show(rig, MASTER, command), "verified");

    rig->link = new_link(1, 10);
    assert_outcome(play_opening(rig, &opening, MASTER), "verified shared_keys");
    assert_outcome(show(rig, MASTER, command), "verified shared_keys");
    rig->link = home;
    assert_outcome(say(rig, MASTER), "verified");
}

TEST(links_with_equal_handshakes_and_other_keys_are_no_copies)
{
    Rig *rig = new_rig(SSP21_QKD, SSP21_AES_256_GCM);
    for (uint16_t address = 10; address < 12; address++) {
        rig->link = new_link(1, address);
        rig->ends[MASTER].secret = rig->ends[OUTSTATION].secret = draw_key(rig);
        add_key(rig, KEY_SSP21_QKD, rig->ends[MASTER].secret, "id=7");
        shake(rig);
        assert_outcome(say(rig, MASTER), "verified");
    }
}

TEST(a_session_that_is_sent_back_is_a_replay_and_displaces_no_key)
{
    Rig *rig = open_rig(SSP21_AES_256_GCM);
    Opening opening = record_opening(rig);
    play_opening(rig, &opening, MASTER);
    Span answer = seal(rig, OUTSTATION);
    show(rig, OUTSTATION, answer);
    assert_outcome(play_opening(rig, &opening, OUTSTATION), "verified replay");
    assert_outcome(show(rig, MASTER, answer), "verified replay");
    assert_outcome(say(rig, MASTER), "verified");
    assert_outcome(say(rig, OUTSTATION), "verified");
}

TEST(a_handshake_that_is_sent_back_at_once_does_not_make_the_real_one_a_copy)
{
    Rig *rig = new_rig(SSP21_CERTIFICATES, SSP21_AES_256_GCM);
    Opening opening = record_opening(rig);
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++)
        add_key(rig, KEY_SSP21_PRIVATE, rig->ends[role].ephemeral, NULL);
    show(rig, MASTER, opening.request);
    show(rig, OUTSTATION, opening.reply);
    show(rig, OUTSTATION, opening.request);
    show(rig, MASTER, opening.reply);
    assert_outcome(show(rig, MASTER, opening.auth), "verified");
    assert_outcome(say(rig, OUTSTATION), "verified");
}

static Ssp21Link *bare_link(const char *first_host, const char *second_host)
{
    Ssp21Link *link = ARENA_NEW(scratch(), Ssp21Link);
    *link = (Ssp21Link){.names = {first_host, second_host}};
    return link;
}

TEST(a_bare_message_does_not_verify_on_its_way_back)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, SSP21_AES_256_GCM);
    shake_unseen(rig);
    add_key(rig, KEY_SSP21_SESSION, session_key(rig, MASTER), NULL);
    rig->link = bare_link("192.0.2.1", "192.0.2.2");
    assert_outcome(say(rig, MASTER), "verified");
    rig->link = bare_link("192.0.2.2", "192.0.2.1");
    assert_reason(say(rig, MASTER), "no_key", "another sender");
    rig->link = bare_link("192.0.2.9", "192.0.2.2");
    assert_outcome(say(rig, MASTER), "verified shared_keys");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_message_of_a_session_copied_to_another_link_is_flagged),
        cmocka_unit_test(links_with_equal_handshakes_and_other_keys_are_no_copies),
        cmocka_unit_test(a_session_that_is_sent_back_is_a_replay_and_displaces_no_key),
        cmocka_unit_test(a_handshake_that_is_sent_back_at_once_does_not_make_the_real_one_a_copy),
        cmocka_unit_test(a_bare_message_does_not_verify_on_its_way_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
