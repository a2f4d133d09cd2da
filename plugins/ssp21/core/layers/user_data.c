/* The stream of user data from one endpoint to another.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/layers/user_data.h"

/* Without handshake or key, only the data itself can show that the session is not encrypted. The
 * 16 bits of an RTU CRC, or IEC's framing, are too few to vouch for later messages. */
static bool looks_clear(Ssp21UserData *sent, const Ssp21Session *session, Span data)
{
    if (sent->found_clear == session->number)
        return true;
    Ssp21InnerPdu pdu = data.size ? ssp21_inner_cut(data, SSP21_INNER_UNKNOWN) : (Ssp21InnerPdu){0};
    if (pdu.protocol == SSP21_INNER_MODBUS_RTU || ssp21_inner_is_iec(pdu.protocol))
        return pdu.size == data.size;
    if (pdu.protocol)
        sent->found_clear = session->number;
    return pdu.protocol;
}

static bool is_readable(Ssp21UserData *sent, const Ssp21Message *message, const Ssp21Result *result)
{
    if (result->verdict.status != STATUS_NO_KEY)
        return result->verdict.status == STATUS_VERIFIED;
    if (result->cipher == SSP21_CIPHERS)
        return looks_clear(sent, result->session, message->user_data.bytes);
    return result->cipher == SSP21_CIPHER_HMAC;
}

void ssp21_plan_handover(Ssp21Record *record, const Ssp21Message *message, Ssp21Inner chosen)
{
    const Ssp21Pair *pair = record->pair;
    const Ssp21Result *result = &record->result;
    const Ssp21Session *session = result->session;
    Ssp21UserData *sent = &record->pair->sent[record->side];
    uint16_t nonce = (uint16_t)message->nonce.value;
    bool is_verified = result->verdict.status == STATUS_VERIFIED;
    bool is_repeat = !is_verified && session->number == sent->session && nonce == sent->nonce;
    Ssp21Handover *handover = &record->handover;
    *handover = (Ssp21Handover){
        .is_readable = is_readable(sent, message, result),
        .stands_alone = result->is_stale || is_repeat,
        .trust = result->is_stale ? SSP21_TRUST_STALE : SSP21_TRUST_FRESH,
        .inner = (uint8_t)(pair->inner ? pair->inner : chosen),
        .masters = (uint8_t)pair->masters,
    };
    if (!is_verified)
        handover->trust = SSP21_TRUST_UNCHECKED;
    if (!handover->masters && ssp21_has_handshake(session))
        handover->masters = (uint8_t)(1U << session->initiator);
    if (!handover->is_readable || handover->stands_alone)
        return;

    /* Unchecked bytes are never joined to verified ones. */
    sent->is_broken |= nonce != (session->number == sent->session ? sent->nonce + 1 : 0) ||
                       is_verified != sent->was_verified;
    handover->continues = !sent->is_broken;
    /* An empty message hands nothing on, so the next has to tell of the break. */
    sent->is_broken &= !message->user_data.bytes.size;
    sent->session = session->number;
    sent->nonce = nonce;
    sent->was_verified = is_verified;
}

Ssp21InnerPdu ssp21_next_inner(Ssp21Handover *state, unsigned side, Span bytes)
{
    Ssp21InnerPdu pdu = ssp21_inner_cut(bytes, (Ssp21Inner)state->inner);
    if (pdu.size > bytes.size || !pdu.protocol)
        return pdu;
    state->inner = (uint8_t)pdu.protocol;
    if (pdu.protocol != SSP21_INNER_MODBUS_RTU && pdu.protocol != SSP21_INNER_MODBUS_TCP)
        return pdu;
    /* The size of a PDU overrules the roles of the handshake, since an outstation may initiate. */
    if (pdu.directions == SSP21_MODBUS_RESPONSE)
        state->masters = (uint8_t)(1U << !side);
    else if (pdu.directions == SSP21_MODBUS_QUERY || !state->masters)
        state->masters = (uint8_t)(1U << side);
    return pdu;
}

static const Ssp21Joined *keep_joined(Engine *engine, Ssp21UserData *sent, bool is_waiting)
{
    Arena *lasting = engine_lasting(engine);
    Ssp21Joined *joined = ARENA_NEW(lasting, Ssp21Joined);
    if (!sent->continued_in)
        sent->continued_in = ARENA_NEW(lasting, uint32_t);
    if (is_waiting) {
        joined->piece = (Piece){.is_waiting = true, .continued_in = sent->continued_in};
        return joined;
    }
    FrameList frames = buffer_frames(&sent->held);
    *sent->continued_in = engine_frame(engine)->number;
    joined->piece.begun_in = sent->held_since;
    joined->bytes = arena_copy(lasting, buffer_bytes(&sent->held));
    joined->frames.count = frames.count;
    joined->frames.numbers =
        (const void *)arena_copy(lasting, span(frames.numbers, frames.count * sizeof(uint32_t)))
            .data;
    return joined;
}

static Span join(Engine *engine, Ssp21Record *record, Span data, Finding **findings)
{
    static const Reason incomplete = REASON("An inner message is given up, because the user data "
                                            "that completes it is lost or did not verify");
    Ssp21UserData *sent = &record->pair->sent[record->side];
    if (record->handover.stands_alone || !buffer_bytes(&sent->held).size)
        return data;
    if (!record->handover.continues || !buffer_put(engine, &sent->held, data)) {
        finding_append(engine_scratch(engine), findings, SSP21_INNER_LOST, NO_PLACE, &incomplete);
        buffer_clear(engine, &sent->held);
        return data;
    }
    bool is_waiting = buffer_bytes(&sent->held).size < sent->needed;
    if (engine_wants_units(engine))
        record->joined = keep_joined(engine, sent, is_waiting);
    if (is_waiting)
        return SPAN_EMPTY;
    Span whole = arena_copy(engine_scratch(engine), buffer_bytes(&sent->held));
    buffer_clear(engine, &sent->held);
    return whole;
}

static void keep(Engine *engine, const Ssp21Record *record, Span rest, size_t needed,
                 Finding **findings)
{
    static const Reason too_large =
        REASON("An inner message is given up, because it is larger than 1 MiB");
    Ssp21UserData *sent = &record->pair->sent[record->side];
    if (record->handover.stands_alone || !rest.size)
        return;
    if (needed > LIMIT_SSP21_INNER_SIZE || !buffer_put(engine, &sent->held, rest))
        finding_append(engine_scratch(engine), findings, SSP21_INNER_LOST, NO_PLACE, &too_large);
    sent->needed = needed;
    sent->held_since = engine_frame(engine)->number;
    sent->continued_in = NULL;
}

void ssp21_cut_user_data(Engine *engine, Ssp21Record *record, Span data, Finding **findings)
{
    if (record->handover.stands_alone)
        return;
    Span rest = join(engine, record, data, findings);
    Ssp21Handover state = record->handover;
    Ssp21InnerPdu pdu = {0};
    while (rest.size && (pdu = ssp21_next_inner(&state, record->side, rest)).size <= rest.size)
        rest = span_from(rest, pdu.size);
    keep(engine, record, rest, pdu.size, findings);
    record->pair->inner = (Ssp21Inner)state.inner;
    record->pair->masters = state.masters;
}

static void report(Engine *engine, const Finding *findings)
{
    for (; findings; findings = findings->next)
        frame_finding(engine, &ssp21_protocol, findings->kind, findings->detail);
}

void ssp21_host_joins(Engine *engine, Ssp21Record *record, Span data)
{
    Finding *findings = NULL;
    join(engine, record, data, &findings);
    report(engine, findings);
}

void ssp21_host_keeps(Engine *engine, const Ssp21Record *record, Span rest, size_t needed)
{
    Finding *findings = NULL;
    keep(engine, record, rest, needed, &findings);
    report(engine, findings);
}
