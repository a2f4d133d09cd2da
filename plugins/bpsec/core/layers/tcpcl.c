/* TCPCL 3 (RFC 7242) and 4 (RFC 9174). Each transfer is a stream of its own.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "plugins/bpsec/core/layers/judge.h"
#include "plugins/bpsec/core/wire/stream_layers.h"

#define TRANSFER_UNIT "TCPCL transfer"
#define TLS_HANDSHAKE_RECORD "\x16"

typedef struct {
    StreamLayer version;
    bool has_version;
    bool offers_tls[2];
    bool has_turned_to_tls;
    bool has_bundles_6;
    bool has_bundles_7;
    /* Of each side's latest transfer. */
    uint64_t transfer_ids[2];
    bool is_refused[2];
} Session;

typedef struct {
    StreamLayer version;
    bool expects_contact;
    bool is_out_of_sync;
    bool has_messages;
    bool has_loss;

    Stream *transfer; /* NULL between transfers, and in one that lacks bytes */
    bool is_in_transfer;
    uint64_t left; /* of the segment's data */
    bool ends_transfer;
    uint64_t size;       /* of the transfer's segments so far */
    uint64_t total;      /* that was announced for it; or 0 */
    uint64_t next_total; /* likewise, for the next */
} Tcpcl;

typedef struct {
    bool is_searched; /* it is of version 6, or too large */
} Transfer;

static Session *session_of(const Stream *stream)
{
    return flow_state(stream->flow, &bpsec_tcpcl_layer);
}

static size_t read_transfer(Stream *stream, const Chunk *chunk)
{
    Transfer *transfer = stream->state;
    Session *session = session_of(stream);
    bool shows_version = chunk->bytes.size - chunk->fresh.size < BUNDLE_SIGNATURE_SIZE;
    if (!transfer->is_searched && shows_version && chunk->bytes.size) {
        bool is_version_6 = bpsec_is_version_6(chunk->bytes);
        transfer->is_searched = is_version_6 && chunk->bytes.size >= BUNDLE_SIGNATURE_SIZE;
        session->has_bundles_6 |= transfer->is_searched;
        session->has_bundles_7 |= !is_version_6;
    }
    if (transfer->is_searched)
        stream_search(stream, chunk->bytes);
    else if (chunk->is_last)
        bpsec_judge_all(
            &(BundleSource){stream->flow, stream->side, .origin = BPSEC_ORIGIN_TRANSFER},
            chunk->bytes, false);
    else
        return 0;
    return chunk->bytes.size;
}

static bool is_refused(const Stream *stream)
{
    return session_of(stream)->is_refused[stream->side];
}

static void give_up_transfer(Stream *stream, Gap gap)
{
    Transfer *transfer = stream->state;
    if (!gap.size && !transfer->is_searched)
        stream_unchecked(stream,
                         reason_new(engine_scratch(stream->engine),
                                    "The " TRANSFER_UNIT " is given up after %zu bytes, at "
                                    "a limit on the memory for units that are not whole yet",
                                    stream_held(stream).size));
    transfer->is_searched = true;
}

static const Layer transfer_layer = {
    .protocol = &bpsec_protocol,
    .read = read_transfer,
    .gap = give_up_transfer,
    .state_size = sizeof(Transfer),
};

static bool is_tcpcl(StreamLayer layer)
{
    return layer == LAYER_TCPCL3 || layer == LAYER_TCPCL4;
}

static Guess probe(Probe *probe)
{
    const Session *session = flow_find_state(probe->flow, &bpsec_tcpcl_layer);
    if (session && session->has_turned_to_tls && probe->at_start)
        return GUESS_SURE;
    LayerContact contact;
    LayerResult result = layer_read_contact(probe->bytes, &contact);
    if (result != LAYER_BAD)
        return result == LAYER_GOOD ? GUESS_SURE : GUESS_MAYBE;
    if (!probe->lacks_start)
        return GUESS_NO;
    probe->is_inside = true;
    if (is_tcpcl(layer_guess(engine_scratch(probe->engine), probe->bytes).layer))
        return GUESS_SURE;
    probe->keep_from = MIN(layer_find_unfinished(LAYER_TCPCL3, probe->bytes),
                           layer_find_unfinished(LAYER_TCPCL4, probe->bytes));
    return probe->keep_from < probe->bytes.size ? GUESS_MAYBE : GUESS_NO;
}

static void begin_direction(Stream *stream, const Chunk *first)
{
    Tcpcl *tcpcl = stream->state;
    Session *session = session_of(stream);
    if (session->has_turned_to_tls && first->at_start) {
        tcpcl->version = LAYER_TCPCL4;
        return;
    }
    LayerContact contact = {.layer = session->version};
    LayerGuess guess = layer_guess(engine_scratch(stream->engine), first->bytes);
    tcpcl->expects_contact =
        !tcpcl->has_loss && layer_read_contact(first->bytes, &contact) != LAYER_BAD;
    tcpcl->is_out_of_sync = !tcpcl->expects_contact;
    tcpcl->version = tcpcl->is_out_of_sync && is_tcpcl(guess.layer) ? guess.layer : contact.layer;
    if (!session->has_version && tcpcl->is_out_of_sync && !guess.is_at_start && !tcpcl->has_loss)
        stream_mention_late_start(stream, &bpsec_protocol, BUNDLE_UNIT);
    session->version = tcpcl->version;
    session->has_version = true;
}

static void report(Stream *stream, unsigned finding, const Reason *detail)
{
    const Session *session = session_of(stream);
    if (session->has_bundles_7 || !session->has_bundles_6)
        frame_finding(stream->engine, &bpsec_protocol, finding, detail);
}

/* For a transfer whose fate has been reported. */
static void drop_transfer(Tcpcl *tcpcl)
{
    if (tcpcl->transfer && !((const Transfer *)tcpcl->transfer->state)->is_searched)
        stream_take_held(tcpcl->transfer);
    stream_abandon(&tcpcl->transfer);
}

static void lose_sync(Tcpcl *tcpcl)
{
    stream_abandon(&tcpcl->transfer);
    tcpcl->is_in_transfer = tcpcl->is_out_of_sync = true;
    tcpcl->expects_contact = false;
    tcpcl->left = tcpcl->next_total = 0;
}

static void read_data(Stream *stream, Span *rest)
{
    Tcpcl *tcpcl = stream->state;
    Span data = span_head(*rest, (size_t)MIN(tcpcl->left, rest->size));
    *rest = span_from(*rest, data.size);
    tcpcl->left -= data.size;
    tcpcl->is_in_transfer = !tcpcl->ends_transfer || tcpcl->left;
    if (!tcpcl->transfer)
        stream_search_lead_in(stream, data);
    else if (tcpcl->is_in_transfer)
        stream_write(tcpcl->transfer, data, 0);
    else
        stream_close(&tcpcl->transfer, data);
}

/* RFC 9174 §5.2.2 and §5.2.5.1. The bundle is checked all the same. */
static void check_segment(Stream *stream, const LayerMessage *message)
{
    const Tcpcl *tcpcl = stream->state;
    Arena *arena = engine_scratch(stream->engine);
    uint64_t *id = &session_of(stream)->transfer_ids[stream->side];
    if (message->transfer_id != *id)
        report(stream, BPSEC_BAD_TRANSFER,
               reason_new(arena,
                          "A segment of " TRANSFER_UNIT " %" PRIu64
                          " goes on with transfer %" PRIu64,
                          message->transfer_id, *id));
    *id = message->transfer_id;
    if (message->ends_bundle && tcpcl->total && tcpcl->total != tcpcl->size)
        report(stream, BPSEC_BAD_TRANSFER,
               reason_new(arena,
                          "The " TRANSFER_UNIT " has %" PRIu64 " bytes, but %" PRIu64
                          " were announced",
                          tcpcl->size, tcpcl->total));
}

/* The sender stops after the segment that it is sending (RFC 9174 §5.2.4). */
static void take_refusal(Stream *stream, const LayerMessage *message)
{
    Session *session = session_of(stream);
    session->is_refused[!stream->side] |=
        session->transfer_ids[!stream->side] == message->transfer_id;
    report(stream, BPSEC_TRANSFER_CANCELLED,
           reason_exact(engine_scratch(stream->engine),
                        "The receiver refused a " TRANSFER_UNIT ", and gave this reason: %s",
                        message->refusal));
}

static void begin_segment(Stream *stream, const LayerMessage *message)
{
    static const StreamKind kind = {.place = "in a TCPCL transfer"};
    static const Reason no_start =
        REASON("A TCPCL segment goes on with a transfer that has no start");
    Tcpcl *tcpcl = stream->state;
    Session *session = session_of(stream);
    if (message->starts_bundle && tcpcl->transfer && !is_refused(stream))
        report(stream, FINDING_UNCHECKED,
               reason_new(engine_scratch(stream->engine),
                          "The next " TRANSFER_UNIT
                          " starts after only %zu bytes of the one before",
                          stream_held(tcpcl->transfer).size));
    if (!message->starts_bundle && !tcpcl->is_in_transfer)
        report(stream, FINDING_UNCHECKED, &no_start);
    if (message->starts_bundle) {
        drop_transfer(tcpcl);
        tcpcl->transfer = stream_open(stream, &kind, &transfer_layer);
        tcpcl->size = 0;
        tcpcl->total = tcpcl->next_total;
        tcpcl->next_total = 0;
        session->transfer_ids[stream->side] = message->transfer_id;
        session->is_refused[stream->side] = false;
    }
    tcpcl->size += message->data_size;
    if (tcpcl->transfer)
        check_segment(stream, message);
    tcpcl->is_in_transfer = true;
    tcpcl->left = message->data_size;
    tcpcl->ends_transfer = message->ends_bundle;
}

static LayerResult read_contact(Stream *stream, Span *rest)
{
    Tcpcl *tcpcl = stream->state;
    LayerContact contact;
    LayerResult result = layer_read_contact(*rest, &contact);
    if (result == LAYER_GOOD) {
        tcpcl->expects_contact = false;
        tcpcl->version = contact.layer;
        session_of(stream)->offers_tls[stream->side] = contact.offers_tls;
        stream_search(stream, contact.header);
        *rest = span_from(*rest, contact.header.size);
    }
    return result;
}

static LayerResult read_header(Stream *stream, Span *rest)
{
    Tcpcl *tcpcl = stream->state;
    LayerMessage message;
    LayerResult result = layer_read(tcpcl->version, *rest, &message);
    if (result != LAYER_GOOD)
        return result;
    tcpcl->has_messages = true;
    stream_expect_tls(stream, false);
    /* Only extensions make a header long enough to hold a unit. */
    if (message.header.size > LAYER_USUAL_HEADER_SIZE)
        stream_search(stream, message.header);
    *rest = span_from(*rest, message.header.size);
    if (message.total)
        tcpcl->next_total = message.total;
    if (message.refusal)
        take_refusal(stream, &message);
    if (message.has_data)
        begin_segment(stream, &message);
    if (message.has_data && !message.data_size)
        read_data(stream, rest);
    return result;
}

static bool resync(Stream *stream, Span *rest)
{
    Tcpcl *tcpcl = stream->state;
    Span bytes = *rest;
    size_t passed = layer_find(tcpcl->version, bytes);
    tcpcl->is_out_of_sync = passed == bytes.size;
    *rest = tcpcl->is_out_of_sync ? span_tail(bytes, LAYER_LOOKBACK) : span_from(bytes, passed);
    stream_search_lead_in(stream, span_drop_tail(bytes, rest->size));
    return !tcpcl->is_out_of_sync;
}

/* Takes a header or some data off `*rest`. False if the rest must wait, or is not TCPCL's. */
static bool step(Stream *stream, Span *rest)
{
    static const Reason no_message = REASON("No TCPCL message stands where one is due, so nothing "
                                            "is checked up to the next transfer that is found");
    Tcpcl *tcpcl = stream->state;
    Session *session = session_of(stream);
    if (tcpcl->left) {
        read_data(stream, rest);
        return true;
    }
    if (tcpcl->is_out_of_sync)
        return resync(stream, rest);
    if (session->offers_tls[stream->side] && !tcpcl->has_messages &&
        span_starts(*rest, TLS_HANDSHAKE_RECORD)) {
        session->offers_tls[stream->side] = false;
        session->has_turned_to_tls = true;
        stream_restart(stream);
        return false;
    }
    LayerResult result =
        tcpcl->expects_contact ? read_contact(stream, rest) : read_header(stream, rest);
    if (result == LAYER_BAD) {
        report(stream, FINDING_UNCHECKED, &no_message);
        lose_sync(tcpcl);
        *rest = span_from(*rest, 1);
    }
    return result != LAYER_SHORT;
}

/* Version 3 also carries bundles of version 6, and TLS hides what it carries. */
static void protect_if_due(Stream *stream)
{
    const Tcpcl *tcpcl = stream->state;
    const Session *session = session_of(stream);
    bool may_be_tls = session->offers_tls[0] && session->offers_tls[1];
    if (session->has_bundles_7 || (tcpcl->version == LAYER_TCPCL4 && tcpcl->has_messages) ||
        (tcpcl->has_loss && !session->has_bundles_6 && !may_be_tls))
        stream_protect(stream, &bpsec_protocol, BUNDLE_UNIT);
}

static size_t read_tcpcl(Stream *stream, const Chunk *chunk)
{
    Span rest = chunk->bytes;
    if (chunk->is_first && rest.size)
        begin_direction(stream, chunk);
    while (rest.size && step(stream, &rest))
        continue;
    protect_if_due(stream);
    return chunk->bytes.size - rest.size;
}

static void gap(Stream *stream, Gap gap)
{
    Tcpcl *tcpcl = stream->state;
    tcpcl->has_loss = true;
    protect_if_due(stream);
    if (stream_is_protected(stream))
        drop_transfer(tcpcl);
    if (!gap.size || gap.size > tcpcl->left) {
        lose_sync(tcpcl);
        return;
    }
    stream_abandon(&tcpcl->transfer);
    tcpcl->left -= gap.size;
    tcpcl->is_in_transfer = !tcpcl->ends_transfer || tcpcl->left;
}

static const Reason *unfinished(const Stream *stream)
{
    const Tcpcl *tcpcl = stream->state;
    if (!stream_is_protected(stream))
        return NULL;
    if (tcpcl->transfer && !((const Transfer *)tcpcl->transfer->state)->is_searched &&
        !is_refused(stream)) {
        size_t size = stream_held(tcpcl->transfer).size;
        return stream_describe_end(stream, TRANSFER_UNIT, size,
                                   tcpcl->ends_transfer ? size + tcpcl->left : 0);
    }
    size_t held = stream_held(stream).size;
    return held && !tcpcl->is_out_of_sync ? stream_describe_end(stream, "TCPCL header", held, 0)
                                          : NULL;
}

const Layer bpsec_tcpcl_layer = {
    .protocol = &bpsec_protocol,
    .probed = IN_STREAM,
    .probe = probe,
    .read = read_tcpcl,
    .gap = gap,
    .unit = BUNDLE_UNIT,
    .largest_unit = LIMIT_RECORD_SIZE,
    .takes_both = true,
    .state_size = sizeof(Tcpcl),
    .unfinished = unfinished,
    .flow_state_size = sizeof(Session),
};
