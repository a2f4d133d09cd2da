/* Lines of text, opaque bytes, and polls in DNP3 (IEEE 1815) and Modbus.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/scenario/payload.h"

#include <inttypes.h>

#include "base/crc.h"

const char *const payload_names[PAYLOAD_KINDS + 1] = {"text",       "opaque",     "dnp3",
                                                      "modbus-tcp", "modbus-rtu", NULL};

enum {
    DNP3_START = 0x0564,
    DNP3_MASTER = 1,
    DNP3_FROM_MASTER = 0xc4, /* unconfirmed user data */
    DNP3_FROM_OUTSTATION = 0x44,
    DNP3_FIRST_AND_FINAL = 0xc0,
    DNP3_BLOCK = 16,
    DNP3_READ = 1,
    DNP3_DIRECT_OPERATE = 5,
    DNP3_RESPONSE = 0x81,
    DNP3_ONLINE = 1,
    MODBUS_READ_HOLDING_REGISTERS = 3,
    MODBUS_WRITE_REGISTER = 6,
    USUAL_POINTS = 4,
    DNP3_MOST_POINTS = 80,
    MODBUS_MOST_POINTS = 120,
    USUAL_OPAQUE_SIZE = 64,
};

/* Every third poll is a command. */
static bool is_command(const PayloadRequest *request)
{
    return request->number % 3 == 2;
}

static size_t points_in(const PayloadRequest *request, size_t point_size, size_t most)
{
    return request->size == PAYLOAD_USUAL_SIZE ? USUAL_POINTS
                                               : CLAMP(request->size / point_size, 1, most);
}

static uint64_t reading(Random *random)
{
    return 2300 + random_below(random, 100);
}

static Payload make_text(Arena *arena, Random *random, const PayloadRequest *request)
{
    Writer out = writer_on(arena);
    while (request->size == PAYLOAD_USUAL_SIZE ? out.size == 0 : out.size < request->size)
        writer_text(&out,
                    arena_printf(arena, "Report %" PRIu64 ": the battery is at %" PRIu64 "0 mV.\n",
                                 request->number + 1, reading(random)));
    return (Payload){span_head(writer_span(&out), request->size), "text"};
}

static Payload make_opaque(Arena *arena, Random *random, const PayloadRequest *request)
{
    size_t size = request->size == PAYLOAD_USUAL_SIZE ? USUAL_OPAQUE_SIZE : request->size;
    uint8_t *bytes = arena_bytes(arena, size);
    random_fill(random, bytes, size);
    /* So that no dissector of an inner protocol takes them for its own by chance. */
    memset(bytes, 0xff, MIN(size, 4));
    return (Payload){span(bytes, size), "opaque bytes"};
}

static void put_with_crc(Writer *out, CrcKind kind, Span bytes)
{
    writer_put(out, bytes);
    writer_number_le(out, crc_of(kind, bytes), 2);
}

static const char *write_dnp3_application(Writer *out, Random *random,
                                          const PayloadRequest *request)
{
    static const uint8_t class_0[] = {60, 1, 0x06};
    size_t points = points_in(request, 3, DNP3_MOST_POINTS);
    const uint8_t analog_inputs[] = {30, 2, 0x00, 0, (uint8_t)(points - 1)};
    /* A control relay output block: latch point 3 on, once. */
    static const uint8_t latch_on[] = {12, 1, 0x17, 1, 3, 0x03, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0};

    writer_byte(out, DNP3_FIRST_AND_FINAL | (request->number & 0x0f));
    if (!request->is_response) {
        writer_byte(out, is_command(request) ? DNP3_DIRECT_OPERATE : DNP3_READ);
        writer_put(out, is_command(request) ? SPAN_OF(latch_on) : SPAN_OF(class_0));
        return is_command(request) ? "DNP3 direct operate" : "DNP3 read";
    }
    writer_byte(out, DNP3_RESPONSE);
    writer_zeros(out, 2); /* internal indications */
    writer_put(out, is_command(request) ? SPAN_OF(latch_on) : SPAN_OF(analog_inputs));
    for (size_t i = 0; i < points && !is_command(request); i++) {
        writer_byte(out, DNP3_ONLINE);
        writer_number_le(out, reading(random), 2);
    }
    return "DNP3 response";
}

static Payload make_dnp3(Arena *arena, Random *random, const PayloadRequest *request)
{
    Writer segment = writer_on(arena);
    writer_byte(&segment, DNP3_FIRST_AND_FINAL | (request->number & 0x3f));
    const char *what = write_dnp3_application(&segment, random, request);

    Writer header = writer_on(arena);
    writer_number(&header, DNP3_START, 2);
    writer_number(&header, 5 + segment.size, 1); /* with the control byte and addresses */
    writer_byte(&header, request->is_response ? DNP3_FROM_OUTSTATION : DNP3_FROM_MASTER);
    writer_number_le(&header, request->is_response ? DNP3_MASTER : request->station, 2);
    writer_number_le(&header, request->is_response ? request->station : DNP3_MASTER, 2);

    Writer frame = writer_on(arena);
    put_with_crc(&frame, CRC_16_DNP3, writer_span(&header));
    for (Span rest = writer_span(&segment); rest.size; rest = span_from(rest, DNP3_BLOCK))
        put_with_crc(&frame, CRC_16_DNP3, span_head(rest, DNP3_BLOCK));
    return (Payload){writer_span(&frame), what};
}

/* The unit's address and the PDU. */
static Payload make_modbus(Arena *arena, Random *random, const PayloadRequest *request)
{
    Writer out = writer_on(arena);
    size_t points = points_in(request, 2, MODBUS_MOST_POINTS);
    writer_number(&out, request->station, 1);
    writer_byte(&out, is_command(request) ? MODBUS_WRITE_REGISTER : MODBUS_READ_HOLDING_REGISTERS);
    if (request->is_response && !is_command(request)) {
        writer_number(&out, 2 * points, 1);
        for (size_t i = 0; i < points; i++)
            writer_number(&out, reading(random), 2);
    } else {
        writer_number(&out, 100, 2); /* the register */
        writer_number(&out, is_command(request) ? request->number : points, 2);
    }
    return (Payload){writer_span(&out), request->is_response  ? "Modbus response"
                                        : is_command(request) ? "Modbus write"
                                                              : "Modbus read"};
}

static Payload make_modbus_tcp(Arena *arena, Random *random, const PayloadRequest *request)
{
    Payload unit = make_modbus(arena, random, request);
    Writer out = writer_on(arena);
    writer_number(&out, request->number + 1, 2); /* the transaction */
    writer_number(&out, 0, 2);                   /* the protocol */
    writer_number(&out, unit.bytes.size, 2);
    writer_put(&out, unit.bytes);
    return (Payload){writer_span(&out), unit.what};
}

static Payload make_modbus_rtu(Arena *arena, Random *random, const PayloadRequest *request)
{
    Payload unit = make_modbus(arena, random, request);
    Writer out = writer_on(arena);
    put_with_crc(&out, CRC_16_MODBUS, unit.bytes);
    return (Payload){writer_span(&out), unit.what};
}

Payload payload_make(Arena *arena, Random *random, const PayloadRequest *request)
{
    static Payload (*const makers[PAYLOAD_KINDS])(Arena *, Random *, const PayloadRequest *) = {
        make_text, make_opaque, make_dnp3, make_modbus_tcp, make_modbus_rtu};
    return makers[request->kind](arena, random, request);
}
