/* The implementation under test, held to limits of time and size.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/peer.h"

#include <inttypes.h>

#include "base/text.h"
#include "cli/conformance/device.h"
#include "cli/conformance/program.h"

struct Peer {
    Arena *arena;
    const PeerSetup *setup;
    Program program;
    GSocketConnection *device;
    int64_t start_us; /* 0 before the first peer_open() */
    uint64_t opened_ms;
    bool has_reconnected; /* since the last message that was recorded */
    Writer received;
    size_t taken; /* of that, by peer_receive() */
    const char *fault;
    bool has_hung_up;
    PeerRecord record;
};

Peer *peer_new(Arena *arena, const PeerSetup *setup)
{
    Peer *peer = ARENA_NEW(arena, Peer);
    *peer =
        (Peer){.arena = arena, .setup = setup, .received = writer_on(arena), .record.status = -1};
    return peer;
}

uint64_t peer_time_ms(const Peer *peer)
{
    return peer->start_us ? (uint64_t)(g_get_monotonic_time() - peer->start_us) / 1000 : 0;
}

const char *peer_fault(const Peer *peer)
{
    return peer->fault;
}

bool peer_has_hung_up(const Peer *peer)
{
    return peer->has_hung_up;
}

static void record(Peer *peer, Message message)
{
    message.time_ms = peer_time_ms(peer);
    message.reconnects = peer->has_reconnected;
    peer->has_reconnected = false;
    conversation_add(peer->arena, &peer->record.conversation, message);
}

static void note_ending(Peer *peer)
{
    if (peer->device) {
        peer->fault = "closed the connection";
        peer->has_hung_up = true;
        return;
    }
    const char *ending = program_end(&peer->program, peer->arena);
    peer->record.status = peer->program.status;
    peer->fault = ending ? ending : "ended with status 0";
    peer->has_hung_up = !ending;
}

/* One step of sending and receiving, which waits no later than `until_ms`. False after a fault. */
static bool exchange(Peer *peer, Span *unsent, uint64_t until_ms)
{
    if (peer->fault)
        return false;
    uint64_t now = peer_time_ms(peer);
    int wait_ms = now < until_ms ? (int)MIN(until_ms - now, WAKE_INTERVAL_MS) : 0;
    size_t before = peer->received.size;
    bool goes_on = peer->device
                       ? device_exchange(peer->device, unsent, &peer->received, wait_ms)
                       : program_exchange(&peer->program, unsent, &peer->received, wait_ms);
    Span more = span_from(writer_span(&peer->received), before);
    if (more.size)
        record(peer, (Message){.from = SERVER, .bytes = more, .what = "What the peer wrote"});

    uint64_t longest_ms = LIMIT_TRIAL_ANSWERS * MAX(peer->setup->answer_ms, USUAL_ANSWER_MS);
    if (peer->received.size > LIMIT_PEER_OUTPUT)
        peer->fault = "wrote more than " G_STRINGIFY(LIMIT_PEER_OUTPUT) " bytes";
    else if (!goes_on)
        note_ending(peer);
    else if (process_is_interrupted())
        peer->fault = "was interrupted";
    else if (peer_time_ms(peer) > longest_ms)
        peer->fault = arena_printf(peer->arena, "took more than %" PRIu64 " ms", longest_ms);
    return !peer->fault;
}

static void disconnect(Peer *peer)
{
    g_clear_object(&peer->device);
    program_end(&peer->program, peer->arena);
}

bool peer_open(Peer *peer, const TextList *keys)
{
    const PeerSetup *setup = peer->setup;
    peer_close(peer);
    if (peer->fault && !peer->has_hung_up)
        return false;
    peer->has_reconnected = peer->record.conversation.count > 0;
    peer->taken = peer->received.size;
    peer->fault = NULL;
    peer->has_hung_up = false;
    peer->record.status = -1;
    if (!peer->start_us)
        peer->start_us = g_get_monotonic_time();

    g_autoptr(GError) error = NULL;
    if (setup->address)
        peer->device = device_connect(setup->address, setup->answer_ms, &error);
    else
        program_start(&peer->program, &setup->command, keys, &error);
    if (error)
        peer->fault =
            arena_printf(peer->arena, "could not be %s: %s", setup->address ? "reached" : "started",
                         text_printable(peer->arena, span_text(error->message), SIZE_MAX));
    peer->opened_ms = peer_time_ms(peer);
    peer->record.was_reached |= !error;
    return !error;
}

bool peer_send(Peer *peer, Message message)
{
    if (peer->fault)
        return false;
    message.from = CLIENT;
    record(peer, message);
    uint64_t until_ms = peer_time_ms(peer) + peer->setup->answer_ms;
    Span unsent = message.bytes;
    while (unsent.size && exchange(peer, &unsent, until_ms))
        if (unsent.size && peer_time_ms(peer) >= until_ms)
            peer->fault = arena_printf(peer->arena, "did not read its input within %" PRIu64 " ms",
                                       peer->setup->answer_ms);
    return !peer->fault;
}

Span peer_receive(Peer *peer, uint64_t wait_ms)
{
    uint64_t until_ms = peer_time_ms(peer) + wait_ms;
    Span nothing = SPAN_EMPTY;
    while (peer->taken == peer->received.size && exchange(peer, &nothing, until_ms) &&
           peer_time_ms(peer) < until_ms)
        continue;
    Span bytes = span_from(writer_span(&peer->received), peer->taken);
    peer->taken = peer->received.size;
    if (bytes.size)
        return bytes;
    return peer->fault ? SPAN_NONE : SPAN_EMPTY;
}

Span peer_await_exit(Peer *peer)
{
    uint64_t until_ms = peer->opened_ms + peer->setup->answer_ms;
    Span nothing = SPAN_EMPTY;
    if (peer->program.child.id)
        descriptor_close(&peer->program.child.input);
    while (exchange(peer, &nothing, until_ms))
        if (peer_time_ms(peer) >= until_ms)
            peer->fault = arena_printf(peer->arena, "did not end within %" PRIu64 " ms",
                                       peer->setup->answer_ms);
    return peer->record.status < 0 ? SPAN_NONE : writer_span(&peer->received);
}

PeerRecord peer_close(Peer *peer)
{
    Span nothing = SPAN_EMPTY;
    if (peer->program.child.id)
        exchange(peer, &nothing, 0);
    disconnect(peer);
    peer->record.last_message = program_last_message(&peer->program, peer->arena);
    return peer->record;
}
