/* The messages between two ends, with their times.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/conversation.h"

/* Past the ports of all other hosts. */
#define PORT_STEP 128

void conversation_add(Arena *arena, Conversation *conversation, Message message)
{
    conversation->messages =
        arena_extend(arena, conversation->messages, conversation->count, sizeof message);
    conversation->messages[conversation->count++] = message;
}

static uint8_t last_hop(const Conversation *conversation)
{
    uint8_t last = 0;
    for (size_t i = 0; i < conversation->count; i++)
        last = MAX(last, conversation->messages[i].hop);
    return last;
}

static void reconnect(Carrier *carrier)
{
    g_assert(carrier->transport == TRANSPORT_TCP);
    tcp_close(&carrier->hosts);
    carrier->hosts.port[CLIENT] += PORT_STEP;
    tcp_connect(&carrier->hosts);
}

void conversation_write(const Conversation *conversation, Channel channel, Capture *capture)
{
    uint64_t start = capture->file.now;
    uint8_t relays = last_hop(conversation);
    Carrier *hops = ARENA_ARRAY(capture->file.scratch, Carrier, relays + 1U);
    for (uint8_t hop = 0; hop <= relays; hop++) {
        hops[hop] = (Carrier){.capture = capture,
                              .transport = channel.transport,
                              .segment = TCP_LARGEST_PAYLOAD,
                              .relay = {hop, hop < relays ? hop + 1 : 0}};
        carrier_open(&hops[hop], channel.host, channel.port);
    }
    for (size_t i = 0; i < conversation->count; i++) {
        const Message *message = &conversation->messages[i];
        Annotation annotation = {.protocol = channel.protocol,
                                 .what = message->what ? message->what : "A message",
                                 .lesson = message->lesson,
                                 .is_lesson_only = true};
        capture->file.now = MAX(capture->file.now, start + message->time_ms * 1000);
        if (message->reconnects)
            reconnect(&hops[message->hop]);
        if (message->bytes.size)
            carrier_send(&hops[message->hop], message->from, message->bytes, &annotation);
    }
    for (uint8_t hop = 0; hop <= relays; hop++)
        carrier_close(&hops[hop]);
}
