/* Recognises DNP3, Modbus and IEC 104 in the clear, on any port, by the rules that cut user data.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/layers/unprotected.h"

#include "plugins/ssp21/core/layers/layers.h"

/* A whole DNP3 frame, the longest of the standard messages. */
#define MOST_HELD 292
#define IEC104_ASDU_OFFSET 6
#define IEC104_CAUSE_MASK 0x3F
#define IEC104_LAST_CAUSE 47
#define IEC104_SMALLEST_ASDU 9

/* One direction of a TCP connection. */
typedef struct {
    uint8_t held[MOST_HELD]; /* the start of a message */
    size_t held_size;
    bool follows_other_bytes;
} Direction;

/* It reads nothing, and only names the state that is kept with a flow. */
static const Layer keeper = {.flow_state_size = SSP21_SIDES * sizeof(Direction)};

static const char *const protocol_names[SSP21_INNERS] = {
    [SSP21_INNER_DNP3] = "DNP3",
    [SSP21_INNER_MODBUS_RTU] = "Modbus RTU",
    [SSP21_INNER_MODBUS_TCP] = "Modbus/TCP",
    [SSP21_INNER_IEC104] = "IEC 104",
};

/* What some bytes hold, if they begin with a message. */
typedef struct {
    Ssp21Inner protocol; /* of the whole messages; unknown if there are none, or anything else */
    bool is_sure;        /* even among the random bytes of an encrypted stream */
    Span rest;           /* the start of one more, or SPAN_NONE */
} Reading;

/* Two bytes of an APDU's header prove little, so its control field or ASDU has to fit too. */
static bool is_sound_apdu(Span apdu)
{
    Reader reader = reader_on(span_from(apdu, 2));
    uint8_t control = reader_byte(&reader);
    Span asdu = span_from(apdu, IEC104_ASDU_OFFSET);
    if (!asdu.size)
        return control == 1 || span_is_zero(reader_rest(&reader));
    reader = reader_on(asdu);
    uint8_t type = reader_byte(&reader);
    reader_byte(&reader);
    uint8_t cause = reader_byte(&reader) & IEC104_CAUSE_MASK;
    return asdu.size >= IEC104_SMALLEST_ASDU && type && cause && cause <= IEC104_LAST_CAUSE;
}

static Reading read_messages(Span bytes)
{
    Reading reading = {0};
    while (bytes.size) {
        Ssp21InnerPdu pdu = ssp21_inner_cut(bytes, reading.protocol);
        if (pdu.size > bytes.size) {
            reading.rest = bytes;
            return reading;
        }
        Span message = span_head(bytes, pdu.size);
        if (!protocol_names[pdu.protocol] ||
            (reading.protocol && pdu.protocol != reading.protocol) ||
            (pdu.protocol == SSP21_INNER_IEC104 && !is_sound_apdu(message)))
            return reading.is_sure ? reading : (Reading){0};
        reading.protocol = pdu.protocol;
        reading.is_sure |= pdu.protocol == SSP21_INNER_DNP3 ||
                           (pdu.protocol == SSP21_INNER_MODBUS_TCP && pdu.directions);
        bytes = span_from(bytes, pdu.size);
    }
    return reading;
}

/* A receiver of DNP3 passes over any bytes before a frame, and the CRCs leave no doubt of one. */
static Reading read_after_noise(Span bytes)
{
    Reading reading = read_messages(bytes);
    for (size_t at = 1; !reading.protocol && (at = span_find(bytes, at, 0x05)) < bytes.size; at++) {
        Span rest = span_from(bytes, at);
        if (!span_starts(rest, "\x05\x64"))
            continue;
        Ssp21InnerPdu pdu = ssp21_inner_cut(span_head(rest, MOST_HELD), SSP21_INNER_DNP3);
        if (pdu.protocol == SSP21_INNER_DNP3)
            reading = read_messages(rest);
        else if (pdu.size > rest.size && !reading.rest.size)
            reading.rest = rest;
    }
    return reading;
}

/* A segment may go on with the message that is held, or begin one. */
static Ssp21Inner read_segment(Arena *scratch, Direction *direction, Span bytes)
{
    Reading reading = {0};
    if (direction->held_size)
        reading = read_after_noise(
            span_join(scratch, span(direction->held, direction->held_size), bytes));
    if (!reading.protocol) {
        Reading alone = read_after_noise(bytes);
        if (alone.protocol || !reading.rest.size) {
            direction->follows_other_bytes |= direction->held_size && !alone.protocol;
            reading = alone;
        }
    }
    direction->held_size = reading.rest.size <= MOST_HELD ? reading.rest.size : 0;
    span_copy(direction->held, span_head(reading.rest, direction->held_size));

    bool is_believed = reading.is_sure || !direction->follows_other_bytes;
    if (reading.protocol || !direction->held_size)
        direction->follows_other_bytes = !reading.protocol;
    return is_believed ? reading.protocol : SSP21_INNER_UNKNOWN;
}

static Ssp21Inner read_datagram(Span bytes)
{
    Reading reading = read_after_noise(bytes);
    return reading.is_sure || !reading.rest.size ? reading.protocol : SSP21_INNER_UNKNOWN;
}

void ssp21_note_unread(Engine *engine, Origin origin, Flow *flow, unsigned side, Span bytes)
{
    const Endpoint *from = &origin.source;
    const Endpoint *to = &origin.destination;
    if (!from->address_size)
        return;
    const Demand *demand = demand_of_protection(key_store_demands(engine_keys(engine)),
                                                span(from->address, from->address_size),
                                                span(to->address, to->address_size));
    if (!demand)
        return;
    Arena *scratch = engine_scratch(engine);
    Ssp21Inner protocol =
        flow ? read_segment(scratch, (Direction *)flow_state(flow, &keeper) + side, bytes)
             : read_datagram(bytes);
    if (!protocol)
        return;
    const char *sender = endpoint_host(scratch, from);
    const char *fact = arena_printf(scratch, "%s goes from %s to %s in the clear, outside SSP21",
                                    protocol_names[protocol], sender, endpoint_host(scratch, to));
    sender_finding(engine, origin, (EventSender){sender, 0}, &ssp21_protocol,
                   FINDING_REQUIRED_MISSING, demand_unmet(scratch, demand, fact));
}
