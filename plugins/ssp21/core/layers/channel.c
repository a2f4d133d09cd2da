/* Finds the pair of endpoints that a message passes between.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/layers/channel.h"

/* A channel's part in a pair. A full-duplex tap has an adapter for each direction, so two serial
 * lines that each show only one sender, the other's peer, share a pair. */
typedef struct Ssp21Member {
    uint32_t addresses; /* that of side 1, then that of side 0 */
    uint32_t line_number;
    Ssp21Pair *pair;
    unsigned senders; /* the set of sides that the channel has shown */
    struct Ssp21Member *partner;
    Ssp21Pair *borrowed;       /* the partner's pair, while that serves in place of its own */
    struct Ssp21Member *older; /* with the same addresses, on another serial line */
} Member;

/* A display comes back to a pair at any time, and another serial line may borrow it. */
static Arena *arena_of(const Ssp21Source *source)
{
    Engine *engine = flow_engine(source->flow);
    Ssp21Channel *channel = source->channel;
    if (channel->is_serial || engine_wants_units(engine))
        return engine_lasting(engine);
    if (!channel->arena)
        channel->arena = arena_new();
    return channel->arena;
}

static const char *name_of(const Ssp21Source *source, unsigned direction,
                           const Number *link_address)
{
    Engine *engine = flow_engine(source->flow);
    Arena *arena = arena_of(source);
    const Endpoint *end = flow_end(source->flow, direction);
    if (!link_address)
        return endpoint_host(arena, end);
    if (source->channel->is_serial)
        return arena_printf(arena, "%u", (unsigned)link_address->value);
    return arena_printf(arena, "%s, address %u", endpoint_host(engine_scratch(engine), end),
                        (unsigned)link_address->value);
}

static Ssp21Pair *new_pair(const Ssp21Source *source, const Ssp21Frame *frame, unsigned side)
{
    Engine *engine = flow_engine(source->flow);
    Ssp21Pair *pair = ARENA_NEW(arena_of(source), Ssp21Pair);
    pair->number = ssp21_capture(engine)->pair_count++;
    pair->is_serial = source->channel->is_serial;
    pair->link.names[side] = name_of(source, source->direction, frame ? &frame->source : NULL);
    pair->link.names[!side] =
        name_of(source, !source->direction, frame ? &frame->destination : NULL);
    pair->link.site = flow_site(source->flow);
    pair->link.has_ports = !pair->is_serial;
    pair->link.ports[side] = flow_end(source->flow, source->direction)->port;
    pair->link.ports[!side] = flow_end(source->flow, !source->direction)->port;
    if (frame) {
        pair->link.has_addresses = true;
        pair->link.addresses[side] = (uint16_t)frame->source.value;
        pair->link.addresses[!side] = (uint16_t)frame->destination.value;
    }
    return pair;
}

/* Of several taps with the same addresses, interfaces 0 and 1 go together, then 2 and 3. */
static void find_partner(Ssp21Capture *capture, Member *member, unsigned side)
{
    void *key = GUINT_TO_POINTER(member->addresses);
    if (!capture->serial_members)
        capture->serial_members = g_hash_table_new(NULL, NULL);
    member->older = g_hash_table_lookup(capture->serial_members, key);
    g_hash_table_insert(capture->serial_members, key, member);

    Member *best = NULL;
    for (Member *other = member->older; other; other = other->older) {
        bool is_nearer = !best || (other->line_number ^ member->line_number) <
                                      (best->line_number ^ member->line_number);
        if (!other->partner && other->senders == 1U << !side && is_nearer)
            best = other;
    }
    if (best) {
        member->partner = best;
        member->borrowed = best->pair;
        best->partner = member;
        if (best->pair)
            best->pair->link.joins_two_lines = true;
    }
}

/* A line that shows both senders is no half of a tap after all. */
static void note_sender(Member *member, unsigned side)
{
    member->senders |= 1U << side;
    if (member->partner && member->senders & 1U << !side)
        member->borrowed = member->partner->borrowed = NULL;
}

static Member *member_of(const Ssp21Source *source, uint32_t addresses, unsigned side)
{
    Engine *engine = flow_engine(source->flow);
    Ssp21Channel *channel = source->channel;
    if (channel->last_member && channel->last_member->addresses == addresses)
        return channel->last_member;
    if (!channel->members)
        channel->members = g_hash_table_new(NULL, NULL);
    Member *member = g_hash_table_lookup(channel->members, GUINT_TO_POINTER(addresses));
    if (!member && g_hash_table_size(channel->members) == LIMIT_SSP21_PAIRS)
        return NULL;
    if (!member) {
        member = ARENA_NEW(arena_of(source), Member);
        *member = (Member){.addresses = addresses, .line_number = channel->line_number};
        g_hash_table_insert(channel->members, GUINT_TO_POINTER(addresses), member);
        if (channel->is_serial)
            find_partner(ssp21_capture(engine), member, side);
    }
    return channel->last_member = member;
}

static Ssp21Pair *framed_pair(const Ssp21Source *source, const Ssp21Frame *frame, unsigned side)
{
    uint32_t from = (uint32_t)frame->source.value;
    uint32_t to = (uint32_t)frame->destination.value;
    Member *member = member_of(source, side ? from << 16 | to : to << 16 | from, side);
    if (!member)
        return NULL;
    note_sender(member, side);
    if (member->borrowed)
        return member->borrowed;
    if (!member->pair)
        member->pair = new_pair(source, frame, side);
    return member->pair;
}

Ssp21Pair *ssp21_pair_of(const Ssp21Source *source, const Ssp21Frame *frame, unsigned *side)
{
    Ssp21Channel *channel = source->channel;
    *side = source->direction;
    if (!frame) {
        if (!channel->bare_pair)
            channel->bare_pair = new_pair(source, NULL, *side);
        return channel->bare_pair;
    }
    /* One serial stream may hold both directions. */
    if (channel->is_serial && frame->source.value != frame->destination.value)
        *side = frame->source.value > frame->destination.value;
    return framed_pair(source, frame, *side);
}

static void clear_pair(Engine *engine, Ssp21Pair *pair)
{
    for (unsigned side = 0; pair && side < SSP21_SIDES; side++)
        buffer_clear(engine, &pair->sent[side].held);
    if (pair && !pair->is_serial)
        ssp21_link_close(ssp21_capture(engine)->verifier, &pair->link);
}

static void clear_member(void *addresses G_GNUC_UNUSED, void *value, void *engine)
{
    Member *member = value;
    clear_pair(engine, member->pair);
    clear_pair(engine, member->borrowed);
}

void ssp21_channel_clear(Engine *engine, void *state)
{
    Ssp21Channel *channel = state;
    if (channel->members)
        g_hash_table_foreach(channel->members, clear_member, engine);
    g_clear_pointer(&channel->members, g_hash_table_unref);
    clear_pair(engine, channel->bare_pair);
    ssp21_copies_clear(&channel->copies);
    g_clear_pointer(&channel->arena, arena_free);
}
