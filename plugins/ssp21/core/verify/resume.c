/* Sessions that outlive their connection. A serial device server may reconnect, a NAT may change a
 * port, and traffic may fail over to another VLAN, while the two ends keep their session. A message
 * is put down to such a session only if it verifies under its keys.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

/* What has passed between two hosts and link addresses, on any ports. */
typedef struct {
    GQueue sessions;         /* that have verified, latest first */
    Ssp21Session *handshake; /* the latest, or NULL */
} Route;

static void free_route(void *pointer)
{
    Route *route = pointer;
    g_queue_clear(&route->sessions);
    g_free(route);
}

GHashTable *new_routes(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, free_route);
}

static const char *route_name(const Ssp21Checking *checking)
{
    const char *const *names = checking->link->names;
    unsigned first = strcmp(names[0], names[1]) > 0;
    return arena_printf(checking->scratch, "%s and %s", names[first], names[!first]);
}

static Route *find_route(const Ssp21Checking *checking)
{
    if (!checking->link->has_ports)
        return NULL;
    return g_hash_table_lookup(checking->verifier->routes, route_name(checking));
}

static Route *find_or_add_route(const Ssp21Checking *checking)
{
    Route *route = find_route(checking);
    if (!route) {
        route = g_new0(Route, 1);
        g_hash_table_insert(checking->verifier->routes, g_strdup(route_name(checking)), route);
    }
    return route;
}

void remember_resumable(Ssp21Checking *checking, Ssp21Flow *flow)
{
    if (!checking->link->has_ports)
        return;
    GQueue *sessions = &find_or_add_route(checking)->sessions;
    size_t on_this_site = 1;
    for (GList *item = sessions->head, *next = NULL; item; item = next) {
        const Ssp21Session *other = item->data;
        next = item->next;
        if (other == flow->session || other->flows[0].is_replaced || other->flows[1].is_replaced ||
            (other->site == checking->link->site && ++on_this_site > LIMIT_SSP21_RESUMABLE))
            g_queue_delete_link(sessions, item);
    }
    g_queue_push_head(sessions, flow->session);
}

void remember_handshake(Ssp21Checking *checking, Ssp21Session *session)
{
    if (checking->link->has_ports)
        find_or_add_route(checking)->handshake = session;
}

/* Whether `flow` is from the message's sender to its receiver. A NAT changes only one of the ports,
 * and without names that differ, only the ports show the direction. */
static bool has_same_ends(const Ssp21Checking *checking, const Ssp21Flow *flow)
{
    const Ssp21Link *link = checking->link;
    const Ssp21Session *session = flow->session;
    unsigned side = checking->side;
    if (!link->has_ports || g_strcmp0(session->names[flow->side], link->names[side]) != 0 ||
        g_strcmp0(session->names[!flow->side], link->names[!side]) != 0)
        return false;
    if (checking->is_sequenced && strcmp(link->names[0], link->names[1]) != 0)
        return true;
    return session->ports[flow->side] == link->ports[side] ||
           session->ports[!flow->side] == link->ports[!side];
}

/* NULL unless the latest handshake was between the same ends, and on another connection. */
static Ssp21Flow *flow_of_handshake(const Ssp21Checking *checking, const Route *route)
{
    Ssp21Session *session = route ? route->handshake : NULL;
    if (!session || session->link_number == checking->link->number)
        return NULL;
    Ssp21Flow *flow = &session->flows[checking->side];
    return has_same_ends(checking, flow) ? flow : NULL;
}

Ssp21Session *request_elsewhere(Ssp21Checking *checking)
{
    const Ssp21Flow *flow = flow_of_handshake(checking, find_route(checking));
    return flow && flow->side != flow->session->initiator ? flow->session : NULL;
}

static bool opens(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    return flow->key && checking_opens(checking, flow->key->value, flow->ciphers);
}

Ssp21Flow *try_resumable(Ssp21Checking *checking)
{
    /* A sender that has a session of its own on this connection is not resuming another. */
    const Ssp21Flow *active = checking->link->active[checking->side];
    const Route *route = !active || active->is_replaced ? find_route(checking) : NULL;
    if (!route)
        return NULL;
    for (const GList *item = route->sessions.head; item; item = item->next) {
        Ssp21Session *session = item->data;
        for (Ssp21Flow *flow = session->flows; flow < session->flows + SSP21_SIDES; flow++)
            if (has_same_ends(checking, flow) && opens(checking, flow))
                return flow;
    }
    Ssp21Flow *pending = checking->message->nonce.value ? NULL : flow_of_handshake(checking, route);
    if (pending && !pending->key)
        find_session_keys(checking, pending->session);
    return pending && opens(checking, pending) ? pending : NULL;
}

/* A NAT may go back to a port, but a sender does not go back to an earlier TCP connection. */
bool is_resumed(const Ssp21Checking *checking, const Ssp21Flow *flow)
{
    bool goes_back = checking->is_sequenced && checking->link->active[checking->side];
    return !goes_back && has_same_ends(checking, flow);
}

static gboolean drop_forgotten(void *name G_GNUC_UNUSED, void *value, void *context G_GNUC_UNUSED)
{
    Route *route = value;
    for (GList *item = route->sessions.head, *next = NULL; item; item = next) {
        next = item->next;
        if (((const Ssp21Session *)item->data)->is_forgotten)
            g_queue_delete_link(&route->sessions, item);
    }
    if (route->handshake && route->handshake->is_forgotten)
        route->handshake = NULL;
    return !route->handshake && !route->sessions.length;
}

void drop_forgotten_from_routes(Ssp21Verifier *verifier)
{
    g_hash_table_foreach_remove(verifier->routes, drop_forgotten, NULL);
}
