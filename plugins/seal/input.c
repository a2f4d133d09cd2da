/* The segments, datagrams and records of a packet, as they nest while Wireshark dissects it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/log.h"

#include <epan/dissectors/packet-tcp.h>
#include <epan/exceptions.h>
#include <epan/to_str.h>

/* The protocols that carry flow samples. */
static int samplers[2];

void seal_hand_off_input(void)
{
    samplers[0] = proto_get_id_by_filter_name("sflow");
    samplers[1] = proto_get_id_by_filter_name("cflow");
}

/* A preference has sFlow present its samples as packets, without the mark of a quotation. */
bool seal_is_quoted(const packet_info *pinfo)
{
    if (pinfo->flags.in_error_pkt)
        return true;
    for (wmem_list_frame_t *it = wmem_list_head(pinfo->layers); it; it = wmem_list_frame_next(it)) {
        int proto = GPOINTER_TO_INT(wmem_list_frame_data(it));
        if (proto == samplers[0] || proto == samplers[1])
            return true;
    }
    return false;
}

static Endpoint endpoint_of(const address *host_address, uint32_t port)
{
    Endpoint end = {.port = (uint16_t)port};
    if (host_address->type == AT_IPv4 || host_address->type == AT_IPv6) {
        end.address_size = (uint16_t)host_address->len;
        memcpy(end.address, host_address->data, end.address_size);
    }
    return end;
}

static void set_ends(Input *input, packet_info *pinfo)
{
    /* USB, for one, puts other numbers there. */
    bool has_ports = pinfo->ptype == PT_TCP || pinfo->ptype == PT_UDP;
    input->from = endpoint_of(&pinfo->src, has_ports ? pinfo->srcport : 0);
    input->to = endpoint_of(&pinfo->dst, has_ports ? pinfo->destport : 0);
    if (!input->from.address_size && pinfo->src.type != AT_NONE)
        input->sender = address_to_str(pinfo->pool, &pinfo->src);
}

void seal_begin_input(SealPacket *packet, SealInput *input)
{
    set_ends(&input->input, packet->frame.pinfo);
    input->ordinal = ++packet->input_count;
    input->call_depth = packet->call_depth;
    input->outer = packet->input;
    packet->input = input;
}

void seal_note_route(SealPacket *packet, Route route)
{
    const SealCarrier *carrier = route.layer ? seal_carrier_of(route.layer) : NULL;
    packet->input->is_read = route.layer || route.is_held;
    if (carrier && carrier->is_own && packet->input->input.bytes.size)
        log_note_read(packet);
}

/* The units are shown with the addresses and ports that their input had. */
static void end_input(SealPacket *packet, const packet_info *before, proto_tree *root)
{
    packet_info *pinfo = packet->frame.pinfo;
    seal_feed(pinfo);
    if (log_of_frame(pinfo->num)) {
        const packet_info after = *pinfo;
        seal_put_back(pinfo, before);
        seal_draw_units(packet, root, false);
        seal_put_back(pinfo, &after);
        seal_feed(pinfo);
    }
    packet->input = packet->input->outer;
}

int seal_finish_input(SealPacket *packet, dissector_handle_t handle, tvbuff_t *tvb,
                      proto_tree *root, void *data)
{
    packet_info *pinfo = packet->frame.pinfo;
    if (!handle) {
        end_input(packet, pinfo, root);
        return (int)tvb_captured_length(tvb);
    }
    const packet_info before = *pinfo;
    SealInput *input = packet->input;
    volatile int used = 0;
    TRY
    {
        used = call_dissector_only(handle, tvb, pinfo, root, data);
    }
    FINALLY
    {
        packet->input = input;
        end_input(packet, &before, root);
    }
    ENDTRY;
    return used;
}

static SealInput *begin_record(SealPacket *packet, FlowKind kind, Input given, const SealView *view,
                               Span bytes)
{
    SealInput *input = ARENA_NEW(&packet->arena, SealInput);
    *input = (SealInput){.kind = kind, .input = given, .view = *view, .is_read = true};
    input->input.bytes = bytes;
    input->input.cut = seal_missing(view);
    seal_begin_input(packet, input);
    return input;
}

static int draw_and_end(SealPacket *packet, proto_tree *root)
{
    const SealInput *input = packet->input;
    seal_draw_units(packet, root, true);
    seal_feed(packet->frame.pinfo);
    packet->input = input->outer;
    return (int)MAX(input->view.bytes.size, 1);
}

int seal_dissect_record(const Layer *layer, Input input, const SealView *record, proto_tree *root)
{
    if (seal_is_quoted(record->pinfo))
        return 0;
    SealPacket *packet = seal_feed(record->pinfo);
    const SealInput *begun = begin_record(packet, FLOW_RECORDS, input, record, record->bytes);
    if (packet->is_fed)
        engine_record(seal_engine(), &begun->input, layer);
    return draw_and_end(packet, root);
}

int seal_dissect_around(const Layer *layer, Span within, dissector_handle_t handle,
                        const SealView *view, proto_tree *root, void *data)
{
    SealPacket *packet = seal_feed(view->pinfo);
    const SealInput *begun = begin_record(packet, FLOW_RECORDS, (Input){0}, view, within);
    if (packet->is_fed)
        engine_record(seal_engine(), &begun->input, layer);
    return seal_finish_input(packet, host.is_report_only ? NULL : handle, view->tvb, root, data);
}

bool seal_wants_record(packet_info *pinfo)
{
    const SealPacket *packet = seal_feed(pinfo);
    const SealInput *input = packet->input;
    /* What lies in a payload that we have had dissected, no layer has read. */
    return packet->is_fed && !seal_is_quoted(pinfo) &&
           (!input || !input->is_read || packet->call_depth > input->call_depth);
}

bool seal_offer_record(const Layer *layer, Input input, const SealView *record)
{
    if (!seal_wants_record(record->pinfo))
        return false;
    set_ends(&input, record->pinfo);
    input.bytes = record->bytes;
    input.cut = seal_missing(record);
    engine_record(seal_engine(), &input, layer);
    return true;
}

static bool has_read(const SealInput *input, uint32_t frame)
{
    const LogEntry *entry = log_of_frame(frame);
    while (entry && (entry->input != (uint16_t)input->ordinal ||
                     (entry->type != LOG_UNIT && entry->type != LOG_READ)))
        entry = entry->next;
    return entry || (host.is_report_only && input->is_read);
}

/* A capture of exported segments has the numbers of TCP, without its headers. */
static int dissect_exported(const Layer *layer, const SealView *view, proto_tree *root,
                            const struct tcpinfo *tcp)
{
    SealPacket *packet = seal_feed(view->pinfo);
    const SealInput *begun = begin_record(packet, FLOW_TCP, (Input){0}, view, view->bytes);
    TcpHeader header = {.sequence = tcp->seq, .flags = (uint8_t)(tcp->flags & TCP_FLAG_FIN)};
    if (packet->is_fed)
        engine_segment(seal_engine(), &begun->input, header, layer);
    return draw_and_end(packet, root);
}

int seal_dissect_flow(const Layer *layer, tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                      void *data)
{
    if (seal_is_quoted(pinfo))
        return 0;
    SealPacket *packet = seal_feed(pinfo);
    const SealInput *input = packet->input;
    bool is_from_transport =
        input && input->kind != FLOW_RECORDS && packet->call_depth == input->call_depth;
    if (is_from_transport && !has_read(input, pinfo->num))
        return 0;
    if (is_from_transport) {
        seal_draw_units(packet, root, true);
        return (int)MAX(tvb_captured_length(tvb), 1);
    }
    /* Wireshark has a segment or datagram that the engine has not, such as a first IP fragment. */
    if (proto_is_frame_protocol(pinfo->layers, layer->read ? "tcp" : "udp") && !packet->call_depth)
        return 0;
    SealView view = seal_view(tvb, pinfo);
    bool is_exported = !input && layer->read && data && pinfo->ptype == PT_TCP;
    return is_exported ? dissect_exported(layer, &view, root, data)
                       : seal_dissect_record(layer, (Input){0}, &view, root);
}
