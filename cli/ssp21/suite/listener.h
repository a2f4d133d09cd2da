/* Judging what the responder under test sends, by what the initiator has sent it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/conformance/peer.h"
#include "cli/ssp21/suite/player.h"

/* Answers come in the order of what they answer. So the answer to a good message shows, without any
 * waiting, that a bad one before it was dropped. */
typedef struct {
    Player *player;
    Peer *peer;
    bool compares_ephemerals;
    Writer unread; /* the start of a frame */

    /* What is due, or allowed. */
    const Move *unreplied;
    const Move *unconfirmed;
    const Move *unrefused;
    size_t errors_allowed;
    const Move *unechoed[MOST_MOVES];
    size_t first_unechoed, unechoed_count;
    Writer
        echoed; /* the start of the first of those: an echo may be split, or joined to the next */

    const Move *last_bad; /* the last message that had to be refused or dropped */
    bool knows_iv;
    bool missed_echo;    /* one that was optional */
    const char *failure; /* goes on from "The peer " */
    Number refusal;      /* the code, if the failure is that a good request was refused */
} Listener;

Listener listener_on(Player *player, Peer *peer);
/* Notes what the move allows or calls for. */
void listener_expect(Listener *listener, const Move *move);
/* Whether a good message has yet to be answered. */
bool listener_is_waiting(const Listener *listener);
/* Waits up to `wait_ms` for bytes, and judges the frames that they complete. */
void listener_listen(Listener *listener, uint64_t wait_ms);

/* Only the first failure is kept. */
void listener_fail(Listener *listener, const char *format, ...) G_GNUC_PRINTF(2, 3);
/* For a failure: the message's name, and what is wrong with it. */
const char *move_text(Arena *arena, const Move *move);
