/* SSP21 in UDP: link frames, which may span datagrams, or one bare message in each.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/layers/judge.h"
#include "plugins/ssp21/core/layers/link.h"

/* The four messages of a handshake, and any other. */
typedef enum {
    TURN_OTHER,
    TURN_REQUEST,
    TURN_REPLY,
    TURN_AUTHENTICATION,
    TURN_CONFIRMATION,
} Turn;

typedef struct {
    Ssp21Channel channel; /* first, for ssp21_channel_clear() */
    Turn last_turn;       /* of a handshake */
    unsigned initiator;
} Datagrams;

typedef enum {
    LIKENESS_NONE,
    LIKENESS_FAINT,    /* enough only in a flow that has shown SSP21 */
    LIKENESS_DATAGRAM, /* enough for this datagram */
    LIKENESS_FLOW,
} Likeness;

/* Whether the sizes in what is left of a cut message agree with that of its datagram. */
static Likeness weigh_cut_message(Engine *engine, const Ssp21Message *message, size_t size)
{
    Number count = message->user_data.count;
    if (message->function.value == SSP21_SESSION_DATA && count.raw.data) {
        size_t end = span_offset(message->raw, count.raw) + count.raw.size + count.value;
        bool fits = end + 1 + SSP21_TAG_SIZE == size;
        return fits && key_store_count(engine_keys(engine)) ? LIKENESS_DATAGRAM : LIKENESS_NONE;
    }
    bool is_request = message->function.value == SSP21_REQUEST_HANDSHAKE_BEGIN &&
                      message->ephemeral.count.value == SSP21_KEY_SIZE;
    return is_request && ssp21_message_is_plausible(message) ? LIKENESS_FLOW : LIKENESS_NONE;
}

static Likeness weigh_message(Engine *engine, const Ssp21Message *message)
{
    bool has_ephemeral = message->ephemeral.bytes.size;
    switch (message->function.value) {
    case SSP21_REQUEST_HANDSHAKE_BEGIN:
        return has_ephemeral || message->mode_data.bytes.size ? LIKENESS_FLOW : LIKENESS_FAINT;
    case SSP21_REPLY_HANDSHAKE_BEGIN:
        return has_ephemeral || key_store_find(engine_keys(engine), KEY_SSP21_QKD, NULL)
                   ? LIKENESS_DATAGRAM
                   : LIKENESS_FAINT;
    case SSP21_SESSION_DATA:
        return LIKENESS_DATAGRAM;
    default:
        return LIKENESS_FAINT;
    }
}

static bool starts_as_frame(Span bytes)
{
    Reader reader = reader_on(bytes);
    return reader_peek(&reader) == SSP21_START_1;
}

static Likeness weigh(Engine *engine, Span bytes, size_t cut)
{
    if (starts_as_frame(bytes))
        return ssp21_frame_find(span_head(bytes, SSP21_HEADER_SIZE)) == 0 ? LIKENESS_FLOW
                                                                          : LIKENESS_NONE;
    if (!ssp21_may_start_message(bytes))
        return LIKENESS_NONE;
    Ssp21Message message;
    const char *fault = ssp21_message_read(bytes, &message);
    if (cut)
        return weigh_cut_message(engine, &message, bytes.size + cut);
    return fault || !ssp21_message_is_plausible(&message) ? LIKENESS_NONE
                                                          : weigh_message(engine, &message);
}

static Guess probe(Probe *probe)
{
    Likeness likeness = weigh(probe->engine, probe->bytes, probe->cut);
    if (likeness == LIKENESS_FLOW || probe->is_chosen)
        return GUESS_SURE;
    bool is_known = probe->flow && flow_find_state(probe->flow, &ssp21_datagram_layer);
    return likeness == LIKENESS_DATAGRAM || (likeness && is_known) ? GUESS_LIKELY : GUESS_NO;
}

static bool is_framed(const Ssp21Source *source, Span bytes)
{
    const Stream *link = source->channel->links[source->direction];
    Ssp21Message message;
    if (starts_as_frame(bytes) || (link && stream_held(link).size))
        return true;
    if (!source->channel->members)
        return false;
    return ssp21_message_read(bytes, &message) || !ssp21_message_is_plausible(&message);
}

/* A copy is no part of the stream, so only its whole frames can be shown. */
static void read_copied_frames(const Ssp21Source *source, Span bytes)
{
    for (size_t size = 0; bytes.size; bytes = span_from(bytes, size)) {
        Ssp21Frame frame;
        if (ssp21_frame_read(bytes, &frame, &size) == SSP21_FRAME_GOOD)
            ssp21_judge(source, span_head(bytes, size), &frame);
        else
            ssp21_show_unit(flow_engine(source->flow), SSP21_UNIT_START_OF_FRAME,
                            span_head(bytes, size));
    }
}

static bool has_verified(const Ssp21Channel *channel)
{
    const Ssp21Pair *pair = channel->bare_pair;
    return pair && (pair->link.active[0] || pair->link.active[1]);
}

static void report_copy(Engine *engine, Copy copy)
{
    static const char *const origins[] = {
        [COPY_MIRRORED] = "as a mirror port makes",
        [COPY_RELAYED] = "as an access point relays it",
        [COPY_RETRY] = "which 802.11 sent again",
        [COPY_REDUNDANT] = "as PRP or HSR sends",
        [COPY_ELSEWHERE] = "at another capture point",
    };
    Arena *arena = engine_scratch(engine);
    if (copy.kind != COPY_DOUBTFUL) {
        Reason *detail = reason_new(arena, "The datagram is a copy of frame %u, %s", copy.frame,
                                    origins[copy.kind]);
        frame_finding(engine, &ssp21_protocol, SSP21_CAPTURED_TWICE,
                      reason_about(detail, origins[copy.kind]));
        return;
    }
    Reason *detail =
        reason_new(arena,
                   "The datagram repeats frame %u, but came another way, and the capture "
                   "cannot tell a second capture of it from a replay",
                   copy.frame);
    reason_advise(arena, detail,
                  "capture at one point, or keep the points apart with mergecap -I none");
    frame_finding(engine, &ssp21_protocol, FINDING_UNCHECKED, detail);
}

static Turn turn_of(const Datagrams *datagrams, unsigned side, Span bytes)
{
    Ssp21Frame frame;
    Ssp21Message message;
    if (ssp21_frame_read(bytes, &frame, &(size_t){0}) == SSP21_FRAME_GOOD)
        bytes = frame.payload;
    if (ssp21_message_read(bytes, &message))
        return TURN_OTHER;
    if (message.function.value == SSP21_REQUEST_HANDSHAKE_BEGIN)
        return TURN_REQUEST;
    if (message.function.value != SSP21_SESSION_DATA)
        return TURN_REPLY;
    if (message.nonce.value)
        return TURN_OTHER;
    return side == datagrams->initiator ? TURN_AUTHENTICATION : TURN_CONFIRMATION;
}

static void note_turn(Datagrams *datagrams, unsigned side, Span bytes)
{
    Turn turn = turn_of(datagrams, side, bytes);
    if (turn == TURN_REQUEST)
        datagrams->initiator = side;
    if (turn)
        datagrams->last_turn = turn;
}

static bool is_ahead(Flow *flow, unsigned side, const Input *input)
{
    static const Datagrams none;
    const Datagrams *known = flow_find_state(flow, &ssp21_datagram_layer);
    const Datagrams *datagrams = known ? known : &none;
    Turn last = datagrams->last_turn;
    if (input->copy.kind)
        return false;
    switch (turn_of(datagrams, side, input->bytes)) {
    case TURN_REPLY:
        return last != TURN_REQUEST;
    case TURN_AUTHENTICATION:
        return last == TURN_REQUEST;
    case TURN_CONFIRMATION:
        return last == TURN_REPLY;
    default:
        /* The initiator sends under the new keys only once they are confirmed. */
        return last == TURN_AUTHENTICATION && side == datagrams->initiator;
    }
}

static void read_datagram(Flow *flow, unsigned side, const Input *input)
{
    Engine *engine = flow_engine(flow);
    bool is_known = flow_find_state(flow, &ssp21_datagram_layer);
    Datagrams *datagrams = flow_state(flow, &ssp21_datagram_layer);
    /* Without an id, a few bytes may well be the same as the few before them in a frame. */
    bool is_copy = input->copy.kind && (input->ip_id || input->bytes.size >= SSP21_HEADER_SIZE);
    Ssp21Source source = {flow, &datagrams->channel, side, is_copy ? input->copy.frame : 0};
    source.channel->point = sighting_point(&input->sighting);
    if (is_copy)
        report_copy(engine, input->copy);
    else if (input->sighting.has_other_interfaces)
        note_turn(datagrams, side, input->bytes);
    bool has_frames = is_framed(&source, input->bytes);
    if (has_frames && source.copy_of) {
        read_copied_frames(&source, input->bytes);
    } else if (has_frames) {
        ssp21_link_take_record(&source, input->bytes, input->cut, starts_as_frame(input->bytes));
    } else if (input->cut) {
        ssp21_report_cut(engine, input->cut);
        ssp21_report_unit(engine, SSP21_UNIT_CUT_MESSAGE, input->bytes, input->bytes,
                          SSP21_TRUNCATED, NULL);
    } else {
        ssp21_judge(&source, input->bytes, NULL);
    }
    flow_claim_datagram(flow);
    if (is_known || has_verified(source.channel) ||
        weigh(engine, input->bytes, input->cut) == LIKENESS_FLOW)
        flow_keep(flow, &ssp21_datagram_layer);
}

const Layer ssp21_datagram_layer = {
    .protocol = &ssp21_protocol,
    .probed = IN_DATAGRAM,
    .probe = probe,
    .unit = "SSP21 message",
    .read_packet = read_datagram,
    .is_ahead = is_ahead,
    .has_unique_packets = true,
    .flow_state_size = sizeof(Datagrams),
    .free_flow_state = ssp21_channel_clear,
};
