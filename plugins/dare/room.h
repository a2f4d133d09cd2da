/* Shares out the items that Wireshark allows in one packet's tree. Past that number it abandons the
 * packet, and with it any failure that was still to be shown. Header members give way first, then
 * all but the first record of each kind. Nothing here affects a verdict.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/findings.h"
#include "plugins/dare/fields.h"

bool dare_has_room_for_members(proto_tree *tree);
/* Each gives `tree` if such a record should go into it, and otherwise NULL. */
proto_tree *dare_room_for_envelope(proto_tree *tree, const SealView *view);
proto_tree *dare_room_for_check(proto_tree *tree, const SealView *view, CheckKind kind,
                                Status status);
proto_tree *dare_room_for_finding(proto_tree *tree, const SealView *view, DareFindingKind kind);
proto_tree *dare_room_for_break(proto_tree *tree, const SealView *view);
