/* Sessions that outlive their TCP connection.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

/* The hosts and link addresses, without the ports. NULL where connections do not matter. */
static const char *route_of(const Ssp21Checking *checking)
{
    const char *const *names = checking->link->names;
    if (!checking->is_sequenced || !names[0] || !names[1])
        return NULL;
    return arena_printf(checking->scratch, "%s to %s", names[checking->side],
                        names[!checking->side]);
}

void remember_resumable(Ssp21Checking *checking, Ssp21Flow *flow)
{
    const char *route = route_of(checking);
    if (!route)
        return;
    GQueue *flows = g_hash_table_lookup(checking->verifier->resumable, route);
    if (!flows) {
        flows = g_queue_new();
        g_hash_table_insert(checking->verifier->resumable, g_strdup(route), flows);
    }
    g_queue_remove(flows, checking->link->active[checking->side]);
    g_queue_remove(flows, flow);
    g_queue_push_head(flows, flow);
    if (flows->length > LIMIT_SSP21_RESUMABLE)
        g_queue_pop_tail(flows);
}

/* Only a sender that has not verified on this connection can be resuming. */
static GList *resumable_flows(const Ssp21Checking *checking)
{
    const char *route = checking->link->active[checking->side] ? NULL : route_of(checking);
    const GQueue *flows = route ? g_hash_table_lookup(checking->verifier->resumable, route) : NULL;
    return flows ? flows->head : NULL;
}

Ssp21Flow *try_resumable(Ssp21Checking *checking)
{
    for (GList *item = resumable_flows(checking); item; item = item->next) {
        Ssp21Flow *flow = item->data;
        if (checking_opens(checking, flow->key->value, flow->ciphers))
            return flow;
    }
    return NULL;
}

bool is_resumed(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    return g_list_find(resumable_flows(checking), flow) != NULL;
}
