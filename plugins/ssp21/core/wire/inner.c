/* The length rules of DNP3 (IEEE 1815 §9.2.4) and Modbus (Application Protocol 1.1b3 §6).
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
#define MODBUS_EXCEPTION 0x80
#define MODBUS_DEVICE_IDENTIFICATION 43

/* Each rule gives the size of the message, or a size above `bytes.size` if it needs more to tell,
 * or 0 if this is none of its messages. */
typedef size_t (*Rule)(Span bytes, unsigned *directions);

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

static size_t dnp3_rule(Span bytes, unsigned *directions)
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
    if (plain >= G_N_ELEMENTS(shapes) || !shapes[plain][0].fixed)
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

static size_t modbus_rtu_rule(Span bytes, unsigned *directions)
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

static size_t modbus_tcp_rule(Span bytes, unsigned *directions)
{
    *directions = 0;
    if (!may_be(bytes, 2, 0) || !may_be(bytes, 3, 0) || !may_be(bytes, 4, 0))
        return 0;
    if (bytes.size <= MBAP_SIZE)
        return bytes.size + 1;
    size_t length = (size_t)byte_at(bytes, 5);
    if (length < 2 || length - 1 > MODBUS_MAX_PDU ||
        !(byte_at(bytes, MBAP_SIZE) % MODBUS_EXCEPTION))
        return 0;

    size_t size = MBAP_SIZE + length - 1;
    Span pdu = span_from(span_head(bytes, size), MBAP_SIZE);
    for (unsigned is_response = 0; is_response < 2; is_response++) {
        size_t expected = modbus_pdu_size(pdu, is_response);
        if (expected == length - 1 || (expected > pdu.size && expected < length))
            *directions |= direction_of(is_response);
    }
    /* A vendor's function, or a faulty message, has only its header to show. */
    return *directions || size == bytes.size ? size : 0;
}

/* A read of RTU registers from address 0 is also a Modbus/TCP header, so the CRC is asked first. */
static const Rule rules[SSP21_INNERS] = {
    [SSP21_INNER_DNP3] = dnp3_rule,
    [SSP21_INNER_MODBUS_RTU] = modbus_rtu_rule,
    [SSP21_INNER_MODBUS_TCP] = modbus_tcp_rule,
};

static Ssp21InnerPdu apply(Ssp21Inner protocol, Span bytes)
{
    unsigned directions = 0;
    size_t size = rules[protocol](bytes, &directions);
    return (Ssp21InnerPdu){size && size <= bytes.size ? protocol : SSP21_INNER_UNKNOWN, size,
                           directions};
}

/* How many bytes precede the next message that is sure to be one. Only DNP3 has start bytes. */
static size_t skip_to_message(Span bytes, Ssp21Inner expected)
{
    bool is_modbus = expected == SSP21_INNER_MODBUS_RTU || expected == SSP21_INNER_MODBUS_TCP;
    for (size_t at = 1; at < bytes.size; at++) {
        at = is_modbus ? at : span_find(bytes, at, 0x05);
        Span rest = span_from(bytes, at);
        Ssp21InnerPdu pdu = apply(is_modbus ? expected : SSP21_INNER_DNP3, rest);
        if (is_modbus ? pdu.protocol && pdu.directions
                      : pdu.size && (expected || rest.size >= DNP3_HEADER_SIZE))
            return at;
    }
    return bytes.size;
}

Ssp21InnerPdu ssp21_inner_cut(Span bytes, Ssp21Inner expected)
{
    Ssp21InnerPdu pdu = expected ? apply(expected, bytes) : (Ssp21InnerPdu){0};
    if (pdu.size)
        return pdu;
    /* A vendor's function has no length rule, so it is found only where it fills the bytes. */
    if (expected == SSP21_INNER_MODBUS_RTU && bytes.size >= 2 + CRC_SIZE &&
        ends_with_crc(CRC_16_MODBUS, bytes))
        return (Ssp21InnerPdu){.protocol = expected, .size = bytes.size};

    size_t needed = SIZE_MAX;
    for (Ssp21Inner protocol = SSP21_INNER_DNP3; protocol < SSP21_INNERS; protocol++) {
        pdu = apply(protocol, bytes);
        if (pdu.protocol)
            return pdu;
        needed = pdu.size ? MIN(needed, pdu.size) : needed;
    }
    return (Ssp21InnerPdu){
        .size = !expected && needed != SIZE_MAX ? needed : skip_to_message(bytes, expected)};
}
