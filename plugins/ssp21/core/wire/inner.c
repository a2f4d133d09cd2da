/* The length rules of DNP3 (IEEE 1815 §9.2.4), Modbus (Application Protocol 1.1b3 §6), and
 * IEC 60870-5-101 and -104.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/wire/inner.h"

#include <glib.h>

#include "base/crc.h"

#define CRC_SIZE 2
#define DNP3_HEADER_SIZE 10
#define DNP3_MIN_LENGTH 5
#define DNP3_BLOCK_SIZE 16
#define MBAP_SIZE 7
#define MODBUS_MAX_PDU 253
#define MODBUS_MAX_VENDOR_PDU 2048
#define MODBUS_EXCEPTION 0x80
#define MODBUS_DEVICE_IDENTIFICATION 43
#define IEC_START 0x68
#define IEC101_FIXED_START 0x10
#define IEC101_ACKNOWLEDGE 0xE5
#define IEC101_END 0x16
#define IEC101_HEADER_SIZE 4
#define IEC101_TRAILER_SIZE 2
#define IEC104_HEADER_SIZE 6
#define IEC104_CONTROL_SIZE 4
#define IEC104_MAX_LENGTH 253

/* Each rule gives the size of the message, or a size above `bytes.size` if it needs more to tell,
 * or 0 if this is none of its messages. It asks for less proof if its protocol `is_expected`. */
typedef size_t (*Rule)(Span bytes, bool is_expected, unsigned *directions);

static int byte_at(Span bytes, size_t offset)
{
    Reader reader = reader_on(span_from(bytes, offset));
    return reader_peek(&reader);
}

static bool may_be(Span bytes, size_t offset, uint8_t value)
{
    return offset >= bytes.size || byte_at(bytes, offset) == value;
}

static bool ends_with_crc(CrcKind kind, Span bytes)
{
    Reader reader = reader_on(span_tail(bytes, CRC_SIZE));
    return reader_number_le(&reader, CRC_SIZE).value ==
           crc_of(kind, span_drop_tail(bytes, CRC_SIZE));
}

static size_t dnp3_rule(Span bytes, bool is_expected G_GNUC_UNUSED, unsigned *directions)
{
    *directions = 0;
    if (!may_be(bytes, 0, 0x05) || !may_be(bytes, 1, 0x64))
        return 0;
    if (bytes.size < DNP3_HEADER_SIZE)
        return DNP3_HEADER_SIZE;
    if (byte_at(bytes, 2) < DNP3_MIN_LENGTH ||
        !ends_with_crc(CRC_16_DNP3, span_head(bytes, DNP3_HEADER_SIZE)))
        return 0;
    size_t data = (size_t)byte_at(bytes, 2) - DNP3_MIN_LENGTH;
    return DNP3_HEADER_SIZE + data + CRC_SIZE * ((data + DNP3_BLOCK_SIZE - 1) / DNP3_BLOCK_SIZE);
}

/* A PDU has `fixed` bytes, and if it is `counted`, as many more as the last of them says. */
typedef struct {
    uint8_t fixed;
    bool counted;
} Shape;

/* By function code: the query, then the response. */
static const Shape shapes[][2] = {
    [1] = {{5, false}, {2, true}},
    [2] = {{5, false}, {2, true}},
    [3] = {{5, false}, {2, true}},
    [4] = {{5, false}, {2, true}},
    [5] = {{5, false}, {5, false}},
    [6] = {{5, false}, {5, false}},
    [7] = {{1, false}, {2, false}},
    [8] = {{5, false}, {5, false}},
    [11] = {{1, false}, {5, false}},
    [12] = {{1, false}, {2, true}},
    [15] = {{6, true}, {5, false}},
    [16] = {{6, true}, {5, false}},
    [17] = {{1, false}, {2, true}},
    [20] = {{2, true}, {2, true}},
    [21] = {{2, true}, {2, true}},
    [22] = {{7, false}, {7, false}},
    [23] = {{10, true}, {2, true}},
    [24] = {{3, false}, {3, true}},
    [MODBUS_DEVICE_IDENTIFICATION] = {{4, false}, {7, false}},
};

static bool has_shape(size_t function)
{
    return function < G_N_ELEMENTS(shapes) && shapes[function][0].fixed;
}

/* The response lists objects, each with an id and a length. */
static size_t identification_size(Span pdu, size_t size)
{
    for (int objects = byte_at(pdu, size - 1); objects > 0 && size <= pdu.size; objects--)
        size += 2 + (size_t)MAX(byte_at(pdu, size + 1), 0);
    return size;
}

/* As a Rule does, for a PDU that has at least its function code. */
static size_t modbus_pdu_size(Span pdu, bool is_response)
{
    size_t function = (size_t)byte_at(pdu, 0);
    size_t plain = function % MODBUS_EXCEPTION;
    if (!has_shape(plain))
        return 0;
    if (function != plain)
        return is_response ? 2 : 0;

    Shape shape = shapes[function][is_response];
    size_t size =
        shape.fixed + (shape.counted ? (size_t)MAX(byte_at(pdu, shape.fixed - 1U), 0) : 0);
    if (function == MODBUS_DEVICE_IDENTIFICATION && is_response)
        size = identification_size(pdu, size);
    return size <= MODBUS_MAX_PDU ? size : 0;
}

static unsigned direction_of(unsigned is_response)
{
    return is_response ? SSP21_MODBUS_RESPONSE : SSP21_MODBUS_QUERY;
}

static size_t modbus_rtu_rule(Span bytes, bool is_expected G_GNUC_UNUSED, unsigned *directions)
{
    *directions = 0;
    if (bytes.size < 2)
        return 2;
    size_t found = 0;
    size_t needed = 0;
    for (unsigned is_response = 0; is_response < 2; is_response++) {
        size_t pdu = modbus_pdu_size(span_from(bytes, 1), is_response);
        size_t size = 1 + pdu + CRC_SIZE;
        if (pdu && size > bytes.size) {
            needed = needed ? MIN(needed, size) : size;
        } else if (pdu && (!found || found == size) &&
                   ends_with_crc(CRC_16_MODBUS, span_head(bytes, size))) {
            found = size;
            *directions |= direction_of(is_response);
        }
    }
    return found ? found : needed;
}

static bool may_start_mbap(Span bytes)
{
    return may_be(bytes, 2, 0) && may_be(bytes, 3, 0) &&
           byte_at(bytes, 4) <= MODBUS_MAX_VENDOR_PDU >> 8;
}

static size_t modbus_tcp_rule(Span bytes, bool is_expected, unsigned *directions)
{
    *directions = 0;
    if (!may_start_mbap(bytes))
        return 0;
    if (bytes.size <= MBAP_SIZE)
        return bytes.size + 1;
    size_t length = (size_t)byte_at(bytes, 4) << 8 | (size_t)byte_at(bytes, 5);
    size_t function = (size_t)byte_at(bytes, MBAP_SIZE) % MODBUS_EXCEPTION;
    bool is_vendors = !has_shape(function);
    if (length < 2 || length - 1 > (is_vendors ? MODBUS_MAX_VENDOR_PDU : MODBUS_MAX_PDU) ||
        !function)
        return 0;

    size_t size = MBAP_SIZE + length - 1;
    Span pdu = span_from(span_head(bytes, size), MBAP_SIZE);
    for (unsigned is_response = 0; is_response < 2; is_response++) {
        size_t expected = modbus_pdu_size(pdu, is_response);
        if (expected == length - 1 || (expected > pdu.size && expected < length))
            *directions |= direction_of(is_response);
    }
    /* A vendor's function, or a faulty message, has only its header to show. */
    if (is_vendors && (is_expected || may_start_mbap(span_from(bytes, size))))
        return size;
    return *directions || size == bytes.size ? size : 0;
}

/* Whether an FT1.2 frame ends with the sum of its bytes from `from` on, and the end byte. */
static bool ends_with_sum(Span frame, size_t from)
{
    uint8_t sum = 0;
    Reader body = reader_on(span_from(span_drop_tail(frame, IEC101_TRAILER_SIZE), from));
    while (reader_left(&body))
        sum += reader_byte(&body);
    return byte_at(frame, frame.size - 2) == sum && byte_at(frame, frame.size - 1) == IEC101_END;
}

static bool may_start_iec101(Span bytes)
{
    return may_be(bytes, 0, IEC_START) && may_be(bytes, 2, (uint8_t)byte_at(bytes, 1)) &&
           may_be(bytes, 3, IEC_START);
}

static size_t iec101_rule(Span bytes, bool is_expected, unsigned *directions)
{
    *directions = 0;
    if (byte_at(bytes, 0) == IEC101_ACKNOWLEDGE)
        return is_expected ? 1 : 0;
    if (byte_at(bytes, 0) == IEC101_FIXED_START) {
        for (size_t address_size = 1; address_size <= 2; address_size++) {
            size_t size = 2 + address_size + IEC101_TRAILER_SIZE;
            if (size > bytes.size || ends_with_sum(span_head(bytes, size), 1))
                return size;
        }
        return 0;
    }
    if (!may_start_iec101(bytes))
        return 0;
    if (bytes.size < IEC101_HEADER_SIZE)
        return IEC101_HEADER_SIZE;
    size_t size = IEC101_HEADER_SIZE + (size_t)byte_at(bytes, 1) + IEC101_TRAILER_SIZE;
    return size > bytes.size || ends_with_sum(span_head(bytes, size), IEC101_HEADER_SIZE) ? size
                                                                                          : 0;
}

static size_t iec104_rule(Span bytes, bool is_expected, unsigned *directions)
{
    *directions = 0;
    if (!may_be(bytes, 0, IEC_START))
        return 0;
    if (bytes.size < IEC104_HEADER_SIZE)
        return IEC104_HEADER_SIZE;
    size_t length = (size_t)byte_at(bytes, 1);
    /* Only the information format, whose first bit is 0, has anything after its control field. */
    bool is_information = !(byte_at(bytes, 2) & 1);
    bool is_sound = is_information ? length > IEC104_CONTROL_SIZE && length <= IEC104_MAX_LENGTH
                                   : length == IEC104_CONTROL_SIZE && byte_at(bytes, 3) == 0;
    if (!is_sound || byte_at(bytes, 4) & 1)
        return 0;
    size_t size = 2 + length;
    return is_expected || (may_be(bytes, size, IEC_START) && !may_start_iec101(bytes)) ? size : 0;
}

/* Those with a CRC are asked first: a read of RTU registers from address 0 is also a Modbus/TCP
 * header. */
static const Rule rules[SSP21_INNERS] = {
    [SSP21_INNER_DNP3] = dnp3_rule,
    [SSP21_INNER_MODBUS_RTU] = modbus_rtu_rule,
    [SSP21_INNER_MODBUS_TCP] = modbus_tcp_rule,
    [SSP21_INNER_IEC101] = iec101_rule,
    [SSP21_INNER_IEC104] = iec104_rule,
};

static Ssp21InnerPdu apply(Ssp21Inner protocol, Span bytes, bool is_expected)
{
    unsigned directions = 0;
    size_t size = rules[protocol](bytes, is_expected, &directions);
    return (Ssp21InnerPdu){size && size <= bytes.size ? protocol : SSP21_INNER_UNKNOWN, size,
                           directions};
}

static bool is_sure_start(Span bytes, Ssp21Inner expected)
{
    Ssp21InnerPdu pdu = apply(expected ? expected : SSP21_INNER_DNP3, bytes, false);
    switch (expected) {
    case SSP21_INNER_UNKNOWN:
        return pdu.size && bytes.size >= DNP3_HEADER_SIZE;
    case SSP21_INNER_DNP3:
        return pdu.size;
    case SSP21_INNER_MODBUS_RTU:
    case SSP21_INNER_MODBUS_TCP:
        return pdu.protocol && pdu.directions;
    default:
        return pdu.protocol;
    }
}

/* How many bytes precede the next message that is sure to be one. */
static size_t skip_to_message(Span bytes, Ssp21Inner expected)
{
    bool seeks_dnp3 = !expected || expected == SSP21_INNER_DNP3;
    for (size_t at = 1; at < bytes.size; at++) {
        at = seeks_dnp3 ? span_find(bytes, at, 0x05) : at;
        if (is_sure_start(span_from(bytes, at), expected))
            return at;
    }
    return bytes.size;
}

Ssp21InnerPdu ssp21_inner_cut(Span bytes, Ssp21Inner expected)
{
    Ssp21InnerPdu pdu = expected ? apply(expected, bytes, true) : (Ssp21InnerPdu){0};
    if (pdu.size)
        return pdu;
    /* A vendor's function has no length rule, so it is found only where it fills the bytes. */
    if (expected == SSP21_INNER_MODBUS_RTU && bytes.size >= 2 + CRC_SIZE &&
        ends_with_crc(CRC_16_MODBUS, bytes))
        return (Ssp21InnerPdu){.protocol = expected, .size = bytes.size};

    size_t needed = SIZE_MAX;
    for (Ssp21Inner protocol = SSP21_INNER_DNP3; protocol < SSP21_INNERS; protocol++) {
        pdu = apply(protocol, bytes, false);
        if (pdu.protocol)
            return pdu;
        needed = pdu.size ? MIN(needed, pdu.size) : needed;
    }
    return (Ssp21InnerPdu){
        .size = !expected && needed != SIZE_MAX ? needed : skip_to_message(bytes, expected)};
}
