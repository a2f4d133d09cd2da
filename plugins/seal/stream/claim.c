/* Which carrier a direction of a TCP connection belongs to.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/streams.h"

#include "base/bounds.h"

/* Enough of a segment for the headers of a unit that starts it. */
#define GLANCE_SIZE 256

static bool starts_stream(const Direction *direction, const Delivery *delivery)
{
    return (direction->has_start || direction->let_go_at) &&
           delivery->offset == direction_start(direction);
}

static Delivery *first_of_side(const Segment *segment)
{
    Delivery *delivery = segment->deliveries;
    while (delivery && delivery->side != segment->side)
        delivery = delivery->next;
    return delivery;
}

void claim_restore_prefix(Segment *segment)
{
    Direction *direction = direction_of(segment);
    Delivery *first = direction->prefix ? first_of_side(segment) : NULL;
    if (!first)
        return;
    g_autoptr(GByteArray) prefix = g_steal_pointer(&direction->prefix);
    if (direction->prefix_offset + prefix->len != first->offset)
        return;
    packet_info *pinfo = segment->payload.pinfo;
    const SealFrames *frames = direction->prefix_frames;
    for (const SealFrames *own = first->frames; own; own = own->earlier)
        frames = seal_frames_add(frames, own->frame);
    first->frames = frames;
    first->offset = direction->prefix_offset;
    first->bytes =
        span_join(seal_packet_arena(pinfo), span(prefix->data, prefix->len), first->bytes);
}

/* Keeps the end of the last delivery, unless another carrier has asked for more of it. */
static void keep_prefix(const Segment *segment, const Delivery *last, size_t from)
{
    Direction *direction = direction_of(segment);
    Span kept = span_from(last->bytes, from);
    if (!kept.size || kept.size > LIMIT_UNCLAIMED_SIZE || last->cut ||
        (direction->prefix && direction->prefix->len >= kept.size))
        return;
    g_clear_pointer(&direction->prefix, g_byte_array_unref);
    direction->prefix = g_byte_array_append(g_byte_array_new(), kept.data, (unsigned)kept.size);
    direction->prefix_offset = last->offset + from;
    direction->prefix_frames = seal_frames_add(last->frames, segment->payload.pinfo->num);
}

static void give_to(Direction *direction, const SealTcpCarrier *carrier, void *state,
                    uint32_t frame)
{
    direction->carrier = carrier;
    direction->state = state;
    direction->claimed_in = frame;
    direction->has_delivered = false;
    direction->is_following = true;
    if (!carrier->may_be_unprotected) {
        direction->findings = carrier->findings;
        direction->unit = carrier->unit;
    }
}

/* The carrier gets the bytes from `first` on, which is NULL if they all wait behind a gap. */
static void claim(Segment *segment, const SealTcpCarrier *carrier, const Delivery *first,
                  const SealProbe *probe)
{
    packet_info *pinfo = segment->payload.pinfo;
    Direction *direction = direction_of(segment);
    Direction *peer = &segment->connection->directions[!segment->side];
    bool joins_peer = carrier->takes_both && peer->carrier == carrier;
    void *state = joins_peer ? peer->state : wmem_alloc0(wmem_file_scope(), carrier->state_size);
    give_to(direction, carrier, state, pinfo->num);
    if (carrier->takes_both && !peer->carrier)
        give_to(peer, carrier, state, pinfo->num);
    seal->streams->has_claims = true;
    if (first)
        g_clear_pointer(&direction->prefix, g_byte_array_unref);

    for (Delivery **link = &segment->deliveries; *link && *link != first;) {
        if ((*link)->side == segment->side)
            *link = (*link)->next;
        else
            link = &(*link)->next;
    }
    if (carrier->handle)
        seal_steer(pinfo, carrier->handle);
    else if (carrier->wireshark_handle && first && !probe->is_inside)
        seal_steer(pinfo, carrier->wireshark_handle);
}

bool claim_may_pass_over(const Direction *direction, uint64_t size)
{
    return !direction->has_start && !direction->let_go_at && !direction->unreported &&
           size < direction->carrier->largest_unit;
}

void claim_begin(const Segment *segment, Delivery *first)
{
    Direction *direction = &segment->connection->directions[first->side];
    /* The bytes may begin with the last that an earlier carrier has read. */
    uint64_t start =
        first->offset < direction->let_go_at ? FIRST_OFFSET : direction_start(direction);
    uint64_t passed = first->offset - start;
    bool may_be_one_tail = !first->gap && claim_may_pass_over(direction, passed);
    /* Bytes that the carrier gets after all, or that are reported as a gap, need no other note. */
    if (direction->glimpse.offset >= (may_be_one_tail ? first->offset : start))
        direction->glimpse.carrier = NULL;
    direction->has_delivered = true;
    direction->unreported = 0;
    first->is_first = true;
    first->starts_stream = starts_stream(direction, first);
    first->gap = may_be_one_tail ? 0 : passed;
    if (may_be_one_tail && passed && direction->findings)
        seal_mention_late_start(segment->payload.pinfo, direction->findings, direction->unit);
}

typedef enum {
    ASKED_BY_NOBODY,
    ASKED_AS_HEURISTIC,
    ASKED_AS_HANDLE,
} Asker;

static bool suffices(SealGuess guess, Asker asker, const SealTcpCarrier *carrier,
                     const SealProbe *probe)
{
    if (guess != SEAL_LIKELY && guess != SEAL_SURE)
        return false;
    /* A carrier that only watches takes nothing from anyone. */
    if (asker != ASKED_BY_NOBODY || (carrier->watch && !carrier->wireshark_handle))
        return true;
    Rival rival = rival_of(probe->pinfo, seal->streams->tcp_ports, carrier->handle,
                           carrier->wireshark_handle);
    return rival == RIVAL_NONE || (rival == RIVAL_PORT && guess == SEAL_SURE);
}

static void note_glimpse(const Segment *segment, const SealTcpCarrier *carrier, uint64_t offset)
{
    Glimpse *glimpse = &direction_of(segment)->glimpse;
    if (!glimpse->carrier || offset < glimpse->offset)
        *glimpse = (Glimpse){carrier, offset, segment->payload.pinfo->num};
}

static bool starts_unit(const SealTcpCarrier *carrier, packet_info *pinfo, Span bytes)
{
    SealProbe probe = {.pinfo = pinfo, .bytes = bytes, .lacks_start = true, .is_glance = true};
    if (carrier->answers_glances && seal_heuristic_is_on(carrier->heuristic))
        carrier->recognise(&probe);
    return probe.shows_unit;
}

const SealTcpCarrier *claim_search(packet_info *pinfo, Span bytes)
{
    const SealTcpCarrier *carriers = seal->streams->tcp_carriers;
    for (const SealTcpCarrier *carrier = carriers; carrier; carrier = carrier->next)
        if (starts_unit(carrier, pinfo, bytes))
            return carrier;
    for (const SealTcpCarrier *carrier = carriers; carrier; carrier = carrier->next)
        if (carrier->shows_unit && seal_heuristic_is_on(carrier->heuristic) &&
            carrier->shows_unit(bytes))
            return carrier;
    return NULL;
}

/* For bytes that no carrier will get. */
static void glance_at(const Segment *segment, Span bytes, uint64_t offset)
{
    for (const SealTcpCarrier *carrier = seal->streams->tcp_carriers; carrier;
         carrier = carrier->next)
        if (starts_unit(carrier, segment->payload.pinfo, bytes))
            note_glimpse(segment, carrier, offset);
}

static bool try_carrier(Segment *segment, const SealTcpCarrier *carrier, Asker asker)
{
    const Direction *direction = direction_of(segment);
    SealProbe probe = {.pinfo = segment->payload.pinfo,
                       .lacks_start = !direction->has_start || direction->unreported,
                       .is_chosen = asker == ASKED_AS_HANDLE};
    for (const Delivery *delivery = first_of_side(segment); delivery; delivery = delivery->next) {
        probe.bytes = delivery->bytes;
        probe.starts_stream = starts_stream(direction, delivery);
        probe.lacks_start |= delivery->gap > 0;
        probe.keep_from = 0;
        probe.is_inside = false;
        probe.shows_unit = false;
        SealGuess guess = probe.bytes.size ? carrier->recognise(&probe) : SEAL_NO;
        segment->is_refused &= guess == SEAL_NO || guess == SEAL_MAYBE;
        if (suffices(guess, asker, carrier, &probe)) {
            claim(segment, carrier, delivery, &probe);
            return true;
        }
        if (probe.shows_unit)
            note_glimpse(segment, carrier, delivery->offset);
        if (guess != SEAL_NO && !delivery->next)
            keep_prefix(segment, delivery, probe.keep_from);
    }
    probe.bytes = segment->early;
    probe.starts_stream = false;
    if (!probe.bytes.size || !suffices(carrier->recognise(&probe), asker, carrier, &probe))
        return false;
    claim(segment, carrier, NULL, &probe);
    return true;
}

/* What HTTP turns into is there to carry other protocols, so all of it is searched. */
void claim_search_let_go(const Segment *segment, const Delivery *delivery)
{
    Direction *direction = &segment->connection->directions[delivery->side];
    packet_info *pinfo = segment->payload.pinfo;
    if (!seal->tally || direction->glimpse.carrier || delivery->offset < direction->let_go_at)
        return;
    direction->glimpse =
        (Glimpse){claim_search(pinfo, delivery->bytes), delivery->offset, pinfo->num};
}

bool claim_by_content(Segment *segment)
{
    Direction *direction = direction_of(segment);
    if (direction->is_foreign) {
        /* Only a report says what such a stream hides, so only a report pays for the look. */
        if (seal->tally && !direction->glimpse.carrier && !direction->let_go_at)
            glance_at(segment, span_head(segment->payload.bytes, GLANCE_SIZE), FIRST_OFFSET);
        return false;
    }
    if (segment->late.bytes.size)
        glance_at(segment, segment->late.bytes, segment->late.offset);
    segment->is_refused = !segment->early.size;
    for (const SealTcpCarrier *carrier = seal->streams->tcp_carriers; carrier;
         carrier = carrier->next)
        if (seal_heuristic_is_on(carrier->heuristic) &&
            try_carrier(segment, carrier, ASKED_BY_NOBODY))
            return true;

    /* A stream that starts as something else may quote our protocols, as a file transfer does. It
     * is claimed only if TCP finds no other dissector for it. */
    const Delivery *first = first_of_side(segment);
    bool needs_start = direction->prefix && direction->prefix_offset == FIRST_OFFSET;
    direction->is_foreign = first && starts_stream(direction, first) && !first->cut && !needs_start;
    return false;
}

bool claim_on_request(Segment *segment, const SealTcpCarrier *carrier, bool is_chosen)
{
    return try_carrier(segment, carrier, is_chosen ? ASKED_AS_HANDLE : ASKED_AS_HEURISTIC);
}
