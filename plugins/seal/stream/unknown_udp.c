/* Names the datagrams that look like a damaged unit and went to no carrier, if others between the
 * same hosts and to the same port did. Those may come later, so it is known only at the end.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/streams.h"

typedef struct Suspect {
    const SealUdpCarrier *carrier;
    void *route;
    uint32_t frame;
    bool is_likely;
    struct Suspect *older;
} Suspect;

typedef struct UnknownUdp {
    wmem_map_t *carriers; /* by route */
    void *last_route;     /* that was put there */
    const SealUdpCarrier *last_carrier;
    Suspect *newest;
} UnknownUdp;

static UnknownUdp *state(void)
{
    SealStreams *streams = seal->streams;
    if (!streams->unknown_udp) {
        streams->unknown_udp = wmem_new0(wmem_file_scope(), UnknownUdp);
        streams->unknown_udp->carriers =
            wmem_map_new(wmem_file_scope(), g_direct_hash, g_direct_equal);
    }
    return streams->unknown_udp;
}

/* Without the sender's port, which may change with each datagram. */
static void *route_of(const address *from, const address *to, uint32_t port)
{
    uint64_t hosts = add_address_to_hash(add_address_to_hash(0, from), to);
    return GSIZE_TO_POINTER((size_t)(hosts << 16 | port));
}

void unknown_udp_note_sure(const packet_info *pinfo, const SealUdpCarrier *carrier)
{
    UnknownUdp *unknown = state();
    void *route = route_of(&pinfo->net_src, &pinfo->net_dst, pinfo->destport);
    if (route == unknown->last_route && carrier == unknown->last_carrier)
        return;
    unknown->last_route = route;
    unknown->last_carrier = carrier;
    wmem_map_insert(unknown->carriers, route, unconst(carrier));
    wmem_map_insert(unknown->carriers, route_of(&pinfo->net_dst, &pinfo->net_src, pinfo->srcport),
                    unconst(carrier));
}

bool unknown_udp_is_anothers(const packet_info *pinfo, const SealUdpCarrier *carrier)
{
    const SealUdpCarrier *owner = wmem_map_lookup(
        state()->carriers, route_of(&pinfo->net_src, &pinfo->net_dst, pinfo->destport));
    return owner && owner != carrier;
}

void seal_udp_suspect(const packet_info *pinfo, const SealUdpCarrier *carrier, SealGuess guess)
{
    Suspect *suspect = wmem_new(wmem_file_scope(), Suspect);
    *suspect = (Suspect){.carrier = carrier,
                         .route = route_of(&pinfo->net_src, &pinfo->net_dst, pinfo->destport),
                         .frame = pinfo->num,
                         .is_likely = guess == SEAL_LIKELY,
                         .older = state()->newest};
    state()->newest = suspect;
}

void unknown_udp_offer(const SealPayload *datagram)
{
    for (const SealUdpCarrier *carrier = seal->streams->udp_carriers; carrier;
         carrier = carrier->next) {
        SealGuess guess = carrier->suspect(datagram);
        if (guess != SEAL_NO && seal_heuristic_is_on(carrier->heuristic))
            seal_udp_suspect(datagram->pinfo, carrier, guess);
    }
}

void seal_udp_account_for(const packet_info *pinfo, const SealUdpCarrier *carrier)
{
    if (PINFO_FD_VISITED(pinfo))
        return;
    UnknownUdp *unknown = state();
    while (unknown->newest && unknown->newest->frame == pinfo->num)
        unknown->newest = unknown->newest->older;
    unknown_udp_note_sure(pinfo, carrier);
}

void unknown_udp_note_leftovers(Arena *scratch)
{
    const UnknownUdp *unknown = seal->streams->unknown_udp;
    for (const Suspect *suspect = unknown ? unknown->newest : NULL; suspect;
         suspect = suspect->older) {
        const SealUdpCarrier *carrier = suspect->carrier;
        if (!suspect->is_likely && wmem_map_lookup(unknown->carriers, suspect->route) != carrier)
            continue;
        seal_note_leftover(suspect->frame, carrier->findings,
                           reason_exact(scratch,
                                        "A datagram is damaged, cut or read as something else, so "
                                        "the %s that it seems to hold is not checked",
                                        carrier->unit));
        arena_clear(scratch);
    }
}
