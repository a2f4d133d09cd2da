/* Keeps room in a packet's tree for checks and findings.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/room.h"

#include <epan/proto_data.h>

#include "base/bounds.h"

/* What has been added to a packet's tree since it filled up. */
typedef struct {
    bool checks[CHECK_KINDS][STATUSES];
    bool findings[DARE_FINDING_KINDS];
    bool first_break;
} Shown;

bool dare_has_room_for_members(proto_tree *tree)
{
    return seal_has_room(tree) && PTREE_DATA(tree)->count < LIMIT_DARE_MEMBER_ITEMS;
}

/* The first call for a packet says in the tree that it is full. */
static Shown *shown_in(proto_tree *tree, const SealView *view)
{
    packet_info *pinfo = view->pinfo;
    Shown *shown = p_get_proto_data(pinfo->pool, pinfo, dare.proto, DARE_KEY_SHOWN);
    if (!shown) {
        shown = wmem_new0(pinfo->pool, Shown);
        p_add_proto_data(pinfo->pool, pinfo, dare.proto, DARE_KEY_SHOWN, shown);
        seal_generated(seal_add_string(tree, dare.omitted, view, SPAN_NONE,
                                       "All but the first check and finding of each kind; this "
                                       "packet's tree is full (see gui.max_tree_items)"));
    }
    return shown;
}

static proto_tree *once(proto_tree *tree, bool *was_shown)
{
    if (*was_shown)
        return NULL;
    *was_shown = true;
    return tree;
}

proto_tree *dare_room_for_envelope(proto_tree *tree, const SealView *view)
{
    if (!tree || seal_has_room(tree))
        return tree;
    shown_in(tree, view);
    return NULL;
}

proto_tree *dare_room_for_check(proto_tree *tree, const SealView *view, CheckKind kind,
                                Status status)
{
    return !tree || seal_has_room(tree) ? tree
                                        : once(tree, &shown_in(tree, view)->checks[kind][status]);
}

proto_tree *dare_room_for_finding(proto_tree *tree, const SealView *view, DareFindingKind kind)
{
    return !tree || seal_has_room(tree) ? tree : once(tree, &shown_in(tree, view)->findings[kind]);
}

proto_tree *dare_room_for_break(proto_tree *tree, const SealView *view)
{
    return !tree || seal_has_room(tree) ? tree : once(tree, &shown_in(tree, view)->first_break);
}
