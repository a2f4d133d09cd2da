/* The protected protocol: DNP3, Modbus and IEC 60870-5 by their own length rules, or any
 * dissector by name.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/user_data.h"

#include <wsutil/report_message.h>

#include "plugins/ssp21/fields.h"
#include "plugins/ssp21/modbus.h"

static const struct {
    const char *dissector;
    const char *column;
} inners[SSP21_INNERS] = {
    [SSP21_INNER_UNKNOWN] = {"data", "SSP21"},
    [SSP21_INNER_DNP3] = {"dnp3.tcp", "SSP21/DNP3"},
    [SSP21_INNER_MODBUS_RTU] = {"mbrtu", "SSP21/Modbus"},
    [SSP21_INNER_MODBUS_TCP] = {"mbtcp", "SSP21/Modbus"},
    [SSP21_INNER_IEC101] = {"iec60870_101", "SSP21/IEC 101"},
    [SSP21_INNER_IEC104] = {"iec60870_104", "SSP21/IEC 104"},
};
static dissector_handle_t handles[SSP21_INNERS];

static const char *chosen_name = "";
static dissector_handle_t chosen_handle; /* unless it is one of `inners` */
static Ssp21Inner chosen_inner;

void ssp21_register_user_data(module_t *preferences)
{
    prefs_register_string_preference(
        preferences, "inner", "Dissector for user data",
        "The name of a dissector, such as mqtt, or data for none. If this is empty, DNP3, "
        "Modbus/TCP, Modbus RTU and IEC 60870-5-101 and -104 are recognised.",
        &chosen_name);
}

static bool is_iec(Ssp21Inner inner)
{
    return inner == SSP21_INNER_IEC101 || inner == SSP21_INNER_IEC104;
}

typedef struct {
    const char *name;
    dissector_handle_t found;
} Lookup;

static void match_protocol(const char *table G_GNUC_UNUSED, void *handle, void *context)
{
    Lookup *lookup = context;
    int proto = dissector_handle_get_protocol_index(handle);
    if (!lookup->found && proto >= 0 &&
        strcmp(proto_get_protocol_filter_name(proto), lookup->name) == 0)
        lookup->found = handle;
}

/* Many dissectors have no name, but can be found by their protocol's among those for TCP. */
static dissector_handle_t find_by_name(const char *name)
{
    Lookup lookup = {name, find_dissector(name)};
    dissector_table_foreach_handle("tcp.port", match_protocol, &lookup);
    return lookup.found;
}

void ssp21_find_inner_dissectors(void)
{
    chosen_inner = SSP21_INNER_UNKNOWN;
    for (Ssp21Inner inner = 0; inner < SSP21_INNERS; inner++) {
        const char *name = inners[inner].dissector;
        handles[inner] =
            is_iec(inner) ? find_by_name(name) : find_dissector_add_dependency(name, ssp21.proto);
        /* An IEC dissector that the user names does its own framing, for any field sizes. */
        if ((strcmp(chosen_name, name) == 0 && !is_iec(inner)) ||
            (inner == SSP21_INNER_DNP3 && strcmp(chosen_name, "dnp3") == 0))
            chosen_inner = inner;
    }
    chosen_handle = *chosen_name && !chosen_inner ? find_by_name(chosen_name) : NULL;
    if (chosen_handle && dissector_handle_get_protocol_index(chosen_handle) == ssp21.proto)
        chosen_handle = NULL; /* it would join its own stream while that is being read */
    if (*chosen_name && !chosen_inner && !chosen_handle)
        report_failure(
            "ssp21.inner: no other dissector is named \"%s\"; name one such as iec60870_104, "
            "or leave it empty",
            chosen_name);
    ssp21_find_modbus();
}

/* Without handshake or key, only the data itself can show that the session is not encrypted. The
 * 16 bits of an RTU CRC, or IEC's framing, are too few to vouch for later messages. */
static bool looks_clear(Ssp21UserData *sent, const Ssp21Session *session, Span data)
{
    if (sent->found_clear == session)
        return true;
    Ssp21InnerPdu pdu = data.size ? ssp21_inner_cut(data, SSP21_INNER_UNKNOWN) : (Ssp21InnerPdu){0};
    if (pdu.protocol == SSP21_INNER_MODBUS_RTU || is_iec(pdu.protocol))
        return pdu.size == data.size;
    if (pdu.protocol)
        sent->found_clear = session;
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

Ssp21Handover ssp21_plan_handover(Ssp21Pair *pair, unsigned side, const Ssp21Message *message,
                                  const Ssp21Result *result, const packet_info *pinfo)
{
    Ssp21UserData *sent = &pair->sent[side];
    const Ssp21Session *session = result->session;
    uint16_t nonce = (uint16_t)message->nonce.value;
    bool is_verified = result->verdict.status == STATUS_VERIFIED;
    bool is_repeat = !is_verified && session == sent->session && nonce == sent->nonce;
    Ssp21Handover handover = {
        .is_readable = is_readable(sent, message, result),
        .stands_alone = result->is_stale || is_repeat,
        .trust = !is_verified ? SSP21_TRUST_UNCHECKED
                              : (result->is_stale ? SSP21_TRUST_STALE : SSP21_TRUST_FRESH),
        .inner = (uint8_t)(pair->inner ? pair->inner : chosen_inner),
        .masters = (uint8_t)pair->masters,
    };
    if (!handover.masters && ssp21_has_handshake(session))
        handover.masters = (uint8_t)(1U << session->initiator);
    if (!handover.is_readable || handover.stands_alone)
        return handover;

    /* Unchecked bytes are never joined to verified ones. */
    bool continues = nonce == (session == sent->session ? sent->nonce + 1 : 0) &&
                     is_verified == sent->was_verified;
    handover.follows_loss = !continues && seal_stream_drop(&sent->stream, pinfo);
    sent->session = session;
    sent->nonce = nonce;
    sent->was_verified = is_verified;
    return handover;
}

/* User data on its way to a dissector. */
typedef struct {
    const Ssp21Pair *pair;
    unsigned side;
    Ssp21Handover state;
    proto_tree *root;
} Delivery;

/* Dissectors join their own segments by the packet's hosts, and so would join forged data to
 * verified data. During this call, each pair and level of trust has hosts of its own. */
static SealMore call_apart(const Delivery *delivery, dissector_handle_t handle, tvbuff_t *tvb,
                           packet_info *pinfo)
{
    address *hosts[] = {&pinfo->src, &pinfo->dst};
    address real[] = {pinfo->src, pinfo->dst};
    uint64_t *names = wmem_alloc_array(pinfo->pool, uint64_t, SSP21_SIDES);
    for (unsigned i = 0; i < SSP21_SIDES; i++) {
        names[i] = (uint64_t)delivery->pair->number << 16 | (uint64_t)delivery->state.trust << 8 |
                   (delivery->side ^ i);
        set_address(hosts[i], AT_EUI64, sizeof names[i], &names[i]);
    }
    SealMore more = {0};
    if (handle == chosen_handle)
        more = seal_call_on_stream(handle, tvb, pinfo, delivery->root);
    else
        seal_call(handle, tvb, pinfo, delivery->root, NULL);
    pinfo->src = real[0];
    pinfo->dst = real[1];
    return more;
}

/* The size of a PDU overrules the roles of the handshake, since an outstation may initiate. */
static bool is_query(Ssp21Handover *state, unsigned side, unsigned directions)
{
    if (directions == SSP21_MODBUS_RESPONSE)
        state->masters = (uint8_t)(1U << !side);
    else if (directions == SSP21_MODBUS_QUERY || !state->masters)
        state->masters = (uint8_t)(1U << side);
    return state->masters >> side & 1;
}

static void begin_info(packet_info *pinfo)
{
    col_append_str(pinfo->cinfo, COL_INFO, " ");
    col_set_fence(pinfo->cinfo, COL_INFO);
}

static void export_for(dissector_handle_t handle, packet_info *pinfo, tvbuff_t *tvb)
{
    const char *name = dissector_handle_get_dissector_name(handle);
    seal_export_pdu(pinfo, name ? name : "data", tvb);
}

static void call_inner(Delivery *delivery, Ssp21InnerPdu pdu, const SealView *view, Span bytes)
{
    Ssp21Handover *state = &delivery->state;
    unsigned side = delivery->side;
    proto_tree *root = delivery->root;
    packet_info *pinfo = view->pinfo;
    tvbuff_t *tvb = bytes.size == view->bytes.size ? view->tvb : seal_subset(view, bytes);
    if (!pdu.protocol) {
        seal_export_pdu(pinfo, inners[pdu.protocol].dissector, tvb);
        /* Where nothing is recognised, the check record already shows the same bytes. */
        if (state->inner || tvb != view->tvb)
            call_data_dissector(tvb, pinfo, root);
        return;
    }
    state->inner = (uint8_t)pdu.protocol;
    if (seal_shows_nothing()) /* none of these protocols carries anything to check */
        return;
    if (pdu.protocol != SSP21_INNER_DNP3) /* which brings a separator of its own */
        begin_info(pinfo);
    if (pdu.protocol == SSP21_INNER_DNP3) {
        seal_export_pdu(pinfo, inners[pdu.protocol].dissector, tvb);
        call_apart(delivery, handles[pdu.protocol], tvb, pinfo);
    } else if (is_iec(pdu.protocol)) {
        export_for(handles[pdu.protocol], pinfo, tvb);
        call_apart(delivery, handles[pdu.protocol], tvb, pinfo);
    } else if (pdu.protocol == SSP21_INNER_MODBUS_TCP) {
        ssp21_call_modbus_tcp(tvb, pinfo, root, is_query(state, side, pdu.directions));
    } else {
        ssp21_call_modbus_rtu(tvb, pinfo, root, is_query(state, side, pdu.directions));
    }
    col_set_fence(pinfo->cinfo, COL_INFO);
    col_set_str(pinfo->cinfo, COL_PROTOCOL, inners[pdu.protocol].column);
}

/* Each of these two returns the start of an incomplete message, and how much of it is needed. */
static Span dissect_recognised(Delivery *delivery, const SealView *view, size_t *needed)
{
    Span rest = view->bytes;
    while (rest.size) {
        Ssp21InnerPdu pdu = ssp21_inner_cut(rest, (Ssp21Inner)delivery->state.inner);
        *needed = pdu.size;
        if (pdu.size > rest.size)
            break;
        call_inner(delivery, pdu, view, span_head(rest, pdu.size));
        rest = span_from(rest, pdu.size);
    }
    return rest;
}

static Span dissect_chosen(const Delivery *delivery, const SealView *view, size_t *needed)
{
    packet_info *pinfo = view->pinfo;
    begin_info(pinfo);
    SealMore more = delivery->state.trust == SSP21_TRUST_FRESH
                        ? seal_call_on_stream(chosen_handle, view->tvb, pinfo, delivery->root)
                        : call_apart(delivery, chosen_handle, view->tvb, pinfo);
    col_set_fence(pinfo->cinfo, COL_INFO);

    size_t used = more.size ? MIN(more.offset, view->bytes.size) : view->bytes.size;
    if (used)
        export_for(chosen_handle, pinfo, seal_subset(view, span_head(view->bytes, used)));
    *needed = view->bytes.size - used + more.size;
    return span_from(view->bytes, used);
}

void ssp21_hand_over(Ssp21Pair *pair, unsigned side, Ssp21Handover handover, const SealView *clear,
                     proto_tree *tree, proto_tree *root)
{
    static const Reason incomplete = REASON("An inner message is given up, because the user data "
                                            "that completes it is lost or did not verify");
    static const Reason too_large =
        REASON("An inner message is given up, because it is larger than 1 MiB");
    static const SealStreamKind user_data = {.tab = "Reassembled user data"};
    SealStream *stream = &pair->sent[side].stream;
    stream->kind = &user_data;
    if (handover.follows_loss)
        ssp21_add_finding(tree, clear, SPAN_NONE, SSP21_INNER_LOST, &incomplete);
    SealJoined joined = handover.stands_alone ? (SealJoined){.is_ready = true, .view = *clear}
                                              : seal_stream_join(stream, clear, tree);
    if (!joined.is_ready)
        return;
    SealView view = joined.view;

    size_t needed = 0;
    Delivery delivery = {pair, side, handover, root};
    Span rest = chosen_handle ? dissect_chosen(&delivery, &view, &needed)
                              : dissect_recognised(&delivery, &view, &needed);
    if (handover.stands_alone)
        return;
    if (rest.size && needed > LIMIT_SSP21_INNER_SIZE)
        ssp21_add_finding(tree, clear, SPAN_NONE, SSP21_INNER_LOST, &too_large);
    else if (rest.size)
        seal_stream_keep(stream, &view, rest, needed);
    if (!PINFO_FD_VISITED(clear->pinfo)) {
        pair->inner = (Ssp21Inner)delivery.state.inner;
        pair->masters = delivery.state.masters;
    }
}
