/* The reports `-z seal,tree` and `-z seal,keys`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/shared.h"

#include <epan/stat_tap_ui.h>
#include <epan/stats_tree.h>
#include <epan/tap.h>
#include <stdio.h>
#include <wsutil/report_message.h>

static const char checks_node[] = "Checks";
static const char findings_node[] = "Findings";

static void begin_tree(stats_tree *tree)
{
    stats_tree_create_node(tree, checks_node, 0, STAT_DT_INT, true);
    stats_tree_create_node(tree, findings_node, 0, STAT_DT_INT, true);
}

static tap_packet_status count_event(stats_tree *tree, packet_info *pinfo,
                                     G_GNUC_UNUSED epan_dissect_t *edt, const void *data,
                                     G_GNUC_UNUSED tap_flags_t flags)
{
    const SealEvent *event = data;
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
    return TAP_PACKET_REDRAW;
}

typedef struct {
    GString *lines;
    GHashTable *seen;
} KeyList;

void seal_list_key(GString *lines, GHashTable *seen, const Key *key)
{
    g_autoptr(Arena) arena = arena_new();
    const char *line = key_line(arena, key);
    if (g_hash_table_add(seen, g_strdup(line)))
        g_string_append_printf(lines, "%s\n", line);
}

static tap_packet_status collect_key(void *context, G_GNUC_UNUSED packet_info *pinfo,
                                     G_GNUC_UNUSED epan_dissect_t *edt, const void *data,
                                     G_GNUC_UNUSED tap_flags_t flags)
{
    KeyList *list = context;
    const SealEvent *event = data;
    if (!event->derived)
        return TAP_PACKET_DONT_REDRAW;
    seal_list_key(list->lines, list->seen, event->derived);
    return TAP_PACKET_REDRAW;
}

static void print_keys(void *context)
{
    const KeyList *list = context;
    printf("# Keys derived by Sealshark. Whoever has them can read and forge this traffic.\n%s",
           list->lines->str);
}

static void free_keys(void *context)
{
    KeyList *list = context;
    wipe(list->lines->str, list->lines->len);
    g_string_free(list->lines, true);
    g_hash_table_unref(list->seen);
    g_free(list);
}

/* `argument` is "seal,keys" or "seal,keys,FILTER". */
static SealTapStarted begin_keys(const char *argument, G_GNUC_UNUSED void *unused)
{
    const char *filter = strchr(strchr(argument, ',') + 1, ',');
    KeyList *list = g_new(KeyList, 1);
    *list =
        (KeyList){g_string_new(NULL), g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL)};
    g_autoptr(GString) error =
        register_tap_listener(SEAL_EVENT_TAP, list, filter ? filter + 1 : NULL, 0, NULL,
                              collect_key, print_keys, free_keys);
    if (error) {
        report_failure("-z seal,keys: %s", error->str);
        free_keys(list);
    }
    SEAL_RETURN_TAP_STARTED(!error);
}

void seal_register_statistics(void)
{
    static stat_tap_ui keys = {
        .group = REGISTER_STAT_GROUP_GENERIC, .cli_string = "seal,keys", .tap_init_cb = begin_keys};
    stats_tree_register_plugin(SEAL_EVENT_TAP, "seal",
                               "Sealshark" SEAL_MENU_SEPARATOR "Checks and Findings", 0,
                               count_event, begin_tree, NULL);
    register_stat_tap_ui(&keys, NULL);
}
