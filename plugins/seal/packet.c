/* What is kept of a packet while it is dissected, and the arenas.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/shared.h"

#include <epan/tap.h>

static void *allocate_in_scope(void *scope, size_t size)
{
    return wmem_alloc(scope, size);
}

static void forget_packet(SealPacket *packet)
{
    SealPacket **link = &seal->packets;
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
    while (seal->packets) {
        wmem_unregister_callback(seal->packets->arena.pool, seal->packets->pool_callback);
        forget_packet(seal->packets);
    }
}

SealPacket *seal_find_packet(packet_info *pinfo)
{
    for (SealPacket *packet = seal->packets; packet; packet = packet->other)
        if (packet->arena.pool == pinfo->pool)
            return packet;
    SealPacket *packet = g_new0(SealPacket, 1);
    packet->arena = (Arena){allocate_in_scope, pinfo->pool};
    packet->other = seal->packets;
    seal->packets = packet;
    packet->pool_callback = wmem_register_callback(pinfo->pool, follow_pool, packet);
    return packet;
}

bool seal_shows_nothing(void)
{
    return seal->shows_nothing;
}

void seal_add_event(packet_info *pinfo, const SealEvent *event)
{
    SealPacket *packet = seal_packet(pinfo);
    packet->has_records = true;
    if (!event->problem && !have_tap_listener(seal->event_tap))
        return;
    SealEvent *added = wmem_memdup(pinfo->pool, event, sizeof *event);
    if (packet->last_event) {
        packet->last_event->next = added;
    } else {
        packet->events = added;
        tap_queue_packet(seal->event_tap, pinfo, packet);
    }
    packet->last_event = added;
}

/* A preference has sFlow present its samples as packets, without the mark of a quotation. */
bool seal_is_quoted(const packet_info *pinfo)
{
    if (pinfo->flags.in_error_pkt)
        return true;
    for (wmem_list_frame_t *it = wmem_list_head(pinfo->layers); it; it = wmem_list_frame_next(it)) {
        int proto = GPOINTER_TO_INT(wmem_list_frame_data(it));
        if (proto == seal->samplers[0] || proto == seal->samplers[1])
            return true;
    }
    return false;
}

bool seal_holds_quotation(packet_info *pinfo)
{
    return seal_is_quoted(pinfo) || seal_packet(pinfo)->has_quotation;
}

uint64_t seal_receiver(packet_info *pinfo)
{
    return (uint64_t)add_address_to_hash(0, &pinfo->net_dst) << 32 | seal_packet(pinfo)->port;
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
