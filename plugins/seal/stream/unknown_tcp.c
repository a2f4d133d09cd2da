/* Names the TCP streams that no carrier knew, although something shows that they carry protected
 * units. Damage to a stream's first bytes, or their loss, must not hide it.
 *
 * Such a stream may be of another protocol after all, whose packets must look as they do without
 * the plugins. So it is named only when a report is asked for.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/streams.h"

/* No protected unit is smaller than its tag. */
#define SMALLEST_UNIT 16

/* Whether Wireshark hands over the units that were glimpsed. Those that it found before a stream
 * turned into something else say nothing of the rest, unless it has a dissector for that. */
static bool is_left_to_wireshark(const Direction *direction)
{
    const SealTcpCarrier *seen = direction->glimpse.carrier;
    return !direction->carrier && direction->findings == seen->findings &&
           (!direction->let_go_at || seen->wireshark_handle);
}

/* Returns whether it made a note. */
static bool note_glimpse(Arena *arena, const Connection *connection, unsigned side)
{
    const Direction *direction = &connection->directions[side];
    const Glimpse *glimpse = &direction->glimpse;
    if (!glimpse->carrier || is_left_to_wireshark(direction) ||
        (!direction->carrier && !seal->tally))
        return false;
    const char *cause =
        direction->carrier ? "that was not recognised yet" : "that is read as something else";
    Reason *reason =
        reason_exact(arena, "At least one %s is not checked, in a part of %s %s",
                     glimpse->carrier->unit, direction_name(arena, connection, side), cause);
    if (!direction->carrier)
        reason_advise(arena, reason, "if it is not, choose its protocol with Decode As");
    seal_note_leftover(glimpse->frame, glimpse->carrier->findings, reason);
    return true;
}

/* A direction that has protected units, by the name of each end of its connection. */
static GHashTable *list_services(Arena *arena)
{
    GHashTable *services = g_hash_table_new(g_str_hash, g_str_equal);
    for (const Connection *connection = seal->streams->newest; connection && seal->tally;
         connection = connection->older) {
        const Direction *known = &connection->directions[!connection->directions[0].findings];
        for (unsigned side = 0; known->findings && side < SIDES; side++)
            g_hash_table_insert(services, unconst(end_name(arena, &connection->ends, side)),
                                unconst(known));
    }
    return services;
}

static bool is_known(const Direction *direction)
{
    return direction->carrier || direction->has_delivered || direction->findings;
}

/* How many bytes a direction has sent from its start, unless a carrier still waits for more of
 * them, as after keep-alives. */
static uint64_t unknown_size(const Direction *direction)
{
    bool is_held = direction->prefix && direction->prefix_offset == FIRST_OFFSET &&
                   direction->known_end <= direction->order.next + 1;
    uint64_t end = direction->closed_at ? direction->closed_at : direction->known_end;
    return direction->has_start && !is_held && end > FIRST_OFFSET ? end - FIRST_OFFSET : 0;
}

static void note_stranger(Arena *arena, GHashTable *services, const Connection *connection,
                          unsigned side)
{
    const Direction *direction = &connection->directions[side];
    uint64_t size = unknown_size(direction);
    if (size < SMALLEST_UNIT || is_known(direction) || is_known(&connection->directions[!side]))
        return;
    const char *server = end_name(arena, &connection->ends, direction->is_server ? side : !side);
    const Direction *known = g_hash_table_lookup(services, server);
    if (known)
        seal_note_leftover(
            direction->last_frame, known->findings,
            reason_about(reason_new(arena,
                                    "%" PRIu64
                                    " bytes of %s were not recognised, unlike other connections to "
                                    "that port, so any %s there is not checked",
                                    size, direction_name(arena, connection, side), known->unit),
                         direction_name(arena, connection, side)));
}

void unknown_tcp_note_leftovers(Arena *scratch)
{
    g_autoptr(Arena) names = arena_new();
    g_autoptr(GHashTable) services = list_services(names);
    for (const Connection *connection = seal->streams->newest; connection;
         connection = connection->older) {
        for (unsigned side = 0; side < SIDES; side++)
            if (!note_glimpse(scratch, connection, side) && g_hash_table_size(services))
                note_stranger(scratch, services, connection, side);
        arena_clear(scratch);
    }
}
