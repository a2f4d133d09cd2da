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
        if (byte == IAC)
            return TELNET_AFTER_SUBNEGOTIATION_IAC;
        /* One that never ends must not hide the frames after it. */
        if (++decoder->subnegotiation_size <= LIMIT_SSP21_SUBNEGOTIATION)
            return TELNET_IN_SUBNEGOTIATION;
        writer_byte(data, byte);
        return TELNET_IN_DATA;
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

bool telnet_negotiates(Span bytes)
{
    Reader reader = reader_on(bytes);
    if (!reader_accept(&reader, IAC))
        return false;
    if (reader_accept(&reader, SB))
        return reader_accept(&reader, COM_PORT_OPTION);
    return reader_peek(&reader) >= WILL && reader_peek(&reader) <= DONT;
}

TelnetUse telnet_use_in_frames(Arena *scratch, Span bytes)
{
    Ssp21Frame frame;
    size_t size = 0;
    Span rest = span_from(bytes, ssp21_frame_find(bytes));
    for (; rest.size && ssp21_frame_read(rest, &frame, &size) == SSP21_FRAME_GOOD;
         rest = span_from(rest, size)) {
        Span whole = span_head(rest, size);
        if (span_find(whole, 0, IAC) < whole.size)
            return TELNET_ABSENT;
    }
    /* No good frame so far has the byte, so any that has it once it is decoded was escaped. */
    Span data = telnet_decode(scratch, &(TelnetDecoder){0}, bytes);
    if (data.size == bytes.size)
        return TELNET_UNKNOWN;
    if (span_starts(rest, "\xff\xfa\x2c"))
        return TELNET_PRESENT;
    for (; data.size; data = span_from(data, size)) {
        bool is_good = ssp21_frame_read(data, &frame, &size) == SSP21_FRAME_GOOD;
        if (is_good && span_find(span_head(data, size), 0, IAC) < size)
            return TELNET_PRESENT;
    }
    return TELNET_UNKNOWN;
}
