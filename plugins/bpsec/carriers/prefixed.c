/* STCP and MTCP, which put only a length before each bundle. Wireshark has neither.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/carriers.h"

#include "base/bounds.h"
#include "plugins/bpsec/core/wire/datagram_layers.h"
#include "plugins/bpsec/core/wire/stream_layers.h"
#include "plugins/seal/stream/join.h"
#include "plugins/seal/stream/tcp.h"

typedef struct {
    StreamLayer layer;
    const char *name;
    int proto;
    int length_field;
    int keep_alive_field;
    SealTcpCarrier carrier;
} Prefixed;

static Prefixed stcp = {.layer = LAYER_STCP, .name = "STCP"};
static Prefixed mtcp = {.layer = LAYER_MTCP, .name = "MTCP"};

/* One direction's bytes in one packet. */
typedef struct {
    const Prefixed *prefixed;
    SealView view;
    proto_tree *root;
    bool is_adrift;
    size_t needed; /* for the message that is left over */
} Reading;

static SealGuess recognise(const Prefixed *prefixed, SealProbe *probe)
{
    LayerGuess guess = layer_guess(seal_packet_arena(probe->pinfo), probe->bytes);
    probe->shows_unit = guess.layer == prefixed->layer;
    if (probe->is_glance)
        return SEAL_NO;
    if (guess.layer == prefixed->layer && guess.is_at_start)
        return SEAL_SURE;
    bool may_be_inside = guess.layer == prefixed->layer && !probe->starts_stream;
    bool may_be_broken = probe->starts_stream && layer_find(prefixed->layer, probe->bytes) == 0;
    probe->shows_unit |= may_be_broken;
    if (probe->is_chosen || may_be_inside)
        return SEAL_LIKELY;
    probe->keep_from = layer_find_unfinished(prefixed->layer, probe->bytes);
    if (probe->keep_from == 0 || (probe->keep_from < probe->bytes.size && probe->lacks_start))
        return SEAL_MAYBE;
    return may_be_broken ? SEAL_LIKELY : SEAL_NO;
}

static proto_tree *add_protocol(const Reading *reading, Span at, const char *what)
{
    proto_item *item = seal_add_item(seal_has_room(reading->root) ? reading->root : NULL,
                                     reading->prefixed->proto, &reading->view, at);
    proto_item_append_text(item, ", %s", what);
    return proto_item_add_subtree(item, bpsec_subtree);
}

static void add_undecoded(const Reading *reading, Span bytes, const char *what)
{
    add_protocol(reading, bytes, what);
    col_append_sep_fstr(reading->view.pinfo->cinfo, COL_INFO, " ", "[%s]", what);
}

static void dissect_message(const Reading *reading, const LayerMessage *message, Span data)
{
    const Prefixed *prefixed = reading->prefixed;
    const SealView *view = &reading->view;
    proto_tree *tree = add_protocol(reading, message->header, data.size ? "Bundle" : "Keep-alive");
    seal_add_uint(tree, prefixed->length_field, view, message->header, data.size);
    if (!data.size) {
        seal_add_item(tree, prefixed->keep_alive_field, view, message->header);
        if (span_offset(view->bytes, message->header) == 0)
            col_append_sep_str(view->pinfo->cinfo, COL_INFO, " ", "Keep-alive");
    }
    while (data.size) {
        Span bundle = layer_next_bundle(seal_packet_arena(view->pinfo), &data, false);
        bpsec_dissect_unit(&(SealView){seal_subset(view, bundle), bundle, view->pinfo},
                           reading->root);
    }
}

/* A length is believed only if a bundle follows it, or one that is wrong would swallow others. */
static bool is_credible(const LayerMessage *message, Span data)
{
    Reader first = reader_on(data);
    bool may_be_bundle = !data.size || bpsec_is_version_6(data) || reader_peek(&first) >= 0x80;
    return !message->has_data || (message->data_size <= LIMIT_RECORD_SIZE && may_be_bundle);
}

static void lose_place(Reading *reading, Span rest)
{
    const Reason *detail =
        reason_exact(seal_packet_arena(reading->view.pinfo),
                     "No %s header of a bundle within the size limit stands where one is due, so "
                     "nothing is checked up to the next that is found",
                     reading->prefixed->name);
    bpsec_add_finding(add_protocol(reading, span_head(rest, 1), "Bad header"), &reading->view,
                      span_head(rest, 1), FINDING_UNCHECKED, detail);
    reading->is_adrift = true;
}

/* Returns the bytes from the next header on, or those that may be its start. */
static Span find_place(Reading *reading, Span rest)
{
    size_t passed = layer_find(reading->prefixed->layer, rest);
    reading->is_adrift = passed == rest.size;
    if (passed)
        add_undecoded(reading, span_head(rest, passed), "End of an earlier bundle");
    return reading->is_adrift ? span_tail(rest, LAYER_LOOKBACK) : span_from(rest, passed);
}

/* Returns the bytes that are left over. */
static Span dissect_messages(Reading *reading)
{
    Span rest = reading->view.bytes;
    while (rest.size) {
        if (reading->is_adrift)
            rest = find_place(reading, rest);
        if (reading->is_adrift)
            break;
        LayerMessage message;
        LayerResult result = layer_read(reading->prefixed->layer, rest, &message);
        Span data = span_from(rest, message.header.size);
        if (result == LAYER_SHORT)
            break;
        if (result == LAYER_BAD || !is_credible(&message, data)) {
            lose_place(reading, rest);
            rest = span_from(rest, 1);
        } else if (message.data_size > data.size) {
            reading->needed = data.size ? message.header.size + (size_t)message.data_size : 0;
            break;
        } else {
            dissect_message(reading, &message, span_head(data, (size_t)message.data_size));
            rest = span_from(data, (size_t)message.data_size);
        }
    }
    return rest;
}

static void note_loss(SealStream *stream, const packet_info *pinfo)
{
    if (!PINFO_FD_VISITED(pinfo)) {
        seal_stream_drop(stream, pinfo);
        stream->is_adrift = true;
    }
}

static void begin_stream(const Prefixed *prefixed, SealStream *stream, const SealPiece *first)
{
    static SealStreamKind bundles = {.tab = "Reassembled bundle stream", .unit = BUNDLE_UNIT};
    packet_info *pinfo = first->view.pinfo;
    bundles.findings = bpsec_seal_findings;
    stream->kind = &bundles;
    if (first->starts_stream || first->gap)
        return;
    LayerGuess guess = layer_guess(seal_packet_arena(pinfo), first->view.bytes);
    stream->is_adrift = guess.layer != prefixed->layer || !guess.is_at_start;
    if (stream->is_adrift)
        seal_mention_late_start(pinfo, bpsec_seal_findings, BUNDLE_UNIT);
}

static void dissect_piece(const Prefixed *prefixed, SealStream *stream, const SealPiece *piece,
                          proto_tree *root)
{
    packet_info *pinfo = piece->view.pinfo;
    if (!stream->kind)
        begin_stream(prefixed, stream, piece);
    if (piece->gap)
        note_loss(stream, pinfo);
    if (piece->view.bytes.size) {
        seal_claim_columns(pinfo, prefixed->name);
        SealJoined joined = seal_stream_join(stream, &piece->view, root);
        Reading reading = {prefixed, joined.view, root, joined.is_adrift, 0};
        Span rest = joined.is_ready ? dissect_messages(&reading) : piece->view.bytes;
        if (rest.size && !reading.is_adrift)
            add_undecoded(&reading, rest, "Part of a bundle");
        if (joined.is_ready && !PINFO_FD_VISITED(pinfo))
            stream->is_adrift = reading.is_adrift;
        if (joined.is_ready && rest.size)
            seal_stream_keep(stream, &joined.view, rest, reading.needed);
    }
    if (piece->cut)
        note_loss(stream, pinfo);
}

static const Reason *unfinished(const void *state, unsigned side G_GNUC_UNUSED, Arena *arena)
{
    const SealStream *stream = state;
    return stream->is_adrift ? NULL : seal_stream_unfinished(stream, arena);
}

/* Wireshark's callbacks take no context, so each layer has its own. */
#define CALLBACKS(layer)                                                                           \
    static SealGuess recognise_##layer(SealProbe *probe)                                           \
    {                                                                                              \
        return recognise(&(layer), probe);                                                         \
    }                                                                                              \
    static void dissect_##layer##_piece(void *state, const SealPiece *piece, proto_tree *root)     \
    {                                                                                              \
        dissect_piece(&(layer), state, piece, root);                                               \
    }                                                                                              \
    static int dissect_##layer(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)    \
    {                                                                                              \
        return seal_tcp_dissect(&(layer).carrier, tvb, pinfo, root, data);                         \
    }                                                                                              \
    static SealBool try_##layer(tvbuff_t *tvb G_GNUC_UNUSED, packet_info *pinfo, proto_tree *root, \
                                void *data G_GNUC_UNUSED)                                          \
    {                                                                                              \
        return seal_tcp_try(&(layer).carrier, pinfo, root);                                        \
    }
CALLBACKS(stcp)
CALLBACKS(mtcp)

void bpsec_register_prefixed(void)
{
    static hf_register_info stcp_fields[] = {
        {&stcp.length_field,
         {"Bundle length", "stcp.length", FT_UINT64, BASE_DEC, NULL, 0, NULL, HFILL}},
        {&stcp.keep_alive_field,
         {"Keep-alive", "stcp.keep_alive", FT_NONE, BASE_NONE, NULL, 0, NULL, HFILL}},
    };
    static hf_register_info mtcp_fields[] = {
        {&mtcp.length_field,
         {"Bundle length", "mtcp.length", FT_UINT64, BASE_DEC, NULL, 0, NULL, HFILL}},
        {&mtcp.keep_alive_field,
         {"Keep-alive", "mtcp.keep_alive", FT_NONE, BASE_NONE, NULL, 0, NULL, HFILL}},
    };
    stcp.proto = proto_register_protocol("DTN Simple TCP Convergence Layer", "STCP", "stcp");
    mtcp.proto = proto_register_protocol("DTN Minimal TCP Convergence Layer", "MTCP", "mtcp");
    proto_register_field_array(stcp.proto, stcp_fields, G_N_ELEMENTS(stcp_fields));
    proto_register_field_array(mtcp.proto, mtcp_fields, G_N_ELEMENTS(mtcp_fields));
    stcp.carrier = (SealTcpCarrier){.recognise = recognise_stcp,
                                    .dissect = dissect_stcp_piece,
                                    .handle = register_dissector("stcp", dissect_stcp, stcp.proto)};
    mtcp.carrier = (SealTcpCarrier){.recognise = recognise_mtcp,
                                    .dissect = dissect_mtcp_piece,
                                    .handle = register_dissector("mtcp", dissect_mtcp, mtcp.proto)};
}

static void add_carrier(SealTcpCarrier *carrier, const heur_dtbl_entry_t *heuristic)
{
    carrier->unit = BUNDLE_UNIT;
    carrier->largest_unit = LIMIT_RECORD_SIZE;
    carrier->findings = bpsec_seal_findings;
    carrier->heuristic = heuristic;
    carrier->state_size = sizeof(SealStream);
    carrier->answers_glances = true;
    carrier->unfinished = unfinished;
    carrier->wireshark_handle = bpsec_tcpcl_handle(); /* agents use its port for all three */
    dissector_add_for_decode_as("tcp.port", carrier->handle);
    seal_tcp_add_carrier(carrier);
}

void bpsec_hand_off_prefixed(void)
{
    add_carrier(&stcp.carrier,
                seal_add_heuristic("tcp", try_stcp, "STCP over TCP", "stcp_tcp", stcp.proto));
    add_carrier(&mtcp.carrier,
                seal_add_heuristic("tcp", try_mtcp, "MTCP over TCP", "mtcp_tcp", mtcp.proto));
}
