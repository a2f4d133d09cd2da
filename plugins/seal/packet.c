/* What is kept of a packet while it is dissected, and the arenas.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/host.h"

#include <epan/tap.h>

/* One for each pool of packet memory, the newest first. */
static SealPacket *packets;

static void *allocate_in_scope(void *scope, size_t size)
{
    return wmem_alloc(scope, size);
}

static void forget_packet(SealPacket *packet)
{
    SealPacket **link = &packets;
    while (*link != packet)
        link = &(*link)->other;
    *link = packet->other;
    g_free(packet);
}

static SealPoolCallsAgain follow_pool(G_GNUC_UNUSED wmem_allocator_t *pool, wmem_cb_event_t event,
                                      void *context)
{
    SealPacket *packet = context;
    if (event == WMEM_CB_DESTROY_EVENT) {
        forget_packet(packet);
        return false;
    }
    *packet = (SealPacket){
        .arena = packet->arena, .other = packet->other, .pool_callback = packet->pool_callback};
    return true;
}

void seal_forget_packets(void)
{
    while (packets) {
        wmem_unregister_callback(packets->arena.pool, packets->pool_callback);
        forget_packet(packets);
    }
}

SealPacket *seal_packet(packet_info *pinfo)
{
    for (SealPacket *packet = packets; packet; packet = packet->other)
        if (packet->arena.pool == pinfo->pool)
            return packet;
    SealPacket *packet = g_new0(SealPacket, 1);
    packet->arena = (Arena){allocate_in_scope, pinfo->pool};
    packet->other = packets;
    packets = packet;
    packet->pool_callback = wmem_register_callback(pinfo->pool, follow_pool, packet);
    return packet;
}

void seal_add_event(packet_info *pinfo, const SealEvent *event)
{
    SealPacket *packet = seal_packet(pinfo);
    packet->has_records = true;
    if (!event->problem && !have_tap_listener(host.event_tap))
        return;
    SealEvent *added = wmem_memdup(pinfo->pool, event, sizeof *event);
    if (packet->last_event) {
        packet->last_event->next = added;
    } else {
        packet->events = added;
        tap_queue_packet(host.event_tap, pinfo, packet);
    }
    packet->last_event = added;
}

Arena *seal_packet_arena(packet_info *pinfo)
{
    return &seal_packet(pinfo)->arena;
}

Arena *seal_file_arena(void)
{
    static Arena arena = {allocate_in_scope, NULL};
    arena.pool = wmem_file_scope();
    return &arena;
}
