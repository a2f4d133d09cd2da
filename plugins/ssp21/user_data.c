/* The protected protocol: DNP3, Modbus and IEC 60870-5 by their own length rules, or any
 * dissector by name.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/user_data.h"

#include <wsutil/report_message.h>

#include "plugins/ssp21/core/layers/user_data.h"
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
        handles[inner] = ssp21_inner_is_iec(inner)
                             ? find_by_name(name)
                             : find_dissector_add_dependency(name, ssp21.proto);
        /* An IEC dissector that the user names does its own framing, for any field sizes. */
        if ((strcmp(chosen_name, name) == 0 && !ssp21_inner_is_iec(inner)) ||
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

void ssp21_configure_engine(Engine *engine)
{
    ssp21_choose_inner(engine, chosen_inner, chosen_handle != NULL);
}

bool ssp21_opens_user_data(void)
{
    return chosen_handle != NULL;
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
        more = seal->call_on_stream(handle, tvb, pinfo, delivery->root);
    else
        seal->call(handle, tvb, pinfo, delivery->root, NULL);
    pinfo->src = real[0];
    pinfo->dst = real[1];
    return more;
}

static void begin_info(packet_info *pinfo)
{
    col_append_str(pinfo->cinfo, COL_INFO, " ");
    col_set_fence(pinfo->cinfo, COL_INFO);
}

static void export_for(dissector_handle_t handle, packet_info *pinfo, tvbuff_t *tvb)
{
    const char *name = dissector_handle_get_dissector_name(handle);
    seal->export_pdu(pinfo, name ? name : "data", tvb);
}

static void call_inner(const Delivery *delivery, Ssp21InnerPdu pdu, const SealView *view,
                       Span bytes)
{
    const Ssp21Handover *state = &delivery->state;
    bool is_query = state->masters >> delivery->side & 1;
    proto_tree *root = delivery->root;
    packet_info *pinfo = view->pinfo;
    tvbuff_t *tvb = bytes.size == view->bytes.size ? view->tvb : seal_subset(view, bytes);
    if (!pdu.protocol) {
        seal->export_pdu(pinfo, inners[pdu.protocol].dissector, tvb);
        /* Where nothing is recognised, the check record already shows the same bytes. */
        if (state->inner || tvb != view->tvb)
            call_data_dissector(tvb, pinfo, root);
        return;
    }
    if (pdu.protocol != SSP21_INNER_DNP3) /* which brings a separator of its own */
        begin_info(pinfo);
    if (pdu.protocol == SSP21_INNER_DNP3) {
        seal->export_pdu(pinfo, inners[pdu.protocol].dissector, tvb);
        call_apart(delivery, handles[pdu.protocol], tvb, pinfo);
    } else if (ssp21_inner_is_iec(pdu.protocol)) {
        export_for(handles[pdu.protocol], pinfo, tvb);
        call_apart(delivery, handles[pdu.protocol], tvb, pinfo);
    } else if (pdu.protocol == SSP21_INNER_MODBUS_TCP) {
        ssp21_call_modbus_tcp(tvb, pinfo, root, is_query);
    } else {
        ssp21_call_modbus_rtu(tvb, pinfo, root, is_query);
    }
    col_set_fence(pinfo->cinfo, COL_INFO);
    col_set_str(pinfo->cinfo, COL_PROTOCOL, inners[pdu.protocol].column);
}

static void dissect_recognised(Delivery *delivery, const SealView *view)
{
    for (Span rest = view->bytes; rest.size;) {
        Ssp21InnerPdu pdu = ssp21_next_inner(&delivery->state, delivery->side, rest);
        if (pdu.size > rest.size)
            break;
        call_inner(delivery, pdu, view, span_head(rest, pdu.size));
        rest = span_from(rest, pdu.size);
    }
}

/* Returns the start of an incomplete message, and how much of it is needed. */
static Span dissect_chosen(const Delivery *delivery, const SealView *view, size_t *needed)
{
    packet_info *pinfo = view->pinfo;
    begin_info(pinfo);
    SealMore more = delivery->state.trust == SSP21_TRUST_FRESH
                        ? seal->call_on_stream(chosen_handle, view->tvb, pinfo, delivery->root)
                        : call_apart(delivery, chosen_handle, view->tvb, pinfo);
    col_set_fence(pinfo->cinfo, COL_INFO);

    size_t used = more.size ? MIN(more.offset, view->bytes.size) : view->bytes.size;
    if (used)
        export_for(chosen_handle, pinfo, seal_subset(view, span_head(view->bytes, used)));
    *needed = view->bytes.size - used + more.size;
    return span_from(view->bytes, used);
}

void ssp21_hand_over(Ssp21Record *record, const SealView *clear, proto_tree *tree, proto_tree *root)
{
    /* Only the chosen dissector knows where its messages end, so the engine is told from here. */
    bool tells_engine = chosen_handle && !PINFO_FD_VISITED(clear->pinfo);
    if (tells_engine)
        ssp21_host_joins(seal->engine(), record, clear->bytes);
    const Ssp21Joined *joined = record->joined;
    SealView view = *clear;
    if (joined && !joined->piece.is_waiting) {
        view = seal->new_view(clear, joined->bytes, "Reassembled user data");
        seal->depend_on(clear->pinfo, joined->frames);
    }
    if (joined)
        seal->add_piece(tree, &view, view.bytes, &joined->piece);
    if (joined && joined->piece.is_waiting)
        return;

    Delivery delivery = {record->pair, record->side, record->handover, root};
    size_t needed = 0;
    if (!chosen_handle) {
        dissect_recognised(&delivery, &view);
        return;
    }
    Span rest = dissect_chosen(&delivery, &view, &needed);
    if (tells_engine)
        ssp21_host_keeps(seal->engine(), record, rest, needed);
}
