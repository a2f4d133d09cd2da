/* A script as a vector.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/suite/record.h"

#include "base/text.h"
#include "cli/ssp21/lessons.h"
#include "cli/ssp21/suite/player.h"
#include "plugins/ssp21/core/rules.h"

#define MESSAGE_INTERVAL_MS 5

/* What the JSON says of a message besides its bytes. */
typedef struct {
    const Step *step;   /* NULL for an answer */
    Span user_data;     /* or SPAN_NONE */
    Span ephemeral_key; /* the private one; or SPAN_NONE */
} Remark;

typedef struct {
    const Script *script;
    Vector *vector;
    Player *player;
    uint64_t now_ms;
    Span last_ephemeral; /* the responder's */
    Remark remarks[2 * MOST_MOVES];
} Recording;

static void add(Recording *recording, Message message, Remark remark)
{
    Conversation *conversation = &recording->vector->conversation;
    message.time_ms = recording->now_ms;
    recording->now_ms += MESSAGE_INTERVAL_MS;
    recording->remarks[conversation->count] = remark;
    conversation_add(recording->player->arena, conversation, message);
    if (message.lesson.rule && !recording->vector->change)
        recording->vector->change = message.lesson.change;
}

static void add_answer(Recording *recording, const Move *move, Span sound, Remark remark)
{
    const Departure *departure = &move->step->answered;
    recording->now_ms += departure->wait_ms;
    add(recording, player_frame(recording->player, SSP21_RESPONDER, sound, departure), remark);
}

static Span private_ephemeral(const Ssp21Endpoint *end)
{
    return ssp21_mode_ephemeral(end->mode) == SSP21_EPHEMERAL_X25519 ? end->ephemeral : SPAN_NONE;
}

static void reply(Recording *recording, const Move *move)
{
    const Departure *departure = &move->step->answered;
    Ssp21Endpoint responder = recording->player->credentials->link.end[SSP21_RESPONDER];
    if (responder.mode == SSP21_QKD)
        responder.secret = move->session->initiator.secret;
    if (departure->mistake == SAME_EPHEMERAL)
        responder.next_ephemeral = recording->last_ephemeral;
    Span sound = ssp21_endpoint_reply(&responder, move->sound);
    recording->last_ephemeral = responder.ephemeral;

    Ssp21Message fields;
    ssp21_message_read(sound, &fields);
    player_take_reply(move->session, &fields,
                      change_message(responder.arena, sound, departure->change), recording->now_ms);
    add_answer(recording, move, sound, (Remark){.ephemeral_key = private_ephemeral(&responder)});
}

/* Confirms a nonce 0, or echoes user data. */
static void echo(Recording *recording, const Move *move)
{
    Player *player = recording->player;
    Session *session = move->session;
    const Departure *departure = &move->step->answered;
    uint64_t elapsed_ms = recording->now_ms + departure->wait_ms - session->requested_ms;
    uint16_t nonce = move->nonce ? (uint16_t)session->nonce[SSP21_RESPONDER] : 0;
    session->nonce[SSP21_RESPONDER] = nonce + 1U;
    Span sound =
        player_seal(player, session, SSP21_RESPONDER, departure->mistake, nonce,
                    link_valid_until(&player->credentials->link, elapsed_ms), move->user_data);
    add_answer(recording, move, sound, (Remark){.user_data = move->user_data});
    if (move->step->send == SEND_AUTH)
        player_activate(player);
}

static void play(Recording *recording, const Step *step)
{
    recording->now_ms += step->sent.wait_ms;
    const Move *move = player_move(recording->player, step, recording->now_ms);
    bool is_request = move->session && !move->user_data.data;
    if (!step->is_unsent)
        add(recording, move->message,
            (Remark){step, move->user_data,
                     is_request ? private_ephemeral(&move->session->initiator) : SPAN_NONE});
    if (step->answer == ANSWER_ERROR || step->answer == ANSWER_MAYBE_ERROR)
        add_answer(recording, move, ssp21_error_write(recording->player->arena, step->error),
                   (Remark){0});
    else if (step->answer == ANSWER_DROP || step->answer == ANSWER_SILENCE)
        return;
    else if (is_request)
        reply(recording, move);
    else if (move->session && (move->nonce < UINT16_MAX || step->answered.breaks))
        echo(recording, move); /* but the last nonce ends the session */
}

void record_vector(VectorSet *set, const Script *script)
{
    Arena *arena = set->arena;
    Vector *vector =
        vector_new(set, SSP21_RULE(script->rule), script->result, script->name, script->comment);
    Credentials *credentials = credentials_draw(arena, &vector->random, script_terms(script));
    Recording *recording = ARENA_NEW(arena, Recording);
    recording->script = script;
    recording->vector = vector;
    recording->player = player_new(arena, &vector->random, credentials);
    for (const Step *const *step = script_steps(arena, script); *step; step++)
        play(recording, *step);
    vector->visibility = script->visibility;
    vector->script = recording;
    for (Side side = 0; side < SIDES; side++)
        vector->keys[side] = credentials->lines[side];
}

const Script *recorded_script(const Vector *vector)
{
    const Recording *recording = vector->script;
    return recording->script;
}

void record_write_vector(JsonWriter *json, const Vector *vector)
{
    const Recording *recording = vector->script;
    const LinkTerms *terms = &recording->player->credentials->link_terms;
    json_write_string(json, "handshake_mode", handshake_mode_names[terms->mode]);
    json_write_string(json, "crypto_mode", crypto_mode_names[terms->crypto_mode]);
    json_write_string(json, "nonce_mode", nonce_mode_names[terms->nonce_mode]);
}

static void write_expectation(JsonWriter *json, const Step *step)
{
    static const char *const names[] = {
        [ANSWER_USUAL] = "accept",     [ANSWER_OPTIONAL] = "either", [ANSWER_ERROR] = "refuse",
        [ANSWER_MAYBE_ERROR] = "drop", [ANSWER_DROP] = "drop",       [ANSWER_SILENCE] = "drop"};
    json_write_string(json, "expect", names[step->answer]);
    if (step->answer != ANSWER_ERROR)
        return;
    json_open(json, "errors", '[');
    for (unsigned code = 0; code <= UINT8_MAX; code++)
        if (error_name(code) && (code == step->error || step->other_errors & ERROR_BIT(code)))
            json_write_uint(json, NULL, code);
    json_close(json, ']');
}

void record_write_message(JsonWriter *json, const Vector *vector, size_t index)
{
    const Recording *recording = vector->script;
    const Remark *remark = &recording->remarks[index];
    Arena *arena = json->out.arena;
    if (remark->step &&
        !(vector->visibility == VISIBLE_TO_CAPTURE && vector->result == VECTOR_INVALID))
        write_expectation(json, remark->step);
    if (remark->user_data.data)
        json_write_string(json, "user_data", hex_encode(arena, remark->user_data));
    if (remark->ephemeral_key.data)
        json_write_string(json, "ephemeral_key", hex_encode(arena, remark->ephemeral_key));
}
