/* Ends that break a rule, and the rule that each finding names. A capture that only looks like
 * that, through loss, copies or order, accuses nobody.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/ssp21_link_rig.h"

#include "crypto/curve.h"
#include "plugins/ssp21/core/verify/verify.h"
#include "plugins/ssp21/core/wire/certificate.h"

#define UDP false
#define TCP true

static GString *breaches;

static void take_breach(void *context G_GNUC_UNUSED, const Event *event)
{
    const char *word = NULL;
    const Reason *reason = NULL;
    const Rule *rule = NULL;
    if (event->kind == EVENT_FINDING) {
        word = event_finding_type(event->protocol, event->finding.kind)->tag;
        reason = event->finding.detail;
        rule = rule_implied_by_finding(&ssp21_rule_table, word);
    } else if (event->kind == EVENT_CHECK && event->check.verdict.status == STATUS_FAILED) {
        word = "failed";
        reason = event->check.verdict.reason;
    }
    rule = reason && reason->rule ? reason->rule : rule;
    if (rule)
        g_string_append_printf(breaches, "%s%s:%s", breaches->len ? " " : "", word, rule->id);
}

static Net *watched(Net *net)
{
    if (!breaches)
        breaches = g_string_new(NULL);
    g_string_truncate(breaches, 0);
    engine_add_sink(net->engine, (Sink){.take = take_breach});
    return net;
}

/* Since the last call. */
#define assert_breaches(expected)                                                                  \
    do {                                                                                           \
        assert_string_equal(breaches->str, expected);                                              \
        g_string_truncate(breaches, 0);                                                            \
    } while (0)

static Span with_byte(Span message, size_t offset, uint8_t value)
{
    uint8_t *copy = arena_bytes(scratch(), message.size);
    memcpy(copy, message.data, message.size);
    copy[offset] = value;
    return span(copy, message.size);
}

/* In a request. */
enum {
    MAJOR = 2,
    MINOR = 4,
    EPHEMERAL_KIND,
    HASH,
    EPHEMERAL_COUNT = 17
};

static Span new_request(Net *net)
{
    return ssp21_endpoint_request(&net->ends[MASTER]);
}

static void refuse(Net *net, uint8_t code)
{
    transmit(net, OUTSTATION, ssp21_error_write(scratch(), code));
}

/* A segment that the capture misses. */
static void lose(Net *net, Ssp21Role sender, Span message)
{
    net->sequence[sender] +=
        (uint32_t)ssp21_frame_write(scratch(), (Ssp21LinkForm){0}, 1, 2, message).size;
}

static void use_qkd(Net *net)
{
    net->ends[MASTER].mode = SSP21_QKD;
    add_key(net, KEY_SSP21_QKD, net->ends[MASTER].secret);
}

TEST(other_data_under_a_used_nonce_is_no_replay)
{
    g_autoptr(Net) net = watched(net_up(TCP));
    Span genuine = say(net, MASTER, POLL);
    transmit(net, MASTER, genuine);
    assert_breaches("replay:S52");
    net->ends[MASTER].nonce = 2;
    say(net, MASTER, span_text("other"));
    assert_breaches("iv_reuse:S53");
    assert_said(net, "Frame 7 is another message with the same GCM key and IV (nonce 2)");

    g_autoptr(Net) hmac = watched(net_new(TCP));
    hmac->ends[MASTER].crypto_mode = SSP21_HMAC_SHA256_16;
    shake(hmac);
    say(hmac, MASTER, POLL);
    hmac->ends[MASTER].nonce--;
    say(hmac, MASTER, span_text("other"));
    assert_breaches("replay:S53");
}

TEST(a_reused_nonce_that_is_forgotten_is_still_an_error)
{
    g_autoptr(Net) net = watched(net_new(UDP));
    net->ends[MASTER].nonce_mode = SSP21_GREATER_THAN_LAST;
    shake(net);
    say(net, MASTER, POLL);
    /* The other direction takes all the slots but one. */
    for (unsigned i = 1; i < LIMIT_SSP21_USED_NONCES; i++)
        say(net, OUTSTATION, POLL);
    assert_breaches("");
    net->ends[MASTER].nonce = 1;
    say(net, MASTER, span_text("other"));
    assert_breaches("replay:S52");
}

TEST(a_repeated_handshake_is_a_copy_until_its_messages_differ)
{
    g_autoptr(Net) net = watched(net_new(TCP));
    use_qkd(net);
    shake(net);
    say(net, MASTER, POLL);
    reconnect(net);
    shake(net);
    assert_breaches("");
    say(net, MASTER, span_text("other"));
    assert_breaches("key_reuse:S38 iv_reuse:S17 shared_keys:S17");
}

/* The same bytes again, on a new connection. */
static void play_again(Net *net, const Span messages[4])
{
    reconnect(net);
    for (unsigned i = 0; i < 4; i++)
        transmit(net, i % 2 ? OUTSTATION : MASTER, messages[i]);
}

TEST(a_whole_session_is_a_replay_between_the_same_hosts)
{
    g_autoptr(Net) net = watched(net_new(TCP));
    Span messages[4];
    messages[0] = request(net);
    messages[1] = reply(net);
    messages[2] = say(net, MASTER, SPAN_EMPTY);
    messages[3] = say(net, OUTSTATION, SPAN_EMPTY);
    play_again(net, messages);
    assert_breaches("replay:S17 replay:S17");
    news(net);

    net->hosts[MASTER].address[3]++;
    play_again(net, messages);
    assert_news(net, "shared_keys up shared_keys");
    assert_breaches("");
}

TEST(a_datagram_that_one_capture_point_missed_is_no_replay_at_another)
{
    for (uint64_t point = 0; point < 2; point++) {
        g_autoptr(Net) net = net_new(UDP);
        g_autoptr(Ssp21Verifier) verifier = ssp21_verifier_new(net->arena, net->keys);
        Ssp21Link link = {0};
        Span messages[4];
        messages[0] = request(net);
        messages[1] = reply(net);
        messages[3] = seal(net, MASTER, SPAN_EMPTY);
        messages[2] = seal(net, MASTER, POLL);
        Ssp21Result result = {0};
        for (unsigned i = 0; i < 4; i++) {
            Ssp21Message message;
            ssp21_message_read(messages[i], &message);
            result = (Ssp21Result){0};
            ssp21_verify(verifier,
                         &(Ssp21Arrival){.message = &message,
                                         .link = &link,
                                         .side = i == 1,
                                         .frame = i + 1,
                                         .point = i == 3 ? point : 0,
                                         .scratch = scratch()},
                         &result);
        }
        assert_int_equal(result.findings->kind, point ? FINDING_UNCHECKED : SSP21_REPLAY);
    }
}

TEST(a_qkd_key_serves_one_handshake)
{
    g_autoptr(Net) net = watched(net_new(UDP));
    use_qkd(net);
    shake(net);
    net->ends[MASTER].max_nonce--;
    shake(net);
    assert_breaches("key_reuse:S38 not_refused:S39");
}

TEST(a_qkd_key_id_has_any_length)
{
    static const char *const rows[][2] = {
        {"07", "id=7"},
        {"00000007", "id=7"},
        {"00000000000000000000000000000007", "id=7"},
        {"ffffffffffffffff", "id=18446744073709551615"},
        {"0001AB02030405060708090a", "id=0x01ab02030405060708090a"},
    };
    FOR_EACH_ROW(i, rows)
    {
        g_autoptr(Net) net = watched(net_without_keys(UDP));
        net->ends[MASTER].mode = SSP21_QKD;
        Ssp21Message message;
        ssp21_message_read(new_request(net), &message);
        message.mode_data.bytes = hex(rows[i][0]);
        net->ends[MASTER].request = transmit(net, MASTER, ssp21_message_write(scratch(), &message));
        key_store_add(net->keys,
                      &(Key){.kind = KEY_SSP21_QKD, .value = hex("00"), .selectors = {"id=8"}});
        reply(net);
        say(net, MASTER, SPAN_EMPTY);
        assert_news(net, "no_key");
        assert_said(net, arena_printf(scratch(), "ssp21 qkd-key <key> %s\n", rows[i][1]));

        const char *selector = key_selector(scratch(), "id", rows[i][1] + strlen("id="));
        key_store_add(net->keys, &(Key){.kind = KEY_SSP21_QKD,
                                        .value = net->ends[MASTER].secret,
                                        .selectors = {selector}});
        say(net, OUTSTATION, SPAN_EMPTY);
        assert_news(net, "up");
    }
    assert_null(key_selector(scratch(), "id", "0x"));
    assert_null(key_selector(scratch(), "id", "18446744073709551616"));
}

static void shake_with(Net *net, Ssp21Role role, Span ephemeral)
{
    net->ends[role].next_ephemeral = ephemeral;
    shake(net);
}

TEST(an_ephemeral_serves_one_handshake_with_keys_or_without)
{
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++) {
        g_autoptr(Net) net = watched(net_new(UDP));
        shake(net);
        shake_with(net, role, net->ends[role].ephemeral);
        assert_breaches("ephemeral_reuse:S15");
        assert_said(net, ssp21_role_name(role));

        g_autoptr(Net) keyless = watched(net_without_keys(TCP));
        keyless->ends[MASTER].mode = SSP21_PUBLIC_KEYS;
        for (Ssp21Role end = 0; end < SSP21_ROLES; end++) {
            keyless->ends[end].static_private = keyless->ends[end].secret;
            keyless->ends[end].peer_static =
                curve_public(scratch(), CURVE_X25519, keyless->ends[end].secret);
        }
        shake(keyless);
        shake_with(keyless, role, keyless->ends[role].ephemeral);
        assert_breaches("ephemeral_reuse:S16");
    }
}

TEST(a_replayed_request_is_no_reuse_by_the_initiator)
{
    g_autoptr(Net) net = watched(net_up(TCP));
    transmit(net, MASTER, net->ends[MASTER].request);
    transmit(net, OUTSTATION,
             ssp21_endpoint_reply(&net->ends[OUTSTATION], net->ends[MASTER].request));
    assert_breaches("");
}

TEST(only_a_long_run_forgets_ephemerals_and_says_so)
{
    static const struct {
        unsigned between;
        bool is_endless;
        bool is_noticed;
    } rows[] = {{2 * LIMIT_SSP21_USED_HANDSHAKES, false, true},
                {LIMIT_SSP21_USED_HANDSHAKES - 1, true, true},
                {2 * LIMIT_SSP21_USED_HANDSHAKES, true, false}};
    FOR_EACH_ROW(row, rows)
    {
        g_autoptr(Net) net = net_new(UDP);
        engine_free(net->engine);
        net_start_engine(net, rows[row].is_endless);
        shake(watched(net));
        Span first = net->ends[MASTER].ephemeral;
        for (unsigned i = 0; i < rows[row].between; i++)
            shake(net);
        shake_with(net, MASTER, first);
        assert_breaches(rows[row].is_noticed ? "ephemeral_reuse:S15" : "");
        assert_int_equal(strstr(news(net), MENTION_FORGOTTEN) == NULL, rows[row].is_noticed);
    }
}

TEST(a_bad_request_must_be_refused_with_the_code_for_its_fault)
{
    g_autoptr(Net) source = net_new(TCP);
    Span good = new_request(source);
    Span reply_bytes = ssp21_endpoint_reply(&source->ends[OUTSTATION], good);
    Span head = span_head(good, EPHEMERAL_COUNT);
    Span nonce = span_head(span_from(good, EPHEMERAL_COUNT + 1), SSP21_KEY_SIZE);
    const struct {
        Span request;
        const char *own;
        const char *accepted;
        uint8_t code;
    } rows[] = {
        {with_byte(good, MAJOR, 1), "bad_handshake:S25", "not_refused:S26",
         SSP21_UNSUPPORTED_VERSION},
        {with_byte(good, HASH, 1), "bad_handshake:S18", "not_refused:S19",
         SSP21_UNSUPPORTED_HANDSHAKE_HASH},
        {with_byte(good, EPHEMERAL_KIND, SSP21_EPHEMERAL_X25519), "bad_handshake:S28",
         "not_refused:S29", SSP21_UNSUPPORTED_HANDSHAKE_EPHEMERAL},
        {span_join(scratch(), head, hex("01 aa 00")), "bad_handshake:S30", "not_refused:S31",
         SSP21_BAD_MESSAGE_FORMAT},
        {span_join(scratch(), span_head(good, good.size - 1), hex("01 00")), "bad_handshake:S32",
         "not_refused:S34", SSP21_BAD_MESSAGE_FORMAT},
        {span_join(scratch(), good, hex("00")), "malformed:S9", "not_refused:S13",
         SSP21_BAD_MESSAGE_FORMAT},
        {span_head(good, good.size - 1), "malformed:S10", "not_refused:S13",
         SSP21_BAD_MESSAGE_FORMAT},
        {span_join(scratch(), head, hex("80")), "malformed:S11", "not_refused:S13",
         SSP21_BAD_MESSAGE_FORMAT},
        {span_join(scratch(), span_join(scratch(), head, hex("81 20")), nonce), "malformed:S12",
         "not_refused:S13", SSP21_BAD_MESSAGE_FORMAT},
    };
    FOR_EACH_ROW(i, rows)
    {
        g_autoptr(Net) net = watched(net_new(TCP));
        transmit(net, MASTER, rows[i].request);
        refuse(net, rows[i].code);
        assert_breaches(rows[i].own);
        transmit(net, MASTER, rows[i].request);
        assert_breaches(rows[i].own);
        refuse(net, SSP21_KEY_NOT_FOUND);
        assert_breaches("wrong_error:S21");
        transmit(net, MASTER, rows[i].request);
        assert_breaches(rows[i].own);
        transmit(net, OUTSTATION, reply_bytes);
        assert_breaches(rows[i].accepted);
    }
}

TEST(an_answer_that_may_be_for_another_request_is_not_judged)
{
    g_autoptr(Net) net = watched(net_new(TCP));
    Span bad = with_byte(new_request(net), MAJOR, 1);
    request(net);
    transmit(net, MASTER, bad);
    reply(net);
    refuse(net, SSP21_UNSUPPORTED_VERSION);
    say(net, MASTER, SPAN_EMPTY);
    assert_breaches("bad_handshake:S25");

    g_autoptr(Net) lossy = watched(net_new(TCP));
    transmit(lossy, MASTER, bad);
    lose(lossy, OUTSTATION, ssp21_error_write(scratch(), SSP21_UNSUPPORTED_VERSION));
    lose(lossy, MASTER, new_request(lossy));
    reply(lossy);
    say(lossy, MASTER, SPAN_EMPTY);
    tick(lossy, 1000);
    assert_breaches("bad_handshake:S25");

    /* The clock of the responder's tap is behind. */
    g_autoptr(Net) skewed = watched(net_up(UDP));
    refuse(skewed, SSP21_UNSUPPORTED_HANDSHAKE_EPHEMERAL);
    transmit(skewed, MASTER,
             with_byte(new_request(skewed), EPHEMERAL_KIND, SSP21_EPHEMERAL_X25519));
    reply(skewed);
    assert_breaches("bad_handshake:S28");
}

TEST(an_error_has_a_defined_code_and_its_turn)
{
    g_autoptr(Net) net = watched(net_new(TCP));
    request(net);
    refuse(net, 100);
    assert_breaches("wrong_error:S20");
    transmit(net, MASTER, with_byte(new_request(net), MINOR, 2));
    refuse(net, SSP21_UNSUPPORTED_VERSION);
    assert_breaches("wrong_error:S27");

    request(net);
    refuse(net, SSP21_UNKNOWN_ERROR);
    reply(net);
    say(net, MASTER, SPAN_EMPTY);
    say(net, OUTSTATION, SPAN_EMPTY);
    assert_breaches("out_of_turn:S24");

    shake(net);
    polls(net, 1);
    refuse(net, SSP21_UNKNOWN_ERROR);
    assert_breaches("out_of_turn:S23");
    news(net);
    transmit(net, MASTER, ssp21_error_write(scratch(), SSP21_UNKNOWN_ERROR));
    assert_news(net, "out_of_turn");
}

TEST(a_bad_request_that_is_ignored_names_the_responders_duty)
{
    g_autoptr(Net) net = watched(net_new(TCP));
    transmit(net, MASTER, with_byte(new_request(net), MAJOR, 1));
    tick(net, 6000);
    request(net);
    assert_breaches("bad_handshake:S25 no_reply:S22");
}

TEST(the_initiator_must_not_go_on_after_a_bad_reply)
{
    g_autoptr(Net) net = watched(net_new(TCP));
    request(net);
    Span good = ssp21_endpoint_reply(&net->ends[OUTSTATION], net->ends[MASTER].request);
    Span bad = span_join(scratch(), span_head(good, good.size - 1), hex("01 00"));
    assert_true(ssp21_endpoint_finish(&net->ends[MASTER], bad));
    transmit(net, OUTSTATION, bad);
    say(net, MASTER, SPAN_EMPTY);
    assert_breaches("bad_handshake:S32 not_refused:S35");
}

TEST(the_keys_of_small_order_are_those_that_yield_no_secret)
{
    static const char *const keys[] = {
        "0000000000000000000000000000000000000000000000000000000000000000",
        "0100000000000000000000000000000000000000000000000000000000000080",
        "0200000000000000000000000000000000000000000000000000000000000000",
        "e0eb7a7c3b41b8ae1656e3faf19fc46ada098deb9c32b1fd866205165f49b800",
        "5f9c95bca3508c24b1d0b1559c83ef5b04445cc4581c8e86d8224eddd09f1157",
        "ebffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
        "ecffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
        "edffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
        "eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff",
        "efffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
    };
    Span private_key = span_text("thirty-two bytes of key material");
    FOR_EACH_ROW(i, keys)
    {
        Ssp21Message request = {.handshake_mode.value = SSP21_PUBLIC_KEYS,
                                .ephemeral.bytes = hex(keys[i])};
        bool agrees = curve_agree(scratch(), CURVE_X25519, private_key, hex(keys[i])).data;
        assert_ptr_equal(ssp21_begin_fault(&request, SSP21_PUBLIC_KEYS).broken,
                         agrees ? NULL : SSP21_RULE(36));
    }
}

static Span forged_auth(Net *net)
{
    Span genuine = seal(net, MASTER, SPAN_EMPTY);
    net->ends[MASTER].nonce = 0;
    return transmit(net, MASTER, with_bit_flipped(genuine, 8 * genuine.size - 1));
}

TEST(only_a_good_nonce_0_may_be_confirmed)
{
    g_autoptr(Net) net = watched(net_new(TCP));
    request(net);
    reply(net);
    forged_auth(net);
    say(net, OUTSTATION, SPAN_EMPTY);
    assert_breaches("not_refused:S45");

    g_autoptr(Net) genuine = watched(net_new(TCP));
    request(genuine);
    reply(genuine);
    forged_auth(genuine);
    say(genuine, MASTER, SPAN_EMPTY);
    say(genuine, OUTSTATION, SPAN_EMPTY);
    assert_breaches("");

    request(genuine);
    reply(genuine);
    Span held_back = seal(genuine, MASTER, SPAN_EMPTY);
    genuine->now_ms += 20000;
    transmit(genuine, MASTER, held_back);
    say(genuine, OUTSTATION, SPAN_EMPTY);
    assert_breaches("expired:S57 not_refused:S58");
}

TEST(a_step_that_is_left_out_shows_only_where_none_can_be_lost)
{
    enum {
        LEFT_OUT,
        LOST_ON_TCP,
        LOST_ON_UDP,
        WAYS
    };
    for (unsigned way = 0; way < WAYS; way++) {
        for (Ssp21Role silent = 0; silent < SSP21_ROLES; silent++) {
            g_autoptr(Net) net = watched(net_new(way != LOST_ON_UDP));
            net->ends[MASTER].nonce_mode = SSP21_GREATER_THAN_LAST;
            request(net);
            reply(net);
            for (Ssp21Role sender = 0; sender < SSP21_ROLES; sender++) {
                Span first = seal(net, sender, SPAN_EMPTY);
                if (sender != silent)
                    transmit(net, sender, first);
                else if (way == LOST_ON_TCP)
                    lose(net, sender, first);
            }
            polls(net, 2);
            const char *breach = silent == MASTER ? "out_of_turn:S43" : "out_of_turn:S44";
            assert_breaches(way == LEFT_OUT ? breach : "");
        }
    }
}

TEST(a_session_that_begins_without_nonce_0_replaces_none)
{
    g_autoptr(Net) net = watched(net_up(TCP));
    Span under_old_keys = seal(net, MASTER, POLL);
    request(net);
    reply(net);
    net->ends[MASTER].nonce = 1;
    say(net, MASTER, POLL);
    transmit(net, MASTER, under_old_keys);
    assert_breaches("nonce_gap:S42");
}

TEST(an_initiator_that_waits_for_more_than_2_s_is_noted)
{
    for (int64_t delay = 1999; delay <= 2000; delay++) {
        g_autoptr(Net) net = watched(net_new(UDP));
        request(net);
        net->now_ms += delay;
        reply(net);
        say(net, MASTER, SPAN_EMPTY);
        net->now_ms += delay;
        say(net, OUTSTATION, SPAN_EMPTY);
        polls(net, 2);
        assert_breaches(delay < 2000 ? "" : "late_reply:S40 late_reply:S41");
    }
}

TEST(another_crypto_mode_or_form_of_iv_is_named)
{
    g_autoptr(Net) net = watched(net_new(TCP));
    request(net);
    reply(net);
    net->ends[MASTER].crypto_mode = SSP21_HMAC_SHA256_16;
    say(net, MASTER, SPAN_EMPTY);
    assert_breaches("failed:S48");
    assert_said(net, "uses HMAC in a session whose crypto mode is GCM");

    g_autoptr(Net) running = watched(net_up(TCP));
    running->ends[MASTER].crypto_mode = SSP21_HMAC_SHA256_16;
    say(running, MASTER, POLL);
    assert_breaches("failed:S48");

    for (Ssp21Role role = 0; role < SSP21_ROLES; role++) {
        g_autoptr(Net) mixed = watched(net_new(TCP));
        mixed->ends[role].gcm_nonce_first = true;
        shake(mixed);
        polls(mixed, 2);
        assert_breaches("spec_text_nonce:S14");
    }
}

TEST(a_session_ends_with_nonce_65535_or_after_30_days)
{
    g_autoptr(Net) net = watched(net_new(TCP));
    net->ends[MASTER].nonce_mode = SSP21_GREATER_THAN_LAST;
    shake(net);
    net->ends[MASTER].nonce = UINT16_MAX - 1;
    polls(net, 1);
    assert_breaches("");
    polls(net, 1);
    assert_breaches("nonce_limit:S62");

    shake(net);
    net->now_ms += 30 * DAY_MS - 1000;
    say(net, MASTER, POLL);
    assert_breaches("");
    net->now_ms += 1000;
    say(net, MASTER, POLL);
    assert_breaches("duration_limit:S63");
}

static void certify(Net *net, Ssp21Role role, const char *authority, uint8_t level)
{
    Ssp21Endpoint *end = &net->ends[role];
    end->mode = SSP21_CERTIFICATES;
    end->static_private = random_bytes(&net->random, net->arena, SSP21_KEY_SIZE);
    Ssp21CertificateTerms terms = {.valid_before = 2 * START_MS,
                                   .signing_level = level,
                                   .key_type = ICF_KEY_X25519,
                                   .public_key =
                                       curve_public(net->arena, CURVE_X25519, end->static_private)};
    Span envelope = ssp21_certificate_write(net->arena, &terms, span_text(authority), NULL);
    end->chain = ssp21_chain_write(net->arena, &envelope, 1);
}

TEST(a_bad_chain_must_be_refused_and_each_end_has_its_own_authority)
{
    static const char *const authorities[] = {"the authority of all the masters",
                                              "the authority of the outstations"};
    g_autoptr(Net) net = watched(net_new(TCP));
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++) {
        add_key(net, KEY_SSP21_TRUST_ANCHOR,
                curve_public(net->arena, CURVE_ED25519, span_text(authorities[role])));
        certify(net, role, authorities[role], 0);
    }
    shake(net);
    assert_breaches("");

    certify(net, MASTER, authorities[MASTER], 1);
    request(net);
    refuse(net, SSP21_BAD_CERTIFICATE_CHAIN);
    assert_breaches("failed:S80");
    request(net);
    refuse(net, SSP21_BAD_MESSAGE_FORMAT);
    assert_breaches("failed:S80 wrong_error:S85");
    shake(net);
    assert_breaches("failed:S80 not_refused:S84");

    certify(net, MASTER, authorities[OUTSTATION], 0);
    shake(net);
    shake(net);
    assert_breaches("shared_authority:S86");
}

TEST(a_repeated_session_whose_nonces_are_forgotten_is_unchecked)
{
    g_autoptr(Net) net = net_new(TCP);
    use_qkd(net);
    shake(net);
    say(net, MASTER, POLL);
    for (unsigned i = 1; i < LIMIT_SSP21_USED_NONCES; i++)
        say(net, OUTSTATION, POLL);
    reconnect(net);
    shake(net);
    say(net, MASTER, span_text("other"));
    assert_said(net, "too far back to tell a copy from another message");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(other_data_under_a_used_nonce_is_no_replay),
        cmocka_unit_test(a_reused_nonce_that_is_forgotten_is_still_an_error),
        cmocka_unit_test(a_repeated_handshake_is_a_copy_until_its_messages_differ),
        cmocka_unit_test(a_whole_session_is_a_replay_between_the_same_hosts),
        cmocka_unit_test(a_datagram_that_one_capture_point_missed_is_no_replay_at_another),
        cmocka_unit_test(a_qkd_key_serves_one_handshake),
        cmocka_unit_test(a_qkd_key_id_has_any_length),
        cmocka_unit_test(an_ephemeral_serves_one_handshake_with_keys_or_without),
        cmocka_unit_test(a_replayed_request_is_no_reuse_by_the_initiator),
        cmocka_unit_test(only_a_long_run_forgets_ephemerals_and_says_so),
        cmocka_unit_test(a_bad_request_must_be_refused_with_the_code_for_its_fault),
        cmocka_unit_test(an_answer_that_may_be_for_another_request_is_not_judged),
        cmocka_unit_test(an_error_has_a_defined_code_and_its_turn),
        cmocka_unit_test(a_bad_request_that_is_ignored_names_the_responders_duty),
        cmocka_unit_test(the_initiator_must_not_go_on_after_a_bad_reply),
        cmocka_unit_test(the_keys_of_small_order_are_those_that_yield_no_secret),
        cmocka_unit_test(only_a_good_nonce_0_may_be_confirmed),
        cmocka_unit_test(a_step_that_is_left_out_shows_only_where_none_can_be_lost),
        cmocka_unit_test(a_session_that_begins_without_nonce_0_replaces_none),
        cmocka_unit_test(an_initiator_that_waits_for_more_than_2_s_is_noted),
        cmocka_unit_test(another_crypto_mode_or_form_of_iv_is_named),
        cmocka_unit_test(a_session_ends_with_nonce_65535_or_after_30_days),
        cmocka_unit_test(a_bad_chain_must_be_refused_and_each_end_has_its_own_authority),
        cmocka_unit_test(a_repeated_session_whose_nonces_are_forgotten_is_unchecked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
