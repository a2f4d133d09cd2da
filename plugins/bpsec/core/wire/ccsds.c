/* Reads and writes CCSDS packets, and finds out what they hold.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/ccsds.h"

#include "base/bounds.h"
#include "base/crc.h"
#include "plugins/bpsec/core/wire/ltp.h"

#define SPACE_VERSION 0
#define ENCAPSULATION_VERSION 7
#define SPACE_HEADER_SIZE 6
#define SECONDARY_HEADER_FLAG 0x0800
/* Room for the longest time code (CCSDS 301.0-B), and some ancillary data. */
#define LONGEST_SECONDARY_HEADER 32
/* Room for the header of an LTP data segment, and for a bundle's signature. */
#define CARGO_START_SIZE 48
#define CRC_SIZE 2

static void read_space_header(Reader *reader, CcsdsPacket *packet)
{
    uint64_t identification = reader_number(reader, 2).value;
    uint64_t sequence = reader_number(reader, 2).value;
    packet->kind = CCSDS_SPACE_PACKET;
    packet->has_secondary_header = identification & SECONDARY_HEADER_FLAG;
    packet->channel = identification & CCSDS_IDLE_APID;
    packet->sequence = (CcsdsSequence)(sequence >> 14);
    packet->count = sequence & CCSDS_COUNT_MASK;
    packet->size = SPACE_HEADER_SIZE + reader_number(reader, 2).value + 1;
}

/* The header has 1, 2, 4 or 8 bytes, of which the second half is the length. */
static void read_encapsulation_header(Reader *reader, CcsdsPacket *packet)
{
    uint8_t first = reader_byte(reader);
    size_t header_size = (size_t)1 << (first & 3);
    packet->kind = CCSDS_ENCAPSULATION_PACKET;
    packet->channel = first >> 2 & 7;
    packet->sequence = CCSDS_UNSEGMENTED;
    packet->size = 1;
    if (header_size == 1)
        return;
    reader_take(reader, header_size / 2 - 1);
    packet->size = reader_number(reader, header_size / 2).value;
}

CcsdsMatch ccsds_read(Span bytes, CcsdsPacket *packet)
{
    Reader reader = reader_on(bytes);
    *packet = (CcsdsPacket){0};
    if (!bytes.size)
        return CCSDS_MAYBE;
    int version = reader_peek(&reader) >> 5;
    if (version == SPACE_VERSION)
        read_space_header(&reader, packet);
    else if (version == ENCAPSULATION_VERSION)
        read_encapsulation_header(&reader, packet);
    else
        return CCSDS_NO;
    if (reader.failed)
        return CCSDS_MAYBE;
    packet->header = reader_since(&reader, 0);
    packet->bytes = span_head(bytes, (size_t)packet->size);
    bool is_idle = version == ENCAPSULATION_VERSION && packet->channel == CCSDS_PROTOCOL_IDLE;
    return packet->size > packet->header.size || (is_idle && packet->size == packet->header.size)
               ? CCSDS_SURE
               : CCSDS_NO;
}

static size_t missing_of(const CcsdsPacket *packet)
{
    return (size_t)packet->size - packet->bytes.size;
}

Span ccsds_cargo(const CcsdsPacket *packet, const CcsdsLayout *layout)
{
    Span bytes = span_head(packet->bytes, (size_t)packet->size - (layout->has_crc ? CRC_SIZE : 0));
    size_t secondary_size = packet->has_secondary_header ? layout->secondary_size : 0;
    return span_from(bytes, packet->header.size + secondary_size);
}

bool ccsds_has_sound_crc(const CcsdsPacket *packet)
{
    return packet->kind == CCSDS_SPACE_PACKET && !missing_of(packet) &&
           crc_of(CRC_16_CCSDS, packet->bytes) == 0;
}

static CcsdsMatch match_bundle(Arena *arena, const CcsdsPacket *packet, CcsdsLayout *layout)
{
    Span cargo = ccsds_cargo(packet, layout);
    layout->cargo = CCSDS_CARGO_BUNDLE;
    if (!bundle_has_signature(cargo) || packet->size < BUNDLE_SMALLEST_SIZE)
        return CCSDS_NO;
    if (missing_of(packet))
        return CCSDS_LIKELY;
    if (packet->sequence == CCSDS_FIRST) {
        layout->has_crc = ccsds_has_sound_crc(packet);
        return CCSDS_LIKELY;
    }
    size_t left = cargo.size;
    for (Bundle bundle; bundle_read(arena, span_tail(cargo, left), &bundle) && !bundle.fault;)
        left -= bundle.raw.size;
    layout->has_crc = left ? left == CRC_SIZE || ccsds_has_sound_crc(packet) : false;
    return left == 0 || left == CRC_SIZE ? CCSDS_SURE : CCSDS_LIKELY;
}

static CcsdsMatch match_ltp(const CcsdsPacket *packet, CcsdsLayout *layout)
{
    Span rest = ccsds_cargo(packet, layout);
    LtpSegment segment;
    layout->cargo = CCSDS_CARGO_LTP;
    if (packet->sequence != CCSDS_UNSEGMENTED || !ltp_next(&rest, missing_of(packet), &segment))
        return CCSDS_NO;
    bool starts_bundle = segment.kind == LTP_DATA && datagram_piece_starts_bundle(&segment.piece);
    if (missing_of(packet))
        return starts_bundle ? CCSDS_LIKELY : CCSDS_NO;
    for (LtpSegment later; ltp_next(&rest, 0, &later);)
        continue;
    layout->has_crc = rest.size == CRC_SIZE && (starts_bundle || ccsds_has_sound_crc(packet));
    if (rest.size && !layout->has_crc)
        return CCSDS_NO;
    return starts_bundle ? CCSDS_SURE : CCSDS_LIKELY;
}

CcsdsMatch ccsds_find_layout(Arena *arena, const CcsdsPacket *packet, CcsdsLayout *layout)
{
    bool is_space = packet->kind == CCSDS_SPACE_PACKET;
    if (packet->sequence != CCSDS_UNSEGMENTED && packet->sequence != CCSDS_FIRST)
        return CCSDS_NO;
    size_t longest = packet->has_secondary_header ? LONGEST_SECONDARY_HEADER : 0;
    CcsdsMatch best = CCSDS_NO;
    for (size_t size = 0; size <= longest && best != CCSDS_SURE; size++) {
        /* An LTP segment's header would pass for a secondary header, so LTP is tried first. */
        CcsdsLayout tried = {.secondary_size = size};
        CcsdsMatch match = CCSDS_NO;
        if (is_space || packet->channel == CCSDS_PROTOCOL_LTP)
            match = match_ltp(packet, &tried);
        if (!match && (is_space || packet->channel != CCSDS_PROTOCOL_LTP))
            match = match_bundle(arena, packet, &tried);
        bool is_ltp_at_start = best && layout->cargo == CCSDS_CARGO_LTP &&
                               tried.cargo == CCSDS_CARGO_BUNDLE && match != CCSDS_SURE;
        if (match > best && !is_ltp_at_start) {
            best = match;
            *layout = tried;
        }
    }
    bool shows_too_little =
        missing_of(packet) && packet->bytes.size < packet->header.size + longest + CARGO_START_SIZE;
    return !best && shows_too_little ? CCSDS_MAYBE : best;
}

CcsdsMatch ccsds_match(Arena *arena, Span bytes)
{
    CcsdsPacket packet;
    CcsdsLayout layout = {0};
    CcsdsMatch match = ccsds_read(bytes, &packet);
    return match == CCSDS_SURE ? ccsds_find_layout(arena, &packet, &layout) : match;
}

/* Such a packet must be whole, or else reach past the bytes. */
static bool may_hold_bundle_at(Arena *arena, Span bytes, size_t start)
{
    CcsdsPacket packet;
    if (ccsds_read(bytes, &packet) != CCSDS_SURE || packet.size <= start ||
        packet.sequence != CCSDS_UNSEGMENTED)
        return false;
    CcsdsLayout layout = {0};
    CcsdsMatch match = ccsds_find_layout(arena, &packet, &layout);
    return match == CCSDS_SURE || (match == CCSDS_LIKELY && missing_of(&packet));
}

size_t ccsds_find(Arena *arena, Span bytes)
{
    enum {
        FARTHEST = SPACE_HEADER_SIZE + LONGEST_SECONDARY_HEADER + CARGO_START_SIZE,
    };
    size_t unfinished = bytes.size;
    size_t at = 0;
    for (size_t start = 0, tries = 0; tries < LIMIT_BPSEC_FALSE_STARTS &&
                                      (start = bundle_find_signature(bytes, start)) < bytes.size;
         start++, tries++) {
        for (at = MAX(at, start - MIN(start, FARTHEST)); at < start; at++) {
            Span rest = span_from(bytes, at);
            if (!may_hold_bundle_at(arena, rest, start - at))
                continue;
            if (ccsds_match(arena, rest) == CCSDS_SURE)
                return at;
            unfinished = MIN(unfinished, at);
        }
    }
    return unfinished;
}

void ccsds_write(Writer *out, const CcsdsPacket *like, Span data)
{
    if (like->kind == CCSDS_SPACE_PACKET) {
        writer_number(out, like->channel, 2);
        writer_number(out, (unsigned)like->sequence << 14 | (like->count & CCSDS_COUNT_MASK), 2);
        writer_number(out, data.size - 1, 2);
    } else {
        unsigned size_code = data.size + 2 <= UINT8_MAX ? 1 : data.size + 4 <= UINT16_MAX ? 2 : 3;
        size_t header_size = (size_t)1 << size_code;
        writer_byte(out, (uint8_t)(ENCAPSULATION_VERSION << 5 | like->channel << 2 | size_code));
        writer_number(out, 0, header_size / 2 - 1);
        writer_number(out, header_size + data.size, header_size / 2);
    }
    writer_put(out, data);
}
