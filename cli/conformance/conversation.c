/* The messages between two ends, with their times.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/conversation.h"

void conversation_add(Arena *arena, Conversation *conversation, Message message)
{
    conversation->messages =
        arena_extend(arena, conversation->messages, conversation->count, sizeof message);
    conversation->messages[conversation->count++] = message;
}

void conversation_send(const Conversation *conversation, const char *protocol, Carrier *carrier)
{
    Pcapng *file = &carrier->capture->file;
    uint64_t start = file->now;
    for (size_t i = 0; i < conversation->count; i++) {
        const Message *message = &conversation->messages[i];
        Annotation annotation = {.protocol = protocol,
                                 .what = message->what,
                                 .lesson = message->lesson,
                                 .is_lesson_only = true};
        file->now = MAX(file->now, start + message->time_ms * 1000);
        carrier_send(carrier, message->from, message->bytes, &annotation);
    }
}
