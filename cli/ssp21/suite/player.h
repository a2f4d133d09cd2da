/* The initiator of a script: it turns each step into a frame, and keeps the sessions.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/ssp21/suite/credentials.h"

#define OPENING_STEPS 3
#define CLOSING_STEPS 3
/* A trial may send one request more, to learn whether a silent peer is alive. */
#define MOST_MOVES (OPENING_STEPS + SCRIPT_STEPS + CLOSING_STEPS + 1)

typedef struct {
    Ssp21Endpoint initiator; /* as it was when it wrote the request; then with the keys */
    uint64_t requested_ms;
    uint64_t replied_ms;
    Span responder_ephemeral;
    uint32_t nonce[SSP21_ROLES]; /* of each end's next message */
    bool has_keys;
    bool may_confirm; /* a nonce 0 has been sent that the responder may answer */
} Session;

/* A step that has been played. */
typedef struct {
    const Step *step;
    Message message;
    Session *session;
    Span sound;     /* the SSP21 message before any change */
    Span user_data; /* or SPAN_NONE */
    uint16_t nonce;
} Move;

typedef struct {
    Arena *arena;
    Random *random;
    Credentials *credentials;
    bool iv_has_nonce_first;
    Session *sessions[IN_REPLACED + 1];
    size_t spent_qkd_keys;
    Move moves[MOST_MOVES];
    size_t move_count;
} Player;

/* The script's steps with their opening and closing. Ends with NULL. */
const Step *const *script_steps(Arena *arena, const Script *script);
/* Its terms, with the first choice wherever it leaves one. */
Terms script_terms(const Script *script);

Player *player_new(Arena *arena, Random *random, Credentials *credentials);
/* Writes the step's message, which is sent at `now_ms`. NULL if the credentials cannot make it. */
const Move *player_move(Player *player, const Step *step, uint64_t now_ms);
/* Derives a session's keys. `fields` are those of the reply before any change. */
bool player_take_reply(Session *session, const Ssp21Message *fields, Span reply, uint64_t now_ms);
/* Makes the pending session the active one. */
void player_activate(Player *player);

Ssp21Cipher player_cipher(const Player *player, Mistake mistake);
/* SessionData from either end. */
Span player_seal(const Player *player, const Session *session, Ssp21Role from, Mistake mistake,
                 uint16_t nonce, uint32_t valid_until_ms, Span user_data);
/* A message in its frame, with the departure's change and a lesson that tells of it. */
Message player_frame(const Player *player, Ssp21Role from, Span sound, const Departure *departure);
