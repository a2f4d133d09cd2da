/* SSP21 in UDP: link frames, which may span datagrams, or one bare message in each.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/layers/judge.h"
#include "plugins/ssp21/core/layers/link.h"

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
        return has_ephemeral || message->mode_data.bytes.size == SSP21_KEY_ID_SIZE ? LIKENESS_FLOW
                                                                                   : LIKENESS_FAINT;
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

static void read_datagram(Flow *flow, unsigned side, const Input *input)
{
    Engine *engine = flow_engine(flow);
    bool is_known = flow_find_state(flow, &ssp21_datagram_layer);
    Ssp21Source source = {flow, flow_state(flow, &ssp21_datagram_layer), side, 0};
    source.copy_of =
        ssp21_mirrored_frame(&source.channel->copies, engine_frame(engine), input, side);
    if (source.copy_of)
        frame_finding(engine, &ssp21_protocol, SSP21_CAPTURED_TWICE,
                      reason_new(engine_scratch(engine),
                                 "The datagram is a copy of frame %u, as a mirror port makes",
                                 source.copy_of));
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
    .flow_state_size = sizeof(Ssp21Channel),
    .free_flow_state = ssp21_channel_clear,
};
