/* Names the protected units in bytes that no carrier reads: what one passes over, and what only
 * Wireshark brings to light, as under DTLS. Like unknown_tcp.c, it serves only a report.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/streams.h"

/* Enough of the bytes before for the headers of a unit that starts there. */
#define OVERLAP 128

/* The data sources that Wireshark adds, by the start of their names. */
static const struct {
    const char *protocol;
    const char *source;
    const char *place;
} layers[] = {
    {"tls", "Decrypted TLS", "in TLS"},
    {"dtls", "Decrypted DTLS", "in DTLS"},
    {"quic", "Decrypted QUIC", "in QUIC"},
    {"websocket", "Unmasked data", "in WebSocket"},
    {"websocket", "Decompressed payload", "in WebSocket"},
};

/* A kind of unit; all NULL for none. */
typedef struct {
    const SealFindings *findings;
    const char *name;
} UnitKind;

/* One direction of a conversation. */
typedef struct Unread {
    uint8_t tail[OVERLAP];
    size_t tail_size;
    UnitKind seen; /* the first */
    const char *place;
    uint32_t frame;
    struct Unread *older;
} Unread;

static UnitKind find_in_stream(packet_info *pinfo, Span bytes)
{
    const SealTcpCarrier *carrier = claim_search(pinfo, bytes);
    return carrier ? (UnitKind){carrier->findings, carrier->unit} : (UnitKind){0};
}

static UnitKind find_as_datagram(packet_info *pinfo, Span bytes)
{
    SealPayload datagram = {.pinfo = pinfo, .bytes = bytes};
    for (const SealUdpCarrier *carrier = seal->streams->udp_carriers; carrier;
         carrier = carrier->next) {
        SealGuess guess =
            seal_heuristic_is_on(carrier->heuristic) ? carrier->recognise(&datagram) : SEAL_NO;
        if (guess == SEAL_SURE ||
            (guess == SEAL_LIKELY && carrier->suspect(&datagram) == SEAL_LIKELY))
            return (UnitKind){carrier->findings, carrier->unit};
    }
    return (UnitKind){0};
}

static UnitKind find_unit(Unread *direction, packet_info *pinfo, Span bytes)
{
    Span tail = span(direction->tail, direction->tail_size);
    Span seam = span_join(seal_packet_arena(pinfo), tail, span_head(bytes, OVERLAP));
    UnitKind seen = find_in_stream(pinfo, bytes);
    if (!seen.name && tail.size)
        seen = find_in_stream(pinfo, seam);
    if (!seen.name)
        seen = find_as_datagram(pinfo, bytes);

    Span next_tail = span_tail(bytes.size > OVERLAP ? bytes : seam, OVERLAP);
    span_copy(direction->tail, next_tail);
    direction->tail_size = next_tail.size;
    return seen;
}

void seal_pass_over(packet_info *pinfo, Span bytes, const char *place)
{
    if (!seal->tally || PINFO_FD_VISITED(pinfo) || !bytes.size)
        return;
    Unread *both = seal_conversation_state(pinfo, seal->proto, SIDES * sizeof *both);
    Unread *direction = &both[seal_direction(pinfo)];
    if (direction->seen.name)
        return;
    direction->seen = find_unit(direction, pinfo, bytes);
    if (!direction->seen.name)
        return;
    direction->place = place;
    direction->frame = pinfo->num;
    direction->older = seal->streams->unread;
    seal->streams->unread = direction;
}

static bool has_layer(const packet_info *pinfo, size_t row)
{
    static int protos[G_N_ELEMENTS(layers)];
    if (!protos[row])
        protos[row] = proto_get_id_by_filter_name(layers[row].protocol);
    return wmem_list_find(pinfo->layers, GINT_TO_POINTER(protos[row])) != NULL;
}

void seal_search_sources(packet_info *pinfo)
{
    if (!pinfo->data_src || !pinfo->data_src->next)
        return;
    for (size_t i = 0; i < G_N_ELEMENTS(layers); i++) {
        bool is_read = seal_packet(pinfo)->has_read_tls && strcmp(layers[i].protocol, "tls") == 0;
        if (is_read || !has_layer(pinfo, i))
            continue;
        for (const GSList *source = pinfo->data_src->next; source; source = source->next)
            if (seal_source_is_named(source->data, layers[i].source))
                seal_pass_over(pinfo, seal_view(get_data_source_tvb(source->data), pinfo).bytes,
                               layers[i].place);
    }
}

void unread_note_leftovers(Arena *scratch)
{
    for (const Unread *direction = seal->streams->unread; direction; direction = direction->older) {
        seal_note_leftover(direction->frame, direction->seen.findings,
                           reason_exact(scratch,
                                        "At least one %s is not checked, since it lies %s, where "
                                        "Sealshark does not follow it",
                                        direction->seen.name, direction->place));
        arena_clear(scratch);
    }
}
