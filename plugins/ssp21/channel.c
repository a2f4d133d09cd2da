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

static struct {
    Ssp21Verifier *verifier;
    wmem_map_t *lines; /* by interface */
    uint32_t pair_count;
} capture;

static void forget_capture(void)
{
    ssp21_verifier_free(capture.verifier);
    memset(&capture, 0, sizeof capture);
}

const char *ssp21_stream_unfinished(const void *channel, unsigned side, Arena *arena)
{
    const SealStream *stream = &((const Ssp21Channel *)channel)->directions[side].stream;
    /* One start byte alone is as likely to be noise. */
    return seal_buffer_bytes(&stream->held).size > 1 ? seal_stream_unfinished(stream, arena) : NULL;
}

static void note_unfinished_line(void *number G_GNUC_UNUSED, void *line, void *scratch)
{
    const Ssp21Channel *channel = line;
    for (unsigned side = 0; side < SSP21_SIDES; side++) {
        const char *detail = ssp21_stream_unfinished(channel, side, scratch);
        if (detail)
            seal_note_leftover(channel->directions[side].last_frame, ssp21.findings, detail);
    }
}

static void note_unfinished_lines(Arena *scratch)
{
    if (capture.lines)
        wmem_map_foreach(capture.lines, note_unfinished_line, scratch);
}

void ssp21_register_channels(void)
{
    seal_at_end_of_capture(note_unfinished_lines);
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

Ssp21Carrier ssp21_datagram_carrier(packet_info *pinfo, proto_tree *root)
{
    Ssp21Channel *channel = seal_conversation_state(pinfo, ssp21.proto, sizeof *channel);
    if (!channel->first_frame)
        channel->first_frame = pinfo->num;
    return (Ssp21Carrier){channel, seal_direction(pinfo), root};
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
        channel = wmem_new0(wmem_file_scope(), Ssp21Channel);
        channel->is_serial = true;
        wmem_map_insert(capture.lines, interface_id, channel);
    }
    return (Ssp21Carrier){channel, was_received(tvb, pinfo), root};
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

static Ssp21Pair *framed_pair(const Ssp21Carrier *carrier, packet_info *pinfo,
                              const Ssp21Frame *frame, unsigned side)
{
    Ssp21Channel *channel = carrier->channel;
    uint64_t source = frame->source.value;
    uint64_t destination = frame->destination.value;
    Ssp21Pair *pair = channel->last_pair;
    if (pair && pair->link.addresses[side] == source && pair->link.addresses[!side] == destination)
        return pair;

    void *key = GUINT_TO_POINTER(side ? source << 16 | destination : destination << 16 | source);
    if (!channel->pairs) {
        channel->pairs = wmem_map_new(wmem_file_scope(), g_direct_hash, g_direct_equal);
        channel->framed_since = pinfo->num;
    }
    pair = wmem_map_lookup(channel->pairs, key);
    if (!pair) {
        pair = new_pair(carrier, pinfo, frame, side);
        wmem_map_insert(channel->pairs, key, pair);
    }
    channel->last_pair = pair;
    return pair;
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
