/* The messages between two ends, with their times.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/capture/carrier.h"

typedef struct {
    Side from;        /* CLIENT is the initiator or sender, and SERVER the responder or receiver */
    uint64_t time_ms; /* since the conversation began; never less than that of the one before */
    Span bytes;       /* a link frame, a bundle, or a DARE message or container */
    const char *what; /* "RequestHandshakeBegin" */
    Lesson lesson;
    bool reconnects; /* the connection is closed before it, and another one is opened */
    uint8_t hop;     /* 0, or N if a bundle goes from relay N on to the next node */
} Message;

/* Starts zeroed. */
typedef struct {
    Message *messages;
    size_t count;
} Conversation;

/* What the message points to is not copied. */
void conversation_add(Arena *arena, Conversation *conversation, Message message);

/* Sends it through a carrier that is open, from the capture's present time on. */
void conversation_send(const Conversation *conversation, const char *protocol, Carrier *carrier);
