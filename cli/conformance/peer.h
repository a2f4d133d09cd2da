/* The implementation under test: a program on two pipes, or a device on a TCP connection. Whatever
 * it does, each call returns in time, and no more than a limit is read from it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "cli/conformance/conversation.h"

#define USUAL_ANSWER_MS 5000

/* What the user has named. */
typedef struct {
    TextList command;
    const char *address; /* HOST:PORT, in place of a command; or NULL */
    uint64_t answer_ms;
} PeerSetup;

/* For one trial. */
typedef struct Peer Peer;

Peer *peer_new(Arena *arena, const PeerSetup *setup);

/* Starts the program anew, with these lines as its key file, or connects to the device anew. An
 * earlier run or connection is ended first, and the caller ends the last. */
bool peer_open(Peer *peer, const TextList *keys);

/* Sends the message's bytes at once, and records it with the present time. */
bool peer_send(Peer *peer, Message message);
/* Waits until bytes come, or for `wait_ms`, and returns them: empty after silence, and SPAN_NONE
 * after a fault. They are recorded, and last as long as the trial. */
Span peer_receive(Peer *peer, uint64_t wait_ms);

/* Since the trial's first peer_open(). */
uint64_t peer_time_ms(const Peer *peer);

/* NULL; or why a call failed, as in "was ended by a signal: Segmentation fault", "closed the
 * connection" or "wrote more than 1048576 bytes". Each later call fails too; peer_open() only if
 * the peer has not merely hung up. */
const char *peer_fault(const Peer *peer);
/* Whether that fault is only that the program has exited with status 0, or that the device has
 * closed the connection. Any other fault fails the trial, whatever its outcome says. */
bool peer_has_hung_up(const Peer *peer);

/* Gives the program the end of its input, and waits for it to exit. Returns all its output; or
 * SPAN_NONE if it has not exited by itself within the time for an answer. */
Span peer_await_exit(Peer *peer);

/* What became of a peer. */
typedef struct {
    bool was_reached;         /* peer_open() has succeeded */
    int status;               /* with which the program has exited by itself; or -1 */
    const char *last_message; /* on its standard error; or NULL */
    Conversation conversation;
} PeerRecord;

/* Ends the run or the connection. A crash that nobody has noticed yet becomes its fault. */
PeerRecord peer_close(Peer *peer);
