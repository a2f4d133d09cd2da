/* The last that the engine has told of each link.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/link_list.h"

static void free_texts(const LinkEvent *link)
{
    for (unsigned end = 0; end < LINK_ENDS; end++)
        g_free(unconst(link->ends[end]));
    g_free(unconst(link->cause));
    g_free(unconst(link->mode));
    g_free(unconst(link->cipher));
}

static void free_link(void *link)
{
    free_texts(link);
    g_free(link);
}

LinkList *link_list_new(void)
{
    LinkList *list = g_new(LinkList, 1);
    *list = (LinkList){.links = g_ptr_array_new_with_free_func(free_link),
                       .by_id = g_hash_table_new(g_int64_hash, g_int64_equal)};
    return list;
}

void link_list_free(LinkList *list)
{
    g_hash_table_unref(list->by_id);
    g_ptr_array_unref(list->links);
    g_free(list);
}

const LinkEvent *link_list_find(const LinkList *list, uint64_t id)
{
    return g_hash_table_lookup(list->by_id, &id);
}

/* NULL if the list has no room for it. */
static LinkEvent *place_for(LinkList *list, const LinkEvent *link)
{
    LinkEvent *place = g_hash_table_lookup(list->by_id, &link->id);
    if (place)
        return place;
    if (list->links->len < LIMIT_REPORT_LINKS) {
        place = g_new0(LinkEvent, 1);
        g_ptr_array_add(list->links, place);
        return place;
    }
    list->is_partial = true;
    for (unsigned i = 0; link_is_down(link) && i < list->links->len; i++) {
        place = list->links->pdata[i];
        if (!link_is_down(place)) {
            g_hash_table_remove(list->by_id, &place->id);
            return place;
        }
    }
    return NULL;
}

void link_list_put(LinkList *list, const LinkEvent *link)
{
    LinkEvent *kept = place_for(list, link);
    if (!kept)
        return;
    free_texts(kept);
    *kept = *link;
    for (unsigned end = 0; end < LINK_ENDS; end++)
        kept->ends[end] = g_strdup(link->ends[end] ? link->ends[end] : "(unknown)");
    kept->cause = g_strdup(link->cause);
    kept->mode = g_strdup(link->mode);
    kept->cipher = g_strdup(link->cipher);
    g_hash_table_insert(list->by_id, &kept->id, kept);
}

static int compare_links(const void *first, const void *second)
{
    static const int ranks[LINK_STATES] = {
        [LINK_SILENT] = 0, [LINK_NEVER_UP] = 1, [LINK_UNKNOWN] = 2, [LINK_UP] = 3};
    const LinkEvent *a = *(const LinkEvent *const *)first;
    const LinkEvent *b = *(const LinkEvent *const *)second;
    if (a->state != b->state)
        return ranks[a->state] - ranks[b->state];
    return (a->id > b->id) - (a->id < b->id);
}

void link_list_sort(LinkList *list)
{
    g_ptr_array_sort(list->links, compare_links);
}
