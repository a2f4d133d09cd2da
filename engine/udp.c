/* Finds the flow and the layer of a datagram.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/state.h"

static Fit fit_of_copy(const Flow *flow, void *context)
{
    const Copy *copy = context;
    return copy->kind && copy->site == flow->key.site ? FIT_YES : FIT_UNKNOWN;
}

static Route pass_over(Engine *engine, const FlowKey *key, unsigned side, const Input *input,
                       PortUse ports)
{
    Unread unread = {.bytes = input->bytes,
                     .cut = input->cut,
                     .has_flow = true,
                     .key = *key,
                     .side = side,
                     .is_payload = true};
    protocols_note_unread(engine, key, NULL, side, input->bytes);
    bool shows_more = account_packet(engine, &unread);
    bool may_decrypt = engine->host.has_secrets && (ports.may_decrypt || !ports.has_owner);
    return (Route){.may_hold_more = shows_more || ports.may_decode || may_decrypt};
}

/* A second capture point would have shown more than one. */
void udp_report_lone_copy(const Flow *flow)
{
    static const Reason lone = REASON(
        "The datagram repeats an earlier one at a capture point that shows no other copy, so "
        "the capture cannot tell a second capture of it from a replay",
        .advice = "find who sent it there");
    if (flow->copies_elsewhere == 1 && flow->late_copy.frame)
        earlier_finding(flow->engine, flow->late_copy, flow->sides[0].protocol, FINDING_UNCHECKED,
                        &lone);
}

Route engine_datagram(Engine *engine, const Input *input)
{
    unsigned side = 0;
    TapPacket packet = {.input = *input, .frame = engine->frame.number};
    FlowKey key = flow_key_of(FLOW_UDP, input, NULL, &side);
    Copy copy = copy_find(engine, &key, side, input);
    key.site = engine->site = site_of(engine, &key, input, fit_of_copy, &copy);
    Flow *flow = flow_find(engine, &key);
    PortUse ports = flow ? flow->ports : (PortUse){0};
    if (!flow && engine->host.use_of_ports)
        ports = engine->host.use_of_ports(FLOW_UDP, input->from.port, input->to.port);
    account_input(engine, input->bytes);

    const Layer *layer = packet.layer = datagram_detect(engine, flow, &key, side, input, ports);
    if (!layer)
        return pass_over(engine, &key, side, input, ports);
    /* Another site that has a flow of its own is no second view of this one. */
    if (copy.kind && layer->has_unique_packets && !(flow && copy.kind == COPY_ELSEWHERE)) {
        key.site = copy.site;
        flow = flow_find(engine, &key);
    }
    if (flow && copy.kind && copy.site == key.site)
        packet.input.copy = copy;
    else
        copy_remember(engine, &key, side, input);
    flow = flow ? flow : flow_add(engine, &key, ports);
    if (packet.input.copy.kind == COPY_ELSEWHERE && layer->has_unique_packets &&
        !flow->copies_elsewhere++ && copy.is_late)
        flow->late_copy = flow_origin(flow, side);
    engine->route = (Route){.layer = layer};
    tap_take(flow, side, &packet);
    flow_touch(flow);
    return engine->route;
}
