/* Remembers which ports carry protected units. Bytes that show nothing by themselves, because they
 * are damaged or lost, are `unchecked` on such a port, whether that shows before or after them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "base/bounds.h"
#include "engine/bloom.h"
#include "engine/state.h"

/* Of each protocol. One is enough for the result. */
#define DOUBTS_KEPT 8

typedef struct {
    FlowKey key;
    IdleEntry idle;
    const Protocol *protocol; /* or NULL */
    const char *unit;
    GArray *doubts; /* or NULL */
} Service;

typedef struct Services {
    GHashTable *by_key;
    IdleQueue doubted;
    IdleQueue protected;
    BloomFilter forgotten; /* the keys of doubted ones, each with the protocol of a doubt */
} Services;

void services_begin(Engine *engine)
{
    engine->services = g_new(Services, 1);
    *engine->services = (Services){
        .by_key = g_hash_table_new(flow_key_hash, flow_key_equal),
        .doubted = {.idle_seconds = LIMIT_IDLE_SECONDS, .most = LIMIT_SERVICES},
        .protected = {.idle_seconds = IDLE_FOREVER,
                      .most = engine_is_endless(engine) ? LIMIT_SERVICES : SIZE_MAX},
        .forgotten = {.size = LIMIT_FORGOTTEN_SERVICES_SIZE},
    };
}

static FlowKey server_key(const FlowKey *key, unsigned server)
{
    return (FlowKey){.ends[1] = key->ends[server], .kind = FLOW_TCP};
}

/* Without the sender's port, which may change with each datagram. */
static FlowKey route_key(const FlowKey *key, unsigned side)
{
    FlowKey route = {.ends = {key->ends[side], key->ends[!side]}, .kind = FLOW_UDP};
    route.ends[0].port = 0;
    return route;
}

static FlowKey hosts_key(const FlowKey *key, unsigned side)
{
    FlowKey hosts = route_key(key, side);
    hosts.ends[1].port = 0;
    return hosts;
}

static Service *service_at(Engine *engine, FlowKey key)
{
    Services *services = engine->services;
    Service *service = g_hash_table_lookup(services->by_key, &key);
    if (!service) {
        service = g_new0(Service, 1);
        service->key = key;
        g_hash_table_insert(services->by_key, &service->key, service);
    }
    return service;
}

static void touch(Engine *engine, Service *service)
{
    Services *services = engine->services;
    idle_touch(service->protocol ? &services->protected : &services->doubted, &service->idle,
               service, engine->clock);
}

const Protocol *service_of_datagram(Engine *engine, const FlowKey *key, unsigned side)
{
    FlowKey route = route_key(key, side);
    const Service *service = g_hash_table_lookup(engine->services->by_key, &route);
    return service ? service->protocol : NULL;
}

static const Reason *describe(Arena *arena, const Doubt *doubt, const char *unit)
{
    const char *name = flow_key_name(arena, &doubt->key, doubt->side);
    const Endpoint *ends = doubt->key.ends;
    switch (doubt->kind) {
    case DOUBT_UNRECOGNISED:
        return reason_about(reason_new(arena,
                                       "%" PRIu64 " bytes of %s were not recognised, unlike other "
                                       "connections to that port, so any %s there is not checked",
                                       doubt->size, name, unit),
                            name);
    case DOUBT_LOSS:
        return reason_about(reason_new(arena,
                                       "%" PRIu64 " bytes of %s were missing or could not be read, "
                                       "and that port has protected data, so any %s there is not "
                                       "checked",
                                       doubt->size, name, unit),
                            name);
    case DOUBT_DATAGRAM:
        return reason_exact(
            arena,
            "A datagram is damaged, cut or read as something else, so the %s that it "
            "seems to hold is not checked",
            unit);
    case DOUBT_FORGOTTEN:
        return reason_about(reason_new(arena,
                                       "Earlier bytes on the port of %s seem to have been lost or "
                                       "unrecognised, so any %s there is not checked; their frames "
                                       "are forgotten",
                                       name, unit),
                            name);
    default:
        name = arena_printf(arena, "%s to %s", endpoint_host(arena, &ends[doubt->side]),
                            endpoint_host(arena, &ends[!doubt->side]));
        return reason_about(reason_new(arena,
                                       "IP fragments of a datagram from %s are missing or cut, and "
                                       "only %" PRIu64 " bytes are here, so any %s in it is not "
                                       "checked",
                                       name, doubt->size, unit),
                            name);
    }
}

/* Returns whether it reported the doubt. */
static bool settle(Engine *engine, const Service *service, const Doubt *doubt)
{
    if (!service || !service->protocol || (doubt->protocol && doubt->protocol != service->protocol))
        return false;
    earlier_finding(engine, doubt->origin, service->protocol, FINDING_UNCHECKED,
                    describe(engine->scratch, doubt, service->unit));
    return true;
}

static void settle_kept_doubts(Engine *engine, Service *service)
{
    for (unsigned i = 0; service->doubts && i < service->doubts->len;) {
        if (settle(engine, service, &g_array_index(service->doubts, Doubt, i)))
            g_array_remove_index(service->doubts, i);
        else
            i++;
    }
}

static Span name_of(const Protocol *protocol)
{
    return protocol ? span_text(protocol->name) : SPAN_EMPTY;
}

static bool has_forgotten_doubt(const Services *services, const Service *service)
{
    Span key = span(&service->key, sizeof service->key);
    return bloom_may_have(&services->forgotten, key, name_of(NULL)) ||
           bloom_may_have(&services->forgotten, key, name_of(service->protocol));
}

static void protect(Flow *flow, unsigned side, FlowKey key)
{
    Engine *engine = flow->engine;
    const FlowSide *own = &flow->sides[side];
    Service *service = service_at(engine, key);
    bool is_new = service->protocol != own->protocol;
    service->protocol = own->protocol;
    service->unit = own->unit;
    touch(engine, service);
    if (!is_new)
        return;
    settle_kept_doubts(engine, service);
    if (has_forgotten_doubt(engine->services, service))
        settle(engine, service,
               &(Doubt){DOUBT_FORGOTTEN, flow->key, side, .origin = flow_origin(flow, side)});
}

void service_protect(Flow *flow, unsigned side)
{
    const TcpSide *tcp = &flow->sides[side].tcp;
    if (flow->key.kind == FLOW_TCP && tcp->has_syn) {
        protect(flow, side, server_key(&flow->key, tcp->is_server ? side : !side));
    } else if (flow->key.kind == FLOW_TCP) {
        protect(flow, side, server_key(&flow->key, 0));
        protect(flow, side, server_key(&flow->key, 1));
    } else if (flow->key.kind == FLOW_UDP) {
        protect(flow, side, route_key(&flow->key, side));
        protect(flow, side, hosts_key(&flow->key, side));
    }
}

static FlowKey key_of(const Doubt *doubt)
{
    if (doubt->key.kind == FLOW_TCP)
        return server_key(&doubt->key, doubt->server);
    bool has_port = doubt->key.ends[!doubt->side].port != 0;
    return has_port ? route_key(&doubt->key, doubt->side) : hosts_key(&doubt->key, doubt->side);
}

static unsigned count_doubts(const Service *service, const Protocol *protocol)
{
    unsigned count = 0;
    for (unsigned i = 0; i < service->doubts->len; i++)
        count += g_array_index(service->doubts, Doubt, i).protocol == protocol;
    return count;
}

void service_doubt(Engine *engine, const Doubt *doubt)
{
    FlowKey key = key_of(doubt);
    Service *service = g_hash_table_lookup(engine->services->by_key, &key);
    if (settle(engine, service, doubt) || engine->late_events)
        return;
    service = service_at(engine, key);
    touch(engine, service);
    if (!service->doubts)
        service->doubts = g_array_new(false, false, sizeof(Doubt));
    if (count_doubts(service, doubt->protocol) < DOUBTS_KEPT)
        g_array_append_vals(service->doubts, doubt, 1);
}

static void forget(Services *services, Service *service)
{
    g_hash_table_remove(services->by_key, &service->key);
    idle_remove(&service->idle);
    g_clear_pointer(&service->doubts, g_array_unref);
    g_free(service);
}

static void expire_queue(Engine *engine, IdleQueue *queue)
{
    Services *services = engine->services;
    for (Service *service; (service = idle_expired(queue, engine->clock));) {
        for (unsigned i = 0; service->doubts && i < service->doubts->len; i++)
            bloom_add(&services->forgotten, span(&service->key, sizeof service->key),
                      name_of(g_array_index(service->doubts, Doubt, i).protocol));
        forget(services, service);
    }
}

void services_expire(Engine *engine)
{
    static const Reason forgotten =
        REASON("The oldest ports with protected data are forgotten from here on, so bytes that are "
               "lost or unrecognised there may go unreported");
    Services *services = engine->services;
    if (services->protected.by_age.length > services->protected.most)
        mention_forgotten(engine, NULL, &forgotten);
    expire_queue(engine, &services->doubted);
    expire_queue(engine, &services->protected);
}

void services_free(Engine *engine)
{
    Services *services = engine->services;
    for (Service *service; (service = idle_oldest(&services->doubted));)
        forget(services, service);
    for (Service *service; (service = idle_oldest(&services->protected));)
        forget(services, service);
    bloom_clear(&services->forgotten);
    g_hash_table_unref(services->by_key);
    g_free(services);
}
