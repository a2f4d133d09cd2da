/* The report `-z seal,tree`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/host.h"

#include <epan/stats_tree.h>
#include <epan/tap.h>

#include "plugins/seal/link_table.h"

static const char checks_node[] = "Checks";
static const char findings_node[] = "Findings";

static void begin_tree(stats_tree *tree)
{
    stats_tree_create_node(tree, checks_node, 0, STAT_DT_INT, true);
    stats_tree_create_node(tree, findings_node, 0, STAT_DT_INT, true);
}

static void count_event(stats_tree *tree, packet_info *pinfo, const SealEvent *event)
{
    if (event->finding) {
        int findings = tick_stat_node(tree, findings_node, 0, true);
        tick_stat_node(tree,
                       wmem_strdup_printf(pinfo->pool, "%s: %s", event->protocol, event->finding),
                       findings, false);
    } else {
        int checks = tick_stat_node(tree, checks_node, 0, true);
        int protocol = tick_stat_node(tree, event->protocol, checks, true);
        int sender = tick_stat_node(tree, event->sender, protocol, true);
        tick_stat_node(tree, status_names[event->status], sender, false);
    }
}

static tap_packet_status count_events(stats_tree *tree, packet_info *pinfo,
                                      G_GNUC_UNUSED epan_dissect_t *edt, const void *packet,
                                      G_GNUC_UNUSED tap_flags_t flags)
{
    for (const SealEvent *event = ((const SealPacket *)packet)->events; event; event = event->next)
        count_event(tree, pinfo, event);
    return TAP_PACKET_REDRAW;
}

void seal_register_statistics(void)
{
    stats_tree_register_plugin(SEAL_EVENT_TAP, "seal",
                               "Sealshark" STATS_TREE_MENU_SEPARATOR "Checks and Findings", 0,
                               count_events, begin_tree, NULL);
    seal_register_link_table();
}
