/* CBOR (RFC 8949), read in place.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/cbor.h"

#include "base/bounds.h"

enum {
    EIGHT_BYTES = 27,
    INDEFINITE = 31
};

typedef struct {
    CborMajor major;
    uint64_t argument;
    bool indefinite;
} Head;

static inline Head read_head(Reader *reader)
{
    uint8_t first = reader_byte(reader);
    unsigned minor = first & 0x1fU;
    Head head = {(CborMajor)(first >> 5), minor, false};
    if (minor == INDEFINITE && head.major >= CBOR_BYTES && head.major <= CBOR_MAP)
        head.indefinite = true;
    else if (minor > EIGHT_BYTES)
        reader->failed = true;
    else if (minor >= CBOR_SMALL)
        head.argument = reader_number(reader, (size_t)1 << (minor - CBOR_SMALL)).value;
    return head;
}

uint64_t cbor_read_any_argument(Reader *reader, CborMajor major)
{
    Head head = read_head(reader);
    if (head.major != major || head.indefinite)
        reader->failed = true;
    return reader->failed ? 0 : head.argument;
}

int64_t cbor_read_int(Reader *reader)
{
    bool negative = cbor_next_is(reader, CBOR_NEGATIVE);
    uint64_t argument = cbor_read_argument(reader, negative ? CBOR_NEGATIVE : CBOR_UINT);
    if (argument > INT64_MAX) {
        reader->failed = true;
        return 0;
    }
    return negative ? -1 - (int64_t)argument : (int64_t)argument;
}

Span cbor_read_string(Reader *reader, CborMajor major)
{
    return reader_take(reader, cbor_read_argument(reader, major));
}

void cbor_skip_tags(Reader *reader)
{
    while (cbor_next_is(reader, CBOR_TAG))
        cbor_read_argument(reader, CBOR_TAG);
}

static void skip(Reader *reader, unsigned depth);

/* A chunk of a string, an element of an array, or a key and its value. */
static void skip_member(Reader *reader, CborMajor parent, unsigned depth)
{
    if (parent <= CBOR_TEXT) {
        cbor_read_string(reader, parent);
        return;
    }
    skip(reader, depth + 1);
    if (parent == CBOR_MAP)
        skip(reader, depth + 1);
}

static void skip(Reader *reader, unsigned depth)
{
    Head head = read_head(reader);
    if (depth > LIMIT_NESTING)
        reader->failed = true;
    if (head.indefinite) {
        while (!reader->failed && !reader_accept(reader, CBOR_BREAK))
            skip_member(reader, head.major, depth);
    } else if (head.major == CBOR_BYTES || head.major == CBOR_TEXT) {
        reader_take(reader, head.argument);
    } else if (head.major == CBOR_TAG && !reader->failed) {
        skip(reader, depth + 1);
    } else if (head.major == CBOR_ARRAY || head.major == CBOR_MAP) {
        for (uint64_t i = 0; i < head.argument && !reader->failed; i++)
            skip_member(reader, head.major, depth);
    }
}

Span cbor_read_item(Reader *reader)
{
    size_t start = reader->offset;
    skip(reader, 1);
    return reader->failed ? SPAN_NONE : reader_since(reader, start);
}

CborList cbor_enter_any(Reader *reader, CborMajor major)
{
    Head head = read_head(reader);
    uint64_t count = head.argument;
    if (head.indefinite) {
        Reader ahead = *reader;
        for (count = 0; !ahead.failed && !reader_accept(&ahead, CBOR_BREAK); count++)
            skip_member(&ahead, head.major, 0);
        reader->failed = ahead.failed;
    }
    if (head.major != major || count > reader_left(reader))
        reader->failed = true;
    return reader->failed ? (CborList){0} : (CborList){(size_t)count, head.indefinite};
}

void cbor_write_head(Writer *writer, CborMajor major, uint64_t argument)
{
    unsigned type = (unsigned)major << 5;
    if (argument < CBOR_SMALL) {
        writer_byte(writer, (uint8_t)(type | argument));
        return;
    }
    unsigned power = 0;
    while (power < 3 && argument >> (8U << power))
        power++;
    writer_byte(writer, (uint8_t)(type | (CBOR_SMALL + power)));
    writer_number(writer, argument, (size_t)1 << power);
}

void cbor_write_uint(Writer *writer, uint64_t value)
{
    cbor_write_head(writer, CBOR_UINT, value);
}

void cbor_write_int(Writer *writer, int64_t value)
{
    if (value < 0)
        cbor_write_head(writer, CBOR_NEGATIVE, (uint64_t)(-1 - value));
    else
        cbor_write_uint(writer, (uint64_t)value);
}

void cbor_write_string(Writer *writer, CborMajor major, Span content)
{
    cbor_write_head(writer, major, content.size);
    writer_put(writer, content);
}

static void copy_shortest(Writer *writer, Reader *reader, unsigned depth)
{
    Reader ahead = *reader;
    Head head = read_head(&ahead);
    if (head.major == CBOR_ARRAY && depth <= LIMIT_NESTING) {
        CborList list = cbor_enter(reader, CBOR_ARRAY);
        cbor_write_head(writer, CBOR_ARRAY, list.count);
        for (size_t i = 0; i < list.count && !reader->failed; i++)
            copy_shortest(writer, reader, depth + 1);
        cbor_leave(reader, list);
    } else if (head.major <= CBOR_NEGATIVE) {
        cbor_write_head(writer, head.major, cbor_read_argument(reader, head.major));
    } else if (head.major <= CBOR_TEXT && !head.indefinite) {
        cbor_write_string(writer, head.major, cbor_read_string(reader, head.major));
    } else {
        writer_put(writer, cbor_read_item(reader));
    }
}

void cbor_copy_shortest(Writer *writer, Reader *reader)
{
    copy_shortest(writer, reader, 1);
}

static bool is_small_without_content(unsigned head)
{
    bool is_string = head >> 5 == CBOR_BYTES || head >> 5 == CBOR_TEXT;
    return ((head & 0x1fU) < CBOR_SMALL && !is_string) || head == CBOR_BREAK;
}

CborForm cbor_form_of(Span items)
{
    CborForm form = CBOR_PREFERRED;
    for (Reader reader = reader_on(items); reader_left(&reader);) {
        if (is_small_without_content((unsigned)reader_peek(&reader))) {
            reader.offset++;
            continue;
        }
        size_t start = reader.offset;
        Head head = read_head(&reader);
        size_t width = reader.offset - start - 1;
        if (head.indefinite)
            form = CBOR_INDEFINITE;
        else if (width && !reader.failed && head.major != CBOR_SIMPLE &&
                 head.argument < (width == 1 ? CBOR_SMALL : UINT64_C(1) << 4 * width))
            return CBOR_LONG_HEADS;
        else if (head.major == CBOR_BYTES || head.major == CBOR_TEXT)
            reader_take(&reader, head.argument);
    }
    return form;
}
