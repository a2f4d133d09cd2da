/* Playing a script to the responder under test.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/suite/trial.h"

#include <inttypes.h>

#include "cli/ssp21/lessons.h"
#include "cli/ssp21/suite/listener.h"
#include "cli/ssp21/suite/record.h"

/* After this part of the time for an answer, a silent peer is asked in another way. */
#define PATIENCE_DIVISOR 10
/* A peer whose session may be dead still gets this many times its slowest answer. */
#define SLOWNESS_FACTOR 4

/* One run of the script, under one choice of terms. */
typedef struct {
    Trial *trial;
    const Script *script;
    Listener listener;
    uint64_t slowest_ms;
    const char *skip; /* why it cannot be played; goes on from "The peer " */
} Attempt;

static uint64_t now_ms(const Attempt *attempt)
{
    return peer_time_ms(attempt->trial->peer);
}

static bool is_any_time(const Listener *listener G_GNUC_UNUSED)
{
    return true;
}

static bool is_unreplied(const Listener *listener)
{
    return listener->unreplied && listener->first_unechoed < listener->unechoed_count;
}

static bool is_unechoed(const Listener *listener)
{
    return listener->first_unechoed < listener->unechoed_count;
}

/* Returns whether the condition still holds at `until_ms`, with no failure. */
static bool listen_while(Attempt *attempt, bool (*condition)(const Listener *), uint64_t until_ms)
{
    Listener *listener = &attempt->listener;
    while (!listener->failure && condition(listener)) {
        uint64_t now = now_ms(attempt);
        if (now >= until_ms)
            return true;
        listener_listen(listener, until_ms - now);
    }
    return false;
}

static void send_message(Attempt *attempt, Message message)
{
    if (!peer_send(attempt->trial->peer, message))
        listener_fail(&attempt->listener, "%s", peer_fault(attempt->trial->peer));
}

static const Move *send_step(Attempt *attempt, const Step *step)
{
    const Move *move = player_move(attempt->listener.player, step, now_ms(attempt));
    if (!move) {
        attempt->skip = "cannot be sent a chain that only its authority could sign";
        return NULL;
    }
    listener_expect(&attempt->listener, move);
    send_message(attempt, move->message);
    return move;
}

/* The specification puts the nonce at either end of the IV (§6.2.4, §6.3.2.1.6), and nonce 0 does
 * not tell which the peer does. So a first message that gets no echo is sent in the other form. */
static void try_other_iv(Attempt *attempt, const Move *move)
{
    const Player *player = attempt->listener.player;
    Span sealed = player_seal(player, move->session, SSP21_INITIATOR, OTHER_IV, move->nonce,
                              SSP21_NO_EXPIRY, move->user_data);
    Message message = player_frame(player, SSP21_INITIATOR, sealed, &(Departure){0});
    message.lesson.change = "It is the last message again, with the nonce at the IV's other end";
    send_message(attempt, message);
}

/* A peer that answers a later request, and still gives no echo, has lost its session. That is known
 * sooner than by waiting. */
static void probe_session(Attempt *attempt, uint64_t patience_ms, uint64_t until_ms)
{
    static const Step request = {.send = SEND_REQUEST};
    Listener *listener = &attempt->listener;
    const Player *player = listener->player;
    const Move *cause =
        listener->last_bad ? listener->last_bad : &player->moves[player->move_count - 2];
    send_step(attempt, &request);
    if (listen_while(attempt, is_unreplied, until_ms))
        return;
    if (listen_while(attempt, is_unechoed, now_ms(attempt) + patience_ms))
        listener_fail(listener, "answers requests, but its session no longer echoes after %s",
                      move_text(attempt->trial->arena, cause));
    listener->unreplied = NULL;
}

static void await_answer(Attempt *attempt, const Move *move, bool is_last)
{
    Listener *listener = &attempt->listener;
    Arena *arena = attempt->trial->arena;
    uint64_t answer_ms = attempt->trial->answer_ms;
    uint64_t sent_ms = move->message.time_ms;
    uint64_t patience_ms = MAX(answer_ms / PATIENCE_DIVISOR, attempt->slowest_ms * SLOWNESS_FACTOR);
    if (move->nonce &&
        listen_while(attempt, listener_is_waiting, sent_ms + MIN(patience_ms, answer_ms / 2))) {
        if (listener->player->credentials->terms.crypto == GCM && !listener->knows_iv)
            try_other_iv(attempt, move);
        else if (is_last)
            probe_session(attempt, patience_ms, sent_ms + answer_ms);
    }
    if (listen_while(attempt, listener_is_waiting, sent_ms + answer_ms))
        listener_fail(listener, "did not answer a good %s within %" PRIu64 " ms%s%s",
                      move_text(arena, move), answer_ms, listener->last_bad ? ", after " : "",
                      listener->last_bad ? move_text(arena, listener->last_bad) : "");
    /* The first answer includes the time that a program takes to start. */
    if (listener->player->move_count > 1)
        attempt->slowest_ms = MAX(attempt->slowest_ms, now_ms(attempt) - sent_ms);
}

static void open_peer(Attempt *attempt)
{
    Listener *listener = &attempt->listener;
    if (!peer_open(attempt->trial->peer, &listener->player->credentials->lines[SERVER]))
        listener_fail(listener, "%s", peer_fault(attempt->trial->peer));
}

static void play(Attempt *attempt)
{
    Listener *listener = &attempt->listener;
    open_peer(attempt);
    for (const Step *const *steps = script_steps(attempt->trial->arena, attempt->script);
         *steps && !listener->failure; steps++) {
        const Step *step = *steps;
        if (step->reconnects)
            open_peer(attempt);
        listen_while(attempt, is_any_time, now_ms(attempt) + step->sent.wait_ms);
        const Move *move = listener->failure ? NULL : send_step(attempt, step);
        if (!move)
            return;
        if (step->answer == ANSWER_USUAL)
            await_answer(attempt, move, !steps[1]);
        if (step->send == SEND_AUTH &&
            (step->answer == ANSWER_USUAL || step->answer == ANSWER_OPTIONAL))
            player_activate(listener->player);
    }
}

/* What the refusal of a first request says that the peer lacks. */
typedef enum {
    LACKS_NOTHING,
    LACKS_MODE,
    LACKS_CRYPTO,
    LACKS_NONCES,
    LACKS_CERTIFICATE_FORM,
} Lack;

static Lack lack_of(const Attempt *attempt, Terms terms)
{
    const Listener *listener = &attempt->listener;
    if (!listener->refusal.raw.data || listener->player->move_count > 1)
        return LACKS_NOTHING;
    switch (listener->refusal.value) {
    case SSP21_UNSUPPORTED_HANDSHAKE_MODE:
    case SSP21_UNSUPPORTED_HANDSHAKE_EPHEMERAL:
        return LACKS_MODE;
    case SSP21_UNSUPPORTED_SESSION_MODE:
        return LACKS_CRYPTO;
    case SSP21_UNSUPPORTED_NONCE_MODE:
        return LACKS_NONCES;
    case SSP21_BAD_MESSAGE_FORMAT:
    case SSP21_BAD_CERTIFICATE_FORMAT:
    case SSP21_BAD_CERTIFICATE_CHAIN:
        return terms.mode == CERTIFICATES ? LACKS_CERTIFICATE_FORM : LACKS_NOTHING;
    default:
        return LACKS_NOTHING;
    }
}

/* Moves on to the next choice for what is lacking, if the script leaves one. */
static bool choose_again(const Trial *trial, const Script *script, Lack lack, Terms *terms)
{
    if (lack == LACKS_MODE && !script->terms.mode && terms->mode < CERTIFICATES)
        terms->mode++;
    else if (lack == LACKS_CRYPTO && !script->terms.crypto && terms->crypto == HMAC)
        terms->crypto = GCM;
    else if (lack == LACKS_NONCES && !script->terms.nonces && terms->nonces == GREATER)
        terms->nonces = STRICT_NONCES;
    else if (lack == LACKS_CERTIFICATE_FORM && !terms->text_certificates && !trial->device_keys)
        terms->text_certificates = true;
    else
        return false;
    return true;
}

static Outcome outcome_of(const Attempt *attempt, Lack lack)
{
    const Listener *listener = &attempt->listener;
    const Script *script = attempt->script;
    /* A peer must read certificates in one of the two forms. */
    bool is_optional = lack != LACKS_CERTIFICATE_FORM || script->terms.text_certificates;
    if (lack && is_optional)
        return (Outcome){TRIAL_SKIP, arena_printf(attempt->trial->arena, "refuses the mode with %s",
                                                  error_name(listener->refusal.value))};
    if (listener->failure && script->may_hang_up && listener->player->move_count > OPENING_STEPS &&
        peer_has_hung_up(attempt->trial->peer))
        return (Outcome){TRIAL_SKIP, "hung up when its session reached a limit"};
    if (listener->failure)
        return (Outcome){TRIAL_FAIL, listener->failure};
    if (attempt->skip)
        return (Outcome){TRIAL_SKIP, attempt->skip};
    if (listener->missed_echo && script->result == VECTOR_VALID)
        return (Outcome){TRIAL_SKIP, "did not echo the user data of nonce 0"};
    return (Outcome){TRIAL_PASS, NULL};
}

static bool needs_device(const Script *script)
{
    for (size_t i = 0; i < SCRIPT_STEPS; i++)
        if (script->steps[i].reconnects && script->steps[i].send == SEND_DATA)
            return true;
    return false;
}

Outcome ssp21_converse(Trial *trial)
{
    const Script *script = recorded_script(trial->vector);
    if (needs_device(script) && !trial->device_keys)
        return (Outcome){TRIAL_SKIP, "has no connection to close without --connect"};
    if (script->terms.mode == QKD && trial->device_keys)
        return (Outcome){TRIAL_SKIP, "is not asked to spend its QKD keys with --connect"};
    if (script->terms.text_certificates && trial->device_keys)
        return (Outcome){TRIAL_SKIP, "is sent only the chain of the key file with --connect"};

    Outcome outcome = {TRIAL_SKIP, "has no keys for this mode in the key file"};
    Terms terms = script_terms(script);
    Lack lack;
    do {
        Credentials *credentials =
            trial->device_keys
                ? credentials_find(trial->arena, &trial->random, terms, trial->device_keys)
                : credentials_draw(trial->arena, &trial->random, terms);
        lack = LACKS_MODE;
        if (!credentials)
            continue;
        Player *player = player_new(trial->arena, &trial->random, credentials);
        Attempt attempt = {trial, script, listener_on(player, trial->peer), 0, NULL};
        attempt.listener.compares_ephemerals = script->compares_ephemerals;
        play(&attempt);
        trial->keys = credentials->lines[CLIENT];
        text_list_add_all(trial->arena, &trial->keys, &credentials->lines[SERVER]);
        lack = lack_of(&attempt, terms);
        outcome = outcome_of(&attempt, lack);
    } while (choose_again(trial, script, lack, &terms));
    return outcome;
}
