/* Telnet's commands and escapes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/wire/telnet.h"

#include "plugins/ssp21/core/wire/frame.h"

enum {
    COM_PORT_OPTION = 44,
    SE = 240,
    SB = 250,
    WILL = 251,
    DONT = 254,
    IAC = 255,
};

static TelnetPlace read_command(uint8_t byte, Writer *data)
{
    if (byte == SB)
        return TELNET_IN_SUBNEGOTIATION;
    if (byte >= WILL && byte <= DONT)
        return TELNET_BEFORE_OPTION;
    /* What is no command stays in the data, where a CRC will judge it. */
    if (byte < SE)
        writer_byte(data, IAC);
    if (byte < SE || byte == IAC)
        writer_byte(data, byte);
    return TELNET_IN_DATA;
}

/* One that never ends must not hide the frames after it. */
static TelnetPlace read_subnegotiation(TelnetDecoder *decoder, uint8_t byte, Writer *data)
{
    if (byte == IAC)
        return TELNET_AFTER_SUBNEGOTIATION_IAC;
    if (decoder->place == TELNET_AFTER_SUBNEGOTIATION_START_BYTE && byte == SSP21_START_2)
        writer_byte(data, SSP21_START_1);
    else if (++decoder->subnegotiation_size <= LIMIT_SSP21_SUBNEGOTIATION)
        return byte == SSP21_START_1 ? TELNET_AFTER_SUBNEGOTIATION_START_BYTE
                                     : TELNET_IN_SUBNEGOTIATION;
    writer_byte(data, byte);
    return TELNET_IN_DATA;
}

static TelnetPlace read_byte(TelnetDecoder *decoder, uint8_t byte, Writer *data)
{
    switch (decoder->place) {
    case TELNET_IN_DATA:
        if (byte == IAC)
            return TELNET_AFTER_IAC;
        writer_byte(data, byte);
        return TELNET_IN_DATA;
    case TELNET_AFTER_IAC:
        decoder->subnegotiation_size = 0;
        return read_command(byte, data);
    case TELNET_IN_SUBNEGOTIATION:
    case TELNET_AFTER_SUBNEGOTIATION_START_BYTE:
        return read_subnegotiation(decoder, byte, data);
    case TELNET_AFTER_SUBNEGOTIATION_IAC:
        return byte == IAC ? TELNET_IN_SUBNEGOTIATION : TELNET_IN_DATA;
    default:
        return TELNET_IN_DATA;
    }
}

Span telnet_decode(Arena *arena, TelnetDecoder *decoder, Span bytes)
{
    if (decoder->place == TELNET_IN_DATA && span_find(bytes, 0, IAC) == bytes.size)
        return bytes;
    Writer data = writer_on(arena);
    writer_reserve(&data, bytes.size + 1);
    for (Reader reader = reader_on(bytes); reader_left(&reader);)
        decoder->place = read_byte(decoder, reader_byte(&reader), &data);
    return writer_span(&data);
}

Span telnet_unpad(Arena *arena, TelnetDecoder *decoder, Span data)
{
    Writer unpadded = writer_on(arena);
    writer_reserve(&unpadded, data.size + 1);
    for (Reader reader = reader_on(data); reader_left(&reader);) {
        uint8_t byte = reader_byte(&reader);
        if (byte || !decoder->is_after_return)
            writer_byte(&unpadded, byte);
        decoder->is_after_return = byte == '\r';
    }
    return writer_span(&unpadded);
}

bool telnet_negotiates(Span bytes)
{
    Reader reader = reader_on(bytes);
    if (!reader_accept(&reader, IAC))
        return false;
    if (reader_accept(&reader, SB))
        return reader_accept(&reader, COM_PORT_OPTION);
    return reader_peek(&reader) >= WILL && reader_peek(&reader) <= DONT;
}

/* A frame whose last byte is doubled or padded is good both before and after decoding, so that one
 * is left out. */
static bool has_frame_with(Span bytes, uint8_t byte)
{
    for (size_t size = 0; bytes.size; bytes = span_from(bytes, size)) {
        Ssp21Frame frame;
        if (ssp21_frame_read(bytes, &frame, &size) == SSP21_FRAME_GOOD &&
            span_find(span_head(bytes, size), 0, byte) < size - 1)
            return true;
    }
    return false;
}

static bool has_port_command_between_frames(Span bytes)
{
    static const uint8_t command[] = {IAC, SB, COM_PORT_OPTION};
    Ssp21Frame frame;
    size_t size = 0;
    while (bytes.size && ssp21_frame_read(bytes, &frame, &size) == SSP21_FRAME_GOOD)
        bytes = span_from(bytes, size);
    return span_equal(span_head(bytes, sizeof command), SPAN_OF(command));
}

TelnetUse telnet_use_in_frames(Arena *scratch, Span bytes)
{
    if (span_find(bytes, 0, IAC) == bytes.size)
        return TELNET_UNKNOWN;
    if (has_frame_with(bytes, IAC))
        return TELNET_ABSENT;
    Span data = telnet_decode(scratch, &(TelnetDecoder){0}, bytes);
    bool is_present = has_port_command_between_frames(bytes) || has_frame_with(data, IAC) ||
                      has_frame_with(telnet_unpad(scratch, &(TelnetDecoder){0}, data), IAC);
    return is_present ? TELNET_PRESENT : TELNET_UNKNOWN;
}

/* How many damaged frames there are, and whether the last frame is not whole. */
static size_t count_damaged(Span bytes, bool *is_short)
{
    size_t damaged = 0;
    Ssp21FrameResult result = SSP21_FRAME_GOOD;
    for (size_t size = 0; bytes.size; bytes = span_from(bytes, size)) {
        result = ssp21_frame_read(bytes, &(Ssp21Frame){0}, &size);
        damaged += result == SSP21_FRAME_BAD_HEADER || result == SSP21_FRAME_BAD_PAYLOAD;
    }
    *is_short = result == SSP21_FRAME_SHORT;
    return damaged;
}

TelnetUse telnet_padding_in_frames(Arena *scratch, Span data, bool *is_pending)
{
    if (span_find(data, 0, '\r') == data.size)
        return TELNET_UNKNOWN;
    Span unpadded = telnet_unpad(scratch, &(TelnetDecoder){0}, data);
    if (has_frame_with(data, '\r'))
        return TELNET_ABSENT;
    if (has_frame_with(unpadded, '\r'))
        return TELNET_PRESENT;
    bool is_short = false;
    size_t damaged = count_damaged(data, &is_short);
    *is_pending = count_damaged(unpadded, &is_short) < damaged && is_short;
    return TELNET_UNKNOWN;
}
