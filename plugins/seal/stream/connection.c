/* The TCP connections of a capture. Wireshark's conversations will not do: on some link types they
 * go by circuit, and they are not known yet when a segment is first seen.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/streams.h"

#include <epan/dissectors/packet-tcp.h>
#include <epan/to_str.h>

#include "base/bounds.h"

static unsigned hash_ends(const void *key)
{
    const Ends *ends = key;
    unsigned hash = ends->ports[0] << 16 ^ ends->ports[1];
    return add_address_to_hash(add_address_to_hash(hash, &ends->hosts[0]), &ends->hosts[1]);
}

static gboolean same_ends(const void *first, const void *second)
{
    const Ends *a = first;
    const Ends *b = second;
    return a->ports[0] == b->ports[0] && a->ports[1] == b->ports[1] &&
           a->is_indirect == b->is_indirect && addresses_equal(&a->hosts[0], &b->hosts[0]) &&
           addresses_equal(&a->hosts[1], &b->hosts[1]);
}

uint64_t direction_offset(const Direction *direction, uint32_t sequence)
{
    uint64_t next = direction->order.next;
    uint32_t next_sequence = direction->first_sequence + (uint32_t)(next - FIRST_OFFSET);
    return next + (uint64_t)(int64_t)(int32_t)(sequence - next_sequence);
}

/* Whether the ports are being used again. */
static bool starts_another(const Connection *connection, const Segment *segment)
{
    const Direction *direction = &connection->directions[segment->side];
    if (!direction->is_seen || segment->flags & TH_RST)
        return false;
    if (!(segment->flags & TH_SYN))
        return direction_offset(direction, segment->sequence) + LIMIT_EARLY_SIZE < FIRST_OFFSET;
    bool is_over = connection->is_reset || connection->directions[0].has_ended ||
                   connection->directions[1].has_ended;
    /* A SYN may be stamped after the segments that follow it. */
    uint32_t lateness = direction->first_sequence - (segment->sequence + 1);
    return is_over || lateness > (direction->has_start ? 0 : LIMIT_EARLY_SIZE);
}

static Connection *add_connection(const Ends *ends, Connection *predecessor, uint32_t frame)
{
    SealStreams *streams = seal->streams;
    Connection *connection = wmem_new0(wmem_file_scope(), Connection);
    connection->ends = *ends;
    for (unsigned side = 0; side < SIDES; side++) {
        copy_address_wmem(wmem_file_scope(), &connection->ends.hosts[side], &ends->hosts[side]);
        connection->directions[side].order =
            (Order){.memory = &streams->memory, .next = FIRST_OFFSET};
    }
    connection->first_frame = frame;
    connection->predecessor = predecessor;
    connection->older = streams->newest;
    streams->newest = connection;
    wmem_map_insert(streams->connections, &connection->ends, connection);
    return connection;
}

void connection_find(Segment *segment, bool is_indirect)
{
    SealStreams *streams = seal->streams;
    const packet_info *pinfo = segment->payload.pinfo;
    if (PINFO_FD_VISITED(pinfo) && !streams->has_claims)
        return;
    if (!streams->connections)
        streams->connections = wmem_map_new(wmem_file_scope(), hash_ends, same_ends);
    unsigned side = segment->side = seal_direction(pinfo);
    Ends ends = {.is_indirect = is_indirect};
    ends.hosts[side] = pinfo->src;
    ends.hosts[!side] = pinfo->dst;
    ends.ports[side] = pinfo->srcport;
    ends.ports[!side] = pinfo->destport;

    Connection *connection = wmem_map_lookup(streams->connections, &ends);
    if (!PINFO_FD_VISITED(pinfo) && (!connection || starts_another(connection, segment)))
        connection = add_connection(&ends, connection, pinfo->num);
    while (PINFO_FD_VISITED(pinfo) && connection && connection->first_frame > pinfo->num)
        connection = connection->predecessor;
    segment->connection = connection;
}

const char *end_name(Arena *arena, const Ends *ends, unsigned side)
{
    g_autofree char *host = address_to_str(NULL, &ends->hosts[side]);
    return arena_printf(arena, strchr(host, ':') ? "[%s]:%u" : "%s:%u", host, ends->ports[side]);
}

const char *direction_name(Arena *arena, const Connection *connection, unsigned side)
{
    return arena_printf(arena, "the stream from %s to %s", end_name(arena, &connection->ends, side),
                        end_name(arena, &connection->ends, !side));
}

void connections_forget(void)
{
    SealStreams *streams = seal->streams;
    for (Connection *connection = streams->newest; connection; connection = connection->older) {
        for (unsigned side = 0; side < SIDES; side++) {
            order_clear(&connection->directions[side].order);
            g_clear_pointer(&connection->directions[side].prefix, g_byte_array_unref);
        }
    }
    streams->connections = NULL;
    streams->newest = NULL;
    streams->has_claims = false;
    streams->joining = 0;
}
