/* Reads DER.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/der.h"

enum {
    LONG_LENGTH = 0x80,
    WIDEST_LENGTH = 4,
    SIGN_BIT = 0x80,
};

DerElement der_next(Reader *reader)
{
    size_t start = reader->offset;
    DerElement element = {.tag = reader_byte(reader)};
    uint64_t size = reader_byte(reader);
    /* BER's indefinite length, in which some tools write PKCS #12. */
    if (size == LONG_LENGTH)
        size = reader_left(reader);
    else if (size > LONG_LENGTH && size <= LONG_LENGTH + WIDEST_LENGTH)
        size = reader_number(reader, (size_t)size - LONG_LENGTH).value;
    else if (size > LONG_LENGTH)
        reader->failed = true;
    element.content = reader_take(reader, size);
    element.raw = reader_since(reader, start);
    return element;
}

Span der_read(Reader *reader, uint8_t tag)
{
    return reader_peek(reader) == tag ? der_next(reader).content : SPAN_NONE;
}

Reader der_enter(Reader *reader, uint8_t tag)
{
    Span content = der_read(reader, tag);
    return (Reader){.bytes = content.data ? content : SPAN_EMPTY, .failed = !content.data};
}

Span der_read_bits(Reader *reader)
{
    Reader bits = der_enter(reader, DER_BIT_STRING);
    return reader_accept(&bits, 0) ? reader_rest(&bits) : SPAN_NONE;
}

uint64_t der_read_count(Reader *reader, uint8_t tag, uint64_t absent)
{
    if (reader_peek(reader) != tag)
        return absent;
    Reader digits = der_enter(reader, tag);
    size_t size = reader_left(&digits);
    reader->failed |= size == 0 || size > sizeof(uint64_t) || reader_peek(&digits) & SIGN_BIT;
    return reader->failed ? 0 : reader_number(&digits, size).value;
}
