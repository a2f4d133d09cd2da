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

/* Where a conversation is to be seen in a capture. */
typedef struct {
    const char *protocol;
    Transport transport;
    uint16_t port;
    uint8_t host; /* as for carrier_open() */
} Channel;

/* Writes it with the connections that it needs, from the capture's present time on. */
void conversation_write(const Conversation *conversation, Channel channel, Capture *capture);
