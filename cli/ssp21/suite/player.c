/* The initiator of a script.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/suite/player.h"

#include <inttypes.h>

#include "base/text.h"
#include "cli/ssp21/lessons.h"
#include "cli/ssp21/suite/chain.h"
#include "plugins/ssp21/core/rules.h"

#define USUAL_SIZE 16

const Step *const *script_steps(Arena *arena, const Script *script)
{
    static const Step usual[] = {{.send = SEND_REQUEST}, {.send = SEND_AUTH}, {.send = SEND_DATA}};
    static const size_t closing_from[] = {[THEN_REKEY] = 0, [THEN_DATA] = 2, [THEN_NOTHING] = 3};
    const Step **steps = ARENA_ARRAY(arena, const Step *, MOST_MOVES);
    size_t count = 0;
    for (size_t i = 0; i < OPENING_STEPS && !script->starts_cold; i++)
        steps[count++] = &usual[i];
    for (size_t i = 0; i < SCRIPT_STEPS && script->steps[i].send; i++)
        steps[count++] = &script->steps[i];
    for (size_t i = closing_from[script->closing]; i < CLOSING_STEPS; i++)
        steps[count++] = &usual[i];
    return steps;
}

Terms script_terms(const Script *script)
{
    Terms terms = script->terms;
    terms.mode = terms.mode ? terms.mode : SHARED_SECRET;
    terms.crypto = terms.crypto ? terms.crypto : HMAC;
    terms.nonces = terms.nonces ? terms.nonces : GREATER;
    return terms;
}

Player *player_new(Arena *arena, Random *random, Credentials *credentials)
{
    Player *player = ARENA_NEW(arena, Player);
    player->arena = arena;
    player->random = random;
    player->credentials = credentials;
    player->iv_has_nonce_first = credentials->terms.text_iv;
    return player;
}

Ssp21Cipher player_cipher(const Player *player, Mistake mistake)
{
    if ((player->credentials->terms.crypto == GCM) == (mistake == OTHER_CRYPTO_MODE))
        return SSP21_CIPHER_HMAC;
    return player->iv_has_nonce_first == (mistake == OTHER_IV) ? SSP21_CIPHER_GCM
                                                               : SSP21_CIPHER_GCM_NONCE_FIRST;
}

Span player_seal(const Player *player, const Session *session, Ssp21Role from, Mistake mistake,
                 uint16_t nonce, uint32_t valid_until_ms, Span user_data)
{
    Ssp21Role owner = mistake == OTHER_DIRECTION ? ssp21_peer(from) : from;
    return ssp21_seal(player->arena, player_cipher(player, mistake),
                      SPAN_OF(session->initiator.keys.of_sender[owner]), nonce, valid_until_ms,
                      user_data, NULL);
}

Message player_frame(const Player *player, Ssp21Role from, Span sound, const Departure *departure)
{
    static const char *const mistakes[] = {
        [SAME_EPHEMERAL] = "Its ephemeral data is that of the handshake before",
        [SAME_QKD_KEY] = "Its key id is that of the handshake before",
        [UNKNOWN_QKD_KEY] = "Its key id is of no key that the responder has",
        [OTHER_SECRET] = "Its sender does not have the secret or static key",
        [OTHER_DIRECTION] = "Its tag was made with the other direction's key",
        [OTHER_CRYPTO_MODE] = "It was sealed in the crypto mode that the request does not name",
        [OTHER_IV] = "Its IV has the nonce at the other end than its peer's has",
        [NO_USER_DATA] = "It has no user data",
        [SWAPPED_ADDRESSES] = "Its destination and source have changed places",
    };
    Arena *arena = player->arena;
    const Link *link = &player->credentials->link;
    Ssp21Message fields;
    ssp21_message_read(sound, &fields);
    Ssp21Function function = (Ssp21Function)fields.function.value;
    uint16_t nonce = (uint16_t)fields.nonce.value;
    Message message = {.from = from == SSP21_INITIATOR ? CLIENT : SERVER,
                       .what = message_name(function, from, nonce),
                       .lesson = message_lesson(function, from, nonce)};
    if (nonce)
        message.what = arena_printf(arena, "%s with nonce %u", message.what, nonce);
    if (function == SSP21_REPLY_HANDSHAKE_ERROR && error_name(fields.error.value))
        message.what = arena_printf(arena, "%s %s", message.what, error_name(fields.error.value));
    if (departure->breaks)
        message.lesson.rule = SSP21_RULE(departure->breaks);

    message.lesson.change = mistakes[departure->mistake];
    if (departure->wait_ms && !departure->mistake)
        message.lesson.change =
            arena_printf(arena, "It comes after a pause of %" PRIu64 " ms", departure->wait_ms);
    Ssp21Role source = departure->mistake == SWAPPED_ADDRESSES ? ssp21_peer(from) : from;
    message.bytes = change_apply(link, source, sound, departure->change, &message.lesson.change);
    return message;
}

static Span with_mode_data(Arena *arena, Span request, Span mode_data)
{
    Ssp21Message fields;
    ssp21_message_read(request, &fields);
    fields.mode_data.bytes = mode_data;
    return ssp21_message_write(arena, &fields);
}

static size_t choose_qkd_key(Player *player, Mistake mistake)
{
    if (mistake == UNKNOWN_QKD_KEY)
        return QKD_KEYS;
    if (mistake != SAME_QKD_KEY)
        player->spent_qkd_keys++;
    return (player->spent_qkd_keys - 1) % QKD_KEYS;
}

static bool write_request(Player *player, Move *move, uint64_t now_ms)
{
    Arena *arena = player->arena;
    Credentials *credentials = player->credentials;
    Mistake mistake = move->step->sent.mistake;
    ModeChoice mode = credentials->terms.mode;
    Session *session = ARENA_NEW(arena, Session);
    Ssp21Endpoint *initiator = &session->initiator;
    *session =
        (Session){.initiator = credentials->link.end[SSP21_INITIATOR], .requested_ms = now_ms};

    size_t qkd_key = choose_qkd_key(player, mistake);
    if (mode == QKD)
        initiator->secret = credentials->qkd_keys[qkd_key % QKD_KEYS];
    if (mode == CERTIFICATES)
        initiator->chain = chain_make(credentials, SSP21_INITIATOR, move->step->chain);
    if (mistake == SAME_EPHEMERAL)
        initiator->next_ephemeral = player->sessions[IN_ACTIVE]->initiator.ephemeral;
    if (mistake == OTHER_SECRET)
        initiator->secret = initiator->static_private =
            random_bytes(player->random, arena, SSP21_KEY_SIZE);
    move->sound = ssp21_endpoint_request(initiator);
    if (!move->sound.data)
        return false;
    if (mode == QKD)
        move->sound = with_mode_data(arena, move->sound, credentials_key_id(credentials, qkd_key));
    if ((mode == PUBLIC_KEYS || mode == CERTIFICATES) && mistake != SAME_EPHEMERAL)
        credentials_add_line(credentials, CLIENT, KEY_SSP21_PRIVATE, initiator->ephemeral);
    initiator->request = change_message(arena, move->sound, move->step->sent.change);
    move->session = player->sessions[IN_PENDING] = session;
    return true;
}

/* Text, which has no start bytes, and begins unlike that of any other move. */
static Span draw_user_data(Player *player, const Step *step)
{
    if (step->sent.mistake == NO_USER_DATA || (step->send == SEND_AUTH && !step->size))
        return SPAN_EMPTY;
    Arena *arena = player->arena;
    size_t size = step->size ? step->size : USUAL_SIZE;
    const char *text = arena_printf(arena, "%c %s", 'A' + (int)player->move_count,
                                    hex_encode(arena, random_bytes(player->random, arena, size)));
    return span_head(span_text(text), size);
}

/* A forger uses up none of the sender's nonces. Nor, in strict mode, can a message that is dropped:
 * the responder goes on waiting for its nonce. */
static bool uses_up_nonce(const Player *player, const Step *step)
{
    if (step->answer == ANSWER_USUAL || step->answer == ANSWER_OPTIONAL)
        return true;
    bool is_forged =
        step->sent.change.edit == EDIT_FLIP && step->sent.change.part < PART_DESTINATION;
    return !is_forged && player->credentials->terms.nonces == GREATER;
}

static void write_data(Player *player, Move *move, uint64_t now_ms)
{
    const Step *step = move->step;
    bool is_auth = step->send == SEND_AUTH;
    Session *session = player->sessions[is_auth ? IN_PENDING : step->session];
    /* Without a handshake, the keys are zeros. */
    move->session = session = session ? session : ARENA_NEW(player->arena, Session);
    uint32_t *next = &session->nonce[SSP21_INITIATOR];
    if (!is_auth)
        move->nonce = step->nonce ? step->nonce : (uint16_t)MAX(*next, 1);
    if (uses_up_nonce(player, step))
        *next = MAX(*next, move->nonce + 1U);
    uint32_t valid_until_ms =
        step->valid_until_ms
            ? step->valid_until_ms
            : link_valid_until(&player->credentials->link, now_ms - session->requested_ms);
    move->user_data = draw_user_data(player, step);
    move->sound = player_seal(player, session, SSP21_INITIATOR, step->sent.mistake, move->nonce,
                              valid_until_ms, move->user_data);
}

static const char *duty_of(Arena *arena, const Step *step)
{
    switch (step->answer) {
    case ANSWER_ERROR:
        return arena_printf(arena, "must refuse it with %s, and keep the session",
                            step->other_errors == ANY_ERROR ? "an error" : error_name(step->error));
    case ANSWER_MAYBE_ERROR:
        return "must not confirm it, may answer with an error, and must keep the session";
    case ANSWER_DROP:
    case ANSWER_SILENCE:
        return DUTY_TO_DROP;
    default:
        return NULL;
    }
}

static Message raw_message(const Player *player, Send send)
{
    static const uint8_t noise[] = {0xFF, 0x00, SSP21_START_2, 'n', 'o', 'i', 's', 'e'};
    Lesson lesson = {.section = "SSP21 6.5.2"};
    if (send == SEND_NOISE)
        return (Message){.bytes = SPAN_OF(noise), .what = "Noise", .lesson = lesson};
    return (Message){.bytes = link_frame(&player->credentials->link, SSP21_INITIATOR, SPAN_EMPTY),
                     .what = "A frame without a payload",
                     .lesson = lesson};
}

const Move *player_move(Player *player, const Step *step, uint64_t now_ms)
{
    Move *move = &player->moves[player->move_count];
    *move = step->send == SEND_COPY ? *(move - step->back) : (Move){0};
    move->step = step;
    if (step->reconnects)
        player->sessions[IN_PENDING] = NULL;
    if (step->send == SEND_REQUEST && !write_request(player, move, now_ms))
        return NULL;
    if (step->send == SEND_AUTH || step->send == SEND_DATA)
        write_data(player, move, now_ms);
    if (step->send == SEND_ERROR)
        move->sound = ssp21_error_write(player->arena, SSP21_AUTHENTICATION_ERROR);

    move->message = move->sound.data
                        ? player_frame(player, SSP21_INITIATOR, move->sound, &step->sent)
                        : raw_message(player, step->send);
    move->message.time_ms = now_ms;
    move->message.reconnects = step->reconnects;
    Lesson *lesson = &move->message.lesson;
    if (step->send == SEND_COPY)
        lesson->change = "It is a copy of an earlier message";
    if (step->chain)
        lesson->change = chain_fault(step->chain);
    /* Where the responder goes wrong, the step's answer is not the one that is due. */
    if (!step->answered.breaks)
        lesson->duty = duty_of(player->arena, step);
    player->move_count++;
    return move;
}

bool player_take_reply(Session *session, const Ssp21Message *fields, Span reply, uint64_t now_ms)
{
    session->replied_ms = now_ms;
    session->has_keys = ssp21_endpoint_derive(&session->initiator, fields, reply);
    return session->has_keys;
}

void player_activate(Player *player)
{
    if (player->sessions[IN_ACTIVE] == player->sessions[IN_PENDING])
        return;
    player->sessions[IN_REPLACED] = player->sessions[IN_ACTIVE];
    player->sessions[IN_ACTIVE] = player->sessions[IN_PENDING];
}
