/* Holds IP fragments until the host shows the datagram that it has made of them. Those that it
 * never puts together are searched.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "base/reassembly.h"
#include "engine/state.h"

#define PLACE "in IP fragments that were never put together"

typedef struct {
    FlowKey name; /* the hosts, and as `line` and `layer` the id and the protocol */
    IdleEntry idle;
    ReassemblyBuffer *bytes;
    FlowKey flow; /* with the ports, once the first fragment has shown them */
    unsigned side;
    size_t header_size; /* of UDP or TCP, likewise */
    bool has_start;
    Origin last; /* of its last fragment */
    size_t last_offset;
    size_t last_size;
    bool is_reassembled; /* it is kept only to tell a copy of a fragment from a new one */
} Datagram;

typedef struct IpFragments {
    GHashTable *by_name;
    IdleQueue datagrams;
    size_t waiting_size;
    size_t size;
} IpFragments;

void ip_fragments_begin(Engine *engine)
{
    engine->ip_fragments = g_new(IpFragments, 1);
    *engine->ip_fragments =
        (IpFragments){.by_name = g_hash_table_new(flow_key_hash, flow_key_equal),
                      .datagrams = {.idle_seconds = LIMIT_CLOSED_SECONDS, .most = LIMIT_FLOWS}};
}

static void stop_waiting(Engine *engine, Datagram *datagram, uint64_t *disposal)
{
    size_t size = datagram->is_reassembled ? 0 : (size_t)reassembly_size(datagram->bytes);
    engine->ip_fragments->waiting_size -= size;
    *disposal += size;
}

static void forget(Engine *engine, Datagram *datagram)
{
    IpFragments *fragments = engine->ip_fragments;
    stop_waiting(engine, datagram, &engine->account.searched);
    fragments->size -= (size_t)reassembly_size(datagram->bytes);
    g_hash_table_remove(fragments->by_name, &datagram->name);
    idle_remove(&datagram->idle);
    reassembly_free(datagram->bytes);
    g_free(datagram);
}

static Datagram *add_datagram(IpFragments *fragments, const FlowKey *name)
{
    Datagram *datagram = g_new0(Datagram, 1);
    datagram->name = *name;
    datagram->flow = (FlowKey){.ends = {name->ends[0], name->ends[1]}, .kind = FLOW_UDP};
    datagram->bytes = reassembly_new();
    g_hash_table_insert(fragments->by_name, &datagram->name, datagram);
    return datagram;
}

static void note_start(Datagram *datagram, const IpHeader *fragment)
{
    FlowKind kind = fragment->protocol == IP_PROTOCOL_TCP ? FLOW_TCP : FLOW_UDP;
    datagram->has_start = true;
    if (!fragment->data.data)
        return;
    datagram->header_size = span_offset(fragment->payload, fragment->data);
    datagram->flow = flow_key_of(kind, &(Input){.from = fragment->from, .to = fragment->to}, NULL,
                                 &datagram->side);
}

void ip_fragments_add(Engine *engine, const IpHeader *fragment)
{
    IpFragments *fragments = engine->ip_fragments;
    FlowKey name = {
        .ends = {fragment->from, fragment->to}, .line = fragment->id, .layer = fragment->protocol};
    name.ends[0].port = name.ends[1].port = 0;
    Datagram *datagram = g_hash_table_lookup(fragments->by_name, &name);
    if (datagram && datagram->is_reassembled) {
        if (reassembly_has(datagram->bytes, fragment->fragment_offset, fragment->payload)) {
            engine->account.read += fragment->payload.size;
            return;
        }
        forget(engine, datagram);
        datagram = NULL;
    }
    if (!datagram)
        datagram = add_datagram(fragments, &name);
    if (!fragment->fragment_offset)
        note_start(datagram, fragment);

    uint64_t size_before = reassembly_size(datagram->bytes);
    reassembly_add(datagram->bytes, fragment->fragment_offset, fragment->payload);
    size_t added = (size_t)(reassembly_size(datagram->bytes) - size_before);
    fragments->size += added;
    fragments->waiting_size += added;
    engine->account.read += fragment->payload.size - added;
    datagram->last = key_origin(engine, &datagram->flow, datagram->side);
    datagram->last_offset = fragment->fragment_offset;
    datagram->last_size = fragment->payload.size;
    idle_touch(&fragments->datagrams, &datagram->idle, datagram, engine->clock);
    /* The second version is not kept, so this is the only time to look at it. */
    if (!reassembly_has(datagram->bytes, fragment->fragment_offset, fragment->payload))
        account_earlier(engine, datagram->last,
                        &(Unread){.bytes = fragment->payload,
                                  .place = "in an IP fragment that disagrees with an earlier one"},
                        NULL);
}

static const Protocol *protocol_of(Engine *engine, const Datagram *datagram)
{
    const Flow *flow = flow_find(engine, &datagram->flow);
    return flow ? flow->sides[datagram->side].protocol : NULL;
}

static bool is_made_of(const Datagram *datagram, Span bytes)
{
    Span last = span_head(span_from(bytes, datagram->last_offset), datagram->last_size);
    return last.size == datagram->last_size &&
           reassembly_front_size(datagram->bytes) >= bytes.size &&
           reassembly_has(datagram->bytes, datagram->last_offset, last);
}

void ip_fragments_settle(Engine *engine, Span derived)
{
    for (const GList *link = engine->ip_fragments->datagrams.by_age.tail; link; link = link->prev) {
        Datagram *datagram = link->data;
        if (datagram->last.frame != engine->frame.number)
            return;
        if (datagram->is_reassembled || !is_made_of(datagram, derived))
            continue;
        bool has_conflict = reassembly_has_conflict(datagram->bytes) ||
                            reassembly_size(datagram->bytes) > derived.size ||
                            !reassembly_has(datagram->bytes, 0, derived);
        const Protocol *protocol = has_conflict ? protocol_of(engine, datagram) : NULL;
        if (protocol)
            frame_finding(engine, protocol, FINDING_STREAM_CONFLICT,
                          reason_advise(engine->scratch,
                                        reason_new(engine->scratch, "IP fragments of this datagram "
                                                                    "disagree on its bytes"),
                                        "only one version is checked"));
        /* Bytes that the host did not take are still to be searched. */
        if (has_conflict && !protocol)
            continue;
        stop_waiting(engine, datagram, &engine->account.read);
        datagram->is_reassembled = true;
    }
}

/* A layer may know the start of a datagram in which the search finds nothing. */
static bool probe_start(Engine *engine, const Datagram *datagram)
{
    Span start = reassembly_front(datagram->bytes, engine->scratch);
    Reader length = reader_on(span_from(start, 4));
    size_t size = (size_t)reader_number(&length, 2).value;
    if (!datagram->header_size || datagram->flow.kind != FLOW_UDP || size < start.size)
        return false;
    Input input = {.bytes = span_from(start, datagram->header_size), .cut = size - start.size};
    const Layer *layer = datagram_detect(engine, flow_find(engine, &datagram->flow),
                                         &datagram->flow, datagram->side, &input, (PortUse){0});
    if (layer)
        earlier_finding(engine, datagram->last, layer->protocol, FINDING_UNCHECKED,
                        reason_new(engine->scratch,
                                   "IP fragments of a datagram are missing or cut, and only %zu "
                                   "bytes are here, so any %s in it is not checked",
                                   (size_t)reassembly_size(datagram->bytes),
                                   layer->protocol->unit));
    return layer != NULL;
}

static void report(Engine *engine, const Datagram *datagram)
{
    if (datagram->is_reassembled || probe_start(engine, datagram) ||
        engine_search_pieces(engine, datagram->last, datagram->bytes, PLACE))
        return;
    /* Without its first fragment, only the other traffic of its hosts tells what it was. */
    if (!datagram->has_start && datagram->name.layer == IP_PROTOCOL_UDP)
        service_doubt(engine, &(Doubt){.kind = DOUBT_IP_FRAGMENTS,
                                       .key = datagram->flow,
                                       .origin = datagram->last,
                                       .size = reassembly_size(datagram->bytes)});
}

void ip_fragments_expire(Engine *engine)
{
    IpFragments *fragments = engine->ip_fragments;
    for (;;) {
        Datagram *datagram = fragments->size > LIMIT_IP_FRAGMENT_SIZE
                                 ? idle_oldest(&fragments->datagrams)
                                 : idle_expired(&fragments->datagrams, engine->clock);
        if (!datagram)
            return;
        report(engine, datagram);
        forget(engine, datagram);
    }
}

void ip_fragments_report_unfinished(Engine *engine)
{
    for (const GList *link = engine->ip_fragments->datagrams.by_age.head; link; link = link->next)
        report(engine, link->data);
}

size_t ip_fragments_size(const Engine *engine)
{
    return engine->ip_fragments->waiting_size;
}

void ip_fragments_free(Engine *engine)
{
    IpFragments *fragments = engine->ip_fragments;
    for (Datagram *datagram; (datagram = idle_oldest(&fragments->datagrams));)
        forget(engine, datagram);
    g_hash_table_unref(fragments->by_name);
    g_free(fragments);
}
