/* What is kept of a packet while it is dissected, and the arenas.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/shared.h"

#include <epan/proto_data.h>

static void *allocate_in_scope(void *scope, size_t size)
{
    return wmem_alloc(scope, size);
}

SealPacket *seal_packet(packet_info *pinfo)
{
    SealPacket *packet = p_get_proto_data(pinfo->pool, pinfo, seal->proto, 0);
    if (!packet) {
        packet = wmem_new0(pinfo->pool, SealPacket);
        packet->arena = (Arena){allocate_in_scope, pinfo->pool};
        p_add_proto_data(pinfo->pool, pinfo, seal->proto, 0, packet);
    }
    return packet;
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
