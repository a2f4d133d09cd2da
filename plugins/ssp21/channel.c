/* Finding the state that belongs to a packet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/channel.h"

#include <epan/to_str.h>

#include "plugins/seal/stream/conversation.h"
#include "plugins/ssp21/fields.h"

/* An RTAC serial header ends with the event type, the control lines and two more bytes. */
#define RTAC_EVENT_FROM_END 4
#define RTAC_RX_START 2
#define RTAC_RX_END 4

/* A channel's part in a pair. A full-duplex tap has an adapter for each direction, so two serial
 * lines that each show only one sender, the other's peer, share a pair. */
typedef struct Ssp21Seat {
    uint32_t addresses; /* that of side 1, then that of side 0 */
    uint32_t line_number;
    Ssp21Pair *pair;
    unsigned senders; /* the set of sides that the channel has shown */
    struct Ssp21Seat *partner;
    Ssp21Pair *borrowed;     /* the partner's pair, which serves in place of its own ... */
    uint32_t returned_in;    /* ... before this frame; or for good, if that is 0 */
    struct Ssp21Seat *older; /* with the same addresses, on another serial line */
} Seat;

static struct {
    Ssp21Verifier *verifier;
    wmem_map_t *lines;        /* by interface */
    wmem_map_t *serial_seats; /* the latest, by link addresses */
    Ssp21Channel *newest;     /* of those that are not TCP */
    uint32_t pair_count;
} capture;

static void forget_capture(void)
{
    ssp21_verifier_free(capture.verifier);
    memset(&capture, 0, sizeof capture);
}

const Reason *ssp21_stream_unfinished(const void *channel, unsigned side, Arena *arena)
{
    const SealStream *stream = &((const Ssp21Channel *)channel)->directions[side].stream;
    /* One start byte alone is as likely to be noise. */
    return seal_buffer_bytes(&stream->held).size > 1 ? seal_stream_unfinished(stream, arena) : NULL;
}

static void note_unfinished(const Ssp21Channel *channel, Arena *scratch)
{
    for (unsigned side = 0; side < SSP21_SIDES; side++) {
        const Reason *detail = ssp21_stream_unfinished(channel, side, scratch);
        if (detail)
            seal_note_leftover(channel->directions[side].last_frame, ssp21.findings, detail);
    }
}

static void note_all_unfinished(Arena *scratch)
{
    for (const Ssp21Channel *channel = capture.newest; channel; channel = channel->older)
        note_unfinished(channel, scratch);
}

void ssp21_register_channels(void)
{
    seal_at_end_of_capture(note_all_unfinished);
    register_cleanup_routine(forget_capture);
}

Ssp21Verifier *ssp21_capture_verifier(void)
{
    KeyStore *keys = seal_keys();
    if (!capture.verifier)
        capture.verifier = ssp21_verifier_new(seal_file_arena(), keys);
    return capture.verifier;
}

uint32_t ssp21_pair_count(void)
{
    return capture.pair_count;
}

void **ssp21_carrier_slot(const SealView *view)
{
    /* Under another number than a message, which may have the same bytes. */
    return seal_pdu_slot(view->pinfo, -ssp21.proto, view->bytes);
}

static void enlist(Ssp21Channel *channel)
{
    channel->older = capture.newest;
    capture.newest = channel;
}

Ssp21Channel *ssp21_new_line(uint32_t number)
{
    Ssp21Channel *channel = wmem_new0(wmem_file_scope(), Ssp21Channel);
    channel->is_serial = true;
    channel->line_number = number;
    enlist(channel);
    return channel;
}

Ssp21Carrier ssp21_datagram_carrier(packet_info *pinfo, proto_tree *root)
{
    Ssp21Channel *channel = seal_conversation_state(pinfo, ssp21.proto, sizeof *channel);
    if (!channel->first_frame) {
        channel->first_frame = pinfo->num;
        enlist(channel);
    }
    return (Ssp21Carrier){.channel = channel, .direction = seal_direction(pinfo), .root = root};
}

/* The RTAC dissector does not pass on which way the bytes went. */
static bool was_received(tvbuff_t *tvb, const packet_info *pinfo)
{
    int offset = tvb_raw_offset(tvb) - RTAC_EVENT_FROM_END;
    if (pinfo->rec->rec_header.packet_header.pkt_encap != WTAP_ENCAP_RTAC_SERIAL || offset < 0)
        return pinfo->p2p_dir == P2P_DIR_RECV;
    uint8_t event;
    tvb_memcpy(tvb_get_ds_tvb(tvb), &event, offset, 1);
    return event == RTAC_RX_START || event == RTAC_RX_END;
}

Ssp21Carrier ssp21_serial_carrier(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root)
{
    bool has_interface = pinfo->rec->presence_flags & WTAP_HAS_INTERFACE_ID;
    void *interface_id =
        GUINT_TO_POINTER(has_interface ? pinfo->rec->rec_header.packet_header.interface_id : 0);
    if (!capture.lines)
        capture.lines = wmem_map_new(wmem_file_scope(), g_direct_hash, g_direct_equal);
    Ssp21Channel *channel = wmem_map_lookup(capture.lines, interface_id);
    if (!channel) {
        channel = ssp21_new_line(GPOINTER_TO_UINT(interface_id));
        wmem_map_insert(capture.lines, interface_id, channel);
    }
    return (Ssp21Carrier){.channel = channel,
                          .direction = was_received(tvb, pinfo) ? SSP21_RECEIVED : SSP21_SENT,
                          .root = root};
}

static const char *name_of(const Ssp21Carrier *carrier, packet_info *pinfo, const address *host,
                           const Number *link_address)
{
    if (!link_address)
        return address_to_str(wmem_file_scope(), host);
    if (carrier->channel->is_serial)
        return arena_printf(seal_file_arena(), "%u", (unsigned)link_address->value);
    return arena_printf(seal_file_arena(), "%s, address %u", address_to_str(pinfo->pool, host),
                        (unsigned)link_address->value);
}

static Ssp21Pair *new_pair(const Ssp21Carrier *carrier, packet_info *pinfo, const Ssp21Frame *frame,
                           unsigned side)
{
    Ssp21Pair *pair = wmem_new0(wmem_file_scope(), Ssp21Pair);
    pair->number = capture.pair_count++;
    pair->link.names[side] = name_of(carrier, pinfo, &pinfo->src, frame ? &frame->source : NULL);
    pair->link.names[!side] =
        name_of(carrier, pinfo, &pinfo->dst, frame ? &frame->destination : NULL);
    if (frame) {
        pair->link.has_addresses = true;
        pair->link.addresses[side] = (uint16_t)frame->source.value;
        pair->link.addresses[!side] = (uint16_t)frame->destination.value;
    }
    return pair;
}

/* Of several taps with the same addresses, interfaces 0 and 1 go together, then 2 and 3. */
static void find_partner(Seat *seat, unsigned side)
{
    void *key = GUINT_TO_POINTER(seat->addresses);
    if (!capture.serial_seats)
        capture.serial_seats = wmem_map_new(wmem_file_scope(), g_direct_hash, g_direct_equal);
    seat->older = wmem_map_lookup(capture.serial_seats, key);
    wmem_map_insert(capture.serial_seats, key, seat);

    Seat *best = NULL;
    for (Seat *other = seat->older; other; other = other->older) {
        bool is_nearer = !best || (other->line_number ^ seat->line_number) <
                                      (best->line_number ^ seat->line_number);
        if (!other->partner && other->senders == 1U << !side && is_nearer)
            best = other;
    }
    if (best) {
        seat->partner = best;
        seat->borrowed = best->pair;
        best->partner = seat;
        if (best->pair)
            best->pair->link.joins_two_lines = true;
    }
}

/* A line that shows both senders is no half of a tap after all. */
static void note_sender(Seat *seat, unsigned side, uint32_t frame)
{
    seat->senders |= 1U << side;
    if (!seat->partner || !(seat->senders & 1U << !side))
        return;
    Seat *borrower = seat->borrowed ? seat : seat->partner;
    if (!borrower->returned_in)
        borrower->returned_in = frame;
}

static Seat *seat_of(Ssp21Channel *channel, const packet_info *pinfo, uint32_t addresses,
                     unsigned side)
{
    if (channel->last_seat && channel->last_seat->addresses == addresses)
        return channel->last_seat;
    if (!channel->seats) {
        channel->seats = wmem_map_new(wmem_file_scope(), g_direct_hash, g_direct_equal);
        channel->framed_since = pinfo->num;
    }
    Seat *seat = wmem_map_lookup(channel->seats, GUINT_TO_POINTER(addresses));
    if (!seat) {
        seat = wmem_new(wmem_file_scope(), Seat);
        *seat = (Seat){.addresses = addresses, .line_number = channel->line_number};
        wmem_map_insert(channel->seats, GUINT_TO_POINTER(addresses), seat);
        if (channel->is_serial)
            find_partner(seat, side);
    }
    return channel->last_seat = seat;
}

static Ssp21Pair *framed_pair(const Ssp21Carrier *carrier, packet_info *pinfo,
                              const Ssp21Frame *frame, unsigned side)
{
    uint32_t source = (uint32_t)frame->source.value;
    uint32_t destination = (uint32_t)frame->destination.value;
    Seat *seat = seat_of(carrier->channel, pinfo,
                         side ? source << 16 | destination : destination << 16 | source, side);
    if (!PINFO_FD_VISITED(pinfo))
        note_sender(seat, side, pinfo->num);
    if (seat->borrowed && (!seat->returned_in || pinfo->num < seat->returned_in))
        return seat->borrowed;
    if (!seat->pair)
        seat->pair = new_pair(carrier, pinfo, frame, side);
    return seat->pair;
}

static void set_name(address *to, const char *name)
{
    set_address(to, AT_STRINGZ, (int)strlen(name) + 1, name);
}

Ssp21Pair *ssp21_pair_of(const Ssp21Carrier *carrier, packet_info *pinfo, const Ssp21Frame *frame,
                         unsigned *side)
{
    Ssp21Channel *channel = carrier->channel;
    *side = carrier->direction;
    if (!frame) {
        if (!channel->bare_pair)
            channel->bare_pair = new_pair(carrier, pinfo, NULL, *side);
        return channel->bare_pair;
    }
    /* One serial stream may hold both directions. */
    if (channel->is_serial && frame->source.value != frame->destination.value)
        *side = frame->source.value > frame->destination.value;
    Ssp21Pair *pair = framed_pair(carrier, pinfo, frame, *side);
    if (channel->is_serial) {
        set_name(&pinfo->src, pair->link.names[*side]);
        set_name(&pinfo->dst, pair->link.names[!*side]);
    }
    return pair;
}
