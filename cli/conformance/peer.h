/* The implementation under test: a program on two pipes, or a device on a TCP connection. Whatever
 * it does, each call returns in time, and no more than a limit is read from it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/conformance/conversation.h"

typedef struct Peer Peer;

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
 * connection" or "wrote more than 1048576 bytes". Each later call fails too, until peer_open(). */
const char *peer_fault(const Peer *peer);
/* Whether that fault is only that the program has exited with status 0, or that the device has
 * closed the connection. Any other fault fails the trial, whatever its outcome says. */
bool peer_has_hung_up(const Peer *peer);
