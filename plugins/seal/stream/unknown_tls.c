/* Names the protected units in what Wireshark has decrypted and no carrier reads: in DTLS, in QUIC,
 * and in TLS that carries neither HTTP nor TCPCL. Like unknown_tcp.c, it serves only a report.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/streams.h"

/* Enough of the record before for the headers of a unit that starts there. */
#define OVERLAP 128

static const char *const layers[] = {"TLS", "DTLS", "QUIC"};

/* A kind of unit; all NULL for none. */
typedef struct {
    const SealFindings *findings;
    const char *name;
} UnitKind;

/* One direction of a conversation. */
typedef struct UnknownTls {
    uint8_t tail[OVERLAP];
    size_t tail_size;
    UnitKind seen;
    const char *layer;
    uint32_t frame;
    struct UnknownTls *older;
} UnknownTls;

/* NULL for any other source. */
static const char *layer_of(packet_info *pinfo, const struct data_source *source)
{
    if (!seal_source_is_named(source, "Decrypted "))
        return NULL;
    for (size_t i = 0; i < G_N_ELEMENTS(layers); i++)
        if (seal_source_is_named(source,
                                 arena_printf(seal_packet_arena(pinfo), "Decrypted %s", layers[i])))
            return layers[i];
    return NULL;
}

static UnknownTls *direction_of_packet(packet_info *pinfo, bool may_create)
{
    UnknownTls *both =
        seal_conversation_state(pinfo, seal->proto, may_create ? SIDES * sizeof *both : 0);
    return both ? &both[seal_direction(pinfo)] : NULL;
}

static UnitKind find_in_stream(packet_info *pinfo, Span bytes)
{
    const SealTcpCarrier *carriers = seal->streams->tcp_carriers;
    for (const SealTcpCarrier *carrier = carriers; carrier; carrier = carrier->next)
        if (claim_glance(carrier, pinfo, bytes))
            return (UnitKind){carrier->findings, carrier->unit};
    for (const SealTcpCarrier *carrier = carriers; carrier; carrier = carrier->next)
        if (carrier->shows_unit && seal_heuristic_is_on(carrier->heuristic) &&
            carrier->shows_unit(bytes))
            return (UnitKind){carrier->findings, carrier->unit};
    return (UnitKind){0};
}

static UnitKind find_in_datagram(const SealPayload *record)
{
    for (const SealUdpCarrier *carrier = seal->streams->udp_carriers; carrier;
         carrier = carrier->next)
        if (seal_heuristic_is_on(carrier->heuristic) && carrier->recognise(record) == SEAL_SURE)
            return (UnitKind){carrier->findings, carrier->unit};
    return (UnitKind){0};
}

static void look_at(const SealPayload *record, const char *layer)
{
    packet_info *pinfo = record->pinfo;
    UnknownTls *direction = direction_of_packet(pinfo, true);
    if (direction->seen.name)
        return;
    Span joined = span_join(seal_packet_arena(pinfo), span(direction->tail, direction->tail_size),
                            record->bytes);
    UnitKind seen = find_in_stream(pinfo, record->bytes);
    if (!seen.name && direction->tail_size)
        seen = find_in_stream(pinfo, span_head(joined, direction->tail_size + OVERLAP));
    if (!seen.name)
        seen = find_in_datagram(record);
    Span tail = span_tail(joined, OVERLAP);
    span_copy(direction->tail, tail);
    direction->tail_size = tail.size;
    if (!seen.name)
        return;
    if (!direction->layer) {
        direction->older = seal->streams->unknown_tls;
        seal->streams->unknown_tls = direction;
    }
    direction->seen = seen;
    direction->layer = layer;
    direction->frame = pinfo->num;
}

void seal_look_into_tls(packet_info *pinfo)
{
    const SealPacket *packet = seal_packet(pinfo);
    if (!pinfo->data_src || !pinfo->data_src->next || packet->has_read_tls)
        return;
    /* Wireshark has handed the unit over after all, as it does with Decode As. */
    if (packet->has_records) {
        UnknownTls *direction =
            seal->streams->unknown_tls ? direction_of_packet(pinfo, false) : NULL;
        if (direction) {
            direction->seen = (UnitKind){0};
            direction->tail_size = 0;
        }
        return;
    }
    for (const GSList *source = pinfo->data_src->next; source; source = source->next) {
        const char *layer = layer_of(pinfo, source->data);
        if (!layer)
            continue;
        SealPayload record = seal_payload_of(get_data_source_tvb(source->data), pinfo);
        look_at(&record, layer);
    }
}

void unknown_tls_note_leftovers(Arena *scratch)
{
    for (const UnknownTls *direction = seal->streams->unknown_tls; direction;
         direction = direction->older) {
        if (direction->seen.name)
            seal_note_leftover(direction->frame, direction->seen.findings,
                               arena_printf(scratch,
                                            "At least one %s is not checked, since it lies in %s, "
                                            "where Sealshark does not follow it",
                                            direction->seen.name, direction->layer));
        arena_clear(scratch);
    }
}
